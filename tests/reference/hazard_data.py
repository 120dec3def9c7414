"""Data and helpers that the hazard tests share."""

import bnprel as br
import numpy as np
import pytest
from scipy import stats

doubts_allowed = pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")

THIRTEEN = br.Lifetimes(
    [0.1, 0.25, 0.3, 0.7, 1.1, 1.9, 2.6, 3.2, 3.5, 3.7, 3.9, 4, 4],
    failed=[1, 1, 1, 1, 0, 1, 1, 1, 1, 1, 1, 0, 0],
)
PAPER_PRIOR = br.GammaProcess(1 / 16, 1)
AGES = np.array([0.2, 1, 2, 3.6])


def fit_problem(problem, **options):
    """The library's fit of a `tests.reference.hazard.Problem`."""
    floor = problem.floor and stats.gamma(problem.floor[0], scale=problem.floor[1])
    prior = br.GammaProcess(problem.intensity, problem.scale, floor=floor, index=problem.index)
    data = br.Lifetimes(problem.time, failed=problem.failed, entry=problem.entry)
    return br.fit_hazard(data, prior=prior, change_point=problem.change_point, rng=0, **options)


def fields(estimate):
    return np.array([estimate.mean, estimate.sd, estimate.median, estimate.lower, estimate.upper])
