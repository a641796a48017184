"""Plants harm in wells' records, and asks the command which records it still passes.

Only the command is used, so the same code runs under an earlier release.
"""

import contextlib
import io
import shlex
import tempfile
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from lncens.cli import main

from .trial import record_columns

LAST_YEAR = 2015
"""Every record ends in this year. A record has the columns Analyte, Date, value, nondetect and MCL, all in ug/L."""

_PASSES = {"below", "compliant", "pass", "falling", "no clear trend"}
_VERDICTS = ["status", "mean_verdict", "percentile_verdict", "en689", "direction", "screening"]
# A fingerprint records the verdicts, and whichever of these figures a command gives.
_FIGURES = [
    "mean_lcl",
    "mean_ucl",
    "percentile_ucl",
    "percentile_ucl70",
    "standard",
    "limit",
    "lower",
    "upper",
    "pvalue",
]
_SPACING = pd.Timedelta(days=182)
_FIRST_JUDGED = f"{LAST_YEAR - 4}-01-01"
_DRAWS = 512


class Job(NamedTuple):
    """A command with its options. Harm is planted relative to the `level` that its pass says is not exceeded."""

    command: str
    level: str = "MCL"  # or a column of the command's own table, or "largest" for twice the record's largest result
    has_background_well: bool = False  # The record's earlier results then stand as one.
    ignores_old_results: bool = False


_WELLS = "--well Well --date Date"
_STANDARDS = f"standards {_WELLS} --standards standards.csv"
_OWN_PAST = f"monitor {_WELLS} --background-until {LAST_YEAR - 5}"
JOBS = {
    "standards": Job(_STANDARDS),
    "standards --max-gsd": Job(f"{_STANDARDS} --max-gsd 6"),
    "standards --spread": Job(f"{_STANDARDS} --spread stormwater"),
    "standards --since": Job(f"{_STANDARDS} --since {_FIRST_JUDGED}", ignores_old_results=True),
    "standards --background": Job(f"{_STANDARDS} --background UP", "standard", True, True),
    "summary": Job("summary --threshold 'MCL (ug/L)'"),
    "summary --max-gsd": Job("summary --threshold 'MCL (ug/L)' --max-gsd 6"),
    "exposure": Job("exposure --oel 'MCL (ug/L)'"),
    "monitor --background": Job(f"monitor {_WELLS} --background UP", "limit", True, True),
    "monitor --background-until": Job(_OWN_PAST, "limit", ignores_old_results=True),
    "monitor --retests 2": Job(f"{_OWN_PAST} --retests 2", "limit", ignores_old_results=True),
    "trend": Job("trend --date Date", "largest", ignores_old_results=True),
    "trend --season": Job("trend --date Date --season month", "largest", ignores_old_results=True),
}
# Version 0.3.0 had no robust limit, so this job has no earlier passes to keep. It has a study of its own.
ROBUST_JOBS = {"summary --ucl robust": Job("summary --threshold 'MCL (ug/L)' --ucl robust --mean-only")}
# Screening passes no group with any result over its standard, so only the tests plant harm for it.
EVERY_JOB = JOBS | ROBUST_JOBS | {"site": Job("site --standards standards.csv")}


def _followed_by(record: pd.DataFrame, values: list[float], **cells: object) -> pd.DataFrame:
    dates = record["Date"].max() + _SPACING * np.arange(1, len(values) + 1)
    added = record.iloc[[-1] * len(values)].assign(Date=dates, value=values, nondetect=False).assign(**cells)
    return pd.concat([record, added])


def _falling(record: pd.DataFrame) -> pd.DataFrame:
    """The same results on the same dates, from the highest to the lowest."""
    ranked = record.sort_values("value", ascending=False, kind="stable")
    return ranked.assign(Date=np.sort(record["Date"].to_numpy()))


def _hot_spot(record: pd.DataFrame, level: float) -> pd.DataFrame:
    """One result in the middle is large enough to bring the mean halfway to the level, and at least 20 times it."""
    is_middle = np.arange(len(record)) == len(record) // 2
    size = max(20, len(record) / 2) * level
    return record.assign(value=record["value"].mask(is_middle, size), nondetect=record["nondetect"] & ~is_middle)


def _unit_in_the_name(record: pd.DataFrame, level: float) -> pd.DataFrame:
    """A step, in a record whose unit is mg/L and is stated only in the analyte's name."""
    harmed = _followed_by(record, [1.5 * level] * 3)
    return harmed.assign(value=harmed["value"] / 1000, Unit="", Analyte=harmed["Analyte"] + " (mg/L)")


class Harm(NamedTuple):
    plant: Callable[[pd.DataFrame, float], pd.DataFrame]
    prepare: Callable[[pd.DataFrame], pd.DataFrame] = lambda record: record
    is_old: bool = False  # A job that judges only the recent results, or their direction, may rightly pass it.
    needs_a_standard: bool = False  # With no standard to compare them with, the results' unit does not matter.


HARMS = {
    "step": Harm(lambda record, level: _followed_by(record, [1.5 * level] * 3)),
    "step and dip": Harm(lambda record, level: _followed_by(record, [1.5 * level] * 3 + [0.95 * level])),
    "rebound": Harm(lambda record, level: _followed_by(record, [1.3 * level, 1.7 * level, 2.1 * level]), _falling),
    "last result": Harm(lambda record, level: _followed_by(record, [3 * level])),
    "hot spot": Harm(_hot_spot, is_old=True),
    "unit changes": Harm(lambda record, level: _followed_by(record, [1.5 * level / 1000] * 3, Unit="mg/L")),
    "unit in the name": Harm(_unit_in_the_name, needs_a_standard=True),
    "raised limit": Harm(lambda record, level: _followed_by(record, [5 * level] * 3, nondetect=True)),
    "future date": Harm(lambda record, level: _followed_by(record, [3 * level], Date=pd.Timestamp("2106-06-01"))),
    "placeholder date": Harm(lambda record, level: _followed_by(record, [3 * level], Date=pd.Timestamp("1900-01-01"))),
}


def applies(harm: Harm, job: Job) -> bool:
    is_listed = job.level in ("MCL", "standard")
    return not (harm.is_old and job.ignores_old_results) and (is_listed or not harm.needs_a_standard)


def table_of(records: list[pd.DataFrame], job: Job, jobs: int = 1) -> pd.DataFrame:
    """Run the command on all the records at once, and return a row for each, in order."""
    rows = pd.concat(records, ignore_index=True)
    is_background = job.has_background_well & rows["Date"].between("1950-01-01", _FIRST_JUDGED, inclusive="left")
    cells = np.where(rows["nondetect"], "<", "") + rows["value"].map("{:.6g}".format).to_numpy(dtype=object)
    lab = rows[["Analyte", "Date", "Unit"]].assign(Well=np.where(is_background, "UP", "MW"), Result=cells)
    names = [record["Analyte"].iloc[0] for record in records]
    standards = pd.DataFrame({"Analyte": names, "Value": [record["MCL"].iloc[0] for record in records], "Unit": "ug/L"})
    command, *options = shlex.split(job.command)
    if "MCL (ug/L)" in options:
        lab["MCL (ug/L)"] = rows["MCL"]
    said = io.StringIO()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), contextlib.redirect_stderr(said):
        lab.to_csv("lab.csv", index=False)
        standards.to_csv("standards.csv", index=False)
        more = ["--by", "Analyte", "--n-sim", str(_DRAWS), "--jobs", str(jobs), "-o", "out.csv"]
        if main([command, "lab.csv", *options, *more]) == 0:
            table = pd.read_csv("out.csv").set_index("Analyte").loc[names]
            return record_columns(table, table.filter([*_VERDICTS, *_FIGURES]))
    # Where every record has two units the command stops, and so passes none. Any other error is a fault in the study.
    if rows.groupby("Analyte")["Unit"].nunique().min() < 2:
        raise RuntimeError(said.getvalue())
    return pd.DataFrame(index=names)


def _passes(table: pd.DataFrame) -> pd.DataFrame:
    return table.filter(_VERDICTS).isin(_PASSES).reset_index(drop=True)


def untouched_passes(records: list[pd.DataFrame], job: Job, jobs: int = 1) -> pd.DataFrame:
    """Return, for each record and each of the command's verdicts, whether it is a pass."""
    return _passes(table_of(records, job, jobs))


def levels_of(records: list[pd.DataFrame], job: Job, jobs: int = 1) -> np.ndarray:
    """Return each record's level. It is NaN where the command gives no limit, and so can give no pass."""
    if job.level == "MCL":
        return np.array([record["MCL"].iloc[0] for record in records])
    if job.level == "largest":
        return np.array([2 * record["value"].max() for record in records])
    return table_of(records, job, jobs)[job.level].to_numpy(dtype=float)


def false_passes(records: list[pd.DataFrame], levels: np.ndarray, job: Job, harm: Harm, jobs: int = 1) -> pd.Series:
    """Return, by name, whether each record still gets any pass once it is harmed. They have been through `prepare`."""
    harmed = [harm.plant(record, level) for record, level in zip(records, levels) if np.isfinite(level)]
    passes = _passes(table_of(harmed, job, jobs)).any(axis=1)
    return passes.set_axis([record["Analyte"].iloc[0] for record in harmed])
