"""Clusters, a sigma for each level, and covariates in the mixed model."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import optimize, stats

from lncens import CensoredLognormal, CensoredLognormalMixed, DataError, InferenceWarning, compare_means, to_censored
from lncens.inference.problems.clustered import ClusteredFit
from lncens.inference.unequal_spread import level_spreads

FORMULA = "result ~ site + np.log(flow)"


@pytest.fixture
def lab(wells):
    return wells.assign(well=[f"W{i // 3:02}" for i in range(36)])


def model(data, formula=FORMULA, **keywords):
    return CensoredLognormal.from_formula(formula, data, **keywords)


class TestClusters:
    def test_labels_follow_their_rows(self, lab):
        lab.loc[4, "flow"], lab["count"] = np.nan, 1 + (lab.index == 7)
        lab = lab.sample(frac=1, random_state=0)
        keep = lab["day"] > 20
        used = lab[keep].drop(4).sort_index()
        used = used.loc[used.index.repeat(used["count"])].reset_index(drop=True)
        expected, fitted = model(used).fit(cluster="well").bse, model(lab, subset=keep, count="count")
        for labels in ("well", lab["well"], lab["well"].sort_index(), lab["well"].to_numpy(), lab["well"][keep] + " "):
            pd.testing.assert_series_equal(fitted.fit(cluster=labels).bse, expected)
        with pytest.raises(DataError, match="cluster has 5 entries"):
            fitted.fit(cluster=[1, 2, 3, 4, 5])

    def test_bad_clusters(self, lab):
        with pytest.raises(DataError, match="one cluster 'W'"):
            model(lab.assign(well="W")).fit(cluster="well")
        with pytest.raises(DataError, match="row 5: the cluster is missing"):
            model(lab.assign(well=lab["well"].mask(lab.index == 5, " "))).fit(cluster="well")
        with pytest.raises(DataError, match="Did you mean 'well'"):
            model(lab).fit(cluster="wel")
        with pytest.raises(DataError, match="no table"):
            CensoredLognormal(lab["result"]).fit(cluster="well")
        with pytest.warns(InferenceWarning, match="With 4 clusters"):
            model(lab).fit(cluster=lab.index // 9)

    def test_nothing_ignores_them_silently(self, lab):
        results, one = model(lab).fit(cluster="well"), model(lab, "result ~ 1").fit(cluster="well")
        for call in (
            lambda: results.conf_int(method="slrt"),
            lambda: results.anova(method="slrt-pb2"),
            lambda: results.impute(),
            lambda: one.conf_int_mean(method="gv"),
            lambda: one.prediction_limit(),
            lambda: one.confidence_region(),
            lambda: one.test_lognormality(),
            lambda: compare_means(one, lab["result"]),
        ):
            with pytest.raises(ValueError, match="takes no account of cluster"):
                call()
        with pytest.raises(ValueError, match="independent rows"):
            results.compare_lr_test(one)
        for call in (one.conf_int_mean, one.summary, lambda: results.get_prediction(lab), lambda: one.exceedance(2)):
            with pytest.warns(InferenceWarning, match="not calibrated"):
                call()

    def test_repeating_every_row_changes_nothing(self, lab):
        once, thrice = (model(rows).fit(cluster="well") for rows in (lab, pd.concat([lab] * 3)))
        pd.testing.assert_frame_equal(thrice.summary_frame(), once.summary_frame())
        pd.testing.assert_frame_equal(thrice.anova(), once.anova())
        assert once.anova()["pvalue"].iloc[1] == pytest.approx(once.summary_frame()["pvalue"].iloc[3])

    def test_a_level_that_is_one_cluster_has_no_limits(self, lab):
        results = model(lab.drop(columns="nd"), "value ~ well + np.log(flow)").fit(cluster="well")
        with pytest.warns(InferenceWarning):
            frame, table = results.summary_frame(), results.anova()
        assert frame.loc["well[T.W01]", ["lower", "upper"]].tolist() == [-np.inf, np.inf]
        assert np.isnan(frame.loc["well[T.W01]", "pvalue"])
        assert np.isfinite(frame.loc["np.log(flow)", ["lower", "upper"]].astype(float)).all()
        assert table["pvalue"].isna().tolist() == [True, False]

    def test_the_degrees_of_freedom_by_their_definition(self, lab):
        linear = model(lab)._linear
        clustered, tested = ClusteredFit(linear, lab.index.to_numpy() // 3), np.eye(5)[:, 1:3]
        values, vectors = clustered._leverages
        shares = vectors * values[:, None] @ vectors.swapaxes(1, 2)
        np.testing.assert_allclose(shares.sum(axis=0), np.eye(5), atol=1e-9)
        rng, unit = np.random.default_rng(0), np.linalg.qr(clustered._root.T @ tested)[0]
        scores = np.einsum("gij,gjb->gib", vectors * np.sqrt(values)[:, None], rng.normal(size=(12, 5, 40_000)))
        enlarged = (
            unit.T
            @ (vectors / np.sqrt(1 - values)[:, None])
            @ vectors.swapaxes(1, 2)
            @ (scores - shares @ scores.sum(axis=0))
        )
        drawn = np.einsum("gsb,gtb->stb", enlarged, enlarged)
        np.testing.assert_allclose(drawn.mean(axis=2), np.eye(2), atol=4 * np.sqrt(drawn.var(axis=2).max() / 40_000))
        assert clustered.sandwich(tested).df == pytest.approx(6 / drawn.var(axis=2).sum(), rel=4 * np.sqrt(5 / 40_000))


class TestSigmaBy:
    def test_separate_means_and_sigmas_are_separate_fits(self, lab):
        results = model(lab, "result ~ site", sigma_by="site").fit()
        alone = {site: CensoredLognormal(rows["result"]).fit() for site, rows in lab.groupby("site")}
        assert results.llf == pytest.approx(sum(one.llf for one in alone.values()))
        assert results.sigma.to_dict() == pytest.approx({site: one.sigma for site, one in alone.items()})
        assert results.params.index[-1] == "log_sigma[c]"
        new = pd.DataFrame({"site": ["c", None, "a"]})
        np.testing.assert_allclose(results.predict(new), [alone["c"].mean, np.nan, alone["a"].mean])
        for method in ("wald", "slrt"):
            band = results.get_prediction(new, method=method)
            assert band.iloc[0, 1:3].tolist() == pytest.approx(list(alone["c"].conf_int_mean(method=method)))
            share = results.exceedance(3, method=method, at={"site": "b"})
            assert list(share) == pytest.approx(list(alone["b"].exceedance(3, method=method)))
        own, joint = (
            alone["b"].conf_int_mean(side="upper"),
            results.conf_int_mean(side="upper", n_sim=2000, at={"site": "b"}),
        )
        assert joint.upper == pytest.approx(own.upper, abs=4 * np.hypot(own.upper_mcse, joint.upper_mcse))

    def test_the_models_derivatives(self, lab):
        fitted = model(lab, sigma_by="site")
        params = fitted.fit().params.to_numpy() + 0.1
        np.testing.assert_allclose(fitted.score(params), optimize.approx_fprime(params, fitted.loglike), atol=1e-5)
        np.testing.assert_allclose(fitted.hessian(params), optimize.approx_fprime(params, fitted.score), atol=1e-4)
        np.testing.assert_allclose(fitted.predict(params - 0.1), fitted.fit().predict())

    def test_a_column_outside_the_formula(self, lab):
        lab.loc[3, "site"] = None
        results = model(lab, "result ~ flow", sigma_by="site").fit()
        arrays = CensoredLognormal(lab["result"], lab[["flow"]].assign(c=1), sigma_by=lab["site"][::-1]).fit()
        assert (results.n_dropped, arrays.llf) == (1, pytest.approx(results.llf))
        for at, message in [(None, "flow, site"), ({"flow": 1}, "no column 'site'"), ({"flow": 1, "site": "z"}, "'z'")]:
            with pytest.raises(ValueError, match=message):
                results.conf_int_mean(at=at)
        common = model(lab, "result ~ 1", sigma_by="site").fit()
        assert not hasattr(common, "mean")
        assert "GSD[b]" in str(common.summary(method="slrt", at={"site": "a"}))

    def test_a_level_with_too_few_detects(self, lab):
        lab.loc[(lab["site"] == "b") & (lab.index > 1), "result"] = "<1"
        lab.loc[1, "result"] = 2.0
        with pytest.raises(DataError, match="'b' has 1 and needs 2"):
            model(lab, "result ~ site", sigma_by="site").fit()
        lab.loc[1, "result"] = "<1"
        with pytest.raises(DataError, match="'b' has 0 and needs 3"):
            model(lab, "result ~ flow", sigma_by="site").fit()

    def test_unequal_spread_is_warned_of(self):
        z = stats.norm.ppf((np.arange(20) + 0.5) / 20)
        y = np.exp(np.concatenate([0.5 * z, 2 * z]))
        frame = pd.DataFrame(
            {"zone": np.repeat([1, 2], 20), "result": to_censored(np.maximum(y, 0.7), censored=y < 0.7)}
        )
        with pytest.warns(InferenceWarning, match=r"C\(zone\) differ in spread.*sigma_by='zone'"):
            results = model(frame, "result ~ C(zone)").fit()
        for call in (results.anova, results.summary, lambda: results.conf_int_mean(method="slrt", at={"zone": 1})):
            with pytest.warns(InferenceWarning, match="differ in spread"):
                call()
        with warnings.catch_warnings(action="error"):
            pickle.loads(pickle.dumps(results))
            model(frame, "result ~ C(zone)", sigma_by="zone").fit().anova(n_sim=1000)

    def test_the_check_is_bartletts_for_complete_data(self):
        level = np.repeat([0, 1, 2], [5, 9, 14])
        y = np.random.default_rng(0).normal(size=28) * (1 + level)
        assert level_spreads(y, y, level, 0.0).pvalue == pytest.approx(
            stats.bartlett(*(y[level == k] for k in range(3))).pvalue
        )


class TestMixed:
    def test_complete_data_match_statsmodels_and_the_paired_t_test(self):
        rng = np.random.default_rng(5)
        logs = rng.normal(size=(12, 1)) + rng.normal(size=(12, 2)) * 0.5 + [0, 0.3]
        frame = pd.DataFrame({"result": np.exp(logs.ravel()), "well": np.arange(24) // 2, "month": ["a", "b"] * 12})
        results = CensoredLognormalMixed.from_formula("result ~ month", frame, groups="well").fit()
        theirs = smf.mixedlm("np.log(result) ~ month", frame, groups="well").fit(reml=False, gtol=1e-9)
        assert list(results.params.index) == ["Intercept", "month[T.b]", "log_sigma", "rho"]
        assert results.sigma_within == pytest.approx(np.sqrt(theirs.scale), rel=1e-4)
        paired = stats.ttest_rel(logs[:, 1], logs[:, 0])
        assert results.anova()["pvalue"].item() == pytest.approx(paired.pvalue, rel=1e-5)
        assert results.conf_int(method="auto").iloc[1].tolist() == pytest.approx(paired.confidence_interval(), rel=1e-5)

    def test_a_constant_covariate_is_the_model_without_one(self):
        rng, group = np.random.default_rng(6), np.arange(30) // 3
        y = np.exp(rng.normal(size=10)[group] + rng.normal(size=30))
        plain, doubled = (
            CensoredLognormalMixed(np.maximum(y, 0.6), group, censored=y < 0.6, exog=exog).fit()
            for exog in (None, np.full((30, 1), 2.0))
        )
        np.testing.assert_allclose(
            [doubled.params * [2, 1, 1], doubled.bse * [2, 1, 1]], [plain.params, plain.bse], atol=1e-4
        )
        one, two = plain.conf_int_mean(side="upper"), doubled.conf_int_mean(side="upper", n_sim=500, at=[2.0])
        assert two.upper == pytest.approx(one.upper, abs=4 * np.hypot(one.upper_mcse, two.upper_mcse))
        np.testing.assert_allclose(doubled.workers[["effect", "se"]], plain.workers[["effect", "se"]], atol=1e-4)
        lower, upper = plain.conf_int(method="slrt").loc["rho"]
        best = optimize.minimize(lambda rest: -plain.model.loglike([*rest, upper]), plain.params[:2])
        assert 2 * (plain.llf + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)
        assert 0 <= lower < plain.rho

    def test_limits_allow_for_a_spread_between_groups_that_is_estimated_at_zero(self):
        group, noise = np.arange(24) // 4, np.random.default_rng(0).normal(size=(6, 4))
        y = np.exp(noise - 0.9 * noise.mean(axis=1, keepdims=True)).ravel()
        fitted = CensoredLognormalMixed(y, group, exog=np.column_stack([np.ones(24), group % 2]))
        results = fitted.fit()
        limit = results.conf_int(0.001, method="slrt").iloc[1, 1]
        best = optimize.minimize(
            lambda rest: -fitted.loglike([rest[0], limit, *rest[1:]]), [0, 0, 0.5], bounds=[(-9, 9), (-9, 9), (0, 0.99)]
        )
        assert (results.rho, best.x[-1] > 0.1) == (0, True)
        assert 2 * (results.llf + best.fun) == pytest.approx(stats.chi2.isf(0.001, 1), abs=1e-4)
        assert results.wald_test_terms().table["pvalue"].iloc[1] == pytest.approx(results.pvalues.iloc[1])

    def test_groups_that_show_no_spread_within(self):
        frame = pd.DataFrame({"result": [1, 2, 3, 6, 2, 4, "<1", "<2"], "well": np.arange(8) // 2, "wet": [0, 1] * 4})
        with pytest.raises(DataError, match="spread within groups runs off to 0"):
            CensoredLognormalMixed.from_formula("result ~ wet", frame, groups="well").fit()

    def test_the_summary_says_what_is_not_calibrated(self, lab):
        results = CensoredLognormalMixed.from_formula(FORMULA, lab, groups="well").fit()
        assert "The method slrt is a large-sample approximation, and is not calibrated" in results.summary().as_html()
        assert not hasattr(results, "mean")

    @pytest.mark.parametrize(
        ("formula", "groups", "message"),
        [(FORMULA, [0] * 36, "one group"), (FORMULA, "site", "every difference"), (FORMULA, "day", "more than once")],
    )
    def test_groups_that_cannot_be_fitted(self, lab, formula, groups, message):
        with pytest.raises(DataError, match=message):
            CensoredLognormalMixed.from_formula(formula, lab, groups=groups).fit()


def test_they_pickle_whole_and_without_the_table(lab):
    lab["secret"] = "not for the pickle"
    for results in (
        model(lab).fit(cluster="well"),
        model(lab, sigma_by="site").fit(),
        model(lab, sigma_by="site").fit(cluster="well"),
        CensoredLognormalMixed.from_formula(FORMULA, lab, groups="well").fit(),
    ):
        stored = pickle.dumps(results)
        back = pickle.loads(stored)
        assert (type(back), b"not for the pickle" in stored) == (type(results), False)
        pd.testing.assert_frame_equal(back.cov_params(), results.cov_params())
        pd.testing.assert_series_equal(back.predict(lab), results.predict())
