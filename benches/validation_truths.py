"""Known life distributions, and the tests that are simulated on them."""

from collections.abc import Callable
from dataclasses import dataclass

import bnprel as br
import numpy as np
from bnprel.checks import Floats
from numpy.typing import ArrayLike
from scipy import special

B_LIFE = 0.1
SHARES = np.array([0.1, 0.5, 0.9])
"""Reliability is judged at the ages by which these shares of a test's failures are expected."""
_AGES = np.geomspace(1e-24, 1e4, 60_000)


class Life:
    """A life distribution, given by its cumulative hazard."""

    def __init__(self, cumulative_hazard: Callable[[Floats], Floats]) -> None:
        self.cumulative_hazard = cumulative_hazard
        with np.errstate(divide="ignore"):
            totals = cumulative_hazard(_AGES)
        usable = (totals > 1e-12) & (totals < 30)
        self._logs = np.log(totals[usable]), np.log(_AGES[usable])

    def sf(self, ages: Floats) -> Floats:
        return np.exp(-self.cumulative_hazard(ages))

    def ppf(self, fractions: ArrayLike) -> Floats:
        totals = -np.log1p(-np.asarray(fractions, dtype=float))
        return np.asarray(np.exp(np.interp(np.log(totals), *self._logs)))

    def rvs(self, size: int, rng: np.random.Generator) -> Floats:
        return self.ppf(rng.random(size))


def weibulls(*modes: tuple[float, float]) -> Life:
    """The first to strike of some modes, each a shape and a scale."""
    return Life(lambda t: np.sum([(t / scale) ** shape for shape, scale in modes], axis=0))


@dataclass(frozen=True)
class Design:
    """A test that stops at the age by which `failures` are expected."""

    failures: int
    censored: float

    @property
    def units(self) -> int:
        return round(self.failures / (1 - self.censored))

    def end(self, life: Life) -> float:
        return float(life.ppf(self.failures / self.units))

    def ages(self, life: Life) -> Floats:
        return life.ppf(SHARES * self.failures / self.units)


def stopped(lives: Floats, end: float) -> br.Lifetimes:
    """The failures before `end`, and one row for all the survivors."""
    failures = np.sort(lives[lives < end])
    counts = np.append(np.ones(len(failures)), len(lives) - len(failures))
    ages = np.append(failures, end)[counts > 0]
    return br.Lifetimes(ages, failed=ages < end, count=counts[counts > 0])


DESIGNS = [Design(failures, censored) for failures in (5, 30, 300) for censored in (0.1, 0.95)]
LIVES = {
    "constant": weibulls((1, 1)),
    "Weibull 0.5": weibulls((0.5, 1)),
    "Weibull 3": weibulls((3, 1)),
    "Weibull 8": weibulls((8, 1)),
    "bathtub": weibulls((0.5, 10), (4, 1)),
    "chance and wear": weibulls((1, 20), (5, 1)),
    # A tenth of the units fail in about the first hundredth of a mean life.
    "sharp burn-in": Life(lambda t: t - 0.1 * np.expm1(-t / 0.005)),
    "lognormal": Life(lambda t: -special.log_ndtr(-np.log(t))),
    # A fifth of the units wear out at a tenth of the age of the rest.
    "weak batch": Life(
        lambda t: -np.logaddexp(np.log(0.2) - (t / 0.1) ** 3, np.log(0.8) - t**3),
    ),
}
