"""lncens exposure"""

import re
from argparse import Namespace

import pandas as pd

from .._errors import DataError, DataWarning, warn
from .._notes import (
    Note,
    Remedy,
)
from ..analyses.exposure import Options, assess_groups
from ..analyses.exposure_rules import PRIOR
from ..io import headers
from ..models.summary import provenance
from ..report.text import exposure_summary
from .common import carried, emit, load, output_format, own_column, reading_options
from .messages import as_flags, say

_WORKER = re.compile(r"(worker|employee|operator|person|subject)(id|name|no|number)?")


def _warn_of_workers(frame: pd.DataFrame, by: list[str]) -> None:
    for name in frame.columns.difference(by, sort=False):
        if _WORKER.fullmatch(headers.key(name)) and frame[[*by, name]].dropna().duplicated().any():
            text = f"{name!r} repeats, yet the shifts were taken as independent, so limits may be too low."
            text = Note(text, " If it names the workers, pass ", Remedy(worker=name), ".")
            frame.attrs["warnings"] = [*frame.attrs.get("warnings", []), text]
            warn([text], DataWarning)


def run(arguments: Namespace) -> None:
    options = Options.checked(arguments.max_gsd, arguments.n_sim, arguments.seed, arguments.worker is not None)
    frame, by = load(arguments, within=[arguments.worker])
    oel, worker = own_column(frame, arguments.oel, "--oel"), own_column(frame, arguments.worker, "--worker")
    if worker is None:
        _warn_of_workers(frame, by)
    table, groups, assessments = assess_groups(frame, by, oel, worker, options, arguments.jobs)
    if not any(assessments):
        raise DataError(table["note"].iloc[0])
    if (style := output_format(arguments)) == "html":
        from ..report.exposure import exposure_page  # Deferred: only this format needs Jinja2 and matplotlib.

        asked = {"value": arguments.value, "oel": oel, "worker": worker, "by": by or None} | reading_options(arguments)
        return emit(arguments, exposure_page(table, groups, assessments, frame, arguments.title, asked))
    if style != "text":
        say("note", f"{PRIOR} {provenance(list(table['method']), options.n_sim, options.seed)}")
        return emit(arguments, table)
    if by or assessments[0] is None:
        return emit(arguments, exposure_summary(table, carried(frame)))
    summary = assessments[0].summary()
    summary = summary._with(carried(frame), as_flags)
    return emit(arguments, summary)
