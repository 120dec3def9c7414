"""The exact posterior of a few records under known bases, by listing every placing of the lives.

The records' ages cut time into gaps and points. The chance of a placing is a product of rising
factorials, with one infinitesimal factor for each atom on a point; only the placings with the
fewest such factors count.
"""

import itertools
import math
from collections import Counter

import numpy as np

from tests.reference import structures


def _rising(start, steps):
    return math.prod(start + step for step in range(steps))


def _fits(tree, record, states):
    """`states` gives each part -1, 0 or 1 for a life before, at or after the record's age."""
    alive = {part for part, state in states.items() if state > 0}
    last = {part for part, state in states.items() if state == 0}
    if any((p in alive) == (p in record.dead) for p in states if p not in record.unknown):
        return False
    if not record.failed:
        return structures.works(tree, alive)
    decisive = last and all(structures.works(tree, alive | {part}) for part in last)
    as_told = record.cause is None or last == {record.cause}
    return bool(decisive) and as_told and not structures.works(tree, alive)


def posterior(tree, records, sets, types, bases, precisions):
    """The chance of each cause (records by sorted parts), the ages, and each type's mean
    reliability at them. `sets` are (type, after, until)."""
    parts = structures.parts(tree)
    ends = {end for _, *both in sets for end in both} - {0, math.inf}
    ages = sorted({record.time for record in records} | ends)
    point = {age: 2 * rank + 1 for rank, age in enumerate(ages)} | {0: -1, math.inf: 2 * len(ages)}
    cells = range(2 * len(ages) + 1)
    gaps = {kind: np.diff(base.cdf([0, *ages, np.inf])) for kind, base in bases.items()}
    densities = {kind: base.pdf(ages) for kind, base in bases.items()}

    # For each multiset of (type, cell): the number of placings, and their summed blame.
    totals = {(): (1, np.zeros((len(records), len(parts))))}

    def extend(options):
        grown = {}
        for (so_far, (ways, blame)), (placed, own) in itertools.product(totals.items(), options):
            key = tuple(sorted(so_far + placed))
            old = grown.get(key, (0, 0))
            grown[key] = old[0] + ways, old[1] + blame + ways * own
        return grown

    for row, record in enumerate(records):
        options = []
        for placing in itertools.product(cells, repeat=len(parts)):
            signs = np.sign(np.array(placing) - point[record.time])
            if _fits(tree, record, dict(zip(parts, signs.tolist(), strict=True))):
                blame = np.zeros((len(records), len(parts)))
                blame[row] = (signs == 0) / (signs == 0).sum() if record.failed else 0
                options.append((tuple(zip([types[p] for p in parts], placing, strict=True)), blame))
        totals = extend(options)
    for kind, after, until in sets:
        allowed = range(point[after] + (after < until), point[until] + 1)
        totals = extend([(((kind, cell),), 0) for cell in allowed])

    by_order = {}
    for placed, (ways, blame) in totals.items():
        weight, order = 1.0, 0
        for (kind, cell), count in Counter(placed).items():
            mass, precision = (densities if cell % 2 else gaps)[kind][cell // 2], precisions[kind]
            if precision == math.inf:
                weight, order = weight * mass**count, order + count * (cell % 2)
            elif cell % 2:
                weight, order = weight * precision * mass * math.factorial(count - 1), order + 1
            else:
                weight *= _rising(precision * mass, count)
        by_order.setdefault(order, []).append((placed, weight * ways, weight * blame))
    kept = by_order[min(by_order)]
    total = sum(weight for _, weight, _ in kept)
    curves = {}
    for kind, base in bases.items():
        own = [(np.array([cell for k, cell in placed if k == kind]), w) for placed, w, _ in kept]
        later = sum(w * (lives[:, None] > cells[1::2]).sum(axis=0) for lives, w in own) / total
        pull = 1 / precisions[kind]
        curves[kind] = (base.sf(ages) + pull * later) / (1 + pull * len(own[0][0]))
    return sum(blame for *_, blame in kept) / total, ages, curves
