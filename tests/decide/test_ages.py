"""Remaining life, the replacement age and the burn-in time."""

import bnprel as br
import numpy as np
import pytest
import surpyval
from scipy import integrate, optimize, special, stats

from tests.decide.cases import gamma_rate, stopped, survivors, typical_lives
from tests.reference.monte_carlo import SIGMAS

WEAR = stats.weibull_min(2.5, scale=100)
COSTS = {"planned_cost": 1, "failure_cost": 10}


def test_a_gamma_rate_leaves_a_lomax_life_at_any_age():
    fit, rate = gamma_rate()
    found, law = br.remaining_life(fit, 80, level=0.9), stats.lomax(15, scale=1200)
    error = SIGMAS * rate.std() / rate.mean() / np.sqrt(fit._draw_count)
    assert [found.lower, found.median, found.upper] == pytest.approx(
        law.ppf([0.05, 0.5, 0.95]), rel=error
    )
    assert found.mean_life.mean == pytest.approx(law.mean(), rel=error)
    assert found.mean_life.upper == pytest.approx(1 / rate.ppf(0.05), rel=3 * error)
    short = br.remaining_life(fit, 80, up_to=130).mean_life.mean
    assert short == pytest.approx(integrate.quad(law.sf, 0, 50)[0], rel=error)


def test_remaining_life_of_a_complete_sample_by_hand():
    # Of 9 units past age 15, the k-th failure is a bound with chance k / 10 from either end.
    found = br.remaining_life(br.fit_survival(np.arange(10, 101, 10)), 15, level=0.6)
    assert (found.lower, found.median, found.upper) == (5, 45, 75)
    assert found.mean_life.mean == pytest.approx(45, abs=SIGMAS * found.mean_life.sd / 63)


def test_remaining_life_of_a_large_sample_is_that_of_surpyval():
    found = br.remaining_life(br.fit_survival(typical_lives(WEAR, 20_000)), 70)
    peer = surpyval.Weibull.from_params([100, 2.5])
    quantiles = peer.qf(1 - peer.sf(70) * np.array([0.975, 0.5, 0.025])) - 70
    spacing = 1 / (20_000 * WEAR.pdf(70 + quantiles[-1]))
    assert [found.lower, found.median, found.upper] == pytest.approx(quantiles, abs=2 * spacing)
    mean = integrate.quad(peer.sf, 70, 500)[0] / peer.sf(70)
    assert found.mean_life.mean == pytest.approx(mean, rel=1e-3)


def test_remaining_life_stops_where_the_evidence_does():
    with pytest.warns(br.ReliabilityWarning, match="counts only the time up to there"):
        found = br.remaining_life(survivors(99), 100)
    assert (found.median, found.up_to, found.mean_life.mean) == (np.inf, 500, 400)
    assert found.mean_life.lower == pytest.approx(400 * 0.025 ** (1 / 99), rel=1e-3)
    for age, options in [(500, {}), (100, {"up_to": 501})]:
        with pytest.raises(ValueError, match="evidence ends at age 500"):
            br.remaining_life(survivors(99), age, **options)
    with pytest.raises(ValueError, match="no unit to survive to age 3"):
        br.remaining_life(br.fit_survival([1, 2, 3]), 3)


def test_the_mean_s_lower_limit_follows_the_units_still_watched():
    fit = br.fit_survival(br.Lifetimes([400, 500], failed=[0, 0], count=[98, 1]))
    found = br.remaining_life(fit, 0, up_to=500).mean_life
    assert found.lower == pytest.approx(400 * 0.025 ** (1 / 99) + 100 * 0.025, rel=1e-3)


def test_a_mean_that_does_not_exist_is_infinite():
    base = stats.invgamma(0.8, scale=100)
    fleet = br.fit_groups(failures=[3], exposure=[300], base=base, concentration=1, rng=1)
    with pytest.warns(br.ReliabilityWarning):
        found = br.remaining_life(fleet, 10)
    assert found.mean_life.mean == np.inf > found.mean_life.median


def test_the_weibull_replacement_optimum_averages_the_cost_over_the_posterior():
    fit, rate = gamma_rate(failures=3, shape=2.5)
    rates = rate.ppf((np.arange(2000) + 0.5) / 2000)

    def cost(age):
        hazards = rates * age**2.5
        areas = special.gamma(1.4) * special.gammainc(0.4, hazards) / rates**0.4
        return np.mean((10 - 9 * np.exp(-hazards)) / areas)

    best = optimize.minimize_scalar(cost, bounds=(0.1, 10))
    found = br.replacement_age(fit, **COSTS)
    error = SIGMAS * found.cost_rate.sd / found.cost_rate.mean / np.sqrt(fit._draw_count)
    assert found.age == pytest.approx(best.x, rel=error)
    assert found.cost_rate.mean == pytest.approx(best.fun, rel=error)
    never = np.mean(10 * rates**0.4 / special.gamma(1.4))
    assert found.baseline_cost_rate.mean == pytest.approx(never, rel=error)


@pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
def test_the_atoms_of_a_drawn_fit_stay_where_they_are():
    lives, prior = np.array([60.0, 70, 100, 110, 160]), br.MixtureOfDirichlet(precision=1e-6)
    fit = br.fit_survival(lives, prior=prior, draws=200, warmup=10, chains=2, rng=1)
    found = br.remaining_life(fit, 20)
    assert found.median == pytest.approx(80)
    error = SIGMAS * found.mean_life.sd / np.sqrt(fit._draw_count)
    assert found.mean_life.mean == pytest.approx(80, abs=error)
    assert any("beside one" in doubt for doubt in br.replacement_age(fit, **COSTS).doubts)


def test_never_replace():
    steady = br.fit_survival(typical_lives(stats.expon(), 50))
    worn = br.fit_survival(typical_lives(WEAR, 50))
    for fit, planned in [(steady, 1), (worn, 10), (worn, 30)]:
        found = br.replacement_age(fit, planned_cost=planned, failure_cost=10)
        assert (found.age, found.saving) == (np.inf, 0)
        assert "Never replace" in repr(found)


def test_no_age_gains_by_sitting_just_before_a_failure():
    fit = br.fit_survival(br.Lifetimes([50, 100], count=[2, 98]))
    with pytest.warns(br.ReliabilityWarning, match="that of the first failure"):
        found = br.replacement_age(fit, **COSTS)
    assert found.age == 50
    assert found.cost_rate.mean == pytest.approx((1 + 9 * 0.02) / 50, rel=0.01)
    assert "counted against it" in " ".join(found._section().sentences)


def test_a_saving_that_may_be_luck_is_not_taken():
    with pytest.warns(br.ReliabilityWarning, match="by luck|only 4 failures") as raised:
        assert br.replacement_age(br.fit_survival([40, 50, 60, 150]), **COSTS).age == np.inf
    assert len(raised) == 2


def test_never_is_not_a_finding_of_a_model_with_a_constant_rate():
    with pytest.warns(br.ReliabilityWarning, match="takes the failure rate as constant"):
        assert br.replacement_age(gamma_rate()[0], **COSTS).age == np.inf
    with pytest.warns(br.ReliabilityWarning, match="takes the failure rate as constant"):
        assert br.burn_in_time(gamma_rate()[0], 20).time == 0
    assert not br.burn_in_time(gamma_rate(shape=2.0)[0], 2).doubts


@pytest.mark.parametrize("age", [0, 300, 500])
def test_one_unit_puts_no_upper_limit_on_the_mean(age):
    assert br.remaining_life(br.fit_survival([900]), age).mean_life.upper == np.inf


def test_a_replacement_age_past_the_evidence_is_refused():
    for fit in [survivors(50), br.fit_survival(stopped(typical_lives(WEAR, 100), 30))]:
        with pytest.raises(ValueError, match="cannot tell a later age from never"):
            br.replacement_age(fit, **COSTS)


def test_burn_in_averages_the_cost_over_the_posterior():
    fit, rate = gamma_rate(exposure=100.0, shape=0.5)
    rates = rate.ppf((np.arange(2000) + 0.5) / 2000)

    def cost(time):
        burnt = rates * np.sqrt(time)
        running = 2 * special.gammainc(2, burnt) / rates**2
        field = -np.expm1(burnt - rates * np.sqrt(time + 10))
        return np.mean((20 * -np.expm1(-burnt) + running) * np.exp(burnt) + 100 * field)

    best = optimize.minimize_scalar(cost, bounds=(0, 20))
    found = br.burn_in_time(fit, 10, failure_cost=100, scrap_cost=20, time_cost=1)
    assert found.time == pytest.approx(best.x, rel=0.03)
    assert found.cost.mean == pytest.approx(best.fun, abs=SIGMAS * found.cost.sd / 100)
    assert found.baseline_cost.mean == pytest.approx(cost(0), abs=SIGMAS * found.cost.sd / 100)


def test_burn_in_of_a_large_bathtub_finds_the_most_reliable_mission():
    early, late = (surpyval.Weibull.from_params(each) for each in ([3000, 0.5], [200, 4]))

    def hazard(age):
        return early.Hf(age) + late.Hf(age)

    ages = np.geomspace(1e-8, 500, 5000)
    lives = np.interp(typical_lives(stats.expon(), 20_000), hazard(ages), ages)
    best = optimize.minimize_scalar(lambda b: hazard(b + 30) - hazard(b), bounds=(0, 100))
    found = br.burn_in_time(br.fit_survival(lives), 30)
    assert found.reliability.mean == pytest.approx(np.exp(-best.fun), abs=2e-4)
    assert found.time == pytest.approx(best.x, rel=0.1)


def test_no_burn_in():
    for fit in [br.fit_survival(typical_lives(WEAR, 50)), survivors(50)]:
        found = br.burn_in_time(fit, 20)
        assert (found.time, found.scrapped, found.cost) == (0, 0, found.baseline_cost)
        assert "No burn-in" in repr(found)


def test_a_burn_in_that_only_gets_better_needs_a_bound():
    fit, _ = gamma_rate(exposure=100.0, shape=0.5)
    with pytest.raises(ValueError, match="still falling"):
        br.burn_in_time(fit, 10)
    assert br.burn_in_time(fit, 10, max_time=4).time == 4


@pytest.mark.parametrize(
    ("decide", "options", "message"),
    [
        (br.replacement_age, {**COSTS, "planned_cost": -1}, "planned_cost is -1, but a cost"),
        (br.replacement_age, {**COSTS, "failure_cost": np.inf}, "failure_cost is inf"),
        (br.replacement_age, {**COSTS, "planned_cost": 0}, "planned_cost is 0"),
        (br.burn_in_time, {"mission": 9, "scrap_cost": -2}, "scrap_cost is -2"),
        (br.burn_in_time, {"mission": 9, "time_cost": np.nan}, "time_cost is nan"),
        (br.burn_in_time, {"mission": 501}, "evidence ends at age 500"),
        (br.burn_in_time, {"mission": 500}, "evidence ends at age 500"),
        (br.burn_in_time, {"mission": 400, "max_time": 200}, "an answer at 600"),
        (br.remaining_life, {"age": -1}, "age is -1"),
        (br.remaining_life, {"age": 9, "up_to": 5}, "up_to is 5"),
        (br.requirement_probability, {"t": 501, "reliability": 0.9}, "evidence ends at age 500"),
        (br.requirement_probability, {"t": 5, "reliability": 0.9, "given": 9}, "after given"),
    ],
)
def test_bad_input(decide, options, message):
    with pytest.raises(ValueError, match=message):
        decide(survivors(9), **options)
