"""The `describe` table as text tables that fit 100 columns."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._codes import Code
from .._errors import DataError
from .._notes import Message, as_warning, other_than
from ..analyses.describe.conventional import METHOD_COLUMNS
from ..analyses.describe.settings import DescribeSettings
from ..analyses.describe.table import DescribeFindings
from ..inference.extrapolation import REAL_GSDS
from ..inference.robust_limit import EMPIRICAL, ROBUST
from ..models.lognormal import CensoredLognormal
from ..models.summary import assumption_notes, provenance
from ..models.tables import Summary, Table, format_number, percent
from .notes import is_single, notes_by_group
from .output import cell_text
from .text import columns_table, name_analyte, row_notes, spread_tables

# Headings that are short enough for all eight limits to fit on a line.
CONVENTIONAL_HEADINGS = dict(
    zip(
        METHOD_COLUMNS.values(),
        ["t", "Chebyshev", "gamma", "adj. gamma", "H", "boot. pct.", "boot. BCa", "boot. t"],
        strict=True,
    )
)
CONVENTIONAL_KEY = (
    "With nondetects, each conventional UCL is its Kaplan-Meier version. Gamma is the approximate gamma limit, adj. "
    "gamma is the adjusted one, and H is Land's. Boot. marks the bootstraps: percentile, BCa and t."
)


def _percentile(found: DescribeFindings) -> str:
    return f"P{100 * found.settings.p:.10g}"


def _table(found: DescribeFindings, headings: Mapping[str, str], title: str) -> Table:
    """Show those of some columns that the settings fill."""
    return columns_table(found, {name: heading for name, heading in headings.items() if found.shows(name)}, title)


def verdict_table(found: DescribeFindings) -> Table:
    robust = {"robust_ucl": "robust UCL"} if found.settings.is_robust else {}
    lower = {"mean_lcl": "mean LCL"} if robust and any(np.isfinite(row.mean_lcl) for row in found.rows) else {}
    headings = {"threshold": "threshold", "n": "n", "n_over": "over", **lower, **robust, "mean_verdict": "mean"}
    headings |= {"percentile_verdict": _percentile(found), "critical_gsd": "critical GSD"}
    headings |= {"exceedance": "share over", "exceedance_ucl": "its UCL"}
    if found.has_minima:
        headings = {"bounds": "standard", "n": "n", "n_under": "under", "n_over": "over", "mean_lcl": "mean LCL"}
        headings |= {**robust, "mean_verdict": "mean", "percentile_lcl": f"{_percentile(found)} LCL"}
        headings |= {"percentile_verdict": _percentile(found)}
    return _table(found, headings, f"Against the threshold {found.threshold and found.threshold.given}")


def verdict_key(found: DescribeFindings) -> list[Message]:
    if not any(np.isfinite(row.critical_gsd) for row in found.rows):
        return []
    return [f"The mean is below the threshold unless the GSD exceeds the critical GSD. {REAL_GSDS}"]


def geometric_mean_tables(found: DescribeFindings) -> list[Table]:
    if not found.settings.geometric_mean_ci:
        return []
    headings = {"geometric_mean": "geometric mean", "geometric_mean_lower": "lower", "geometric_mean_upper": "upper"}
    title = f"The geometric mean, with two-sided {percent(1 - found.settings.alpha)} confidence limits"
    return [columns_table(found, headings, title)]


def conventional_tables(found: DescribeFindings) -> list[Table]:
    """Show the conventional limits, if they were asked for. One group's are listed downwards, by their full names."""
    if not found.settings.conventional:
        return []
    title = "Conventional UCLs of the mean"
    if is_single(found):
        (row,) = found.rows
        suggested = row.cell("conventional_method")
        rows = [
            [method, cell_text(row.cell(column)), "suggested" if method == suggested else ""]
            for method, column in METHOD_COLUMNS.items()
        ]
        title += ", by Kaplan-Meier" if row.n_censored else ""
        return [Table(rows, ["", f"{percent(1 - found.settings.alpha)} UCL", ""], title)] if row.conventional else []
    suggestions = {"conventional_ucl": "UCL", "conventional_method": "method"}
    return [
        columns_table(found, CONVENTIONAL_HEADINGS, title),
        columns_table(found, suggestions, "The UCL that ProUCL's rules suggest"),
    ]


def conventional_reasons(found: DescribeFindings) -> list[Message]:
    """Give each reason for a suggestion once, with the groups that it applies to."""
    reasons = (row.conventional.get("conventional_reason") for row in found.rows)
    rows = [[f"By ProUCL's rules: {reason}"] if reason else [] for reason in reasons]
    if is_single(found):
        return [*rows[0]]
    return [*notes_by_group(found.labels, rows), CONVENTIONAL_KEY] if any(rows) else []


def description_closing(found: DescribeFindings) -> list[Message]:
    settings = found.settings
    methods = [row.method for row in found.rows]
    methods += [ROBUST, *(row.lcl_method for row in found.rows)] if settings.is_robust else []
    methods += [row.geometric_mean_method for row in found.rows if row.geometric_mean_method]
    methods += ["bootstrap of the results for the conventional UCLs"] if settings.conventional else []
    return [
        found.account_sentence(),
        *found.caveats,
        *assumption_notes(settings.max_gsd, settings.spread, settings.alpha),
        provenance(methods, settings.n_sim, settings.seed),
    ]


def _key(found: DescribeFindings) -> list[Message]:
    settings = found.settings
    words = [f"Each UCL is a one-sided {percent(1 - settings.alpha)} upper confidence limit."]
    words += ["The mean and the mean UCL come from the lognormal fit."] if settings.has_lognormal_ucl else []
    words += [] if settings.mean_only else [f"{_percentile(found)} is the percentile for p = {settings.p:g}."]
    words += ["GSD is the geometric standard deviation."] if settings.has_lognormal_ucl else []
    words.append(
        "KM is Kaplan-Meier. Its UCL, with Student's t, is only a cross-check, because it may not achieve its stated "
        "confidence."
    )
    is_explained = any(row.robust and row.robust.statement() in row.notes for row in found.rows)
    return [" ".join(words), *([] if is_explained else [EMPIRICAL])]


def groups_summary(found: DescribeFindings) -> Summary:
    """Return the `describe` table as text tables, with its verdicts first."""
    settings = found.settings
    name = _percentile(found)
    limits = {"n": "n", "n_censored": "cens.", "max_detect": "largest", "mean": "mean", "mean_ucl": "mean UCL"}
    limits |= {} if settings.has_lognormal_ucl else {"km_mean": "KM mean"}
    limits |= {"robust_ucl": "robust UCL", "km_ucl": "KM UCL", "percentile": name, "percentile_ucl": f"{name} UCL"}
    fits = {"geometric_mean": "geometric mean", "geometric_sd": "GSD", "method": "method"}
    tables = [
        *([verdict_table(found)] if found.threshold else []),
        _table(found, limits, " ".join(assumption_notes(settings.max_gsd))),
        *([_table(found, fits, "The fits, and the method of their limits")] if settings.has_lognormal_ucl else []),
        *geometric_mean_tables(found),
        *spread_tables(found, settings.spread),
        *conventional_tables(found),
    ]
    notes = [*row_notes(found), *conventional_reasons(found), *verdict_key(found), *_key(found)]
    return Summary(tables, [*notes, *description_closing(found)])


def sample_summary(results: pd.Series, settings: DescribeSettings, details: bool = False) -> Summary | None:
    """Return the summary of a single sample's fit, or None if it has no fit and so must be shown as a table's row."""
    model = CensoredLognormal(results, max_gsd=settings.max_gsd, spread=settings.spread)
    try:
        fit = model.fit()
    except DataError:
        return None
    summary = fit.summary(
        p=settings.p,
        alpha=settings.alpha,
        method=settings.method,
        n_sim=settings.n_sim,
        rng=settings.seed,
        details=details,
    )
    name_analyte(summary, [results.array])
    return summary


def with_findings(summary: Summary, found: DescribeFindings) -> Summary:
    """Return a single sample's summary, with the verdicts and other limits that were asked for."""
    (row,) = found.rows
    tables = list(summary.tables)
    if row.threshold is not None:
        label = f"share above {row.threshold:g} {row.unit}"
        cells = [label, format_number(row.exceedance), format_number(row.exceedance_ucl)]
        tables.append(Table([cells], ["", "estimate", f"{percent(1 - found.settings.alpha)} UCL"]))
    tables += [verdict_table(found)] if found.threshold else []
    tables += conventional_tables(found)  # The summary always has the geometric mean's limits.
    # The summary has already shown the robust limit, with its remarks.
    new_notes = [note for note in other_than(row.all_notes, Code.ROBUST_UCL) if as_warning(note) not in summary._said]
    notes = [*new_notes, *conventional_reasons(found), *verdict_key(found), *found.caveats]
    return Summary(tables, [*summary._said, *notes])
