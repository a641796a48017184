import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from paths import ROOT
from scipy import optimize, stats
from statsmodels.base.model import LikelihoodModel, LikelihoodModelResults
from statsmodels.iolib.summary2 import summary_col

from lncens import CensoredLognormal, DataError, DataWarning, InferenceWarning, to_censored

FORMULA, AT = "result ~ C(site) + np.log(flow)", {"site": "b", "flow": 2.0}


def fit(formula, data, **keywords):
    return CensoredLognormal.from_formula(formula, data, eval_env=1, **keywords).fit()


def test_statsmodels_machinery(wells):
    results = fit(FORMULA, wells)
    assert isinstance(results, LikelihoodModelResults)
    assert isinstance(results.model, LikelihoodModel)
    assert list(results.params.index) == [
        "Intercept",
        "C(site)[T.b]",
        "C(site)[T.c]",
        "np.log(flow)",
        "log_sigma",
    ]
    assert (results.df_resid, results.aic, results.bic) == pytest.approx(
        (31, 10 - 2 * results.llf, 5 * np.log(36) - 2 * results.llf)
    )
    assert results.t_test("np.log(flow) = 0").pvalue == pytest.approx(results.pvalues["np.log(flow)"])
    terms = results.wald_test_terms().table
    assert list(terms.index) == ["Intercept", "C(site)", "np.log(flow)"]
    assert terms.loc["C(site)", "pvalue"] == pytest.approx(
        results.wald_test("C(site)[T.b] = 0, C(site)[T.c] = 0").pvalue
    )
    assert list(results.wald_test_terms(skip_single=True).table.index) == ["C(site)"]
    assert "log_sigma" in str(summary_col([results, fit("result ~ 1", wells)], stars=True))
    assert "np.log(flow)" in str(results.summary())
    assert not hasattr(results, "mean")


def test_predictions(wells):
    results = fit(FORMULA, wells)
    mu = results.params.iloc[[0, 1]].sum() + results.params.iloc[3] * np.log(2)
    law = stats.lognorm(results.sigma, scale=np.exp(mu))
    new = pd.DataFrame({"site": ["b", "a", "b"], "flow": [2.0, np.nan, 2.0]}, index=[7, 7, 3])
    for expected, options in [
        (law.mean(), {}),
        (law.median(), {"which": "median"}),
        (law.ppf(0.9), {"parameter": "percentile", "p": 0.9}),
    ]:
        pd.testing.assert_series_equal(
            results.predict(new, **options), pd.Series([expected, np.nan, expected], new.index)
        )
    pd.testing.assert_series_equal(results.predict(), results.predict(wells))
    for method in ("wald", "slrt", "auto"):
        table = results.get_prediction(new, side="upper", method=method, n_sim=500)
        one = results.conf_int_mean(side="upper", method=method, n_sim=500, at=AT)
        assert list(table.iloc[2]) == [pytest.approx(one.estimate), 0, pytest.approx(one.upper), one.method]
        assert table.iloc[1, :3].isna().all()


@pytest.mark.parametrize(
    ("at", "message"),
    [
        (None, "site, flow"),
        ({"site": "b"}, "no column 'flow'"),
        ({"site": "z", "flow": 1}, "do not fit"),
        ({"site": ["a", "b"], "flow": [1, 2]}, "one row"),
        ({"site": "a", "flow": 0}, "one row"),
        ({"site": "a", "flow": "2"}, "must be a number"),
    ],
)
def test_bad_rows_of_covariates(wells, at, message):
    with pytest.raises(ValueError, match=message):
        fit(FORMULA, wells).conf_int_mean(at=at)


@pytest.mark.parametrize("method", ["wald", "slrt", "mslrt", "slrt-pb1", "slrt-pb2"])
def test_limits_tests_and_exceedance_agree_at_a_row(wells, method):
    results, options = fit(FORMULA, wells), {"method": method, "n_sim": 1000, "at": AT}
    limit = results.percentile_limit(0.9, **options).upper
    test, share = (
        results.test(limit, "percentile", 0.9, "less", **options),
        results.exceedance(limit, side="upper", **options),
    )
    assert test.pvalue == pytest.approx(0.05, abs=1e-9 + 0.2 * test.pvalue_mcse)
    assert share.upper == pytest.approx(0.1, abs=1e-8 + 0.3 * share.upper_mcse)


def test_with_nothing_censored_the_limits_are_least_squares(wells):
    results = fit("value ~ C(site) + np.log(flow)", wells.drop(columns="nd"))
    expected = np.exp(
        smf.ols("np.log(value) ~ C(site) + np.log(flow)", wells).fit().get_prediction(pd.DataFrame([AT])).conf_int()[0]
    )
    assert tuple(results.percentile_limit(0.5, side="two-sided", at=AT)) == pytest.approx(expected)
    exact, boot = (results.conf_int_mean(side="upper", method=method, at=AT) for method in ("exact", "slrt-pb2"))
    assert boot.upper == pytest.approx(exact.upper, abs=4 * boot.upper_mcse)


def test_the_row_sampler_agrees_with_the_one_sample_bootstrap(atrazine):
    doubled = CensoredLognormal(atrazine.model.endog, np.full((24, 1), 2.0), limit_sizes={0.01: 18, 0.05: 6}).fit()
    rows, counts = doubled.conf_int_mean(at=[2.0]), atrazine.conf_int_mean()
    assert rows.upper == pytest.approx(counts.upper, abs=4 * np.hypot(rows.upper_mcse, counts.upper_mcse))
    assert rows.lower == pytest.approx(counts.lower, abs=4 * np.hypot(rows.lower_mcse, counts.lower_mcse))


def test_row_order_and_units_do_not_move_a_bootstrap_limit(wells):
    def upper(frame):
        return fit(FORMULA, frame).conf_int_mean(side="upper", n_sim=500, at=AT).upper

    assert upper(wells.sample(frac=1, random_state=1).assign(result=lambda f: f["result"] * 1000)) == pytest.approx(
        1000 * upper(wells)
    )


def test_profile_limits_for_the_parameters(wells):
    results = fit("result ~ np.log(flow)", wells)
    for j, limits in enumerate(results.conf_int(method="slrt").to_numpy()):
        for limit in limits:
            best = optimize.minimize(
                lambda rest, j=j, limit=limit: -results.model.loglike(np.insert(rest, j, limit)),
                np.delete(results.params.to_numpy(), j),
            )
            assert 2 * (results.llf + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-6)


def test_likelihood_ratio_test(wells):
    big, small = fit(FORMULA, wells), fit("result ~ np.log(flow)", wells)
    statistic = 2 * (big.llf - small.llf)
    assert big.compare_lr_test(small) == pytest.approx((statistic, stats.chi2.sf(statistic, 2), 2))
    with pytest.raises(ValueError, match="nested"):
        big.compare_lr_test(fit("result ~ day", wells))
    with pytest.raises(DataError, match="different results"):
        big.compare_lr_test(fit("result ~ 1", wells.iloc[1:]))


def test_the_callers_variables(wells):
    shuffled, plain, degrees = wells["flow"].sample(frac=1, random_state=0), wells["day"].to_numpy(), 4  # noqa: F841

    def root(x):
        return x**0.5

    keep = wells["site"] != "c"
    found = CensoredLognormal.from_formula("result ~ root(shuffled) + bs(plain, df=degrees)", wells, subset=keep).fit()
    np.testing.assert_allclose(found.params, fit("result ~ np.sqrt(flow) + bs(day, df=4)", wells[keep]).params)
    with pytest.raises(DataError, match="no column 'flwo'. Did you mean 'flow'"):
        fit("result ~ np.log(flwo)", wells)


def test_arrays_and_frames_as_exog(wells):
    exog = pd.DataFrame({"const": 1.0, "flow": wells["flow"]})
    expected = fit("result ~ flow", wells)
    framed, bare = (
        CensoredLognormal(wells["result"], exog.iloc[::-1]).fit(),
        CensoredLognormal(wells["result"], exog.to_numpy()).fit(),
    )
    np.testing.assert_allclose([framed.params, bare.params], [expected.params] * 2)
    assert list(bare.params.index) == ["const", "x1", "log_sigma"]
    limits = [
        r.conf_int_mean(method="slrt", at=at).upper
        for r, at in [(expected, {"flow": 2}), (framed, {"flow": 2}), (bare, [1, 2])]
    ]
    assert limits == pytest.approx([limits[0]] * 3)


def test_badly_scaled_covariates(wells):
    wells["year"] = 2000 + wells["day"] / 36
    raw, centred = fit("result ~ year + I(year**2)", wells), fit("result ~ day + I(day**2)", wells)
    assert raw.llf == pytest.approx(centred.llf, abs=1e-7)


@pytest.mark.parametrize(
    "dtypes",
    [
        {"flow": "Float64", "site": "string"},
        {"flow": "double[pyarrow]", "site": "string[pyarrow]"},
        {"flow": object, "site": "category"},
    ],
)
def test_column_types_and_missing_covariates(wells, dtypes):
    expected = fit(FORMULA, wells.drop([2, 5]))
    wells.loc[2, "flow"], wells.loc[5, "site"] = np.nan, None
    found = fit(FORMULA, wells.astype(dtypes))
    pd.testing.assert_series_equal(found.params, expected.params)
    assert found.n_dropped == 2


class TestTrapsInStatsmodels:
    def test_a_flag_array_beside_a_missing_response(self, wells):
        row = wells.index[~wells["nd"]][0]
        expected = fit("result ~ flow", wells.drop(row))
        wells.loc[row, "value"] = np.nan
        found = fit("value ~ flow", wells, censored=wells["nd"].to_numpy())
        assert found.n_censored == wells["nd"].sum()
        np.testing.assert_allclose(found.params, expected.params)

    @pytest.mark.parametrize("form", [lambda s: s.iloc[::-1], lambda s: s.to_numpy(), lambda s: "nd"])
    @pytest.mark.parametrize("labels", [False, True])
    def test_extra_arrays_align_and_subset_cuts_them(self, wells, form, labels):
        keep = wells["site"] != "a"
        found = fit("value ~ flow", wells, subset=wells.index[keep] if labels else keep, censored=form(wells["nd"]))
        np.testing.assert_allclose(found.params, fit("result ~ flow", wells[keep]).params)

    def test_misspelt_keywords(self, wells):
        for call in (
            lambda: fit("value ~ 1", wells, censord="nd"),
            lambda: CensoredLognormal([1, 2], censord=[0, 0]),
            lambda: CensoredLognormal([1, 2]).fit(methd="mle"),
        ):
            with pytest.raises(TypeError, match="unexpected keyword"):
                call()

    def test_a_text_response_is_parsed_not_dummy_coded(self, wells):
        wells["my column"] = wells["result"].astype(str)
        np.testing.assert_allclose(fit('Q("my column") ~ Q("flow")', wells).params, fit("result ~ flow", wells).params)
        with pytest.raises(DataError, match="All 36 results are censored"):
            fit("same ~ 1", wells.assign(same="<0.5"))
        with pytest.raises(ValueError, match="takes the logarithm itself"):
            fit("np.log(value) ~ 1", wells)

    def test_results_pickle_with_their_formula(self, wells, tmp_path):
        results = fit("result ~ C(site) + bs(day, df=4) + np.log(flow)", wells)
        results.save(str(tmp_path / "fit.pickle"))
        for back in (pickle.loads(pickle.dumps(results)), type(results).load(str(tmp_path / "fit.pickle"))):
            pd.testing.assert_series_equal(back.predict(wells.head(3)), results.predict(wells.head(3)))
            pd.testing.assert_frame_equal(back.wald_test_terms().table, results.wald_test_terms().table)

    def test_a_local_function_does_not_stop_pickling(self, wells):
        half = lambda x: x / 2  # noqa: E731, F841
        results = CensoredLognormal.from_formula("result ~ half(flow)", wells).fit()
        back = pickle.loads(pickle.dumps(results))
        pd.testing.assert_series_equal(back.predict(), results.predict())
        pd.testing.assert_frame_equal(back.summary_frame(method="slrt"), results.summary_frame(method="slrt"))
        with pytest.raises(DataError, match="half"):
            back.predict(wells)

    def test_coefficient_names_are_escaped(self, wells):
        summary = fit("result ~ site", wells.replace({"site": {"b": "b<i>"}})).summary()
        assert "b&lt;i&gt;" in summary.as_html()
        assert r"log\_sigma" in summary.as_latex()

    def test_an_unused_level(self, wells):
        wells["site"] = pd.Categorical(wells["site"], ["z", "a", "b", "c"])
        assert list(fit("result ~ site", wells).params.index) == [
            "Intercept",
            "site[T.b]",
            "site[T.c]",
            "log_sigma",
        ]
        with pytest.raises(DataError, match=r"T\.z.* is 0 in every row"):
            fit("result ~ C(site, levels=list('abcz'))", wells)


def test_a_collinear_design_is_named(wells):
    with pytest.raises(DataError, match="'both' is a combination of 'flow', 'day'"):
        fit("result ~ site + flow + day + both", wells.assign(both=wells["flow"] - wells["day"]))


@pytest.mark.parametrize(("level", "cell"), [("a", "<1"), ("c", "<1"), ("b", ">9")])
def test_a_fully_censored_level_is_named(wells, level, cell):
    wells.loc[wells["site"] == level, "result"] = cell
    with pytest.raises(DataError, match=f"censored in site = '{level}', so the estimate does not exist"):
        fit(FORMULA, wells)


def test_a_fully_censored_cell_of_an_interaction_is_named(wells):
    wells["wet"] = wells.index >= 18
    wells.loc[wells["wet"] & (wells["site"] == "b"), "result"] = "<1"
    assert fit("result ~ site + wet", wells).nobs == 36
    with pytest.raises(DataError, match="site = 'b' with wet = True"):
        fit("result ~ site * wet", wells)


def test_other_designs_without_an_estimate(wells):
    with pytest.raises(DataError, match="sigma"):
        fit("exact ~ flow", wells.drop(columns="nd").assign(exact=np.exp(wells["flow"])))
    with pytest.raises(DataError, match="2 detects cannot determine 2"):
        CensoredLognormal([1, 3, "<9", "<9"], np.column_stack([np.ones(4), [1, 2, 3, 0]])).fit()
    with pytest.raises(DataError, match="row 4: a covariate is infinite"):
        fit(FORMULA, wells.assign(flow=wells["flow"].mask(wells.index == 4, 0)))


def test_covariates_that_patsy_would_silently_dummy_code(wells):
    with pytest.warns(DataWarning, match="numbers as text"):
        CensoredLognormal.from_formula("result ~ depth", wells.assign(depth=(wells["day"] % 30).astype(str)))
    with pytest.raises(DataError, match="covariate 'other' has censored values"):
        fit("value ~ other", wells.drop(columns="nd").assign(other=wells["result"]))


def test_auto_says_why_it_fell_back(wells):
    wells["ragged"] = to_censored(wells["value"] * 0.8, upper=wells["value"] * 1.3)
    with pytest.warns(InferenceWarning, match="approximate method slrt, because the rows share no set of detection"):
        assert fit("ragged ~ flow", wells).conf_int_mean(at={"flow": 1}).method == "slrt"


@pytest.mark.parametrize(
    ("term", "days_in_unit"),
    [
        ("date", 365.25),
        ("in_years(date)", 365.25),
        ("in_years(iso)", 365.25),
        ("in_years(objects)", 365.25),
        ("in_years(Q('british'))", 365.25),
        ("span", 1),
        ("I((date - date.min()).dt.days)", 1),
    ],
)
def test_dates_are_numbers_and_a_row_predicts_the_same_alone(wells, term, days_in_unit):
    date = pd.Timestamp("2020-01-13") + pd.to_timedelta(wells["day"], unit="D")
    frame = wells.assign(date=date, iso=date.dt.strftime("%Y-%m-%d"), british=date.dt.strftime("%d/%m/%Y"))
    frame["span"], frame["objects"] = date - date.min(), date.dt.date
    dated, plain = fit(f"result ~ {term}", frame), fit("result ~ day", frame)
    assert dated.params.iloc[1] == pytest.approx(days_in_unit * plain.params["day"])
    for results in (dated, pickle.loads(pickle.dumps(dated))):
        alone = [results.predict(frame.iloc[[i]]).iloc[0] for i in range(4)]
        np.testing.assert_allclose(alone, plain.predict(frame)[:4])


@pytest.mark.parametrize("held", [str, "category"])
def test_dates_that_were_once_categories_warn_and_name_both_readings(wells, held):
    date = pd.Timestamp("2020-01-13") + pd.to_timedelta(wells["day"] % 40 * 9, unit="D")
    frame = wells.assign(Date=date.astype(str).astype(held))
    with pytest.warns(DataWarning, match=r"write C\(Date\).* write in_years\(Date\)") as caught:
        bare = fit("result ~ flow + Date", frame)
    assert [one.filename for one in caught] == [__file__]
    np.testing.assert_allclose(
        pickle.loads(pickle.dumps(bare)).params, fit("result ~ flow + in_years(Date)", frame).params
    )
    assert len(fit("result ~ C(Date)", frame).params) == 5


def test_the_command_warns_of_dates_as_text_and_both_remedies_pass_strictly(run):
    path = ROOT / "docs" / "synthetic_wells.csv"
    options = "summary", path, "--where", "Site=MW-3", "--method", "wald", "--strict", "--formula"
    status, _, err = run(*options, "result ~ Date")
    assert (status, "C(Date)" in err) == (1, True)
    assert "in_years(Date) is in years since 2023-01-15" in run(*options, "result ~ in_years(Date)")[1]
    assert run("summary", path, "--method", "wald", "--formula", "result ~ C(Date)")[0] == 0


def test_in_years_takes_only_dates_and_gives_way_to_the_users_own(wells):
    with pytest.raises(DataError, match=r"in_years\(site\): not every entry is a date"):
        fit("result ~ in_years(site)", wells)

    def in_years(days):
        return days / 365.25

    own = CensoredLognormal.from_formula("result ~ in_years(day)", wells).fit()
    assert own.params.iloc[1] == pytest.approx(365.25 * fit("result ~ day", wells).params["day"])


def test_dates_that_could_go_either_way_are_asked_about(wells):
    with pytest.raises(DataError, match="whether the day or the month comes first"):
        fit("result ~ date", wells.assign(date=[f"{1 + i % 9}/{1 + i % 12}/2020" for i in range(36)]))


def test_a_term_that_depends_on_other_rows_is_not_predicted(wells):
    centred = fit("result ~ I(flow - flow.mean())", wells)
    assert centred.predict(wells.iloc[[3]]).iloc[0] == pytest.approx(centred.predict()[3])
    with pytest.raises(DataError, match="depends on the other rows"):
        fit("result ~ flow.rank()", wells).predict(wells.head(2))
