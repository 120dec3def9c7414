"""The inverse-gamma prior that meets two statements about a mode (Berger and Sun, section 1.4)."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bnprel import checks
from bnprel.checks import Floats
from bnprel.competing.tables import ShapePrior

_WEAKEST, _STRONGEST = 1e-3, 1e9
_LOG_B_RANGE = 700.0
_TINY_LOG = -40.0
"""Below this log, the first term of the incomplete gamma series is exact, and cannot underflow."""


class Statement(NamedTuple):
    gap: Callable[[float, float], float]
    """Of `a` and log `b`. It is zero when the statement holds, and rises with `b`."""
    log_bs: Callable[[float], Floats]
    """Given `a`, the log `b` that would meet it if the shape were known to be each of its nodes."""

    def log_b(self, a: float) -> float:
        from scipy import optimize

        each = self.log_bs(a)
        if len(each) == 1:
            return float(each[0])
        low, high = each.min() - 1, each.max() + 1
        if not self.gap(a, low) < 0 < self.gap(a, high):
            return np.nan
        return float(optimize.brentq(partial(self.gap, a), low, high, xtol=1e-13, maxiter=500))


def by_scale_moments(shape: ShapePrior, mean: float, sd: float) -> tuple[float, float]:
    from scipy import special

    shapes, weights = shape.nodes()
    if shape.least == 0:
        raise ValueError(
            f"a scale has no moments when its shape, {shape.description}, may be near 0. "
            "Bound the shape's prior away from 0, or use from_scale_quantiles"
        )

    def moment(power: int, log_target: float) -> Statement:
        orders = power / shapes

        def log_ratios(a: float) -> Floats:
            # Gamma(a - order) / Gamma(a), in a form that keeps its digits when a is large.
            return special.betaln(a - orders, orders) - special.gammaln(orders)

        def gap(a: float, log_b: float) -> float:
            terms = np.log(weights) + orders * log_b + log_ratios(a)
            return float(np.logaddexp.reduce(terms)) - log_target

        return Statement(gap, lambda a: (log_target - log_ratios(a)) / orders)

    first, second = moment(1, np.log(mean)), moment(2, 2 * np.log(np.hypot(mean, sd)))
    return _solve(
        first, second.gap, 2 / shape.least, shape, f"a mean of {mean:g} and an sd of {sd:g}"
    )


def by_scale_quantiles(shape: ShapePrior, quantiles: object) -> tuple[float, float]:
    from scipy import special

    def below(a: float, log_ratios: Floats) -> Floats:
        series = np.exp(a * np.minimum(log_ratios, _TINY_LOG) - special.gammaln(a + 1))
        whole = special.gammaincc(a, np.exp(np.clip(log_ratios, _TINY_LOG, 700)))
        return np.where(log_ratios < _TINY_LOG, 1 - series, whole)

    def log_ratio(a: float, chance: float) -> float:
        series = (np.log1p(-chance) + special.gammaln(a + 1)) / a
        return float(series if series < _TINY_LOG else np.log(special.gammainccinv(a, chance)))

    return _by_quantiles(shape, quantiles, below, log_ratio)


def by_life_quantiles(shape: ShapePrior, quantiles: object) -> tuple[float, float]:
    def below(a: float, log_ratios: Floats) -> Floats:
        return -np.expm1(-a * np.logaddexp(0, -log_ratios))

    def log_ratio(a: float, chance: float) -> float:
        hazard = -np.log1p(-chance) / a
        return float(-hazard - np.log(-np.expm1(-hazard)))

    return _by_quantiles(shape, quantiles, below, log_ratio)


def _by_quantiles(
    shape: ShapePrior,
    quantiles: object,
    below: Callable[[float, Floats], Floats],
    log_ratio: Callable[[float, float], float],
) -> tuple[float, float]:
    """`below(a, log(b / value**shape))` is the chance of falling below a value, and `log_ratio`
    its inverse."""
    if not isinstance(quantiles, Mapping):
        raise checks.wrong_type("quantiles", "a dict such as {0.1: 500, 0.9: 4000}", quantiles)
    pairs = sorted(
        (checks.number("each key of quantiles", p), checks.positive("each value of quantiles", x))
        for p, x in quantiles.items()
    )
    if len(pairs) != 2 or not (0 < pairs[0][0] < pairs[1][0] < 1 and pairs[0][1] < pairs[1][1]):
        raise ValueError(
            f"quantiles is {dict(quantiles)}, but it must map two chances between 0 and 1 to "
            "values that rise with them"
        )
    shapes, weights = shape.nodes()

    def statement(chance: float, value: float) -> Statement:
        log_powers = shapes * np.log(value)
        return Statement(
            lambda a, log_b: chance - float(weights @ below(a, log_b - log_powers)),
            lambda a: log_powers + log_ratio(a, chance),
        )

    # With the upper quantile held, too wide a prior leaves too much below the lower one.
    lower, upper = (statement(*pair) for pair in pairs)
    claim = f"the quantiles {dict(quantiles)}"
    return _solve(upper, lambda a, log_b: -lower.gap(a, log_b), 0.0, shape, claim)


def _solve(
    held: Statement,
    too_wide: Callable[[float, float], float],
    least_a: float,
    shape: ShapePrior,
    claim: str,
) -> tuple[float, float]:
    """The weakest prior that meets both statements."""
    from scipy import optimize

    @cache
    def width(log_excess: float) -> float:
        a = least_a + np.exp(log_excess)
        log_b = held.log_b(a)
        return np.nan if np.isnan(log_b) else too_wide(a, log_b)

    grid = np.linspace(np.log(_WEAKEST), np.log(_STRONGEST), 30).tolist()
    span = next((ends for ends in pairwise(grid) if width(ends[0]) * width(ends[1]) <= 0), None)
    if span is None:
        if not any(width(point) < 0 for point in grid):
            cause = "even a certain rate leaves more spread than that. Widen the statement"
            cause += (
                ""
                if shape.table is None
                else ", narrow the shape's prior, or use a time unit in which the ages are nearer 1"
            )
        else:
            cause = (
                "that is more spread than this family has. Narrow the statement, or use quantiles"
            )
        raise ValueError(f"no prior with shape {shape.description} has {claim}: {cause}")
    a = least_a + float(np.exp(optimize.brentq(width, *span, xtol=1e-13)))
    log_b = held.log_b(a)
    if abs(log_b) > _LOG_B_RANGE:
        raise ValueError(
            f"{claim} need b = e^{log_b:.0f}; use a time unit in which the ages are nearer 1"
        )
    return a, float(np.exp(log_b))
