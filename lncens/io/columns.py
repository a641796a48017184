"""Quick, approximate tests of what a column of raw cells holds. Results are read exactly by the parser."""

import re

import numpy as np
import pandas as pd

from .._typing import Array
from ..data.cells import read_cell
from ..data.codes import BLANKS, Kind, code_text, truth
from ..data.numerals import COMMA, conventions, with_point
from ..data.units import known_unit

PREVIEW_ROWS = 2000
"""How many rows are enough to tell what a column holds."""

_SAS_ZERO = 1e-78  # pandas.read_sas gives 0 as 5.4e-79, which is no fraction.
_SAMPLE_SIZE = 100  # How many of those rows are enough to tell numbers from text.

MOST_UNDER_THE_LIMIT = 0.25
"""Labs report some estimates under their limit, but not a larger share of the detects than this."""

MOST_LEVELS = 50
"""A column with more distinct entries than this is not a flag."""

_PLAIN_UNITS = re.compile(
    r"%|[%µμu]?(?:NTU|SU|DEG ?[CF]|°[CF]|PPT|PPMV|PH UNITS?|[CMK]?M[23]?|FT|H)|\w+/\w+"
    r"|(?:PERCENT|COUNT|CYCLE|MILE|SECOND|MINUTE|HOUR|DAY|WEEK|MONTH|YEAR|FIBER|FIBRE)S?"
)

_NAME_WITH_DIGITS = re.compile(r"[A-Za-z]-?\d+|[\d,]+-[A-Za-z]+")  # U238, and 2,4-D


def text(column: pd.Series) -> pd.Series:
    """Return a column as trimmed text, with "" for NA and the like."""
    codes, distinct = pd.factorize(column)
    cleaned = ["" if str(cell).strip() in ("NA", "N/A") else " ".join(str(cell).split()) for cell in distinct]
    return pd.Series(np.array([*cleaned, ""], dtype=object)[codes], index=column.index, name=column.name, dtype=object)


def blank(column: pd.Series) -> Array:
    cells = column.to_numpy(dtype=object)
    try:
        return ~np.fromiter(map(str.strip, cells), object, len(cells)).astype(bool)
    except TypeError:  # A workbook's numbers and dates.
        return np.array([isinstance(cell, str) and not cell.strip() for cell in cells], dtype=bool)


def _rough(cell: object) -> tuple[Kind, float]:
    kind, numerals = read_cell(str(cell))
    if not numerals or not conventions(numerals[0]):
        return Kind.UNREADABLE if numerals else kind, np.nan
    return kind, float(with_point(numerals[0], "," if conventions(numerals[0]) == COMMA else "."))


def is_name(text: str) -> bool:
    """Is this text a name? NO3 is, and so are U238 and E2, though they could be read as flagged results."""
    return read_cell(text)[0] == Kind.UNREADABLE or _NAME_WITH_DIGITS.fullmatch(text.strip()) is not None


def is_written_number(text: str) -> bool:
    """Is this a number, censored or not, that could not be a name?"""
    return bool(read_cell(text)[1]) and not is_name(text)


def rough_cells(column: pd.Series) -> tuple[Array, Array]:
    """Return each cell's kind and number, without refusing any."""
    codes, distinct = pd.factorize(column)
    numbers = np.append(pd.to_numeric(pd.Series(distinct, dtype=object).astype(str), errors="coerce"), np.nan)
    kinds = np.append(np.full(len(distinct), Kind.NUMBER), Kind.MISSING)
    for i in np.flatnonzero(np.isnan(numbers[:-1])):
        kinds[i], numbers[i] = _rough(distinct[i])
    return kinds[codes], numbers[codes]


def rough_numbers(column: pd.Series) -> Array:
    return rough_cells(column)[1]


def is_whole(numbers: Array) -> Array:
    return np.isfinite(numbers) & (np.floor(numbers) == numbers)


def has_fractions(numbers: Array) -> bool:
    return bool(((np.floor(numbers) < numbers) & (np.abs(numbers) > _SAS_ZERO)).any())


def holds_results(column: pd.Series) -> bool:
    """Are nearly all of the first cells numbers, censored or not?"""
    cells = column.iloc[:PREVIEW_ROWS]
    cells = cells[~blank(cells)]
    kinds, numbers = rough_cells(cells.iloc[:: len(cells) // _SAMPLE_SIZE + 1])
    return bool(np.isfinite(numbers).sum() > 4 * (kinds == Kind.UNREADABLE).sum())


def shows_censoring(column: pd.Series) -> bool:
    return holds_results(column) and bool(
        np.isin(rough_cells(column.iloc[:PREVIEW_ROWS])[0], (Kind.BELOW, Kind.ABOVE)).any()
    )


def levels(column: pd.Series) -> list[str]:
    """Return the distinct entries that are not blank, or nothing if there are too many for codes."""
    if column.iloc[:PREVIEW_ROWS].nunique() > MOST_LEVELS:
        return []
    distinct = column.unique()
    if len(distinct) > MOST_LEVELS:
        return []
    return list(dict.fromkeys(str(cell).strip() for cell in distinct if code_text(cell) not in BLANKS))


def is_true_false(entries: list[str]) -> bool:
    return bool(entries) and all(truth(entry) >= 0 for entry in entries)


def is_true_false_flag(numbers: Array) -> bool:
    """Are there both zeros and ones, and no other number?"""
    return set(np.unique(numbers[~np.isnan(numbers)])) == {0, 1}


def are_ordered_ends(lower: Array, upper: Array) -> bool:
    """Could these be the ends of intervals? No upper end is under its lower end, and some rows' ends differ."""
    return bool((upper >= lower).any() and not (upper < lower).any() and not np.array_equal(lower, upper, True))


def is_unit(cell: object) -> bool:
    """Is this a unit of any sort, as a row of units would hold?"""
    bare = str(cell).strip(" []()")
    return known_unit(bare) is not None or (len(bare) < 20 and _PLAIN_UNITS.fullmatch(bare.upper()) is not None)


def holds_units(column: pd.Series) -> bool:
    """Do most entries name a concentration's unit?"""
    entries = column.iloc[:PREVIEW_ROWS]
    entries = entries[~blank(entries)]
    return (
        len(entries) > 0
        and entries.nunique() <= MOST_LEVELS
        and entries.astype(str).map(known_unit).notna().mean() > 0.5
    )


def is_substitute(ratio: Array) -> Array:
    """Mark the ratios of value to limit near 1/2 or 1/sqrt(2), which are the usual substitutes for a nondetect."""
    return np.isclose(ratio, 0.5, rtol=0.02) | np.isclose(ratio, 0.5**0.5, rtol=0.02)
