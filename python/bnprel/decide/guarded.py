"""Decisions' view of a fit that assumes no form, and so must allow for failures not yet seen."""

import numpy as np

from bnprel import checks
from bnprel.checks import Flags, Floats
from bnprel.decide import refitted
from bnprel.decide.curves import SEED, Curves, Trial, unreached
from bnprel.decide.steps import CERTAIN, Guard, Steps, thinned
from bnprel.posterior.banded import BandedPosterior
from bnprel.posterior.beta_law import Band, BetaLaw
from bnprel.posterior.lives import NEGLIGIBLE
from bnprel.running import core_seed

DRAWS = 4000
_KNOTS_TO_READ = 5_000_000
"""Each new age to condition on costs a pass over the knots, so a large fit has cells share one."""
_ROUNDING = 1e-12
_FEWEST_CELLS = 64
_LAWS = range(4)
_TAIL = 0.025


class GuardedCurves(Curves):
    fit: BandedPosterior

    def __init__(self, fit: BandedPosterior) -> None:
        # A curve that has died out is known at all later ages. With late entry it may have died
        # before the last units were watched, and those are checked cell by cell.
        reach = fit._reach()
        super().__init__(fit, np.inf if fit.sf(reach) <= NEGLIGIBLE else reach)
        self.borrowed = fit._borrowed_ends()

    def band(self, ages: Floats, given: float) -> Band:
        try:
            return self.fit._band(ages, given, True)
        except ValueError:
            raise unreached(given) from None

    def speak_for(self, start: float, end: float) -> None:
        laws = self.band(np.array([np.nextafter(end, 0), end]), start).laws(*_LAWS)
        past = end > self.fit._reach() and laws.works[Band.POSTERIOR, 1] > NEGLIGIBLE
        if past or _is_silent(laws)[0]:
            raise self.silence(start, end)
        self.doubt(end)

    def doubt(self, end: float) -> None:
        end = min(end, self.fit._reach())
        if parts := self.fit._parts_unknown_at(end):
            self.doubts.append(
                f"the tests of {checks.listed(parts)} end before the ages that this decision "
                "needs. Unless tests of a block cover those, the estimates assume no failures "
                "there and are too hopeful; only the limits allow for them"
            )
        if past := {name: age for name, age in self.borrowed.items() if 0 < age < end}:
            self.doubts.append(
                f"the data on {checks.listed(list(past))} ends as early as age "
                f"{min(past.values()):g}, so what this decision takes from later ages rests on a "
                "model's form and its prior"
            )

    def chance_above(self, age: float, reliability: float, given: float) -> float:
        return refitted.chance_above(self.band(np.array([age]), given), reliability)

    def trials(self, mission: float, reliability: float, durations: Floats) -> list[Trial]:
        return [
            refitted.RefittedTrial(self.fit, mission, reliability, each)
            for each in durations.tolist()
        ]

    def worst_hazards(self, steps: Steps) -> Floats:
        """Draws as the lower limit has it from new, so with every unwatched part already dead.

        The first row is the hazard before the grid, and the rest are its cells'.
        """
        laws = self.band(steps.ages, 0.0).laws(Band.PESSIMISTIC, Band.FLOOR)
        better = laws.quantile(np.full((2, 1), _TAIL)).argmax(axis=0), np.arange(len(steps.ages))
        lower = BetaLaw(laws.works[better], laws.fails[better], laws.variance[better])
        # The posterior's cells move together through the dead part, so their order is not kept.
        unranked, cells = np.zeros((len(steps.ages), DRAWS)), _cells(lower, better[1] == 0)
        return _ranked_like(unranked, cells, np.random.default_rng(SEED))

    def landmarks(self, start: float, end: float, count: int) -> Floats:
        knots, (working, failed) = self.fit._knots, self.fit._steps
        if end == np.inf:
            end = max(self.fit._reach(), np.nextafter(start, np.inf))
        falls = np.diff(failed, prepend=0.0) > 0
        # Past a death of the curve it shows no falls, though late entrants may have some.
        falls |= (np.diff(working, prepend=1.0) < 0) | (working == 0)
        ages = knots[falls & (knots > start) & (knots < end)]
        if len(ages) > count:
            ranks = np.geomspace(1, len(ages), count // 4).astype(np.intp)
            ends = np.concatenate([ages[ranks - 1], ages[-ranks[::2]]])
            ages = np.union1d(thinned(ages, 3 * count // 4), ends)
        return np.append(ages, end)

    def outline(self, start: float, end: float, count: int) -> Floats:
        reach, ages = self.fit._reach(), self.landmarks(start, end, count)
        ages = np.append(ages, reach) if start < reach < end else ages
        return np.union1d(ages, np.nextafter(ages, 0))

    def for_areas(self, ages: Floats) -> Floats:
        # Suspensions move the guard, though not the curve.
        knots, failed = self.fit._knots, self.fit._steps[1]
        quiet = knots[(np.diff(failed, prepend=0.0) == 0) & (knots > ages[0]) & (knots < ages[-1])]
        return np.union1d(ages, thinned(quiet, max(_FEWEST_CELLS - len(ages), 0)))

    def snapped(self, ages: Floats) -> Floats:
        knots = self.fit._knots
        near = knots.take(np.searchsorted(knots * (1 + _ROUNDING), ages), mode="clip")
        return np.where(np.abs(near - ages) <= _ROUNDING * ages, near, ages)

    def steps(self, ages: Floats) -> Steps:
        rng = np.random.default_rng(SEED)
        laws, anchors = self._laws(ages)
        within, at_end = (
            BetaLaw(laws.works[:, side::2], laws.fails[:, side::2], laws.variance[:, side::2])
            for side in (0, 1)
        )
        curves = np.ascontiguousarray(self.fit._draw_curves(ages, DRAWS, core_seed(rng)).T)
        if ages[0] == 0:
            curves[0] = 1
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            own = np.log(curves[:-1] / curves[1:])
        hoped = (each[Band.OPTIMISTIC] for each in (at_end.works, at_end.fails, at_end.variance))
        hopeful = _ranked_like(own, _cells(BetaLaw(*hoped), anchors), rng)
        # A drawn curve that has died says nothing of later cells, though their own laws may.
        own = np.where(np.isnan(own), hopeful, np.clip(own, 0, CERTAIN))
        works = at_end.works[Band.POSTERIOR]
        own[works == 0] = CERTAIN
        reached = np.where(anchors, ~np.isnan(at_end.variance[0]), np.roll(works, 1) > 0)
        silent = _is_silent(within) | ((ages[1:] > self.fit._reach()) & (works > NEGLIGIBLE))
        strength = rng.permutation(-np.log((np.arange(DRAWS) + 0.5) / DRAWS))
        guard = Guard(hopeful, _support(at_end), _support(within), strength)
        return Steps(ages, own, reached, silent, guard, self._lateness(ages))

    def _laws(self, ages: Floats) -> tuple[BetaLaw, Flags]:
        """The band just before each cell's end, and at it, given the start of the last anchor.

        Anchors are cells, and usually all of them. After one that no unit reaches, the variance is
        NaN.
        """
        cells = len(ages) - 1
        shared = 1 + cells * len(self.fit._knots) // _KNOTS_TO_READ
        ends = np.column_stack([np.nextafter(ages[1:], 0), ages[1:]]).ravel()
        moments = np.empty((3, len(_LAWS), 2 * cells))
        for cell in range(0, cells, shared):
            span = slice(2 * cell, 2 * (cell + shared))
            try:
                laws = self.band(ends[span], ages[cell]).laws(*_LAWS)
                moments[..., span] = laws.works, laws.fails, laws.variance
            except ValueError:
                moments[..., span] = np.reshape([0, 1, np.nan], (3, 1, 1))
        return BetaLaw(*moments), np.arange(cells) % shared == 0

    def _lateness(self, ages: Floats) -> Floats:
        """From the exact area under the mean curve, so that thinning the knots loses no time."""
        knots, working = self.fit._knots, self.fit._steps[0]
        edges = np.union1d(ages, knots[(knots > ages[0]) & (knots < ages[-1])])
        heights = working[np.searchsorted(knots, edges, side="right") - 1]
        places = np.searchsorted(edges, ages)
        means = np.add.reduceat(heights[:-1] * np.diff(edges), places[:-1]) / np.diff(ages)
        ends = np.where(ages > 0, heights[places], 1.0)
        falls = -np.diff(ends)
        shares = np.divide(means - ends[1:], falls, out=np.ones_like(falls), where=falls > 0)
        return np.asarray(np.clip(shares, 0, 1))


def _is_silent(laws: BetaLaw) -> Flags:
    """Where units may well be working, and yet no evidence bounds their failures."""
    bounds = laws.works[[Band.PESSIMISTIC, Band.FLOOR]].max(axis=0)
    return np.asarray((bounds == 0) & (laws.works[Band.POSTERIOR] > NEGLIGIBLE))


def _support(laws: BetaLaw) -> Floats:
    """The s for which the pessimistic mean is the optimistic one times s / (s + 1)."""
    hoped, feared = laws.works[[Band.OPTIMISTIC, Band.PESSIMISTIC]]
    small_loss = laws.fails[Band.PESSIMISTIC] - laws.fails[Band.OPTIMISTIC]
    loss = np.maximum(np.where(hoped > 0.5, small_loss, hoped - feared), 1e-300)
    return np.asarray(feared / loss)


def _cells(law: BetaLaw, anchors: Flags) -> BetaLaw:
    """The law of surviving each cell alone, from that of surviving since the last anchor."""
    works, fails = law.works, law.fails

    def before(values: Floats, start: float) -> Floats:
        return np.where(anchors, start, np.roll(values, 1))

    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.log1p(law.variance / works**2)
        kept = np.nan_to_num(works / before(works, 1))
        lost = np.where(kept > 0.5, (fails - before(fails, 0)) / before(works, 1), 1 - kept)
        variance = kept**2 * np.expm1(np.maximum(spread - before(spread, 0), 0))
    return BetaLaw(kept, np.maximum(lost, 0), np.nan_to_num(variance))


def _ranked_like(own: Floats, law: BetaLaw, rng: "np.random.Generator") -> Floats:
    """Hazards from each cell's law, in the order of the posterior's own.

    Cells are independent for a part or a series. In redundancy they are not, and the order carries
    that over.
    """
    survivors, failures = law.shapes()
    fails = np.repeat(np.minimum(law.fails, 1.0)[:, None], DRAWS, axis=1)
    for cell in np.flatnonzero(failures > 0):
        order = np.argsort(np.where(own[cell] > 0, own[cell], -rng.random(DRAWS)))
        fails[cell, order] = np.sort(rng.beta(failures[cell], survivors[cell], DRAWS))
    with np.errstate(divide="ignore"):
        return np.asarray(np.minimum(-np.log1p(-fails), CERTAIN))
