"""The hazard with its band, over the posterior of the change point."""

import numpy as np
from matplotlib.axes import Axes

from bnprel.checks import Flags, Floats
from bnprel.plots.style import axes, draw_band, label_axes, legend, log_ticks
from bnprel.posterior.estimate import Estimate
from bnprel.posterior.summary import per, with_unit

_STRIP = 0.14
"""The share of the height that the change point's posterior takes, under the hazard."""
_WIDEST_LINEAR = 6.0
"""A hazard that varies by more than this factor gets a log axis, or a spike would flatten it."""
_WIDEST_LOG = 1e5


def plot_hazard(
    ax: Axes | None,
    ages: Floats,
    band: Estimate,
    edges: Floats,
    density: Floats | None,
    *,
    known: float | None,
    title: str,
    unit: str | None,
) -> Axes:
    """`density` is the change point's between the `edges`, of which the last ends the data."""
    ax, end = axes(ax), edges[-1]
    draw_band(ax, ages, band)
    past = "past the data: prior only"
    ax.axvspan(end, ages[-1], fc="none", ec="0.6", hatch="///", linewidth=0, label=past)
    _frame(ax, band, ages <= end, 0.0 if density is None else _STRIP)
    if density is not None:
        ax.stairs(
            0.9 * _STRIP * density / density.max(),
            edges,
            fill=True,
            color="0.45",
            transform=ax.get_xaxis_transform(),
            label="change point's posterior",
        )
    if known is not None:
        ax.axvline(known, color="black", linestyle="--", linewidth=1, label="change point")
    ax.set_xlim(0, ages[-1])
    label_axes(ax, title, "Age", with_unit("Hazard", per(unit)), unit)
    legend(ax, loc="upper center")
    return ax


def _frame(ax: Axes, band: Estimate, watched: Flags, strip: float) -> None:
    """Fit the vertical axis to the watched ages, leaving the share `strip` free below."""
    mean, lower, upper = (np.nan_to_num(x[watched]) for x in (band.mean, band.lower, band.upper))
    least, top = mean[mean > 0].min(initial=np.inf), max(np.quantile(upper, 0.99), mean.max())
    if mean.max() > _WIDEST_LINEAR * least:
        top *= 1.5
        floor = max(lower.min(), least / 30, top / _WIDEST_LOG) / 1.2
        ax.set(yscale="log", ylim=(floor / (top / floor) ** (strip / (1 - strip)), top))
        log_ticks(ax.yaxis)
        ax.set_yticks([], minor=True)
    else:
        # The legend stands above a curve that may be level.
        floor, top = 0.0, 1.4 * top or 1.0
        ax.set_ylim(-top * strip / (1 - strip), top)
    ax.set_yticks([tick for tick in ax.get_yticks() if floor <= tick <= top])
