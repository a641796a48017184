"""Rewrite the docs' validation tables and plot from the results: python -m validation.publish"""

import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .calibration import in_scope
from .doubts import SORTS
from .sparse import BOUND
from .store import load

DOCS = Path(__file__).parents[1] / "docs"
ERRORS = 2.5
"""A rate fails its goal if it is this many standard errors outside it."""


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.astype(object).fillna("").to_numpy().tolist()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def percents(rates: pd.Series) -> pd.Series:
    return (100 * rates).map("{:.1f}".format)


def digits(x: float) -> str:
    return f"{x:.3f}" if abs(x) >= 0.003 else f"{round(x, 4) + 0.0:.4f}"


def span(rates: pd.Series) -> str:
    return "-".join(dict.fromkeys(f"{100 * end:.1f}" for end in (rates.min(), rates.max()))) if len(rates) else ""


def final_grid() -> pd.DataFrame:
    """A rechecked cell's fresh, longer run replaces its first, which was picked for being extreme."""
    grid, again = load("grid"), load("recheck")
    return pd.concat([grid[~grid["cell"].isin(again["cell"])], again], ignore_index=True)


def judged() -> pd.DataFrame:
    rates = final_grid().query("method == 'auto'")
    error, easy = np.sqrt(0.05 * 0.95 / rates["n_fitted"]), in_scope(rates)
    high = rates["miss_rate"] > np.where(easy, 0.055, 0.06) + ERRORS * error
    return rates.assign(easy=easy, error=error, high=high, low=easy & (rates["miss_rate"] < 0.045 - ERRORS * error))


def grid() -> pd.DataFrame:
    rates, rows = judged(), []
    for family, part in [*rates.groupby("family", sort=False), ("**all**", rates)]:
        easy, hard = part[part["easy"]], part[~part["easy"]]
        rows.append(
            {
                "Quantity": family,
                "Rates in scope": len(easy),
                "Median": f"{100 * easy['miss_rate'].median():.1f}",
                "Range": span(easy["miss_rate"]),
                "Too high": easy["high"].sum(),
                "Too low": easy["low"].sum(),
                "Other rates": len(hard),
                "Their range": span(hard["miss_rate"]),
                "Over 6%": hard["high"].sum(),
            }
        )
    return pd.DataFrame(rows)


def failures() -> pd.DataFrame:
    failed = judged().query("high or low").sort_values("miss_rate", ascending=False)
    return pd.DataFrame(
        {
            "Cell": failed["cell"],
            "Side": failed["side"],
            "Miss rate": percents(failed["miss_rate"]),
            "Standard error": percents(failed["mcse"]),
        }
    )


def by_method(rates: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    table = rates.groupby([*keys, "side"], sort=False)["miss_rate"].apply(span).unstack()
    return table.reindex(rates.groupby(keys, sort=False).size().index).reset_index().rename(columns=str.capitalize)


def rivals() -> pd.DataFrame:
    rates = final_grid()
    return by_method(rates[rates["family"].isin(rates["family"][rates["method"] != "auto"])], ["family", "method"])


def large() -> pd.DataFrame:
    rates = load("large")
    return by_method(rates.assign(detects=rates["detects"].round(-1).astype(int)), ["family", "detects", "method"])


def widths() -> pd.DataFrame:
    rates = load("widths")
    figures = {
        "miss rate": percents(rates["miss_rate"]),
        "limit": (rates["median_limit"] / rates["truth"]).map("{:.3g}".format),
        "width": (rates["median_width"] / rates["truth"]).map("{:.3g}".format),
        "open": percents(rates["open"]),
    }
    table = pd.DataFrame(figures).set_index([rates["cell"].rename("Cell"), rates["side"]])
    sides = [table.xs(side, level="side").add_prefix(f"{side.capitalize()} ") for side in ("lower", "upper")]
    return pd.concat(sides, axis=1).reset_index()


def wide(study: str, rows: str = "cell", columns: str = "quantity") -> pd.DataFrame:
    rates = load(study)
    table = rates.assign(rate=percents(rates["rate"])).pivot(index=rows, columns=columns, values="rate")
    return table.loc[rates[rows].unique(), rates[columns].unique()].rename_axis(index="").reset_index()


def sided(study: str) -> pd.DataFrame:
    """As `wide`, with each two-sided rate followed by the one-sided ones, lower and upper."""
    table = wide(study)
    for column in [name for name in table if name.endswith(", two-sided")]:
        name = column.removesuffix(", two-sided")
        table[column] += " (" + table.pop(f"{name}, lower") + ", " + table.pop(f"{name}, upper") + ")"
    return table.rename(columns=lambda name: name.removesuffix(", two-sided"))


def terms() -> pd.DataFrame:
    rates, rows = pd.concat([load("terms"), load("real_terms").assign(kind="real wells")]), []
    for kind, part in rates.groupby("kind", sort=False):
        rate = part.pivot(index="cell", columns="quantity", values="rate")
        rows.append(
            {
                "Tested": kind,
                "Designs": len(rate),
                "Two-sided": span(rate["coefficient, two-sided"]),
                "Under 4": int((rate["coefficient, two-sided"] < 0.04).sum()),
                "Worst side": f"{100 * rate[['coefficient, lower', 'coefficient, upper']].max(axis=None):.1f}",
                "Whole factor": span(rate["factor"].dropna()) if "factor" in rate else "",
                "`slrt-f` alone": span(rate["F alone, two-sided"]),
                "Its worst side": f"{100 * rate[['F alone, lower', 'F alone, upper']].max(axis=None):.1f}",
                "Wald": span(rate["Wald"]),
                "Chi-square": span(rate["likelihood ratio"]),
            }
        )
    return pd.DataFrame(rows)


def bands() -> pd.DataFrame:
    found = load("bands")
    return pd.DataFrame({"": found["cell"]} | {name: percents(found[name]) for name in ("least", "median", "most")})


def noise() -> pd.DataFrame:
    runs = load("noise")
    figures = {"Spread, %": 100 * runs["spread"], "Reported error, %": 100 * runs["reported"]}
    return (
        pd.DataFrame({"Method": runs["cell"], "Mean UCL": runs["ucl"].round(4)} | figures)
        .round(4)
        .round(dict.fromkeys(figures, 2))
    )


def papers() -> pd.DataFrame:
    cells = load("papers")
    differs = (cells["ours"] - cells["printed"]).abs() > 3 * np.hypot(cells["se"], cells["their_se"])
    text = cells["quantity"] + " " + cells["printed"].map("{:g}".format) + " → " + cells["ours"].map(digits)
    text += " (" + cells["se"].map(digits) + ")"
    joined = text.where(~differs, "**" + text + "**").groupby(cells["cell"], sort=False).agg("; ".join)
    return joined.rename("Printed → ours (standard error)").rename_axis("Cell").reset_index()


def bounded() -> pd.DataFrame:
    rates = load("bounded")
    truth = np.where(
        rates["gsd"] > BOUND, rates["gsd"].map("{:g}".format), np.where(rates["gsd"] < BOUND, "1.5-3", "6")
    )
    return by_method(rates.assign(**{"true GSD": truth}), ["family", "true GSD"]).rename(
        columns={"True gsd": "True GSD"}
    )


def regulators() -> pd.DataFrame:
    rates = load("regulators")
    table = rates.groupby(["gsd", "quantity"], sort=False)["rate"].apply(span).unstack()
    return table.rename_axis(index="GSD").reset_index()


def _misses_and_widths(rows: pd.DataFrame) -> pd.DataFrame:
    text = percents(rows["miss_rate"]) + "; " + rows["width"].map(lambda x: f"{float(f'{x:.2g}'):,g}")
    table = rows.assign(text=text).pivot(index="cell", columns="method", values="text")
    return table.loc[rows["cell"].unique(), rows["method"].unique()].rename_axis(index="", columns="")


def real() -> pd.DataFrame:
    return _misses_and_widths(load("real").query("cell != 'usable'")).reset_index()


def _spread_cells(kind: str) -> pd.DataFrame:
    """One kind of cell in the study `spread`, with a column for each figure."""
    rows = load("spread")
    rows = rows.assign(cell=rows["cell"].str.removeprefix(f"{kind}: "))[rows["cell"].str.startswith(kind)]
    table = rows.pivot(index="cell", columns="figure", values="rate")
    return table.loc[rows["cell"].unique(), rows["figure"].unique()].rename_axis(index="", columns="")


def spread_levels() -> pd.DataFrame:
    return _spread_cells("level")[["upper", "lower", "warned"]].apply(percents).reset_index()


def spread_gsds() -> pd.DataFrame:
    rates = _spread_cells("share")
    text = percents(rates["upper"]) + "; " + (100 * rates["misses warned"]).map("{:.0f}".format)
    text.index = text.index.str.split(": ", expand=True)
    return text.unstack()[text.index.unique(1)].reset_index(names="True GSD")


def spread_predictions() -> pd.DataFrame:
    return _spread_cells("prediction").map("{:.2f}".format).T.reset_index()


def borrowing() -> pd.DataFrame:
    return _misses_and_widths(load("borrowing").query("cell != 'usable'")).dropna(axis=1).reset_index()


def long_samples() -> pd.DataFrame:
    rows = load("borrowing")
    return _misses_and_widths(
        rows[rows["cell"].str.contains("n=50") & rows["method"].str.contains("table")]
    ).T.reset_index()


def borrowed_usable() -> pd.DataFrame:
    rows = load("borrowing").query("cell == 'usable'")
    rows = rows.assign(which=rows["which"] + rows["n"].map(" ({:,.0f})".format), usable=percents(rows["usable"]))
    return rows.pivot(index="method", columns="which", values="usable")[rows["which"].unique()].reset_index(names="")


def usable() -> pd.DataFrame:
    rows = load("real").query("cell == 'usable'")
    names = {"no_limit": "No limit", "usable": "Under 10 times the largest value", "huge": "Over 1,000 times"}
    return pd.DataFrame({"": rows["method"]} | {title: percents(rows[name]) for name, title in names.items()})


def prediction() -> pd.DataFrame:
    rows = load("prediction")
    text = rows.groupby(["cell", "plan"], sort=False)["ratio"].agg(lambda pair: "{:.2f} ({:.1f})".format(*pair))
    return text.unstack().loc[rows["cell"].unique(), rows["plan"].unique()].rename_axis(index="").reset_index()


def designs() -> pd.DataFrame:
    def spread(rows: pd.DataFrame) -> dict[str, object]:
        ratio, error = rows["ratio"], 2 * rows["mcse"]
        return {
            "Designs": len(rows),
            "Median": f"{ratio.median():.2f}",
            "Range": f"{ratio.min():.2f}-{ratio.max():.2f}",
            "Within the goal": int(ratio.between(0.8, 1.25).sum()),
            "Clearly under": int((ratio + error < 0.8).sum()),
            "Clearly over": int((ratio - error > 1.25).sum()),
        }

    rows = load("designs")
    detects = pd.cut(rows["detects"], [1, 3, 9, float("inf")], labels=["2-3", "4-9", "10 or more"])
    return pd.DataFrame(
        {"Plan": plan, "Detects": band} | spread(rows[(rows["plan"] == plan) & (detects == band)])
        for plan in rows["plan"].unique()
        for band in reversed(detects.cat.categories)
    )


def steadiness() -> pd.DataFrame:
    rows = load("steadiness")
    names = {"mean": "UCL of the mean", "percentile": "UCL of the 95th percentile", "prediction": "Prediction limit"}
    return pd.DataFrame(
        {
            "Limit": label,
            "Records": len(rows),
            "Moved over 10%": int((~rows[f"{name}_move"].between(1 / 1.1, 1.1)).sum()),
            "Left open": int((rows[f"{name}_times"] == float("inf")).sum()),
        }
        for name, label in names.items()
    )


def site() -> pd.DataFrame:
    rows = load("site")
    return pd.DataFrame(
        {"": rows["cell"], "False alarms a year": percents(rows["rate"]), "Standard error": percents(rows["mcse"])}
    )


def workers() -> pd.DataFrame:
    rates = load("workers")
    rates["column"] = rates["method"] + ", " + rates["side"]
    table = rates.assign(rate=percents(rates["miss_rate"])).pivot(index="cell", columns="column", values="rate")
    return table.loc[rates.sort_values("workers", kind="stable")["cell"].unique()].rename_axis(index="").reset_index()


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


def doubts() -> pd.DataFrame:
    rows = load("doubts").fillna("")
    # Zeros and missing limits are facts about the rows, and no guess.
    kinds = rows["doubts"].str.replace("not_positive|no_limit", "", regex=True).str.strip()
    counts = rows.assign(doubted=rows["files"] * (kinds != "")).groupby(["sort", "table"])[["doubted", "files"]].sum()
    cells = counts["doubted"].astype(str) + " of " + counts["files"].astype(str)
    return cells.unstack().reindex(index=SORTS, columns=rows["table"].unique()).reset_index(names="File")


def scores() -> pd.DataFrame:
    shares = load("scores").groupby(["inside", "cell"], sort=False)["share"].max().map("{:.2f}".format).unstack()
    columns = {"analytes": "The place, for each analyte", "records": "The most of any other label, inside records"}
    return shares[load("scores")["cell"].unique()].rename(index=columns).reset_index(names="Column")


def intrawell() -> pd.DataFrame:
    rows = load("intrawell")
    return pd.DataFrame(
        {
            "Wells to a site": rows["wells"],
            "Samplings": rows["order"],
            "Years": rows["years"],
            "With an alarm": percents(rows["rate"]),
            "Standard error": percents(rows["mcse"]),
            "From fitted limits": percents(rows["rate_of_fitted"]),
            "Rate that the output states": percents(rows["stated"]),
            "Alarms": rows["alarms"],
            "Warned of drift": percents(rows["warned"]),
        }
    )


def screens() -> pd.DataFrame:
    rows = load("screens").set_index("cell")
    questions = {
        "suspect": "A clean group has a suspect (nominal 1)",
        "found": "A result planted at 6 sigma is found",
        "sen": "Sen's 95% limits miss a straight rise",
        "seasonal": "Seasonal Kendall rejects, with seasons and no trend (nominal 5)",
        "adjusted": "The line rejects, with seasons and a falling flow allowed for (nominal 5)",
    }
    rates = {words: percents(rows[name] / rows[f"{name}_of"]) for name, words in questions.items()}
    return pd.DataFrame({"Designs": rows["designs"], **rates}).T.reset_index(names="")


TABLES = {
    "grid": grid,
    "failures": failures,
    "beyond": lambda: wide("beyond"),
    "methods": lambda: by_method(load("methods"), ["method"]),
    "rivals": rivals,
    "large": large,
    "widths": widths,
    "noise": noise,
    "robustness": lambda: wide("robustness"),
    "lognormality": lambda: wide("lognormality", "population", "design"),
    "boxcox": lambda: wide("boxcox", "quantity", "cell"),
    "alarms": lambda: wide("alarms"),
    "sizes": lambda: wide("sizes"),
    **{
        study: partial(sided, study)
        for study in ("sigmas", "clusters", "unequal", "rows", "imputation", "correlation", "paired", "ranks")
    },
} | {
    table.__name__: table
    for table in (
        terms,
        bands,
        papers,
        bounded,
        regulators,
        real,
        usable,
        spread_levels,
        spread_gsds,
        spread_predictions,
        borrowing,
        long_samples,
        borrowed_usable,
        prediction,
        designs,
        steadiness,
        site,
        workers,
        doubts,
        scores,
        intrawell,
        screens,
    )
}


def refreshed(page: str) -> str:
    """Return the page with each marked table made afresh."""
    pattern = r"(<!-- table: (\w+) -->\n).*?(<!-- end -->)"
    return re.sub(pattern, lambda m: f"{m[1]}\n{markdown(TABLES[m[2]]())}\n\n{m[3]}", page, flags=re.DOTALL)


def main() -> None:
    for path in (DOCS / "validation.md", DOCS / "papers.md"):
        path.write_text(refreshed(path.read_text(encoding="utf-8")), encoding="utf-8")
    plot()
