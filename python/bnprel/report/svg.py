"""A picture as SVG that can stand inside a page."""

import io
import re
import threading
import warnings
from typing import Any

from markupsafe import Markup
from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.transforms import Bbox

from bnprel.posterior.section import Picture

# In inches. At this size the lettering still reads when a phone's width shrinks the picture.
_WIDTH, _HEIGHT, _ROW, _MARGINS = 5.2, 3.6, 0.19, 1.3
_PADDING = 0.04
_SMALL, _SMALL_AXES = (2.7, 2.05), (0.25, 0.22, 0.69, 0.65)
"""Small pictures have fixed margins, which line them up and take a third of the time."""
_STYLE: dict[str, Any] = {
    # Text stays text, so the browser supplies the fonts for any script, and it can be searched.
    "svg.fonttype": "none",
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 7),
}
_SETTINGS = threading.Lock()
"""Matplotlib's settings are global."""


def drawn(picture: Picture, number: int, *, small: bool = False) -> Markup:
    """`number` keeps this picture's identifiers apart from those of the others on the page."""
    height = _MARGINS + _ROW * max(picture.rows, 4) if picture.rows else _HEIGHT
    text = io.StringIO()
    own = {**_STYLE, "svg.hashsalt": str(number)}
    with _SETTINGS, style.context(["default", own]), warnings.catch_warnings(record=True):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        figure = Figure(_SMALL) if small else Figure((_WIDTH, height), layout="constrained")
        picture.draw(figure.add_axes(_SMALL_AXES) if small else figure.subplots())
        blank = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(
            text, format="svg", metadata=blank, bbox_inches=None if small else _laid_out(figure)
        )
    return Markup(_inline(text.getvalue()))


def _laid_out(figure: Figure) -> Bbox:
    """The box around all that is drawn. Left to `savefig`, this would cost a second drawing."""
    # With this canvas each label is measured once.
    FigureCanvasAgg(figure)
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)
    return figure.get_tightbbox().padded(_PADDING)


def _inline(svg: str) -> str:
    # Every pattern starts at a tag, which text cannot hold, as it is escaped.
    svg = re.sub(r'\A.*?<svg[^>]*( viewBox="[^"]*")[^>]*>', r"<svg\1>", svg, flags=re.DOTALL)
    svg = re.sub(r"<style.*?</style>|<!--.*?-->", "", svg, flags=re.DOTALL)
    svg = re.sub(r'<(g|image)([^>]*?) id="[^"]*"', r"<\1\2", svg)
    return re.sub(r"\s*\n\s*", "\n", svg)
