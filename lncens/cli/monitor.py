"""lncens monitor"""

from argparse import Namespace

from ..analyses.groups import Columns, Jobs
from ..analyses.monitor import Settings, monitoring
from ..data.dates import DateOrder
from ..report.text import monitoring_closing, monitoring_summary
from .common import cover, emit_findings, emit_text, load, output_format


def run(arguments: Namespace) -> None:
    settings = Settings.checked(
        background=arguments.background,
        since=arguments.since,
        background_until=arguments.background_until,
        retests=arguments.retests,
        events=arguments.events,
        site_alpha=arguments.site_alpha,
        max_gsd=arguments.max_gsd,
        n_sim=arguments.n_sim,
        rng=arguments.seed,
    )
    order = DateOrder(arguments.dayfirst, bool(arguments.yearfirst))
    lab, columns = load(arguments, Columns(place=arguments.well, date=arguments.date, date_order=order), "--well")
    found = monitoring(lab, columns, settings, Jobs(arguments.jobs))
    if output_format(arguments) != "html":
        return emit_findings(arguments, lab, found, monitoring_summary, monitoring_closing)
    from ..report.monitoring import monitoring_page  # Deferred: only this format needs Jinja2.

    return emit_text(arguments, monitoring_page(found, cover(arguments, lab, columns, "well")))
