"""How long to run new units before they are shipped."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from bnprel import checks
from bnprel.checks import Floats
from bnprel.decide import asking
from bnprel.decide.choice import CostCurve, Costs, at_failures, search
from bnprel.decide.curves import Curves
from bnprel.decide.decision import Decision
from bnprel.decide.steps import running
from bnprel.posterior.base import Posterior
from bnprel.posterior.estimate import Estimate
from bnprel.posterior.section import Picture, Section
from bnprel.posterior.summary import Table, chance, figure, share

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TIMES = 64
_PROOF = 0.995
"""High, because missions that start at different ages give luck many separate chances."""
_STEEPEST = 200.0
"""A hazard past which so few units are left to ship that the cost need only stay finite."""


@dataclass(frozen=True, repr=False, kw_only=True)
class BurnIn(Decision):
    time: float
    """0 means no burn-in."""
    cost: Estimate
    """For each unit shipped: the burn-in, the units lost in it, and failure on the mission."""
    baseline_cost: Estimate
    """That with no burn-in."""
    reliability: Estimate
    """Over the mission, after the burn-in."""
    baseline_reliability: Estimate
    scrapped: float
    """The share of units expected to fail in the burn-in."""
    saving: float
    """The share of the baseline's expected cost that is saved."""
    saving_probability: float
    """The chance that anything is."""
    mission: float
    failure_cost: float
    scrap_cost: float
    time_cost: float
    _curve: CostCurve = field(compare=False)
    _in_steps: bool

    def _section(self) -> Section:
        choices = {"none": (self.baseline_cost, self.baseline_reliability)}
        mission = f"a mission of {self._time(self.mission, given=True)}"
        sentences = [f"No burn-in: none is shown to pay over {mission}."]
        if self.time:
            choices = {self._time(self.time): (self.cost, self.reliability), **choices}
            aim = "cost" if self.scrap_cost or self.time_cost else "failures"
            sentences = [
                f"Burn in to {self._age(self.time)}, in which {asking.percent(self.scrapped)} of "
                "units will fail.",
                f"That cuts the expected {aim} over {mission} by {self.saving:.1%}.",
                f"The chance that it pays is {asking.percent(self.saving_probability)}.",
            ]
            if self._in_steps:
                sentences.append(
                    "The fit moves only at the failures seen, so the best time tends to be the age "
                    "of one; take it as rough."
                )
        rows = [
            [
                name,
                *map(figure, (cost.mean, cost.lower, cost.upper)),
                *map(chance, (works.mean, works.lower, works.upper)),
            ]
            for name, (cost, works) in choices.items()
        ]
        title = f"For each unit shipped, with {share(self.cost.level)} limits"
        header = ["burn-in", "cost", "lower", "upper", "reliability", "lower", "upper"]
        return self._shown(
            "burn_in",
            "Burn-in",
            sentences,
            [Table(title, header, rows)],
            [Picture("The cost of each burn-in time.", self._draw)],
        )

    def _draw(self, ax: "Axes") -> None:
        labels = ("Burn-in time", "Cost for each unit shipped")
        self._curve.draw(ax, self.time or None, "no burn-in", labels, self._unit)


def burn_in_time(
    fit: Posterior,
    mission: float,
    *,
    failure_cost: float = 1.0,
    scrap_cost: float = 0.0,
    time_cost: float = 0.0,
    max_time: float | None = None,
    level: float = 0.95,
) -> BurnIn:
    """The burn-in with the least expected cost for each unit shipped; 0 if none pays.

    With the default costs, it is the one that makes the mission most reliable. Burn-in ages a unit
    as service does, so divide the answer by any acceleration factor.

    Parameters
    ----------
    mission
        The time in service, such as a warranty, during which a failure costs `failure_cost`.
    scrap_cost, time_cost
        The cost of a unit that fails in burn-in, and of running one unit for one unit of time.
    max_time
        The longest burn-in to consider; by default, the age by which half of the units fail.
    level
        That of the limits on the costs and reliabilities.

    Examples
    --------
    >>> from bnprel import Lifetimes, fit_survival
    >>> fit = fit_survival(Lifetimes([5, 2000], failed=[True, False], count=[20, 180]))
    >>> burn_in_time(fit, 1000, failure_cost=100, scrap_cost=10, time_cost=0.01).time
    5.0
    """
    curves, level = asking.curves_of(fit), checks.level(level)
    mission = checks.positive("mission", mission)
    prices = (
        asking.cost("failure_cost", failure_cost, free=False),
        asking.cost("scrap_cost", scrap_cost),
        asking.cost("time_cost", time_cost),
    )
    longest = _longest(curves, mission, max_time)
    times = np.append(0.0, curves.landmarks(0.0, longest, _TIMES))
    costs = search(curves, times, lambda at: _costs(curves, at, mission, *prices))
    best = costs.best()
    time = float(costs.ages[best])
    if time == longest and max_time is None:
        raise ValueError(
            f"the cost is still falling after a burn-in of {time:g}, where "
            f"{'half of the units have failed' if fit.cdf(time) >= 0.499 else 'the evidence ends'}"
            ". Give scrap_cost, time_cost or max_time"
        )
    end = float(curves.snapped(np.array([time + mission]))[0])
    curves.doubt(end)
    curves.doubts += costs.unproven("a burn-in to")
    shown = slice(max(int(np.searchsorted(costs.ages, 5 * time or np.inf)) + 1, 2))
    baseline = costs.estimate(0, level)
    return BurnIn(
        time=time,
        cost=costs.estimate(best, level),
        baseline_cost=baseline,
        reliability=fit.reliability(end, level=level, given=time),
        baseline_reliability=fit.reliability(mission, level=level),
        scrapped=float(fit.cdf(time)) if time else 0.0,
        saving=float(costs.savings()[best]),
        saving_probability=float(costs.chances_of_saving()[best]),
        mission=mission,
        failure_cost=prices[0],
        scrap_cost=prices[1],
        time_cost=prices[2],
        _curve=CostCurve(costs.ages[shown], costs.estimate(shown, level), baseline.mean),
        _in_steps=at_failures(curves),
        **curves.announced(),
    )


def _longest(curves: Curves, mission: float, max_time: float | None) -> float:
    if max_time is not None:
        longest = checks.positive("max_time", max_time)
        if longest + mission > curves.end * (1 + 1e-12):
            raise curves.silence(0.0, longest + mission)
        return longest
    if mission > curves.end:
        raise curves.silence(0.0, mission)
    if mission == curves.end:
        raise ValueError(
            f"the evidence ends at age {mission:g}, as the mission does, so it says nothing of a "
            "mission that starts after a burn-in"
        )
    median = float(curves.fit.ppf(0.5))
    if not 0 < median < np.inf:
        median = curves.fit._reach() or mission
    return min(median, curves.end - mission)


def _costs(
    curves: Curves, times: Floats, mission: float, failure: float, scrap: float, running_cost: float
) -> Costs:
    ends = curves.snapped(times + mission)
    steps = curves.steps(np.union1d(curves.for_areas(times), ends))
    curves.require_known(steps)
    first, last = np.searchsorted(steps.ages, times), np.searchsorted(steps.ages, ends)
    totals = running(steps.own)
    missions = [totals[last] - totals[first]]
    if (guard := steps.guard) is not None:
        totals = running(guard.hopeful)
        spans = zip(first, last, strict=True)
        fewest = np.array([guard.support[a:b].min(initial=np.inf) for a, b in spans])
        hopeful = totals[last] - totals[first]
        missions += [hopeful, hopeful + guard.unseen(fewest)]
    versions = []
    for path, hazards in zip(steps.paths(), missions, strict=True):
        burning = np.zeros_like(hazards)
        spent = scrap * path.failed[first[1:] - 1] + running_cost * path.areas[first[1:] - 1]
        with np.errstate(over="ignore"):
            burning[1:] = spent * np.exp(np.minimum(path.hazards[first[1:] - 1], _STEEPEST))
        versions.append(np.minimum(burning, 1e290) - failure * np.expm1(-hazards))
    return Costs(times, versions, 0, _PROOF)
