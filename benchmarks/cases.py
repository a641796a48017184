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

from .measure import as_text, isolated, seconds, synthetic, unit

Row = tuple[str, str, str]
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
    model, one = CensoredLognormal(datasets.load_atrazine()["result"]), unit()
    yield "The unit: `standard_normal((10_000, 24))`", f"{one * 1000:.1f} ms", ""
    for what, options, goal in [
        ("`gv` limit on atrazine", {"side": "upper", "method": "gv"}, 10),
        ("Default upper limit on atrazine", {"side": "upper"}, 60),
        ("Default lower limit on atrazine", {"side": "lower"}, 60),
    ]:  # fmt: skip
        taken = seconds(partial(model.fit().conf_int_mean, **options), 15)
        yield what, f"{taken / one:.1f} units ({taken * 1000:.0f} ms)", f"{goal} units"
    pair = [CensoredLognormal(part).fit() for _, part in datasets.load_simulated_pair().groupby("group")["result"]]
    yield (
        "`gv` comparison of the simulated pair",
        f"{seconds(lambda: compare_means(*pair, method='gv'), 11) / one:.1f} units",
        "25 units",
    )
    yield "Default comparison of the same, two-sided", f"{seconds(lambda: compare_means(*pair), 3):.2f} s", ""
    rng = np.random.default_rng(0)
    y, limit = rng.lognormal(size=200), np.repeat(rng.lognormal(0, 0.5, 100), 2)
    many = CensoredLognormal(y, censored=y < limit, limit=limit).fit()
    yield (
        "Default limit, 200 rows with 100 limits",
        f"{seconds(lambda: many.conf_int_mean(side='upper'), 3):.1f} s",
        "3 s",
    )
    small = CensoredLognormal.from_formula("value ~ x0 + x1", synthetic(50, 2), censored="nd").fit()
    taken = seconds(lambda: small.conf_int_mean(side="upper", at={"x0": 0.5, "x1": 1}), 3)
    yield "Bootstrap limit, 50 rows and 3 coefficients", f"{taken:.1f} s", "3 s"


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


def groups() -> Iterator[Row]:
    frame = synthetic(6000).assign(well=np.arange(6000) // 20)
    times = [
        seconds(partial(lncens.describe, frame.head(20 * k), "value", "well", censored="nd", n_jobs=2), 1)
        for k in (4, 75, 150, 300)
    ]
    yield (
        "`describe` of 75, 150 and 300 groups of 20, on two cores",
        ", ".join(f"{t:.1f}" for t in times[1:]) + " s",
        "60 s, linear",
    )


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
    taken = seconds(
        lambda: subprocess.run([sys.executable, "-m", "lncens", "--help"], capture_output=True, check=True), 7
    )
    yield "`lncens --help`", f"{taken:.2f} s", "0.2 s"
