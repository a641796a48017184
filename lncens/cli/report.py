"""lncens report"""

from argparse import Namespace

from .._errors import DataError
from ..analyses.pipeline.jobs import Jobs
from ..report.page import report_on
from .inputs import describe_options, load
from .messages import say
from .outputs import cover


def run(arguments: Namespace) -> None:
    columns, settings = describe_options(arguments)
    lab, columns = load(arguments, columns)
    found = report_on(cover(arguments, lab, columns), arguments.output, columns, settings, Jobs(arguments.jobs))
    if found.refused == len(found.rows):
        raise DataError(found.rows[0].full_note)
    fitted = sum(row.mean_ucl > 0 for row in found.rows)
    robust = f", and {sum(bool(row.robust) for row in found.rows):,} with a robust UCL" if settings.is_robust else ""
    counts = f"{fitted:,} of {len(found.rows):,} groups fitted{robust}"
    say("note", f"Wrote {arguments.output}: {counts}. {found.account_sentence()}")
