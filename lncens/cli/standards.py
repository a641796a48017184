"""lncens standards"""

from argparse import Namespace

from ..analyses.groundwater.assessment import AssessmentSettings, assessment
from ..analyses.pipeline.jobs import Jobs
from ..report.cover import STANDARDS_HASH
from ..report.groundwater_text import assessment_closing, assessment_summary
from ..report.output import check_destination
from .inputs import dated_columns, load, standards_given
from .outputs import cover, emit_findings


def run(arguments: Namespace) -> None:
    if arguments.output:
        check_destination(arguments.output, arguments.standards)
    settings = AssessmentSettings.checked(
        standards=standards_given(arguments.standards),
        background=arguments.background,
        since=arguments.since,
        background_until=arguments.background_until,
        alpha=arguments.alpha,
        max_gsd=arguments.max_gsd,
        spread=arguments.spread,
        n_sim=arguments.n_sim,
        rng=arguments.seed,
        normal=arguments.normal,
        decimal=arguments.decimal,
        always_band=arguments.always_band,
    )
    lab, columns = load(arguments, settings.required_columns(dated_columns(arguments)), "--well")
    found = assessment(lab, columns, settings, Jobs(arguments.jobs))

    def page() -> str:
        from ..report.assessment import assessment_page  # Deferred: only this format needs Jinja2.

        return assessment_page(found, cover(arguments, found.lab, columns, "well"))

    emit_findings(
        arguments,
        found,
        assessment_summary,
        assessment_closing,
        page,
        facts={STANDARDS_HASH: settings.listing.sha256},
    )
