"""The data in the envelope of its replicates."""

import numpy as np
from matplotlib.axes import Axes

from bnprel.checking.findings import Envelope
from bnprel.plots.rows import label_rows
from bnprel.plots.style import axes, label_axes, legend, legend_above
from bnprel.posterior.summary import share


def _label(envelope: Envelope) -> str:
    return f"{share(envelope.drawn.level)} of replicates"


def plot_envelope(ax: Axes | None, envelope: Envelope, name: str | None, unit: str | None) -> Axes:
    assert envelope.ages is not None
    ax, drawn, ages = axes(ax), envelope.drawn, np.append(0.0, envelope.ages)
    real, median, lower, upper = (
        np.append(1.0, curve) for curve in (envelope.real, drawn.median, drawn.lower, drawn.upper)
    )
    (line,) = ax.plot(ages, median, linewidth=1, label="median of replicates")
    colour, label = line.get_color(), _label(envelope)
    ax.fill_between(ages, lower, upper, color=colour, alpha=0.2, linewidth=0, label=label)
    ax.plot(ages, real, color="black", label="data")
    ax.margins(x=0)
    title = "Data and replicates" + (f": {name}" if name else "")
    label_axes(ax, title, "Age", "Fraction working (Kaplan-Meier)", unit)
    legend(ax, loc="best")
    return ax


def plot_counts(ax: Axes | None, envelopes: dict[str, Envelope], groups: int) -> Axes:
    """The groups are given worst first, and there are `groups` of them in all."""
    ax, shown, rows = axes(ax), list(envelopes.values()), np.arange(len(envelopes))
    lower, upper = [each.drawn.lower for each in shown], [each.drawn.upper for each in shown]
    width = min(8.0, 160 / len(shown))
    ax.hlines(rows, lower, upper, linewidth=width, alpha=0.3, label=_label(shown[0]))
    ax.plot([each.real for each in shown], rows, "o", color="black", markersize=4, label="data")
    remark = f": the worst {len(shown)} of {groups:,}" if groups > len(shown) else ""
    label_rows(ax, list(envelopes), f"Data and replicates{remark}", "Failures", None, room=240)
    ax.locator_params(axis="x", integer=True)
    legend_above(ax)
    return ax
