"""The posterior of a bathtub, monotone or constant hazard."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnprel.checks import Floats
from bnprel.doubts import past_the_evidence, warn
from bnprel.hazard.covariates import one_unit
from bnprel.hazard.findings import FAILURES_FOR_A_LIFE, Findings
from bnprel.io.saved import State
from bnprel.lifetimes import Lifetimes
from bnprel.posterior import chains
from bnprel.posterior.answers import Answers, fields
from bnprel.posterior.drawn import HazardPosterior
from bnprel.posterior.estimate import Estimate, Quantity, from_rows, summarise
from bnprel.posterior.section import Picture
from bnprel.posterior.summary import (
    Description,
    Table,
    amount,
    counted,
    figure,
    limits,
    per,
    tally,
    with_unit,
)
from bnprel.running import Runner

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVEL = 0.95
_TRACED_AGES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_LARGEST_EFFECT = 200.0
_DOUBTFUL_SHARE = 0.02
"""Of the mean life, that lies past the data."""
_METHODS = {
    "exact": "exact",
    "binned": "binned",
    "gibbs": "accelerated path sampler",
    "sip": "sequential importance paths",
}


class HazardFit(HazardPosterior, model="hazard"):
    """A hazard of a given shape. With covariates it answers for the average unit; see `at`."""

    def __init__(self, found: Findings, runner: Runner) -> None:
        self._found, self._runner = found, runner
        effects = found.coefficients @ (found.values - found.centres)
        if not np.all(np.abs(effects) <= _LARGEST_EFFECT):
            raise ValueError(
                f"covariates are so far from the data's that they multiply the hazard by "
                f"exp({effects[np.argmax(np.abs(effects))]:.3g}); check their units"
            )
        self._factors: Floats = np.exp(effects)

    @property
    def method(self) -> str:
        return self._found.method

    @property
    def log_evidence(self) -> float | None:
        """The log of the data's marginal density; `None` from chains, or bins with heavy ties."""
        return self._found.log_evidence

    @property
    def change_point(self) -> Estimate | None:
        """The age at which a bathtub is lowest; `None` for another shape."""
        return self._change_point(_LEVEL)

    @property
    def coefficients(self) -> Estimate | None:
        """The change in log hazard for one unit of each covariate; `None` without covariates."""
        return self._coefficients(_LEVEL)

    def at(self, covariates: Any) -> "HazardFit":
        """The posterior for units with these covariates, given by name or in order."""
        if not self._found.names:
            raise ValueError("this fit has no covariates; pass covariates= to fit_hazard")
        values = np.array(one_unit(covariates, self._found.names))
        return HazardFit(replace(self._found, values=values), self._runner)._descended_from(self)

    def hazard(self, t: ArrayLike, *, level: float = 0.95) -> Estimate:
        """The rate of failure among the units that reach each age. It warns past the data."""
        estimate = super().hazard(t, level=level)
        self._warn_past_data(t)
        return estimate

    def reliability(
        self, t: ArrayLike, *, level: float = 0.95, given: float = 0.0, guard: bool = True
    ) -> Estimate:
        """R(t), or R(t) / R(given) for a unit of the age `given`. It warns past the data."""
        estimate = super().reliability(t, level=level, given=given, guard=guard)
        if np.min(estimate.upper, initial=1.0) > 0:
            self._warn_past_data(t)
        return estimate

    def life(self, p: ArrayLike, *, level: float = 0.95, guard: bool = True) -> Estimate:
        """The age by which the fraction `p` has failed. It warns if very early or past the data."""
        estimate = super().life(p, level=level, guard=guard)
        for doubt in self._life_doubts(p, estimate):
            warn(doubt)
        return estimate

    def plot_hazard(
        self, ax: "Axes | None" = None, *, level: float = 0.95, unit: str | None = None
    ) -> "Axes":
        """Draw the hazard with its band and the change point's posterior, and return the axes."""
        from bnprel.plots.hazard import plot_hazard

        end = self._reach()
        ages = np.union1d(np.linspace(0, end, 400), np.linspace(end, 1.1 * end, 40))
        edges, density = np.linspace(0, end, 81), None
        if self._found.shape == "bathtub" and self._found.known_change_point is None:
            density = np.diff(np.interp(edges, *self._change_point_cdf())) / edges[1]
        band, title = super().hazard(ages, level=level), self._describe().title
        known, unit = self._found.known_change_point, self._time_unit(unit)
        return plot_hazard(ax, ages, band, edges, density, known=known, title=title, unit=unit)

    def _warn_past_data(self, t: ArrayLike) -> None:
        last = np.asarray(t, dtype=float).max(initial=0.0)
        if last > self._reach():
            warn(past_the_evidence(self._reach(), last))

    def _life_doubts(self, p: ArrayLike, lives: Estimate) -> list[str]:
        fractions, start, doubts = np.ravel(np.asarray(p, float)), self._found.supported_from, []
        medians = np.ravel(lives.median)
        early = fractions[medians < (self._reach() if start is None else start)]
        if early.size:
            doubts.append(
                f"fewer than {FAILURES_FOR_A_LIFE} failures precede B{100 * early.max():g}, so it "
                "leans on the prior and its limits may be too narrow. fit_survival has guarded "
                "limits"
            )
        late = fractions[np.ravel(lives.upper) > self._reach()]
        if late.size:
            doubts.append(
                f"the limits of B{100 * late.min():g} and later lives run past age "
                f"{self._reach():g}, where the data ends; there they rest on the prior and the "
                "shape, however narrow they look"
            )
        return doubts

    def _change_point_cdf(self) -> tuple[Floats, Floats]:
        found = self._found
        if found.law is None:
            return np.sort(found.change_points) * found.end, np.linspace(0, 1, self._draw_count)
        return found.law[2] * found.end, np.concatenate([[0.0], np.cumsum(found.law[1])])

    def _change_point(self, level: float) -> Estimate | None:
        found = self._found
        if found.shape != "bathtub":
            return None
        if (age := found.known_change_point) is not None:
            return from_rows(np.array([age, 0.0, age, age, age]), level)
        if found.law is None:
            return from_rows(summarise(found.change_points * found.end, level), level)
        ages, chances = found.law[0] * found.end, found.law[1]
        mean, (bounds, cdf) = ages @ chances, self._change_point_cdf()
        quantiles = np.interp([0.5, (1 - level) / 2, (1 + level) / 2], cdf, bounds)
        return from_rows(np.array([mean, np.sqrt((ages - mean) ** 2 @ chances), *quantiles]), level)

    def _coefficients(self, level: float) -> Estimate | None:
        found = self._found
        return from_rows(summarise(found.coefficients.T, level), level) if found.names else None

    @property
    def _draw_count(self) -> int:
        return len(self._factors)

    @property
    def _from_chains(self) -> bool:
        return self.method == "gibbs" or bool(self._found.names)

    @cached_property
    def _diagnostics(self) -> chains.Diagnostics | None:
        if self._found.effective_draws is not None:
            return chains.Diagnostics(self._found.effective_draws, 1.0)
        return chains.diagnose(self._traces(), self._runner) if self._from_chains else None

    def _table(self, ages: Floats, cumulative: bool, unit: float) -> Floats:
        with np.errstate(over="ignore"):
            table = self._found.curves.table(ages / self._found.end, cumulative)
            return table.reshape(len(ages), self._draw_count) * (self._factors / unit)

    def _cumulative_hazards(self, ages: Floats) -> Floats:
        return self._table(ages, True, 1.0)

    def _hazard_rates(self, ages: Floats) -> Floats:
        return self._table(ages, False, self._found.end)

    def _hazard_moments(self, ages: Floats, sampled: Floats) -> Floats:
        mean, end = self._found.mean, self._found.end
        with np.errstate(over="ignore"):
            return sampled if mean is None else np.stack([mean.at(ages / end) / end, sampled[1]])

    def _lives(self, draws: NDArray[np.intp], hazards: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self._found.curves.lives(draws, hazards / self._factors[draws]) * self._found.end

    def _areas(self, up_to: float) -> Floats:
        with np.errstate(over="ignore"):
            return self._found.curves.areas(self._factors, up_to / self._reach()) * self._reach()

    def _life_moments(self, fraction: float, sampled: Floats) -> Floats:
        return np.where(np.arange(2) < self._found.life_moments, sampled, np.inf)

    def _area_moments(self, up_to: float, sampled: Floats) -> tuple[Floats, str | None]:
        moments = sampled if up_to < np.inf else self._life_moments(1.0, sampled)
        end = self._reach()
        if moments[0] == np.inf:
            return moments, (
                f"the hazard past age {end:g} may be as near 0 as you like, so the mean life is "
                "infinite. Use its median, or up_to="
            )
        beyond = 1 - self._areas(end).mean() / moments[0] if up_to > end else 0.0
        doubt = (
            f"{beyond:.0%} of the mean life lies past age {end:g}, where the data ends, and rests "
            "on the prior and the shape. Use up_to="
        )
        return moments, doubt if beyond > _DOUBTFUL_SHARE else None

    def _traces(self) -> dict[str, Floats]:
        found = self._found
        traces = {"hazard": self._hazard_rates(_TRACED_AGES * found.end).T}
        if found.shape == "bathtub" and found.known_change_point is None:
            traces["change_point"] = found.change_points * found.end
        if found.names:
            traces["coefficients"] = found.coefficients
        return {name: t.reshape(found.chains, -1, *t.shape[1:]) for name, t in traces.items()}

    def _reach(self) -> float:
        return self._found.end

    def _plot_ages(self) -> tuple[Floats, bool]:
        return np.linspace(0, self._reach(), 300), False

    def _observed(self) -> Lifetimes | None:
        return self._found.data

    def _totals(self) -> tuple[int, int]:
        return self._found.failures, self._found.suspensions

    def _doubts(self) -> list[str]:
        effective = self._found.effective_draws
        if effective is None:
            return self._found.doubts + chains.mixing_doubts(self.diagnostics)
        few = (
            f"the importance weights are worth only {effective:,.0f} draws (wanted at least "
            f"{chains.FEWEST_EFFECTIVE_DRAWS}), so the answers may be off. Raise draws=, or use "
            "method='exact'"
        )
        return self._found.doubts + [few] * (effective < chains.FEWEST_EFFECTIVE_DRAWS)

    def _describe(self) -> Description:
        found = self._found
        data = tally(found.failures, found.suspensions)
        draws = self.diagnostics or counted(self._draw_count, "independent draw")
        facts = {
            "data": f"{data}, to age {found.end:g}",
            "past the data": "the curve rests on the prior and the shape alone",
            **found.priors,
            "method": f"{_METHODS[found.method]}; {draws}",
        }
        if found.log_evidence is not None:
            facts["log evidence"] = f"{found.log_evidence:.3f}"
        elif not self._from_chains:
            facts["log evidence"] = "not given, as bins cannot resolve the tied failures"
        if found.names:
            facts["answers for"] = self._covariates_text()
        return Description(f"{found.shape.capitalize()} hazard", facts)

    def _covariates_text(self) -> str:
        values = zip(self._found.names, self._found.values, strict=True)
        return ", ".join(f"{name} = {value:.4g}" for name, value in values)

    def _scope(self) -> str | None:
        if not self._found.names:
            return None
        return f"These answers are for units with {self._covariates_text()}."

    def _findings(self, answers: Answers) -> list[str]:
        level, unit = answers.level, answers.unit
        found, point, effects = self._found, self._change_point(level), self._coefficients(level)
        if point is None:
            words = [f"The hazard is assumed to be {found.shape}."]
        else:
            spread = f"{limits(level)}: {figure(point.lower)} to {figure(point.upper)}"
            words = [
                "The hazard is assumed to fall and then rise. It is lowest at "
                f"{amount(figure(point.mean), unit)} "
                f"({spread if found.known_change_point is None else 'as given'})."
            ]
        if effects is not None:
            with np.errstate(over="ignore"):
                ratios = np.exp([effects.median, effects.lower, effects.upper]).T
            words += [
                f"A rise of 1 in {name} multiplies the hazard by {ratio:.5g} "
                f"({limits(level)}: {lower:.5g} to {upper:.5g})."
                for name, (ratio, lower, upper) in zip(found.names, ratios, strict=True)
            ]
        return words

    def _pictures(self, answers: Answers) -> list[Picture]:
        level, unit = answers.level, answers.unit
        caption = "The rate of failure among the units that reach each age."
        return [Picture(caption, lambda ax: self.plot_hazard(ax, level=level, unit=unit or ""))]

    def _quantities(self, answers: Answers) -> list[Quantity]:
        ages, level, unit = answers.ages, answers.level, answers.unit
        found = [Quantity("hazard", super().hazard(ages, level=level), age=ages, unit=per(unit))]
        if point := self._change_point(level):
            found.append(Quantity("change_point", point, unit=unit))
        if effects := self._coefficients(level):
            found.append(Quantity("coefficient", effects, name=self._found.names))
        return found

    def _tables(self, answers: Answers) -> list[Table]:
        ages, level, unit = answers.ages, answers.level, answers.unit
        age, rates = with_unit("age", unit), super().hazard(ages, level=level)
        parts = [
            (with_unit("Hazard", per(unit)), age, [f"{each:,.10g}" for each in ages], rates),
            ("Change point", "", [age], self._change_point(level)),
            ("Coefficients of the log hazard", "", self._found.names, self._coefficients(level)),
        ]
        tables = []
        for title, heading, labels, estimate in parts:
            if estimate is not None:
                columns = np.column_stack([estimate.mean, estimate.lower, estimate.upper])
                rows = [
                    [name, *map(figure, row)] for name, row in zip(labels, columns, strict=True)
                ]
                header = [heading, "mean", "lower", "upper"]
                tables.append(
                    Table(f"{title}, with {limits(level)}", header, rows, int(not heading))
                )
        return tables

    def _record(self, answers: Answers) -> dict[str, Any]:
        ages, level = answers.ages, answers.level
        found, effects, checked = self._found, self._coefficients(level), self.diagnostics
        return {
            "shape": found.shape,
            "hazard": {"time": ages, **fields(super().hazard(ages, level=level))},
            "change_point": self._change_point(level),
            "coefficients": effects
            and {"name": found.names, "at": found.values, **fields(effects)},
            "log_evidence": found.log_evidence,
            "diagnostics": checked and {"ess": checked.ess, "r_hat": checked.r_hat},
        }

    def _state(self) -> State:
        return self._found.state()

    @classmethod
    def _from_state(cls, state: State) -> Self:
        return cls(Findings.from_state(state), Runner())
