"""Prediction limits' false alarms, a whole site's, and the sizes of the trend and group tests."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import ndtri

import lncens
from lncens.analyses.decisions.words import CONFIRMED
from lncens.analyses.groundwater.background import BackgroundCheck
from lncens.analyses.trend.line import slope
from lncens.data.dates import in_years
from lncens.inference.analysis import Analysis
from lncens.inference.prediction import RetestingPlan
from lncens.models.observations import log_rows
from lncens.simulate import Scenario

from .cells import DRAWS, Cell, cell, own_seed, repeat
from .false_alarms import PLANS, ratios
from .recorded import record_pvalues
from .trial import record_columns, record_figure, sample_count

_PLANS = [name for name in PLANS if not name.startswith("12")]


def _false_alarms(n: int, share: float, rng: int) -> pd.DataFrame:
    limits, sizes = np.full(n, ndtri(share)), {"auto": 8000, "plug-in": 2000}
    return pd.concat(ratios(limits, _PLANS, method, size, rng).assign(method=method) for method, size in sizes.items())


def prediction() -> Iterator[Cell]:
    for n, share in [(8, 0.25), (8, 0.5), (12, 0.5), (20, 0.5), (20, 0.8), (40, 0.9)]:
        yield cell(f"n={n}, {share:.0%} censored", _false_alarms, n, share)


def _site(n: int, shares: tuple[float, ...], n_rep: int, rng: int) -> pd.DataFrame:
    """Ten compliance wells, twice a year, with one retest. Given the limits, the chance of an alarm is known."""
    warnings.simplefilter("ignore", lncens.InferenceWarning)
    n_rep = sample_count(n_rep, trial=2)
    generator, rates = np.random.default_rng(rng), []
    wells = {"well": ["up"] * n + list("ABCDEFGHIJ"), "date": 2000 + np.minimum(np.arange(n + 10), n) / 4}
    for _ in range(n_rep):
        parts = [Scenario(n + 10, censored=share).sample(generator) for share in shares]
        data = pd.concat([pd.DataFrame(wells | {"analyte": k, "result": part}) for k, part in enumerate(parts)])
        table = lncens.monitor(
            data, well="well", background=["up"], date="date", by="analyte", n_sim=2000, rng=generator
        ).drop_duplicates("analyte")
        record_columns(table, ["limit"])
        # A result is seen to be over the limit only if it is detected too.
        limits = np.maximum(np.log(table["limit"].to_numpy()), ndtri(shares))
        rates.append(1 - np.prod(1 - RetestingPlan(20, 1, (1,)).alarm_probability(limits, 0 * limits)))
    return pd.DataFrame({"rate": [np.mean(rates)], "mcse": np.std(rates) / np.sqrt(n_rep), "n_fitted": n_rep})


def site() -> Iterator[Cell]:
    for n, shares in [(12, (0, 0.25, 0.5, 0.5)), (24, (0.2, 0.5, 0.6, 0.8))]:
        yield cell(f"{n} background results, censored {shares}", _site, n, shares, 400)


def sizes() -> Iterator[Cell]:
    def no_trend(sample: pd.Series) -> dict[str, float]:
        dates = np.datetime64("2010-01-01") + np.arange(len(sample)) * np.timedelta64(91, "D")
        analysis = Analysis(slope(log_rows(sample.array), in_years(dates)), "auto", DRAWS, own_seed(sample))
        record_pvalues("slope", analysis, 0.0)
        table = lncens.trend(pd.DataFrame({"result": sample, "date": dates}), date="date", method="wald")
        record_columns(table, ["pvalue", "kendall_pvalue"])
        rejected = analysis.pvalue_function.rejects(0.0, 1, 0.025) or analysis.pvalue_function.rejects(0.0, -1, 0.025)
        return {
            "ours": rejected,
            "large-sample": table["pvalue"][0] < 0.05,
            "Kendall": table["kendall_pvalue"][0] < 0.05,
        }

    def no_difference(sample: pd.Series, groups: int) -> dict[str, float]:
        data = pd.DataFrame({"result": sample, "well": np.arange(len(sample)) * groups // len(sample)})
        options = {"group": "well", "n_sim": 399, "rng": own_seed(sample)}
        methods = {"ours": "auto", "large-sample": "chi2"}
        tests = {name: lncens.compare_groups(data, method=one, **options) for name, one in methods.items()}
        return {name: record_figure(f"{name}, p-value", test.pvalue) <= 0.05 for name, test in tests.items()}

    for name, shares in [
        ("30% censored", [0.3] * 12),
        ("limit falling from 70% to 20%", [0.7] * 8 + [0.45] * 8 + [0.2] * 8),
    ]:
        yield cell(f"trend: n={len(shares)}, {name}", repeat, no_trend, Scenario(len(shares), censored=shares), 1000)
    for groups, shares in [(3, [0.3] * 12), (5, [0.6] * 25), (4, [0.2] * 12 + [0.7] * 12)]:
        name = (
            f"groups: {groups} of {len(shares) // groups}, censored {'/'.join(f'{c:.0%}' for c in sorted(set(shares)))}"
        )
        judge = partial(no_difference, groups=groups)
        yield cell(name, repeat, judge, Scenario(len(shares), censored=shares), 1000)


def _seasonal_sites(censored: float, sites: int, rng: int) -> pd.DataFrame:
    """Sites of one well and five analytes, with four years of quarterly background and a year to judge.

    The seasons' medians span a factor of four. An exceedance in the last quarter is retested in the next.
    """
    sites = sample_count(sites, trial=2)
    analytes, background, judged = 5, 16, 5
    dates = pd.date_range("2010-02-01", periods=background + judged, freq="3MS")
    index = pd.MultiIndex.from_product([range(analytes), dates], names=["analyte", "date"]).to_frame(index=False)
    levels = np.log([1, 2, 4, 2])[index["date"].dt.quarter - 1]

    def alarms(number: int) -> dict[str, float]:
        warnings.simplefilter("ignore", UserWarning)
        values = np.exp(levels + np.random.default_rng([rng, number]).normal(0, 0.4, len(index)))
        limit = np.quantile(values, censored) if censored else 0.0
        lab = index.assign(well="A", value=np.maximum(values, limit), nondetect=values < limit)
        design = {"well": "well", "date": "date", "by": "analyte", "background_until": 2013, "events": 4}
        tables = {
            name: lncens.monitor(lab, "value", censored="nondetect", season=season, n_sim=DRAWS, n_jobs=1, **design)
            for name, season in {"seasonal": "quarter", "one limit": None}.items()
        }
        for table in tables.values():
            record_columns(table, ["limit", "status"])
        warned = tables["one limit"]["background_check"].str.contains(BackgroundCheck.SEASONAL).mean()
        return {name: (table["status"] == CONFIRMED).any() for name, table in tables.items()} | {"warned": warned}

    table = pd.DataFrame(Parallel()(delayed(alarms)(number) for number in range(sites)), dtype=float)
    return pd.DataFrame({"rate": table.mean(), "mcse": table.sem(), "n_fitted": sites}).reset_index(names="quantity")


def seasons() -> Iterator[Cell]:
    for censored, sites in (0.0, 600), (0.15, 400):
        yield cell(f"{censored:.0%} censored", _seasonal_sites, censored, sites, labels={"censored": censored})
