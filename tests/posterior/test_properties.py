"""What holds for every posterior, on ordinary and awkward data."""

import dataclasses
import pickle

import bnprel as br
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from tests.reference import beta_stacy, structures
from tests.reference.monte_carlo import assert_mean

doubts_allowed = pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
AGES = np.arange(0, 7.5, 0.5)


@st.composite
def systems(draw):
    """A function from a time unit to a fit, with types, priors, late entry and system tests."""
    tree = draw(structures.trees("abcd"))
    types = {part: draw(st.sampled_from("XYZW")) for part in structures.parts(tree)}
    names = [*sorted(set(types.values())), *["system"] * draw(st.booleans())]
    samples = {name: np.array(draw(beta_stacy.samples)).T for name in names}
    counts = {name: draw(st.sampled_from([1, 1, 7, 10**9])) for name in names}
    late, fusion = draw(st.sampled_from([0, 0, 2])), draw(st.sampled_from(["weakest", "moments"]))
    believed = draw(st.lists(st.sampled_from([*names, "system"]), max_size=2))
    precision = draw(st.sampled_from([1e-6, 3, 1e8]))

    def fit(unit=1.0):
        data = {
            name: br.Lifetimes(
                age * unit, failed=failed, count=counts[name], entry=(age > 3) * late * unit
            )
            for name, (age, failed) in samples.items()
        }
        priors = dict.fromkeys(
            believed, br.BetaStacy(np.array([1.5, 4]) * unit, [0.2, 0.9], precision)
        )
        return br.fit_system(
            structures.build(tree), data, priors=priors, types=types, fusion=fusion
        )

    return fit


def fields(estimate):
    return np.array(dataclasses.astuple(estimate)[:5])


@doubts_allowed
@given(systems())
def test_answers_are_ordered_nested_and_never_nan(system):
    fit = system()
    assert np.all(np.diff(fit.sf([-1, *AGES, np.inf])) <= 1e-15)
    np.testing.assert_allclose(fit.sf(AGES) + fit.cdf(AGES), 1, atol=1e-15)
    reached = AGES[(fit.cdf(AGES) > 0) & (fit.sf(AGES) > 1e-3)]
    assert np.all(fit.ppf(fit.cdf(reached)) <= reached)
    np.testing.assert_allclose(fit.cdf(fit.ppf(fit.cdf(reached))), fit.cdf(reached), rtol=1e-9)
    questions = [
        lambda **options: fit.reliability(AGES, **options),
        lambda **options: fit.life([0.01, 0.4, 0.9], **options),
        lambda **options: fit.mean_life(**options),
        lambda **options: fit.mean_life(up_to=3.3, **options),
    ]
    if fit.sf(1) > 1e-100:
        questions.append(lambda **options: fit.reliability(AGES[2:], given=1, **options))
    for ask in questions:
        wide, narrow, own = ask(level=0.99), ask(level=0.5), ask(level=0.5, guard=False)
        order = np.array(
            [wide.lower, narrow.lower, own.lower, own.median, own.upper, narrow.upper, wide.upper]
        )
        assert not np.isnan(fields(wide)).any()
        assert np.all(order[0] >= 0)
        assert np.all(order[:-1] <= order[1:] * (1 + 1e-12))
    assert "nan" not in fit.summary()
    assert np.isfinite(fit.sample_reliability(AGES, 3, rng=0)).all()


@doubts_allowed
@given(systems(), st.sampled_from([2.0**-30, 2.0**40]))
def test_the_time_unit_changes_nothing(system, unit):
    fit, scaled = system(), system(unit)
    assert scaled.reliability(AGES * unit) == fit.reliability(AGES)
    np.testing.assert_array_equal(fields(scaled.life(0.3)), fields(fit.life(0.3)) * unit)
    np.testing.assert_array_equal(fields(scaled.mean_life()), fields(fit.mean_life()) * unit)


@doubts_allowed
@given(systems())
def test_an_answer_depends_on_neither_its_neighbours_nor_pickling(system):
    fit = system()
    together = fields(fit.reliability(AGES[::-1].reshape(3, 5))).reshape(5, -1)[:, ::-1]
    copy = pickle.loads(pickle.dumps(fit))
    np.testing.assert_array_equal(together.T, [fields(copy.reliability(age)) for age in AGES])
    assert copy.summary() == fit.summary()


@doubts_allowed
@given(systems())
def test_a_fit_as_a_prior_keeps_its_mean(system):
    fit = system()
    found, expected = (
        br.fit_survival([], prior=fit.as_prior()).reliability(AGES),
        fit.reliability(AGES),
    )
    np.testing.assert_allclose(found.mean, expected.mean, atol=1e-12)


def test_a_redundant_fit_as_a_prior_keeps_its_variance():
    rng = np.random.default_rng(0)
    fit = br.fit_system(
        structures.build(structures.BRIDGE), {p: rng.weibull(2, 30) for p in "abcde"}
    )
    with pytest.warns(br.ReliabilityWarning):
        again = br.fit_survival([], prior=fit.as_prior())
    ages = np.linspace(0, 1.2, 50)
    np.testing.assert_allclose(again.reliability(ages).sd, fit.reliability(ages).sd, rtol=1e-9)


@given(beta_stacy.samples)
def test_counts_and_the_order_of_rows_change_nothing(sample):
    distinct = sorted(set(sample), reverse=True)
    time, failed = np.array(distinct).T
    counted = br.Lifetimes(time, failed=failed, count=[sample.count(row) for row in distinct])
    assert br.fit_survival(counted).reliability(AGES) == br.fit_survival(
        beta_stacy.lifetimes(sample)
    ).reliability(AGES)


@doubts_allowed
@pytest.mark.parametrize(
    ("data", "age", "sf", "mean"),
    [
        ([5], 5, 0, 5),
        ([5, 5, 5], 4, 1, 5),
        ([0, 4], 0, 0.5, 2),
        ([0], 0, 0, 0),
        (br.Lifetimes([0], failed=[0]), 0, 1, 0),
        (br.Lifetimes([3, 7], failed=False), 9, 1, 7),
        ([1e-9, 3e-9], 2e-9, 0.5, 2e-9),
        ([1e12, 3e12], 2e12, 0.5, 2e12),
        ([1e300, 3e300], 2e300, 0.5, 2e300),
    ],
)
def test_awkward_data_is_ordinary(data, age, sf, mean):
    fit = br.fit_survival(data)
    assert fit.sf(age) == fit.reliability(age).mean == sf
    assert (fit.mean(), fit.mean_life().mean) == pytest.approx((mean, mean), rel=1e-15, abs=0)
    assert "nan" not in fit.summary()
    assert fit.plot(Figure().subplots()).lines


def test_answers_have_the_shape_of_the_question():
    fit = br.fit_survival([1, 2, 3])
    scalars = [fit.sf(1), fit.cdf(1), fit.ppf(0.5), fit.mean(), fit.rvs(rng=0), fit.life(0.1).lower]
    assert {type(value) for value in [*scalars, fit.reliability(1).sd, fit.mean_life().upper]} == {
        np.float64
    }
    for shape in [(0,), (1,), (2, 3)]:
        question = np.full(shape, 0.5)
        answers = [fit.sf(question), fit.ppf(question), fit.life(question).mean, fit.rvs(shape)]
        assert {answer.shape for answer in [*answers, fit.reliability(question).lower]} == {shape}
        assert fit.sample_reliability(question, 4).shape == (4, *shape)


def test_new_lives_follow_the_mean_curve():
    fit = br.fit_survival(br.Lifetimes([1, 2, 3, 4], failed=[1, 0, 1, 0]))
    assert fit.ppf([0, 0.25, 0.26, 0.625, 0.63, 1]).tolist() == [0, 1, 3, 3, np.inf, np.inf]
    with pytest.warns(br.ReliabilityWarning, match="outlast the evidence"):
        lives = fit.rvs(20_000, rng=0)
    assert_mean(lives[:, None] == [1, 3, np.inf], [0.25, 0.375, 0.375])


def test_the_plot_shows_the_band_and_keeps_a_name_as_text():
    fit = br.fit_system(br.series("a", name=r"$\frac$ pump"), {"a": [1, 2, 3]})
    ax = fit.plot(Figure().subplots())
    ax.figure.draw_without_rendering()
    ages, mean = ax.lines[0].get_data()
    assert np.array_equal(mean, fit.sf(ages))
    assert fit.reliability(1).lower in ax.collections[0].get_paths()[0].vertices[:, 1]
    assert ax.get_title() == r"Reliability of $\frac$ pump"


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        (lambda fit: fit.sf([1, np.nan]), ValueError, r"t\[1\] is nan"),
        (lambda fit: fit.sf("1"), TypeError, "t must be"),
        (lambda fit: fit.ppf(1.5), ValueError, "p is 1.5"),
        (lambda fit: fit.life(10), ValueError, r"p is 10.*life\(0.1\)"),
        (lambda fit: fit.reliability(-1), ValueError, "t is -1"),
        (lambda fit: fit.reliability(1, level=95), ValueError, "level is 95"),
        (lambda fit: fit.reliability(1, guard="no"), TypeError, "guard must be"),
        (lambda fit: fit.reliability(9, given=5), ValueError, "given = 5.*no unit"),
        (lambda fit: fit.reliability(1, given=2), br.ReliabilityWarning, "t is an age"),
        (lambda fit: fit.mean_life(up_to=0), ValueError, "up_to is 0"),
        (lambda fit: fit.rvs(-1), ValueError, "size is -1"),
        (lambda fit: fit.rvs(1, rng="x"), TypeError, "rng must be"),
        (lambda fit: fit.sample_reliability(AGES, 10**9), ValueError, "size times"),
        (lambda fit: setattr(fit, "level", 1), AttributeError, "immutable"),
    ],
)
def test_bad_questions_are_refused(ask, error, message):
    with pytest.raises(error, match=message):
        ask(br.fit_survival([1, 2, 3]))
