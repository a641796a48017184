"""Grouped findings as tables that fit 100 columns of text."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from .._notes import Message
from ..analyses.decisions.words import SPREAD_COUNTS
from ..analyses.exposure.groups import CATEGORY_COLUMNS, ExposureFindings
from ..analyses.exposure.rules import ALPHA, CATEGORIES, PRIOR
from ..analyses.pipeline.findings import Finding, Findings
from ..analyses.totals.table import Totals
from ..analyses.trend.table import TrendFindings
from ..data.array import CensoredArray
from ..data.groups import TOTAL_NOTE, label_text
from ..data.pooling import analytes_of
from ..inference.spread import TABLE, Borrowing
from ..models.summary import assumption_notes, provenance
from ..models.tables import Summary, Table, labelled, percent
from .notes import explanations_under, exposure_notes, is_single, notes_by_group
from .output import cell_text

_Found = TypeVar("_Found", bound=Findings)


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


def named_summary(found: _Found, summarise: Callable[[_Found], Summary]) -> Summary:
    """Return the findings' summary, with their analyte named."""
    summary = summarise(found)
    name_analyte(summary, [row.group.results for row in found.rows], found.labels)
    return summary


def totals_summary(found: Totals) -> Summary:
    table = found.table()
    rows = [
        [" / ".join(map(label_text, labels)), "" if pd.isna(result) else f"{result:.6g}"]
        for labels, result in zip(table[found.keys].itertuples(index=False), table["result"])
    ]
    shown = Table(rows, [" / ".join(map(str, found.keys)), labelled(found.name, table["unit"].iloc[0])])
    details = notes_by_group([row[0] for row in rows], ([note] for note in table[TOTAL_NOTE]))
    return Summary([shown], [*found.notes, *details])


def row_notes(found: Findings) -> list[Message]:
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
    return Summary(tables, [*row_notes(found), key, *trend_closing(found)])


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
