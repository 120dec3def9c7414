"""SciPy distributions as tables that the core can read: a first argument, a step, then values."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from bnprel import checks
from bnprel.beta_stacy import describe_distribution
from bnprel.checks import Floats

_SCORE_STEP = 1 / 32
SCORES = np.arange(-12, 12 + _SCORE_STEP / 2, _SCORE_STEP)
"""The normal scores at which a shape's prior is tabulated."""
SHAPE_RANGE = (1e-3, 1e4)
_DEFAULT_MEDIAN = 1.0
"""Few failures overstate a shape, and so early reliability. A higher median adds to that."""
_DEFAULT_RANGE = (0.05, 200.0)
_LOG_AGE_STEP = 0.02


@dataclass(frozen=True, eq=False)
class ShapePrior:
    """A known shape, or the log of the shape at each of `SCORES`."""

    least: float
    """The known shape, or the least that the prior allows."""
    table: Floats | None
    description: str
    default: bool = False

    def nodes(self) -> tuple[Floats, Floats]:
        """Shapes, and weights that average over the prior."""
        if self.table is None:
            return np.array([self.least]), np.ones(1)
        weights = np.exp(-(SCORES[::4] ** 2) / 2)
        return np.exp(self.table[2::4]), weights / weights.sum()

    def at_score(self, score: float) -> float:
        return (
            self.least
            if self.table is None
            else float(np.exp(np.interp(score, SCORES, self.table[2:])))
        )


def shape_prior(shape: Any) -> ShapePrior:
    if shape is None:
        return default_shape()
    if isinstance(shape, ShapePrior):
        return shape
    if not hasattr(shape, "ppf"):
        value = checks.positive("shape", shape)
        if not SHAPE_RANGE[0] <= value <= SHAPE_RANGE[1]:
            raise ValueError(f"shape is {value:g}, but it must lie between 0.001 and 10,000")
        return ShapePrior(value, None, f"{value:g}")
    name = _continuous("shape", shape)
    from scipy import special

    chances = special.ndtr(SCORES[SCORES <= 0])
    with np.errstate(all="ignore"):
        shapes = np.concatenate([shape.ppf(chances), shape.isf(chances[-2::-1])])
    sound = np.isfinite(shapes)
    middle = np.clip(shapes, *SHAPE_RANGE)[np.abs(SCORES) <= 4]
    # Far in a tail a quantile may be lost to rounding; the last sound one stands for it.
    held = np.clip(np.interp(SCORES, SCORES[sound], shapes[sound]), *SHAPE_RANGE)
    if not np.isfinite(middle).all():
        raise ValueError(f"shape is {name}, whose quantiles could not be worked out")
    return ShapePrior(max(float(shape.support()[0]), 0.0), _shape_table(np.log(held)), name)


def _shape_table(logs: Floats) -> Floats:
    return checks.frozen(np.concatenate([[SCORES[0], _SCORE_STEP], np.maximum.accumulate(logs)]))


@lru_cache(maxsize=64)
def default_shape(least: float = _DEFAULT_RANGE[0]) -> ShapePrior:
    from scipy import special

    low, high = np.log(np.array([least, _DEFAULT_RANGE[1]]) / _DEFAULT_MEDIAN)
    below, above = special.ndtr(low), special.ndtr(-high)
    inside = (1 - below - above) * special.ndtr(-np.abs(SCORES))
    logs = np.where(SCORES < 0, special.ndtri(below + inside), -special.ndtri(above + inside))
    description = f"lognormal (median {_DEFAULT_MEDIAN:g}, sigma 1, from {least:.3g} to 200)"
    return ShapePrior(
        least, _shape_table(np.log(_DEFAULT_MEDIAN) + logs), description, default=True
    )


def _continuous(name: str, distribution: Any) -> str:
    """The description of a continuous distribution on positive numbers."""
    if not all(hasattr(distribution, method) for method in ("dist", "pdf", "isf")):
        raise checks.wrong_type(name, "a frozen continuous scipy.stats distribution", distribution)
    description = describe_distribution(distribution)
    with np.errstate(all="ignore"):
        median, negative = distribution.median(), distribution.cdf(0)
    if not np.isfinite(median):
        raise ValueError(f"{name} is {description}, whose parameters are invalid")
    if negative > 1e-6:
        raise ValueError(f"{name} is {description}, which allows negative values; truncate it at 0")
    return description


@dataclass(frozen=True, eq=False)
class Baseline:
    """The log of a cumulative hazard, by the log of the age past `start`."""

    start: float
    table: Floats
    description: str

    @property
    def growth(self) -> float:
        """The power of age as which the hazard grows in the end; 0 if it is slower than any."""
        power = float((self.table[-1] - self.table[-2]) / self.table[1])
        earlier = float((self.table[-50] - self.table[-51]) / self.table[1])
        return power if power > 0.999 * earlier else 0.0


def baseline(distribution: Any) -> Baseline:
    name = _continuous("baseline", distribution)
    start, end = max(float(distribution.support()[0]), 0.0), distribution.support()[1]
    if end < np.inf:
        raise ValueError(f"baseline is {name}, which ends at {end:g}; it must allow any age")
    logs = np.log(distribution.median() - start) + np.arange(-40, 60, _LOG_AGE_STEP)
    with np.errstate(all="ignore"):
        ages = start + np.exp(logs)
        failed = distribution.cdf(ages)
        values = np.log(np.where(failed < 0.5, -np.log1p(-failed), -distribution.logsf(ages)))
        sound = np.isfinite(values) & (values > -600) & (ages - start > 1e-7 * start)
        sound[1:] &= np.diff(values) > 0
    # The unbroken stretch around the median.
    middle, broken = round(40 / _LOG_AGE_STEP), np.flatnonzero(~sound)
    first = broken[broken <= middle].max(initial=-1) + 1
    last = broken[broken >= middle].min(initial=len(values))
    if last - first < 100:
        raise ValueError(f"baseline is {name}, which is too steep, or has gaps; use a WeibullMode")
    table = np.concatenate([[logs[first], _LOG_AGE_STEP], values[first:last]])
    return Baseline(start, checks.frozen(table), name)
