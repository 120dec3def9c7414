"""Default priors must not mislead, and an answer that rests on a prior must say so."""

import itertools
import math
import pickle
import re

import bnprel as br
import numpy as np
import pytest
from bnprel.autopsy.findings import spare_parts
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


def stopped_series(failures, units):
    """`failures` has each part's number, at even ages up to the test's end at 1."""
    parts = [part for part, count in failures.items() for _ in range(count)]
    records = [br.Autopsy((rank + 0.5) / len(parts), [part]) for rank, part in enumerate(parts)]
    data = {"system": br.Lifetimes([1], failed=False, count=[units - len(parts)])}
    return br.fit_autopsy(br.series(*failures), records, data=data, **SHORT | {"draws": 500})


def test_a_part_that_never_failed_is_not_certain_to_work():
    # With no failure in 100, a chance of 1.5% is not ruled out. A precision of 1 gives under 0.1%.
    assert 0.015 < 1 - stopped_series({"a": 5, "b": 0}, 100)["b"].reliability(1).lower < 0.06


def test_survivors_count_in_the_default_family():
    fit = stopped_series(dict.fromkeys("abc", 10), 600)
    assert abs(fit.cdf(1) - 30 / 600) < 0.5 * fit.reliability(1).sd
    life = fit.life(0.1)
    assert life.lower < -math.log(0.9) * 585 / 30 < life.upper
    fit.mean_life(up_to=1)
    for own in (fit, pickle.loads(pickle.dumps(fit))):
        with pytest.warns(br.ReliabilityWarning, match="constant hazard.*up_to=1 "):
            own.mean_life()


@pytest.mark.parametrize(
    ("structure", "spare"),
    [
        (br.series("a", "b"), ""),
        (br.series("a", br.k_of_n(2, "b", "c", "d")), "bcd"),
        (br.from_paths([["a", "b"], ["a", "c"]]), "bc"),
    ],
)
def test_only_a_spare_part_can_be_dead_unseen(structure, spare):
    assert {structure.components[place] for place in spare_parts(structure)} == set(spare)


def test_rivals_for_the_blame_share_a_precision():
    systems = 20
    records = [br.Autopsy(age + 1, ["a", "b"]) for age in range(systems)]
    data = {"b": br.Lifetimes([50], failed=False, count=[systems])}
    a, b = br.fit_autopsy(PAIR, records, data=data, **SHORT)._sample.kinds.values()
    assert a.parameters[2, 0] == b.parameters[2, 0] > 1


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
    records, data, prior = BOTH_DEAD * 5, {"b": [300, 800]}, br.MixtureOfDirichlet()
    with pytest.warns(br.ReliabilityWarning, match="20 failures with several.*Spread each"):
        br.fit_autopsy(PAIR, records, data=data, priors=prior, **SHORT)
    br.fit_autopsy(PAIR, records, types={"b": "a"}, priors=prior, **SHORT)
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


def test_few_deaths_among_many_parts_are_flagged_unless_guarded():
    vote, pairs = br.k_of_n(3, *"abcd"), ["ab", "cd", "ac", "bd", "ad"]
    records = [br.Autopsy(age + 1, list(pair)) for age, pair in enumerate(pairs)]
    with pytest.warns(br.ReliabilityWarning, match="8 deaths among 4 parts"):
        br.fit_autopsy(vote, records[:4], **SHORT)
    br.fit_autopsy(vote, records, **SHORT)
    br.fit_autopsy(br.series(*"abcd"), [br.Autopsy(1, ["a"])], **SHORT)
