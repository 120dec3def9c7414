import json

import bnprel as br
import numpy as np
import pytest
from bnprel.cli.main import main
from scipy import stats


def trial(failures, units, end=100):
    return br.Lifetimes([end / 2, end], failed=[1, 0], count=[failures, units - failures])


def width(fit, age):
    found = fit.reliability(age)
    return found.upper - found.lower


def test_one_part_narrows_as_clopper_pearson_limits_do():
    def exact(failures, units):
        limits = stats.binomtest(failures, units).proportion_ci()
        return limits.high - limits.low

    fit = br.fit_system(br.series("a"), {"a": trial(6, 30)})
    found = br.next_tests(fit, 100, units=8, cost={"a": 2.5})
    # Midway between Beta(d, n - d + 1) and Beta(d + 1, n - d) is, in two moments, very nearly
    # Jeffreys's posterior.
    chances = stats.betabinom(8, 6.5, 24.5).pmf(range(9))
    expected = exact(6, 30) - chances @ [exact(6 + more, 38) for more in range(9)]
    assert found.width == pytest.approx(exact(6, 30))
    assert found.narrowing == pytest.approx([expected], rel=0.02)
    assert found.narrowing_per_cost == pytest.approx(found.narrowing / 20)


@pytest.mark.filterwarnings("ignore:the tests of")
@pytest.mark.parametrize(("node", "end"), [("b", 1.0), ("pair", 1.0), ("a", 0.5)])
def test_the_narrowing_is_that_of_simulated_tests(node, end):
    rng = np.random.default_rng(0)
    plant = br.series("a", br.parallel("b", "c", name="pair"))
    fit = br.fit_system(
        plant, {"a": 3 * rng.weibull(1, 60)} | {p: rng.weibull(2, 25) for p in "bc"}
    )
    grid = np.linspace(0, end, 201)[1:]
    widths = []
    for curve in fit[node].sample_reliability(grid, 300, rng=1):
        lives = np.append(grid, np.inf)[np.searchsorted(1 - curve, rng.random(30))]
        more = br.Lifetimes(np.minimum(lives, end), failed=lives <= end)
        widths.append(width(fit.update({node: more}), 1.0))
    found = br.next_tests(fit, 1.0, units=30, test_age=end, cost={node: 1})
    error = np.std(widths) / np.sqrt(300)
    assert found.narrowing[0] == pytest.approx(width(fit, 1.0) - np.mean(widths), abs=4 * error)


def test_cost_changes_the_order_and_the_time_unit_does_not():
    def ranked(unit, **cost):
        data = {"a": trial(2, 20, unit), "b": trial(3, 40, unit)}
        return br.next_tests(br.fit_system(br.series("a", "b"), data), unit, cost=cost)

    assert ranked(1, a=1, b=1).nodes == ("a", "b")
    assert ranked(1, a=100, b=1).nodes == ("b", "a")
    assert ranked(3600, a=1, b=1).narrowing == pytest.approx(ranked(1, a=1, b=1).narrowing)


def test_the_part_without_evidence_at_that_age_comes_first():
    fit = br.fit_system(br.series("a", "b"), {"a": trial(0, 50), "b": trial(0, 50, end=10)})
    found = br.next_tests(fit, 100, cost={"a": 1, "b": 1})
    assert (found.width, found.nodes) == (1, ("b", "a"))
    # Until b is tested the lower limit stays at 0, and only a failure can move the upper.
    assert found.narrowing[0] > 0.3 > 0.001 > found.narrowing[1]


def test_a_block_that_cannot_be_tested_alone_is_named():
    plant = br.parallel(br.series("a", "b", name="left"), br.series("a", "c"))
    fit = br.fit_system(plant, dict.fromkeys("abc", trial(2, 20)))
    with pytest.warns(br.ReliabilityWarning, match="'left' cannot be ranked"):
        assert set(br.next_tests(fit, 100).nodes) == {"a", "b", "c", "system"}
    with pytest.raises(ValueError, match="shares 'a'"):
        br.next_tests(fit, 100, cost={"left": 1})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cost": {"a": -1}}, r"cost\['a'\] is -1"),
        ({"cost": {"z": 1}}, "cost names 'z'"),
        ({"cost": {}}, "cost is empty"),
        ({"units": 0}, "units is 0"),
        ({"test_age": 0}, "test_age is 0"),
    ],
)
def test_bad_plans_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        br.next_tests(br.fit_system(br.series("a"), {"a": [1, 2]}), 1, **options)


def test_the_command_gives_what_python_does(tmp_path, capsys):
    model = tmp_path / "model.toml"
    model.write_text(
        "structure.system.series = ['a', 'b']\n"
        "data.a.failures = [1, 4, 5, 6]\ndata.b.failures = [2, 3, 7]\n"
    )
    asked = "--json --importance 2 --measure criticality --test-next 5 2 --test-next-cost a=1 b=3"
    assert main(["system", str(model), *asked.split()]) == 0
    record = json.loads(capsys.readouterr().out)
    fit = br.fit_system(br.series("a", "b"), {"a": [1, 4, 5, 6], "b": [2, 3, 7]})
    ranked = br.next_tests(fit, 2, units=5, cost={"a": 1, "b": 3})
    assert record["next_tests"]["narrowing_per_cost"] == ranked.narrowing_per_cost.tolist()
    blame = fit.importance(2, measure="criticality")
    assert record["criticality"]["parts"]["b"]["upper"] == blame["b"].upper
    assert main(["system", str(model), "--test-next", "5", "2", "--test-next-cost", "a"]) == 2
    assert "like pump=250" in capsys.readouterr().err
