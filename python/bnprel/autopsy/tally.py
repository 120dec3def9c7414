"""What the records say of one type of part, before any model."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnprel.checks import Floats

_ENOUGH_DISTINCT = 300
"""With this many distinct failures, two moments exist at any shape."""


class Tally:
    def __init__(self) -> None:
        self.dead = self.alive = self.uninspected = 0.0
        self.timed = 0.0
        """The failures that are known to be this type's, at a known age."""
        self.failed_alone = 0.0
        """Those of them that are in its own life data."""
        self.blamed = 0.0
        """Its even share of the system failures in which it was not inspected."""
        self.unnoticed = 0.0
        """The times that it was not inspected, and can have been dead without stopping a system."""
        self.is_contested = False
        """Whether it and another type can each have caused one failure."""
        self.exposure = 0.0
        self.failure_ages: Floats = np.empty(0)
        """The ages at which it may have failed exactly."""
        self.knots: Floats = np.empty(0)
        """Every age in its records."""
        self.watched: Floats = np.empty((0, 2))
        """Each record's age and count."""
        self._ended: Floats = np.empty((0, 2))
        self._has_untimed = False

    def add_tests(self, after: Floats, until: Floats, count: Floats) -> None:
        failed = until < np.inf
        exact = count[after == until].sum()
        self.timed += exact
        self.failed_alone += exact
        self._has_untimed |= bool((failed & (after < until)).any())
        self._add(np.where(failed, until, after), count, failed, ~failed, after, after == until)

    def add_systems(
        self, ages: Floats, count: Floats, working: Floats, blame: Floats, sole: NDArray[Any]
    ) -> None:
        """`working` is NaN where unknown. `sole` marks where no other type can be the cause."""
        unknown = np.isnan(working)
        self.uninspected += count[unknown].sum()
        self.blamed += (count * blame)[unknown].sum()
        self.is_contested |= bool(blame[~sole].any())
        self.timed += (count * blame)[sole].sum()
        self._has_untimed |= bool(((working == 0) & (blame < 1)).any())
        self._add(ages, count, working == 0, working == 1, np.where(sole, ages, 0.0), blame > 0)

    def _add(
        self,
        ages: Floats,
        count: Floats,
        dead: NDArray[Any],
        alive: NDArray[Any],
        after: Floats,
        exact: NDArray[Any],
    ) -> None:
        self.dead += count[dead].sum()
        self.alive += count[alive].sum()
        self.exposure += float(ages @ count)
        self.watched = np.vstack([self.watched, np.column_stack([ages, count])])
        self.knots = np.unique(np.concatenate([self.knots, ages, after[after > 0]]))
        self.failure_ages = np.union1d(self.failure_ages, ages[exact])
        self._ended = np.vstack(
            [self._ended, np.column_stack([after, ages])[dead | (exact & (after == ages))]]
        )

    @property
    def records(self) -> float:
        return self.dead + self.alive + self.uninspected

    @property
    def is_timed(self) -> bool:
        """Whether each of its units either failed at its record's age, or outlived it."""
        return not (self._has_untimed or self.unnoticed)

    @property
    def _most_dead(self) -> float:
        return self.dead + max(self.blamed, self.unnoticed)

    @property
    def surely_alive(self) -> float:
        """The share of its lives that cannot have ended unseen, and were not found dead."""
        return max(1 - self._most_dead / self.records, 0.0)

    def deaths(self, added: float = 0.0) -> float:
        """The geometric mean of the fewest and the most that there can be, each with some added."""
        return math.sqrt((self.dead + self.blamed + added) * (self._most_dead + added))

    @property
    def typical_life(self) -> float | None:
        """The total time on test for each failure."""
        return self.exposure / max(self.deaths(), 1.0) or None

    @property
    def units_per_failure(self) -> float:
        """The `typical_life` over the mean age of the records."""
        return max(self.records / max(self.deaths(), 1.0), 1.0)

    def fewest_distinct(self, parametric: bool) -> float:
        """A lower bound on the number of distinct lives that have ended."""
        if parametric:
            return max(self.dead, self.timed)
        left, distinct = self._ended, 0
        while len(left) and distinct < _ENOUGH_DISTINCT:
            first_end = left[:, 1].min()
            left, distinct = (
                left[(left[:, 0] >= first_end) & (left[:, 1] > first_end)],
                distinct + 1,
            )
        return distinct
