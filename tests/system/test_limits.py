"""Guarded limits on reliability, on B-lives and on the mean life."""

import bnprel as br
import numpy as np
import pytest
import system_coverage
from scipy import stats

from tests.reference import structures
from tests.reference.monte_carlo import assert_moments


def unfailed(units, age=500):
    return br.Lifetimes([age], failed=[False], count=[units])


@pytest.mark.parametrize(("units", "level"), [(1, 0.95), (8, 0.95), (30, 0.8), (500, 0.99)])
def test_a_complete_sample_gets_clopper_pearson_limits(units, level):
    failed, tail = np.arange(units + 1), (1 - level) / 2
    found = br.fit_survival(failed[1:]).reliability(failed, level=level)
    # At each limit, a result at least as extreme has just the tail's chance.
    np.testing.assert_allclose(stats.binom.cdf(failed, units, 1 - found.lower)[:-1], tail, 1e-8)
    np.testing.assert_allclose(stats.binom.sf(failed - 1, units, 1 - found.upper)[1:], tail, 1e-8)
    assert (found.lower[-1], found.upper[0]) == (0, 1)


@pytest.mark.parametrize(
    ("structure", "data", "types", "units"),
    [
        (br.series("a"), {"a": 22}, {}, 22),
        (br.series("a", "b"), {"a": 100, "b": 300}, {}, 100),
        (br.series("a", "b"), {"a": 100, "b": 300, "system": 20}, {}, 120),
        (br.parallel("a", "b"), {"a": 10, "b": 20}, {}, 11 * 21 - 1),
        # The worst cut set is the two least tested parts.
        (br.k_of_n(2, "a", "b", "c"), {"a": 10, "b": 50, "c": 20}, {}, 11 * 21 - 1),
        (structures.build(structures.BRIDGE), {"a": 99, "b": 99, "c": 1, "d": 9, "e": 19}, {}, 199),
        # Four of one type in series have the limit of one, to the fourth power.
        (br.series(*"abcd"), {"x": 100}, dict.fromkeys("abcd", "x"), 25),
    ],
)
def test_without_failures_the_limit_is_the_weakest_links_success_run(structure, data, types, units):
    fit = br.fit_system(structure, {name: unfailed(n) for name, n in data.items()}, types=types)
    found = fit.reliability([0, 250, 500, 500.001])
    assert found.lower == pytest.approx([0.025 ** (1 / units)] * 3 + [0], rel=1e-10)
    assert found.upper.tolist() == [1] * 4
    assert fit.reliability(250, guard=False).lower == 1


def test_a_redundant_type_is_no_surer_than_its_parts_limit_allows():
    fit = br.fit_system(br.parallel("a", "b"), {"a": unfailed(100)}, types={"b": "a"})
    needed = (1 - 0.025 ** (1 / 100)) ** 2
    assert needed <= 1 - fit.reliability(500).lower < 1.05 * needed


def test_one_system_test_does_not_narrow_what_large_samples_leave_open():
    # Weakest-link weights alone give a parallel pair 2 / (3 * 0.9) of its true variance here.
    lives = np.linspace(0, 1, 4001)[1:]
    data = {"a": lives, "b": lives - 1e-4}
    alone = br.fit_system(br.parallel("a", "b"), data).reliability(0.1)
    fit = br.fit_system(br.parallel("a", "b"), data | {"system": [0.9]})
    fused = fit.reliability(0.1)
    assert fused.sd < 0.9 * alone.sd
    assert fused.upper - fused.lower == pytest.approx(alone.upper - alone.lower, rel=0.01)
    inside = br.fit_system(
        br.series(br.parallel("a", "b", name="x")), data | {"x": [0.9], "system": [0.9]}
    )
    assert inside.reliability(0.1).lower == pytest.approx(fused.lower, abs=1e-4)


def test_a_surviving_system_does_not_lower_the_hope_left_in_a_thinly_tested_part():
    data = {"a": np.arange(1, 9), "b": np.linspace(0.01, 20, 1000)}
    hoped = br.fit_survival(data["a"]).reliability(22).upper
    fused = br.fit_system(br.parallel("a", "b"), data | {"system": [25]}).reliability(22)
    assert fused.upper == pytest.approx(hoped, rel=0.02)


def test_an_untested_spare_does_not_drag_the_limits_below_its_partners():
    fit = br.fit_system(br.parallel("a", "b"), {"a": unfailed(30, 100), "b": np.arange(1, 1001)})
    assert fit.reliability(500).lower == pytest.approx(fit["b"].reliability(500).lower)
    assert fit.life(0.5).lower == fit["b"].life(0.5).lower
    with pytest.warns(br.ReliabilityWarning, match="rests on parts not failing"):
        assert fit.mean_life(up_to=900).lower > 0.95 * fit["b"].mean_life(up_to=900).lower


@pytest.mark.parametrize("guard", [True, False])
def test_the_mean_life_of_a_long_tail_agrees_with_the_bayesian_bootstrap(guard):
    lives = np.r_[100:200, 1e5]
    found = br.fit_survival(lives).mean_life(guard=guard)
    weights = np.random.default_rng(0).dirichlet(np.ones(len(lives) + guard), 100_000)
    means = weights[:, : len(lives)] @ lives
    for limit, chance in [(found.lower, 0.025), (found.median, 0.5)]:
        assert (means <= limit).mean() == pytest.approx(chance, abs=4.5 * np.sqrt(chance / 4000))


@pytest.mark.parametrize(
    "label", ["aircraft, 8 a node", "2-of-3, 1000/8/8, 40 systems", "bridge of one type, 8 units"]
)
def test_the_default_band_covers_where_the_papers_does_not(label):
    case = next(case for case in system_coverage.cases() if case.label == label)
    default, papers = system_coverage.study(case, 300)
    assert default.coverage > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 300)
    assert papers.coverage < 0.5


def test_a_thinly_watched_youth_limits_all_later_ages():
    data = br.Lifetimes([20, 20], failed=False, count=[2, 1000], entry=[0, 10])
    fit = br.fit_survival(data)
    assert fit.reliability([5, 15]).lower == pytest.approx([0.025 ** (1 / 2)] * 2)
    assert fit.reliability(15, given=10).lower == pytest.approx(0.025 ** (1 / 1002))


def test_an_unwatched_youth_is_flagged_and_conditioning_gets_round_it():
    data = br.Lifetimes([12, 14, 16], entry=10)
    with pytest.warns(br.ReliabilityWarning, match="just before age 10"):
        fit = br.fit_survival(data)
    assert fit.reliability(12).lower == 0
    assert fit.reliability(12, given=10) == br.fit_survival([12, 14, 16]).reliability(12)


def test_conditioning_a_series_drops_the_earlier_data():
    rng = np.random.default_rng(0)
    data = {"a": rng.weibull(2, 20), "b": rng.weibull(1, 30)}
    found = br.fit_system(br.series("a", "b"), data).reliability([0.7, 1], given=0.5)
    later = br.fit_system(
        br.series("a", "b"), {k: v[v > 0.5] for k, v in data.items()}
    ).reliability([0.7, 1])
    np.testing.assert_allclose(
        [found.mean, found.sd, found.lower, found.upper],
        [later.mean, later.sd, later.lower, later.upper],
    )


def test_conditioning_a_redundant_block_is_close_to_the_ratio_of_draws():
    rng = np.random.default_rng(0)
    fit = br.fit_system(
        br.k_of_n(2, *"abc"), {p: rng.weibull(2, 60) for p in "ac"}, types={"b": "a"}
    )
    start, end = fit.sample_reliability([0.6, 1], 100_000, rng).T
    found = fit.reliability(1, given=0.6)
    assert found.mean == pytest.approx(fit.sf(1) / fit.sf(0.6))
    assert found.sd == pytest.approx((end / start).std(), rel=0.03)


def test_b_life_limits_are_the_classical_order_statistics():
    found = br.fit_survival(np.arange(1, 101)).life([0.1, 0.5])
    failures = stats.binom(100, np.array([0.1, 0.5]))
    assert found.lower.tolist() == failures.ppf(0.025).tolist()
    assert found.upper.tolist() == (failures.ppf(0.975) + 1).tolist()


@pytest.mark.parametrize("guard", [True, False])
def test_b_life_limits_are_where_the_band_crosses(guard):
    rng = np.random.default_rng(3)
    data = {p: br.Lifetimes(rng.weibull(2, 300), failed=rng.random(300) < 0.7) for p in "abcde"}
    fit = br.fit_system(structures.build(structures.BRIDGE), data)
    life = fit.life(0.1, guard=guard)
    for field in ("lower", "median", "upper"):
        around = np.nextafter(getattr(life, field), [0, np.inf])
        before, after = getattr(fit.reliability(around, guard=guard), field)
        assert before > 0.9 >= after


def test_b_life_moments_agree_with_the_bayesian_bootstrap():
    rng = np.random.default_rng(4)
    lives = np.sort(rng.weibull(2, 40))
    crossed = (rng.dirichlet(np.ones(40), 100_000).cumsum(axis=1) >= 0.3).argmax(axis=1)
    found = br.fit_survival(lives).life(0.3)
    assert_moments(lives[crossed], found.mean, found.sd)


def test_a_life_past_the_evidence_is_infinite():
    life = br.fit_survival(unfailed(59)).life(0.1)
    assert (life.lower, life.median, life.upper, life.mean) == (500, np.inf, np.inf, np.inf)
    assert br.fit_survival(unfailed(8)).life(0.1).lower == 0


def test_the_mean_life_of_a_complete_sample():
    rng = np.random.default_rng(5)
    lives = rng.weibull(2, 30)
    found = br.fit_survival(lives).mean_life()
    assert (found.mean, found.sd) == pytest.approx((lives.mean(), lives.std() / np.sqrt(31)))
    # The guard adds a unit that fails at once, or one that lasts as long as the longest.
    weights = rng.dirichlet(np.ones(31), 200_000)
    assert found.lower == pytest.approx(
        np.quantile(weights @ np.r_[lives, 0], 0.025), abs=0.1 * found.sd
    )
    assert found.upper == pytest.approx(
        np.quantile(weights @ np.r_[lives, lives.max()], 0.975), abs=0.2 * found.sd
    )


def test_a_mean_life_that_needs_unseen_ages_says_so():
    fit = br.fit_survival(unfailed(20))
    restricted = fit.mean_life(up_to=400)
    assert (restricted.mean, restricted.upper) == (400, 400)
    assert restricted.lower == pytest.approx(400 * 0.025 ** (1 / 20))
    with pytest.warns(br.ReliabilityWarning, match="evidence ends at age 500"):
        whole = fit.mean_life()
    assert (whole.mean, whole.upper) == (500, np.inf)
    with pytest.warns(br.ReliabilityWarning, match="evidence ends at age 500"):
        assert fit.mean_life(up_to=900).lower == pytest.approx(whole.lower)
    with pytest.warns(br.ReliabilityWarning, match="evidence ends at age 500"):
        assert fit.mean() == 500


def test_the_spread_of_a_mean_life_on_a_coarse_grid_is_within_two_percent():
    rng = np.random.default_rng(6)
    data = {p: rng.weibull(1.2, 100) for p in "abcde"}
    fit = br.fit_system(structures.build(structures.BRIDGE), data)
    ages = np.sort(np.r_[0, *data.values()])
    areas = fit.sample_reliability(ages[:-1], 20_000, rng) @ np.diff(ages)
    found = fit.mean_life()
    assert found.mean == pytest.approx(fit.sf(ages[:-1]) @ np.diff(ages))
    assert found.sd == pytest.approx(areas.std(), rel=0.02)


@pytest.mark.filterwarnings("ignore:no unit of 'b' was watched")
def test_a_spare_that_entered_late_gains_nothing_from_a_token_system_test():
    a = br.Lifetimes([900, 5000], failed=[1, 0], count=[2, 38])
    b = br.Lifetimes([5000], failed=[0], count=[200], entry=[500])
    fit = br.fit_system(br.parallel("a", "b"), {"a": a, "b": b})
    tested = fit.update({"system": br.Lifetimes([1], failed=[0])})
    # All of b may have failed unseen, so the limit is no better than that of a alone.
    assert tested.reliability(2000).lower <= fit.reliability(2000).lower


def test_an_entry_just_after_age_0_keeps_the_mean_lifes_upper_guard():
    lives = [1, 2, 3, 4, 10]
    plain = br.fit_survival(lives).mean_life()
    with pytest.warns(br.ReliabilityWarning, match="watched"):
        late = br.fit_survival(br.Lifetimes(lives, entry=[1e-9] * 5)).mean_life()
    # Both are quantiles of 4,000 draws, with standard errors near 0.07. The guard adds 1.
    assert late.upper == pytest.approx(plain.upper, abs=0.3)


def test_a_weaker_prior_on_a_partner_does_not_lower_the_mean_lifes_upper_limit():
    def upper(precision):
        priors = {"b": br.BetaStacy([50], [0.01], precision)}
        fit = br.fit_system(br.series("a", "b"), {"a": [1, 2, 3, 4, 10]}, priors=priors)
        return fit.mean_life().upper

    assert upper(0.5) >= br.fit_survival([1, 2, 3, 4, 10]).mean_life().upper <= upper(1)


@pytest.mark.parametrize("up_to", [100, None])
def test_a_mean_life_that_rests_on_an_unwatched_spare_says_so(up_to):
    # Part a alone lasts 52.5 on average, and b is taken to last for ever.
    data = {"a": np.arange(1, 21) * 5, "b": unfailed(20, age=1)}
    with pytest.warns(br.ReliabilityWarning, match=r"about 4[78]% of the mean life .* at age 1$"):
        br.fit_system(br.parallel("a", "b"), data).mean_life(up_to=up_to)


@pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
def test_a_type_keeps_the_spread_that_its_prior_has_beyond_its_hazards():
    data = {"a": [1, 2], "b": np.arange(1, 151) / 10, "system": unfailed(1, age=1)}
    pair = br.fit_system(br.parallel("a", "b"), data)
    only_x = br.parallel("x", br.series("x", "y"))
    typed = br.fit_system(only_x, None, priors={"t": pair}, types={"x": "t", "y": "t"})
    alone = br.fit_system(br.series("t"), None, priors={"t": pair})
    assert typed.reliability(12).upper == pytest.approx(alone.reliability(12).upper, rel=1e-9)


def test_the_guard_takes_the_worst_of_all_a_bridges_cut_sets():
    data = {"a": 2 * np.arange(1, 41), "b": 3 * np.arange(1, 41), "c": [200, 300]}
    data |= {"d": [100], "e": [110, 120]}
    fit = br.fit_system(structures.build(structures.BRIDGE), data)
    assert np.diff(fit.reliability(np.arange(0.5, 99)).lower).max() < 0.02


@pytest.mark.filterwarnings("ignore:.*watched")
def test_late_entrants_carry_a_series_on():
    late = br.Lifetimes([1, 2, 5, 6, 7], entry=[0, 0, 3, 3, 3])
    fit = br.fit_system(br.series("a", "b"), {"a": late, "b": [4, 9, 10, 11]})
    assert fit.reliability(5, given=3).mean == pytest.approx(2 / 3 * 3 / 4)
    with pytest.raises(ValueError, match="no unit to survive"):
        fit.reliability(9, given=8)
