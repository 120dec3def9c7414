"""The exact method, against values found independently."""

from pathlib import Path

import bnprel as br
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from tests.reference.groups import Listing, learned_base
from tests.reference.monte_carlo import assert_mean

PLANES = Path(__file__).parents[2] / "examples" / "air-conditioners"
BASE = stats.invgamma(3, scale=200)


def planes(**options):
    return br.fit_groups(br.read_lifetimes(PLANES / "lives.csv", by="plane"), base=BASE, **options)


@pytest.mark.parametrize(
    ("concentration", "means"),
    [
        (1, [72.882572, 77.156631, 77.351820, 67.473969, 76.777896, 77.938081]),
        (stats.gamma(1), [73.213216, 76.051213, 76.172542, 69.663304, 75.792650, 76.573607]),
        (
            stats.gamma(0.01, scale=100),
            [73.852557, 73.977824, 73.978786, 73.719666, 73.962684, 74.002678],
        ),
    ],
)
def test_the_aircraft_means_are_those_of_all_203_partitions(concentration, means):
    fit = planes(concentration=concentration)
    assert (fit.method, fit.diagnostics) == ("exact", None)
    assert_allclose(fit.mtbf.mean, means, rtol=0, atol=1e-6)


def test_the_aircraft_spreads_and_clusters():
    fit = planes(concentration=stats.gamma(1))
    assert_allclose(fit.mtbf.sd, [9.1855, 10.7921, 9.7874, 10.3376, 9.5951, 11.7194], atol=5e-5)
    counts = [0.547456, 0.286924, 0.118746, 0.037690, 0.008248, 0.000936]
    assert_allclose(fit.cluster_count_probabilities, counts, rtol=0, atol=1e-6)


def test_the_papers_likelihood_and_baseline_columns():
    """Table 1 of Lee, Kim and Kang."""
    fit, apart = planes(), planes(concentration=np.inf)
    assert_allclose(fit.mtbf_mle, [64.810, 84.071, 83.500, 52.444, 81.130, 88.667], atol=1e-3)
    assert_allclose(fit.mtbf_baseline, [67.870, 86.062, 84.770, 55.724, 82.640, 90.286], atol=1e-3)
    assert_allclose(apart.mtbf.mean, fit.mtbf_baseline, rtol=1e-13)
    first = stats.invgamma(24, scale=1561)
    assert_allclose([apart.mtbf.lower[0], apart.mtbf.upper[0]], first.interval(0.95), rtol=1e-12)
    assert apart.mean_life().median == pytest.approx(BASE.median())
    assert np.array_equal(apart.similarity(), np.eye(6))
    assert apart.cluster_count_probabilities.tolist() == [0, 0, 0, 0, 0, 1]


def assert_same(fit, listing, rtol, limits_atol):
    n = listing.groups
    assert fit.log_evidence == pytest.approx(listing.log_evidence, abs=rtol)
    assert_allclose(fit.cluster_count_probabilities, listing.count_probabilities(), atol=rtol)
    assert_allclose(fit.similarity(), listing.similarity(), atol=rtol)
    for group, own in [(0, fit[0]), (n - 1, fit[-1]), (n, fit)]:
        life, (mean, sd) = own.mean_life(level=0.9, guard=False), listing.mean_and_sd(group)
        assert life.mean == pytest.approx(mean, rel=rtol)
        if life.sd < np.inf or listing.shape.size == 1:
            assert life.sd == pytest.approx(sd, rel=10 * rtol)
        chances = [listing.mtbf_cdf(group, at) for at in (life.lower, life.median, life.upper)]
        assert_allclose(chances, [0.05, 0.5, 0.95], rtol=0, atol=limits_atol)
        first, second = (listing.reliability_moment(group, 30, k, given=10) for k in (1, 2))
        band = own.reliability(30, given=10)
        assert_allclose([band.mean, band.sd], [first, (second - first**2) ** 0.5], atol=limits_atol)
    below = [listing.mtbf_cdf(group, 70) for group in range(n)]
    assert_allclose(fit.probability_worse(70), below, rtol=0, atol=limits_atol)


@pytest.mark.parametrize("groups", [1, 2, 4, 6])
@pytest.mark.parametrize("concentration", [1e-3, 40.0, (2.0, 0.5), (0.01, 0.01)])
def test_the_recursion_equals_listing_all_partitions(groups, concentration):
    rng = np.random.default_rng(groups)
    failures = rng.integers(0, 15, groups) * (np.arange(groups) != 1)
    exposure = rng.gamma(failures + 1) * rng.choice([20, 100, 400], groups)
    prior = concentration
    if isinstance(prior, tuple):
        prior = stats.gamma(prior[0], scale=1 / prior[1])
    fit = br.fit_groups(failures=failures, exposure=exposure, base=BASE, concentration=prior)
    assert_same(fit, Listing(failures, exposure, 3.0, 200.0, concentration), 1e-9, 1e-8)


@pytest.mark.parametrize(
    ("failures", "exposure"),
    [([21, 14, 3], [1361, 1177, 900]), ([0, 1, 6], [500, 3, 90]), ([400, 2, 300], [4e3, 9e4, 3e4])],
)
def test_a_learned_base_equals_a_fine_grid(failures, exposure):
    likeness, level = (x.ravel() for x in np.mgrid[-11:11:0.2, -14:18:0.04])
    a, b, log_prior = learned_base(failures, sum(exposure), 1.0, likeness, level)
    listing = Listing(failures, exposure, a, b, (2.0, 0.5), 1.0, log_prior + np.log(0.2 * 0.04))
    with np.errstate(invalid="ignore"):
        assert_same(br.fit_groups(failures=failures, exposure=exposure), listing, 1e-5, 1e-4)


def test_groups_with_no_data_are_clustered_as_the_prior_says():
    # More groups than can be listed. Group j starts a cluster with probability 5 / (5 + j).
    with pytest.warns(br.ReliabilityWarning, match="no exposure"):
        fit = br.fit_groups(
            failures=[3] + [0] * 11, exposure=[200] + [0] * 11, base=BASE, concentration=5
        )
    expected = [1.0]
    for earlier in range(1, 12):
        expected = np.convolve(expected, [earlier, 5]) / (5 + earlier)
    assert_allclose(fit.cluster_count_probabilities, expected, rtol=1e-11)


def test_a_known_shape_with_late_entry():
    data = {
        "a": br.Lifetimes([20, 35, 50], failed=[1, 1, 0], count=[1, 2, 3], entry=[0, 10, 40]),
        "b": br.Lifetimes([15, 60]),
    }
    fit = br.fit_groups(data, shape=2, base=stats.invgamma(3, scale=4000), concentration=1)
    exposure = [20**2 + 2 * (35**2 - 10**2) + 3 * (50**2 - 40**2), 15**2 + 60**2]
    hazards = np.log(2 * np.array([20, 35, 35, 15, 60])).sum()
    assert_same(fit, Listing([3, 2], exposure, 3.0, 4000.0, 1.0, 2.0, hazards), 1e-9, 1e-8)
    assert fit.mtbf_mle[1] == pytest.approx(special.gamma(1.5) * np.sqrt(exposure[1] / 2))


def test_every_answer_for_one_group_is_that_of_its_gamma_rate():
    fit = br.fit_groups({"a": [2.0, 3.0]}, shape=2, base=stats.invgamma(3, scale=7))["a"]
    rate = stats.gamma(5, scale=1 / 20)
    questions = [
        (fit.hazard(3), lambda x: 6 * x),
        (fit.life(0.1), lambda x: np.sqrt(-np.log(0.9) / x)),
        (fit.reliability(1e-6), lambda x: np.exp(-1e-12 * x)),
        (fit.reliability(9), lambda x: np.exp(-81 * x)),
        (fit.mean_life(up_to=2), lambda x: np.sqrt(np.pi / x) / 2 * special.erf(2 * np.sqrt(x))),
    ]
    for estimate, answer in questions:
        mean = integrate.quad(lambda x, f=answer: f(x) * rate.pdf(x), 0, 5, epsabs=0)[0]
        assert estimate.mean == pytest.approx(mean, rel=1e-8)
        limits = np.sort(answer(rate.ppf([0.025, 0.5, 0.975])))
        assert_allclose([estimate.lower, estimate.median, estimate.upper], limits, rtol=1e-10)
    assert fit.hazard(3).sd == pytest.approx(6 * rate.std())
    assert fit.reliability(1e-6).sd == pytest.approx(1e-12 * rate.std(), rel=1e-9, abs=0)
    assert_mean(fit.rvs(20_000, rng=0)[:, None] > [1, 3], (1 + np.array([1, 9]) / 20) ** -5)
    assert_mean(fit.sample_reliability([1, 3], 20_000, rng=0), fit.sf([1, 3]))


def test_worse_than_the_fleet_by_hand():
    # Of two groups apart, the worse has the higher rate: a ratio of gammas, so a beta tail.
    data = {"failures": [9, 4], "exposure": [500, 700], "base": BASE}
    fit = br.fit_groups(**data, draws=10_000, rng=0)
    apart, higher = fit.cluster_count_probabilities[1], stats.beta.sf(700 / 1600, 12, 7)
    expected = apart * np.array([higher, 1 - higher])
    assert np.all(np.abs(fit.probability_worse() - expected) < 4.5 * np.sqrt(expected / 40_000))


def test_the_independent_draws_follow_the_exact_posterior():
    fit = br.fit_groups(failures=[21, 14, 5], exposure=[1361, 1177, 900], rng=0)
    traces = {name: trace.reshape(10_000, -1) for name, trace in fit._traces().items()}
    assert_mean(traces["mtbf"], fit.mtbf.mean)
    assert_mean(traces["clusters"] == [1, 2, 3], fit.cluster_count_probabilities)
    assert_mean(traces["concentration"], fit.concentration.mean)
    assert_mean(traces["new_group_mtbf"] < fit.mean_life().lower, 0.025)


@pytest.mark.parametrize("seed", range(3))
def test_no_partition_is_more_representative(seed):
    rng = np.random.default_rng(seed)
    failures = rng.integers(5, 31, 5)
    exposure = rng.gamma(failures) * rng.choice([50, 100, 300], 5)
    fit = br.fit_groups(failures=failures, exposure=exposure, base=BASE, concentration=1, rng=0)
    listing = Listing(failures, exposure, 3.0, 200.0, 1.0)
    best = min(listing.partitions, key=listing.variation_of_information)
    best.sort(key=lambda cluster: fit.mtbf.median[cluster].mean())
    assert fit.partition() == [[str(group) for group in cluster] for cluster in best]
