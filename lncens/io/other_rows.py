"""Finds the rows among the results that hold something else: totals, limits and guidelines."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from ..data.codes import Kind
from . import names
from .columns import blank, holds_results, rough_cells, rough_numbers
from .headers import is_like

_LONGEST_FOOTER = 6
_MOST_LABELS = 20_000  # A column with more distinct labels is searched at its two ends only.
_ADDS_UP = re.compile(r"(?i)total|sum|count")  # the summaries that can be higher than every result
_ROUNDING = 1.05  # The most that rounding to two figures can raise a number.
_PLAIN, _SUMMARY, _DOUBTFUL, _LIMIT, _STANDARD = range(5)
_ROW_KINDS = {
    _SUMMARY: names.SUMMARY_ROW,
    _DOUBTFUL: names.DOUBTFUL_SUMMARY_ROW,
    _LIMIT: f"(?!(bg|ld|lq|dl|rl|limit)$)(?:{names.LIMIT})",  # BG is as often a background well.
    _STANDARD: names.NAMED_STANDARD,
}
# As a spreadsheet writes subtotals, "MW-1 Average", and as people do, "Mean of MW-1".
_WITH_GROUP = re.compile(
    r"(?i)(?P<before>.+) (average|mean|subtotal|total)|(average|mean|subtotal)( of| for|:)? (?P<after>.+)"
)


class OtherRows(NamedTuple):
    labels: pd.Series  # each row's first cell that holds anything
    summaries: Array
    limits: Array
    standards: Array
    set_apart: Array  # rows that are placed like a footer, but whose labels are not known ones


def _sort(label: object, others: set[str]) -> int:
    if not isinstance(label, str) or not 1 < len(label) < 60:
        return _PLAIN
    match = _WITH_GROUP.fullmatch(label.strip())
    if match and (match["before"] or match["after"]) in others:
        # "Zinc total" beside "Zinc" is an analyte, so a total needs more evidence.
        return _DOUBTFUL if label.strip().lower().endswith(" total") else _SUMMARY
    return next((sort for sort, pattern in _ROW_KINDS.items() if is_like(label, pattern)), _PLAIN)


def _labels(frame: pd.DataFrame, columns: list[str]) -> pd.Series:
    labels = frame[columns[0]]
    for name in columns[1:3]:
        gaps = labels.to_numpy() == ""
        if gaps.any():
            labels = labels.mask(gaps, frame[name])
    return labels


def other_rows(frame: pd.DataFrame, columns: list[str]) -> OtherRows:
    if rough_cells(frame[columns[0]].iloc[-_LONGEST_FOOTER:])[0].max() != Kind.UNREADABLE:
        # The first column holds only numbers or blanks, so any labels are in the first that holds text.
        columns = sorted(columns[:5], key=lambda name: holds_results(frame[name])) + columns[5:]
    labels = _labels(frame, columns)
    codes, distinct = pd.factorize(labels)
    sorts = np.zeros(len(distinct) + 1, dtype=np.int8)
    searched = range(len(distinct)) if len(distinct) < _MOST_LABELS else np.unique([codes[:50], codes[-50:]])
    others = {str(distinct[i]).strip() for i in searched}
    sorts[searched] = [_sort(distinct[i], others) for i in searched]
    if (sorts == _LIMIT).any() and holds_results(frame[columns[0]]):
        # Among results, "<MDL" is a nondetect, and does not label a row of limits.
        sorts[:-1][[str(label).lstrip().startswith("<") for label in distinct]] = _PLAIN
    sort = sorts[codes]
    # Where most rows have such a label, the column says what kind of result each is.
    if (sort != _PLAIN).mean() > 0.7 or is_like(columns[0], f"{names.FRACTION}|stat\\w*base|statistic"):
        sort[:] = _PLAIN
    for place in np.flatnonzero(sort == _STANDARD):
        # A footnote such as "Bold exceeds the MCL" ends like a standard's name, but is alone on its row.
        if (~blank(frame.iloc[place])).sum() == 1 and not is_like(labels.iloc[place], names.STANDARD):
            sort[place] = _PLAIN
    doubtful = np.flatnonzero(sort == _DOUBTFUL)
    if len(doubtful):
        sure = _surely_summaries(frame[columns], sort, codes, doubtful)
        sort[doubtful] = np.where(sure, _SUMMARY, _PLAIN)
    return OtherRows(labels, sort == _SUMMARY, sort == _LIMIT, sort == _STANDARD, _set_apart(labels, sort == _PLAIN))


def too_high(frame: pd.DataFrame, found: OtherRows, plain: Array) -> Iterator[tuple[int, str, float]]:
    """Yield the position, column and value of each summary cell that is too high to have come from the results.

    Such a row may be a real result: "Max" may be a worker's name.
    """
    places = np.flatnonzero(found.summaries)
    adds_up = np.array([bool(_ADDS_UP.search(label)) for label in found.labels.iloc[places]], dtype=bool)
    for name, column in frame.items():
        numbers = rough_numbers(column.iloc[places])
        if np.isfinite(numbers).any():
            results = np.fmax(rough_numbers(column[plain]), 0)
            ceiling = np.where(adds_up, max(results.sum(), len(results)), results.max(initial=0))
            over = numbers > _ROUNDING * ceiling
            yield from ((int(place), name, float(number)) for place, number in zip(places[over], numbers[over]))


def _surely_summaries(frame: pd.DataFrame, sort: Array, codes: Array, doubtful: Array) -> Array:
    """Mark the rows with an ambiguous label, such as "Total" or "Max", that are summaries.

    Every row with that label must end the table, lie near a known summary, have fewer filled cells than any result row,
    or be the sum of the rows above it.
    """
    plain = np.flatnonzero(sort == _PLAIN)
    beside = np.convolve(sort == _SUMMARY, np.ones(5))[2:-2] > 0

    def filled(rows: Array) -> Array:
        return np.sum([~blank(column.iloc[rows]) for _, column in frame.items()], axis=0)

    once = np.bincount(codes)[codes[doubtful]] == 1
    sure = ((doubtful > plain[-1]) & once) | beside[doubtful] | (filled(doubtful) < filled(plain[:1000]).min())
    # Failing those, a total is the sum of the rows since the last one.
    for _, column in frame.items() if len(doubtful) < 1000 and not sure.all() else ():
        numbers = pd.to_numeric(column.astype(str).str.lstrip("<"), errors="coerce").to_numpy()
        starts = np.concatenate([[0], doubtful[:-1] + 1])
        for k, (start, stop) in enumerate(zip(starts, doubtful)):
            above = numbers[start:stop][sort[start:stop] == _PLAIN]
            sure[k] |= len(above) > 1 and _adds_up(above, numbers[stop])
    return pd.Series(sure).groupby(codes[doubtful]).transform("all").to_numpy()


def _adds_up(parts: Array, total: float) -> bool:
    """Is `total` within 25% of the sum? It may have counted nondetects as 0, as half their limit, or as their limit."""
    return bool(total > 0 and abs(np.nansum(parts) / total - 1) < 0.25)


def _set_apart(labels: pd.Series, plain: Array) -> Array:
    """Mark a likely footer: a few last rows after the only blank row, whose labels are new and have no digit."""
    out = np.zeros(len(labels), dtype=bool)
    gaps = np.flatnonzero(np.diff(labels.index) > 1)
    start = gaps[0] + 1 if len(gaps) else 0
    if len(gaps) == 1 and len(labels) - start <= min(_LONGEST_FOOTER, start // 2):
        above = labels.iloc[:start].astype(str)
        below = labels.iloc[start:].astype(str)
        alike = above.iloc[:1000].str.contains(r"\d").all() or above.nunique() < start / 2
        out[start:] = alike & ~below.str.contains(r"\d") & ~below.isin(above) & ~below.duplicated(keep=False)
    return out & plain
