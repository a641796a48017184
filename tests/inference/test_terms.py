"""Calibrated tests of a regression's terms, its residuals, its bands and its imputations."""

import io
import json
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.anova import anova_lm

from lncens import CensoredLognormal, CensoredLognormalMixed, DataError, InferenceWarning, to_censored

FORMULA = "result ~ site + np.log(flow)"


def fit(formula, data, **keywords):
    return CensoredLognormal.from_formula(formula, data, **keywords).fit()


def test_complete_data_give_least_squares(wells):
    wells = wells.drop(columns="nd")
    results, ols = fit("value ~ site + flow", wells), smf.ols("np.log(value) ~ site + flow", wells).fit()
    table, frame = results.anova(), results.summary_frame()
    np.testing.assert_allclose(table[["df", "pvalue"]], anova_lm(ols, typ=2)[["df", "PR(>F)"]][:-1])
    np.testing.assert_allclose(frame[["pvalue", "lower", "upper"]][:-1], np.column_stack([ols.pvalues, ols.conf_int()]))
    variances = ols.ssr / stats.chi2.ppf([0.975, 0.025], ols.df_resid)
    np.testing.assert_allclose(results.conf_int(method="auto").iloc[-1], np.log(variances) / 2)
    assert {*table["method"], *frame["method"]} == {"exact"}
    np.testing.assert_allclose([results.fittedvalues, results.resid], [ols.fittedvalues, ols.resid], atol=1e-10)
    np.testing.assert_allclose(results.anova(method="slrt-f")["pvalue"], table["pvalue"])


def test_the_bootstraps_of_complete_data_are_the_f_tests(wells):
    results = fit("value ~ site + flow", wells.drop(columns="nd"))
    exact, drawn = results.anova()["pvalue"], results.anova(method="slrt-pb2", n_sim=8000)["pvalue"]
    assert (abs(drawn - exact) < 4 * 2 * np.sqrt(exact * (1 - exact) / 8000)).all()


def test_the_correction_through_f(wells):
    results = fit(FORMULA, wells)
    table, m = results.anova(method="slrt-f"), 36 - results.n_censored / 2
    expected = stats.f.sf((m - 4) / table["df"] * np.expm1(table["statistic"] / m), table["df"], m - 4)
    np.testing.assert_allclose(table["pvalue"], expected)


def test_the_summary_the_limits_and_the_table_of_terms_agree(wells):
    results, name = fit(FORMULA, wells.head(24)), "np.log(flow)"
    frame, table = results.summary_frame(n_sim=1000), results.anova(n_sim=1000)
    assert list(frame) == ["estimate", "std_err", "z", "pvalue", "lower", "upper", "method"]
    assert set(frame["method"]) == {"slrt-pb2"}
    assert table.loc[name, "pvalue"] == pytest.approx(frame.loc[name, "pvalue"], rel=1e-3)
    limits = results.conf_int(method="auto", n_sim=1000)
    np.testing.assert_array_equal(limits, frame[["lower", "upper"]])
    assert limits.attrs["method"] == frame["method"].to_dict()
    assert ((frame["pvalue"] < 0.05) == (frame["lower"] * frame["upper"] > 0)).all()
    assert "parametric bootstrap of the likelihood ratio (slrt-pb2)" in results.summary(n_sim=1000).as_html()


def test_what_was_released_stays_walds(wells):
    results = fit(FORMULA, wells)
    np.testing.assert_allclose(results.pvalues, 2 * stats.norm.sf(abs(results.params / results.bse)))
    np.testing.assert_allclose(results.conf_int()[1], results.params + stats.norm.ppf(0.975) * results.bse)
    np.testing.assert_allclose(results.summary_frame(method="wald")["pvalue"], results.pvalues)
    np.testing.assert_allclose(
        results.anova(method="wald")["pvalue"], results.wald_test_terms().table["pvalue"][1:].astype(float)
    )


@pytest.mark.parametrize(("rows", "method"), [(16, "slrt-pb2"), (120, "slrt-f"), (3000, "wald-t")])
def test_auto_takes_the_cheapest_method_that_the_detects_allow(rows, method):
    x, z = np.random.default_rng(1).normal(size=(2, rows))
    results = fit("y ~ x", pd.DataFrame({"x": x, "y": np.exp(np.maximum(z, -0.3)), "nd": z < -0.3}), censored="nd")
    found = results.anova(n_sim=1000)
    assert found["method"].tolist() == [method]
    assert found["pvalue"].item() == pytest.approx(results.anova(method="slrt-f")["pvalue"].item(), abs=0.08)


@pytest.mark.slow
def test_a_true_null_is_rejected_one_time_in_twenty():
    rng, samples = np.random.default_rng(8), 500
    x, rejected = np.column_stack([np.ones(12), rng.normal(size=(12, 3))]), []
    for seed, z in enumerate(rng.normal(size=(samples, 12))):
        with suppress(DataError):
            results = CensoredLognormal(np.exp(np.maximum(z, -0.5)), x, censored=z < -0.5).fit()
            tails = results._parameter(3, "auto", 256, seed).pvalue_function.tails(0.0)
            rejected.append([min(tails.less, tails.greater) < 0.025, results.pvalues.iloc[3] < 0.05])
    (ours, wald), margin = np.mean(rejected, axis=0), 3 * np.sqrt(0.05 * 0.95 / samples)
    assert abs(ours - 0.05) < margin < wald - 0.05


def test_a_fallback_is_announced(wells):
    wells["ragged"] = to_censored(wells["value"] * 0.8, upper=wells["value"] * 1.3)
    with pytest.warns(InferenceWarning, match="approximate method slrt-f, because the rows share no set of detection"):
        assert fit("ragged ~ site + flow", wells.head(15)).anova()["method"].tolist() == ["slrt-f"] * 2


@given(
    st.permutations(range(24)), st.sampled_from([1e-6, 1.0, 1e3]), st.sampled_from(["site", "0 + site", "C(site, Sum)"])
)
def test_terms_do_not_depend_on_order_unit_or_coding(order, factor, term):
    z = np.random.default_rng(2).normal(size=24)
    frame = pd.DataFrame(
        {"site": list("abc") * 8, "result": to_censored(np.exp(np.maximum(z, -0.5)), censored=z < -0.5)}
    )
    changed = frame.iloc[order].assign(result=lambda rows: rows["result"] * factor)
    expected, found = fit("result ~ site", frame).anova(n_sim=100), fit(f"result ~ {term}", changed).anova(n_sim=100)
    np.testing.assert_allclose(found[["df", "statistic"]], expected[["df", "statistic"]])
    if term == "site":
        assert found["pvalue"].item() == pytest.approx(expected["pvalue"].item())


def test_a_line_through_the_origin_and_columns_as_terms(wells):
    assert fit("result ~ 0 + flow", wells).anova(method="slrt")["df"].tolist() == [1]
    assert fit("result ~ 0 + site + flow", wells[wells["site"] == "a"]).anova(method="slrt").index.tolist() == ["flow"]
    exog = wells[["flow", "day"]].assign(const=1)
    table = CensoredLognormal(wells["result"], exog).fit().anova(method="slrt-f")
    pd.testing.assert_frame_equal(table, fit("result ~ flow + day", wells).anova(method="slrt-f"))
    with pytest.raises(ValueError, match="has none"):
        fit("result ~ 1", wells).anova()


def test_one_samples_intercept_has_the_medians_limits(atrazine):
    limits = atrazine.conf_int(method="auto", n_sim=1000).loc["Intercept"]
    assert np.exp(limits).tolist() == pytest.approx(list(atrazine.percentile_limit(0.5, side="two-sided", n_sim=1000)))
    assert atrazine.llnull == atrazine.llf


def test_a_nondetects_residual_is_its_expectation(wells):
    wells.index = [f"r{i}" for i in range(36)]
    wells.loc["r3", "flow"] = np.nan
    results, used = fit(FORMULA, wells), wells.drop("r3")
    bound = (np.log(used["value"]) - results.fittedvalues) / results.sigma
    expected = results.sigma * bound.mask(used["nd"], stats.truncnorm.mean(-np.inf, bound))
    pd.testing.assert_series_equal(results.resid, expected)
    np.testing.assert_allclose(results.model.exog.T @ results.resid, 0, atol=1e-8)


@pytest.mark.parametrize("kind", ["left", "right", "both"])
def test_the_probability_plot_of_lognormal_residuals_is_straight(kind):
    x, z = np.random.default_rng(3).normal(size=(2, 4000))
    y = np.exp(x + z)
    low, high = np.where(y < 0.6, 0, y), np.maximum(y, 0.6)
    if kind != "left":
        low, high = (y, y) if kind == "right" else (low, high)
        low, high = np.minimum(low, 3), np.where(y > 3, np.inf, high)
    results = CensoredLognormal(low, np.column_stack([np.ones(4000), x]), upper=high).fit()
    values, scores = results._residuals.probability_plot()
    assert (np.diff(scores) > 0).all()
    # A quantile's standard error is 0.03 at a score of 1.5, and up to twice that where most rows are censored.
    assert np.abs(values - scores)[abs(scores) < 1.5].max() < 4 * 0.06


@pytest.mark.parametrize("side", ["two-sided", "upper"])
def test_a_band_is_each_rows_own_bootstrap(wells, side):
    results, new = fit("result ~ np.log(flow)", wells), pd.DataFrame({"flow": np.geomspace(0.1, 10, 40)})
    band = results.get_prediction(new, side=side, n_sim=2000)
    assert band["method"].value_counts().to_dict() == {"slrt-pb2-band": 34, "slrt-pb2": 6}
    assert (band["lower"] == 0).all() == (side == "upper")
    for k in band.index[band["method"] == "slrt-pb2-band"][::12]:
        own = results.conf_int_mean(side=side, n_sim=2000, rng=1, at=new.loc[k])
        assert band.loc[k, "upper"] == pytest.approx(own.upper, abs=4 * np.sqrt(2) * own.upper_mcse)
        assert band.loc[k, "lower"] == pytest.approx(own.lower, abs=4 * np.sqrt(2) * own.lower_mcse)


def test_with_few_detects_every_row_is_bootstrapped(wells):
    results = fit("result ~ flow", wells.head(10))
    band = results.get_prediction({"flow": np.linspace(0.5, 2, 11)}, "median", side="lower", n_sim=400)
    assert set(band["method"]) == {"slrt-pb2"}


class TestImpute:
    def test_copies_keep_detects_and_respect_bounds(self, wells):
        wells.loc[wells["value"] > 4, "result"] = ">4"
        wells.loc[1, "result"], wells.loc[2, "flow"] = "[1-2]", np.nan
        results, cens = fit(FORMULA, wells), wells["result"].drop(2).cens
        copies = pd.concat(results.impute(7), axis=1)
        assert (copies.shape, copies.index.equals(cens.low.index), set(copies)) == ((35, 7), True, {"result"})
        drawn, kept = copies[cens.is_censored], copies[~cens.is_censored]
        assert (drawn.gt(cens.low[drawn.index], axis=0) & drawn.lt(cens.high[drawn.index], axis=0)).all(axis=None)
        assert kept.eq(cens.low[kept.index], axis=0).all(axis=None)
        assert (drawn.nunique(axis=1) == 7).all()
        assert results.impute(7)[3].equals(copies.iloc[:, 3])

    def test_they_carry_the_parameters_uncertainty(self):
        """The posterior of a nondetect, by brute force. It is far wider than the plug-in's."""
        detects = np.log([1.2, 1.5, 2.4, 3.1, 6.0, 1.9, 4.2])
        results = CensoredLognormal([*np.exp(detects), *["<1"] * 7]).fit()
        mu, sigma = np.meshgrid(np.linspace(-9, 3, 400), np.exp(np.linspace(-1.5, 3, 300)))
        under = stats.norm.cdf(0, mu, sigma)
        weights = under**6 * stats.norm.pdf(detects[:, None, None], mu, sigma).prod(axis=0)
        expected = (weights * stats.norm.cdf(-3, mu, sigma)).sum() / (weights * under).sum()
        found = np.mean([np.log(copy.iloc[-1]) < -3 for copy in results.impute(6000)])
        assert found == pytest.approx(expected, abs=4 * np.sqrt(expected / 6000))
        assert expected > 3 * stats.norm.cdf(-3, results.mu, results.sigma) / stats.norm.cdf(
            0, results.mu, results.sigma
        )

    def test_a_mixed_models_copies_follow_each_group(self):
        rng, group = np.random.default_rng(4), np.repeat(np.arange(30), 4)
        y = np.exp(2 * rng.normal(size=30)[group] + 0.3 * rng.normal(size=120))
        hidden = np.arange(120) % 4 == 0
        results = CensoredLognormalMixed(np.where(hidden, 1e6, y), group, censored=hidden).fit()
        errors = np.log(results.impute(50))[:, hidden] - np.log(y[hidden])
        assert errors.std() == pytest.approx(0.3 * np.sqrt(2 * 4 / 3), rel=4 / np.sqrt(2 * 30))

    def test_refusals(self, wells):
        with pytest.raises(ValueError, match="max_gsd"):
            CensoredLognormal(wells["result"], max_gsd=6).fit().impute()
        with pytest.raises(ValueError, match="m must be a whole number"):
            fit(FORMULA, wells).impute(0)


@pytest.mark.parametrize("options", [{}, {"sigma_by": "site"}, {"groups": "well"}])
def test_a_level_with_no_detect_is_named(wells, options):
    wells.loc[wells["site"] == "b", "result"] = "<1"
    kind = CensoredLognormalMixed if "groups" in options else CensoredLognormal
    with pytest.raises(DataError, match="Every result is censored in site = 'b'"):
        kind.from_formula(FORMULA, wells.assign(well=wells.index // 3), **options).fit()


@pytest.mark.parametrize("form", ["text", "csv", "json", "html"])
@pytest.mark.parametrize(
    ("options", "method"),
    [
        ([], "slrt-pb2"),
        (["--method", "slrt-f"], "slrt-f"),
        (["--cluster", "WELL", "--sigma-by", "site"], "cluster-t"),
        (["--groups", "well"], "slrt-f"),
    ],
)
def test_the_command(run, wells, tmp_path, form, options, method):
    wells.assign(well=wells.index // 3)[["well", "site", "result"]].to_csv(path := tmp_path / "lab.csv", index=False)
    status, out, _ = run("summary", path, "--formula", "result ~ site", "--n-sim", 1000, "--format", form, *options)
    assert (status, method in out, "site[T.b]" in out) == (0, True, True)
    if form == "csv":
        assert list(pd.read_csv(io.StringIO(out)))[:7] == [
            "term",
            "estimate",
            "std_err",
            "z",
            "pvalue",
            "lower",
            "upper",
        ]
    if form == "json":
        assert json.loads(out)
