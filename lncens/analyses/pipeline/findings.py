"""What a grouped analysis returns. Reports read this; users get its table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import Message, Note, as_string, codes_of, explanations_of, join_notes, particulars
from ...data.arithmetic import inner_bounds
from ...data.groups import labels_of
from ...data.results_table import ResultsTable
from ...inference.spread import Spread
from ..decisions.claim import Claim
from ..decisions.verdict import Verdict
from .account import Account, Group
from .bounds import Bounds

DATE = "datetime64[us]"

ColumnTypes = Mapping[str, type | str]
"""A table's columns in order, each with its dtype."""

ACCOUNT_COLUMNS: ColumnTypes = {"unit": str, "n_rows": int, "n_left_out": int}
SPREAD_COLUMNS: ColumnTypes = {"spread_gsd": float, "spread_variation": float, "spread_source": str}


@dataclass(kw_only=True)
class Finding:
    """One row of a table, and the rows of the input that stand behind it."""

    group: Group
    notes: list[Message] = field(default_factory=list)  # the analysis's own
    claims: dict[str, Claim] = field(default_factory=dict)  # what it proposes, by the column of each verdict
    verdicts: dict[str, Verdict] = field(default_factory=dict, init=False)  # `run` fills these in

    def word(self, column: str) -> str:
        """Return a verdict's word, or "" if nothing was claimed."""
        return self.verdicts[column].word if column in self.verdicts else ""

    @property
    def blocking_notes(self) -> list[Note]:
        """Why any claim was withheld."""
        return list(dict.fromkeys(cause for verdict in self.verdicts.values() for cause in verdict.blocking_notes))

    @property
    def bounds(self) -> Bounds | None:
        return self.group.standard

    @property
    def standard(self) -> float | None:
        """The maximum that the verdicts compare with."""
        bounds = self.group.standard
        return bounds.maximum if bounds and bounds.has_maximum else None

    @property
    def minimum(self) -> float | None:
        bounds = self.group.standard
        return bounds.minimum if bounds and bounds.has_minimum else None

    def on_results_under(self) -> list[Note]:
        """Count the results that are under the minimum, if any are."""
        verb = "is" if self.n_under == 1 else "are"
        if not self.n_under:
            return []
        return [Note(f"{self.n_under:,} of {self.n:,} results {verb} under the minimum.", code=Code.EXCEEDANCES)]

    @property
    def n_under(self) -> int | None:
        """How many results are known to be under the minimum."""
        return (
            None
            if self.minimum is None
            else int(np.count_nonzero(inner_bounds(self.group.results._rows)[1] < self.minimum))
        )

    @property
    def all_notes(self) -> list[Message]:
        return list(dict.fromkeys([*self.group.doubts, *self.group.notes, *self.blocking_notes, *self.notes]))

    def cell(self, column: str) -> object:
        """Return the row's entry in a column of the table."""
        return self.word(column) if column in self.claims else getattr(self, column)

    @property
    def note(self) -> Note:
        """What is particular to this row. `Findings.explanations` has the rest."""
        return particulars(self.all_notes)

    @property
    def full_note(self) -> Note:
        """The notes with their explanations, for a row that is shown on its own."""
        return join_notes(self.all_notes)

    @property
    def note_codes(self) -> str:
        return " ".join(code.value for code in codes_of(self.all_notes))

    @property
    def n(self) -> int:
        return len(self.group.results)

    @property
    def n_censored(self) -> int:
        return int(self.group.results.is_censored.sum())

    @property
    def unit(self) -> str:
        return self.group.unit

    @property
    def pooled(self) -> str:
        return self.group.pooled

    @property
    def spread(self) -> Spread | None:
        """What the row's limits borrow."""
        return self.group.spread

    @property
    def spread_gsd(self) -> float | None:
        return self.spread.gsd if self.spread else None

    @property
    def spread_variation(self) -> float | None:
        return self.spread.variation if self.spread else None

    @property
    def spread_source(self) -> str | None:
        return self.spread.source if self.spread else None

    @property
    def spread_words(self) -> str:
        return str(self.spread or "")

    @property
    def n_rows(self) -> int:
        return self.group.account.rows

    @property
    def n_left_out(self) -> int:
        return self.n_rows - self.n


_Finding = TypeVar("_Finding", bound=Finding)


@dataclass(frozen=True, kw_only=True)
class Findings(Generic[_Finding]):
    """A finding for each row of `keys`. Making it fails if an input row is unaccounted for, or a claim is unchecked."""

    keys: pd.DataFrame
    rows: Sequence[_Finding]
    rows_in: int
    lab: ResultsTable  # the table, with the doubts that splitting it raised

    # The table's columns, in the order in which releases added them, because new columns must go last. A user's key
    # column may not share a name with the first set. If it shares one with a later column, the key is kept instead.
    released: ClassVar[ColumnTypes]
    added: ClassVar[ColumnTypes]
    newest: ClassVar[ColumnTypes] = {}
    last: ClassVar[ColumnTypes] = {}  # after `note_codes`
    for_minima: ClassVar[ColumnTypes] = {"minimum": float, "n_under": "Int64"}  # only if a standard has one

    def __post_init__(self) -> None:
        if self.account.rows != self.rows_in or len(self.rows) != len(self.keys):
            raise AssertionError(f"{self.rows_in:,} rows came in, and {self.account.rows:,} are accounted for")
        if any(row.claims.keys() != row.verdicts.keys() for row in self.rows):
            raise AssertionError("a claim has not been checked")

    @property
    def groups(self) -> list[Group]:
        """Every row of the input is in one of these."""
        return [row.group for row in self.rows]

    @property
    def account(self) -> Account:
        return sum((group.account for group in self.groups), Account())

    def account_sentence(self) -> str:
        """Say what became of the rows, including any that were read but belong to a group with no figures."""
        refused = sum(group.account.used for group in self.groups if group.error_note)
        if not refused:
            return self.account.sentence()
        return f"{self.account.sentence('read')} Of those read, {refused:,} are in groups that could not be analysed."

    @property
    def labels(self) -> list[str]:
        return labels_of(self.keys)

    @property
    def heading(self) -> str:
        return " / ".join(map(str, self.keys.columns))

    @property
    def refused(self) -> int:
        return sum(bool(row.group.error_note) for row in self.rows)

    @property
    def has_minima(self) -> bool:
        return any(row.minimum is not None for row in self.rows)

    @property
    def borrows(self) -> bool:
        return any(row.spread for row in self.rows)

    @property
    def explanations(self) -> dict[Code, Note]:
        """What the rows' notes have in common, to be printed once under the table."""
        return explanations_of(note for row in self.rows for note in row.all_notes)

    def _absent(self) -> set[str]:
        """The columns that these settings do not fill."""
        return set()

    def _facts(self) -> dict[str, object]:
        """What the table's `attrs` record."""
        raise NotImplementedError

    def _extra(self) -> ColumnTypes:
        """Return the columns that only a newer option adds."""
        return {}

    def table(self) -> pd.DataFrame:
        """Return what users get: the keys, a column for each figure, and the settings in `attrs`."""
        absent = self._absent() | set(self.keys.columns)
        every = {**self.released, **self.added, "pooled": str, **(SPREAD_COLUMNS if self.borrows else {})}
        every |= self.newest
        every |= self.for_minima if self.has_minima else {}
        every |= self._extra()
        every["note_codes"] = str
        every |= self.last
        kinds = {name: kind for name, kind in every.items() if name not in absent}
        body = pd.DataFrame(
            [[_cell(row.cell(name), kinds[name]) for name in kinds] for row in self.rows], columns=list(kinds)
        )
        keys = self.keys.reset_index(drop=True)
        for name, own in self.lab.added_keys.items():  # A key gets its own name back, if that is free here.
            keys = keys if own in keys or own in kinds else keys.rename(columns={name: own})
        table = pd.concat([keys, body.astype(kinds)], axis=1)
        table.attrs = {"refused": self.refused, "by": list(keys.columns), **self._facts()}
        table.attrs["rows"] = self.account.published()
        table.attrs["explanations"] = {code.value: as_string(text) for code, text in self.explanations.items()}
        return table


def _cell(value: object, kind: type | str) -> object:
    if kind is str:
        return as_string(value) if isinstance(value, Note | str) else ""
    return np.nan if value is None and kind is float else value
