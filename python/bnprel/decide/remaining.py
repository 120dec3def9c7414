"""The life that is left to a unit of a given age."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from bnprel import checks
from bnprel.checks import Floats
from bnprel.decide import asking
from bnprel.decide.curves import Curves, unreached
from bnprel.decide.decision import Decision
from bnprel.decide.guarded import GuardedCurves
from bnprel.decide.steps import Steps
from bnprel.posterior.base import Posterior
from bnprel.posterior.beta_law import Band
from bnprel.posterior.estimate import LOWER, UPPER, Estimate, from_rows
from bnprel.posterior.lives import NEGLIGIBLE
from bnprel.posterior.section import Picture, Section
from bnprel.posterior.summary import figure, share

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CELLS = 160
_MUCH_BEYOND = 0.1
"""The share of units outliving the evidence at which an answer is said to lean on the model."""


@dataclass(frozen=True, repr=False, kw_only=True)
class RemainingLife(Decision):
    """All lives are further times, not ages. One that the evidence does not reach is `inf`."""

    median: float
    lower: float
    upper: float
    """With `lower`, a predictive interval for this one unit."""
    mean_life: Estimate
    """The mean over all units of this age, counting only the time before the age `up_to`."""
    age: float
    up_to: float
    level: float
    _times: Floats = field(compare=False)
    _band: Estimate = field(compare=False)
    _in_steps: bool

    def _section(self) -> Section:
        mean, limits = self.mean_life, share(self.level)
        age, unshown = self._age(self.age, given=True), "longer than the evidence shows"
        median = self._time(self.median) if self.median < np.inf else unshown
        spread = f"between {figure(self.lower)} and {self._time(self.upper)}"
        if self.upper == np.inf:
            least = f"at least {self._time(self.lower)}, and may be " if self.lower else ""
            spread = (
                unshown if self.lower == np.inf else f"{least or 'anything from 0 to '}{unshown}"
            )
        span = "" if self.up_to == np.inf else f" before {self._age(self.up_to)}"
        centre = f"is {self._time(mean.mean)}"
        if mean.mean > mean.upper or mean.mean == np.inf:
            centre = f"has a long tail; its median is {self._time(mean.median)}"
        bounds = f"{limits} limits of {figure(mean.lower)} and {figure(mean.upper)}"
        if mean.upper == np.inf:
            bounds = f"a lower {limits} limit of {figure(mean.lower)} and no upper one"
        sentences = [
            f"For a unit that is working at {age}, the median further life is {median}.",
            f"With {limits} probability it is {spread}.",
            f"The mean further life of such units{span} {centre}, with {bounds}.",
        ]
        return self._shown(
            "remaining_life",
            "Remaining life",
            sentences,
            pictures=[Picture(f"The reliability of units that are working at {age}.", self._draw)],
        )

    def _draw(self, ax: "Axes") -> None:
        from bnprel.plots.style import draw_band, label_axes, legend

        draw_band(ax, self._times, self._band, steps=self._in_steps)
        ax.set_ylim(0, 1.02)
        ax.margins(x=0)
        title = f"After {self._age(self.age, given=True)}"
        label_axes(ax, title, "Further time", "Reliability", self._unit)
        legend(ax, loc="best")


def remaining_life(
    fit: Posterior, age: float, *, up_to: float | None = None, level: float = 0.95
) -> RemainingLife:
    """The further life of a unit that is working at `age`.

    Parameters
    ----------
    up_to
        An age past which the mean counts no time.
    level
        The probability within the unit's predictive interval, and within the limits on the mean.

    Examples
    --------
    >>> from bnprel import fit_survival
    >>> remaining_life(fit_survival([10, 20, 30, 40, 50]), 25).median
    15.0
    """
    curves, age, level = asking.curves_of(fit), asking.age("age", age), checks.level(level)
    end = np.inf if up_to is None else checks.number("up_to", up_to)
    if end <= age:
        raise ValueError(f"up_to is {end:g}, but it is an age, and must be after age = {age:g}")
    if end < np.inf:
        curves.speak_for(age, end)
    if age >= curves.end:
        raise curves.silence(age, np.nextafter(age, np.inf))
    grid = np.append(age, curves.landmarks(age, np.inf, _CELLS))
    if end < np.inf:
        grid = np.union1d(grid, curves.landmarks(age, end, _CELLS // 4))
    steps = curves.steps(curves.for_areas(grid))
    if not steps.reached[0]:
        raise unreached(age)
    curves.require_known(steps, steps.ages[:-1] < end)
    chances = np.array([0.5, (1 - level) / 2, (1 + level) / 2])
    if isinstance(curves, GuardedCurves):
        lives, times, band = _from_band(curves, age, chances, level)
        curves.doubt(min(age + lives[2], end))
    else:
        lives, times, band = _from_draws(curves, steps, chances, level)
    mean, end = _mean(curves, steps, end, level)
    median, lower, upper = lives
    return RemainingLife(
        median=median,
        lower=lower,
        upper=upper,
        mean_life=mean,
        age=age,
        up_to=end,
        level=level,
        _times=times,
        _band=band,
        _in_steps=steps.guard is not None,
        **curves.announced(),
    )


def _from_band(
    curves: GuardedCurves, age: float, chances: Floats, level: float
) -> tuple[list[float], Floats, Estimate]:
    """Each quantile is the first age at which a mean curve of the band has fallen so far."""
    knots, reach = curves.fit._knots, curves.fit._reach()
    knots = np.append(age, knots[(knots > age) & (knots <= reach)])
    # The guard widens just after a suspension, as well as at a failure.
    after = np.minimum(np.nextafter(knots, np.inf), reach)
    laws = curves.band(after, age).laws(*range(4)).fails
    own = laws[Band.POSTERIOR]
    early = np.maximum(own, np.minimum(laws[Band.PESSIMISTIC], laws[Band.FLOOR]))
    failed = [own, early, np.minimum(own, laws[Band.OPTIMISTIC])]
    lives = [
        float(np.append(knots[each >= chance * (1 - 1e-12)], np.inf)[0] - age)
        for each, chance in zip(failed, chances, strict=True)
    ]
    shown = np.append(after[0], curves.outline(age, np.inf, _CELLS))
    shown = np.unique(np.maximum(shown, after[0]))
    return lives, shown - age, curves.fit.reliability(shown, level=level, given=age)


def _from_draws(
    curves: Curves, steps: Steps, chances: Floats, level: float
) -> tuple[list[float], Floats, Estimate]:
    working = np.vstack([np.ones(steps.own.shape[1]), np.exp(-np.cumsum(steps.own, axis=0))])
    times = steps.ages - steps.ages[0]
    hazards = -np.log(np.maximum(working.mean(axis=1), 1e-300))
    lives = np.interp(-np.log1p(-chances), hazards, times, right=np.inf)
    shown = times <= max(times[1], np.interp(-np.log(0.02), hazards, times))
    if np.interp(curves.fit._reach(), steps.ages, hazards) < -np.log(_MUCH_BEYOND):
        curves.speak_for(steps.ages[0], np.inf)
    return lives.tolist(), times[shown], asking.estimate([working[shown]], level)


def _mean(curves: Curves, steps: Steps, end: float, level: float) -> tuple[Estimate, float]:
    """The mean further life, and the age up to which it is counted."""
    paths = steps.paths()
    cell = min(int(np.searchsorted(steps.ages[1:], end)), len(steps.own) - 1)
    areas = [path.areas[cell] for path in paths]
    left = np.exp(-paths[0].hazards[cell])
    if end == np.inf and steps.guard is None:
        areas = [np.where(left > NEGLIGIBLE, np.inf, areas[0])]
    rows = asking.widest(areas, level)
    if end == np.inf and steps.guard is None:
        # A moment exists just where that of a new unit's mean life does.
        whole = curves.fit._mean_life(np.inf, level, True)[0]
        rows[:2] = np.where(whole[:2] == np.inf, np.inf, rows[:2])
    elif end == np.inf and left.mean() > NEGLIGIBLE:
        end = float(steps.ages[-1])
        curves.doubts.append(
            f"the evidence ends at age {end:g}, which {left.mean():.1%} of such units outlive. "
            "The mean further life counts only the time up to there, so the true one is longer"
        )
    elif end == np.inf and isinstance(curves, GuardedCurves):
        # As for a new unit: a guard that leaves half of the units working bounds nothing.
        hoped = curves.band(steps.ages[-1:], steps.ages[0]).laws(Band.OPTIMISTIC).works.item()
        rows[UPPER] = np.inf if hoped >= 0.5 - NEGLIGIBLE else rows[UPPER]
    if isinstance(curves, GuardedCurves) and curves.borrowed:
        # Another model's ages move together, which the process that stands for it cannot show.
        ages = steps.ages[: cell + 2]
        band = curves.band((ages[:-1] + ages[1:]) / 2, ages[0]).estimate(level)
        lower, upper = band[[LOWER, UPPER]] @ np.diff(ages)
        rows[LOWER], rows[UPPER] = min(rows[LOWER], lower), max(rows[UPPER], upper)
    return from_rows(rows, level), end
