"""Written against fdb24be, version 0.3.0. It uses every name and flag that the release added. Never change it."""

import io

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import lncens

from .keeping import WELLS, command, fields, simulated, table, written
from .program_2 import LANDFILL, SHIFTS, WORKERS, landfill, wells

EXPORT = "Result,RL,Limit\n,0.5,9\n1.3,0.5,9\n,0.5,9\n2.9,0.5,9\n0.8,0.5,9\n4.6,0.5,9\n"
SITE = {"well": "Well", "date": "Date", "by": "Analyte", "dayfirst": False}
FLOWS = pd.DataFrame({"Flow": [3.0, 12.0], "Site": "MW-2"})


def synthetic_site():
    """Eight wells with twelve quarterly results each, a flow, and a column that marks no retest."""
    steps = np.arange(96)
    values = np.exp(np.sin(1.7 * steps) * (0.4 + steps // 12 / 20) + 1).round(2)
    return pd.DataFrame(
        {
            "Well": [f"W{step // 12}" for step in steps],
            "Date": [f"{20 + step % 12 // 4}-{1 + 3 * (step % 4):02}-15" for step in steps],
            "Flow": np.cos(steps).round(2),
            "Retest": "Routine",
            "result": lncens.to_censored(np.maximum(values, 1.8), censored=values < 1.8),
        }
    )


def regression(**options):
    return lncens.CensoredLognormal.from_formula("result ~ Site + np.log(Flow)", wells(), **options)


def clustered():
    return lncens.CensoredLognormal.from_formula("result ~ Flow", synthetic_site()).fit(cluster="Well")


def mixed_regression():
    frame = pd.DataFrame({"result": lncens.to_censored(SHIFTS), "Who": WORKERS, "Hours": [4, 8, 6] * 5})
    return lncens.CensoredLognormalMixed.from_formula("result ~ Hours", frame, groups="Who").fit()


def borrowed():
    return lncens.CensoredLognormal(["<1"] * 6 + [1.2], spread=lncens.Spread(2.2, 0.55)).fit()


def pairs():
    by_date = wells().pivot(index="Date", columns="Site", values="result")
    return by_date["MW-1"], by_date["MW-2"]


def correlation():
    return lncens.correlate(*pairs(), method="slrt")


def assessed():
    return lncens.assess_standards(landfill(), **SITE, standards={"Boron": 120}, background=["UP"])


def reading():
    export = {"blanks": "censor", "reserved": "Limit", "strict": True, "accept": "ties"}
    return {
        "export": lncens.read_results(io.StringIO(EXPORT), **export)["result"],
        "described": wells()["result"].cens.describe().astype(str),
        "plots": [
            bool(lncens.plot_box(wells(), by="Site", ax=Figure().subplots()).has_data()),
            bool(lncens.plot_scatter("Flow", "result", Figure().subplots(), data=wells()).has_data()),
        ],
    }


def spreads():
    res, found = borrowed(), lncens.estimate_spread(synthetic_site(), by="Well")
    limit = res.conf_int_mean(side="upper")
    lent = lncens.describe(synthetic_site(), by="Well", spread="table", n_sim=200)
    return {
        "estimate": fields(found, "gsd", "variation", "n_groups", "source"),
        "limit": [simulated(limit.upper, limit.upper_mcse), limit.spread, res.model.spread],
        "table": lent[["Well", "mean", "spread_gsd", "spread_variation", "spread_source"]],
    }


def regressions():
    res, mixed = regression().fit(), mixed_regression()
    return {
        "terms": [res.anova(method="slrt"), res.conf_int(method="slrt"), res.llnull],
        "rows": [res.fittedvalues, res.resid, res.resid_deviance, res.get_prediction(FLOWS, method="slrt")],
        "copies": len(list(res.impute(m=3))),
        "plots": [res.plot_residuals(Figure().subplots()).has_data(), mixed.plot_qq(Figure().subplots()).has_data()],
        "sigmas": regression(sigma_by="Site").fit().params,
        "clusters": clustered().bse,
        "mixed": [mixed.params, mixed.anova(method="slrt"), mixed.predict({"Hours": [8]})],
    }


def two_variables():
    found = correlation()
    assert isinstance(found, lncens.Correlation)
    return {
        "correlation": [found, fields(found, "kendall_tau", "kendall_pvalue", "n_dropped"), found.conf_int()],
        "paired": lncens.compare_means(*pairs(), paired=True, method="slrt"),
        "ranks": lncens.compare_groups(wells(), group="Site", method="peto"),
    }


def verdicts():
    site, dated = synthetic_site(), {"date": "Date", "yearfirst": True}
    shifts = lncens.assess_exposure(SHIFTS, "30 ug/m3", WORKERS, n_sim=200)
    wild = pd.DataFrame({"result": [*SHIFTS, 950]})
    return {
        "standards": assessed(),
        "threshold": lncens.describe(wells(), by="Site", threshold=0.02, threshold_unit="mg/L", method="slrt"),
        "intrawell": lncens.monitor(site, well="Well", **dated, background_until=2021, resample="Retest"),
        "trend": lncens.trend(site, by="Well", **dated, adjust="Flow", season="quarter", method="slrt"),
        "outliers": lncens.screen_outliers(wild),
        "exposure": fields(shifts, "en689", "unit", "n_over", "n_left_out", "anova_rho", "anova_exceedance"),
        "mixed limit": simulated(shifts.mixed_limit.upper, shifts.mixed_limit.upper_mcse),
    }


def commands():
    path, quick = written("wells.csv", WELLS), ("--method", "slrt")
    site = (written("landfill.csv", LANDFILL), "--by", "Analyte", "--date", "Date", "--monthfirst", "--well", "Well")
    synthetic_site().to_csv("site.csv", index=False)
    dated = ("site.csv", "--date", "Date", "--yearfirst")
    own_past = (*dated, "--well", "Well", "--background-until", 2021, "--resample", "Retest")
    export = (written("export.csv", EXPORT), "--value", "Result", "--limit", "RL", "--blanks", "censor")
    formula = ("--formula", "result ~ Flow", "--method", "wald")
    return {
        "strict": table("summary", *export, "--strict", "--accept", "ties", "--threshold", 20, *quick),
        "unit": table("summary", path, "--by", "Site", "--threshold", 0.02, "--threshold-unit", "mg/L", *quick),
        "spread": table("summary", *export, "--spread", "stormwater", "--n-sim", 200)[["mean", "spread_gsd"]],
        "cluster": table("summary", "site.csv", *formula, "--cluster", "Well"),
        "sigmas": table("summary", path, *formula, "--sigma-by", "Site"),
        "groups": table("summary", "site.csv", *formula, "--groups", "Well"),
        "paired": table("compare", path, "--by", "Site", "--paired", "Date", *quick),
        "standards": table("standards", *site, "--standards", "Boron=120", "--since", "2020-06-01"),
        "normal": table("monitor", *site, "--background", "UP", "--normal", "Boron", "--two-sided", "Boron"),
        "largest": table("monitor", *site, "--background", "UP", "--nonparametric", "Boron"),
        "intrawell": table("monitor", *own_past)[["Well", "limit", "status"]],
        "trend": table("trend", *dated, "--well", "Well", "--adjust", "Flow", "--season", "quarter")["kendall_tau"],
        "exposure": table("exposure", path, "--by", "Site", "--oel", 0.03, "--oel-unit", "mg/L")[["oel", "en689"]],
        "page": "<html" in command("summary", path, "--by", "Site", *quick, "--format", "html"),
    }


PARTS = [reading, spreads, regressions, two_variables, verdicts, commands]


def stored():
    """As in program_1."""

    def exposure(found):
        return [found, found.limit, found.mixed_limit, found.results.params, found.summary().tables[0].as_csv()]

    return {
        "spread": (lambda: lncens.estimate_spread(synthetic_site(), by="Well"), lambda found: found),
        "borrowed": (borrowed, lambda res: [res.params, res.model.spread]),
        "borrowed limit": (lambda: borrowed().conf_int_mean(side="upper"), lambda found: [found, found.spread]),
        "unequal sigmas": (lambda: regression(sigma_by="Site").fit(), lambda res: [res.params, res.predict(FLOWS)]),
        "clustered": (clustered, lambda res: [res.params, res.bse]),
        "mixed regression": (mixed_regression, lambda res: [res.params, res.workers]),
        "correlation": (correlation, lambda found: [found, found.conf_int()]),
        "paired": (lambda: lncens.compare_means(*pairs(), paired=True, method="slrt"), lambda found: found),
        "standards": (assessed, lambda found: [found, found.attrs]),
        "outliers": (lambda: lncens.screen_outliers(pd.DataFrame({"result": [*SHIFTS, 950]})), lambda found: found),
        "exposure with a unit": (lambda: lncens.assess_exposure(SHIFTS, "30 ug/m3", WORKERS, n_sim=200), exposure),
    }
