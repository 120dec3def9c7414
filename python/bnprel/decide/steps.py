"""Posterior curves on a grid of ages, held as the hazard that each cell adds."""

from dataclasses import dataclass

import numpy as np

from bnprel.checks import Flags, Floats

CERTAIN = 700.0
"""A hazard that stands for certain failure, and can still be added and subtracted."""


@dataclass(frozen=True)
class Guard:
    """What the limits of a fit that assumes no form allow for. See docs/system.md."""

    hopeful: Floats
    """The hazards if each part had one more unit that never fails."""
    support: Floats
    """The units that the weakest link has at the end of each cell."""
    support_within: Floats
    """The fewest that it has before the end."""
    strength: Floats
    """For each draw, the hazard of the unseen failure times the support: a standard exponential."""

    def unseen(self, support: Floats) -> Floats:
        """The hazard of one failure not yet seen among so many units: a row for each."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.minimum(self.strength / support[:, None], CERTAIN)


@dataclass(frozen=True)
class Paths:
    """Curves that start at 1: a row for the end of each cell, and a column for each draw."""

    hazards: Floats
    areas: Floats
    """The mean working time so far."""

    @property
    def failed(self) -> Floats:
        return -np.expm1(-self.hazards)


@dataclass(frozen=True)
class Steps:
    """Each cell runs from just after one age to the next."""

    ages: Floats
    own: Floats
    """A row for each cell, and a column for each draw."""
    reached: Flags
    """Whether the fit expects any unit to reach the start of each cell."""
    silent: Flags
    """Whether the fit knows nothing of some ages in each cell."""
    guard: Guard | None = None
    lateness: Floats | None = None
    """How far into each cell its failures fall, on average; `None` for a steady hazard."""

    def paths(self) -> list[Paths]:
        """The posterior's own curves; then, if it is guarded, the hopeful and the cautious ones."""
        hazards = running(self.own)
        own = Paths(hazards[1:], running(self._areas(self.own, hazards))[1:])
        if (guard := self.guard) is None:
            return [own]
        hazards = running(guard.hopeful)
        areas = self._areas(guard.hopeful, hazards)
        fewest = np.minimum.accumulate(guard.support)
        within = np.minimum(guard.support_within, np.append(np.inf, fewest[:-1]))
        cautious = running(areas * np.exp(-guard.unseen(within)))
        return [
            own,
            Paths(hazards[1:], running(areas)[1:]),
            Paths(hazards[1:] + guard.unseen(fewest), cautious[1:]),
        ]

    def _areas(self, hazards: Floats, totals: Floats) -> Floats:
        lost = -np.expm1(-hazards)
        if self.lateness is None:
            share = np.divide(lost, hazards, out=np.ones_like(lost), where=hazards > 0)
        else:
            share = 1 - lost * (1 - self.lateness[:, None])
        return np.diff(self.ages)[:, None] * share * np.exp(-totals[:-1])

    def at(self, totals: Floats, ages: Floats) -> Floats:
        """`running` totals at any ages within the grid, taking the hazard as steady in a cell."""
        cells = np.clip(np.searchsorted(self.ages, ages, side="right") - 1, 0, len(self.own) - 1)
        shares = np.clip((ages - self.ages[cells]) / np.diff(self.ages)[cells], 0, 1)
        found = totals[cells]
        for row, cell, share in zip(found, cells, shares, strict=True):
            # Row by row, the work stays in the cache, and ages on the grid need none.
            if share:
                row += share * (totals[cell + 1] - row)
        return found


def running(hazards: Floats) -> Floats:
    """The total so far at each age of the grid, the first included."""
    totals = np.zeros((len(hazards) + 1, hazards.shape[1]))
    # Row by row is several times as fast as a cumsum down the columns.
    for before, row, after in zip(totals[:-1], hazards, totals[1:], strict=True):
        np.add(before, row, out=after)
    return totals


def thinned(values: Floats, count: int) -> Floats:
    """At most `count` values, evenly spaced by rank, with the first and the last."""
    if len(values) <= count:
        return values
    return values[np.linspace(0, len(values) - 1, count).round().astype(np.intp)]
