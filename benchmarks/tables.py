"""Whole tables: what a group costs, and what a report adds. Each case yields (what, measured, goal)."""

import tempfile
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtri

import lncens
from lncens.report.html import picture

from .measure import Row, isolated, seconds, synthetic, unit

_KINDS = [
    # The share of the stormwater database's groups, their median size, and the share of results censored.
    (0.45, 7, 0.0),
    (0.29, 3, 1.0),
    (0.13, 4, 0.6),
    (0.13, 13, 0.3),
]
_GROUPS, _REPORTED = 600, 104
_ROBUST_MEAN: dict[str, object] = {"ucl": "robust", "mean_only": True}
_SLICES = 12  # A machine's speed drifts, so the unit is timed afresh after each slice of a table.


def synthetic_database() -> pd.DataFrame:
    """Synthetic, with about that mix of groups. Results have two digits, and a fifth of groups have two limits."""
    rng, parts = np.random.default_rng(0), []
    for site, kind in enumerate(rng.choice(len(_KINDS), _GROUPS, p=[share for share, _, _ in _KINDS])):
        _, size, censored = _KINDS[kind]
        rows, scale = max(round(size * rng.lognormal(0, 0.7)), 1), 10.0 ** rng.integers(-1, 3)
        limit = scale * np.where(rng.random(rows) < 0.3 * (rng.random() < 0.2), 2, 1)
        sigma = np.log(2.2) * rng.lognormal(0, 0.55)
        values = scale * np.exp(sigma * (rng.normal(size=rows) - ndtri(np.clip(censored, 1e-4, 1 - 1e-4))))
        cells = [f"<{low:g}" if value < low else f"{value:.2g}" for value, low in zip(values, limit)]
        parts.append(pd.DataFrame({"site": site, "result": cells}))
    return pd.concat(parts, ignore_index=True)


def _cost(lab: pd.DataFrame, by: list[str], options: dict[str, object]) -> float:
    """Return the units that a group takes on one core, from the frame to the table."""
    warnings.simplefilter("ignore")
    number, units = lab.groupby(by, dropna=False).ngroup(), 0.0
    # A group's spread depends on the rest of the table, so that cannot be sliced.
    for _, part in lab.groupby(number % (1 if options.get("spread") == "table" else _SLICES)):
        before, start = unit(), time.perf_counter()
        lncens.describe(part, by=by, n_jobs=1, **options)
        units += (time.perf_counter() - start) / ((before + unit()) / 2)
    return units / (number.max() + 1)


def _fresh_cost(lab: pd.DataFrame, by: list[str], options: dict[str, object]) -> str:
    """Time it in a fresh process, since groups of one shape share their work."""
    units, peak = isolated(_cost, lab, by, options)
    return f"{units:.1f} units, {peak:.0f} MB in all"


def _costs(lab: pd.DataFrame, by: list[str], name: str) -> Iterator[Row]:
    for what, options, goal in [
        (f"A group of {name}", {}, "6"),
        ("The same with `threshold=10`", {"threshold": 10}, "12"),
        ("The same with `max_gsd=6`", {"max_gsd": 6}, "12"),
        ('The same with `spread="table"`', {"spread": "table"}, "12"),
        ('The same with both `spread="table"` and `threshold=10`', {"spread": "table", "threshold": 10}, "15"),
        ('The same with `ucl="robust"` and `mean_only=True`', _ROBUST_MEAN, "1"),
        ("Those two with `threshold=10`", _ROBUST_MEAN | {"threshold": 10}, ""),
    ]:
        yield what, _fresh_cost(lab, by, options), goal


def _on_dask(lab: pd.DataFrame, by: list[str]) -> Iterator[Row]:
    from distributed import Client, LocalCluster

    tables: list[pd.DataFrame] = []

    def work(n_jobs: int | None) -> None:
        tables.extend(lncens.describe(lab, by=by, n_jobs=n_jobs, spread=spread) for spread in (None, "table"))

    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    scheduler = {"dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **local) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        shared = seconds(partial(work, None), 1)
    alone = seconds(partial(work, 1), 1)
    same = "the same tables" if all(map(pd.DataFrame.equals, tables[:2], tables[2:])) else "DIFFERENT tables"
    yield (
        "Two Dask workers against one core, with and without a spread",
        f"{shared / alone:.2f} times as long, {same}",
        "the same",
    )


def database() -> Iterator[Row]:
    lab = synthetic_database()
    yield from _costs(lab, ["site"], f"a synthetic database of {_GROUPS}")
    yield from _on_dask(lab, ["site"])


def table(path: str, by: list[str]) -> Iterator[Row]:
    lab = lncens.read_results(path, by=by)[[*by, "result"]]
    yield from _costs(lab, by, f"{Path(path).name}, which has {lab.groupby(by, dropna=False).ngroups:,}")


def report() -> Iterator[Row]:
    lab = synthetic(12 * _REPORTED).assign(well=np.arange(12 * _REPORTED) // 12)
    figures = seconds(partial(lncens.describe, lab, "value", "well", censored="nd"), 1)
    with tempfile.TemporaryDirectory() as folder:
        page = seconds(partial(lncens.write_report, lab, Path(folder) / "page.html", "value", "well", censored="nd"), 1)
    fit = lncens.CensoredLognormal(lab["value"][:12], censored=lab["nd"][:12]).fit()

    def draw(canvas: Figure) -> None:
        left, right = canvas.subplots(1, 2)
        fit.plot_cdf(left)
        fit.plot_qq(right)

    plots = _REPORTED * seconds(partial(picture, draw, (8.4, 3.2)), 9)
    yield (
        f"A report of {_REPORTED} groups of 12, against the same with each group's plots drawn by matplotlib",
        f"{(page + plots) / page:.1f} times faster ({page:.0f} s, of which {figures:.0f} for the figures)",
        "3 times",
    )
