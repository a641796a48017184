"""The HTML report on workplace exposure."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._codes import Code
from .._notes import Message, other_than, with_code
from ..analyses.distribution_free import sides_of
from ..analyses.exposure.groups import ExposureFindings, ExposureRow
from ..analyses.exposure.rules import CATEGORIES
from ..inference.spread import typed
from ..models.axes import DATA, MARK, axes, legend_above, log_scale
from ..models.lognormal_results import CensoredLognormalResults
from ..models.plots import plot_qq
from .cover import Cover
from .html import picture, render
from .text import exposure_closing

TITLE = "Workplace exposure"
_OVER = "#c62828"
_MOST_LISTED = 300  # Of more results than this, only those over the OEL are listed.


class Shift(NamedTuple):
    """One result, numbered in the order of the file."""

    number: int
    worker: str
    result: str
    over: bool


class ExposureSection(NamedTuple):
    label: str
    row: ExposureRow
    notes: list[Message]
    warnings: list[Message]
    shifts: list[Shift]
    plots: str = ""
    workers_plot: str = ""


def exposure_page(found: ExposureFindings, cover: Cover) -> str:
    sections = [_section(label, row, found) for label, row in zip(found.labels, found.rows)]
    settings = found.settings
    return render(
        "exposure.html",
        cover.asking(max_gsd=settings.max_gsd, spread=typed(settings.spread), n_sim=settings.n_sim),
        cover.title or TITLE,
        found.groups,
        settings.seed,
        sections=sections,
        categories=CATEGORIES,
        closing=exposure_closing(found),
        workers=settings.workers,
        most_listed=_MOST_LISTED,
    )


def _section(label: str, row: ExposureRow, found: ExposureFindings) -> ExposureSection:
    notes, warnings = other_than(row.all_notes, Code.WARNING), with_code(row.all_notes, Code.WARNING)
    if not row.is_assessed or row.oel is None:
        return ExposureSection(label, row, [], [*notes, *warnings], [])
    results, over = row.group.results, sides_of(row.group.results, row.oel)[0]
    names = [""] * len(results)
    if found.settings.workers:
        names = ["(blank)" if pd.isna(name) else str(name) for name in found.workers.reindex(row.group.column("place"))]
    shifts = [Shift(k + 1, names[k], f"{result:.6g}", bool(over[k])) for k, result in enumerate(results)]
    workers = picture(partial(_workers, row), (7.5, 3.0)) if row.mixed else ""
    return ExposureSection(
        label, row, notes, warnings, shifts, picture(partial(_plots, row, row.oel), (8.4, 3.2)), workers
    )


def _workers(row: ExposureRow, canvas: Figure) -> None:
    assert row.mixed is not None
    row.mixed.plot_workers(canvas.subplots(), threshold=row.oel)


def _plots(row: ExposureRow, oel: float, canvas: Figure) -> None:
    """The results, and beside them the probability plot if there is one."""
    left, right = canvas.subplots(1, 2)
    _results(row, oel, left)
    fit = row.fit
    if fit is None or not _has_probability_plot(fit):
        right.axis("off")
        right.text(0.5, 0.5, "These results give no probability plot.", ha="center", color="#666666")
        return
    right.axhline(oel, color=MARK, linestyle="--", linewidth=1, label="OEL")
    plot_qq(fit, right)
    legend_above(right, columns=3)


def _has_probability_plot(fit: CensoredLognormalResults) -> bool:
    sample = fit._one_sample("The probability plot")
    return sample.has_estimate and sample.design is not None and fit.n_censored < fit.nobs


def _results(row: ExposureRow, oel: float, ax: Axes) -> None:
    results, ax = row.group.results, axes(ax)
    low, high, number = results.low, results.high, np.arange(1, row.n + 1)
    over, under, beyond = sides_of(results, oel)[0], low == 0, np.isinf(high)
    middle = np.sqrt(low * np.where(beyond, 1.0, high))
    for rows, values, marker, colour, label in [
        (~under & ~beyond & ~over, middle, "o", DATA, "results"),
        (~beyond & over, middle, "o", _OVER, "over the OEL"),
        (under, high, "v", DATA, "nondetects"),
        (beyond, low, "^", _OVER, "over the range"),
    ]:
        if rows.any():
            fill = "full" if marker == "o" else "none"
            ax.plot(number[rows], values[rows], marker, color=colour, fillstyle=fill, markersize=4.5, label=label)
    ax.axhline(oel, color=MARK, linestyle="--", linewidth=1, label="OEL")
    ax.set_xlabel("result, in the file's order")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    log_scale(ax, "y", f"result ({row.unit})" if row.unit else "result")
    legend_above(ax, columns=2)
