"""A prior on a whole life distribution."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bnprel import _core, checks
from bnprel.checks import Floats
from bnprel.lifetimes import Lifetimes, as_lifetimes, risk_table
from bnprel.running import Runner

_MOST_PRECISION = 1e100
_MOST_NEGATIVE_MASS = 1e-6


class BetaStacy:
    """A belief about a life distribution, worth `precision` tested units.

    Parameters
    ----------
    times
        Rising ages. The prior's failures fall at exactly these ages.
    cdf
        The fraction believed to have failed by each. If it ends below 1, the prior says nothing
        about later ages.
    precision
        One number, which makes a Dirichlet process, or one for each time.

    Examples
    --------
    >>> BetaStacy([100, 500, 1000], [0.01, 0.2, 0.6], precision=5)
    BetaStacy(3 elicited points, precision 5)
    """

    def __init__(self, times: ArrayLike, cdf: ArrayLike, precision: ArrayLike) -> None:
        ages = checks.column("times", checks.ages("times", times))
        if not len(ages):
            raise ValueError("times is empty, but a prior needs at least one point")
        rising = np.diff(ages, prepend=-1.0) > 0
        checks.require("times", ages, rising, "each time must be later than the one before")
        failed = checks.column("cdf", np.atleast_1d(checks.floats("cdf", cdf)), len(ages), "times")
        checks.require("cdf", failed, (failed >= 0) & (failed <= 1), "it must lie between 0 and 1")
        rise = np.diff(failed, prepend=0.0)
        rule = "a cdf cannot fall (for reliabilities, give 1 - reliability)"
        checks.require("cdf", failed, rise >= 0, rule)
        weights = checks.floats("precision", precision)
        sound = (weights >= 0) & (weights <= _MOST_PRECISION)
        checks.require("precision", weights, sound, "it must lie between 0 and 1e100 units")
        weights = checks.column("precision", weights, len(ages), "times")
        surviving = 1 - np.concatenate([[0.0], failed[:-1]])
        self._process = _core.Process(ages, weights * rise, weights * surviving)
        self._points = (ages, failed, weights)
        low, high = weights.min(), weights.max()
        span = f"{low:g}" if low == high else f"{low:g} to {high:g}"
        self._description = f"{len(ages):,} elicited point{'s' * (len(ages) > 1)}, precision {span}"

    @classmethod
    def from_distribution(cls, distribution: Any, precision: float) -> Self:
        """A Dirichlet process centred on a frozen `scipy.stats` distribution.

        A continuous one is cut into about 3,600 steps, which keep its cdf within 0.00025, and
        within 1% of either tail down to a chance of 1e-9.

        >>> from scipy import stats
        >>> BetaStacy.from_distribution(stats.weibull_min(2, scale=40), precision=5)
        BetaStacy(weibull_min(2, scale=40), precision 5)
        """
        if not all(hasattr(distribution, name) for name in ("dist", "ppf", "isf", "cdf")):
            raise checks.wrong_type(
                "distribution", "a frozen scipy.stats distribution", distribution
            )
        name, weight = describe_distribution(distribution), checks.number("precision", precision)
        prior = cls(*_steps(distribution, name), weight)
        prior._description = f"{name}, precision {weight:g}"
        return prior

    @classmethod
    def from_lifetimes(
        cls, data: Lifetimes | ArrayLike, precision: float, *, time_scale: float = 1.0
    ) -> Self:
        """A Dirichlet process centred on a predecessor's Kaplan-Meier curve.

        `time_scale=0.8` says that the new design lasts 80% as long. To keep the weight that the old
        data has at each age, use `fit_survival(data).as_prior(time_scale=0.8, weight=...)`.

        >>> BetaStacy.from_lifetimes([100, 200], precision=4, time_scale=0.8).times
        array([ 80., 160.])
        """
        old, scale = as_lifetimes("data", data), checks.positive("time_scale", time_scale)
        units, weight = old.failures + old.suspensions, checks.number("precision", precision)
        process = risk_table("data", old)
        if process.is_empty():
            raise ValueError("data has no units that were watched, so it gives no prior")
        centre = cls._from_process(rescaled(process, scale, 1.0), "")
        prior = cls(centre.times, centre.cdf, weight)
        prior._description = f"{units:,} earlier units, ages times {scale:g}, precision {weight:g}"
        return prior

    @classmethod
    def _from_process(cls, process: _core.Process, description: str) -> Self:
        prior = cls.__new__(cls)
        prior._process, prior._description = process, description
        return prior

    @cached_property
    def _points(self) -> tuple[Floats, Floats, Floats]:
        ages, _, at_risk, *_ = self._process.columns()
        with Runner().task("Reading the prior") as control:
            working, failed = self._process.curve().knot_means(control).reshape(-1, 2).T
        before = np.concatenate([[1.0], working])[:-1]
        alive = before > 0
        with np.errstate(over="ignore"):
            precision = np.minimum(at_risk[alive] / before[alive], _MOST_PRECISION)
        cdf = np.maximum.accumulate(failed[alive])
        return checks.frozen(ages[alive]), checks.frozen(cdf), checks.frozen(precision)

    @property
    def times(self) -> Floats:
        return self._points[0]

    @property
    def cdf(self) -> Floats:
        """The mean fraction failed by each of `times`."""
        return self._points[1]

    @property
    def precision(self) -> Floats:
        """The precision at each of `times`."""
        return self._points[2]

    def __repr__(self) -> str:
        return f"BetaStacy({self._description})"

    def __reduce__(self) -> tuple[Callable[..., "BetaStacy"], tuple[Any, ...]]:
        return restore_prior, (self._process.columns(), self._description)


def restore_process(columns: list[Floats]) -> _core.Process:
    ages, failures, at_risk, *support = columns
    return _core.Process(ages, failures, at_risk, tuple(support) or None)


def restore_prior(columns: list[Floats], description: str) -> BetaStacy:
    return BetaStacy._from_process(restore_process(columns), str(description))


def rescaled(process: _core.Process, time_scale: float, weight: float) -> _core.Process:
    try:
        return process.scaled(time_scale, weight)
    except ValueError as error:
        raise ValueError(
            f"time_scale {time_scale:g} or weight {weight:g} is too large: {error}"
        ) from None


def describe_distribution(distribution: Any) -> str:
    try:
        words = [f"{value:g}" for value in distribution.args]
        words += [f"{key}={value:g}" for key, value in distribution.kwds.items()]
    except TypeError:
        raise ValueError("distribution must have a single number for each parameter") from None
    return f"{distribution.dist.name}({', '.join(words)})"


def _steps(distribution: Any, name: str) -> tuple[Floats, Floats]:
    """Ages and cdf of a staircase, each step at the middle of the probability it carries."""
    half = np.concatenate(
        [[0.0], np.geomspace(1e-9, 0.025, 860)[:-1], np.linspace(0.025, 0.5, 951)]
    )
    middles = (half[:-1] + half[1:]) / 2
    with np.errstate(all="ignore"):
        ages = np.concatenate([distribution.ppf(middles), distribution.isf(middles[::-1])])
        negative = distribution.cdf(-np.finfo(float).tiny)
    if not np.isfinite(ages).all():
        raise ValueError(f"distribution {name} has invalid parameters, or infinite quantiles")
    if negative > _MOST_NEGATIVE_MASS:
        raise ValueError(
            f"distribution {name} gives negative lives a chance of {negative:.2g}; truncate it at 0"
        )
    ages = np.maximum.accumulate(np.maximum(ages, 0.0))
    last_of_tie = np.diff(ages, append=np.inf) > 0
    cdf = np.concatenate([half[1:], 1 - half[-2::-1]])[last_of_tie]
    if hasattr(distribution, "pmf"):
        cdf[:-1] = distribution.cdf(ages[last_of_tie][:-1])
    return ages[last_of_tie], cdf
