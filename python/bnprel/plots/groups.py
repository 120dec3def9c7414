"""The groups' MTBFs as a forest, and their similarity as a grid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter

from bnprel.checks import Floats
from bnprel.plots.reliability import axes
from bnprel.posterior.estimate import Estimate
from bnprel.posterior.summary import printable

_LONGEST_LABEL = 30


def _ticks(names: Sequence[str]) -> dict[str, Any]:
    labels = [printable(name) for name in names]
    return {
        "ticks": range(len(names)),
        "labels": [
            n if len(n) <= _LONGEST_LABEL else f"{n[: _LONGEST_LABEL - 1]}…" for n in labels
        ],
        "parse_math": False,
        "fontsize": min(10, 260 / len(names)),
    }


def plot_forest(
    ax: Axes | None,
    names: Sequence[str],
    shown: Sequence[int],
    mtbf: Estimate,
    alone: Floats,
    remark: str,
) -> Axes:
    ax, rows = axes(ax), np.arange(len(shown))
    median, lower, upper, own = (
        x[list(shown)] for x in (mtbf.median, mtbf.lower, mtbf.upper, alone)
    )
    finite = np.concatenate([x[x < np.inf] for x in (lower, upper, own)])
    edge, endless = 1.2 * finite.max(initial=1e-300), own == np.inf
    median, lower, upper, own = np.minimum([median, lower, upper, own], edge)
    ax.hlines(rows, own, median, color="0.6", linestyle=":", linewidth=1)
    ax.hlines(rows, lower, upper, color="C0", alpha=0.6, label=f"{mtbf.level * 100:g}% limits")
    ax.plot(median, rows, "o", color="C0", markersize=5, label="pooled median")
    for chosen, marker, label in [(~endless, "o", "own data alone"), (endless, ">", "no failures")]:
        if chosen.any():
            ax.plot(own[chosen], rows[chosen], marker, color="0.3", mfc="none", ms=5, label=label)
    ax.set(xscale="log", xlabel="MTBF", ylim=(len(rows) - 0.5, -0.5))
    ax.xaxis.set_major_formatter(LogFormatter())
    ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    ax.set_yticks(**_ticks([names[group] for group in shown]))
    ax.set_title(f"MTBF of each group{remark}")
    ax.grid(axis="x", which="both", alpha=0.2)
    ax.legend(loc="best", fontsize="small")
    return ax


def plot_similarity(ax: Axes | None, names: Sequence[str], similarity: Floats, remark: str) -> Axes:
    ax = axes(ax)
    image = ax.imshow(similarity, vmin=0, vmax=1, cmap="Blues", interpolation="nearest")
    ax.set_xticks(**_ticks(names), rotation=90)
    ax.set_yticks(**_ticks(names))
    ax.set_title(f"Similarity{remark}")
    ax.figure.colorbar(image, ax=ax, label="Probability of the same MTBF")
    return ax
