"""Extreme priors, heavy ties and huge fleets, which ordinary cases never reach."""

import itertools

import bnprel as br
import mpmath
import numpy as np
import pytest

from tests.reference.hazard import Problem, path_sum, slow_sweep
from tests.reference.hazard_data import doubts_allowed, fit_problem
from tests.reference.monte_carlo import SIGMAS, assert_mean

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


@pytest.mark.parametrize("units", [1, 10**6, 10**9])
def test_the_mean_hazard_of_an_unfailed_fleet_keeps_its_digits(units):
    # Jumps at age s have the mean 1 / (1 + the time on test after s).
    data, ages = br.Lifetimes([1.0], failed=[False], count=[units]), np.array([0.3, 0.9, 0.999])
    fit = br.fit_hazard(data, "increasing", prior=br.GammaProcess(2, 1), method="exact", draws=4)
    expected = 2 / units * np.log((1 + units) / (1 + units * (1 - ages)))
    np.testing.assert_allclose(fit.hazard(ages).mean, expected, rtol=1e-5)


@pytest.mark.parametrize("scale", [1e-7, 1e4])
def test_binning_reaches_the_levels_of_a_prior_far_from_the_data(scale):
    data, prior = br.Lifetimes(np.linspace(0.1, 1, 20)), br.GammaProcess(1, scale)
    exact, binned = (
        br.fit_hazard(data, "increasing", prior=prior, method=method, draws=400, rng=0)
        for method in ("exact", "binned")
    )
    assert binned.log_evidence == pytest.approx(exact.log_evidence, abs=2)
    truth, allowed = exact.reliability(0.5), 0.1 + SIGMAS * np.sqrt(2 / 400)
    assert binned.reliability(0.5).mean == pytest.approx(truth.mean, abs=allowed * truth.sd)


def test_a_binned_fit_of_a_huge_count_can_be_saved(tmp_path):
    fit = br.fit_hazard(br.Lifetimes([3.0], count=[10**14]), draws=20, rng=1)
    fit.save(tmp_path / "fit")
    assert br.load(tmp_path / "fit").change_point == fit.change_point


def test_gibbs_follows_the_mean_hazard_of_a_steep_burn_in():
    lives = np.random.default_rng(0).weibull(0.7, 12)
    lives /= lives.max()
    data, ages = br.Lifetimes(np.minimum(lives, 0.5), failed=lives < 0.5), [5e-5, 5e-4]
    exact = br.fit_hazard(data, rng=1).hazard(ages)
    fit = br.fit_hazard(data, method="gibbs", warmup=30, rng=1)
    error = exact.sd / np.sqrt(fit.diagnostics.ess)
    assert np.all(np.abs(fit.hazard(ages).mean - exact.mean) < SIGMAS * error)
    assert np.all(SIGMAS * error < 0.35 * exact.mean)
