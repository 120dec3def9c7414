"""The groups' MTBFs as a forest, and their similarity as a grid."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from bnprel.checks import Floats
from bnprel.plots.rows import draw_intervals, label_rows
from bnprel.plots.style import axes, legend_above, log_ticks, name_ticks
from bnprel.posterior.estimate import Estimate
from bnprel.posterior.summary import limits

_GRID_POINTS = 190


def plot_forest(
    ax: Axes | None,
    names: Sequence[str],
    shown: Sequence[int],
    mtbf: Estimate,
    alone: Floats,
    remark: str,
    unit: str | None,
) -> Axes:
    ax, rows = axes(ax), np.arange(len(shown))
    median, lower, upper, own = (
        x[list(shown)] for x in (mtbf.median, mtbf.lower, mtbf.upper, alone)
    )
    finite = np.concatenate([x[x < np.inf] for x in (lower, upper, own)])
    edge, endless = 1.2 * finite.max(initial=1e-300), own == np.inf
    median, lower, upper, own = np.minimum([median, lower, upper, own], edge)
    ax.hlines(rows, own, median, color="0.4", linestyle=":", linewidth=1)
    draw_intervals(ax, median, lower, upper, "pooled median", limits(mtbf.level))
    for chosen, marker, label in [(~endless, "D", "own data alone"), (endless, ">", "no failures")]:
        if chosen.any():
            ax.plot(own[chosen], rows[chosen], marker, color="black", mfc="none", ms=5, label=label)
    ax.set_xscale("log")
    log_ticks(ax.xaxis)
    label_rows(ax, [names[group] for group in shown], f"MTBF of each group{remark}", "MTBF", unit)
    legend_above(ax)
    return ax


def plot_similarity(ax: Axes | None, names: Sequence[str], similarity: Floats, remark: str) -> Axes:
    ax = axes(ax)
    image = ax.imshow(similarity, vmin=0, vmax=1, cmap="Blues", interpolation="none")
    name_ticks(ax.xaxis, names, _GRID_POINTS)
    name_ticks(ax.yaxis, names, _GRID_POINTS)
    ax.tick_params(axis="x", labelrotation=90)
    ax.set_title(f"Similarity\n{remark.strip()}".strip())
    ax.figure.colorbar(
        image, cax=ax.inset_axes((1.04, 0, 0.04, 1)), label="Probability of the same MTBF"
    )
    return ax
