"""One row of the site table: one analyte in one exposure unit."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._codes import Code
from ..._errors import DataError, note_of
from ..._notes import Explanation, Message, Note, coded, pluralize
from ..._typing import Array
from ...data.array import CensoredArray
from ..decisions.screening import screen
from ..distribution_free import HIGH_LIMITS, Exceedances
from ..pipeline.account import Group
from ..pipeline.findings import Finding
from ..scales import face_values, is_nondetect
from .background import BackgroundComparison, SoilBackground, compared
from .epc import ExposurePoint, exposure_point
from .settings import RiskSettings

SCREENING = "screening"
LOCATION = "location of the sample"
QUALIFIER = "qualifier of the result"
IS_PARTIAL = "is a partial total"
"""The columns that the groups carry, besides those of the pipeline."""

_MOST_LOCATIONS = 3  # that are named, if several share the maximum


class RiskTask(NamedTuple):
    group: Group  # with any duplicates combined
    uncombined: CensoredArray
    notes: list[Message]
    background: SoilBackground | BackgroundComparison  # or why there is none


@dataclass(kw_only=True)
class RiskRow(Finding):
    """One group's figures. The manual's page on soil and sediment says what each is."""

    n_detected: int = 0
    min_detect: float = np.nan
    max_detect: float = np.nan
    max_location: str = ""
    max_qualifier: str = ""
    min_limit: float = np.nan
    max_limit: float = np.nan
    n_over: int | None = None
    n_limits_over: int | None = None
    point: ExposurePoint = field(default_factory=ExposurePoint)
    background: BackgroundComparison = field(default_factory=BackgroundComparison)

    @property
    def screening(self) -> str:
        return self.word(SCREENING)

    @property
    def detection_frequency(self) -> float:
        return self.n_detected / self.n if self.n else np.nan

    def cell(self, column: str) -> object:
        if column in _OF_THE_POINT:
            return getattr(self.point, _OF_THE_POINT[column])
        if column in _OF_THE_BACKGROUND:
            return getattr(self.background, _OF_THE_BACKGROUND[column])
        return super().cell(column)


_OF_THE_POINT = {"epc_basis": "basis", "epc_over_max": "is_over_max"} | {
    name: name
    for name in ("epc", "robust_ucl", "mean_ucl", "conventional_ucl", "conventional_method", "conventional_reason")
}
_OF_THE_BACKGROUND = {
    "n_background": "n",
    "background_limit": "limit",
    "background_method": "method",
    "n_over_background": "n_over",
    "background_z": "z",
    "background_pvalue": "pvalue",
}


def assess_group(task: RiskTask, settings: RiskSettings) -> RiskRow:
    group = task.group
    row = RiskRow(group=group, notes=[*task.notes], claims={SCREENING: screen(group, task.uncombined)})
    row.n_detected = int(np.count_nonzero(~is_nondetect(group.results)))
    try:
        group.check()
    except DataError as error:
        row.notes.append(coded(note_of(error), Code.NOT_ANALYSED))
        row.point.basis = "none, as the results could not be analysed"
        return row
    _describe(row)
    _count_against_the_standard(row)
    row.notes += _on_partial_totals(group)
    row.point = exposure_point(group.results, settings)
    row.notes += row.point.notes
    background = task.background
    row.background = compared(group, background, settings) if isinstance(background, SoilBackground) else background
    row.notes += row.background.notes
    return row


def _describe(row: RiskRow) -> None:
    """Fill in the ranges of the detects and of the nondetects' limits, and where the maximum is."""
    results = row.group.results
    nondetects = is_nondetect(results)
    if nondetects.any():
        row.min_limit = float(results.high[nondetects].min())
        row.max_limit = float(results.high[nondetects].max())
    if nondetects.all():
        return
    values = face_values(results)
    row.min_detect = float(values[~nondetects].min())
    row.max_detect = float(values[~nondetects].max())
    is_maximum = ~nondetects & (values == row.max_detect)
    row.max_location = _listed(row.group.column_or(LOCATION, "")[is_maximum])
    signs = np.where(np.isinf(results.high), ">", np.where(results.is_censored, "upper end", ""))
    row.max_qualifier = _listed(np.concatenate([signs[is_maximum], row.group.column(QUALIFIER)[is_maximum]]))


def _on_partial_totals(group: Group) -> list[Note]:
    count = int(np.count_nonzero(group.column(IS_PARTIAL)))
    why = Explanation(
        "A total that leaves out a component may be too low, and so may the maximum and the EPC. The table of totals "
        "names the components that each one lacks."
    )
    found = f"A component is missing from {pluralize(count, 'total')}."
    return [Note(found, why, code=Code.INCOMPLETE)] if count else []


def _listed(labels: Array) -> str:
    distinct = sorted(set(filter(None, labels.tolist())))
    more = f" and {len(distinct) - _MOST_LOCATIONS:,} more" if len(distinct) > _MOST_LOCATIONS else ""
    return "; ".join(distinct[:_MOST_LOCATIONS]) + more


def _count_against_the_standard(row: RiskRow) -> None:
    row.notes += row.on_results_under()
    if row.standard is None:
        return
    results = row.group.results
    row.n_over = Exceedances.of(results, row.standard).over
    row.n_limits_over = Exceedances.of(results[np.isfinite(results.high)], row.standard).unknown
    if row.n_limits_over and not row.n_over:
        found = f"{pluralize(row.n_limits_over, 'result')} could lie on either side of the standard."
        row.notes.append(Note(found, HIGH_LIMITS, code=Code.HIGH_LIMITS))
    elif row.max_detect == row.standard:
        why = Explanation(
            "An analyte is retained only if a result is over its standard. Some rules retain one that equals it."
        )
        row.notes.append(Note("The maximum equals the standard.", why, code=Code.EXCEEDANCES))
