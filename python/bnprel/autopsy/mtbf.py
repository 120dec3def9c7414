"""A gamma prior on exponential rates, from two quantiles of the mean life."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bnprel import checks
from bnprel.checks import Floats
from bnprel.parts import Parts
from bnprel.structure import Structure

_SHAPES = (0.4, 1e6)
_AGES = 40
_VALUES = 4_000_000


def rate_prior(
    low: float,
    high: float,
    probabilities: ArrayLike,
    structure: Structure | None,
    types: Mapping[str, str] | None,
) -> Any:
    from scipy import optimize, stats

    low, high = checks.positive("low", low), checks.positive("high", high)
    if high <= low:
        raise ValueError(f"high is {high:g}, but it must be above low, which is {low:g}")
    chances = checks.floats("probabilities", probabilities)
    if chances.shape != (2,) or not 0.001 <= chances[0] < chances[1] <= 0.999:
        raise ValueError(
            f"probabilities is {chances.tolist()}, but it must be two rising numbers from 0.001 to "
            "0.999"
        )
    if structure is None and types is not None:
        raise ValueError("types is given, but there is no structure")

    def of_one_part(shape: float) -> Floats:
        return np.asarray(1 / stats.gamma.isf(chances, shape))

    quantiles = of_one_part if structure is None else _of_system(Parts(structure, types), chances)

    # The prior's scale moves both quantiles alike, so their ratio settles its shape.
    def excess(log_shape: float) -> float:
        ends = quantiles(np.exp(log_shape))
        return float(np.log(np.log(ends[1] / ends[0]) / (np.log(high) - np.log(low))))

    widest, narrowest = np.log(_SHAPES)
    if not excess(narrowest) < 0 < excess(widest):
        raise ValueError(
            f"low and high are {low:g} and {high:g}, which no gamma prior with a shape from "
            f"{_SHAPES[0]:g} to {_SHAPES[1]:g} can match"
        )
    shape = float(
        np.exp(optimize.brentq(excess, widest, narrowest, xtol=1e-9 if structure is None else 1e-5))
    )
    return stats.gamma(shape, scale=float(quantiles(shape)[0]) / low)


def _of_system(parts: Parts, chances: Floats) -> Callable[[float], Floats]:
    """Quantiles of the system's mean life under standard gamma rates, by quasi-Monte Carlo."""
    from scipy import special, stats

    power = int(np.clip(np.log2(_VALUES / (_AGES * len(parts.type_of))), 9, 15))
    points = stats.qmc.Sobol(len(parts.types), scramble=False).random_base2(power)
    # Every coordinate is a shuffle of one even grid.
    grid, ranks = (np.arange(2**power) + 0.5) / 2**power, (points * 2**power).astype(np.intp)

    @functools.cache
    def quantiles(shape: float) -> Floats:
        rates = special.gammaincinv(shape, grid)[ranks]
        # The trapezoid rule on log age converges geometrically for sums of exponentials.
        first = np.log(1e-4 / (len(parts.type_of) * rates.max(axis=1)))
        logs, step = np.linspace(first, np.log(20 / rates.min(axis=1)), _AGES, retstep=True)
        ages = np.exp(logs)
        by_type = {kind: np.exp(-ages * rates[:, rank]) for kind, rank in parts.types.items()}
        working = parts.structure.reliability({p: by_type[k] for p, k in parts.type_of.items()})
        means = step * ((working * ages).sum(axis=0) + ages[0] / np.expm1(step))
        return np.asarray(np.quantile(means, chances, method="hazen"))

    return quantiles
