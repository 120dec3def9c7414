"""The law of the area under a curve, and whole drawn curves, against closed forms."""

import bnprel as br
import numpy as np
import pytest
from bnprel import _core
from scipy import special

from tests.reference.monte_carlo import assert_mean, assert_moments

CONTROL = _core.Control(1, None)


def bootstrap(lives, counts):
    """The mean and spread of a mean with Dirichlet weights."""
    mean = np.average(lives, weights=counts)
    return mean, np.sqrt(np.average((lives - mean) ** 2, weights=counts) / (np.sum(counts) + 1))


@pytest.mark.parametrize("units", [5, 150, 3000])
def test_the_spread_of_a_mean_life_in_series_is_exact_at_any_size(units):
    lives = np.random.default_rng(0).lognormal(0, 1.5, units)
    found = br.fit_survival(lives).mean_life()
    assert (found.mean, found.sd) == pytest.approx(bootstrap(lives, np.ones(units)), rel=1e-9)


@pytest.mark.parametrize("units", [3, 40])
def test_guarded_draws_of_the_area_add_a_unit_that_fails_at_once_or_lasts(units):
    lives = np.random.default_rng(1).lognormal(0, 1, units)
    lives /= lives.max()
    draws = br.fit_survival(lives)._curve.average(1.0, True, True, CONTROL)[1].reshape(-1, 3)
    for column, added in zip(draws.T, ([], [0], [1]), strict=True):
        assert_moments(column, *bootstrap(np.append(lives, added), np.ones(units + len(added))))


def test_draws_of_the_area_on_a_coarse_grid_have_the_exact_mean():
    # So many units that the grid's own error would stand far out of the posterior.
    lives, counts = np.linspace(0.02, 1, 500) ** 3, np.full(500, 10**6)
    curve = br.fit_survival(br.Lifetimes(lives, count=counts))._curve
    assert_mean(curve.average(1.0, False, True, CONTROL)[1].reshape(-1, 3), lives.mean())


@pytest.mark.parametrize("excess", [0, 0.01, 0.05])
def test_excess_variance_widens_the_limits_of_an_area_but_not_its_posterior(excess):
    # 4 of 10 units fail at once, so the area up to 1 is R, which is Beta(6, 4).
    ages, failures, at_risk = np.array([[0.0, 1], [4, 0], [10, 6]])
    support = [at_risk, at_risk - failures, failures, np.full(2, float(excess))]
    curve = _core.Process(ages, failures, at_risk, support).curve()
    laws = curve.average(1.0, True, False, CONTROL)[0].reshape(4, 3)
    works, fails, variance = laws.T
    square = 6 * 7 / (10 * 11)
    assert (works[0], variance[0]) == pytest.approx((0.6, square - 0.6**2))
    # The guard's unit leaves Beta(10, 1) of the reliability, or else of its complement.
    widened = square - 0.6**2 + excess * 0.6**2
    for mean, found, side in [(works[1], variance[1], 0.6), (fails[3], variance[3], 0.4)]:
        expected = side * 10 / 11, (widened + side**2) * 10 / 12
        assert (mean, found + mean**2) == pytest.approx(expected)


@pytest.mark.parametrize("spread", [0.1, 1, 2.5])
def test_the_spread_of_a_redundant_mean_life_is_within_two_percent(spread):
    samples = np.random.default_rng(2).lognormal(0, spread, (2, 300))
    ages = np.sort(np.append(0, samples))
    # Under a Dirichlet process, E F(s) F(t) = j (k + 1) / n (n + 1) after j <= k failures of n.
    failed = np.array([np.searchsorted(np.sort(own), ages[:-1], "right") for own in samples])
    pairs = failed[:, :, None], failed[:, None, :]
    products = np.minimum(*pairs) * (np.maximum(*pairs) + 1) / (300 * 301)
    means, widths = (failed / 300).prod(axis=0), np.diff(ages)
    variance = widths @ (products.prod(axis=0) - np.outer(means, means)) @ widths
    fit = br.fit_system(br.parallel("a", "b"), dict(zip("ab", samples, strict=True)))
    assert fit.mean_life().sd == pytest.approx(np.sqrt(variance), rel=0.02)


@pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
@pytest.mark.parametrize("many", [20, 600])
@pytest.mark.parametrize("late_entry", [False, True])
def test_drawn_curves_do_not_merge_factors_of_unlike_weight(many, late_entry):
    # One span sees half of many units fail, and the other one of two: R = Beta(n, n) Beta(1, 1).
    # A single beta with the same two moments has other higher ones.
    crowd, pair = np.minimum(np.arange(1, 2 * many + 1) / many, 1.5), np.array([1.0, 1.5])
    first, second = (pair, crowd) if late_entry else (crowd, pair)
    data = br.Lifetimes(
        np.append(first, second + 1.5),
        failed=np.append(first, second) < 1.001,
        entry=np.repeat([0, 1.5], [len(first), len(second)]),
    )
    draws = br.fit_survival(data).sample_reliability([2.9], 40_000, rng=0)
    orders = np.arange(1, 9)
    expected = special.poch(many, orders) / special.poch(2 * many, orders) / (orders + 1)
    assert_mean(draws**orders, expected)
