"""`write_report`, and the page of `lncens report`: each group's limits, verdicts and plots."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._notes import as_strings
from .._typing import By, Seed, Ucl
from ..analyses.decisions.words import OUTCOMES, UNDECIDED
from ..analyses.describe.row import DescribeRow
from ..analyses.describe.settings import DescribeSettings
from ..analyses.describe.table import DescribeFindings, description
from ..analyses.pipeline.columns import Columns
from ..analyses.pipeline.jobs import Jobs
from ..analyses.pipeline.standards import StandardOption
from ..data.keys import is_name, key_words, keys_in, with_keys
from ..data.parse import check_keywords
from ..data.results_table import ResultsTable
from ..data.rows import is_frame
from ..inference.extrapolation import REAL_GSDS
from ..inference.quantity import named_target
from ..inference.robust_limit import EMPIRICAL
from ..inference.spread import Spread, spread_words, typed
from ..io.read import read_lab
from ..io.reading import by_columns
from ..io.request import Grouping, Request
from ..models.tables import percent
from .cover import Cover
from .describe_text import CONVENTIONAL_HEADINGS, CONVENTIONAL_KEY, description_closing
from .forest import plot_forest
from .html import picture, render
from .notes import every_note, is_single
from .output import cell_text, check_destination, write_atomically
from .overview import NOT_JUDGED, Overview, count_sentence, needing_attention, not_a_pass, verdict_phrases
from .section import GroupSection, group_section
from .verdict_styles import urgency
from .writers import format_for

TITLE = "Confidence limits for censored results"
_GROUPS_PER_FOREST = 30
_MOST_PLOTTED = 400  # A group's plots take about 7 KB.


class GroupView(NamedTuple):
    number: int
    label: str
    section: GroupSection
    cells: list[str]


def write_report(
    data: object,
    path: str | os.PathLike[str],
    value: Hashable | None = None,
    by: By = None,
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
    threshold_unit: str | None = None,
    spread: Spread | str | None = None,
    date: Hashable | None = None,
    undated: bool = False,
    ucl: Ucl = "lognormal",
    conventional: bool = False,
    geometric_mean_ci: bool = False,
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
    max_gsd, threshold_unit, spread, date, undated, ucl, conventional, geometric_mean_ci
        Likewise.
    title : str
    **reading
        For a file, the keywords of `read_results`, such as `layout`. For a frame, those of `to_censored`, unless
        `layout` is given.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> len(lncens.write_report(lncens.datasets.load_zinc(), "zinc.html", method="slrt"))
    1
    """
    settings = DescribeSettings.checked(
        p=p,
        alpha=alpha,
        method=method,
        n_sim=n_sim,
        rng=rng,
        max_gsd=max_gsd,
        spread=spread,
        ucl=ucl,
        conventional=conventional,
        geometric_mean_ci=geometric_mean_ci,
    )
    standard = StandardOption.if_given("threshold", threshold, threshold_unit)
    keys = keys_in(by)
    if is_frame(data) and "layout" not in reading:
        check_keywords(reading, "write_report")
        lab = ResultsTable.of(data)
        columns = Columns(value="result" if value is None else value, keywords=reading, standard=standard)
        columns = columns.with_optional_date(date, undated)
    else:
        columns = Columns(standard=standard).with_optional_date(date, undated)
        named = [key for key in keys if is_name(key)]
        options = {"value": None if value is None else str(value), "by": named, **reading}
        request = Request.of(options, columns.declared, Grouping.GIVEN)
        check_destination(path, [request.layout.path] if request.layout else [])
        lab = read_lab(data, request)
        columns = columns.as_spelt_in(lab.frame, None)
        keys = [one for key in keys for one in (by_columns(lab.frame, [key]) if is_name(key) else [key])]
    lab, names = with_keys(lab, keys)
    columns = replace(columns, by=names)
    asked = {"value": value, "by": key_words(by), "threshold": threshold, "threshold_unit": threshold_unit}
    asked |= {"date": date, "undated": undated or None, **reading}
    table = report_on(Cover(lab, title, asked), path, columns, settings, Jobs(n_jobs, progress)).table()
    table.attrs["notes"] = as_strings(lab.notes)
    return table


def report_on(
    cover: Cover, path: str | os.PathLike[str], columns: Columns, settings: DescribeSettings, jobs: Jobs
) -> DescribeFindings:
    """Analyse the table, write its page, and return the findings."""
    check_destination(path, [cover.lab.path])
    format_for(path, offered=["html"])
    found = description(cover.lab, columns, settings, jobs)
    sections = jobs.map(partial(group_section, plots=len(found.rows) <= _MOST_PLOTTED), found.rows, settings, "section")
    cover = replace(cover, lab=found.lab).with_options(
        p=settings.p,
        alpha=settings.alpha,
        method=settings.method,
        n_sim=settings.n_sim,
        max_gsd=settings.max_gsd,
        spread=typed(settings.spread),
        ucl=settings.ucl if settings.is_robust else None,
        conventional=settings.conventional or None,
        geometric_mean_ci=settings.geometric_mean_ci or None,
    )
    page = render(
        "page.html",
        cover,
        TITLE,
        found.groups,
        settings.seed,
        notes=[*every_note(found), *(warning for section in sections for warning in section.warnings)],
        in_full=is_single(found),
        **_content(found, sections),
    )
    write_atomically(path, page)
    return found


def _content(found: DescribeFindings, sections: Sequence[GroupSection]) -> dict[str, Any]:
    settings = found.settings
    table = found.table()
    level = percent(1 - settings.alpha)
    name = named_target("percentile", settings.p)[0]
    headings = {
        "n": "n",
        "n_censored": "censored",
        "n_left_out": "left out",
        "max_detect": "largest detect",
        "mean": "mean",
        "mean_lcl": f"mean, {level} LCL",
        "mean_ucl": f"mean, {level} UCL",
        "robust_ucl": "mean, robust UCL",
        "km_ucl": "Kaplan-Meier (t) UCL",
        "geometric_mean": "GM",
        "geometric_mean_lower": f"GM, two-sided {level} lower",
        "geometric_mean_upper": f"GM, two-sided {level} upper",
        "geometric_sd": "GSD",
        "percentile": name,
        "percentile_ucl": f"{name}, {level} UCL",
        "exceedance": "share over threshold",
        "exceedance_ucl": f"share over, {level} UCL",
    }
    shown = [column for column in headings if column in table]
    groups = [
        GroupView(k, label, section, [cell_text(section.row.cell(column)) for column in shown])
        for k, (section, label) in enumerate(zip(sections, found.labels), 1)
    ]
    ranked = sorted(groups, key=lambda group: list(map(urgency, _verdicts(group.section.row))))
    parts = [table.iloc[start : start + _GROUPS_PER_FOREST] for start in range(0, len(table), _GROUPS_PER_FOREST)]
    return {
        "level": level,
        "percentile": name,
        "max_gsd": settings.max_gsd and f"{settings.max_gsd:g}",
        "borrowed": settings.spread and spread_words(settings.spread, level),
        "is_robust": settings.is_robust,
        "empirical": EMPIRICAL,
        "conventional": CONVENTIONAL_HEADINGS if settings.conventional else {},
        "conventional_key": CONVENTIONAL_KEY,
        "real_gsds": REAL_GSDS,
        "closing": description_closing(found),
        "by": found.heading,
        "has_minima": found.has_minima,
        "headings": [headings[column] for column in shown],
        "groups": groups,
        "ranked": ranked if found.threshold else [],
        "overview": _verdicts_overview(found, level, name) if found.threshold else _limits_overview(found, level),
        "forests": [picture(partial(_forest, part), (9.5, 1.0 + 0.18 * len(part))) for part in parts if len(table) > 1],
        "plotted": len(table) <= _MOST_PLOTTED,
    }


def _verdicts_overview(found: DescribeFindings, level: str, percentile: str) -> Overview:
    phrases = verdict_phrases("threshold")
    sentences = [
        count_sentence("The mean", [row.mean_verdict for row in found.rows], phrases),
        count_sentence(f"The {percentile}", [row.percentile_verdict for row in found.rows], phrases),
    ]
    key = f"Each pass or failure holds with {level} confidence. {not_a_pass(UNDECIDED)}"
    if found.settings.is_robust and any(row.threshold is not None for row in found.rows):
        key = (
            f"Each pass or failure rests on a {level} confidence limit. A mean passes a maximum by its robust upper "
            f"limit, which is empirical, and less sure where a warning says so. {not_a_pass(UNDECIDED)}"
        )
    if is_single(found):
        return Overview(sentences, [], key)
    # Each group is named once, under the first of these headings that applies to it.
    mean_fails = []
    percentile_fails: list[str] = []
    only_percentile_fails: list[str] = []
    undecided = []
    not_judged = []
    for label, row in zip(found.labels, found.rows):
        if _fails(row.mean_verdict):
            mean_fails.append(label)
        elif _fails(row.percentile_verdict):
            (percentile_fails if row.mean_verdict == UNDECIDED else only_percentile_fails).append(label)
        elif UNDECIDED in _verdicts(row):
            undecided.append(label)
        elif NOT_JUDGED in _verdicts(row):
            not_judged.append(label)
    failing = "fails the standard" if found.has_minima else "is above the threshold"
    attention = [
        *needing_attention("above", f"The mean {failing}", mean_fails),
        *needing_attention("above", f"The {percentile} {failing}, and the mean is undecided", percentile_fails),
        *needing_attention("above", f"The {percentile} {failing}, but the mean passes", only_percentile_fails),
        *needing_attention("undecided", "No failure is shown, but a verdict is undecided", undecided),
        *needing_attention("undecided", "Not judged", not_judged),
    ]
    return Overview(sentences, attention, key)


def _limits_overview(found: DescribeFindings, level: str) -> Overview:
    no_verdicts = "No threshold was given, so there are no verdicts."
    is_robust = found.settings.is_robust
    uppers = [row.robust_ucl if is_robust else row.mean_ucl for row in found.rows]
    lacking = [label for label, upper in zip(found.labels, uppers) if not np.isfinite(upper)]
    if not is_single(found):
        count = f"{len(found.rows) - len(lacking):,} of the {len(found.rows):,} groups"
        sentences = [f"The mean has a {'robust ' if is_robust else ''}{level} upper confidence limit in {count}."]
        covered = sum(bool(row.robust) and not np.isfinite(upper) for row, upper in zip(found.rows, uppers))
        sentences += [f"Of the other groups, {covered:,} can use the robust limit instead."] if covered else []
        heading = f"No {'robust' if is_robust else 'lognormal'} upper limit of the mean"
        return Overview([*sentences, no_verdicts], needing_attention("undecided", heading, lacking))
    (row,) = found.rows
    uses_robust = is_robust or (bool(lacking) and row.robust is not None)
    upper = row.robust_ucl if uses_robust else row.mean_ucl
    finding = f"These results give no {'robust ' if is_robust else ''}upper confidence limit of the mean."
    if np.isfinite(upper):
        finding = f"With {level} confidence, the mean is at most {cell_text(upper)} {row.unit}".strip()
        finding += ", by the robust limit." if uses_robust else "."
    return Overview([finding, no_verdicts], [])


def _fails(verdict: str) -> bool:
    return verdict in OUTCOMES and OUTCOMES[verdict].fails


def _verdicts(row: DescribeRow) -> tuple[str, str]:
    return row.mean_verdict, row.percentile_verdict


def _forest(table: pd.DataFrame, canvas: Figure) -> None:
    plot_forest(table, canvas.subplots())
