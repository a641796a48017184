"""Standards as people write them: "10 ug/L", ">= 5 mg/L" or "6.5 to 8.5"."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._typing import Array
from ...data.cells import read_cell, read_cells
from ...data.codes import Kind
from ...data.rows import RowNames
from ...io import headers

AT_LEAST = r">=?|≥|min(?:imum|\.)?|at least|not? (?:less than|below|under)|lower(?: limit| bound)?"
AT_MOST = r"<=?|≤|max(?:imum|\.)?|at most|not? (?:more than|above|over|to exceed)|upper(?: limit| bound)?"

# These match a column's name, once it is reduced to letters and digits.
OF_THE_METHOD = r".*(report(ing|able)|detect|quanti|sampl|frequen).*"  # as "Minimum reporting level"
MINIMUM_COLUMN = (
    rf"(?!{OF_THE_METHOD})"
    r"(.*minimum.*|min(limit|value|level|standard|criteri\w+|do|ph)?|\w+(?<!ad)min|low(er)?(limit|bound)?)"
)
MAXIMUM_COLUMN = r".*maximum.*|max(limit|value|level|standard|criteri\w+|ph)?|\w+max|(high|upper)(limit|bound)?"

_NUMBER = r"[\d.,]*\d\.?(?:e[+-]?\d+)?"
_UNIT = r"(?:[^\W\d_]|[%°#(]).*?"
_RANGE = re.compile(rf"(?i)(?:between )?({_NUMBER}) ?(?:-|–|—|to|and) ?({_NUMBER}) ?({_UNIT})?")
_ONE_SIDE = re.compile(
    rf"(?i)(?:({AT_LEAST}|{AT_MOST}):? ?)?({_NUMBER}) ?({_UNIT})??(?:[ ,]*(?<![a-z/])\(?({AT_LEAST}|{AT_MOST})\)?)?"
)


class _StandardText(NamedTuple):
    """One cell, with its numbers still as they were written."""

    maximum: object = None
    minimum: object = None
    unit: str = ""
    is_direction_stated: bool = False


def _parts(cell: object) -> _StandardText:
    """Anything that is not understood comes back whole, as the maximum."""
    if isinstance(cell, tuple) and len(cell) == 2:
        return _StandardText(cell[1], cell[0], "", True)
    text = " ".join(cell.split()) if isinstance(cell, str) else ""
    if match := _RANGE.fullmatch(text):
        return _StandardText(match[2], match[1], match[3] or "", True)
    if match := _ONE_SIDE.fullmatch(text):
        direction = match[1] or match[4] or ""
        if re.fullmatch(AT_LEAST, direction.lower()):
            return _StandardText(None, match[2], match[3] or "", True)
        return _StandardText(match[2], None, match[3] or "", bool(direction))
    return _StandardText(cell)


def is_amount(option: object) -> bool:
    """Is this text such as "10 ug/L" or ">= 5", and so no column's name?"""
    parts = _parts(option)
    return bool(parts.unit) or parts.is_direction_stated


@dataclass(frozen=True)
class ParsedStandards:
    """A column of standards. A number is NaN where there is none, and a unit is ""."""

    maxima: Array
    minima: Array
    units: Array
    is_direction_stated: Array
    row_errors: Array  # for a cell that cannot be read, its place and text

    @property
    def is_given(self) -> Array:
        return ~np.isnan(self.maxima) | ~np.isnan(self.minima)

    def as_minima(self, rows: Array | bool) -> "ParsedStandards":
        """Take the plain numbers in some rows to be minima."""
        rows = rows & ~self.is_direction_stated & self.is_given
        maxima = np.where(rows, np.nan, self.maxima)
        minima = np.where(rows, self.maxima, self.minima)
        return replace(self, maxima=maxima, minima=minima, is_direction_stated=self.is_direction_stated | rows)

    def as_maxima(self, rows: Array | bool) -> "ParsedStandards":
        return replace(self, is_direction_stated=self.is_direction_stated | (rows & self.is_given))

    def directed_by(self, cells: pd.Series) -> "ParsedStandards":
        """A column of text such as "Minimum" or ">=" gives the direction of the plain numbers beside it."""
        is_minimum = cells.str.lower().str.fullmatch(AT_LEAST).to_numpy(dtype=bool)
        is_maximum = cells.str.lower().str.fullmatch(AT_MOST).to_numpy(dtype=bool)
        return self.as_minima(is_minimum).as_maxima(is_maximum)

    def repeated_to(self, length: int) -> "ParsedStandards":
        """One standard serves every row."""
        return ParsedStandards(*(np.resize(field, length) for field in vars(self).values()))

    def under_header(self, name: Hashable) -> "ParsedStandards":
        """A header such as "Minimum" gives the direction of its plain numbers."""
        is_minimum = headers.is_like(name, MINIMUM_COLUMN)
        return self.as_minima(is_minimum).as_maxima(headers.is_like(name, MAXIMUM_COLUMN))


def read_standards(
    column: pd.Series, rows: RowNames, decimal: str | None = None, hint: str | None = None
) -> ParsedStandards:
    if column.dtype.kind in "iuf" or column.dtype.name == "censored":
        codes = np.zeros(len(column), dtype=int)
        parts = [_StandardText()]
        sides = [column, pd.Series(np.nan, index=column.index)]
        unreadable = np.zeros(len(column), dtype=bool)
    else:
        codes, distinct = pd.factorize(column)
        parts = [*map(_parts, distinct), _StandardText()]
        unreadable = np.array([any(map(_is_no_number, one[:2])) for one in parts])[codes]
        cells = np.array([one[:2] for one in parts], dtype=object)[codes]
        sides = [pd.Series(side, name=column.name).mask(unreadable) for side in cells.T]
    maxima, minima = (read_cells(side, rows, decimal, hint) for side in sides)
    bad = unreadable | (maxima.kind > Kind.NUMBER) | (maxima.first <= 0) | (minima.first <= 0)
    bad |= np.isinf(maxima.first) | (minima.first >= np.fmin(maxima.first, np.inf))
    row_errors = np.full(len(column), None)
    row_errors[bad] = rows.each(bad, column)
    return ParsedStandards(
        maxima=np.where(bad, np.nan, maxima.first),
        minima=np.where(bad, np.nan, minima.first),
        units=np.array([one.unit for one in parts], dtype=object)[codes],
        is_direction_stated=np.array([one.is_direction_stated for one in parts])[codes],
        row_errors=row_errors,
    )


def _is_no_number(cell: object) -> bool:
    return isinstance(cell, str) and read_cell(cell)[0] > Kind.NUMBER
