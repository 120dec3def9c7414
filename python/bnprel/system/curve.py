"""The posterior primitives of a curve made of beta-Stacy processes."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bnprel import _core
from bnprel.checks import Floats
from bnprel.posterior.banded import BandedPosterior
from bnprel.posterior.beta_law import Band
from bnprel.posterior.estimate import FIELDS, LOWER, MEDIAN, UPPER, summarise
from bnprel.posterior.lives import NEGLIGIBLE, invert_band
from bnprel.running import Runner

_PLOTTED_KNOTS = 400
_ROUNDING = 1e-12
_FLOOR_CELLS, _BORROWED_CELLS = 64, 512
_MOST_UNWATCHED = 0.02
_MISFIT = 0.04
"""A gap between distribution functions that 4,000 draws almost never show by chance."""


class CurvePosterior(BandedPosterior):
    def __init__(self, curve: _core.Curve, runner: Runner) -> None:
        self._curve, self._runner = curve, runner

    @property
    def method(self) -> str:
        return "conjugate"

    @cached_property
    def _knots(self) -> Floats:
        knots = self._curve.knots()
        return knots if knots[0] == 0 else np.concatenate([[0.0], knots])

    @cached_property
    def _steps(self) -> Floats:
        with self._runner.task("Mean reliability") as control:
            means = self._curve.knot_means(control).reshape(-1, 2).T
        return means if means.shape[1] == len(self._knots) else np.hstack([[[1.0], [0.0]], means])

    def _mean_curve(self, ages: Floats) -> Floats:
        with self._runner.task("Mean reliability") as control:
            return self._curve.means(ages, control).reshape(-1, 2).T

    def _ppf(self, fractions: Floats) -> Floats:
        working, failed = self._steps
        # Each half of the range is searched on the side where rounding is relative.
        early = np.searchsorted(failed, fractions * (1 - _ROUNDING))
        allowed = np.where(fractions < 1, (1 - fractions) * (1 + _ROUNDING) + 2e-16, 0.0)
        late = len(working) - np.searchsorted(working[::-1], allowed, side="right")
        index = np.where(fractions <= 0.5, early, late)
        return np.where(index < len(failed), self._knots.take(index, mode="clip"), np.inf)

    def _band(self, ages: Floats, given: float, guard: bool) -> Band:
        with self._runner.task("Reliability limits") as control:
            return Band(self._curve.band(ages, given, guard, control))

    def _reliability(self, ages: Floats, level: float, given: float, guard: bool) -> Floats:
        return self._band(ages, given, guard).estimate(level)

    def _life(self, fractions: Floats, level: float, guard: bool) -> Floats:
        def band_at(indices: NDArray[np.intp], guarded: bool) -> Band:
            return self._band(np.nextafter(self._knots[indices], np.inf), 0.0, guarded)

        lives = [invert_band(band_at, self._knots, p, level, guard) for p in fractions.tolist()]
        return np.array(lives).reshape(-1, len(FIELDS)).T

    def _range_of_mean(self, up_to: float) -> tuple[float, bool, str | None]:
        """Where the area under the curve ends, whether the curve dies out, and any doubt."""
        reach, last = self._curve.reach(), float(self._knots[-1])
        at_reach, at_last = self._mean_curve(np.array([reach, last]))[0]
        dies_out = bool(at_last <= NEGLIGIBLE)
        end = min(up_to, last) if dies_out else reach if up_to == np.inf else up_to
        if up_to <= reach or at_reach <= NEGLIGIBLE:
            return end, dies_out, self._unwatched_spares(end)
        doubt = f"the evidence ends at age {reach:g}, with {at_reach:.3g} of units still working. "
        if up_to == np.inf and not dies_out:
            doubt += "The mean life counts only the time up to there, so the true one is longer"
        else:
            doubt += "The mean life assumes that what was no longer watched did not fail after it"
        if spares := self._unwatched_spares(reach):
            return end, dies_out, f"{doubt}. Up to there, {spares}"
        return end, dies_out, f"{doubt}. For the mean up to that age, use up_to={reach:.15g}"

    def _unwatched_spares(self, end: float) -> str | None:
        with self._runner.task("Mean life") as control:
            share, first = self._curve.unwatched_share(end, control)
        doubt = (
            f"about {share:.0%} of the mean life rests on parts not failing after their evidence "
            f"ends, which for some is at age {first:g}"
        )
        return doubt if share > _MOST_UNWATCHED else None

    def _mean(self) -> tuple[float, str | None]:
        end, _, doubt = self._range_of_mean(np.inf)
        widths = np.diff(np.minimum(self._knots, end), append=end)
        return float(np.sum(widths * self._steps[0])), doubt

    def _mean_life(self, up_to: float, level: float, guard: bool) -> tuple[Floats, str | None]:
        end, dies_out, doubt = self._range_of_mean(up_to)
        rows = self._area(end, level, guard, dies_out)
        if guard and doubt and end > self._reach():
            # The lower limit counts on nothing past the evidence.
            rows[LOWER] = self._area(self._reach(), level, guard, dies_out)[LOWER]
        if guard and end > 0 and (floor := self._area_under_lower_limit(end, level)) > rows[LOWER]:
            rows[LOWER] = min(floor, self._area(end, level, False, dies_out)[LOWER])
        if guard and end > 0 and self._curve.borrows():
            # Another model's ages move together, which the process that stands for it cannot show.
            lower, upper = self._areas_under_limits(end, level)
            rows[LOWER], rows[UPPER] = min(rows[LOWER], lower), max(rows[UPPER], upper)
        # Even a curve that dies out bounds nothing if the guard leaves half of the units working.
        hoped = self._band(self._knots[-1:], 0.0, guard).laws(Band.OPTIMISTIC).works.item()
        if (hoped >= 0.5) if dies_out else (up_to == np.inf):
            rows[UPPER] = up_to
        return rows, doubt

    def _area(self, end: float, level: float, guard: bool, dies_out: bool) -> Floats:
        if end == 0:
            return np.zeros(len(FIELDS))
        with self._runner.task("Mean life") as control:
            moments, draws = self._curve.average(end, guard, dies_out, control)
        return end * _describe_average(Band(moments), draws.reshape(-1, 3).T, level)

    def _area_under_lower_limit(self, end: float, level: float) -> float:
        """A lower limit on the mean life that is cautious, but never absurd."""
        ages = self._spread_knots(end, _FLOOR_CELLS)
        lower = self._reliability(np.nextafter(ages[1:], 0), level, 0.0, True)[LOWER]
        return float(np.diff(ages) @ lower)

    def _areas_under_limits(self, end: float, level: float) -> Floats:
        ages = self._spread_knots(end, _BORROWED_CELLS)
        limits = self._reliability((ages[:-1] + ages[1:]) / 2, level, 0.0, False)
        return limits[[LOWER, UPPER]] @ np.diff(ages)

    def _spread_knots(self, end: float, count: int) -> Floats:
        ages = np.append(self._knots[self._knots < end], end)
        return ages[np.unique(np.linspace(0, len(ages) - 1, count).round().astype(np.intp))]

    def _draw_curves(self, ages: Floats, size: int, seed: bytes) -> Floats:
        curves = np.empty(size * len(ages))
        with self._runner.task("Drawing curves") as control:
            self._curve.sample(ages, seed, curves, control)
        return curves.reshape(size, len(ages))

    def _matched_process(self) -> _core.Process:
        with self._runner.task("Matching moments") as control:
            return self._curve.matched(control)

    def _reach(self) -> float:
        return self._curve.reach()

    def _plot_ages(self) -> tuple[Floats, bool]:
        end = min(self._curve.reach(), self.ppf(0.999))
        ages = self._knots[self._knots <= end]
        if len(ages) > _PLOTTED_KNOTS:
            return np.linspace(0, end, _PLOTTED_KNOTS), True
        # The band changes just after a suspension, as well as at a failure.
        return np.union1d(ages, np.nextafter(ages[:-1], np.inf)), True


def _describe_average(band: Band, draws: Floats, level: float) -> Floats:
    """Quantiles come from a beta with the exact moments, unless draws show that it misfits."""
    rows = band.estimate(level)[:, 0]
    if draws.size and np.ptp(draws[0]) > 1e-12 * rows[0]:
        chances = np.linspace(0.02, 0.98, 25)
        law = band.laws(*[Band.POSTERIOR] * len(chances))
        found = (draws[0] <= law.quantile(chances[:, None])).mean(axis=1)
        if np.abs(found - chances).max() > _MISFIT:
            own, pessimistic, optimistic = summarise(draws, level).T
            rows[MEDIAN], rows[LOWER], rows[UPPER] = (
                own[MEDIAN],
                pessimistic[LOWER],
                optimistic[UPPER],
            )
    return rows
