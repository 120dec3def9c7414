"""Scores for a curve's prediction of a unit, the same for step functions and smooth curves."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from bnprel.checking.tally import (
    Places,
    Tally,
    cell_hazards,
    even_shares,
    exact_failures,
    oldest_age,
    typical,
    watching_ages,
)
from bnprel.checks import Floats
from bnprel.lifetimes import Lifetimes, has_intervals
from bnprel.posterior.summary import counted

_MOST_AGES = 400
"""Of failures, and again of other events. Up to here the grid holds every age in the data."""
_EVEN_STEPS = 100
"""Further ages, so that a smooth hazard is summed in small steps where the data are sparse."""
_WINDOW = 1e-5
"""The share of its age over which a failure's density is taken."""
_MOST_USUAL_BINS, _FAILURES_A_BIN = 20, 5


class Rule(ABC):
    """Higher is better. `kinds` are those of `tally`, and curves lie on its grid."""

    tally: Tally
    bin_of_row: Places
    """For each row of the data, the bin of its failure if it needs one, or else -1."""

    @abstractmethod
    def scores(self, curves: Floats, kinds: Places) -> Floats:
        """Given one curve for all the kinds, or else one for each."""

    @abstractmethod
    def chances(self, draws: Floats, kinds: Places, smooth: bool) -> Floats:
        """Each kind's likelihood, up to a factor, with a column for each draw of the curve.

        If the draws are not `smooth`, a failure is taken as known only to its bin.
        """


def rule_for(data: Lifetimes, bins: int | None, fleet: bool = False) -> Rule:
    """`fleet` says that the data are one group's, and that every model is a fit of groups."""
    if fleet and len(exact_failures(data)[0]) <= _MOST_AGES:
        return DensityRule(data)
    return (IntervalRule if has_intervals(data) else HazardRule)(data, _bin_ends(data, bins))


def rules_for(
    data: Mapping[str, Lifetimes], bins: int | None, fleet: bool
) -> tuple[dict[str, Rule], int]:
    """The rule for each set of lives, and the number of units in all."""
    units = sum(own.failures + own.suspensions for own in data.values())
    if units < 2:
        raise ValueError(f"the data has {counted(units, 'unit')} to score, but it takes two")
    return {name: rule_for(own, bins, fleet) for name, own in data.items()}, units


def _bin_ends(data: Lifetimes, bins: int | None) -> Floats:
    """The last failure of each bin. The bins have about equal numbers of failures."""
    ages, counts = exact_failures(data)
    passed, total = np.cumsum(counts), int(counts.sum())
    usual = min(_MOST_USUAL_BINS, math.isqrt(total), total // _FAILURES_A_BIN)
    number = max(1, min(bins or usual, total))
    least, ends, before = min(_FAILURES_A_BIN, total // number), [], 0.0
    for place in np.searchsorted(passed, total * np.arange(1, number) / number).tolist():
        if min(passed[place] - before, total - passed[place]) >= least:
            ends.append(place)
            before = passed[place]
    return np.append(ages[ends], ages[-1:])


def _at(curves: Floats, places: Places) -> Floats:
    """One value from each curve, or else many from the only one."""
    return curves[np.arange(len(curves)), places]


def _log(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(values, 0))


class HazardRule(Rule):
    """The log likelihood of a counting process, with a failure's age known only to its bin.

    A unit pays the hazard that it was exposed to, and a failure earns the log of the failures
    expected in its bin for each unit at risk. Both weigh the hazard by the units that were really
    at risk, so the true curve does best wherever in a bin units enter or are suspended.
    """

    def __init__(self, data: Lifetimes, ends: Floats) -> None:
        even = oldest_age(data) * even_shares(_EVEN_STEPS)
        ages = np.concatenate([typical(*exact_failures(data), _MOST_AGES), ends, even])
        self.tally = Tally(data, np.union1d(ages, watching_ages(data, _MOST_AGES)))
        failures = self.tally.failures
        self._at_risk = self.tally.at_risk(failures)
        # A curve that has reached 0 is taken to expect every unit to fail whenever one does.
        self._hazards = partial(cell_hazards, unreached=failures > 0)
        self._starts = np.append(0, np.searchsorted(self.tally.ages, ends[:-1]) + 1)
        self._bin = np.searchsorted(self._starts, self.tally.start, side="right") - 1
        in_bin = np.add.reduceat(np.stack([failures * self._at_risk, failures]), self._starts, 1)
        self._usual_at_risk = np.maximum(in_bin[0], 1) / np.maximum(in_bin[1], 1)
        self.bin_of_row = np.where(self.tally.failed, self._bin, -1)[self.tally.kind_of_row]

    def _bin_hazards(self, hazards: Floats) -> Floats:
        expected = np.add.reduceat(self._at_risk * hazards, self._starts, axis=1)
        return np.asarray(expected / self._usual_at_risk)

    def scores(self, curves: Floats, kinds: Places) -> Floats:
        tally, hazards = self.tally, self._hazards(curves)
        passed = np.pad(np.cumsum(hazards, axis=1), [(0, 0), (1, 0)])
        paid = _at(passed, tally.stop[kinds]) - _at(passed, tally.entry[kinds])
        earned = _log(_at(self._bin_hazards(hazards), self._bin[kinds]))
        return np.where(tally.failed[kinds], earned, 0.0) - paid

    def chances(self, draws: Floats, kinds: Places, smooth: bool) -> Floats:
        tally = self.tally
        entered, seen = draws.T[tally.entry[kinds]], draws.T[tally.start[kinds]]
        if smooth:
            last = seen - draws.T[tally.stop[kinds]]
        else:
            last = seen * self._bin_hazards(self._hazards(draws)).T[self._bin[kinds]]
        joint = np.where(tally.failed[kinds, None], last, seen)
        return np.asarray(np.divide(joint, entered, out=np.zeros_like(joint), where=entered > 0))


class DensityRule(Rule):
    """The log likelihood itself, with densities in log age so that it has no time unit.

    Only for smooth curves. A small group has too few failures to make bins that can tell shapes
    apart, or that are free of a bias which many groups would add up.
    """

    def __init__(self, data: Lifetimes) -> None:
        time = np.where(data.failed, np.maximum(data.time, _WINDOW * oldest_age(data)), data.time)
        failing = time[data.failed & (data.count > 0)]
        ages = np.concatenate([failing, failing * (1 - _WINDOW), watching_ages(data, _MOST_AGES)])
        moved = Lifetimes(time, failed=data.failed, count=data.count, entry=data.entry)
        self.tally, self.bin_of_row = Tally(moved, np.unique(ages)), np.full(len(data), -1)
        self._widths = np.diff(self.tally.ages, prepend=0.0) / self.tally.ages

    def _chances(self, at: Callable[[Places], Floats], kinds: Places) -> Floats:
        tally, failed = self.tally, self.tally.failed[kinds]
        entered, seen = at(tally.entry[kinds]), at(tally.start[kinds])
        widths = self._widths[tally.stop[kinds] - 1]
        joint = np.where(failed, (seen - at(tally.stop[kinds])) / widths, seen)
        return np.asarray(np.divide(joint, entered, out=np.zeros_like(joint), where=entered > 0))

    def scores(self, curves: Floats, kinds: Places) -> Floats:
        return _log(self._chances(partial(_at, curves), kinds))

    def chances(self, draws: Floats, kinds: Places, smooth: bool) -> Floats:
        return self._chances(lambda places: draws[:, places], kinds).T


class IntervalRule(Rule):
    """The log of the chance of what was seen. A failure of known age is known only to its bin."""

    def __init__(self, data: Lifetimes, ends: Floats) -> None:
        exact = data.failed & (data.until == data.time) & (data.count > 0)
        self.bin_of_row = np.where(exact, np.searchsorted(ends, data.time), -1)
        edges = np.append(0.0, ends)
        after = np.where(exact, edges[self.bin_of_row], data.time)
        until = np.where(exact, edges[self.bin_of_row + 1], data.until)
        binned = Lifetimes.from_intervals(after, until, count=data.count)
        self.tally = Tally(binned, np.union1d(ends, watching_ages(binned, 2 * _MOST_AGES)))

    def scores(self, curves: Floats, kinds: Places) -> Floats:
        tally = self.tally
        later = _at(curves, tally.stop[kinds]) * tally.failed[kinds]
        return _log(_at(curves, tally.start[kinds]) - later)

    def chances(self, draws: Floats, kinds: Places, smooth: bool) -> Floats:
        tally = self.tally
        later = draws.T[tally.stop[kinds]] * tally.failed[kinds, None]
        return np.asarray(draws.T[tally.start[kinds]] - later)
