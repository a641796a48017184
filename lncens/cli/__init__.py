"""The command-line program. `arguments` parses the options, and each command has a module with a `run` function."""

from collections.abc import Sequence

from .arguments import parse_arguments

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 0, 1 for input that cannot be used, or 130 if it is interrupted.

    Bad usage raises SystemExit with the status 2.
    """
    arguments = parse_arguments(argv)
    from .running import execute  # Deferred, so that --help loads no heavy library.

    return execute(arguments)
