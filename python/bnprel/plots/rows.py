"""Named things, one to a row: estimates with their limits, or amounts as bars."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from bnprel.checks import Floats
from bnprel.plots.style import label_axes, legend_above, log_ticks, name_ticks


def draw_intervals(
    ax: Axes, centres: Floats, lower: Floats, upper: Floats, label: str, span: str
) -> None:
    rows = np.arange(len(centres))
    ax.hlines(rows, lower, upper, color="C0", alpha=0.6, linewidth=2, label=span)
    ax.plot(centres, rows, "o", color="C0", markersize=5, label=label)


def label_rows(
    ax: Axes, names: Sequence[str], title: str, x: str, unit: str | None, room: float = 320
) -> None:
    """`room` is the height, in points, that all the names may take."""
    name_ticks(ax.yaxis, names, room)
    ax.set_ylim(len(names) - 0.5, -0.5)
    label_axes(ax, title, x, "", unit)
    ax.grid(visible=False, axis="y")


def plot_bars(ax: Axes, amounts: Mapping[str, float], title: str, x: str) -> None:
    bars = ax.barh(range(len(amounts)), list(amounts.values()), height=0.6, color="C0", alpha=0.7)
    ax.bar_label(bars, fmt="{:,.1f}", padding=3, fontsize="small")
    ax.margins(x=0.12)
    label_rows(ax, list(amounts), title, x, None)


def plot_ranking(
    ax: Axes, ranked: Mapping[str, Sequence[float]], x: str, legend: tuple[str, str], ratios: bool
) -> None:
    """Each entry holds a value and its two limits. What is infinite runs off the axis."""
    values = np.array(list(ranked.values()))
    edge = 1.1 * values[np.isfinite(values)].max(initial=1.0 if ratios else 0.0)
    centres, lower, upper = np.minimum(values, edge).T
    draw_intervals(ax, np.where(np.isinf(values[:, 0]), np.nan, centres), lower, upper, *legend)
    beyond = np.flatnonzero(np.isinf(values[:, 2]))
    ax.plot(upper[beyond], beyond, ">", color="C0")
    label_rows(ax, list(ranked), "", x, None)
    if ratios and edge > 20:
        ax.set_xscale("log")
        log_ticks(ax.xaxis)
    else:
        ax.locator_params(axis="x", nbins=4)
    legend_above(ax)
