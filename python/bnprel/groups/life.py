"""The life distribution of one group's units, from the posterior of its rate."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnprel import checks
from bnprel.checks import Floats
from bnprel.groups.guard import no_guard, widened
from bnprel.groups.mixture import GammaMixture
from bnprel.groups.priors import SHAPE_RANGE
from bnprel.groups.solution import Solution
from bnprel.groups.weibulls import Weibulls, exp, survival
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.chains import Diagnostics, mixing_doubts
from bnprel.posterior.drawn import HazardPosterior
from bnprel.posterior.estimate import Estimate, from_rows, summarise
from bnprel.posterior.questions import at_each

_EDGE = 1.02
_MOST_AT_AN_EDGE = 0.05


class GroupLife(HazardPosterior):
    """The cumulative hazard is rate * age**shape.

    An exact fit has a known shape, so every answer moves one way with the rate, and its limits
    follow from the mixture's. Other fits answer from their draws.
    """

    def __init__(self, solution: Solution, group: int | None) -> None:
        self._solution, self._group, self._runner = solution, group, solution.runner
        self._curves = solution.curves
        self._known_limits: dict[float, Floats] = {}

    @property
    def method(self) -> str:
        return self._solution.method

    @property
    def log_evidence(self) -> float | None:
        """The log density of all the groups' data under the prior; `None` for a sampled fit."""
        return self._solution.log_evidence

    @property
    def _from_chains(self) -> bool:
        return self.method == "gibbs"

    @cached_property
    def _diagnostics(self) -> Diagnostics | None:
        return self._solution.diagnostics

    @property
    def _draw_count(self) -> int:
        return self._solution.plan.chains * self._solution.plan.draws

    @cached_property
    def _mixture(self) -> GammaMixture | None:
        return self._solution.mixture(self._group)

    @cached_property
    def _log_rates(self) -> Floats:
        return self._solution.log_rates(self._group)

    def _log_limits(self, mixture: GammaMixture, level: float) -> Floats:
        if level not in self._known_limits:
            self._known_limits[level] = mixture.log_limits(level)
        return self._known_limits[level]

    def _guard(self, level: float, guard: bool) -> tuple[Weibulls, Floats]:
        """`Solution.guard` for this one group."""
        if self._group is None or not guard:
            return no_guard(1)
        return self._solution.guard(level, range(self._group, self._group + 1))

    def _cumulative_hazards(self, ages: Floats) -> Floats:
        return exp(self._curves.log_doses(ages) + self._log_rates)

    def _hazard_rates(self, ages: Floats) -> Floats:
        return exp(self._curves.log_hazard_factors(ages) + self._log_rates)

    def _lives(self, draws: NDArray[np.intp], hazards: Floats) -> Floats:
        shapes = np.broadcast_to(self._curves.shapes, self._draw_count)
        return Weibulls(self._reach(), shapes[draws]).ages_at(hazards, self._log_rates[draws])

    def _areas(self, up_to: float) -> Floats:
        return self._curves.areas(up_to, self._log_rates)

    def _mean_curve(self, ages: Floats) -> Floats:
        if self._mixture is None:
            return super()._mean_curve(ages)
        return self._mixture.survival(self._curves.log_doses(ages)[:, 0])

    def _reliability(self, ages: Floats, level: float, given: float, guard: bool) -> Floats:
        curves, log_rates = self._guard(level, guard)
        own = survival(curves.log_doses(ages, given) + log_rates)
        return widened(self._pooled_reliability(ages, level, given), own)

    def _pooled_reliability(self, ages: Floats, level: float, given: float) -> Floats:
        if self._mixture is None:
            return self._in_blocks(
                ages,
                lambda at: summarise(
                    survival(self._curves.log_doses(at, given) + self._log_rates), level
                ),
            )
        doses = self._curves.log_doses(ages, given)[:, 0]
        limits = survival(self._log_limits(self._mixture, level)[:, None] + doses)
        return np.vstack([self._mixture.survival(doses, spread=True), limits])

    def _pooled_hazard(self, ages: Floats, level: float) -> Floats:
        if self._mixture is None:
            rows = self._in_blocks(ages, lambda at: summarise(self._hazard_rates(at), level))
            if self._solution.priors.shapes[0] < 1:
                rows[:2, ages == 0] = np.inf
            return rows
        median, upper, lower = self._log_limits(self._mixture, level)
        logs = np.array([*self._mixture.log_moments(), median, lower, upper])
        return exp(logs[:, None] + self._curves.log_hazard_factors(ages)[:, 0])

    def hazard(self, t: ArrayLike, *, level: float = 0.95, guard: bool = True) -> Estimate:
        """The rate of failure among the units that have reached each age."""
        ages, level = checks.ages("t", t), checks.level(level)
        curves, log_rates = self._guard(level, checks.switch("guard", guard))

        def band(at: Floats) -> Floats:
            own = exp(curves.log_hazard_factors(at) + log_rates[::-1])
            return widened(self._pooled_hazard(at, level), own)

        return from_rows(at_each(ages, band), level)

    def _life(self, fractions: Floats, level: float, guard: bool) -> Floats:
        curves, log_rates = self._guard(level, guard)
        own = curves.ages_at(-np.log1p(-fractions)[:, None], log_rates)
        return widened(self._pooled_life(fractions, level), own)

    def _pooled_life(self, fractions: Floats, level: float) -> Floats:
        shape = self._solution.priors.known_shape
        if shape is None:
            return super()._life(fractions, level, False)
        with np.errstate(over="ignore"):
            multiples = (-np.log1p(-fractions)) ** (1 / shape) / math.gamma(1 + 1 / shape)
            whole = self._solution.mean_life(self._group, level)[:, None]
            return np.where(whole < np.inf, np.nan_to_num(whole) * multiples, np.inf)

    def _life_moments(self, fraction: float, sampled: Floats) -> Floats:
        return np.where(self._solution.finite_moments(self._group), sampled, np.inf)

    def _mean_life(self, up_to: float, level: float, guard: bool) -> tuple[Floats, str | None]:
        curves, own = self._guard(level, guard)
        if up_to == np.inf:
            exists = self._solution.finite_moments(self._group)[0]
            doubt = "the prior's tail is so long that the mean life is infinite; use its median"
            rows = self._solution.mean_life(self._group, level)
            return widened(rows, curves.mean_lives(own[:, 0])), None if exists else doubt
        rows = summarise(self._areas(up_to), level)
        if self._mixture is not None:
            rows[0] = self._area_under_mean_curve(up_to)
            rows[2:] = self._curves.areas(up_to, self._log_limits(self._mixture, level))
        return widened(rows, curves.areas(up_to, own[:, 0])), None

    def _area_under_mean_curve(self, up_to: float) -> float:
        """By Gauss's rule in log age, on pieces within which the curve is smooth."""
        end = math.log(up_to)
        start = min(end, math.log(max(self._ppf(np.array([0.5]))[0], 1e-300))) - 20
        cuts = np.linspace(
            start, end, 1 + math.ceil((end - start) * max(self._curves.shapes[0], 1) / 2)
        )
        nodes, weights = np.polynomial.legendre.leggauss(10)
        half = (cuts[1] - cuts[0]) / 2
        ages = np.exp(cuts[:-1, None] + half * (1 + nodes))
        heights = ages * self._mean_curve(ages.ravel())[0].reshape(ages.shape)
        return min(float(math.exp(start) + (heights @ (half * weights)).sum()), up_to)

    def _new_lives(self, size: int, rng: "np.random.Generator") -> Floats:
        if self._mixture is None:
            return super()._new_lives(size, rng)
        log_rates = self._mixture.draw_log_rates(size, rng)
        return self._curves.ages_at(rng.standard_exponential(size), log_rates)

    def _draw_curves(self, ages: Floats, size: int, seed: bytes) -> Floats:
        if self._mixture is None:
            return super()._draw_curves(ages, size, seed)
        log_rates = self._mixture.draw_log_rates(size, np.random.default_rng(int.from_bytes(seed)))
        return survival(log_rates[:, None] + self._curves.log_doses(ages)[:, 0])

    def _plot_ages(self) -> tuple[Floats, bool]:
        # The mean curve's last hundredths are a long tail, which would squeeze all the rest.
        return np.linspace(0, min(super()._plot_ages()[0][-1], self.ppf(0.97)), 300), False

    def _reach(self) -> float:
        return self._solution.fleet.unit

    def _oldest_age(self) -> float:
        lives = self._observed()
        return 0.0 if lives is None else float(lives.time.max(initial=0.0))

    def _observed(self) -> Lifetimes | None:
        return None if self._group is None else self._solution.fleet.lifetimes(self._group)

    def _time_in_service(self) -> float | None:
        """The exposure of a group with a constant rate, whose failures are then a Poisson count."""
        if self._group is None or self._solution.priors.known_shape != 1:
            return None
        return float(self._solution.fleet.exposure[self._group]) * self._solution.fleet.unit

    def _doubts(self) -> list[str]:
        doubts = mixing_doubts(self._diagnostics) + self._solution.doubts
        if not self._solution.fleet.failures.any():
            doubts.append(
                "no group has a failure, so the data bound lives only from below; estimates and "
                "upper limits rest on the prior"
            )
        if self._solution.priors.known_shape is None:
            for edge in SHAPE_RANGE:
                if (
                    np.mean(np.abs(np.log(self._curves.shapes / edge)) < math.log(_EDGE))
                    > _MOST_AT_AN_EDGE
                ):
                    doubts.append(f"the shape presses against its limit of {edge:g}")
        return doubts
