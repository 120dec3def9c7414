"""The reliability curve with its band."""

from matplotlib.axes import Axes

from bnprel import checks
from bnprel.checks import Floats
from bnprel.posterior.estimate import Estimate
from bnprel.posterior.summary import printable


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
    style = "steps-post" if steps else "default"
    (line,) = ax.plot(ages, getattr(band, centre), drawstyle=style, label=centre)
    ax.fill_between(
        ages,
        band.lower,
        band.upper,
        step="post" if steps else None,
        color=line.get_color(),
        alpha=0.2,
        linewidth=0,
        label=f"{band.level * 100:g}% limits",
    )


def plot_reliability(
    ax: Axes | None, ages: Floats, band: Estimate, *, steps: bool, title: str
) -> Axes:
    ax = axes(ax)
    draw_band(ax, ages, band, steps=steps)
    ax.set(xlabel="Age", ylabel="Reliability", ylim=(0, 1.02))
    ax.margins(x=0)
    ax.set_title(printable(title), parse_math=False)
    ax.grid(alpha=0.3)
    ax.legend(loc="best")
    return ax
