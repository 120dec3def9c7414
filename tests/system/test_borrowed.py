"""Fits of other models as the evidence of a system's nodes."""

import json
import pickle
from pathlib import Path

import bnprel as br
import numpy as np
import pytest
from bnprel.cli.main import main
from scipy import stats
from system_nodes import PLANT, part_fits, pushed_through

AGES = np.array([0.05, 0.15, 0.3, 0.6])
STATION = Path(__file__).parents[2] / "examples" / "pump-station"


@pytest.fixture(scope="module")
def fits():
    return part_fits(np.random.default_rng(0), 30)


@pytest.fixture(scope="module")
def plant(fits):
    return br.fit_system(PLANT, None, priors=fits)


@pytest.fixture(scope="module")
def lot():
    """Its rate is Gamma(8, 20) exactly."""
    base = stats.invgamma(2, scale=5)
    return br.fit_groups(failures=[6], exposure=[15], base=base, concentration=np.inf)["0"]


def test_each_node_keeps_its_mean_and_spread(fits, plant):
    for name, fit in fits.items():
        found, expected = plant[name].reliability(AGES), fit.reliability(AGES)
        # Steps of at most 0.0005, and as much again for filling in between the ages that are read.
        np.testing.assert_allclose(found.mean, expected.mean, atol=1e-3)
        np.testing.assert_allclose(found.sd, expected.sd, rtol=0.03, atol=5e-4)


def test_the_band_is_that_of_the_parts_own_draws_pushed_through(fits, plant):
    draws, found = pushed_through(fits, AGES, 4000), plant.reliability(AGES, guard=False)
    error = draws.std(axis=0) / np.sqrt(1000)
    assert (np.abs(found.mean - draws.mean(axis=0)) < 4 * error + 2e-3).all()
    np.testing.assert_allclose(found.sd, draws.std(axis=0), rtol=4 / np.sqrt(2 * 1000))
    outside = [(draws < found.lower).mean(axis=0), (draws > found.upper).mean(axis=0)]
    np.testing.assert_allclose(outside, 0.025, atol=4 * np.sqrt(0.025 / 1000))


def test_a_models_posterior_is_not_guarded_twice(lot):
    fit = br.fit_system(br.series("a", "b"), None, priors={"a": lot, "b": lot})
    found, own = fit.reliability(AGES), fit.reliability(AGES, guard=False)
    np.testing.assert_allclose([found.lower, found.upper], [own.lower, own.upper], atol=1e-9)
    rate = stats.gamma(16, scale=1 / 20)
    np.testing.assert_allclose(found.lower, np.exp(-AGES * rate.ppf(0.975)), atol=3e-3)


def test_the_mean_lifes_limits_allow_for_ages_that_move_together(lot):
    found = br.fit_system(br.series("a"), None, priors={"a": lot}).mean_life()
    exact = stats.invgamma(8, scale=20).ppf([0.025, 0.975])
    # A beta stands for each R(t), which the table in docs/together.md shows to be a few % off.
    assert [found.lower, found.upper] == pytest.approx(exact, rel=0.05)


def test_tests_that_outweigh_a_fit_bring_the_guard_back(lot):
    unfailed = br.Lifetimes([1.0], failed=[0], count=[10**5])
    with pytest.warns(br.ReliabilityWarning, match="contradict"):
        fit = br.fit_survival(unfailed, prior=lot)
    guarded, own = (1 - fit.reliability(1.0, guard=guard).lower for guard in (True, False))
    # A rare failure's chance is a gamma, and an unseen one adds 1 / n to its mean and its spread.
    means = fit.cdf(1.0) + np.array([1e-5, 0])
    variances = fit.reliability(1.0).sd ** 2 + np.array([1e-10, 0])
    expected = stats.gamma.ppf(0.975, means**2 / variances, scale=variances / means)
    assert [guarded, own] == pytest.approx(expected, rel=1e-3)


def test_a_guarded_part_stays_guarded_beside_a_fit():
    sure = br.fit_groups(failures=[10**4], exposure=[10**9], base=stats.invgamma(2, scale=1e5))["0"]
    unfailed = br.Lifetimes([1.0], failed=[0], count=[59])
    fit = br.fit_system(br.series("a", "b"), {"a": unfailed}, priors={"b": sure})
    assert fit.reliability(1.0, level=0.9).lower == pytest.approx(0.05 ** (1 / 59), abs=1e-3)


def test_the_fit_and_its_prior_give_one_answer_and_survive_saving(lot, tmp_path):
    fit = br.fit_system(br.series("a"), None, priors={"a": lot})
    with pytest.warns(br.ReliabilityWarning, match="prior alone"):
        by_prior = br.fit_system(br.series("a"), None, priors={"a": lot.as_prior()})
    fit.save(tmp_path / "fit")
    for other in (by_prior, br.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        assert other.reliability(AGES) == fit.reliability(AGES)
    assert "group fit of 6 failures" in br.load(tmp_path / "fit").summary()


def test_a_fits_doubts_reach_the_system():
    with pytest.warns(br.ReliabilityWarning):
        doubtful = br.fit_hazard(br.Lifetimes([5], failed=[0], count=[9]), draws=50, rng=0)
    with pytest.warns(br.ReliabilityWarning, match="in the fit of 'a', the data has no failures"):
        br.fit_system(br.series("a"), None, priors={"a": doubtful})


def run(tmp_path, capsys, fits):
    model = tmp_path / "model.toml"
    model.write_text(f"structure.system.series = ['a']\n[fits]\n{fits}\n")
    status = main(["system", str(model), "--json", "--at", "2000", "--seed", "3"])
    out, error = capsys.readouterr()
    return json.loads(out) if status == 0 else error


def test_a_model_file_makes_a_fit_or_names_a_saved_one(tmp_path, capsys):
    valves = STATION / "valves.csv"
    options = ["--base", "3", "1e5", "--concentration", "1", "--save", str(tmp_path / "valves")]
    assert main(["groups", str(valves), *options]) == 0
    capsys.readouterr()
    keys = "model = 'groups', base = [3, 1e5], concentration = 1, learn_shape = false"
    made = run(tmp_path, capsys, f"a = {{ file = '{valves}', member = 'west', {keys} }}")
    saved = run(tmp_path, capsys, "a = { file = 'valves', member = 'west' }")
    assert made == saved
    expected = br.load(tmp_path / "valves")["west"].sf(2000)
    assert made["reliability"]["mean"] == pytest.approx([expected], abs=1e-3)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("a = { file = 'a.csv', model = 'weibull' }", "fits.a: model is 'weibull'"),
        ("a = { file = 'a.csv', model = 'competing', mode = 2 }", "Did you mean 'mode"),
        ("a = { file = 'a.csv', model = 'competing', modes = 'x' }", "key modes: invalid int"),
        ("a = { file = 'a.csv', model = 'survival', member = 'x' }", "has no members"),
        ("a = 'a.csv'", "not a saved fit"),
        ("a = 'none'", "cannot read"),
        ("a = { model = 'survival' }", "it needs 'file'"),
        ("b = 'a.csv'", "[fits] names 'b'"),
    ],
)
def test_a_bad_entry_is_named(tmp_path, capsys, entry, message):
    (tmp_path / "a.csv").write_text("hours\n1\n2\n")
    assert message in run(tmp_path, capsys, entry)
