"""Run every study and benchmark that was not measured on today's code, then rewrite the manual's tables.

Stop it at any time. The same command goes on from the last cell that it finished.
"""

import argparse
from pathlib import Path

from joblib import parallel_config

from . import publish, store
from .real import FILES
from .studies import STUDIES


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(STUDIES)}; all by default")
    parser.add_argument("--folder", help=f"where the real tables are: {', '.join(FILES)}")
    parser.add_argument("--again", action="store_true", help="also run those that were measured on today's code")
    parser.add_argument("--list", action="store_true", help="name what would run, and stop")
    parser.add_argument("--jobs", type=int, default=-1, help="how many cores to use; all by default")
    return parser


def _due(asked: list[str], again: bool) -> list[str]:
    """The studies to run, each after the one that it needs."""
    due = []
    for name in asked:
        first = STUDIES[name].after
        if first and not store.is_current(first):
            due.append(first)
        if again or not store.is_current(name):
            due.append(name)
    return list(dict.fromkeys(due))


def main(words: list[str] | None = None) -> None:
    parser = _parser()
    arguments = parser.parse_args(words)
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"unknown study: {', '.join(sorted(unknown))}")
    due = _due(arguments.studies or list(STUDIES), arguments.again)
    if arguments.list:
        print("\n".join(due) or "Every one was measured on today's code.")
        return
    on_tables = [name for name in due if STUDIES[name].needs_tables]
    missing = [name for name in FILES if arguments.folder and not Path(arguments.folder, name).exists()]
    if on_tables and missing:
        parser.error(f"{arguments.folder} lacks {', '.join(missing)}")
    skipped = [] if arguments.folder else on_tables
    with parallel_config(n_jobs=arguments.jobs):
        for name in due:
            study = STUDIES[name]
            if name not in skipped:
                store.run(name, study.cells(arguments.folder) if study.needs_tables else study.cells())
    publish.main()
    if skipped:
        parser.exit(1, f"Not run, for want of --folder: {', '.join(skipped)}\n")


if __name__ == "__main__":
    main()
