"""A prior, a shape and a change point, put together in the units of the data."""

import math
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from bnprel import checks
from bnprel._core import hazard as core
from bnprel.checks import Floats
from bnprel.hazard.default import WIDEST_RATIO, Default, Later, default
from bnprel.hazard.prior import GammaProcess, describe_floor, family, gamma_floor
from bnprel.hazard.survivor import with_a_survivor
from bnprel.hazard.watch import Watch

Ramp: TypeAlias = tuple[Floats, Floats]
"""Ages from 0 to 1, and a total that grows linearly between them."""

SHAPES = ("constant", "increasing", "decreasing", "bathtub")
_MOST_INTENSITY = 1e6
_INSTANT = 1e-9
"""The share of the ages into which the chance of a change point at either end is squeezed."""
_JEFFREYS_SHAPE = 0.5


@dataclass(frozen=True)
class Setting:
    """Ages are in units of the last one watched, and hazards in its reciprocal."""

    falling: Ramp
    rising: Ramp
    scales: list[list[float]]
    """Each side's, between each of its ages and the next."""
    index: float
    floor: tuple[float, float] | None
    change_point: float | Ramp
    later: Later
    prior_text: str
    change_point_text: str

    @property
    def intensity(self) -> float:
        """The total on the side that has more."""
        return float(max(self.falling[1][-1], self.rising[1][-1]))

    def to_core(self) -> core.Prior:
        sides = (self.falling, self.rising)
        return core.Prior(sides, self.scales, self.index, self.floor, self.change_point, self.later)


def _even(total: float) -> Ramp:
    return np.array([0.0, 1.0]), np.array([0.0, total])


def _with_ends(laid: Default) -> Ramp:
    ages, shares, ends = laid.ages, laid.shares, laid.ends
    inner = (ages > 0) & (ages < 1 - _INSTANT)
    ages = np.concatenate([[0, _INSTANT * ages[1]], ages[inner], [1 - _INSTANT, 1]])
    shares = np.concatenate([[0], shares[inner], [1]])
    return ages, np.concatenate([[0], ends[0] + (1 - sum(ends)) * shares, [1]])


def _default(watch: Watch, laid: Default) -> Setting:
    scales = np.array(laid.scales)
    sizes = " to ".join(f"{size / watch.end:.4g}" for size in (scales.min(), scales.max()))
    text = (
        f"default; gamma processes of total intensity {laid.falling[-1]:.3g} falling and "
        f"{laid.rising[-1]:.3g} rising, scale {sizes}, "
        f"{describe_floor((laid.floor[0], laid.floor[1] / watch.end))}"
    )
    return Setting(
        (laid.ages, laid.falling),
        (laid.ages, laid.rising),
        scales.tolist(),
        0.0,
        laid.floor,
        _with_ends(laid),
        laid.later._replace(falling_from=1 - _INSTANT),
        text,
        f"prior {laid.ends[0]:.0%} at 0, {laid.ends[1]:.0%} at the last age or past it, and the "
        "rest spread like the failures",
    )


def _given(prior: GammaProcess, watch: Watch) -> Setting:
    def scaled(name: str, value: float, most: float = WIDEST_RATIO) -> float:
        if not 1 / WIDEST_RATIO <= value * watch.end <= most:
            raise ValueError(
                f"the prior's {name} is {value:g}, but times the last age, {watch.end:g}, it must "
                f"lie between {1 / WIDEST_RATIO:g} and {most:g}; check the time unit"
            )
        return value * watch.end

    total = scaled("intensity", prior.intensity, _MOST_INTENSITY)
    scale, floor = scaled("scale", prior.scale), gamma_floor(prior.floor)
    name = f"generalised gamma process of index {prior.index:g}" if prior.index else "gamma process"
    return Setting(
        _even(total),
        _even(total),
        [[scale], [scale]],
        prior.index,
        floor and (floor[0], scaled("mean floor", floor[0] * floor[1]) / floor[0]),
        _even(1.0),
        Later(total, scale),
        f"{name}, intensity {prior.intensity:.4g}, scale {prior.scale:.4g}, "
        f"{describe_floor(floor)}",
        f"prior even from 0 to {watch.end:g}",
    )


def _with_change_point(base: Setting, given: Any, end: float) -> Setting:
    base = replace(base, later=base.later._replace(falling_from=math.inf))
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
    if prior is None:
        laid = default(watch)
        base = _default(watch, laid if shape == "constant" else with_a_survivor(laid, watch))
    else:
        base = _given(prior, watch)
    if shape == "bathtub":
        return base if change_point is None else _with_change_point(base, change_point, watch.end)
    if change_point is not None:
        raise ValueError(f"change_point is given, but shape={shape!r} has none; use 'bathtub'")
    if shape == "increasing":
        return replace(base, change_point=0.0)
    never_rises = base.later._replace(intensity=0.0, pause=0.0)
    if shape == "decreasing":
        # With no floor the hazard ends at 0, which has to be after the last failure.
        end = 2.0 if base.floor is None and watch.failures[-1] else 1.0
        return replace(base, change_point=end, later=never_rises)
    floor = base.floor or (base.intensity, base.scales[0][0])
    if prior is None:
        # The floor has no jumps beside it now, which were worth part of a failure.
        floor = (max(floor[0], _JEFFREYS_SHAPE), floor[1])
    text = describe_floor((floor[0], floor[1] / watch.end)).replace("floor", "hazard")
    return replace(base, floor=floor, change_point=0.0, later=never_rises, prior_text=text)


def rivals(watch: Watch, prior: object) -> dict[str, Setting]:
    """Each shape's setting, for comparing them.

    By default they differ only in which sides have jumps, so a decreasing hazard is level after its
    change point. Otherwise a bathtub would win just by its freedom to stop falling.
    """
    if prior is not None:
        return {shape: settle(watch, shape, prior) for shape in SHAPES}
    laid = default(watch)
    both = replace(_default(watch, laid), change_point=(laid.ages, laid.shares))
    level = (laid.ages, np.zeros_like(laid.ages))
    return {
        "constant": replace(both, falling=level, rising=level),
        "increasing": replace(both, falling=level),
        "decreasing": replace(both, rising=level),
        "bathtub": both,
    }


def floor_failures(watch: Watch, shape: str, setting: Setting) -> float:
    """The failures that nothing but the floor can explain."""
    if shape == "constant":
        return watch.data.failures
    known = setting.change_point if isinstance(setting.change_point, float) else -1.0
    return float(watch.failures[watch.ages == known].sum())
