"""The default prior, which the data's failures and time on test lay out.

Each side expects as many jumps in one factor of the time on test that they act on as in any other,
so it suits a hazard that changes within the first or the last few failures. The constants were
chosen by simulation; benches/validation.py judges them.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnprel.checks import Floats
from bnprel.hazard.watch import Watch

WIDEST_RATIO = 1e30
_INTENSITY_PER_FOLD = 0.055
"""For each factor e of time on test, with one failure. A jump that explains no failure still
counts as part of one, so more than this makes small tests pessimistic."""
_INTENSITY_BY_FAILURES = (0.02, 0.12)
"""Each side's, for changes that come after much of its time on test."""
_FEWEST_COUNTED = (5, 1)
"""Each side's. With fewer, a burn-in that happened to cause only one failure would be ruled out."""
_MOST_COUNTED = 10_000
_UNSEEN_RATIOS = (200.0, 3.0)
"""How much nearer each end the jumps reach than the failure nearest to it, in time on test."""
_SCALE_OVER_RATE = 6.0
_LEAST_FLOOR_SHAPE = 0.15
_LATER_INTENSITY = 0.125
"""Past the data, for each span of ages like that of the later half of the failures."""
_LEAST_SPAN = 0.01
_LATER_SCALE_OVER_RATE = 20.0
"""So that a wear-out which has barely begun cannot be ruled out."""
_STEEPEST_FALL = 1.5
"""As a power of age. A Weibull's is under 1, and the end of a sharp burn-in is steeper."""
_LATEST_RISE = (16.0, 1e12)
_HARDLY_A_FAILURE = 0.001
_TURNS_AT_ONCE = (0.05, 0.25)
_STILL_FALLING = 0.45
_SHARE_BY_AGE = 0.05
"""So that the change point may lie where no unit failed."""
_STRETCHES = 8
_LOG_RUNG, _MOST_RUNGS = 1.1, 24


class Later(NamedTuple):
    """The prior past the data."""

    intensity: float
    scale: float
    falling_from: float = math.inf
    """A change point from here on stands for one past the data."""
    steepest: float = 0.0
    """Such a hazard falls as a power of age that is even between 0 and minus this."""
    pause: float = 0.0
    """The chance that any other stays level for a while before it rises."""
    latest: float = 1.0
    """The age by which a fall or a pause ends."""


@dataclass(frozen=True)
class Default:
    """Totals up to each of `ages`, and each side's scale between each age and the next."""

    ages: Floats
    falling: Floats
    rising: Floats
    shares: Floats
    """Of the failures, nearly."""
    ends: tuple[float, float]
    """The chances that a bathtub turns at once, and that it has not turned within the data."""
    scales: tuple[Floats, Floats]
    floor: tuple[float, float]
    later: Later


def _least_exposure(watch: Watch, exposures: Floats, ratio: float) -> float:
    nearest = exposures[(watch.failures > 0) & (exposures > 0)].min(initial=watch.exposure)
    return max(float(nearest) / ratio, watch.exposure / WIDEST_RATIO)


def _ladder(least: float, whole: float) -> Floats:
    rungs = int(min(np.log(whole / least) / _LOG_RUNG, _MOST_RUNGS)) + 1
    return np.geomspace(least, whole, rungs, endpoint=False)


def _knots(watch: Watch, least_before: float, least_after: float) -> Floats:
    """Ages that share out the failures, and the log of the time on test from either end."""
    total = watch.data.failures
    ends = 4.0 ** np.arange(_STRETCHES)
    ends = ends[ends <= max(total / _STRETCHES, 1)]
    ranks = np.concatenate([ends, total + 1 - ends, np.linspace(0, total, _STRETCHES + 1)])
    knots = np.concatenate(
        [
            watch.ages[np.searchsorted(np.cumsum(watch.failures), np.minimum(ranks, total))],
            np.interp(_ladder(least_before, watch.exposure), watch.before, watch.ages),
            np.interp(-_ladder(least_after, watch.exposure), -watch.after, watch.ages),
        ]
    )
    return np.union1d(knots[knots > 1 / WIDEST_RATIO], [0.0, 1.0])


def _steps_resolved(failures: Floats | float) -> Floats:
    """The steps that data can resolve in a monotone hazard grow as this root of the failures."""
    return np.asarray(np.cbrt(np.minimum(failures, _MOST_COUNTED)))


def _by_folds(exposures: Floats, failures: Floats, fewest: int) -> Floats:
    """One side's intensity, from the time on test and the failures between each age and its end."""
    weights = _steps_resolved(np.maximum((failures[1:] + failures[:-1]) / 2, fewest))
    gains = _INTENSITY_PER_FOLD * weights * abs(np.diff(np.log(exposures)))
    return np.append(0.0, np.cumsum(gains))


def _later(watch: Watch, span: float, late_rate: float) -> Later:
    """From the span of ages and the rate of the later half of the failures."""
    failures = watch.data.failures
    # A hazard that falls as the root of age would have failed most units by this age.
    latest = (watch.exposure / (failures or _HARDLY_A_FAILURE)) ** 2
    return Later(
        _LATER_INTENSITY / span,
        # A failure or two cannot rule out a rise that soon fails all the units, however many.
        max(_LATER_SCALE_OVER_RATE * late_rate, 1 / (1 + failures) ** 2),
        steepest=_STEEPEST_FALL,
        pause=1 / (2 + failures),
        latest=float(np.clip(latest, *_LATEST_RISE)),
    )


def _turns_at_once(failures: float) -> float:
    """A few failures should leave plain wear-out likely, and some dozens should not rule out a
    burn-in. Among hundreds a real one shows itself, and a false one would bias early life."""
    return float(np.clip(max(1.5 / (1 + failures), failures / 1000), *_TURNS_AT_ONCE))


def default(watch: Watch) -> Default:
    failures = watch.data.failures
    least_before = _least_exposure(watch, watch.before, _UNSEEN_RATIOS[0])
    least_after = _least_exposure(watch, watch.after, _UNSEEN_RATIOS[1])
    ages = _knots(watch, least_before, least_after)
    before = np.maximum(np.interp(ages, watch.ages, watch.before), least_before)
    after = np.maximum(np.interp(ages, watch.ages, watch.after), least_after)

    # The count climbs evenly from failure to failure, and to one more where the watch ends.
    total = failures + float(watch.failures[-1] == 0)
    inside = (watch.failures > 0) & (watch.ages > 0) & (watch.ages < 1)
    counts = np.concatenate([[0], np.cumsum(watch.failures)[inside], [total]])
    passed = np.interp(ages, np.concatenate([[0], watch.ages[inside], [1]]), counts)
    left = total - passed
    shares = (1 - _SHARE_BY_AGE) * passed / total + _SHARE_BY_AGE * ages
    falling, rising = np.multiply(_INTENSITY_BY_FAILURES, _steps_resolved(total))

    rate = max(failures, 1) / watch.exposure
    early, late = np.maximum(passed, 1) / before, np.maximum(left, 1) / after
    scales = _SCALE_OVER_RATE * np.maximum(np.maximum(early[1:], late[:-1]), rate)
    span = max(1 - float(np.interp(0.5, shares, ages)), _LEAST_SPAN)
    return Default(
        ages=ages,
        falling=_by_folds(before, passed, _FEWEST_COUNTED[0]) + falling * shares,
        rising=_by_folds(after, left, _FEWEST_COUNTED[1]) + rising * np.cbrt(shares),
        shares=shares,
        ends=(_turns_at_once(failures), _STILL_FALLING),
        scales=(scales, scales),
        # With no failures this is nearly the classical limit on a rate.
        floor=(max(1 / (1 + failures), _LEAST_FLOOR_SHAPE), _SCALE_OVER_RATE * rate),
        later=_later(watch, span, max(rate, late[np.searchsorted(shares, 0.5) - 1])),
    )
