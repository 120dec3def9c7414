"""Each unit's score under the posterior that leaves it out, with no refitting."""

from collections.abc import Iterator

import numpy as np

from bnprel.checking import pareto
from bnprel.checking.rules import Rule
from bnprel.checking.tally import Places, from_the_start
from bnprel.checks import Floats
from bnprel.posterior.banded import BandedPosterior
from bnprel.posterior.base import Posterior
from bnprel.posterior.drawn import DrawnPosterior, HazardPosterior

_KINDS_AT_ONCE = 256
_DRAWS, _FEWEST_DRAWS, _MOST_WEIGHTS = 4000, 500, 40_000_000


def is_exact(curve: Posterior) -> bool:
    return isinstance(curve, BandedPosterior)


def _blocks(rule: Rule) -> Iterator[Places]:
    kinds = len(rule.tally.count)
    for first in range(0, kinds, _KINDS_AT_ONCE):
        yield np.arange(first, min(first + _KINDS_AT_ONCE, kinds))


def by_subtraction(curve: Posterior, rule: Rule) -> Floats:
    """A beta-Stacy posterior is a table of counts, from which a unit can simply be taken."""
    tally, (ages, failures, at_risk, *_) = rule.tally, curve._matched_process().columns()
    within = (ages <= tally.ages[-1]) & (failures > 0)
    cell, failures, at_risk = (
        np.searchsorted(tally.ages, ages[within]),
        failures[within],
        at_risk[within],
    )

    def surviving(failing: Floats, watched: Floats) -> Floats:
        hazards = np.divide(failing, watched, out=np.zeros_like(failing), where=watched > 1e-12)
        by_cell = np.ones(len(tally.ages))
        np.multiply.at(by_cell, cell, np.clip(1 - hazards, 0, 1))
        return by_cell

    whole = np.flatnonzero(failures >= 1)
    own = np.zeros(len(cell))
    own[whole[np.diff(cell[whole], append=-1) != 0]] = 1
    unwatched, survived = surviving(failures, at_risk), surviving(failures, at_risk - 1)
    failed, cells = surviving(failures - own, at_risk - 1), np.arange(len(tally.ages))

    def scores(kinds: Places) -> Floats:
        entry, start, stop = (at[kinds, None] for at in (tally.entry, tally.start, tally.stop))
        watched = np.where(cells < start, survived, failed)
        factors: Floats = np.where((entry <= cells) & (cells < stop), watched, unwatched)
        return rule.scores(from_the_start(factors.cumprod(axis=1)), kinds)

    return np.concatenate([scores(kinds) for kinds in _blocks(rule)])


def by_reweighting(
    curve: Posterior, rule: Rule, rng: "np.random.Generator"
) -> tuple[Floats, Floats]:
    """The scores, and the Pareto shape of each kind of unit's weights."""
    size = max(_FEWEST_DRAWS, min(_DRAWS, _MOST_WEIGHTS // len(rule.tally.count)))
    if isinstance(curve, DrawnPosterior):
        size = min(size, curve._draw_count)
    draws = np.asfortranarray(from_the_start(curve.sample_reliability(rule.tally.ages, size, rng)))
    scores, shapes = [], []
    for kinds in _blocks(rule):
        chances = rule.chances(draws, kinds, isinstance(curve, HazardPosterior))
        weights, shape = pareto.smoothed(1 / np.maximum(chances, 1e-290))
        scores.append(rule.scores(weights @ draws, kinds))
        shapes.append(shape)
    return np.concatenate(scores), np.concatenate(shapes)
