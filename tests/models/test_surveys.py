"""Surveys: the design's arithmetic, what the limits promise, and the errors. The data are synthetic."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paths import TESTS
from scipy import stats

import lncens
from lncens import CensoredLognormal, DataError, DataWarning, InferenceWarning
from lncens.core.survey_design import SurveyDesign

DATA = pd.read_csv(TESTS / "reference" / "survey_data.csv")
DATA["result"] = lncens.to_censored(DATA["value"], censored=DATA["censored"])
DESIGN = {"cluster": "psu", "strata": "stratum"}

pytestmark = pytest.mark.filterwarnings("ignore:The weighted results do not look lognormal", "ignore:The levels of")


def model(right="1", data=DATA, weights="weight", **options):
    return CensoredLognormal.from_formula(f"result ~ {right}", data, weights=weights, **options)


@given(st.lists(st.integers(2, 4), min_size=1, max_size=4), st.integers(0, 1000))
def test_the_moments_of_the_variance_equal_those_from_whole_matrices(sizes, seed):
    rng = np.random.default_rng(seed)
    stratum = np.repeat(np.arange(len(sizes)), sizes)
    design = SurveyDesign(np.arange(len(stratum)), stratum)
    m = np.array(sizes)[stratum]
    form = (m * np.eye(len(m)) - (stratum[:, None] == stratum)) / (m - 1)
    diagonal = rng.random(len(m))
    factors = rng.normal(size=(len(m), 2))
    core = np.array([[1.0, -0.4], [-0.4, 0.0]])
    product = form @ (np.diag(diagonal) + factors @ core @ factors.T)
    moments = design.variance_moments(diagonal, factors, core)
    assert moments == pytest.approx((np.trace(product), 2 * np.trace(product @ product)))
    np.testing.assert_allclose(design.covariance(factors), factors.T @ form @ factors, atol=1e-12)


def test_equal_weights_and_one_row_a_cluster_give_nearly_students_t():
    logs = np.random.default_rng(3).normal(size=200)
    results = CensoredLognormal(np.exp(logs), weights=np.full(200, 7.0)).fit()
    expected = stats.ttest_1samp(logs, 0).confidence_interval()
    np.testing.assert_allclose(results.conf_int().iloc[0], expected)
    # The profile's root is sqrt(n log(1 + t**2 / n)), which differs from t by t**2 / (4 n), or 0.5%.
    found = np.log(list(results.percentile_limit(0.5, side="two-sided")))
    assert np.ptp(found) == pytest.approx(np.ptp(expected), rel=0.01)


@given(st.floats(1e-6, 1e9), st.floats(1e-3, 1e3), st.integers(0, 100))
def test_limits_ignore_the_weights_scale_the_rows_order_and_the_labels(scale, unit, seed):
    changed = DATA.sample(frac=1, random_state=seed)
    changed = changed.assign(
        weight=changed["weight"] * scale, result=changed["result"] * unit, psu=changed["psu"] + 10 * changed["stratum"]
    )
    expected = np.array(model().fit(**DESIGN).conf_int_mean()) * unit
    np.testing.assert_allclose(model(data=changed).fit(**DESIGN).conf_int_mean(), expected, rtol=1e-6)


def test_whole_weights_give_the_estimates_of_repeated_rows():
    weighted = model("area + age", weights="times", sigma_by="area")
    repeated = model("area + age", DATA.drop(columns="weight"), None, freq_weights="times", sigma_by="area").fit()
    results = weighted.fit(**DESIGN)
    pd.testing.assert_series_equal(results.params, repeated.params, atol=1e-8)
    assert np.abs(weighted.score(results.params)).max() < 1e-6
    assert weighted.loglike(results.params) == pytest.approx(repeated.llf * results.nobs / repeated.nobs)
    assert results.llf == pytest.approx(weighted.loglike(results.params))
    assert results.n_dropped == (DATA["times"] == 0).sum()


def test_every_estimate_of_one_sample_is_weighted():
    results = model().fit(**DESIGN)
    mu, sigma = results.params.iloc[0], np.exp(results.params.iloc[1])
    found = [results.mu, results.geometric_mean, results.mean, results.percentile(0.9), results.predict().iloc[0]]
    mean = np.exp(mu + sigma**2 / 2)
    assert found == pytest.approx([mu, np.exp(mu), mean, np.exp(mu + stats.norm.ppf(0.9) * sigma), mean])
    assert results.summary_frame().loc["mean", "estimate"] == pytest.approx(mean)
    assert results.exceedance(1).estimate == pytest.approx(stats.norm.sf(0, mu, sigma))


def test_limits_tests_and_shares_agree():
    results = model().fit(**DESIGN)
    lower, upper = results.conf_int_mean()
    assert [results.test(end).pvalue for end in (lower, upper)] == pytest.approx([0.05, 0.05], abs=1e-5)
    limit = results.percentile_limit(0.9).upper
    assert results.exceedance(limit, side="upper").upper == pytest.approx(0.1, abs=1e-5)
    regression = model("sex + age").fit(**DESIGN)
    table = regression.summary_frame()
    assert set(table["method"]) == {"survey-t"}
    np.testing.assert_allclose(regression.anova()["pvalue"], table["pvalue"].iloc[1:3], rtol=1e-5)


def test_every_wald_test_uses_the_designs_degrees_of_freedom():
    results = model("sex").fit(**DESIGN)
    expected = 2 * stats.t.sf(abs(results.tvalues["sex[T.M]"]), 12)
    found = [
        results.pvalues["sex[T.M]"],
        results.t_test("sex[T.M] = 0").pvalue,
        results.wald_test("sex[T.M] = 0").pvalue,
        results.anova(method="wald")["pvalue"].iloc[0],
        results.pairwise("sex", method="wald")["pvalue"].iloc[0],
    ]
    assert found == pytest.approx([expected] * 5)
    at_once = results.get_prediction({"sex": ["M"]}, method="wald")[["lower", "upper"]].iloc[0]
    np.testing.assert_allclose(at_once, results.conf_int_mean(method="wald", at={"sex": "M"}), rtol=1e-6)


def test_a_factors_test_does_not_depend_on_its_coding():
    pvalues = [model(right).fit(**DESIGN).anova()["pvalue"].iloc[0] for right in ("area", "C(area, Sum)")]
    assert pvalues[0] == pytest.approx(pvalues[1])


@pytest.mark.parametrize("again", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_models_and_results_can_be_stored(again):
    gaps = CensoredLognormal.from_formula(
        "value_with_gaps ~ area", DATA, censored="censored_with_gaps", weights="weight", offset="np.log(flow)"
    )
    results = gaps.fit(**DESIGN, subpopulation=DATA["area"] != "city")
    assert "subpopulation of" in lncens.publication_table(again(results)).as_text()
    assert again(results).summary().as_text() == results.summary().as_text()
    whole = again(gaps).fit(cluster=DATA["psu"], strata=DATA["stratum"], subpopulation=DATA["area"] != "city")
    pd.testing.assert_series_equal(whole.bse, results.bse)
    with pytest.raises(DataError, match="known only for the rows in use"):  # One cluster has no result.
        again(gaps).fit(**DESIGN)
    assert "known only for the rows in use" in again(model(weights="times")).fit(**DESIGN).summary().as_text()


def test_a_subpopulation_without_a_design_is_a_subset():
    plain = DATA.drop(columns="weight")
    found = model("age", plain, None).fit(subpopulation=plain["sex"] == "F")
    pd.testing.assert_series_equal(found.bse, model("age", plain, None, subset=plain["sex"] == "F").fit().bse)


@pytest.mark.parametrize(
    ("weight", "message"),
    [(-1, "row 3.*not negative"), (np.inf, "row 3.*finite"), (np.nan, "row 3.*is missing"), ("n/a", "row 3.*numbers")],
)
def test_a_bad_weight_is_named(weight, message):
    with pytest.raises(DataError, match=message):
        model(data=DATA.assign(weight=DATA["weight"].astype(object).mask(DATA.index == 3, weight)))


def test_a_row_with_no_result_needs_no_weight_or_design():
    has_result = DATA.index != 3
    blanked = DATA.assign(**{name: DATA[name].where(has_result) for name in ("result", "weight", "psu", "stratum")})
    pd.testing.assert_series_equal(model(data=blanked).fit(**DESIGN).bse, model(subset=has_result).fit(**DESIGN).bse)


def test_faults_in_the_design():
    with pytest.raises(DataError, match=r"only one cluster in the stratum 4.*subpopulation"):
        model(data=DATA.query("stratum != 4 or psu == 1")).fit(**DESIGN)
    with pytest.raises(DataError, match=r"row 0.*stratum is missing"):
        model(data=DATA.assign(stratum=DATA["stratum"].shift())).fit(**DESIGN)
    with pytest.raises(DataError, match="in one cluster"):
        model().fit(**DESIGN, subpopulation=(DATA["stratum"] == 2) & (DATA["psu"] == 1))
    with pytest.raises(DataError, match="true or false"):
        model().fit(**DESIGN, subpopulation="age")
    with pytest.raises(DataError, match="No row"):
        model().fit(**DESIGN, subpopulation=DATA["age"] > 200)


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.prediction_limit(),
        lambda fit: fit.plot_cdf(),
        lambda fit: fit.plot_qq(),
        lambda fit: fit.test_lognormality(),
        lambda fit: fit.confidence_region(),
        lambda fit: fit.impute(),
        lambda fit: fit.aic,
        lambda fit: fit.conf_int_mean(method="slrt-pb2"),
        lambda fit: fit.compare_lr_test(fit),
        lambda fit: lncens.compare_means(fit, fit),
        lambda fit: fit.model.fit(method="mml", **DESIGN),
        lambda fit: model(max_gsd=4),
        lambda fit: model(freq_weights="times"),
        lambda fit: lncens.CensoredLognormalMixed.from_formula("result ~ 1", DATA, groups="stratum", weights="weight"),
    ],
)
def test_nothing_ignores_the_weights_silently(call):
    with pytest.raises((ValueError, TypeError), match=r"weights|survey"):
        call(model().fit(**DESIGN))


def test_limits_that_are_not_calibrated_say_so():
    with pytest.warns(InferenceWarning, match=r"only 4 degrees of freedom.*not calibrated"):
        model(data=DATA.query("stratum < 4")).fit(**DESIGN)
    heavy = model(data=DATA.assign(weight=DATA["weight"].mask(DATA.index % 60 == 1, 1e6))).fit(**DESIGN)
    with pytest.warns(InferenceWarning) as caught:
        heavy.conf_int_mean()
    assert any("fewer than 15 uncensored results" in str(one.message) for one in caught)
    local = DATA.assign(
        is_local=(DATA["stratum"] == 5) & (DATA["psu"] == 1) | (DATA["stratum"] == 6) & (DATA["psu"] == 1)
    )
    with pytest.warns(InferenceWarning, match="a few of the survey's clusters"):
        model("is_local", local).fit(**DESIGN).anova()


def test_a_population_that_is_not_lognormal_is_noticed():
    rng = np.random.default_rng(0)
    values = np.exp(rng.normal(size=4000) + 4 * (rng.random(4000) < 0.05))
    results = CensoredLognormal(values, weights=rng.uniform(1, 2, 4000)).fit()
    with pytest.warns(InferenceWarning, match="do not look lognormal"):
        results.conf_int_mean()


def test_a_zero_from_a_sas_file_is_zero():
    assert model(weights=DATA["times"].replace(0, 5.397605346934028e-79)).nobs == (DATA["times"] > 0).sum()


def test_the_doubts_about_an_unused_design():
    with pytest.warns(DataWarning, match="cluster='psu'"):
        model().fit(strata="stratum")
    with pytest.warns(DataWarning, match="looks like a survey weight"):
        model(weights=None)
    assert model(weights=DATA["weight"].to_numpy() / 2).nobs == len(DATA)  # Any warning would be an error here.
