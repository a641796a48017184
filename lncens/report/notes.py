"""How the notes of a grouped table are laid out: briefly for each row, with each explanation once underneath."""

import re
from collections.abc import Iterable, Sequence

from .._codes import Code
from .._notes import (
    Message,
    Note,
    as_note,
    as_string,
    codes_of,
    explanations_of,
    join_notes,
    other_than,
    particulars,
)
from ..analyses.exposure.groups import ExposureFindings, ExposureRow
from ..analyses.groundwater.assessment import AssessmentFindings
from ..analyses.groundwater.site import SiteFindings
from ..analyses.pipeline.findings import Findings

MANUAL_POINTER = 'The manual\'s page "Notes and their codes" (docs/notes.md) says what to do about each code.'

_MOST_LEADING_LABELS = 4  # A longer list of groups would bury the note, so it goes after the note instead.
_OPTION_MARK = "\0"  # stands for an option while a note is split into sentences
_KEY_SEPARATOR = " / "  # between the keys in a group's label


def shown_codes(messages: Iterable[Message]) -> list[Code]:
    """Return the codes to print. The two catch-all codes are printed only if they lead to an explanation."""
    notes = map(as_note, messages)
    return codes_of(note for note in notes if note.code not in (Code.GENERAL, Code.WARNING) or note.explanations)


def row_note(messages: Sequence[Message], in_full: bool = False) -> Note:
    """Join one row's notes: in full, or else without their explanations and followed by their codes."""
    if in_full:
        return join_notes(messages)
    codes = ", ".join(code.value for code in shown_codes(messages))
    return Note(particulars(messages), f" [{codes}]" if codes else "")


def list_labels(labels: Iterable[str]) -> str:
    """List some groups, naming a shared first key once, as in "North (Lead; Zinc); South / Lead"."""
    by_first_key: dict[str, list[str]] = {}
    for label in labels:
        by_first_key.setdefault(label.partition(_KEY_SEPARATOR)[0], []).append(label)
    entries = []
    for first, own in by_first_key.items():
        rest = [label.partition(_KEY_SEPARATOR)[2] for label in own]
        entries += [f"{first} ({'; '.join(rest)})"] if len(own) > 1 and all(rest) else own
    return "; ".join(entries)


def notes_by_group(labels: Iterable[str], rows: Iterable[Sequence[Message]], in_full: bool = False) -> list[Message]:
    """Return each distinct row note once, with the groups that have it."""
    groups_with: dict[Note, list[str]] = {}
    for label, messages in zip(labels, rows):
        groups_with.setdefault(row_note(messages, in_full), []).append(label)
    return [_with_labels(note, own) for note, own in groups_with.items() if note]


def _with_labels(note: Note, labels: Sequence[str]) -> Note:
    if len(labels) <= _MOST_LEADING_LABELS:
        return Note(f"{'; '.join(labels)}: ", note)
    return Note(f"{len(labels):,} groups: ", note, f" They are {list_labels(labels)}.")


def is_single(found: Findings) -> bool:
    """Say whether there is only one group, whose notes are then shown in full."""
    return len(found.rows) == 1


def exposure_warnings(row: ExposureRow) -> list[Message]:
    """Return a group's warnings under their own codes, which `all_notes` replaces with the code "warning"."""
    return [as_note(warning).after("Warning: ") for warning in row.warnings]


def exposure_notes(row: ExposureRow) -> list[Message]:
    """Return a group's reason, notes and warnings."""
    return [*row.reasons, *other_than(row.all_notes, Code.WARNING), *exposure_warnings(row)]


def every_note(found: Findings) -> list[Message]:
    """Return the notes of every row, and of the backgrounds, standards and reasons that go with the rows."""
    if isinstance(found, ExposureFindings):
        return [note for row in found.rows for note in exposure_notes(row)]
    notes = [note for row in found.rows for note in row.all_notes]
    if isinstance(found, SiteFindings):
        notes += [note for background in found.backgrounds for note in background.all_notes]
    if isinstance(found, AssessmentFindings):
        notes += [note for standard in found.standards for note in standard.notes]
    return notes


def explanation_lines(messages: Sequence[Message]) -> list[Message]:
    """Return each explanation after its code, and then where to read more."""
    lines: list[Message] = [Note(f"[{code.value}] ", text) for code, text in explanations_of(messages).items()]
    return [*lines, MANUAL_POINTER] if shown_codes(messages) else []


def explanations_under(found: Findings) -> list[Message]:
    """Return the lines that follow the row notes of a text table."""
    return [] if is_single(found) else explanation_lines(every_note(found))


def without_remedies(message: Message) -> Note:
    """Drop the sentences on which options to pass, which are for the analyst and not for the reader of a report.

    The first sentence says what happened, so it is always kept.
    """
    note = as_note(message).offering()
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", as_string(note, lambda option: _OPTION_MARK))
    if _OPTION_MARK in first:
        return note
    return Note(" ".join([first, *(sentence for sentence in rest if _OPTION_MARK not in sentence)]))
