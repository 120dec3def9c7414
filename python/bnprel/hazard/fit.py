"""Fitting a hazard of one shape, and comparing the shapes."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bnprel import checks
from bnprel._core import hazard as core
from bnprel.doubts import warn
from bnprel.hazard.covariates import Design
from bnprel.hazard.findings import FAILURES_FOR_A_LIFE, METHODS, Findings
from bnprel.hazard.posterior import HazardFit
from bnprel.hazard.prior import GammaProcess
from bnprel.hazard.setting import SHAPES, Setting, floor_failures, rivals, settle
from bnprel.hazard.watch import Watch
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.chains import ChainPlan
from bnprel.posterior.origin import Origin
from bnprel.running import Runner, Seed, core_seed

_AFFORDABLE_STATES = 1.5e8
"""A few seconds of sweeping."""
_STATES_PER_CELL = 1000
"""What a cell's own work is worth."""
_VALUES_PER_DRAW = 300
_MOST_RESOLVED_FAILURES = 10**7
_MOST_BINNED_INTENSITY = 100


def _affordable(watch: Watch, setting: Setting) -> bool:
    failures = watch.data.failures
    activity = setting.intensity * (1 + np.max(setting.scales) * watch.exposure) ** setting.index
    cells = len(watch.ages) + 8 * activity
    if setting.floor is None and not isinstance(setting.change_point, float):
        cells += 2 * np.count_nonzero(watch.failures)
    return bool(failures <= 20_000 and cells * (failures + _STATES_PER_CELL) <= _AFFORDABLE_STATES)


def _binning_doubts(watch: Watch, setting: Setting) -> list[str]:
    doubts = []
    if watch.data.failures > _MOST_RESOLVED_FAILURES:
        doubts.append(
            f"past {_MOST_RESOLVED_FAILURES:,} failures the bins' own error can be wider than the "
            "limits, which leave it out"
        )
    if (total := setting.intensity) > _MOST_BINNED_INTENSITY:
        doubts.append(
            f"the prior's intensity times the last age is {total:.3g}, and past "
            f"{_MOST_BINNED_INTENSITY} the binned method makes it vaguer than it is"
        )
    return doubts


def _log_evidence(own: float | None, watch: Watch, method: str) -> float | None:
    """In the data's own time unit."""
    if own is None or (method == "binned" and watch.has_spikes):
        return None
    return own - watch.data.failures * math.log(watch.end)


def fit_hazard(
    data: Lifetimes | ArrayLike,
    shape: str = "bathtub",
    *,
    prior: GammaProcess | None = None,
    change_point: Any = None,
    covariates: Any = None,
    coefficients: Any = None,
    method: str = "auto",
    draws: int = 1000,
    warmup: int = 250,
    chains: int = 4,
    rng: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> HazardFit:
    """Estimate a hazard of which only the shape is assumed.

    Parameters
    ----------
    shape
        "bathtub", "increasing", "decreasing" or "constant". `compare_shapes` weighs them.
    prior
        The default adapts to the data's scale, so the time unit does not matter.
    change_point
        The age at which a bathtub is lowest: a number, or a frozen scipy distribution.
    covariates
        A data frame, a dict of columns or an array, with a row for each row of the data. They
        multiply the hazard, and the prior is on the hazard of the average unit.
    coefficients
        The covariates' prior: a frozen `scipy.stats.norm`, or a list with one for each.
    method
        "exact", "binned" (large data), "gibbs" (the accelerated path sampler) or "sip"
        (sequential importance paths). "auto" is exact where that takes a few seconds at most.
    draws, warmup, chains
        The fit keeps `draws * chains` curves. Only Markov chains need a warm-up.

    Examples
    --------
    >>> fit = fit_hazard([1, 2, 4, 9, 30, 70, 88, 93, 96, 98, 99, 100], rng=1)
    >>> print(fit.method, fit.hazard([1, 50, 98]).mean.round(2))
    exact [0.05 0.01 0.26]
    """
    shape, method = (
        checks.choice("shape", shape, SHAPES),
        checks.choice("method", method, ("auto", *METHODS)),
    )
    plan, runner, seed = ChainPlan(draws, warmup, chains), Runner(threads, progress), core_seed(rng)
    plan.check_size(_VALUES_PER_DRAW)
    watch = Watch(data, runner)
    setting = settle(watch, shape, prior, change_point)
    if covariates is None and coefficients is not None:
        raise ValueError("coefficients is given, but there are no covariates")
    design = None if covariates is None else Design(covariates, coefficients, watch)
    only_floor = floor_failures(watch, shape, setting)
    if only_floor and setting.floor is None:
        raise ValueError(
            f"a unit failed at age {change_point or 0:g}, the change point, where a prior with no "
            "floor has no hazard; give the prior a floor"
        )
    if shape == "constant":
        method = "exact"
    elif method == "auto":
        method = "exact" if design is None and _affordable(watch, setting) else "binned"

    steps = ("constant" if shape == "constant" else method, draws, warmup, chains, seed)
    effects = design.for_core if design else None
    with runner.task("Fitting the hazard") as control:
        found = core.fit(watch.units, setting.to_core(), effects, steps, control)

    priors = {"prior": setting.prior_text}
    if shape == "bathtub":
        priors["change point"] = setting.change_point_text
    if design:
        priors["coefficients"] = design.prior_text
    # With no rise past the data, a life is as long as the floor is small.
    order = 0.0 if setting.floor is None else setting.floor[0] + only_floor
    is_known = shape == "bathtub" and isinstance(setting.change_point, float)
    centres = design.centres if design else np.empty(0)
    findings = Findings(
        shape=shape,
        method=method,
        end=watch.end,
        failures=watch.data.failures,
        suspensions=watch.data.suspensions,
        supported_from=0.0 if shape == "constant" else watch.age_of_failure(FAILURES_FOR_A_LIFE),
        chains=int(chains),
        curves=found["curves"],
        mean=found["mean"],
        change_points=found["change_points"],
        law=found["law"],
        known_change_point=float(change_point) if is_known else None,
        log_evidence=_log_evidence(found["log_evidence"], watch, method),
        effective_draws=found["effective_draws"],
        life_moments=2 if setting.later.intensity else int(order > 1) + int(order > 2),
        names=design.names if design else [],
        centres=centres,
        values=centres,
        coefficients=(
            design.coefficients(found["positions"])
            if design
            else np.empty((int(draws) * int(chains), 0))
        ),
        priors=priors,
        data=None if design else watch.data,
        doubts=watch.doubts(may_rise=shape in ("bathtub", "increasing"))
        + (_binning_doubts(watch, setting) if method == "binned" else []),
    )
    fit = HazardFit(findings, runner)
    fit._origin = Origin(unit=watch.data._unit)
    return fit._announced()


def compare_shapes(
    data: Lifetimes | ArrayLike,
    *,
    prior: GammaProcess | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> dict[str, float]:
    """The posterior probability of each shape of hazard, when all four start out equally likely.

    The ratio of two entries is their Bayes factor. A hazard of none of these shapes, such as a
    hump, still gets the nearest. It warns if a bathtub wins with no clear rise in the data.
    Failures that tie at the last age are first spread back to the failure before them.

    >>> chances = compare_shapes([1, 2, 4, 9, 30, 70, 88, 93, 96, 98, 99, 100])
    >>> {shape: round(chance, 2) for shape, chance in chances.items()}
    {'constant': 0.0, 'increasing': 0.38, 'decreasing': 0.0, 'bathtub': 0.62}
    """
    runner = Runner(threads, progress)
    given = Watch(data, runner)
    watch = given.with_last_tie_spread(runner)
    settings = rivals(watch, prior)
    bathtub = settings["bathtub"]
    # One method for all, so that the bins' error largely cancels.
    method = "exact" if _affordable(watch, bathtub) else "binned"
    logs = np.full(len(SHAPES), -np.inf)
    with runner.task("Comparing shapes") as control:
        for place, (shape, setting) in enumerate(settings.items()):
            if setting.floor is not None or not floor_failures(watch, shape, setting):
                steps = ("constant" if shape == "constant" else method, 0, 0, 1, bytes(32))
                found = core.fit(watch.units, setting.to_core(), None, steps, control)
                logs[place] = found["log_evidence"]
    for doubt in given.doubts() + (_binning_doubts(watch, bathtub) if method == "binned" else []):
        warn(doubt)
    if SHAPES[np.argmax(logs)] == "bathtub" and not watch.shows_a_rise():
        warn(
            "a bathtub is the likeliest shape, but a trend test finds no clear rise in the later "
            "failures, so this is weak evidence of wear-out"
        )
    weights = np.exp(logs - logs.max())
    return dict(zip(SHAPES, (weights / weights.sum()).tolist(), strict=True))
