"""Signs that a prior or an assumption, and not the data, has decided an answer."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bnprel import checks
from bnprel.checks import Floats
from bnprel.posterior.estimate import Estimate

if TYPE_CHECKING:
    from bnprel.groups.solution import Solution

_SURPRISE = 1e-3
"""At most this share of the fleets drawn from a base seem, on either side, to conflict with it."""
_FALSE_ALARMS = 0.05
"""At most this share of the fleets whose groups are all alike seem to hide a bad one."""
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
    if solution.priors.base is None and (masked := _masked(solution, groups, mtbf.median)).any():
        doubts.append(
            f"the failures of {named(masked)} are far more than the pooled MTBF predicts, so "
            "pooling may hide a bad group; go by the lower limit, which allows for that"
        )
    return doubts


def about_shape(solution: "Solution") -> list[str]:
    """A score test of a known shape, with each group's rate at its mean given the base."""
    lives, shape = solution.fleet.lives, solution.priors.known_shape
    if lives is None or shape is None:
        return []
    group, age, failed, count, entry = lives[:, lives[1] > lives[4]]
    failures = count * failed
    if failures.sum() < _FEWEST_TO_JUDGE_SHAPE:
        return []
    # The score is the mean log of age**shape at the failures, less its mean over the exposure.
    ends = np.stack([age, entry]) / solution.fleet.unit
    powers, logs = ends**shape, shape * np.log(np.where(ends > 0, ends, 1.0))
    centre = solution.centre
    rates = (centre.base_shape + solution.fleet.failures) / (centre.base_scale + centre.exposure)
    weights = count * rates[group.astype(np.intp)] * powers * [[1], [-1]]
    with np.errstate(all="ignore"):
        mean = np.sum(weights * (logs - 1)) / weights.sum()
        variance = np.sum(weights * ((logs - 1 - mean) ** 2 + 1)) / weights.sum()
        gap = failures @ logs[0] / failures.sum() - mean
        score = gap * np.sqrt(failures.sum() / variance)
    if not (abs(score) > _SHAPE_SCORE and abs(gap) > _SHAPE_GAP * variance):
        return []
    model = "a constant failure rate" if shape == 1 else f"a Weibull shape of {shape:g}"
    return [
        f"failures come {'later' if gap > 0 else 'earlier'} in life than {model} allows, so "
        "reliability and B-lives are biased; use shape=None to learn it"
    ]


def _masked(solution: "Solution", groups: Sequence[int], lives: Floats) -> checks.Flags:
    """Whether each group has too many failures for this mean life."""
    from scipy.special import gammainc

    failures, centre = solution.fleet.failures[groups], solution.centre
    with np.errstate(all="ignore"):
        rates = (solution.central_curves.mean_lives(np.zeros(1)) / lives) ** centre.shape
        so_many = gammainc(np.maximum(failures, 1), rates * centre.exposure[groups])
    return np.asarray((failures > 0) & (so_many < _FALSE_ALARMS / solution.size))
