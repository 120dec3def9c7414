"""A group's limits hold even if it is unlike the rest."""

import bnprel as br
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

# The last group looks a little worse than the rest, and the first a little better.
FLEET = {"failures": [30, 40, 40, 40, 4], "exposure": [3900, 4000, 4000, 4000, 250]}


def beside_many(failures, exposure):
    return br.fit_groups(failures=[failures, *[500] * 3], exposure=[exposure, *[5e4] * 3], rng=0)


@pytest.mark.parametrize("method", ["exact", "gibbs"])
def test_every_answer_reaches_the_chi_squared_limits(method):
    fit = br.fit_groups(**FLEET, method=method, rng=0)
    low, high = 2 * 250 / stats.chi2(2 * 4 + 2).ppf(0.9), 2 * 250 / stats.chi2(2 * 4).ppf(0.1)
    group = fit[-1]
    pooled = group.mean_life(guard=False)
    assert pooled.lower > low
    high = max(high, pooled.upper)
    lives = np.array([low, high])
    for found, expected in [
        (group.mean_life(), lives),
        (group.life(0.1), -lives * np.log(0.9)),
        (group.mean_life(up_to=40), -lives * np.expm1(-40 / lives)),
        (group.reliability(30, given=10), np.exp(-20 / lives)),
        (group.hazard(5), 1 / lives[::-1]),
    ]:
        # The quantile of a function of draws is interpolated between two of them.
        assert_allclose([found.lower, found.upper], expected, rtol=1e-5)
    assert_allclose([fit.mtbf.lower[-1], fit.mtbf.upper[-1]], lives, rtol=1e-12)
    assert (group.mean_life().mean, group.mean_life().median) == (pooled.mean, pooled.median)


@pytest.mark.filterwarnings("ignore:.*may hide a bad group")
@pytest.mark.parametrize("exposure", [150, 1000])
def test_each_limit_is_wrong_at_most_a_tenth_of_the_time_whatever_the_truth(exposure):
    counts = np.arange(60)
    fits = [beside_many(count, exposure)[0] for count in counts]
    truths = exposure / np.geomspace(3.9, 30, 200)
    chances = stats.poisson.pmf(counts[:, None], exposure / truths)

    def worst(guard):
        lower, upper = np.array(
            [[life.lower, life.upper] for life in (fit.mean_life(guard=guard) for fit in fits)]
        ).T[:, :, None]
        return max(
            (chances * wrong).sum(axis=0).max() for wrong in (lower > truths, upper < truths)
        )

    assert worst(True) <= 0.1
    assert worst(False) > 0.15


def test_thin_groups_new_groups_and_given_bases_keep_the_pooled_limits():
    known = br.fit_groups(**FLEET, base=stats.invgamma(3, scale=200))
    thin = [beside_many(0, 5), beside_many(1, 30)[0], beside_many(0, 5)[0], known[-1]]
    for fit in thin:
        assert fit.mean_life() == fit.mean_life(guard=False)


def test_limits_never_rise_with_a_failure_and_are_nested_by_level():
    groups = [beside_many(count, 300)[0] for count in range(7)]
    lives = [[g.mean_life(level=level) for g in groups] for level in (0.3, 0.6, 0.9, 0.999)]
    lower, upper = ([[getattr(e, end) for e in row] for row in lives] for end in ("lower", "upper"))
    assert (np.diff([lower, upper], axis=2) <= 0).all()
    assert (np.diff(lower, axis=0) < 0).all()
    assert (np.diff(upper, axis=0) > 0).all()


@pytest.mark.parametrize("shape", [2.0, None])
def test_a_weibull_shape_counts_exposure_by_its_power(shape):
    rng = np.random.default_rng(1)
    ages = {name: 100 * rng.weibull(2, 100) for name in "abc"} | {"d": np.array([50.0, 60, 90])}
    fit = br.fit_groups(ages, shape=shape, rng=0)
    spread = fit._shape(0.8)
    power = np.array([spread.lower, spread.median, spread.upper])
    rate = stats.gamma(3 + 1).ppf(0.9) / (ages["d"][:, None] ** power).sum(axis=0)
    assert_allclose(fit["d"].reliability(20).lower, np.exp(-rate * 20**power).min())
    assert_allclose(fit["d"].life(0.1).lower, ((-np.log(0.9) / rate) ** (1 / power)).min())
    assert_allclose(fit.mtbf.lower[-1], fit["d"].mean_life().lower)


def test_a_bad_group_that_pooling_hides_is_named():
    options = {"exposure": [200, *[1000] * 40], "draws": 1000, "rng": 0}
    with pytest.warns(br.ReliabilityWarning, match="failures of '0' are far more"):
        br.fit_groups(failures=[9, *[10] * 40], **options)
    br.fit_groups(failures=[5, *[10] * 40], **options)


def test_decisions_follow_the_guard_or_say_that_they_do_not():
    fleet = {"failures": [5, *[100] * 12], "exposure": [200, *[1e4] * 12]}
    group = br.fit_groups(**fleet, rng=0)[0]
    limit = np.exp(-10 * stats.gamma(5 + 1).ppf(0.9) / 200)
    assert br.requirement_probability(group, 0.1, limit**0.01).probability == pytest.approx(0.975)
    with pytest.warns(br.ReliabilityWarning, match="own data allow 21.56"):
        br.forecast_failures(group, [0.0], 0.5, count=[100])
    with pytest.warns(br.ReliabilityWarning, match="own data allow 21.56"):
        br.fit_system(br.series("valve"), None, priors={"valve": group})


def test_a_group_that_looks_like_the_rest_raises_no_doubt():
    fit = br.fit_groups(failures=[5] * 40, exposure=[500] * 40, draws=1000, rng=0)
    assert fit[0].mean_life(guard=False).lower > 1.5 * fit[0].mean_life().lower
    assert fit[0]._doubts_of_draws() == []
