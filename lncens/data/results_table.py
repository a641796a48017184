"""A table of results together with what is known of it. This is what passes from the reader to an analysis."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from .._codes import Code
from .._notes import Message, Note, as_note, as_strings, as_warning
from .._typing import Array, TableLike
from .groups import FAULTS
from .rows import RowNames, as_frame
from .strictness import Strictness

STATED_UNIT = "unit_original"
"""The column in which `read_results` keeps each row's unit as the file stated it, once it has converted the results."""

_OF_POOLING = (Code.POOLING, Code.CONTROLS)


@dataclass(frozen=True)
class ReservedColumns:
    """The columns that an analysis needs for itself. The reader gives them no role, however they are named."""

    labels: tuple[str, ...] = ()  # such as wells: they tell samples apart, as `by` does
    pools_labels: bool = False  # It models their differences, as of workers, and gives one answer for them all.
    dates: tuple[str, ...] = ()
    standards: tuple[str, ...] = ()  # with any column that gives their unit
    others: tuple[str, ...] = ()  # such as covariates
    every_analyte: bool = False  # It judges a whole site, so no column of results may be passed over.
    signed: tuple[Hashable, ...] | None = None  # If it can use negative results, the analytes named as having them.


@dataclass(frozen=True)
class FileFacts:
    """A record of the file's columns, to tell later whether one is unchanged and so still in the file's unit."""

    unit: str  # of all the file's results, or "" if they have several
    ranges: Mapping[Hashable, tuple[float, float] | None]  # each column's least and greatest, if it holds numbers

    @classmethod
    def of(cls, frame: pd.DataFrame, unit: str) -> "FileFacts":
        return cls(unit, {name: range_of(column) for name, column in frame.items()})


@dataclass(frozen=True, kw_only=True)
class OmittedRow:
    """A row that the reader left out because of its label, though it may be a real result."""

    row: str  # such as "line 7"
    column: str
    label: str  # "" if that is blank
    most: float  # the largest value that its result could have
    unit: str = ""
    cells: Mapping[str, str] = field(default_factory=dict)  # its other labels, which may show it to be another group's
    is_duplicate: bool = False  # It is a field duplicate, which the file's layout sets aside.


@dataclass(frozen=True)
class Pooling:
    """The unused columns that vary inside a table's groups."""

    labels: tuple[Hashable, ...] = ()  # the columns of categories, the most explanatory first
    note: str = ""
    doubts: tuple[Note, ...] = ()
    controls: Mapping[str, Array] = field(default_factory=dict)  # by column, the blanks and spikes that are in doubt


def omitted_from(holder: object) -> tuple[OmittedRow, ...]:
    """Return the omitted rows recorded in the `attrs` of a frame or a column from `read_results`."""
    return tuple(OmittedRow(**one) for one in getattr(holder, "attrs", {}).get("omitted", ()))


def range_of(column: pd.Series) -> tuple[float, float] | None:
    if column.dtype.kind not in "iuf" or column.isna().all():
        return None
    return float(column.min()), float(column.max())


@dataclass(frozen=True)
class ResultsTable:
    """A frame of results with the record of how it was read.

    Users hold this as a frame and its `attrs`. `of` converts from that form, and `published` converts to it.
    """

    frame: pd.DataFrame
    layout: str = ""
    value_name: str = "result"  # what the file calls its column of results
    notes: tuple[Message, ...] = ()  # every note about the reading
    changes: tuple[Message, ...] = ()  # the notes about rows that were changed or left out
    warnings: tuple[Message, ...] = ()
    path: str | None = None  # in full while the file is being read; from a frame, only its name
    sha256: str | None = None
    source: str | None = None  # of example data
    synthetic: bool = False
    unflagged: str | None = None  # the file's own column of results, if its flags were elsewhere
    guessed_limit: str | None = None  # the column taken for detection limits, if that went by its name alone
    file: FileFacts | None = None  # only if the file states units
    omitted: tuple[OmittedRow, ...] = ()
    used: tuple[str, ...] = ()  # the columns that went into `result`
    column_units: Mapping[str, str] = field(default_factory=dict)  # from a row of units under the header
    decimal: str | None = None  # the decimal mark, if the user gave it
    added_keys: Mapping[Hashable, Hashable] = field(default_factory=dict)  # columns made for `by`, and users' names
    pooling: Pooling | None = None  # None until the groups are known
    strictness: Strictness = Strictness()
    row_errors: Array | None = field(default=None, repr=False)  # for each row of `result` that could not be read, why
    lines: RowNames | None = field(default=None, repr=False)  # names the rows as the file numbers them

    @classmethod
    def of(cls, data: TableLike) -> "ResultsTable":
        """Take a user's frame, with whatever `read_results` or an example left on it."""
        frame = as_frame(data)
        row_errors = frame[FAULTS].to_numpy(dtype=object) if FAULTS in frame else None
        return replace(cls.with_facts_of(frame, frame), row_errors=row_errors)

    @classmethod
    def with_facts_of(cls, frame: pd.DataFrame, holder: pd.DataFrame | pd.Series) -> "ResultsTable":
        """Build a table from `frame`, with the record of reading that is in the `attrs` of `holder`."""
        attrs = holder.attrs
        stale = attrs.get("pooling", ())  # These notes describe the reader's groups, which an analysis may change.
        return cls(
            frame,
            layout=attrs.get("layout", ""),
            value_name=attrs.get("value_name", "result"),
            guessed_limit=attrs.get("guessed_limit"),
            notes=tuple(note for note in attrs.get("notes", ()) if note not in stale),
            changes=tuple(attrs.get("changes", ())),
            warnings=tuple(note for note in attrs.get("warnings", ()) if note not in stale),
            path=attrs.get("path"),
            sha256=attrs.get("sha256"),
            source=attrs.get("source"),
            synthetic=attrs.get("synthetic", False),
            unflagged=attrs.get("unflagged"),
            file=FileFacts(**attrs["file_facts"]) if "file_facts" in attrs else None,
            omitted=omitted_from(holder),
            column_units=attrs.get("column_units", {}),
            used=tuple(attrs.get("used", ())),
            strictness=Strictness(accepted=tuple(attrs.get("accepted", ()))),
        )

    def published(self) -> pd.DataFrame:
        """Return the frame as `read_results` gives it."""
        frame = self.frame.copy(deep=False)
        if self.row_errors is not None:
            codes, distinct = pd.factorize(self.row_errors)
            frame[FAULTS] = np.array([*as_strings(distinct), None], dtype=object)[codes]
        frame.attrs = {
            "layout": self.layout,
            "notes": as_strings([*self.notes, *self.pooled]),
            "changes": as_strings(self.changes),
            "warnings": as_strings(self.warnings),
            "path": self.path and Path(self.path).name,  # Users share these frames, and their folders are private.
            "sha256": self.sha256,
            "value_name": self.value_name,
            "used": list(self.used),
            "pooling": as_strings(
                [*self.pooled, *(doubt for doubt in self.warnings if as_note(doubt).code in _OF_POOLING)]
            ),
            **({"accepted": list(self.strictness.accepted)} if self.strictness.accepted else {}),
            **({"guessed_limit": self.guessed_limit} if self.guessed_limit else {}),
            **({"unflagged": self.unflagged} if self.unflagged else {}),
            **({"file_facts": vars(self.file)} if self.file else {}),
            **({"column_units": dict(self.column_units)} if self.column_units else {}),
            **({"omitted": [vars(one) for one in self.omitted]} if self.omitted else {}),
        }
        return frame

    @property
    def rows(self) -> RowNames:
        return self.lines or RowNames.of(self.frame.index)

    @property
    def pooled(self) -> list[str]:
        """The note on what is pooled, if anything is."""
        return [self.pooling.note] if self.pooling and self.pooling.note else []

    @property
    def carried(self) -> list[Message]:
        """The notes on what was changed or doubted in reading.

        Outputs print them, since figures get copied elsewhere.
        """
        return [*self.changes, *self.pooled, *map(as_warning, self.warnings)]

    def doubting(self, *doubts: Message) -> "ResultsTable":
        """Issue more doubts, and return the table with them."""
        self.strictness.issue(doubts)
        return self.noting(*doubts)

    def noting(self, *doubts: Message) -> "ResultsTable":
        """Return the table with more doubts: as warnings, or as notes if they are accepted."""
        records = self.strictness.records(doubts)
        open_ = self.strictness.open(doubts)
        return replace(
            self,
            notes=(*self.notes, *(record for record in records if record not in self.notes)),
            changes=(*self.changes, *(record for record in records if record not in self.changes)),
            warnings=tuple(dict.fromkeys([*self.warnings, *open_])),
        )
