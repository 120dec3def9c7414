"""A fleet's next period, as cohorts of units that pass through the same cells of age."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from bnprel import checks
from bnprel.checks import Floats
from bnprel.decide.curves import Curves
from bnprel.decide.steps import thinned
from bnprel.lifetimes import Lifetimes, unit_counts
from bnprel.posterior.base import Posterior

_MOST_EXACT_AGES = 200


def read_fleet(ages: Lifetimes | ArrayLike, count: ArrayLike | None) -> tuple[Floats, Floats]:
    """The distinct ages in order, and the units at each."""
    if isinstance(ages, Lifetimes):
        if count is not None:
            raise ValueError("ages is Lifetimes, which has its own counts, so leave count out")
        return read_fleet(ages.time[~ages.failed], ages.count[~ages.failed])
    every = checks.column("ages", checks.ages("ages", ages))
    counts = unit_counts(1 if count is None else count, len(every), "ages")
    if not counts.any():
        raise ValueError("the fleet has 0 working units, but it must have at least one")
    if counts.min() == counts.max():
        distinct, rows = np.unique(every, return_counts=True)
        return distinct, rows * counts[0]
    distinct, places = np.unique(every[counts > 0], return_inverse=True)
    return distinct, np.bincount(places, counts[counts > 0]).astype(np.float64)


def unit_doubts(fit: Posterior, unit: str | None) -> list[str]:
    """`unit` is the one that the fleet's table names, if any."""
    own = fit._time_unit()
    if not (unit and own) or unit.casefold() == own.casefold():
        return []
    return [
        f"the fleet's ages are in {unit} and the fit's in {own}, but the forecast takes every age "
        "as it stands; convert them to one unit"
    ]


@dataclass(frozen=True)
class Cohorts:
    """The ages at which each starts and ends the period, in order, and its units."""

    starts: Floats
    ends: Floats
    counts: Floats

    def grid(self, curves: Curves) -> Floats:
        """Every start and end; or, of too many, enough to follow the fleet and the curve."""
        every = np.union1d(
            *(thinned(each, _MOST_EXACT_AGES + 1) for each in (self.starts, self.ends))
        )
        if len(every) <= _MOST_EXACT_AGES:
            return every
        so_far = np.cumsum(self.counts)
        crowded = np.searchsorted(so_far, so_far[-1] * (np.arange(24) + 0.5) / 24)
        outline = curves.outline(every[0], every[-1], 40)
        parts = [self.starts[crowded], self.ends[crowded], thinned(every, 16), outline]
        return np.unique(np.concatenate([*parts, self.starts[-1:]]))

    def pooled(self, grid: Floats) -> Self:
        """Those that start in one cell and end in one cell become one, at their mean ages."""
        heads = np.union1d(
            np.searchsorted(self.starts, grid), np.searchsorted(self.ends, grid, side="right")
        )
        heads = heads[heads < len(self.starts)]
        counts = np.add.reduceat(self.counts, heads)
        sizes = np.diff(heads, append=len(self.starts))

        def mean(ages: Floats) -> Floats:
            # Offsets leave a cohort of one age exactly where it was.
            offsets = np.repeat(ages[heads], sizes)
            np.multiply(np.subtract(ages, offsets, out=offsets), self.counts, out=offsets)
            return np.asarray(ages[heads] + np.add.reduceat(offsets, heads) / counts)

        return type(self)(mean(self.starts), mean(self.ends), counts)

    def overlaps(self, grid: Floats) -> Floats:
        """The share of each cell that each cohort passes through: a row for each cohort."""
        spans = np.minimum(self.ends[:, None], grid[1:]) - np.maximum(
            self.starts[:, None], grid[:-1]
        )
        return np.asarray(np.maximum(spans, 0) / np.diff(grid))
