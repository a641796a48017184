"""The HTML report on wells against standards."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from .._notes import Message, join_notes
from ..analyses.decisions.raw_checks import sides_of_bounds
from ..analyses.decisions.words import OUTCOMES, UNDECIDED
from ..analyses.groundwater.assessment import AssessmentFindings
from ..analyses.groundwater.assessment_rows import AnalyteStandard, AssessmentRow
from ..analyses.groundwater.band import Basis
from ..analyses.pipeline.bounds import Bounds
from ..inference.spread import typed
from .charts import Axes, Chart, DatedResults
from .cover import Cover
from .groundwater_text import assessment_key
from .site import ResultsByDay, WellPosition, by_analyte, by_well, dated, results_tables, site_page
from .text import once_each
from .verdict_styles import urgency

TITLE = "Groundwater against its standards"
_NO_STANDARD = "no standard"


class AssessmentWellView(NamedTuple):
    number: int
    analyte: str
    name: str
    row: AssessmentRow
    chart: Chart | None


class AssessmentAnalyteView(NamedTuple):
    name: str
    unit: str
    standard: AnalyteStandard
    wells: list[AssessmentWellView]
    chart: Chart | None  # of the background
    notes: list[Message]
    tables: list[ResultsByDay]


def assessment_page(found: AssessmentFindings, cover: Cover) -> str:
    settings, listing = found.settings, found.settings.listing
    analytes = [_analyte(found, *one) for one in by_analyte(found)]
    # Those that a rule lists come first.
    analytes.sort(key=lambda one: one.standard.is_unlisted)
    wells = [well for analyte in analytes for well in analyte.wells]
    counts = Counter(_NO_STANDARD if row.against.bounds is None else row.status for row in found.rows)
    asked = cover.asking(
        standards=listing.file or listing.typed,
        background=settings.background and list(settings.background),
        **found.periods,
        alpha=settings.alpha,
        normal=list(settings.normal) or None,
        always_band=settings.always_band or None,
        max_gsd=settings.max_gsd,
        spread=typed(settings.spread),
        n_sim=settings.n_sim,
    )
    return site_page(
        "assessment.html",
        found,
        asked.recording("SHA-256 of the standards", listing.sha256),
        TITLE,
        settings.seed,
        closing=assessment_key(found),
        analytes=analytes,
        tally=sorted(counts.items(), key=lambda item: (item[0] == _NO_STANDARD, urgency(item[0]))),
        above=[well for well in wells if OUTCOMES[well.row.status].fails],
        near=[well for well in wells if well.row.status == UNDECIDED and (well.row.n_over or well.row.n_under)],
    )


def _levels(standard: AnalyteStandard) -> list[float]:
    return standard.bounds.levels if standard.bounds else []


def _judged(row: AssessmentRow) -> DatedResults:
    """A well's results, with those beyond its standard marked."""
    results = row.history.results
    beyond = np.zeros(len(results), dtype=bool)
    for side in sides_of_bounds(results, row.against.bounds or Bounds()):
        beyond |= side.low > side.level
    return DatedResults(results, row.history.dates, beyond)


def _analyte(found: AssessmentFindings, name: str, places: list[WellPosition]) -> AssessmentAnalyteView:
    rows = [found.rows[place.number] for place in places]
    standard = rows[0].usual
    background = standard.background
    judged = [(place.well, _judged(row)) for place, row in zip(places, rows)]
    usual = [] if background is None else [dated(background.group)]
    levels = [level for row in rows for level in _levels(row.against)]
    axes = Axes([*usual, *(series for _, series in judged)], levels, standard.is_normal)
    wells = []
    for place, row, (_, series) in zip(places, rows, judged):
        settings = found.settings
        trend = row.line.curves(settings.alpha, settings.n_sim, settings.seed) if row.line else None
        level = (np.nan, np.nan) if row.basis == Basis.BAND else (row.mean_lcl, row.mean_ucl)
        chart = axes.chart(series, _levels(row.against), found.since, level, trend)
        wells.append(AssessmentWellView(place.number, name, place.well, row, chart))
    notes = once_each((place.well for place in places), (join_notes(row.own_notes) for row in rows))
    tables = results_tables([] if background is None else by_well(background.group, found.places), judged)
    return AssessmentAnalyteView(
        name, standard.unit, standard, wells, axes.chart(usual[0], _levels(standard)) if usual else None, notes, tables
    )
