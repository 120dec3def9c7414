"""The prior on a hazard."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from bnprel import checks

_KNOWN_SHAPE = 1e15
"""A gamma distribution of this shape is a known number, to within 3e-8."""
_INDICES = (0.01, 0.95)


@dataclass(frozen=True)
class GammaProcess:
    """A prior on how the hazard grows away from its lowest point.

    Over a span of ages, the hazard changes by a Gamma(`intensity` * span, `scale`) amount.

    Parameters
    ----------
    intensity
        Roughly, the number of sizeable changes in the hazard for each unit of age.
    scale
        Roughly, the size of the largest changes, in failures for each unit of time.
    floor
        A constant that is added to the hazard: a frozen `scipy.stats.gamma`, or a known number.
        Without one, the hazard is 0 at the change point.
    index
        From 0.01 to 0.95, for a generalised gamma process. It has the same mean and more small
        jumps, so its curves are smoother.

    Examples
    --------
    >>> GammaProcess(0.002, 1e-4, floor=5e-5, index=0.5)
    GammaProcess(intensity=0.002, scale=0.0001, floor=5e-05, index=0.5)
    """

    intensity: float
    scale: float
    _: KW_ONLY
    floor: Any = None
    index: float = 0.0

    def __post_init__(self) -> None:
        index = checks.number("index", self.index)
        if index != 0 and not _INDICES[0] <= index <= _INDICES[1]:
            raise ValueError(
                f"index is {index:g}, but it must be 0 or lie between {_INDICES[0]} and "
                f"{_INDICES[1]}"
            )
        object.__setattr__(self, "index", index)
        for name in ("intensity", "scale"):
            object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        gamma_floor(self.floor)


def family(prior: Any) -> str | None:
    """The name of a frozen scipy distribution."""
    return getattr(getattr(prior, "dist", None), "name", None)


def gamma_floor(floor: Any) -> tuple[float, float] | None:
    """The shape and scale of a floor's prior."""
    if floor is None:
        return None
    if family(floor) is None:
        if hasattr(floor, "cdf"):
            raise checks.wrong_type("floor", "a frozen scipy.stats.gamma, or a number", floor)
        if checks.number("floor", floor) == 0:
            return None
        return _KNOWN_SHAPE, checks.positive("floor", floor) / _KNOWN_SHAPE
    if family(floor) not in ("gamma", "expon", "erlang"):
        raise ValueError(f"floor is a {family(floor)} distribution, but it must be a gamma")
    with np.errstate(all="ignore"):
        mean, variance = floor.mean(), floor.var()
    mean = checks.positive("the mean of floor", mean)
    if (start := floor.support()[0]) != 0:
        raise ValueError(f"floor has loc={start:g}, but it must start at 0; pass scale= by name")
    scale = checks.positive("the variance of floor", variance) / mean
    # Rounding must not decide whether a moment exists, which turns on a whole shape.
    return float(np.format_float_scientific(mean / scale, 13)), scale


def describe_floor(floor: tuple[float, float] | None) -> str:
    if floor is None:
        return "no floor"
    if floor[0] == _KNOWN_SHAPE:
        return f"floor {floor[0] * floor[1]:.4g}"
    return f"floor Gamma({floor[0]:.4g}, scale {floor[1]:.4g})"
