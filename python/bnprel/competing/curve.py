"""The life distribution under some or all of a fit's modes."""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bnprel import checks
from bnprel._core import competing as core
from bnprel.checks import Floats
from bnprel.competing import records
from bnprel.competing.modes import DEFAULT_EXPOSURE
from bnprel.competing.records import COUNT
from bnprel.competing.solution import METHODS, Solution
from bnprel.io.saved import State
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.chains import mixing_doubts
from bnprel.posterior.drawn import HazardPosterior
from bnprel.posterior.estimate import summarise
from bnprel.posterior.summary import Description, Table, counted, figure, tally
from bnprel.running import Runner

_CONFLICT_SCORE = 4.5
"""A shape whose posterior median is this far into its prior's tail is being held back by it."""


class ModesPosterior(HazardPosterior, model="competing modes"):
    """The life that units would have if only some of the modes could strike."""

    def __init__(self, solution: Solution, active: list[int], runner: Runner) -> None:
        self._solution, self._active, self._runner = solution, active, runner
        modes = solution.core_modes
        shapes, log_rates = (
            draws[..., active].ravel() for draws in (solution.shapes, solution.log_rates)
        )
        self._curves = core.Curves([modes[mode] for mode in active], shapes, log_rates)
        kept = [mode if index in active else None for index, mode in enumerate(modes)]
        self._mixture = core.Mixture(kept, *solution.exact[:2]) if solution.exact else None

    @property
    def method(self) -> str:
        return self._solution.method

    @property
    def _draw_count(self) -> int:
        return int(self._solution.shapes[..., 0].size)

    @property
    def _from_chains(self) -> bool:
        return self._mixture is None

    def _cumulative_hazards(self, ages: Floats) -> Floats:
        with self._runner.task("Reliability") as control:
            hazards = self._curves.cumulative_hazards(ages.tolist(), control)
        return hazards.reshape(len(ages), self._draw_count)

    def _hazard_rates(self, ages: Floats) -> Floats:
        with self._runner.task("Hazard") as control:
            rates = self._curves.hazard_rates(ages.tolist(), control)
        return rates.reshape(len(ages), self._draw_count)

    def _lives(self, draws: NDArray[np.intp], hazards: Floats) -> Floats:
        with self._runner.task("Lives") as control:
            return self._curves.lives(draws.astype(np.uintp), hazards, control)

    def _areas(self, up_to: float) -> Floats:
        with self._runner.task("Mean life") as control:
            return self._curves.areas(up_to, control)

    def _exact_moments(self, mixture: core.Mixture, ages: Floats, *, spread: bool) -> Floats:
        with self._runner.task("Reliability") as control:
            return mixture.moments(ages.tolist(), spread, control).reshape(-1, 3).T

    def _mean_curve(self, ages: Floats) -> Floats:
        if self._mixture is None:
            return super()._mean_curve(ages)
        return self._exact_moments(self._mixture, ages, spread=False)[:2]

    def _spread(self, ages: Floats, sampled: Floats) -> Floats:
        if self._mixture is None:
            return sampled
        mean, _, variance = self._exact_moments(self._mixture, ages, spread=True)
        return np.stack([mean, np.sqrt(variance)])

    @cached_property
    def _life_power(self) -> float:
        """The order below which the moments of a life exist."""
        modes = enumerate(self._solution.modes)
        return self._solution.tail_power(
            np.array([m.least_growth * (j in self._active) for j, m in modes])
        )

    def _life_moments(self, fraction: float, sampled: Floats) -> Floats:
        return np.where(self._life_power > np.array([1, 2]), sampled, np.inf)

    def _area_moments(self, up_to: float, sampled: Floats) -> tuple[Floats, str | None]:
        moments = self._life_moments(1.0, sampled) if up_to == np.inf else sampled.copy()
        if moments[0] == np.inf:
            return np.full(2, np.inf), (
                "the mean life has no finite posterior mean, because the data cannot rule out a "
                "very long tail. Its median and limits stand; or restrict it with "
                "mean_life(up_to=...)"
            )
        if self._mixture is not None:
            with self._runner.task("Mean life") as control:
                moments[0] = self._mixture.area(float(self.life(0.5).median), up_to, control)
        return moments, None

    def _traces(self) -> dict[str, Floats]:
        solution = self._solution
        with np.errstate(over="ignore"):
            scales = np.exp(solution.log_scales[..., self._active])
        return {"shape": solution.shapes[..., self._active], "scale": scales}

    def _reach(self) -> float:
        return self._solution.oldest

    def _observed(self) -> Lifetimes | None:
        every_mode = len(self._active) == len(self._solution.names)
        return records.lifetimes(self._solution.rows) if every_mode else None

    def _totals(self) -> tuple[int, int]:
        rows = self._solution.rows
        failures = int(records.failure_count(rows))
        return failures, int(rows[:, COUNT].sum()) - failures

    def _doubts(self) -> list[str]:
        solution, doubts = self._solution, mixing_doubts(self.diagnostics)
        if solution.method == "type2":
            doubts.append(
                "the shapes are fixed at their best values, so the limits leave out the doubt "
                "about them"
            )
        for index in self._active:
            mode, name = solution.modes[index], repr(solution.names[index])
            failures = solution.possible_failures([index])
            if mode.shape.table is None:
                continue
            median = np.median(solution.shapes[..., index])
            if failures < 2:
                doubts.append(
                    f"{name} has {'one failure' if failures else 'no failures'}, so its shape, and "
                    "any answer far from the tested ages, rests "
                    f"{'largely on the prior' if failures else 'on the prior alone'}"
                )
            elif (
                not mode.shape.at_score(-_CONFLICT_SCORE)
                < median
                < mode.shape.at_score(_CONFLICT_SCORE)
            ):
                doubts.append(
                    f"the data pushes the shape of {name} to {median:.3g}, at the edge of its "
                    "prior. "
                    "Widen the prior; or, if the ages are rounded, give them as intervals"
                )
        return doubts

    def _describe(self) -> Description:
        solution, (failures, suspensions) = self._solution, self._totals()
        chains, draws = solution.shapes.shape[:2]
        facts = {
            "model": counted(len(solution.modes), "failure mode"),
            "data": f"{tally(failures, suspensions)}, to age {solution.oldest:g}",
            **{f"prior on {solution.names[j]}": str(solution.modes[j]) for j in self._active},
        }
        if defaults := [solution.modes[j] for j in self._active if solution.modes[j].a is None]:
            counts = " or ".join(dict.fromkeys(f"{mode.prior_failures:.2g}" for mode in defaults))
            facts["default rate"] = (
                f"{counts} failures in {DEFAULT_EXPOSURE:.0%} of the exposure per failure"
            )
        facts["method"] = (
            f"{METHODS[self.method]}; {self.diagnostics or counted(chains * draws, 'draw')}"
        )
        columns = [
            summarise(trace.reshape(-1, len(self._active)).T, 0.95)[2:]
            for trace in self._traces().values()
        ]
        rows = [
            [solution.names[j], *map(figure, row)]
            for j, row in zip(self._active, np.vstack(columns).T, strict=True)
        ]
        header = ["mode", "shape", "lower", "upper", "scale", "lower", "upper"]
        title = "Reliability"
        if len(self._active) < len(solution.modes):
            title += f" under {', '.join(solution.names[j] for j in self._active)} alone"
        return Description(title, facts, [Table("Modes: medians, with 95% limits", header, rows)])

    def _state(self) -> State:
        return {"active": self._active, **self._solution.state()}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        solution = Solution.from_state(state)
        active = [checks.whole("active", j, most=len(solution.modes) - 1) for j in state["active"]]
        return cls(solution, active, Runner())
