"""The picture of a ranking, which loads matplotlib only when it is drawn."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

from bnprel.posterior.section import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 20
_Entry = TypeVar("_Entry")


def leading(ranked: Mapping[str, _Entry]) -> tuple[dict[str, _Entry], str]:
    """As many as a picture has room for, and what its caption says if some are left out."""
    shown = dict(islice(ranked.items(), _MOST_ROWS))
    remark = f" These are the first {len(shown)} of {len(ranked):,}."
    return shown, remark * (len(shown) < len(ranked))


def ranking_picture(
    caption: str,
    ranked: Mapping[str, Sequence[float]],
    quantity: str,
    legend: tuple[str, str],
    ratios: bool = False,
) -> Picture:
    """Each entry holds a value and its two limits, which `legend` names."""
    shown, remark = leading(ranked)

    def draw(ax: "Axes") -> None:
        from bnprel.plots.rows import plot_ranking

        plot_ranking(ax, shown, quantity, legend, ratios)

    return Picture(caption + remark, draw, rows=len(shown))
