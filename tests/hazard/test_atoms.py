"""Many atoms between two ages, where the exact method must split cells and share out failures."""

import itertools

import mpmath
import numpy as np
import pytest

from tests.reference.hazard import Problem, path_sum, slow_sweep
from tests.reference.hazard_data import doubts_allowed, fit_problem
from tests.reference.monte_carlo import assert_mean

pytestmark = doubts_allowed


@pytest.mark.parametrize("change_point", [0, 1.5])
@pytest.mark.parametrize(
    ("failures", "intensity", "scale"),
    [(50, 300, 1e-4), (50, 300, 1e3), (150, 5, 1e3), (150, 1e-3, 1e-9)],
)
def test_extreme_priors_and_heavy_ties_equal_a_slow_sweep(change_point, failures, intensity, scale):
    # A high intensity cancels digits unless cells are split, and the weights of so many failures
    # span more than one scaling of a float.
    time = np.append(np.repeat([0.5, 1.0], failures // 2), 2.0)
    problem = Problem(time, time < 2, np.zeros(len(time)), change_point, intensity, scale)
    with mpmath.workdps(40):
        expected = slow_sweep(problem)
    fit = fit_problem(problem, method="exact", draws=4)
    assert fit.log_evidence == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("change_point", "ages", "intensity", "index"),
    [(0, [0.4, 0.8], 0.24, 0), (2, [1.2, 1.6], 0.1, 0.6), (2, [1.2, 1.6], 3, 0)],
)
def test_drawn_hazards_vary_together_as_the_path_sum_says(change_point, ages, intensity, index):
    # Means cannot tell one large atom from several small ones, but E h(s) h(t) can. It is the
    # evidence with failures added at s and t, over that without.
    time = np.array([1.0, 1.0, 1.0, 1.0, 2.0])
    problem = Problem(time, time < 2, np.zeros(5), change_point, intensity, 0.5, index)
    rates = fit_problem(problem, method="exact", draws=5000)._hazard_rates(np.array(ages))
    for first, second in itertools.combinations_with_replacement(range(2), 2):
        more = problem.with_failure_at(ages[first]).with_failure_at(ages[second])
        assert_mean(rates[first] * rates[second], np.exp(path_sum(more) - path_sum(problem)))
