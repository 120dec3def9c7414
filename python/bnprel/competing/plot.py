"""A fit of competing modes on Weibull probability paper."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from bnprel.checks import Floats
from bnprel.competing import records
from bnprel.competing.records import COUNT, ENTRY, TIME, UNTIL
from bnprel.lifetimes import Lifetimes, risk_table
from bnprel.plots.reliability import axes, draw_band
from bnprel.posterior.estimate import from_rows, summarise
from bnprel.posterior.summary import figure, printable

if TYPE_CHECKING:
    from bnprel.competing.posterior import CompetingFit

_MOST_POINTS = 500
_STYLES = ("--", ":", "-.")
_PERCENTS = np.array([1e-4, 1e-3, 0.01, 0.1, 0.3, 1, 3, 10, 30, 63.2, 90, 99, 99.99])


def plot_weibull(fit: "CompetingFit", ax: Axes | None, level: float) -> Axes:
    """Heights are cumulative hazards on a log axis, labelled with the percentage failed."""
    ax, rows = axes(ax), fit._solution.rows
    points = _data_points(rows)
    first = records.failures(rows)[:, UNTIL].min(initial=fit._reach() / 10)
    ages = np.geomspace(max(first, fit._reach() * 1e-12) / 2, 1.5 * fit._reach(), 150)
    band = from_rows(summarise(fit._cumulative_hazards(ages), level), level)
    draw_band(ax, ages, band, centre="median")
    for mode in range(len(fit.modes)) if len(fit.modes) > 1 else ():
        own = np.median(fit._under([mode])._cumulative_hazards(ages), axis=1)
        ax.plot(
            ages, own, _STYLES[mode % len(_STYLES)], label=f"\u200b{printable(fit.modes[mode])}"
        )
    if points.size:
        ax.plot(*points, "o", color="black", markersize=3.5, label="data")
    heights = np.concatenate([band.median, points[1]])
    heights = heights[(heights > 1e-7) & (heights < 20)]
    ax.set(xscale="log", yscale="log", xlim=(ages[0], ages[-1]), xlabel="Age", ylabel="Failed")
    ax.set_yticks(-np.log1p(-_PERCENTS / 100), [f"{percent:g}%" for percent in _PERCENTS])
    ax.set_yticks([], minor=True)
    ax.set(ylim=(heights.min(initial=0.1) / 2, 2 * heights.max(initial=1e-6)), title="Weibull plot")
    if ages[-1] / ages[0] < 300:
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter(lambda age, _: figure(age))
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    ax.grid(alpha=0.3)
    # The invisible prefix keeps a name that starts with an underscore in the legend.
    for text in ax.legend(loc="upper left").get_texts():
        text.set(parse_math=False, text=text.get_text().removeprefix("\u200b"))
    return ax


def _data_points(rows: Floats) -> Floats:
    """Ages, and the cumulative hazard at the middle of each Kaplan-Meier step.

    A failure within an interval is placed at the interval's middle.
    """
    failed = rows[:, UNTIL] < np.inf
    time = np.where(failed, rows[:, TIME] / 2 + rows[:, UNTIL] / 2, rows[:, TIME])
    data = Lifetimes(time, failed=failed, count=rows[:, COUNT], entry=rows[:, ENTRY])
    ages, failures, at_risk = risk_table("data", data).columns()
    ages, hazards = ages[failures > 0], failures[failures > 0] / at_risk[failures > 0]
    middles = np.cumprod(np.concatenate([[1.0], 1 - hazards]))[:-1] * (1 - hazards / 2)
    points = np.stack([ages[middles > 0], -np.log(middles[middles > 0])])
    if points.shape[1] > _MOST_POINTS:
        half = np.geomspace(1, points.shape[1] / 2, _MOST_POINTS // 2).astype(np.intp) - 1
        return points[:, np.union1d(half, points.shape[1] - 1 - half)]
    return points
