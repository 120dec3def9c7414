"""The choice of an age that costs less than doing nothing, from draws of each age's cost."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bnprel.checks import Floats
from bnprel.decide import asking
from bnprel.decide.curves import Curves
from bnprel.decide.guarded import GuardedCurves
from bnprel.posterior.drawn import DrawnPosterior
from bnprel.posterior.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FINE_AGES = 32
_LEAST_SAVING = 0.001
_NOTABLE_SAVING = 0.05
_NOTABLE_STEP = 0.1


@dataclass(frozen=True)
class Costs:
    """Each version of the posterior has a row for each age, and a column for each draw."""

    ages: Floats
    versions: list[Floats]
    """The posterior's own; then, if it is guarded, the hopeful and the cautious."""
    usual: int
    """The row for doing nothing."""
    proof: float
    """On a curve that moves only at observed failures, the best of many ages looks good by luck.
    There an age counts only if it pays with this chance, even with an unseen failure."""

    @property
    def guarded(self) -> bool:
        return len(self.versions) > 1

    def chances_of_saving(self) -> Floats:
        own = self.versions[0]
        dearest = np.maximum(own, self.versions[-1])
        return np.asarray((dearest < own[self.usual]).mean(axis=1))

    def savings(self) -> Floats:
        """Each age's expected saving, as a share of the expected cost of doing nothing."""
        means = self.versions[0].mean(axis=1)
        return np.asarray(1 - means / means[self.usual] if means[self.usual] else 0 * means)

    def best(self) -> int:
        savings = self.savings()
        if self.guarded:
            savings = np.where(self.chances_of_saving() >= self.proof, savings, 0.0)
        return int(np.argmax(savings)) if savings.max() > _LEAST_SAVING else self.usual

    def estimate(self, rows: int | slice, level: float) -> Estimate:
        return asking.estimate([each[rows] for each in self.versions], level)

    def unproven(self, action: str) -> list[str]:
        """A doubt, if doing nothing was chosen over an age that only looks cheaper."""
        savings = self.savings()
        row = int(np.argmax(savings))
        if self.best() != self.usual or savings[row] < _NOTABLE_SAVING:
            return []
        return [
            f"{action} age {self.ages[row]:g} looks {savings[row]:.0%} cheaper, but the chance "
            f"that it saves anything is {asking.percent(self.chances_of_saving()[row])}, which the "
            "best of many ages could have by luck. A model with a form, such as fit_hazard, may "
            "settle it"
        ]


def search(curves: Curves, ages: Floats, costs_at: Callable[[Floats], Costs]) -> Costs:
    """The costs at some ages, and at more around the best if the curve has detail there."""
    costs = costs_at(ages)
    if (best := costs.best()) == costs.usual:
        if curves.is_ageless():
            curves.doubts.append(
                "the model takes the failure rate as constant, so no data could make replacement "
                "or burn-in pay. Fit one that lets it change with age, such as fit_hazard, or "
                "fit_groups with shape=None"
            )
        return costs
    span = ages[max(best - 1, 0)], ages[min(best + 1, len(ages) - 1)]
    curves.doubts += _beside_a_step(curves, *span)
    finer = np.union1d(ages, curves.landmarks(*span, _FINE_AGES))
    return costs_at(finer) if len(finer) > len(ages) + _FINE_AGES // 4 else costs


def _beside_a_step(curves: Curves, low: float, high: float) -> list[str]:
    """A doubt, if a drawn fit's best age owes much to an atom at an observed failure."""
    fit = curves.fit
    if not isinstance(fit, DrawnPosterior):
        return []
    jumps = fit._jumps()[(fit._jumps() >= low) & (fit._jumps() <= high)]
    if not jumps.size:
        return []
    ages = np.append(jumps, [low, high])
    before, after = fit.cdf([np.nextafter(ages, 0), ages])
    if (after - before)[:-2].max() <= _NOTABLE_STEP * (after[-1] - before[-2]):
        return []
    return [
        "the fit has a step at each failure seen, and the best age is beside one. The next "
        "failures will not fall on the same ages, so take it as rough"
    ]


def at_failures(curves: Curves) -> bool:
    """Whether the curve moves only at failures that were seen."""
    return isinstance(curves, GuardedCurves) and not curves.borrowed


@dataclass(frozen=True)
class CostCurve:
    """What a picture of the choice needs."""

    ages: Floats
    band: Estimate
    usual: float

    def draw(
        self, ax: "Axes", best: float | None, usual: str, labels: tuple[str, str], unit: str | None
    ) -> None:
        from bnprel.plots.style import draw_band, label_axes, legend

        draw_band(ax, self.ages, self.band)
        ax.axhline(self.usual, color="0.4", linestyle=":", label=usual)
        if best is not None:
            ax.axvline(best, color="C1", linestyle="--", label="best")
        top = 2 * max(self.usual, self.band.mean.min()) or None
        ax.set(xlim=(0, None), ylim=(0, top))
        label_axes(ax, f"Cost of each {labels[0].lower()}", *labels, unit)
        legend(ax, loc="best")
