"""Offsets, frequency weights, and the calls that users of statsmodels type by habit."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib.figure import Figure
from statsmodels.imputation.mice import MICE

import lncens
from lncens import CensoredLognormal, DataError, DataWarning

fit = CensoredLognormal.from_formula


def test_frequency_weights_equal_repeated_rows(wells):
    wells["times"] = np.arange(36) % 4
    weighted = fit("result ~ site + bs(day, df=3)", wells, freq_weights="times").fit(cluster="day")
    repeated = fit("result ~ site + bs(day, df=3)", wells.loc[wells.index.repeat(wells["times"])]).fit(cluster="day")
    assert weighted.summary().as_text() == repeated.summary().as_text()
    one = CensoredLognormal(wells["result"], freq_weights=wells["times"]).fit()
    assert one.conf_int_mean() == CensoredLognormal(wells["result"].repeat(wells["times"])).fit().conf_int_mean()
    for bad in 0.5, -1, np.nan:
        with pytest.raises(DataError, match=r"row 2.*whole number"):
            fit("result ~ 1", wells.assign(times=wells["times"].mask(wells.index == 2, bad)), freq_weights="times")


def test_an_offset_that_the_formula_could_absorb_changes_only_a_coefficient(wells):
    """The bootstrap must censor the same rows at the same limits, so the limits agree to their Monte Carlo error."""
    plain = fit("result ~ np.log(flow)", wells).fit()
    shifted = fit("result ~ np.log(flow)", wells, offset="np.log(flow)").fit()
    np.testing.assert_allclose(plain.params - shifted.params, [0, 1, 0], atol=1e-8)
    at = {"flow": 3.0}
    for limits in (
        lambda one: one.conf_int_mean(at=at),
        lambda one: one.exceedance(2, at=at),
        lambda one: one.prediction_limit(at=at),
    ):
        expected, found = limits(plain), limits(shifted)
        assert (found.method, found.estimate) == (expected.method, pytest.approx(expected.estimate))
        assert found.lower == pytest.approx(expected.lower, abs=4 * np.sqrt(2) * expected.lower_mcse)
        assert found.upper == pytest.approx(expected.upper, abs=4 * np.sqrt(2) * expected.upper_mcse)
    for figures in (
        lambda one: one.predict(),
        lambda one: one.model.predict(one.params),
        lambda one: one.fittedvalues,
        lambda one: one.resid,
        lambda one: [one.llf, one.model.loglike(one.params), one.test(2, at=at, method="slrt").pvalue],
        lambda one: one.summary_frame(at=at, method="slrt")[["estimate", "ucl"]],
        lambda one: one.get_prediction({"flow": [0.5, np.nan, 4]}, method="slrt").summary_frame(),
        lambda one: one.marginal_means("flow", at={"flow": [1, 2]}, method="slrt").iloc[:, :3],
        lambda one: one.pairwise("flow", at={"flow": [1, 2]}, method="slrt").iloc[:, :4],
    ):
        np.testing.assert_allclose(figures(shifted), figures(plain), rtol=1e-5, atol=1e-8)
    with pytest.warns(lncens.InferenceWarning, match=r"under the detection limit of 0\.7\."):
        shifted.prediction_limit(side="lower", at=at)
    assert (shifted.impute(2)[0][wells["nd"]] < 0.7).all()
    assert "<0.7 " in shifted.summary(method="wald").as_text()
    assert plain.compare_lr_test(fit("result ~ 1", wells, offset="np.log(flow)").fit())[2] == 1


def test_an_offset_simulates_right_censoring_too(wells):
    wells["life"] = lncens.to_censored(wells["value"].clip(upper=2), censored=wells["value"] > 2, censoring="right")
    wells = wells[["life", "flow"]]
    limits = [
        fit("life ~ np.log(flow)", wells, offset=o).fit().conf_int_mean(at={"flow": 2}) for o in (None, "np.log(flow)")
    ]
    assert limits[1].method == "slrt-pb2"
    assert limits[1].upper == pytest.approx(limits[0].upper, abs=4 * np.sqrt(2) * limits[0].upper_mcse)


def test_new_rows_must_give_their_offset(wells):
    given = CensoredLognormal(wells["result"], offset=np.log(wells["flow"])).fit()
    named = pickle.loads(pickle.dumps(fit("result ~ 1", wells, offset="np.log(flow)").fit()))
    assert given.predict({"offset": np.log(5)}).item() == pytest.approx(named.predict({"flow": 5}).item())
    with pytest.raises(DataError, match="need a value for 'offset'"):
        given.predict({"flow": 5})
    with pytest.raises(ValueError, match="at="):
        named.conf_int_mean()


def test_the_plot_of_residuals_includes_the_offset_in_its_medians(wells):
    res = fit("result ~ day", wells, offset="np.log(1000 * flow)").fit()
    drawn = np.concatenate([line.get_xdata() for line in res.plot_residuals(Figure().subplots()).lines[1:]])
    assert np.isclose(res.predict(parameter="median").max(), drawn).any()


def test_a_likelihood_ratio_test_refuses_a_bounded_model(wells):
    with pytest.raises(ValueError, match="no account of max_gsd"):
        fit("result ~ day", wells).fit().compare_lr_test(CensoredLognormal(wells["result"], max_gsd=1.3).fit())


def test_faults_in_an_offset(wells):
    with pytest.raises(DataError, match=r"row \d+.*offset is infinite"):
        fit("result ~ 1", wells, offset="np.log(day)")
    with pytest.raises(DataError, match="one plain number"):
        fit("result ~ 1", wells, offset="site")
    with pytest.raises(ValueError, match="as a keyword"):
        fit("result ~ site + offset(np.log(flow))", wells)
    with pytest.warns(DataWarning, match="natural log scale"):
        fit("result ~ 1", wells, offset="day").fit()
    assert fit("result ~ 1", wells.assign(flow=wells["flow"].shift()), offset="np.log(flow)").fit().n_dropped == 1


def test_the_options_of_fit(wells):
    model = fit("result ~ site", wells)
    wells["well"] = np.arange(36) // 2
    expected = model.fit(cluster=wells["well"]).bse
    assert model.fit(cov_type="cluster", cov_kwds={"groups": wells["well"]}, disp=0).bse.equals(expected)
    assert model.fit(cov_type="nonrobust", disp=False).bse.equals(model.fit().bse)
    for options in {"cov_type": "HC3"}, {"cov_type": "cluster"}, {"cov_kwds": {"groups": wells["well"]}}:
        with pytest.raises(ValueError, match="cov_type"):
            model.fit(**options)


def test_predictions_have_statsmodels_methods(wells):
    complete = wells[["value", "site"]][~wells["nd"]].reset_index(drop=True)
    new = pd.DataFrame({"site": ["a", "c"]}, index=[7, 9])
    prediction = fit("value ~ site", complete).fit().get_prediction(new, "median")
    expected = smf.ols("np.log(value) ~ site", complete).fit().get_prediction(new)
    frame = prediction.summary_frame(alpha=0.1)
    assert (list(frame), list(frame.index)) == (["median", "median_se", "median_ci_lower", "median_ci_upper"], [7, 9])
    np.testing.assert_allclose(np.log(frame.iloc[:, 2:]), expected.conf_int(alpha=0.1), atol=1e-6)
    np.testing.assert_allclose(np.log(prediction.conf_int()), expected.conf_int(), atol=1e-6)
    np.testing.assert_allclose(np.log(prediction.predicted_mean), expected.predicted_mean)
    # Maximum likelihood divides by the rows, and least squares by the degrees of freedom.
    shrink = np.sqrt(1 - 3 / len(complete))
    np.testing.assert_allclose(frame["median_se"] / frame["median"], expected.se_mean * shrink)
    stored = pickle.dumps(prediction)
    assert b"lncens" not in stored
    assert pickle.loads(stored).equals(prediction)


def test_lists_of_percentiles_thresholds_and_intervals(wells):
    results = CensoredLognormal(wells["result"]).fit()
    assert results.percentile(np.array([0.5, 0.9])).to_dict() == {p: results.percentile(p) for p in (0.5, 0.9)}
    intervals = [results.exceedance(threshold, method="slrt") for threshold in (1, 2)]
    table = results.exceedance([1, 2], method="slrt")
    assert table.loc[2, ["estimate", "lower", "upper"]].tolist() == [intervals[1].estimate, *intervals[1]]
    assert pd.DataFrame(intervals)[["lower", "upper"]].equals(table[["lower", "upper"]].reset_index(drop=True))
    assert results.percentile_limit([0.9], method="slrt").index.name == "p"
    by_site = wells.groupby("site")["value"].apply(lambda own: CensoredLognormal(own).fit().conf_int_mean())
    assert lncens.interval_frame(by_site).loc["b", "upper"] == by_site["b"].upper
    assert pd.Series(intervals[0]).tolist() == list(intervals[0])
    with pytest.raises(ValueError, match="between 0 and 1"):
        results.percentile([0.5, 95])


def test_only_nested_sigmas_can_be_compared(wells):
    wells["half"] = wells.index % 2
    with pytest.raises(ValueError, match="not nested"):
        fit("result ~ site", wells, sigma_by="site").fit().compare_lr_test(
            fit("result ~ 1", wells, sigma_by="half").fit()
        )


@pytest.mark.parametrize("term", ["bs({}, df=3)", "I({} ** 2)", "site:center({})", "np.maximum({} - 0.5, 0)"])
@pytest.mark.parametrize("as_text", [False, True])
def test_in_years_works_inside_any_term(wells, term, as_text):
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(wells["day"], unit="D")
    wells = wells.assign(date=dates.astype(str) if as_text else dates, years=wells["day"] / 365.25)
    found, expected = (fit(f"result ~ {term.format(x)}", wells).fit() for x in ("in_years(date)", "years"))
    np.testing.assert_allclose(found.params, expected.params, atol=1e-7)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(found)).predict(wells.tail(3)), expected.predict().tail(3))
    assert "in years since 2020-01-01" in found.summary(method="wald").as_text()


def test_a_censored_predictor_is_imputed_and_pooled(wells):
    with pytest.raises(DataError, match=r"impute.*pool_fits"):
        fit("flow ~ result", wells[["flow", "result"]])
    copies = fit("result ~ np.log(flow)", wells).fit().impute(10)
    fits = [smf.ols("np.log(flow) ~ np.log(x)", wells.assign(x=x)).fit() for x in copies]
    pooled = lncens.pool_fits(fits)
    reference = MICE("", None, None)
    reference.results_list = fits
    reference.exog_names = fits[0].model.exog_names
    reference.endog_names = "flow"
    reference = reference.combine()
    np.testing.assert_allclose(pooled[["estimate", "std_err"]].T, [reference.params, reference.bse])
    np.testing.assert_allclose(pooled["missing_information"], reference.frac_miss_info)
    assert (pooled["df"] < fits[0].df_resid).all()
    with pytest.warns(DataWarning, match="all the same"):
        assert lncens.pool_fits([fits[0]] * 2)["df"].tolist() == pytest.approx([34 * 35 / 37] * 2)
    with pytest.raises(ValueError, match="two or more"):
        lncens.pool_fits(fits[0])


def test_pooled_fits_with_clusters_have_the_clusters_degrees_of_freedom(wells):
    wells = wells[["flow", "result"]].assign(well=np.arange(36) // 3)
    copies = [wells.assign(x=x) for x in fit("result ~ np.log(flow)", wells).fit().impute(3)]
    for fitter in (
        lambda copy: smf.ols("flow ~ x", copy).fit(cov_type="cluster", cov_kwds={"groups": copy["well"]}),
        lambda copy: fit("flow ~ x", copy).fit(cluster="well"),
        lambda copy: lncens.CensoredLognormalMixed.from_formula("flow ~ x", copy, groups="well").fit(),
    ):
        assert lncens.pool_fits(map(fitter, copies))["df"].max() < 11


def test_inputs_that_could_be_misread_say_so(wells):
    wells["date"] = (pd.Timestamp("2020-01-01") + pd.to_timedelta(wells.index // 6 * 90, unit="D")).date
    with pytest.warns(DataWarning, match=r"in_years\(date\)"):
        fit("result ~ date", wells)
    results = fit("result ~ in_years(date)", wells).fit()
    assert len(results.params) == 3
    with pytest.raises(DataError, match="subset == 1"):
        fit("result ~ 1", wells, subset=wells.index % 2)
    with pytest.raises(DataError, match=r"pd\.to_datetime"):
        fit("result ~ date", wells.assign(date=pd.to_datetime(wells["date"]))).fit().predict({"date": "01/02/2021"})
    with pytest.warns(DataWarning, match="far too narrow"):
        fit("result ~ 1", wells.assign(pweight=wells.index + 1), freq_weights="pweight")
    with pytest.raises(DataError, match="takes one column"):
        results.model.fit(cluster=["site", "day"])


def test_marginal_means_hold_an_offset_at_its_mean_however_it_was_given(wells):
    written, given = (
        fit("result ~ site", wells, offset=offset).fit() for offset in ("np.log(flow)", np.log(wells["flow"]))
    )
    means = [one.marginal_means("site", method="wald")["estimate"] for one in (written, given)]
    typical = {"site": list("abc"), "flow": np.exp(np.log(wells["flow"]).mean())}
    np.testing.assert_allclose(means, [written.predict(typical, "median")] * 2)
    at_five = written.marginal_means("site", at={"flow": 5}, method="wald")["estimate"]
    np.testing.assert_allclose(at_five, written.predict(typical | {"flow": 5}, "median"))


@pytest.mark.parametrize("name", ["Q", "I", "class", "log flow"])
def test_an_offsets_column_can_have_any_name(wells, name):
    results = fit("result ~ site", wells.assign(**{name: np.log(wells["flow"])}), offset=name).fit()
    assert results.params.equals(fit("result ~ site", wells, offset="np.log(flow)").fit().params)
    assert f"offset: {name}" in repr(results)


def test_advice_on_unequal_spread_names_only_a_column_that_holds_the_levels():
    x = np.arange(80)
    frame = pd.DataFrame({"x": x, "y": np.random.default_rng(0).lognormal(0, np.where(x > 40, 2, 0.3))})
    with pytest.warns(lncens.InferenceWarning, match="a column that holds those levels"):
        fit("y ~ I(x > 40)", frame).fit()
