"""Rewrite the manual's tables and its plots from the stored results."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from . import tables, ucl_figures
from .overview import headlines, overview
from .store import load

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = ("validation.md", "papers.md", "performance.md")
TABLES = {
    table.__name__: table
    for table in (
        overview,
        ucl_figures.ucls_by_design,
        ucl_figures.ucls_by_population,
        ucl_figures.robust_limit_facts,
        ucl_figures.ucl_variants,
        tables.steadiness,
        tables.real,
        tables.borrowing,
        tables.usable,
        tables.trending_wells,
        tables.intrawell,
        tables.false_passes,
        tables.soil_limits,
        tables.gehan,
        tables.doubts,
        tables.surveys,
        tables.survey_misfit,
        tables.pairwise,
        tables.flags,
        tables.methods,
        tables.many_detects,
        tables.papers,
        tables.speed,
        tables.table_speed,
        tables.measured_on,
    )
}


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.astype(object).fillna("").to_numpy().tolist()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def refreshed(page: str) -> str:
    """Return the page with each marked table made afresh."""
    pattern = r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)"
    return re.sub(pattern, lambda m: f"{m[1]}\n{markdown(TABLES[m[2]]())}\n\n{m[3]}", page, flags=re.DOTALL)


def plot() -> None:
    rates, canvas = load("methods"), Figure(figsize=(8, 3.6), layout="constrained")
    names = list(rates["method"].unique())
    for ax, side in zip(canvas.subplots(1, 2, sharex=True, sharey=True), ("upper", "lower")):
        ax.axvspan(4.5, 5.5, color="#e4e4e4")
        for row, name in enumerate(names):
            x = 100 * rates["miss_rate"][(rates["method"] == name) & (rates["side"] == side)]
            ax.plot(
                x,
                row + np.linspace(-0.25, 0.25, len(x)),
                "o",
                markersize=3,
                color="#c2570c" if name == "auto" else "#1f5f9e",
            )
        ax.set(
            title=f"{side.capitalize()} limits",
            xlabel="miss rate, % (shaded: 4.5 to 5.5)",
            yticks=range(len(names)),
            yticklabels=names,
        )
        ax.spines[["top", "right"]].set_visible(False)
    canvas.savefig(DOCS / "miss-rates.png", dpi=110, metadata={"Software": None})


def outdated_headlines() -> list[str]:
    """The phrases that the README should hold, and does not."""
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    return [phrase for phrase in (*ucl_figures.headlines(), *headlines()) if phrase not in readme]


def main() -> None:
    for path in (DOCS / name for name in PAGES):
        path.write_text(refreshed(path.read_text(encoding="utf-8")), encoding="utf-8")
    plot()
    ucl_figures.figure().savefig(DOCS / "ucls.png", dpi=110, metadata={"Software": None})
    for phrase in outdated_headlines():
        print(f"README.md should now say: {phrase}")
