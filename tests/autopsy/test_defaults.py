"""Default priors must not mislead, and an answer that rests on a prior must say so."""

import itertools
import math
import pickle
import re

import bnprel as br
import numpy as np
import pytest
from bnprel.autopsy.part import fit_intervals
from scipy import stats

pytestmark = pytest.mark.filterwarnings("ignore:the chains:bnprel.ReliabilityWarning")
SHORT = {"draws": 50, "warmup": 20, "chains": 2, "rng": 0}
PAIR = br.parallel("a", "b")
BOTH_DEAD = [br.Autopsy(age, ["a", "b"]) for age in (400, 750, 900, 1200)]
LIVES = 100 * np.random.default_rng(0).weibull(2, 100)
STOPPED = br.Lifetimes(np.minimum(LIVES, 100), failed=LIVES < 100)


def test_few_failures_among_many_survivors_still_show_wear_out():
    after, until, count = [12, 24, 36], [24, 36, math.inf], [3, 7, 3000]
    # The posterior by quadrature, under a prior that is flat in the log of the scale.
    shape, scale = np.meshgrid(np.geomspace(0.4, 10, 200), np.geomspace(30, 1e10, 1000))
    sf = {age: np.exp(-((age / scale) ** shape)) for age in {*after, *until}}
    with np.errstate(divide="ignore"):
        logs = sum(n * np.log(sf[a] - sf[b]) for a, b, n in zip(after, until, count, strict=True))
    weights, b10 = np.exp(logs - logs.max()), scale * (-math.log(0.9)) ** (1 / shape)

    prior = br.MixtureOfDirichlet("weibull", precision=math.inf)
    data = br.Lifetimes.from_intervals(after, until, count=count)
    median = fit_intervals(data, prior, draws=300, warmup=100, chains=2, rng=0).life(0.1).median
    # A prior centred on the time on test for each failure puts this above 0.9.
    assert 0.25 < weights[b10 < median].sum() / weights.sum() < 0.75


def test_parts_that_only_the_prior_tells_apart_are_flagged():
    with pytest.warns(br.ReliabilityWarning, match="'a', 'b' were dead.*prior alone"):
        fit = br.fit_autopsy(PAIR, BOTH_DEAD, **SHORT)
    assert "were dead whenever" in str(pickle.loads(pickle.dumps(fit))["a"].summary())


@pytest.mark.parametrize("more", [{"types": {"a": "p", "b": "p"}}, {"data": {"b": [300, 800]}}])
def test_pooling_or_data_on_one_part_tells_them_apart(more):
    assert "prior alone" not in str(br.fit_autopsy(PAIR, BOTH_DEAD, **more, **SHORT).summary())


def test_the_life_of_a_part_that_never_failed_is_flagged():
    fit = br.fit_autopsy(br.series("a", "b"), [br.Autopsy(t, ["a"]) for t in (40, 90)], **SHORT)
    fit.mean_life()
    fit["b"].mean_life(up_to=90)
    with pytest.warns(br.ReliabilityWarning, match="failure of 'b'.*prior alone.*up_to=90"):
        fit["b"].mean_life()
    assert str(fit["b"].summary()).count("no record shows") == 1
    with pytest.warns(br.ReliabilityWarning, match="no record shows a failure"):
        fit_intervals(br.Lifetimes([100], failed=False, count=[20]), **SHORT)


@pytest.mark.parametrize(
    ("rate", "word"), [(1000, "shorter"), (stats.gamma(6, scale=6835), "shorter"), (1e-8, "longer")]
)
def test_a_prior_far_from_the_data_is_flagged(rate, word):
    with pytest.warns(br.ReliabilityWarning, match=f"lives far {word}.*mean age is 800"):
        fit_intervals([400, 800, 1200], br.MixtureOfDirichlet(rate=rate), **SHORT)


@pytest.mark.parametrize("rate", [1e-5, 0.1, stats.gamma(0.001, scale=1000)])
def test_a_vague_or_mildly_wrong_prior_is_not(rate):
    assert fit_intervals([400, 800, 1200], br.MixtureOfDirichlet(rate=rate), **SHORT).sf(500) > 0.4


def test_ages_that_look_rounded_are_flagged():
    records, data = BOTH_DEAD * 5, {"b": [300, 800]}
    with pytest.warns(br.ReliabilityWarning, match="20 failures with several.*Spread each"):
        br.fit_autopsy(PAIR, records, data=data, **SHORT)
    br.fit_autopsy(PAIR, records, types={"b": "a"}, **SHORT)
    parametric = br.MixtureOfDirichlet(precision=math.inf)
    br.fit_autopsy(PAIR, records, data=data, priors=parametric, **SHORT)


def stopped_test(precision):
    prior = br.MixtureOfDirichlet("weibull", precision=precision)
    return fit_intervals(STOPPED, prior, draws=300, warmup=100, chains=2, rng=0)


def test_a_family_that_pulls_a_stopped_tests_curve_is_flagged():
    with pytest.warns(br.ReliabilityWarning, match="at odds with its records, and lowers") as said:
        fit = stopped_test(20)
    age, shift = map(float, re.search(r"at age (\S+) by (\S+)\. ", str(said[0].message)).groups())
    assert shift == pytest.approx(np.mean(age < LIVES) - fit.sf(age), abs=1e-3)
    assert "at odds with" in str(pickle.loads(pickle.dumps(fit)).summary())


def test_a_mean_life_that_rests_on_such_a_family_is_flagged():
    fit = stopped_test(1)
    fit.mean_life(up_to=100)
    with pytest.warns(br.ReliabilityWarning, match="probably too short.*up_to=100"):
        assert fit.mean() < 0.9 * stopped_test(math.inf).mean()


def test_a_prior_on_the_precision_cures_both():
    fit, parametric = stopped_test(stats.loguniform(1, 1e4)), stopped_test(math.inf)
    found, expected = fit.mean_life(), parametric.mean_life()
    assert expected.lower < found.mean < expected.upper
    assert abs(fit.sf(100) - np.mean(LIVES > 100)) < 0.5 * fit.reliability(100).sd


@pytest.mark.parametrize("law", [stats.gamma, stats.invgamma, stats.lognorm, stats.uniform])
@pytest.mark.parametrize("name", ["rate", "shape", "precision"])
def test_an_extreme_prior_is_taken_or_refused_by_name(law, name):
    for shape, scale in itertools.product([1e-300, 1e-9, 2, 1e9, 1e300], repeat=2):
        try:
            br.MixtureOfDirichlet("weibull", **{name: law(shape, scale=scale)})
        except ValueError as error:
            assert str(error).startswith(name)  # noqa: PT017


@pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
@pytest.mark.parametrize("family", ["exponential", "gamma", "weibull", "lognormal"])
def test_rounding_errors_do_not_grow_along_a_chain(family):
    def parameters(unit):
        after = np.floor(LIVES[:30] / 40) * 40
        data = br.Lifetimes.from_intervals(after * unit, (after + 40) * unit)
        prior = br.MixtureOfDirichlet(family, precision=10)
        return fit_intervals(data, prior, chains=1, rng=0)._kind.parameters * [[unit], [1], [1]]

    np.testing.assert_allclose(parameters(3600), parameters(1), rtol=1e-11)
