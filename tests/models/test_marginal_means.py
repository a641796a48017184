"""Marginal means, contrasts, and the tables and plots that show them. The data are synthetic."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib.figure import Figure
from scipy import stats

import lncens
from lncens import CensoredLognormal, CensoredLognormalMixed, DataError, plot_coefficients, publication_table


def fit(right, data, **options):
    return CensoredLognormal.from_formula(f"result ~ {right}", data, **options).fit()


def test_complete_data_give_scipys_tukey(wells):
    wells = wells[["site"]].assign(result=np.random.default_rng(0).lognormal(size=36))
    expected = stats.tukey_hsd(*(np.log(rows["result"]) for _, rows in wells.groupby("site")))
    table = fit("site", wells).pairwise("site")
    pairs = np.triu_indices(3, 1)
    np.testing.assert_allclose(table["pvalue"], expected.pvalue[pairs], atol=1e-7)
    np.testing.assert_allclose(np.log(table["upper"]), expected.confidence_interval().high[pairs], atol=1e-5)


def test_an_unadjusted_pair_is_its_coefficient(wells):
    results = fit("site + np.log(flow)", wells)
    coefficient = results.summary_frame(exp=True).loc["site[T.b]"]
    pair = results.pairwise("site", at={"site": ["b", "a"]}).loc["b / a"]
    own = results.contrast("site[T.b]").iloc[0]
    for found in pair, own:
        assert found["method"] == coefficient["method"]
        assert found.iloc[:4].tolist() == pytest.approx(coefficient[["estimate", "lower", "upper", "pvalue"]].tolist())


@pytest.mark.parametrize("kind", ["plain", "sigma_by", "cluster", "mixed"])
def test_limits_touch_1_where_the_adjusted_pvalue_is_alpha(wells, kind):
    wells["well"] = np.arange(36) // 2
    wells["result"] *= np.where(wells["site"] == "a", 2.0, 1.0)
    formula = "result ~ site + bs(day, df=3)"
    if kind == "mixed":
        results = CensoredLognormalMixed.from_formula(formula, wells, groups="well").fit()
    else:
        model = CensoredLognormal.from_formula(formula, wells, sigma_by="site" if kind == "sigma_by" else None)
        results = model.fit(cluster="well" if kind == "cluster" else None)
    method = "auto" if kind in ("cluster", "mixed") else "slrt-f"
    unadjusted = results.pairwise("site", method=method, adjust="none")
    table = results.pairwise("site", method=method)
    assert ((table["pvalue"] > unadjusted["pvalue"]) & (table["lower"] < unadjusted["lower"])).all()
    pvalues = table["pvalue"]
    edge = results.pairwise("site", method=method, alpha=pvalues.min()).loc[pvalues.idxmin()]
    assert edge["lower"] == pytest.approx(1, abs=1e-4)


def test_the_observed_average_is_that_of_the_rows_predictions(wells):
    results = fit("site * np.log(flow) + I(day > 100)", wells)
    means = results.marginal_means("site", average="observed", method="wald")["estimate"]
    expected = [stats.gmean(results.predict(wells.assign(site=site), "median")) for site in "abc"]
    np.testing.assert_allclose(means, expected)


def test_categories_that_the_formula_makes_get_equal_weight(wells):
    wells["is_late"] = wells["day"] > 100
    found, expected = (fit(f"site + {late}", wells).marginal_design("site") for late in ("I(day > 100)", "is_late"))
    np.testing.assert_allclose(found, expected)
    with pytest.raises(DataError, match="cuts 'day' into categories"):
        fit("site + day + I(day > 100)", wells).marginal_means("site")


@pytest.mark.parametrize("as_text", [False, True])
def test_a_date_is_held_at_its_mean(wells, as_text):
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(wells["day"], unit="D")
    wells["date"] = dates.astype(str) if as_text else dates
    found = fit("site + in_years(date)", wells).marginal_means("site", method="wald")
    np.testing.assert_allclose(
        found["estimate"], fit("site + day", wells).marginal_means("site", method="wald")["estimate"]
    )
    assert found.attrs["description"] == "The figures are at date = 2020-06-24."


def test_every_form_of_a_contrast_gives_the_same(wells):
    results = pickle.loads(pickle.dumps(fit("site + day", wells)))
    rows = results.marginal_design("site")
    difference = rows.loc["b"] - rows.loc["c"]
    expected = results.pairwise("site", adjust="none", method="wald").loc["b / c", "upper"]
    at_rows = results.design_matrix({"site": ["b", "c"], "day": 5}).diff(-1).head(1)
    named = {"site[T.b]": 1, "site[T.c]": -1}
    for form in "site[T.b] - site[T.c]", difference, [difference], {"x": difference}, named, [0, 1, -1, 0, 0], at_rows:
        assert results.contrast(form, method="wald")["upper"].item() == pytest.approx(expected)
    both = results.contrast(["day", "site[T.b]"], method="wald")
    np.testing.assert_allclose(both["pvalue"], np.minimum(2 * results.pvalues[["day", "site[T.b]"]], 1))
    assert results.model.design_info.term_names == ["Intercept", "site", "day"]
    for bad in "site[T.d]", "day = 1", [1, 0], {"dya": 1}, [0, 0, 0, 0], "log_sigma":
        with pytest.raises(ValueError, match=r"coefficient|constant|not all 0"):
            results.contrast(bad)


def test_t_test_pairwise_is_laid_out_as_in_statsmodels(wells):
    wells = wells[["site", "day"]].assign(result=wells["flow"])
    found = fit("C(site, Sum) * day", wells).t_test_pairwise("C(site, Sum)")
    expected = smf.ols("np.log(result) ~ C(site, Sum) * day", wells).fit().t_test_pairwise("C(site, Sum)")
    pd.testing.assert_series_equal(found.result_frame["coef"], expected.result_frame["coef"])
    assert list(found.result_frame)[-2:] == ["pvalue-hs", "reject-hs"]


def test_faults(wells):
    results = fit("site + flow", wells)
    for options, message in [
        ({"factor": "sit"}, "no variable 'sit'"),
        ({"factor": "flow"}, "not a factor"),
        ({"factor": "site", "at": {"day": 3}}, "does not use"),
        ({"factor": "site", "at": {"site": ["a", "z"]}}, "levels"),
        ({"factor": "site", "at": {"flow": np.nan}}, "missing"),
        ({"factor": "site", "adjust": "holm"}, "adjust must be"),
    ]:
        with pytest.raises(ValueError, match=message):
            results.pairwise(**options)
    with pytest.raises(ValueError, match="need a formula"):
        CensoredLognormal(wells["result"]).fit().marginal_means("site")


def test_ratios(wells):
    wells["well"] = np.arange(36) // 3
    results = CensoredLognormalMixed.from_formula("result ~ day", wells, groups="well").fit()
    logs, ratios = (results.summary_frame(method="wald", exp=exp) for exp in (False, True))
    assert ratios.index.tolist() == ["Intercept", "day", "sigma", "rho"]
    columns = ["estimate", "lower", "upper"]
    np.testing.assert_allclose(ratios[columns][:3], np.exp(logs[columns][:3]))
    pd.testing.assert_series_equal(ratios.loc["rho"], logs.loc["rho"])
    with pytest.raises(ValueError, match="already on the measured scale"):
        CensoredLognormal(wells["result"]).fit().summary_frame(exp=True)


def test_a_table_has_only_ratios_under_plain_labels(wells):
    wells["wet"] = wells.index % 2 == 0
    ratios = fit("C(site, Treatment('b')) * wet + np.log(flow)", wells).summary_frame(method="wald", exp=True)
    table = publication_table(ratios, percent=True, labels={"np.log(flow)": "Flow"})
    main = ["site: a vs b", "site: c vs b", "wet: True vs False"]
    assert table.frame.index.tolist() == [
        *main,
        *(f"{one} \N{MULTIPLICATION SIGN} {main[2]}" for one in main[:2]),
        "Flow",
    ]
    assert table.frame.loc["Flow", "upper"] == pytest.approx(100 * (ratios.loc["np.log(flow)", "upper"] - 1))
    assert pickle.loads(pickle.dumps(table)).as_text() == table.as_text()
    for source in fit("day", wells).summary_frame(method="wald"), table.frame, CensoredLognormal(wells["result"]).fit():
        with pytest.raises(TypeError, match="exp=True"):
            publication_table(source)
    with pytest.raises(ValueError, match="'flow', which is not a row"):
        publication_table(ratios, labels={"flow": "Flow"})


def test_a_small_effect_keeps_enough_digits(wells):
    ratios = fit("day", wells).summary_frame(method="wald", exp=True)
    _, estimate, interval, _ = publication_table(ratios).tables[0]._body[0]
    shown = [float(estimate), *map(float, interval.strip("()").split(","))]
    exact = ratios.loc["day", ["estimate", "lower", "upper"]].to_numpy(dtype=float)
    np.testing.assert_allclose(shown, exact, atol=(exact[2] - exact[1]) / 6)  # half a unit of three


def test_users_text_stays_text_and_warnings_travel_with_the_table(wells):
    wells["site"] = wells["site"].map({"a": "=A_1 & <b>", "b": "$50%$", "c": "c"})
    with pytest.warns(lncens.InferenceWarning, match="barely known"):
        pairs = CensoredLognormal.from_formula("result ~ site", wells).fit(cluster=wells.index // 6).pairwise("site")
    table = publication_table(pairs, caption="100% #1")
    latex = table.as_latex()
    assert r"\$50\%\$ / =A\_1 \& \textless{}b\textgreater{} &" in latex
    assert r"\caption{100\% \#1}" in latex
    assert latex.count(r"\begin{tabular}") == 1
    assert "adjusted for 3 comparisons by Tukey's method. Warning: With 6 clusters" in latex
    assert "<b>" not in table.as_html()
    assert "\n'=A_1" in table.as_csv()


def test_the_plot_draws_each_models_intervals(wells):
    frames = {right: fit(right, wells).summary_frame(method="wald", exp=True) for right in ("site", "site + flow")}
    figure = Figure()
    ax = plot_coefficients(frames, figure.subplots(), percent=True, labels={"flow": "$flow_"})
    figure.draw_without_rendering()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["site: b vs a", "site: c vs a", "$flow_"]
    assert "0" in [label.get_text() for label in ax.get_xticklabels()]
    for lines, frame in zip(ax.collections, frames.values(), strict=True):
        np.testing.assert_allclose(np.array(lines.get_segments())[:, :, 0], frame[["lower", "upper"]][1:-1])
    assert publication_table(frames).frame["site"]["estimate"].isna().tolist() == [False, False, True]


def test_a_table_explains_nested_terms_and_dates(wells):
    wells["date"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(wells["day"], unit="D")
    table = publication_table(fit("site / date", wells).summary_frame(method="wald", exp=True))
    assert table.frame.index.tolist()[2:] == [f"date, within site: {site}" for site in "abc"]
    notes = " ".join(table.as_text().split())
    assert "date is in years since 2020-01-01." in notes
    assert "interaction" not in notes


def test_design_rows_say_when_they_leave_out_an_offset_that_differs(wells):
    results = fit("site + np.log(flow)", wells, offset="np.log(flow)")
    with pytest.warns(lncens.DataWarning, match="leave out the model's offset"):
        results.marginal_design("flow", at={"flow": [1, 10]})
    with pytest.warns(lncens.DataWarning, match="leave out the model's offset"):
        results.design_matrix({"site": ["a", "a"], "flow": [1, 10]})
    rows = results.marginal_design("site")
    own = results.contrast(rows.loc["a"] - rows.loc["b"], method="wald")["ratio"].iloc[0]
    assert own == pytest.approx(results.pairwise("site", method="wald").loc["a / b", "ratio"])


def test_a_table_says_why_it_leaves_out_levels_that_replace_the_intercept(wells):
    with pytest.warns(lncens.DataWarning, match="no intercept.*marginal_means"):
        table = publication_table(fit("0 + site + day", wells).summary_frame(exp=True, method="wald"))
    assert table.frame.index == ["day"]
    with pytest.raises(ValueError, match="no intercept.*marginal_means"):
        publication_table(fit("0 + site", wells).summary_frame(exp=True, method="wald"))


def test_terms_that_cannot_be_computed_for_new_rows_are_explained(wells):
    with pytest.raises(DataError, match="depends on the other rows"):
        fit("site + pd.qcut(flow, 3)", wells).marginal_means("site")
    with pytest.raises(DataError, match=f"'day' runs from {wells['day'].min()} to {wells['day'].max()}"):
        fit("bs(day, df=3)", wells).marginal_means("day", at={"day": [1e6]})


def test_a_mixed_model_points_to_other_tests_than_the_likelihood_ratio(wells):
    results = CensoredLognormalMixed.from_formula("result ~ flow", wells, groups=np.arange(36) // 3).fit()
    with pytest.raises(NotImplementedError, match="anova"):
        results.compare_lr_test(fit("flow", wells))
