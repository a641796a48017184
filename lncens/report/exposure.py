"""The HTML report on workplace exposure."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._codes import Code, Severity
from .._notes import Message, as_note, other_than
from ..analyses.decisions.words import COMPLIANT, NON_COMPLIANT, UNDECIDED
from ..analyses.distribution_free import sides_of
from ..analyses.exposure.groups import ExposureFindings, ExposureRow
from ..analyses.exposure.rules import CATEGORIES
from ..inference.spread import typed
from ..models.axes import DATA, MARK, axes, legend_above, log_scale
from ..models.lognormal_results import CensoredLognormalResults
from ..models.plots import plot_qq
from .cover import Cover
from .html import picture, render
from .notes import every_note, exposure_warnings, is_single
from .overview import NOT_JUDGED, Overview, count_sentence, needing_attention, not_a_pass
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
    reason: list[Message]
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
        cover.with_options(max_gsd=settings.max_gsd, spread=typed(settings.spread), n_sim=settings.n_sim),
        TITLE,
        found.groups,
        settings.seed,
        notes=every_note(found),
        in_full=is_single(found),
        overview=_overview(found),
        sections=sections,
        categories=CATEGORIES,
        closing=exposure_closing(found),
        workers=settings.workers,
        most_listed=_MOST_LISTED,
    )


def _overview(found: ExposureFindings) -> Overview:
    verdicts = [row.en689 if row.is_assessed else NOT_JUDGED for row in found.rows]
    sentences = [count_sentence("Under EN 689, exposure", verdicts, {NOT_JUDGED: "not assessed"})]
    key = "The OEL is the occupational exposure limit."
    if UNDECIDED in verdicts:
        key += f" {not_a_pass(UNDECIDED)}"
    attention = []
    if not is_single(found):
        for tone, verdict, heading in [
            ("above", NON_COMPLIANT, "Non-compliant"),
            ("undecided", UNDECIDED, "Undecided"),
            ("undecided", NOT_JUDGED, "Not assessed"),
        ]:
            labels = (label for label, own in zip(found.labels, verdicts) if own == verdict)
            attention += needing_attention(tone, heading, labels)
    for tone, verdict in ("above", NON_COMPLIANT), ("undecided", UNDECIDED):
        labels = (label for label, row in zip(found.labels, found.rows) if row.individual == verdict)
        attention += needing_attention(tone, f"{verdict.capitalize()} in the test of individual workers", labels)
    warned = (label for label, row in zip(found.labels, found.rows) if row.en689 == COMPLIANT and _has_warning(row))
    attention += needing_attention("undecided", "Compliant, but with a warning in its own section", warned)
    return Overview(sentences, attention, key)


def _has_warning(row: ExposureRow) -> bool:
    return any(as_note(note).severity >= Severity.WARNING for note in row.all_notes)


def _section(label: str, row: ExposureRow, found: ExposureFindings) -> ExposureSection:
    own = other_than(row.all_notes, Code.WARNING)
    notes = [note for note in own if as_note(note).severity is Severity.INFORMATION]
    warnings = [*(note for note in own if note not in notes), *exposure_warnings(row)]
    if not row.is_assessed or row.oel is None:
        return ExposureSection(label, row, [], [], [*notes, *warnings], [])
    results = row.group.results
    over = sides_of(results, row.oel)[0]
    names = [""] * len(results)
    if found.settings.workers:
        names = ["(blank)" if pd.isna(name) else str(name) for name in found.workers.reindex(row.group.column("place"))]
    shifts = [Shift(k + 1, names[k], f"{result:.6g}", bool(over[k])) for k, result in enumerate(results)]
    workers = picture(partial(_workers, row), (8.4, 2.6)) if row.mixed else ""
    return ExposureSection(
        label,
        row,
        list(row.reasons),
        notes,
        warnings,
        shifts,
        picture(partial(_plots, row, row.oel), (8.4, 2.6)),
        workers,
    )


def _workers(row: ExposureRow, canvas: Figure) -> None:
    assert row.mixed is not None
    row.mixed.plot_workers(canvas.subplots(), threshold=row.oel)


def _plots(row: ExposureRow, oel: float, canvas: Figure) -> None:
    """Draw the results, and beside them the probability plot if there is one."""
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
    ax = axes(ax)
    results = row.group.results
    low = results.low
    high = results.high
    number = np.arange(1, row.n + 1)
    over = sides_of(results, oel)[0]
    under = low == 0
    beyond = np.isinf(high)
    # An interval is drawn at its geometric midpoint.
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
