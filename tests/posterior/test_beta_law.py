import mpmath
import numpy as np
import pytest
from bnprel.posterior.beta_law import BetaLaw
from scipy import stats


def chance_below(a, b, x):
    """The beta distribution function, by its continued fraction in high precision."""
    if x > (a + 1) / (a + b + 2):
        return 1 - chance_below(b, a, 1 - x)
    previous = 0
    for depth in (2**power for power in range(6, 16)):
        tail = mpmath.mpf(1)
        for step in range(depth, 0, -1):
            m = step // 2
            top = -(a + m) * (a + b + m) if step % 2 else m * (b - m)
            tail = 1 + top * x / ((a + step - 1) * (a + step)) / tail
        if abs(previous / tail - 1) < 1e-12:
            return x**a * (1 - x) ** b / (a * mpmath.beta(a, b)) / tail
        previous = tail
    raise AssertionError("the fraction did not converge")


@pytest.mark.parametrize(
    ("a", "b"),
    [(0.05, 3), (2, 7), (40, 1e6), (3, 1e13), (3, 1e15), (0.5, 1e40), (9e7, 1e12), (2e8, 5e8)],
)
def test_quantiles_and_chances_hold_in_every_regime(a, b):
    mean, rest = np.array([a / (a + b)]), np.array([b / (a + b)])
    variance = mean * rest / (a + b + 1)
    for chance in (0.001, 0.025, 0.975):
        bound = BetaLaw(mean, rest, variance).quantile(np.array(chance)).item()
        with mpmath.workdps(80):
            exact = float(chance_below(*map(mpmath.mpf, (a, b, bound))))
        assert exact == pytest.approx(chance, rel=1e-6)
        assert 1 - BetaLaw(rest, mean, variance).chance_failed(bound) == pytest.approx(
            exact, rel=1e-6
        )


@pytest.mark.parametrize(("a", "b"), [(3.01e4, 3.02e4), (3.01e4, 1e5), (3.01e4, 1e12), (3e5, 7e5)])
@pytest.mark.parametrize("chance", [1e-9, 0.025, 0.5, 0.975])
def test_the_series_for_large_samples_gives_the_betas_quantiles(a, b, chance):
    mean, rest = np.array([a / (a + b)]), np.array([b / (a + b)])
    bound = BetaLaw(mean, rest, mean * rest / (a + b + 1)).quantile(np.array(chance)).item()
    below, above = stats.beta(a, b).cdf(bound * (1 + np.array([-1e-10, 1e-10])))
    assert below < chance < above


def test_the_ends_of_a_large_samples_range_are_its_last_quantiles():
    law = BetaLaw(*np.repeat([[0.25], [0.75], [1e-7]], 2, axis=1))
    assert law.quantile(np.array([0.0, 1.0])).tolist() == [0, 1]
