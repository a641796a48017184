"""One sample with a borrowed spread. All data are synthetic."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import lncens
from lncens import CensoredLognormal, InferenceWarning, Spread
from lncens.core.prior_sampling import PriorSampler
from lncens.core.random_streams import chunks
from lncens.core.target import MEAN, LogEstimand
from lncens.simulate import Scenario, miss_rate, power

SPREAD = Spread(gsd=2.2, variation=0.55)
LOG_SIGMA = stats.norm(np.log(np.log(2.2)), 0.55)
FEW = ["<1"] * 9 + [1.2, 1.7, 3]

ignore_cautions = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")


def fit(values, spread=SPREAD):
    return CensoredLognormal(values, spread=spread).fit()


def over_sigma(function):
    return integrate.quad(lambda s: function(np.exp(s)) * LOG_SIGMA.pdf(s), -5, 4, epsabs=0, epsrel=1e-9)[0]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["<1"] * 12, 0.8456),
        (["<1"] * 11 + [2], 1.305),
        (FEW, 2.116),
        (["<1"] * 10 + [1.2, 1.3], 1.116),
        (["<1"] * 10 + [2, 2], 1.908),
        (["<1"] * 4 + [1.1, 1.4, 1.9, 2.2, 3, 3.8, 5.5, 9], 6.575),
    ],
)
def test_the_prototypes_limits(values, expected):
    """The prototype's figures are good to about 3%."""
    limit = fit(values).conf_int_mean(side="upper")
    assert abs(limit.upper - expected) < 0.03 * expected + 3 * limit.upper_mcse
    assert limit.spread == SPREAD


def test_with_no_detect_the_limit_is_where_that_has_a_chance_of_alpha():
    results = fit(["<1"] * 5 + ["<4"] * 3)
    for limit, target in (
        (results.conf_int_mean(side="upper"), MEAN),
        (results.percentile_limit(0.9), LogEstimand.percentile(0.9)),
    ):

        def no_detect(sigma, limit=limit, target=target):
            law = stats.norm(np.log(limit.upper) - target.of(0, sigma), sigma)
            return law.cdf(0) ** 5 * law.cdf(np.log(4)) ** 3

        assert over_sigma(no_detect) == pytest.approx(0.05, rel=1e-6)
        assert (limit.method, limit.n_sim, np.isnan(limit.estimate)) == ("spread-exact", None, True)


def test_with_no_variation_complete_data_get_the_limits_for_a_known_sigma():
    values, sigma = np.array([1.3, 2.9, 0.8, 4.6]), np.log(2.2)
    results, centre, z = fit(values, Spread(2.2, 0)), np.log(values).mean(), stats.norm.ppf(0.95)
    # A variation of 0 is taken as 0.001, which moves a limit by about its square.
    assert np.log(results.conf_int_mean(side="upper").upper) == pytest.approx(
        centre + sigma**2 / 2 + z * sigma / 2, abs=1e-4
    )
    assert np.log(results.prediction_limit().upper) == pytest.approx(centre + z * sigma * np.sqrt(1.25), abs=1e-4)


def test_the_prediction_limit_of_complete_data_against_scipy():
    y = np.log([1.3, 2.9, 0.8, 4.6, 1.1])
    limit = np.log(fit(np.exp(y)).prediction_limit(0.01).upper)

    def weight(sigma):
        return sigma**-4 * np.exp(-5 * y.var() / (2 * sigma**2))

    beyond = over_sigma(lambda sigma: weight(sigma) * stats.norm.sf(limit, y.mean(), sigma * np.sqrt(1.2)))
    assert beyond / over_sigma(weight) == pytest.approx(0.01, rel=1e-5)


def test_the_integrated_signed_root_against_scipy():
    y = np.log([1.2, 1.7, 3])

    def height(level):
        def likelihood(sigma):
            z = (np.append(y, 0.0) - level + sigma**2 / 2) / sigma
            return np.exp(-z[:3] @ z[:3] / 2) / sigma**3 * stats.norm.cdf(z[3]) ** 9

        return np.log(over_sigma(likelihood))

    top = -optimize.minimize_scalar(lambda level: -height(level), bounds=(-1, 1), options={"xatol": 1e-4}).fun
    statistic = fit(FEW).test(2.5, alternative="less", n_sim=1000).statistic
    assert statistic == pytest.approx(-np.sqrt(2 * (top - height(np.log(2.5)))), abs=1e-5)


@pytest.mark.parametrize(("target", "side"), [(MEAN, -1.0), (LogEstimand.percentile(0.95), 1.0)])
def test_the_draws_roots_are_those_that_data_would_get(target, side):
    problem = fit(["<1"] * 4 + ["<2"] * 3 + [1.2, 1.7, 3])._problem
    sampler = PriorSampler(problem.design, problem.likelihood.prior, target, 0.4, side, 0.5 * side)
    (chunk,) = chunks((0,), 60, 10)
    drawn, roots = sampler.draw(chunk)[0], sampler.weighted_roots(chunk, np.inf)[1]
    detected = np.flatnonzero(drawn.side == 0)
    own = [type(problem.likelihood)(drawn.take(np.array([k])), problem.likelihood.prior) for k in detected]
    exact = np.array([side * one.signed_root(target, 0.4)[0] for one in own])
    matter = exact > 0.5
    assert matter.sum() > 15
    # Errors that are smaller than the ramp that counts the draws, 0.06 wide at 5%, barely move a p-value.
    assert np.sqrt(np.mean((roots[detected] - exact)[matter] ** 2)) < 0.03
    assert (roots[detected][exact < -0.1] == 0).all()


def test_tilted_draws_count_the_tail_that_plain_ones_do():
    problem, tails = fit(FEW)._problem, []
    for tilt in (0.0, -0.7):
        sampler = PriorSampler(problem.design, problem.likelihood.prior, MEAN, 0.3, -1.0, tilt)
        weights, roots = np.concatenate(
            [sampler.weighted_roots(chunk, 2.0) for chunk in chunks((1,), 40_000, 12)], axis=1
        )
        tails.append(weights * (roots > 1.6))
    assert abs(tails[0].mean() - tails[1].mean()) < 3.5 * np.hypot(*stats.sem(tails, axis=1))


@pytest.mark.slow
def test_over_groups_drawn_from_the_spread_limits_miss_one_time_in_twenty():
    table = miss_rate(Scenario(10, SPREAD, censored=0.6), spread=SPREAD, n_rep=800, n_sim=256)
    assert (table["n_unfitted"] == 0).all()
    assert (abs(table["miss_rate"] - 0.05) < 3 * np.sqrt(0.05 * 0.95 / 800)).all()
    assert np.isnan(table.attrs["true_value"])


def test_power_needs_no_detect_with_a_spread():
    site = Scenario(8, 0.8, limits=100)
    assert [power(site, 500, spread=spread, n_rep=5)["power"][0] for spread in (None, "stormwater")] == [0, 1]


def test_tests_and_exceedance_agree_with_the_limits():
    results = fit(FEW)
    limit = results.percentile_limit(0.9)
    assert results.test(limit.upper, "percentile", 0.9, "less").pvalue == pytest.approx(0.05, abs=1e-6)
    share = results.exceedance(limit.upper, side="upper")
    # The same draws, interpolated along another path, which adds a fraction of the Monte Carlo error.
    assert abs(share.upper - 0.1) < share.upper_mcse


def test_right_censoring_mirrors_left():
    left = fit(FEW).percentile_limit(0.9)
    right = fit([">1"] * 9 + [1 / 1.2, 1 / 1.7, 1 / 3]).percentile_limit(0.1, side="lower")
    assert abs(left.upper * right.lower - 1) < 3.5 * np.hypot(
        left.upper_mcse / left.upper, right.lower_mcse / right.lower
    )
    assert fit([">1"] * 6).prediction_limit(0.01, "lower").lower == pytest.approx(
        1 / fit(["<1"] * 6).prediction_limit(0.01).upper
    )


@ignore_cautions
def test_a_detect_never_lowers_the_limit_that_no_detect_gets():
    limits = [fit(["<1"] * 11 + [last]).conf_int_mean(side="upper").upper for last in ("<1", 1.001, 1.5, 2.5)]
    assert limits == sorted(limits)


cells = st.one_of(st.sampled_from([(0, 1), (0, 4), (30, np.inf), (1, 4)]), st.floats(0.1, 30).map(lambda x: (x, x)))


@ignore_cautions
@given(st.lists(cells, min_size=1, max_size=8), st.sampled_from([1e-6, 1e3]))
def test_any_sample_has_ordered_limits_that_follow_its_unit(rows, unit):
    low, high = np.array(rows, dtype=float).T
    first, second = (
        CensoredLognormal(low * one, upper=high * one, spread=SPREAD).fit().conf_int_mean(n_sim=400)
        for one in (1, unit)
    )
    assert first.lower < first.upper
    assert np.isfinite(first.upper) or np.isinf(high).all()
    assert [second.lower / unit, second.upper / unit] == pytest.approx(list(first), rel=1e-4)


@pytest.mark.parametrize(
    ("values", "words"), [([0.01, 900, 3, 0.2, 70, 4000], "upper limits may be too low"), ([5, 5.01] * 5, "needlessly")]
)
def test_data_that_contradict_the_spread_are_warned_of(values, words):
    for ask in (fit(values).conf_int_mean, fit(values).prediction_limit):
        with pytest.warns(InferenceWarning) as caught:
            ask()
        assert any("contradict the borrowed spread" in str(one.message) and words in str(one.message) for one in caught)


def test_every_outcome_states_the_spread_its_source_and_the_promise():
    results = fit(FEW, "workplace")
    texts = [
        results.summary().as_text(),
        str(results.test(5)),
        results.summary_frame(method="slrt").attrs["spread_note"],
    ]
    for text in (" ".join(text.split()) for text in texts):
        assert "GSD 2.32, variation 0.626, from the preset for workplaces" in text
        assert "holds over groups like these" in text
    assert results.prediction_limit().spread == Spread(2.32, 0.626)


def test_a_limit_that_is_huge_or_missing_offers_both_remedies():
    with pytest.raises(lncens.DataError, match="max_gsd=6.*spread='table'"):
        CensoredLognormal(["<1"] * 12).fit()
    with pytest.warns(InferenceWarning) as caught:
        CensoredLognormal(["<1"] * 10 + [2, 2]).fit().conf_int_mean(side="upper", method="slrt")
    assert any("max_gsd=6" in str(one.message) and "spread='table'" in str(one.message) for one in caught)


def test_a_stored_fit_keeps_its_spread():
    results = fit(FEW, Spread(3, 0.4, source="last year's report"))
    stored = pickle.loads(pickle.dumps(results))
    assert (stored.percentile_limit(), stored.model.spread.source) == (results.percentile_limit(), "last year's report")


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda: Spread(0.8, 0.5), "gsd is a geometric"),
        (lambda: Spread(2, -1), "variation is the standard"),
        (lambda: fit(FEW, "storm"), "must be one of"),
        (lambda: fit(FEW, 2.2), "must be one of"),
        (lambda: fit(FEW, "table"), "this is one sample"),
        (lambda: CensoredLognormal(FEW, spread=SPREAD, max_gsd=6), "Give one of them"),
        (lambda: CensoredLognormal([1, 2, 4], [[1, 0], [1, 1], [1, 3]], spread=SPREAD), "without covariates"),
        (lambda: CensoredLognormal(FEW, spread=SPREAD).fit("mml"), "mle"),
        (lambda: fit(FEW).conf_int_mean(method="gv"), "no account of a borrowed spread"),
        (lambda: fit(FEW).prediction_limit(method="predictive"), "no account of a borrowed spread"),
        (lambda: fit(FEW).confidence_region(), "no account of spread"),
        (lambda: fit(FEW, None).conf_int_mean(method="spread"), "with a borrowed spread"),
        (lambda: lncens.compare_means(fit(FEW), fit(FEW)), "no account of a borrowed spread"),
        (lambda: lncens.assess_exposure(FEW, 5, list("abc") * 4, spread=SPREAD), "does not go with workers"),
        (lambda: miss_rate(Scenario(5), Scenario(5), spread=SPREAD), "for one sample"),
    ],
)
def test_what_would_ignore_the_spread_is_refused(misuse, words):
    with pytest.raises(ValueError, match=words):
        misuse()
