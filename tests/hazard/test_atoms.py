"""Many atoms between two ages, where the exact method must split cells and share out failures."""

import itertools

import numpy as np
import pytest

from tests.reference.hazard import Problem, path_sum
from tests.reference.hazard_data import doubts_allowed, fit_problem
from tests.reference.monte_carlo import assert_mean

pytestmark = doubts_allowed


def tied(change_point, intensity, index):
    """Four failures at one age, with one long span on either side."""
    time = np.array([1.0, 1.0, 1.0, 1.0, 2.0])
    return Problem(time, time < 2, np.zeros(5), change_point, intensity, 0.5, index)


@pytest.mark.parametrize("change_point", [0, 2])
@pytest.mark.parametrize("index", [0, 0.6])
@pytest.mark.parametrize("intensity", [3, 60, 2000])
def test_a_high_intensity_has_the_evidence_of_the_path_sum(change_point, intensity, index):
    problem = tied(change_point, intensity, index)
    fit, evidence = fit_problem(problem, method="exact", draws=4), path_sum(problem)
    assert fit.log_evidence == pytest.approx(evidence, abs=1e-8)
    mean = np.exp(path_sum(problem.with_failure_at(0.7)) - evidence)
    assert fit.hazard(0.7).mean == pytest.approx(mean, rel=1e-5)


@pytest.mark.parametrize(("change_point", "ages"), [(0, [0.4, 0.8]), (2, [1.2, 1.6])])
@pytest.mark.parametrize(("intensity", "index"), [(0.24, 0), (0.1, 0.6), (3, 0)])
def test_drawn_hazards_vary_together_as_the_path_sum_says(change_point, ages, intensity, index):
    # Means cannot tell one large atom from several small ones, but E h(s) h(t) can. It is the
    # evidence with failures added at s and t, over that without.
    problem = tied(change_point, intensity, index)
    rates = fit_problem(problem, method="exact", draws=5000)._hazard_rates(np.array(ages))
    for first, second in itertools.combinations_with_replacement(range(2), 2):
        more = problem.with_failure_at(ages[first]).with_failure_at(ages[second])
        assert_mean(rates[first] * rates[second], np.exp(path_sum(more) - path_sum(problem)))


@pytest.mark.parametrize("method", ["exact", "gibbs", "sip"])
def test_failures_where_the_hazard_must_be_zero_are_refused(method):
    with pytest.raises(ValueError, match="floor"):
        fit_problem(tied(1.0, 1, 0), method=method, draws=50)
