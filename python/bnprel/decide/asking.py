"""The checks and the wording that all decisions share."""

from collections.abc import Sequence

import numpy as np

from bnprel import checks
from bnprel.checks import Floats
from bnprel.decide.curves import Curves
from bnprel.decide.drawn import DrawnCurves
from bnprel.decide.guarded import GuardedCurves
from bnprel.posterior.banded import BandedPosterior
from bnprel.posterior.drawn import DrawnPosterior
from bnprel.posterior.estimate import (
    LOWER,
    UPPER,
    Estimate,
    from_rows,
    summarise,
)
from bnprel.posterior.summary import Table, figure, limits

_LARGEST = 1e100


def curves_of(fit: object) -> Curves:
    if isinstance(fit, DrawnPosterior):
        return DrawnCurves(fit)
    if isinstance(fit, BandedPosterior):
        return GuardedCurves(fit)
    raise checks.wrong_type("fit", "a fit, such as fit_survival gives", fit)


def age(name: str, value: object) -> float:
    return float(checks.ages(name, checks.number(name, value)))


def cost(name: str, value: object, *, free: bool = True) -> float:
    checked = checks.number(name, value)
    if checked < 0:
        raise ValueError(f"{name} is {checked:g}, but a cost cannot be negative")
    if checked > _LARGEST:
        raise ValueError(f"{name} is {checked:g}, but a cost must be finite, and below 1e100")
    return checked if free else checks.positive(name, checked)


def probability(name: str, value: object, *, certainty: str = "no evidence can show") -> float:
    checked = checks.number(name, value)
    if checked == 1:
        raise ValueError(f"{name} is 1, which {certainty}; it must be below 1, such as 0.99")
    if not 0 < checked < 1:
        raise ValueError(f"{name} is {checked:g}, but it must lie between 0 and 1, such as 0.99")
    return checked


def widest(versions: Sequence[Floats], level: float) -> Floats:
    """The rows of an estimate from the first set of draws, with limits that hold for all."""
    every = np.array([summarise(draws, level) for draws in versions])
    rows: Floats = every[0]
    rows[LOWER], rows[UPPER] = every[:, LOWER].min(axis=0), every[:, UPPER].max(axis=0)
    return rows


def estimate(versions: Sequence[Floats], level: float) -> Estimate:
    return from_rows(widest(versions, level), level)


def percent(chance: float) -> str:
    """A chance in words that never claim certainty."""
    if chance >= 0.9995:
        return "over 99.9%"
    return "under 0.1%" if chance < 0.0005 else f"{chance:.1%}"


def table(title: str, level: float, estimates: dict[str, Estimate]) -> Table:
    rows = [
        [name, *map(figure, (each.mean, each.median, each.lower, each.upper))]
        for name, each in estimates.items()
    ]
    header = ["", "mean", "median", "lower", "upper"]
    return Table(f"{title}, with {limits(level)}", header, rows)
