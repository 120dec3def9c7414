"""Each model's task, done by bnprel and by its peers, for `peers.py`.

A tool is a function from a size to its figures. Each imports only what it needs, so that the peak
memory of its process is its own.
"""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any
from unittest import mock

from timing import median_seconds, peak_so_far, restart_peak

_SECONDS_OF_REPEATS = 2.5
_HAZARD_DRAWS = 4000
_AUTOPSY_SWEEPS, _PLAIN_SWEEPS = 25_000, 4000


@dataclass(frozen=True)
class Figures:
    seconds: float
    peak_bytes: int
    effective_draws: float | None = None
    compile_seconds: float | None = None


Tool = Callable[[int], Figures]


@dataclass(frozen=True)
class Task:
    name: str
    size: int
    """0 if the task has only one size."""
    tools: dict[str, Tool]
    """bnprel comes first."""


def repeated(job: Callable[[], Any], effective: Callable[[Any], float] | None = None) -> Figures:
    """A first run gives the memory and the draws, and also the time if it is too long to repeat."""
    restart_peak()
    start = time.perf_counter()
    result = job()
    first, peak = time.perf_counter() - start, peak_so_far()
    times = []
    for _ in range(min(9, int(_SECONDS_OF_REPEATS / first))):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return Figures(
        statistics.median(times or [first]), peak, effective(result) if effective else None
    )


def by_nutpie(job: Callable[[], object], effective: Callable[[Any], float]) -> Figures:
    """Times the compiling and the sampling within a job that does both."""
    import nutpie

    calls: dict[str, tuple[float, int, Any]] = {}

    def timed(name: str) -> Callable[..., Any]:
        function = getattr(nutpie, name)

        def call(*arguments: Any, **options: Any) -> Any:
            start = time.perf_counter()
            result = function(*arguments, **options)
            calls[name] = time.perf_counter() - start, peak_so_far(), result
            return result

        return call

    restart_peak()
    with mock.patch.multiple(
        nutpie, sample=timed("sample"), compile_pymc_model=timed("compile_pymc_model")
    ):
        job()
    seconds, peak, trace = calls["sample"]
    return Figures(seconds, peak, effective(trace), calls["compile_pymc_model"][0])


def cold(script: str, _size: int) -> Figures:
    """From the start of a new interpreter to its end."""
    lives = "time = [10.0 + 7 * unit for unit in range(30)]; failed = [t < 180 for t in time]"
    code = f"{lives}\n{script}\nprint(open('/proc/self/status').read().split('VmHWM:')[1])"
    peaks = []

    def run() -> None:
        done = subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.PIPE)
        peaks.append(1024 * int(done.stdout.split()[0]))

    return Figures(median_seconds(run, runs=3)[0], max(peaks))


FIRST_ANSWERS = {
    "bnprel": "import bnprel as br\n"
    "br.fit_survival(br.Lifetimes(time, failed=failed)).reliability(100)",
    "lifelines": "from lifelines import KaplanMeierFitter\n"
    "KaplanMeierFitter().fit(time, failed).confidence_interval_.asof(100)",
    "surpyval": "from surpyval import KaplanMeier\n"
    "KaplanMeier.fit(time, c=[int(not flag) for flag in failed]).cb([100])",
    "importing `scipy.special` alone": "import scipy.special",
}


def system(units: int) -> Figures:
    from system_speed import band, three_parts

    return repeated(partial(band, three_parts(units)))


def system_scipy(units: int) -> Figures:
    from system_speed import scipy_bands, three_parts

    return repeated(partial(scipy_bands, three_parts(units)))


def system_lifelines(units: int) -> Figures:
    from lifelines import KaplanMeierFitter
    from system_speed import three_parts

    parts = three_parts(units).values()
    return repeated(lambda: [KaplanMeierFitter().fit(*part) for part in parts])


def system_surpyval(units: int) -> Figures:
    from surpyval import KaplanMeier
    from system_speed import AGES, three_parts

    parts = [(ages, (~failed).astype(int)) for ages, failed in three_parts(units).values()]
    return repeated(lambda: [KaplanMeier.fit(ages, c=flags).cb(AGES) for ages, flags in parts])


def system_sort(units: int) -> Figures:
    from system_speed import sort, three_parts

    return repeated(partial(sort, three_parts(units)))


def competing(units: int) -> Figures:
    from competing_speed import field_data, least_ess, with_papers_prior

    job = partial(with_papers_prior, field_data(units))
    return repeated(job, lambda fit: least_ess(fit.to_arviz()))


def competing_nutpie(units: int) -> Figures:
    from competing_speed import field_data, least_ess, peer_rate

    return by_nutpie(partial(peer_rate, field_data(units)), least_ess)


def competing_default(units: int) -> Figures:
    from competing_speed import field_data, least_ess, with_default_prior

    job = partial(with_default_prior, field_data(units))
    return repeated(job, lambda fit: least_ess(fit.to_arviz()))


def competing_point_fit(units: int) -> Figures:
    import reliability.Fitters  # noqa: F401  (loaded here, so that it is not timed)
    from competing_speed import field_data, point_fit

    return repeated(partial(point_fit, field_data(units)))


def hazard(units: int) -> Figures:
    import bnprel as br
    from hazard_speed import CASE, arrays

    ages, failed = arrays(units)

    def band() -> br.Estimate:
        data = br.Lifetimes(ages, failed=failed)
        fit = br.fit_hazard(data, method="exact", draws=_HAZARD_DRAWS // 4, chains=4, rng=0)
        return fit.hazard(CASE.middles())

    return repeated(band, lambda _: _HAZARD_DRAWS)


def hazard_nutpie(units: int) -> Figures:
    import arviz
    from hazard_accuracy import random_walk
    from hazard_speed import CASE

    return by_nutpie(
        lambda: random_walk()(CASE.simulate(units, 0), CASE.middles()),
        lambda trace: float(arviz.ess(trace, var_names=["logs"])["logs"].min()),
    )


def groups(count: int) -> Figures:
    import bnprel as br
    from groups_speed import own_ess, totals

    return repeated(partial(br.fit_groups, **totals(count), method="gibbs", rng=1), own_ess)


def groups_nutpie(count: int) -> Figures:
    from groups_speed import peer_ess, peer_trace, totals

    data = totals(count)
    return by_nutpie(partial(peer_trace, data), partial(peer_ess, data))


def c17(_size: int) -> Figures:
    import bnprel as br
    from autopsy_common import cases

    job = partial(br.fit_autopsy, **cases.c17(1), draws=_AUTOPSY_SWEEPS, rng=0)
    return repeated(job, _diagnosed_ess)


def c17_plain(_size: int) -> Figures:
    import numpy as np
    from autopsy_common import plain
    from bnprel.posterior.chains import diagnose
    from bnprel.running import Runner

    def chain() -> Any:
        sampler, kept = plain.c17(1, 0), []
        for _ in range(_PLAIN_SWEEPS):
            sampler.sweep()
            kept.append([*sampler.rates.values(), *(sampler.mean_life(p, False) for p in "AB")])
        return np.array([kept])

    return repeated(chain, lambda draws: diagnose({"draws": draws}, Runner()).ess)


def ten_parts(count: int) -> Figures:
    import bnprel as br
    from autopsy_speed import PARTS, autopsies

    structure, records = br.k_of_n(8, *PARTS), autopsies(count)
    job = partial(br.fit_autopsy, structure, records, draws=800, warmup=200, chains=2, rng=0)
    return repeated(job, _diagnosed_ess)


def _diagnosed_ess(fit: Any) -> float:
    return float(fit.diagnostics.ess)


TASKS = {
    "start": [
        Task(
            "a new process, to one reliability with limits",
            0,
            {name: partial(cold, script) for name, script in FIRST_ANSWERS.items()},
        )
    ],
    "system": [
        Task(
            "three parts of {:,} units",
            1_000_000,
            {
                "bnprel": system,
                "`scipy.stats.ecdf`": system_scipy,
                "lifelines": system_lifelines,
                "surpyval": system_surpyval,
                "`numpy.sort` alone": system_sort,
            },
        )
    ],
    "competing": [
        Task(
            "{:,} units, the paper's prior",
            2000,
            {"bnprel": competing, "PyMC with nutpie": competing_nutpie},
        ),
        Task(
            "{:,} units, the default prior",
            2000,
            {"bnprel": competing_default, "reliability's point fit": competing_point_fit},
        ),
    ],
    "hazard": [
        Task("{:,} units", 3000, {"bnprel": hazard, "a random walk, by nutpie": hazard_nutpie})
    ],
    "autopsy": [
        Task("the C-17's data", 0, {"bnprel": c17, "the paper's sampler in Python": c17_plain}),
        Task("{:,} autopsies of ten parts", 1000, {"bnprel": ten_parts}),
    ],
    "groups": [Task("{:,} groups", 200, {"bnprel": groups, "PyMC with nutpie": groups_nutpie})],
}
ONE_SIZE_ONLY = {groups_nutpie}
"""Compiling these again, for their growth, would take too long."""
