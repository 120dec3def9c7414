"""The priors on the base, the concentration and the Weibull shape, checked."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from bnprel import checks
from bnprel.beta_stacy import describe_distribution
from bnprel.checks import Floats
from bnprel.io.saved import State

SHAPE_RANGE = (0.2, 50.0)
DEFAULT_CONCENTRATION = (2.0, 0.5)
_DEFAULT_SHAPE_MEDIAN, _DEFAULT_SHAPE_LOG_SD = 1.5, 0.75
_SHAPE_POINTS = 4097
_SHAPE_TAIL = 1e-15


@dataclass(frozen=True)
class Priors:
    base: tuple[float, float] | None
    """The inverse gamma's shape and scale; `None` if they are learned."""
    concentration: tuple[float, float] | float
    """A gamma prior's shape and rate, or the known value."""
    shapes: tuple[float, float]
    """The least and greatest Weibull shape, which are equal if it is known."""
    shape_description: str
    typical_life: float | None = None
    """Centres a learned base in place of the lumped data, as drawing from the prior requires."""

    def __post_init__(self) -> None:
        if self.base is not None:
            _within("the shape of base", self.base[0], 1e-6, 1e9)
            checks.positive("the scale of base", self.base[1])
        if isinstance(self.concentration, tuple):
            _within("the shape of concentration", self.concentration[0], 1e-6, 1e9)
            _within("the rate (1 / scale) of concentration", self.concentration[1], 1e-12, 1e12)
        elif not self.concentration > 0:
            raise ValueError(
                f"concentration is {self.concentration:g}, but it must be positive; "
                "inf means that no groups share"
            )
        for shape in self.shapes:
            _within("shape", shape, *SHAPE_RANGE)

    @property
    def known_shape(self) -> float | None:
        return self.shapes[0] if self.shapes[0] == self.shapes[1] else None

    @property
    def keeps_apart(self) -> bool:
        return self.concentration == np.inf

    def finite_moments(self, failures: Floats) -> checks.Flags:
        """Two rows: whether a life has a mean, and a variance, in groups with these failures.

        The longest tail is that of a group alone in its cluster, at the least shape.
        """
        orders = np.array([[1.0], [2.0]])
        if self.base is None:
            return 1 + failures * self.shapes[0] >= orders
        return (self.base[0] + failures) * self.shapes[0] > orders

    def facts(self) -> dict[str, str]:
        subject = "the MTBF" if self.known_shape == 1 else "scale**shape"
        base = "learned" if self.base is None else "invgamma({:g}, scale={:g})".format(*self.base)
        if isinstance(self.concentration, tuple):
            concentration = f"gamma({self.concentration[0]:g}, scale={1 / self.concentration[1]:g})"
        else:
            concentration = f"{self.concentration:g}{' (no sharing)' * self.keeps_apart}"
        facts = {"base": f"{base}, for {subject}", "concentration": concentration}
        return facts if self.known_shape == 1 else facts | {"shape": self.shape_description}

    def state(self) -> State:
        return asdict(self) | ({"concentration": None} if self.keeps_apart else {})

    @classmethod
    def from_state(cls, state: State) -> Self:
        def pair(name: str) -> tuple[float, float]:
            first, second = map(float, state[name])
            return first, second

        known = math.inf if state["concentration"] is None else state["concentration"]
        return cls(
            None if state["base"] is None else pair("base"),
            pair("concentration") if isinstance(known, list | tuple) else float(known),
            pair("shapes"),
            str(state["shape_description"]),
            state["typical_life"] and checks.positive("typical_life", state["typical_life"]),
        )


def read_priors(base: object, concentration: object, shape: object) -> tuple[Priors, Floats]:
    """A fit's arguments as priors, and a learned shape's log density at even steps of its log."""
    sharing: tuple[float, float] | float = DEFAULT_CONCENTRATION
    if hasattr(concentration, "cdf"):
        gamma_shape, scale = _parameters("concentration", concentration, "gamma")
        sharing = gamma_shape, 1 / scale
    elif concentration is not None:
        sharing = checks.number("concentration", concentration)
    known_base = None if base is None else _parameters("base", base, "invgamma")
    if shape is None or hasattr(shape, "cdf"):
        shapes, log_density, description = _shape_prior(shape)
        return Priors(known_base, sharing, shapes, description), log_density
    known = checks.number("shape", shape)
    return Priors(known_base, sharing, (known, known), f"{known:g}"), np.empty(0)


def _within(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise ValueError(f"{name} is {value:g}, but it must lie between {least:g} and {most:g}")


def _parameters(name: str, prior: Any, family: str) -> tuple[float, float]:
    """The shape and scale of a frozen distribution, which must be of this family."""
    expected = f"a frozen scipy.stats.{family}(shape, scale=...)"
    if not hasattr(prior, "dist"):
        raise checks.wrong_type(name, expected, prior)
    if prior.dist.name != family:
        raise ValueError(f"{name} is a {prior.dist.name} distribution, but it must be {expected}")
    given = dict(zip(("a", "loc", "scale"), prior.args, strict=False)) | prior.kwds
    if location := checks.number(f"the loc of {name}", given.get("loc", 0)):
        raise ValueError(
            f"{name} has loc={location:g}, but it must be 0. Did you mean scale={location:g}?"
        )
    return (
        checks.positive(f"the shape of {name}", given["a"]),
        checks.positive(f"the scale of {name}", given.get("scale", 1)),
    )


def _shape_prior(prior: Any) -> tuple[tuple[float, float], Floats, str]:
    least, most = SHAPE_RANGE
    if prior is None:
        logs = np.linspace(np.log(least), np.log(most), _SHAPE_POINTS)
        log_density = -0.5 * ((logs - np.log(_DEFAULT_SHAPE_MEDIAN)) / _DEFAULT_SHAPE_LOG_SD) ** 2
        name = f"lognorm({_DEFAULT_SHAPE_LOG_SD:g}, scale={_DEFAULT_SHAPE_MEDIAN:g})"
    else:
        if not (hasattr(prior, "dist") and hasattr(prior.dist, "logpdf")):
            expected = "a number, None, or a frozen continuous scipy.stats distribution"
            raise checks.wrong_type("shape", expected, prior)
        for value in (*prior.args, *prior.kwds.values()):
            checks.number("each parameter of shape", value)
        name = describe_distribution(prior)
        with np.errstate(all="ignore"):
            inside = prior.cdf(most) - prior.cdf(least)
            low, high = float(prior.ppf(_SHAPE_TAIL)), float(prior.isf(_SHAPE_TAIL))
        if not inside >= 0.5:
            raise ValueError(
                f"shape is {name}, but most of it must lie between {least:g} and {most:g}"
            )
        least, most = max(least, low), min(most, high)
        logs = np.linspace(np.log(least), np.log(most), _SHAPE_POINTS)
        # At the very ends a density may be 0 or infinite.
        logs[[0, -1]] = (logs[[0, -1]] + logs[[1, -2]]) / 2
        with np.errstate(all="ignore"):
            log_density = np.nan_to_num(prior.logpdf(np.exp(logs)) + logs, neginf=-1e6, posinf=0)
    return (least, most), log_density, f"{name}, from {least:.3g} to {most:.3g}"
