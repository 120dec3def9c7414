"""Units split into those that a model is fitted to, and those that it must predict."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from bnprel.checking.rules import Rule
from bnprel.checks import Floats
from bnprel.lifetimes import Lifetimes, has_intervals

_TRIES = 100


@dataclass(frozen=True)
class Fold:
    """By name: the units left out of each row, and the units whose score that gives."""

    left_out: dict[str, Floats]
    scored: dict[str, Floats]

    def training(self, data: Mapping[str, Lifetimes]) -> dict[str, Lifetimes]:
        return {
            name: _without(own, self.left_out[name]) if name in self.left_out else own
            for name, own in data.items()
        }


def _without(data: Lifetimes, left_out: Floats) -> Lifetimes:
    count = data.count - left_out
    kept = count > 0
    if has_intervals(data):
        return Lifetimes.from_intervals(data.time[kept], data.until[kept], count=count[kept])
    return Lifetimes(
        data.time[kept], failed=data.failed[kept], count=count[kept], entry=data.entry[kept]
    )


def one_by_one(data: Mapping[str, Lifetimes]) -> Iterator[Fold]:
    """The units of one row are alike, so one fit serves them all."""
    for name, own in data.items():
        for row in np.flatnonzero(own.count):
            chosen = (np.arange(len(own)) == row).astype(np.float64)
            yield Fold({name: chosen}, {name: chosen * own.count})


def at_random(
    data: Mapping[str, Lifetimes], rules: Mapping[str, Rule], folds: int, rng: "np.random.Generator"
) -> Iterator[Fold]:
    """Not stratified: with its share of each bin in each fold, a step function is never wrong."""
    splits = {name: _split(own, rules[name], folds, rng) for name, own in data.items()}
    for fold in range(folds):
        units = {name: split[:, fold].astype(np.float64) for name, split in splits.items()}
        yield Fold(units, units)


def _split(data: Lifetimes, rule: Rule, folds: int, rng: "np.random.Generator") -> Floats:
    """Each row's units by fold. Where it can be helped, no fold takes all of a bin's failures."""
    counts, binned = data.count.astype(np.int64), rule.bin_of_row >= 0
    for _ in range(_TRIES):
        if counts.max() > 1:
            split = rng.multinomial(counts, np.full(folds, 1 / folds))
        else:
            split = np.zeros((len(data), folds), dtype=np.int8)
            split[np.arange(len(data)), rng.permutation(len(data)) % folds] = counts
            # Or else the first folds would hold all of every small group.
            split = np.roll(split, rng.integers(folds), axis=1)
        by_bin = np.zeros((rule.bin_of_row.max() + 1, folds))
        np.add.at(by_bin, rule.bin_of_row[binned], split[binned])
        totals = by_bin.sum(axis=1)
        if ((by_bin.max(axis=1) < totals) | (totals < 2)).all():
            break
    return np.asarray(split)
