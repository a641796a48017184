"""Grouped tables as text that fits 100 columns."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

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
