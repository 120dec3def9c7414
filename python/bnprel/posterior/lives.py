"""B-lives, by inverting a band that changes only at known ages."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from bnprel.checks import Flags, Floats
from bnprel.posterior.beta_law import Band

NEGLIGIBLE = 1e-6
"""A chance of outliving the evidence that is this small does not make a mean infinite."""
_HALF = 0.5 - 1e-12
"""It leaves room for rounding, since a half is often reached exactly."""
_PROBES, _MOST_SCANNED = 12, 400
_MOST_CELLS = 192

_Indices: TypeAlias = NDArray[np.intp]
_BandAt: TypeAlias = Callable[[_Indices, bool], Band]


def invert_band(
    band_at: _BandAt, knots: Floats, fraction: float, level: float, guard: bool
) -> list[float]:
    """The fields of an `Estimate` of the age by which `fraction` has failed.

    `band_at(indices, guard)` is the band just after those knots, the first of which is age 0.
    """
    ends, thresholds = np.array([len(knots)]), np.array([[1e-10], [_HALF], [1 - 1e-10]])
    found = _first_true(lambda at: _own_chance(band_at, at, fraction) >= thresholds, 3, ends)
    limits = _with_limits(found[1], band_at, knots, ends, fraction, level, guard)
    first, last = found[0, 0], min(found[2, 0], len(knots) - 1)
    cells = np.unique(np.linspace(min(first, last), last, _MOST_CELLS).round().astype(np.intp))
    return [*_moments(knots, cells, _own_chance(band_at, cells, fraction)), *limits[:, 0]]


def invert_bands(
    band_at: _BandAt, knots: Floats, ends: _Indices, fraction: float, level: float, guard: bool
) -> Floats:
    """The median, lower and upper rows of `invert_band`, with a column for each of many curves.

    Their knots are laid end to end, and each curve's stop before its entry in `ends`.
    """
    (middle,) = _first_true(lambda at: _own_chance(band_at, at, fraction)[None] >= _HALF, 1, ends)
    return _with_limits(middle, band_at, knots, ends, fraction, level, guard)


def _own_chance(band_at: _BandAt, indices: _Indices, fraction: float) -> Floats:
    return band_at(indices, False).laws(Band.POSTERIOR).chance_failed(fraction).ravel()


def _with_limits(
    middle: _Indices,
    band_at: _BandAt,
    knots: Floats,
    ends: _Indices,
    fraction: float,
    level: float,
    guard: bool,
) -> Floats:
    limits = _first_true(lambda at: band_at(at, guard).limits_reach(fraction, level), 2, ends)
    found = np.vstack([middle, limits])
    median, lower, upper = np.where(found < ends, knots.take(found, mode="clip"), np.inf)
    return np.stack([median, np.minimum(median, lower), np.maximum(median, upper)])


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


def _first_true(test: Callable[[_Indices], Flags], searches: int, ends: _Indices) -> _Indices:
    """For each row of `test` and each curve, the first index where it holds, or else the end."""
    low, high = np.tile(np.append(0, ends[:-1]) - 1, searches), np.tile(ends, searches)
    # A small redundant system's limits can dip and recover, so every knot of it is tried.
    steps = np.arange(ends[-1] if ends[-1] <= _MOST_SCANNED else _PROBES)
    while len(open_ := np.flatnonzero(high - low > 1)):
        below, above = low[open_, None], high[open_, None]
        probes = below + 1 + (above - below - 1) * steps // len(steps)
        asked = np.unique(probes)
        holds = test(asked)[open_[:, None] // len(ends), np.searchsorted(asked, probes)]
        high[open_] = np.where(holds, probes, above).min(axis=1)
        low[open_] = np.where(probes < high[open_, None], probes, below).max(axis=1)
    return high.reshape(searches, -1)
