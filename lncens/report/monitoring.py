"""The HTML report on detection monitoring."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from .._notes import Message, join_notes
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
from .site import ResultsByDay, WellPosition, by_analyte, by_well, dated, results_tables, site_page
from .text import once_each

TITLE = "Detection monitoring"
_ORDER = [CONFIRMED, RETEST, CANNOT_TELL, PASS]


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
    wells, counts = [well for one in analytes for well in one.wells], Counter(row.status for row in found.rows)
    asked = cover.asking(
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
        tally=[(status, counts[status]) for status in _ORDER if counts[status]],
        having={status: [well for well in wells if well.row.status == status] for status in _ORDER},
    )


def _ends(limit: PredictionLimit) -> list[float]:
    """Every level that the axes must reach."""
    return [end for one in (limit, *limit.by_season.values()) for end in (one.value, one.lower.value)]


def _chart(
    axes: Axes, series: DatedResults, history: WellHistory, limit: PredictionLimit, since: np.datetime64 | None
) -> Chart | None:
    """Seasonal limits are drawn at each result that is judged, and those are the last of the series."""
    if not limit.by_season:
        return axes.chart(series, _ends(limit), since)
    earlier = np.full(len(series.dates) - len(history.dates), np.nan)
    return axes.chart(series, [], since, own_limits=[np.r_[earlier, ends] for ends in limits_of(history, limit)])


def _judged(row: MonitoringRow) -> DatedResults:
    history = row.history
    limit = row.background.limit
    return DatedResults(history.results, history.dates, beyond(history, limit, sides(history, limit)))


def _analyte(found: MonitoringFindings, name: str, places: list[WellPosition]) -> MonitoringAnalyteView:
    rows = [found.rows[place.number] for place in places]
    first, since = rows[0].background, found.since
    judged = [(place.well, _judged(row)) for place, row in zip(places, rows)]
    if found.settings.is_intrawell:  # Wells differ, so each has its own axes.
        assert found.until is not None
        usual = [(place.well, dated(row.background.group)) for place, row in zip(places, rows)]
        start, shared, charts = max(found.until + np.timedelta64(1, "D"), since or found.until), None, []
        for row, (_, earlier), (_, later) in zip(rows, usual, judged):
            series, ends = earlier.followed_by(later), _ends(row.background.limit)
            charts.append(
                _chart(Axes([series], ends, first.is_normal), series, row.history, row.background.limit, start)
            )
    else:
        usual, ends = list(by_well(first.group, found.places)), _ends(first.limit)
        axes = Axes([dated(first.group), *(series for _, series in judged)], ends, first.is_normal)
        shared = axes.chart(dated(first.group), [] if first.limit.by_season else ends)
        charts = [_chart(axes, series, row.history, first.limit, since) for row, (_, series) in zip(rows, judged)]
    wells = [
        MonitoringWellView(
            number=place.number,
            analyte=name,
            name=place.well,
            row=row,
            limit=limit_text(row.limit),
            band=_band(row.limit),
            is_still_beyond=bool(series.flagged[-1:].any()),
            chart=chart,
        )
        for place, row, (_, series), chart in zip(places, rows, judged, charts)
    ]
    curves = [(row.background.limit.power, row.background.power_rating) for row in rows]
    own = [row.note if found.settings.is_intrawell else join_notes(row.own_notes) for row in rows]
    notes = once_each((place.well for place in places), own)
    power = power_chart(curves, reference_curve(found.settings.events))
    return MonitoringAnalyteView(name, rows[0].unit, wells, shared, power, notes, results_tables(usual, judged))


def _band(limit: PredictionLimit) -> str:
    _, passes, fails = limit.upper
    if not passes < fails:
        return ""
    return f"cannot tell from {format_number(passes)} {'up' if np.isinf(fails) else 'to ' + format_number(fails)}"
