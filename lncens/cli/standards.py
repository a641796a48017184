"""lncens standards"""

import os
import re
from argparse import Namespace
from collections.abc import Hashable

from ..analyses.groundwater.assessment import AssessmentSettings, assessment
from ..analyses.groundwater.standards_list import Given
from ..analyses.pipeline.jobs import Jobs
from ..report.groundwater_text import assessment_closing, assessment_summary
from ..report.output import check_destination
from .inputs import dated_columns, load
from .outputs import cover, emit_findings

# The name may hold "=" itself. The value may start with a sign, which can then stand for the "=", as in "DO>=5".
_ENTRY = re.compile(r"(.*?)(?:=|(?=[<>≥≤]))\s*((?:[<>]=?|[≥≤])?[^=<>≥≤]*)")


def _standards(words: list[str]) -> Given:
    """Parse --standards, which is one file's name or entries such as Arsenic=10."""
    if len(words) == 1 and (not _ENTRY.fullmatch(words[0]) or os.path.exists(words[0])):
        return words[0]
    entries = filter(None, map(_ENTRY.fullmatch, words))
    typed: dict[Hashable, str] = {entry[1].strip(): entry[2] for entry in entries}
    if "" in typed or len(typed) < len(words):
        raise ValueError("--standards takes one file, or one entry for each analyte, as in 'Arsenic=10 ug/L'.")
    return typed


def run(arguments: Namespace) -> None:
    if arguments.output:
        check_destination(arguments.output, arguments.standards)
    settings = AssessmentSettings.checked(
        standards=_standards(arguments.standards),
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

    emit_findings(arguments, found, assessment_summary, assessment_closing, page)
