"""lncens trend"""

from argparse import Namespace

from ..analyses.groups import Columns, Jobs
from ..analyses.trend import Settings, trends
from ..data.dates import DateOrder
from ..report.text import trend_closing, trend_summary
from .common import emit_findings, load


def run(arguments: Namespace) -> None:
    settings = Settings.checked(alpha=arguments.alpha, method="auto", n_sim=arguments.n_sim, rng=arguments.seed)
    order = DateOrder(arguments.dayfirst, bool(arguments.yearfirst))
    lab, columns = load(arguments, Columns(place=arguments.well, date=arguments.date, date_order=order), "--well")
    emit_findings(arguments, lab, trends(lab, columns, settings, Jobs(arguments.jobs)), trend_summary, trend_closing)
