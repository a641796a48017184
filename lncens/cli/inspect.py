"""The command `lncens inspect`, which shows how a file would be read and which command would analyse it."""

import shlex
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from .._codes import Code
from .._errors import DataError, note_of
from .._notes import Note, Option, Remedy, as_note
from ..data.results_table import ReservedColumns
from ..data.rows import quote_first_few
from ..io.doubts.values import OTHER_COLUMNS
from ..io.load import InputFile
from ..io.request import Grouping, Request
from ..io.source import FileContent
from ..report.inspection import Inspection
from ..report.layout_record import recorded_layout
from ..report.output import check_destination, is_same_path, write_atomically
from ..report.plain import plain_page
from ..report.writers import Content
from .inputs import input_of, reading_options, request_of
from .messages import as_flags, say
from .outputs import as_typed, emit


def run(arguments: Namespace) -> None:
    if arguments.example:
        raise ValueError("--example is already read, so there is nothing to inspect. Give a file.")
    file = arguments.files[0]
    if arguments.save:
        _check_layout_path(arguments)
    request = request_of(arguments, ReservedColumns(), Grouping.WITH_ANALYTES)
    source = FileContent.open(input_of(file), request.sheet)
    seen = _inspection(InputFile(source), request, is_saved=bool(arguments.save))

    def command(given: Option) -> str:
        path = f"./{file}" if file.startswith("-") and file != "-" else file
        return " ".join(["lncens summary", shlex.quote(path), as_flags(given)]).strip()

    def page() -> str:
        return plain_page(as_typed(arguments, seen.source), "lncens inspect", None, text=account)

    options = ({"value": arguments.value} if arguments.value else {}) | reading_options(arguments)
    account = seen.account(options, command, as_flags)
    emit(arguments, Content(text=lambda: account, page=page))
    seen.issue_if_strict()
    if arguments.save:
        _save(arguments.save, source, seen)


def _inspection(file: InputFile, request: Request, is_saved: bool) -> Inspection:
    """Inspect a file. With a column for each analyte and none named, a layout is for all of them."""
    every_analyte = replace(request, declared=ReservedColumns(every_analyte=True))
    try:
        seen = Inspection.of(file, request)
    except DataError as error:
        if not is_saved or note_of(error).code is not Code.AMBIGUOUS:
            raise
        return Inspection.of(file, every_analyte)
    doubts = seen.attempt.lab.warnings if seen.attempt.lab else ()
    has_others = any(as_note(doubt).name == OTHER_COLUMNS for doubt in doubts)
    return Inspection.of(file, every_analyte) if is_saved and has_others else seen


def _check_layout_path(arguments: Namespace) -> None:
    check_destination(arguments.save, [*arguments.files, arguments.layout])
    target = Path(arguments.save).expanduser()
    if target.suffix.lower() != ".toml":  # This also keeps a slip from replacing another file of results.
        raise ValueError(f"A layout is a TOML file, so end its name in .toml; got {arguments.save!r}.")
    if arguments.output and is_same_path(arguments.save, arguments.output):
        raise ValueError("--save and --output name the same file. Give each a name of its own.")


def _save(path: str, source: FileContent, seen: Inspection) -> None:
    # The unit that inspect suggests is not saved, since nobody has chosen it.
    request = seen.asked.following(Remedy(by=seen.needs.get("by", [])))
    text, doubts = recorded_layout(source, request)
    write_atomically(path, text)
    say("note", Note("Saved the layout. Check it, and then read files like this one with ", Option(layout=path), "."))
    if seen.asked.by:
        say("note", Note("Groups are not part of a layout, so give each command ", Option(by=list(seen.asked.by)), "."))
    if doubts:
        names = quote_first_few(list(dict.fromkeys(doubt.name for doubt in doubts)))
        say("warning", f"Saving settles no doubt. These are still open, and the layout lists them: {names}.")
