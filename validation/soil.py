"""A soil background: its tolerance limit on real records, and the size of Gehan's test on real designs."""

import warnings
from collections.abc import Iterator
from functools import partial
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import ndtri

import lncens
from lncens.analyses.distribution_free import largest_detect, largest_known
from lncens.analyses.site.background import WIDEST_LIMIT, background_limit
from lncens.core.gehan import gehan_test

from .cells import DRAWS, Cell
from .designs import TABLES
from .real import SEDIMENT
from .trial import record_figure, sample_count
from .ucls import Design, Record, fields

_SOIL_FIELDS = ("soils", "smelters", "polluted")
_LIMIT_SAMPLES = 400  # of each field
_CAPS = {f"at most {times:g} times": times for times in (2, WIDEST_LIMIT, 10)} | {"no cap": np.inf}

_PAIRS = 80  # of each table
_NULL_SAMPLES = 400  # of each pair, which gives its size a standard error of 1.1%
_SIZES = range(3, 61)
_ALPHA = 0.05
_ERRORS = 3.0  # A pair's size is too high if it is this many standard errors over alpha.


def _one_limit(record: Record, design: Design, seed: list[int]) -> dict[str, float]:
    """Return each rule's limit, over the record's own 95th percentile."""
    values = record.rvs(design.n, np.random.default_rng(seed))
    limits = design.limits(record)
    results = lncens.to_censored(np.maximum(values, limits), censored=values < limits).array
    fitted = background_limit(results, DRAWS, seed[-1], widest=np.inf).limit.value
    found = {
        name: fitted if fitted <= times * largest_detect(results) else largest_known(results)
        for name, times in _CAPS.items()
    }
    return {name: limit / float(record.ppf(0.95)) for name, limit in found.items()}


def _limits(folder: str, design: Design, seed: int) -> pd.DataFrame:
    count = sample_count(_LIMIT_SAMPLES, trial=2)
    records = [own[k % len(own)] for own in map(fields(folder).get, _SOIL_FIELDS) if own for k in range(count)]
    ratios = pd.DataFrame(Parallel()(delayed(_one_limit)(one, design, [seed, k]) for k, one in enumerate(records)))
    figures = {
        "confidence": (record_figure("limits", ratios) >= 1).mean(),
        "width": ratios.quantile(0.9, interpolation="nearest"),
        "widest": ratios.quantile(0.99, interpolation="nearest"),
        "n_fitted": len(ratios),
    }
    return pd.DataFrame(figures).reset_index(names="method")


def soil_limits(folder: str) -> Iterator[Cell]:
    for n, share in (8, 0.0), (15, 0.0), (15, 0.5), (30, 0.0), (30, 0.5):
        yield f"n={n}, {share:.0%} censored", partial(_limits, folder, Design(n, (share,)))


class RealPair(NamedTuple):
    """Two places' detection limits for one analyte, and the lognormal that fits their results together."""

    site_limits: np.ndarray
    background_limits: np.ndarray
    mu: float
    sigma: float


def _table(folder: str, name: str) -> tuple[pd.DataFrame, list[str]]:
    """Return a table with the columns value, nondetect and limit, and its keys, of which the first is the place."""
    if name == "sediment":
        table = pd.read_csv(Path(folder, SEDIMENT))
        nondetect = table["Det_Flag"] == 0
        value = table["Result"].mask(nondetect, table["MDL"])
        return table.assign(value=value, nondetect=nondetect, limit=table["MDL"]), ["Region", "Parameter"]
    table, keys = TABLES[name][0](Path(folder))
    table = table[table["value"] > 0]
    # These tables give a limit only for a nondetect, so a detect takes that of the nearest nondetect in its record.
    limits = table["value"].where(table["nondetect"])
    records = [table[key] for key in keys]
    return table.assign(limit=limits.groupby(records).ffill().fillna(limits.groupby(records).bfill())), keys


def _pairs(folder: str, name: str, seed: int) -> list[RealPair]:
    """Choose pairs of places whose median limits for an analyte differ by over a tenth."""
    warnings.simplefilter("ignore", lncens.InferenceWarning)
    table, (place, *analyte) = _table(folder, name)
    rng = np.random.default_rng(seed)
    candidates = []
    for _, rows in table.dropna(subset="limit").groupby(analyte):
        places = [own for _, own in rows.groupby(place) if len(own) in _SIZES]
        places = [(places[k], np.log(places[k]["limit"].median())) for k in rng.permutation(len(places))[:6]]
        candidates += [(a, b) for (a, first), (b, second) in permutations(places, 2) if abs(first - second) > 0.1]
    pairs = []
    wanted = sample_count(_PAIRS, trial=2)
    for site, background in (candidates[k] for k in rng.permutation(len(candidates))):
        both = pd.concat([site, background])
        if both["value"][~both["nondetect"]].nunique() >= 3 and len(pairs) < wanted:
            fit = lncens.CensoredLognormal(both["value"], censored=both["nondetect"]).fit()
            pairs.append(RealPair(site["limit"].to_numpy(), background["limit"].to_numpy(), fit.mu, fit.sigma))
    return pairs


def _size(pair: RealPair, count: int, seed: list[int]) -> dict[str, float]:
    """Return how often each version of the test rejects, when both places have the same distribution."""
    rng = np.random.default_rng(seed)
    limits = np.concatenate([pair.site_limits, pair.background_limits])
    is_site = np.arange(len(limits)) < len(pair.site_limits)
    samples = rng.lognormal(pair.mu, pair.sigma, (count, len(limits)))
    tests = [gehan_test(np.where(x < limits, 0, x), np.maximum(x, limits), is_site, DRAWS, 0) for x in samples]
    z, pvalues = record_figure("tests", np.array(tests)).T
    return {"permutation": np.mean(pvalues <= _ALPHA), "normal approximation": np.mean(z >= -ndtri(_ALPHA))}


def _sizes(folder: str, name: str, seed: int) -> pd.DataFrame:
    count = sample_count(_NULL_SAMPLES, trial=3)
    pairs = _pairs(folder, name, seed)
    sizes = pd.DataFrame(Parallel()(delayed(_size)(pair, count, [seed, k]) for k, pair in enumerate(pairs)))
    too_high = sizes > _ALPHA + _ERRORS * np.sqrt(_ALPHA * (1 - _ALPHA) / count)
    figures = {"rate": sizes.mean(), "most": sizes.max(), "too_high": too_high.sum(), "pairs": len(pairs)}
    return pd.DataFrame(figures).reset_index(names="method")


def gehan(folder: str) -> Iterator[Cell]:
    for name in "sediment", *TABLES:
        yield name, partial(_sizes, folder, name)
