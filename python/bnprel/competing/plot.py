"""A fit of competing modes on Weibull probability paper."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from bnprel.checks import Floats
from bnprel.competing import records
from bnprel.competing.records import UNTIL
from bnprel.plots.data import Steps, thinned
from bnprel.plots.style import DASHES, FAILURES, axes, draw_band, label_axes, legend, log_ticks
from bnprel.posterior.estimate import from_rows, summarise

if TYPE_CHECKING:
    from bnprel.competing.posterior import CompetingFit

_PERCENTS = np.array([1e-4, 1e-3, 0.01, 0.1, 0.3, 1, 3, 10, 30, 63.2, 90, 99, 99.99])


def plot_weibull(fit: "CompetingFit", ax: Axes | None, level: float, unit: str | None) -> Axes:
    """Heights are cumulative hazards on a log axis, labelled with the percentage failed."""
    ax, rows = axes(ax), fit._solution.rows
    points = _data_points(rows)
    first = records.failures(rows)[:, UNTIL].min(initial=fit._reach() / 10)
    ages = np.geomspace(max(first, fit._reach() * 1e-12) / 2, 1.5 * fit._reach(), 150)
    band = from_rows(summarise(fit._cumulative_hazards(ages), level), level)
    draw_band(ax, ages, band, centre="median")
    names = {}
    for mode in range(len(fit.modes)) if len(fit.modes) > 1 else ():
        own = np.median(fit._under([mode])._cumulative_hazards(ages), axis=1)
        ax.plot(ages, own, linestyle=DASHES[1 + mode % (len(DASHES) - 1)], linewidth=1.2)
        names[ax.lines[-1]] = fit.modes[mode]
    if points.size:
        ax.plot(*points, **FAILURES, label="data")
    heights = np.concatenate([band.median, points[1]])
    heights = heights[(heights > 1e-7) & (heights < 20)]
    ax.set(xscale="log", yscale="log", xlim=(ages[0], ages[-1]))
    ax.set_yticks(-np.log1p(-_PERCENTS / 100), [f"{percent:g}%" for percent in _PERCENTS])
    ax.set_yticks([], minor=True)
    ax.set(ylim=(heights.min(initial=0.1) / 2, 2 * heights.max(initial=1e-6)))
    log_ticks(ax.xaxis)
    label_axes(ax, "Weibull plot", "Age", "Failed", unit)
    legend(ax, names, loc="upper left")
    return ax


def _data_points(rows: Floats) -> Floats:
    """Ages, and the cumulative hazard at the middle of each step of the data's own curve.

    Within an interval the curve is unknown, so such a step is placed at its end.
    """
    steps = Steps.of(records.lifetimes(rows))
    heights = np.where(steps.exact, (steps.before + steps.after) / 2, steps.after)
    return thinned(np.stack([steps.ages[heights > 0], -np.log(heights[heights > 0])]))
