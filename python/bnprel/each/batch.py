"""A few groups' fits and answers: the piece of work that one thread or process is given."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from bnprel import checks
from bnprel.checks import Floats
from bnprel.doubts import past_the_evidence, set_aside
from bnprel.each.answers import Asked, small_curve
from bnprel.posterior.banded import BandedPosterior
from bnprel.posterior.base import Posterior
from bnprel.running import OneOfMany

Builder: TypeAlias = Callable[[], Posterior]


@dataclass
class Row:
    """What came of one group. One with an `error` has nothing else but its warnings."""

    name: str
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    totals: tuple[int, int] | None = None
    answers: Floats | None = None
    fit: Posterior | None = None


@dataclass(frozen=True)
class Orders:
    """What every batch is told."""

    asked: Asked
    key: bytes
    keep_fits: bool
    threads: int
    stop: threading.Event | None


class Batch:
    """A callable with no arguments, because Dask would search arguments for tasks of its own."""

    def __init__(self, groups: Sequence[tuple[str, Builder]], orders: Orders) -> None:
        self.groups, self.orders = groups, orders

    def __call__(self) -> list[Row]:
        orders, rows = self.orders, []
        waiting: list[tuple[Row, BandedPosterior]] = []
        for name, build in self.groups:
            row = Row(name)
            try:
                with (
                    OneOfMany(orders.key, name, orders.threads, orders.stop),
                    set_aside(row.warnings),
                ):
                    if curve := self._fill(row, build()):
                        waiting.append((row, curve))
            except Exception as error:
                row = Row(name, explained(error), row.warnings)
            rows.append(row)
        if waiting:
            with OneOfMany(orders.key, "", orders.threads, orders.stop):
                answers = orders.asked.of_small_curves([curve for _, curve in waiting])
            for (row, _), own in zip(waiting, answers, strict=True):
                row.answers = own
        return rows

    def _fill(self, row: Row, fit: object) -> BandedPosterior | None:
        """Returns the fit if its answers are left to be found with those of others."""
        if not isinstance(fit, Posterior):
            raise checks.wrong_type("what fit returns", "a fit of bnprel's", fit)
        asked = self.orders.asked
        row.totals, row.fit = fit._totals(), fit if self.orders.keep_fits else None
        if len(asked.ages) and (last := asked.ages.max()) > fit._reach() and fit.sf(last) > 0:
            row.warnings.append(past_the_evidence(fit._reach(), last))
        if (curve := small_curve(fit)) is None:
            row.answers = asked.of_one(fit)
        return curve


def explained(error: BaseException) -> str:
    """Bad input speaks for itself; anything else needs its kind named."""
    if isinstance(error, ValueError | TypeError) and str(error):
        return str(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")
