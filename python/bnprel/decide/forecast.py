"""The failures to expect from a fleet, with their cost and the spares for them."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bnprel import checks
from bnprel.checks import Floats
from bnprel.decide import asking, renewal
from bnprel.decide.curves import SEED, Curves, unreached
from bnprel.decide.decision import Decision
from bnprel.decide.fleet import Cohorts, read_fleet, unit_doubts
from bnprel.decide.guarded import GuardedCurves
from bnprel.decide.steps import CERTAIN, Steps, running
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.base import Posterior
from bnprel.posterior.estimate import FIELDS, Estimate, from_rows
from bnprel.posterior.section import Picture, Section
from bnprel.posterior.summary import counted, figure, share

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINOMIALS = 120_000
_MOST_BATCHES = 32
_FINE_GRID = 64
_MOST_FUTURES = 100_000
_THINNEST_TAIL = 0.001
"""A few thousand posterior draws say nothing reliable of a rarer future."""
_PLOTTED = np.linspace(0.001, 0.999, 500)


@dataclass(frozen=True, repr=False, kw_only=True)
class Forecast(Decision):
    failures: Estimate
    """The number that will fail: its limits are a predictive interval."""
    spares: int
    """The smallest stock that covers them with a chance of `service_level`."""
    cost: Estimate | None
    units: int
    """Those that can fail in the period: all, less any that are out of warranty."""
    period: float
    replaced: bool
    warranty: float | None
    service_level: float
    _stocks: Floats = field(compare=False)
    """The spares for each service level in `_PLOTTED`."""

    def _section(self) -> Section:
        count, limits = self.failures, share(self.failures.level)
        fleet = counted(self.units, "unit")
        expected = f"{count.mean:,.0f}" if count.mean >= 100 else f"{count.mean:.3g}"
        if self.warranty is not None:
            fleet += f" under a warranty that ends at {self._age(self.warranty, given=True)}"
        renewed = "Failed units are replaced by new ones, whose failures count too"
        if self.warranty is not None:
            renewed += " until the first unit's warranty ends"
        sentences = [
            f"Over the next {'' if self._unit else 'period of '}"
            f"{self._time(self.period, given=True)}, expect {expected} failures from {fleet}.",
            f"With {limits} probability there will be {count.lower:,.0f} to {count.upper:,.0f}.",
            f"{renewed}." if self.replaced else "Failed units are not replaced.",
            f"A stock of {self.spares:,} covers them with {share(self.service_level)} probability.",
        ]
        if self.cost is not None:
            sentences.append(
                f"The expected cost is {figure(self.cost.mean)}, with {limits} limits of "
                f"{figure(self.cost.lower)} and {figure(self.cost.upper)}."
            )
        picture = Picture("The chance that a stock of spares covers the period.", self._draw)
        return self._shown(
            "forecast",
            "Fleet forecast",
            sentences,
            pictures=[picture] if self._stocks[-1] > 0 else [],
        )

    def _draw(self, ax: "Axes") -> None:
        from bnprel.plots.style import label_axes, legend

        ax.step(self._stocks, _PLOTTED, where="post")
        ax.axvline(self.spares, color="C1", linestyle="--", label=f"stock of {self.spares:,}")
        ax.set_ylim(0, 1.02)
        ax.locator_params(axis="x", integer=True)
        label_axes(ax, "Spares for the period", "Spares", "Chance of having enough", None)
        legend(ax, loc="lower right")


def forecast_failures(
    fit: Posterior,
    ages: Lifetimes | ArrayLike,
    period: float,
    *,
    count: ArrayLike | None = None,
    replaced: bool = False,
    warranty: float | None = None,
    cost: float | None = None,
    service_level: float = 0.95,
    level: float = 0.95,
) -> Forecast:
    """The number of failures among working units, while each ages by `period`.

    The interval holds both chance and the doubt about the life distribution, which all the units
    share. That they have survived so far is not taken as further evidence.

    Parameters
    ----------
    ages, count
        The units' present ages, and how many have each. Of `Lifetimes`, the suspensions are taken.
    replaced
        Whether a failed unit is at once replaced by a new one, which may fail too.
    warranty
        Count only failures up to this age. A replacement has what was left of the warranty.
    cost
        That of one failure.
    service_level
        The chance with which `spares` must cover the failures.
    level
        The probability within the predictive interval.

    Examples
    --------
    >>> from bnprel import Lifetimes, fit_survival
    >>> fit = fit_survival(Lifetimes([200, 500], failed=[True, False], count=[2, 98]))
    >>> forecast_failures(fit, 0, 500, count=20).spares
    2
    """
    curves, (starts, counts) = asking.curves_of(fit), read_fleet(ages, count)
    period, replaced = checks.positive("period", period), checks.switch("replaced", replaced)
    warranty = None if warranty is None else checks.positive("warranty", warranty)
    cost = None if cost is None else asking.cost("cost", cost)
    service = asking.probability("service_level", service_level, certainty="no stock can promise")
    level = checks.level(level)
    for name, value, most in (
        ("service_level", service, 1 - _THINNEST_TAIL),
        ("level", level, 1 - 2 * _THINNEST_TAIL),
    ):
        if value > most:
            raise ValueError(f"{name} is {value:.15g}, but a forecast resolves at most {most:g}")
    if not starts[-1] < float(starts[-1]) + period < np.inf:
        raise ValueError(f"period is {period:g}, which cannot be added to age {starts[-1]:g}")

    curves.doubts += unit_doubts(fit, getattr(ages, "_unit", None))
    ends = np.minimum(curves.snapped(starts + period), warranty or np.inf)
    covered = ends > starts
    mean, futures = 0.0, [np.zeros(1)]
    if covered.any():
        fleet = Cohorts(starts[covered], ends[covered], counts[covered])
        mean, futures = _simulate(curves, fleet, replaced)

    def quantiles(chances: ArrayLike) -> Floats:
        ranks = np.asarray(chances, dtype=np.float64) * (1 - 1e-12)
        return np.array([each[(ranks * len(each)).astype(np.intp)] for each in futures])

    median, lower, upper, spares = quantiles([0.5, (1 - level) / 2, (1 + level) / 2, service]).T
    found = {"mean": mean, "sd": futures[0].std(), "median": median[0]}
    found |= {"lower": lower.min(), "upper": upper.max()}
    rows = np.array([found[name] for name in FIELDS])
    if mean == 0 and upper.max() > 0:
        curves.doubts.append(
            "no failure has been seen at these ages, which is why none is expected; plan by the "
            "upper limit"
        )
    return Forecast(
        failures=from_rows(rows, level),
        spares=int(spares.max()),
        cost=None if cost is None else from_rows(cost * rows, level),
        units=int(counts[covered].sum()),
        period=period,
        replaced=replaced,
        warranty=warranty,
        service_level=service,
        _stocks=quantiles(_PLOTTED).max(axis=0),
        **curves.announced(),
    )


def _simulate(curves: Curves, fleet: Cohorts, replaced: bool) -> tuple[float, list[Floats]]:
    """The expected failures; and possible counts in order, for the posterior and each guard."""
    grid, longest = fleet.grid(curves), float((fleet.ends - fleet.starts).max())
    oldest, last = fleet.starts[-1], fleet.ends[-1]
    if replaced:
        longest = float(curves.snapped(np.array([longest]))[0])
        # When a unit fails now matters too, so a few ages' periods need cells within them.
        if len(grid) < _FINE_GRID:
            grid = np.union1d(grid, curves.outline(grid[0], last, 24))
        grid = np.union1d(np.append(0.0, grid), curves.outline(0.0, longest, 40))
    curves.speak_for(oldest, last)
    steps, fleet = curves.steps(grid), fleet.pooled(grid)
    overlaps = fleet.overlaps(grid)
    curves.require_known(steps, overlaps.any(axis=0) | (replaced & (grid[:-1] < longest)))
    if not (reached := steps.reached[np.searchsorted(grid, fleet.starts, side="right") - 1]).all():
        raise unreached(fleet.starts[np.argmin(reached)])
    versions = [steps.own]
    if steps.guard is not None:
        versions += [steps.guard.hopeful, _with_unseen(steps, fleet, overlaps, replaced)]
    if isinstance(curves, GuardedCurves) and curves.fit._parts_unknown_at(last):
        versions += _without_spares(curves, steps, fleet, overlaps, replaced)
    outcomes = [_futures(steps, running(hazards), fleet, replaced) for hazards in versions]
    return outcomes[0][0], [futures for _, futures in outcomes]


def _with_unseen(steps: Steps, fleet: Cohorts, overlaps: Floats, replaced: bool) -> Floats:
    """The hopeful hazards, and one failure not yet seen at the age where it would cost most."""
    guard = steps.guard
    assert guard is not None
    typical = _typical(guard.hopeful)
    lasting = np.exp(-overlaps @ typical)
    # It strikes only units that would otherwise have lasted.
    exposed = (fleet.counts * lasting) @ -np.expm1(
        -overlaps * np.minimum(np.log1p(1 / np.maximum(guard.support, 1e-300)), CERTAIN)
    )
    if replaced:
        early = np.maximum(1 - steps.ages[1:] / (fleet.ends - fleet.starts).max(), 0)
        new = fleet.counts @ (1 - lasting) * early * np.exp(-np.cumsum(typical))
        exposed += new / (guard.support + 1)
    cell, hazards = np.argmax(exposed), guard.hopeful.copy()
    hazards[cell] += guard.unseen(guard.support[[cell]])[0]
    return hazards


def _without_spares(
    curves: GuardedCurves, steps: Steps, fleet: Cohorts, overlaps: Floats, replaced: bool
) -> list[Floats]:
    """The hazards if the parts that nobody watched all die in the cell where that costs most.

    Units that were running on such a part fail there, and the rest go on without its help.
    """
    assert steps.guard is not None
    hopeful, worst = steps.guard.hopeful, curves.worst_hazards(steps)
    so_far, later = np.cumsum(worst, axis=0)[1:], worst[1:]
    before, after, total = map(_typical, (hopeful, later, so_far))
    # The hazard up to a cell's end is then the worst there can be, but some of it is already past.
    past = np.cumsum(before) - before - np.log(max(curves.fit.sf(steps.ages[0]), 1e-300))
    unspent = np.clip(1 - past / np.maximum(total, 1e-300), 0, 1)
    cells = len(before)
    typical = (
        np.tri(cells, k=-1) * before + np.diag(unspent * total) + np.tri(cells, k=-1).T * after
    )
    cell = int(np.argmax(-np.expm1(-typical @ overlaps.T) @ fleet.counts))
    # That cell has the most first failures. Replacements suffer most if the parts die at once.
    return [
        np.vstack([hopeful[:death], unspent[death] * so_far[death], later[death + 1 :]])
        for death in sorted({cell, 0 if replaced else cell})
    ]


def _typical(hazards: Floats) -> Floats:
    """For each row, the hazard that gives the draws' mean chance of surviving."""
    return np.asarray(-np.log(np.maximum(np.exp(-hazards).mean(axis=1), 1e-300)))


def _futures(steps: Steps, totals: Floats, fleet: Cohorts, replaced: bool) -> tuple[float, Floats]:
    rng = np.random.default_rng(SEED)
    hazards = steps.at(totals, fleet.ends) - steps.at(totals, fleet.starts)
    chances = -np.expm1(-np.maximum(hazards, 0))
    first = fleet.counts[:, None] * chances
    further = renewal.further_chances(steps, totals, fleet, first) if replaced else []
    counts, draws = fleet.counts, totals.shape[1]
    if len(counts) > _MOST_BATCHES:
        # Cohorts with like chances fail as one, which keeps the mean and adds a trace of variance.
        order = np.argsort(chances.mean(axis=1), kind="stable")
        heads = np.arange(_MOST_BATCHES) * len(order) // _MOST_BATCHES
        counts = np.add.reduceat(counts[order], heads)
        batches = [first[rows].sum(axis=0) for rows in np.split(order, heads[1:])]
        chances = np.minimum(batches / counts[:, None], 1)
    futures = min(_MOST_FUTURES, _BINOMIALS // (len(counts) + len(further)))
    # A draw's futures lie side by side, so that the sampler is set up once for them all.
    shape = (draws, max(futures // draws, 1))
    failed = np.zeros(shape, dtype=np.int64)
    for units, chance in zip(counts, chances, strict=True):
        failed += rng.binomial(int(units), chance[:, None], shape)
    generation, before = failed.copy(), np.ones(draws)
    for chance in further:
        again = np.minimum(chance / np.maximum(before, 1e-300), 1)
        generation = rng.binomial(generation, again[:, None])
        failed, before = failed + generation, chance
    mean = np.mean(first.sum(axis=0) * (1 + np.sum(further, axis=0)))
    return float(mean), np.sort(failed, axis=None).astype(np.float64)
