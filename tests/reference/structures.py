"""Structures as nested (k, members) tuples, evaluated by listing every state."""

import functools
import itertools

import bnprel as br
import numpy as np
from hypothesis import strategies as st

BRIDGE = (1, ((2, "ad"), (2, "be"), (3, "ace"), (3, "bcd")))


def build(tree, name=None):
    needed, members = tree
    return br.k_of_n(needed, *(m if isinstance(m, str) else build(m) for m in members), name=name)


def parts(tree):
    return [tree] if isinstance(tree, str) else sorted({p for m in tree[1] for p in parts(m)})


def works(tree, working):
    if isinstance(tree, str):
        return tree in working
    return sum(works(member, working) for member in tree[1]) >= tree[0]


def subsets(names):
    return [frozenset(c) for n in range(len(names) + 1) for c in itertools.combinations(names, n)]


def working_states(tree):
    return [state for state in subsets(parts(tree)) if works(tree, state)]


def reliability(tree, chances):
    names = parts(tree)
    return sum(
        np.prod([chances[p] if p in state else 1 - chances[p] for p in names], axis=0)
        for state in working_states(tree)
    )


def minimal(sets):
    return {one for one in sets if not any(other < one for other in sets)}


def minimal_cuts(tree):
    names = frozenset(parts(tree))
    return minimal([dead for dead in subsets(names) if not works(tree, names - dead)])


@functools.cache
def trees(names):
    def gate(members):
        lists = st.lists(members, min_size=1, max_size=4).map(tuple)
        # Each length divides twelve, so no number needed is favoured.
        return st.tuples(st.integers(0, 11), lists).map(lambda g: (1 + g[0] % len(g[1]), g[1]))

    return gate(st.recursive(st.sampled_from(names), gate, max_leaves=5))
