"""B-lives, by inverting a band that changes only at known ages."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from bnprel.checks import Flags, Floats
from bnprel.posterior.beta_law import Band

NEGLIGIBLE = 1e-6
"""A chance of outliving the evidence that is this small does not make a mean infinite."""
_PROBES = 12
_MOST_CELLS = 192

_Indices: TypeAlias = NDArray[np.intp]


def invert_band(
    band_at: Callable[[_Indices, bool], Band],
    knots: Floats,
    fraction: float,
    level: float,
    guard: bool,
) -> list[float]:
    """The fields of an `Estimate` of the age by which `fraction` has failed.

    `band_at(indices, guard)` is the band just after those knots, the first of which is age 0.
    """

    def own_chance(indices: _Indices) -> Floats:
        return band_at(indices, False).laws(Band.POSTERIOR).chance_failed(fraction).ravel()

    def limits_reached(indices: _Indices) -> Flags:
        return band_at(indices, guard).limits_reach(fraction, level)

    # The median's threshold leaves room for rounding, since a half is often reached exactly.
    thresholds = np.array([[1e-10], [0.5 - 1e-12], [1 - 1e-10]])
    first, middle, last = _first_true(lambda at: own_chance(at) >= thresholds, 3, len(knots))
    lower, upper = _first_true(limits_reached, 2, len(knots))
    ages = [float(knots[i]) if i < len(knots) else np.inf for i in (middle, lower, upper)]
    last = min(last, len(knots) - 1)
    cells = np.unique(np.linspace(min(first, last), last, _MOST_CELLS).round().astype(np.intp))
    mean, sd = _moments(knots, cells, own_chance(cells))
    return [mean, sd, ages[0], min(ages[:2]), max(ages[0], ages[2])]


def _moments(knots: Floats, cells: _Indices, reached: Floats) -> tuple[float, float]:
    """The mean and spread of an age that is at most `knots[cells]` with chance `reached`."""
    if reached[-1] < 1 - NEGLIGIBLE:
        return np.inf, np.inf
    chances = np.diff(np.maximum.accumulate(reached[:-1]), prepend=0.0, append=1.0)
    unit = float(knots[cells[-1]]) or 1.0
    starts = np.concatenate([[0], cells[:-1] + 1 - cells[0]])
    sums = np.add.reduceat(knots[cells[0] : cells[-1] + 1] / unit, starts)
    ages = sums / np.diff(cells, prepend=cells[0] - 1)
    mean = chances @ ages
    return unit * float(mean), unit * float(np.sqrt(chances @ (ages - mean) ** 2))


def _first_true(test: Callable[[_Indices], Flags], searches: int, count: int) -> list[int]:
    """For each row of `test`, the first index below `count` where it holds, or else `count`."""
    brackets = [(-1, count)] * searches
    while any(high - low > 1 for low, high in brackets):
        probes = [
            sorted(
                {low + 1 + (high - low - 1) * step // _PROBES for step in range(_PROBES)} - {high}
            )
            for low, high in brackets
        ]
        asked = sorted(set().union(*probes))
        answers = test(np.array(asked, dtype=np.intp)).tolist()
        for search, (low, high) in enumerate(brackets):
            holds = dict(zip(asked, answers[search], strict=True))
            high = next((index for index in probes[search] if holds[index]), high)
            brackets[search] = (max([low, *(i for i in probes[search] if i < high)]), high)
    return [high for _, high in brackets]
