"""The HTML report on detection monitoring. Its charts are inline SVG, since a site can need a thousand."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import LogLocator

from .._notes import Note, joined
from .._typing import Array
from ..analyses.monitor import Monitoring, day_text
from ..analyses.retesting import sides
from ..analyses.verdicts import CANNOT_TELL, CONFIRMED, PASS, RETEST
from ..analyses.wells import Background, Well
from ..data.array import CensoredArray
from ..data.groups import labels_of
from .cover import Cover
from .html import render
from .text import POWER, monitoring_closing

TITLE = "Detection monitoring"
_ORDER = [CONFIRMED, RETEST, CANNOT_TELL, PASS]
_LEFT, _RIGHT, _TOP, _BOTTOM = 44, 292, 8, 112  # of the plotting area, in a picture 300 by 130


class Chart(NamedTuple):
    points: list[tuple[str, float, float]]
    limit: float | None
    since: float | None
    ticks: list[tuple[float, str]]
    dates: list[str | None]


class ShownWell(NamedTuple):
    number: int
    label: str  # with its analyte
    name: str
    row: Well
    date: str
    note: Note
    chart: Chart | None


class ShownAnalyte(NamedTuple):
    background: Background
    chart: Chart | None
    wells: list[ShownWell]


def monitoring_page(found: Monitoring, cover: Cover) -> str:
    settings, labels, names = found.settings, found.labels, labels_of(found.keys.iloc[:, -1:])
    numbers: dict[int, list[int]] = {id(background): [] for background in found.backgrounds}
    for k, row in enumerate(found.rows):
        numbers[id(row.background)].append(k)
    analytes = []
    for background in found.backgrounds:
        rows = {k: found.rows[k] for k in numbers[id(background)]}
        frame = _Frame(background, list(rows.values()))
        wells = [
            ShownWell(
                number=k,
                label=labels[k],
                name=names[k],
                row=row,
                date=day_text(row.status_date) or "",
                note=joined(row.own_notes),
                chart=frame.chart(row.history.results, row.history.dates, found.since),
            )
            for k, row in rows.items()
        ]
        chart = frame.chart(background.group.results, background.group.column("date"), None)
        analytes.append(ShownAnalyte(background, chart, wells))
    counts = Counter(row.status for row in found.rows)
    flagged = [well for analyte in analytes for well in analyte.wells if well.row.status != PASS]
    asked = cover.asking(
        background=list(settings.background),
        since=day_text(found.since),
        background_until=day_text(found.until),
        retests=settings.retests,
        events=settings.events,
        site_alpha=settings.site_alpha,
        max_gsd=settings.max_gsd,
        n_sim=settings.n_sim,
    )
    return render(
        "monitoring.html",
        asked,
        cover.title or TITLE,
        found.groups,
        settings.seed,
        found=found,
        since=day_text(found.since),
        closing=[*monitoring_closing(found), POWER],
        analytes=analytes,
        tally=[(status, counts[status]) for status in _ORDER if counts[status]],
        flagged=sorted(flagged, key=lambda well: _ORDER.index(well.row.status)),
    )


def _plotted(results: CensoredArray) -> Array:
    return np.where(np.isinf(results.high), results.low, results.high)


class _Frame:
    """The axes that all of an analyte's charts share."""

    def __init__(self, background: Background, wells: list[Well]) -> None:
        self.limit, group = background.limit, background.group
        values = np.concatenate([_plotted(group.results), *(_plotted(well.history.results) for well in wells)])
        self.dates = np.concatenate([group.column("date"), *(well.history.dates for well in wells)])
        if 0 < self.limit.value < np.inf:
            values = np.append(values, self.limit.value)
        self.least, self.most = values.min(initial=np.inf) / 1.3, values.max(initial=0) * 1.3

    def _x(self, when: Array | np.datetime64) -> Array:
        first = self.dates.min()
        span = max(self.dates.max() - first, np.timedelta64(1, "D"))
        return np.round(_LEFT + 6 + (_RIGHT - _LEFT - 12) * ((when - first) / span), 1)

    def _y(self, value: Array | float) -> Array:
        return np.round(_BOTTOM - (_BOTTOM - _TOP) * np.log(value / self.least) / np.log(self.most / self.least), 1)

    def chart(self, results: CensoredArray, dates: Array, since: np.datetime64 | None) -> Chart | None:
        """Place one well's results, if it has any."""
        if not len(results):
            return None
        least, most, side = self.least, self.most, sides(results, self.limit)
        cases = [results.low == 0, np.isinf(results.high), side.over | side.doubtful]
        kinds = np.select(cases, ["under", "beyond", "over"], "detect")
        ticks = LogLocator(subs=(1, 2, 5) if most / least < 60 else (1,), numticks=6).tick_values(least, most)
        ticks = [tick for tick in ticks if least < tick < most] or [float(f"{np.sqrt(least * most):.2g}")]
        return Chart(
            points=list(zip(kinds, self._x(dates), self._y(_plotted(results)))),
            limit=float(self._y(self.limit.value)) if 0 < self.limit.value < np.inf else None,
            since=None if since is None else float(np.clip(self._x(since) - 3, _LEFT, _RIGHT)),
            ticks=[(float(self._y(tick)), f"{tick:g}") for tick in ticks],
            dates=[day_text(self.dates.min()), day_text(self.dates.max())],
        )
