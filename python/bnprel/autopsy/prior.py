"""The prior on one type of part's life distribution."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

from numpy.typing import ArrayLike

from bnprel import checks
from bnprel.autopsy.beliefs import Belief, as_belief, known, log_uniform, lognormal
from bnprel.autopsy.mtbf import rate_prior
from bnprel.autopsy.tally import Tally
from bnprel.structure import Structure

_DEFAULT_SHAPES = {
    "exponential": known(1.0),
    "gamma": log_uniform(0.3, 50),
    "weibull": log_uniform(0.4, 10),
    "lognormal": log_uniform(0.1, 2.5),
}
RATE_SIGMA = 1.5
_CONFLICT = 1000
"""A prior whose scales all lie this many times from the data is probably a slip."""
_RATES, _SHAPES, _PRECISIONS = (1e-150, 1e150), (0.01, 1000.0), (1e-8, 1e15)


class MixtureOfDirichlet:
    """A life distribution that lies near a parametric family, without having to belong to it.

    Each of `rate`, `shape` and `precision` is a number if it is known, or else a frozen
    `scipy.stats` gamma, inverse gamma, lognormal, uniform or log-uniform distribution.

    Parameters
    ----------
    family
        `"exponential"`, `"gamma"`, `"weibull"` or `"lognormal"`.
    rate
        One over the family's scale. The default is wide, and centred on the data.
    shape
        For a lognormal, the standard deviation of the log life. The default is wide.
    precision
        The number of tested units that the family's form is worth; `inf` is the parametric model.

    Examples
    --------
    >>> MixtureOfDirichlet("weibull", shape=2, precision=10)
    <MixtureOfDirichlet: weibull, rate from the data, shape 2, precision 10>
    """

    __slots__ = ("_family", "_given", "_precision", "_rate", "_shape")

    def __init__(
        self,
        family: Literal["exponential", "gamma", "weibull", "lognormal"] = "exponential",
        *,
        rate: Any = None,
        shape: Any = None,
        precision: Any = 1.0,
    ) -> None:
        self._family = checks.choice("family", family, _DEFAULT_SHAPES)
        if family == "exponential" and shape is not None:
            raise ValueError("shape is given, but an exponential has none; choose another family")
        self._given = rate, shape, precision
        self._rate = None if rate is None else as_belief("rate", rate, _RATES)
        self._shape = (
            _DEFAULT_SHAPES[family] if shape is None else as_belief("shape", shape, _SHAPES)
        )
        parametric = isinstance(precision, float) and precision == math.inf
        self._precision = (
            known(math.inf) if parametric else as_belief("precision", precision, _PRECISIONS)
        )

    @classmethod
    def from_mtbf(
        cls,
        low: float,
        high: float,
        *,
        probabilities: ArrayLike = (0.1, 0.9),
        structure: Structure | None = None,
        types: Mapping[str, str] | None = None,
        precision: Any = 1.0,
    ) -> Self:
        """An exponential family, with the gamma prior on its rate that puts two quantiles of the
        mean life at `low` and `high`.

        With a `structure` they are those of the system, when every type of part has this prior.

        >>> prior = MixtureOfDirichlet.from_mtbf(1000, 3000)
        >>> (1 / prior.rate.ppf([0.9, 0.1])).round(3)
        array([1000., 3000.])
        """
        return cls(rate=rate_prior(low, high, probabilities, structure, types), precision=precision)

    @property
    def family(self) -> str:
        return self._family

    @property
    def rate(self) -> Any:
        return self._given[0]

    @property
    def shape(self) -> Any:
        return self._given[1]

    @property
    def precision(self) -> Any:
        return self._given[2]

    def __repr__(self) -> str:
        rate = "from the data" if self._rate is None else self._rate.text
        return f"<MixtureOfDirichlet: {_text(self._family, rate, self._shape, self._precision)}>"

    def _settled(
        self, name: str, typical_life: float | None, units_per_failure: float
    ) -> "Settled":
        rate = self._rate
        if rate is None and typical_life is not None:
            # The time on test for each failure is an exponential's scale. With wear-out the scale
            # may be as short as the records' mean age, so a family with a shape spans the two.
            half = 0.0 if self._family == "exponential" else math.log(units_per_failure) / 2
            rate = lognormal(math.exp(half) / typical_life, math.hypot(RATE_SIGMA, half))
        if rate is None:
            raise ValueError(
                f"there is no data to set the time scale, so {name!r} needs a prior with a rate"
            )
        return Settled(self._family, rate, self._shape, self._precision, typical_life or 1.0)


def _text(family: str, rate: str, shape: Belief, precision: Belief) -> str:
    shaped = "" if family == "exponential" else f", shape {shape.text}"
    return f"{family}, rate {rate}{shaped}, precision {precision.text}"


@dataclass(frozen=True)
class Settled:
    """A prior whose defaults have been filled in."""

    family: str
    rate: Belief
    shape: Belief
    precision: Belief
    typical_life: float
    is_default: bool = False
    """Whether its family is an exponential that the user did not choose."""
    is_blame_in_doubt: bool = False
    """Whether that family decides the cause of many failures, whose ages contradict it."""

    @property
    def text(self) -> str:
        return _text(self.family, self.rate.text, self.shape, self.precision)

    @property
    def is_parametric(self) -> bool:
        return self.precision.low == math.inf

    @property
    def unknowns(self) -> list[str]:
        return [name for name in ("rate", "shape", "precision") if not getattr(self, name).is_known]

    def for_core(self) -> tuple[str, list[float], list[float], list[float]]:
        return (
            self.family,
            self.rate.for_core(1 / self.typical_life, _RATES),
            self.shape.for_core(1.0, _SHAPES),
            self.precision.for_core(10.0, _PRECISIONS),
        )

    def conflict(self, name: str, tally: Tally) -> str | None:
        """A warning, if the prior on the rate is nowhere near the ages in the records."""
        if tally.typical_life is None:
            return None
        slowest = max(self.rate.low, self.rate.bulk[0])
        fastest = min(self.rate.high, self.rate.bulk[1])
        # A gamma's mean life is its scale times its shape.
        stretch = min(self.shape.high, _SHAPES[1]) if self.family == "gamma" else 1.0
        age = tally.typical_life / tally.units_per_failure
        short = tally.alive + tally.timed and slowest * age > _CONFLICT * stretch
        long = tally.dead and fastest * tally.typical_life < 1 / _CONFLICT
        if not (short or long):
            return None
        return (
            f"the prior on {name!r} has rate {self.rate.text}, which means lives far "
            f"{'shorter' if short else 'longer'} than its records, whose mean age is {age:.3g}. "
            "The rate is one over the scale, in the data's time unit; SciPy's gamma takes scale=, "
            "which is one over its own rate"
        )

    def moment_orders(self, failures: float) -> tuple[float, float]:
        """The orders from which the posterior moments of the scale, and of a life, are infinite,
        when at least so many distinct lives are known to have ended."""
        if self.family == "lognormal":
            scale = math.inf if failures else self.rate.order_at_zero
            return scale, scale if self.shape.high < math.inf else 0.0
        # Each failure's likelihood vanishes like rate**shape.
        scale = self.rate.order_at_zero + failures * self.shape.low
        if self.family == "gamma" and failures < 2:
            scale = min(scale, self.shape.order_at_infinity)
        return scale, 0.0 if self.family == "weibull" and self.shape.low == 0 else scale
