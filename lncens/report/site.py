"""What the two groundwater pages share: a section for each analyte, its dated results, and the rows left out.

The page of `lncens site`, which is for soil and sediment, is in `risk`.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..analyses.groundwater.site import SiteFindings, day_text
from ..analyses.pipeline.account import Group
from ..analyses.pipeline.findings import Findings
from ..analyses.scales import format_results
from ..data.groups import labels_of
from ..data.pooling import analytes_of
from .charts import DatedResults
from .cover import Cover
from .html import render
from .notes import every_note, is_single

_WIDEST = 10  # wells in one table, so that it fits a printed page


class WellPosition(NamedTuple):
    """A well's name, and the position of its row in the findings."""

    number: int
    well: str


def by_analyte(found: Findings) -> list[tuple[str, list[WellPosition]]]:
    """Return each analyte's name, with the positions of its wells among the rows."""
    analytes = labels_of(found.keys.iloc[:, :-1])
    wells = labels_of(found.keys.iloc[:, -1:])
    if len(found.keys.columns) == 1:  # A table of one analyte is not grouped by it, but may still name it.
        named = (name for row in found.rows for name in analytes_of(row.group.results))
        analytes = [next(named, analytes[0])] * len(wells)
    runs = itertools.groupby(range(len(wells)), analytes.__getitem__)
    return [(name, [WellPosition(k, wells[k]) for k in numbers]) for name, numbers in runs]


def split_among_tables(wells: Iterable[str]) -> list[list[str]]:
    """Split some wells evenly among as few tables as will hold them."""
    names = list(dict.fromkeys(wells))
    parts = np.array_split(np.arange(len(names)), -(-len(names) // _WIDEST)) if names else []
    return [[names[k] for k in part] for part in parts]


def dated_results(group: Group) -> DatedResults:
    return DatedResults(group.results, group.column("date"), np.zeros(len(group.results), dtype=bool))


def by_well(background: Group, wells: Sequence[str]) -> Iterator[tuple[str, DatedResults]]:
    """Split a background's results by well. `wells` holds the names of the site's wells."""
    whole = dated_results(background)
    places = background.column("place")
    for place in np.unique(places):
        yield wells[int(place)], DatedResults(*(part[places == place] for part in whole))


class Entry(NamedTuple):
    text: str
    kind: str  # a CSS class: "over" if it is beyond the limit, "background" or ""


class ResultsByDay(NamedTuple):
    wells: list[str]
    days: list[tuple[str, list[list[Entry]]]]


def results_tables(
    backgrounds: Iterable[tuple[str, DatedResults]], judged: Iterable[tuple[str, DatedResults]]
) -> list[ResultsByDay]:
    """Set out every result by day and by well."""
    cells: defaultdict[str, defaultdict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for kind, series in ("background", backgrounds), ("", judged):
        for well, (results, dates, flagged) in series:
            for text, day, is_over in zip(format_results(results), dates.astype("datetime64[D]"), flagged):
                cells[well][str(day)].append(Entry(text, "over" if is_over else kind))
    tables = []
    for wells in split_among_tables(cells):
        days = sorted({day for well in wells for day in cells[well]})
        tables.append(ResultsByDay(wells, [(day, [cells[well].get(day, []) for well in wells]) for day in days]))
    return tables


class LeftOutRows(NamedTuple):
    """Rows that were left out, other than by the choice of period."""

    label: str
    reason: str
    rows: list[str]


def period_sentences(found: SiteFindings) -> list[str]:
    """Say which dates were judged, if any were."""
    dates = np.concatenate([row.group.column("date") for row in found.rows])
    if not len(dates):
        return []
    return [f"The results judged are from {day_text(dates.min())} to {day_text(dates.max())}."]


def site_page(template: str, found: SiteFindings, cover: Cover, title: str, seed: int, **content: Any) -> str:
    """Fill in a template that extends site.html."""
    judged = zip(found.labels, (row.group for row in found.rows))
    groups = [*judged, *((f"{one.name} (background)", one.group) for one in found.backgrounds)]
    return render(
        template,
        cover,
        title,
        found.groups,
        seed,
        found=found,
        day=day_text,
        notes=every_note(found),
        in_full=is_single(found),
        grids=split_among_tables(labels_of(found.keys.iloc[:, -1:])),
        gaps=[LeftOutRows(label, reason.value, rows) for label, group in groups for reason, rows in group.gaps],
        **content,
    )
