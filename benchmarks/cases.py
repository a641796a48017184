"""Each case yields (what, measured, goal). Ratios come from timings made in the same run."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import lncens
from lncens import CensoredBoxCox, CensoredLognormal, compare_means, datasets
from lncens.analyses.exposure.rules import posterior_of, probabilities
from lncens.simulate import Scenario

from .measure import Row, as_text, isolated, seconds, synthetic, unit

MILLION = 1_000_000


def fitting() -> Iterator[Row]:
    results = datasets.load_atrazine()["result"]
    high, censored = results.cens.high.to_numpy(), results.cens.is_censored.to_numpy()
    ours = seconds(lambda: CensoredLognormal(results).fit(), 101)
    theirs = seconds(lambda: stats.norm.fit(stats.CensoredData.left_censored(np.log(high), censored)), 21)
    yield (
        "Constructor and `fit` on atrazine, against `scipy.stats.norm.fit`",
        f"{theirs / ours:.0f} times faster ({ours * 1000:.1f} ms)",
        "10 times",
    )
    if find_spec("lifelines"):
        from lifelines import LogNormalFitter

        theirs = seconds(lambda: LogNormalFitter().fit_left_censoring(high, ~censored), 11)
        yield "The same, against lifelines", f"{theirs / ours:.0f} times faster", "40 times"
    text = as_text(synthetic(50), 4)
    yield (
        "Box-Cox fit of 50 rows",
        f"{seconds(lambda: CensoredBoxCox(text).fit(), 11) * 1000:.0f} ms",
        "50 ms",
    )


def limits() -> Iterator[Row]:
    """Each timing fits afresh, since a fit keeps its draws."""
    atrazine, few, one = datasets.load_atrazine()["result"], ["<1"] * 9 + [1.2, 1.7, 3], unit()
    pair = [part for _, part in datasets.load_simulated_pair().groupby("group")["result"]]
    forty, line = synthetic(800).assign(well=np.arange(800) // 20), synthetic(50, 2)

    def fit(values: object = atrazine, **options: object) -> lncens.CensoredLognormalResults:
        return CensoredLognormal(values, **options).fit()

    def regression() -> object:
        model = CensoredLognormal.from_formula("value ~ x0 + x1", line, censored="nd")
        return model.fit().conf_int_mean(side="upper", at={"x0": 0.5, "x1": 1})

    yield "The unit: `standard_normal((10_000, 24))`", f"{one * 1000:.1f} ms", ""
    for what, work, repeats, goal in [
        ("Default UCL, atrazine", lambda: fit().conf_int_mean(side="upper"), 9, "15"),
        ("The same with `max_gsd=6`", lambda: fit(max_gsd=6).conf_int_mean(side="upper"), 5, "twice the default"),
        ("The same with a borrowed spread", lambda: fit(spread="stormwater").conf_int_mean(side="upper"), 5, ""),
        ("The same by `gv`", lambda: fit().conf_int_mean(side="upper", method="gv"), 9, "10"),
        ("Prediction limit, atrazine", lambda: fit().prediction_limit(future=10, retests=1), 9, "15"),
        ("`summary()`, atrazine", lambda: fit().summary(), 3, "100"),
        ('`summary()` of 9 x "<1", 1.2, 1.7, 3', lambda: fit(few).summary(), 3, "150"),
        ("`describe`, 40 groups of 20", lambda: lncens.describe(forty, "value", "well", censored="nd"), 1, "1,200"),
        ("Default two-sided `compare_means`", lambda: compare_means(*pair), 3, "160"),
        ("The same by `gv`", lambda: compare_means(*pair, method="gv"), 5, "25"),
        ("Bootstrap limit, 50 rows and 3 coefficients", regression, 3, "100"),
    ]:
        units = round(seconds(work, repeats) / one)
        yield what, f"{units:,} unit{'' if units == 1 else 's'}", goal
    river = datasets.load_fluoranthene()["result"]
    taken = seconds(lambda: CensoredBoxCox(river).fit().conf_int_mean(side="upper"), 1)
    yield "Box-Cox UCL, 44 rows", f"{taken:.1f} s", "3 s"
    rng = np.random.default_rng(0)
    y, limit = rng.lognormal(size=200), np.repeat(rng.lognormal(0, 0.5, 100), 2)
    many = CensoredLognormal(y, censored=y < limit, limit=limit)
    taken = seconds(lambda: many.fit().conf_int_mean(side="upper"), 1)
    yield "Default limit, 200 rows with 100 limits", f"{taken:.1f} s", "3 s"


def regression() -> Iterator[Row]:
    line, one = synthetic(50, 2), unit()
    new = pd.DataFrame({"x0": np.linspace(-2, 2, 100), "x1": np.random.default_rng(0).normal(size=100)})

    def fit(frame: pd.DataFrame = line, right: str = "x0 + x1", **options: object) -> lncens.CensoredLognormalResults:
        return CensoredLognormal.from_formula(f"value ~ {right}", frame, censored="nd", **options).fit()

    single, band = (seconds(lambda rows=rows: fit().get_prediction(rows), 5) for rows in (new[50:51], new))
    yield (
        "A calibrated band of 100 rows, against one row, from 50 results",
        f"{band / single:.1f} times as long ({band:.1f} s)",
        "10 times",
    )
    small, large = (synthetic(n, 1).assign(site=np.arange(n) % 3, well=np.arange(n) // 3) for n in (24, 240))
    first, second = (lncens.to_censored(rows["value"], censored=rows["nd"]).array for rows in (line[:24], line[24:48]))
    mixed = lncens.CensoredLognormalMixed.from_formula("value ~ x0", small, groups="well", censored="nd")
    for what, work in [
        ("A regression's `summary()`: 24 rows, 4 coefficients", lambda: fit(small, "C(site) + x0").summary()),
        ("The same with 240 rows", lambda: fit(large, "C(site) + x0").summary()),
        ("`anova()` of the 24 rows", lambda: fit(small, "C(site) + x0").anova()),
        ("Their `summary()` as a mixed model", lambda: mixed.fit().summary()),
        ("`summary()` of 48 rows with three sigmas", lambda: fit(large[:48], "C(site)", sigma_by="site").summary()),
        ("`correlate` of 24 pairs, with limits", lambda: lncens.correlate(first, second).conf_int()),
        ("Their paired `compare_means`", lambda: compare_means(first, second, paired=True)),
    ]:
        yield what, f"{seconds(work, 3) / one:,.0f} units", ""


def workers() -> Iterator[Row]:
    def model(count: int) -> lncens.CensoredLognormalMixed:
        sample = Scenario(3 * count, censored=0.3, workers=count, rho=0.5).sample(0)
        return lncens.CensoredLognormalMixed(sample, np.arange(3 * count) // 3)

    small = model(10)
    taken = seconds(lambda: lncens.CensoredLognormalMixed(small.endog, small.groups).fit(), 11)
    yield "Fit of 10 workers by 3 shifts", f"{taken * 1000:.0f} ms", "20 ms"
    yield "Its default UCL", f"{seconds(lambda: small.fit().conf_int_mean(side='upper'), 1):.1f} s", "3 s"
    times = [seconds(model(count).fit, 1) for count in (1000, 10_000)]
    yield "Fits of 1,000 and 10,000 workers", "{:.2g}, {:.2g} s".format(*times), "5 s, linear"
    taken = seconds(lambda: probabilities(posterior_of(small.endog, 5)[0]), 11)
    yield "The category probabilities", f"{taken * 1000:.0f} ms", "20 ms"


def monitoring() -> Iterator[Row]:
    index = pd.MultiIndex.from_product(
        [range(20), range(50), 2010 + np.arange(20) / 2], names=["analyte", "well", "date"]
    )
    lab = pd.concat([index.to_frame(index=False), synthetic(len(index))], axis=1)
    options = {"well": "well", "background": range(4), "date": "date", "by": "analyte", "censored": "nd", "n_jobs": 2}
    taken = seconds(lambda: lncens.monitor(lab, "value", **options), 1)
    yield "`monitor` of 50 wells by 20 analytes by 10 years, on two cores", f"{taken:.1f} s", "20 s"

    index = pd.MultiIndex.from_product([range(30), range(100), 2010 + np.arange(16) / 2], names=index.names)
    lab = pd.concat([index.to_frame(index=False), synthetic(len(index))], axis=1)
    options |= {"background": None, "background_until": 2015, "n_jobs": 1, "progress": True}
    each = seconds(lambda: lncens.monitor(lab, "value", **options), 1) / (30 * 100)
    atrazine = datasets.load_atrazine()["result"]
    ucl = seconds(lambda: CensoredLognormal(atrazine).fit().conf_int_mean(side="upper"), 21)
    yield (
        "Intrawell `monitor` of 100 wells by 30 analytes, for each limit with its checks, against one default UCL",
        f"{each / ucl:.2f} times as long ({each * 1000:.0f} ms)",
        "once",
    )


def _million_cells() -> float:
    text = as_text(synthetic(MILLION), 10)
    return seconds(lambda: CensoredLognormal(text).fit().conf_int_mean(side="upper"), 1)


def _million_regression() -> float:
    frame = synthetic(MILLION, 5)
    return seconds(
        lambda: CensoredLognormal.from_formula("value ~ x0 + x1 + x2 + x3 + x4", frame, censored="nd").fit(),
        1,
    )


def _draws(n_sim: int) -> float:
    return seconds(
        lambda: CensoredLognormal(datasets.load_atrazine()["result"]).fit().conf_int_mean(side="upper", n_sim=n_sim),
        1,
    )


def _survreg() -> float:
    with tempfile.TemporaryDirectory() as folder:
        synthetic(MILLION, 5).astype({"nd": int}).to_csv(Path(folder) / "data.csv", index=False)
        program = (
            'library(survival); d <- read.csv("data.csv", colClasses = "numeric"); cat(system.time(survreg('
            'Surv(value, 1 - nd, type = "left") ~ x0 + x1 + x2 + x3 + x4, d, dist = "lognormal"))[["elapsed"]])'
        )
        return float(subprocess.run(["Rscript", "-e", program], cwd=folder, capture_output=True, check=True).stdout)


def large() -> Iterator[Row]:
    taken, peak = isolated(_million_cells)
    yield "A million text cells: parse, fit and default limit", f"{taken:.1f} s, {peak:.0f} MB", "3 s, 1 GB"
    taken, peak = isolated(_million_regression)
    ratio = f"{_survreg() / taken:.1f} times faster, " if shutil.which("Rscript") else ""
    yield (
        "A million rows by 5 covariates, against `survreg`",
        f"{ratio}{taken:.1f} s, {peak:.0f} MB",
        "3 times, 1.5 GB",
    )
    values = synthetic(MILLION)["value"].to_numpy()
    low = values * np.random.default_rng(0).uniform(0.3, 1, MILLION)
    times = [
        seconds(lambda n=n: CensoredLognormal(low[:n], upper=values[:n]).fit(), 3) for n in (10**4, 10**5, MILLION)
    ]
    yield (
        "Interval fits of 10,000, 100,000 and a million rows",
        ", ".join(f"{t:.2g}" for t in times) + " s",
        "linear",
    )
    peaks = [isolated(_draws, n_sim)[1] for n_sim in (10_000, 300_000, 3_000_000)]
    yield (
        "Peak memory at 10,000, 300,000 and 3 million draws",
        ", ".join(f"{peak:.0f}" for peak in peaks) + " MB",
        "bounded",
    )


def _describe(count: int) -> float:
    frame = synthetic(20 * count).assign(well=np.arange(20 * count) // 20)
    return seconds(partial(lncens.describe, frame, "value", "well", censored="nd", n_jobs=2), 1)


def groups() -> Iterator[Row]:
    for count, goal in [(300, ""), (3000, "linear, memory flat")]:
        taken, peak = isolated(_describe, count)
        yield f"`describe` of {count:,} groups of 20, on two cores", f"{taken:.0f} s, {peak:.0f} MB", goal


def reading() -> Iterator[Row]:
    frame = synthetic(MILLION, 1)
    days = pd.date_range("2000-01-01", periods=5000).strftime("%Y-%m-%d")
    site = {"site": [f"MW-{i % 300}" for i in range(MILLION)], "date": np.resize(days, MILLION)}
    files = {
        "results to 3 digits": pd.DataFrame(site | {"result": as_text(frame, 3)}),
        "every detect distinct": pd.DataFrame(site | {"result": as_text(frame, 10)}),
        "value, flag, limit and unit": pd.DataFrame(
            site
            | {
                "value": frame["value"].round(3),
                "flag": np.where(frame["nd"], "U", ""),
                "RL": frame["value"].where(frame["nd"], 0.5),
                "unit": "mg/L",
            }
        ),
    }
    with tempfile.TemporaryDirectory() as folder:
        for what, table in files.items():
            table.to_csv(path := Path(folder) / "results.csv", index=False)
            ratio = seconds(partial(lncens.read_results, path), 3) / seconds(partial(pd.read_csv, path, dtype=str), 3)
            yield (
                f"A million-row CSV ({what}), against `read_csv(dtype=str)`",
                f"{ratio:.1f} times as long",
                "3 times",
            )


def _read_once(path: Path) -> float:
    return seconds(partial(lncens.read_results, path), 1)


def workbooks() -> Iterator[Row]:
    rows = 50_000
    frame = synthetic(rows, 1)
    days = pd.date_range("2000-01-01", periods=5000)
    table = pd.DataFrame({"site": [f"MW-{i % 300}" for i in range(rows)], "date": np.resize(days, rows)})
    table = table.assign(value=frame["value"].round(3), flag=np.where(frame["nd"], "U", ""), unit="mg/L")
    with tempfile.TemporaryDirectory() as folder:
        measured = []
        for ending in ("ods", "xlsx"):
            table.to_excel(path := Path(folder) / f"results.{ending}", index=False)
            measured.append(isolated(_read_once, path))
    (ods, ods_peak), (xlsx, xlsx_peak) = measured
    yield (
        f"{rows:,} rows of .ods, against the same as .xlsx ({xlsx:.1f} s, {xlsx_peak:.0f} MB)",
        f"{ods / xlsx:.1f} times as long, {ods_peak / xlsx_peak:.1f} times the memory",
        "twice each",
    )


def command() -> Iterator[Row]:
    def wall(*arguments: str) -> float:
        return seconds(lambda: subprocess.run([sys.executable, *arguments], capture_output=True, check=True), 3)

    yield "`lncens --help`", f"{wall('-m', 'lncens', '--help'):.2f} s", "0.2 s"
    floor = wall("-c", "import pandas, scipy.stats, statsmodels.base.model")
    extra = wall("-m", "lncens", "summary", str(Path(__file__).parents[1] / "datasets" / "atrazine.csv")) - floor
    yield (
        "`lncens summary` of one small file, beyond importing its libraries",
        f"{extra:.1f} s beyond {floor:.1f} s",
        "0.4 s",
    )
