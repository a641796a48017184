"""The HTML report on detection monitoring. Its charts are inline SVG, since a site can need a thousand."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator

from ..analyses.distribution_free import sides_of
from ..analyses.groups import Group, group_labels
from ..analyses.monitor import CONFIRMED, PASS, RETEST, UNKNOWN, Monitoring
from ..data.pooling import unit_of
from .html import record, render
from .output import cell_text

TITLE = "Detection monitoring"
_ORDER = [CONFIRMED, RETEST, UNKNOWN, PASS]
_LEFT, _RIGHT, _TOP, _BOTTOM = 44, 292, 8, 112  # of the plotting area, in a picture 300 by 130
_SETTINGS = ("since", "retests", "events", "site_alpha", "max_gsd", "n_sim")


def monitoring_page(found: Monitoring, frame: pd.DataFrame, title: str | None, asked: Mapping[str, Any]) -> str:
    table, options = found.table, found.table.attrs
    since, labels = np.datetime64(options["since"] or "NaT"), group_labels(table)
    analytes: dict[int, dict[str, Any]] = {}
    rows = []
    for k, (row, (group, well)) in enumerate(zip(table.to_dict("records"), found.places)):
        shown: dict[str, Any] = {name: cell_text(cell) for name, cell in row.items()} | {
            "label": labels[k],
            "number": k,
        }
        shown |= {"well": str(row[options["by"][-1]]), "status_date": shown["status_date"][:10]}
        if id(group) not in analytes:
            name = " / ".join(str(row[key]) for key in options["by"][:-1]) or "All results"
            chart = _chart(group, group.columns["background"], row["limit"], np.datetime64("NaT"))
            analytes[id(group)] = shown | {
                "name": name,
                "unit": unit_of(group.results),
                "background": chart,
                "wells": [],
                "notes": {},
            }
        analyte = analytes[id(group)]
        analyte["wells"].append(shown | {"chart": _chart(group, group.columns["well"] == well, row["limit"], since)})
        analyte["notes"].setdefault(row["note"], []).append(shown["well"])
        rows.append(shown)
    facts = record(frame, found.groups, {**asked, **{name: options[name] for name in _SETTINGS}}, options["seed"])
    return render(
        "monitoring.html", title or TITLE, frame, facts, options=options, analytes=list(analytes.values()),
        tally=[(status, count) for status in _ORDER if (count := int((table["status"] == status).sum()))],
        flagged=sorted((row for row in rows if row["status"] != PASS), key=lambda row: _ORDER.index(row["status"])),
    )  # fmt: skip


def _chart(group: Group, rows: np.ndarray, limit: float, since: np.datetime64) -> dict[str, Any]:
    """Place one well's results. All of an analyte's charts share their axes."""
    low, high, dates = group.results.low, group.results.high, group.columns["date"]
    values = np.where(np.isinf(high), low, high)
    least, most = (
        np.nanmin([values.min(), limit]) / 1.3,
        np.nanmax([values.max(), limit if limit < np.inf else 0]) * 1.3,
    )
    first, span = dates.min(), max(dates.max() - dates.min(), np.timedelta64(1, "D"))

    def x(when: Any) -> Any:
        return np.round(_LEFT + 6 + (_RIGHT - _LEFT - 12) * ((when - first) / span), 1)

    def y(value: Any) -> Any:
        return np.round(_BOTTOM - (_BOTTOM - _TOP) * np.log(value / least) / np.log(most / least), 1)

    kinds = np.select(
        [low == 0, np.isinf(high), sides_of(group.results, limit)[0]], ["under", "beyond", "over"], "detect"
    )
    ticks = LogLocator(subs=(1, 2, 5) if most / least < 60 else (1,), numticks=6).tick_values(least, most)
    ticks = [tick for tick in ticks if least < tick < most] or [float(f"{np.sqrt(least * most):.2g}")]
    return {
        "points": list(zip(kinds[rows], x(dates[rows]), y(values[rows]))),
        "limit": y(limit) if 0 < limit < np.inf else None,
        "since": max(x(since) - 3, _LEFT) if not np.isnat(since) else None,
        "ticks": [(y(tick), f"{tick:g}") for tick in ticks],
        "dates": [str(date)[:10] for date in (first, dates.max())],
    }
