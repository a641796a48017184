"""The command `lncens inspect`, which shows how a file would be read and which command would analyse it."""

import shlex
from argparse import Namespace

from .._notes import Option
from ..data.results_table import ReservedColumns
from ..io.load import InputFile
from ..io.request import Grouping
from ..report.inspection import Inspection
from ..report.plain import plain_page
from ..report.writers import Content
from .inputs import input_of, reading_options, request_of
from .messages import as_flags
from .outputs import as_typed, emit


def run(arguments: Namespace) -> None:
    if arguments.example:
        raise ValueError("--example is already read, so there is nothing to inspect. Give a file.")
    file = arguments.files[0]
    seen = Inspection.of(InputFile(input_of(file)), request_of(arguments, ReservedColumns(), Grouping.WITH_ANALYTES))

    def command(given: Option) -> str:
        path = f"./{file}" if file.startswith("-") and file != "-" else file
        return " ".join(["lncens summary", shlex.quote(path), as_flags(given)]).strip()

    def page() -> str:
        return plain_page(as_typed(arguments, seen.source), "lncens inspect", None, text=account)

    options = ({"value": arguments.value} if arguments.value else {}) | reading_options(arguments)
    account = seen.account(options, command, as_flags)
    emit(arguments, Content(text=lambda: account, page=page))
    seen.issue_if_strict()
