"""Known hazards, and lives simulated from them, for the hazard benchmarks and tests."""

from collections.abc import Callable
from dataclasses import dataclass

import bnprel as br
import numpy as np
from bnprel.checks import Floats


@dataclass(frozen=True)
class Case:
    shape: str
    rate: Callable[[Floats], Floats]
    end: float
    """The age at which the test stops."""

    def age_at(self, cumulative_hazards: Floats) -> Floats:
        """No later than the end of the test."""
        ages = self.end * np.linspace(0, 1, 40_001) ** 5
        gains = self.rate((ages[1:] + ages[:-1]) / 2) * np.diff(ages)
        return np.interp(cumulative_hazards, np.concatenate([[0], np.cumsum(gains)]), ages)

    def simulate(self, units: int, seed: int, factors: Floats | float = 1.0) -> br.Lifetimes:
        times = self.age_at(np.random.default_rng(seed).standard_exponential(units) / factors)
        return br.Lifetimes(times, failed=times < self.end)

    def middles(self, count: int = 200) -> Floats:
        return (np.arange(count) + 0.5) * self.end / count


def weibull(shape: float, end: float) -> Case:
    name = "constant" if shape == 1 else "increasing" if shape > 1 else "decreasing"
    return Case(name, lambda t: shape * t ** (shape - 1), end)


CASES = {
    "paper 1": Case("bathtub", lambda t: np.exp(np.select([t <= 0.5, t <= 3], [0, -1], -2 / 3)), 4),
    "paper 2": Case(
        "bathtub", lambda t: np.exp(np.select([t <= 1, t <= 5], [-2.5 * t, -2.5], 0.7 * t - 6)), 8
    ),
    "constant": weibull(1, 2),
    "Weibull 3": weibull(3, 1.3),
    "Weibull 0.4": weibull(0.4, 5),
}
