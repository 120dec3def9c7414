import numpy as np
import pytest
from bnprel.posterior import chains
from bnprel.posterior.estimate import summarise
from bnprel.running import Runner
from scipy import signal


def autoregression(correlation, draws=1000, offset=0.0):
    noise = np.random.default_rng(0).normal(size=(4, draws))
    return signal.lfilter([1], [1, -correlation], noise) + offset * np.arange(4)[:, None]


@pytest.mark.parametrize(
    "trace",
    [
        autoregression(0),
        autoregression(-0.5, draws=1001),
        np.exp(autoregression(0.9)),
        autoregression(0.5).round(),
        autoregression(0.5, offset=0.5),
        autoregression(0.999, draws=20_000),
    ],
)
def test_diagnostics_agree_with_arviz(trace):
    data = chains.to_arviz({"x": trace})
    import arviz

    found = chains.diagnose({"x": trace}, Runner())
    # The default tails differ between versions of ArviZ.
    sizes = arviz.ess(data, method="bulk"), arviz.ess(data, method="tail", prob=(0.05, 0.95))
    assert found.ess == pytest.approx(min(float(size["x"]) for size in sizes), rel=0.02)
    assert found.r_hat == pytest.approx(max(1, float(arviz.rhat(data)["x"])), rel=1e-4)


def test_stuck_chains_are_doubted_and_a_known_constant_is_not():
    stuck = chains.diagnose({"x": np.repeat([[1.0], [2.0]], 500, axis=1)}, Runner())
    assert "have not mixed" in chains.mixing_doubts(stuck)[0]
    assert not chains.mixing_doubts(chains.diagnose({"x": np.ones((2, 500, 3))}, Runner()))


def test_summaries_of_draws_match_numpy_and_allow_infinite_draws():
    draws = np.random.default_rng(0).normal(size=(3, 500))
    expected = [
        draws.mean(axis=1),
        draws.std(axis=1),
        *np.quantile(draws, [0.5, 0.05, 0.95], axis=1),
    ]
    np.testing.assert_allclose(summarise(draws * 1e300, 0.9), np.array(expected) * 1e300)
    assert summarise(np.array([1, 2, 3, np.inf, np.inf]), 0.5).tolist() == [
        np.inf,
        np.inf,
        3,
        2,
        np.inf,
    ]
