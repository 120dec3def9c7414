"""A block's own tests and priors, fused with its parts'."""

from fractions import Fraction

import bnprel as br
import numpy as np
import pytest
import simulate
import system_coverage
from hypothesis import given

from tests.reference import beta_stacy

PAIR = br.series("a", "b")
PARTS = {"a": [1, 2, 3], "b": [1.5, 4, 6]}


def test_both_fusions_by_hand():
    # The parts' hazards are 1/3 at 1, 1/3 at 1.5 and 1/2 at 2. One of two systems fails at 1.2.
    data = PARTS | {"system": br.Lifetimes([1.2, 2.5], failed=[1, 0])}
    # The weakest link has 3, 2 and 2 units there; matching moments gives 3, 3 and 2.
    weakest = np.cumprod([1 - 1 / 5, 1 - 1 / 4, 1 - (2 / 3) / 3, 1 - 1 / 3])
    moments = np.cumprod([1 - 1 / 5, 1 - 1 / 5, 1 - 1 / 4, 1 - 1 / 3])
    assert br.fit_system(PAIR, data).sf([1, 1.2, 1.5, 2]) == pytest.approx(weakest)
    assert br.fit_system(PAIR, data, fusion="moments").sf([1, 1.2, 1.5, 2]) == pytest.approx(
        moments
    )


@pytest.mark.filterwarnings("ignore:the tests of .* contradict")
@given(beta_stacy.samples, beta_stacy.samples, beta_stacy.samples)
def test_weakest_link_fusion_of_a_parallel_pair_follows_its_definition(a, b, own):
    tables = [beta_stacy.knots(a), beta_stacy.knots(b)]

    def either(chances):
        return 1 - (1 - chances[0]) * (1 - chances[1])

    table = []
    for age in range(7):
        before, after = (
            [beta_stacy.power(t, 1, until) for t in tables] for until in (age - 1, age)
        )
        units = [beta_stacy.at_risk(sample, age) for sample in (a, b)]
        setback = either([r * Fraction(s, s + 1) for r, s in zip(before, units, strict=True)])
        weight = setback and setback / (either(before) - setback)
        failures = weight and weight * (1 - either(after) / either(before))
        if at_risk := weight + beta_stacy.at_risk(own, age):
            table.append((age, failures + own.count((age, True)), at_risk))
    data = dict(zip(["a", "b", "system"], map(beta_stacy.lifetimes, (a, b, own)), strict=True))
    found = br.fit_system(br.parallel("a", "b"), data).reliability(range(7))
    for order, moment in [(1, found.mean), (2, found.mean**2 + found.sd**2)]:
        assert moment == pytest.approx(
            [float(beta_stacy.power(table, order, age)) for age in range(7)], abs=1e-12
        )


@given(beta_stacy.samples, beta_stacy.samples)
def test_pooling_updating_and_chaining_priors_all_agree(first, second):
    ages = np.arange(0, 7, 0.5)
    pooled = br.fit_survival(beta_stacy.lifetimes(first + second)).reliability(ages)
    first, second = beta_stacy.lifetimes(first), beta_stacy.lifetimes(second)
    fit = br.fit_survival(first)
    assert fit.update(second).reliability(ages) == pooled
    assert br.fit_survival(second, prior=fit.as_prior()).reliability(ages) == pooled
    if fit.sf(7) > 0:
        fused = br.fit_system(br.series("a"), {"a": first, "system": second}).reliability(ages)
        np.testing.assert_allclose(
            [fused.mean, fused.lower, fused.upper],
            [pooled.mean, pooled.lower, pooled.upper],
            atol=1e-9,
        )


def test_a_system_updates_in_steps_and_leaves_the_old_fit_alone():
    fit = br.fit_system(PAIR, PARTS)
    stepwise = fit.update({"a": [0.5], "system": [1.2]}).update({"system": [2.2]})
    at_once = br.fit_system(PAIR, {"a": [0.5, 1, 2, 3], "b": PARTS["b"], "system": [1.2, 2.2]})
    assert stepwise.reliability([1, 1.3, 2]) == at_once.reliability([1, 1.3, 2])
    assert fit.cdf(0.5) == 0


def test_an_expert_prior_on_a_block_counts_as_its_own_units():
    expert = br.BetaStacy([1.2, 2.5], [0.5, 1], precision=2)
    with_prior = br.fit_system(PAIR, PARTS, priors={"system": expert})
    with_units = br.fit_system(PAIR, PARTS | {"system": [1.2, 2.5]})
    assert with_prior.reliability([1, 1.3, 2]) == with_units.reliability([1, 1.3, 2])
    assert "2 elicited points, precision 2" in with_prior.summary()


def test_where_no_side_has_units_the_parts_still_bring_the_mean_down():
    data = {
        "a": br.Lifetimes([1], failed=[0]),
        "b": [2, 3],
        "system": br.Lifetimes([1], failed=[0]),
    }
    found = br.fit_system(PAIR, data).reliability(2)
    assert (found.mean, found.lower) == pytest.approx((0.5, 0))


def test_slight_evidence_on_a_block_does_not_erase_its_parts_failures_in_silence():
    data = {"a": br.Lifetimes([100], failed=[0], count=[30]), "b": np.arange(1, 1001)}
    slight = {"system": br.BetaStacy([2000], [0.5], precision=1e-6)}
    assert br.fit_system(PAIR, data, priors=slight).sf(900) == pytest.approx(0.1)
    with pytest.warns(br.ReliabilityWarning, match="from age 101 on, 'system' rests on its own"):
        br.fit_system(PAIR, data | {"system": br.Lifetimes([900], failed=[0])})


def test_each_node_has_a_posterior_that_ignores_tests_above_it():
    pumps = br.parallel("p1", "p2", name="pumps")
    types = {"p1": "pump", "p2": "pump"}
    below = {"pump": [1, 2, 4], "pumps": [3, 5]}
    fit = br.fit_system(
        br.series("motor", pumps, name="plant"), below | {"motor": [9], "plant": [0.1]}, types=types
    )
    assert list(fit) == ["motor", "p1", "p2", "pump", "pumps", "plant"]
    assert fit["plant"] is fit
    assert fit["pumps"].reliability([2, 3]) == br.fit_system(pumps, below, types=types).reliability(
        [2, 3]
    )
    assert fit["pumps"]["p1"].reliability(2) == br.fit_survival([1, 2, 4]).reliability(2)
    assert fit["pumps"].update({"pump": [7]}).sf(3) > fit["pumps"].sf(3)
    with pytest.raises(KeyError, match="Did you mean 'pumps'"):
        fit["Pumps "]


def test_a_tested_block_used_twice_is_one_thing():
    power = br.series("a", name="power")
    twice = br.parallel(br.series(power, "b"), br.series(power, "c"))
    data = {"a": [1, 3], "power": [2], "b": [1.5, 4], "c": [0.5, 5]}
    once = br.fit_system(br.series(power, br.parallel("b", "c")), data).reliability([1, 2])
    found = br.fit_system(twice, data).reliability([1, 2])
    np.testing.assert_allclose([found.mean, found.sd], [once.mean, once.sd])


def test_the_aircraft_has_the_error_that_the_paper_reports():
    case = next(case for case in system_coverage.cases() if case.label == "aircraft, 30 a node")
    assert case.structure is simulate.AIRCRAFT
    # The paper has .0311, over ages that include the tails. One data set's error has a spread of
    # about .013, so 200 of them give .001, and the paper's 30 give .0024.
    for outcome in system_coverage.study(case, 200):
        assert outcome.error == pytest.approx(0.0311, abs=3 * np.hypot(0.001, 0.0024))
        assert abs(outcome.bias) < 4 * 0.05 / np.sqrt(200)


LEFT, RIGHT = br.series("a", "b", name="left"), br.series("a", "c", name="right")
ALL = {"a": [1], "b": [1], "c": [1]}


@pytest.mark.parametrize(
    ("structure", "data", "options", "error", "message"),
    [
        (br.series("motor"), {"motr": [1]}, {}, ValueError, "'motr'.*Did you mean 'motor'"),
        (PAIR, PARTS, {"priors": {"sytem": None}}, ValueError, "priors names 'sytem'.*'system'"),
        (PAIR, {"a": [1], "system": [1]}, {}, ValueError, "neither data nor a prior for 'b'"),
        (PAIR, {"a": [1], "b": []}, {}, ValueError, "neither data nor a prior for 'b'"),
        (PAIR, {"a": [1]}, {"priors": {"b": br.BetaStacy([1], [1], 0)}}, ValueError, "neither"),
        (PAIR, {"a": [1], "b": [-1]}, {}, ValueError, r"data\['b'\]\[0\] is -1"),
        (PAIR, PARTS, {"fusion": "paper"}, ValueError, "fusion is 'paper'"),
        (PAIR, PARTS, {"types": {"a": "x", "b": "x"}}, ValueError, "under the type's name"),
        (PAIR, PARTS, {"types": {"z": "x"}}, ValueError, "'z', which is not a part"),
        (PAIR, PARTS, {"types": {"a": "system"}}, ValueError, "name of a block"),
        (PAIR, PARTS, {"threads": 0}, ValueError, "threads is 0"),
        (PAIR, [[1], [2]], {}, TypeError, "data must be a dict"),
        ("a", {"a": [1]}, {}, TypeError, "structure must be"),
        (
            br.parallel(LEFT, RIGHT),
            ALL | {"right": [1]},
            {},
            ValueError,
            "'right' has .* shares 'a'",
        ),
        (
            br.parallel(LEFT, "c"),
            {"a": [1], "x": [1], "left": [1]},
            {"types": {"b": "x", "c": "x"}},
            ValueError,
            "'left' has .* shares 'x'",
        ),
    ],
)
def test_bad_systems_are_refused(structure, data, options, error, message):
    with pytest.raises(error, match=message):
        br.fit_system(structure, data, **options)


def test_an_answer_from_the_prior_alone_says_so():
    expert = br.BetaStacy([1, 2], [0.5, 1], 3)
    fit = br.fit_system(PAIR, {"a": [1, 2]}, priors={"b": expert})
    assert "resting on the prior alone: 'b'" in fit.summary()
    with pytest.warns(br.ReliabilityWarning, match="'b' has no data") as caught:
        fit["b"]
    assert caught[0].filename == __file__
    with pytest.warns(br.ReliabilityWarning, match="'system' has no data"):
        br.fit_system(PAIR, {}, priors={"a": expert, "b": expert})


def test_importance_is_the_chance_that_the_other_parts_leave_one_to_decide():
    plant = br.series("motor", br.parallel("a", "b"))
    fit = br.fit_system(plant, {"motor": [1, 3, 4, 5], "a": [1, 2, 6]}, types={"b": "a"})
    found = fit.importance([2, 9])
    # At 2 the motor's R is Beta(3, 1), and the pumps' F is Beta(2, 1), with a mean square of 1/2.
    for part, mean in [("motor", 1 / 2), ("a", 3 / 4 * 2 / 3)]:
        assert found[part].mean[0] == pytest.approx(
            mean, abs=4.5 * found[part].sd[0] / np.sqrt(4000)
        )
        assert (found[part].mean[1], fit.importance(2)[part].upper) == (0, found[part].upper[0])
