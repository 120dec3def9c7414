"""Quantiles of a mean curve, from few readings of it, since each one visits every sweep."""

from collections.abc import Callable

import numpy as np

from bnprel.checks import Floats
from bnprel.posterior.questions import at_each

_CLOSE = 256
"""A quantile that is not an atom is found to twice this many floats: about 1e-13 of itself."""
_POWERS_OF_TWO = np.ldexp(1.0, np.arange(-1074, 1024))


def quantiles(curve: Callable[[Floats], Floats], knots: Floats, fractions: Floats) -> Floats:
    """The first age at which each fraction has failed. `curve` gives the reliability and its
    complement, which are smooth but for corners and steps at the `knots`."""

    def excess(ages: Floats, wanted: Floats) -> Floats:
        working, failed = at_each(ages, curve)
        return np.asarray(np.where(wanted <= 0.5, failed - wanted, (1 - wanted) - working), float)

    # First the two rungs between which each quantile lies, where the curve is smooth.
    rungs = np.unique(np.concatenate([[0, np.inf], _POWERS_OF_TWO, knots, np.nextafter(knots, 0)]))
    ends = np.array([[0], [len(rungs) - 1]]) * ((fractions > 0) & (fractions < 1))
    misses = np.stack([-fractions, 1 - fractions])
    while len(left := np.flatnonzero(ends[1] - ends[0] > 1)):
        middle = ends[:, left].sum(axis=0) // 2
        miss = excess(rungs[middle], fractions[left])
        side = (miss >= 0).astype(np.intp)
        ends[side, left], misses[side, left] = middle, miss

    # Then false position, by the Illinois rule. Floats between two rungs are evenly spaced.
    ends, moved, step = rungs[ends].view(np.int64), np.full(len(fractions), -1), 0
    while len(left := np.flatnonzero(ends[1] - ends[0] > 2 * _CLOSE)):
        (low, high), (below, above), step = ends[:, left], misses[:, left], step + 1
        # A curve that is flat to within rounding defeats the rule, so halving takes over.
        share = below / np.minimum(below - above, -5e-324) if step <= 12 else 0.5
        guess = np.clip(low + (share * (high - low)).astype(np.int64), low + _CLOSE, high - _CLOSE)
        miss = excess(guess.view(np.float64), fractions[left])
        side = (miss >= 0).astype(np.intp)
        misses[1 - side, left] /= np.where(moved[left] == side, 2, 1)
        ends[side, left], misses[side, left], moved[left] = guess, miss, side
    return np.where(fractions < 1, ends[1].view(np.float64), np.inf)
