"""The data's own reliability curve, with no model or prior, for drawing under a fit."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from matplotlib.axes import Axes

from bnprel.checks import Flags, Floats
from bnprel.lifetimes import Lifetimes, has_intervals, risk_table
from bnprel.plots.style import FAILURES

_MOST_POINTS, _MOST_UNSPACED = 300, 80
_MOST_ROUNDS, _MOST_WORK = 20_000, 5e7
_SETTLED = 1e-7
_LEAST_STEP = 0.01
"""In units. Turnbull's iteration takes long to empty a step that belongs at zero."""


@dataclass(frozen=True)
class Steps:
    """Where the curve falls: Kaplan and Meier's, or with intervals, Turnbull's."""

    ages: Floats
    before: Floats
    after: Floats
    exact: Flags
    """Whether the fall is at that very age, and not within an interval that ends there."""

    @classmethod
    def of(cls, data: Lifetimes) -> Self:
        if has_intervals(data):
            ages, after, exact = _turnbull(data)
        else:
            ages, failures, at_risk = risk_table("data", data).columns()
            falls = failures > 0
            ages, after = ages[falls], np.cumprod(1 - failures[falls] / at_risk[falls], dtype=float)
            exact = np.ones(len(ages), dtype=bool)
        return cls(ages, np.append(1.0, after)[:-1], after, exact)

    def at(self, ages: Floats) -> Floats:
        return np.append(1.0, self.after)[np.searchsorted(self.ages, ages, side="right")]


def _turnbull(data: Lifetimes) -> tuple[Floats, Floats, Flags]:
    # Cell 2k is the k-th distinct age itself, and cell 2k + 1 the gap after it.
    ages = np.unique(np.concatenate([data.time, data.until, [np.inf]]))
    first = 2 * np.searchsorted(ages, data.time) + (data.until > data.time)
    last = 2 * np.searchsorted(ages, data.until)
    spans, rows = np.unique(first * (2 * len(ages)) + last, return_inverse=True)
    counts = np.bincount(rows, data.count)
    first, last = np.divmod(spans[counts > 0], 2 * len(ages))
    counts = counts[counts > 0]
    # Only where a start is followed by an end, with no other between, can the curve fall.
    ends = np.unique(last)
    ends = np.unique(ends[np.searchsorted(ends, first)])
    low, high = np.searchsorted(ends, first), np.searchsorted(ends, last, side="right")
    shares, units = np.full(len(ends), 1 / len(ends)), counts.sum()
    for _ in range(int(np.clip(_MOST_WORK / len(counts), 100, _MOST_ROUNDS))):
        failed = np.append(0.0, np.cumsum(shares))
        weights = counts / np.maximum(failed[high] - failed[low], 1e-16) / units
        changes = np.bincount(low, weights, len(ends) + 1) - np.bincount(
            high, weights, len(ends) + 1
        )
        shares, earlier = shares * np.cumsum(changes)[:-1], shares
        if np.abs(shares - earlier).sum() < _SETTLED:
            break
    falls = (shares * units > _LEAST_STEP) & (ages[ends // 2] < np.inf)
    working = np.append(np.cumsum(shares[::-1])[::-1][1:], 0.0)
    return ages[ends // 2][falls], working[falls], np.isin(ends, first)[falls]


def thinned(points: Floats) -> Floats:
    """Few enough columns to draw, keeping those at both ends, where a curve is least sure."""
    count = points.shape[1]
    if count <= _MOST_POINTS:
        return points
    ends = np.geomspace(1, count / 2, _MOST_POINTS // 6).astype(np.intp) - 1
    even = np.linspace(0, count - 1, _MOST_POINTS // 2).astype(np.intp)
    return points[:, np.unique(np.concatenate([ends, even, count - 1 - ends]))]


def _spaced(points: Floats, end: float) -> Floats:
    """Of many points on a falling curve, few enough to leave the fit visible between them."""
    if points.shape[1] <= _MOST_UNSPACED:
        return points
    along = points[0] / end + (1 - points[1]) / (1 - points[1, -1] or 1.0)
    return points[:, np.unique(np.floor(along * _MOST_UNSPACED / 2), return_index=True)[1]]


def draw_data(ax: Axes, data: Lifetimes, end: float) -> None:
    """Failures as circles and suspensions as ticks, on the data's own curve, up to an age."""
    steps = Steps.of(data)
    suspended = np.unique(data.time[~data.failed & (data.count > 0) & (data.time <= end)])
    if suspended.size:
        points = _spaced(np.stack([suspended, steps.at(suspended)]), end)
        ax.plot(*points, "|", color="0.25", markersize=7, mew=0.7, label="suspensions")
    points = _spaced(np.stack([steps.ages, steps.after])[:, steps.ages <= end], end)
    if points.size:
        method = "Turnbull" if has_intervals(data) else "Kaplan-Meier"
        ax.plot(*points, **FAILURES, label=f"failures ({method})")
