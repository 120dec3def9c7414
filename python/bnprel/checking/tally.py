"""Life data on a grid of ages.

A curve on the grid has one value more than there are ages: it starts with 1, before age 0. Cell k
is the span between its values k and k + 1, so it ends at age k of the grid.
"""

import numpy as np
from numpy.typing import NDArray

from bnprel.checks import Flags, Floats
from bnprel.lifetimes import Lifetimes

Places = NDArray[np.intp]
OFF_ROUND = 0.381966


class Tally:
    """Each kind of unit: the places on a curve where it entered, and was last seen working.

    One that failed did so by `stop`; for any other, `stop` is `start`.
    """

    def __init__(self, data: Lifetimes, ages: Floats) -> None:
        """The grid must reach the oldest age in the data."""
        self.ages = ages
        padded, size = np.append(0.0, ages), len(ages) + 1
        halfway = padded[:-1] + np.diff(padded) / 2
        suspended = np.searchsorted(halfway, data.time, side="right")
        by = np.minimum(np.searchsorted(ages, data.until) + 1, len(ages))
        after = np.where(data.time > 0, np.searchsorted(ages, data.time, side="right"), 0)
        start = np.where(data.failed, np.minimum(after, by - 1), suspended)
        entry = np.where(data.entry > 0, np.searchsorted(halfway, data.entry, side="right"), 0)
        keys = (np.minimum(entry, start) * size + start) * size + np.where(data.failed, by, start)
        kinds, self.kind_of_row = np.unique(keys, return_inverse=True)
        self.entry, self.start, self.stop = kinds // size**2, kinds // size % size, kinds % size
        self.failed: Flags = self.stop > self.start
        self.count = self.by_kind(data.count)

    def by_kind(self, counts: Floats) -> Floats:
        """Adds up a number for each row of the data."""
        return np.bincount(self.kind_of_row, counts, len(self.start)).astype(np.float64)

    def _by_cell(self, places: Places, which: Flags | slice) -> Floats:
        totals = np.bincount(places[which], self.count[which], len(self.ages) + 1)
        return totals[:-1].astype(np.float64)

    @property
    def entering(self) -> Floats:
        """The units that enter at the start of each cell."""
        return self._by_cell(self.entry, slice(None))

    @property
    def leaving(self) -> Floats:
        """The units that are suspended at the start of each cell."""
        return self._by_cell(self.start, ~self.failed)

    @property
    def failures(self) -> Floats:
        """The failures that are known to lie in each cell."""
        return self._by_cell(self.start, self.stop == self.start + 1)

    def at_risk(self, failures: Floats) -> Floats:
        """The units watched through each cell, given all the failures along the last axis."""
        return np.cumsum(self.entering - self.leaving - failures, axis=-1) + failures


def even_shares(steps: int) -> Floats:
    """Steps from 0 to 1 that keep off round numbers, where rounding would decide a unit's cell."""
    return (np.arange(steps) + OFF_ROUND) / steps


def oldest_age(data: Lifetimes) -> float:
    return float(np.where(data.failed, data.until, data.time)[data.count > 0].max())


def typical(ages: Floats, counts: Floats, most: int) -> Floats:
    """The distinct ages; or, if there are more than `most`, that many at even steps in count."""
    distinct, places = np.unique(ages[counts > 0], return_inverse=True)
    if len(distinct) <= most:
        return distinct
    passed = np.cumsum(np.bincount(places, counts[counts > 0]))
    # Half go by rank, so that one age with most of the units does not take every step.
    by_count = np.searchsorted(passed, np.linspace(0, passed[-1], most // 2))
    by_rank = np.linspace(0, len(distinct) - 1, most // 2).astype(np.intp)
    return distinct[np.union1d(by_count, by_rank)]


def watching_ages(data: Lifetimes, most: int) -> Floats:
    """Where watching starts or stops: entries, suspensions and inspections."""
    inspected = data.failed & (data.until > data.time)
    ages = np.concatenate([data.entry, data.time, data.until[inspected]])
    stopped = data.count * (inspected | ~data.failed)
    counts = np.concatenate([data.count, stopped, data.count[inspected]])
    return typical(ages, counts * (ages > 0), most)


def exact_failures(data: Lifetimes) -> tuple[Floats, Floats]:
    """The distinct ages of failures whose age is known, and the number at each."""
    exact = data.failed & (data.until == data.time) & (data.count > 0)
    ages, places = np.unique(data.time[exact], return_inverse=True)
    return ages, np.bincount(places, data.count[exact]).astype(np.float64)


def from_the_start(curves: Floats) -> Floats:
    """Reliabilities at a grid's ages, as curves on it."""
    return np.concatenate([np.ones((*curves.shape[:-1], 1)), curves], axis=-1)


def cell_hazards(curves: Floats, unreached: Flags | bool = True) -> Floats:
    """The chance of failing in each cell for a unit that reaches it; `unreached` if none can."""
    before, after = curves[..., :-1], curves[..., 1:]
    kept = np.divide(after, before, out=np.zeros_like(after), where=before > 0)
    return np.where(before > 0, np.clip(1 - kept, 0, 1), unreached)
