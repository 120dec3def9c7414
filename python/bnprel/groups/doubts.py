"""Signs that a prior or an assumption, and not the data, has decided an answer."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bnprel import checks
from bnprel.checks import Floats
from bnprel.groups.guard import own_tail
from bnprel.posterior.estimate import LOWER, MEDIAN, Estimate
from bnprel.posterior.summary import figure

if TYPE_CHECKING:
    from bnprel.groups.solution import Solution

_SURPRISE = 1e-3
"""At most this share of the fleets drawn from a base seem, on either side, to conflict with it."""
_FALSE_ALARMS = 0.05
"""At most this share of the fleets whose groups are all alike seem to hide a bad one."""
_MOST_UNGUARDED = 1.5
_VAGUE_BASE_SHAPE = 0.1
_FEWEST_TO_JUDGE_SHAPE, _SHAPE_SCORE, _SHAPE_GAP = 10, 3.3, 0.15
"""A shape is doubted if it is so many standard errors out, and by about so large a share."""


def about_base(solution: "Solution") -> list[str]:
    """A known base also sets the price of each cluster, so a poor one merges unlike groups."""
    priors = solution.priors
    if priors.base is None:
        return []
    doubts = []
    if priors.known_shape is None:
        doubts.append(
            "base is a prior on scale**shape, so it also pulls the learned shape, to a value that "
            "depends on the time unit; leave base out unless that is meant"
        )
    shares = solution.size > 1 and not priors.keeps_apart
    if shares and priors.base[0] < _VAGUE_BASE_SHAPE:
        doubts.append(
            f"base has the shape {priors.base[0]:g}, and so vague a base merges groups that "
            "differ; leave it out to have it learned"
        )
    elif names := _in_conflict(solution):
        subject = "the MTBF" if priors.known_shape == 1 else "scale**shape, not the MTBF"
        doubts.append(
            f"the data of {checks.listed(names)} conflict with base, which biases the estimates"
            f"{' and can merge groups that differ' * shares}; check its unit (it is a prior on "
            f"{subject}), or leave it out to have it learned"
        )
    return doubts


def _in_conflict(solution: "Solution") -> list[str]:
    """The groups with far more or far fewer failures than the base predicts for their exposure."""
    from scipy.special import betainc

    failures, centre = solution.fleet.failures, solution.centre
    total = centre.base_scale + centre.exposure
    # The tails of a negative binomial count.
    so_few = betainc(centre.base_shape, failures + 1, centre.base_scale / total)
    so_many = betainc(np.maximum(failures, 1), centre.base_shape, centre.exposure / total)
    chances = np.minimum(so_few, np.where(failures > 0, so_many, 1))
    return [solution.fleet.names[at] for at in np.flatnonzero(chances < _SURPRISE / solution.size)]


def about_estimates(solution: "Solution", groups: Sequence[int], mtbf: Estimate) -> list[str]:
    """`mtbf` has an entry for each of `groups`, with 95% limits."""

    def named(which: checks.Flags) -> str:
        return checks.listed(
            [solution.fleet.names[groups[at]] for at in np.flatnonzero(which).tolist()]
        )

    doubts = []
    # A mean of `inf` speaks for itself.
    if (beyond := (mtbf.upper < mtbf.mean) & (mtbf.mean < np.inf)).any():
        doubts.append(
            f"the mean MTBF of {named(beyond)} is above its own upper 95% limit, because it "
            "rests on the prior's long tail; use the median"
        )
    masked = _chance_of_so_many(solution, groups, mtbf.median) < _FALSE_ALARMS / solution.size
    if solution.priors.base is None and masked.any():
        doubts.append(
            f"the failures of {named(masked)} are far more than the pooled MTBF predicts, so "
            "pooling may hide a bad group. Only the limits allow for that, and only with two "
            "failures or more"
        )
    return doubts


def about_shape(solution: "Solution") -> list[str]:
    """A score test of a known shape, with each group's rate at its mean given the base."""
    lives, shape = solution.fleet.lives, solution.priors.known_shape
    if lives is None or shape is None:
        return []
    group, age, failed, count, entry = lives
    failures = count * failed
    if failures.sum() < _FEWEST_TO_JUDGE_SHAPE:
        return []
    # The score is the mean log of age**shape at the failures, less its mean over the exposure.
    ends = np.minimum(np.stack([age, entry]) / solution.fleet.unit, 1)
    powers, logs = ends**shape, shape * np.log(np.where(ends > 0, ends, 1.0))
    centre = solution.centre
    rates = (centre.base_shape + solution.fleet.failures) / (centre.base_scale + centre.exposure)
    weights = count * rates[group.astype(np.intp)] * powers * [[1], [-1]]
    # Ages may be rounded either way, so the doubt must survive a move of half a step.
    half = np.diff(np.union1d(ends[0], 0.0)).min() / 2
    moved = np.stack([np.maximum(ends[0] - half, half / 2), ends[0] + half])
    with np.errstate(all="ignore"):
        mean = np.sum(weights * (logs - 1)) / weights.sum()
        variance = np.sum(weights * ((logs - 1 - mean) ** 2 + 1)) / weights.sum()
        late, early = (shape * np.log(moved) @ failures / failures.sum() - mean) * [1, -1]
        least = max(_SHAPE_SCORE * np.sqrt(variance / failures.sum()), _SHAPE_GAP * variance)
    if not max(late, early) > least:
        return []
    model = "a constant failure rate" if shape == 1 else f"a Weibull shape of {shape:g}"
    advice = "some are at age 0" if failures[age == 0].any() else "use shape=None to learn it"
    return [
        f"failures come {'later' if late > early else 'earlier'} in life than {model} allows, so "
        f"reliability and B-lives are biased; {advice}"
    ]


def about_pooling(solution: "Solution", group: int, pooled: Floats, guarded: Floats) -> list[str]:
    """For an answer that has no guard, given the two estimates of a group's MTBF."""
    looks_worse = _chance_of_so_many(solution, [group], pooled[[MEDIAN]])[0] < own_tail(0.95)
    doubt = (
        f"this answer takes the pooled MTBF of {solution.fleet.names[group]!r}, whose lower 95% "
        f"limit is {figure(pooled[LOWER])}. If that group is unlike the rest, its own data allow "
        f"{figure(guarded[LOWER])}"
    )
    return [doubt] if looks_worse and pooled[LOWER] > _MOST_UNGUARDED * guarded[LOWER] else []


def _chance_of_so_many(solution: "Solution", groups: Sequence[int], lives: Floats) -> Floats:
    """Of at least each group's failures, if it had this mean life."""
    from scipy.special import gammainc

    failures, centre = solution.fleet.failures[groups], solution.centre
    with np.errstate(all="ignore"):
        rates = (math.gamma(1 + 1 / centre.shape) * (solution.fleet.unit / lives)) ** centre.shape
        return np.where(failures > 0, gammainc(failures, rates * centre.exposure[groups]), 1.0)
