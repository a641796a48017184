"""lncens exposure"""

import re
from argparse import Namespace

from .._codes import Code
from .._errors import DataError
from .._notes import Choice, Note, Remedy
from ..analyses.exposure.assessment import assessment_of
from ..analyses.exposure.groups import ExposureSettings, exposures
from ..analyses.pipeline.columns import Columns
from ..analyses.pipeline.jobs import Jobs
from ..analyses.pipeline.standards import StandardOption
from ..data.groups import names_in
from ..data.results_table import ResultsTable
from ..io import headers
from ..report.text import exposure_closing, exposure_summary, name_analyte
from .inputs import load
from .outputs import cover, emit_findings, emit_summary, output_format

_WORKER = re.compile(r"(worker|employee|operator|person|subject)(id|name|no|number)?")


def _with_worker_doubts(lab: ResultsTable, columns: Columns) -> ResultsTable:
    """Add a doubt for each column that seems to name workers who were measured more than once."""
    frame = lab.frame
    by = names_in(columns.by)
    warnings = []
    for name in frame.columns.difference(by, sort=False):
        if _WORKER.fullmatch(headers.key(name)) and frame[[*by, name]].dropna().duplicated().any():
            doubt = (
                f"{name!r} repeats, yet the shifts were taken as independent. Shifts by one worker tend to be alike, "
                "so the upper limits may be too low."
            )
            warnings.append(Note(doubt, Choice("If it names the workers", Remedy(worker=name)), code=Code.WORKERS))
    return lab.doubting(*warnings)


def run(arguments: Namespace) -> None:
    workers = arguments.worker is not None
    settings = ExposureSettings.checked(
        max_gsd=arguments.max_gsd, n_sim=arguments.n_sim, rng=arguments.seed, workers=workers, spread=arguments.spread
    )
    standard = StandardOption.checked("oel", arguments.oel, arguments.oel_unit)
    columns = Columns(place=arguments.worker, pools_places=True, standard=standard)
    lab, columns = load(arguments, columns.with_optional_date(arguments.date, arguments.undated), "--worker")
    if not workers:
        lab = _with_worker_doubts(lab, columns)
    found = exposures(lab, columns, settings, Jobs(arguments.jobs))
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
