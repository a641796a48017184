"""Adds what the file as a whole shows to a note about rows that cannot be read."""

import pandas as pd

from ..._codes import Code
from ..._notes import ASK, Choice, Note, Remedy
from ..._typing import Array
from ...data.rows import quote_first_few
from ..columns import text
from .preview import TablePreview

_FEW = 5  # the most analytes or columns that a remedy names
_OFTEN = 0.1  # An analyte with this share of bad rows may be of a kind that cannot be analysed, as ORP is.


def with_remedies(note: Note, rows: Array, seen: TablePreview, flags: list[Note]) -> Note:
    """Add remedies to a note about unreadable rows.

    `flags` are the open doubts about unused flags. Such a flag is the likeliest cause of zeros, so its remedy replaces
    those for zeros.
    """
    if flags and note.code is Code.NOT_POSITIVE:
        return note.offering(" ", flags[0].offering(*flags[0].cures))
    return note.offering(*_with_a_limit(note, seen), *note.choices, *_without_their_analytes(rows, seen))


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
