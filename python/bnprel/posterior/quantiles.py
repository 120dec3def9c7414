"""Quantiles of a mean curve, from few readings of it, since each one visits every draw."""

from collections.abc import Callable

import numpy as np

from bnprel.checks import Flags, Floats
from bnprel.posterior.questions import at_each

_CLOSE = 256
"""A quantile that is not at a step is found to twice this many floats: about 1e-13 of itself."""
_DOUBLINGS = np.array([0, 2, 4, 8, 16, 64, 256, 2100])
_MOST_GUESSES = 16


def quantiles(
    curve: Callable[[Floats], Floats], fractions: Floats, scale: float, knots: Floats
) -> Floats:
    """The first age at which each fraction has failed; `inf` if there is none.

    `curve` gives the reliability and its complement at sorted ages. The search is quick if most
    lives are within a few powers of ten of `scale`, and the curve is smooth between the `knots`.
    """

    def read(ages: Floats, wanted: Floats) -> tuple[Flags, Floats]:
        """Whether each fraction has failed, and the log of the hazard over that wanted."""
        working, failed = at_each(ages, curve)
        with np.errstate(divide="ignore", over="ignore"):
            hazards = np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 1)), -np.log(working))
            misses = np.log(hazards / -np.log1p(-wanted))
        return np.where(wanted <= 0.5, failed >= wanted, working <= 1 - wanted), misses

    # First the two rungs between which each quantile lies. Rung -1 is before age 0.
    with np.errstate(over="ignore"):
        ladder = np.ldexp(np.float64(scale or 1), [*-_DOUBLINGS, *_DOUBLINGS])
    rungs = np.unique(
        np.concatenate([ladder, [np.finfo(float).max], knots, np.nextafter(knots, 0)])
    )
    last = len(rungs) - 1
    ends = np.stack([np.where(fractions < 1, -1, last), np.where(fractions > 0, last, 0)])
    misses = np.outer([-np.inf, np.inf], np.ones(len(fractions)))
    while len(left := np.flatnonzero(ends[1] - ends[0] > 1)):
        middle = ends[:, left].sum(axis=0) // 2
        reached, miss = read(rungs[middle], fractions[left])
        side = reached.astype(np.intp)
        ends[side, left], misses[side, left] = middle, miss

    # Then false position, by Anderson and Bjorck's rule. A float's bits rise about as its log does,
    # so this is a straight line on Weibull paper.
    ends, moved, step = rungs[np.maximum(ends, 0)].view(np.int64), np.full(len(fractions), -1), 0
    while len(left := np.flatnonzero(ends[1] - ends[0] > 2 * _CLOSE)):
        (low, high), (below, above), step = ends[:, left], misses[:, left], step + 1
        with np.errstate(all="ignore"):
            # Where the curve is flat, or has a step that is no knot, halving takes over.
            sound = np.isfinite(below - above) & (below < above) & (step <= _MOST_GUESSES)
            share = np.where(sound, np.clip(below / (below - above), 0, 1), 0.5)
        guess = low + np.clip((share * (high - low)).astype(np.int64), _CLOSE, high - low - _CLOSE)
        reached, miss = read(guess.view(np.float64), fractions[left])
        side = reached.astype(np.intp)
        with np.errstate(all="ignore"):
            gain = 1 - miss / misses[side, left]
        misses[1 - side, left] *= np.where(moved[left] == side, np.where(gain > 0, gain, 0.5), 1)
        ends[side, left], misses[side, left], moved[left] = guess, miss, side
    return np.asarray(ends[1].view(np.float64))
