"""What every plot shares: its colours, its axes and its legend."""

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

DATA = "#1f5f9e"
FIT = "#222222"
MARK = "#c2570c"
AXIS_CHARACTERS = 70  # about as many as fit along a default figure's axis


def axes(ax: Axes | None, size: tuple[float, float] | None = None) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # Deferred, so that reports never start a GUI backend.

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def log_scale(ax: Axes, name: str, label: str) -> None:
    """Make an axis logarithmic with plain numbers. Call it after plotting."""
    axis = getattr(ax, f"{name}axis")
    getattr(ax, f"set_{name}scale")("log")
    low, high = axis.get_view_interval()
    if high / low < 300:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high / low > 10 else MaxNLocator(6))
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
    axis.set_minor_formatter(NullFormatter())
    axis.set_label_text(label, parse_math=False)


def legend_above(ax: Axes, columns: int, size: str | None = None) -> None:
    """Inside the axes, a legend's markers could pass for data."""
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0, fontsize=size)
