"""The autopsy sampler's speed: `c17`, its `questions`, or `large` simulated ten-part systems."""

import tempfile
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import bnprel as br
import numpy as np
from autopsy_common import cases, plain, run_study
from bnprel.autopsy.fit import AutopsyFit
from timing import Scorecard, median_seconds, peak_bytes

PARTS = "abcdefghij"
SWEEPS, PLAIN_SWEEPS = 100_000, 1000


def c17(card: Scorecard) -> None:
    for precision in (1, 10, 100):
        arguments, sampler = cases.c17(precision), plain.c17(precision, 0)
        fit: Any = partial(br.fit_autopsy, **arguments, chains=1, threads=1, rng=0)
        sweeps, whole, slow = median_seconds(
            partial(cases.quiet_fit, **arguments, draws=4, warmup=SWEEPS),
            partial(fit, draws=SWEEPS),
            partial(_sweep, sampler),
            runs=9,
        )
        rate, label = SWEEPS / sweeps, f"C-17, precision {precision}"
        ratio = rate * slow / PLAIN_SWEEPS
        card.row(f"{label}: sweeps a second", f"{rate:,.0f}", "250,000", rate >= 250_000)
        card.row(f"{label}: over the plain Python sampler", f"{ratio:.0f}", "100", ratio >= 100)
        effective = fit(draws=SWEEPS).diagnostics.ess / whole
        result = f"{SWEEPS / whole:,.0f}; {effective:,.0f}"
        card.row(f"{label}: draws, and effective draws, a second of a whole fit", result)


def _sweep(sampler: Any) -> None:
    for _ in range(PLAIN_SWEEPS):
        sampler.sweep()


def questions(card: Scorecard) -> None:
    fit, ages = br.fit_autopsy(**cases.c17(1), threads=1, rng=0), np.linspace(0, 4000, 300)
    jobs: dict[str, Any] = {
        "a quantile": partial(fit.ppf, 0.1),
        "the mean curve at 300 ages": partial(fit.sf, ages),
        "4,000 curves at 300 ages": partial(fit.sample_reliability, ages, 4000, rng=0),
        "as_prior": fit.as_prior,
        # A fit keeps its mean life, so each run asks a fresh view of the same draws.
        "mean_life": lambda: AutopsyFit(fit._sample, "system").mean_life(),
    }
    for name, seconds in zip(jobs, median_seconds(*jobs.values(), runs=3), strict=True):
        card.row(f"C-17, 8,000 sweeps: {name}", f"{seconds:.2f} s", "under 1 s", seconds < 1)


def autopsies(count: int = 10_000) -> Any:
    """An 8-of-10 system of Weibull parts, so that each record has three possible causes."""
    rng = np.random.default_rng(0)
    lives = {part: (100 + 10 * rank) * rng.weibull(1.5, count) for rank, part in enumerate(PARTS)}
    return cases.autopsies_of((8, PARTS), lives)


def _timed_fit(report: Path, records: Any) -> None:
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=br.ReliabilityWarning):
        fit = br.fit_autopsy(
            br.k_of_n(8, *PARTS), records, draws=1800, warmup=200, chains=1, threads=1, rng=0
        )
    assert fit.diagnostics is not None
    report.write_text(f"{time.perf_counter() - start} {fit.diagnostics.ess}")


def large(card: Scorecard) -> None:
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "report"
        peak = peak_bytes(autopsies, partial(_timed_fit, report))[1] / 1e6
        seconds, ess = map(float, report.read_text().split())
    card.row(
        "10,000 autopsies of ten parts: a fit of 2,000 sweeps",
        f"{seconds:.0f} s",
        "60 s",
        seconds < 60,
    )
    card.row("its process's peak memory", f"{peak:.0f} MB", "500 MB", peak < 500)
    card.row("its effective draws, and those a second", f"{ess:.0f}; {ess / seconds:.1f}")
    # A given prior spares the default's trial runs, which would swamp these few sweeps.
    fit = partial(cases.quiet_fit, br.k_of_n(8, *PARTS), priors=br.MixtureOfDirichlet(), draws=4)
    jobs = [
        partial(fit, records, warmup=warmup)
        for records, sweeps in ((autopsies(1000), 600), (autopsies(), 60))
        for warmup in (0, sweeps)
    ]
    small_start, small, large_start, large = median_seconds(*jobs, runs=3)
    growth = 10 * (large - large_start) / (small - small_start)
    card.row("a sweep of 10,000 over one of 1,000", f"{growth:.1f}", "under 15", growth < 15)


if __name__ == "__main__":
    raise SystemExit(run_study(__doc__, c17, questions, large))
