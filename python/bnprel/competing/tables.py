"""SciPy distributions as tables that the core can read: a first argument, a step, then values."""

from dataclasses import dataclass, replace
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
_DEFAULT_RANGE = (0.05, 200.0)
_DEFAULT_FADES = (0.2, 40.0)
"""The shapes below and above which the default prior fades. Without the upper fade, two failures
tied at the oldest age would make a mode of their own."""
_TILT_POINTS = 2001
_LOG_AGE_STEP = 0.02
_STEPS_PER_QUARTILES = 20
_MOST_STEPS = 50_000


@dataclass(frozen=True, eq=False)
class ShapePrior:
    """A known shape, or the log of the shape at each of `SCORES`."""

    least: float
    """The known shape, or the least that the prior allows."""
    table: Floats | None
    description: str
    default: bool = False
    tilt: Floats | None = None
    """The log of a factor on the density that `table` implies, by log shape. It is not saved."""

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
def usual_shape(least: float = _DEFAULT_RANGE[0]) -> ShapePrior:
    """A lognormal belief about a shape, for a mode with no failures to tell of it."""
    from scipy import special

    below, above = special.ndtr(np.log(least)), special.ndtr(-np.log(_DEFAULT_RANGE[1]))
    inside = (1 - below - above) * special.ndtr(-np.abs(SCORES))
    logs = np.where(SCORES < 0, special.ndtri(below + inside), -special.ndtri(above + inside))
    description = f"lognormal (median 1, sigma 1, from {least:.3g} to {_DEFAULT_RANGE[1]:g})"
    return ShapePrior(least, _shape_table(logs), description, default=True)


@lru_cache(maxsize=64)
def default_shape(least: float = _DEFAULT_RANGE[0]) -> ShapePrior:
    """Even in 1 / shape, which makes a Weibull's limits confidence limits, and fading at each end.

    A raised `least` leaves the density above it as it was, and so too the evidence.
    """
    from scipy import special

    low, high = np.log(_DEFAULT_RANGE)
    logs, step = np.linspace(low, high, _TILT_POINTS, retstep=True)
    shapes = np.exp(logs)
    log_density = -logs - (_DEFAULT_FADES[0] / shapes) ** 2 / 2 - shapes / _DEFAULT_FADES[1]
    log_density -= np.log(np.trapezoid(np.exp(log_density), logs))
    kept = special.ndtr(-np.log(least)) - special.ndtr(-high)
    log_usual = -(logs**2) / 2 - np.log(np.sqrt(2 * np.pi) * kept)
    return replace(
        usual_shape(least),
        description=f"default (even in 1/shape, from {least:.3g} to {_DEFAULT_RANGE[1]:g})",
        tilt=checks.frozen(np.concatenate([[low, step], log_density - log_usual])),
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
        # If H is the k-th power of log age, 1 / power keeps rising, by 1 / k for each unit of it.
        return power if 1 / power - 1 / earlier < 0.25 * 49 * self.table[1] else 0.0


def baseline(distribution: Any) -> Baseline:
    name = _continuous("baseline", distribution)
    start, end = max(float(distribution.support()[0]), 0.0), distribution.support()[1]
    if end < np.inf:
        raise ValueError(f"baseline is {name}, which ends at {end:g}; it must allow any age")
    with np.errstate(all="ignore"):
        lower, centre, upper = np.log(distribution.ppf([0.25, 0.5, 0.75]) - start)
    too_steep = f"baseline is {name}, which is too steep, or has gaps; use a WeibullMode"
    if not 1e-4 < upper - lower < np.inf:
        raise ValueError(too_steep)
    step = min(_LOG_AGE_STEP, (upper - lower) / _STEPS_PER_QUARTILES)
    steps = min(round(100 / step), _MOST_STEPS)
    middle = round(0.4 * steps)
    logs = centre + step * (np.arange(steps) - middle)
    with np.errstate(all="ignore"):
        ages = start + np.exp(logs)
        failed = distribution.cdf(ages)
        values = np.log(np.where(failed < 0.5, -np.log1p(-failed), -distribution.logsf(ages)))
        sound = np.isfinite(values) & (values > -600) & (ages - start > 1e-7 * start)
        sound[1:] &= np.diff(values) > 0
    # The unbroken stretch around the median.
    broken = np.flatnonzero(~sound)
    first = broken[broken <= middle].max(initial=-1) + 1
    last = broken[broken >= middle].min(initial=len(values))
    if first < last < steps and values[last - 1] < np.log(40):
        # SciPy takes some tails as 1 - cdf, which loses its digits on the way to ending at 1e-16.
        last = first + np.searchsorted(values[first:last], np.log(20))
    if last - first < 100:
        raise ValueError(too_steep)
    table = np.concatenate([[logs[first], step], values[first:last]])
    return Baseline(start, checks.frozen(table), name)
