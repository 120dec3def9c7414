"""The failures of replacements, by convolving each draw's life distribution on a lattice."""

import numpy as np

from bnprel.checks import Floats
from bnprel.decide.fleet import Cohorts
from bnprel.decide.steps import Steps

_MOST_LIVES = 32
"""The longest period that is followed, in median lives."""
_POINTS_A_LIFE = 8
_FEWEST_POINTS = 63
_TIMED_COHORTS = 8
_MOST_GENERATIONS = 400
_NEGLIGIBLE = 1e-5
"""The share of the first failures below which later generations are dropped."""


def further_chances(steps: Steps, totals: Floats, fleet: Cohorts, first: Floats) -> list[Floats]:
    """For k = 1, 2, ..., each draw's chance that a first failure is followed by k or more.

    `totals` are running hazards, and `first` each cohort's expected first failures in each draw.
    """
    from scipy import fft

    period = float((fleet.ends - fleet.starts).max())
    points = _points(steps, totals, period)
    edges = period * np.clip((np.arange(points + 2) - 0.5) / points, 0, 1)
    size = fft.next_fast_len(2 * points + 1, real=True)
    # Single precision is twice as fast, and far finer than the lattice.
    life, timing = (
        np.ascontiguousarray(masses.T, dtype=np.float32)
        for masses in (
            np.diff(-np.expm1(-steps.at(totals, edges)), axis=0),
            _first_timing(steps, totals, fleet, first, edges),
        )
    )
    spectra = fft.rfft(life, size)
    chances: list[Floats] = []
    going = np.arange(len(timing))
    while going.size:
        if len(chances) == _MOST_GENERATIONS:
            raise _too_long(period)
        timing = fft.irfft(fft.rfft(timing, size) * spectra, size)[:, : points + 1]
        # Half of what rounds to the period's end lies beyond it.
        timing[:, -1] /= 2
        chances.append(np.zeros(totals.shape[1]))
        chances[-1][going] = np.clip(timing.sum(axis=1), 0, 1)
        still = chances[-1][going] > _NEGLIGIBLE
        going, timing, spectra = going[still], timing[still], spectra[still]
    return chances


def _points(steps: Steps, totals: Floats, period: float) -> int:
    working = np.exp(-totals).mean(axis=1)
    median = np.append(steps.ages[working <= 0.5], np.inf)[0]
    if period > _MOST_LIVES * median:
        raise _too_long(period)
    return max(_FEWEST_POINTS, int(_POINTS_A_LIFE * period / median))


def _too_long(period: float) -> ValueError:
    return ValueError(
        f"a period of {period:g} may hold more than about {_MOST_LIVES} lives, which is too many "
        "replacements to follow. Forecast a shorter one; in the long run each place has one "
        "failure for each mean life"
    )


def _first_timing(
    steps: Steps, totals: Floats, fleet: Cohorts, first: Floats, edges: Floats
) -> Floats:
    """When the first failures fall, with every cohort's period set to end together.

    Of many cohorts, a few that share the failures equally stand for their neighbours.
    """
    so_far = np.cumsum(first.mean(axis=1))
    timed = np.arange(len(so_far))
    if len(timed) > _TIMED_COHORTS:
        marks = so_far[-1] * np.arange(2 * _TIMED_COHORTS) / (2 * _TIMED_COHORTS)
        places = np.minimum(np.searchsorted(so_far, marks, side="right"), len(so_far) - 1)
        heads, kept = np.unique(places[::2], return_index=True)
        timed, first = places[1::2][kept], np.add.reduceat(first, heads, axis=0)
    failed = np.zeros((len(edges), totals.shape[1]))
    for cohort, weights in zip(timed, first, strict=True):
        start, end = fleet.starts[cohort], fleet.ends[cohort]
        ages = np.maximum(end - (edges[-1] - edges), start)
        ages[0] = start
        own = steps.at(totals, ages)
        np.expm1(np.subtract(own[0].copy(), own, out=own), out=own)
        # In a draw where it has no failures, those of its neighbours fall evenly.
        own[:, own[-1] > -1e-200] = (start - ages[:, None]) / (end - start)
        own *= weights / own[-1]
        failed += own
    return np.asarray(np.diff(failed, axis=0) / np.maximum(failed[-1], 1e-300))
