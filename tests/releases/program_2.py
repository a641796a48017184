"""Written against ba9bdd7, version 0.2.0. It uses every name and flag that the release added. Never change it."""

import io

import pandas as pd
from matplotlib.figure import Figure

import lncens
from lncens import simulate

from .keeping import WELLS, command, fields, simulated, table, written

SHIFTS = ["<1", 1.4, 1.1, 3.2, 5.1, 2.6, "<1", "<1", 1.3, 2.2, 1.6, 3.9, 6.5, 4.4, 9.8]
WORKERS = list("AAABBBCCCDDDEEE")
BORON = {"UP": [52, 61, 48, 75, 58, 66, 44, 70], "MW-1": [55, 63, 59, 71, 50, 62, 410, 530], "MW-2": [57] * 8}
LANDFILL = "Well,Analyte,Date,Result\n" + "".join(
    f"{well},Boron,{1 + 6 * (k % 2):02}/05/{2020 + k // 2},{value}\n"
    for well, values in BORON.items()
    for k, value in enumerate(values)
)


def wells(**options):
    return lncens.read_results(io.StringIO(WELLS), **options)


def landfill():
    return lncens.read_results(io.StringIO(LANDFILL))


def mixed():
    return lncens.CensoredLognormalMixed(SHIFTS, WORKERS).fit()


def monitored():
    return lncens.monitor(
        landfill(), well="Well", background=["UP"], date="Date", by="Analyte", since="2023-01-01", dayfirst=False
    )


def reading():
    series = wells()["result"]
    detects = series[~series.cens.is_censored].array
    return {
        "units": [series.cens.to_unit("mg/L"), wells(unit="mg/L")["result"]],
        "rows": [wells(where={"Site": "MW-2"})["result"], wells(exclude={"Flag": ["U", "J"]})["result"]],
        "extremes": [detects.argmax(), detects.argmin()],
        "arithmetic": [series.sum(), (series + 1).round(1)],
        "codes": lncens.to_censored([1, None, 3], qualifier=["LT", "LT", ""], codes={"LT": "<"}, fill_limit=2),
        "counts": lncens.to_censored([0.25, 3], limit=0.5, substituted=True, count=[2, 1]),
    }


def bounded():
    res = lncens.CensoredLognormal(["<1"] * 9 + [1.2, 1.7, 3], max_gsd=6).fit()
    limit, product_limit = res.conf_int_mean(side="upper"), lncens.kaplan_meier(SHIFTS)
    scenario = simulate.Scenario(6, workers=3, rho=0.5)
    described = lncens.describe(wells(), by="Site", threshold=5, max_gsd=6, method="slrt")
    return {
        "limit": [simulated(limit.upper, limit.upper_mcse), fields(limit, "method", "max_gsd"), res.model.max_gsd],
        "profile": res.test(5, alternative="less", method="slrt"),
        "table": described.round({"critical_gsd": 1}),  # as reports give it: its search is no finer
        "Kaplan-Meier": [product_limit.conf_int_mean(method=name) for name in ("t", "chebyshev")],
        "scenario": scenario.sample(0),
    }


def workplace():
    res, found = mixed(), lncens.assess_exposure([2.1, 3.4, 1.8, 6.2, 2.9, 4.4], 20)
    assert isinstance(res, lncens.CensoredLognormalMixedResults)
    assert isinstance(found, lncens.ExposureAssessment)
    by_worker = lncens.assess_exposure(SHIFTS, 30, WORKERS, n_sim=200)
    return {
        "mixed": [fields(res, "params", "sigma_between", "sigma_within", "rho", "mean"), res.workers],
        "limit": [res.percentile_limit(method="slrt"), res.individual_exceedance(10)],
        "plot": bool(res.plot_workers(Figure().subplots(), threshold=10).lines),
        "verdict": [fields(found, "en689", "en689_test", "oel", "limit", "categories"), bool(found.reason)],
        "posterior": [fields(found, "bayes_percentile", "bayes_percentile_upper"), found.results.params],
        "workers": fields(by_worker, "en689", "individual", "individual_exceedance"),
    }


def groundwater():
    complete, censored = (lncens.CensoredLognormal(values).fit() for values in (BORON["UP"], SHIFTS))
    found = lncens.compare_groups(wells(), group="Site", n_sim=2000)
    dated = lncens.CensoredLognormal.from_formula("result ~ Date", wells()).fit()
    return {
        "exact limit": complete.prediction_limit(future=10, retests=1),
        "censored limit": censored.prediction_limit().method,
        "bootstrap limit": censored.prediction_limit(method="bootstrap").method,
        "monitor": monitored(),
        "trend": lncens.trend(wells(), date="Date", by="Site", method="slrt"),
        "groups": [found.statistic, simulated(found.pvalue, found.pvalue_mcse)],
        "dates": dated.params,
    }


def commands():
    path, quick = written("wells.csv", WELLS), ("--method", "slrt")
    site = (written("landfill.csv", LANDFILL), "--by", "Analyte", "--date", "Date")
    plan = ("--since", "2023-01-01", "--retests", 1, "--events", 2, "--site-alpha", 0.1)
    counted = written("counts.csv", "Result,Code,Rows\n,LT,3\n1.3,,2\n2.9,,1\n4.6,,1\n")
    coded = ("--value", "Result", "--qualifier", "Code", "--codes", "LT=<", "--fill-limit", 1, "--count", "Rows")
    halved = written("halved.csv", "Result\n0.25\n0.25\n1.3\n2.9\n0.8\n4.6\n")
    pd.DataFrame({"Who": WORKERS, "Result": SHIFTS}).to_csv("shifts.csv", index=False)
    workers = table("exposure", "shifts.csv", "--oel", 30, "--worker", "Who", "--n-sim", 200)
    return {
        "inspect": "lncens summary" in command("inspect", path),
        "rows": table("summary", path, "--where", "Site=MW-2", "--exclude", "Flag=U", "--unit", "mg/L"),
        "codes": table("summary", counted, *coded, *quick),
        "substituted": table("summary", halved, "--limit", 0.5, "--substituted", "--max-gsd", 6, *quick),
        "monitor": table("monitor", *site, "--monthfirst", "--well", "Well", "--background", "UP", *plan),
        "trend": table("trend", *site, "--dayfirst", "--where", "Well=UP"),
        "exposure": table("exposure", halved, "--oel", 30),
        "workers": workers[["n", "n_workers", "rho", "individual_exceedance", "en689", "individual"]],
    }


PARTS = [reading, bounded, workplace, groundwater, commands]


def stored():
    """As in program_1."""

    def assessed(found):
        figures, categories = (one.as_csv() for one in found.summary().tables)
        rows = [row for row in figures.splitlines() if not row.startswith("Share of")]
        return [found, found.categories, found.limit, found.results.params, rows, figures.count("Share of"), categories]

    def slope():
        return lncens.CensoredLognormal.from_formula("result ~ Date", wells()).fit()

    return {
        "bounded": (
            lambda: lncens.CensoredLognormal(["<1", "<1", 2], max_gsd=6).fit(),
            lambda res: [res.params, res.conf_int_mean(method="slrt")],
        ),
        "mixed": (mixed, lambda res: [res.params, res.workers, res.model.groups]),
        "dates as a slope": (slope, lambda res: [res.params, res.predict({"Date": "2025-01-15"})]),
        "exposure": (lambda: lncens.assess_exposure(SHIFTS, 30), assessed),
        "exposure of workers": (lambda: lncens.assess_exposure(SHIFTS, 30, WORKERS, n_sim=200), assessed),
        "prediction limit": (lambda: lncens.CensoredLognormal(SHIFTS).fit().prediction_limit(), lambda found: found),
        "monitoring": (monitored, lambda found: [found, found.attrs]),
        "converted": (lambda: wells(unit="mg/L"), lambda lab: lab["result"].cens.to_unit("ug/L")),
    }
