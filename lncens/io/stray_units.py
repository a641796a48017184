"""Doubts the results' unit if other text in the file gives another.

Headings, categories, remarks and footnotes can all change the unit, in too many ways for the reader to apply them.
"""

import re
from collections.abc import Collection, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._codes import Code
from .._notes import Note
from ..data.codes import Kind
from ..data.strictness import accept_choice
from ..data.units import conversion, known_unit
from .columns import rough_cells, text
from .doubts.preview import MOST_ROWS
from .formats.spec import Format
from .table import RawTable

_LAST_ROWS = 50  # After the first rows of a long table, these last few are searched too, for footnotes.
_LONGEST_QUOTE = 80
_MAY_HOLD_A_UNIT = re.compile(r"(?i)[a-z]/[a-z]|pp[mbt]")
_STATES_A_UNIT = re.compile(
    r"(?i)(?<!originally )\b((reported|expressed|given|results?|values?|is|are) (in|as)|units?|(result|value) is)\b"
)
_UNIT = re.compile(
    r"(?i)(?P<amount>\d ?)?(?<![^\W\d])(?P<unit>[^\W\d]+/[^\W_]+|pp[mbt]v?\b)"
    r"(?P<definition>\W+(milli|micro|nano|pico|parts))?"
)


class Mention(NamedTuple):
    record: int  # -1 for a comment above the table
    cell: str
    units: list[str]


def stray_units(table: RawTable, found: Format) -> list[Note]:
    """Return a doubt about the first text that contradicts the results' unit."""
    if not found.unit or found.export or found.value in table.grid.units:
        return []
    cells = _searched_cells(table)
    if found.unit in table.working:
        mentions = sorted(_mentions(table, cells, _MAY_HOLD_A_UNIT))
    else:  # A column of units yields only to a remark or a footnote that states a unit, and not to a title.
        header = max(table.header_records, default=-1)
        mentions = sorted(one for one in _mentions(table, cells, _STATES_A_UNIT) if one.record > header)
    in_text = _contradictions(table, found, mentions, cells.index) if mentions else ()
    stray = next(chain(in_text, _contradicted_headers(table, found)), None)
    if stray is None:
        return []
    mention, unit = stray
    lines = table.grid.locate(np.array([max(mention.record, 0)]))
    place = "A comment above the table" if mention.record < 0 else f"{table.grid.word.capitalize()} {lines[0]}"
    source = "a header, heading or title" if found.unit in table.working else f"the column {found.unit!r}"
    return [
        Note(
            f"{place} mentions {unit} ({mention.cell[:_LONGEST_QUOTE]!r}), yet the results were read in another unit, "
            f"from {source}. If some are in {unit}, their values are wrong: give each result its true unit in a "
            "column of units.",
            accept_choice("If that text is not about the results' unit", Code.OTHER_UNIT.value),
            code=Code.OTHER_UNIT,
        )
    ]


def _contradicted_headers(table: RawTable, found: Format) -> Iterator[tuple[Mention, str]]:
    """Yield each stacked column whose header gives a unit that its results did not get, with that unit."""
    for name in (name for name in table.stacked if known_unit(table.units.get(name, ""))):
        unit = table.units[name]
        applied = text(table.column(found.unit)[(table.column(table.under or "") == name).to_numpy()]).unique()
        if not all(_is_among(unit, [one]) for one in applied if one):
            yield Mention(max(table.header_records, default=0), name, [unit]), unit


def _units_in(cell: str) -> list[str]:
    """Return the concentration units in some text, except in an amount ("MCL 5 ug/L") or a key ("ppb = parts...")."""
    matches = _UNIT.finditer(cell)
    return [one["unit"] for one in matches if not one["amount"] and not one["definition"] and known_unit(one["unit"])]


def _searched_cells(table: RawTable) -> pd.DataFrame:
    cells = table.grid.cells
    is_long = len(cells) > MOST_ROWS + _LAST_ROWS
    return pd.concat([cells.iloc[:MOST_ROWS], cells.iloc[-_LAST_ROWS:]]) if is_long else cells


def _mentions(table: RawTable, cells: pd.DataFrame, pattern: re.Pattern[str]) -> Iterator[Mention]:
    """Yield the comments and cells that mention a unit, among those in which the pattern is found."""
    for line in filter(pattern.search, table.grid.comments.splitlines()):
        if units := _units_in(line):
            yield Mention(-1, line, units)
    for _, column in cells.items():
        words = [cell for cell in pd.unique(column.to_numpy()) if isinstance(cell, str)]
        units_by_cell = {cell: units for cell in filter(pattern.search, words) if (units := _units_in(cell))}
        if units_by_cell:
            for record, cell in column[column.isin(list(units_by_cell))].items():
                if record not in table.header_records:
                    yield Mention(int(str(record)), cell.strip(), units_by_cell[cell])


def _contradictions(
    table: RawTable, found: Format, mentions: list[Mention], searched: pd.Index
) -> Iterator[tuple[Mention, str]]:
    """Yield each mention with its unit, if that is not the unit of the results that it would describe.

    Text beside a result describes that row, and a heading describes the next. A title or a footnote could describe any.
    """
    is_searched = table.frame.index.isin(searched)
    units = text(table.column(found.unit)[is_searched])
    kinds = rough_cells(table.values(found.value)[is_searched])[0]
    units = units[(units != "").to_numpy() & (kinds != Kind.MISSING) & (kinds != Kind.UNREADABLE)].sort_index()
    if units.empty:
        return
    records = units.index.to_numpy()
    anywhere = {*units.unique(), *table.units.values(), table.title_unit}
    mentioning = {mention.record for mention in mentions}
    header = min(table.header_records, default=0)
    for mention in mentions:
        start = np.searchsorted(records, mention.record)
        is_bare = known_unit(mention.cell.strip("[]()")) is not None
        is_beside_a_result = start < len(records) and records[start] == mention.record
        if is_beside_a_result and is_bare:
            continue  # It is in a column of units, for a limit or a standard.
        if mention.record < header or start == len(records) or (is_bare and start == 0):
            applied = anywhere  # a title, a footnote or a row of units
        elif not is_beside_a_result and records[start] in mentioning:
            continue  # The next row states its own unit.
        else:
            applied = set(units.iloc[start : np.searchsorted(records, records[start], side="right")])
        others = [unit for unit in mention.units if not _is_among(unit, applied)]
        if len(others) < len(mention.units):  # In "ug/L (ppb)", the second unit only restates the first.
            others = [unit for unit in others if "/" in unit]
        if others:
            yield mention, others[0]


def _is_among(unit: str, applied: Collection[str]) -> bool:
    """Is this one of the units that were applied, however it is spelt?"""
    # An applied unit that is not understood, such as "mg/L x 1000", was read with all of its words.
    return any(conversion(unit, one) == 1 or unit in one.split() for one in applied)
