"""The fit of a whole fleet, and that of one group in it."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from bnprel import checks
from bnprel.checks import Floats
from bnprel.groups import report
from bnprel.groups.doubts import about_estimates, about_pooling
from bnprel.groups.guard import widened
from bnprel.groups.life import GroupLife
from bnprel.groups.solution import Solution, restore
from bnprel.io.saved import State
from bnprel.posterior.answers import Answers
from bnprel.posterior.base import Posterior
from bnprel.posterior.estimate import Estimate, Quantity, from_rows, summarise
from bnprel.posterior.section import Picture
from bnprel.posterior.summary import Description, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PAIRS = 200_000_000


class GroupFit(GroupLife, model="group"):
    """The posterior of one group, in the light of all the others."""

    _group: int

    @property
    def _name(self) -> str:
        return self._solution.fleet.names[self._group]

    def _traces(self) -> dict[str, Floats]:
        solution = self._solution
        own = solution.by_chain(solution.curves.mean_lives(self._log_rates))
        return {"mtbf": own, **solution.shared_traces()}

    def _totals(self) -> tuple[int, int]:
        fleet = self._solution.fleet
        return int(fleet.failures[self._group]), int(fleet.suspensions[self._group])

    def _doubts(self) -> list[str]:
        doubts = super()._doubts() + report.unexposed(self._solution, [self._group])
        own = from_rows(self._mean_life(np.inf, 0.95, True)[0][:, None], 0.95)
        return doubts + about_estimates(self._solution, [self._group], own)

    def _doubts_of_draws(self) -> list[str]:
        pooled, guarded = (self._mean_life(np.inf, 0.95, guard)[0] for guard in (False, True))
        return about_pooling(self._solution, self._group, pooled, guarded)

    def _describe(self) -> Description:
        return Description(
            f"Reliability of {self._name}", report.facts(self._solution, self._group)
        )

    def _state(self) -> State:
        return {"group": self._group, **self._solution.state()}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        solution = restore(state)
        return cls(solution, solution.fleet.position(state["group"]))


class GroupsFit(GroupLife, model="groups"):
    """The posterior of a fleet. Its own reliability and lives are those of a new group.

    `fit[name]` is one group's posterior. Arrays have an entry for each of `names`.
    """

    _member = "group"

    def __init__(self, solution: Solution, target: float | None = None) -> None:
        """`target` is the MTBF against which reports judge the groups, in place of the fleet's."""
        super().__init__(solution, None)
        self._target = target

    @property
    def names(self) -> tuple[str, ...]:
        return self._solution.fleet.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __getitem__(self, group: str | int) -> GroupFit:
        """One group's posterior, by its name or its position."""
        return GroupFit(self._solution, self._solution.fleet.position(group))._descended_from(self)

    @cached_property
    def _usual_mtbf(self) -> Floats:
        return self._solution.mean_lives(0.95)

    def _mtbf(self, level: float, guard: bool = True) -> Estimate:
        rows = self._usual_mtbf if level == 0.95 else self._solution.mean_lives(level)
        if guard:
            curves, log_rates = self._solution.guard(level, range(len(self.names)))
            rows = widened(rows, curves.mean_lives(log_rates))
        return from_rows(checks.frozen(rows), level)

    @cached_property
    def mtbf(self) -> Estimate:
        """Each group's mean life. For other limits, ask `fit[name].mean_life(level=...)`."""
        return self._mtbf(0.95)

    @property
    def mtbf_mle(self) -> Floats:
        """Each group's maximum likelihood estimate from its own data; `inf` with no failures."""
        failures, centre = self._solution.fleet.failures, self._solution.centre
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            scales = np.where(failures > 0, centre.exposure / failures, np.inf) ** (
                1 / centre.shape
            )
            return self._solution.fleet.unit * scales * math.gamma(1 + 1 / centre.shape)

    @property
    def mtbf_baseline(self) -> Floats:
        """Each group's posterior mean from its own data and the base, with no sharing.

        A learned base or shape is held at the centre of its posterior.
        """
        fleet, centre = self._solution.fleet, self._solution.centre
        power = 1 / centre.shape
        log_ratios = [
            math.lgamma(shape - power) - math.lgamma(shape) if shape > power else math.inf
            for shape in (centre.base_shape + fleet.failures).tolist()
        ]
        logs = power * np.log(centre.base_scale + centre.exposure) + math.lgamma(1 + power)
        with np.errstate(over="ignore"):
            return np.asarray(fleet.unit * np.exp(logs + log_ratios))

    @property
    def shape(self) -> Estimate:
        """The Weibull shape that all groups have."""
        return self._shape(0.95)

    def _shape(self, level: float) -> Estimate:
        return from_rows(summarise(self._curves.shapes, level), level)

    @property
    def concentration(self) -> Estimate:
        """How readily a group stands apart: the Dirichlet process's precision."""
        return self._concentration(0.95)

    def _concentration(self, level: float) -> Estimate:
        known = self._solution.priors.concentration
        if isinstance(known, tuple):
            return from_rows(self._solution.concentration(level), level)
        return from_rows(np.array([known, 0, known, known, known]), level)

    @property
    def cluster_count_probabilities(self) -> Floats:
        """Entry k - 1 is the probability that the groups form k clusters."""
        return self._solution.count_probabilities()

    def _positions(self, groups: Iterable[str | int] | None) -> list[int]:
        if groups is None:
            return list(range(len(self.names)))
        if isinstance(groups, str) or not isinstance(groups, Iterable):
            raise checks.wrong_type("groups", "a list of names or positions", groups)
        return [self._solution.fleet.position(group) for group in groups]

    def similarity(self, groups: Iterable[str | int] | None = None) -> Floats:
        """For each pair of groups, or of those given, the probability of the same mean life."""
        positions = self._positions(groups)
        if len(positions) ** 2 > _MOST_PAIRS:
            raise ValueError(
                f"{len(positions):,} groups make over {_MOST_PAIRS:,} pairs; name fewer in groups="
            )
        return self._solution.similarity(positions).reshape(len(positions), len(positions))

    @cached_property
    def _cluster_ranks(self) -> NDArray[np.intp]:
        """Each group's cluster in the representative partition; 0 has the shortest life."""
        labels = np.arange(len(self.names))
        if not self._solution.priors.keeps_apart:
            with self._runner.task("Choosing a partition") as control:
                labels[:] = self._solution.draws.representative(control)
        labels = np.unique(labels, return_inverse=True)[1]
        lives = np.bincount(labels, self.mtbf.median) / np.bincount(labels)
        return np.argsort(np.argsort(lives, kind="stable"))[labels]

    def partition(self) -> list[list[str]]:
        """One division of the groups into clusters that stands for all, shortest life first."""
        clusters: list[list[str]] = [[] for _ in range(self._cluster_ranks.max() + 1)]
        for name, rank in zip(self.names, self._cluster_ranks.tolist(), strict=True):
            clusters[rank].append(name)
        return clusters

    def probability_worse(self, than: float | None = None) -> Floats:
        """For each group, the probability that its MTBF is below `than`, or else the fleet's.

        The fleet's is the harmonic mean of the groups' true MTBFs, weighted by their exposure.
        When all groups are alike none is worse, so these need not average to a half.
        """
        if than is not None:
            return self._solution.chances_below(checks.positive("than", than))
        with self._runner.task("Comparing with the fleet") as control:
            return self._solution.draws.worse_than_fleet(self._solution.fleet.exposure, control)

    def _shown(self, groups: Iterable[str | int] | None) -> tuple[list[int], str]:
        """The groups for a plot, and a remark if some are left out."""
        if groups is None:
            return report.extremes(self.mtbf.median), report.selection(len(self.names))
        if not (positions := self._positions(groups)):
            raise ValueError("groups is empty, so there is nothing to draw")
        return positions, ""

    def plot_forest(
        self,
        ax: "Axes | None" = None,
        *,
        level: float = 0.95,
        guard: bool = True,
        groups: Iterable[str | int] | None = None,
        unit: str | None = None,
    ) -> "Axes":
        """Draw each group's MTBF with its limits, and how far pooling moved it.

        Groups are in order of MTBF. Of more than 40, the worst 30 and the best 10 are shown.
        """
        from bnprel.plots.groups import plot_forest

        shown, remark = self._shown(groups)
        mtbf = self._mtbf(checks.level(level), checks.switch("guard", guard))
        return plot_forest(
            ax, self.names, shown, mtbf, self.mtbf_mle, remark, self._time_unit(unit)
        )

    def plot_similarity(
        self, ax: "Axes | None" = None, *, groups: Iterable[str | int] | None = None
    ) -> "Axes":
        """Draw `similarity` for the groups that `plot_forest` shows, in the same order."""
        from bnprel.plots.groups import plot_similarity

        shown, remark = self._shown(groups)
        return plot_similarity(ax, [self.names[at] for at in shown], self.similarity(shown), remark)

    def _traces(self) -> dict[str, Floats]:
        every = np.vstack(list(self._solution.mean_life_draws()))
        return {"mtbf": self._solution.by_chain(every), **self._solution.shared_traces()}

    def _totals(self) -> tuple[int, int]:
        fleet = self._solution.fleet
        return int(fleet.failures.sum()), int(fleet.suspensions.sum())

    def _doubts(self) -> list[str]:
        doubts = super()._doubts() + report.unexposed(self._solution, range(len(self.names)))
        return doubts + about_estimates(self._solution, range(len(self.names)), self.mtbf)

    def _describe(self) -> Description:
        return Description("Reliability of a new group", report.facts(self._solution, None))

    def _scope(self) -> str:
        return "Lives and reliability here are for a new group, of which nothing is yet known."

    def _findings(self, answers: Answers) -> list[str]:
        return report.findings(self, answers)

    def _tables(self, answers: Answers) -> list[Table]:
        return report.tables(self, answers)

    def _pictures(self, answers: Answers) -> list[Picture]:
        return report.pictures(self, answers)

    def _gallery(self) -> dict[str, Posterior]:
        return {self.names[group]: self[group] for group in report.extremes(self.mtbf.median)}

    def _quantities(self, answers: Answers) -> list[Quantity]:
        return report.quantities(self, answers)

    def _record(self, answers: Answers) -> dict[str, Any]:
        return report.record(self, answers)

    def _state(self) -> State:
        return {"target": self._target, **self._solution.state()}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        target = state["target"]
        return cls(restore(state), None if target is None else checks.positive("target", target))
