"""The joint posterior of all the groups, as each method leaves it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from bnprel import checks
from bnprel._core import groups as core
from bnprel.checks import Floats
from bnprel.groups.doubts import about_base, about_shape
from bnprel.groups.fleet import Fleet
from bnprel.groups.guard import no_guard, own_log_rates, own_tail
from bnprel.groups.mixture import GammaMixture
from bnprel.groups.priors import SHAPE_RANGE, Priors
from bnprel.groups.weibulls import Weibulls
from bnprel.io.saved import State
from bnprel.posterior.chains import ChainPlan, Diagnostics, diagnose
from bnprel.posterior.estimate import FIELDS, summarise
from bnprel.running import Runner

_VALUES_AT_ONCE = 1_000_000


class Shared(NamedTuple):
    """The draws of what belongs to no one group."""

    clusters: Floats
    concentration: Floats
    base_shape: Floats
    log_base_scale: Floats
    shape: Floats
    new_log_rate: Floats


class Centre(NamedTuple):
    """The base and shape at the posterior's centre, and each group's exposure at that shape."""

    base_shape: float
    base_scale: float
    shape: float
    exposure: Floats


class Solution(ABC):
    """Rates are in the fleet's unit of time, and lives in the user's. Group `None` is a new one."""

    method: ClassVar[str]
    centre: Centre

    def __init__(self, fleet: Fleet, priors: Priors, plan: ChainPlan, runner: Runner) -> None:
        self.fleet, self.priors, self.plan, self.runner = fleet, priors, plan, runner
        self.size = len(fleet.names)

    @property
    @abstractmethod
    def draws(self) -> core.Draws: ...

    @abstractmethod
    def mean_life(self, group: int | None, level: float) -> Floats:
        """An entry for each field of an estimate."""

    @abstractmethod
    def mean_lives(self, level: float) -> Floats:
        """The same, with a column for each group."""

    @abstractmethod
    def chances_below(self, mean_life: float) -> Floats: ...

    @abstractmethod
    def count_probabilities(self) -> Floats: ...

    @abstractmethod
    def similarity(self, groups: list[int]) -> Floats: ...

    @abstractmethod
    def _own_state(self) -> State: ...

    def mixture(self, group: int | None) -> GammaMixture | None:
        return None

    def concentration(self, level: float) -> Floats:
        return summarise(self.shared.concentration, level)

    @property
    def log_evidence(self) -> float | None:
        return None

    @property
    def diagnostics(self) -> Diagnostics | None:
        return None

    @cached_property
    def doubts(self) -> list[str]:
        return about_base(self) + about_shape(self)

    @cached_property
    def shared(self) -> Shared:
        return Shared(*self.draws.shared().reshape(-1, len(Shared._fields)).T.copy())

    def log_rates(self, group: int | None) -> Floats:
        return self.shared.new_log_rate if group is None else self.draws.log_rates(group, group)

    def finite_moments(self, group: int | None) -> checks.Flags:
        failures = np.array([0.0 if group is None else self.fleet.failures[group]])
        return self.priors.finite_moments(failures)[:, 0]

    def _spread(self, life_moments: Floats, finite: checks.Flags) -> Floats:
        """The mean and standard deviation, from the core's mean and mean square."""
        mean, square = life_moments
        with np.errstate(over="ignore", invalid="ignore"):
            sd = np.where(square < np.inf, np.sqrt(np.maximum(square - mean**2, 0)), np.inf)
            return np.where(finite, self.fleet.unit * np.stack([mean, sd]), np.inf)

    @cached_property
    def curves(self) -> Weibulls:
        """At the known shape, or else at each draw's."""
        known = self.priors.known_shape
        return Weibulls(self.fleet.unit, self.shared.shape if known is None else np.array([known]))

    def guard(self, level: float, groups: range) -> tuple[Weibulls, Floats]:
        """Some curves, and `own_log_rates` for them. A base that was given is taken at its word."""
        if self.priors.base is not None:
            return no_guard(len(groups))
        part = slice(groups.start, groups.stop)
        shapes, exposure = np.array([self.centre.shape]), self.centre.exposure[part, None]
        if self.priors.known_shape is None and self.fleet.lives is not None:
            tail = min(own_tail(level), 0.5)
            shapes = np.quantile(self.shared.shape, [tail, 0.5, 1 - tail])
            exposure = np.column_stack([self.fleet.exposure_at(shape, groups) for shape in shapes])
        rates = own_log_rates(self.fleet.failures[part], exposure, level)
        return Weibulls(self.fleet.unit, shapes), rates

    def mean_life_draws(self) -> Iterator[Floats]:
        """A row for each group, a few groups at a time."""
        count = len(self.shared.shape)
        step = 1 + _VALUES_AT_ONCE // count
        for first in range(0, self.size, step):
            log_rates = self.draws.log_rates(first, min(first + step, self.size) - 1)
            yield self.curves.mean_lives(log_rates.reshape(-1, count))

    def by_chain(self, draws: Floats) -> Floats:
        """From draws along the last axis to the shape (chains, draws, ...)."""
        return draws.T.reshape(self.plan.chains, self.plan.draws, *draws.shape[:-1])

    def shared_traces(self) -> dict[str, Floats]:
        shared = self.shared
        traces = {"new_group_mtbf": self.curves.mean_lives(shared.new_log_rate)}
        if not self.priors.keeps_apart:
            traces["clusters"] = shared.clusters
        if isinstance(self.priors.concentration, tuple):
            traces["concentration"] = shared.concentration
        if self.priors.base is None:
            traces["base_shape"] = shared.base_shape
            traces["log_base_scale"] = shared.log_base_scale + shared.shape * np.log(
                self.fleet.unit
            )
        if self.priors.known_shape is None:
            traces["shape"] = shared.shape
        return {name: self.by_chain(trace) for name, trace in traces.items()}

    def state(self) -> State:
        plan = {name: int(value) for name, value in asdict(self.plan).items()}
        common = {"fleet": self.fleet.state(), "priors": self.priors.state(), "plan": plan}
        return {"method": self.method, **common, **self._own_state()}


def core_model(
    fleet: Fleet,
    priors: Priors,
    shape: tuple[float, Floats] | tuple[Floats, float, tuple[float, float], Floats],
) -> core.Model:
    base: tuple[float, float, float] | float | None = None
    if priors.base is not None:
        base = priors.base[0], math.log(priors.base[1]), math.log(fleet.unit)
    elif priors.typical_life:
        base = math.log(priors.typical_life / fleet.unit)
    return core.Model(fleet.failures, shape, base, priors.concentration)


class ExactSolution(Solution):
    """Summed over all partitions. Independent draws are made only if a question needs them."""

    method = "exact"

    def __init__(
        self,
        fleet: Fleet,
        priors: Priors,
        plan: ChainPlan,
        runner: Runner,
        exposure: Floats,
        log_failure_ages: float,
        seed: bytes,
    ) -> None:
        super().__init__(fleet, priors, plan, runner)
        if priors.known_shape is None or len(seed) != 32:
            raise ValueError("an exact fit needs a known shape and a whole seed")
        self._shape, self._log_failure_ages, self._seed = priors.known_shape, log_failure_ages, seed
        with runner.task("Summing over partitions") as control:
            self._exact = core_model(fleet, priors, (self._shape, exposure)).solve(control)
        self.centre = Centre(*self._exact.centre())

    @cached_property
    def draws(self) -> core.Draws:
        self.plan.check_size(self.size)
        with self.runner.task("Drawing partitions") as control:
            return self._exact.draws(self.plan.chains * self.plan.draws, self._seed, control)

    def mixture(self, group: int | None) -> GammaMixture:
        return GammaMixture.from_rows(self._exact.mixture(group))

    def mean_life(self, group: int | None, level: float) -> Floats:
        limits = self.curves.mean_lives(self.mixture(group).log_limits(level))
        moments = np.array(self._exact.life_moments(group))
        return np.concatenate([self._spread(moments, self.finite_moments(group)), limits])

    def mean_lives(self, level: float) -> Floats:
        return np.column_stack([self.mean_life(group, level) for group in range(self.size)])

    def chances_below(self, mean_life: float) -> Floats:
        log_life = math.log(mean_life) - math.log(self.fleet.unit)
        log_rate = self._shape * (math.lgamma(1 + 1 / self._shape) - log_life)
        return np.array([self.mixture(g).chance_above(log_rate) for g in range(self.size)])

    def count_probabilities(self) -> Floats:
        return self._exact.count_probabilities()

    def similarity(self, groups: list[int]) -> Floats:
        return self._exact.similarity(groups)

    def concentration(self, level: float) -> Floats:
        rows, (mean, square) = super().concentration(level), self._exact.concentration_moments()
        rows[:2] = mean, math.sqrt(max(square - mean**2, 0))
        return rows

    @property
    def log_evidence(self) -> float:
        hazards = self.fleet.failures.sum() * (math.log(self._shape) - math.log(self.fleet.unit))
        ages = (self._shape - 1) * self._log_failure_ages
        return float(self._exact.log_evidence() + hazards + ages)

    def _own_state(self) -> State:
        return {
            "exposure": self.centre.exposure,
            "log_failure_ages": self._log_failure_ages,
            "seed": self._seed.hex(),
        }


class SampledSolution(Solution):
    """Drawn by Markov chains."""

    method = "gibbs"

    def __init__(
        self,
        fleet: Fleet,
        priors: Priors,
        plan: ChainPlan,
        runner: Runner,
        draws: core.Draws,
        life_moments: Floats,
        centre: Centre,
    ) -> None:
        super().__init__(fleet, priors, plan, runner)
        self._draws, self._life_moments, self.centre = draws, life_moments, centre
        finite = priors.finite_moments(np.append(fleet.failures, 0.0))
        self._mean_and_sd = self._spread(life_moments.reshape(self.size + 1, 2).T, finite)

    @property
    def draws(self) -> core.Draws:
        return self._draws

    @cached_property
    def _diagnostics(self) -> Diagnostics:
        found = [diagnose(self.shared_traces(), self.runner)]
        for block in self.mean_life_draws():
            found.append(diagnose({"mtbf": self.by_chain(block)}, self.runner))
        return Diagnostics(min(one.ess for one in found), max(one.r_hat for one in found))

    @property
    def diagnostics(self) -> Diagnostics:
        return self._diagnostics

    def mean_life(self, group: int | None, level: float) -> Floats:
        rows = summarise(self.curves.mean_lives(self.log_rates(group)), level)
        rows[:2] = self._mean_and_sd[:, self.size if group is None else group]
        return rows

    def mean_lives(self, level: float) -> Floats:
        rows = np.hstack([summarise(block, level) for block in self.mean_life_draws()])
        rows[: FIELDS.index("median")] = self._mean_and_sd[:, :-1]
        return rows

    def chances_below(self, mean_life: float) -> Floats:
        return np.concatenate(
            [(block < mean_life).mean(axis=1) for block in self.mean_life_draws()]
        )

    def count_probabilities(self) -> Floats:
        counts = self.shared.clusters.astype(np.intp) - 1
        return np.bincount(counts, minlength=self.size) / len(counts)

    def similarity(self, groups: list[int]) -> Floats:
        with self.runner.task("Comparing groups") as control:
            return self._draws.similarity(groups, control)

    def _own_state(self) -> State:
        labels, log_rates = self._draws.partitions()
        if len(labels) % 2:
            labels = np.append(labels, np.uint32(0))
        return {
            # The format holds only 64-bit floats, so each carries the bits of two labels.
            "labels": labels.astype("<u4", copy=False).view("<f8"),
            "log_rates": log_rates,
            "shared": self._draws.shared(),
            "life_moments": self._life_moments,
            "centre": list(self.centre),
        }


def restore(state: State) -> Solution:
    fleet, priors = Fleet.from_state(state["fleet"]), Priors.from_state(state["priors"])
    plan, size = ChainPlan(**state["plan"]), len(fleet.names)
    if checks.choice("method", state["method"], ["exact", "gibbs"]) == "exact":
        ages = checks.number("log_failure_ages", state["log_failure_ages"])
        seed = bytes.fromhex(state["seed"])
        return ExactSolution(fleet, priors, plan, Runner(), state["exposure"], ages, seed)
    count, centre = plan.chains * plan.draws, Centre(*state["centre"])
    labels = state["labels"].astype("<f8", copy=False).view("<u4").astype(np.uint32, copy=False)
    draws = core.Draws(size, labels[: count * size], state["log_rates"], state["shared"])
    if not (
        state["shared"].size == count * len(Shared._fields)
        and (state["life_moments"] >= 0).all()
        and checks.ages("exposure", centre.exposure).shape == (size,)
        and SHAPE_RANGE[0] / 2 < centre.shape < 2 * SHAPE_RANGE[1]
        and all(checks.positive("the base", value) for value in centre[:2])
    ):
        raise ValueError("its draws are damaged")
    return SampledSolution(fleet, priors, plan, Runner(), draws, state["life_moments"], centre)
