"""Densities: of the reliability at one age, and of a life at age 0."""

from collections.abc import Callable

import numpy as np

from bnprel.checks import Floats

_LEAST_FOR_PDF = 1e-200
"""Near the smallest floats SciPy's beta pdf raises OverflowError. Elsewhere it beats its log."""


def mixture_of_betas(shapes: Floats, values: Floats) -> Floats:
    """The mean of the beta densities with each row's shapes."""
    from scipy import stats

    # A shape of 0 is a reliability of exactly 0 or 1, which has no density between them.
    works, fails = shapes[(shapes > 1e-300).all(axis=1)].T

    def densities(r: float) -> Floats:
        if r > _LEAST_FOR_PDF:
            return np.asarray(stats.beta.pdf(r, works, fails))
        return np.asarray(np.exp(stats.beta.logpdf(r, works, fails)))

    with np.errstate(over="ignore"):
        return np.array([(densities(r) / len(shapes)).sum() for r in values])


def smoothed(age: float, hazards: Floats, values: Floats) -> Floats:
    """A kernel estimate from draws of -log R, on the log-odds scale, with Silverman's width."""
    inside = hazards[(hazards > 0) & (hazards < np.inf)]
    odds = -inside - np.log(-np.expm1(-inside))
    low, high = np.quantile(odds, [0.25, 0.75]) if len(odds) else (0.0, 0.0)
    if high - low < 1e-12:
        raise ValueError(f"t is {age:g}, where the reliability is certain and so has no density")
    width = 0.9 * min(odds.std(), (high - low) / 1.34) * len(odds) ** -0.2
    at = np.log(values) - np.log1p(-values)
    sums = np.array([np.exp(-0.5 * np.minimum(abs(x - odds) / width, 40) ** 2).sum() for x in at])
    return np.asarray(sums / (len(hazards) * width * np.sqrt(2 * np.pi) * values * (1 - values)))


def slope_at_zero(curve: Callable[[Floats], Floats], scale: float) -> float:
    """The limit of F(t) / t. Near 0 a cdf is a sum of powers of t, of which the least decides."""
    ages = scale * np.array([1e-150, 1e-100, 1e-50])
    first, second, third = curve(ages)[1] / ages
    if first > second * (1 + 1e-9):
        return np.inf
    # What the next power still adds falls geometrically, so Aitken's rule removes it.
    near, far = second - first, third - second
    limit = first - near * (near / (far - near)) if far > near > 1e-9 * first else first
    return float(limit) if limit > 1e-6 * first else 0.0
