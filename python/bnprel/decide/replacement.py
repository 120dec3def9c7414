"""The age at which to replace a working unit."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from bnprel import checks
from bnprel.checks import Floats
from bnprel.decide import asking
from bnprel.decide.choice import CostCurve, Costs, at_failures, search
from bnprel.decide.curves import Curves
from bnprel.decide.decision import Decision
from bnprel.posterior.base import Posterior
from bnprel.posterior.estimate import Estimate
from bnprel.posterior.lives import NEGLIGIBLE
from bnprel.posterior.section import Picture, Section
from bnprel.posterior.summary import counted, figure, per

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CELLS = 128
_PROOF = 0.95
"""See benches/decision_luck.py."""
_FEW_FAILURES = 10
_NEARLY_SPENT = 0.1
"""With fewer units than this outliving the evidence, it can speak of running to failure."""
_DEAREST = 1e290


@dataclass(frozen=True, repr=False, kw_only=True)
class Replacement(Decision):
    age: float
    """`inf` means never: run to failure."""
    cost_rate: Estimate
    """The long-run cost for each unit of time."""
    baseline_cost_rate: Estimate
    """That of replacing only at `baseline_age`."""
    baseline_age: float
    """`inf`, or else the end of the evidence if the fit says nothing of later ages."""
    saving: float
    """The share of the baseline's expected cost that is saved."""
    saving_probability: float
    """The chance that anything is."""
    planned_cost: float
    failure_cost: float
    _curve: CostCurve = field(compare=False)
    _in_steps: bool

    @property
    def _baseline(self) -> str:
        at_the_end = f"replacing at {self._age(self.baseline_age)}, where the evidence ends"
        return "running to failure" if self.baseline_age == np.inf else at_the_end

    @property
    def _rate(self) -> str:
        rate = per(self._unit) or "for each unit of time"
        return f"Cost ({rate})" if rate.startswith("1/") else f"Cost {rate}"

    def _section(self) -> Section:
        costs = (
            f"A planned replacement costs {figure(self.planned_cost)} and a failure "
            f"{figure(self.failure_cost)}."
        )
        rates = {self._baseline: self.baseline_cost_rate}
        if self.age == np.inf:
            sentences = [costs, "Never replace a working unit: no age is shown to cost less."]
        else:
            rates = {f"replacing at {self._age(self.age)}": self.cost_rate, **rates}
            sentences = [
                costs,
                f"Replace at {self._age(self.age)}.",
                f"That is expected to cost {self.saving:.1%} less than {self._baseline}.",
                f"The chance that it costs less is {asking.percent(self.saving_probability)}.",
            ]
            if self._in_steps:
                sentences.append(
                    "The fit moves only at the failures seen, so the age is one of theirs, and "
                    "that failure is counted against it; ages near it do about as well."
                )
        return self._shown(
            "replacement",
            "Replacement age",
            sentences,
            [asking.table(self._rate, self.cost_rate.level, rates)],
            [Picture("The long-run cost of each replacement age.", self._draw)],
        )

    def _draw(self, ax: "Axes") -> None:
        best, labels = self.age if self.age < np.inf else None, ("Replacement age", self._rate)
        self._curve.draw(ax, best, self._baseline, labels, self._unit)


def replacement_age(
    fit: Posterior, *, planned_cost: float, failure_cost: float, level: float = 0.95
) -> Replacement:
    """The replacement age with the least expected long-run cost; `inf` if it is best never to.

    A unit is replaced by a new one at that age or when it fails, whichever comes first.

    Parameters
    ----------
    planned_cost, failure_cost
        The whole cost of replacing a working unit, and of replacing one that has failed.
    level
        That of the limits on the costs.

    Examples
    --------
    >>> from bnprel import fit_survival
    >>> fit = fit_survival(range(1, 101))
    >>> replacement_age(fit, planned_cost=10, failure_cost=10).age
    inf
    """
    curves, level = asking.curves_of(fit), checks.level(level)
    planned = asking.cost("planned_cost", planned_cost, free=False)
    failure = asking.cost("failure_cost", failure_cost, free=False)
    ages = curves.landmarks(0.0, np.inf, _CELLS)
    costs = search(curves, ages, lambda at: _costs(curves, at, planned, failure))
    best = costs.best()
    age = np.inf if best == costs.usual else float(costs.ages[best])
    if planned < failure:
        _doubt(curves, costs, age)
    last = max(fit.ppf(0.99), 1.5 * age if age < np.inf else 0)
    shown = slice(max(int(np.searchsorted(costs.ages, last, side="right")), 2))
    baseline = costs.estimate(costs.usual, level)
    return Replacement(
        age=age,
        cost_rate=costs.estimate(best, level),
        baseline_cost_rate=baseline,
        baseline_age=curves.end,
        saving=float(costs.savings()[best]),
        saving_probability=0.0 if age == np.inf else float(costs.chances_of_saving()[best]),
        planned_cost=planned,
        failure_cost=failure,
        _curve=CostCurve(costs.ages[shown], costs.estimate(shown, level), baseline.mean),
        _in_steps=at_failures(curves),
        **curves.announced(),
    )


def _costs(curves: Curves, ages: Floats, planned: float, failure: float) -> Costs:
    """A failure at the very age of replacement counts, so no age gains by sitting just before."""
    steps = curves.steps(curves.for_areas(np.append(0.0, ages)))
    curves.require_known(steps)
    versions, rows = [], np.searchsorted(steps.ages[1:], ages)
    for path in steps.paths():
        failed = path.failed[rows]
        with np.errstate(divide="ignore", over="ignore"):
            rates = (planned + (failure - planned) * failed) / path.areas[rows]
            if steps.guard is None:
                # A curve that never dies out costs nothing in the long run.
                rates[-1] = np.where(failed[-1] < 1 - NEGLIGIBLE, 0.0, rates[-1])
            elif curves.end == np.inf:
                rates[-1] = failure / path.areas[-1]
        versions.append(np.minimum(rates, _DEAREST))
    return Costs(ages, versions, len(ages) - 1, _PROOF)


def _doubt(curves: Curves, costs: Costs, age: float) -> None:
    fit, reach = curves.fit, curves.fit._reach()
    left = fit.sf(reach)
    if not costs.guarded:
        if age < np.inf or left > _NEARLY_SPENT:
            curves.doubt(age)
        return
    # The saving is over running to failure, so it rests on the whole life.
    curves.doubt(max(fit.ppf(1 - _NEARLY_SPENT), age if age < np.inf else 0))
    ending = f"the evidence ends at age {reach:g}, with {left:.1%} of units still working"
    if age == np.inf and left > _NEARLY_SPENT:
        raise ValueError(
            f"{ending}, and no earlier replacement is shown to pay. It cannot tell a later age "
            "from never; fit_hazard and fit_competing assume a form, and so can look further"
        )
    if curves.end < np.inf:
        curves.doubts.append(f"{ending}, so later replacement ages could not be compared")
    curves.doubts += costs.unproven("replacing at")
    if age == np.inf and 0 < (seen := fit._totals()[0]) < _FEW_FAILURES:
        curves.doubts.append(
            f"with only {counted(seen, 'failure')} seen, even an age that does pay may not be "
            "shown to, so 'never' is weak advice"
        )
    if age == costs.ages[0] and at_failures(curves):
        curves.doubts.append(
            f"age {age:g} is that of the first failure. An earlier one may cost less, but it would "
            "take more units, or a model with a form, to show it"
        )
