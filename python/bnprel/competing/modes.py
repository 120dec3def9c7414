"""Failure modes and their priors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from bnprel import checks
from bnprel._core import competing as core
from bnprel.competing import elicit, tables
from bnprel.competing.tables import Baseline, ShapePrior
from bnprel.io.saved import State

DEFAULT_FAILURES = 0.5
DEFAULT_EXPOSURE = 0.01
"""The default prior is half a failure in a hundredth of the data's exposure per failure."""


@dataclass(frozen=True, eq=False)
class ModePrior:
    """All that a fit needs of a mode."""

    name: str | None
    shape: ShapePrior
    baseline: Baseline | None
    a: float | None
    b: float | None
    default_failures: float = DEFAULT_FAILURES
    """Stands for `a` if that is not given."""

    def __post_init__(self) -> None:
        if self.name is not None and (not isinstance(self.name, str) or not self.name.strip()):
            raise checks.wrong_type("name", "text that is not blank", self.name)
        if (self.a is None) != (self.b is None):
            raise ValueError(f"a is {self.a} and b is {self.b}, but give both or neither")
        if self.a is not None:
            checks.positive("b", self.b)
            if not 1e-3 <= checks.number("a", self.a) <= 1e12:
                raise ValueError(f"a is {self.a:g}, but it must lie between 0.001 and 1e12")

    @property
    def prior_failures(self) -> float:
        return self.default_failures if self.a is None else float(self.a)

    @property
    def least_growth(self) -> float:
        """The least power of age as which the cumulative hazard may grow."""
        return self.shape.least if self.baseline is None else self.baseline.growth

    def for_core(self, reference: float, failures: float) -> core.Mode:
        baseline = None if self.baseline is None else (self.baseline.start, self.baseline.table)
        exposure = DEFAULT_EXPOSURE / max(failures, 1) if self.b is None else float(self.b)
        prior = (self.prior_failures, exposure, self.b is not None)
        return core.Mode(
            self.shape.least, self.shape.table, self.shape.tilt, baseline, prior, reference
        )

    def __str__(self) -> str:
        form = (
            f"baseline {self.baseline.description}"
            if self.baseline
            else f"shape {self.shape.description}"
        )
        return f"{form}; " + ("default rate" if self.a is None else f"a {self.a:g}, b {self.b:g}")

    def state(self) -> State:
        baseline = self.baseline and [
            self.baseline.start,
            self.baseline.table,
            self.baseline.description,
        ]
        shape = [self.shape.least, self.shape.table, self.shape.description]
        a, b = (None if value is None else float(value) for value in (self.a, self.b))
        rate = {"a": a, "b": b, "default_failures": self.default_failures}
        return {"name": self.name, "shape_prior": shape, "baseline": baseline, **rate}

    @classmethod
    def from_state(cls, state: State) -> Self:
        baseline = state["baseline"] and Baseline(*state["baseline"])
        failures = checks.positive("default_failures", state.get("default_failures", 0.5))
        shape = ShapePrior(*state["shape_prior"])
        return cls(state["name"], shape, baseline, state["a"], state["b"], failures)


class Mode:
    """What the two kinds of mode share."""

    _prior: ModePrior
    _elicit: Callable[[ShapePrior], tuple[float, float]] | None = None

    @property
    def name(self) -> str | None:
        return self._prior.name

    @property
    def a(self) -> float | None:
        return self._prior.a

    @property
    def b(self) -> float | None:
        return self._prior.b

    def _with_shape(self, shape: float) -> ModePrior:
        """The prior if the shape were known. An elicited one is elicited afresh."""
        known = tables.shape_prior(shape)
        a, b = (self.a, self.b) if self._elicit is None else self._elicit(known)
        return replace(self._prior, shape=known, a=a, b=b)

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({'' if self.name is None else f'{self.name}: '}{self._prior})"
        )


class WeibullMode(Mode):
    """A failure mode with R(t) = exp(-(t / scale) ** shape).

    Parameters
    ----------
    shape
        A known number, a frozen `scipy.stats` prior, or `None` for the default prior.
    a, b
        `scale ** shape` is InverseGamma(a, b), in the data's unit of time. Without them the prior
        is weak, and the same in any unit.
    name
        How causes and results refer to the mode; by default "mode 1", "mode 2" and so on.

    The `from_` constructors find `a` and `b` from other statements. Given no shape, they leave that
    to `method="type2"`, which does it afresh at each shape that it tries.

    Examples
    --------
    >>> WeibullMode(2, a=1.9, b=10_575_000, name="wear")
    WeibullMode(wear: shape 2; a 1.9, b 1.0575e+07)
    """

    def __init__(
        self,
        shape: Any = None,
        *,
        a: float | None = None,
        b: float | None = None,
        name: str | None = None,
    ) -> None:
        self._prior = ModePrior(name, tables.shape_prior(shape), None, a, b)
        self._shape = shape

    @property
    def shape(self) -> Any:
        """As it was given: a number, a prior, or `None`."""
        return self._shape

    @classmethod
    def _elicited(
        cls, shape: Any, solve: Callable[[ShapePrior], tuple[float, float]], name: str | None
    ) -> Self:
        prior = tables.shape_prior(shape)
        a, b = (None, None) if shape is None else solve(prior)
        mode = cls(prior, a=a, b=b, name=name)
        mode._shape, mode._elicit = shape, solve
        return mode

    @classmethod
    def from_scale_moments(
        cls, shape: Any, mean: float, sd: float, *, name: str | None = None
    ) -> Self:
        """The prior under which the scale has this mean and standard deviation.

        >>> WeibullMode.from_scale_moments(0.5, mean=1000, sd=600)
        WeibullMode(shape 0.5; a 15.5537, b 444.134)
        """
        mean, sd = checks.positive("mean", mean), checks.positive("sd", sd)
        return cls._elicited(shape, partial(elicit.by_scale_moments, mean=mean, sd=sd), name)

    @classmethod
    def from_scale_quantiles(
        cls, shape: Any, quantiles: Mapping[float, float], *, name: str | None = None
    ) -> Self:
        """The prior under which the scale has two quantiles, such as `{0.1: 500, 0.9: 4000}`."""
        return cls._elicited(shape, partial(elicit.by_scale_quantiles, quantiles=quantiles), name)

    @classmethod
    def from_life_quantiles(
        cls, shape: Any, quantiles: Mapping[float, float], *, name: str | None = None
    ) -> Self:
        """The prior under which a new unit's life, from this mode alone, has two quantiles."""
        return cls._elicited(shape, partial(elicit.by_life_quantiles, quantiles=quantiles), name)


class HazardMode(Mode):
    """A failure mode with R(t) = exp(-H(t) / scale), for a known cumulative hazard H.

    H is that of `baseline`, a frozen `scipy.stats` distribution. With `stats.pareto(1, scale=100)`,
    lives are Pareto from age 100 with index 1 / scale. The scale is InverseGamma(a, b), or has a
    weak prior without them.
    """

    def __init__(
        self,
        baseline: Any,
        *,
        a: float | None = None,
        b: float | None = None,
        name: str | None = None,
    ) -> None:
        self._prior = ModePrior(name, tables.shape_prior(1.0), tables.baseline(baseline), a, b)
