"""Measures how soon Ctrl-C stops each long call, at several moments of its work."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import bnprel as br
import numpy as np
from timing import Scorecard

MOMENTS = (0.3, 1.0, 2.5)
RNG = np.random.default_rng(0)
AGES = np.linspace(0, 2, 100_000)


def lives(units: int) -> br.Lifetimes:
    ages = np.minimum(RNG.weibull(3, units), 3 * RNG.weibull(0.7, units))
    return br.Lifetimes(np.minimum(ages, 1.2), failed=ages < 1.2)


def vote() -> Any:
    data = {str(part): lives(30) for part in range(300)}
    return br.fit_system(br.k_of_n(150, *data), data)


def teardowns(count: int, **options: Any) -> Callable[[], Any]:
    records = [br.Autopsy(age, ["a", "b"]) for age in RNG.weibull(2, count)]
    return partial(br.fit_autopsy, br.parallel("a", "b"), records, **options)


def fleets(count: int, **options: Any) -> Callable[[], Any]:
    totals: dict[str, Any] = {
        "failures": RNG.poisson(5, count),
        "exposure": RNG.gamma(3, size=count),
    }
    return partial(br.fit_groups, **totals, **options)


def entering_late(units: int) -> br.Lifetimes:
    data = lives(units)
    return br.Lifetimes(data.time, failed=data.failed, entry=data.time * RNG.random(units))


def table(rows: int) -> Callable[[], object]:
    folder = tempfile.TemporaryDirectory()
    lines = "".join(f"{age:.5f},{'FS'[int(age > 1)]}\n" for age in RNG.weibull(2, 1000))
    Path(folder.name, "lives.csv").write_text("hours,status\n" + lines * (rows // 1000))
    return lambda: br.read_lifetimes(Path(folder.name, "lives.csv"))


CALLS: dict[str, Callable[[], Callable[[], object]]] = {
    "fit_survival, 20 million units": lambda: partial(br.fit_survival, lives(20_000_000)),
    "fit_survival, 10 million late entrants": lambda: partial(
        br.fit_survival, entering_late(10_000_000)
    ),
    "read_lifetimes, 20 million rows": lambda: table(20_000_000),
    "a large system's band": lambda: partial(vote().reliability, AGES),
    "its curves": lambda: partial(vote().sample_reliability, AGES[::100], 100_000),
    "its mean life": lambda: vote().mean_life,
    "its importance": lambda: partial(vote().importance, AGES[::1000]),
    "its next tests": lambda: partial(br.next_tests, vote(), 0.8),
    "fit_competing, auto": lambda: partial(br.fit_competing, lives(10_000_000), 3),
    "fit_competing, exact": lambda: partial(br.fit_competing, lives(500), 2, method="exact"),
    "fit_competing, gibbs": lambda: partial(br.fit_competing, lives(100_000), 2, method="gibbs"),
    "fit_hazard, exact": lambda: partial(br.fit_hazard, lives(15_000), method="exact"),
    "fit_hazard, binned": lambda: partial(br.fit_hazard, lives(2_000_000)),
    "fit_hazard, gibbs": lambda: partial(br.fit_hazard, lives(5000), method="gibbs"),
    "fit_hazard, sip": lambda: partial(br.fit_hazard, lives(5000), method="sip"),
    "a hazard fit's band": lambda: partial(br.fit_hazard(lives(100)).reliability, AGES),
    "fit_autopsy": lambda: teardowns(50_000),
    "an autopsy fit's band": lambda: partial(teardowns(20)().reliability, AGES),
    "fit_groups, exact": lambda: fleets(14, method="exact"),
    "fit_groups, gibbs": lambda: fleets(10_000),
    "compare_modes": lambda: partial(br.compare_modes, lives(100_000)),
    "compare_shapes": lambda: partial(br.compare_shapes, lives(100_000)),
    "fit_each": lambda: partial(
        br.fit_each, {str(n): lives(500) for n in range(200)}, fit=br.fit_hazard
    ),
    "check_fit": lambda: partial(br.check_fit, br.fit_competing(lives(20_000))),
    "cross_validate": lambda: partial(br.cross_validate, br.fit_hazard, lives(3000)),
    "forecast_failures": lambda: partial(
        br.forecast_failures, br.fit_hazard(lives(100)), RNG.random(5_000_000), 0.5
    ),
    "replacement_age": lambda: partial(br.replacement_age, vote(), planned_cost=1, failure_cost=9),
}


def delay(call: Callable[[], object], moment: float) -> float | None:
    """From the signal to its effect; `None` if the call had ended by then."""
    # Another process sends it, since a thread could not while the call held the interpreter.
    send = f"import os, time; time.sleep({moment}); print(time.time(), flush=True); "
    send += f"os.kill({os.getpid()}, {signal.SIGINT.value})"
    ended = False
    with subprocess.Popen([sys.executable, "-S", "-c", send], stdout=subprocess.PIPE) as sender:
        with contextlib.suppress(KeyboardInterrupt):
            call()
            ended = True
            time.sleep(moment + 60)
        stopped = time.time()
        return None if ended else stopped - float(sender.communicate()[0])


def main() -> int:
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGINT, signal.default_int_handler)
    card = Scorecard()
    for name, prepare in CALLS.items():
        if all(word in name for word in sys.argv[1:]):
            call = prepare()
            delays = [found for at in MOMENTS if (found := delay(call, at)) is not None]
            result = f"{max(delays):.2f} s" if delays else f"it ends within {MOMENTS[0]} s"
            card.row(name, result, "under 1 s", max(delays, default=0) < 1)
    return card.missed


if __name__ == "__main__":
    sys.exit(main())
