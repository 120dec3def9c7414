"""The numbers in a table's rows, for many fits at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnprel import checks
from bnprel.checks import Floats
from bnprel.posterior.banded import BandedPosterior
from bnprel.posterior.base import Posterior
from bnprel.posterior.beta_law import Band
from bnprel.posterior.estimate import LOWER, MEAN, UPPER
from bnprel.posterior.importance import Importance
from bnprel.posterior.lives import invert_bands
from bnprel.posterior.questions import at_each

_MOST_KNOTS = 1000
"""Past this, searching one curve is quicker than reading all of it."""


@dataclass(frozen=True)
class Asked:
    """What is asked of every fit. Each fraction and each age gets an estimate and two limits."""

    fractions: Floats
    ages: Floats
    level: float
    guard: bool

    @classmethod
    def checked(cls, life: ArrayLike, at: ArrayLike | None, level: float, guard: bool) -> Self:
        fractions = checks.column("life", checks.floats("life", life))
        within = (fractions > 0) & (fractions < 1)
        checks.require("life", fractions, within, "it must lie between 0 and 1: B10 is life=0.1")
        ages = checks.column("at", checks.ages("at", () if at is None else at))
        fractions, ages = (np.array([*dict.fromkeys(each.tolist())]) for each in (fractions, ages))
        return cls(fractions, ages, checks.level(level), checks.switch("guard", guard))

    @property
    def labels(self) -> list[str]:
        lives = [f"B{100 * fraction:.14g}" for fraction in self.fractions]
        return lives + [f"R({age:.15g})" for age in self.ages]

    def of_one(self, fit: Posterior) -> Floats:
        """A row for each of `labels`: the estimate, and its lower and upper limits."""
        life = fit.life(self.fractions, level=self.level, guard=self.guard)
        rows = np.column_stack([life.median, life.lower, life.upper])
        if not len(self.ages):
            return rows
        band = fit.reliability(self.ages, level=self.level, guard=self.guard)
        return np.vstack([rows, np.column_stack([band.mean, band.lower, band.upper])])

    def of_small_curves(self, fits: Sequence[BandedPosterior]) -> Floats:
        """`of_one` for each fit. Asked singly, small curves spend their time in NumPy's calls."""
        knots = [fit._knots for fit in fits]
        ends, every = np.cumsum([len(own) for own in knots]), np.concatenate(knots)
        moments = self._moments(fits, np.split(np.nextafter(every, np.inf), ends[:-1]))

        def band_at(indices: NDArray[np.intp], guard: bool) -> Band:
            return Band(moments[indices])

        def bands(ages: Floats) -> Floats:
            rows = Band(self._moments(fits, [ages] * len(fits))).estimate(self.level)
            return rows[[MEAN, LOWER, UPPER]].reshape(-1, len(ages))

        answers = np.empty((len(fits), len(self.labels), 3))
        for place, fraction in enumerate(self.fractions.tolist()):
            answers[:, place] = invert_bands(
                band_at, every, ends, fraction, self.level, self.guard
            ).T
        if len(self.ages):
            by_age = at_each(self.ages, bands).reshape(3, len(fits), -1)
            answers[:, len(self.fractions) :] = np.moveaxis(by_age, 0, -1)
        return answers

    def _moments(self, fits: Sequence[BandedPosterior], ages: Sequence[Floats]) -> Floats:
        """What makes a `Band`: a row for each age of each fit."""
        bands = (fit._band(own, 0.0, self.guard) for fit, own in zip(fits, ages, strict=True))
        return np.concatenate([band.rows for band in bands])


def small_curve(fit: Posterior) -> BandedPosterior | None:
    """A structure's band is too costly to read at every knot."""
    if not isinstance(fit, BandedPosterior) or isinstance(fit, Importance):
        return None
    return fit if len(fit._knots) <= _MOST_KNOTS else None
