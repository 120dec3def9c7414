"""Time and memory of hazard fits, on lives simulated from the paper's first test hazard.

python benches/hazard_speed.py [exact] [gibbs] [binned]
"""

import sys
import time
import warnings

import bnprel as br
import numpy as np
from bnprel.checks import Flags, Floats
from hazard_cases import CASES
from timing import Scorecard, median_seconds, peak_bytes

CASE = CASES["paper 1"]
GIBBS_DRAWS, GIBBS_WARMUP = 80, 20


def arrays(units: int = 3000) -> tuple[Floats, Flags]:
    data = CASE.simulate(units, 0)
    return np.array(data.time), np.array(data.failed)


def million() -> tuple[Floats, Flags]:
    return arrays(10**6)


def band(lives: tuple[Floats, Flags], threads: int | None = None) -> br.Estimate:
    fit = br.fit_hazard(br.Lifetimes(lives[0], failed=lives[1]), rng=0, threads=threads)
    return fit.hazard(CASE.middles())


def exact(card: Scorecard) -> None:
    lives = arrays()
    both, one = median_seconds(lambda: band(lives), lambda: band(lives, 1), runs=5)
    card.row("3,000 units, exact, arrays to a 200-age band", f"{both:.2f} s", "2 s", both < 2)
    card.row("the same on one thread", f"{one:.2f} s")
    peak = peak_bytes(arrays, band)[1] / 1e6
    card.row("peak memory of the process", f"{peak:.0f} MB", "500 MB", peak < 500)


def gibbs(card: Scorecard) -> None:
    lives = arrays()
    (seconds,), truth = median_seconds(lambda: band(lives), runs=3), band(lives).mean
    data, start = br.Lifetimes(lives[0], failed=lives[1]), time.perf_counter()
    fit = br.fit_hazard(data, method="gibbs", draws=GIBBS_DRAWS, warmup=GIBBS_WARMUP, rng=0)
    kept = (time.perf_counter() - start) * GIBBS_DRAWS / (GIBBS_DRAWS + GIBBS_WARMUP)
    error = np.sqrt(np.mean((fit.hazard(CASE.middles()).mean / truth - 1) ** 2))
    needed = kept * (error / 1e-3) ** 2
    card.row("Gibbs: root mean square error of the mean hazard", f"{error:.2%} after {kept:.0f} s")
    card.row(
        "Gibbs to 0.1% (extrapolated as 1/√time), over exact",
        f"{needed:,.0f} s, {needed / seconds:,.0f} times",
        "100 times",
        needed > 100 * seconds,
    )


def binned(card: Scorecard) -> None:
    lives = million()
    (seconds,) = median_seconds(lambda: band(lives), runs=2)
    card.row("a million units, binned", f"{seconds:.1f} s", "10 s", seconds < 10)
    card.row("peak memory of the process", f"{peak_bytes(million, band)[1] / 1e6:.0f} MB")
    data, ages = CASE.simulate(15_000, 0), CASE.middles()
    fits = [br.fit_hazard(data, method=method, rng=0) for method in ("exact", "binned")]
    truth, rough = (fit.hazard(ages) for fit in fits)
    errors, gap = (rough.mean - truth.mean) / truth.sd, np.ptp([f.log_evidence or 0 for f in fits])
    card.row(
        "binned against exact at 15,000 units: mean hazard, in posterior sds; log evidence",
        f"root mean square {np.sqrt(np.mean(errors**2)):.2f}, worst {np.abs(errors).max():.2f}; "
        f"{gap:.2f}",
    )


def main() -> int:
    warnings.simplefilter("ignore", br.ReliabilityWarning)
    parts, card = {part.__name__: part for part in (exact, gibbs, binned)}, Scorecard()
    for name in sys.argv[1:] or parts:
        parts[name](card)
    return card.missed


if __name__ == "__main__":
    sys.exit(main())
