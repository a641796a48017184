"""The exposure of every group of workers in a table."""

import re
from collections.abc import Hashable
from typing import Unpack

import pandas as pd

from ..._codes import Code
from ..._docs import shared
from ..._notes import Choice, Note, Remedy
from ..._typing import By, Seed
from ...data.groups import names_in
from ...data.parse import CensoringKeywords, check_keywords
from ...data.results_table import ResultsTable
from ...data.rows import column_of
from ...inference.spread import Spread
from ...io import headers
from ..pipeline.columns import Columns
from ..pipeline.jobs import Jobs
from ..pipeline.public import grouped, tabulated
from ..pipeline.standards import StandardOption
from .groups import ExposureFindings, ExposureSettings, exposures

_WORKER = re.compile(r"(worker|employee|operator|person|subject)(id|name|no|number)?")


@shared
@tabulated
def assess_exposure_groups(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    oel: float | str,
    by: By = None,
    worker: Hashable | None = None,
    oel_unit: str | None = None,
    date: Hashable | None = None,
    undated: bool = False,
    max_gsd: float | None = None,
    spread: Spread | str | None = None,
    n_sim: int | None = None,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **censoring_keywords: Unpack[CensoringKeywords],
) -> ExposureFindings:
    """Judge each similar exposure group in a table, as `assess_exposure` judges one and ``lncens exposure`` does.

    Parameters
    ----------
    {data, value}
    oel : float or str
        The exposure limit: a number in the results' unit, text such as "100 ug/m3", or the column that holds each
        group's.
    {by}
    worker : str, optional
        The column of workers. It adds the mixed model's limit and the individual test of BOHS/NVvA.
    oel_unit : str, optional
        The limit's unit, or the column that gives it, if the table does not make that plain.
    date, undated
        As in `describe`.
    {max_gsd, spread, optional_n_sim, rng, n_jobs, progress, censoring_keywords}

    Returns
    -------
    DataFrame
        A row for each group. `en689` is its verdict and `reason` says why. `category_0` to `category_4` are the
        probabilities of AIHA's categories, and the other figures are those of `ExposureAssessment`. A group that cannot
        be assessed gets a note. `attrs` records the options, the seed and the account of rows.

    Examples
    --------
    >>> lab = pd.DataFrame({"task": ["packing"] * 3 + ["sanding"] * 3, "result": ["<2", 4.1, 7.5, 60, 85, 140]})
    >>> lncens.assess_exposure_groups(lab, oel=100, by="task")["en689"].tolist()
    ['compliant', 'non-compliant']
    """
    check_keywords(censoring_keywords, "assess_exposure_groups")
    settings = ExposureSettings.checked(
        max_gsd=max_gsd, n_sim=n_sim, rng=rng, workers=worker is not None, spread=spread
    )
    standard = StandardOption.checked("oel", oel, oel_unit)
    columns = Columns(value=value, keywords=censoring_keywords, place=worker, pools_places=True, standard=standard)
    lab, columns = grouped(data, by, columns.with_optional_date(date, undated))
    return exposures_of_table(lab, columns, settings, Jobs(n_jobs, progress))


def exposures_of_table(lab: ResultsTable, columns: Columns, settings: ExposureSettings, jobs: Jobs) -> ExposureFindings:
    """Assess a table that has been read. `assess_exposure_groups` and the command share this."""
    return exposures(lab if settings.workers else _with_worker_doubts(lab, columns), columns, settings, jobs)


def _with_worker_doubts(lab: ResultsTable, columns: Columns) -> ResultsTable:
    """Add a doubt for each column that seems to name workers who were measured more than once."""
    frame = lab.frame
    by = names_in(columns.by)
    warnings = []
    for name in by:
        column_of(frame, name, "by")  # Raises unless one column has that name.
    for name in frame.columns.difference(by, sort=False):
        if _WORKER.fullmatch(headers.key(name)) and frame[[*by, name]].dropna().duplicated().any():
            doubt = (
                f"{name!r} repeats, yet the shifts were taken as independent. Shifts by one worker tend to be alike, "
                "so the upper limits may be too low."
            )
            warnings.append(Note(doubt, Choice("If it names the workers", Remedy(worker=name)), code=Code.WORKERS))
    return lab.doubting(*warnings)
