"""Seeded calls that reach every method, model and analysis through the public API. All the data are synthetic.

To record their figures after a change that is meant to move them, run `python -m seeded.cases` from `tests`.
"""

import json
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from releases.keeping import plain

import lncens
from lncens import CensoredBoxCox, CensoredLognormal, CensoredLognormalMixed

FIGURES = Path(__file__).with_name("figures.json")
DOCS = Path(__file__).parents[2] / "docs"
DRAWS = {"n_sim": 600, "rng": 3}
METHODS = ["auto", "exact", "slrt-pb2", "slrt-pb1", "gv", "gv-order", "mslrt", "slrt", "wald", "taylor"]
WELLS = {"well": "Well", "date": "Date", "by": "Analyte"}

SAMPLES = {
    "complete": [1.3, 0.6, 2.9, 4.1, 0.9, 1.7, 7.5, 2.2],
    "one limit": ["<1", "<1", "<1", "<1", 1.3, 1.1, 2.4, 2.9, 5.2, 6.1, 1.8, 3.3],
    "three limits": ["<0.5", "<0.5", "<1", "<1", "<2", 0.7, 1.3, 2.4, 2.9, 5.2, 0.6, 9.3, 1.6],
    "two detects": ["<1"] * 8 + [1.4, 3.1],
    "three detects": ["<1"] * 5 + ["<2"] * 4 + [1.2, 2.6, 7.7],
    "far apart": ["<1"] * 4 + [1.1, 40.0],
    "right": [">100"] * 7 + [22, 41, 57, 68, 83, 95],
    "both sides": ["<1", "<1", ">9", ">9", 1.5, 2.2, 3.8, 4.4, 6.9],
    "intervals": ["<1"] * 4 + ["[1-2]"] * 5 + ["[2-4]"] * 3 + [4.5, 5.8, 9.1],
}
SPARSE = {"no detect": ["<1"] * 7, "one detect": ["<1"] * 6 + [1.9]} | {
    name: SAMPLES[name] for name in ("complete", "two detects", "one limit")
}


def attempt(function, *arguments, **options):
    """Return what a call gives, or the kind of its refusal, which must not change either."""
    try:
        return function(*arguments, **options)
    except ValueError as error:
        return "DataError" if isinstance(error, lncens.DataError) else "ValueError"


def limits_and_tests(results, **options):
    return [
        attempt(results.conf_int_mean, **DRAWS, **options),
        attempt(results.percentile_limit, 0.9, **DRAWS, **options),
        attempt(results.exceedance, 4.0, **DRAWS, **options),
        attempt(results.test, 3.0, "median", **DRAWS, **options),
    ]


def one_sample(name):
    results = CensoredLognormal(SAMPLES[name]).fit()
    figures = {method: limits_and_tests(results, method=method) for method in METHODS}
    for method in ("auto", "predictive", "bootstrap", "plug-in"):
        figures[f"prediction, {method}"] = attempt(
            results.prediction_limit, method=method, future=4, retests=1, **DRAWS
        )
    return figures | {
        "fit": [results.params, results.bse, results.llf, results.conf_int(method="auto", **DRAWS)],
        "small alpha": results.conf_int_mean(0.002, "upper", **DRAWS),
        "lognormality": attempt(results.test_lognormality, **DRAWS),
        "region": results.confidence_region().boundary(6),
        "explicit": attempt(lambda: CensoredLognormal(SAMPLES[name]).fit(method="mml").summary_frame(method="taylor")),
        "cross-checks": [attempt(lambda f=f: f(SAMPLES[name]).mean) for f in (lncens.kaplan_meier, lncens.ros)],
    }


def assumed_spread(name):
    figures = {}
    for label, assumption in {"bound": {"max_gsd": 4}, "borrowed": {"spread": lncens.Spread(2.2, 0.55)}}.items():
        results = CensoredLognormal(SPARSE[name], **assumption).fit()
        figures[label] = [
            *limits_and_tests(results),
            attempt(results.prediction_limit, **DRAWS),
            attempt(lncens.assess_exposure, SPARSE[name], 12, **assumption, **DRAWS),
        ]
    return figures


def table(rows=36, limit=0.8):
    """Six sites with a covariate. Sines stand in for random numbers, so no generator's version matters."""
    step = np.arange(rows)
    site = step % 6
    value = np.exp(0.3 * np.cos(step) + 0.5 * np.sin(2.3 * site) + np.sin(1.7 * step**2) * (0.8 + 0.4 * (site % 2)))
    other = value**0.7 * np.exp(0.8 * np.sin(0.9 * step**2))
    return pd.DataFrame(
        {
            "site": [f"S{number}" for number in site],
            "side": np.where(site % 2, "east", "west"),
            "flow": np.cos(step),
            "date": pd.date_range("2015-01-15", periods=rows, freq="91D"),
            "result": lncens.to_censored(np.maximum(value, limit).round(3), censored=value < limit),
            "other": lncens.to_censored(np.maximum(other, limit).round(3), censored=other < limit),
        }
    )


def regression(kind, limit):
    data = table(limit=limit)
    formula = "result ~ flow + side"
    if kind == "mixed":
        results = CensoredLognormalMixed.from_formula(formula, data, groups="site").fit()
    else:
        model = CensoredLognormal.from_formula(formula, data, **({"sigma_by": "side"} if kind == "sigmas" else {}))
        results = model.fit(cluster="site" if kind == "clusters" else None)
    at = {"flow": 0.5, "side": "east"}
    few = {"n_sim": 200, "rng": 3}
    new_rows = pd.DataFrame({"flow": np.linspace(-1, 1, 14), "side": "east"})
    return [
        results.params,
        results.bse,
        results.resid,
        results.conf_int(method="auto", **few),
        results.anova(**few),
        results.anova(method="wald"),
        results.conf_int_mean(at=at, **few),
        attempt(results.percentile_limit, at=at, method="mslrt"),
        attempt(results.exceedance, 3.0, at=at, method="wald"),
        results.get_prediction(new_rows, side="upper", **few),
        attempt(lambda: list(results.impute(m=2))),
        attempt(results.prediction_limit, at=at, **few) if kind == "one sigma" else None,
    ]


def large_regression():
    results = CensoredLognormal.from_formula("result ~ flow + side", table(240)).fit()
    at = {"flow": 0.5, "side": "east"}
    new_rows = pd.DataFrame({"flow": np.linspace(-1, 1, 14), "side": "east"})
    return [*limits_and_tests(results, at=at), results.get_prediction(new_rows, **DRAWS)]


def workers(limit):
    data = table(24, limit)
    results = CensoredLognormalMixed(data["result"], data["site"]).fit()
    return [
        results.params,
        results.workers,
        results.summary_frame(n_sim=200),
        results.exceedance(4.0, method="wald"),
        lncens.assess_exposure(data["result"], 9, data["site"], n_sim=200),
    ]


def box_cox(lmbda):
    model = CensoredBoxCox(table()["result"], lmbda=lmbda)
    results = model.fit()
    figures = {method: limits_and_tests(results, method=method) for method in ("auto", "slrt", "wald", "taylor")}
    return figures | {"fit": [results.params, model.hessian(results.params), attempt(results.conf_int_lmbda)]}


def two_samples(compare):
    first = SAMPLES["one limit"]
    second = SAMPLES["three limits"]
    run = partial(attempt, lncens.compare_means, compare=compare, **DRAWS)
    return [
        *(run(first, second, method=method) for method in ("auto", "gv", "slrt", "wald", "taylor")),
        run(first, SAMPLES["two detects"], parameter="median"),
        run(first, SPARSE["no detect"], max_gsd=4),
        run(table(18)["result"], table(18)["other"], paired=True),
    ]


def several_variables(limit):
    data = table(24, limit)
    correlation = lncens.correlate(data["result"], data["other"], **DRAWS)
    return [
        correlation,
        correlation.conf_int(),
        *(attempt(lncens.compare_groups, data, group="site", method=m, **DRAWS) for m in ("auto", "peto")),
    ]


def analyses():
    landfill = lncens.read_results(DOCS / "synthetic_landfill.csv", by=["Analyte", "Well"])
    site = WELLS | {"background": ["UP-1", "UP-2"]} | DRAWS
    standards = pd.read_csv(DOCS / "synthetic_standards.csv")
    by_well = {"by": ["Analyte", "Well"]}
    return {
        "describe": lncens.describe(landfill, **by_well, threshold=100, **DRAWS),
        "describe, borrowing": lncens.describe(table(96).assign(k=np.arange(96) // 8), by="k", spread="table", **DRAWS),
        "monitor": lncens.monitor(landfill, **site),
        "monitor, borrowing": lncens.monitor(landfill, **site, spread="stormwater"),
        "standards": lncens.assess_standards(landfill, standards=standards, **site),
        "trend": lncens.trend(landfill, date="Date", **by_well, **DRAWS),
        "trend, seasonal": lncens.trend(table(), date="date", season="quarter", adjust="flow", **DRAWS),
        "outliers": lncens.screen_outliers(pd.DataFrame({"result": [*SAMPLES["three limits"], 950]})),
        "simulation": lncens.simulate.miss_rate(
            lncens.simulate.Scenario(12, censored=0.4), widths=True, n_rep=10, n_sim=200
        ),
    }


NEARLY_ZERO = 0.001  # a detection limit that censors nothing
CASES = {
    **{f"one sample, {name}": partial(one_sample, name) for name in SAMPLES},
    **{f"assumed spread, {name}": partial(assumed_spread, name) for name in SPARSE},
    **{
        f"regression, {kind}, limit {limit}": partial(regression, kind, limit)
        for kind in ("one sigma", "sigmas", "clusters", "mixed")
        for limit in (NEARLY_ZERO, 0.8)
    },
    "regression, few detects": partial(regression, "one sigma", 1.7),
    **{f"workers, limit {limit}": partial(workers, limit) for limit in (NEARLY_ZERO, 0.8)},
    **{f"Box-Cox, lambda {lmbda}": partial(box_cox, lmbda) for lmbda in (None, 0.5)},
    **{f"two samples, {compare}": partial(two_samples, compare) for compare in ("ratio", "diff")},
    **{f"several variables, limit {limit}": partial(several_variables, limit) for limit in (NEARLY_ZERO, 0.8)},
    "analyses": analyses,
    "regression, many detects": large_regression,
}


def figures_of(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lncens.InferenceWarning)
        warnings.simplefilter("ignore", lncens.DataWarning)
        return plain(CASES[name]())


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(figures_of(name))}" for name in CASES]
    FIGURES.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
