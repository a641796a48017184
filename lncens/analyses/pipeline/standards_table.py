"""Reads a table of standards. Every column that could change what a standard means is either used or doubted."""

import re
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import DataError
from ..._notes import Explanation, Message, Note
from ..._typing import Array
from ...data.groups import is_blank, label_text
from ...data.rows import RowNames, quote_first_few
from ...data.units import conversion, scaled
from ...io import headers, names, statements
from ...io.columns import holds_results, text
from ...io.statements import Statement
from .standard_text import (
    MAXIMUM_COLUMN,
    MINIMUM_COLUMN,
    OF_THE_METHOD,
    ParsedStandards,
    is_amount,
    read_standards,
)

_SHAPE = "It needs columns called analyte, value and unit."
_MENTIONS_A_MINIMUM = re.compile(r"(?i)\bmin(imum)?\b(?![\w ]{0,16}sampl)|\bfloor\b|at least|not less than|≥")
_CAVEATS = [
    (
        re.compile(r"(?i)^(superseded|withdrawn|revoked|obsolete)|\b(lowered|reduced|revised|changed) to \d"),
        Explanation("A standard that has been replaced can give no pass. List the standard that is in force."),
    ),
    (
        re.compile(r"(?i)instantaneous(?! min)|single[- ]sample|(daily|sample) max"),
        Explanation(
            "An instantaneous, single-sample or daily maximum limits each result, and only the mean is judged here. To "
            "judge the mean against it anyway, remove those words from the list of standards."
        ),
    ),
]
_NO_STANDARD = (
    rf"{names.LIMIT}|{names.LIMIT_AMONG_WORDS}|{names.PLACE}|{names.COUNT}|{OF_THE_METHOD}|background.*"
    r"|cas\w*|.*(date|year|code|id|no|number|method|rank|order|page|table|section|tier|item|ref\w*|version)"
)
"""The columns of numbers that cannot be another standard."""


_Doubt = tuple[int, Message]  # a row, and why its standard can give no pass


class StandardsEntries(NamedTuple):
    """The rows of a list of standards."""

    names: list[str]
    written: ParsedStandards
    statements: list[tuple[Statement, ...]]  # what its name and its other cells say of each standard
    others: pd.DataFrame  # the remaining columns, as text. One such as "Well" may say where a standard applies.
    doubts: list[list[Message]]  # why it can give no pass


def from_mapping(given: Mapping[Hashable, object] | pd.Series, decimal: str | None) -> StandardsEntries:
    labels = [" / ".join(map(label_text, key if isinstance(key, tuple) else [key])) for key, _ in given.items()]
    values = pd.Series([value for _, value in given.items()], dtype=object)
    rows = RowNames("standard for", lambda places: [repr(labels[place]) for place in places])
    header = label_text(getattr(given, "name", None))  # A Series may be a column such as "MCL (ug/L)".
    written = read_standards(values, rows, decimal).under_header(header)
    written = _with_units(written, [headers.unit_in(header)] * len(labels), list(map(headers.unit_in, labels)))
    stated = [(*statements.in_label(label), *statements.in_label(header)) for label in labels]
    return StandardsEntries(labels, written, stated, pd.DataFrame(), [[] for _ in labels])


def from_table(
    frame: pd.DataFrame, rows: RowNames, header_units: Mapping[str, str], decimal: str | None, hint: str | None = None
) -> StandardsEntries:
    analyte, unit, values = _roles(list(frame.columns))
    unnamed = (is_blank(frame[analyte]) & ~is_blank(frame[values[0]])).to_numpy()
    rows.refuse(unnamed, "this standard has no analyte. Name it, or remove the row.", frame[values[0]], whole=True)
    labels = list(map(label_text, frame[analyte]))
    others = frame.drop(columns=[analyte, *values, *filter(None, [unit])]).map(label_text)
    in_headers = {name: header_units.get(name) or headers.unit_in(name) for name in frame}

    def read(name: str) -> ParsedStandards:
        written = read_standards(frame[name], rows, decimal, hint).under_header(name)
        own_unit = headers.unit_column_named_after(frame.columns, name) or unit
        in_column = [] if own_unit is None else [text(frame[own_unit]).tolist()]
        return _with_units(written, *in_column, [in_headers[name]] * len(frame), list(map(headers.unit_in, labels)))

    parts = [read(name) for name in values]
    stated = [statements.in_label(label) for label in labels]
    found: list[_Doubt] = []
    for name in values if unit else ():
        found += _unit_doubts(name, in_headers[name], frame[unit])
    for name, column in others.items():
        if statements.qualifies(name, column.unique()):
            stated = [(*own, *statements.of_a_standard(name, cell, name)) for own, cell in zip(stated, column)]
        parts = [part.directed_by(column) for part in parts]
    for name, column in others.items():
        found += _remark_doubts(column, parts[0])
        is_named = headers.is_like(name, names.LISTED_STANDARD)
        if (is_named or not headers.is_like(name, _NO_STANDARD)) and _holds_standards(frame[name]):
            found += _second_standard_doubts(name, read(name), values[0], parts[0])
    doubts: list[list[Message]] = [[] for _ in labels]
    for row, doubt in found:
        doubts[row].append(doubt)
    # A row with a minimum and a maximum in two columns becomes two entries.
    whole = ParsedStandards(*(np.concatenate([vars(part)[field] for part in parts]) for field in vars(parts[0])))
    with_headers = [(*own, *statements.in_label(name)) for name in values for own in stated]
    return StandardsEntries(
        labels * len(parts), whole, with_headers, pd.concat([others] * len(parts)), doubts * len(parts)
    )


def _unit_doubts(name: str, in_header: str, units: pd.Series) -> Iterator[_Doubt]:
    """Doubt each row whose unit differs from the one in the header of the standards."""
    for row, own in enumerate(text(units)):
        # A header's unit cannot be meant for a row of another kind, such as radioactivity.
        if in_header and own and conversion(own, in_header) > 0 and conversion(own, in_header) != 1:
            yield row, f"The header {name!r} says {in_header}, but {units.name!r} says {own}. Correct one of them."


def _remark_doubts(column: pd.Series, standards: ParsedStandards) -> Iterator[_Doubt]:
    """Doubt each row whose remark suggests that its standard is not a current maximum for the mean."""
    for row, cell in enumerate(column):
        if _MENTIONS_A_MINIMUM.search(cell) and not standards.is_direction_stated[row]:
            fault = f"{column.name!r} mentions a minimum, yet the standard was taken as a maximum."
            yield (
                row,
                Note(fault, Explanation("Write '>=' before a standard that is a minimum, or '<=' before a maximum.")),
            )
        for words, remedy in _CAVEATS:
            if words.search(cell):
                yield row, Note(f"In the list of standards, {column.name!r} says {cell!r}.", remedy)


def _second_standard_doubts(
    name: str, second: ParsedStandards, used_name: str, used: ParsedStandards
) -> Iterator[_Doubt]:
    """Doubt each row where another column gives a standard that may be lower than the one used."""
    factors = np.array([conversion(*pair) if all(pair) else 1.0 for pair in zip(second.units, used.units)])
    may_be_lower = (scaled(second.maxima, factors) < used.maxima) | (second.is_given & np.isnan(factors))
    fault = f"The standard was taken from {used_name!r}, yet {name!r} gives another that may be lower."
    for row in np.flatnonzero(may_be_lower):
        yield int(row), Note(fault, Explanation("If two columns give standards, remove the one that does not apply."))


def _holds_standards(column: pd.Series) -> bool:
    """Test whether a column's cells are numbers, or numbers with a unit."""
    return holds_results(column) or any(is_amount(cell) and "/" in cell for cell in column.map(label_text).unique())


def _with_units(written: ParsedStandards, *sources: list[str]) -> ParsedStandards:
    """Give each standard with no unit of its own the first that another source states."""
    units: Array = written.units
    for source in sources:
        units = np.where(units != "", units, np.array(source, dtype=object))
    return replace(written, units=units)


def _roles(columns: list[str]) -> tuple[str, str | None, list[str]]:
    """Return the columns of the analytes, of any units, and of the standards, which may be a minimum and a maximum."""
    unit = _only_column(columns, rf"({names.LISTED_STANDARD})?({names.UNIT})", "unit")
    analyte = _only_column(columns, rf"{names.ANALYTE}|name", "analyte")
    value = _only_column(columns, names.LISTED_STANDARD, "value")
    spare = [name for name in columns if name not in (unit, analyte, value)]
    minimum = _only_column(spare, MINIMUM_COLUMN, "minimum")
    maximum = _only_column(spare, MAXIMUM_COLUMN, "maximum")
    values = [name for name in (value, maximum, minimum) if name is not None]
    others = [name for name in spare if name not in values]
    if len(others) > (analyte is None) + (not values):  # A column of CAS numbers may stand beside the names.
        others = [name for name in others if not headers.is_like(name, names.CAS)]
    if (analyte is None) + (not values) == len(others):  # What is left can only be what is missing.
        analyte = others.pop(0) if analyte is None else analyte
        values = values or others
    if analyte is None or not values:
        raise DataError(f"standards: the table's columns are {quote_first_few(columns, 20)}. {_SHAPE}")
    return analyte, unit, values


def _only_column(columns: list[str], pattern: str, role: str) -> str | None:
    """Return the one column whose name matches a pattern, if any, and refuse to choose among several."""
    found = headers.like(columns, pattern)
    if len(found) > 1 and headers.find(found, role) is None:
        raise DataError(
            f"standards: any of {quote_first_few(found)} could be the {role}. Keep one, or call it {role!r}."
        )
    return headers.find(found, role) or next(iter(found), None)
