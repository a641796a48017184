"""What a lab's qualifiers and remarks say in words, where that bears on a pass."""

import re
from collections.abc import Collection, Hashable, Iterable, Iterator

import numpy as np
import pandas as pd

from ..._typing import Array
from ...data.array import CensoredArray
from ...data.codes import BLANKS, read_each
from ...data.results_table import STATED_UNIT, ResultsTable
from ...io import headers, names

INCOMPLETE_TOTAL = "Incomplete total."
"""How a table of totals marks a blank that could be any size, in a form that survives being saved as text."""

PARTIAL_TOTAL = "Partial total."
"""How it marks a total that was added without some of its components, at the user's request."""

_COLUMNS = rf"{names.QUALIFIER}|{names.REMARK}|({names.RESULT})(text|string|asreported)|status|(sample)?type"
_TOO_HIGH = re.compile(
    r"(?i)^\s*(>.*|gt|or|over)\s*$|tntc|too numerous|over[- ]?(range|load)|(above|exceeds?) (the )?(calibration|range)"
    rf"|(?<!no )\b([ld]?napl|free[- ](phase|product))\b|^{re.escape(INCOMPLETE_TOTAL)}"
)
_OWN_COLUMN = rf"{names.RESULT}|resultoriginal"
_PRESENT = re.compile(r"(?i)^\s*\*?present\s*$")  # Unlike "trace", this says nothing of the amount.
_HIGH_FLAG = re.compile(r"(?i)^\s*(>=?|≥|gt)\s*$")
_REPORTING_LIMIT = (
    r"m?rl|rdl|[pe]ql|l?loq|lor|(lab|method|practical)?(report(ing)?|quanti\w*tion)(detection)?limit(value)?"
)
# A J may be run together with a lab's other letters, as in BJ or J+. With a U it marks a nondetect.
_ESTIMATED = re.compile(r"(?i)(?<![a-z])(?:[bdhnv]{0,2}j[bdhlnpv]{0,2}|estimated?)(?![a-z])")
_QUALIFIERS = rf"{names.QUALIFIER}|.*qualifiers?(code)?"
_WHOLE_CODE = re.compile(r"\s*([A-Za-z*][^=<>]{0,11}?)\s*")
_ENDING = re.compile(r"\d\s*\(?([A-Z]{1,3}[+-]?)\)?\s*$")  # as in "12 J"


def rows_remarked(
    frame: pd.DataFrame, words: re.Pattern[str], columns: str = _COLUMNS
) -> Iterator[tuple[Hashable, Array]]:
    """Yield each column of remarks that has some words, and the rows in which it has them."""
    for name, column in frame.items():
        if _holds_text(column) and headers.is_like(name, columns):
            codes, distinct = pd.factorize(column.astype(str))
            found = np.array([*(words.search(cell) is not None for cell in distinct), False])[codes]
            if found.any():
                yield name, found


def with_highs_marked(frame: pd.DataFrame, results: CensoredArray, source: Array) -> tuple[CensoredArray, Array]:
    """A result may be blank because it was too high to measure. Mark those, and record that they could be any size.

    `source` gives each result's row.
    """
    blanks = np.flatnonzero(results.isna() & np.isnan(results._largest_possible))
    is_high = np.zeros(len(results), dtype=bool)
    if len(blanks):
        own = frame.iloc[source[blanks]]
        for _, found in *rows_remarked(own, _TOO_HIGH), *rows_remarked(own, _PRESENT, f"{_OWN_COLUMN}|{_COLUMNS}"):
            is_high[blanks[found]] = True
    if not is_high.any():
        return results, is_high
    rows = results._rows.copy()
    rows[is_high] = np.nan, np.nan, np.inf
    return CensoredArray(rows, results._labels), is_high


def partial_totals(frame: pd.DataFrame) -> Array:
    """Mark the totals that leave out a component."""
    marks = rows_remarked(frame, re.compile(f"^{re.escape(PARTIAL_TOTAL)}"), names.REMARK)
    return np.logical_or.reduce([np.zeros(len(frame), dtype=bool), *(found for _, found in marks)])


def unread_high_flags(
    frame: pd.DataFrame, results: CensoredArray, source: Array, used: Collection[Hashable]
) -> dict[Hashable, Array]:
    """Mark, for each column of qualifiers that was not `used`, the results that it flags ">" yet were read as exact."""
    flagged = rows_remarked(frame.loc[:, [name not in used for name in frame]], _HIGH_FLAG)
    return {name: rows[source] & (results.low == results.high) for name, rows in flagged}


def qualifiers_of(lab: ResultsTable, value: Hashable, named: Collection[Hashable]) -> Array:
    """Return each row's qualifiers, such as "J", from any columns of them and from the end of the result's own cell.

    `named` are the columns that the user's censoring keywords name.
    """
    frame = lab.frame.loc[:, ~lab.frame.columns.duplicated()]
    own = [name for name in (lab.value_name, "result_original") if name in frame] if value == "result" else [value]
    found = np.full(len(frame), "", dtype=object)
    for name, column in frame.items():
        is_qualifier = headers.is_like(name, _QUALIFIERS) or (name in named and headers.is_like(name, names.REMARK))
        if (is_qualifier or name in own) and _holds_text(column):
            codes, distinct = pd.factorize(column.astype(str))
            matches = (_ENDING.search(cell) if name in own else _WHOLE_CODE.fullmatch(cell) for cell in distinct)
            cells = [match[1] if match and match[1].upper() not in BLANKS else "" for match in matches]
            found = found + " " + np.array([*cells, ""], dtype=object)[codes]
    codes, distinct = pd.factorize(found)
    return np.array([" ".join(dict.fromkeys(cell.split())) for cell in distinct], dtype=object)[codes]


def estimated_rows(frame: pd.DataFrame, columns: Iterable[Hashable]) -> Array:
    """Mark the results that the lab flags as estimates, with a J. The results were read from `columns`."""
    named = set(columns)
    marked = np.zeros(len(frame), dtype=bool)
    for name, column in frame.items():
        is_read = name in named or headers.is_like(name, f"{names.QUALIFIER}|.*(qualifier|valuetype).*")
        if is_read and _holds_text(column):
            marked |= read_each(column, lambda cell: _ESTIMATED.search(str(cell)) is not None, False) == 1
    return marked


def under_the_reporting_limit(frame: pd.DataFrame, value: Hashable) -> Array:
    """Mark the numbers that are under a column such as "RL", which the reader may have passed over for an "MDL"."""
    marked = np.zeros(len(frame), dtype=bool)
    if value not in frame or frame.columns.has_duplicates:
        return marked
    column = frame[value]
    numbers = column.array.low if isinstance(column.array, CensoredArray) else _numbers(column)
    if isinstance(column.array, CensoredArray) and STATED_UNIT in frame:  # The limits are still in the file's unit.
        return marked
    for name in headers.like(frame.columns, _REPORTING_LIMIT):
        marked |= (numbers > 0) & (numbers < _numbers(frame[name]))
    return marked


def _holds_text(column: pd.Series) -> bool:
    return column.dtype.kind == "O" and column.dtype.name != "censored"


def _numbers(column: pd.Series) -> Array:
    return pd.to_numeric(column.astype(object), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
