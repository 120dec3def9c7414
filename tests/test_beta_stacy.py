import pickle

import bnprel as br
import numpy as np
import pytest
from scipy import stats


def prior_alone(prior):
    with pytest.warns(br.ReliabilityWarning, match="prior alone"):
        return br.fit_survival([], prior=prior)


def test_a_dirichlet_prior_gives_a_beta_at_each_age():
    fit = br.fit_survival([1.5, 2.5], prior=br.BetaStacy([1, 2, 3], [0.1, 0.5, 1], precision=10))
    # By age 2, 5 of the prior's 10 units and 1 of the 2 real ones have failed.
    found, expected = fit.reliability(2, guard=False), stats.beta(6, 6)
    assert (found.mean, found.sd) == pytest.approx((0.5, expected.std()))
    assert (found.lower, found.upper) == pytest.approx(expected.interval(0.95))


def test_without_data_the_posterior_is_the_prior():
    prior = br.BetaStacy([1, 2, 3], [1 / 3, 2 / 3, 1], precision=[3, 7, 2])
    again = prior_alone(pickle.loads(pickle.dumps(prior))).as_prior()
    np.testing.assert_allclose(
        [again.times, again.cdf, again.precision], [prior.times, prior.cdf, prior.precision]
    )


def test_a_prior_that_stops_short_says_nothing_of_later_ages():
    fit = br.fit_survival([5, 6], prior=br.BetaStacy([1], [0.5], precision=8))
    assert fit.sf([1, 5, 6]) == pytest.approx([0.6, 0.3, 0])


def test_a_distribution_is_followed_closely_even_in_its_tails():
    life = stats.weibull_min(2, scale=40)
    fit = prior_alone(br.BetaStacy.from_distribution(life, precision=5))
    assert (
        np.abs(fit.cdf(np.linspace(0, 150, 5000)) - life.cdf(np.linspace(0, 150, 5000))).max()
        < 2.501e-4
    )
    tails = np.geomspace(2e-9, 0.02, 500)
    np.testing.assert_allclose(fit.cdf(life.ppf(tails)), tails, rtol=0.0101)
    np.testing.assert_allclose(fit.sf(life.isf(tails)), tails, rtol=0.0101)
    assert fit.mean() == pytest.approx(life.mean(), rel=1e-5)
    assert fit.reliability(life.median()).sd == pytest.approx(np.sqrt(0.25 / 6), rel=1e-5)


def test_a_discrete_distribution_keeps_its_atoms():
    prior = br.BetaStacy.from_distribution(stats.geom(0.5), precision=1)
    assert (prior.times[:3].tolist(), prior.cdf[:3].tolist()) == ([1, 2, 3], [0.5, 0.75, 0.875])


def test_a_predecessor_is_rescaled_and_given_a_chosen_precision():
    old = br.Lifetimes([100, 200, 300, 400], failed=[1, 0, 1, 1])
    prior = br.BetaStacy.from_lifetimes(old, precision=6, time_scale=0.5)
    assert prior.times.tolist() == [50, 100, 150, 200]
    assert prior.cdf == pytest.approx([0.25, 0.25, 0.625, 1])
    assert prior.precision.tolist() == [6] * 4


def test_a_fit_as_a_prior_is_rescaled_and_discounted():
    prior = br.fit_survival([10, 20, 30, 40]).as_prior(time_scale=2, weight=0.5)
    assert prior.times.tolist() == [20, 40, 60, 80]
    assert prior.precision == pytest.approx([2] * 4)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: br.BetaStacy([1, 2], [0.5, 0.4], 1), ValueError, r"cdf\[1\] is 0.4.*cannot fall"),
        (lambda: br.BetaStacy([2, 2], [0.1, 0.4], 1), ValueError, r"times\[1\] is 2"),
        (lambda: br.BetaStacy([1], [50], 1), ValueError, r"cdf\[0\] is 50"),
        (lambda: br.BetaStacy([1, 2], 0.5, 1), ValueError, "cdf has length 1"),
        (lambda: br.BetaStacy([1], [0.5], -1), ValueError, "precision is -1"),
        (lambda: br.BetaStacy([1], [0.5], np.inf), ValueError, "precision is inf"),
        (lambda: br.BetaStacy([], [], 1), ValueError, "empty"),
        (lambda: br.BetaStacy.from_distribution(stats.expon, 1), TypeError, "frozen"),
        (lambda: br.BetaStacy.from_distribution(stats.norm(1, 1), 1), ValueError, "negative"),
        (lambda: br.BetaStacy.from_distribution(stats.gamma(-1), 1), ValueError, "invalid"),
        (lambda: br.fit_survival([1], prior=stats.expon()), TypeError, "from_distribution"),
        (lambda: br.fit_survival([1]).as_prior(weight=0), ValueError, "weight is 0"),
        (lambda: br.fit_survival([1e10]).as_prior(time_scale=1e300), ValueError, "time_scale"),
    ],
)
def test_bad_priors_are_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()
