"""The HTML report on wells against standards."""

from typing import NamedTuple

import numpy as np

from .._notes import Message
from ..analyses.decisions.raw_checks import sides_of_bounds
from ..analyses.decisions.words import OUTCOMES, UNDECIDED
from ..analyses.groundwater.assessment import AssessmentFindings
from ..analyses.groundwater.assessment_rows import AnalyteStandard, AssessmentRow
from ..analyses.groundwater.band import Basis
from ..analyses.pipeline.bounds import Bounds
from ..inference.spread import typed
from ..models.tables import percent
from .charts import Axes, Chart, DatedResults
from .cover import STANDARDS_HASH, Cover
from .groundwater_text import assessment_key
from .notes import is_single, notes_by_group
from .overview import NOT_JUDGED, Overview, count_sentence, needing_attention, verdict_phrases
from .site import (
    ResultsByDay,
    WellPosition,
    by_analyte,
    by_well,
    dated_results,
    period_sentences,
    results_tables,
    site_page,
)

TITLE = "Groundwater against its standards"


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
    settings = found.settings
    listing = settings.listing
    analytes = [_analyte(found, *one) for one in by_analyte(found)]
    # Analytes with a listed standard come first.
    analytes.sort(key=lambda one: one.standard.is_unlisted)
    wells = [well for analyte in analytes for well in analyte.wells]
    asked = cover.with_options(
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
        asked.with_fact(STANDARDS_HASH, listing.sha256),
        TITLE,
        settings.seed,
        closing=assessment_key(found),
        analytes=analytes,
        overview=_overview(found),
        warnings=found.warnings,
        above=[well for well in wells if OUTCOMES[well.row.status].fails],
        near=[well for well in wells if _is_near(well.row)],
    )


def _is_near(row: AssessmentRow) -> bool:
    """Say whether a well is undecided, but has single results that fail its standard."""
    return row.status == UNDECIDED and bool(row.n_over or row.n_under)


def _overview(found: AssessmentFindings) -> Overview:
    statuses = [NOT_JUDGED if row.against.bounds is None else row.status for row in found.rows]
    phrases = verdict_phrases("standard") | {NOT_JUDGED: "undecided for lack of a standard"}
    rows = list(zip(found.labels, found.rows))
    failing = [label for label, row in rows if OUTCOMES[row.status].fails]
    near = [label for label, row in rows if _is_near(row)]
    attention = [
        *needing_attention("above", "Failing the standard" if found.has_minima else "Above the standard", failing),
        *needing_attention("undecided", "Undecided, with single results that fail the standard", near),
    ]
    key = (
        "Each comparison sets the mean of one analyte at one well against its standard. Each pass or failure holds "
        f"with {percent(1 - found.settings.alpha)} confidence."
    )
    counts = count_sentence("The mean", statuses, phrases, "comparisons")
    return Overview([counts, *period_sentences(found)], attention, key)


def _levels(standard: AnalyteStandard) -> list[float]:
    return standard.bounds.levels if standard.bounds else []


def _judged_results(row: AssessmentRow) -> DatedResults:
    """Return a well's results, with those beyond its standard marked."""
    results = row.history.results
    beyond = np.zeros(len(results), dtype=bool)
    for side in sides_of_bounds(results, row.against.bounds or Bounds()):
        beyond |= side.low > side.level
    return DatedResults(results, row.history.dates, beyond)


def _analyte(found: AssessmentFindings, name: str, places: list[WellPosition]) -> AssessmentAnalyteView:
    rows = [found.rows[place.number] for place in places]
    standard = rows[0].usual
    background = standard.background
    judged = [(place.well, _judged_results(row)) for place, row in zip(places, rows)]
    backgrounds = [] if background is None else [dated_results(background.group)]
    levels = [level for row in rows for level in _levels(row.against)]
    axes = Axes([*backgrounds, *(series for _, series in judged)], levels, standard.is_normal)
    wells = []
    for place, row, (_, series) in zip(places, rows, judged):
        settings = found.settings
        trend = row.line.curves(settings.alpha, settings.n_sim, settings.seed) if row.line else None
        level = (np.nan, np.nan) if row.basis == Basis.BAND else (row.mean_lcl, row.mean_ucl)
        chart = axes.chart(series, _levels(row.against), found.since, level, trend)
        wells.append(AssessmentWellView(place.number, name, place.well, row, chart))
    notes = notes_by_group((place.well for place in places), (row.own_notes for row in rows), is_single(found))
    tables = results_tables([] if background is None else by_well(background.group, found.places), judged)
    return AssessmentAnalyteView(
        name,
        standard.unit,
        standard,
        wells,
        axes.chart(backgrounds[0], _levels(standard)) if backgrounds else None,
        notes,
        tables,
    )
