"""How the default priors are fitted to the causes, and to the shapes that the data rules out."""

from dataclasses import replace

import numpy as np

from bnprel.checks import Floats
from bnprel.competing import records
from bnprel.competing.modes import DEFAULT_FAILURES, ModePrior
from bnprel.competing.solution import AFFORDABLE, problem_of
from bnprel.competing.tables import default_shape, usual_shape
from bnprel.posterior.lives import NEGLIGIBLE
from bnprel.running import Runner

_MOST_SHARING = 4
"""Less than an eighth of a failure would give a mode's rate too long a tail to sample."""
_SHARING_FADES = (6, 20)
"""The failures between which sharing ends. With more, an extra half failure hardly matters, while a
smaller one would play down a wear-out mode that has only begun to show."""
_FEW_FAILURES = 120
"""Past this many, even the least default shape leaves lives with six moments."""


def for_causes(priors: list[ModePrior], rows: Floats) -> list[ModePrior]:
    """With few failures, their candidates share the half failure, so more modes add no hazard.

    The default shape is made to be weighed against failures; a mode with none gets a plain belief.
    """
    members, counts = records.by_candidates(rows, len(priors))
    sharing = float(np.interp(counts.sum(), _SHARING_FADES, [1, 0]))
    candidates = (members * members.sum(axis=1, keepdims=True)).max(axis=0, initial=0).tolist()
    return [
        replace(prior, default_failures=DEFAULT_FAILURES / min(count, _MOST_SHARING) ** sharing)
        if count
        else replace(prior, shape=usual_shape() if prior.shape.default else prior.shape)
        for prior, count in zip(priors, candidates, strict=True)
    ]


def with_moments(priors: list[ModePrior], rows: Floats, runner: Runner) -> list[ModePrior]:
    """Default priors that stop short of the tiny shapes which the data rules out.

    However unlikely, those shapes would otherwise decide the means of lives, or make them infinite.
    """
    failures = records.failure_count(rows)
    if any(prior.shape.tilt is None for prior in priors) or failures > _FEW_FAILURES:
        return priors
    problem = problem_of(priors, rows, runner, condensed=len(priors) == 1)
    if problem.exact_cost(0) > AFFORDABLE[True]:
        return priors
    with runner.task("Fitting the modes") as control:
        nodes = problem.exact(0, bytes(32), control)[1][2].reshape(-1, 2 + 2 * len(priors))
    shapes = nodes[:, 2 : 2 + len(priors)].min(axis=1)
    order = np.argsort(shapes)
    ruled_out = shapes[order][np.cumsum(nodes[order, 0]) < NEGLIGIBLE / 10]
    least = float(f"{ruled_out.max(initial=0):.2g}")
    # Moments exist below this order; a mean that only just exists is still decided by the tail.
    power = least * (failures + sum(prior.prior_failures for prior in priors))
    if least <= priors[0].shape.least or power < 1.5:
        return priors
    return [replace(prior, shape=default_shape(least)) for prior in priors]
