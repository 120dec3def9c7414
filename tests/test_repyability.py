"""Fits as RePyability's components, and decisions beside its own."""

import bnprel as br
import numpy as np
import pytest
import surpyval
from repyability import NonRepairable, NonRepairableRBD, demonstration
from scipy import stats

from tests.decide.cases import survivors, typical_lives
from tests.reference.monte_carlo import assert_mean

EDGES = [("in", "a"), ("a", "b"), ("a", "c"), ("b", "out"), ("c", "out")]
LIVES = {name: np.random.default_rng(seed).weibull(2, 20) for seed, name in enumerate("abc")}
AGES = np.array([0.0, 0.3, 0.8, 1.2])


def test_a_diagram_of_fits_agrees_with_fit_system():
    diagram = NonRepairableRBD(EDGES, {name: br.fit_survival(x) for name, x in LIVES.items()})
    system = br.fit_system(br.series("a", br.parallel("b", "c")), LIVES)
    assert diagram.sf(AGES) == pytest.approx(system.sf(AGES))
    assert diagram.ff(AGES) == pytest.approx(system.cdf(AGES))
    assert diagram.bx_life(12) == pytest.approx(system.ppf(0.12))


@pytest.mark.filterwarnings("ignore::bnprel.ReliabilityWarning")
def test_every_model_is_a_component_and_can_be_simulated():
    a = br.fit_competing(LIVES["a"], 1, draws=100, rng=0)
    for b, c in [
        (br.fit_hazard(LIVES["b"], draws=50, rng=0), br.fit_groups(LIVES, rng=0)["c"]),
        (
            br.fit_survival(LIVES["b"], prior=br.MixtureOfDirichlet(), draws=50, rng=0),
            br.fit_system(br.series("b", "c"), {name: LIVES[name] for name in "bc"}),
        ),
    ]:
        diagram = NonRepairableRBD(EDGES, {"a": a, "b": b, "c": c})
        expected = a.sf(AGES) * (1 - b.cdf(AGES) * c.cdf(AGES))
        assert diagram.sf(AGES) == pytest.approx(expected)
        assert diagram.birnbaum_importance(0.8)["b"] == pytest.approx(a.sf(0.8) * c.cdf(0.8))
        lives = diagram.random(150, seed=1)
        assert_mean(lives[:, None] > AGES[1:3], expected[1:3])
        assert np.array_equal(diagram.random(5, seed=1), diagram.random(5, seed=1))


@pytest.mark.parametrize(("required", "confidence"), [(0.95, 0.95), (0.99, 0.9)])
@pytest.mark.parametrize("failures", [0, 2])
def test_earlier_survivors_come_off_the_classical_plan(required, confidence, failures):
    plan = br.plan_demonstration(
        survivors(40), 500, required, confidence=confidence, failures=failures
    )
    classical = demonstration.demonstration_sample_size(required, confidence, failures)
    assert (plan.classical_units, plan.units) == (classical, classical - 40)
    assert plan.assurance == pytest.approx(stats.betabinom.cdf(failures, plan.units, 1, 40))


def test_a_large_sample_is_replaced_when_repyability_says():
    peer = NonRepairable(surpyval.Weibull.from_params([100, 2.5]))
    peer.set_costs_planned_and_unplanned(1, 10)
    policy = peer.optimal_replacement_policy()
    life = stats.weibull_min(2.5, scale=100)
    fit = br.fit_survival(typical_lives(life, 20_000))
    found = br.replacement_age(fit, planned_cost=1, failure_cost=10)
    assert found.age == pytest.approx(policy.interval, rel=0.02)
    assert found.cost_rate.mean == pytest.approx(policy.cost_rate, rel=2e-3)
    assert found.baseline_cost_rate.mean == pytest.approx(10 / life.mean(), rel=1e-3)


def test_a_large_sample_renews_as_repyability_does():
    fit = br.fit_survival(typical_lives(stats.weibull_min(2, scale=100), 20_000))
    peer = NonRepairable(surpyval.Weibull.from_params([100, 2])).failures(150, age=60)
    once, renewed = (
        br.forecast_failures(fit, 60, 150, count=1000, replaced=replaced).failures
        for replaced in (False, True)
    )
    assert once.mean == pytest.approx(1000 * peer.probability, rel=1e-3)
    assert renewed.mean == pytest.approx(1000 * peer.expected_failures, rel=2e-3)
