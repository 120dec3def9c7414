import bnprel as br
import numpy as np
import pytest
from bnprel.decide import guarded
from scipy import stats

from tests.decide.cases import gamma_rate, stopped, survivors, typical_lives
from tests.reference.monte_carlo import SIGMAS

LIFE = stats.weibull_min(2, scale=100)


def assert_quantile(found, law, chance, draws=4000):
    error = SIGMAS * np.sqrt(chance * (1 - chance) / draws)
    assert law.ppf(chance - error) <= found <= law.ppf(chance + error)


def assert_mean(found, law, draws=4000):
    assert found.mean == pytest.approx(law.mean(), abs=SIGMAS * law.std() / np.sqrt(draws))


@pytest.mark.parametrize("period", [5, 150])
def test_replaced_units_with_a_gamma_rate_are_gamma_poisson(period):
    fit, _ = gamma_rate()
    found = br.forecast_failures(
        fit, [0, 30, 200], period, count=[10, 25, 5], replaced=True, level=0.8, cost=3
    )
    law = stats.nbinom(15, 1200 / (1200 + 40 * period))
    assert_mean(found.failures, law)
    assert found.failures.sd == pytest.approx(law.std(), rel=SIGMAS / np.sqrt(8000))
    for count, chance in [(found.failures.lower, 0.1), (found.failures.upper, 0.9)]:
        assert_quantile(count, law, chance)
    assert_quantile(found.spares, law, 0.95)
    assert found.cost.upper == 3 * found.failures.upper


def test_a_replacement_has_what_is_left_of_the_warranty():
    fit, _ = gamma_rate()
    found = br.forecast_failures(fit, [0, 70, 130], 60, count=50, replaced=True, warranty=100)
    assert found.units == 100
    assert_mean(found.failures, stats.nbinom(15, 1200 / (1200 + 50 * (60 + 30))))
    none = br.forecast_failures(fit, 130, 60, warranty=100, cost=5)
    assert (none.units, none.spares, none.cost.upper) == (0, 0, 0)


@pytest.mark.parametrize(("age", "at_risk"), [(0, 50), (200, 47)])
def test_the_guard_makes_the_limits_beta_binomial(age, at_risk):
    fit = br.fit_survival(br.Lifetimes([100, 300, 500], failed=[1, 1, 0], count=[3, 2, 45]))
    found, failed = br.forecast_failures(fit, age, 400 - age, count=5000, level=0.8), at_risk - 45
    assert_mean(found.failures, stats.betabinom(5000, failed, 45))
    hopeful, cautious = stats.betabinom(5000, failed, 46), stats.betabinom(5000, failed + 1, 45)
    for count, law, chance in [
        (found.failures.lower, hopeful, 0.1),
        (found.failures.upper, cautious, 0.9),
        (found.spares, cautious, 0.95),
    ]:
        error = SIGMAS * np.sqrt(chance * (1 - chance) / guarded.DRAWS)
        assert np.cumsum(law.pmf(np.arange(count + 1)))[-1] == pytest.approx(chance, abs=error)


def test_failures_not_yet_seen_are_allowed_for():
    with pytest.warns(br.ReliabilityWarning, match="no failure has been seen"):
        found = br.forecast_failures(survivors(59), 0, 500, count=10**6)
    assert (found.failures.mean, found.failures.lower) == (0, 0)
    assert_quantile(found.spares / 1e6, stats.beta(1, 59), 0.95)


def test_one_unseen_failure_strikes_only_the_units_that_pass_its_age():
    with pytest.warns(br.ReliabilityWarning):
        found = br.forecast_failures(survivors(59), [0, 200, 400], 50, count=[1e5, 1e6, 1e5])
    assert_quantile(found.spares / 1e6, stats.beta(1, 59), 0.95)


@pytest.mark.parametrize("age", [0, 60])
def test_a_redundant_system_keeps_its_own_limits(age):
    data = {name: stopped(typical_lives(LIFE, n), 150) for name, n in [("a", 100), ("b", 150)]}
    fit = br.fit_system(br.parallel("a", "b"), data)
    band = fit.reliability(age + 30, given=age, level=0.8)
    # A second age of no weight splits the period into cells, which are not independent.
    ages, count = age + np.linspace(-25, 0, 6) * (age > 0), [1, 1, 1, 1, 1, 10**9]
    found = br.forecast_failures(fit, ages, 30, count=count, level=0.8).failures
    assert found.lower / 1e9 == pytest.approx(1 - band.upper, abs=0.2 * band.sd)
    assert found.upper / 1e9 == pytest.approx(1 - band.lower, abs=0.3 * band.sd)


@pytest.mark.parametrize("period", [1, 30])
def test_many_ages_are_pooled_without_losing_failures(period):
    rng = np.random.default_rng(1)
    fit = br.fit_survival(stopped(LIFE.rvs(400, rng), 150))
    ages = np.append(rng.gamma(4, 10, 20_000).clip(0, 110), np.full(5000, 37.5))
    found = br.forecast_failures(fit, ages, period).failures
    exact = np.sum(1 - fit.sf(ages + period) / fit.sf(ages))
    assert found.mean == pytest.approx(exact, abs=0.15 * found.sd)


def test_tied_lives_renew_on_time():
    fit = br.fit_survival(br.Lifetimes([10], count=[1000]))
    assert br.forecast_failures(fit, 0, 35, count=7, replaced=True).failures.median == 21


def test_lifetimes_stand_for_their_suspensions():
    fit, fleet = gamma_rate()[0], br.Lifetimes([5, 20, 40], failed=[0, 1, 0], count=[30, 2, 10])
    assert br.forecast_failures(fit, fleet, 9) == br.forecast_failures(
        fit, [40, 5], 9, count=[10, 30]
    )


def test_rounding_does_not_move_a_period_off_the_evidence():
    fit = br.fit_survival(br.Lifetimes([0.3, 0.3], failed=[1, 0], count=[5, 5]))
    assert br.forecast_failures(fit, 0.1, 0.2, count=100).failures.mean == pytest.approx(50, abs=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ages": [0, 450]}, "evidence ends at age 500, so it does not support an answer at 550"),
        ({"ages": [-1]}, r"ages\[0\] is -1"),
        ({"ages": []}, "0 working units"),
        ({"count": 1.5}, "count is 1.5"),
        ({"count": [1, 2]}, "count has length 2"),
        ({"period": 0}, "period is 0"),
        ({"cost": -1}, "cost is -1, but a cost cannot be negative"),
        ({"service_level": 1}, "no stock can promise"),
        ({"service_level": 0.99999}, "resolves at most 0.999"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        br.forecast_failures(survivors(9), **{"ages": [0], "period": 100} | options)


def test_ages_that_no_unit_reaches_or_that_nobody_watched_are_refused():
    with pytest.raises(ValueError, match="no unit to survive to age 40"):
        br.forecast_failures(br.fit_survival([10, 20, 30]), [0, 40], 5)
    with pytest.warns(br.ReliabilityWarning):
        late = br.fit_survival(br.Lifetimes([60, 90], failed=[1, 0], count=[2, 8], entry=50))
    with pytest.raises(ValueError, match="no unit was watched at some ages between 10 and 30"):
        br.forecast_failures(late, [10, 55], 20)
    with pytest.warns(br.ReliabilityWarning):
        found = br.forecast_failures(late, 55, 20, count=100)
    assert_mean(found.failures, stats.betabinom(100, 2, 8))


def test_too_many_replacements_are_refused():
    with pytest.raises(ValueError, match="too many replacements"):
        br.forecast_failures(gamma_rate()[0], 0, 1e5, replaced=True)
