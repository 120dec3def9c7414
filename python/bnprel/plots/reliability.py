"""The reliability curve with its band, over the data."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from bnprel.plots.data import draw_data
from bnprel.plots.style import axes, draw_band, label_axes, legend

if TYPE_CHECKING:
    from bnprel.posterior.base import Posterior

_COARSE_AGES = 70
_CLOSE_UP = 0.6
"""A band that stays above this fills the axes, in place of the whole range from 0 to 1."""


def draw_reliability(
    fit: "Posterior", ax: Axes, level: float, guard: bool, *, coarse: bool = False
) -> None:
    """A small picture may be `coarse`: it needs few of the ages on a smooth curve."""
    ages, steps = fit._plot_ages()
    if coarse and not steps:
        ages = ages[np.unique(np.linspace(0, len(ages) - 1, _COARSE_AGES).astype(np.intp))]
    band = fit.reliability(ages, level=level, guard=guard)
    draw_band(ax, ages, band, steps=steps)
    if (data := fit._observed()) is not None:
        draw_data(ax, data, ages[-1])
    ax.margins(x=0.01)
    lowest = ax.dataLim.ymin
    bottom = 1 - 1.1 * (1 - lowest) if _CLOSE_UP < lowest < 1 - 1e-9 else 0.0
    ax.set_ylim(bottom - 0.02 * (1 - bottom), 1 + 0.03 * (1 - bottom))
    ax.yaxis.set_major_formatter("{x:.10g}")


def plot_reliability(
    fit: "Posterior", ax: Axes | None, level: float, guard: bool, unit: str | None
) -> Axes:
    ax = axes(ax)
    draw_reliability(fit, ax, level, guard)
    title = fit._describe().title
    title = title if title.startswith("Reliability") else f"Reliability: {title.lower()}"
    label_axes(ax, title, "Age", "Reliability", unit)
    legend(ax, loc="best")
    return ax
