"""The headline study: five upper limits of the mean, on samples of real records and of synthetic populations."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import lncens
from lncens.inference.conventional import ConventionalLimits
from lncens.inference.robust_limit import RobustLimit

from .cells import Cell
from .models import POPULATIONS
from .real import BY, RECORDS, default_ucl, stormwater
from .trial import record_figure, sample_count, subset

ALL = "All"
METHODS = ("robust", "lognormal", "suggested", "Kaplan-Meier t", "Chebyshev")

SHAPES = {f"lognormal, GSD {gsd:g}": stats.lognorm(np.log(gsd)) for gsd in (1.5, 2.5, 4, 8)}
SHAPES |= {name: POPULATIONS[name] for name in ("gamma, shape 0.5", "gamma, shape 3", "Weibull, shape 1.5")}
SHAPES["hot spot"] = POPULATIONS["contaminated"]

_SAMPLES = 400  # of each field or shape in each design. A design's rate over the seven fields has an error of 0.4%.
_RESAMPLES = 2000  # ProUCL's default
_FAR = 10.0  # A limit that is far over the data is this many times their 99.9th percentile.
_FEWEST = 8  # results, in a stormwater group that counts towards the usable share
_USABLE = 10.0  # A usable limit is under this many times the largest result.


@dataclass(frozen=True)
class Record:
    """A long, uncensored record as a population, with the methods of a scipy distribution. Its mean is the truth."""

    values: np.ndarray

    def rvs(self, size: int, random_state: np.random.Generator) -> np.ndarray:
        return random_state.choice(self.values, size)

    def ppf(self, q: Any) -> np.ndarray:
        return np.quantile(self.values, q)

    def mean(self) -> float:
        return float(self.values.mean())


class Design(NamedTuple):
    """A sample size, and the detection limits that its rows take in turn, as shares of the population."""

    n: int
    shares: tuple[float, ...] = (0.0,)
    far: bool = False  # If so, every other row has a limit far over all the data.

    def limits(self, population: Any) -> np.ndarray:
        limits = [float(population.ppf(share)) if share else 0.0 for share in self.shares]
        return np.resize(limits + ([_FAR * float(population.ppf(0.999))] if self.far else []), self.n)


DESIGNS = {
    "3, none": Design(3),
    "5, none": Design(5),
    "10, none": Design(10),
    "10, 60%": Design(10, (0.6,)),
    "20, none": Design(20),
    "20, three limits": Design(20, (0.2, 0.5, 0.9)),
    "20, half far over": Design(20, far=True),
    "20, 80%": Design(20, (0.8,)),
    "50, 30%": Design(50, (0.3,)),
}

Judge = Callable[[np.ndarray, np.ndarray, int], dict[str, float]]
"""From a sample's values, which of them are censored, and a seed, to its figures. Limits are in the values' unit."""


@cache
def fields(folder: str) -> dict[str, list[Record]]:
    table = pd.read_csv(Path(folder, RECORDS))
    return {
        str(field): [Record(values.to_numpy()) for _, values in rows.groupby("record")["value"]]
        for field, rows in table.groupby("field")
    }


def _batch(judge: Judge, populations: list[Any], design: Design, count: int, seed: list[int]) -> pd.DataFrame:
    """Judge samples from each population in turn. They are scaled so that the true mean is 1."""
    warnings.simplefilter("ignore", lncens.InferenceWarning)
    rng = np.random.default_rng(seed)
    order = np.resize(rng.permutation(len(populations)), count)
    limits = {k: design.limits(populations[k]) for k in set(order)}
    rows = []
    for k in order:
        values = populations[k].rvs(design.n, random_state=rng)
        scaled = np.maximum(values, limits[k]) / populations[k].mean()
        rows.append(judge(scaled, values < limits[k], int(rng.integers(10**9))))
    return pd.DataFrame(rows, dtype=float)


def sampled(judge: Judge, sources: dict[str, list[Any]], seed: int, samples: int = _SAMPLES) -> pd.DataFrame:
    """Return the figures of every sample, indexed by its source and its design. Each source has the same weight."""
    count = sample_count(samples, trial=1)
    keys = [(source, design) for source in subset(list(sources), trial=2) for design in DESIGNS]
    parts = Parallel()(
        delayed(_batch)(judge, sources[source], DESIGNS[design], count, [seed, k])
        for k, (source, design) in enumerate(keys)
    )
    return record_figure("figures", pd.concat(parts, keys=keys, names=["source", "design", None]))


def _limits(values: np.ndarray, censored: np.ndarray, seed: int) -> dict[str, float]:
    results = lncens.to_censored(values, censored=censored)
    robust = RobustLimit.of(results.array, 0.05)
    found = dict.fromkeys(METHODS, np.nan) | {"robust": robust.upper, "lognormal": default_ucl(results, None, seed)}
    with suppress(lncens.DataError):
        conventional = ConventionalLimits.of(results.array, 0.05, _RESAMPLES, seed)
        found["Kaplan-Meier t"] = conventional.limit("t")[0]
        found["Chebyshev"] = conventional.limit("chebyshev")[0]
        for method in conventional.suggestion.methods[:1]:
            found["suggested"] = conventional.limit(method)[0]
    higher = np.fmax(robust.upper, found["lognormal"])
    return found | {
        "robust at 90%": lncens.robust_ucl(results, alpha=0.1).upper,
        "robust at 99%": lncens.robust_ucl(results, alpha=0.01).upper,
        "the higher of robust and lognormal": higher,
        "that, if the robust limit warns": higher if robust.warnings() else robust.upper,
        "that, but at most twice the robust limit": min(higher, 2 * robust.upper),
        "warned": bool(robust.warnings()),
    }


def performance(limits: pd.DataFrame) -> pd.DataFrame:
    """Return the miss rate and the widths of each column of limits. A sample with no limit does not count."""
    rate = (limits < 1).sum() / limits.count()
    figures = {
        "miss_rate": rate,
        "mcse": np.sqrt(rate * (1 - rate) / limits.count()),
        "median": limits.quantile(0.5, interpolation="nearest"),
        "width": limits.quantile(0.9, interpolation="nearest"),
        "has_limit": limits.notna().mean(),
        "n_fitted": limits.count(),
    }
    return pd.DataFrame(figures).reset_index(names="method")


def _rows(samples: pd.DataFrame, source: str, design: str) -> pd.DataFrame:
    rows = performance(samples.drop(columns="warned")).assign(source=source, design=design)
    is_robust = rows["method"] == "robust"
    rows.loc[is_robust, "warned"] = samples["warned"].mean()
    rows.loc[is_robust, "misses_warned"] = samples["warned"][samples["robust"] < 1].mean()
    # Each design has only the five methods, which keeps the file short.
    return rows if design == ALL else rows[rows["method"].isin(METHODS)]


def _compared(sources: dict[str, list[Any]], seed: int) -> pd.DataFrame:
    """Return the figures over all the samples, for each design, and for each source if there are several."""
    samples = sampled(_limits, sources, seed)
    parts = [_rows(samples, ALL, ALL)]
    parts += [_rows(own, ALL, str(design)) for design, own in samples.groupby("design", sort=False)]
    if len(sources) > 1:
        parts += [_rows(own, str(source), ALL) for source, own in samples.groupby("source", sort=False)]
    return pd.concat(parts, ignore_index=True)


def _usable(folder: str, seed: int) -> pd.DataFrame:
    """Return the share of the sparse stormwater groups that the study `real` uses, which get a usable robust UCL."""
    groups = (results.array for _, results in stormwater(folder).dropna(subset="result").groupby(BY)["result"])
    times = []
    for results in subset([one for one in groups if len(one) >= _FEWEST and one.is_censored.any()], trial=10):
        try:
            times.append(RobustLimit.of(results, 0.05).upper / results.high.max())
        except lncens.DataError:
            times.append(np.nan)
    usable = np.mean(record_figure("limits", np.array(times)) < _USABLE)
    return pd.DataFrame({"method": ["robust"], "usable": usable, "n_fitted": len(times)})


def ucls(folder: str) -> Iterator[Cell]:
    yield "real", partial(_compared, fields(folder))
    for name, population in SHAPES.items():
        yield f"synthetic: {name}", partial(_compared, {name: [population]})
    yield "usable", partial(_usable, folder)
