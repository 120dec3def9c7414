"""Fitting competing failure modes, and choosing how many there are."""

import numbers
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from bnprel import checks
from bnprel.checks import Floats
from bnprel.competing import defaults, records
from bnprel.competing.modes import Mode, ModePrior, WeibullMode
from bnprel.competing.posterior import CompetingFit
from bnprel.competing.search import at_best_shapes
from bnprel.competing.solution import AFFORDABLE, HUGE, METHODS, Solution, problem_of
from bnprel.competing.tables import usual_shape
from bnprel.doubts import warn
from bnprel.lifetimes import Lifetimes, as_lifetimes
from bnprel.posterior.chains import ChainPlan
from bnprel.posterior.origin import Origin
from bnprel.running import Runner, Seed, core_seed, generator

MOST_MODES = 16
_ROUGH_EVIDENCE = 0.1


def fit_competing(
    data: Lifetimes | ArrayLike,
    modes: int | Sequence[Mode] = 2,
    *,
    causes: Sequence[Any] | ArrayLike | None = None,
    method: Literal["auto", "exact", "mcmc", "gibbs", "type2"] = "auto",
    draws: int = 1000,
    warmup: int = 250,
    chains: int = 4,
    rng: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> CompetingFit:
    """Find the failure modes behind life data in which the causes may be unknown.

    Parameters
    ----------
    data
        Exact failures, suspensions, counts, late entry or intervals.
    modes
        A number of Weibull modes with the default prior, or a list of `WeibullMode` and
        `HazardMode`. `modes=1` is a plain Weibull analysis. Modes that nothing tells apart come
        out in order of shape.
    causes
        For each row of data, the mode that caused the failure, a list of candidates, or `None`.
        Modes go by name or by index.
    method
        `"exact"` uses a recursion, with quadrature over unknown shapes. `"mcmc"` samples with the
        causes summed out. `"gibbs"` and `"type2"` are the other methods of Berger and Sun.
    draws, warmup, chains
        Kept and warm-up draws for each chain. An exact fit makes `draws * chains` independent ones.

    Examples
    --------
    >>> fit = fit_competing([410, 730, 905, 1150, 1320, 1690], modes=1)
    >>> print(f"{fit.shape.mean[0]:.2f}")
    2.39
    """
    checks.choice("method", method, ["auto", *METHODS])
    plan, runner, chosen = (
        ChainPlan(draws, warmup, chains),
        Runner(threads, progress),
        _modes(modes),
    )
    plan.check_size(2 * len(chosen))
    priors = _named([mode._prior for mode in chosen])
    rows = records.records(
        as_lifetimes("data", data), causes, [str(prior.name) for prior in priors]
    )
    if method == "type2":
        priors = _named(at_best_shapes(chosen, rows, runner))
    for mode, prior in zip(chosen, priors, strict=True):
        if mode._elicit is not None and prior.a is None:
            raise ValueError(
                f"the prior of {prior.name!r} was stated with no shape, which only method='type2' "
                "can use. Give the mode a known shape, or a prior for its shape"
            )
    priors = defaults.with_moments(defaults.for_causes(priors, rows), rows, runner)
    solution = _solve(priors, rows, method, plan, core_seed(rng), runner)
    fit = CompetingFit(solution, list(range(len(priors))), runner)
    fit._origin = Origin(unit=data._unit if isinstance(data, Lifetimes) else None)
    return fit._announced()


def compare_modes(
    data: Lifetimes | ArrayLike,
    *,
    most: int = 3,
    draws: int = 1000,
    warmup: int = 250,
    chains: int = 4,
    rng: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> dict[int, float]:
    """The posterior probability of 1, 2, ... `most` Weibull modes, equally likely beforehand.

    Causes are taken as unknown. Each mode has a lognormal shape and half a failure of its own, so
    that a mode counts only if it matters; a default fit's spare modes may do next to nothing.
    """
    counts = range(1, checks.whole("most", most, least=2, most=MOST_MODES) + 1)
    plan, runner, seeds = (
        ChainPlan(draws, warmup, chains),
        Runner(threads, progress),
        generator(rng),
    )
    plan.check_size(2 * most)
    lifetimes, log_evidences = as_lifetimes("data", data), []
    if lifetimes.failures < 2:
        warn("with fewer than two failures, the number of modes rests on the prior alone")
    for count in counts:
        priors = _named([WeibullMode(usual_shape())._prior] * count)
        rows = records.records(lifetimes, None, [str(prior.name) for prior in priors])
        solution = _solve(priors, rows, "auto", plan, core_seed(seeds), runner)
        if solution.evidence_error > _ROUGH_EVIDENCE:
            warn(
                f"the evidence for {count} modes is uncertain by {solution.evidence_error:.0%}; "
                "raise draws= and warmup="
            )
        log_evidences.append(solution.log_evidence)
    chances = np.exp(log_evidences - np.logaddexp.reduce(log_evidences))
    return dict(zip(counts, chances.tolist(), strict=True))


def _modes(modes: object) -> list[Mode]:
    if isinstance(modes, numbers.Number):
        return [WeibullMode()] * checks.whole("modes", modes, least=1, most=MOST_MODES)
    listed = [modes] if isinstance(modes, Mode) else modes
    if not isinstance(listed, list | tuple) or not all(isinstance(mode, Mode) for mode in listed):
        raise checks.wrong_type("modes", "a count, or a list of WeibullMode and HazardMode", modes)
    checks.whole("the number of modes", len(listed), least=1, most=MOST_MODES)
    return list(listed)


def _named(priors: list[ModePrior]) -> list[ModePrior]:
    named = [replace(p, name=p.name or f"mode {rank}") for rank, p in enumerate(priors, start=1)]
    name, uses = Counter(prior.name for prior in named).most_common(1)[0]
    if uses > 1:
        raise ValueError(f"{uses} modes are called {name!r}, but each needs a name of its own")
    return named


def _solve(
    priors: list[ModePrior], rows: Floats, method: str, plan: ChainPlan, seed: bytes, runner: Runner
) -> Solution:
    count, layout = plan.chains * plan.draws, (plan.chains, plan.draws, len(priors))
    uncertain = any(prior.shape.table is not None for prior in priors)
    members, counts = records.by_candidates(rows, len(priors))
    masked, weibull = counts @ (members.sum(axis=1) > 1), not any(p.baseline for p in priors)
    if method == "auto" and weibull and masked**2 > AFFORDABLE[uncertain]:
        # The recursion costs at least this much, so the rows need not be sorted to price it.
        method = "mcmc"
    if method != "mcmc":
        # The recursion counts whole failures, so it can condense only when no cause is in doubt.
        problem = problem_of(priors, rows, runner, condensed=uncertain and not masked)
    if method == "auto":
        method = "exact" if problem.exact_cost(count) <= AFFORDABLE[uncertain] else "mcmc"
    if method == "mcmc":
        problem = problem_of(priors, rows, runner, condensed=True)
    exact, error = None, 0.0
    with runner.task("Fitting the modes") as control:
        if method in ("exact", "type2"):
            log_evidence, (shapes, log_rates, *exact) = problem.exact(count, seed, control)
            exact[2] = np.fmin(exact[2], HUGE)
        else:
            steps = (plan.chains, plan.warmup, plan.draws)
            log_evidence, error, shapes, log_rates = problem.sample(
                method == "gibbs", steps, seed, control
            )
    if not np.isfinite([log_evidence, error]).all():
        raise ValueError("the sampler found no draws that fit the data; raise draws= and warmup=")
    return Solution(
        priors,
        rows,
        method,
        shapes.reshape(layout),
        log_rates.reshape(layout),
        log_evidence,
        error,
        exact,
    )
