"""lncens monitor"""

from argparse import Namespace

from ..analyses.monitor import monitoring
from ..report.text import monitoring_summary
from .common import carried, emit, load, output_format, own_column, reading_options
from .messages import say


def run(arguments: Namespace) -> None:
    frame, by = load(arguments, within=[arguments.well])
    well, date = own_column(frame, arguments.well, "--well"), own_column(frame, arguments.date, "--date")
    found = monitoring(
        frame, "result", well, arguments.background, date, by, arguments.since, arguments.retests, arguments.events,
        arguments.site_alpha, arguments.max_gsd, arguments.n_sim, arguments.seed, arguments.dayfirst, arguments.jobs,
        None, {},
    )  # fmt: skip
    if (style := output_format(arguments)) == "html":
        from ..report.monitoring import monitoring_page  # Deferred: only this format needs Jinja2.

        asked = {"value": arguments.value, "well": well, "background": arguments.background, "date": date, "by": by}
        return emit(arguments, monitoring_page(found, frame, arguments.title, asked | reading_options(arguments)))
    if style == "text":
        return emit(arguments, monitoring_summary(found.table, carried(frame)))
    say("note", f"{found.table.attrs['plan']} Seed {arguments.seed}.")
    return emit(arguments, found.table)
