"""Priors on one positive number, in the form that the core samples."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bnprel import checks

_SUPPORTED = ("gamma", "expon", "chi2", "invgamma", "lognorm", "uniform", "loguniform")
_WIDEST_SIGMA = 1e100


@dataclass(frozen=True)
class Belief:
    """Between `low` and `high`, the density of log v is proportional to
    v**power * exp(-decay * v - inverse_decay / v - curvature * (log v - centre)**2)."""

    text: str
    low: float = 0.0
    high: float = math.inf
    power: float = 0.0
    decay: float = 0.0
    inverse_decay: float = 0.0
    curvature: float = 0.0
    centre: float = 0.0
    bulk: tuple[float, float] = (0.0, math.inf)
    """Where a chain may start."""

    @property
    def is_known(self) -> bool:
        return self.low == self.high

    @property
    def order_at_zero(self) -> float:
        """The least r for which the mean of v**-r is infinite."""
        return math.inf if self.low > 0 or self.inverse_decay or self.curvature else self.power

    @property
    def order_at_infinity(self) -> float:
        """The least r for which the mean of v**r is infinite."""
        return math.inf if self.high < math.inf or self.decay or self.curvature else -self.power

    def for_core(self, guess: float, limits: tuple[float, float]) -> list[float]:
        if self.is_known:
            return [self.low] * 3 + [0.0] * 5
        low, high = max(self.low, limits[0]), min(self.high, limits[1])
        start = min(max(min(max(guess, self.bulk[0]), self.bulk[1]), low), high)
        terms = [self.power, self.decay, self.inverse_decay, self.curvature, self.centre]
        return [start, low, high, *terms]


def known(value: float) -> Belief:
    return Belief(f"{value:g}", value, value)


def log_uniform(low: float, high: float) -> Belief:
    return Belief(f"log-uniform({low:g} to {high:g})", low, high)


def lognormal(median: float, sigma: float) -> Belief:
    text = f"lognormal(median {median:.4g}, sigma {sigma:.3g})"
    return Belief(text, curvature=0.5 / sigma**2, centre=math.log(median))


def as_belief(name: str, value: Any, limits: tuple[float, float]) -> Belief:
    """From a number, which means that it is known, or a frozen `scipy.stats` distribution."""
    rule = f"it must lie between {limits[0]:g} and {limits[1]:g}"
    if not hasattr(value, "dist"):
        if hasattr(value, "rvs") or hasattr(value, "icdf"):
            expected = "a number or a frozen distribution, such as stats.gamma(2, scale=0.01)"
            raise checks.wrong_type(name, expected, value)
        number = checks.number(name, value)
        if not limits[0] <= number <= limits[1]:
            raise ValueError(f"{name} is {number:g}, but {rule}")
        return known(number)
    belief = _from_frozen(name, value)
    # A quantile may overflow to infinity, which the limits then cut.
    with np.errstate(all="ignore"):
        low, high, above = *map(float, value.ppf([0.01, 0.99])), float(value.sf(limits[0]))
    if not (low < limits[1] and above > 0.01 and low <= high):
        raise ValueError(f"{name} is {belief.text}, but {rule}")
    return replace(belief, bulk=(low, high))


def _from_frozen(name: str, frozen: Any) -> Belief:
    kind = frozen.dist.name.replace("reciprocal", "loguniform").replace("erlang", "gamma")
    if kind not in _SUPPORTED:
        raise ValueError(
            f"{name} is a {kind} distribution, but it must be one of {checks.listed(_SUPPORTED)}"
        )
    shapes = frozen.dist.shapes.split(", ") if frozen.dist.shapes else []
    given = dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    shape = [checks.positive(f"{name}'s {key}", given[key]) for key in shapes]
    scale = checks.positive(f"{name}'s scale", given.get("scale", 1))
    start = checks.number(f"{name}'s loc", given.get("loc", 0))
    if kind == "uniform" and 0 <= start < math.inf:
        return Belief(f"uniform({start:g} to {start + scale:g})", start, start + scale, power=1.0)
    if start != 0:
        raise ValueError(
            f"{name} has loc = {start:g}, but its distribution must start at 0. "
            "SciPy takes the argument after the shape as loc: write scale="
        )
    if kind == "loguniform":
        if shape[0] >= shape[1]:
            raise ValueError(
                f"{name} runs from {shape[0]:g} to {shape[1]:g}, but its ends must rise"
            )
        return log_uniform(shape[0] * scale, shape[1] * scale)
    if kind == "lognorm":
        if shape[0] > _WIDEST_SIGMA:
            raise ValueError(
                f"{name}'s s is {shape[0]:g}, but it must be at most {_WIDEST_SIGMA:g}: it is the "
                "standard deviation of a logarithm"
            )
        return known(scale) if shape[0] < 1e-100 else lognormal(scale, shape[0])
    if kind == "invgamma":
        text = f"inverse gamma({shape[0]:g}, scale {scale:g})"
        return Belief(text, power=-shape[0], inverse_decay=scale)
    power = shape[0] if shape else 1.0
    power, scale = (power / 2, scale * 2) if kind == "chi2" else (power, scale)
    return Belief(f"gamma({power:g}, rate {1 / scale:g})", power=power, decay=1 / scale)
