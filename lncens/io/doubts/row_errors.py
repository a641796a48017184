"""Adds what the file as a whole shows to a note about rows that cannot be read."""

import re

import pandas as pd

from ..._codes import Code
from ..._notes import ASK, Choice, Note, Remedy
from ..._typing import Array
from ...data.rows import quote_first_few
from ...data.units import known_unit
from ..columns import text
from ..crosstab import CROSSTAB, SECOND_HEADER
from ..headers import REPEATED_HEADER, unit_in, without_unit
from .preview import TablePreview
from .values import other_ends_of_intervals

_FEW = 5  # the most analytes or columns that a remedy names
_OFTEN = 0.1  # An analyte with this share of bad rows may be of a kind that cannot be analysed, as ORP is.


def with_remedies(note: Note, rows: Array, seen: TablePreview, flags: list[Note]) -> Note:
    """Add remedies to a note about unreadable rows.

    `flags` are the open doubts about unused flags. Such a flag is the likeliest cause of zeros, so its remedy replaces
    those for zeros.
    """
    if flags and note.code is Code.NOT_POSITIVE:
        return note.offering(" ", flags[0].offering(*flags[0].cures))
    may_be_a_header = note.code in (Code.UNREADABLE, Code.UNKNOWN_CODE)
    if may_be_a_header and _repeats_header_in_another_unit(rows, seen):
        return note.offering(
            " A second header gives the rows under it another unit, so leaving it out would misread them. Put each "
            "table in a file of its own, or give every row its unit in a column of units."
        )
    if may_be_a_header and _names_other_samples(rows, seen):
        return note.offering(f" {SECOND_HEADER}")
    if seen.found.value in seen.marked.values[rows].unique()[:_FEW].tolist():
        return note.offering(REPEATED_HEADER)
    # A zero may be the lower end of a nondetect's interval.
    ends = other_ends_of_intervals(seen) if note.code is Code.NOT_POSITIVE else ()
    intervals = [choice for doubt in ends for choice in doubt.cures]
    return note.offering(*intervals, *_with_a_limit(note, seen), *note.choices, *_without_their_analytes(rows, seen))


def _repeats_header_in_another_unit(rows: Array, seen: TablePreview) -> bool:
    """Does an unreadable cell hold a unit other than the column's own, alone or as in "Lead (mg/L)"?"""
    own = seen.table.units.get(seen.found.value, "")
    cells = list(map(str, seen.marked.values[rows].unique()[:_FEW]))
    if seen.table.units and any(known_unit(cell) and "/" in cell and cell != own for cell in cells):
        return True
    headers = (cell for cell in cells if cell[:1].isalpha() and not re.search(r"\d", without_unit(cell)))
    return bool(own) and any(unit_in(header) not in ("", own) for header in headers)


def _names_other_samples(rows: Array, seen: TablePreview) -> bool:
    """Does a crosstab have a line in which no cell can be read, and every cell is a different name?"""
    if seen.found.name != CROSSTAB:
        return False
    lines = seen.marked.values[rows].astype(str).groupby(level=0)
    headers = list(seen.table.stacked)
    is_whole_line = lines.size() == seen.marked.values.index.value_counts().reindex(lines.size().index)
    unreadable = (line for record, line in lines if is_whole_line[record])
    return any(len(line) > 1 and line.is_unique and list(line) != headers for line in unreadable)


def _with_a_limit(note: Note, seen: TablePreview) -> list[Choice]:
    if note.code not in (Code.NO_LIMIT, Code.NOT_POSITIVE):
        return []
    zeros = {"zeros": "censor"} if note.code is Code.NOT_POSITIVE else {}
    gaps = [
        ({}, ""),
        ({"fill_limit": ASK}, f", replacing the {ASK} with the limit for rows where that column is blank"),
    ]
    return [
        Choice(f"If they are nondetects at {name!r}", Remedy(limit=name, **zeros, **fill), more)
        for name in seen.spare_limits[:_FEW]
        for fill, more in gaps
    ]


def _without_their_analytes(rows: Array, seen: TablePreview) -> list[Choice]:
    if not seen.found.analyte:
        return []
    name = seen.found.analyte[0]
    shares = pd.Series(rows).groupby(text(seen.table.column(name)).to_numpy(), sort=False).mean()
    faulty = shares.index[shares > 0].tolist()
    if len(faulty) > _FEW or len(faulty) == len(shares) or shares[faulty].min() < _OFTEN:
        return []
    return [Choice(f"To leave out all of {quote_first_few(faulty)}", Remedy(exclude={name: faulty}))]
