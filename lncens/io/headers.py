"""Finds the header, and columns by name whatever their case and spacing."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import TypeVar

import pandas as pd

from .._errors import DataError
from ..data.rows import column_of, no_such_column, quote_first_few
from ..data.units import known_unit, looks_like_a_unit
from . import names
from .columns import is_unit

REPEATED_HEADER = (
    " That row repeats the header, as happens when tables are pasted together. Check that they have the same columns "
    "and units, and then delete it."
)

_LONGEST_NAME = 200  # A cell can be any length, and nothing after this much of it could make it a known name.
_LONGEST_UNIT = 60
_BRACKETED = re.compile(r"[(\[]((?:[^()\[\]]|\(\w+\))+)[)\]]")
_GAP = re.compile(r"[\s,_]+")
_SQUASHED_UNIT = re.compile(
    r"(?i)(?<=[_. (])([munpµμ]g)[_. ]?(?:per[_. ]?)?(l|ml|dl|m3|kg|g)(?![a-z\d])"
)  # "ug_L", "mgm3"
_SCALE = re.compile(
    r"(?i)(?<![a-z\d])([x×] ?(10\^-?\d+|1,?0+|1e\d+)|10\^-?\d+|(?<=[(\[])1,?000s?|thousands?|millions?|log(10|2)?|ln)"
    r"(?![a-z\d])"
)
_FULL_WIDTH = str.maketrans("（）", "()")
_Name = TypeVar("_Name", bound=Hashable)


def key(name: object) -> str:
    """Reduce a name to its letters and digits, without accents."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", str(name)[:_LONGEST_NAME]).casefold())


def is_like(name: object, pattern: str) -> bool:
    """Does the name match, less any unit in brackets?"""
    return re.fullmatch(pattern, key(re.sub(r"[(\[].*[)\]]", "", str(name)[:_LONGEST_NAME]))) is not None


def like(columns: Iterable[str], pattern: str) -> list[str]:
    return [name for name in columns if is_like(name, pattern)]


def find(columns: Iterable[_Name], name: Hashable) -> _Name | None:
    """Return the column with this name, whatever its case and spacing, or None."""
    columns = list(columns)
    wanted = key(name)
    matches = [column for column in columns if column == name] or [
        column for column in columns if wanted and key(column) == wanted
    ]
    if len(matches) > 1:
        raise DataError(f"Several columns are called {name!r} ({quote_first_few(matches)}). Give one's exact name.")
    return matches[0] if matches else None


def require(columns: Iterable[_Name], name: Hashable, role: str) -> _Name:
    """As `find`, but say which columns there are if none matches."""
    columns = list(columns)
    found = find(columns, name)
    if found is None:
        raise DataError(no_such_column(name, role, columns))
    return found


def column_in(frame: pd.DataFrame, name: Hashable, role: str) -> pd.Series:
    """Return the column that `require` finds."""
    return column_of(frame, require(frame.columns, name, role), role)


@lru_cache(maxsize=4096)
def _unit_and_span(name: str) -> tuple[str, int, int]:
    """Return the unit in a name, and where it starts and stops."""
    start = max(len(name) - _LONGEST_UNIT, 0)
    name = name.translate(_FULL_WIDTH)
    # Brackets hold a unit even if it is not fully understood. It then equals only itself.
    for match in reversed(list(_BRACKETED.finditer(name, start))):
        if looks_like_a_unit(match[1]):
            return match[1], *match.span()
    for gap in _GAP.finditer(name, start):
        # The unit may have words after it, as in "MCL ug/L (EPA)".
        for stop in (
            len(name),
            *(bracket.start() for bracket in re.finditer(r" ?[(\[]", name) if bracket.start() > gap.end()),
        ):
            if known_unit(name[gap.end() : stop]):
                return name[gap.end() : stop], gap.start(), stop
    squashed = _SQUASHED_UNIT.search(name, start)
    if squashed and known_unit(f"{squashed[1]}/{squashed[2]}"):
        return f"{squashed[1]}/{squashed[2]}", *squashed.span()
    return "", len(name), len(name)


def unit_in(name: object) -> str:
    """Return the unit in a name, as in "Lead (ug/L)", "Lead, ug/L" or "Lead_ugL"; or "" if there is none."""
    unit = _unit_and_span(str(name))[0]
    if unit.count(")") > unit.count("("):  # It came after other words in the brackets.
        unit = unit.removesuffix(")")
    return with_scale_of(name, unit)


def with_scale_of(name: object, unit: str) -> str:
    """Put any multiplier or logarithm in a column's name before its unit, as in "x1000 ug/L".

    The unit is then not understood, and so matches only itself.
    """
    scale = _SCALE.search(str(name)[:_LONGEST_NAME]) if unit else None
    return f"{scale[0]} {unit}" if scale and scale[0] not in unit else unit


def without_unit(name: str) -> str:
    """Return "Lead" for "Lead (ug/L)"."""
    _, start, stop = _unit_and_span(name)
    return name[:start].rstrip(" ,_.") + name[stop:] if start and start < stop else name


def _unit_column(columns: Iterable[_Name], stem: str) -> _Name | None:
    pattern = rf"({stem})(units?|uom)|(units?|uom)(of)?({stem})"
    return next((name for name in columns if re.fullmatch(pattern, key(name))), None)


def unit_column_named_after(columns: Iterable[_Name], standard: _Name) -> _Name | None:
    """Return the column such as "MCL unit" or "Unit of MCL"."""
    return _unit_column(columns, re.escape(key(standard)))


def unit_column_of(columns: Sequence[_Name], standard: _Name) -> _Name | None:
    """Return the column that gives a standard's unit: one named after it, or a second unit column just after it."""
    # "OEL unit" serves a column called "Limit" too, unless there is another that it could belong to.
    rivals = [name for name in columns if name != standard and is_like(name, names.STANDARD)]
    for stem in [re.escape(key(standard)), *([] if rivals else [names.STANDARD])]:
        if (found := _unit_column(columns, stem)) is not None:
            return found
    place = columns.index(standard)
    behind = columns[place + 1 : place + 3]
    # `read_results` adds the results' own unit as "unit", just before "result", whatever column the file ended with.
    if not behind or unit_in(standard) or (behind[0] == "unit" and behind[-1] in ("unit", "unit_original", "result")):
        return None
    is_second = re.fullmatch(names.ANY_UNIT, key(behind[0])) and any(
        is_like(name, names.UNIT) for name in columns[:place]
    )
    return behind[0] if is_second else None


def named_after(columns: Iterable[_Name], standard: Hashable, ending: str) -> list[_Name]:
    """Return the columns that say something of a standard, as "MCL basis" does. `ending` is a pattern for the rest."""
    stem = re.escape(key(without_unit(str(standard))))
    return [name for name in columns if name != standard and is_like(name, f"({stem}|{names.STANDARD})({ending})")]


def _is_number(cell: object) -> bool:
    return re.fullmatch(r"[<>]?\s*-?[\d.,]+([eE][+-]?\d+)?", str(cell)[:_LONGEST_NAME].strip()) is not None


def header_row(rows: Sequence[Sequence[object]], value: str | None) -> tuple[int, bool]:
    """Return which of a table's first rows holds the column names, and whether one of them was expected."""
    filled = [[cell for cell in row if str(cell).strip()] for row in rows]
    # An index column has no name, and stray notes beside the table must not set its width.
    widths = [
        len(cells) + (len(cells) > (len(row) > 2) and not str(row[0]).strip()) for cells, row in zip(filled, rows)
    ]
    widest = max(widths, default=0)

    def is_value(cell: object) -> bool:
        return value is not None and key(cell) == key(value)

    def expected(cell: object) -> bool:
        known = rf"{names.RESULT}|{names.ANALYTE}|p\d{{5}}|.+cen(s|sored)?|censored"
        return is_value(cell) or is_like(cell, known) or str(cell).strip().upper().startswith("D_")

    def is_title(i: int) -> bool:
        return not filled[i] or (widths[i] < widest and str(rows[i][0]).lstrip().startswith("#"))

    plausible = [i for i, width in enumerate(widths) if not is_title(i) and 2 * width >= widest]
    full = next((i for i in plausible if widths[i] >= 0.75 * widest), 0)
    data = next((i for i in plausible if i >= full and any(map(_is_number, filled[i]))), len(rows))
    # Below the first row of data, a name such as "Censored" is only a cell's text.
    above = [i for i in plausible if i < data or i == full]
    named = [i for i in above if any(map(expected, filled[i]))]
    words = [i for i in named if not any(map(_is_number, filled[i]))]
    named = words or named or [i for i in plausible if any(map(is_value, filled[i]))]
    if named:
        return max(named, key=widths.__getitem__), True
    if full == data:  # A header with unnamed columns is narrower than the rows under it.
        narrow = [i for i in above if i == full - 1 and len(filled[i]) > 1 and not any(map(_is_number, filled[i]))]
        full = next((i for i in narrow if not all(map(is_unit, filled[i]))), full)
    return full, False
