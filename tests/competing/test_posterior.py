"""What holds for every fit of competing modes, and the command."""

import dataclasses
import json
import pickle
from pathlib import Path

import bnprel as br
import numpy as np
import pandas as pd
import pytest
from bnprel.cli.main import main
from matplotlib.figure import Figure
from scipy import integrate, stats

from tests.competing.paper import AGES, KNOWN, LIVES, UNKNOWN

pytestmark = pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
METHODS = ["exact", "mcmc", "gibbs"]


def fields(estimate):
    return np.array(dataclasses.astuple(estimate)[:5])


def sample(method="exact"):
    modes = [
        br.WeibullMode(stats.uniform(0.5, 1), name="early"),
        br.HazardMode(stats.lomax(1, scale=9), a=2, b=3),
    ]
    data = br.Lifetimes([1, 2, 4, 5], failed=[1, 1, 1, 0], count=[1, 2, 1, 3], entry=[0, 0, 1, 1])
    return br.fit_competing(
        data, modes, causes=["early", None, None, None], method=method, draws=10, rng=0
    )


@pytest.mark.parametrize("modes", [1, 2])
@pytest.mark.parametrize(
    "data",
    [
        LIVES,
        [5],
        [5] * 12,
        br.Lifetimes([0, 100], failed=False, count=[3, 20]),
        br.Lifetimes([100, 200, 300], failed=[1, 1, 0], count=[500, 300, 1000]),
        br.Lifetimes(
            [100, 400, 450, 700, 900, 1000], failed=[1] * 5 + [0], count=[1] * 5 + [10**5]
        ),
        br.Lifetimes.from_intervals([0, 1e12, 3e12], [1e12, 3e12, np.inf], count=[5, 9, 2]),
    ],
    ids=["paper", "one unit", "all tied", "no failures", "heavy ties", "rare", "intervals"],
)
def test_answers_are_ordered_nested_and_never_nan(data, modes):
    fit = br.fit_competing(data, modes, draws=100, rng=0)
    ages = fit._reach() * np.array([0, 1e-9, 0.3, 0.99, 1.01, 1e6])
    assert (fit.sf(0), fit.sf(np.inf)) == (1, 0)
    assert np.all(np.diff(fit.sf(ages)) <= 0)
    assert fit.cdf(fit.ppf([1e-3, 0.2])) == pytest.approx([1e-3, 0.2], rel=1e-9)
    for ask in [
        lambda **options: fit.reliability(ages, **options),
        lambda **options: fit.reliability(ages[2:], given=ages[2], **options),
        lambda **options: fit.hazard(ages, **options),
        lambda **options: fit.life([0.01, 0.9], **options),
        lambda **options: fit.mean_life(**options),
        lambda **options: fit.mean_life(up_to=ages[3], **options),
        lambda **options: fit.failure_shares([ages[1], np.inf], **options),
    ]:
        wide, narrow = ask(level=0.99), ask(level=0.5)
        order = np.array([wide.lower, narrow.lower, narrow.median, narrow.upper, wide.upper])
        assert not np.isnan(fields(wide)).any()
        assert np.all(order[0] >= 0)
        assert np.all(order[:-1] <= order[1:])
    assert not np.isnan([fields(fit.shape), fields(fit.scale)]).any()
    assert fit.cause_probabilities.sum(axis=1) == pytest.approx(1)
    assert np.all(np.diff(fit._traces()["shape"]) >= 0)
    assert "nan" not in fit.summary()
    assert fit.plot(Figure().subplots()).lines
    assert fit.plot_weibull(Figure().subplots()).lines


@pytest.mark.parametrize("method", METHODS)
def test_the_unit_the_order_of_rows_counts_and_threads_change_nothing(method):
    lives = np.array(LIVES[:8] * 2)

    def answers(data, unit=1.0, threads=1):
        fit = br.fit_competing(data, 2, method=method, draws=100, rng=3, threads=threads)
        return np.r_[
            fields(fit.reliability(np.array(AGES) * unit)).ravel(), fields(fit.life(0.1))[2:] / unit
        ]

    expected = answers(lives)
    np.testing.assert_array_equal(answers(lives[::-1], threads=3), expected)
    np.testing.assert_array_equal(answers(br.Lifetimes(LIVES[:8], count=2)), expected)
    np.testing.assert_allclose(answers(lives * 3600, 3600), expected, rtol=1e-6)


def test_each_draws_lives_areas_hazards_and_shares_match_its_curve():
    fit = br.fit_competing(LIVES, UNKNOWN, draws=5, chains=1, rng=0)
    shapes, scales = (trace[0] for trace in fit._traces().values())

    def curve(age):
        return np.exp(-((age / scales) ** shapes).sum(axis=1))

    def hazards(age):
        return shapes / age * (age / scales) ** shapes

    def total(height, end):
        return integrate.quad_vec(
            lambda root: 2 * root * height(root**2), 0, np.sqrt(end), epsrel=1e-9
        )[0]

    assert fit.reliability(fit.life(0.3).median).median == pytest.approx(0.7, rel=1e-10)
    assert fit.hazard(300).mean == pytest.approx(hazards(300).sum(axis=1).mean())
    assert fit.mean_life().median == pytest.approx(np.median(total(curve, 1e6)), rel=1e-7)
    assert fit.mean_life(up_to=400).median == pytest.approx(np.median(total(curve, 400)), rel=1e-7)
    failed = total(lambda age: hazards(age) * curve(age)[:, None], 900)
    assert fit.failure_shares(900).mean == pytest.approx(
        (failed.T / (1 - curve(900))).mean(axis=1), rel=1e-6
    )
    assert fit.without(0).reliability(900).median == pytest.approx(
        np.median(np.exp(-((900 / scales) ** shapes)[:, 1]))
    )


def test_a_fit_as_a_prior_keeps_its_moments():
    fit = br.fit_competing(LIVES, KNOWN, draws=100, rng=0)
    prior = fit.as_prior()
    ages = prior.times[(prior.cdf > 1e-4) & (prior.cdf < 0.99)][::40]
    again, expected = br.fit_survival([], prior=prior).reliability(ages), fit.reliability(ages)
    np.testing.assert_allclose([again.mean, again.sd], [expected.mean, expected.sd], rtol=1e-8)
    assert np.diff(prior.cdf).max() < 0.0012


@pytest.mark.parametrize("method", METHODS)
def test_saving_and_pickling_change_nothing(method, tmp_path):
    fit = sample(method)
    for kept in (fit, fit["early"]):
        kept.save(tmp_path / "fit")
        for again in (br.load(tmp_path / "fit"), pickle.loads(pickle.dumps(kept))):
            assert again.summary() == kept.summary()
            assert again.hazard([1, 3]) == kept.hazard([1, 3])


def test_a_version_1_file_still_opens(monkeypatch):
    # It was made when every default mode had half a failure of its own.
    monkeypatch.setattr("bnprel.competing.defaults.for_causes", lambda priors, rows: priors)
    stored = br.load(Path(__file__).parent / "samples" / "competing-v1.bnprel")
    assert stored.modes == ("early", "mode 2")
    assert stored.sf([1, 6]) == pytest.approx(sample().sf([1, 6]), rel=1e-6)
    np.testing.assert_allclose(stored.cause_probabilities, sample().cause_probabilities, atol=1e-6)


def test_causes_go_by_name_or_index_and_keep_the_modes_in_their_given_order():
    modes = [br.WeibullMode(name="wear"), br.WeibullMode(name="early")]
    lives = [1, 2, 9, 10, 11, 5, 6]
    named = br.fit_competing(lives, modes, causes=["early", ["early"], "wear", 0, 0.0, "", np.nan])
    assert named.shape.mean[0] > named.shape.mean[1]
    assert named.cause_probabilities[:5].tolist() == [[0, 1]] * 2 + [[1, 0]] * 3
    assert named.sf(5) == br.fit_competing(lives, modes, causes=[1, 1, 0, 0, 0, {0, 1}, None]).sf(5)


def test_rows_past_the_first_block_keep_their_places():
    rows = np.arange(70_000)
    data = br.Lifetimes(1 + rows % 7, failed=rows != 5)
    fit = br.fit_competing(data, [br.WeibullMode(1)] * 2, causes=rows % 3 // 2, draws=4)
    np.testing.assert_array_equal(fit.cause_probabilities[:, 1], np.delete(rows % 3 // 2, 5))
    assert fit.scale.mean[1] == pytest.approx(data.time.sum() / (23_332 - 0.5))


def test_thin_or_contradictory_evidence_says_so():
    for data, message in [
        (br.Lifetimes([9], failed=[0]), "no failures"),
        ([5], "one failure"),
        ([5] * 999, "edge of its prior"),
    ]:
        with pytest.warns(br.ReliabilityWarning, match=message):
            br.fit_competing(data, 1)


def test_the_weibull_plot_has_the_data_and_keeps_names_as_text():
    modes = [br.WeibullMode(0.5, name=r"$\frac$"), br.WeibullMode(2, name="_wear")]
    ax = br.fit_competing([1, 2], modes).plot_weibull(Figure().subplots())
    ax.figure.draw_without_rendering()
    assert {r"$\frac$", "_wear"} < {text.get_text() for text in ax.get_legend().get_texts()}
    np.testing.assert_allclose(ax.lines[-1].get_data(), [[1, 2], -np.log([0.75, 0.25])])


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        ([0, 1], {}, ValueError, r"time\[0\] is 0.*dead on arrival"),
        ([], {}, ValueError, "nothing to fit"),
        ([1, 2], {"causes": [0, []]}, ValueError, r"causes\[1\] is empty.*give None"),
        ([1, 2], {"causes": ["mode 1", "mode2"]}, ValueError, "'mode2'.*Did you mean 'mode 2'"),
        ([1, 2], {"causes": [0, 2]}, ValueError, r"causes\[1\] is 2.*from 0 to 1"),
        ([1, 2], {"causes": [0]}, ValueError, "causes has length 1"),
        ([1, 2], {"causes": [0, True]}, TypeError, r"causes\[1\] must be"),
        ([1, 2], {"causes": pd.DataFrame([0, 1])}, TypeError, "an entry for each row"),
        ([1], {"modes": 0}, ValueError, "modes is 0"),
        ([1], {"modes": [2]}, TypeError, "list of WeibullMode"),
        ([1], {"modes": [br.WeibullMode(name="x")] * 2}, ValueError, "2 modes are called 'x'"),
        ([1], {"method": "nuts"}, ValueError, "method is 'nuts'"),
        ([1], {"draws": 10**9}, ValueError, "kept values"),
        (br.Lifetimes([1], count=10**12), {"method": "exact"}, ValueError, "too many .*mcmc"),
        (np.arange(1, 500), {"modes": 5, "method": "exact"}, ValueError, "too many .*mcmc"),
        (br.Lifetimes.from_intervals([0], [1]), {"method": "exact"}, ValueError, "intervals.*mcmc"),
        (br.Lifetimes.from_intervals([0], [1]), {"method": "gibbs"}, ValueError, "intervals.*mcmc"),
    ],
)
def test_bad_input_is_refused(data, options, error, message):
    with pytest.raises(error, match=message):
        br.fit_competing(data, **options)


def test_the_command_reads_causes_and_repeats_with_a_seed(tmp_path, capsys):
    table = tmp_path / "field.csv"
    table.write_text("km,failed,cause\n1,1,seal\n2,1,seal|shaft\n3,1,\n4,1,shaft\n5,0,running\n")
    assert (
        main(["competing", str(table), "--causes", "cause", "--at", "2", "--json", "--seed", "4"])
        == 0
    )
    record = json.loads(capsys.readouterr().out)
    data = br.Lifetimes([1, 2, 3, 4, 5], failed=[1, 1, 1, 1, 0])
    fit = br.fit_competing(data, 2, causes=[0, None, None, 1, None], rng=4)
    assert (record["modes"]["name"], record["data"]) == (
        ["seal", "shaft"],
        {"failures": 4, "suspensions": 1},
    )
    assert record["reliability"]["lower"] == [fit.reliability(2).lower]
    assert record["modes"]["scale"]["mean"] == [None, None]
    assert main(["competing", str(table), "--causes", "cause", "--modes", "1"]) == 2
