"""Beta distributions given by two moments, sound from a single unit to any number of them."""

import math
from dataclasses import dataclass

import numpy as np

from bnprel.checks import Flags, Floats

_SERIES_SHAPE = 3e4
"""With both shapes past this, a series gives quantiles to better than 1e-10, and far sooner."""
_NORMAL_SHAPE = 1e8
"""With both shapes past this, a normal with a skewness term is right to about 1e-12."""
_GAMMA_RATIO = 1e14
"""With one shape this many times the other, the smaller side is a gamma to within rounding."""


@dataclass(frozen=True)
class BetaLaw:
    """Uncertain reliabilities. Both ends of the mean are held, to keep their precision."""

    works: Floats
    fails: Floats
    variance: Floats

    def _regimes(self) -> tuple[Floats, Floats, Flags, Flags, Flags]:
        """The smaller and larger shapes, and where the beta, gamma and normal forms apply."""
        with np.errstate(all="ignore"):
            total = np.maximum(self.works * self.fails / self.variance - 1, 1e-12)
            small = total * np.minimum(self.works, self.fails)
            large = total * np.maximum(self.works, self.fails)
            uncertain = np.isfinite(total) & (small > 1e-290)
            normal = uncertain & (small > _NORMAL_SHAPE)
            gamma = uncertain & ~normal & (large / _GAMMA_RATIO > np.maximum(small, 1))
        return small, large, uncertain & ~normal & ~gamma, gamma, normal

    def shapes(self) -> tuple[Floats, Floats]:
        """The survivors and failures that each law is worth; both are 0 where it has no spread."""
        small, large, *forms = self._regimes()
        uncertain, flipped = np.any(forms, axis=0), self.fails < self.works
        small, large = np.where(uncertain, small, 0.0), np.where(uncertain, large, 0.0)
        return np.where(flipped, large, small), np.where(flipped, small, large)

    def quantile(self, chance: Floats) -> Floats:
        from scipy import special

        small, large, beta, gamma, normal = self._regimes()
        flipped = self.fails < self.works
        tail = np.where(flipped, 1 - chance, chance)
        side: Floats = np.minimum(self.works, self.fails)
        series = beta & (small > _SERIES_SHAPE) & (tail > 0) & (tail < 1)
        beta &= ~series
        side[beta] = special.betaincinv(small[beta], large[beta], tail[beta])
        if series.any():
            side[series] = _quantile_by_series(small[series], large[series], tail[series])
        if gamma.any():
            side[gamma] = special.gammaincinv(small[gamma], tail[gamma]) / large[gamma]
        if normal.any():
            score = special.ndtri(tail[normal])
            score += _skewness(small[normal], large[normal]) * (score**2 - 1) / 6
            side[normal] += score * np.sqrt(self.variance[normal])
        return np.where(flipped, 1 - side, side)

    def chance_failed(self, fraction: float) -> Floats:
        """The chance that at least `fraction` has failed."""
        from scipy import special

        small, large, beta, gamma, normal = self._regimes()
        flipped = self.fails < self.works
        bound = np.where(flipped, fraction, 1 - fraction)
        below = np.zeros_like(bound)
        below[beta] = special.betainc(small[beta], large[beta], bound[beta])
        if gamma.any():
            below[gamma] = special.gammainc(small[gamma], large[gamma] * bound[gamma])
        if normal.any():
            distance = (bound - np.minimum(self.works, self.fails))[normal]
            score = np.clip(distance / np.sqrt(self.variance[normal]), -40, 40)
            score -= _skewness(small[normal], large[normal]) * (score**2 - 1) / 6
            below[normal] = special.ndtr(score)
        uncertain = beta | gamma | normal
        return np.where(uncertain, np.where(flipped, 1 - below, below), self.fails >= fraction)


def _quantile_by_series(small: Floats, large: Floats, tail: Floats) -> Floats:
    """Cornish and Fisher's expansion of the log odds, to the fifth cumulant."""
    from scipy import special

    # At such shapes the polygamma functions are the derivatives of log(shape - 1/2).
    one, other = 1 / (small - 0.5), 1 / (large - 0.5)
    mean = np.log(other / one) + (one**2 - other**2) / 24
    variance, *higher = (
        math.factorial(order - 1) * (other**order - (-1) ** order * one**order)
        for order in range(1, 5)
    )
    skew, fourth, fifth = (k / variance ** (order / 2) for order, k in enumerate(higher, 3))
    z = special.ndtri(tail)
    square = z * z
    score = z + skew * (square - 1) / 6
    score += z * (fourth * (square - 3) / 24 - skew**2 * (2 * square - 5) / 36)
    score += fifth * (square * (square - 6) + 3) / 120
    score -= skew * fourth * (square * (square - 5) + 2) / 24
    score += skew**3 * (square * (12 * square - 53) + 17) / 324
    return np.asarray(special.expit(mean + score * np.sqrt(variance)))


def _skewness(small: Floats, large: Floats) -> Floats:
    share = small / (small + large)
    return np.asarray(2 * (1 - 2 * share) / np.sqrt(small * (1 - share)))


class Band:
    """A posterior at some ages, and the laws whose quantiles guard its limits.

    The lower limit is the better of two, and neither limit is ever inside the posterior's own.
    """

    POSTERIOR, PESSIMISTIC, FLOOR, OPTIMISTIC = range(4)

    def __init__(self, rows: Floats) -> None:
        """Twelve numbers an age: each law's chance of working, chance of failing and variance."""
        self.rows = rows.reshape(-1, 12)

    def laws(self, *which: int) -> BetaLaw:
        """A row for each law named."""
        return BetaLaw(*self.rows.reshape(-1, 4, 3).T[:, which])

    def estimate(self, level: float) -> Floats:
        """A row for each field of an `Estimate`."""
        own, tail = self.POSTERIOR, (1 - level) / 2
        laws = self.laws(own, own, self.PESSIMISTIC, self.FLOOR, own, self.OPTIMISTIC)
        limits = laws.quantile(np.array([0.5, tail, tail, tail, 1 - tail, 1 - tail])[:, None])
        lower = np.minimum(limits[:2].min(axis=0), limits[2:4].max(axis=0))
        upper = limits[[0, 4, 5]].max(axis=0)
        return np.stack([laws.works[0], np.sqrt(laws.variance[0]), limits[0], lower, upper])

    def limits_reach(self, fraction: float, level: float) -> Flags:
        """Two rows: whether the lower limit, and the upper, allow `fraction` to have failed."""
        laws = self.laws(self.POSTERIOR, self.PESSIMISTIC, self.FLOOR, self.OPTIMISTIC)
        (own, pessimistic, floor, optimistic), tail = laws.chance_failed(fraction), (1 - level) / 2
        early = np.maximum(own, np.minimum(pessimistic, floor)) >= tail
        return np.stack([early, np.minimum(own, optimistic) >= 1 - tail])
