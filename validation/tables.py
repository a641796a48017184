"""The manual's smaller tables, each made from the stored results."""

import numpy as np
import pandas as pd

from .doubts import FLAG_SORTS, SORTS
from .figures import moved, percents, span
from .store import load, runs

_SLOPES = ["clearly falling", "weakly falling", "steady", "weakly rising", "clearly rising"]
_WHOLE_TABLES = ("database", "report", "groups", "site")
"""The benchmarks that the manual lists apart, under "Whole tables"."""


def _misses_and_widths(rows: pd.DataFrame) -> pd.DataFrame:
    text = percents(rows["miss_rate"]) + "; " + rows["width"].map(lambda x: f"{float(f'{x:.2g}'):,g}")
    table = rows.assign(text=text).pivot(index="cell", columns="method", values="text")
    return table.loc[rows["cell"].unique(), rows["method"].unique()].rename_axis(index="", columns="")


def real() -> pd.DataFrame:
    return _misses_and_widths(load("real").query("cell != 'usable'")).reset_index()


def borrowing() -> pd.DataFrame:
    return _misses_and_widths(load("borrowing").query("cell != 'usable'")).dropna(axis=1).reset_index()


def usable() -> pd.DataFrame:
    plain = load("real").query("cell == 'usable'")
    borrowed = load("borrowing").query("cell == 'usable' and which == 'With 8 results or more'")
    rows = pd.concat([plain.assign(n=plain["n_fitted"]), borrowed])
    return pd.DataFrame(
        {"": rows["method"], "Groups": rows["n"].map("{:,.0f}".format), "Usable": percents(rows["usable"])}
    )


def steadiness() -> pd.DataFrame:
    atrazine, records = load("noise").set_index("cell").loc["slrt-pb2"], load("steadiness")
    limits = ("mean", "percentile", "prediction")
    shift = (records["with_nondetect_at_2"] - 1).abs()
    rows = {
        "The atrazine UCL's standard deviation over 200 seeds": f"{atrazine['spread']:.2%}",
        "The Monte Carlo error that it reports": f"{atrazine['reported']:.2%}",
        f"Of {len(records)} real records, the UCLs, percentile limits and prediction limits that move over 10% "
        "between two seeds": ", ".join(str(moved(records, limit)) for limit in limits),
        "Those that are left infinite": ", ".join(str(np.isinf(records[f"{name}_times"]).sum()) for name in limits),
        "How far one more nondetect, at twice a record's largest result, moves its prediction limit": (
            f"median {shift.median():.1%}, at most {shift.max():.0%}"
        ),
    }
    return pd.DataFrame(rows.items(), columns=["What", "Measured"])


def methods() -> pd.DataFrame:
    rates = load("methods")
    table = rates.groupby(["method", "side"])["miss_rate"].apply(span).unstack()
    return table.loc[rates["method"].unique()].T.rename_axis(index="").reset_index()


def many_detects() -> pd.DataFrame:
    rows = load("many_detects")
    parts = rows["quantity"].str.extract(r"(?P<method>.+), (?P<target>.+), (?P<side>lower|upper)$")
    rows = rows.join(parts).dropna(subset="method")
    limit = rows["target"].str.capitalize() + ", " + rows["side"]
    table = rows.groupby(["method", limit])["rate"].apply(span).unstack()
    return table.loc[rows["method"].unique(), limit.unique()].rename(index="`{}`".format).reset_index(names="Method")


def intrawell() -> pd.DataFrame:
    rows = load("intrawell")
    return pd.DataFrame(
        {
            "Wells to a site": rows["wells"],
            "Samplings": rows["order"],
            "Years with an alarm": percents(rows["rate"]),
            "Standard error": percents(rows["mcse"]),
            "Rate that the output states": percents(rows["stated"]),
            "Alarms that warn of drift": percents(rows["warned"]),
        }
    )


def trending_wells() -> pd.DataFrame:
    rows = load("trending_wells")
    lines = rows.dropna(subset="slope")
    kinds = pd.cut(lines["slope"], [-np.inf, -4, -0.5, 0.5, 4, np.inf], labels=_SLOPES)
    groups = [*lines.groupby(kinds, observed=True), *rows[rows["slope"].isna()].groupby("cell", sort=False)]
    columns = {
        "Called below": "below",
        "Called above": "above",
        "Above, with no note that the band disagrees": "above_unqualified",
        "UCL misses": "ucl_misses",
        "LCL misses": "lcl_misses",
        "UCL under the latest mean": "ucl_misses_latest",
    }
    return pd.DataFrame(
        [{"Wells": name, **{title: span(own[column]) for title, column in columns.items()}} for name, own in groups]
    )


def false_passes() -> pd.DataFrame:
    harmed = load("false_passes").groupby("job", sort=False)[["passes", "records"]].sum()
    untouched = load("kept_passes").groupby("job", sort=False)[["kept", "earlier"]].sum()
    rows = harmed.join(untouched).rename(index="`{}`".format)
    rows.loc["All"] = rows.sum()
    return pd.DataFrame(
        {
            "Harmed records that pass": [f"{row.passes:,} of {row.records:,}" for row in rows.itertuples()],
            "Passes of version 0.3.0 on untouched records": rows["earlier"].map("{:,}".format),
            "Of those, kept (%)": percents(rows["kept"] / rows["earlier"]),
        },
        index=rows.index,
    ).reset_index(names="Command")


def soil_limits() -> pd.DataFrame:
    rows = load("soil_limits")
    text = (
        (100 * rows["confidence"]).map("{:.0f}".format) + "; " + rows["widest"].map(lambda x: f"{float(f'{x:.2g}'):,g}")
    )
    table = rows.assign(text=text).pivot(index="cell", columns="method", values="text")
    return table.loc[rows["cell"].unique(), rows["method"].unique()].reset_index(names="Background")


def gehan() -> pd.DataFrame:
    rows = load("gehan")
    text = percents(rows["rate"]) + "; " + percents(rows["most"]) + "; " + rows["too_high"].astype(str)
    table = rows.assign(text=text).pivot(index=["cell", "pairs"], columns="method", values="text")
    return table[rows["method"].unique()].reset_index(names=["Table", "Pairs"])


def doubts() -> pd.DataFrame:
    rows = load("doubts").fillna("")
    # Zeros and missing limits are facts about the rows, and no guess.
    kinds = rows["doubts"].str.replace("not_positive|no_limit", "", regex=True).str.strip()
    return _doubted(rows, kinds != "", SORTS)


def flags() -> pd.DataFrame:
    rows = load("doubts").fillna("")
    return _doubted(rows, rows["doubts"].str.contains("unused_flag"), FLAG_SORTS)


def _doubted(rows: pd.DataFrame, is_doubted: pd.Series, sorts: list[str]) -> pd.DataFrame:
    counts = rows.assign(doubted=rows["files"] * is_doubted).groupby(["sort", "table"])[["doubted", "files"]].sum()
    cells = counts["doubted"].astype(str) + " of " + counts["files"].astype(str)
    return cells.unstack().reindex(index=sorts, columns=rows["table"].unique()).reset_index(names="File")


def papers() -> pd.DataFrame:
    cells = load("papers")
    differs = (cells["ours"] - cells["printed"]).abs() > 3 * np.hypot(cells["se"], cells["their_se"])
    source = cells["cell"].str.partition(" table")[0].rename("Source")
    return differs.groupby(source, sort=False).agg(Figures="size", Differ="sum").reset_index()


def speed() -> pd.DataFrame:
    rows = load("speed")
    return rows[~rows["cell"].isin(_WHOLE_TABLES)].drop(columns="cell")


def table_speed() -> pd.DataFrame:
    rows = load("speed")
    return pd.concat([load("stormwater_speed"), rows[rows["cell"].isin(_WHOLE_TABLES)], load("sediment_speed")]).drop(
        columns="cell"
    )


def measured_on() -> pd.DataFrame:
    record = runs().reset_index()
    studies = record.groupby(["version", "code"])["study"].agg(", ".join).sort_index(ascending=[False, True])
    return (studies if len(studies) > 1 else studies.map(lambda _: "all")).reset_index().rename(columns=str.capitalize)


def _sides(study: str) -> pd.DataFrame:
    """Return a study's rates in percent, with a row for each cell and a column for each quantity."""
    rows = load(study)
    table = rows.assign(text=percents(rows["rate"])).pivot(index="cell", columns="quantity", values="text")
    return table.loc[rows["cell"].unique()].rename_axis(columns=None)


def surveys() -> pd.DataFrame:
    rates = _sides("surveys").dropna()
    names = ("geometric mean", "mean", "95th percentile", "exceedance", "coefficient")
    columns = {name.capitalize(): rates[f"{name}, lower"] + " / " + rates[f"{name}, upper"] for name in names}
    table = pd.DataFrame(columns | {"Factor": rates["factor"], "Warned": rates["not calibrated"]})
    return table.rename(index=lambda cell: cell.partition(": ")[2]).reset_index(names="Strata x clusters x rows")


def survey_misfit() -> pd.DataFrame:
    rows = load("surveys").query("quantity == 'misfit'")
    is_lognormal = rows["cell"].str.startswith("lognormal")
    found = {
        "Lognormal, in the designs above": span(rows["rate"][is_lognormal]),
        "The first design, with 3% of people three sigmas higher": span(rows["rate"][~is_lognormal]),
    }
    return pd.DataFrame(found.items(), columns=["Population", "Warned that it is not lognormal"])


def pairwise() -> pd.DataFrame:
    rates = _sides("pairwise")
    mean = rates["marginal mean, lower"] + " / " + rates["marginal mean, upper"]
    columns = {"Tukey": rates["Tukey"], "Unadjusted": rates["unadjusted"], "A marginal mean's limits": mean}
    return pd.DataFrame(columns).reset_index(names="Model, and results in each level")
