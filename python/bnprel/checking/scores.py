"""Cross-validated scores, with their standard errors."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from bnprel import checks
from bnprel.checks import Floats
from bnprel.parts import UnknownNameError
from bnprel.posterior.section import Result, Section
from bnprel.posterior.summary import Table, counted

_CLEAR = 2
"""A clear difference is this many standard errors, and this many points, since few units make
the error itself unreliable."""


Found: TypeAlias = tuple[dict[str, Floats], Floats, dict[str, str]]
"""Each model's score for each kind of unit, the number of such units, and each model's method."""


class Score(NamedTuple):
    """A sum over units, and its standard error."""

    total: float
    standard_error: float


class Scores(Result):
    """How well each model predicts units that it was not fitted to. Higher is better.

    `scores[name]` is a model's `Score`, and iterating gives the names, best first.
    """

    def __init__(
        self,
        by_unit: dict[str, Floats],
        units: Floats,
        methods: dict[str, str],
        doubts: Sequence[str],
    ) -> None:
        """`by_unit` has each model's score for each kind of unit, of which there are `units`."""
        self._by_unit = {name: own[units > 0] for name, own in by_unit.items()}
        self._units, self._methods, self._doubts = units[units > 0], methods, doubts
        self._names = sorted(by_unit, key=lambda name: -self[name].total)

    @property
    def best(self) -> str:
        return self._names[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __getitem__(self, name: str) -> Score:
        return self._summed(self._of(name))

    def difference(self, first: str, second: str) -> Score:
        """How much better the first model is. It is paired by unit, so its error is the smaller."""
        one, other = self._of(first), self._of(second)
        gaps = np.subtract(one, other, out=np.zeros_like(one), where=one != other)
        # Where each model rules out a unit that the other allows, neither can be preferred.
        return (
            Score(0.0, math.inf)
            if {np.inf, -np.inf} <= {gaps.min(), gaps.max()}
            else self._summed(gaps)
        )

    def _of(self, name: str) -> Floats:
        if name not in self._by_unit:
            hint = checks.suggestion(name, self._by_unit)
            raise UnknownNameError(f"there is no model {name!r}. {hint}")
        return self._by_unit[name]

    def _summed(self, values: Floats) -> Score:
        total, units = float(self._units @ values), float(self._units.sum())
        if math.isinf(total):
            return Score(total, math.inf)
        squares = float(self._units @ (values - total / units) ** 2)
        return Score(total, math.sqrt(squares * units / (units - 1)))

    def _sentences(self) -> list[str]:
        units = counted(self._units.sum(), "unit")
        if len(self._names) == 1:
            return [
                f"The score for {units} means nothing by itself.",
                "Compare it with another model's on the same data: higher is better.",
            ]
        gaps = {name: self.difference(self.best, name) for name in self._names[1:]}
        close = [
            name for name, gap in gaps.items() if gap.total < _CLEAR * max(gap.standard_error, 1)
        ]
        verdict = (
            f"but the data cannot tell it from {checks.listed(close)}"
            if close
            else f"by more than {_CLEAR} standard errors"
        )
        return [f"{self.best!r} predicts the {units} best, {verdict}."]

    def _section(self) -> Section:
        rows, models = [], {}
        for name in self._names:
            score, gap = self[name], self.difference(name, self.best)
            figures = [f"{value:,.1f}" for value in (*score, *gap)]
            if name == self.best:
                figures[2:] = "", ""
            rows.append([name, self._methods[name], *figures])
            models[name] = {
                "method": self._methods[name],
                "score": score._asdict(),
                "difference": gap._asdict(),
            }
        header = ["model", "method", "score", "error", "difference", "error"]
        width = 6 if len(rows) > 1 else 4
        table = Table(
            "Log scores, with standard errors", header[:width], [r[:width] for r in rows], 2
        )
        record = {"units": int(self._units.sum()), "best": self.best, "models": models}
        return Section(
            "score", "Cross-validation", self._sentences(), record, [table], doubts=self._doubts
        )
