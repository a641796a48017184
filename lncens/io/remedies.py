"""Reads a file, and tries each remedy on it before offering that remedy."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._codes import Code
from .._errors import DataError, note_of
from .._notes import Choice, Message, Note, Remedy, as_note, pluralize
from .._typing import Array
from ..data.array import CensoredArray
from ..data.results_table import ResultsTable
from .load import InputFile
from .reading import Reading
from .request import Request

_NO_REMEDY = " The reader tried its options, and none settles this, so check the file itself."


@dataclass(frozen=True)
class ReadAttempt:
    """The outcome of one reading. It has both an `error` and a `lab` only if the error affects just some rows."""

    reading: Reading | None = None
    lab: ResultsTable | None = None
    error: Note | None = None

    @classmethod
    def at(cls, file: InputFile, request: Request) -> "ReadAttempt":
        reading = None
        try:
            reading = Reading.of(file, request)
            return cls(reading, *reading.results())
        except DataError as error:
            return cls(reading, error=note_of(error))

    def finished(self) -> tuple[Reading, ResultsTable]:
        if self.reading is None or self.lab is None or self.error is not None:
            raise DataError(self.error)
        return self.reading, self.lab


class AttemptSummary(NamedTuple):
    """What is kept of an attempt, to compare it with another."""

    doubts: set[tuple[Code, str]]
    unreadable: int = 0  # rows
    counts: str = ""  # of results and nondetects, so that a user can tell two readings apart
    is_read: bool = False  # There are results, though perhaps not for every row.
    is_empty: bool = False  # Every row is missing or left out.

    @classmethod
    def of(cls, attempt: ReadAttempt) -> "AttemptSummary":
        lab = attempt.lab
        if lab is None:
            return cls({_identity(as_note(attempt.error or ""))})
        return cls.of_results(lab.frame["result"].array, lab.row_errors, lab.warnings)

    @classmethod
    def of_results(
        cls, results: CensoredArray, row_errors: Array | None, doubts: Iterable[Message]
    ) -> "AttemptSummary":
        below = int((results.low == 0).sum())
        above = int(np.isinf(results.high).sum())
        counts = [pluralize(len(results) - int(results.isna().sum()), "result"), pluralize(below, "nondetect")]
        counts += [f"{above:,} right-censored"] if above else []
        summary = f" (giving {', '.join(counts)})"
        unreadable = 0 if row_errors is None else int(np.count_nonzero(row_errors))
        return cls(
            {_identity(as_note(doubt)) for doubt in doubts},
            unreadable,
            summary,
            is_read=True,
            is_empty=bool(results.isna().all()),
        )


def _identity(doubt: Note) -> tuple[Code, str]:
    return doubt.code, doubt.name


def read_with_remedies(file: InputFile, request: Request) -> ReadAttempt:
    """Read a file. The notes that come back offer only the remedies that worked, and those with a placeholder."""
    first = ReadAttempt.at(file, request)
    trials = RemedyTrials(
        request, lambda: AttemptSummary.of(first), lambda changed: AttemptSummary.of(ReadAttempt.at(file, changed))
    )
    lab = first.lab and replace(first.lab, warnings=tuple(trials.vetted(as_note(one)) for one in first.lab.warnings))
    return ReadAttempt(first.reading, lab, first.error and trials.vetted(first.error))


class RemedyTrials:
    """Tries remedies. `first` returns the outcome of the original request, and `attempt` that of a changed one."""

    def __init__(
        self, request: Request, first: Callable[[], AttemptSummary], attempt: Callable[[Request], AttemptSummary]
    ) -> None:
        self._request = request
        self._first = first
        self._attempt = attempt
        self._made: dict[str, AttemptSummary] = {}

    @cached_property
    def _as_read(self) -> AttemptSummary:
        return self._first()

    def vetted(self, doubt: Note) -> Note:
        """Return the doubt with only the first choice that works for each interpretation of the file."""
        kept: dict[str, Choice] = {}
        for choice in doubt.choices:
            more = None if choice.when in kept else self._tried(choice, doubt)
            if more is not None:
                kept[choice.when] = Choice(choice.when, self._request.in_full(choice.remedy), choice.more + more)
        offered = doubt.offering(*kept.values())
        if offered.cures or not doubt.cures:
            return offered
        # No remedy worked. Offering only `accept` would look like advice to accept, so nothing is offered.
        return doubt.offering("" if doubt.code is Code.AMBIGUOUS else _NO_REMEDY)  # That error already names an option.

    def _tried(self, choice: Choice, doubt: Note) -> str | None:
        """Return a choice's counts of results, or None if it leaves the doubt, raises another or gives none."""
        if not choice.remedy.is_complete:
            return ""
        if not choice.changes_the_reading:
            return None if self._as_read.is_empty else self._as_read.counts
        trial = self._trial(choice.remedy)
        if trial.is_empty or _identity(doubt) in trial.doubts or trial.doubts - self._existing_doubts(doubt):
            return None
        return None if self._as_read.is_read and trial.unreadable > self._as_read.unreadable else trial.counts

    def _existing_doubts(self, doubt: Note) -> set[tuple[Code, str]]:
        """Return the doubts that a remedy is not to be blamed for.

        If the first reading failed, its doubts are unknown, so these are the doubts that every remedy leads to.
        """
        if self._as_read.is_read:
            return self._as_read.doubts
        complete = [choice for choice in doubt.choices if choice.remedy.is_complete]
        if len({choice.when for choice in complete}) < 2:
            return set()
        return set.intersection(*(self._trial(choice.remedy).doubts for choice in complete))

    def _trial(self, remedy: Remedy) -> AttemptSummary:
        key = repr(remedy)
        if key not in self._made:
            try:
                self._made[key] = self._attempt(self._request.following(remedy))
            except ValueError as error:  # It does not go with the user's other options.
                self._made[key] = AttemptSummary.of(ReadAttempt(error=note_of(error)))
        return self._made[key]
