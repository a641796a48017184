"""The HTML report on wells against standards."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from .._notes import Message, joined
from ..analyses.decisions.verdict import ABOVE, BELOW, UNDECIDED
from ..analyses.distribution_free import sides_of
from ..analyses.groundwater.assessment import Assessment
from ..analyses.groundwater.means import Assessed, Standard
from ..inference.spread import typed
from .charts import Axes, Chart, Dated
from .cover import Cover
from .groundwater_text import assessment_key
from .site import Place, ResultsTable, by_analyte, by_well, dated, results_tables, site_page
from .text import once_each

TITLE = "Groundwater against its standards"
_NO_STANDARD = "no standard"


class ShownWell(NamedTuple):
    number: int
    analyte: str
    name: str
    row: Assessed
    chart: Chart | None


class ShownAnalyte(NamedTuple):
    name: str
    unit: str
    standard: Standard
    wells: list[ShownWell]
    chart: Chart | None  # of the background
    notes: list[Message]
    tables: list[ResultsTable]


def assessment_page(found: Assessment, cover: Cover) -> str:
    settings, listing = found.settings, found.settings.listing
    analytes = [_analyte(found, *one) for one in by_analyte(found)]
    # Those that a rule lists come first.
    analytes.sort(key=lambda one: one.standard.is_unlisted)
    wells = [well for analyte in analytes for well in analyte.wells]
    counts = Counter(_NO_STANDARD if row.standard is None else row.status for row in found.rows)
    asked = cover.asking(
        standards=listing.file or listing.typed,
        background=settings.background and list(settings.background),
        **found.periods,
        alpha=settings.alpha,
        normal=list(settings.normal) or None,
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
        tally=[(status, counts[status]) for status in (ABOVE, UNDECIDED, BELOW, _NO_STANDARD) if counts[status]],
        above=[well for well in wells if well.row.status == ABOVE],
        near=[well for well in wells if well.row.status == UNDECIDED and well.row.n_over],
    )


def _analyte(found: Assessment, name: str, places: list[Place]) -> ShownAnalyte:
    rows = [found.rows[place.number] for place in places]
    standard = rows[0].against
    level, background = np.nan if standard.value is None else standard.value, standard.background
    judged = [
        (place.well, Dated(row.history.results, row.history.dates, sides_of(row.history.results, level)[0]))
        for place, row in zip(places, rows)
    ]
    usual = [] if background is None else [dated(background.group)]
    axes = Axes([*usual, *(series for _, series in judged)], [level], standard.is_normal)
    wells = [
        ShownWell(
            place.number, name, place.well, row, axes.chart(series, [level], found.since, (row.mean_lcl, row.mean_ucl))
        )
        for place, row, (_, series) in zip(places, rows, judged)
    ]
    notes = once_each((place.well for place in places), (joined(row.own_notes) for row in rows))
    tables = results_tables([] if background is None else by_well(background.group, found.places), judged)
    return ShownAnalyte(
        name, standard.unit, standard, wells, axes.chart(usual[0], [level]) if usual else None, notes, tables
    )
