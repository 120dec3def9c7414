"""Named quantities, largest first, each with its limits."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 20


def plot_ranking(
    ax: "Axes", ranked: Mapping[str, Sequence[float]], label: str, ratios: bool = False
) -> "Axes":
    """Each entry holds a value and its two limits. What is infinite runs off the axis."""
    shown = dict(islice(ranked.items(), _MOST_ROWS))
    values = np.array(list(shown.values()))
    edge = 1.1 * values[np.isfinite(values)].max(initial=1.0 if ratios else 0.0)
    value, lower, upper = np.minimum(values, edge).T
    places, beyond = np.arange(len(shown)), np.isinf(values[:, 2])
    ax.hlines(places, lower, upper, color="0.45")
    ax.plot(np.where(np.isinf(values[:, 0]), np.nan, value), places, "o", color="black")
    ax.plot(upper[beyond], places[beyond], ">", color="0.45")
    ax.set_yticks(places, list(shown), parse_math=False)
    ax.set_ylim(len(shown) - 0.5, -0.5)
    more = f" (the first {len(shown)} of {len(ranked):,})" if len(ranked) > len(shown) else ""
    ax.set_xlabel(label + more)
    ax.set_xscale("log" if ratios and edge > 20 else "linear")
    ax.grid(axis="x", color="0.9")
    return ax
