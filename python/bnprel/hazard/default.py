"""The default prior, which the data's failures and time on test lay out.

Each side expects as many jumps in one factor of the time on test that they act on as in any other,
so it suits a hazard that changes within the first or the last few failures. The constants were
chosen by simulation; benches/validation.py judges them.
"""

from dataclasses import dataclass

import numpy as np

from bnprel.checks import Floats
from bnprel.hazard.watch import Watch

WIDEST_RATIO = 1e30
_INTENSITY_PER_FOLD = 0.055
"""For each factor e of time on test, with one failure. A jump that explains no failure still
counts as part of one, so more than this makes small tests pessimistic."""
_INTENSITY_BY_FAILURES = (0.02, 0.12)
"""Each side's, for changes that come after much of its time on test."""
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
_SHARE_BY_AGE = 0.05
"""So that the change point may lie where no unit failed."""
_STRETCHES = 8
_LOG_RUNG, _MOST_RUNGS = 1.1, 24


@dataclass(frozen=True)
class Default:
    """Totals up to each of `ages`, and a scale between each age and the next."""

    ages: Floats
    falling: Floats
    rising: Floats
    shares: Floats
    """Of the failures, nearly."""
    scales: Floats
    floor: tuple[float, float]
    later_intensity: float
    later_scale: float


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


def _by_folds(exposures: Floats, failures: Floats) -> Floats:
    """One side's intensity, from the time on test and the failures between each age and its end."""
    weights = _steps_resolved(np.maximum((failures[1:] + failures[:-1]) / 2, 1))
    gains = _INTENSITY_PER_FOLD * weights * abs(np.diff(np.log(exposures)))
    return np.append(0.0, np.cumsum(gains))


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
    span = max(1 - float(np.interp(0.5, shares, ages)), _LEAST_SPAN)
    return Default(
        ages=ages,
        falling=_by_folds(before, passed) + falling * shares,
        rising=_by_folds(after, left) + rising * np.cbrt(shares),
        shares=shares,
        scales=_SCALE_OVER_RATE * np.maximum(np.maximum(early[1:], late[:-1]), rate),
        # With no failures this is nearly the classical limit on a rate.
        floor=(max(1 / (1 + failures), _LEAST_FLOOR_SHAPE), _SCALE_OVER_RATE * rate),
        later_intensity=_LATER_INTENSITY / span,
        later_scale=_LATER_SCALE_OVER_RATE * max(rate, late[np.searchsorted(shares, 0.5) - 1]),
    )
