"""The tails and limits of a mixture of gamma distributions."""

import mpmath
import numpy as np
import pytest
from bnprel.groups.mixture import GammaMixture
from numpy.testing import assert_allclose
from scipy import integrate, special


def one(shape):
    """Its mean is 1."""
    return GammaMixture(np.ones(1), np.array([shape], float), np.log([shape]))


@pytest.mark.parametrize("shape", [0.01, 0.5, 1, 3.7, 11.99, 12, 40, 1e3, 1e5])
def test_both_tails_of_one_part_are_scipys(shape):
    for tail in [0.4, 0.2, 0.025, 1e-3, 1e-6, 2.0**-50]:
        level = 1 - 2 * tail
        median, upper, lower = one(shape).log_limits(level)
        # A lower limit can be too small for a float, where its tail is the series' first term.
        below = special.gammainc(shape, shape * np.exp(lower))
        if lower < -600:
            below = np.exp(shape * (lower + np.log(shape)) - special.gammaln(shape + 1))
        above = special.gammaincc(shape, shape * np.exp([median, upper]))
        assert_allclose([*above, below], [0.5, *[(1 - level) / 2] * 2], rtol=1e-8)
    logs = np.linspace(-3, 3, 121) * min(1, 10 / np.sqrt(shape))
    found = [one(shape).chance_above(log) for log in logs]
    assert_allclose(found, special.gammaincc(shape, shape * np.exp(logs)), rtol=1e-10, atol=1e-300)


@pytest.mark.parametrize("score", [-5, 0.1, 8])
def test_the_largest_shape_keeps_its_digits(score):
    def density(score):
        with mpmath.workdps(30):
            shape, log = mpmath.mpf(10) ** 10, mpmath.mpf(score) / 10**5
            power = shape * (mpmath.log(shape) + log - mpmath.exp(log))
            return float(mpmath.exp(power - mpmath.loggamma(shape)) / 10**5)

    expected = integrate.quad(density, score, 14, epsabs=0, epsrel=1e-11)[0]
    assert one(1e10).chance_above(score / 1e5) == pytest.approx(expected, rel=1e-9, abs=0)


def test_limits_are_found_among_parts_of_every_width_and_weight():
    rng = np.random.default_rng(0)
    for _ in range(200):
        size, tail = rng.integers(2, 30), 2.0 ** -rng.integers(2, 30)
        weights, shapes = rng.dirichlet([0.2] * size), 10 ** rng.uniform(-1, 5, size)
        log_exposures = np.log(shapes) + rng.normal(0, 10 ** rng.uniform(-3, 1), size)
        limits = GammaMixture(weights, shapes, log_exposures).log_limits(1 - 2 * tail)
        median, upper, lower = np.exp(limits[:, None] + log_exposures)
        above, below = special.gammaincc(shapes, [median, upper]), special.gammainc(shapes, lower)
        assert_allclose([*above @ weights, below @ weights], [0.5, tail, tail], rtol=1e-6)
