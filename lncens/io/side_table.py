"""Reads a file that goes beside the results, such as a list of standards or of factors."""

from pathlib import Path
from typing import Any

from .._errors import DataError, DataWarning, note_of, warn
from .._notes import Note, Option
from .load import InputFile
from .request import Request
from .table import RawTable
from .tabulate import table_from_grid


def read_side_table(given: Any, role: str) -> tuple[RawTable, InputFile]:
    """Return the table and its file. `role` says what it holds, so that an error can name the file."""
    name = f" ({Path(given).name})" if isinstance(given, str | Path) else ""
    try:
        file = InputFile(given)
        table = table_from_grid(file.grid(Request()), None, has_summaries=False)
    except DataError as error:
        fault = note_of(error)
        if any(isinstance(part, Option) for part in fault.parts):
            # The reader's options are for the results' file, so its advice would not work here.
            cause = str(fault.facts.get("cause", "It cannot be read as it stands."))
            fault = Note(f"{cause} Save the one table that you want as a CSV file in UTF-8, and give that file.")
        raise DataError(fault.after(f"In the file of {role}{name}: ")) from None
    warn(table.grid.warnings, DataWarning)
    return table, file
