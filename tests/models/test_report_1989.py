"""Interval censoring, the explicit estimator and Box-Cox: El-Shaarawi and Naderisamani (1989)."""

import pickle
import runpy

import numpy as np
import pytest
from paths import ROOT
from scipy import integrate, optimize, special, stats
from statsmodels.tools.numdiff import approx_hess

from lncens import CensoredBoxCox, CensoredLognormal, DataError, InferenceWarning, datasets, to_censored
from lncens.core.boxcox import log_mean
from lncens.core.mml import explicit_estimates
from lncens.simulate import Scenario

RIVER = datasets.load_fluoranthene()["result"]


class TestIntervals:
    def test_narrow_intervals_act_like_exact_values(self):
        values = np.array([0.5, 1, 2, 4, 3])
        exact, narrow = (
            CensoredLognormal(values).fit(),
            CensoredLognormal(values, upper=values * (1 + 1e-12)).fit(),
        )
        np.testing.assert_allclose([narrow.params, narrow.bse], [exact.params, exact.bse], rtol=1e-9)

    def test_an_interval_far_in_either_tail(self):
        bulk = np.exp(stats.norm.ppf((np.arange(4000) + 0.5) / 4000) / 100)
        high, low = (CensoredLognormal([*bulk, cell]).fit() for cell in ("[2-4]", "[0.25-0.5]"))
        assert np.log(2) / high.sigma > 40
        assert (high.mu, high.sigma) == pytest.approx((-low.mu, low.sigma))

    @pytest.mark.parametrize(
        "cells",
        [
            RIVER,
            ["<1", "<1", 2, 3, 5, 6, ">8"],
            ["<1", "<2", 2, 3, 5, 6, ">8"],
            ["<1", "[1-2]", "[2-4]", ">4"] * 4,
            ["[1-2]", "[1-2]", 3, 4, 9],
        ],
    )
    def test_simulated_methods_apply_to_shared_cut_points(self, cells):
        results = CensoredLognormal(cells).fit()
        for method in ("gv", "slrt-pb1", "auto"):
            interval = results.percentile_limit(0.5, side="two-sided", method=method, n_sim=1000)
            assert 0 < interval.lower < results.geometric_mean < interval.upper < np.inf
        assert interval.method == "slrt-pb2"

    @pytest.mark.parametrize(
        "cells",
        [
            ["[1-3]", "[2-5]", "[4-6]", 2.5, 7],
            ["[1-1.1]", "[2-2.1]", "[3-3.1]", "[5-5.1]"],
            ["<5", ">2", 1, 3, 4, 6],
        ],
    )
    def test_auto_falls_back_and_says_why(self, cells):
        results = CensoredLognormal(cells).fit()
        with pytest.warns(InferenceWarning, match="approximate method slrt, because the rows share no"):
            assert tuple(results.conf_int_mean()) == tuple(results.conf_int_mean(method="slrt"))
        with pytest.raises(ValueError, match="apply are: wald, taylor, slrt"):
            results.conf_int_mean(method="gv")


class TestExplicitEstimator:
    def test_it_solves_the_reports_equations(self):
        results, logs = (
            CensoredLognormal(RIVER).fit(method="mml"),
            np.log(RIVER.cens.high[RIVER.cens.low > 0].to_numpy()),
        )
        logs[:3] = np.log(0.35 * 0.4) / 2
        t = stats.norm.ppf(14 / 44 + np.array([-1, 1]) * np.sqrt(14 * 30 / 44**3))
        beta, alpha = np.polyfit(t, stats.norm.pdf(t) / stats.norm.cdf(t), 1)
        eta = (np.log(0.35) - results.mu) / results.sigma
        assert results.mu == pytest.approx(logs.mean() - results.sigma * 14 / 30 * (alpha + beta * eta))
        assert results.sigma**2 == pytest.approx(logs.var() + (logs.mean() - results.mu) * (logs.mean() - np.log(0.35)))
        assert results.conf_int_mean(method="wald").estimate == results.mean != CensoredLognormal(RIVER).fit().mean
        assert results.llf == pytest.approx(results.model.loglike(results.params))

    def test_it_approaches_maximum_likelihood(self):
        model = CensoredLognormal(Scenario(200_000, limits=[1, 1.02], censoring="interval").sample(0))
        explicit, exact = model.fit("mml"), model.fit()
        assert (np.abs(explicit.params - exact.params) < 0.05 * exact.bse).all()
        np.testing.assert_allclose(explicit.cov_params(), exact.cov_params(), rtol=0.02)

    def test_table_1a(self):
        """N = 30 and limits 0 and 0.1, against the independent values, which are given to three decimals."""
        scenario, rng = Scenario(30, limits=np.exp([0, 0.1]), censoring="interval"), np.random.default_rng(1)
        fits = [explicit_estimates(*scenario._rows(rng)[:2]) for _ in range(2000)]
        table = np.array([[f.mu, f.sigma, *f.covariance[np.triu_indices(2)]] for f in fits])
        # The reference is a simulation too; the report's own had 1,000 samples.
        allowed = 0.0005 + 4 * table.std(axis=0) * np.sqrt(1 / 2000 + 1 / 1000)
        assert (np.abs(table.mean(axis=0) - [-0.013, 0.980, 0.055, -0.023, 0.043]) < allowed).all()

    def test_table_1b(self):
        scenario, rng = Scenario(60, 2, limits=[1, 1.10517], censoring="interval"), np.random.default_rng(2)
        fits = [CensoredLognormal(scenario.sample(rng)).fit("mml") for _ in range(400)]
        table = np.array(
            [[f.mean, f.mean_bias_corrected, f.test(np.exp(2), method="wald").pvalue > 0.05] for f in fits]
        )
        assert (
            np.abs(table.mean(axis=0) - [8.549, 7.021, 0.925]) < 4 * table.std(axis=0) * np.sqrt(1 / 400 + 1 / 1000)
        ).all()

    def test_conditional_bias_vanishes_with_one_limit_in_a_large_sample(self):
        results = CensoredLognormal(Scenario(50_000, limits=0.8).sample(0)).fit("mml")
        assert results.conditional_bias.abs().max() < 1e-4
        assert CensoredLognormal(RIVER).fit("mml").conditional_bias.abs().min() > 1e-4

    def test_nothing_under_the_first_limit(self):
        results, logs = CensoredLognormal(["[1-4]", "[1-4]", 5, 8, 20]).fit("mml"), np.log([2, 2, 5, 8, 20])
        assert (results.mu, results.sigma) == pytest.approx((logs.mean(), logs.std()))
        assert np.isfinite(results.bse).all()

    @pytest.mark.parametrize(
        ("cells", "fault"),
        [
            (["<1", "<2", 3, 4], "overlap"),
            (["<1", 2, 3, ">4"], "right-censored"),
            (["<2", 1, 3, 4], "under the highest"),
        ],
    )
    def test_other_layouts_are_refused(self, cells, fault):
        with pytest.raises(DataError, match=f"{fault}.*method='mle'"):
            CensoredLognormal(cells).fit("mml")

    def test_covariates_are_refused(self, wells):
        with pytest.raises(DataError, match="without covariates"):
            CensoredLognormal.from_formula("result ~ flow", wells).fit("mml")


def test_the_bias_corrected_mean(atrazine):
    slope = np.array([1, atrazine.sigma**2])
    assert atrazine.mean_bias_corrected == pytest.approx(
        atrazine.mean / np.exp(slope @ atrazine.cov_params().to_numpy() @ slope / 2)
    )


@pytest.mark.parametrize(
    "model",
    [CensoredLognormal(RIVER), CensoredLognormal(["<1", 2, 3]), CensoredBoxCox(RIVER * 50, lmbda=0.4)],
)
def test_the_confidence_region(model):
    results = model.fit()
    region = results.confidence_region(0.1)
    edge = region.boundary(12)
    drops = [2 * (results.llf - model.loglike([mu, np.log(sigma)])) for mu, sigma in edge.to_numpy()]
    assert drops == pytest.approx([stats.chi2.ppf(0.9, 2)] * 12)
    assert (results.mu, results.sigma) in region
    assert region.contains(results.mu + np.array([0, 100]), results.sigma).tolist() == [True, False]
    assert not region.contains(results.mu, -1)


class TestBoxCox:
    def test_the_published_mean_follows_from_the_published_parameters(self):
        assert np.exp(log_mean(-0.660, 0.662, 0.16)) == pytest.approx(0.61795, abs=5e-6)

    @pytest.mark.parametrize(
        ("mu", "sigma", "lmbda"),
        [(0.3, 0.5, 1), (-1, 2, 0.5), (-3, 1, 0.5), (2, 3, 0.1), (0, 1, 2.5), (1, 0.3, -0.2)],
    )
    def test_the_mean_against_quadrature(self, mu, sigma, lmbda):
        start = -1 / lmbda if lmbda > 0 else mu - 9 * sigma
        expected = integrate.quad(
            lambda w: special.inv_boxcox(w, lmbda) * stats.norm.pdf(w, mu, sigma),
            start,
            mu + 9 * sigma,
            epsabs=0,
        )[0]
        assert np.exp(log_mean(mu, sigma, lmbda)) == pytest.approx(expected, rel=1e-7)

    @pytest.mark.parametrize("lmbda", [-1e-9, 0, 1e-9])
    def test_it_is_continuous_through_the_lognormal(self, lmbda):
        power, log = CensoredBoxCox(RIVER, lmbda=lmbda).fit(), CensoredLognormal(RIVER).fit()
        assert (power.mean, power.llf, *power.params, *power.bse) == pytest.approx(
            (log.mean, log.llf, *log.params, *log.bse)
        )
        for method in ("taylor", "wald", "slrt"):
            assert tuple(power.conf_int_mean(method=method)) == pytest.approx(tuple(log.conf_int_mean(method=method)))
        assert power.percentile_limit(n_sim=500).upper == pytest.approx(log.percentile_limit(n_sim=500).upper, rel=1e-5)

    @pytest.mark.parametrize("law", [stats.gamma(3, scale=100), stats.lognorm(1), stats.invgamma(4), stats.norm(10, 2)])
    def test_lambda_and_its_interval_agree_with_scipy(self, law):
        values = law.rvs(60, random_state=3)
        _, lmbda, limits = stats.boxcox(values, alpha=0.05)
        results = CensoredBoxCox(values).fit()
        assert (results.lmbda, *results.conf_int_lmbda()) == pytest.approx((lmbda, *limits), abs=1e-5)
        drop = 2 * (stats.boxcox_llf(lmbda, values) - stats.boxcox_llf(0, values))
        assert results.test_lmbda().pvalue == pytest.approx(stats.chi2.sf(drop, 1))
        assert results.mu == pytest.approx(special.boxcox(values, results.lmbda).mean())

    def test_the_covariance_is_the_inverse_information(self):
        results = CensoredBoxCox(RIVER * 3).fit()
        assert results.llf == pytest.approx(results.model.loglike(results.params))
        expected = np.linalg.inv(-approx_hess(results.params.to_numpy(), results.model.loglike))
        np.testing.assert_allclose(results.cov_params(), expected, rtol=1e-3, atol=1e-5)

    @pytest.mark.parametrize("p", [None, 0.9])
    def test_profile_limits_against_a_general_optimiser(self, p):
        results = CensoredBoxCox(RIVER).fit()

        def level(x):
            return (
                np.exp(log_mean(x[0], np.exp(x[1]), x[2]))
                if p is None
                else special.inv_boxcox(x[0] + stats.norm.ppf(p) * np.exp(x[1]), x[2])
            )

        for limit in (
            results.percentile_limit(p, side="two-sided", method="slrt") if p else results.conf_int_mean(method="slrt")
        ):
            best = optimize.minimize(
                lambda x: -results.model.loglike(x),
                results.params.to_numpy(),
                method="SLSQP",
                tol=1e-12,
                bounds=[(None, None), (None, None), (None if p else 0, None)],
                constraints={"type": "eq", "fun": lambda x, limit=limit: level(x) - limit},
            )
            assert 2 * (results.llf + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-5)

    @pytest.mark.parametrize("method", ["taylor", "wald", "slrt"])
    def test_units_tests_and_exceedance(self, method):
        results, scaled = CensoredBoxCox(RIVER).fit(), CensoredBoxCox(RIVER * 1e6).fit()
        interval = results.conf_int_mean(method=method)
        assert tuple(scaled.conf_int_mean(method=method)) == pytest.approx(1e6 * np.array([*interval]), rel=1e-5)
        assert results.test(interval.upper, method=method).pvalue == pytest.approx(0.05)
        limit = results.percentile_limit(0.8, method=method).upper
        assert results.exceedance(limit, side="upper", method=method).upper == pytest.approx(0.2, abs=1e-6)

    def test_a_mean_that_does_not_exist_is_not_printed(self):
        results = CensoredBoxCox(RIVER, lmbda=-0.8).fit()
        with pytest.warns(InferenceWarning, match="mean does not exist"):
            assert results.mean == np.inf
        with pytest.raises(DataError, match="mean does not exist"):
            results.conf_int_mean()
        with pytest.warns(InferenceWarning):
            assert "mean does not exist" in str(results.summary(method="slrt"))
        assert results.percentile(0.5) == pytest.approx(special.inv_boxcox(results.mu, -0.8))

    def test_an_upper_limit_that_reaches_fits_without_a_mean_is_infinite(self):
        results = CensoredBoxCox(RIVER, lmbda=-0.16).fit()
        with pytest.warns(InferenceWarning, match="so that limit is inf"):
            assert results.conf_int_mean(method="slrt").upper == np.inf > results.mean

    def test_summary_formula_pickle_and_the_explicit_estimator(self):
        results = CensoredBoxCox.from_formula("result ~ 1", RIVER.to_frame()).fit("mml")
        assert results.lmbda == pytest.approx(CensoredBoxCox(RIVER).fit().lmbda, abs=0.1 * results.bse["lmbda"])
        assert "test of lambda = 0" in str(results.summary(method="slrt"))
        assert pickle.loads(pickle.dumps(results)).params.equals(results.params)

    def test_refusals(self, wells):
        with pytest.raises(DataError, match="do not determine lambda"):
            CensoredBoxCox(to_censored(["<1", "[1-2]", ">2"] * 5)).fit()
        with pytest.raises(DataError, match="overlap.*method='mle'"):
            CensoredBoxCox(["<1", "<2", 3, 4, 6, 9]).fit("mml")
        with pytest.raises(ValueError, match="no covariates"):
            CensoredBoxCox.from_formula("result ~ flow", wells)
        with pytest.raises(ValueError, match="lambda is fixed"):
            CensoredBoxCox(RIVER, lmbda=0.5).fit().test_lmbda()


def test_the_synthetic_stand_in():
    frame, folder = datasets.load_fluoranthene(), ROOT / "datasets"
    assert frame.attrs["synthetic"] is True
    assert "synthetic" in datasets.load_fluoranthene.__doc__
    assert (len(frame), (~frame["result"].cens.is_censored).sum()) == (44, 27)
    assert (
        runpy.run_path(folder / "make_fluoranthene.py")["build"]()
        == (folder / "fluoranthene_synthetic.csv").read_text()
    )
    results, published = CensoredBoxCox(frame["result"]).fit(), frame.attrs["published"]
    assert [results.lmbda, results.mu, results.sigma] == pytest.approx(
        [published[k] for k in ("lmbda", "mu", "sigma")], abs=0.005
    )
