"""The stormwater database: how many sparse groups get a usable limit, and limits on samples of long records."""

import warnings
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import lncens

from .cells import DRAWS, Cell
from .trial import record_figure, sample_count

STORMWATER, LANDFILL, AMBIENT_WELLS = "nsqd.zip", "landfill_wells.csv.gz", "ohio_wells.csv.gz"
RECORDS = "real_records.csv.gz"
SEDIMENT = "casco_sediment.csv.gz"
FILES = (STORMWATER, LANDFILL, AMBIENT_WELLS, RECORDS, SEDIMENT)
"""The real tables that the studies read. docs/validation.md says where they come from."""
BY = ["site", "parameter", "fraction"]

BOUND = 6
_FEWEST, _LONG, _USABLE = 8, 100, 10
_GROUPS, _SAMPLES = 500, 240


@cache
def stormwater(folder: str) -> pd.DataFrame:
    """Return the stormwater database as the package reads it. Callers share the table, and must not change it."""
    return lncens.read_results(Path(folder, STORMWATER), by=BY)


def default_ucl(results: pd.Series, max_gsd: float | None, seed: int) -> float:
    warnings.simplefilter("ignore", lncens.InferenceWarning)
    try:
        fit = lncens.CensoredLognormal(results, max_gsd=max_gsd).fit()
    except lncens.DataError:
        return np.nan
    return record_figure("upper limit", fit.conf_int_mean(side="upper", n_sim=DRAWS, rng=seed).upper)


def _usable(groups: list[pd.Series], seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    groups = [one for one in groups if len(one) >= _FEWEST and one.cens.is_censored.any()]
    chosen, rows = [groups[k] for k in rng.permutation(len(groups))[: sample_count(_GROUPS, trial=10)]], []
    largest = np.array([one.cens.high.replace(np.inf, np.nan).fillna(one.cens.low).max() for one in chosen])
    for name, bound in (("default", None), (f"max_gsd={BOUND}", BOUND)):
        times = (
            np.array(Parallel()(delayed(default_ucl)(one, bound, seed + k) for k, one in enumerate(chosen))) / largest
        )
        shares = {"no_limit": np.isnan(times).mean(), "usable": (times < _USABLE).mean(), "huge": (times > 1000).mean()}
        rows.append({"method": name, "groups": len(groups), "n_fitted": len(chosen)} | shares)
    return pd.DataFrame(rows)


def _one_sample(record: np.ndarray, n: int, share: float, seed: int) -> dict[str, float]:
    """Draw from a record, censor at its own quantile, and return each limit over the record's mean."""
    values, limit = np.random.default_rng(seed).choice(record, n), np.quantile(record, share)
    results = lncens.to_censored(np.maximum(values, limit), censored=values < limit)
    limits = {"default": default_ucl(results, None, seed), f"max_gsd={BOUND}": default_ucl(results, BOUND, seed)}
    if np.count_nonzero(values >= limit) >= 2:
        estimate = lncens.kaplan_meier(results)
        limits |= {f"Kaplan-Meier {m}": estimate.conf_int_mean(method=m.lower()).upper for m in ("t", "Chebyshev")}
    return {name: upper / record.mean() for name, upper in limits.items()}


def _sampled(records: list[np.ndarray], n: int, share: float, seed: int) -> pd.DataFrame:
    samples = sample_count(_SAMPLES, trial=2)
    tasks = (delayed(_one_sample)(records[k % len(records)], n, share, seed + k) for k in range(samples))
    ratios = record_figure("limits over the mean", pd.DataFrame(Parallel()(tasks)))
    figures = {"miss_rate": (ratios < 1).sum() / ratios.count(), "width": ratios.quantile(0.9, interpolation="nearest")}
    return pd.DataFrame(figures | {"n_fitted": ratios.count(), "groups": len(records)}).reset_index(names="method")


def real(folder: str) -> Iterator[Cell]:
    table = stormwater(folder).dropna(subset="result")
    groups = [one for _, one in table.groupby(BY)["result"]]
    yield "usable", partial(_usable, groups)
    # pH and temperature vary so little that any method would do, so only records with a GSD over 1.3 are used.
    whole = (one.cens.low.to_numpy() for one in groups if len(one) >= _LONG and not one.cens.is_censored.any())
    records = [record for record in whole if np.log(record).std() > np.log(1.3)]
    for n, share in [(10, 0.3), (10, 0.6), (20, 0.5), (20, 0.8), (50, 0.5)]:
        yield f"n={n}, {share:.0%} censored", partial(_sampled, records, n, share)
