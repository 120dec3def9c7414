import warnings

import bnprel as br
import numpy as np
import pytest
from scipy import integrate, stats

from tests.decide.cases import gamma_rate, survivors
from tests.reference.monte_carlo import SIGMAS

TESTED = br.Lifetimes([100, 300, 500], failed=[1, 1, 0], count=[1, 2, 47])


def test_a_success_run_is_never_certain():
    assert br.requirement_probability(survivors(59), 500, 0.95).probability == pytest.approx(
        1 - 0.95**59
    )
    sure = br.requirement_probability(survivors(10_000), 500, 0.5)
    assert sure.probability < 1
    assert "over 99.9%" in repr(sure)


def test_a_complete_sample_gives_the_binomial_confidence():
    found = br.requirement_probability(br.fit_survival(TESTED), 400, 0.9)
    assert found.probability == pytest.approx(stats.binom.sf(3, 50, 0.1))
    later = br.requirement_probability(br.fit_survival(TESTED), 400, 0.9, given=200)
    assert later.probability == pytest.approx(stats.binom.sf(2, 49, 0.1))


@pytest.mark.parametrize("required", [0.8, 0.9])
def test_a_gamma_rate_gives_its_own_tail(required):
    fit, rate = gamma_rate()
    found = br.requirement_probability(fit, 10, required).probability
    assert found == pytest.approx(rate.cdf(-np.log(required) / 10), abs=1e-7)


@pytest.mark.parametrize(("duration", "required"), [(400, 0.92), (600, 0.92), (200, 0.875)])
def test_a_pass_gives_what_fitting_again_gives(duration, required):
    fit = br.fit_survival(br.Lifetimes([100, 300, 700], failed=[1, 1, 0], count=[2, 1, 47]))

    def after(units):
        test = br.Lifetimes([50, duration], failed=[1, 0], count=[1, units - 1])
        return br.requirement_probability(fit.update(test), 400, required).probability

    options = {"confidence": 0.9, "failures": 1, "duration": duration}
    if duration > 400:
        with pytest.warns(br.ReliabilityWarning, match="saves no units"):
            plan = br.plan_demonstration(fit, 400, required, **options)
    else:
        plan = br.plan_demonstration(fit, 400, required, **options)
    assert after(plan.units - 1) < 0.9 <= after(plan.units)
    assert plan.confidence == pytest.approx(after(plan.units))


@pytest.mark.parametrize("failures", [0, 2])
@pytest.mark.parametrize("kind", ["suspensions", "pair", "borrowed"])
def test_the_worst_pass_still_shows_it_when_fitted_again(kind, failures):
    early = br.Lifetimes([2, 4, 8, 12], failed=[1, 0, 1, 0], count=[2, 60, 1, 20])
    fit, aim = br.fit_survival(early), 0.85
    if kind == "pair":
        fit, aim = br.fit_system(br.parallel("a", "b", name="s"), {"a": early, "b": early}), 0.99
    elif kind == "borrowed":
        fit = br.fit_system(br.series("a", name="s"), None, priors={"a": gamma_rate()[0]})

    def after(units, age):
        test = br.Lifetimes([age, 10], failed=[1, 0], count=[failures, units - failures])
        new = fit.update(test if kind == "suspensions" else {"s": test})
        return br.requirement_probability(new, 10, aim).probability

    with warnings.catch_warnings(action="ignore"):
        plan = br.plan_demonstration(fit, 10, aim, failures=failures)
        worst = min(after(plan.units, age) for age in (1e-3, 3, 5, 9, 10))
        assert after(plan.units - 1, 10) < 0.95 <= worst == pytest.approx(plan.confidence)


@pytest.mark.parametrize("duration", [5, 10, 30])
def test_a_gamma_rate_takes_a_test_of_any_length(duration):
    fit, rate = gamma_rate()
    units = 300 // duration
    plan = br.plan_demonstration(fit, 10, 0.87, units=units, duration=duration, failures=2)

    def outcome(failures, top):
        def density(x):
            return rate.pdf(x) * stats.binom.pmf(failures, units, -np.expm1(-x * duration))

        return integrate.fixed_quad(density, 0, top, n=200)[0]

    error = SIGMAS * 0.5 / np.sqrt(fit._draw_count)
    shown = outcome(2, -np.log(0.87) / 10) / outcome(2, 0.1)
    assert plan.confidence == pytest.approx(shown, abs=error)
    assert plan.assurance == pytest.approx(sum(outcome(k, 0.1) for k in range(3)), abs=error)


def test_a_longer_test_takes_fewer_units_where_the_form_is_known():
    fit, _ = gamma_rate()
    few = br.plan_demonstration(fit, 10, 0.84, max_units=4)
    # With no failure, only the total time on test matters.
    many = br.plan_demonstration(fit, 10, 0.84, duration=1)
    assert many.units == np.ceil(4 * few.duration)
    assert few.confidence == pytest.approx(0.95, abs=1e-4)


def test_assurance_is_bought_with_allowed_failures():
    plan = br.plan_demonstration(survivors(40), 500, 0.95, assurance=0.75)
    assert plan.assurance >= 0.75
    assert plan.failures > 0
    fewer = br.plan_demonstration(survivors(40), 500, 0.95, failures=plan.failures - 1)
    assert fewer.assurance < 0.75


def test_enough_evidence_needs_no_test():
    plan = br.plan_demonstration(survivors(59), 500, 0.95)
    assert (plan.units, plan.classical_units) == (0, 59)
    assert "no test is needed" in repr(plan)


def test_a_plan_that_falls_short_says_so():
    plan = br.plan_demonstration(survivors(10), 500, 0.95, units=20)
    assert plan.confidence == pytest.approx(1 - 0.95**30)
    assert "not enough" in repr(plan)


def test_a_hopeless_test_is_flagged():
    with pytest.warns(br.ReliabilityWarning, match="little chance of passing"):
        br.plan_demonstration(br.fit_survival(TESTED), 400, 0.99)


@pytest.mark.parametrize(
    ("required", "options", "message"),
    [
        (1, {}, "reliability is 1, which no test can show"),
        (0.9, {"confidence": 1}, "confidence is 1"),
        (95, {}, "reliability is 95"),
        (1 - 1e-12, {}, "more than 1,000,000,000 units"),
        (0.95, {"duration": 100}, "stops short of age 500"),
        (0.95, {"max_units": 5}, "longer test cannot stand in"),
        (0.95, {"assurance": 0.99}, "99% chance of passing"),
        (0.95, {"duration": 600}, "evidence ends at age 500"),
        (0.95, {"units": 2, "failures": 2}, "units is 2"),
        (0.95, {"units": 2, "assurance": 0.5}, "at most one of"),
    ],
)
def test_what_no_test_can_show_is_refused(required, options, message):
    with pytest.raises(ValueError, match=message):
        br.plan_demonstration(survivors(20), 500, required, **options)


def test_a_requirement_that_the_draws_rule_out_is_refused():
    with pytest.raises(ValueError, match=r"no test .* chance of under 0\.1%"):
        br.plan_demonstration(gamma_rate()[0], 10, 0.999)
    with pytest.raises(ValueError, match="so far from what the fit expects"):
        br.plan_demonstration(gamma_rate()[0], 10, 0.9, units=10_000)
