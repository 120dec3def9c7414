"""Beta distributions given by two moments, sound from a single unit to any number of them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bnprel.checks import Flags, Floats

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

    def quantile(self, chance: float) -> Floats:
        from scipy import special

        small, large, beta, gamma, normal = self._regimes()
        flipped = self.fails < self.works
        tail = np.where(flipped, 1 - chance, chance)
        side: Floats = np.minimum(self.works, self.fails)
        side[beta] = special.betaincinv(small[beta], large[beta], tail[beta])
        side[gamma] = special.gammaincinv(small[gamma], tail[gamma]) / large[gamma]
        score = special.ndtri(tail[normal])
        score += _skewness(small[normal], large[normal]) * (score**2 - 1) / 6
        side[normal] += score * np.sqrt(self.variance[normal])
        return np.where(flipped, 1 - side, side)

    def chance_failed(self, fraction: Floats) -> Floats:
        """The chance that at least `fraction` has failed."""
        from scipy import special

        small, large, beta, gamma, normal = self._regimes()
        flipped = self.fails < self.works
        bound = np.where(flipped, fraction, 1 - fraction)
        below = np.zeros_like(bound)
        below[beta] = special.betainc(small[beta], large[beta], bound[beta])
        below[gamma] = special.gammainc(small[gamma], large[gamma] * bound[gamma])
        distance = (bound - np.minimum(self.works, self.fails))[normal]
        score = np.clip(distance / np.sqrt(self.variance[normal]), -40, 40)
        below[normal] = special.ndtr(score - _skewness(small[normal], large[normal]) * (score**2 - 1) / 6)
        return np.where(beta | gamma | normal, np.where(flipped, 1 - below, below), self.fails >= fraction)


def _skewness(small: Floats, large: Floats) -> Floats:
    share = small / (small + large)
    return np.asarray(2 * (1 - 2 * share) / np.sqrt(small * (1 - share)))


@dataclass(frozen=True)
class Band:
    """A posterior, and the two laws whose quantiles guard its limits.

    A guarded limit is never inside the posterior's own.
    """

    posterior: BetaLaw
    pessimistic: BetaLaw
    optimistic: BetaLaw

    @classmethod
    def from_rows(cls, rows: Floats) -> Self:
        """From nine numbers a row: each law's chance of working, chance of failing and variance."""
        return cls(*(BetaLaw(*law) for law in rows.reshape(-1, 3, 3).transpose(1, 2, 0)))

    def estimate(self, level: float) -> Floats:
        """A row for each field of an `Estimate`."""
        own, tail = self.posterior, (1 - level) / 2
        lower = np.minimum(self.pessimistic.quantile(tail), own.quantile(tail))
        upper = np.maximum(self.optimistic.quantile(1 - tail), own.quantile(1 - tail))
        return np.stack([own.works, np.sqrt(own.variance), own.quantile(0.5), lower, upper])
