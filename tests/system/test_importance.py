import pickle

import bnprel as br
import numpy as np
import pytest
from bnprel.running import Runner
from hypothesis import given
from hypothesis import strategies as st

from tests.reference import structures

PLANT = br.series("motor", br.parallel("a", "b"))


def by_listing(tree, chances, part):
    """Each measure from its definition, over every state of the parts."""
    names = frozenset(structures.parts(tree))

    def chance_of(event, known):
        return sum(
            np.prod([1 - known[p] if p in dead else known[p] for p in names])
            for dead in structures.subsets(names)
            if event(dead)
        )

    def stopped(dead):
        return not structures.works(tree, names - dead)

    risk = chance_of(stopped, chances)
    failed, perfect = (chance_of(stopped, chances | {part: state}) for state in (0, 1))
    cuts = [cut for cut in structures.minimal_cuts(tree) if part in cut]
    restored = chance_of(lambda dead: stopped(dead) and not stopped(dead - {part}), chances)
    return {
        "birnbaum": failed - perfect,
        "criticality": restored / risk,
        "fussell_vesely": chance_of(lambda d: any(cut <= d for cut in cuts), chances) / risk,
        "risk_achievement": failed / risk,
        "risk_reduction": risk / perfect if perfect else np.inf,
    }


@given(st.one_of(st.just(structures.BRIDGE), structures.trees("abcde")), st.integers(0, 99))
def test_each_measure_equals_its_definition(tree, seed):
    structure = structures.build(tree)
    hazards = np.random.default_rng(seed).exponential(0.3, len(structure.components))
    chances = dict(zip(structure.components, np.exp(-hazards), strict=True))
    expected = [by_listing(tree, chances, part) for part in structure.components]
    for measure in expected[0]:
        with Runner().task("") as control:
            found = structure._graph.importance(measure, hazards, control)
        assert found == pytest.approx([each[measure] for each in expected], rel=1e-9, abs=1e-14)


def test_a_part_that_carries_nearly_all_the_risk_keeps_its_digits():
    with Runner().task("") as control:
        found = PLANT._graph.importance("risk_reduction", np.array([1e-3, 1e-9, 1e-9]), control)
    assert found[0] == pytest.approx(-np.expm1(-1e-3) / 1e-18, rel=1e-8)


def test_fussell_vesely_lists_no_cut_sets():
    # In k-of-n it is the expected share of failed parts, given a failure: at 1/2 each, by symmetry.
    from scipy import stats

    vote = br.k_of_n(31, *map(str, range(60)))
    with Runner().task("") as control:
        found = vote._graph.importance("fussell_vesely", np.full(60, np.log(2)), control)
    failed = stats.binom(60, 0.5).expect(lb=30, conditional=True)
    assert found == pytest.approx(failed / 60, rel=1e-9)


def tested(failures, units):
    return br.Lifetimes([1, 2], failed=[1, 0], count=[failures, units - failures])


tested.__test__ = False


@pytest.mark.parametrize(("failures", "moments"), [(1, 0), (2, 1), (12, 2)])
def test_a_ratio_has_the_limits_and_the_moments_that_exist(failures, moments):
    from scipy import stats

    fit = br.fit_system(br.series("a"), {"a": tested(failures, 100)})
    found = fit.importance(1, measure="risk_achievement", guard=False)["a"]
    # The worth is 1 / F, and F is Beta(d, n - d), whose inverse has moments of order below d.
    places = stats.beta(failures, 100 - failures).sf(1 / np.array([found.lower, found.upper]))
    assert places == pytest.approx([0.025, 0.975], abs=4 * np.sqrt(0.025 / 4000))
    assert np.isfinite([found.mean, found.sd]).sum() == moments
    if moments == 2:
        assert found.mean == pytest.approx(99 / 11, abs=4 * found.sd / np.sqrt(4000))


def test_a_part_that_has_not_failed_may_still_be_the_one_to_blame():
    fit = br.fit_system(br.series("a", "b"), {"a": tested(5, 500), "b": tested(0, 5)})
    own, guarded = (fit.importance(1, measure="criticality", guard=g)["b"] for g in (False, True))
    assert (own.upper, guarded.median) == (0, 0)
    assert guarded.upper > 0.9


def test_ratios_before_any_failure_say_what_they_rest_on():
    fit = br.fit_system(br.series("a", "b"), {"a": tested(0, 10), "b": tested(0, 1000)})
    with pytest.warns(br.ReliabilityWarning, match="failures that have not been seen"):
        found = fit.importance(1, measure="fussell_vesely")
    assert found["a"].median > 0.9 > found["b"].median > 0
    with pytest.raises(ValueError, match="t is 1, by which the fit allows no failure"):
        fit.importance(1, measure="criticality", guard=False)
    with pytest.raises(ValueError, match="measure is 'raw'"):
        fit.importance(1, measure="raw")


def test_importance_shows_as_a_ranking():
    fit = br.fit_system(PLANT, {"motor": tested(1, 50), "a": tested(9, 20)}, types={"b": "a"})
    found = fit.importance(1, measure="criticality")
    assert [line.split()[0] for line in repr(found).splitlines()[-3:]] == ["a", "b", "motor"]
    assert pickle.loads(pickle.dumps(found)) == found


def test_past_the_evidence_either_part_may_be_to_blame():
    fit = br.fit_system(br.series("a", "b"), {"a": tested(40, 200), "b": tested(1, 200)})
    with pytest.warns(br.ReliabilityWarning, match="the evidence on 'a', 'b' ends before age 9"):
        found = fit.importance(9, measure="criticality")["b"]
    assert found.lower < found.median < 0.05 < 0.5 < found.upper
