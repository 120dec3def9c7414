"""The same properties, for every kind of posterior."""

import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor

import bnprel as br
import numpy as np
import pytest
from bnprel.posterior.base import _MODELS

from tests.reference.every_fit import FITS, Form

pytestmark = pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
AGES = np.array([0, 0.35, 2.05, 5.05, 9.05, 15.05, 40])


@pytest.fixture(scope="module", params=FITS)
def kind(request):
    return request.param


@pytest.fixture(scope="module")
def fit(kind):
    return FITS[kind](Form())


@pytest.fixture(scope="module")
def expected(fit):
    return answers(fit)


def fields(estimate):
    return np.array(dataclasses.astuple(estimate)[:5]).ravel()


def answers(fit, unit=1.0):
    return np.concatenate(
        [
            fit.sf(AGES * unit),
            fields(fit.reliability(AGES * unit)),
            fields(fit.reliability(AGES[3:] * unit, given=2.05 * unit)),
            fields(fit.life([0.1, 0.5])) / unit,
            fields(fit.mean_life(up_to=8 * unit)) / unit,
            fit.sample_reliability(AGES * unit, 3, rng=0).ravel(),
            fit.rvs(3, rng=0) / unit,
        ]
    )


def test_every_saved_model_is_here():
    assert {make(Form())._model for make in FITS.values()} == set(_MODELS)


def test_reliability_falls_from_one(fit):
    ages = np.concatenate([[-1, 0], np.geomspace(1e-6, 1e4, 60), [np.inf]])
    working = fit.sf(ages)
    assert working[:2] == pytest.approx(1, abs=1e-15)
    assert np.all(np.diff(working) <= 1e-15)
    assert 0 <= working[-1] < 0.5
    np.testing.assert_allclose(working + fit.cdf(ages), 1, atol=1e-12)
    np.testing.assert_allclose(fit.reliability(AGES).mean, fit.sf(AGES), atol=1e-12)
    curves = fit.sample_reliability(ages[1:], 20, rng=0)
    assert np.all((np.diff(curves) <= 1e-15) & (curves[:, 1:] >= 0))


def test_limits_are_ordered_and_nested_by_level(fit):
    for ask in (
        lambda level: fit.reliability(AGES, level=level),
        lambda level: fit.reliability(AGES[3:], given=2.05, level=level),
        lambda level: fit.life([0.01, 0.5, 0.9], level=level),
        lambda level: fit.mean_life(level=level),
        lambda level: fit.mean_life(up_to=8, level=level),
    ):
        wide, narrow = ask(0.99), ask(0.5)
        order = np.array([wide.lower, narrow.lower, narrow.median, narrow.upper, wide.upper])
        assert not np.isnan(fields(wide)).any()
        assert np.all(order[0] >= 0)
        assert np.all(order[:-1] <= order[1:] * (1 + 1e-12))


def test_ppf_is_the_first_age_at_which_cdf_gets_there(fit):
    fractions = np.array([1e-4, 0.05, 0.3, 0.7])
    ages = fit.ppf(fractions)
    # An age is infinite only if the evidence ends first.
    assert np.all((fit.cdf(ages) >= fractions * (1 - 1e-9)) == np.isfinite(ages))
    assert np.all(fit.cdf(ages * (1 - 1e-6)) < fractions)


@pytest.mark.parametrize(
    "form",
    [Form(unit=3600.0), Form(shuffled=True), Form(repeated=True)],
    ids=["the time unit", "the order of rows", "counts"],
)
def test_the_form_of_the_data_changes_nothing(kind, expected, form):
    found = answers(FITS[kind](form), form.unit)
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-12)


def test_threads_change_nothing_even_when_fits_run_at_once(kind, fit, expected):
    jobs = [lambda: answers(FITS[kind](Form(threads=3)))] * 2 + [lambda: answers(fit)]
    with ThreadPoolExecutor(len(jobs)) as pool:
        for done in [pool.submit(job) for job in jobs]:
            np.testing.assert_array_equal(done.result(), expected)


def test_saving_and_pickling_change_nothing(fit, expected, tmp_path):
    fit.save(tmp_path / "fit")
    for copy in (br.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_array_equal(answers(copy), expected)
        assert (repr(copy), copy._describe(), copy._doubts()) == (
            repr(fit),
            fit._describe(),
            fit._doubts(),
        )
