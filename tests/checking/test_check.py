import json
import pickle

import bnprel as br
import checking_calibration as cases
import numpy as np
import pytest
from bnprel.checking.replicates import replicate
from bnprel.cli.main import main
from bnprel.posterior.base import _restore
from matplotlib.figure import Figure
from scipy import stats

from tests.reference.monte_carlo import SIGMAS, assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
BASE = stats.invgamma(30, scale=300)


def assert_two_sided(p_value, tail, replicates):
    assert abs(p_value / 2 - tail) < SIGMAS * np.sqrt(tail * (1 - tail) / replicates)


def test_a_known_curve_gives_the_binomial_test():
    prior = br.BetaStacy([1], [0.1], precision=1e12)
    data = br.Lifetimes([1, 1], failed=[1, 0], count=[15, 85])
    check = br.check_fit(br.fit_survival(data, prior=prior), replicates=10_000)
    assert_two_sided(check.p_values["population"]["count"], stats.binom.sf(14, 100, 0.1), 10_000)


def test_totals_give_the_negative_binomial_test():
    fit = br.fit_groups(failures=[22], exposure=[100], base=BASE)
    check = br.check_fit(fit, replicates=50_000)
    assert_two_sided(check.p_values["0"]["count"], stats.nbinom.sf(21, 52, 400 / 500), 50_000)
    assert "whether the failure rate is constant" in " ".join(check._sentences())


def test_replicates_enter_and_leave_as_the_real_units_did():
    data = br.Lifetimes([1.5, 2, 1.7], failed=[0, 0, 1], count=[1, 29, 1], entry=[1.5, 0.5, 0.5])
    fit = br.fit_survival(data, prior=br.BetaStacy.from_distribution(stats.expon(), 1e12))
    found = replicate(fit, data, 2000, 0, np.random.default_rng(0))
    assert not found.drawn.at_risk[:, found.ages <= 0.5].any()
    # The unit that is suspended as it enters shares its withdrawal with the others at risk.
    reaching = 30 * fit.sf(1.5) / fit.sf(0.5)
    later = (reaching + 1) * 30 / 31 * (1 - fit.sf(2) / fit.sf(1.5))
    assert_mean(found.drawn.failures.sum(axis=1), 30 - reaching + later)


def test_failures_in_intervals_are_placed_by_the_curve():
    data = br.Lifetimes.from_intervals([0, 0.5, 2], [1, 2, np.inf], count=[20, 10, 5])
    fit = br.fit_survival([1], prior=br.BetaStacy.from_distribution(stats.expon(), 1e12))
    found = replicate(fit, data, 1000, 0, np.random.default_rng(0))
    share = (fit.cdf(1) - fit.cdf(0.5)) / (fit.cdf(2) - fit.cdf(0.5))
    assert (found.real.failures.sum(axis=1) == 30).all()
    assert_mean(found.real.failures[:, found.ages <= 1].sum(axis=1), 20 + 10 * share)


def test_p_values_are_uniform_when_the_curve_is_known():
    found = []
    for rng in np.random.default_rng(0).spawn(50):
        watch = cases.windowed if len(found) % 2 else cases.suspended
        fit = cases.known(watch(rng.weibull(2, 150), rng))
        found.append(
            list(br.check_fit(fit, replicates=100, rng=rng).p_values["population"].values())
        )
    for p_values in np.transpose(found):
        assert stats.kstest(p_values, "uniform").pvalue > 0.001


@pytest.mark.parametrize("name", [*cases.RIGHT, *cases.WRONG])
def test_wrong_models_are_caught_and_right_ones_are_not(name):
    fit = (cases.RIGHT | cases.WRONG)[name](np.random.default_rng(1))
    check = br.check_fit(fit, replicates=500)
    assert bool(check.misfits) == (name in cases.WRONG)
    assert check.has_power
    for picture in check._section().pictures:
        assert picture.draw(Figure().subplots()).lines


def test_a_misfit_is_named_with_its_node_and_direction():
    rng = np.random.default_rng(0)
    flat = repr(br.check_fit(cases.weibull(cases.suspended(rng.weibull(2, 200), rng), 1)))
    assert "Failures come later than the fit expects" in " ".join(flat.split())
    parts = {name: rng.weibull(2, 100) for name in "abc"}
    plant = br.series("c", br.parallel("a", "b", name="pair"))
    check = br.check_fit(br.fit_system(plant, parts | {"pair": rng.weibull(2, 25) / 2}))
    assert check.misfits == ["pair"]
    assert set(check.p_values) == {"pair", *parts}
    assert "In 'pair', there are too many failures." in check._sentences()
    assert "a" in check.plot(Figure().subplots(), node="a").get_title()
    with pytest.raises(KeyError, match="not checked"):
        check.plot(node="system")


@pytest.mark.parametrize(
    "data",
    [
        br.Lifetimes([5]),
        br.Lifetimes([0, 0, 1]),
        br.Lifetimes([5, 7], failed=[0, 0]),
        br.Lifetimes([1, 2, 3], failed=[1, 1, 0], count=[1e9, 5, 1e14]),
        br.Lifetimes(np.random.default_rng(0).weibull(1, 300) * 1e-200),
    ],
)
def test_a_curve_with_no_form_has_no_power_against_its_own_data(data):
    check = br.check_fit(br.fit_survival(data), replicates=500)
    assert (check.has_power, check.misfits) == (False, [])
    assert "no power" in repr(check)


def test_the_time_unit_changes_nothing():
    rng = np.random.default_rng(0)
    data = cases.suspended(rng.weibull(2, 50), rng)
    fits = [cases.weibull(br.Lifetimes(data.time * unit, failed=data.failed)) for unit in (1, 1024)]
    first, second = (br.check_fit(fit, replicates=300).p_values["population"] for fit in fits)
    assert first == pytest.approx(second)


def test_groups_keep_their_lives_and_those_saved_without_them_are_checked_as_totals():
    late = br.Lifetimes([3, 9, 4], failed=[1, 0, 1], count=[2, 5, 1], entry=[1, 0, 0])
    fit = br.fit_groups({"a": [4, 8, 15], "b": late}, base=BASE)
    kept = pickle.loads(pickle.dumps(fit))["b"]._observed()
    for column in ("time", "failed", "count", "entry"):
        assert np.array_equal(getattr(kept, column), getattr(late, column))
    assert "trend" in br.check_fit(fit, replicates=100).p_values["b"]
    state = fit._state()
    state["fleet"]["lives"] = state["fleet"]["lives"][:, 1:]
    with pytest.raises(ValueError, match="do not add up"):
        _restore(1, "groups", state)
    del state["fleet"]["lives"]
    assert list(br.check_fit(_restore(1, "groups", state)).p_values["b"]) == ["count"]


def test_a_fit_with_no_data_is_refused():
    with pytest.raises(ValueError, match="holds no lives"):
        br.check_fit(br.fit_survival([], prior=br.BetaStacy([1], [1], 2)))
    with pytest.raises(TypeError, match="fit must be a fit"):
        br.check_fit([1, 2])


def test_the_command_checks_and_scores(tmp_path, capsys):
    (tmp_path / "lives.csv").write_text("hours\n1\n2\n3\n")
    assert main(["survival", str(tmp_path / "lives.csv"), "--check", "--score", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["check"]["nodes"]["population"]["verdict"] == "no power"
    expected = br.cross_validate(br.fit_survival([1, 2, 3]))["survival"]
    assert record["score"]["models"]["survival"]["score"] == expected._asdict()
