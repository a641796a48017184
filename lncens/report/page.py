"""The self-contained HTML report."""

import hashlib
import os
import platform
from collections.abc import Hashable
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from .. import _parallel
from .._typing import Seed
from .._version import __version__
from ..analyses.describe import Options, assemble, group_labels, split_groups
from ..data.parse import check_keywords
from ..data.rows import as_frame, is_frame
from ..inference.quantity import named_target
from ..io import headers
from ..io.read import by_columns, read_results
from ..models.tables import percent
from .output import cell_text, check_destination, write_atomically
from .plots import plot_forest
from .section import group_section, picture

TITLE = "Confidence limits for censored results"
_GROUPS_PER_FOREST = 30
_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels")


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
    **reading: Any,
) -> pd.DataFrame:
    """Write one printable HTML page that needs no other file, and return its `describe` table.

    Parameters
    ----------
    data : path, open file or DataFrame
        A file is read by `read_results`, and its SHA-256 is recorded.
    path : path
        Where to write. The file is replaced in one step, and never if it is the input.
    value, by, threshold, p, alpha, method, n_sim, rng, n_jobs, progress
        As in `describe`.
    title : str
    **reading
        For a file, the keywords of `read_results`. For a frame, those of `to_censored`.
    """
    options = Options.checked(p, alpha, method, n_sim, rng)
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
    keys, groups = split_groups(frame, column, by, threshold, keywords)
    sections = _parallel.run(group_section, [(group, options) for group in groups], n_jobs, progress, "group")
    table = assemble(keys, groups, [section["row"] for section in sections], threshold, options)
    # A frame may have been filtered since it was read, so the results that were analysed get a hash of their own.
    analysed = hashlib.sha256(
        b"".join(group.results._rows[:, :2].astype("<f8").tobytes() for group in groups)
    ).hexdigest()
    write_atomically(
        path, _render(title, table, sections, options, _record(frame, analysed, asked, options), frame.attrs)
    )
    table.attrs["notes"] = frame.attrs.get("notes", [])
    return table


def _record(frame: pd.DataFrame, analysed: str, asked: dict[str, Any], options: Options) -> dict[str, str]:
    """Return what it takes to reproduce the report."""

    def brief(option: Any) -> str:
        return (
            repr(option)
            if isinstance(option, str | int | float | list | tuple | dict) and len(repr(option)) < 200
            else "(given as an array)"
        )

    path, given = (
        frame.attrs.get("path"),
        {name: option for name, option in asked.items() if option is not None},
    )
    settings = given | {
        "p": options.p,
        "alpha": options.alpha,
        "method": options.method,
        "n_sim": options.n_sim,
    }
    versions = [
        f"lncens {__version__}",
        f"Python {platform.python_version()}",
        *(f"{name} {metadata.version(name)}" for name in _LIBRARIES),
    ]
    record = {
        "Input": Path(path).name if path else frame.attrs.get("source", "data in memory"),
        "SHA-256 of the input": frame.attrs.get("sha256"),
        "SHA-256 of the results analysed": analysed,
        "Options": ", ".join(f"{name}={brief(option)}" for name, option in settings.items()),
        "Seed": str(options.seed),
        "Versions": ", ".join(versions),
    }
    return {name: text for name, text in record.items() if text}


def _render(
    title: str,
    table: pd.DataFrame,
    sections: list[dict[str, Any]],
    options: Options,
    record: dict[str, str],
    attrs: Any,
) -> str:
    labels, level, name = (
        group_labels(table),
        percent(1 - options.alpha),
        named_target("percentile", options.p)[0],
    )
    headings = {
        "n": "n",
        "n_censored": "censored",
        "mean": "mean",
        "mean_ucl": f"mean, {level} UCL",
        "geometric_mean": "GM",
        "geometric_sd": "GSD",
        "percentile": name,
        "percentile_ucl": f"{name}, {level} UCL",
        "exceedance": "share over threshold",
        "exceedance_ucl": f"share over, {level} UCL",
        "method": "method",
    }
    shown = table[[column for column in headings if column in table]]
    parts = [table.iloc[start : start + _GROUPS_PER_FOREST] for start in range(0, len(table), _GROUPS_PER_FOREST)]
    forests = [
        picture(lambda canvas, part=part: plot_forest(part, canvas.subplots()), (8.4, 1.1 + 0.28 * len(part)))  # type: ignore[misc]
        for part in (parts if len(table) > 1 else [])
    ]
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return (
        jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        .from_string(source)
        .render(
            title=title,
            level=level,
            percentile=name,
            record=record,
            forests=forests,
            synthetic=attrs.get("synthetic"),
            by=" / ".join(map(str, table.columns[: table.columns.get_loc("n")])),
            headings=[headings[column] for column in shown],
            groups=[
                section | {"label": label, "cells": list(map(cell_text, cells))}
                for section, label, cells in zip(sections, labels, shown.itertuples(index=False))
            ],
            notes=attrs.get("notes", []),
            warnings=attrs.get("warnings", []),
        )
    )
