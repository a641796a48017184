"""What every plot shares: its colours, its axes and its legend."""

from collections.abc import Sequence

from matplotlib.artist import Artist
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


def legend_above(
    ax: Axes, columns: int, size: str | None = None, entries: Sequence[tuple[Artist, str]] = (), title: str = ""
) -> None:
    """Put the legend above the axes, where its markers cannot pass for data. It defaults to the labelled artists."""
    entries = entries or list(zip(*ax.get_legend_handles_labels()))
    # The labels are set afterwards, since matplotlib would hide one that starts with "_", and typeset one with "$".
    legend = ax.legend(
        [handle for handle, _ in entries],
        [" "] * len(entries),
        frameon=False,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        borderaxespad=0,
        fontsize=size,
        title=title,
        alignment="left",
    )
    legend.get_title().set_parse_math(False)
    for text, (_, label) in zip(legend.get_texts(), entries):
        text.set(text=label, parse_math=False)
