"""Grouped findings as tables that fit 100 columns of text."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._notes import Message
from ..analyses.decisions.words import SPREAD_COUNTS
from ..analyses.describe.table import DescribeFindings
from ..analyses.exposure.groups import CATEGORY_COLUMNS, ExposureFindings
from ..analyses.exposure.rules import ALPHA, CATEGORIES, PRIOR
from ..analyses.pipeline.findings import Finding, Findings
from ..analyses.trend.table import TrendFindings
from ..data.array import CensoredArray
from ..data.pooling import analytes_of
from ..inference.extrapolation import REAL_GSDS
from ..inference.spread import TABLE, Borrowing
from ..models.summary import assumption_notes, provenance
from ..models.tables import Summary, Table, labelled, percent
from .notes import explanations_under, exposure_notes, is_single, notes_by_group
from .output import cell_text


def with_unit(label: str, row: Finding) -> str:
    return labelled(label, row.unit)


def columns_table(found: Findings, headings: Mapping[str, str], title: str = "", units: bool = True) -> Table:
    """Show some columns of the findings, under short headings."""
    rows = [
        [with_unit(label, row) if units else label, *(cell_text(row.cell(name)) for name in headings)]
        for label, row in zip(found.labels, found.rows)
    ]
    return Table(rows, [found.heading, *headings.values()], title)


def name_analyte(summary: Summary, results: Sequence[CensoredArray], labels: Sequence[str] = ()) -> None:
    """Put the analyte in the first table's title, if the file names just one and the rows' labels do not."""
    analytes = {analyte for array in results for analyte in analytes_of(array)}
    if len(analytes) != 1:
        return
    (analyte,) = analytes
    if not any(analyte in label.split(" / ") for label in labels):
        table = summary.tables[0]
        table.title = f"{analyte}. {table.title}" if table.title else analyte


def _row_notes(found: Findings) -> list[Message]:
    notes = notes_by_group(found.labels, (row.all_notes for row in found.rows), is_single(found))
    return [*notes, *explanations_under(found)]


def spread_tables(found: Findings, asked: Borrowing) -> list[Table]:
    """Show the spread that each group borrowed, if it came from the table's other groups."""
    if asked != TABLE:
        return []
    rows = [
        [label, f"{row.spread.gsd:g}", f"{row.spread.variation:g}", row.spread.source]
        for label, row in zip(found.labels, found.rows)
        if row.spread
    ]
    return [Table(rows, [found.heading, "GSD", "variation", "from"], "Borrowed spreads")] if rows else []


def trend_closing(found: TrendFindings) -> list[Message]:
    methods = [row.method for row in found.rows]
    return [found.account_sentence(), provenance(methods, found.settings.n_sim, found.settings.seed)]


def trend_summary(found: TrendFindings) -> Summary:
    settings = found.settings
    allowances = settings.allowances
    fitted = {"n": "n", "n_censored": "cens.", "change_per_year": "a year", "lower": "lower", "upper": "upper"}
    ranked = {"sen_slope": "Sen's slope", "sen_lower": "lower", "sen_upper": "upper", "kendall_tau": "tau"}
    line = f"The fitted line, allowing for {allowances.words()}" if allowances.columns else "The fitted line"
    ranks = "By ranks" if allowances.season is None else "By ranks, within seasons"
    if allowances.adjust:
        ranks += ", with no covariates"
    tables = [
        columns_table(found, fitted | {"pvalue": "p", "direction": "direction"}, line, units=False),
        columns_table(found, ranked | {"kendall_pvalue": "Kendall p"}, ranks),
    ]
    key = (
        "The fitted line's change a year is a ratio, so 1 means no change. Sen's slope is in the results' unit a year. "
        f"Both have two-sided {percent(1 - settings.alpha)} confidence limits."
    )
    return Summary(tables, [*_row_notes(found), key, *trend_closing(found)])


def _percentile(found: DescribeFindings) -> str:
    return f"P{100 * found.settings.p:.10g}"


def verdict_table(found: DescribeFindings) -> Table:
    headings = {"threshold": "threshold", "n": "n", "n_over": "over", "mean_verdict": "mean"}
    headings |= {"percentile_verdict": _percentile(found), "critical_gsd": "critical GSD"}
    headings |= {"exceedance": "share over", "exceedance_ucl": "its UCL"}
    if found.has_minima:
        headings = {"bounds": "standard", "n": "n", "n_under": "under", "n_over": "over", "mean_lcl": "mean LCL"}
        headings |= {"mean_verdict": "mean", "percentile_lcl": f"{_percentile(found)} LCL"}
        headings |= {"percentile_verdict": _percentile(found)}
    return columns_table(found, headings, f"Against the threshold {found.threshold and found.threshold.given}")


def verdict_key(found: DescribeFindings) -> list[Message]:
    if not any(np.isfinite(row.critical_gsd) for row in found.rows):
        return []
    return [f"The mean is below the threshold unless the GSD exceeds the critical GSD. {REAL_GSDS}"]


def description_closing(found: DescribeFindings) -> list[Message]:
    settings = found.settings
    caveats = [SPREAD_COUNTS] if found.threshold else []
    methods_used = provenance([row.method for row in found.rows], settings.n_sim, settings.seed)
    return [
        found.account_sentence(),
        *caveats,
        *assumption_notes(settings.max_gsd, settings.spread, settings.alpha),
        methods_used,
    ]


def groups_summary(found: DescribeFindings) -> Summary:
    """Return the `describe` table as text tables, with its verdicts first."""
    settings = found.settings
    name = _percentile(found)
    limits = {"n": "n", "n_censored": "cens.", "max_detect": "largest", "mean": "mean", "mean_ucl": "mean UCL"}
    limits |= {"km_ucl": "KM UCL", "percentile": name, "percentile_ucl": f"{name} UCL"}
    fits = {"geometric_mean": "geometric mean", "geometric_sd": "GSD", "method": "method"}
    tables = [
        columns_table(found, limits, " ".join(assumption_notes(settings.max_gsd))),
        columns_table(found, fits, "The fits, and the method of their limits"),
        *spread_tables(found, settings.spread),
    ]
    if found.threshold:
        tables.insert(0, verdict_table(found))
    key = (
        f"Each UCL is a one-sided {percent(1 - settings.alpha)} upper confidence limit. {name} is the percentile for "
        f"p = {settings.p:g}, and GSD is the geometric standard deviation. The KM UCL (Kaplan-Meier with Student's t) "
        "is only a cross-check, because it may not achieve its stated confidence."
    )
    return Summary(tables, [*_row_notes(found), *verdict_key(found), key, *description_closing(found)])


def exposure_closing(found: ExposureFindings) -> list[Message]:
    caveats = [SPREAD_COUNTS] if any(row.limit for row in found.rows) else []
    methods_used = provenance(found.methods, found.settings.n_sim, found.settings.seed)
    borrowed = assumption_notes(None, found.settings.spread, ALPHA)
    return [found.account_sentence(), *caveats, *borrowed, PRIOR, methods_used]


def _categories(found: ExposureFindings) -> Table:
    def shares(cells: Sequence[object]) -> list[str]:
        return [f"{share:.1%}" if isinstance(share, float) and not np.isnan(share) else "" for share in cells]

    rows = [
        [label, *shares([row.cell(name) for name in CATEGORY_COLUMNS])] for label, row in zip(found.labels, found.rows)
    ]
    title = "AIHA categories: the chance that P95, the 95th percentile, is this share of the OEL"
    return Table(rows, [found.heading, *CATEGORIES], title)


def exposure_summary(found: ExposureFindings) -> Summary:
    headings = {"n": "n", "n_censored": "cens.", "oel": "OEL", "n_over": "over", "percentile": "P95"}
    tables = [columns_table(found, headings | {"percentile_ucl70": "70% UCL", "en689": "EN 689"}), _categories(found)]
    if found.settings.workers:
        workers = {"n_workers": "workers", "mixed_percentile_ucl70": "mixed 70% UCL", "anova_rho": "between"}
        workers |= {"anova_exceedance": "share over", "individual": "individual"}
        title = "Allowing for workers: the mixed model's limit, and BOHS/NVvA's individual test"
        tables.insert(1, columns_table(found, workers, title))
    tables += spread_tables(found, found.settings.spread)
    notes = notes_by_group(found.labels, map(exposure_notes, found.rows), is_single(found))
    return Summary(tables, [*notes, *explanations_under(found), *exposure_closing(found)])
