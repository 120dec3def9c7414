"""How much each part matters to a structure, for any fit that can draw its parts' curves."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from bnprel import checks
from bnprel.checks import Floats
from bnprel.posterior.base import at_each
from bnprel.posterior.estimate import FIELDS, Estimate, from_rows, summarise
from bnprel.running import Runner
from bnprel.structure import Structure

_VALUES_AT_ONCE = 4_000_000


class Importance:
    """Gives `importance` to a posterior that has a structure."""

    _runner: Runner

    @property
    @abstractmethod
    def structure(self) -> Structure: ...

    @property
    @abstractmethod
    def _draw_count(self) -> int: ...

    @abstractmethod
    def _part_hazards(self, ages: Floats) -> list[Floats]:
        """Draws of -log R for each of `structure.components`: sorted ages by `_draw_count` draws.

        A column is one joint draw, so parts of one type have the same array.
        """

    def importance(self, t: ArrayLike, *, level: float = 0.95) -> dict[str, Estimate]:
        """Each part's Birnbaum importance at each age.

        That is the system's reliability if the part works less its reliability if the part has
        failed: the chance that the other parts leave this one to decide.
        """
        ages, level = checks.ages("t", t, infinite=True), checks.level(level)
        parts = self.structure.components
        step = 1 + _VALUES_AT_ONCE // (len(parts) * self._draw_count)

        def estimates(block: Floats) -> Floats:
            hazards = np.stack(self._part_hazards(block), axis=-1)
            with self._runner.task("Weighing the parts") as control:
                found = self.structure._graph.importance(hazards.ravel(), control)
            rows = summarise(found.reshape(hazards.shape).transpose(2, 0, 1), level)
            return rows.reshape(len(FIELDS) * len(parts), len(block))

        def in_blocks(at: Floats) -> Floats:
            return np.hstack([estimates(at[i : i + step]) for i in range(0, len(at) or 1, step)])

        rows = at_each(ages, in_blocks).reshape(len(FIELDS), len(parts), *ages.shape)
        return {part: from_rows(rows[:, rank], level) for rank, part in enumerate(parts)}
