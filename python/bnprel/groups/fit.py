"""`fit_groups`: from arguments to a method, and from that to a fit."""

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from bnprel import checks
from bnprel._core import groups as core
from bnprel.checks import Floats
from bnprel.doubts import warn
from bnprel.groups.fleet import Fleet
from bnprel.groups.posterior import GroupsFit
from bnprel.groups.priors import Priors, read_priors
from bnprel.groups.reading import read_groups
from bnprel.groups.solution import Centre, ExactSolution, SampledSolution, Shared, core_model
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.chains import ChainPlan
from bnprel.running import Runner, Seed, core_seed

METHODS = ("auto", "exact", "gibbs")
_QUICK_EXACT_GROUPS = (14, 6)
"""With a known base, and with a learned one."""
_USUAL_DRAWS, _FEWEST_DRAWS, _LABELS_A_CHAIN = 2500, 250, 10_000_000


def fit_groups(
    groups: Mapping[str, Lifetimes | ArrayLike] | str | os.PathLike[str] | Any = None,
    *,
    failures: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    names: Iterable[str] | None = None,
    base: Any = None,
    concentration: Any = None,
    shape: Any = 1.0,
    method: str = "auto",
    draws: int | None = None,
    warmup: int = 200,
    chains: int = 4,
    rng: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> GroupsFit:
    """Estimate each group's MTBF, and let the data decide which groups share one.

    Parameters
    ----------
    groups
        A dict of `Lifetimes` by name; or a CSV file or data frame, of lives or of totals.
    failures, exposure, names
        Instead of `groups`: each group's failures and total time in service, and its name.
    base
        Where the clusters' MTBFs come from, as a frozen `scipy.stats.invgamma`. With a Weibull
        shape it is the distribution of scale**shape. By default it is learned.
    concentration
        How readily a group stands apart: a number, `inf` for no sharing, or a frozen
        `scipy.stats.gamma`. The default is `gamma(2, scale=2)`.
    shape
        The Weibull shape of all groups: a number, a frozen `scipy.stats` prior, or `None` to
        learn it under a default prior. 1 is a constant failure rate.
    method
        "exact", "gibbs", or "auto" for exact where that is quick.
    draws, warmup, chains
        The draws kept from each chain (2,500, or fewer past 4,000 groups), and those discarded.

    Examples
    --------
    >>> fit = fit_groups(failures=[12, 9, 30], exposure=[1200, 1000, 600], names=["a", "b", "c"])
    >>> fit.partition()
    [['c'], ['a', 'b']]
    """
    fleet = _fleet(groups, failures, exposure, names)
    priors, log_shape_prior = read_priors(base, concentration, shape)
    return fit_data(
        fleet,
        priors,
        log_shape_prior,
        method=method,
        draws=draws,
        warmup=warmup,
        chains=chains,
        rng=rng,
        runner=Runner(threads, progress),
    )._announced()


def _fleet(groups: object, failures: object, exposure: object, names: object) -> Fleet:
    if groups is None:
        if failures is None or exposure is None:
            raise ValueError("give groups, or else both failures and exposure")
        return Fleet.from_totals(failures, exposure, names)
    if any(value is not None for value in (failures, exposure, names)):
        raise ValueError("give either groups or failures, exposure and names, but not both")
    if isinstance(groups, Fleet):
        return groups
    if isinstance(groups, str | os.PathLike) or hasattr(groups, "columns"):
        return read_groups(groups).data
    by_name = checks.mapping("groups", groups, "Lifetimes, or a table")
    fleet = Fleet.from_lives(by_name)
    if all(isinstance(lives, tuple) and len(lives) == 2 for lives in by_name.values()):
        warn(
            "each pair in groups is read as the ages of two failures; for totals, give "
            "failures=, exposure= and names= instead"
        )
    return fleet


def fit_data(
    fleet: Fleet,
    priors: Priors,
    log_shape_prior: Floats,
    *,
    method: str,
    draws: int | None,
    warmup: int,
    chains: int,
    rng: Seed,
    runner: Runner,
) -> GroupsFit:
    size, shape = len(fleet.names), priors.known_shape
    exact = _is_exact(checks.choice("method", method, METHODS), size, priors)
    usual = min(_USUAL_DRAWS, max(_FEWEST_DRAWS, _LABELS_A_CHAIN // size))
    plan, seed = ChainPlan(usual if draws is None else draws, warmup, chains), core_seed(rng)
    if not exact:
        plan.check_size(size + len(Shared._fields))

    if shape == 1:
        exposure, log_ages = fleet.exposure, 0.0
    elif fleet.lives is None:
        raise ValueError(
            f"shape is {priors.shape_description}, but failures and exposure allow only 1; "
            "a Weibull shape needs each unit's age"
        )
    else:
        exposure, log_ages = fleet.exposure_at(shape or 1.0, range(size)), fleet.log_failure_ages()
    if exact:
        return GroupsFit(ExactSolution(fleet, priors, plan, runner, exposure, log_ages, seed))

    if shape is None:
        log_range = math.log(priors.shapes[0]), math.log(priors.shapes[1])
        learned = fleet.spells(range(size)).ravel(), log_ages, log_range, log_shape_prior
        model = core_model(fleet, priors, learned)
    else:
        model = core_model(fleet, priors, (priors.shapes[0], exposure))
    with runner.task("Sampling") as control:
        kept, moments, centre = model.sample(plan.draws, plan.warmup, plan.chains, seed, control)
    return GroupsFit(SampledSolution(fleet, priors, plan, runner, kept, moments, Centre(*centre)))


def _is_exact(method: str, size: int, priors: Priors) -> bool:
    learned = priors.base is None
    limits = _QUICK_EXACT_GROUPS if method == "auto" else core.MOST_EXACT_GROUPS
    fits = size <= limits[learned] or (priors.keeps_apart and not learned)
    if method != "exact":
        return method == "auto" and fits and priors.known_shape is not None
    if priors.known_shape is None:
        raise ValueError("method is 'exact', but a learned shape needs 'gibbs'")
    if not fits:
        raise ValueError(
            f"method is 'exact', but there are {size:,} groups, and its limit is {limits[0]} with "
            f"a known base and {limits[1]} with a learned one; use 'gibbs'"
        )
    return True
