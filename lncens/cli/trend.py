"""lncens trend"""

from argparse import Namespace

from ..analyses.trend import trend
from ..report.text import trend_summary
from .common import carried, emit, is_text, load, own_column


def run(arguments: Namespace) -> None:
    frame, by = load(arguments)
    table = trend(
        frame, date=own_column(frame, arguments.date, "--date"), by=by, alpha=arguments.alpha, n_sim=arguments.n_sim,
        rng=arguments.seed, dayfirst=arguments.dayfirst, n_jobs=arguments.jobs,
    )  # fmt: skip
    emit(arguments, trend_summary(table, carried(frame)) if is_text(arguments) else table)
