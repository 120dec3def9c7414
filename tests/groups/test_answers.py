"""What holds for every fit of groups, on ordinary and awkward data, and what is refused."""

import dataclasses
import pickle
from pathlib import Path

import bnprel as br
import numpy as np
import pytest
from bnprel.io import saved
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

SAMPLES = Path(__file__).parent / "samples"
AGES = np.array([0, 0.5, 3, 20])
SHORT = {"method": "gibbs", "draws": 25, "warmup": 20, "chains": 3}
KINDS = [{}, {"shape": 2.5}, {"concentration": np.inf}, SHORT, SHORT | {"shape": None}]
doubts_allowed = pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")


def lots(unit=1.0):
    ages = unit * np.array([1.0, 2.5, 4.0, 6.0])
    return {
        "a": br.Lifetimes(ages, failed=[1, 1, 1, 0], count=[1, 2, 1, 3]),
        "b": br.Lifetimes(3 * ages, failed=[1, 0, 1, 1], entry=ages / 2),
        "none": br.Lifetimes(ages, failed=False),
    }


def fields(estimate):
    return np.array(dataclasses.astuple(estimate)[:5])


def assert_sound(fit, ages):
    assert_allclose(fit.sf(ages) + fit.cdf(ages), 1, atol=1e-14)
    assert fit.sf([0, np.inf]) == pytest.approx([1, 0], abs=1e-15)
    assert_allclose(fit.cdf(fit.ppf([1e-9, 0.3])), [1e-9, 0.3], rtol=1e-9)
    for ask in [
        lambda level: fit.reliability([*ages, np.inf], level=level),
        lambda level: fit.reliability(ages, given=ages[1], level=level),
        lambda level: fit.life([0.01, 0.9], level=level),
        lambda level: fit.mean_life(level=level),
        lambda level: fit.mean_life(up_to=ages[2], level=level),
        lambda level: fit.hazard(ages, level=level),
    ]:
        wide, narrow = ask(0.999), ask(0.5)
        order = np.array([wide.lower, narrow.lower, narrow.median, narrow.upper, wide.upper])
        assert (fields(wide) >= 0).all()
        assert (order[:-1] <= order[1:] * (1 + 1e-12)).all()
    assert "nan" not in fit.summary()
    assert np.isfinite(fit.sample_reliability(ages, 3, rng=0)).all()


@doubts_allowed
@pytest.mark.parametrize("options", KINDS)
def test_answers_are_sound_and_survive_saving(options, tmp_path):
    whole = br.fit_groups(lots(), rng=0, **options)
    for fit in (whole, whole["none"]):
        assert_sound(fit, AGES)
        fit.save(tmp_path / "fit")
        for copy in (br.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
            assert copy.reliability(AGES) == fit.reliability(AGES)
            assert copy.summary() == fit.summary()
    assert np.array_equal(fields(whole["b"].mean_life()), fields(whole.mtbf)[:, 1])
    assert np.array_equal(fields(whole.reliability(AGES))[:, 2], fields(whole.reliability(3)))


@doubts_allowed
@pytest.mark.parametrize("options", KINDS)
def test_the_time_unit_and_threads_change_nothing(options):
    fit = br.fit_groups(lots(), rng=0, threads=1, **options)
    for unit in (3600.0, 1e-200):
        scaled = br.fit_groups(lots(unit), rng=0, threads=3, **options)
        assert_allclose(fields(scaled.mtbf), unit * fields(fit.mtbf), rtol=1e-7)
        assert_allclose(scaled.mtbf_baseline, unit * fit.mtbf_baseline, rtol=1e-7)
        assert_allclose(
            fields(scaled.reliability(AGES * unit)), fields(fit.reliability(AGES)), 1e-7
        )


def test_order_counts_and_totals_change_nothing():
    fit = br.fit_groups(lots())
    repeated = br.Lifetimes([6, 6, 6, 4, 2.5, 2.5, 1], failed=[0, 0, 0, 1, 1, 1, 1])
    turned = br.fit_groups(dict(reversed((lots() | {"a": repeated}).items())))
    assert_allclose(fields(turned.mtbf)[:, ::-1], fields(fit.mtbf), rtol=1e-8)
    # a: 1 + 2 * 2.5 + 4 + 3 * 6. b: (3 - 0.5) * 13.5. none: 13.5.
    totals = br.fit_groups(failures=[4, 3, 0], exposure=[28, 33.75, 13.5], names=fit.names)
    assert_allclose(fields(totals.mtbf), fields(fit.mtbf), rtol=1e-8)
    assert totals.log_evidence == pytest.approx(fit.log_evidence)


@doubts_allowed
@pytest.mark.parametrize("options", [{}, SHORT])
@pytest.mark.parametrize(
    "problem",
    [
        {"failures": [3], "exposure": [10]},
        {"failures": [0, 0], "exposure": [10, 5]},
        {"failures": [10**6, 2, 0], "exposure": [1e7, 50, 0]},
        {"failures": [5e9, 4e9], "exposure": [1e10, 1e-3]},
        {"failures": [1, 0], "exposure": [9, 1], "base": stats.invgamma(0.01, scale=0.01)},
        {"failures": [1, 9], "exposure": [9, 1], "base": stats.invgamma(1e8, scale=1e8)},
        {"failures": [1, 9], "exposure": [9, 1], "concentration": 1e-300},
        {"failures": [1, 9], "exposure": [9, 1], "concentration": 1e300},
    ],
)
def test_awkward_data_is_ordinary(problem, options):
    fit = br.fit_groups(**problem, **options, rng=0)
    assert_sound(fit, AGES)
    assert_sound(fit[-1], AGES)
    assert fit.cluster_count_probabilities.sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("method", ["exact", "gibbs"])
def test_a_million_failures_speak_for_themselves(method):
    mtbf = br.fit_groups(failures=[10**6, 3], exposure=[1e7, 900], method=method, rng=0).mtbf
    assert (mtbf.mean[0], mtbf.sd[0]) == (pytest.approx(10, 1e-4), pytest.approx(0.01, 1e-3))


def test_answers_that_rest_on_the_prior_say_so():
    with pytest.warns(br.ReliabilityWarning, match="no group has a failure"):
        br.fit_groups(failures=[0, 0], exposure=[10, 5])
    with pytest.warns(br.ReliabilityWarning, match="no exposure in '1'"):
        fit = br.fit_groups(failures=[4, 0], exposure=[10, 0])
    alone = br.fit_groups(failures=[4], exposure=[10])
    assert "rests on the prior alone" in alone.summary()
    assert_allclose(fields(fit[1].mean_life()), fields(alone.mean_life()), rtol=1e-4)
    with pytest.warns(br.ReliabilityWarning, match="limit of 50"):
        br.fit_groups({"a": [5.0] * 99}, shape=None, rng=0)


@pytest.mark.parametrize("method", ["exact", "gibbs"])
def test_a_moment_that_does_not_exist_is_infinite(method):
    data = {"failures": [0, 1, 2], "exposure": [5, 5, 5], "method": method, "rng": 0}
    fit = br.fit_groups(**data, base=stats.invgamma(1, scale=5))
    assert np.isinf(fields(fit.mtbf)[:2]).tolist() == [[True, False, False], [True, True, False]]
    assert np.isinf(fields(fit[1].life(0.1))).tolist() == [False, True, False, False, False]
    with pytest.warns(br.ReliabilityWarning, match="mean life is infinite"):
        assert fit.mean() == np.inf
    learned = br.fit_groups(**data)
    assert np.isinf(fields(learned.mtbf)[:2]).tolist() == [[False] * 3, [True, False, False]]


def test_a_group_as_a_prior_keeps_its_mean_and_spread():
    fit = br.fit_groups(lots(), base=stats.invgamma(3, scale=20))["a"]
    with pytest.warns(br.ReliabilityWarning, match="prior alone"):
        again = br.fit_survival([], prior=fit.as_prior())
    assert_allclose(
        fields(again.reliability(AGES))[:2], fields(fit.reliability(AGES))[:2], atol=2e-3
    )


def test_the_pictures_show_the_numbers_and_keep_names_as_text():
    names = [r"$\frac$", "bad", "none"]
    fit = br.fit_groups(failures=[4, 30, 0], exposure=[400, 300, 900], names=names)
    forest, grid, curve = Figure().subplots(3)
    fit.plot_forest(forest), fit.plot_similarity(grid), fit["bad"].plot(curve)
    forest.figure.draw_without_rendering()
    order = [1, 0, 2]
    assert [label.get_text() for label in forest.get_yticklabels()] == [names[g] for g in order]
    assert np.array_equal(forest.lines[0].get_xdata(), fit.mtbf.median[order])
    assert_allclose(forest.lines[1].get_xdata(), [10, 100])
    assert np.array_equal(grid.images[0].get_array(), fit.similarity(order))


@doubts_allowed
def test_version_1_files_still_open():
    exact, sampled = (br.load(SAMPLES / f"{name}-v1.bnprel") for name in ("groups", "group"))
    assert_allclose(fields(exact.mtbf), fields(br.fit_groups(lots()).mtbf), rtol=1e-9)
    assert sampled.method == "gibbs"
    assert "3 failures" in sampled.summary()
    assert sampled.sf(3) == pytest.approx(0.8333578707478071, rel=1e-12)


@doubts_allowed
@pytest.mark.parametrize("options", [{}, SHORT | {"shape": None}])
def test_a_damaged_state_is_refused_or_still_answers(options, tmp_path):
    def places(state):
        for key in range(len(state)) if isinstance(state, list) else state:
            if isinstance(state[key], tuple):
                state[key] = list(state[key])
            yield state, key
            if isinstance(state[key], dict | list):
                yield from places(state[key])

    state = br.fit_groups(lots(), base=stats.invgamma(3, scale=20), rng=0, **options)._state()
    refused = 0
    for holder, key in places(state):
        good = holder[key]
        arrays = [good[1:], -good, good * np.nan] if isinstance(good, np.ndarray) else []
        for holder[key] in [None, "x", -1, 0, 10**6, [], *arrays]:
            saved.write(tmp_path / "fit", "groups", state)
            try:
                fit = br.load(tmp_path / "fit")
            except ValueError:
                refused += 1
            else:
                if fit._draw_count < 10**5:
                    assert not np.isnan([*fit.mtbf.mean, *fit.mtbf_baseline, fit.sf(1)]).any()
        holder[key] = good
    assert refused > 100


TOTALS = {"failures": [1, 2], "exposure": [3, 4]}


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (TOTALS | {"failures": [1, -2], "names": ["a", "b"]}, ValueError, "group 'b'.*negative"),
        (TOTALS | {"failures": [1.5, 2]}, ValueError, r"failures\[0\].* is 1.5.*whole"),
        (TOTALS | {"failures": [1, 1e11]}, ValueError, "failures add up"),
        (TOTALS | {"exposure": [3, 0]}, ValueError, "group '1'.*must have some exposure"),
        (TOTALS | {"exposure": [np.nan, 1]}, ValueError, r"exposure\[0\].* is nan"),
        (TOTALS | {"exposure": [3]}, ValueError, "exposure has length 1, but failures"),
        (TOTALS | {"names": ["a"]}, ValueError, "names has length 1"),
        (TOTALS | {"names": ["a", "a"]}, ValueError, "'a' twice"),
        (TOTALS | {"names": "ab"}, TypeError, "names must be"),
        (TOTALS | {"base": stats.gamma(3)}, ValueError, "base is a gamma.*invgamma"),
        (TOTALS | {"base": stats.invgamma(3, 200)}, ValueError, "Did you mean scale=200"),
        (TOTALS | {"base": stats.invgamma(-3)}, ValueError, "shape of base is -3"),
        (TOTALS | {"base": stats.invgamma(3, scale=1e305)}, ValueError, "base is too far"),
        (TOTALS | {"base": 100}, TypeError, "base must be a frozen"),
        (TOTALS | {"concentration": stats.norm()}, ValueError, "concentration is a norm"),
        (TOTALS | {"concentration": stats.gamma}, TypeError, "concentration must be a frozen"),
        (TOTALS | {"concentration": 0}, ValueError, "concentration is 0"),
        (TOTALS | {"shape": 2}, ValueError, "needs each unit's age"),
        (TOTALS | {"method": "mcmc"}, ValueError, "method is 'mcmc'"),
        (TOTALS | {"method": "gibbs", "draws": 10**8}, ValueError, "draws is 100,000,000"),
        (TOTALS | {"groups": {"a": [1]}}, ValueError, "not both"),
        ({"failures": [1]}, ValueError, "both failures and exposure"),
        ({"failures": [0], "exposure": [0]}, ValueError, "no group has any exposure"),
        ({"failures": [1] * 15, "exposure": [1] * 15, "method": "exact"}, ValueError, "15 groups"),
        ({"groups": {}}, ValueError, "no groups"),
        ({"groups": [[1, 2]]}, TypeError, "groups must be a dict"),
        ({"groups": {"a": [-1]}}, ValueError, r"groups\['a'\]\[0\] is -1"),
        ({"groups": {"a": [0], "b": [1]}}, ValueError, "group 'a'.*exposure"),
        ({"groups": {"a": [0, 1]}, "shape": 2}, ValueError, "'a'.*failure at age 0"),
        ({"groups": {"a": [1]}, "shape": 0}, ValueError, "shape is 0"),
        ({"groups": {"a": [1]}, "shape": stats.poisson(2)}, TypeError, "shape must be"),
        ({"groups": {"a": [1]}, "shape": stats.norm(-3)}, ValueError, "most of it must lie"),
        ({"groups": {"a": [1]}, "shape": None, "method": "exact"}, ValueError, "learned shape"),
        ({"groups": {"a": br.Lifetimes.from_intervals([1], [2])}}, ValueError, "fit_competing"),
        ({"groups": {"a": [1, 2]}, "shape": stats.uniform(0, 5e-324)}, ValueError, "most of it"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, error, message):
    with pytest.raises(error, match=message):
        br.fit_groups(**arguments)


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        (lambda fit: fit["nine"], KeyError, "Did you mean 'none'"),
        (lambda fit: fit[3], IndexError, "position 3"),
        (lambda fit: fit[1.0], TypeError, "a name or a position"),
        (lambda fit: fit.similarity("a"), TypeError, "groups must be"),
        (lambda fit: fit.probability_worse(-1), ValueError, "than is -1"),
        (lambda fit: fit.plot_forest(groups=[]), ValueError, "groups is empty"),
        (lambda fit: fit.mtbf.mean.fill(0), ValueError, "read-only"),
    ],
)
def test_bad_questions_are_refused(ask, error, message):
    with pytest.raises(error, match=message):
        ask(br.fit_groups(lots(), base=stats.invgamma(3, scale=20)))
