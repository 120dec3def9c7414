"""What the plots share. Lines differ by dashes and points by shape, so that grey loses nothing."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager, rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from bnprel import checks
from bnprel.checks import Floats
from bnprel.posterior.estimate import Estimate
from bnprel.posterior.summary import figure, limits, printable, shortened, with_unit

DASHES: list[Any] = ["-", "--", ":", "-.", (0, (8, 2)), (0, (5, 1.5, 1, 1.5, 1, 1.5)), (0, (1, 3))]
FAILURES: dict[str, Any] = {
    "linestyle": "none",
    "marker": "o",
    "markersize": 3.5,
    "markerfacecolor": "white",
    "markeredgewidth": 0.8,
    "color": "black",
}
_LONGEST_LABEL, _LONGEST_TITLE = 26, 56
_BAND = "band"


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise checks.wrong_type("ax", "matplotlib axes", ax)
    return ax


def draw_band(
    ax: Axes, ages: Floats, band: Estimate, *, centre: str = "mean", steps: bool = False
) -> None:
    """The field that `centre` names as a line, with the limits shaded in its colour."""
    earlier = sum(shading.get_gid() == _BAND for shading in ax.collections)
    (line,) = ax.plot(
        ages,
        getattr(band, centre),
        drawstyle="steps-post" if steps else "default",
        linestyle=DASHES[earlier % len(DASHES)],
        label=centre,
    )
    ax.fill_between(
        ages,
        band.lower,
        band.upper,
        step="post" if steps else None,
        color=line.get_color(),
        alpha=0.22,
        linewidth=0,
        label=limits(band.level),
        gid=_BAND,
    )


def as_text(label: Text) -> None:
    """Show a user's words as they are: never as mathematics, and in a font that has them."""
    label.set_parse_math(False)
    label.set_usetex(False)
    if not label.get_text().isascii() and rcParams["svg.fonttype"] != "none":
        own = str(font_manager.findfont(label.get_fontproperties()))
        missing = sorted(set(label.get_text()) - _characters(own))
        others = dict.fromkeys(filter(None, map(_font_with, missing)))
        label.set_fontfamily([*label.get_fontfamily(), *others])


@cache
def _characters(font: str) -> frozenset[str]:
    return frozenset(map(chr, FT2Font(font).get_charmap()))


@cache
def _font_with(character: str) -> str | None:
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.fname):
        if font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name:
            try:
                if FT2Font(font.fname).get_char_index(ord(character)):
                    return font.name
            except (OSError, RuntimeError):
                continue  # Matplotlib's list outlives the fonts that are in it.
    return None


def label_axes(ax: Axes, title: str, x: str, y: str, unit: str | None) -> None:
    """`unit` is that of `x`."""
    as_text(ax.set_title(shortened(title, _LONGEST_TITLE)))
    as_text(ax.set_xlabel(printable(with_unit(x, unit))))
    as_text(ax.set_ylabel(printable(y)))
    ax.grid(alpha=0.3)


def name_ticks(axis: Axis, names: Sequence[str], room: float) -> None:
    """The lettering shrinks so that the names take no more than `room` points in all."""
    labels = [shortened(name, _LONGEST_LABEL) for name in names]
    if len(set(labels)) < len(set(names)):
        labels = [printable(name) for name in names]
    axis.set_ticks(
        range(len(names)), labels, fontsize=min(rcParams["font.size"], room / len(names))
    )
    for label in axis.get_ticklabels():
        as_text(label)


def log_ticks(axis: Axis) -> None:
    """Plain numbers on a log axis whose limits are set."""
    decades = np.ptp(np.log10(axis.get_view_interval()))
    if decades < 0.8:
        axis.set_major_locator(ticker.MaxNLocator(5))
    elif decades < 2.5:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    else:
        axis.set_major_locator(ticker.LogLocator(numticks=8))
    axis.set_major_formatter(lambda value, _: figure(value))
    axis.set_minor_formatter(ticker.NullFormatter())


def legend(ax: Axes, names: Mapping[Any, str] | None = None, **placement: Any) -> None:
    """`names` adds artists under users' names, which a label would hide if they began with _."""
    handles, labels = ax.get_legend_handles_labels()
    named = names or {}
    labels += [shortened(name, _LONGEST_LABEL) for name in named.values()]
    box = ax.legend([*handles, *named], ["-"] * len(labels), fontsize="small", **placement)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)
        as_text(text)


def legend_above(ax: Axes) -> None:
    """One row between the title and the axes, where it can cover nothing."""
    spacing = {"borderaxespad": 0, "columnspacing": 1, "handletextpad": 0.4, "handlelength": 1.4}
    legend(ax, None, loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, **spacing)
    as_text(ax.set_title(ax.get_title(), pad=2.1 * rcParams["font.size"]))
