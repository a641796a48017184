"""lncens monitor"""

from argparse import Namespace
from collections.abc import Hashable

from ..analyses.groundwater.monitor import monitoring
from ..analyses.groundwater.plan import AUTO, MonitoringSettings
from ..analyses.pipeline.jobs import Jobs
from ..report.groundwater_text import monitoring_closing, monitoring_summary
from .inputs import dated_columns, load
from .outputs import cover, emit_findings


def _resample(words: list[str] | None) -> Hashable | dict[Hashable, list[str]]:
    """Parse --resample, which is a column's name or entries such as Type=RS."""
    if words is None:
        return None
    if len(words) == 1 and "=" not in words[0]:
        return words[0]
    labels: dict[Hashable, list[str]] = {}
    for column, _, values in (word.partition("=") for word in words):
        labels.setdefault(column, []).extend(values.split(","))
    return labels


def run(arguments: Namespace) -> None:
    settings = MonitoringSettings.checked(
        background=arguments.background,
        since=arguments.since,
        background_until=arguments.background_until,
        retests=arguments.retests,
        events=arguments.events,
        site_alpha=arguments.site_alpha,
        max_gsd=arguments.max_gsd,
        spread=arguments.spread,
        n_sim=arguments.n_sim,
        rng=arguments.seed,
        two_sided=AUTO if arguments.two_sided is None else arguments.two_sided,
        nonparametric=arguments.nonparametric,
        normal=arguments.normal,
        resample=_resample(arguments.resample),
        season=arguments.season,
    )
    lab, columns = load(arguments, settings.required_columns(dated_columns(arguments)), "--well")
    found = monitoring(lab, columns, settings, Jobs(arguments.jobs))

    def page() -> str:
        from ..report.monitoring import monitoring_page  # Deferred: only this format needs Jinja2.

        return monitoring_page(found, cover(arguments, found.lab, columns, "well"))

    emit_findings(arguments, found, monitoring_summary, monitoring_closing, page)
