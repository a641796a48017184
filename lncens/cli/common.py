"""What the commands share: reading the input, writing the output, and turning faults into an exit status."""

import importlib
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .. import _checks, datasets
from .._errors import DataError, DataWarning, note_of, warn
from .._notes import (
    as_warning,
)
from ..data.groups import FAULTS, group_rows
from ..data.parse import Keywords
from ..data.rows import listing
from ..io import headers
from ..io.read import Reading, by_columns
from ..models.tables import Summary
from ..report.output import as_csv, as_json, check_destination, write_atomically
from .messages import as_flags, say

_SELECTING = ("sheet", "analyte", "encoding", "sep", "where", "exclude")
_FORMATS = {".csv": "csv", ".json": "json", ".html": "html", ".htm": "html"}


def execute(arguments: Namespace) -> int:
    """Run a command. Results go to standard output, and everything else to standard error."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        command = importlib.import_module(f".{arguments.command}", __package__)
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.simplefilter("ignore", DeprecationWarning)
            warnings.showwarning = lambda message, *_, **__: say("warning", note_of(message))
            if arguments.output:
                check_destination(arguments.output, arguments.files)
            if "seed" in arguments:
                arguments.seed = _checks.seed_from(arguments.seed)
            command.run(arguments)
        return 0
    except BrokenPipeError:  # The reader, such as head, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        say("error", f"{error.strerror}: {error.filename}" if error.filename else str(error))
    except MemoryError:
        say("error", "There is not enough memory for this file. Split it, by site or by year for instance.")
    except ValueError as error:
        say("error", note_of(error))
    except Exception as error:
        say("error", f"unexpected {type(error).__name__}: {error}. Please report this, with the file if you can.")
    return 1


def reading_options(arguments: Namespace) -> dict[str, Any]:
    """Return the keywords of `read_results` that were given."""
    names = (*Keywords.__annotations__, *_SELECTING, "unit")
    options = {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}
    if "codes" in options:
        options["codes"] = dict(pair for pairs in options["codes"] for pair in pairs)
    for name in options.keys() & {"where", "exclude"}:
        pairs = options[name]
        options[name] = {column: [value for own, value in pairs if own == column] for column, _ in pairs}
    return options


def begin_reading(arguments: Namespace, by: list[str], file: str | None = None) -> Reading:
    options, file = reading_options(arguments), file or arguments.files[0]
    censoring = {name: options[name] for name in options.keys() & Keywords.__annotations__}
    selecting = {name: options[name] for name in options.keys() & _SELECTING}
    return Reading.of(sys.stdin.buffer if file == "-" else file, arguments.value, by, censoring, **selecting)


def analyte_groups(reading: Reading, by: list[str]) -> list[str]:
    """Return the columns that must join `by` for no group to hold several analytes."""
    if reading.analytes is None:
        return []
    added: list[str] = []
    for name in reading.analyte_columns:
        before, after = (len(group_rows(reading.frame, [*by, *added, *more])[0]) for more in ([], [name]))
        added += [name] * (after > before)
    return added


def load(
    arguments: Namespace, file: str | None = None, *, grouped: bool = True, within: Sequence[str | None] = ()
) -> tuple[pd.DataFrame, list[str]]:
    """Return the frame, with the results in `result`, and its `by` columns, which if `grouped` part the analytes."""
    if arguments.example:
        if options := reading_options(arguments):
            raise ValueError(f"--example is already read, so --{next(iter(options)).replace('_', '-')} does not apply.")
        frame = getattr(datasets, f"load_{arguments.example}")()
        frame["result"] = frame[headers.require(frame.columns, arguments.value or "result", "--value")]
        say("note", f"{'Synthetic data. ' if frame.attrs['synthetic'] else ''}Source: {frame.attrs['source']}.")
        return frame, by_columns(frame, arguments.by)
    # `within` names columns, such as the wells, that tell samples apart without being groups of the table.
    reading = begin_reading(arguments, [*(arguments.by or ()), *filter(None, within)], file)
    by = by_columns(reading.frame, arguments.by)
    added = analyte_groups(reading, by) if grouped else []
    frame = reading.results(arguments.unit, lenient=bool(by or added))
    say("note", " ".join(frame.attrs["notes"]))
    if added:
        say("note", f"The file holds several analytes, so its results are grouped by {listing(added)}.")
    warn(frame.attrs["warnings"], DataWarning)
    return frame, [*by, *added]


def refuse_faults(frame: pd.DataFrame) -> None:
    """Where there is no table of groups to carry a note, a row that could not be read is an error."""
    if FAULTS in frame and len(faults := frame[FAULTS].dropna()):
        raise DataError(faults.iloc[0])


def own_column(frame: pd.DataFrame, option: Any, flag: str) -> Any:
    """Return a number as it is, and a column's name as the frame spells it."""
    return headers.require(frame.columns, option, flag) if isinstance(option, str) else option


def carried(frame: pd.DataFrame) -> list[str]:
    """What was changed or doubted in reading belongs with the figures, which get pasted without standard error."""
    return [*frame.attrs.get("changes", []), *map(as_warning, frame.attrs.get("warnings", []))]


def simulation(arguments: Namespace) -> dict[str, Any]:
    return {"alpha": arguments.alpha, "method": arguments.method, "n_sim": arguments.n_sim, "rng": arguments.seed}


def output_format(arguments: Namespace) -> str:
    return arguments.format or _FORMATS.get(Path(arguments.output or "").suffix.lower(), "text")


def is_text(arguments: Namespace) -> bool:
    return output_format(arguments) not in ("csv", "json")


def emit(arguments: Namespace, result: Summary | pd.DataFrame | str) -> None:
    if isinstance(result, pd.DataFrame):
        text = as_csv(result) if output_format(arguments) == "csv" else as_json(result)
    else:
        if isinstance(result, Summary):
            result = result._with([], as_flags)
        text = f"{result}\n"
    if arguments.output:
        write_atomically(arguments.output, text)
    else:
        sys.stdout.write(text)
        sys.stdout.flush()
