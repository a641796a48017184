"""lncens exposure"""

from argparse import Namespace

from .._errors import DataError
from ..analyses.exposure.assessment import assessment_of
from ..analyses.exposure.groups import ExposureSettings
from ..analyses.exposure.table import exposures_of_table
from ..analyses.pipeline.columns import Columns
from ..analyses.pipeline.jobs import Jobs
from ..analyses.pipeline.standards import StandardOption
from ..report.text import exposure_closing, exposure_summary, name_analyte
from .inputs import load
from .outputs import cover, emit_findings, emit_summary, output_format


def run(arguments: Namespace) -> None:
    workers = arguments.worker is not None
    settings = ExposureSettings.checked(
        max_gsd=arguments.max_gsd, n_sim=arguments.n_sim, rng=arguments.seed, workers=workers, spread=arguments.spread
    )
    standard = StandardOption.checked("oel", arguments.oel, arguments.oel_unit)
    columns = Columns(place=arguments.worker, pools_places=True, standard=standard)
    lab, columns = load(arguments, columns.with_optional_date(arguments.date, arguments.undated), "--worker")
    found = exposures_of_table(lab, columns, settings, Jobs(arguments.jobs))
    first = found.rows[0]
    if not any(row.is_assessed for row in found.rows):
        raise DataError(first.full_note)
    if output_format(arguments) == "text" and not columns.by:
        summary = assessment_of(first)._summary(first.reason, first.notes_with_caveats)
        name_analyte(summary, [first.group.results])
        return emit_summary(arguments, found.lab, summary)

    def page() -> str:
        from ..report.exposure import exposure_page  # Deferred: only this format needs Jinja2 and matplotlib.

        return exposure_page(found, cover(arguments, found.lab, columns, "worker"))

    return emit_findings(arguments, found, exposure_summary, exposure_closing, page)
