"""Importance weights with a smoothed tail, and the sign that they cannot be trusted.

The method is Pareto smoothed importance sampling, of Vehtari, Simpson, Gelman, Yao and Gabry.
"""

import math

import numpy as np

from bnprel.checks import Floats

MOST_TAIL_SHAPE = 0.7
_PRIOR_DRAWS, _PRIOR_SHAPE = 10, 0.5


def smoothed(ratios: Floats) -> tuple[Floats, Floats]:
    """Each row as weights that add up to 1, and the shape k of its tail."""
    weights = ratios / ratios.max(axis=1, keepdims=True)
    draws = weights.shape[1]
    size = math.ceil(min(draws / 5, 3 * math.sqrt(draws)))
    rows = np.arange(len(weights))[:, None]
    largest = np.argpartition(weights, -size - 1, axis=1)[:, -size - 1 :]
    largest = largest[rows, np.argsort(weights[rows, largest], axis=1)]
    threshold, tail = weights[rows, largest[:, :1]], largest[:, 1:]
    excess = weights[rows, tail] - threshold
    # Weights that barely differ have no tail to fit, and need none, unless a few hold it all.
    fitted = excess[:, _quartile(size)] > 1e-12 * threshold[:, 0] + 1e-200
    shapes = np.where(threshold[:, 0] < 0.1, np.inf, 0.0)
    shapes[fitted], scale = _fit_pareto(excess[fitted])
    shape, beyond = shapes[fitted, None], 1 - (np.arange(size) + 0.5) / size
    with np.errstate(over="ignore"):
        quantiles = scale[:, None] * np.expm1(-shape * np.log(beyond)) / shape
    weights[rows[fitted], tail[fitted]] = np.minimum(threshold[fitted] + quantiles, 1.0)
    return weights / weights.sum(axis=1, keepdims=True), shapes


def _quartile(size: int) -> int:
    return max(int(size / 4 + 0.5) - 1, 0)


def _fit_pareto(excess: Floats) -> tuple[Floats, Floats]:
    """The shape and scale for each sorted row, by Zhang and Stephens's average over a grid."""
    size = excess.shape[1]
    points = 30 + math.isqrt(size)
    steps = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    slopes = 1 / excess[:, -1:] + steps / (3 * excess[:, _quartile(size), None])
    shapes = np.log1p(-slopes[..., None] * excess[:, None]).mean(axis=-1)
    profile = size * (np.log(-slopes / shapes) - shapes - 1)
    belief = np.exp(profile - profile.max(axis=1, keepdims=True))
    slope = (slopes * belief).sum(axis=1) / belief.sum(axis=1)
    shape = np.log1p(-slope[:, None] * excess).mean(axis=1)
    return (size * shape + _PRIOR_DRAWS * _PRIOR_SHAPE) / (size + _PRIOR_DRAWS), -shape / slope
