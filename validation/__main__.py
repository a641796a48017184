"""Run every study and benchmark whose fingerprint has changed, then rewrite the manual's tables.

Stop it at any time. The same command goes on from the last cell that it finished.
"""

import argparse
from pathlib import Path

from joblib import parallel_config
from tqdm import tqdm

from . import publish, store
from .due import current_fingerprint, why_due
from .real import FILES
from .studies import STUDIES


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(STUDIES)}; all by default")
    parser.add_argument("--folder", help=f"where the real tables are: {', '.join(FILES)}")
    parser.add_argument("--again", action="store_true", help="also run those whose fingerprints have not changed")
    parser.add_argument("--list", action="store_true", help="say which studies are due and why, and stop")
    parser.add_argument("--jobs", type=int, default=-1, help="how many cores to use; all by default")
    return parser


def _with_prerequisites(asked: list[str]) -> list[str]:
    """Return the studies to consider, each after the one that it needs."""
    return list(dict.fromkeys(one for name in asked for one in (STUDIES[name].after, name) if one))


def _due(names: list[str], repeated: list[str], folder: str | None) -> dict[str, str]:
    """Return the reason for each study that is due. Those in `repeated` are due whatever their fingerprints."""
    due = {}
    with tqdm(names, desc="Checking fingerprints", unit="study", leave=False) as progress:
        for name in progress:
            progress.set_postfix_str(name)
            study = STUDIES[name]
            if name in repeated:
                due[name] = "--again was given"
            elif study.after in due:
                due[name] = f"the results of {study.after} choose its cells"
            elif reason := why_due(name, study, folder):
                due[name] = reason
    return due


def _print_list(due: dict[str, str], skipped: list[str]) -> None:
    minutes = store.runs()["minutes"].dropna()
    for name, reason in due.items():
        duration = f" Its last run took {minutes[name]:g} minutes." if name in minutes else ""
        print(f"{name} is due, because {reason}.{duration}")
    if not due:
        print("No study that was checked is due.")
    if skipped:
        print(f"Not checked, for want of --folder: {', '.join(skipped)}")


def main(words: list[str] | None = None) -> None:
    parser = _parser()
    arguments = parser.parse_args(words)
    folder = arguments.folder
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"unknown study: {', '.join(sorted(unknown))}")
    asked = arguments.studies or list(STUDIES)
    names = _with_prerequisites(asked)
    on_tables = [name for name in names if STUDIES[name].needs_tables]
    missing = [name for name in FILES if folder and not Path(folder, name).exists()]
    if on_tables and missing:
        parser.error(f"{folder} lacks {', '.join(missing)}")
    skipped = [] if folder else on_tables
    due = _due([name for name in names if name not in skipped], asked if arguments.again else [], folder)
    if arguments.list:
        _print_list(due, skipped)
        return
    with parallel_config(n_jobs=arguments.jobs):
        for name in due:
            study = STUDIES[name]
            # The fingerprint is taken afresh, because a study that has just run may have changed this one's cells.
            store.run(name, study.cells_for(folder), current_fingerprint(name, study, folder))
    publish.main()
    if skipped:
        parser.exit(1, f"Not checked or run, for want of --folder: {', '.join(skipped)}\n")


if __name__ == "__main__":
    main()
