"""A fit's main answers, found once for a summary, a command, a report and an export."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bnprel import _core, checks
from bnprel.doubts import past_the_evidence
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.base import B_LIVES, Posterior
from bnprel.posterior.drawn import HazardPosterior
from bnprel.posterior.estimate import FIELDS, Estimate, Quantity, from_rows
from bnprel.posterior.summary import (
    Description,
    Table,
    chance,
    figure,
    limits,
    printable,
    render,
    with_unit,
)

_FRACTIONS = list(B_LIVES.values())


class Answers:
    """Nothing here raises a warning: `doubts` holds them, for each use to show in its own way."""

    def __init__(
        self,
        fit: Posterior,
        at: ArrayLike | None = None,
        level: float = 0.95,
        guard: bool = True,
        unit: str | None = None,
    ) -> None:
        self.fit, self.unit, self.asked = fit, unit, at is not None
        self.level, self.guard = checks.level(level), checks.switch("guard", guard)
        self.ages = fit._usual_ages() if at is None else checks.column("at", checks.ages("at", at))
        if not self.ages.size:
            raise ValueError("at is empty; give at least one age, or leave it out")
        self.mission = 0 if self.asked else (len(self.ages) - 1) // 2
        """The place, among `ages`, of the one at which the parts are compared."""

    @property
    def mission_age(self) -> float:
        return float(self.ages[self.mission])

    def _band(self, fit: Posterior) -> Estimate:
        return Posterior.reliability(fit, self.ages, level=self.level, guard=self.guard)

    @cached_property
    def reliability(self) -> Estimate:
        return self._band(self.fit)

    @cached_property
    def lives(self) -> Estimate:
        """An entry for each of `B_LIVES`."""
        return Posterior.life(self.fit, _FRACTIONS, level=self.level, guard=self.guard)

    @cached_property
    def mean_life(self) -> tuple[Estimate, str | None]:
        """The estimate, and any doubt about it."""
        rows, doubt = self.fit._mean_life(np.inf, self.level, self.guard)
        return from_rows(rows, self.level), doubt

    @property
    def long_tailed(self) -> bool:
        """Whether the mean life is better told by its posterior median."""
        life = self.mean_life[0]
        return bool(life.mean == np.inf or life.mean > life.upper)

    @cached_property
    def members(self) -> dict[str, Posterior]:
        return self.fit._members()

    @cached_property
    def at_mission(self) -> dict[str, Estimate]:
        """Each member's reliability at the mission age."""
        return {
            name: fit.reliability(self.mission_age, level=self.level, guard=self.guard)
            for name, fit in self.members.items()
        }

    @cached_property
    def _member_bands(self) -> dict[str, Estimate]:
        return {name: self._band(fit) for name, fit in self.members.items()}

    @cached_property
    def observed(self) -> Lifetimes | None:
        return self.fit._observed()

    @cached_property
    def description(self) -> Description:
        return self.fit._describe()

    @cached_property
    def model_tables(self) -> list[Table]:
        return self.fit._tables(self)

    def doubts(self) -> list[str]:
        """Those about these answers; the fit has its own."""
        fit, last = self.fit, self.ages.max()
        # Once every unit has failed, reliability is known for good, but a rate is not.
        past = last > fit._reach() and (fit.sf(last) > 0 or isinstance(fit, HazardPosterior))
        doubts = [past_the_evidence(fit._reach(), last)] if past else []
        return [
            *doubts,
            *fit._life_doubts(_FRACTIONS, self.lives),
            *filter(None, self.mean_life[1:]),
        ]

    def all_doubts(self) -> list[str]:
        fit = self.fit
        return list(dict.fromkeys([*fit._origin.warnings, *fit._doubts(), *self.doubts()]))

    def tables(self, unit: str | None = None) -> list[Table]:
        """Reliability, lives and any members, with `unit` in their headings."""
        band, life, within = self.reliability, self.lives, limits(self.level)
        by_age = zip(self.ages, band.mean, band.lower, band.upper, strict=True)
        rows = [[f"{age:,.10g}", *map(chance, chances)] for age, *chances in by_age]
        header = [with_unit("age", unit), "mean", "lower", "upper"]
        tables = [Table(f"Reliability, with {within}", header, rows, 0)]

        by_life = zip(B_LIVES, life.median, life.lower, life.upper, strict=True)
        rows = [[name, *map(figure, figures)] for name, *figures in by_life]
        mean, doubt = self.mean_life
        label = "mean (median)" if self.long_tailed else "mean (doubtful)" if doubt else "mean"
        centre = mean.median if self.long_tailed else mean.mean
        rows.append([label, *map(figure, (centre, mean.lower, mean.upper))])
        title = f"{with_unit('Life', unit)}, with {within}"
        tables.append(Table(title, ["", "estimate", "lower", "upper"], rows))

        if bands := self.at_mission:
            member = self.fit._member
            rows = [[name, *map(chance, (e.mean, e.lower, e.upper))] for name, e in bands.items()]
            title = f"Reliability of each {member} at age {self.mission_age:,.10g}, with {within}"
            tables.append(Table(title, [member, "mean", "lower", "upper"], rows))
        return tables

    def all_tables(self, unit: str | None = None) -> list[Table]:
        return [*self.tables(unit), *self.description.tables, *self.model_tables]

    def text(self) -> str:
        text = render(self.description.title, self.description.facts, self.all_tables())
        return f"{text}\n\nAges are in {printable(self.unit)}." if self.unit else text

    def record(self) -> dict[str, Any]:
        """A command's JSON: plain values, arrays and estimates."""
        failures, suspensions = self.fit._totals()
        record = {
            "bnprel": _core.__version__,
            "model": self.fit._model,
            "method": self.fit.method,
            "level": self.level,
            "unit": self.unit,
            "data": {"failures": failures, "suspensions": suspensions},
            "reliability": {"time": self.ages, **fields(self.reliability)},
            "life": {"fraction": _FRACTIONS, **fields(self.lives)},
            "mean_life": self.mean_life[0],
        }
        if self.members:
            record["nodes"] = self._member_bands
        return record | self.fit._record(self)

    def quantities(self) -> list[Quantity]:
        """The rows of an export."""
        unit = self.unit
        return [
            Quantity("reliability", self.reliability, age=self.ages),
            Quantity("life", self.lives, name=list(B_LIVES), unit=unit),
            Quantity("mean_life", self.mean_life[0], unit=unit),
            *(
                Quantity(f"{self.fit._member}_reliability", band, name=name, age=self.ages)
                for name, band in self._member_bands.items()
            ),
            *self.fit._quantities(self),
        ]


def fields(estimate: Estimate) -> dict[str, Any]:
    return {name: getattr(estimate, name) for name in FIELDS}
