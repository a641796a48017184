"""Prediction limits' false alarms, a whole site's, and the sizes of the trend and group tests."""

import warnings
from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import ndtri

import lncens
from lncens.analyses.trend import slope
from lncens.core.newton import LOOSE
from lncens.core.streams import chunks
from lncens.inference.analysis import Analysis
from lncens.inference.prediction import Plan
from lncens.models.observations import log_rows
from lncens.simulate import Scenario

from .cells import DRAWS, Cell, cell, own_seed, repeat

PLANS = {"next result, 5%": (0.05, 1, 0), "10 with a retest, 1%": (0.01, 10, 1), "1 with a retest, 0.01%": (1e-4, 1, 1)}


def _false_alarms(n: int, share: float, rng: int) -> pd.DataFrame:
    """With one limit, K is a function of the limit's estimated normal score alone. So it is tabulated by running
    `prediction_limit` on 40 samples, and the chance of an alarm is averaged over a million fits with two detects.
    """
    warnings.simplefilter("ignore", lncens.InferenceWarning)
    scenario, generator, edge = Scenario(n, censored=share), np.random.default_rng(rng), ndtri(share)
    samples = (scenario.sample(generator) for _ in range(600))
    fits = [lncens.CensoredLognormal(one).fit() for one in samples if 0 < one.cens.is_censored.sum() <= n - 2]
    fits.sort(key=lambda fit: (edge - fit.mu) / fit.sigma)
    scores = np.array([(edge - fit.mu) / fit.sigma for fit in fits])
    fits = [fits[k] for k in np.unique(np.searchsorted(scores, np.linspace(scores[0], scores[-1], 40)))]
    scores, complete = (
        [(edge - fit.mu) / fit.sigma for fit in fits],
        lncens.CensoredLognormal(np.arange(1.0, n + 1)).fit(),
    )
    problem = fits[0]._problem
    truth = np.array([[-problem.data.centre], [1.0]])
    drawn = [problem.sampler.draw(truth, chunk)[0] for chunk in chunks((rng, 9), 1_000_000, problem.sampler.width)]
    delta, h = np.concatenate([batch.fit(LOOSE).point for batch in drawn], axis=1)
    mu, whole, rows = problem.data.centre + delta / h, np.concatenate([batch.exact == n for batch in drawn]), []
    for (name, (alpha, future, retests)), method in product(PLANS.items(), ("auto", "plug-in")):
        options = {"future": future, "retests": retests}
        limits = [fit.prediction_limit(alpha, method=method, rng=rng + i, **options) for i, fit in enumerate(fits)]
        ks = [(np.log(limit.upper) - fit.mu) / fit.sigma for limit, fit in zip(limits, fits)]
        exact = (np.log(complete.prediction_limit(alpha, **options).upper) - complete.mu) / complete.sigma
        k = np.where(whole, exact, np.interp((edge - mu) * h, scores, ks))
        failures = Plan(future, retests, (1,)).failure(mu, k / h) / alpha
        rows.append({"plan": name, "method": method, "ratio": failures.mean(), "mcse": failures.std() / 1000})
    return pd.DataFrame(rows)


def prediction() -> Iterator[Cell]:
    for n, share in [(8, 0.25), (8, 0.5), (12, 0.5), (20, 0.5), (20, 0.8), (40, 0.9)]:
        yield cell(f"n={n}, {share:.0%} censored", _false_alarms, n, share)


def _site(n: int, shares: tuple[float, ...], n_rep: int, rng: int) -> pd.DataFrame:
    """Ten compliance wells, twice a year, with one retest. Given the limits, the chance of an alarm is known."""
    warnings.simplefilter("ignore", lncens.InferenceWarning)
    generator, rates = np.random.default_rng(rng), []
    wells = {"well": ["up"] * n + list("ABCDEFGHIJ"), "date": 2000 + np.arange(n + 10) / 4}
    for _ in range(n_rep):
        parts = [Scenario(n + 10, censored=share).sample(generator) for share in shares]
        data = pd.concat([pd.DataFrame(wells | {"analyte": k, "result": part}) for k, part in enumerate(parts)])
        table = lncens.monitor(
            data, well="well", background=["up"], date="date", by="analyte", n_sim=2000, rng=generator
        ).drop_duplicates("analyte")
        # A result is seen to be over the limit only if it is detected too.
        limits = np.maximum(np.log(table["limit"].to_numpy()), ndtri(shares))
        rates.append(1 - np.prod(1 - Plan(20, 1, (1,)).failure(limits, 0 * limits)))
    return pd.DataFrame({"rate": [np.mean(rates)], "mcse": np.std(rates) / np.sqrt(n_rep), "n_fitted": n_rep})


def site() -> Iterator[Cell]:
    for n, shares in [(12, (0, 0.25, 0.5, 0.5)), (24, (0.2, 0.5, 0.6, 0.8))]:
        yield cell(f"{n} background results, censored {shares}", _site, n, shares, 400)


def sizes() -> Iterator[Cell]:
    def no_trend(sample: pd.Series) -> dict[str, float]:
        dates = np.datetime64("2010-01-01") + np.arange(len(sample)) * np.timedelta64(91, "D")
        curve = Analysis(slope(log_rows(sample.array), dates), "auto", DRAWS, own_seed(sample)).curve
        table = lncens.trend(pd.DataFrame({"result": sample, "date": dates}), date="date", method="wald")
        rejected = curve.rejects(0.0, 1, 0.025) or curve.rejects(0.0, -1, 0.025)
        return {
            "ours": rejected,
            "large-sample": table["pvalue"][0] < 0.05,
            "Kendall": table["kendall_pvalue"][0] < 0.05,
        }

    def no_difference(sample: pd.Series, groups: int) -> dict[str, float]:
        data = pd.DataFrame({"result": sample, "well": np.arange(len(sample)) * groups // len(sample)})
        options = {"group": "well", "n_sim": 399, "rng": own_seed(sample)}
        methods = {"ours": "auto", "large-sample": "chi2"}
        return {
            name: lncens.compare_groups(data, method=one, **options).pvalue <= 0.05 for name, one in methods.items()
        }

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
