"""`write_page`, which gives Python the commands' pages. That of `lncens report` comes from `write_report`."""

import os
from collections.abc import Callable
from typing import Any

import pandas as pd

from .._notes import Option, as_keywords
from ..analyses.describe.table import DescribeFindings
from ..analyses.exposure.groups import ExposureFindings
from ..analyses.groundwater.assessment import AssessmentFindings
from ..analyses.groundwater.monitoring_findings import MonitoringFindings
from ..analyses.pipeline.public import untabulated
from ..analyses.site.findings import RiskFindings
from ..analyses.totals.table import Totals
from ..analyses.trend.table import TrendFindings
from ..data.keys import key_words
from ..data.results_table import ResultsTable
from ..data.rows import is_frame
from ..io.load import InputFile
from ..io.read import read_results
from ..io.request import Grouping, Request
from ..models.tables import Summary
from .assessment import assessment_page
from .cover import Cover
from .describe_text import groups_summary, sample_summary, with_findings
from .exposure import exposure_page
from .inspection import Inspection
from .monitoring import monitoring_page
from .output import check_destination, write_atomically
from .plain import plain_page, summary_page
from .risk import risk_page
from .text import named_summary, totals_summary, trend_summary
from .writers import format_for

_NOT_RECORDED = ("rng", "n_jobs", "progress")  # The seed has a row of its own, and the others change no figure.


def write_page(
    path: str | os.PathLike[str],
    analysis: Callable[..., pd.DataFrame] | Summary,
    data: Any = None,
    /,
    *,
    title: str | None = None,
    **options: Any,
) -> pd.DataFrame | None:
    """Run an analysis, write the HTML page that its command writes, and return its table.

    The page needs no other file. It records the options, the seed and, for a frame from `read_results`, the file's
    SHA-256. The page of ``lncens report``, with its plots, is written by `write_report`.

    Parameters
    ----------
    path : path
        Where to write. The file is replaced in one step, and never if it is the input.
    analysis : function or summary
        One of the functions `describe`, `assess_exposure_groups`, `monitor`, `assess_standards`, `assess_site`, `trend`
        and `total`. Or `read_results`, for the page of ``lncens inspect``. Or what the `summary` method of a fit or of
        a comparison returns.
    data : DataFrame
        The table to analyse, or for `read_results` the file. With a summary it is optional, and serves only to put the
        input and the reader's warnings on the page.
    title : str, optional
        The page's heading.
    **options
        The keywords of the function.

    Returns
    -------
    DataFrame or None
        The function's table. A summary and an inspection have none.

    Examples
    --------
    >>> lab = pd.DataFrame({"analyte": "Lead", "result": [120, 95, 410, "<5", 230, 66]})
    >>> table = lncens.write_page("site.html", lncens.assess_site, lab, by="analyte", standards={"Lead": 200})
    >>> table["screening"].tolist()
    ['retain']
    >>> lncens.write_page("fit.html", lncens.CensoredLognormal([1.2, 2.5, 1.9, 3.1, 1.6, 2.2]).fit().summary())
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError("The path comes first, as in write_page('trends.html', lncens.trend, data, date='Date').")
    format_for(path, offered=["html"])
    asked = {
        name: key_words(one) if name == "by" else one for name, one in options.items() if name not in _NOT_RECORDED
    }
    if analysis is read_results:
        _write_inspection(path, data, title, options)
        return None
    find = untabulated(analysis)
    if find is None and not isinstance(analysis, Summary):
        raise TypeError(
            "analysis must be one of the functions describe, assess_exposure_groups, monitor, assess_standards, "
            "assess_site, trend, total and read_results, or what the summary method of a fit or a comparison returns. "
            "Pass the function itself, as in write_page('trends.html', lncens.trend, data, date='Date')."
        )
    if not is_frame(data) and (find or data is not None):
        raise TypeError(f"data must be a DataFrame; got {type(data).__name__}. Read a file with read_results first.")
    lab = ResultsTable.of(pd.DataFrame() if data is None else data)
    check_destination(path, [lab.path, *_paths_among(options)])
    if find is None:
        assert isinstance(analysis, Summary)
        if options:
            raise TypeError(f"A summary is already computed, so give {next(iter(options))}= to its summary method.")
        write_atomically(path, summary_page(Cover(lab, title), "Summary", None, analysis))
        return None
    found = find(data, **options)
    write_atomically(path, _PAGES[type(found)](found, Cover(found.lab, title, asked)))
    return found.table()


def _paths_among(options: dict[str, Any]) -> list[str]:
    """Return the options that may name another input, such as a layout or a list of standards."""
    return [os.fspath(one) for one in options.values() if isinstance(one, str | os.PathLike)]


def _write_inspection(path: str | os.PathLike[str], data: object, title: str | None, options: dict[str, Any]) -> None:
    file = InputFile(data)
    seen = Inspection.of(file, Request.of(options, grouping=Grouping.WITH_ANALYTES))
    check_destination(path, [file.origin.path, *_paths_among(options)])

    def call(given: Option) -> str:
        arguments = [repr(file.origin.path) if file.origin.path else "data", as_keywords(given)]
        return f"lncens.read_results({', '.join(filter(None, arguments))})"

    text = seen.account(options, call, as_keywords)
    write_atomically(path, plain_page(Cover(seen.source, title, options), "How the file is read", None, text=text))
    seen.issue_if_strict()


def _description_page(found: DescribeFindings, cover: Cover) -> str:
    is_one_sample = found.keys.columns.empty and not (found.refused or found.settings.mean_only)
    fitted = None
    if is_one_sample:
        row = found.rows[0]
        # The rows that were left out go back in as blanks, so that the summary counts them.
        results = pd.Series(row.group.results, name=cover.asked.get("value", "result")).reindex(range(row.n_rows))
        fitted = sample_summary(results, found.settings)
    summary = named_summary(found, groups_summary) if fitted is None else with_findings(fitted, found)
    return summary_page(cover, "Summary", found.settings.seed, summary)


def _trend_page(found: TrendFindings, cover: Cover) -> str:
    return summary_page(cover, "Trends", found.settings.seed, named_summary(found, trend_summary))


def _totals_page(found: Totals, cover: Cover) -> str:
    return summary_page(cover, "Totals", None, totals_summary(found))


_PAGES: dict[type, Callable[[Any, Cover], str]] = {
    DescribeFindings: _description_page,
    ExposureFindings: exposure_page,
    MonitoringFindings: monitoring_page,
    AssessmentFindings: assessment_page,
    RiskFindings: risk_page,
    TrendFindings: _trend_page,
    Totals: _totals_page,
}
