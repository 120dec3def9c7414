"""Curves whose cumulative hazard is rate * (age / unit)**shape."""

import math
from functools import cached_property

import numpy as np

from bnprel.checks import Floats


class Weibulls:
    """One shape for all rates, or one for each. Rates run along the last axis, as logs."""

    def __init__(self, unit: float, shapes: Floats) -> None:
        self._unit, self._log_unit, self.shapes = unit, math.log(unit), shapes

    @cached_property
    def _log_gammas(self) -> Floats:
        return np.array([math.lgamma(1 + 1 / shape) for shape in self.shapes.tolist()])

    def log_doses(self, ages: Floats, given: float = 0.0) -> Floats:
        """ln(age**shape - given**shape), with a row for each age and a column for each shape."""
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(ages)[:, None]
            doses = self.shapes * (logs - self._log_unit)
            if given > 0:
                doses += np.log(-np.expm1(self.shapes * (math.log(given) - logs)))
        return np.where(ages[:, None] > given, doses, -np.inf)

    def log_hazard_factors(self, ages: Floats) -> Floats:
        """ln(hazard / rate), laid out in the same way."""
        with np.errstate(divide="ignore", invalid="ignore"):
            growth = (self.shapes - 1) * (np.log(ages)[:, None] - self._log_unit)
        return np.asarray(
            np.where(self.shapes == 1, 0, growth) + np.log(self.shapes) - self._log_unit
        )

    def ages_at(self, hazards: Floats, log_rates: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return exp(self._log_unit + (np.log(hazards) - log_rates) / self.shapes)

    def mean_lives(self, log_rates: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(self._unit * np.exp(self._log_gammas - log_rates / self.shapes))

    def areas(self, up_to: float, log_rates: Floats) -> Floats:
        from scipy.special import gammainc, hyp1f1

        hazards, power = exp(self.log_doses(np.array([up_to]))[0] + log_rates), 1 / self.shapes
        early = up_to * hyp1f1(power, 1 + power, -np.minimum(hazards, 1))
        late = self.mean_lives(log_rates) * gammainc(power, np.maximum(hazards, 1))
        return np.asarray(np.where(hazards < 1, early, late))


def exp(logs: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp(logs)


def survival(log_hazards: Floats) -> Floats:
    return np.exp(-exp(log_hazards))
