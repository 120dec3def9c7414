"""Beta-Stacy processes in exact fractions, straight from their definition.

A sample is a list of (age, failed) pairs, and a knot is (age, failures, units at risk).
"""

import functools
import math
from collections import Counter
from fractions import Fraction

import bnprel as br
import numpy as np
from hypothesis import strategies as st

from tests.reference import structures

samples = st.lists(st.tuples(st.integers(0, 6), st.booleans()), min_size=1, max_size=7)


def lifetimes(sample):
    return br.Lifetimes([age for age, _ in sample], failed=[failed for _, failed in sample])


def at_risk(sample, age):
    return sum(other >= age for other, _ in sample)


def knots(sample):
    ages = sorted({age for age, failed in sample if failed})
    return [(age, sample.count((age, True)), at_risk(sample, age)) for age in ages]


def power(table, order, until, after=-1):
    """E (R(until) / R(after)) ** order."""
    factors = (
        1 - Fraction(failures) / (units + j) if failures < units else Fraction(0)
        for age, failures, units in table
        if after < age <= until
        for j in range(order)
    )
    return math.prod(factors, start=Fraction(1))


def polynomial(tree, types):
    """The reliability as {powers of each type's reliability: coefficient}."""
    return _polynomial(tree, tuple(types.items()))


@functools.cache
def _polynomial(tree, pairs):
    types = dict(pairs)
    names, kinds = structures.parts(tree), sorted(set(types.values()))
    terms = Counter()
    for state in structures.working_states(tree):
        for extra in structures.subsets([name for name in names if name not in state]):
            powers = tuple(sum(types[name] == kind for name in state | extra) for kind in kinds)
            terms[powers] += (-1) ** len(extra)
    return kinds, {powers: weight for powers, weight in terms.items() if weight}


def mean(tree, types, tables, age):
    kinds, terms = polynomial(tree, types)
    return sum(
        weight
        * math.prod(power(tables[kind], k, age) for kind, k in zip(kinds, powers, strict=True))
        for powers, weight in terms.items()
    )


def covariance(tree, types, tables, early, late):
    kinds, terms = polynomial(tree, types)

    @functools.cache
    def joint(kind, j, k):
        return power(tables[kind], j + k, early) * power(tables[kind], k, late, early)

    product = sum(
        weight * other * math.prod(map(joint, kinds, first, second))
        for first, weight in terms.items()
        for second, other in terms.items()
    )
    return product - mean(tree, types, tables, early) * mean(tree, types, tables, late)


def draw(sample, ages, size, rng):
    """Curves, with one beta variable for each knot."""
    curves = np.ones((size, len(ages)))
    for age, failures, units in knots(sample):
        factor = rng.beta(units - failures, failures, (size, 1)) if failures < units else 0.0
        curves *= np.where(np.asarray(ages) >= age, factor, 1.0)
    return curves
