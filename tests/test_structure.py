import pickle

import bnprel as br
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.reference import structures


@given(structures.trees("abcdef"), st.integers(0, 1000))
def test_any_structure_agrees_with_listing_its_states(tree, seed):
    block, names = structures.build(tree), structures.parts(tree)
    chances = dict(zip(names, np.random.default_rng(seed).random((len(names), 3)), strict=True))
    expected = structures.reliability(tree, chances)
    assert sorted(block.components) == names
    assert set(block.minimal_paths()) == structures.minimal(structures.working_states(tree))
    assert set(block.minimal_cuts()) == structures.minimal_cuts(tree)
    rebuilt = br.from_paths(block.minimal_paths()), br.from_cuts(block.minimal_cuts())
    for same in (block, pickle.loads(pickle.dumps(block)), *rebuilt):
        found = same.reliability({name: chances[name] for name in same.components})
        np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_a_large_vote_is_binomial():
    names = [f"cell {i}" for i in range(200)]
    found = br.k_of_n(120, *names).reliability(dict.fromkeys(names, 0.55))
    assert found == pytest.approx(stats.binom.sf(119, 200, 0.55), rel=1e-12)


def test_a_scalar_question_gets_a_scalar_and_arrays_broadcast():
    plant = br.series("motor", br.parallel("a", "b", name="pumps"), name="plant")
    assert isinstance(plant.reliability({"motor": 0.99, "a": 0.9, "b": 0.9}), float)
    found = plant.reliability({"motor": [[1], [0.5]], "a": [0, 0.5, 1], "b": 0})
    assert found.tolist() == [[0, 0.5, 1], [0, 0.25, 0.5]]
    assert (plant.name, br.series("a").name) == ("plant", "system")
    assert repr(plant) == "series('motor', parallel('a', 'b', name='pumps'), name='plant')"


def test_the_deepest_structure_works_and_one_deeper_is_refused():
    block, expected = br.series("p0"), 0.5
    for level in range(1, 500):
        block = (br.series if level % 2 else br.parallel)(block, f"p{level}")
        expected = expected / 2 if level % 2 else 1 - (1 - expected) / 2
    copy = pickle.loads(pickle.dumps(block))
    assert copy.reliability(dict.fromkeys(block.components, 0.5)) == pytest.approx(expected)
    fit = br.fit_system(block, {name: [1, 2] for name in block.components})
    assert fit.reliability(1).mean == pytest.approx(expected)
    with pytest.raises(ValueError, match="more than 500 deep"):
        br.series(block, "one more")


def test_a_block_used_twice_at_every_level_is_not_expanded():
    block = br.parallel("a", "b")
    for _ in range(100):
        block = br.series(block, block)
    assert block.reliability({"a": 0.5, "b": 0.5}) == 0.75


def test_structures_past_a_limit_are_refused():
    with pytest.raises(ValueError, match="more than 20,000 parts"):
        br.series(*map(str, range(20_001)))
    with pytest.raises(ValueError, match="can be listed"):
        br.k_of_n(50, *map(str, range(100))).minimal_cuts()
    rng = np.random.default_rng(0)
    tangle = br.from_paths(
        [[str(p) for p in rng.choice(200, 6, replace=False)] for _ in range(200)]
    )
    with pytest.raises(ValueError, match="too tangled"):
        tangle.reliability(dict.fromkeys(tangle.components, 0.5))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: br.series(), ValueError, "at least one part"),
        (lambda: br.series(["a", "b"]), TypeError, "unpack a list"),
        (lambda: br.series("a", " "), ValueError, "blank"),
        (lambda: br.series("a", name=3), TypeError, "a name"),
        (lambda: br.k_of_n(3, "a", "b"), ValueError, "k is 3"),
        (lambda: br.k_of_n(0, "a", "b"), ValueError, "k is 0"),
        (lambda: br.k_of_n(1.5, "a", "b"), TypeError, "whole number"),
        (lambda: br.from_paths(["ab"]), TypeError, r"paths\[0\] must be a list"),
        (lambda: br.from_cuts([["a"], []]), ValueError, r"cuts\[1\] is empty"),
        (lambda: br.series("a", br.parallel("b", name="a")), ValueError, "two different things"),
        (lambda: br.series("system").components, ValueError, "unnamed root"),
        (lambda: br.series("pump").reliability({"pmup": 1}), ValueError, "mean 'pump'"),
        (lambda: br.series("a", "b").reliability({"a": 1}), ValueError, "no reliability for 'b'"),
        (lambda: br.series("a").reliability({"a": 1.2}), ValueError, r"parts\['a'\] is 1.2"),
        (lambda: br.series("a").reliability({"a": np.nan}), ValueError, "is nan"),
    ],
)
def test_bad_structures_are_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()
