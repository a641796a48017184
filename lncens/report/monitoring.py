"""The HTML report on detection monitoring."""

from typing import NamedTuple

import numpy as np

from .._notes import Message
from ..analyses.decisions.words import CANNOT_TELL, CONFIRMED, PASS, RETEST
from ..analyses.groundwater.history import WellHistory, beyond, limits_of, sides
from ..analyses.groundwater.limits import PredictionLimit
from ..analyses.groundwater.monitoring_findings import MonitoringFindings
from ..analyses.groundwater.power import reference_curve
from ..analyses.groundwater.wells import MonitoringRow
from ..inference.spread import typed
from ..models.tables import format_number
from .charts import Axes, Chart, DatedResults, PowerChart, power_chart
from .cover import Cover
from .groundwater_text import limit_text, monitoring_key, power_key
from .notes import is_single, notes_by_group
from .overview import Overview, count_sentence, needing_attention, not_a_pass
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
from .verdict_styles import tone

TITLE = "Detection monitoring"
_NEEDING_ACTION = (CONFIRMED, RETEST, CANNOT_TELL)
_PHRASES = {
    CONFIRMED: "a confirmed exceedance",
    RETEST: "an exceedance that needs a retest",
    CANNOT_TELL: '"cannot tell"',
    PASS: "a pass",
}


class MonitoringWellView(NamedTuple):
    number: int
    analyte: str
    name: str
    row: MonitoringRow
    limit: str
    band: str  # where a result neither passes nor fails, if anywhere
    is_still_beyond: bool
    chart: Chart | None


class MonitoringAnalyteView(NamedTuple):
    name: str
    unit: str
    wells: list[MonitoringWellView]
    chart: Chart | None  # of a background that the wells share
    power: PowerChart | None
    notes: list[Message]
    tables: list[ResultsByDay]


def monitoring_page(found: MonitoringFindings, cover: Cover) -> str:
    settings = found.settings
    analytes = [_analyte(found, *one) for one in by_analyte(found)]
    wells = [well for one in analytes for well in one.wells]
    asked = cover.with_options(
        background=settings.background and list(settings.background),
        **found.periods,
        retests=settings.retests,
        events=settings.events,
        site_alpha=settings.site_alpha,
        two_sided=list(settings.two_sided),
        nonparametric=list(settings.nonparametric) or None,
        normal=list(settings.normal) or None,
        season=settings.season,
        resample=settings.resample and settings.resample.option,
        max_gsd=settings.max_gsd,
        spread=typed(settings.spread),
        n_sim=settings.n_sim,
    )
    return site_page(
        "monitoring.html",
        found,
        asked,
        TITLE,
        settings.seed,
        closing=monitoring_key(found),
        power_key=power_key(settings.events),
        analytes=analytes,
        overview=_overview(found),
        warnings=found.site_warnings,
        having={status: [well for well in wells if well.row.status == status] for status in _NEEDING_ACTION},
    )


def _overview(found: MonitoringFindings) -> Overview:
    statuses = [row.status for row in found.rows]
    attention = []
    for status in CONFIRMED, RETEST:
        labels = (label for label, own in zip(found.labels, statuses) if own == status)
        attention += needing_attention(tone(status), status.capitalize(), labels)
    if not found.settings.is_intrawell:  # The site's own warnings sum up those of intrawell backgrounds.
        warned = (one.name for one in found.backgrounds if one.warnings)
        attention += needing_attention("undecided", "The background has a warning, in its analyte's section", warned)
    background = "its own past results" if found.settings.is_intrawell else "the background wells"
    key = f"Each comparison sets one analyte at one well against a prediction limit from {background}."
    if CANNOT_TELL in statuses:
        key += f" {not_a_pass(CANNOT_TELL)}"
    counts = count_sentence("The outcome", statuses, _PHRASES, "comparisons")
    return Overview([counts, *period_sentences(found)], attention, key)


def _limit_values(limit: PredictionLimit) -> list[float]:
    """Return every upper and lower limit, including those of each season."""
    return [end for one in (limit, *limit.by_season.values()) for end in (one.value, one.lower.value)]


def _chart(
    axes: Axes, series: DatedResults, history: WellHistory, limit: PredictionLimit, since: np.datetime64 | None
) -> Chart | None:
    """Chart one well. A seasonal limit is drawn at each judged result, and those results end the series."""
    if not limit.by_season:
        return axes.chart(series, _limit_values(limit), since)
    earlier = np.full(len(series.dates) - len(history.dates), np.nan)
    return axes.chart(series, [], since, own_limits=[np.r_[earlier, ends] for ends in limits_of(history, limit)])


def _judged_results(row: MonitoringRow) -> DatedResults:
    history = row.history
    limit = row.background.limit
    return DatedResults(history.results, history.dates, beyond(history, limit, sides(history, limit)))


def _analyte(found: MonitoringFindings, name: str, places: list[WellPosition]) -> MonitoringAnalyteView:
    rows = [found.rows[place.number] for place in places]
    first = rows[0].background
    since = found.since
    judged = [(place.well, _judged_results(row)) for place, row in zip(places, rows)]
    if found.settings.is_intrawell:  # Wells differ, so each has its own axes.
        assert found.until is not None
        backgrounds = [(place.well, dated_results(row.background.group)) for place, row in zip(places, rows)]
        start = max(found.until + np.timedelta64(1, "D"), since or found.until)
        shared = None
        charts = []
        for row, (_, earlier), (_, later) in zip(rows, backgrounds, judged):
            series = earlier.followed_by(later)
            ends = _limit_values(row.background.limit)
            charts.append(
                _chart(Axes([series], ends, first.is_normal), series, row.history, row.background.limit, start)
            )
    else:
        backgrounds = list(by_well(first.group, found.places))
        ends = _limit_values(first.limit)
        axes = Axes([dated_results(first.group), *(series for _, series in judged)], ends, first.is_normal)
        shared = axes.chart(dated_results(first.group), [] if first.limit.by_season else ends)
        charts = [_chart(axes, series, row.history, first.limit, since) for row, (_, series) in zip(rows, judged)]
    wells = [
        MonitoringWellView(
            number=place.number,
            analyte=name,
            name=place.well,
            row=row,
            limit=limit_text(row.limit),
            band=_undecided_range(row.limit),
            is_still_beyond=bool(series.flagged[-1:].any()),
            chart=chart,
        )
        for place, row, (_, series), chart in zip(places, rows, judged, charts)
    ]
    curves = [(row.background.limit.power, row.background.power_rating) for row in rows]
    own = [row.all_notes if found.settings.is_intrawell else row.own_notes for row in rows]
    notes = notes_by_group((place.well for place in places), own, is_single(found))
    power = power_chart(curves, reference_curve(found.settings.events))
    return MonitoringAnalyteView(name, rows[0].unit, wells, shared, power, notes, results_tables(backgrounds, judged))


def _undecided_range(limit: PredictionLimit) -> str:
    _, passes, fails = limit.upper
    if not passes < fails:
        return ""
    return f"cannot tell from {format_number(passes)} {'up' if np.isinf(fails) else 'to ' + format_number(fails)}"
