"""Plots of the results themselves, which need no model."""

from collections.abc import Hashable
from typing import Unpack

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from pandas.api.types import infer_dtype

from .._codes import Code
from .._docs import shared
from .._errors import DataError, DataWarning, note_of, warn
from .._notes import Note
from .._typing import Array, By, ColumnLike, TableLike
from ..analyses.pairs import PairedColumns, pairs_of
from ..data.array import CensoredArray
from ..data.dates import holds_dates
from ..data.groups import group_rows, labels_of, lookalikes
from ..data.keys import with_keys
from ..data.parse import CensoringKeywords, check_keywords, from_frame, parse
from ..data.pooling import check_one_sample, unit_of
from ..data.quantiles import quantile_bounds
from ..data.results_table import ResultsTable
from ..data.rows import aligned, as_frame, as_series, column_of, is_frame
from ..io.frames import frame_doubts
from ..models.axes import AXIS_CHARACTERS, DATA, FIT, axes, legend_above, log_scale
from ..models.bounds_drawing import Coordinate, draw_bounds
from ..models.factors import formula_dates
from ..models.tables import labelled
from .hues import Hues

_NUMBERS = ("integer", "floating", "mixed-integer-float")  # as pandas describes a column of objects
_MOST_BOXES = 80
_LONGEST_LABEL = 30
_HALF_WIDTH = 0.32
_GOLDEN_FRACTION = 0.618  # Its multiples, modulo 1, spread points evenly without any random numbers.
_OPEN_END = 2.0  # An open end of a box is drawn this many times beyond the data.


def _coordinate(results: CensoredArray) -> Coordinate:
    return Coordinate.of(results.low, results.high, is_log=True)


@shared
def plot_scatter(
    x: ColumnLike, y: ColumnLike, ax: Axes | None = None, *, data: TableLike = None, hue: ColumnLike = None
) -> Axes:
    """Plot results on a log scale against `x`. A censored value is an arrow from its limit, and an interval is a bar.

    Parameters
    ----------
    x, y : array-like or str
        Anything that `to_censored` takes, paired as in `correlate`; or columns of `data`. The x axis is linear for
        dates and ordinary numbers. It is logarithmic for results, which are text or have the censored dtype.
    {ax}
    data : DataFrame, optional
    hue : array-like or str, optional
        A label for each pair, or the column of `data` that holds them. Each label gets a colour, and there may be ten.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = lncens.plot_scatter([1, 2, 3, 4], ["<5", "<5", 9.0, 14.0], hue=["dry", "wet", "dry", "wet"])
    """
    named = {axis: one for axis, one in (("y", y), ("x", x)) if data is not None and np.ndim(one) == 0}
    used = list(named.values())
    if data is not None:
        frame = as_frame(data)
        x, y = (column_of(frame, one, name) if np.ndim(one) == 0 else one for name, one in zip("xy", (x, y)))
        if hue is not None and np.ndim(hue) == 0:
            used.append(hue)
            hue = column_of(frame, hue, "hue")
    plain = as_series(x, "x").infer_objects()
    if plain.dtype.name != "censored" and plain.dtype.kind != "M" and holds_dates(plain.astype(object)):
        plain = formula_dates(plain)
    labels = None if hue is None else aligned(hue, plain.index, "hue", by_label=isinstance(x, pd.Series))
    is_numbers = plain.dtype.kind in "iuf" or (plain.dtype == object and infer_dtype(plain) in _NUMBERS)
    cannot_be_results = plain.dtype.kind == "M" or (is_numbers and bool((plain.dropna() <= 0).any()))
    if cannot_be_results:  # Its row numbers are paired with y, and looked up afterwards.
        numbers = pd.Series(
            np.where(plain.isna(), np.nan, np.arange(1.0, len(plain) + 1)), plain.index, name=plain.name
        )
        x = numbers if isinstance(x, pd.Series) else numbers.to_numpy()
    pairs = pairs_of(x, y)
    if not len(pairs.first):
        raise DataError("No row has both results, so there is nothing to plot.")
    hues = None if labels is None else Hues.of(labels.iloc[_paired_rows(x, y, pairs)])
    ax = axes(ax)
    warn(pairs.notes, DataWarning)
    if named:
        results = [name for axis, name in named.items() if axis == "y" or not cannot_be_results]
        warn(_unused_flags(frame, results, used), DataWarning)
    across = _coordinate(pairs.first.array)
    if cannot_be_results:
        values = plain.iloc[across.place.round().astype(int) - 1]
        values = values.astype(float) if is_numbers else values
        ax.xaxis.update_units(values)
        if plain.dtype.kind == "M":
            ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
        across = Coordinate.exact(np.asarray(ax.xaxis.convert_units(values), dtype=float))
    if hues is None:
        draw_bounds(ax, across, _coordinate(pairs.second.array))
        legend_above(ax, columns=3)
    else:
        hues.draw(ax, across, _coordinate(pairs.second.array))
    for axis, column in ("x", pairs.first), ("y", pairs.second):
        title = labelled(axis if column.name is None else str(column.name), unit_of(column.array))
        if axis == "x" and (is_numbers or cannot_be_results):
            ax.set_xlabel(title, parse_math=False)
        else:
            log_scale(ax, axis, title)
    return ax


def _paired_rows(x: ColumnLike, y: ColumnLike, pairs: PairedColumns) -> Array:
    """Return the positions in `x` of the pairs that have both results."""
    index = as_series(x, "x").index
    if index.is_unique:
        return index.get_indexer(pairs.first.index)
    # With repeated index labels the pairs were made by position.
    return pairs_of(*(as_series(one, "x").reset_index(drop=True) for one in (x, y))).first.index.to_numpy()


def _unused_flags(frame: pd.DataFrame, results: list[Hashable], used: list[Hashable]) -> list[Note]:
    """Return one doubt for each column that may be the flag of some plotted results."""
    found: dict[str, Note] = {}
    for name in results:
        # A scatter plot estimates nothing, so weights do not matter to it.
        doubts = [doubt for doubt in frame_doubts(frame, name, {}, used) if doubt.code is not Code.UNWEIGHTED]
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
    by: By = None,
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
    lab, keys = with_keys(ResultsTable(frame), by)
    names, groups = _groups(lab.frame, value, keys, censoring_keywords)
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
    ax.set_xlabel(" / ".join(str(lab.added_keys.get(key, key)) for key in keys), parse_math=False)
    ax.set(yscale="log", xlim=(-0.6, len(groups) - 0.4), ylim=(floor, ceiling))
    log_scale(ax, "y", labelled(str(value), shared_unit))
    legend_above(ax, columns=3, size="small")
    return ax


def _groups(
    frame: pd.DataFrame, value: Hashable, by: list[Hashable], keywords: CensoringKeywords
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
    doubts = [*frame_doubts(frame, value, keywords, by), *parsed.warnings, *lookalikes(keys)]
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
