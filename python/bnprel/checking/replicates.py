"""Data sets drawn from a fit, watched in the way that the real one was."""

from dataclasses import dataclass

import numpy as np

from bnprel.checking.tally import (
    OFF_ROUND,
    Tally,
    cell_hazards,
    even_shares,
    exact_failures,
    from_the_start,
    oldest_age,
    typical,
    watching_ages,
)
from bnprel.checks import Flags, Floats
from bnprel.lifetimes import Lifetimes
from bnprel.posterior.base import Posterior

_WATCHING_AGES, _EVEN_STEPS, _CANDIDATES = 96, 40, 200
_FEWEST_ROUNDED_AGES = 5


@dataclass(frozen=True)
class History:
    """A row for each draw of the curve, and a column for each cell."""

    at_risk: Floats
    failures: Floats

    def product_limit(self) -> Floats:
        return np.asarray(np.cumprod(1 - self.failures / np.maximum(self.at_risk, 1), axis=1))


@dataclass(frozen=True)
class Replicates:
    ages: Floats
    may_cut: Flags
    """The ages at which a stretch of cells may end."""
    hazards: Floats
    expected: Floats
    """The failures that each draw expects, before any are seen."""
    real: History
    drawn: History


def replicate(
    curve: Posterior, data: Lifetimes, size: int, curve_seed: int, rng: "np.random.Generator"
) -> Replicates:
    """Units enter when real ones did, and are withdrawn at the rate that real ones were."""
    cuts = _cuts(curve, data)
    tally = Tally(data, np.union1d(cuts, watching_ages(data, _WATCHING_AGES)))
    curves = from_the_start(curve.sample_reliability(tally.ages, size, curve_seed))
    hazards, failures = cell_hazards(curves), _placed_failures(tally, curves, rng)
    real = History(tally.at_risk(failures), failures)
    withdrawn = tally.leaving / np.maximum(real.at_risk + tally.leaving, 1)

    at_risk, failing, expected = np.empty((3, len(tally.ages), size))
    working, mean_working = np.zeros(size, dtype=np.int64), np.zeros(size)
    by_cell = zip(tally.entering.astype(np.int64), withdrawn.T, hazards.T.copy(), strict=True)
    for cell, (entering, leaves, hazard) in enumerate(by_cell):
        working += entering
        if leaves.any():
            working -= rng.binomial(working, leaves)
        failed = rng.binomial(working, hazard)
        at_risk[cell], failing[cell] = working, failed
        working -= failed
        mean_working = (mean_working + entering) * (1 - leaves)
        expected[cell] = mean_working * hazard
        mean_working -= expected[cell]
    drawn = History(at_risk.T, failing.T)
    return Replicates(tally.ages, np.isin(tally.ages, cuts), hazards, expected.T, real, drawn)


def _cuts(curve: Posterior, data: Lifetimes) -> Floats:
    """Ages that do not follow the real failures, which would set those apart from replicates."""
    last = oldest_age(data)
    stopped = (~data.failed & (data.time == last) & (data.count > 0)).any()
    end = last if stopped else min(2 * last, np.finfo(float).max)
    ages, counts = exact_failures(data)
    if _FEWEST_ROUNDED_AGES <= len(ages) <= counts.sum() / 2:
        # So many ties mean rounded ages, of which nothing finer than the rounding can be asked.
        gaps = np.diff(ages)
        between = np.concatenate(
            [[ages[0] - gaps[0] / 2], ages[1:] - gaps / 2, [ages[-1] + gaps[-1] / 2]]
        )
        weights = np.append(counts, 1.0) * ((between > 0) & (between < end))
        return np.append(typical(between, weights, 2 * _EVEN_STEPS), end)
    even = even_shares(_EVEN_STEPS)
    first = max(min([*ages[ages > 0][:1], last]) * OFF_ROUND / end, 1e-300)
    shares = np.union1d(np.geomspace(first, 1, _CANDIDATES), even_shares(_CANDIDATES))
    failed = np.maximum.accumulate(curve.cdf(end * shares))
    chosen = shares[np.searchsorted(failed, even * failed[-1])]
    return np.unique(end * np.concatenate([chosen, even, [1.0]]))


def _placed_failures(tally: Tally, curves: Floats, rng: "np.random.Generator") -> Floats:
    """The real failures by cell. Each draw of the curve places those known only to an interval."""
    failures = np.tile(tally.failures, (len(curves), 1))
    vague = tally.stop > tally.start + 1
    for stop in np.unique(tally.stop[vague]).tolist():
        own = vague & (tally.stop == stop)
        arriving = np.bincount(tally.start[own], tally.count[own], stop).astype(np.int64)
        first, waiting = tally.start[own].min(), np.zeros(len(curves), dtype=np.int64)
        chances = cell_hazards(curves[:, first : stop + 1] - curves[:, stop, None])
        for cell, chance in enumerate(chances.T, first):
            waiting += arriving[cell]
            placed = rng.binomial(waiting, chance)
            failures[:, cell] += placed
            waiting -= placed
    return failures
