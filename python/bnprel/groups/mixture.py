"""The exact posterior of one failure rate: a mixture of gamma distributions."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from bnprel.checks import Floats

_VALUES_AT_ONCE = 50_000
_LOST_SHARE = 1e-8
"""The share of a tail's probability that may be left out when its quantile is sought."""
_UNDERFLOW = -700.0
_MOST_STEPS = 200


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

    def tail(self, log_rate: float, *, upper: bool) -> float:
        """The probability of a rate above this one, or below it."""
        from scipy.special import gammainc, gammaincc, gammaln

        logs = np.minimum(log_rate + self.log_exposures, -_UNDERFLOW)
        tails = (gammaincc if upper else gammainc)(self.shapes, np.exp(logs))
        if (tiny := logs < _UNDERFLOW).any():
            below = self.shapes[tiny] * logs[tiny] - gammaln(self.shapes[tiny] + 1)
            tails[tiny] = -np.expm1(below) if upper else np.exp(below)
        return float(self._average(tails))

    def log_limits(self, level: float) -> Floats:
        """The log rate's median, upper limit and lower limit: the order of a life's estimate."""
        tail = (1 - level) / 2
        order = np.argsort(self.weights)
        kept = order[np.cumsum(self.weights[order]) > _LOST_SHARE * tail]
        main = GammaMixture(self.weights[kept], self.shapes[kept], self.log_exposures[kept])
        median = main._solve(0.5, upper=False)
        upper, lower = main._solve(tail, upper=True), main._solve(tail, upper=False)
        return np.array([median, max(upper, median), min(lower, median)])

    def _solve(self, chance: float, *, upper: bool) -> float:
        """By Halley's method on the normal score, which is nearly linear in the log rate."""
        from scipy.special import gammainccinv, gammaincinv, gammaln, ndtri

        if len(self.weights) == 1:
            quantile = (gammainccinv if upper else gammaincinv)(self.shapes[0], chance)
            if quantile > 1e-300:
                return float(np.log(quantile) - self.log_exposures[0])
        sign, centres = -1.0 if upper else 1.0, np.log(self.shapes) - self.log_exposures
        middle = float(self.weights @ centres)
        reach = math.sqrt(self.weights @ (1 / self.shapes + (centres - middle) ** 2))
        wanted, log_gammas = sign * float(ndtri(chance)), gammaln(self.shapes)
        low, high, at = -np.inf, np.inf, middle + wanted * reach
        narrowest = min(reach, self.shapes.max() ** -0.5)
        for _ in range(_MOST_STEPS):
            score = sign * ndtri(self.tail(at, upper=upper))
            low, high = (at, high) if score < wanted else (low, at)
            logs = np.minimum(at + self.log_exposures, -_UNDERFLOW)
            expected = np.exp(logs)
            densities = self.weights * np.exp(self.shapes * logs - expected - log_gammas)
            with np.errstate(all="ignore"):
                density = densities.sum()
                step = (wanted - score) * np.exp(-(score**2) / 2) / math.sqrt(math.tau) / density
                bend = step * (densities @ (self.shapes - expected)) / density
                bend += score * (wanted - score)
            if abs(bend) < 1:
                step /= 1 + bend / 2
            # The error is then about the cube of what is left.
            if abs(bend) < 1e-3 and abs(wanted - score) < 1e-3 and abs(step) < 1e-3 * narrowest:
                return float(at + step)
            if abs(wanted - score) < 1e-5 and abs(step) < 1e-5 * reach:
                return float(at + step)
            if abs(step) < reach and low < at + step < high:
                at += step
            elif high - low == np.inf:
                at, reach = at + math.copysign(reach, wanted - score), 2 * reach
            elif low < (low + high) / 2 < high:
                at = (low + high) / 2
            else:
                break
        return float(at)

    def draw_log_rates(self, size: int, rng: "np.random.Generator") -> Floats:
        parts = rng.choice(len(self.weights), size, p=self.weights)
        shapes = self.shapes[parts]
        # A gamma draw of tiny shape underflows, but its log need not.
        logs = np.log(rng.standard_gamma(shapes + 1)) - rng.standard_exponential(size) / shapes
        return np.asarray(logs - self.log_exposures[parts])
