"""lncens site"""

from argparse import Namespace

from .._errors import DataError
from ..analyses.pipeline.columns import Columns
from ..analyses.pipeline.jobs import Jobs
from ..analyses.site.assessment import site_assessment
from ..analyses.site.findings import RiskFindings
from ..analyses.site.proucl import proucl_table
from ..analyses.site.settings import RiskSettings
from ..report.output import check_destination, is_same_path, write_atomically
from ..report.risk_text import risk_closing, risk_cover, risk_summary
from ..report.writers import WRITERS, Content, format_for
from .inputs import column_values, load, standards_given
from .messages import say
from .outputs import cover, emit_findings

_PROUCL_FORMATS = ("csv", "xlsx")


def run(arguments: Namespace) -> None:
    inputs = [*arguments.files, arguments.layout, *(arguments.standards or ())]
    if arguments.output:
        check_destination(arguments.output, inputs)
    if arguments.proucl:
        check_destination(arguments.proucl, inputs)
        format_for(arguments.proucl, offered=_PROUCL_FORMATS)
        if arguments.output and is_same_path(arguments.output, arguments.proucl):
            raise ValueError("--proucl and --output name the same file. Give each its own.")
    settings = RiskSettings.checked(
        standards=arguments.standards and standards_given(arguments.standards),
        location=arguments.location,
        background=arguments.background and column_values(arguments.background),
        duplicates=arguments.duplicates,
        sample=arguments.sample,
        ucl=arguments.ucl,
        cap_at_max=arguments.cap_at_max,
        alpha=arguments.alpha,
        n_sim=arguments.n_sim,
        rng=arguments.seed,
        decimal=arguments.decimal,
    )
    if settings.duplicates and not arguments.example:
        arguments.keep_duplicates = True
    lab, columns = load(arguments, settings.required_columns(Columns()))
    found = site_assessment(lab, columns, settings, Jobs(arguments.jobs))
    if found.refused == len(found.rows):
        raise DataError(found.rows[0].full_note)
    recorded = cover(arguments, found.lab, columns)

    def page() -> str:
        from ..report.risk import risk_page  # Deferred: only this format needs Jinja2.

        return risk_page(found, recorded)

    sheets = {"Background": found.background_table()} if found.backgrounds else {}
    emit_findings(arguments, found, risk_summary, risk_closing, page, sheets, risk_cover(found, recorded).facts)
    if arguments.proucl:
        _write_proucl(arguments.proucl, found)


def _write_proucl(path: str, found: RiskFindings) -> None:
    labels = [*found.labels, *(f"Background / {background.label}" for background in found.backgrounds)]
    table = proucl_table(labels, found.groups)
    table.attrs["rounded"] = False
    write_atomically(path, WRITERS[format_for(path, offered=_PROUCL_FORMATS)].write(Content(table=lambda: table)))
    say("note", f"Wrote {path}, with {table.shape[1] // 2:,} pairs of columns for ProUCL.")
