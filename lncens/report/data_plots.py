"""Plots of the results themselves, which need no model."""

from collections.abc import Hashable, Sequence
from typing import Unpack

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter

from .._docs import shared
from .._errors import DataError, DataWarning, note_of, warn
from .._notes import Note
from .._typing import Array, ColumnLike, TableLike
from ..analyses.pairs import pairs_of
from ..data.array import CensoredArray
from ..data.groups import group_rows, labels_of, lookalikes, names_in
from ..data.parse import CensoringKeywords, check_keywords, from_frame, parse
from ..data.pooling import check_one_sample, unit_of
from ..data.quantiles import quantile_bounds
from ..data.rows import as_frame, as_series, column_of, is_frame
from ..io.frames import frame_doubts
from ..models.axes import AXIS_CHARACTERS, DATA, FIT, axes, legend_above, log_scale
from ..models.bounds_drawing import Coordinate, draw_bounds
from ..models.tables import labelled

_MOST_BOXES = 80
_LONGEST_LABEL = 30
_HALF_WIDTH = 0.32
_GOLDEN_FRACTION = 0.618  # Its multiples, modulo 1, spread points evenly without any random numbers.
_OPEN_END = 2.0  # An open end of a box is drawn this many times beyond the data.


def _coordinate(results: CensoredArray) -> Coordinate:
    return Coordinate.of(results.low, results.high, is_log=True)


@shared
def plot_scatter(x: ColumnLike, y: ColumnLike, ax: Axes | None = None, *, data: TableLike = None) -> Axes:
    """Plot pairs on log scales. A censored value is an arrow that starts at its limit, and an interval is a bar.

    Parameters
    ----------
    x, y : array-like or str
        Anything that `to_censored` takes, paired as in `correlate`; or columns of `data`. If `x` is dates, or numbers
        that are not all positive, its axis is linear.
    {ax}
    data : DataFrame, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = lncens.plot_scatter(["<1", 1.2, 2.5, 4.1], ["<5", "<5", 9.0, 14.0])
    """
    named = {axis: one for axis, one in (("y", y), ("x", x)) if data is not None and np.ndim(one) == 0}
    if data is not None:
        frame = as_frame(data)
        x, y = (column_of(frame, one, name) if np.ndim(one) == 0 else one for name, one in zip("xy", (x, y)))
    plain = as_series(x, "x").infer_objects()
    is_linear = plain.dtype.kind == "M" or (plain.dtype.kind in "iuf" and bool((plain <= 0).any()))
    if is_linear:  # x cannot be censored data, so its row numbers are paired with y, and looked up afterwards.
        numbers = pd.Series(
            np.where(plain.isna(), np.nan, np.arange(1.0, len(plain) + 1)), plain.index, name=plain.name
        )
        x = numbers if isinstance(x, pd.Series) else numbers.to_numpy()
    pairs = pairs_of(x, y)
    ax = axes(ax)
    if not len(pairs.first):
        raise DataError("No row has both results, so there is nothing to plot.")
    warn(pairs.notes, DataWarning)
    if named:
        results = [name for axis, name in named.items() if axis == "y" or not is_linear]
        warn(_unused_flags(frame, results, list(named.values())), DataWarning)
    across = _coordinate(pairs.first.array)
    if is_linear:
        values = plain.iloc[across.place.round().astype(int) - 1]
        ax.xaxis.update_units(values)
        if plain.dtype.kind == "M":
            ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
        across = Coordinate.exact(np.asarray(ax.xaxis.convert_units(values), dtype=float))
    draw_bounds(ax, across, _coordinate(pairs.second.array))
    for axis, column in ("x", pairs.first), ("y", pairs.second):
        title = labelled(axis if column.name is None else str(column.name), unit_of(column.array))
        if axis == "x" and is_linear:
            ax.set_xlabel(title, parse_math=False)
        else:
            log_scale(ax, axis, title)
    legend_above(ax, columns=3)
    return ax


def _unused_flags(frame: pd.DataFrame, results: list[Hashable], used: list[Hashable]) -> list[Note]:
    """Return one doubt for each column that may be the flag of some plotted results."""
    found: dict[str, Note] = {}
    for name in results:
        doubts = frame_doubts(frame, name, {}, used)
        for other in (other for other in results if doubts and other != name):
            # A flag that marks only rows where the other column is censored belongs to that column, so it is no doubt.
            rest = frame[~parse(frame[other]).series.array.is_censored]
            unexplained = {doubt.name for doubt in frame_doubts(rest, name, {}, used)}
            doubts = [doubt for doubt in doubts if doubt.name in unexplained]
        for doubt in doubts:
            how = f" plot_scatter takes no such keywords, so first give them to to_censored, with the column {name!r}."
            found.setdefault(doubt.name, Note(doubt, how if doubt.choices else "", code=doubt.code, **doubt.facts))
    return list(found.values())


@shared
def plot_box(
    data: TableLike | ColumnLike,
    value: Hashable = "result",
    *,
    by: Hashable | Sequence[Hashable] | None = None,
    ax: Axes | None = None,
    **censoring_keywords: Unpack[CensoringKeywords],
) -> Axes:
    """Draw each group's results on a log scale, over a box of their quartiles. Nothing is substituted or fitted.

    Where nondetects leave a quartile open, the box is pale as far as it may reach. Where they leave the median open,
    a dashed line marks each end of its range. The whiskers go to the extreme detects.

    Parameters
    ----------
    data : DataFrame or array-like
        One result a row, or just the results.
    {value, by, ax, censoring_keywords}

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = lncens.plot_box(lncens.datasets.load_simulated_pair(), by="group")  # synthetic
    """
    check_keywords(censoring_keywords, "plot_box")
    if is_frame(data):
        frame = as_frame(data)
    else:
        column = as_series(data, "data")
        value = value if column.name is None else column.name
        frame = column.to_frame(value)
    names, groups = _groups(frame, value, by, censoring_keywords)
    units = [unit_of(results) for results in groups]
    shared_unit = units[0] if len(set(units)) == 1 else ""
    everything = CensoredArray._concat_same_type(groups)
    places = _coordinate(everything)
    floor = places.low.min() / _OPEN_END
    ceiling = places.high.max() * _OPEN_END
    ax = axes(ax, (max(6.4, 0.3 * len(groups)), 4.8) if len(groups) > 8 else None)
    for k, results in enumerate(groups):
        if len(results):
            _box(ax, k, results, floor, ceiling)
    draw_bounds(ax, Coordinate.exact(np.concatenate([k + _jitter(one) for k, one in enumerate(groups)])), places)
    is_crowded = len(groups) * max(max(map(len, names)), 9) > AXIS_CHARACTERS
    labels = [
        labelled(name, "" if shared_unit else unit) + (", " if is_crowded else "\n") + f"n = {len(results):,}"
        for name, unit, results in zip(names, units, groups)
    ]
    ax.set_xticks(range(len(groups)), labels, parse_math=False, rotation=90 if is_crowded else 0)
    ax.set_xlabel(" / ".join(map(str, names_in(by))), parse_math=False)
    ax.set(yscale="log", xlim=(-0.6, len(groups) - 0.4), ylim=(floor, ceiling))
    log_scale(ax, "y", labelled(str(value), shared_unit))
    legend_above(ax, columns=3, size="small")
    return ax


def _groups(
    frame: pd.DataFrame, value: Hashable, by: Hashable | Sequence[Hashable] | None, keywords: CensoringKeywords
) -> tuple[list[str], list[CensoredArray]]:
    """Return each group's name, and its results that are not missing."""
    parsed = parse(column_of(frame, value, "value"), **from_frame(frame, keywords))
    keys, codes = group_rows(frame, by)
    results = parsed.series.array
    if results.isna().all():
        raise DataError("There are no results to plot.")
    if len(keys) > _MOST_BOXES:
        raise DataError(
            f"{len(keys):,} groups are too many for one plot, which takes {_MOST_BOXES}. Choose some of them."
        )
    doubts = [*frame_doubts(frame, value, keywords, names_in(by)), *parsed.warnings, *lookalikes(keys)]
    if results.isna().any():
        doubts.append(f"{results.isna().sum():,} of {len(results):,} rows have no result, and are not drawn.")
    warn(doubts, DataWarning)
    names = [name[:_LONGEST_LABEL] for name in labels_of(keys)]
    groups = [results[(codes[parsed.source] == k) & ~results.isna()] for k in range(len(keys))]
    for name, group in zip(names, groups):
        try:
            check_one_sample(group)
        except DataError as error:
            raise DataError(Note(f"{name}: ", note_of(error))) from None
    return names, groups


def _jitter(results: CensoredArray) -> Array:
    """Spread the results out, so that equal ones show. Those that are "<" or ">" stay in line, and are counted."""
    return np.where(
        _coordinate(results).direction, 0.0, _HALF_WIDTH * (np.arange(len(results)) * _GOLDEN_FRACTION % 1 - 0.5)
    )


def _box(ax: Axes, place: int, results: CensoredArray, floor: float, ceiling: float) -> None:
    least, most = (np.clip(ends, floor, ceiling) for ends in quantile_bounds(results, (0.25, 0.5, 0.75)))
    sides = [place - _HALF_WIDTH, place + _HALF_WIDTH]

    def once(label: str) -> str:
        return f"_{label}" if label in ax.get_legend_handles_labels()[1] else label

    if least[0] < most[0] or least[2] < most[2]:
        ax.fill_between(sides, least[0], most[2], color=DATA, alpha=0.08, linewidth=0, label=once("may reach"))
    if most[0] <= least[2]:
        ax.fill_between(sides, most[0], least[2], facecolor=(DATA, 0.22), edgecolor=DATA, label=once("middle half"))
    if least[1] == most[1]:
        ax.plot(sides, [most[1]] * 2, color=FIT, linewidth=2, label=once("median"))
    for end in (least[1], most[1]) if least[1] < most[1] else ():
        if floor < end < ceiling:
            ax.plot(sides, [end] * 2, color=FIT, linewidth=1.2, linestyle="--", label=once("median's bound"))
    detects = results.low[~results.is_censored]
    for start, stop in (most[2], detects.max(initial=most[2])), (least[0], detects.min(initial=least[0])):
        ax.plot([place] * 2, [start, stop], color=DATA, linewidth=0.8)
