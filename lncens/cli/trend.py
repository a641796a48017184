"""lncens trend"""

from argparse import Namespace

from ..analyses.pipeline.jobs import Jobs
from ..analyses.trend.table import TrendSettings, trends
from ..report.text import trend_closing, trend_summary
from .inputs import dated_columns, load
from .outputs import emit_findings


def run(arguments: Namespace) -> None:
    settings = TrendSettings.checked(
        alpha=arguments.alpha,
        method="auto",
        n_sim=arguments.n_sim,
        rng=arguments.seed,
        adjust=arguments.adjust,
        season=arguments.season,
    )
    lab, columns = load(arguments, settings.required_columns(dated_columns(arguments)), "--well")
    emit_findings(arguments, trends(lab, columns, settings, Jobs(arguments.jobs)), trend_summary, trend_closing)
