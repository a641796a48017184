"""Time the package, and print a table. `python -m validation` keeps the figures and puts them in the manual."""

import argparse
import csv
import sys
import warnings
from functools import partial
from itertools import chain

from . import cases, earlier, robust, site, slowest, tables

CASES = [
    cases.fitting,
    cases.limits,
    robust.robust,
    cases.regression,
    slowest.slowest,
    cases.workers,
    cases.monitoring,
    cases.large,
    cases.reading,
    cases.workbooks,
    cases.command,
    cases.groups,
    tables.database,
    tables.report,
    site.site,
]
NAMES = {case.__name__: case for case in CASES}
HEADINGS = ("What", "Measured", "Goal")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; all by default")
    parser.add_argument("--table", metavar="FILE", help="time the whole of this real table instead")
    parser.add_argument("--site", metavar="FILE", help="time `lncens site` against `lncens summary` on this real table")
    parser.add_argument("--limit", metavar="COLUMN", help="that table's column of detection limits")
    parser.add_argument("--by", nargs="+", metavar="COLUMN", help="the columns that define its groups")
    parser.add_argument("--against", metavar="FOLDER", help="time `describe` against the source in another checkout")
    parser.add_argument("--csv", action="store_true", help="print CSV in place of Markdown")
    arguments = parser.parse_args()
    chosen = [NAMES[name] for name in arguments.names or NAMES]
    if arguments.table:
        chosen = [partial(tables.table, arguments.table, arguments.by)]
    if arguments.site:
        chosen = [partial(site.against_summary, arguments.site, arguments.by, arguments.limit)]
    if arguments.against:
        chosen = [partial(earlier.slowdown, arguments.against, arguments.table, arguments.by)]
    warnings.simplefilter("ignore")
    rows = (row for case in chosen for row in case())
    if arguments.csv:
        csv.writer(sys.stdout).writerows([HEADINGS, *rows])
    else:
        for row in chain([HEADINGS, ("---",) * len(HEADINGS)], rows):
            print(f"| {' | '.join(row)} |", flush=True)
