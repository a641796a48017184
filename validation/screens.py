"""The outlier screen, Sen's limits and the tests of trend, on the sizes and detection limits of real records."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import lncens
from lncens.inference.problems.one_sample import OneSample
from lncens.models.observations import log_rows

from .cells import DRAWS, Cell
from .designs import TABLES, records
from .trial import record_columns, record_figure, sample_count

_SAMPLES = 20  # of each design, for each question
_PLANTED = 6.0  # sigmas over the mean, and so far beyond any clean result


def _as_reported(values: np.ndarray, limits: np.ndarray) -> pd.Series:
    """Labs write two digits, which makes ties."""
    rounded = np.array([float(f"{value:.2g}") for value in values.ravel()])
    limits = np.broadcast_to(limits, values.shape).ravel()
    return lncens.to_censored(np.maximum(rounded, limits), censored=rounded < limits)


def _rates(record: pd.Series, seed: int) -> dict[str, float]:
    """The record's own fit is the truth. Its limits fall over time, with four samplings a year."""
    warnings.simplefilter("ignore", UserWarning)
    sample, n, rng = OneSample(*log_rows(record.array)), len(record), np.random.default_rng(seed)
    delta, h = sample.fit.point[:, 0]
    mu, sigma = sample.data.centre + delta / h, 1 / h
    limits = np.exp(sample.data.centre + np.repeat(sample.design.limits, sample.design.sizes))[::-1]
    samples = sample_count(_SAMPLES, trial=2)
    years, z, flow = np.arange(n) / 4, rng.standard_normal((samples, n)), rng.standard_normal((samples, n))
    frame = pd.DataFrame({"group": np.arange(z.size) // n, "date": np.tile(2000 + years, samples)})

    def lab(scores: np.ndarray, added: np.ndarray | float = 0.0) -> pd.DataFrame:
        return frame.assign(result=_as_reported(np.exp(mu + sigma * scores) + added, limits))

    def trends(table: pd.DataFrame, **options: object) -> pd.DataFrame:
        return lncens.trend(table, date="date", by="group", n_sim=DRAWS, rng=seed, n_jobs=1, **options)

    planted = lncens.screen_outliers(lab(np.where(np.arange(n) == n // 2, _PLANTED, z)), by="group")
    slope = np.exp(mu) / years.max()  # The median doubles.
    sen = trends(lab(z, slope * years), method="wald").dropna(subset="sen_slope")
    seasons = np.arange(n) % 2
    flow -= 2 * years / years.max()  # It falls, and takes the results with it.
    moved = lab(0.7 * (z + 0.5 * (flow + 1) + seasons - 0.5)).assign(
        flow=flow.ravel(), season=np.tile(seasons, samples)
    )
    adjusted = trends(moved, adjust="flow", season="season")["pvalue"].dropna()
    seasonal = trends(lab(0.7 * (z + 2 * seasons - 1)).assign(season=moved["season"]), season="season", method="wald")
    record_columns(sen, ["sen_slope", "sen_lower", "sen_upper"])
    record_columns(seasonal, ["kendall_pvalue"])
    record_figure("adjusted p-value", adjusted)
    record_columns(planted, ["outlier_statistic", "outlier_critical"])
    counts = {
        "suspect": (lncens.screen_outliers(lab(z), by="group")["group"].nunique(), samples),
        "found": (int((planted.index % n == n // 2).sum()), samples),
        "sen": (int(((sen["sen_lower"] > slope) | (sen["sen_upper"] < slope)).sum()), len(sen)),
        "seasonal": (int((seasonal["kendall_pvalue"] < 0.05).sum()), samples),
        "adjusted": (int((adjusted < 0.05).sum()), len(adjusted)),
    }
    return {f"{name}{end}": count for name, pair in counts.items() for end, count in zip(("", "_of"), pair)}


def _screens(folder: str, name: str, seed: int) -> pd.DataFrame:
    rows = pd.DataFrame(
        Parallel()(delayed(_rates)(record, seed + k) for k, record in enumerate(records(folder, name, trial=2)))
    )
    return rows.sum().to_frame().T.assign(designs=len(rows))


def screens(folder: str) -> Iterator[Cell]:
    for name in TABLES:
        yield name, partial(_screens, folder, name)
