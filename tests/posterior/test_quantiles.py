"""The search for a mean curve's quantiles, on curves whose quantiles are known."""

import numpy as np
import pytest
from bnprel.posterior.quantiles import quantiles

FRACTIONS = np.array([1e-9, 1e-3, 0.1, 0.5, 0.9, 1 - 1e-7])
NO_KNOTS = np.empty(0)


def curve_of(hazard, readings=None):
    def curve(ages):
        assert np.all(ages[1:] > ages[:-1])
        if readings is not None:
            readings.append(ages)
        with np.errstate(over="ignore"):
            total = hazard(ages)
        return np.stack([np.exp(-total), -np.expm1(-total)])

    return curve


@pytest.mark.parametrize("shape", [0.1, 1, 50])
@pytest.mark.parametrize("scale", [1e-9, 3.0, 1e12])
@pytest.mark.parametrize("guess", [0, 1])
def test_a_weibull_whether_or_not_its_scale_is_known(shape, scale, guess):
    curve = curve_of(lambda ages: (ages / scale) ** shape)
    found = quantiles(curve, FRACTIONS, guess * scale, NO_KNOTS)
    exact = scale * (-np.log1p(-FRACTIONS)) ** (1 / shape)
    np.testing.assert_allclose(found, exact, rtol=2e-13)
    alone = [quantiles(curve, FRACTIONS[[at]], guess * scale, NO_KNOTS)[0] for at in range(6)]
    assert found.tolist() == alone


def test_a_curve_that_bends_takes_about_a_dozen_readings():
    readings = []
    lomax = curve_of(lambda ages: 3 * np.log1p(ages / 700), readings)
    exact = 700 * np.expm1(-np.log1p(-FRACTIONS) / 3)
    np.testing.assert_allclose(quantiles(lomax, FRACTIONS, 1000, NO_KNOTS), exact, rtol=2e-13)
    assert len(readings) <= 14


@pytest.mark.parametrize(("knots", "tolerance"), [([5.0], 0), ([], 2e-13)])
def test_steps_flat_stretches_and_a_curve_that_never_gets_there(knots, tolerance):
    # A tenth is dead at age 0, half by a step at age 5, and a fifth from age 9 lasts for ever.
    def curve(ages):
        failed = np.where(ages < 5, 0.1, np.interp(ages, [7, 9], [0.5, 0.8]))
        return np.stack([1 - failed, failed])

    found = quantiles(curve, np.array([0, 0.1, 0.2, 0.5, 0.9, 1, 0.65]), 9, np.array(knots))
    np.testing.assert_allclose(found[:6], [0, 0, 5, 5, np.inf, np.inf], rtol=tolerance)
    assert found[6] == pytest.approx(8, rel=2e-13)
