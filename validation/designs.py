"""Limits on the designs of real records.

The folder holds three public tables, which docs/validation.md names. A record is one place's results for one analyte.
"""

import warnings
import zlib
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import lncens
from lncens.inference.lognormality import approximate_pvalue
from lncens.inference.problems.one_sample import OneSample
from lncens.models.diagnostics import check_fit, fit_warnings
from lncens.models.observations import log_rows

from .cells import Cell
from .false_alarms import PLANS, ratios
from .real import AMBIENT_WELLS, LANDFILL, STORMWATER
from .trial import is_trial, record_figure, sample_count

_FEWEST = 8
_SCREENED = 1000  # records of each table, at most
_SAMPLES, _RECHECK = 2000, 24_000
_GOAL, _ROUGH = 1.25, 0.15  # A ratio over the first, or a standard error over the second, is measured afresh.
_PLANS = list(PLANS)[:3]
_SITE = {"alpha": 0.002, "future": 12, "retests": 1}  # about what a site of 50 analytes and 6 wells asks


@cache
def _stormwater(folder: Path) -> tuple[pd.DataFrame, list[str]]:
    table = pd.read_csv(folder / STORMWATER, low_memory=False)
    return table.assign(nondetect=table["qual"] == "<"), ["site", "parameter", "fraction", "units"]


@cache
def _landfill(folder: Path) -> tuple[pd.DataFrame, list[str]]:
    table = pd.read_csv(folder / LANDFILL)
    return table.assign(value=table["analysis_result"], nondetect=table["lt_measure"] == "<"), [
        "location_id",
        "param_name",
    ]


@cache
def _ambient(folder: Path) -> tuple[pd.DataFrame, list[str]]:
    table = pd.read_csv(folder / AMBIENT_WELLS)
    value = table["result_value"].fillna(table["detect_limit_value"])
    return table.assign(value=value, nondetect=table["result_value"].isna()), ["well_id", "parameter"]


TABLES = {"stormwater": (_stormwater, 90), "landfill": (_landfill, 50), "ambient wells": (_ambient, 90)}


def records(folder: str, name: str, trial: int, most: int | None = None) -> list[pd.Series]:
    """Draw records of eight results or more, with a nondetect and two different detects.

    Every study gets the same ones. A trial run gets only the first `trial` of them.
    """
    return _shuffled_records(folder, name)[: sample_count(most or TABLES[name][1], trial)]


@cache
def _shuffled_records(folder: str, name: str) -> list[pd.Series]:
    table, by = TABLES[name][0](Path(folder))
    table = table[table["value"] > 0]
    table = table.assign(result=lncens.to_censored(table["value"], censored=table["nondetect"]))
    usable = [
        rows["result"]
        for _, rows in table.groupby(by)
        if len(rows) >= _FEWEST and rows["nondetect"].any() and rows["value"][~rows["nondetect"]].nunique() >= 2
    ]
    order = np.random.default_rng(zlib.crc32(name.encode())).permutation(len(usable))
    return [usable[k] for k in order]


def _shape(record: pd.Series) -> dict[str, int]:
    censored = record.cens.is_censored
    return {"n": len(record), "detects": int((~censored).sum()), "limits": record[censored].nunique()}


def _moves(record: pd.Series) -> dict[str, float]:
    """Each limit at the second seed over that at the first, and the prediction limit with one more nondetect."""
    warnings.simplefilter("ignore", lncens.InferenceWarning)
    fit, largest = lncens.CensoredLognormal(record).fit(), record.cens.low.max()
    limits = {
        "mean": lambda seed: fit.conf_int_mean(side="upper", rng=seed).upper,
        "percentile": lambda seed: fit.percentile_limit(rng=seed).upper,
        "prediction": lambda seed: fit.prediction_limit(rng=seed, **_SITE).upper,
    }
    row: dict[str, float] = {**_shape(record)}
    for name, limit in limits.items():
        first, second = record_figure(name, [limit(0), limit(1)])
        row |= {f"{name}_times": first / largest, f"{name}_move": 1.0 if first == second else second / first}
    for times in (2, 10):
        more = lncens.CensoredLognormal([*record, f"<{times * largest}"]).fit()
        row[f"with_nondetect_at_{times}"] = more.prediction_limit().upper / fit.prediction_limit().upper
    return row


def _steadiness(folder: str, name: str, seed: int) -> pd.DataFrame:
    return pd.DataFrame(Parallel()(delayed(_moves)(record) for record in records(folder, name, trial=2)))


def steadiness(folder: str) -> Iterator[Cell]:
    for name in TABLES:
        yield name, partial(_steadiness, folder, name)


def _alarms(record: pd.Series, seed: int) -> pd.DataFrame:
    """The record's own fit is the truth, and its limits are the design."""
    sample = OneSample(*log_rows(record.array))
    delta, h = sample.fit.point[:, 0]
    scores = np.repeat(sample.design.limits, sample.design.sizes) * h - delta
    found = ratios(scores, _PLANS, "auto", _SAMPLES, seed)
    record_figure("rule for measuring afresh", [_GOAL, _ROUGH, _RECHECK])
    if (found["ratio"] > _GOAL).any() or (found["mcse"] > _ROUGH).any():
        found = ratios(scores, _PLANS, "auto", _RECHECK, seed + _RECHECK)
    return found.assign(**_shape(record))


def _designs(folder: str, name: str, seed: int) -> pd.DataFrame:
    tasks = (delayed(_alarms)(record, seed + k) for k, record in enumerate(records(folder, name, trial=2)))
    return pd.concat(Parallel()(tasks))


def designs(folder: str) -> Iterator[Cell]:
    for name in TABLES:
        yield name, partial(_designs, folder, name)


def _screened(record: pd.Series) -> dict[str, bool]:
    problem = OneSample(*log_rows(record.array))
    checks = check_fit(problem, record.array, 0)
    tested = checks.warnings
    screened = fit_warnings(problem, record.array, 0)
    if is_trial():
        record_figure("p-value", checks.test.pvalue if checks.test else None)
        record_figure("approximate p-value", approximate_pvalue(problem))
    return {"warned": bool(tested), "missed": tested != screened}


def _screening(folder: str, name: str, seed: int) -> pd.DataFrame:
    found = pd.DataFrame(Parallel()(map(delayed(_screened), records(folder, name, trial=20, most=_SCREENED))))
    return found.sum().to_frame().T.assign(records=len(found))


def fit_screen(folder: str) -> Iterator[Cell]:
    """How many warnings of a poor fit are lost by simulating the test only after a quick screen."""
    for name in TABLES:
        yield name, partial(_screening, folder, name)
