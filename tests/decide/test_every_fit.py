import hashlib
import json
import pickle
import warnings
from functools import cache

import bnprel as br
import numpy as np
import pytest
from bnprel.cli.main import main
from bnprel.cli.results import strict
from bnprel.decide.fleet import unit_doubts
from bnprel.posterior.origin import Origin
from matplotlib.figure import Figure
from scipy import stats

from tests.decide.cases import gamma_rate, stopped, typical_lives

pytestmark = pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
LIVES = typical_lives(stats.weibull_min(2.5, scale=100), 30)
DATA = stopped(LIVES, 150)
PAIR = br.parallel("a", "b", name="pair")
SHORT = {"draws": 100, "warmup": 30, "chains": 2, "rng": 1}
FITS = {
    "survival": lambda: br.fit_survival(DATA),
    "system": lambda: br.fit_system(
        br.series("c", PAIR), {"a": DATA, "b": DATA, "c": 1.3 * LIVES, "pair": 1.2 * LIVES[::4]}
    ),
    "node": lambda: fitted("system")["pair"],
    "competing": lambda: br.fit_competing(DATA, 2, **SHORT),
    "hazard": lambda: br.fit_hazard(DATA, **SHORT),
    "autopsy": lambda: br.fit_autopsy(
        PAIR, [br.Autopsy(90, ["a", "b"])], data={"a": LIVES[::3], "b": LIVES[1::3]}, **SHORT
    ),
    "groups": lambda: br.fit_groups({"x": DATA, "y": 2 * LIVES}, shape=None, **SHORT),
    "group": lambda: fitted("groups")["x"],
}


@cache
def fitted(name):
    return FITS[name]()


def decisions(fit, unit=1.0):
    aim = float(fit.reliability(50 * unit, level=0.6).lower)
    return [
        br.requirement_probability(fit, 50 * unit, aim),
        br.plan_demonstration(fit, 50 * unit, aim, confidence=0.9),
        br.forecast_failures(fit, [0, 40 * unit], 30 * unit, count=200, replaced=True, cost=2),
        br.remaining_life(fit, 40 * unit),
        br.replacement_age(fit, planned_cost=1, failure_cost=10),
        br.burn_in_time(fit, 40 * unit, scrap_cost=0.5),
    ]


@cache
def decided(name):
    return decisions(fitted(name))


@pytest.mark.parametrize("name", FITS)
def test_every_fit_answers_in_keeping_with_its_own_curve(name):
    fit = fitted(name)
    found = requirement, plan, forecast, remaining, replacement, _ = decided(name)
    assert requirement.probability == pytest.approx(0.8)
    assert plan.units > 0
    assert plan.confidence >= 0.9
    once = 200 * (fit.cdf(30) + 1 - fit.reliability(70, given=40).mean)
    assert forecast.failures.mean == pytest.approx(once, rel=0.15)
    half = fit.reliability(40 + remaining.median, given=40).mean
    assert half < 0.51
    assert fit.reliability(40 + 0.98 * remaining.median, given=40).mean > 0.49
    assert 10 < replacement.age < 100
    for result in found:
        section = result._section()
        json.dumps(strict(section.record), allow_nan=False)
        assert "nan" not in section.text()
        assert pickle.loads(pickle.dumps(result)) == result


def test_pictures_can_be_drawn():
    for result in decided("survival")[2:]:
        (picture,), ax = result._section().pictures, Figure().subplots()
        picture.draw(ax)
        assert ax.lines


def test_one_question_gets_one_answer_from_a_saved_fit_too(tmp_path):
    fitted("survival").save(tmp_path / "fit")
    assert decisions(br.load(tmp_path / "fit")) == decided("survival")


def test_the_time_unit_changes_only_the_scale():
    def figures(found, unit):
        _, plan, forecast, remaining, replacement, burn_in = found
        times = [remaining.mean_life.mean, replacement.age, 1 / replacement.cost_rate.upper]
        return [plan.units, forecast.failures.mean, burn_in.cost.upper, *np.divide(times, unit)]

    scaled = decisions(br.fit_survival(stopped(LIVES * 3e-9, 150 * 3e-9)), 3e-9)
    assert figures(scaled, 3e-9) == pytest.approx(figures(decided("survival"), 1), rel=1e-6)


def test_a_model_with_a_form_looks_past_the_evidence_and_says_so():
    with pytest.warns(br.ReliabilityWarning, match="rests on the model's form"):
        found = br.requirement_probability(fitted("hazard"), 200, 0.01)
    assert any("evidence ends at age 150" in doubt for doubt in found._section().doubts)
    with warnings.catch_warnings(action="error"):
        br.requirement_probability(gamma_rate()[0], 50, 0.5)


def test_an_answer_from_the_prior_alone_says_so():
    prior = br.BetaStacy.from_distribution(stats.weibull_min(2.5, scale=100), precision=30)
    fit = br.fit_system(br.series("a"), None, priors={"a": prior})
    with pytest.warns(br.ReliabilityWarning, match="prior alone"):
        br.forecast_failures(fit, 0, 50)


def test_only_a_fit_will_do():
    with pytest.raises(TypeError, match="fit must be a fit"):
        br.remaining_life(stats.expon(), 1)


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lives.csv").write_text("\n".join(["hours", *map(str, LIVES)]))
    (tmp_path / "fleet.csv").write_text("age,count\n0,30\n40,1\n")
    (tmp_path / "mixed.csv").write_text("age,count,failed\n0,30,0\n20,4,1\n40,1,0\n")
    return lambda options: main(["survival", "lives.csv", *options.split()])


def test_the_command_reaches_every_decision(command, capsys):
    options = (
        "--requirement 50 0.8 --given 10 --demonstrate 50 0.8 --confidence 0.9 "
        "--allowed-failures 1 --forecast 30 --fleet 0:30 40 --replaced --warranty 60 "
        "--remaining-life 40 --up-to 90 --replacement --planned-cost 1 --failure-cost 10 "
        "--burn-in 40 --scrap-cost 2 --level 0.8 --json"
    )
    assert command(options) == 0
    record, fit = json.loads(capsys.readouterr().out), br.fit_survival(LIVES)
    for result in [
        br.requirement_probability(fit, 50, 0.8, given=10, level=0.8),
        br.plan_demonstration(fit, 50, 0.8, confidence=0.9, failures=1),
        br.forecast_failures(
            fit, [0, 40], 30, count=[30, 1], replaced=True, warranty=60, cost=10, level=0.8
        ),
        br.remaining_life(fit, 40, up_to=90, level=0.8),
        br.replacement_age(fit, planned_cost=1, failure_cost=10, level=0.8),
        br.burn_in_time(fit, 40, failure_cost=10, scrap_cost=2, level=0.8),
    ]:
        section = result._section()
        assert record[section.key] == strict(section.record)


@pytest.mark.parametrize("file", ["fleet.csv", "mixed.csv"])
def test_a_fleet_can_be_a_file(command, file, capsys):
    assert command(f"--forecast 30 --fleet-file {file}") == 0
    fit = br.fit_survival(br.read_lifetimes("lives.csv"))
    expected = br.forecast_failures(fit, [0, 40], 30, count=[30, 1])
    assert repr(expected) in capsys.readouterr().out


def test_a_fleet_file_is_among_the_reports_inputs(command, tmp_path, capsys):
    assert command("--forecast 30 --fleet-file fleet.csv --report out.html") == 0
    assert "read fleet.csv: the fleet's working units; time from 'age'" in capsys.readouterr().err
    digest = hashlib.sha256((tmp_path / "fleet.csv").read_bytes()).hexdigest()
    assert digest in (tmp_path / "out.html").read_text(encoding="utf-8")


def test_sentences_carry_the_time_unit(command, capsys):
    options = "--requirement 50 0.8 --forecast 30 --fleet 0 --remaining-life 40 --burn-in 40"
    assert command(f"{options} --replacement --planned-cost 1 --failure-cost 9 --unit days") == 0
    text = " ".join(capsys.readouterr().out.split())
    for words in ["to 50 days", "next 30 days", "at 40 days", "of 40 days", "Cost per day"]:
        assert words in text


def test_a_fleet_in_another_unit_is_doubted():
    fit = br.fit_survival(LIVES)
    fit._origin = Origin(unit="hours")
    assert "in days and the fit's in hours" in unit_doubts(fit, "days")[0]
    assert not unit_doubts(fit, "Hours") + unit_doubts(fit, None)


def test_the_answers_of_groups_say_that_they_are_for_a_new_one():
    assert "for a new group" in br.remaining_life(fitted("groups"), 40)._section().sentences[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--warranty 5", "--warranty needs --forecast"),
        ("--forecast 5", "needs either --fleet or --fleet-file"),
        ("--forecast 5 --fleet-file fleet.csv --save fleet.csv", "which is an input"),
        ("--replacement --planned-cost 1", "needs --planned-cost and --failure-cost"),
        ("--replacement --planned-cost -1 --failure-cost 2", "a cost cannot be negative"),
        ("--demonstrate 50 1", "--demonstrate: reliability is 1, which no test can show"),
    ],
)
def test_bad_options_exit_with_2(command, options, message, capsys):
    assert command(options) == 2
    out, error = capsys.readouterr()
    assert not out
    assert message in error
