"""The posterior primitives that parts and systems share."""

import math
from abc import abstractmethod
from collections import Counter
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnprel import checks
from bnprel._core import autopsy as core
from bnprel.autopsy.default import too_thin
from bnprel.autopsy.densities import mixture_of_betas, slope_at_zero, smoothed
from bnprel.autopsy.findings import spare_parts
from bnprel.autopsy.guard import Guard, Link
from bnprel.autopsy.sample import Kind, Sample
from bnprel.checks import Answer, Floats
from bnprel.io.saved import State
from bnprel.lifetimes import Lifetimes
from bnprel.posterior import chains
from bnprel.posterior.answers import Answers
from bnprel.posterior.drawn import DrawnPosterior
from bnprel.posterior.estimate import LOWER, UPPER, widened
from bnprel.posterior.quantiles import quantiles
from bnprel.posterior.questions import at_each
from bnprel.posterior.summary import chance, counted, round_ages
from bnprel.structure import Structure

_MOST_JUMPS = 500
_PRIOR_CURVES = 4000
_MATERIAL_TAIL = 0.05
"""With this share alive at the last record, the mean life depends on what follows."""
_MOSTLY_TAIL = 0.5
_NEARLY_ALL = 0.99
_MOST_UNGUARDED = 1.15
_SLOPE_STEP = 1e-5
_ROUNDING = 1e-13
_CURE = "a precision that is inf or has a wide prior, such as log-uniform from 1 to 10,000"
SCALE, LIFE = 0, 1
"""The places of `Kind.orders`."""


class MixturePosterior(DrawnPosterior):
    """A type or a block. Means average each sweep's predictive distribution; limits use curves."""

    _reading_stride = 2

    def __init__(self, sample: Sample, name: str, subject: Structure | str) -> None:
        self._sample, self._name, self._runner = sample, name, sample.runner
        self._subject, self._block = subject, sample.block(subject)
        names = (
            [subject]
            if isinstance(subject, str)
            else map(sample.parts.type_of.__getitem__, subject.components)
        )
        self._kinds: dict[str, Kind] = {name: sample.kinds[name] for name in names}

    @abstractmethod
    def _order(self, place: int) -> float:
        """The order from which the moments of the `SCALE`, or of the `LIFE`, are infinite."""

    @property
    def method(self) -> str:
        return "gibbs"

    @property
    def _from_chains(self) -> bool:
        return True

    @property
    def _draw_count(self) -> int:
        return self._block.curves()

    @cached_property
    def _diagnostics(self) -> chains.Diagnostics:
        return self._sample.diagnostics

    def _traces(self) -> dict[str, Floats]:
        return self._sample.traces()

    def _mean_curve(self, ages: Floats) -> Floats:
        return self._means(self._block, ages)

    def _means(self, block: core.Block, ages: Floats) -> Floats:
        with self._runner.task("Averaging") as control:
            return block.means(ages.tolist(), control).reshape(-1, 2).T

    @cached_property
    def _guarded_parts(self) -> list[str | None]:
        """For each part, its type if that is watched and the part's failure stops the whole."""
        if isinstance(self._subject, str):
            names, spare = [self._subject], set[int]()
        else:
            names = [self._sample.parts.type_of[part] for part in self._subject.components]
            spare = set(spare_parts(self._subject))
        return [
            name if self._kinds[name].watch and place not in spare else None
            for place, name in enumerate(names)
        ]

    @cached_property
    def _guard(self) -> Guard | None:
        parts = Counter(self._guarded_parts)
        links = [
            Link(kind.watch, partial(self._means, self._sample.block(name)), parts[name])
            for name, kind in self._kinds.items()
            if kind.watch and name in parts
        ]
        if not links:
            return None
        end = self._reach()
        if self.cdf(end) > _NEARLY_ALL:
            end = float(self.ppf(_NEARLY_ALL))
        return Guard(self._mean_curve, links, None not in parts, end, self._failure_ages)

    def _doubts_of_draws(self) -> list[str]:
        if self._guard is None:
            return []
        age = np.array([min(self._reach(), self.ppf(0.8))])
        own = self._reliability(age, 0.95, 0.0, False)
        guarded = widened(own, self._guard.reliability(age, 0.95, 0.0))
        (low, high), (least, most) = (rows[[LOWER, UPPER], 0] for rows in (own, guarded))
        doubt = (
            f"this answer takes the posterior of {self._name!r} without its guard. That puts the "
            f"reliability at age {age[0]:g} between {chance(low)} and {chance(high)}, but the few "
            f"deaths alone allow {chance(least)} to {chance(most)}"
        )
        return [doubt] if most - least > _MOST_UNGUARDED * (high - low) else []

    def _reliability(self, ages: Floats, level: float, given: float, guard: bool) -> Floats:
        rows = super()._reliability(ages, level, given, guard)
        if guard and self._guard:
            return widened(rows, self._guard.reliability(ages, level, given))
        return rows

    def _life(self, fractions: Floats, level: float, guard: bool) -> Floats:
        rows = super()._life(fractions, level, guard)
        return widened(rows, self._guard.life(fractions, level)) if guard and self._guard else rows

    def _mean_life(self, up_to: float, level: float, guard: bool) -> tuple[Floats, str | None]:
        rows, doubt = super()._mean_life(up_to, level, guard)
        if guard and self._guard:
            return widened(rows, self._guard.mean_life(up_to, level)), doubt
        return rows, doubt

    def _spread(self, ages: Floats, sampled: Floats) -> Floats:
        return np.stack([self._mean_curve(ages)[0], sampled[1]])

    def _cumulative_hazards(self, ages: Floats) -> Floats:
        with self._runner.task("Drawing curves") as control:
            levels = self._block.levels(ages.tolist(), control)
        return levels.reshape(self._draw_count, len(ages)).T

    def _ppf(self, fractions: Floats) -> Floats:
        return quantiles(self._mean_curve, fractions, self._reach(), self._knots)

    def _reliabilities(self, curves: NDArray[np.int64], ages: Floats) -> Floats:
        """A row for each curve named."""
        distinct, places = np.unique(curves, return_inverse=True)
        with self._runner.task("Drawing curves") as control:
            found = self._block.reliabilities(distinct.tolist(), ages.tolist(), control)
        return found.reshape(len(distinct), len(ages))[places]

    def _draw_curves(self, ages: Floats, size: int, seed: bytes) -> Floats:
        rng, count = np.random.default_rng(int.from_bytes(seed)), self._draw_count
        return self._reliabilities(rng.choice(count, size, replace=size > count), ages)

    def _corners(self) -> Floats:
        return self._knots[:: 1 + len(self._knots) // _MOST_JUMPS]

    def _standard_deviations(self, ages: Floats) -> Floats:
        curves = np.arange(0, self._draw_count, math.ceil(self._draw_count / _PRIOR_CURVES))
        return np.asarray(self._reliabilities(curves, ages).std(axis=0))

    def _lives(self, draws: NDArray[np.intp], hazards: Floats) -> Floats:
        order, lives = np.argsort(draws, kind="stable"), np.empty(len(draws))
        with self._runner.task("Drawing lives") as control:
            lives[order] = self._block.lives(draws[order].tolist(), hazards[order], control)
        return lives

    def _areas(self, up_to: float) -> Floats:
        return self._whole_areas if up_to == np.inf else self._areas_to(up_to)

    @cached_property
    def _whole_areas(self) -> Floats:
        return checks.frozen(self._areas_to(np.inf))

    def _areas_to(self, up_to: float) -> Floats:
        with self._runner.task("Integrating curves") as control:
            return self._block.areas(up_to, control)

    def _mean_area(self, up_to: float) -> tuple[float, str | None]:
        if up_to == np.inf and self._order(LIFE) <= 1:
            heavy = [name for name, kind in self._kinds.items() if kind.orders[LIFE] <= 1]
            return np.inf, (
                f"the mean life is infinite, because the prior on {checks.listed(heavy)} allows "
                "very long lives that the data cannot rule out. Use the median or up_to=, or a "
                "prior that keeps the rate from 0 and bounds the shape"
            )
        area = self._whole_area if up_to == np.inf else self._area(up_to)
        if self._never_failed() and up_to > self._reach():
            return area, (
                f"with no failure of {self._name!r}, its mean life rests on the prior alone. Use "
                f"up_to={self._reach():g} or less"
            )
        short = [name for name, kind in self._kinds.items() if kind.pull.shortens_the_tail]
        if short and up_to > self._reach() and self.sf(self._reach()) > _MATERIAL_TAIL:
            return area, (
                f"the mean life is probably too short. Past age {self._reach():g} it rests on the "
                f"family fitted to {checks.listed(short)}, which expects far fewer survivors than "
                f"the records have. Use up_to={self._reach():g} or less, or {_CURE}"
            )
        assumed = [name for name, kind in self._kinds.items() if kind.is_default]
        if assumed and up_to > self._reach() and self.sf(self._reach()) > _MOSTLY_TAIL:
            return area, (
                f"most units outlive the records, so the mean life rests on the default prior of "
                f"{checks.listed(assumed)}, which expects a constant hazard. If they wear out, it "
                f"is too long. Use up_to={self._reach():g} or less, or a Weibull family with "
                f"{_CURE}"
            )
        return area, None

    def _area(self, up_to: float) -> float:
        with self._runner.task("Integrating") as control:
            return float(self._block.sweep_areas(up_to, control).mean())

    @cached_property
    def _whole_area(self) -> float:
        return self._area(np.inf)

    def _mean(self) -> tuple[float, str | None]:
        return self._mean_area(np.inf)

    def _area_moments(self, up_to: float, sampled: Floats) -> tuple[Floats, str | None]:
        mean, doubt = self._mean_area(up_to)
        return np.array(
            [mean, sampled[1] if up_to < np.inf or self._order(LIFE) > 2 else np.inf]
        ), doubt

    def _life_moments(self, fraction: float, sampled: Floats) -> Floats:
        # Up to its median, a parametric life is bounded by its scale whatever the shape.
        early = fraction <= 0.5 and self._name in self._kinds
        place = SCALE if early and self._kinds[self._name].is_parametric else LIFE
        return np.where(self._order(place) > np.array([1, 2]), sampled, np.inf)

    def _reach(self) -> float:
        return max(kind.reach for kind in self._kinds.values())

    def _usual_ages(self) -> Floats:
        return round_ages(min(self._reach() or np.inf, self.ppf(0.95)))

    @cached_property
    def _failure_ages(self) -> Floats:
        return np.unique(np.concatenate([kind.failure_ages for kind in self._kinds.values()]))

    @cached_property
    def _knots(self) -> Floats:
        """The ages between which the mean curve is smooth."""
        return np.unique(np.concatenate([kind.draws.knots() for kind in self._kinds.values()]))

    def _jumps(self) -> Floats:
        return self._failure_ages if len(self._failure_ages) <= _MOST_JUMPS else np.empty(0)

    def atoms(self) -> tuple[Floats, Floats]:
        """The ages at which a new unit has a chance of failing exactly, and those chances."""
        ages = self._failure_ages
        working, failed = self._mean_curve(np.column_stack([np.nextafter(ages, 0), ages]).ravel())
        side = np.minimum(failed[1::2], working[::2])
        chances = np.where(
            side == failed[1::2], failed[1::2] - failed[::2], working[::2] - working[1::2]
        )
        real = chances > _ROUNDING * side
        return ages[real], chances[real]

    def pdf(self, t: ArrayLike) -> Answer:
        """The density of a new unit's life, apart from its `atoms`. At a record's age, where it
        jumps, this is its value just after; at age 0 that may be `inf`."""
        given = checks.floats("t", t)
        checks.require("t", given, ~np.isnan(given), "an age must be a number")
        inside = (given > 0) & (given < 1e300)
        ages, knots = np.where(inside, given, 0.0), np.concatenate([[0], self._knots, [np.inf]])
        gap = np.searchsorted(knots, ages, side="right")
        # The mean curve is smooth between knots, so a narrow difference there is its slope.
        low = np.maximum(ages * (1 - _SLOPE_STEP), knots[gap - 1])
        high = np.minimum(ages * (1 + _SLOPE_STEP), np.nextafter(knots[gap], 0))
        working, failed = at_each(np.stack([low, high]), self._mean_curve)
        fall = np.where(failed[1] < 0.5, failed[1] - failed[0], working[0] - working[1])
        slopes = np.maximum(fall, 0) / np.where(high > low, high - low, np.inf)
        if not (given == 0).any():
            return slopes[()]
        scale = 1 / max(np.median(kind.parameters[0]) for kind in self._kinds.values())
        return np.where(given == 0, slope_at_zero(self._mean_curve, scale), slopes)[()]

    def reliability_density(self, t: float, r: ArrayLike) -> Answer:
        """The posterior density of R(t) at each `r`. That of the cdf F(t) at p is this at 1 - p."""
        age, values = checks.positive("t", t), checks.floats("r", r)
        checks.require("r", values, (values > 0) & (values < 1), "it must lie between 0 and 1")
        kind = self._kinds.get(self._name)
        if kind is None or kind.is_parametric:
            hazards = self._cumulative_hazards(np.array([age]))[0]
            return smoothed(age, hazards, values.ravel()).reshape(values.shape)[()]
        with self._runner.task("Averaging") as control:
            shapes = self._block.beta_shapes(age, control).reshape(-1, 2)
        return mixture_of_betas(shapes, values.ravel()).reshape(values.shape)[()]

    def _doubts(self) -> list[str]:
        doubts = []
        unseen = {n: k for n, k in self._kinds.items() if not k.counts["dead"] + k.counts["alive"]}
        if absent := [name for name, kind in unseen.items() if not kind.counts["uninspected"]]:
            doubts.append(
                f"the data says nothing of {checks.listed(absent)}, so the fit there rests on the "
                "prior alone"
            )
        if hidden := [name for name in unseen if name not in absent]:
            doubts.append(
                f"no record has inspected {checks.listed(hidden)}, so the fit there rests on the "
                "prior alone, but for what the systems' ages imply"
            )
        if not self._kinds.keys().isdisjoint(self._sample.masked):
            doubts.append(
                f"{checks.listed(self._sample.masked)} were dead whenever inspected and never the "
                "only possible cause, so the prior alone tells them apart. Their own curves, "
                "limits "
                "and cause probabilities may be far off, though the system's curve is not "
                "affected. "
                "Pool them with types= if they are alike, or add a cause or data on one"
            )
        if rivals := [name for name, kind in self._kinds.items() if kind.is_blame_in_doubt]:
            doubts.append(
                f"the blame that falls on {checks.listed(rivals)} rests on the default prior's "
                "constant hazards, which the systems' ages contradict. The parts' curves and cause "
                "probabilities may be biased, and their limits too narrow, though the system's "
                "curve is not affected. Give a family that fits, such as a Weibull with "
                "precision=inf, or add causes"
            )
        if self._never_failed():
            doubts.append(
                f"no record shows a failure of {self._name!r}, so its life past age "
                f"{self._reach():g} rests on the prior alone"
            )
        for name, kind in self._kinds.items():
            if shift := kind.pull.shift:
                doubts.append(
                    f"the family fitted to {name!r} is at odds with its records, and "
                    f"{'raises' if shift > 0 else 'lowers'} its reliability at age "
                    f"{kind.pull.age:g} by {abs(shift):.2g}. If the family and its prior are "
                    f"right, use {_CURE}, since survivors count for little at a moderate one. "
                    "If not, use a precision of 1"
                )
        guarded = set(self._guarded_parts)
        bare = [own for name, own in self._kinds.items() if own.is_default and name not in guarded]
        doubts += too_thin([own.counts["dead"] for own in bare])
        if self._sample.stuck:
            doubts.append(
                f"the chains disagree on the cause in {counted(self._sample.stuck, 'record')}, so "
                "they have not mixed. Raise draws=; if ages were rounded, spread each at random "
                "within its rounding"
            )
        return doubts + chains.mixing_doubts(self._diagnostics)

    def _never_failed(self) -> bool:
        counts = [kind.counts for kind in self._kinds.values()]
        return self._reach() > 0 and not any(own["dead"] + own["uninspected"] for own in counts)

    def _sampler_text(self) -> str:
        draws = next(iter(self._kinds.values())).parameters.shape[1] // self._sample.chains
        return f"{counted(self._sample.chains, 'chain')} of {draws:,} draws; {self._diagnostics}"

    def _record(self, answers: Answers) -> State:
        return {"diagnostics": {"ess": self._diagnostics.ess, "r_hat": self._diagnostics.r_hat}}

    def _observed(self) -> Lifetimes | None:
        return self._sample.observed.get(self._name)

    def _state(self) -> State:
        return {"name": self._name, **self._sample.state()}
