"""Single curves at the extremes, and SciPy distributions as baselines."""

import bnprel as br
import numpy as np
import pytest
from bnprel._core import competing as core
from bnprel.running import Runner
from scipy import special, stats


def on_a_fine_grid(shapes, log_rates, age):
    """The modes' shares of the failures by an age, and the area under R."""
    marks = (np.arange(-40, 7, 0.5)[:, None] - log_rates) / shapes
    edges = np.unique(np.r_[marks.ravel(), -60:700:2].clip(max=min(np.log(age), marks[-1].min())))
    points, weights = special.roots_legendre(8)
    halves = np.diff(edges)[:, None] / 2
    logs, weights = (edges[:-1, None] + halves * (points + 1)).ravel(), (halves * weights).ravel()
    hazards = np.exp(log_rates + shapes * logs[:, None])
    failed = (weights * np.exp(-hazards.sum(axis=1))) @ (hazards * shapes)
    return failed / failed.sum(), weights @ np.exp(logs - hazards.sum(axis=1))


@pytest.mark.parametrize("age", [1.2, np.inf])
def test_a_steep_mode_beside_a_shallow_one_keeps_its_share_and_its_cliff(age):
    rng = np.random.default_rng(0)
    shapes, log_rates = 0.01 * 1e6 ** rng.random((100, 3)), rng.uniform(-4, 0, (100, 3))
    shapes[:, 0] += 0.2
    mode = core.Mode(1.0, None, None, None, (1.0, 1.0, True), 1.0)
    curves = core.Curves([mode] * 3, shapes.ravel(), log_rates.ravel())
    shares, areas = zip(*map(on_a_fine_grid, shapes, log_rates, [age] * 100), strict=True)
    with Runner().task("") as control:
        np.testing.assert_allclose(curves.shares(age, control), np.ravel(shares), atol=1e-6)
        np.testing.assert_allclose(curves.areas(age, control), areas, rtol=1e-7)


def certain(baseline):
    """A fit whose prior fixes the scale at 1, so that every draw is the baseline itself."""
    mode = br.HazardMode(baseline, a=1e12, b=1e12)
    return br.fit_competing([baseline.median()], [mode], draws=5, rng=0)


@pytest.mark.parametrize(
    "baseline",
    [
        stats.pareto(3),
        stats.weibull_min(0.2, loc=100),
        stats.lognorm(0.01),
        stats.norm(1000, 10),
        stats.gamma(3),
        stats.fisk(3),
    ],
    ids=lambda baseline: baseline.dist.name,
)
def test_a_baseline_gives_back_its_own_distribution(baseline):
    fit, fractions = certain(baseline), np.array([0.05, 0.3, 0.5, 0.99])
    ages = baseline.ppf(fractions)
    assert fit.cdf(ages) == pytest.approx(fractions, rel=1e-5)
    assert baseline.cdf(fit.life(fractions).median) == pytest.approx(fractions, rel=1e-5)
    assert fit.hazard(ages).median == pytest.approx(baseline.pdf(ages) / (1 - fractions), rel=1e-5)
    assert fit.sf(max(baseline.support()[0], 0)) == 1


def test_the_mean_life_exists_only_if_the_baseline_grows_as_a_power_of_age():
    assert certain(stats.gamma(3)).mean() == pytest.approx(3, rel=1e-7)
    for slower in (stats.fisk(3), stats.lognorm(0.01)):
        with pytest.warns(br.ReliabilityWarning, match="no finite posterior mean"):
            assert certain(slower).mean() == np.inf
