"""The HTML report on workplace exposure."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ..analyses.exposure import CATEGORY_COLUMNS, ExposureAssessment
from ..analyses.exposure_rules import CATEGORIES, PRIOR
from ..analyses.groups import Group, group_labels
from ..data.pooling import unit_of
from ..models.mixed import CensoredLognormalMixedResults
from .html import picture, record, render
from .output import cell_text

TITLE = "Workplace exposure"


def exposure_page(
    table: pd.DataFrame,
    groups: Sequence[Group],
    assessments: Sequence[ExposureAssessment | None],
    frame: pd.DataFrame,
    title: str | None,
    asked: Mapping[str, Any],
) -> str:
    rows, options = [], table.attrs
    for row, label, group, assessment in zip(table.to_dict("records"), group_labels(table), groups, assessments):
        shown: dict[str, Any] = {name: cell_text(cell) for name, cell in row.items()}
        shown |= {
            "label": label,
            "unit": unit_of(group.results),
            "notes": assessment.notes if assessment else [row["note"]],
        }
        if assessment:
            shown["bars"] = [(name, row[column]) for name, column in zip(CATEGORIES, CATEGORY_COLUMNS)]
            if isinstance(assessment.results, CensoredLognormalMixedResults):
                shown["workers"] = _workers(assessment.results, assessment.oel)
        rows.append(shown)
    facts = record(frame, groups, {**asked, "max_gsd": options["max_gsd"], "n_sim": options["n_sim"]}, options["seed"])
    return render("exposure.html", title or TITLE, frame, facts, rows=rows, prior=PRIOR, workers="rho" in table)


def _workers(fit: CensoredLognormalMixedResults, oel: float) -> str:
    return picture(lambda figure: fit.plot_workers(figure.subplots(), threshold=oel), (7.5, 3.0))
