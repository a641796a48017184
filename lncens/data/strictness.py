"""What becomes of a doubt about the data: a warning, an error, or a note that the user accepted it."""

from collections.abc import Iterable
from dataclasses import dataclass

from .._codes import Code, Severity
from .._errors import DataError, DataWarning, warn
from .._notes import Choice, Message, Note, Remedy, as_note, join_notes, pluralize


def accept_choice(when: str, name: str) -> Choice:
    """Return the choice to keep a doubted reading as it is. `name` is the doubt's."""
    return Choice(when, Remedy(accept=name))


@dataclass(frozen=True)
class Strictness:
    strict: bool = False
    accepted: tuple[str, ...] = ()  # the doubts' names

    def accepts(self, doubt: Message) -> bool:
        return as_note(doubt).name.casefold() in map(str.casefold, self.accepted)

    def open(self, doubts: Iterable[Message]) -> list[Note]:
        return [as_note(doubt) for doubt in doubts if not self.accepts(doubt)]

    def records(self, doubts: Iterable[Message]) -> list[Note]:
        """Return a note for each accepted doubt, so that it stays in the output for a reviewer."""
        records = []
        for doubt in (as_note(doubt) for doubt in doubts if self.accepts(doubt)):
            opening = (
                "Accepted as read, and so overruled: "
                if doubt.severity >= Severity.BLOCKS_PASS
                else "Accepted as read: "
            )
            records.append(Note(opening, doubt.particular.offering(), code=Code.AS_READ, **doubt.facts))
        return records

    def issue(self, doubts: Iterable[Message]) -> None:
        """Warn of the doubts that were not accepted, or raise if reading is strict."""
        doubts = self.open(doubts)
        if not (self.strict and doubts):
            return warn(doubts, DataWarning)
        unsaid = [doubt.name for doubt in doubts if doubt.choices == doubt.cures]
        keeping = Choice("If you have checked that the reading is right", Remedy(accept=list(dict.fromkeys(unsaid))))
        opening = f"Strict reading stops at {pluralize(len(doubts), 'doubt')}. "
        raise DataError(Note(opening, join_notes(doubts), "", *([keeping] if unsaid else [])))

    def refuse(self, row_errors: Iterable[Message]) -> None:
        """If reading is strict, raise the first of these errors. Otherwise each affects only its own group."""
        for fault in row_errors if self.strict else ():
            raise DataError(as_note(fault).after("Strict reading stops here. "))
