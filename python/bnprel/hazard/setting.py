"""A prior, a shape and a change point, put together in the units of the data."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bnprel import checks
from bnprel._core import hazard as core
from bnprel.checks import Floats
from bnprel.hazard.prior import GammaProcess, describe_floor, family, gamma_floor
from bnprel.hazard.watch import Watch

Ramp: TypeAlias = tuple[Floats, Floats]
"""Ages from 0 to 1, and a total that grows linearly between them."""

SHAPES = ("constant", "increasing", "decreasing", "bathtub")
_DEFAULT_INTENSITY = 2.0
_SHARE_BY_AGE = 0.05
"""Of the intensity and the change point's prior, so that ages with no failures have some."""
_EXCESS_SCALE = 3.0
"""Without it, the prior shrinks a steep early hazard, and low B-lives come out too long."""
_INTENSITY_PER_FOLD = 1.0
_MOST_FOLDS = 5.0
_STRETCHES = 8
_FEWEST_FAILURES = 4
_WIDEST_RATIO = 1e30
_MOST_INTENSITY = 1e6


@dataclass(frozen=True)
class Setting:
    """Ages are in units of the last one watched, and hazards in its reciprocal."""

    intensity: Ramp
    scales: list[float]
    index: float
    floor: tuple[float, float] | None
    change_point: float | Ramp
    later_intensity: float
    prior_text: str
    change_point_text: str

    def to_core(self) -> core.Prior:
        return core.Prior(
            self.intensity,
            self.scales,
            self.index,
            self.floor,
            self.change_point,
            self.later_intensity,
        )


def _even(total: float) -> Ramp:
    return np.array([0.0, 1.0]), np.array([0.0, total])


def _stretches(watch: Watch) -> NDArray[np.intp]:
    """Edges that share out the failures evenly, and more finely toward the ends.

    The hazard may change by decades within the first or the last few failures.
    """
    passed = np.cumsum(watch.failures)
    total = passed[-1]
    parts = int(min(_STRETCHES, total // _FEWEST_FAILURES))
    ends = _FEWEST_FAILURES * 4.0 ** np.arange(_STRETCHES)
    ends = ends[2 * ends * parts <= total] if parts else ends[:0]
    ranks = np.concatenate([np.arange(1, parts) * total / max(parts, 1), ends, total - ends])
    edges = np.unique(np.searchsorted(passed, ranks))
    inside = (watch.ages[edges] > 1 / _WIDEST_RATIO) & (watch.ages[edges] < 1)
    return np.concatenate([[0], edges[inside], [len(passed) - 1]])


def _default(watch: Watch) -> Setting:
    rate, edges = max(watch.data.failures, 0.5) / watch.exposure, _stretches(watch)
    ages, passed = watch.ages[edges], np.append(0.0, np.cumsum(watch.failures)[edges[1:]])
    by_failures = passed / passed[-1] if passed[-1] else ages
    shares = by_failures + _SHARE_BY_AGE * (ages - by_failures)
    exposures = np.maximum(np.diff(watch.before[edges]), watch.exposure / _WIDEST_RATIO)
    rates = np.maximum(np.diff(passed) / exposures, rate)
    scales = rate + _EXCESS_SCALE * (rates - rate)
    # A hazard that spans decades needs more jumps: share them between the stretches either side.
    folds = np.minimum(np.abs(np.diff(np.log(rates))), _MOST_FOLDS)
    steep = np.append(0.0, np.cumsum(np.append(folds, 0.0) + np.append(0.0, folds)) / 2)
    intensity = _DEFAULT_INTENSITY * shares + _INTENSITY_PER_FOLD * steep
    sizes = dict.fromkeys(f"{scale / watch.end:.4g}" for scale in (scales.min(), scales.max()))
    text = (
        f"default; gamma process of total intensity {intensity[-1]:.3g}, "
        f"scale {' to '.join(sizes)}, {describe_floor((1.0, rate / watch.end))}"
    )
    return Setting(
        (ages, intensity),
        scales.tolist(),
        0.0,
        (1.0, rate),
        (ages, shares),
        _DEFAULT_INTENSITY,
        text,
        "prior spread like the failures",
    )


def _given(prior: GammaProcess, watch: Watch) -> Setting:
    def scaled(name: str, value: float, most: float = _WIDEST_RATIO) -> float:
        if not 1 / _WIDEST_RATIO <= value * watch.end <= most:
            raise ValueError(
                f"the prior's {name} is {value:g}, but times the last age, {watch.end:g}, it must "
                f"lie between {1 / _WIDEST_RATIO:g} and {most:g}; check the time unit"
            )
        return value * watch.end

    total = scaled("intensity", prior.intensity, _MOST_INTENSITY)
    scale, floor = scaled("scale", prior.scale), gamma_floor(prior.floor)
    name = f"generalised gamma process of index {prior.index:g}" if prior.index else "gamma process"
    return Setting(
        _even(total),
        [scale],
        prior.index,
        floor and (floor[0], scaled("mean floor", floor[0] * floor[1]) / floor[0]),
        _even(1.0),
        total,
        f"{name}, intensity {prior.intensity:.4g}, scale {prior.scale:.4g}, "
        f"{describe_floor(floor)}",
        f"prior even from 0 to {watch.end:g}",
    )


def _with_change_point(base: Setting, given: Any, end: float) -> Setting:
    if not hasattr(given, "cdf"):
        age = checks.number("change_point", given)
        if not 0 <= age <= end:
            raise ValueError(
                f"change_point is {age:g}, but it must lie in the data's range, from 0 to {end:g}"
            )
        return replace(base, change_point=abs(age) / end, change_point_text="known")
    if family(given) is None or not hasattr(given, "pdf"):
        expected = "a number or a frozen, continuous scipy.stats distribution"
        raise checks.wrong_type("change_point", expected, given)
    low = checks.number("the cdf of change_point", given.cdf(0.0))
    high = float(given.cdf(end))
    if high - low < 1e-6:
        raise ValueError(
            f"change_point is a prior with a chance of {high - low:.2g} in the data's range, from "
            f"0 to {end:g}, but it needs at least 1e-06"
        )
    tail = np.geomspace(1e-9, 1e-3, 60)
    shares = np.concatenate([[0], tail, np.linspace(0.002, 0.998, 997), 1 - tail, [1]])
    ages = np.union1d(
        np.clip(given.ppf(low + (high - low) * shares) / end, 0, 1), np.linspace(0, 1, 257)
    )
    totals = np.maximum.accumulate(np.maximum(given.cdf(ages * end) - low, 0.0))
    text = f"{family(given)} prior, which has {high - low:.3g} of its chance in the data's range"
    return replace(base, change_point=(ages, totals / totals[-1]), change_point_text=text)


def settle(watch: Watch, shape: str, prior: object, change_point: object = None) -> Setting:
    if prior is not None and not isinstance(prior, GammaProcess):
        raise checks.wrong_type("prior", "a GammaProcess", prior)
    base = _default(watch) if prior is None else _given(prior, watch)
    if shape == "bathtub":
        return base if change_point is None else _with_change_point(base, change_point, watch.end)
    if change_point is not None:
        raise ValueError(f"change_point is given, but shape={shape!r} has none; use 'bathtub'")
    if shape == "increasing":
        return replace(base, change_point=0.0)
    if shape == "decreasing":
        # With no floor the hazard ends at 0, which has to be after the last failure.
        end = 2.0 if base.floor is None and watch.failures[-1] else 1.0
        return replace(base, change_point=end, later_intensity=0.0)
    floor = base.floor or (float(base.intensity[1][-1]), base.scales[0])
    text = describe_floor((floor[0], floor[1] / watch.end)).replace("floor", "hazard")
    return replace(base, floor=floor, change_point=0.0, later_intensity=0.0, prior_text=text)


def floor_failures(watch: Watch, shape: str, setting: Setting) -> float:
    """The failures that nothing but the floor can explain."""
    if shape == "constant":
        return watch.data.failures
    known = setting.change_point if isinstance(setting.change_point, float) else -1.0
    return float(watch.failures[watch.ages == known].sum())
