"""False passes on real wells with harm planted in them, and the passes that untouched wells keep.

`python -m validation.false_passes FOLDER`, under version 0.3.0, prints the file of that version's passes.
"""

import sys
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from . import harms
from .cells import Cell
from .real import AMBIENT_WELLS, LANDFILL
from .trial import is_trial, record_figure, sample_count

EARLIER_PASSES = Path(__file__).parent / "passes_0.3.0.csv"

_FEWEST = 8  # samplings
_UNTOUCHED = 1000  # records
_TRIAL_UNTOUCHED = 25  # A changed check moves few verdicts, so a trial run needs many records.
_HARMED = 200
_ALL_CORES = -1
_IN_UG_PER_L = {"ug/L": 1, "mg/L": 1000}

# In ug/L: the maximum contaminant levels and action levels of 40 CFR 141, and the secondary levels of 40 CFR 143.3.
_STANDARDS = {"Antimony": 6, "Arsenic": 10, "Barium": 2000, "Beryllium": 4, "Cadmium": 5, "Chromium": 100}
_STANDARDS |= {"Copper": 1300, "Fluoride": 4000, "Lead": 15, "Mercury": 2, "Selenium": 50, "Thallium": 2, "Uranium": 30}
_STANDARDS |= {"Nitrate nitrogen": 10_000, "Nitrate+Nitrite as N": 10_000, "Aluminum": 200, "Chloride": 250_000}
_STANDARDS |= {"Iron": 300, "Manganese": 50, "Silver": 100, "Sulfate": 250_000, "Zinc": 5000}
_STANDARDS |= {"Total Dissolved Solids": 500_000}


def _wells(folder: Path) -> pd.DataFrame:
    landfill = pd.read_csv(folder / LANDFILL)
    landfill = pd.DataFrame(
        {
            "well": landfill["location_id"],
            "name": landfill["param_name"],
            "Date": pd.to_datetime(landfill["sample_date"]),
            "value": landfill["analysis_result"] * landfill["default_unit"].map(_IN_UG_PER_L),
            "nondetect": landfill["lt_measure"] == "<",
        }
    )
    ohio = pd.read_csv(folder / AMBIENT_WELLS)
    detects = ohio["result_value"] * ohio["result_unit"].map(_IN_UG_PER_L)
    ohio = pd.DataFrame(
        {
            "well": ohio["well_id"].astype(str),
            "name": ohio["parameter"],
            "Date": pd.to_datetime(ohio["collection_timestamp"]).dt.normalize(),
            "value": detects.fillna(ohio["detect_limit_value"] * ohio["detect_limit_unit"].map(_IN_UG_PER_L)),
            "nondetect": ohio["result_value"].isna(),
        }
    )
    rows = pd.concat([landfill, ohio])
    rows["MCL"] = rows["name"].str.partition(",")[0].map(_STANDARDS)
    return rows[(rows["value"] > 0) & rows["MCL"].notna() & rows["Date"].notna()]


@cache
def records(folder: str) -> list[pd.DataFrame]:
    """Draw records that have a standard and eight samplings. Each is moved by whole years, to end with the others."""
    long = [rows for _, rows in _wells(Path(folder)).groupby(["well", "name"]) if rows["Date"].nunique() >= _FEWEST]
    chosen = []
    for number, k in enumerate(np.random.default_rng(0).permutation(len(long))[:_UNTOUCHED]):
        rows = long[k].sort_values("Date", kind="stable")
        dates = rows["Date"] + pd.DateOffset(years=harms.LAST_YEAR - rows["Date"].max().year)
        chosen.append(rows[["value", "nondetect", "MCL"]].assign(Date=dates, Analyte=f"Record {number}", Unit="ug/L"))
    return chosen


def _passing(folder: str, job: harms.Job) -> dict[str, set[int]]:
    """The numbers of the untouched records that pass, for each of a command's verdicts."""
    chosen = records(folder)[: sample_count(_UNTOUCHED, trial=_TRIAL_UNTOUCHED)]
    passes = harms.untouched_passes(chosen, job, _ALL_CORES)
    return {verdict: set(np.flatnonzero(column).tolist()) for verdict, column in passes.items()}


def _kept(folder: str, name: str, seed: int) -> pd.DataFrame:
    earlier = pd.read_csv(EARLIER_PASSES, index_col=["job", "verdict"])["records"].fillna("")
    rows = []
    for verdict, now in _passing(folder, harms.JOBS[name]).items():
        before = set(map(int, earlier[name, verdict].split()))
        rows.append({"verdict": verdict, "passes": len(now), "earlier": len(before), "kept": len(before & now)})
    return pd.DataFrame(rows).assign(job=name, records=len(records(folder)))


def kept_passes(folder: str) -> Iterator[Cell]:
    for name in harms.JOBS:
        yield name, partial(_kept, folder, name)


def _harmed(folder: str, name: str, seed: int) -> pd.DataFrame:
    job = harms.EVERY_JOB[name]
    prepared = {}
    rows = []
    titles = [title for title, harm in harms.HARMS.items() if harms.applies(harm, job)]
    if is_trial():
        # Each job takes every third harm from a different start, so that between them the jobs plant every harm.
        record_figure("harms", titles)
        titles = titles[list(harms.EVERY_JOB).index(name) % 3 :: 3]
    for title in titles:
        harm = harms.HARMS[title]
        if harm.prepare not in prepared:
            own = list(map(harm.prepare, records(folder)[: sample_count(_HARMED, trial=2)]))
            prepared[harm.prepare] = own, harms.levels_of(own, job, _ALL_CORES)
        passes = harms.false_passes(*prepared[harm.prepare], job, harm, _ALL_CORES)
        rows.append({"job": name, "harm": title, "records": len(passes), "passes": passes.sum()})
    return pd.DataFrame(rows)


def false_passes(folder: str) -> Iterator[Cell]:
    for name in harms.JOBS:
        yield name, partial(_harmed, folder, name)


def _by_either_limit(folder: str, seed: int) -> pd.DataFrame:
    """Count the untouched records whose mean passes by the robust limit, by the lognormal one, and by both."""
    (job,) = harms.ROBUST_JOBS.values()
    robust = _passing(folder, job)["mean_verdict"]
    lognormal = _passing(folder, harms.JOBS["summary"])["mean_verdict"]
    counts = {"robust": len(robust), "lognormal": len(lognormal), "both": len(robust & lognormal)}
    return pd.DataFrame([counts | {"records": len(records(folder))}])


def robust_passes(folder: str) -> Iterator[Cell]:
    for name in harms.ROBUST_JOBS:
        yield name, partial(_harmed, folder, name)
    yield "untouched", partial(_by_either_limit, folder)


if __name__ == "__main__":
    print("job,verdict,records")
    for name, job in harms.JOBS.items():
        for verdict, numbers in _passing(sys.argv[1], job).items():
            print(f"{name},{verdict},{' '.join(map(str, sorted(numbers)))}", flush=True)
