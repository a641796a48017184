"""Grouped tables as text that fits 100 columns."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..analyses.exposure import CATEGORY_COLUMNS
from ..analyses.exposure_rules import CATEGORIES, PRIOR
from ..analyses.groups import group_labels
from ..inference.extrapolation import REAL_GSDS
from ..models.summary import bound_words, provenance
from ..models.tables import Summary, Table, percent
from .output import cell_text


def text_table(table: pd.DataFrame, headings: Mapping[str, str], title: str = "") -> Table:
    """Show some columns of a grouped table, under short headings."""
    body = table[list(headings)].astype(object).itertuples(index=False)
    rows = [[label, *map(cell_text, cells)] for label, cells in zip(group_labels(table), body)]
    return Table(rows, [" / ".join(map(str, table.attrs["by"])), *headings.values()], title)


def group_notes(table: pd.DataFrame) -> list[str]:
    """Give each note once, after the groups that have it."""
    having: dict[str, list[str]] = {}
    for label, note in zip(group_labels(table), table["note"]):
        having.setdefault(note, []).append(label)
    return [f"{'; '.join(labels)}: {note}" for note, labels in having.items() if note]


def monitoring_summary(table: pd.DataFrame, closing: Sequence[str]) -> Summary:
    """The `monitor` table: each analyte's limit, and then each well's status."""
    options, analytes = table.attrs, table.attrs["by"][:-1]
    limits = table.drop_duplicates(analytes) if analytes else table.iloc[:1]
    limits = limits.assign(method=limits["method"].str.replace("double quantification", "two detects"))
    limits.attrs["by"] = analytes
    headings = {"n_background": "n", "n_background_censored": "cens.", "limit": "limit", "method": "method"}
    headings |= {"false_alarm": "false alarm", "power_3_sigma": "power 3", "power_4_sigma": "power 4"}
    wells = table.assign(
        status_date=table["status_date"].dt.strftime("%Y-%m-%d"), last=table["results"].str.split(", ").str[-1]
    )
    statuses = {
        "limit": "limit",
        "n_judged": "judged",
        "n_over": "over",
        "last": "latest",
        "status": "status",
        "status_date": "on",
    }
    tables = [text_table(wells, statuses, "Compliance wells"), text_table(limits, headings, "Background")]
    key = (
        f"The rate achieved is {options['site_false_alarm']:.3g}. Power is the chance of catching a rise of 3 or 4 "
        "sigma at one well within a year."
    )
    bound = [] if options["max_gsd"] is None else [bound_words(options["max_gsd"])]
    methods = provenance(list(table["method"]), options["n_sim"], options["seed"])
    return Summary(tables, [*group_notes(table), options["plan"], key, *bound, methods, *closing])


def trend_summary(table: pd.DataFrame, closing: Sequence[str]) -> Summary:
    headings = {"n": "n", "n_censored": "cens.", "change_per_year": "a year", "lower": "lower", "upper": "upper"}
    headings |= {"pvalue": "p", "kendall_pvalue": "Kendall p", "direction": "direction"}
    key = f"The change a year is a ratio, with two-sided {percent(1 - table.attrs['alpha'])} limits."
    methods = provenance(list(table["method"]), table.attrs["n_sim"], table.attrs["seed"])
    return Summary([text_table(table, headings)], [*group_notes(table), key, methods, *closing])


def condition(critical_gsd: float) -> str:
    """Complete the sentence "the mean is below the threshold". The GSD is rounded down, so that it stays true."""
    if not np.isfinite(critical_gsd):
        return "whatever the GSD" if critical_gsd > 0 else ""
    digits = 1 if critical_gsd >= 10 else 10 if critical_gsd >= 2 else 100
    return f"unless the GSD exceeds {np.floor(critical_gsd * digits) / digits:g}"


def _percentile(table: pd.DataFrame) -> str:
    return f"P{100 * table.attrs['p']:.10g}"


def verdict_table(table: pd.DataFrame) -> Table:
    headings = {"n": "n", "n_over": "over", "mean_verdict": "mean", "percentile_verdict": _percentile(table)}
    headings |= {"critical_gsd": "critical GSD", "exceedance": "share over", "exceedance_ucl": "its UCL"}
    return text_table(table, headings, f"Against the threshold {table.attrs['threshold']}")


def verdict_key(table: pd.DataFrame) -> list[str]:
    if not np.isfinite(table["critical_gsd"]).any():
        return []
    return [f"The mean is below the threshold unless the GSD exceeds the critical GSD. {REAL_GSDS}"]


def groups_summary(table: pd.DataFrame, closing: Sequence[str]) -> Summary:
    """The `describe` table, with its verdicts first."""
    options, name = table.attrs, _percentile(table)
    headings = {"n": "n", "n_censored": "cens.", "max_detect": "largest", "mean": "mean", "mean_ucl": "mean UCL"}
    headings |= {"km_ucl": "KM UCL", "geometric_sd": "GSD", "percentile": name, "percentile_ucl": f"{name} UCL"}
    bound = [] if options["max_gsd"] is None else [bound_words(options["max_gsd"])]
    tables, key = [text_table(table, headings, " ".join(bound))], []
    if options["threshold"] is not None:
        tables, key = [verdict_table(table), *tables], verdict_key(table)
    key.append(
        f"Each UCL is a one-sided {percent(1 - options['alpha'])} limit. {name} is the percentile for p = "
        f"{options['p']:g}. KM is Kaplan-Meier with Student's t, a cross-check that is not calibrated."
    )
    methods = provenance(list(table["method"]), options["n_sim"], options["seed"])
    return Summary(tables, [*group_notes(table), *key, *bound, methods, *closing])


def exposure_summary(table: pd.DataFrame, closing: Sequence[str]) -> Summary:
    headings = {"n": "n", "n_censored": "cens.", "oel": "OEL", "percentile": "P95", "percentile_ucl70": "70% UCL"}
    headings |= {"en689": "EN 689"} | ({"rho": "rho", "individual": "individual"} if "rho" in table else {})
    shares = table.assign(**{name: table[name].map("{:.1%}".format, na_action="ignore") for name in CATEGORY_COLUMNS})
    title = "AIHA categories: the chance that P95, the 95th percentile, is this share of the OEL"
    tables = [text_table(table, headings), text_table(shares, dict(zip(CATEGORY_COLUMNS, CATEGORIES)), title)]
    notes = group_notes(table.assign(note=(table["reason"] + " " + table["note"]).str.strip()))
    methods = provenance(list(table["method"]), table.attrs["n_sim"], table.attrs["seed"])
    return Summary(tables, [*notes, PRIOR, methods, *closing])
