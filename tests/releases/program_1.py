"""Written against 9fc26db, version 0.1.0. It uses every name and flag of that release. Never change it."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.stats
from matplotlib.figure import Figure

import lncens
from lncens import datasets, simulate

from .keeping import CELLS, WELLS, command, fields, simulated, table, written

AT = {"Site": "MW-2", "Flow": 8.0}


def wells():
    return lncens.read_results(io.StringIO(WELLS))


def atrazine():
    return lncens.CensoredLognormal(datasets.load_atrazine()["result"], limit_sizes={0.01: 18, 0.05: 6}).fit()


def regression():
    return lncens.CensoredLognormal.from_formula("result ~ Site + np.log(Flow)", wells()).fit()


def boxcox(method="mle"):
    return lncens.CensoredBoxCox(datasets.load_fluoranthene()["result"]).fit(method)


def comparison():
    urine = datasets.load_urine()
    first, second = (urine.loc[urine["group"] == group, "result"] for group in "AB")
    return lncens.compare_means(first, second, "ratio", "median", 0.1, "two-sided", "slrt")


def the_dtype():
    series = lncens.to_censored(CELLS, limit=0.01)
    array, value = series.array, series[1]
    assert isinstance(array, lncens.CensoredArray)
    assert isinstance(value, lncens.CensoredValue)
    assert array.dtype == lncens.CensoredDtype()
    assert array.dtype.construct_array_type() is lncens.CensoredArray
    assert array.dtype.type is lncens.CensoredValue
    assert array.nbytes > 0
    return {
        "dtype": [array.dtype.name, array.dtype.na_value],
        "parts": fields(series.cens, "low", "high", "limit", "is_censored"),
        "array": [array.isna(), array.copy().take([1, 0]), array.unique(), array.isin([value]), array.to_numpy()],
        "counts": series.value_counts().sort_index(),
        "as text": series.dropna().astype(str),
        "scaled": series.cens.pooled() * 1000,
        "flags": lncens.to_censored([1, 2, 3], censored=[1, 0, 1], censoring="right"),
        "detects": lncens.to_censored([1, 2, 0], detected=["N", "Y", "Y"], zeros="censor"),
        "codes": lncens.to_censored(["1,5", "2,25"], qualifier=["U", "J"], decimal=","),
        "intervals": lncens.to_censored([0, 1, 2], upper=[1, 2, np.inf]),
    }


def reading():
    lab = wells()
    try:
        lncens.to_censored(["a lot"])
    except lncens.DataError as error:
        refusal = error
    assert isinstance(refusal, ValueError)
    assert all(issubclass(kind, UserWarning) for kind in (lncens.DataWarning, lncens.InferenceWarning))
    assert lab.attrs.keys() >= {"layout", "notes", "changes", "warnings", "path", "sha256"}
    assert lncens.__version__
    loaders = (
        datasets.load_zinc,
        datasets.load_oil_mist,
        datasets.load_locomotive,
        datasets.load_simulated_pair,
    )
    return {"results": lab["result"], "file": lab.attrs["sha256"], "examples": [load() for load in loaders]}


def one_sample():
    res = atrazine()
    assert isinstance(res, lncens.CensoredLognormalResults)
    model, region, default = res.model, res.confidence_region(0.1), res.conf_int_mean(side="upper")
    assert isinstance(default, lncens.Interval)
    assert isinstance(region, lncens.ConfidenceRegion)
    lower, pivots = res.conf_int_mean(0.05, "lower", "gv", 20_000, 3), res.test(0.1, "mean", None, "less", "gv")
    fit_test = res.test_lognormality(2000, 1)
    assert isinstance(fit_test, lncens.HypothesisTest)
    return {
        "estimates": fields(res, "mu", "sigma", "mean", "geometric_mean", "geometric_sd", "mean_bias_corrected"),
        "counts": fields(res, "nobs", "n_censored", "n_dropped", "df_resid", "fit_method"),
        "likelihood": fields(res, "params", "bse", "tvalues", "pvalues", "llf", "aic", "bic"),
        "model": [f([-4.0, 0.4]) for f in (model.loglike, model.score, model.hessian, model.information)],
        "percentile": res.percentile(0.9),
        "limits": [res.conf_int_mean(method=name) for name in ("wald", "taylor", "slrt", "mslrt")],
        "tolerance": res.percentile_limit(0.9, 0.1, "upper", "slrt"),
        "exceedance": res.exceedance(0.1, method="slrt"),
        "test": fields(res.test(0.2, "percentile", 0.95, "greater", "slrt"), "statistic", "pvalue", "null"),
        "default": [simulated(default.upper, default.upper_mcse), fields(default, "method", "n_sim", "seed", "side")],
        "gv": [simulated(lower.lower, lower.lower_mcse), simulated(pivots.pvalue, pivots.pvalue_mcse)],
        "lognormality": [fit_test.statistic, simulated(fit_test.pvalue, fit_test.pvalue_mcse), fit_test.alternative],
        "region": [region.alpha, region.contains(-4.2, 1.5), region.boundary(8)],
        "frame": res.summary_frame(method="slrt"),
        "summary": "0.04345" in res.summary(method="slrt").as_text(),
        "complete": lncens.CensoredLognormal([1.3, 2.9, 0.8, 4.6, 1.9]).fit().conf_int_mean(),
        "explicit": fields(
            lncens.CensoredLognormal(datasets.load_oil_mist()["result"]).fit("mml"), "params", "conditional_bias"
        ),
    }


def covariates():
    res, lab = regression(), wells()
    smaller = lncens.CensoredLognormal(lab["result"], np.column_stack([np.ones(16), np.log(lab["Flow"])])).fit()
    refused = 0
    for unavailable in (res.remove_data, res.t_test_pairwise):
        try:
            unavailable()
        except NotImplementedError:
            refused += 1
    return {
        "table": [res.params, res.cov_params(), res.conf_int(), res.conf_int(0.1, "slrt"), refused],
        "frame": res.summary_frame(),
        "tests": [
            res.t_test("np.log(Flow) = 1").tvalue.item(),
            float(res.wald_test("Intercept = 0").pvalue),
            float(res.f_test("Intercept = 0").fvalue),
            res.wald_test_terms().table["pvalue"].astype(float),
            res.compare_lr_test(smaller),
        ],
        "rows": [res.predict(lab[:2], "percentile", 0.9), res.get_prediction(lab[:2], method="slrt")],
        "at": res.conf_int_mean(method="slrt", at=AT),
    }


def transformed():
    res = boxcox()
    assert isinstance(res, lncens.CensoredBoxCoxResults)
    return {
        "estimates": [fields(res, "lmbda", "mu", "sigma", "mean", "params"), boxcox("mml").params],
        "lambda": [res.conf_int_lmbda(), res.test_lmbda(0)],
        "limits": [res.conf_int_mean(method="taylor"), res.percentile_limit(method="slrt")],
    }


def cross_checks():
    zinc = datasets.load_zinc()["result"]
    product_limit, imputed = lncens.kaplan_meier(zinc), lncens.ros(zinc)
    assert isinstance(product_limit, lncens.KaplanMeier)
    assert isinstance(imputed, lncens.ROS)
    return {
        "Kaplan-Meier": [fields(product_limit, "mean", "sd", "se_mean", "cdf"), product_limit.percentile(0.9)],
        "ROS": [fields(imputed, "mean", "sd", "intercept", "slope", "modeled"), imputed.percentile(0.9)],
    }


def whole_tables():
    found, res = comparison(), atrazine()
    assert isinstance(found, lncens.Comparison)
    described = lncens.describe(wells(), "result", "Site", 5, p=0.9, method="slrt", n_jobs=1, progress=False)
    reported = lncens.write_report(written("wells.csv", WELLS), "wells.html", by="Site", method="slrt", title="Mine")
    plots = [lncens.plot_qq, lncens.plot_cdf, lambda res, ax: lncens.plot_profile(res, ax, method="slrt")]
    axes = [*(plot(res, Figure().subplots()) for plot in plots), lncens.plot_forest(described, Figure().subplots())]
    return {
        "comparison": [found, "ratio of medians" in found.summary().as_text()],
        "describe": described,
        "report": [reported, "Mine" in Path("wells.html").read_text(encoding="utf-8")],
        "plots": [bool(ax.lines) for ax in axes],
    }


def simulations():
    site = simulate.Scenario(12, 1.0, 0.5, censored=0.3, censoring="left", known_limits=True)
    line = simulate.Scenario(10, limits=0.5, exog=np.arange(10.0)[:, None], slopes=[0.1], at=[4])
    other = simulate.Scenario(20, distribution=scipy.stats.gamma(2))
    size = simulate.sample_size(site, 20, method="wald", n_rep=50)
    assert isinstance(size, simulate.SampleSize)
    return {
        "sample": site.sample(0),
        "misses": [simulate.miss_rate(one, methods="wald", widths=True, n_rep=50) for one in (site, line, other)],
        "power": simulate.power(site, 8, methods="slrt", n_rep=50),
        "size": fields(size, "n", "power", "mcse", "tried"),
    }


def commands():
    path, quick = written("wells.csv", WELLS), ("--method", "slrt")
    named = ("--value", "Result", "--qualifier", "Flag", "--limit", "RL")
    rows = "Wert;Unter;Nachweis;Höhe\n0,5;1;0;0,5\n1,25;0;1;1,5\n2,5;0;1;3,5\n0;0;1;1\n4,75;0;1;6\n"
    foreign = (written("german.txt", rows, "cp1252"), "--value", "Wert", "--sep", ";", "--decimal", ",", *quick)
    long = "CharacteristicName,ResultMeasureValue,ResultDetectionConditionText\n" + "".join(
        f"{name},{value},\n" for name in ("Lead", "Zinc") for value in (1.3, 2.9, 0.8, 4.6)
    )
    pd.read_csv(path).to_excel("wells.xlsx", sheet_name="Data", index=False)
    command("report", path, "--by", "Site", "--threshold", 5, *quick, "--title", "Mine", "--output", "page.html")
    command("summary", "--example", "zinc", *quick, "-o", "zinc.txt")
    (drawn,) = json.loads(command("summary", "--example", "zinc", "--n-sim", 2000, "--seed", 7, "--format", "json"))
    compared = ("--groups", "MW-2", "MW-1", "--compare", "diff", "--parameter", "mean", "--side", "lower")
    return {
        "help": ["summary" in command("-h"), "--by" in command("summary", "--help")],
        "groups": table("summary", path, *named, "--by", "Site", "--percentile", 90, "--alpha", 0.1, *quick),
        "jobs": table("summary", "wells.xlsx", "--sheet", "Data", "--by", "Site", "--jobs", 1, *quick),
        "censored": table("summary", *foreign, "--encoding", "cp1252", "--censored", "Unter", "--zeros", "drop"),
        "detected": table("summary", *foreign, "--detected", "Nachweis", "--censoring", "right", "--zeros", "drop"),
        "upper": table("summary", *foreign, "--upper", "Höhe"),
        "analyte": table("summary", written("portal.csv", long), "--analyte", "Zinc"),
        "formula": table("summary", path, "--formula", "result ~ np.log(Flow)", "--method", "wald"),
        "compare": table("compare", path, "--by", "Site", *compared, *quick),
        "drawn": {name: drawn[name] for name in ("n", "mean", "method")},
        "files": ["Mine" in Path("page.html").read_text("utf-8"), "13.43" in Path("zinc.txt").read_text("utf-8")],
    }


PARTS = [the_dtype, reading, one_sample, covariates, transformed, cross_checks, whole_tables, simulations, commands]


def _fitted(res):
    return [res.params, res.llf, res.nobs, res.fit_method, res.model.endog]


def stored():
    """Each kind of object that a user may pickle, by name: how to make it, and how to look at all of it."""
    zinc = datasets.load_zinc()["result"]

    def dated():
        return lncens.CensoredLognormal.from_formula(
            "result ~ Date", wells()[8:].assign(Date=[*wells()["Date"][:4]] * 2)
        )

    return {
        "series": (lambda: lncens.to_censored(CELLS, limit=0.01), lambda series: series),
        "value": (lambda: lncens.to_censored(CELLS)[1], lambda value: value),
        "frame": (wells, lambda lab: [lab, lab.attrs["layout"], lncens.describe(lab, by="Site", method="slrt")]),
        "model": (lambda: atrazine().model, lambda model: [model.limit_sizes, model.fit().params]),
        "sample": (atrazine, lambda res: [_fitted(res), res.conf_int_mean(method="slrt")]),
        "explicit": (lambda: lncens.CensoredLognormal(datasets.load_oil_mist()["result"]).fit("mml"), _fitted),
        "regression": (regression, lambda res: [_fitted(res), res.predict(AT)]),
        "dates as text": (lambda: dated().fit(), lambda res: [_fitted(res), res.predict({"Date": "2023-04-15"})]),
        "boxcox": (boxcox, lambda res: [_fitted(res), res.lmbda]),
        "interval": (lambda: atrazine().conf_int_mean(), lambda found: [found, *found]),
        "test": (lambda: atrazine().test(0.2), lambda found: [found, str(found)]),
        "comparison": (comparison, lambda found: [found, found.summary().tables[1].as_csv()]),
        "region": (lambda: atrazine().confidence_region(), lambda region: [region.contains(-4, 1), region.boundary(8)]),
        "summary": (lambda: atrazine().summary(), lambda found: [found.as_csv(), len(found.as_html()) > 0]),
        "Kaplan-Meier": (lambda: lncens.kaplan_meier(zinc), lambda found: [found, found.cdf, found.percentile(0.9)]),
        "ROS": (lambda: lncens.ros(zinc), lambda found: [found, found.modeled]),
        "table": (lambda: lncens.describe(wells(), by="Site", threshold=5), lambda found: [found, found.attrs]),
        "scenario": (lambda: simulate.Scenario(6, censored=0.5), lambda site: [site, site.sample(0)]),
        "sample size": (
            lambda: simulate.sample_size(simulate.Scenario(6), 20, method="wald", n_rep=50),
            lambda size: size,
        ),
    }
