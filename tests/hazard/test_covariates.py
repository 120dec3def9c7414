"""Proportional hazards."""

import bnprel as br
import numpy as np
import pandas as pd
import pytest
from hazard_cases import CASES
from scipy import stats

from tests.reference.hazard_data import THIRTEEN, doubts_allowed, fields
from tests.reference.monte_carlo import SIGMAS

pytestmark = doubts_allowed
GROUP = np.array([1, 1, 0, 1, 0, 1, 1, 0, 0, 1, 0, 0, 0])
SHORT = {"draws": 10, "warmup": 5, "chains": 1, "rng": 0}


def test_coefficients_match_quadrature_under_a_constant_hazard():
    prior, law = br.GammaProcess(1, 1, floor=stats.gamma(2, scale=0.5)), stats.norm(0.3, 0.8)
    fit = br.fit_hazard(
        THIRTEEN, "constant", prior=prior, covariates=GROUP, coefficients=law, rng=0
    )
    grid, centred = np.linspace(-5, 5, 2001), GROUP - GROUP.mean()
    rates = 2 + np.exp(np.outer(grid, centred)) @ THIRTEEN.time
    weights = law.pdf(grid) * np.exp(grid * centred[THIRTEEN.failed].sum()) / rates**12
    weights /= weights.sum()
    error = SIGMAS / np.sqrt(fit.diagnostics.ess)
    assert fit.coefficients.mean[0] == pytest.approx(
        grid @ weights, abs=error * fit.coefficients.sd[0]
    )
    band = fit.at([1]).hazard(2)
    expected = (12 / rates * np.exp(grid * centred[0])) @ weights
    assert band.mean == pytest.approx(expected, abs=error * band.sd)


def test_every_way_of_drawing_the_baseline_gives_one_posterior():
    fits = [
        br.fit_hazard(THIRTEEN, covariates=GROUP, method=method, draws=draws, warmup=50, rng=0)
        for method, draws in (("gibbs", 800), ("binned", 400), ("exact", 400))
    ]
    for question in (lambda fit: fit.coefficients, lambda fit: fit.at([0]).reliability([1, 3])):
        first, *others = [(question(fit), fit.diagnostics.ess) for fit in fits]
        for other, size in others:
            error = first[0].sd * np.sqrt(1 / first[1] + 1 / size)
            assert np.all(np.abs(other.mean - first[0].mean) < SIGMAS * error)


def test_simulated_effects_and_hazards_are_recovered():
    rng, case = np.random.default_rng(0), CASES["paper 1"]
    frame = pd.DataFrame({"load": rng.normal(500, 10, 800), "coated": rng.random(800) < 0.3})
    data = case.simulate(800, 0, np.exp(0.06 * (frame["load"] - 500) - frame["coated"]).to_numpy())
    fit = br.fit_hazard(data, covariates=frame, draws=150, warmup=30, rng=0)
    assert np.all(np.abs(fit.coefficients.mean - [0.06, -1]) < 3.5 * fit.coefficients.sd)
    # A standard error is near 1 / (the covariate's sd · √failures).
    np.testing.assert_allclose(
        fit.coefficients.sd * frame.std() * data.failures**0.5, 1.1, rtol=0.25
    )
    ages, unit = np.array([0.25, 2]), fit.at({"coated": 0, "load": 510})
    band = unit.hazard(ages)
    assert np.all(np.abs(band.mean - np.exp(0.6) * case.rate(ages)) < 3.5 * band.sd)
    assert fit.at(pd.Series({"coated": 0, "load": 510})).life(0.1) == unit.life(0.1)
    assert "load = 510" in unit.summary()


def test_a_covariate_s_unit_and_origin_only_rescale_its_coefficient():
    plain, moved = (br.fit_hazard(THIRTEEN, covariates=x, **SHORT) for x in (GROUP, 8 * GROUP + 64))
    np.testing.assert_allclose(fields(plain.coefficients), 8 * fields(moved.coefficients))
    np.testing.assert_allclose(plain.at(1).sf(2), moved.at(72).sf(2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": {"a": GROUP, "b": np.full(13, 0.1)}}, "'b' is constant"),
        (
            {"covariates": {"a": GROUP, "t": THIRTEEN.time, "b": 1 - GROUP}},
            "'a', 'b' are collinear",
        ),
        ({"covariates": GROUP[1:]}, "length 12, but data has 13 rows"),
        ({"covariates": np.where(GROUP, np.nan, 1)}, r"covariates\[0\] is nan"),
        ({"covariates": {}}, "number of covariates is 0"),
        ({"covariates": GROUP, "method": "sip"}, "cannot take covariates"),
        ({"covariates": GROUP, "coefficients": [stats.norm()] * 2}, "2 priors"),
        ({"coefficients": stats.norm()}, "no covariates"),
    ],
)
def test_bad_covariates_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        br.fit_hazard(THIRTEEN, **options)


def test_bad_values_to_predict_at_are_refused():
    fit = br.fit_hazard(THIRTEEN, covariates={"a": GROUP}, **SHORT)
    for values, message in [({"b": 1}, "fit has 'a'"), ([1, 2], "2 values"), (1e9, "so far")]:
        with pytest.raises(ValueError, match=message):
            fit.at(values)
    with pytest.raises(ValueError, match="no covariates"):
        br.fit_hazard(THIRTEEN, draws=4).at([1])


@pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
def test_a_fit_with_covariates_keeps_the_unit_of_its_table(tmp_path):
    (tmp_path / "lives.csv").write_text("hours,failed\n10,1\n20,0\n30,1\n40,1\n")
    data = br.read_lifetimes(tmp_path / "lives.csv")
    fit = br.fit_hazard(data, "constant", covariates=[0, 1, 0, 1], draws=10, rng=0)
    assert "Hazard (per hour)" in fit.at([1]).summary()
