"""The forest plot of a regression's ratios, or of its marginal means."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, LogLocator, MaxNLocator, NullLocator

from .._docs import shared
from .._typing import Array
from ..data.rows import shortened
from ..models.axes import DATA, FIT, MARK, axes, legend_above, log_scale
from ..models.effects import Effects, all_labels, effects_of

_STYLES = ((DATA, "o"), (MARK, "s"), ("#3b7d4f", "D"), ("#7a4f9e", "^"))  # The shapes differ too, for print.
_LONGEST_LABEL = 45
_MOST_TIMES = 1000.0  # A limit this many times its estimate would squash the rest, and so is drawn as an arrow.
_NARROW_RANGE = 2.5  # Under this ratio of its ends, an axis has evenly stepped ticks.
_TICKS_IN_A_DECADE = {15: (1, 1.5, 2, 3, 5, 7), 300: (1, 2, 5), np.inf: (1,)}  # up to each such ratio
_ON_INTERACTIONS = "\nA main effect is at the reference level, or 0,\nof any variable that it interacts with."
_MARGIN = 0.06  # of the axis's range, on each side
_ROW_HEIGHT = 0.6  # the share of the space between two rows in which the models stand


@shared
def plot_coefficients(
    source: Any, ax: Axes | None = None, *, percent: bool = False, labels: Mapping[Any, str] | None = None
) -> Axes:
    """Draw a forest plot of a regression's ratios, each with its confidence interval, on a logarithmic axis.

    Parameters
    ----------
    source : results, DataFrame or dict
        As in `publication_table`. A dict of several gives each its own colour.
    {ax}
    percent : bool
        Label the axis as a percent change.
    labels : dict, optional
        New names for rows.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    {sites}
    >>> ax = lncens.plot_coefficients(results.pairwise("site", method="slrt-f"))
    """
    models = effects_of(source, percent, labels)
    rows = all_labels(models)
    first = next(iter(models.values()))
    ax = axes(ax, (7, min(1.3 + (0.2 + 0.12 * len(models)) * len(rows), 200)))
    has_null = first.scale != "geometric mean"
    left, right = _range(np.concatenate([_positions(effects) for effects in models.values()]), has_null)
    shifts = _ROW_HEIGHT * ((np.arange(len(models)) + 0.5) / len(models) - 0.5)
    for (name, effects), shift, (colour, marker) in zip(models.items(), shifts, cycle(_STYLES)):
        y = np.array([rows.index(label) for label in effects.frame.index]) + shift
        estimate, lower, upper = _positions(effects).T
        ax.hlines(y, np.maximum(lower, left), np.minimum(upper, right), color=colour)
        ax.plot(estimate, y, marker, color=colour, markersize=5, label=name)
        for is_beyond, end, arrow in (lower < left, left, "<"), (upper > right, right, ">"):
            ax.plot(np.full(is_beyond.sum(), end), y[is_beyond], arrow, color=colour, clip_on=False)
    if has_null:
        ax.axvline(1, color=FIT, linewidth=0.8, zorder=0)
    ax.set_yticks(range(len(rows)), [shortened(label, _LONGEST_LABEL) for label in rows], parse_math=False)
    ax.set_xscale("log")
    ax.set(xlim=(left, right), ylim=(len(rows) - 0.5, -0.5))
    meanings = "; ".join(dict.fromkeys(effects.meaning for effects in models.values()))
    adjusted = {effects.adjustment for effects in models.values()}
    intervals = ", ".join(
        filter(None, [f"{first.level} confidence intervals", *(adjusted if len(adjusted) == 1 else ())])
    )
    caveat = _ON_INTERACTIONS if any(effects.has_interactions for effects in models.values()) else ""
    log_scale(ax, "x", f"{meanings}\n({intervals}){caveat}")
    ax.xaxis.set_major_locator(_ticks(right / left))
    ax.xaxis.set_minor_locator(NullLocator())
    if percent:
        ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{round(100 * (x - 1), 6):+g}%".replace("+0%", "0")))
    if list(models) != [""]:
        legend_above(ax, columns=4)
    return ax


def _ticks(ratio_of_ends: float) -> Locator:
    """Return ticks that include a ratio of 1."""
    if ratio_of_ends < _NARROW_RANGE:
        return MaxNLocator(6, steps=[1, 2, 5, 10])
    return LogLocator(subs=next(ticks for most, ticks in _TICKS_IN_A_DECADE.items() if ratio_of_ends <= most))


def _positions(effects: Effects) -> Array:
    """Return each row's estimate and limits on the axis. A percent change is drawn at its ratio."""
    figures = effects.frame[["estimate", "lower", "upper"]].to_numpy(dtype=float)
    return 1 + figures / 100 if effects.scale == "percent" else figures


def _range(positions: Array, has_null: bool) -> tuple[float, float]:
    estimates = positions[:, :1]
    near = positions[(positions > estimates / _MOST_TIMES) & (positions < estimates * _MOST_TIMES)]
    shown = np.log([*near, *([1.0] if has_null else [])])
    margin = _MARGIN * (np.ptp(shown) or 1.0)
    return float(np.exp(shown.min() - margin)), float(np.exp(shown.max() + margin))
