"""The inverse-gamma prior that meets two statements about a mode (Berger and Sun, section 1.4).

Each statement is a function of `a` and log `b` that is zero when it holds, and rises with `b`.
"""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from bnprel import checks
from bnprel.checks import Floats
from bnprel.competing.tables import ShapePrior

Statement: TypeAlias = Callable[[float, float], float]
_WEAKEST, _STRONGEST = 1e-3, 1e9
_LOG_B_RANGE = 700.0


def by_scale_moments(shape: ShapePrior, mean: float, sd: float) -> tuple[float, float]:
    from scipy import special

    shapes, weights = shape.nodes()
    if shape.least == 0:
        raise ValueError(
            f"a scale has no moments when its shape, {shape.description}, may be near 0. "
            "Bound the shape's prior away from 0, or use from_scale_quantiles"
        )

    def moment(power: int, log_target: float) -> Statement:
        def gap(a: float, log_b: float) -> float:
            orders = power / shapes
            # Gamma(a - order) / Gamma(a), in a form that keeps its digits when a is large.
            log_ratios = special.betaln(a - orders, orders) - special.gammaln(orders)
            terms = np.log(weights) + orders * log_b + log_ratios
            return float(np.logaddexp.reduce(terms)) - log_target

        return gap

    first, second = moment(1, np.log(mean)), moment(2, 2 * np.log(np.hypot(mean, sd)))
    return _solve(first, second, 2 / shape.least, shape, f"a mean of {mean:g} and an sd of {sd:g}")


def by_scale_quantiles(shape: ShapePrior, quantiles: object) -> tuple[float, float]:
    from scipy import special

    def below(a: float, log_ratios: Floats) -> Floats:
        # For a tiny ratio the series' first term is exact, and does not underflow.
        series = np.exp(a * np.minimum(log_ratios, -40) - special.gammaln(a + 1))
        whole = special.gammaincc(a, np.exp(np.clip(log_ratios, -40, 700)))
        return np.where(log_ratios < -40, 1 - series, whole)

    return _by_quantiles(shape, quantiles, below)


def by_life_quantiles(shape: ShapePrior, quantiles: object) -> tuple[float, float]:
    return _by_quantiles(shape, quantiles, lambda a, logs: -np.expm1(-a * np.logaddexp(0, -logs)))


def _by_quantiles(
    shape: ShapePrior, quantiles: object, below: Callable[[float, Floats], Floats]
) -> tuple[float, float]:
    """`below(a, log(b / value**shape))` is the chance of falling below a value."""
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
        return lambda a, log_b: chance - float(weights @ below(a, log_b - shapes * np.log(value)))

    # With the upper quantile held, too wide a prior leaves too much below the lower one.
    lower, upper = (statement(*pair) for pair in pairs)
    return _solve(
        upper, lambda a, log_b: -lower(a, log_b), 0.0, shape, f"the quantiles {dict(quantiles)}"
    )


def _solve(
    held: Statement, too_wide: Statement, least_a: float, shape: ShapePrior, claim: str
) -> tuple[float, float]:
    """The weakest prior that meets both statements."""
    from scipy import optimize

    def log_b_for(a: float) -> float:
        if held(a, -1e7) * held(a, 1e7) >= 0:
            return np.nan
        return float(
            optimize.brentq(lambda log_b: held(a, log_b), -1e7, 1e7, xtol=1e-13, maxiter=500)
        )

    def width(log_excess: float) -> float:
        a = least_a + np.exp(log_excess)
        log_b = log_b_for(a)
        return np.nan if np.isnan(log_b) else too_wide(a, log_b)

    grid = np.linspace(np.log(_WEAKEST), np.log(_STRONGEST), 30)
    widths = np.array([width(point) for point in grid])
    crossings = np.flatnonzero(widths[:-1] * widths[1:] <= 0)
    if not len(crossings):
        if not np.any(widths < 0):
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
    low, high = grid[crossings[0] : crossings[0] + 2].tolist()
    a = least_a + float(np.exp(optimize.brentq(width, low, high, xtol=1e-13)))
    log_b = log_b_for(a)
    if abs(log_b) > _LOG_B_RANGE:
        raise ValueError(
            f"{claim} need b = e^{log_b:.0f}; use a time unit in which the ages are nearer 1"
        )
    return a, float(np.exp(log_b))
