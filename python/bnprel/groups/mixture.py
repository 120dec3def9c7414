"""The exact posterior of one failure rate: a mixture of gamma distributions."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bnprel._core import groups as core
from bnprel.checks import Floats

_VALUES_AT_ONCE = 50_000


@dataclass(frozen=True)
class GammaMixture:
    """In each part, the rate is Gamma(shape, 1) / exposure."""

    weights: Floats
    shapes: Floats
    log_exposures: Floats

    @classmethod
    def from_rows(cls, flat: Floats) -> Self:
        weights, shapes, exposures = flat.reshape(-1, 3).T
        return cls(weights / weights.sum(), shapes.copy(), np.log(exposures))

    def log_moments(self) -> Floats:
        """The logs of the rate's mean and standard deviation."""
        least = self.log_exposures.min()
        means = self.shapes * np.exp(least - self.log_exposures)
        mean = self.weights @ means
        relative = self.weights @ ((means / mean) ** 2 / self.shapes + (means / mean - 1) ** 2)
        return np.asarray(np.log(mean) - least + np.array([0, np.log(relative) / 2]))

    def survival(self, log_doses: Floats, *, spread: bool = False) -> Floats:
        """Two rows: the mean of exp(-rate * dose), and its complement or else its spread."""
        rows = np.empty((2, len(log_doses)))
        step = 1 + _VALUES_AT_ONCE // len(self.weights)
        for first in range(0, len(log_doses), step):
            ratios = log_doses[first : first + step, None] - self.log_exposures
            growth = np.maximum(ratios, 0) + np.log1p(np.exp(-np.abs(ratios)))
            logs = -self.shapes * growth
            working, failed = self._average(np.exp(logs)), self._average(-np.expm1(logs))
            rows[:, first : first + step] = np.where(failed < 0.5, 1 - failed, working), failed
            if spread:
                # E R**2 / (E R)**2 = (1 + x**2 / (1 + 2 x))**shape, with x = dose / exposure.
                x = np.exp(np.minimum(ratios, 300))
                gain = self.shapes * (np.log1p(x * x / (1 + 2 * x)) + np.clip(ratios - 300, 0, 1e4))
                within = np.exp(2 * logs + gain) * -np.expm1(-gain)
                between = np.where(
                    failed[:, None] < 0.5,
                    np.expm1(logs) + failed[:, None],
                    np.exp(logs) - working[:, None],
                )
                rows[1, first : first + step] = np.sqrt(self._average(within + between**2))
        return rows

    def _average(self, values: Floats) -> Floats:
        # Unlike a matrix product, this rounds a row the same way whatever rows come with it.
        return np.asarray(np.minimum((values * self.weights).sum(axis=-1), 1.0))

    def chance_above(self, log_rate: float) -> float:
        return core.Mixture(self.weights, self.shapes, self.log_exposures).chance_above(log_rate)

    def log_limits(self, level: float) -> Floats:
        """The log rate's median, upper limit and lower limit: the order of a life's estimate."""
        mixture = core.Mixture(self.weights, self.shapes, self.log_exposures)
        return np.array(mixture.log_limits((1 - level) / 2))

    def draw_log_rates(self, size: int, rng: "np.random.Generator") -> Floats:
        parts = rng.choice(len(self.weights), size, p=self.weights)
        shapes = self.shapes[parts]
        # A gamma draw of tiny shape underflows, but its log need not.
        logs = np.log(rng.standard_gamma(shapes + 1)) - rng.standard_exponential(size) / shapes
        return np.asarray(logs - self.log_exposures[parts])
