"""The self-contained HTML report."""

import os
from collections.abc import Hashable
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from .._typing import Seed
from ..analyses.describe import Options, assemble, groups_to_describe
from ..analyses.groups import for_each, group_labels
from ..data.parse import check_keywords
from ..data.rows import as_frame, is_frame
from ..inference.extrapolation import REAL_GSDS
from ..inference.quantity import named_target
from ..io import headers
from ..io.read import by_columns, read_results
from ..models.tables import percent
from .forest import plot_forest
from .html import picture, record, render
from .output import cell_text, check_destination, write_atomically
from .section import group_section

TITLE = "Confidence limits for censored results"
_GROUPS_PER_FOREST = 30
_MOST_PLOTTED = 400  # A group's plots take about 15 KB.
_ORDER = {"above": 0, "undecided": 1, "": 2, "below": 3}


def write_report(
    data: Any,
    path: str | os.PathLike[str],
    value: Hashable | None = None,
    by: Any = None,
    threshold: float | str | None = None,
    *,
    p: float = 0.95,
    alpha: float = 0.05,
    method: str = "auto",
    n_sim: int = 10_000,
    rng: Seed = 0,
    title: str = TITLE,
    n_jobs: int | None = None,
    progress: bool | None = None,
    max_gsd: float | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Write one printable HTML page that needs no other file, and return its `describe` table.

    Parameters
    ----------
    data : path, open file or DataFrame
        A file is read by `read_results`, and its SHA-256 is recorded.
    path : path
        Where to write. The file is replaced in one step, and never if it is the input.
    value, by, threshold, p, alpha, method, n_sim, rng, n_jobs, progress, max_gsd
        As in `describe`.
    title : str
    **reading
        For a file, the keywords of `read_results`. For a frame, those of `to_censored`.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> len(lncens.write_report(lncens.datasets.load_zinc(), "zinc.html", method="slrt"))
    1
    """
    options = Options.checked(p, alpha, method, n_sim, rng, max_gsd)
    asked = {"value": value, "by": by, "threshold": threshold} | reading
    if is_frame(data):
        check_keywords(reading, "write_report")
        frame, keywords, column = as_frame(data), reading, "result" if value is None else value
    else:
        frame, keywords, column = (
            read_results(data, None if value is None else str(value), by=by, **reading),
            {},
            "result",
        )
        by = by_columns(frame, by)
        threshold = headers.require(frame.columns, threshold, "threshold") if isinstance(threshold, str) else threshold
    return report_on(frame, path, column, by, threshold, keywords, options, asked, title, n_jobs, progress)


def report_on(
    frame: pd.DataFrame,
    path: str | os.PathLike[str],
    column: Hashable,
    by: Any,
    threshold: float | str | None,
    keywords: dict[str, Any],
    options: Options,
    asked: dict[str, Any],
    title: str,
    n_jobs: int | None,
    progress: bool | None,
) -> pd.DataFrame:
    """Write the report on a frame. `asked` holds the options to record."""
    check_destination(path, [frame.attrs.get("path")])
    keys, groups = groups_to_describe(frame, column, by, threshold, keywords)
    sections = for_each(partial(group_section, plots=len(groups) <= _MOST_PLOTTED), groups, options, n_jobs, progress)
    table = assemble(keys, groups, [section["row"] for section in sections], threshold, options)
    settings = asked | {"p": options.p, "alpha": options.alpha, "method": options.method, "n_sim": options.n_sim}
    facts = record(frame, groups, settings | {"max_gsd": options.max_gsd}, options.seed)
    write_atomically(path, render("page.html", title, frame, facts, **_content(table, sections, options)))
    table.attrs["notes"] = frame.attrs.get("notes", [])
    return table


def _content(table: pd.DataFrame, sections: list[dict[str, Any]], options: Options) -> dict[str, Any]:
    level, name = percent(1 - options.alpha), named_target("percentile", options.p)[0]
    headings = {
        "n": "n",
        "n_censored": "censored",
        "max_detect": "largest detect",
        "mean": "mean",
        "mean_ucl": f"mean, {level} UCL",
        "km_ucl": "Kaplan-Meier (t) UCL",
        "geometric_mean": "GM",
        "geometric_sd": "GSD",
        "percentile": name,
        "percentile_ucl": f"{name}, {level} UCL",
        "exceedance": "share over threshold",
        "exceedance_ucl": f"share over, {level} UCL",
    }
    shown = table[[column for column in headings if column in table]]
    groups = [
        section | {"number": k, "label": label, "cells": list(map(cell_text, cells))}
        for k, (section, label, cells) in enumerate(
            zip(sections, group_labels(table), shown.itertuples(index=False)), 1
        )
    ]
    verdicts = ("mean_verdict", "percentile_verdict") if "mean_verdict" in table else ()
    parts = [table.iloc[start : start + _GROUPS_PER_FOREST] for start in range(0, len(table), _GROUPS_PER_FOREST)]
    return {
        "level": level,
        "percentile": name,
        "max_gsd": options.max_gsd and f"{options.max_gsd:g}",
        "real_gsds": REAL_GSDS,
        "by": " / ".join(map(str, table.attrs["by"])),
        "headings": [headings[column] for column in shown],
        "groups": groups,
        "ranked": sorted(groups, key=lambda group: [_ORDER[group["row"].get(one, "")] for one in verdicts]),
        "tally": [
            table[one][table[one] != ""].value_counts().reindex(["above", "undecided", "below"]).dropna()
            for one in verdicts
        ],
        "forests": [picture(partial(_forest, part), (8.4, 1.1 + 0.28 * len(part))) for part in parts if len(table) > 1],
        "plotted": len(table) <= _MOST_PLOTTED,
    }


def _forest(table: pd.DataFrame, canvas: Figure) -> None:
    plot_forest(table, canvas.subplots())
