"""The hazard with its band, over the posterior of the change point."""

import numpy as np
from matplotlib.axes import Axes

from bnprel.checks import Floats
from bnprel.plots.reliability import axes, draw_band
from bnprel.posterior.estimate import Estimate
from bnprel.posterior.summary import printable

_STRIP = 0.15
"""The share of the height that the change point's posterior takes, under the hazard's zero."""


def plot_hazard(
    ax: Axes | None,
    ages: Floats,
    band: Estimate,
    edges: Floats,
    density: Floats | None,
    *,
    known: float | None,
    title: str,
) -> Axes:
    """`density` is the change point's between the `edges`, of which the last ends the data."""
    ax, end = axes(ax), edges[-1]
    draw_band(ax, ages, band)
    ax.axvspan(
        end, ages[-1], color="0.5", alpha=0.2, linewidth=0, label="past the data: prior only"
    )
    # A spike at either end would flatten everything else.
    top = 1.3 * float(np.quantile(band.upper[ages <= end], 0.98)) or 1.0
    bottom = 0.0 if density is None else -_STRIP * top
    if density is not None:
        heights = bottom * (1 - 0.9 * density / density.max())
        label = "change point's posterior"
        ax.stairs(heights, edges, baseline=bottom, fill=True, color="C1", alpha=0.6, label=label)
        ax.axhline(0, color="black", linewidth=0.8)
    if known is not None:
        ax.axvline(known, color="C1", linestyle="--", label="change point")
    ax.set(xlabel="Age", ylabel="Hazard", xlim=(0, ages[-1]), ylim=(bottom, top))
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= top])
    ax.set_title(printable(title), parse_math=False)
    ax.grid(alpha=0.3)
    ax.legend(loc="upper center")
    return ax
