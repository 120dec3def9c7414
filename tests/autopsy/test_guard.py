"""The default priors of many parts in series must not outweigh a few failures."""

import json
import math
import pickle
from pathlib import Path

import bnprel as br
import numpy as np
import pytest
from bnprel.autopsy.guard import Guard, Link, Watch
from bnprel.cli.main import main
from scipy import integrate, stats

from tests.reference.autopsy_cases import quiet_fit

RECORDS = [br.Autopsy(0.3, ["a"]), br.Autopsy(0.7, ["b"])]
RUNNING = {"system": br.Lifetimes([1], failed=False, count=[98])}
CHAIN = br.series(*"abcdefgh")


def exponential(rate):
    return lambda t: np.array([np.exp(-rate * t), -np.expm1(-rate * t)])


@pytest.fixture(scope="module")
def fit():
    return quiet_fit(CHAIN, RECORDS, data=RUNNING, draws=200)


def test_on_exponential_parts_the_limits_are_the_chi_squared_ones():
    # Five deaths in a time on test of 40. The fit's own rates, 0.5 and 0.1, must cancel.
    links = [
        Link(Watch(deaths, np.array([1.0, 2.0]), np.array([20.0, 10.0])), exponential(rate), 1)
        for deaths, rate in [(5, 0.5), (0, 0.1)]
    ]
    guard = Guard(exponential(0.6), links, True, 2.0, np.empty(0))
    rates = stats.chi2.ppf([[0.95], [0.05]], [[12], [10]]) / 80
    ages, fractions = np.array([0.7, 3, 5000]), np.array([1e-9, 0.1, 0.99])
    np.testing.assert_allclose(guard.reliability(ages, 0.95, 0.5), np.exp(-rates * (ages - 0.5)))
    np.testing.assert_allclose(guard.life(fractions, 0.95), -np.log1p(-fractions) / rates)
    for up_to in (0.3, 7, math.inf):
        areas = -np.expm1(-rates * up_to) / rates
        np.testing.assert_allclose(guard.mean_life(up_to, 0.95), areas.ravel())


def test_the_parts_priors_add_up_and_the_guard_takes_them_out(fit):
    own, guarded = fit.reliability(1, guard=False), fit.reliability(1)
    # Two failures in 99 units of time leave room for a rate of 0.0036, at 5%.
    least = stats.gamma.ppf(0.05, 2) / 99
    assert -math.log(own.upper) > 2 * least
    assert -math.log(guarded.upper) == pytest.approx(least, rel=0.02)
    assert (guarded.mean, guarded.median, guarded.lower) == (own.mean, own.median, own.lower)
    assert pickle.loads(pickle.dumps(fit)).reliability(1) == guarded


def test_every_answer_has_the_same_guard(fit):
    assert fit.reliability(fit.life(0.1).upper).upper == pytest.approx(0.9)
    ages = np.linspace(0, 30, 301)
    area = integrate.simpson(fit._guard.reliability(ages, 0.95, 0.0)[1], x=ages)
    with pytest.warns(br.ReliabilityWarning, match="constant hazard"):
        assert fit.mean_life(up_to=30).upper == pytest.approx(area, rel=1e-4)


def test_a_part_that_never_failed_has_no_upper_limit_on_its_life(fit):
    assert fit["c"].life(0.1).upper == fit["c"]._mean_life(math.inf, 0.95, True)[0][-1] == math.inf
    assert fit["c"].reliability([5, math.inf]).upper.tolist() == [1, 0]


def test_only_timed_deaths_under_the_default_prior_are_guarded():
    plant = br.series("a", "b", "c", br.parallel("d", "e", name="pair"))
    data = RUNNING | {"c": br.Lifetimes.from_intervals([0.2], [0.4])}
    fit = quiet_fit(plant, RECORDS, data=data, priors={"b": br.MixtureOfDirichlet()}, draws=20)
    assert [name for name in [*"abcde", "pair"] if fit[name]._guard] == ["a"]
    assert fit._guarded_parts == ["a", None, None, None, None]


@pytest.mark.filterwarnings("ignore:the chains have not mixed")
def test_answers_without_the_guard_say_so_and_a_requirement_has_it(fit):
    with pytest.warns(br.ReliabilityWarning, match="'system' without its guard"):
        br.forecast_failures(fit, [0.0], 1)
    assert br.requirement_probability(fit, 1, fit.reliability(1).upper).probability == (
        pytest.approx(0.025, abs=1e-6)
    )
    plenty = [br.Autopsy(age, ["a"]) for age in np.linspace(0.05, 1, 20)]
    assert not quiet_fit(br.series("a"), plenty, data=RUNNING, draws=200)._doubts_of_draws()


def test_a_part_that_hardly_matters_leaves_its_partners_curved_limits_alone():
    lives = 100 * np.random.default_rng(0).weibull(0.6, 300)
    data = {"a": br.Lifetimes([1000], failed=False, count=[20_000]), "b": lives}
    priors = {"b": br.MixtureOfDirichlet("weibull", precision=np.inf)}
    fit = quiet_fit(br.series("a", "b"), [], data=data, priors=priors, draws=100)
    assert fit._guard
    assert fit.life([0.01, 0.1]) == fit.life([0.01, 0.1], guard=False)


@pytest.mark.filterwarnings("ignore:the chains have not mixed")
def test_a_guard_saved_in_version_1_still_acts():
    fit = br.load(Path(__file__).parent / "samples" / "guarded-v1.bnprel")
    assert -math.log(fit.reliability(1).upper) == pytest.approx(
        stats.gamma.ppf(0.05, 2) / 99, rel=0.02
    )


def test_the_command_can_drop_the_guard_and_its_report_says_so(tmp_path, capsys):
    model, page = tmp_path / "model.toml", tmp_path / "page.html"
    model.write_text(
        'structure.C.series = ["A", "B"]\nautopsies = [{ time = 3, dead = ["A"] }]\n'
        "data.C.suspensions = [9, 9, 9]"
    )
    words, found = ["--at", "5", "--json", "--draws", "20", "--seed", "1"], []
    for more in ([], ["--no-guard", "--report", str(page)]):
        assert main(["autopsy", str(model), *words, *more]) == 0
        found += json.loads(capsys.readouterr().out)["reliability"]["upper"]
    assert found[0] > found[1]
    assert "not guarded" in page.read_text(encoding="utf-8")
