"""Weights, offsets and marginal means against R's survey, survival and emmeans. reference/survey.R holds R's calls."""

import numpy as np
import pandas as pd
import pytest
from paths import TESTS

from lncens import CensoredLognormal

FOLDER = TESTS / "reference"
DATA = pd.read_csv(FOLDER / "survey_data.csv")
VALUES = pd.read_csv(FOLDER / "survey_values.csv").groupby("what")["value"]
DESIGN = {"cluster": "psu", "strata": "stratum"}

# The data were drawn with unequal spreads, and their subpopulation is small.
pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning", "ignore:'(weight|psu)' looks like")


def model(formula, **options):
    flag = "censored_with_gaps" if "with_gaps" in formula else "censored"
    return CensoredLognormal.from_formula(formula, DATA, censored=flag, **options)


def check(found, what):
    """R stops when its log-likelihood changes by 1e-13, which leaves the estimates good to about 1e-7."""
    np.testing.assert_allclose(np.ravel(found), VALUES.get_group(what), rtol=0, atol=1e-6)


def check_fit(results, what):
    check(results.params, f"{what} params")
    check(results.bse, f"{what} bse")


@pytest.mark.parametrize(
    ("what", "formula", "options"),
    [
        ("regression", "value ~ area + sex + age", DESIGN),
        ("constant", "value ~ 1", DESIGN),
        ("subpopulation", "value ~ 1", DESIGN | {"subpopulation": DATA["area"] == "farm"}),
        ("subpopulation regression", "value ~ area + age", DESIGN | {"subpopulation": DATA["area"] != "city"}),
        ("gaps", "value_with_gaps ~ sex", DESIGN),
        ("weights alone", "value ~ sex", {}),
        ("no clusters", "value ~ sex", {"strata": "stratum"}),
    ],
)
def test_weighted_fits(what, formula, options):
    check_fit(model(formula, weights="weight").fit(**options), what)


def test_other_designs():
    check_fit(model("value ~ sex").fit(**DESIGN), "no weights")
    check_fit(model("value ~ sex", weights="weight", offset="np.log(flow)").fit(**DESIGN), "survey offset")
    whole = model("value ~ 1", weights="weight")
    farms = whole.fit(**DESIGN, subpopulation=DATA["area"] == "farm")
    check([whole.fit(**DESIGN).df_resid, farms.df_resid], "degrees of freedom")


def test_subset_and_weights_of_zero_keep_the_design_as_a_subpopulation_does():
    is_farm = DATA["area"] == "farm"
    check_fit(model("value ~ 1", weights="weight", subset=is_farm).fit(**DESIGN), "subpopulation")
    check_fit(model("value ~ 1", weights=DATA["weight"] * is_farm).fit(**DESIGN), "subpopulation")


def test_offsets_and_frequencies():
    for offset in "np.log(flow)", np.log(DATA["flow"]):
        results = model("value ~ age", offset=offset).fit()
        check_fit(results, "offset")
        check(results.llf, "offset loglik")
    check_fit(model("value ~ 1", offset="np.log(flow)").fit(), "offset alone")
    check_fit(model("value ~ age", freq_weights="times").fit(), "frequencies")


def test_the_likelihood_ratio_of_sigma_by():
    statistic, _, df = model("value ~ area", sigma_by="area").fit().compare_lr_test(model("value ~ area").fit())
    check(statistic, "sigma_by ratio")
    assert df == 2


@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("additive", "area + sex + age"),
        ("interaction", "area * sex + area:age + np.log(flow)"),
        ("spline", "area + bs(age, df=4)"),
    ],
)
def test_marginal_means_and_their_differences(name, right):
    results = model(f"value ~ {right}").fit()

    def logs_and_errors(table):
        logs = np.log(table.iloc[:, :3].to_numpy())
        return [logs[:, 0], (logs[:, 2] - logs[:, 0]) / 1.959963984540054]

    check(logs_and_errors(results.marginal_means("area", method="wald")), f"{name} means")
    check(logs_and_errors(results.pairwise("area", method="wald", adjust="none")), f"{name} differences")


def test_cells_at_a_chosen_age():
    means = model("value ~ area * sex + age").fit().marginal_means(["area", "sex"], at={"age": 30}, method="wald")
    check(np.log(means["estimate"]), "cells")


def test_complete_data_give_tukey_and_kramer():
    table = (
        CensoredLognormal.from_formula("value ~ area + age", DATA.head(40)[["value", "area", "age"]])
        .fit()
        .pairwise("area")
    )
    expected = VALUES.get_group("tukey").to_numpy().reshape(3, 3)
    # R's qtukey is accurate to four decimals, and the standard errors are under 1.
    np.testing.assert_allclose(np.log(table[["lower", "upper"]]).T, expected[:2], atol=1e-4)
    np.testing.assert_allclose(table["pvalue"], expected[2], atol=1e-6)
