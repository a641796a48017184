"""lncens report"""

from argparse import Namespace

from .._errors import DataError
from ..analyses.describe import Options
from ..report.page import TITLE, report_on
from .common import load, own_column, reading_options, simulation
from .messages import say


def run(arguments: Namespace) -> None:
    options = Options.checked(arguments.percentile or 0.95, **simulation(arguments), max_gsd=arguments.max_gsd)
    frame, by = load(arguments)
    threshold = own_column(frame, arguments.threshold, "--threshold")
    asked = {"value": arguments.value, "by": by or None, "threshold": threshold} | reading_options(arguments)
    table = report_on(
        frame,
        arguments.output,
        "result",
        by,
        threshold,
        {},
        options,
        asked,
        arguments.title or TITLE,
        arguments.jobs,
        None,
    )
    if table.attrs["refused"] == len(table):
        raise DataError(table["note"].iloc[0])
    say("note", f"Wrote {arguments.output}: {table['mean_ucl'].notna().sum():,} of {len(table):,} groups fitted.")
