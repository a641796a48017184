"""One-way random effects, against lme4, statsmodels and direct integration."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from paths import TESTS
from scipy import integrate, optimize, stats

import lncens
from lncens import CensoredLognormal, CensoredLognormalMixed, DataError, InferenceWarning, to_censored
from lncens.simulate import Scenario, miss_rate

pytestmark = pytest.mark.slow

REFERENCE = TESTS / "reference"
DATA, FITS = pd.read_csv(REFERENCE / "lme4_data.csv"), pd.read_csv(REFERENCE / "lme4_fits.csv", index_col="case")
SHIFTS = ["<1", "<1", "<0.5", 3.2, 5.1, 2.6, "<1", 1.3, "[1-2]", 2.2, 1.6, ">4", 6.5, 4.4, 0.7]
WORKERS = list("AAABBBCCDDDEEEF")


@pytest.fixture(scope="module")
def fit():
    return CensoredLognormalMixed(
        ["<1", 1.4, 1.1, 3.2, 5.1, 2.6, "<1", "<1", 1.3, 2.2, 1.6, 3.9, 6.5, 4.4, 9.8], list("AAABBBCCCDDDEEE")
    ).fit()


@pytest.mark.parametrize("case", FITS.index)
def test_complete_data_agree_with_lme4(case):
    data, theirs = DATA[DATA["case"] == case], FITS.loc[case]
    ours = CensoredLognormalMixed.from_formula("value ~ 1", data, groups="worker").fit()
    figures = ours.mu, ours.sigma_between, ours.sigma_within, ours.llf + np.log(data["value"]).sum()
    np.testing.assert_allclose([*figures, ours.workers["effect"].iloc[0]], theirs, atol=2e-6)


def test_complete_data_agree_with_statsmodels():
    data = DATA[DATA["case"] == "balanced"]
    theirs = smf.mixedlm("np.log(value) ~ 1", data, groups="worker").fit(reml=False, gtol=1e-10)
    ours = CensoredLognormalMixed(data["value"], data["worker"]).fit()
    expected = theirs.fe_params.iloc[0], theirs.scale, theirs.cov_re.iloc[0, 0], theirs.bse_fe.iloc[0]
    np.testing.assert_allclose(
        [ours.mu, ours.sigma_within**2, ours.sigma_between**2, ours.bse.iloc[0]], expected, rtol=1e-4
    )


def integrated(results, workers, mu, between, within):
    def density(effect, low, high):
        own = stats.lognorm(within, scale=np.exp(mu + between * effect))
        return stats.norm.pdf(effect) * np.where(low == high, own.pdf(low), own.cdf(high) - own.cdf(low)).prod()

    effects = np.linspace(-9, 9, 241)
    parts = [(one.cens.low.to_numpy(), one.cens.high.to_numpy()) for _, one in results.groupby(np.array(workers))]
    return sum(np.log(integrate.simpson([density(v, *part) for v in effects], x=effects)) for part in parts)


def test_every_kind_of_censoring_agrees_with_a_direct_integral():
    model = CensoredLognormalMixed(SHIFTS, WORKERS)
    ours = model.fit()
    direct = integrated(to_censored(SHIFTS), WORKERS, ours.mu, ours.sigma_between, ours.sigma_within)
    assert ours.llf == pytest.approx(direct, abs=1e-5)
    best = optimize.minimize(
        lambda x: -model.loglike(x), [0.0, 0.0, 0.5], bounds=[(-3, 3), (-2, 2), (0.01, 0.99)], tol=1e-12
    )
    np.testing.assert_allclose(ours.params, best.x, atol=1e-4)


def test_with_no_spread_between_workers_the_estimates_are_the_pooled_ones_but_the_limit_is_not_lower():
    values = ["<1", 2, 4, 1.1, 2.1, 3.9, "<1", 2, 4.2, 1.2, 1.9, 3.7, "<1", 2.3, 4.4]
    ours, pooled = CensoredLognormalMixed(values, np.arange(15) // 3).fit(), CensoredLognormal(values).fit()
    assert (ours.rho, ours.individual_exceedance(1), ours.individual_exceedance(100)) == (0, 1, 0)
    assert (ours.mean, ours.llf) == pytest.approx((pooled.mean, pooled.llf))
    assert ours.conf_int_mean(method="slrt").upper >= pooled.conf_int_mean(method="slrt").upper - 1e-9
    assert "estimated at 0" in str(ours.summary(n_sim=800))


def test_tests_agree_with_limits_which_are_wider_than_those_for_independent_shifts(fit):
    limit = fit.conf_int_mean(side="upper")
    assert (limit.method, limit.n_sim) == ("slrt-pb2", 2000)
    assert fit.test(limit.upper, alternative="less").pvalue == pytest.approx(0.05, abs=1e-6)
    assert limit.upper > 1.5 * CensoredLognormal(fit.model.endog).fit().conf_int_mean(side="upper").upper
    utl = fit.percentile_limit(0.9, method="slrt").upper
    assert fit.exceedance(utl, side="upper", method="slrt").upper == pytest.approx(0.1, rel=1e-5)


def test_individual_exceedance_is_the_share_of_simulated_workers(fit):
    own = np.random.default_rng(0).normal(fit.mu, fit.sigma_between, 100_000) + stats.norm.ppf(0.9) * fit.sigma_within
    assert fit.individual_exceedance(5, p=0.9) == pytest.approx((own > np.log(5)).mean(), abs=4 * 0.5 / 100_000**0.5)


@given(st.permutations(range(len(SHIFTS))), st.floats(1e-4, 1e4))
def test_neither_row_order_nor_unit_matters(order, unit):
    first = CensoredLognormalMixed(SHIFTS, WORKERS).fit()
    second = CensoredLognormalMixed((to_censored(SHIFTS) * unit).iloc[order], pd.Series(WORKERS)).fit()
    assert (second.mean / unit, second.rho) == pytest.approx((first.mean, first.rho), rel=1e-5)


def test_pickles_plots_and_rows_without_a_worker(fit):
    again = pickle.loads(pickle.dumps(fit))
    pd.testing.assert_frame_equal(again.workers, fit.workers)
    labels = [label.get_text() for label in fit.plot_workers(threshold=5).get_xticklabels()]
    assert labels == list(fit.workers["effect"].sort_values().index)
    assert CensoredLognormalMixed([*SHIFTS, 3, 4], [*WORKERS, None, " "]).fit().n_dropped == 2


@pytest.mark.parametrize(
    ("values", "workers", "message"),
    [
        ([1, 2, 3], "ABC", "measured twice"),
        ([1, 2, 3], "AAA", "two workers"),
        ([1, 1, 3, 3], "AABB", "two different results"),
        (["<1"] * 4, "AABB", "censored"),
        ([1, 2, 3], "AB", "2 entries for 3"),
    ],
)
def test_designs_with_no_estimate_say_why(values, workers, message):
    with pytest.raises(DataError, match=message):
        CensoredLognormalMixed(values, list(workers)).fit()


def test_few_workers_get_a_warning():
    with pytest.warns(InferenceWarning, match="With 3 workers"):
        CensoredLognormalMixed([1, 2, 3, 5, 8, 13], list("AABBCC")).fit().conf_int_mean(method="slrt")


def test_simulated_workers_have_the_stated_correlation_and_limits_that_hold():
    sample = np.log(Scenario(8000, workers=4000, rho=0.6).sample(0).astype(float).to_numpy())
    assert np.corrcoef(sample.reshape(-1, 2).T)[0, 1] == pytest.approx(0.6, abs=4 * 0.64 / 4000**0.5)
    rates = miss_rate(Scenario(30, workers=5, rho=0.5), n_rep=150, n_sim=128)["miss_rate"]
    assert rates.max() < 0.05 + 3.5 * (0.05 * 0.95 / 150) ** 0.5  # Taken as independent, they miss 20%.


@pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")
def test_every_method_of_the_mixed_results_makes_2000_draws_unless_told_otherwise(monkeypatch):
    """The draws are read where they are checked, so that nothing needs to be simulated."""

    class Reached(Exception):
        pass

    def stop(n_sim):
        raise Reached(n_sim)

    for module in ("inference.analysis", "models.summary", "models.linear_results"):
        monkeypatch.setattr(f"lncens.{module}.check_draws", stop)
    shifts = ["<1", 1.4, 1.1, 3.2, 5.1, 2.6, "<1", "<1", 1.3, 2.2, 1.6, 3.9]
    mixed = lncens.CensoredLognormalMixed(shifts, list("AAABBBCCCDDD")).fit()
    ordinary = lncens.CensoredLognormal(shifts).fit()
    arguments = {"exceedance": [5], "test": [5], "conf_int": [0.05, "auto"]}
    names = ["anova", "conf_int_mean", "get_prediction", "percentile_limit", "summary", "summary_frame", *arguments]
    for name in names:
        for results, options, draws in (mixed, {}, 2000), (ordinary, {}, 10_000), (mixed, {"n_sim": 10_000}, 10_000):
            with pytest.raises(Reached, match=f"^{draws}$"):
                getattr(results, name)(*arguments.get(name, []), **options)
