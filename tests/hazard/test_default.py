"""What the default prior must get right, in the cases that a plainer one gets wrong."""

import bnprel as br
import numpy as np
import pytest
from scipy import stats
from validation_truths import LIVES, stopped

from tests.reference.hazard_data import THIRTEEN, doubts_allowed
from tests.reference.monte_carlo import assert_mean

pytestmark = doubts_allowed


def level_lives(units):
    return -np.log1p(-(np.arange(units) + 0.5) / units)


def test_burn_in_alone_is_no_bathtub():
    burn_in, later = 1e-3 * level_lives(15), level_lives(185)
    chances = br.compare_shapes(np.append(burn_in, later))
    assert chances["decreasing"] > 3 * chances["bathtub"]
    assert br.compare_shapes(np.append(burn_in, later**0.5))["bathtub"] > 0.99


@pytest.mark.parametrize("shape", [0.5, 1, 8])
def test_a_life_past_the_data_has_limits_that_hold_it(shape):
    hazards = level_lives(600)
    lives = br.Lifetimes(np.minimum(hazards, 0.05) ** (1 / shape), failed=hazards < 0.05)
    life = br.fit_hazard(lives, draws=250, rng=0).life(0.1)
    assert life.lower < (-np.log(0.9)) ** (1 / shape) < life.upper


@pytest.mark.parametrize("shape", [0.5, 1, 8])
def test_a_life_far_past_one_failure_has_limits_that_hold_it(shape):
    data = br.Lifetimes(np.array([5e-4, 1e-3]) ** (1 / shape), failed=[1, 0], count=[1, 999])
    life = br.fit_hazard(data, rng=0).life(0.1)
    assert life.lower < (-np.log(0.9)) ** (1 / shape) < life.upper


@pytest.mark.parametrize("shape", ["bathtub", "increasing"])
def test_no_failures_rule_out_neither_early_wear_nor_a_long_life(shape):
    fit = br.fit_hazard(br.Lifetimes([1], failed=[0], count=[5000]), shape, rng=0)
    # Half a failure was expected of either: a Weibull of shape 8, and a constant hazard.
    wearing, level = (-np.log(0.9) / 1e-4) ** (1 / np.array([8, 1]))
    assert fit.life(0.1).lower < wearing < level < fit.life(0.1).upper


def test_the_end_of_a_sharp_burn_in_is_not_ruled_out():
    life = LIVES["sharp burn-in"]
    data = stopped(life.ppf((np.arange(6000) + 0.5) / 6000), float(life.ppf(0.05)))
    assert br.fit_hazard(data, draws=250, rng=0).life(0.1).upper > life.ppf(0.1)


@pytest.mark.parametrize("shape", [0.5, 1])
def test_six_units_that_all_failed_early_leave_room_for_survivors(shape):
    # All six fail before reliability falls to 0.25 in 18% of tests; here, as late as in half.
    lives = (-np.log1p(-0.75 * 0.5 ** (1 / 6) * np.arange(1, 7) / 6)) ** (1 / shape)
    assert br.fit_hazard(lives, rng=0).reliability(np.log(4) ** (1 / shape)).upper > 0.25


@pytest.mark.parametrize("shape", [0.5, 3])
def test_six_units_that_all_lasted_long_do_not_rule_out_a_low_reliability(shape):
    # One or more of six outlive the age at which reliability is 0.1 in 47% of tests.
    lives = (-np.log1p(-0.97 * np.arange(1, 7) / 6)) ** (1 / shape)
    assert br.fit_hazard(lives, rng=0).reliability(np.log(10) ** (1 / shape)).lower < 0.1


def test_the_survivor_adds_no_time_on_test_where_nobody_was_watched():
    late = br.Lifetimes(1000 + level_lives(40), entry=1000)
    assert br.fit_hazard(late, "decreasing", rng=0).hazard(1000.5).lower > 0.5


def test_half_a_failure_long_before_the_first_is_not_ruled_out():
    lives = np.arange(1.0, 6) / 5
    data = br.Lifetimes([*lives, 1], failed=[1] * 5 + [0], count=[1] * 5 + [95])
    assert br.fit_hazard(data, rng=0).reliability(0.01).lower < 1 - 0.5 / 100


def test_no_failures_give_nearly_the_classical_limit():
    fit = br.fit_hazard(br.Lifetimes([10], failed=[0], count=[50]), "constant", rng=0)
    # Gamma(1, scale 6 / 500) and 500 on test.
    law = stats.expon(scale=6 / 7 / 500)
    assert fit.hazard(1).mean == pytest.approx(law.mean())
    assert_mean(fit._hazard_rates(np.ones(1))[0] > law.isf(0.025), 0.025)


@pytest.mark.parametrize(
    ("shape", "method"), [("bathtub", "exact"), ("bathtub", "gibbs"), ("decreasing", "exact")]
)
def test_past_the_data_curves_keep_their_shape_and_their_mean(shape, method):
    data = br.Lifetimes(np.minimum(level_lives(12) ** 2, 2), failed=level_lives(12) ** 2 < 2)
    fit = br.fit_hazard(data, shape, method=method, warmup=30, rng=0)
    ages = 2 * np.array([0.9, 1.1, 2, 5, 15, 20, 100, 1000])
    rates = fit._hazard_rates(ages)
    assert_mean(rates.T, fit.hazard(ages).mean)
    changes = np.diff(rates, axis=0)
    assert (changes[1] < 0).mean() > 0.2
    assert not (np.maximum.accumulate(changes > 0) & (changes < 0)).any()


@pytest.mark.parametrize("shape", ["bathtub", "increasing"])
def test_curves_that_pause_before_they_rise_keep_their_mean(shape):
    fit = br.fit_hazard(br.Lifetimes([1, 2], failed=[1, 0], count=[1, 99]), shape, rng=0)
    ages = np.array([3.0, 20, 200, 2e3, 1e5])
    assert_mean(fit._hazard_rates(ages).T, fit.hazard(ages).mean)


def test_a_given_change_point_at_the_last_age_is_where_the_fall_ends():
    fit = br.fit_hazard(THIRTEEN, change_point=4, draws=50, rng=0)
    assert np.all(np.diff(fit._hazard_rates(np.array([4.0, 5, 50])), axis=0) >= 0)
