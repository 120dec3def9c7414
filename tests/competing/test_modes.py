"""Priors from the three kinds of statement."""

import pickle

import bnprel as br
import numpy as np
import pytest
from scipy import stats

from tests.competing.paper import EARLY, WEAR
from tests.reference.monte_carlo import assert_mean

Mode = br.WeibullMode


@pytest.mark.parametrize(
    ("shape", "mean", "sd", "a", "b"),
    [
        (0.5, 1002.60, 439.74, 25.2603, 752.178),
        (2, 2466.85, 887.46, 3.03473, 13_984_544),
        (WEAR, 2004.30, 2826.12, 10, 18.6e6),
    ],
)
def test_moments_of_the_scale_give_independent_values(shape, mean, sd, a, b):
    mode = pickle.loads(pickle.dumps(Mode.from_scale_moments(shape, mean, sd)))
    # The moments are given to six figures.
    assert (mode.a, mode.b) == pytest.approx((a, b), rel=3e-5)


@pytest.mark.parametrize("shape", [None, 2, WEAR])
def test_a_mode_gives_back_the_shape_that_it_was_given(shape):
    assert Mode(shape).shape is Mode.from_life_quantiles(shape, {0.1: 1, 0.9: 99}).shape is shape


@pytest.mark.parametrize("shape", [0.7, EARLY, WEAR])
def test_stated_quantiles_hold_in_simulation(shape):
    rng, quantiles = np.random.default_rng(0), {0.1: 20, 0.8: 40_000}
    shapes = shape if shape == 0.7 else shape.rvs(200_000, random_state=rng)
    for make, spread in [
        (Mode.from_scale_quantiles, 1),
        (Mode.from_life_quantiles, rng.exponential(size=200_000)),
    ]:
        mode = make(shape, quantiles)
        values = (spread * mode.b / rng.gamma(mode.a, size=200_000)) ** (1 / shapes)
        assert_mean(values[:, None] < list(quantiles.values()), list(quantiles))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (
            lambda: Mode.from_life_quantiles(1, {0.1: 900, 0.9: 1000}),
            ValueError,
            "no prior .* Widen",
        ),
        (lambda: Mode.from_scale_moments(EARLY, 1000, 10), ValueError, "narrow the shape's prior"),
        (lambda: Mode.from_scale_moments(stats.gamma(3), 1000, 500), ValueError, "away from 0"),
        (lambda: Mode.from_scale_moments(2, 1000, -1), ValueError, "sd is -1"),
        (lambda: Mode.from_scale_quantiles(2, {0.1: 900, 0.9: 100}), ValueError, "rise with them"),
        (lambda: Mode.from_scale_quantiles(2, [900, 100]), TypeError, "a dict such as"),
        (lambda: Mode.from_scale_quantiles(50, {0.1: 1e12, 0.9: 2e12}), ValueError, "time unit"),
        (lambda: Mode(0), ValueError, "shape is 0"),
        (lambda: Mode(2, a=1), ValueError, "both or neither"),
        (lambda: Mode(2, a=1, b=-1), ValueError, "b is -1"),
        (lambda: Mode(stats.norm(1, 1)), ValueError, "negative values"),
        (lambda: Mode(stats.poisson(2)), TypeError, "continuous"),
        (lambda: Mode(2, name=3), TypeError, "name must be"),
        (lambda: br.HazardMode(stats.uniform(0, 5)), ValueError, "ends at 5"),
    ],
)
def test_an_impossible_prior_is_refused_with_the_way_out(call, error, message):
    with pytest.raises(error, match=message):
        call()
