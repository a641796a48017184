"""Print the table in docs/performance.md."""

import argparse
import warnings
from functools import partial

from . import cases, tables

CASES = [
    cases.fitting,
    cases.limits,
    cases.regression,
    cases.workers,
    cases.monitoring,
    cases.large,
    cases.reading,
    cases.workbooks,
    cases.command,
    cases.groups,
    tables.database,
    tables.report,
]
NAMES = {case.__name__: case for case in CASES}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; all by default")
    parser.add_argument("--table", metavar="FILE", help="time the whole of this real table instead")
    parser.add_argument("--by", nargs="+", metavar="COLUMN", help="the columns that define its groups")
    arguments = parser.parse_args()
    chosen = [NAMES[name] for name in arguments.names or NAMES]
    warnings.simplefilter("ignore")
    print("| What | Measured | Goal |\n|---|---|---|")
    for case in [partial(tables.table, arguments.table, arguments.by)] if arguments.table else chosen:
        for row in case():
            print(f"| {' | '.join(row)} |", flush=True)
