"""Limits that borrow a spread: on synthetic samples, and with --folder on the records of real tables."""

import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import ndtr, ndtri

import lncens
from lncens._codes import Code
from lncens._notes import with_code
from lncens.analyses.pipeline.account import Group
from lncens.analyses.pipeline.columns import Columns
from lncens.analyses.pipeline.findings import Finding
from lncens.analyses.pipeline.run import run
from lncens.analyses.pipeline.spec import Spec, each_group
from lncens.core.target import MEAN, LogEstimand
from lncens.data.results_table import ResultsTable
from lncens.inference import quantity
from lncens.inference.analysis import Analysis
from lncens.inference.prediction_methods import checked_plan, predict
from lncens.inference.problems.borrowed import BorrowedSample
from lncens.simulate import Scenario

from .cells import DRAWS, Cell
from .designs import TABLES
from .real import BY, stormwater
from .recorded import record_pvalues
from .trial import is_trial, record_figure, sample_count, subset

SPREAD = lncens.Spread(2.2, 0.55)
_SAMPLES, _BATCH = 6000, 250  # A rate of 5% then has a standard error of 0.3.
_TARGETS = {"mean": MEAN, "95th percentile": LogEstimand.percentile(0.95)}
_PLANS = {"next result": (0.05, 1, 0), "ten with a retest": (0.01, 10, 1)}  # alpha, comparisons and retests

Judge = Callable[[np.random.Generator], dict[str, float]]


def _rates(judge: Judge, samples: int, seed: int) -> pd.DataFrame:
    """Average each of a function's figures. One that is NaN does not apply to that sample."""
    samples = sample_count(samples, trial=3)
    size = min(samples, _BATCH)

    def batch(number: int) -> list[dict[str, float]]:
        warnings.simplefilter("ignore", lncens.InferenceWarning)
        rng = np.random.default_rng([seed, number])
        return [judge(rng) for _ in range(size)]

    table = pd.DataFrame(sum(Parallel()(delayed(batch)(k) for k in range(samples // size)), []), dtype=float)
    return pd.DataFrame({"rate": table.mean(), "mcse": table.sem(), "n": table.count()}).reset_index(names="figure")


def _sigma(rng: np.random.Generator, gsd: float | None = None) -> float:
    return float(np.log(gsd) if gsd else np.log(SPREAD.gsd) * rng.lognormal(0, SPREAD.variation))


def _misses(scenario: Scenario, target: LogEstimand, rng: np.random.Generator) -> dict[str, float]:
    problem = BorrowedSample(*scenario._rows(rng), None, SPREAD)
    analysis = Analysis(quantity.level("", problem, target), "auto", DRAWS, int(rng.integers(10**9)))
    truth = float(target.of(scenario.mu, scenario.sigma))
    record_pvalues("level", analysis, truth)
    upper, lower = (analysis.pvalue_function.rejects(truth, direction, 0.05) for direction in (1, -1))
    warned = bool(with_code(problem.warnings(), Code.WIDER_SPREAD))
    return {"upper": upper, "lower": lower, "warned": warned, "misses warned": warned if upper else np.nan}


def _at_level(n: int, name: str, limits: tuple[float, ...], side: str, rng: np.random.Generator) -> dict[str, float]:
    """The true value is 1 whatever sigma is, and the lab's limits are fixed."""
    sigma, target = _sigma(rng), _TARGETS[name]
    return _misses(Scenario(n, sigma, -float(target.of(0, sigma)), limits=limits, censoring=side), target, rng)


def _at_share(n: int, share: float, gsd: float | None, rng: np.random.Generator) -> dict[str, float]:
    return _misses(Scenario(n, _sigma(rng, gsd), censored=share), MEAN, rng)


def _false_alarms(n: int, share: float, rng: np.random.Generator) -> dict[str, float]:
    """Each limit's exact chance of an alarm, over its nominal one. The limit censors `share` at the median sigma."""
    sigma, limit = _sigma(rng), SPREAD.gsd ** ndtri(share) if share else ()
    problem, found = BorrowedSample(*Scenario(n, sigma, limits=limit)._rows(rng), None, SPREAD), {}
    for name, (alpha, future, retests) in _PLANS.items():
        plan = checked_plan("upper", future, retests)
        upper = record_figure(name, predict(problem, plan, alpha, "auto", DRAWS, 0).interval.upper)
        found[name] = float(plan.alarm_from_exceedance(ndtr(-np.log(upper) / sigma))) / alpha
    return found


def spread() -> Iterator[Cell]:
    for name, n, limits, side in [
        *(("mean", n, (limit,), "left") for n, limit in [(3, 0.8), (6, 0.5), (10, 0.2), (10, 0.9), (30, 0.9)]),
        ("mean", 100, (0.9,), "left"),
        ("mean", 12, (0.2, 0.5, 0.9), "left"),
        ("mean", 10, (1.5,), "right"),
        ("mean", 5, (), "left"),
        ("mean", 10, (3.0,), "left"),
        *(("95th percentile", n, limits, "left") for n, limits in [(6, (0.2,)), (12, (0.1, 0.4)), (30, (0.5,))]),
    ]:
        where = f"{side} limits {', '.join(f'{limit:g}' for limit in limits)}" if limits else "no limit"
        yield f"level: {name}, n={n}, {where}", partial(_rates, partial(_at_level, n, name, limits, side), _SAMPLES)
    for n, share in (10, 0.6), (30, 0.5):
        for gsd in (1.5, 2.2, 4, 8, 20, None):
            name = f"share: n={n}, {share:.0%} censored: {gsd or 'drawn'}"
            yield name, partial(_rates, partial(_at_share, n, share, gsd), 2000 if gsd else _SAMPLES)
    for n, share in (4, 0.5), (8, 0.0), (8, 0.5), (8, 0.8), (8, 0.95), (20, 0.8):
        yield f"prediction: n={n}, {share:.0%} censored", partial(_rates, partial(_false_alarms, n, share), _SAMPLES)


# Real tables

_LONG, _LEAST_GSD = 40, 1.3  # pH and temperature vary so little that any method would do.
_REAL_SAMPLES, _USABLE, _FEWEST = 2000, 10, 8
_HEADLINES = ("stormwater", 10, 0.6), ("stormwater", 50, 0.5)  # The others get half the samples.
_TRIAL_PLACES = 10  # Splitting a whole table into its groups would take most of a trial run's time.
_TAIL = 0.7  # The share of a sample that is censored on purpose, so that its upper tail alone is fitted.


def _groups(folder: str, name: str) -> list[Group]:
    """A table's groups, each with the spread that it would borrow from the others."""
    return _groups_at_places(folder, name, _TRIAL_PLACES if is_trial() else None)


@cache
def _groups_at_places(folder: str, name: str, places: int | None) -> list[Group]:
    """Return the groups of the sites or wells that have the most results, or of them all if `places` is None."""
    warnings.simplefilter("ignore", lncens.DataWarning)
    if name == "stormwater":  # Some of its bacteria are ">", which the reader keeps.
        by = BY
        frame = stormwater(folder)[[*by, "result"]]
    else:
        table, by = TABLES[name][0](Path(folder))
        table = table[table["value"] > 0]
        frame = table[by].assign(result=lncens.to_censored(table["value"], censored=table["nondetect"]))
    if places is not None:
        sizes = frame.groupby(by[0]).size().sort_values(kind="stable")
        frame = frame[frame[by[0]].isin(sizes.index[-places:])]
    spec = Spec(Columns(by=by), each_group(lambda group: Finding(group=group)), spread="table")
    return run(ResultsTable.of(frame), spec).groups


def _ucl(results: object, seed: int, **assumed: object) -> float:
    try:
        fit = lncens.CensoredLognormal(results, **assumed).fit()
    except lncens.DataError:
        return np.nan
    return record_figure("upper limit", fit.conf_int_mean(side="upper", n_sim=DRAWS, rng=seed).upper)


def _censored(values: np.ndarray, limit: float) -> pd.Series:
    return lncens.to_censored(np.maximum(values, limit), censored=values < limit)


def _one_sample(record: np.ndarray, own: lncens.Spread, n: int, share: float, seed: int) -> dict[str, float]:
    """Draw from a record, censor at its own quantile, and return each limit over the record's mean."""
    warnings.simplefilter("ignore", lncens.InferenceWarning)
    values, limit = np.random.default_rng(seed).choice(record, n), np.quantile(record, share)
    results = _censored(values, limit)
    assumed = {"default": {}, "max_gsd=6": {"max_gsd": 6}, "table": {"spread": own}, "preset": {"spread": "stormwater"}}
    limits = {name: _ucl(results, seed, **options) for name, options in assumed.items()}
    if n >= 50:
        estimate, table = lncens.kaplan_meier(results), limits["table"]
        t, chebyshev = (estimate.conf_int_mean(method=method).upper for method in ("t", "chebyshev"))
        tail = _ucl(_censored(values, max(limit, np.quantile(values, _TAIL))), seed, spread=own)
        test = lncens.CensoredLognormal(results).fit().test_lognormality(DRAWS, seed)
        fits = record_figure("p-value", test.pvalue) > 0.05
        record_figure("Kaplan-Meier limits", [t, chebyshev])
        limits |= {
            "table, unless the fit test rejects at 5%": table if fits else np.nan,
            "table, or Kaplan-Meier t if higher": max(table, t),
            "table, or Kaplan-Meier Chebyshev if higher": max(table, chebyshev),
            "table, fitted to the top 30%": tail,
            "table, or that fit if higher": max(table, tail),
        }
    return {name: upper / record.mean() for name, upper in limits.items()}


def _sampled(folder: str, name: str, n: int, share: float, seed: int) -> pd.DataFrame:
    whole = (one for one in _groups(folder, name) if len(one.results) >= _LONG and not one.results.is_censored.any())
    records = [(one.results.low, one.spread) for one in whole if np.log(one.results.low).std() > np.log(_LEAST_GSD)]
    samples = _REAL_SAMPLES if (name, n, share) in _HEADLINES else _REAL_SAMPLES // 2
    samples = sample_count(samples, trial=2)
    tasks = (delayed(_one_sample)(*records[k % len(records)], n, share, seed + k) for k in range(samples))
    ratios = pd.DataFrame(Parallel()(tasks))
    figures = {"miss_rate": (ratios < 1).sum() / ratios.count(), "width": ratios.quantile(0.9, interpolation="nearest")}
    return pd.DataFrame(figures | {"n": ratios.count(), "groups": len(records)}).reset_index(names="method")


def _times_largest(group: Group, seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore", lncens.InferenceWarning)
    results = group.results
    largest = np.where(np.isinf(results.high), results.low, results.high).max()
    spreads = {"table": group.spread, "preset": "stormwater"}
    return {name: _ucl(results, seed, spread=one) / largest for name, one in spreads.items()}


def _usable(folder: str, seed: int) -> pd.DataFrame:
    groups = [group for group in _groups(folder, "stormwater") if (group.results.low == 0).any()]
    groups = subset(groups, trial=10)
    times = pd.DataFrame(Parallel()(delayed(_times_largest)(group, seed + k) for k, group in enumerate(groups)))
    sizes = np.array([len(group.results) for group in groups])
    is_long, has_over = sizes >= _FEWEST, np.array([np.isinf(group.results.high).any() for group in groups])
    chosen = {"All": sizes > 0, "With 8 results or more": is_long, 'Of those, with no ">"': is_long & ~has_over}
    parts = [
        pd.DataFrame({"usable": (times[rows] < _USABLE).mean(), "which": name, "n": rows.sum()})
        for name, rows in chosen.items()
    ]
    return pd.concat(parts).reset_index(names="method")


def borrowing(folder: str) -> Iterator[Cell]:
    yield "usable", partial(_usable, folder)
    for n, share in [(10, 0.6), (50, 0.5), (10, 0.3), (20, 0.8)]:
        yield f"stormwater: n={n}, {share:.0%} censored", partial(_sampled, folder, "stormwater", n, share)
    for n, share in [(10, 0.6), (50, 0.5)]:
        yield f"ambient wells: n={n}, {share:.0%} censored", partial(_sampled, folder, "ambient wells", n, share)
    # Kaplan-Meier puts nondetects at their limit, which helps it only where there are many.
    yield "stormwater: n=50, 10% censored", partial(_sampled, folder, "stormwater", 50, 0.1)
