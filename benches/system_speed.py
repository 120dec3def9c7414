"""The speed and memory of `fit_system` beside SciPy and a sort, on simulated data."""

from functools import partial
from typing import Any, TypeAlias

import bnprel as br
import numpy as np
from timing import Scorecard, median_seconds, peak_bytes

AGES = np.linspace(0.3, 60, 200)
Arrays: TypeAlias = dict[str, tuple[Any, Any]]


def three_parts(units: int = 1_000_000) -> Arrays:
    """Weibull(2, 40) lives. The top tenth are suspended, each at an age of its own."""
    lives = 40 * np.random.default_rng(0).weibull(2, (3, units))
    return {
        name: (life, life <= np.quantile(life, 0.9))
        for name, life in zip("abc", lives, strict=True)
    }


def band(arrays: Arrays, threads: int | None = None) -> br.Estimate:
    data = {name: br.Lifetimes(time, failed=failed) for name, (time, failed) in arrays.items()}
    return br.fit_system(br.parallel(*data), data, threads=threads).reliability(AGES)


def sort(arrays: Arrays) -> None:
    for time, _ in arrays.values():
        np.sort(time)


def scipy_bands(arrays: Arrays) -> None:
    from scipy import stats

    for time, failed in arrays.values():
        stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).sf.confidence_interval()


def whole_analysis(needed: int, data: dict[str, Any]) -> None:
    parts = [name for name in data if name != "system"]
    fit = br.fit_system(br.k_of_n(needed, *parts), data)
    fit.reliability(AGES), fit.life(0.1), fit.mean_life()


def main() -> int:
    card, arrays = Scorecard(), three_parts()
    ours, alone, peer, sorting = median_seconds(
        partial(band, arrays),
        partial(band, arrays, 1),
        partial(scipy_bands, arrays),
        partial(sort, arrays),
    )
    card.row(
        "three parts of a million units, to a band at 200 ages",
        f"{ours:.3f} s; {alone:.3f} s on one thread",
    )
    card.row(
        "over `scipy.stats.ecdf` with limits, on the parts alone",
        f"{ours / peer:.3f}",
        "at most 0.25",
        ours / peer <= 0.25,
    )
    card.row("over `numpy.sort` of the three arrays", f"{ours / sorting:.1f}", "aim for 2")
    each = peak_bytes(three_parts, band)[0] / 3e6
    card.row("peak memory a record, beyond the input", f"{each:.0f} bytes", "under 150", each < 150)
    small, large = median_seconds(
        partial(band, arrays), partial(band, three_parts(10_000_000)), runs=5
    )
    card.row(
        "time for ten times the data", f"{large / small:.1f} times", "under 13", large / small < 13
    )
    rng = np.random.default_rng(1)
    for label, needed, parts, units in [
        ("1,000 parts of 100 units in series", 1000, 1000, 100),
        ("1,000 parts of 100 units in parallel", 1, 1000, 100),
        ("50 of 100 parts of 30 units", 50, 100, 30),
    ]:
        data = {str(part): 40 * rng.weibull(2, units) for part in range(parts)}
        systems = np.sort(40 * rng.weibull(2, (10, parts)))[:, -needed]
        plain, tested = median_seconds(
            partial(whole_analysis, needed, data),
            partial(whole_analysis, needed, data | {"system": systems}),
            runs=3,
        )
        result = f"{plain:.2f} s; {tested:.2f} s with system tests"
        card.row(f"{label}: fit, band, B10, mean life", result, "under 2 s", max(plain, tested) < 2)
    return int(card.missed)


if __name__ == "__main__":
    raise SystemExit(main())
