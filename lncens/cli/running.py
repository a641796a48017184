"""Runs a command, and turns its errors into an exit status."""

import importlib
import os
import sys
import warnings
from argparse import Namespace

from .. import _checks
from .._errors import DataWarning, note_of
from ..report.output import check_destination
from .messages import say
from .outputs import output_format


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
            if arguments.strict:  # For any doubt that is raised after reading.
                warnings.simplefilter("error", DataWarning)
            warnings.showwarning = lambda message, *_, **__: say("warning", note_of(message))
            if arguments.output:
                check_destination(arguments.output, [*arguments.files, arguments.layout])
            output_format(arguments)  # A format that cannot be written is refused before any work is done.
            if "seed" in arguments:
                arguments.seed = _checks.seed_from(arguments.seed)
            command.run(arguments)
        return 0
    except BrokenPipeError:  # The program reading the output, such as head, has closed it.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        say("error", f"{error.strerror}: {error.filename}" if error.filename else str(error))
    except MemoryError:
        say("error", "There is not enough memory for this file. Split it, by site or by year for instance.")
    except (ValueError, DataWarning) as error:
        say("error", note_of(error))
    except Exception as error:
        say("error", f"unexpected {type(error).__name__}: {error}. Please report this, with the file if you can.")
    return 1
