"""Real wells, each judged against its own past: how often a year raises an alarm, and whether drift is warned of."""

import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import lncens
from lncens.analyses.decisions.words import CONFIRMED
from lncens.analyses.groundwater.background import BackgroundCheck

from .cells import Cell, cell
from .real import AMBIENT_WELLS
from .trial import is_trial, record_columns, sample_count, subset

_FIRST_BACKGROUND = 12  # samplings
_JUDGED = 3  # a year's two events, and the retest of the second
_TRIAL_ANALYTES = 12


@cache
def _wells(folder: str) -> pd.DataFrame:
    warnings.simplefilter("ignore", lncens.DataWarning)
    lab = lncens.read_results(Path(folder) / AMBIENT_WELLS, by="parameter", blanks="censor")
    lab["day"] = pd.to_datetime(lab["collection_timestamp"]).dt.normalize()
    return lab[["well_id", "day", "parameter", "result"]]


def _numbered(well: pd.DataFrame, generator: np.random.Generator | None) -> pd.DataFrame:
    """Number a well's samplings. Shuffling moves each one whole, so analytes that move together still do."""
    order, days = pd.factorize(well["day"], sort=True)
    return well.assign(number=order if generator is None else generator.permutation(len(days))[order])


def _year(site: pd.DataFrame, n: int) -> dict[str, float]:
    """Judge the samplings that follow the first n, as if they were half a year apart."""
    warnings.simplefilter("ignore", UserWarning)
    lab = site[site["number"] < n + _JUDGED]
    lab = lab.assign(date=1970.25 + lab["number"] / 2).drop(columns=["day", "number"])
    table = lncens.monitor(lab, well="well_id", date="date", by="parameter", background_until=1970.01 + n / 2)
    record_columns(table, ["limit", "status"])
    alarms = table[table["status"] == CONFIRMED]
    drifts = alarms["background_check"].str.contains(BackgroundCheck.DRIFTS)
    return {
        "well": site["well_id"].iloc[0],
        "alarm": len(alarms) > 0,
        "fitted_alarm": alarms["k"].notna().any(),
        "alarms": len(alarms),
        "warned": drifts.sum(),
        "stated": table.attrs["site_false_alarm"],
    }


def _alarms(folder: str, wells_a_site: int, shuffles: int, rng: int) -> pd.DataFrame:
    lab = _wells(folder)
    if is_trial():
        lab = lab[lab["parameter"].isin(subset(sorted(lab["parameter"].unique()), trial=_TRIAL_ANALYTES))]
    generator = np.random.default_rng(rng)
    wells = [well for _, well in lab.groupby("well_id")]
    years = []
    starts = range(0, len(wells), wells_a_site)[: sample_count(len(wells), trial=10)]
    for _ in range(max(shuffles, 1)):
        for start in starts:
            site = pd.concat(_numbered(well, generator if shuffles else None) for well in wells[start:][:wells_a_site])
            fewest = site.groupby("well_id")["number"].nunique().min()
            years += [(site, n) for n in range(_FIRST_BACKGROUND, fewest - _JUDGED + 1, _JUDGED)]
    table = pd.DataFrame(Parallel()(delayed(_year)(*year) for year in subset(years, trial=1)))
    # One site's years share most of their background, so the error is worked out from whole sites.
    excess = (table["alarm"] - table["alarm"].mean()).groupby(table["well"]).sum()
    figures = {
        "years": len(table),
        "rate": table["alarm"].mean(),
        "mcse": np.linalg.norm(excess) / len(table),
        "rate_of_fitted": table["fitted_alarm"].mean(),
        "stated": table["stated"].mean(),
        "alarms": table["alarms"].sum(),
        "warned": table["warned"].sum() / table["alarms"].sum(),
    }
    return pd.DataFrame([figures])


def intrawell(folder: str) -> Iterator[Cell]:
    for size, shuffles in (1, 2), (1, 0), (5, 2), (5, 0):
        order = "shuffled" if shuffles else "in time order"
        labels = {"wells": size, "order": order}
        yield cell(f"{size} to a site, {order}", _alarms, folder, size, shuffles, labels=labels)
