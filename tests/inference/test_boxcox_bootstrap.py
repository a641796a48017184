"""Box-Cox's default limits. The draws are fitted on a grid of powers, and here that is checked against exact fits."""

import numpy as np
import pytest
from scipy import stats

from lncens import CensoredBoxCox, CensoredLognormal, datasets, to_censored
from lncens.core.newton import LOOSE
from lncens.core.random_streams import chunks
from lncens.core.target import MEAN, LogEstimand

RIVER = datasets.load_fluoranthene()["result"]  # synthetic
LIMIT = 0.4


def sample(rng, n=44, lmbda=0.5, sigma=0.5):
    """Synthetic, with about 7% under the limit."""
    values = np.maximum(1 + lmbda * sigma * rng.standard_normal(n), 0) ** (1 / lmbda)
    return to_censored(np.maximum(values, LIMIT), censored=values < LIMIT)


@pytest.mark.parametrize("target", [MEAN, LogEstimand.percentile(0.95)], ids=["mean", "percentile"])
@pytest.mark.parametrize("n", [44, 900])
def test_the_signed_roots_of_draws_in_the_tail_are_those_of_fitting_them_exactly(target, n):
    problem = CensoredBoxCox(sample(np.random.default_rng(0), n)).fit()._problem
    value = problem.estimate(target) + 1.5 * problem.wald_terms(target)[1]
    held, for_draws = problem.signed_root(target, value)[1], problem.for_draws(target)
    drawn, _ = problem.sampler.draw(problem.proposal, next(chunks((0,), 12, problem.sampler.width)))
    fit = drawn.fit(LOOSE)
    drop = fit.value - for_draws.constrain(drawn, value, fit.point, LOOSE, held).value
    roots = np.sign(for_draws.value(drawn, fit.point) - value) * np.sqrt(2 * np.maximum(drop, 0))
    exact = []
    for logs in drawn.values.T:  # A censored row is held as 0.
        results = to_censored(np.where(logs == 0, LIMIT, np.exp(logs + problem.centre)), censored=logs == 0)
        exact.append(CensoredBoxCox(results).fit()._problem.signed_root(target, value)[0])
    # The bootstrap smooths its own step over 0.1 / root, which at a 5% limit is 0.06.
    tail = np.abs(exact) > 1
    assert tail.sum() >= 6
    np.testing.assert_allclose(roots[tail], np.array(exact)[tail], atol=0.06)


def test_the_default_limit_follows_the_unit_and_agrees_with_its_test():
    results = CensoredBoxCox(RIVER).fit()
    limit = results.conf_int_mean(side="upper", n_sim=1000)
    scaled = CensoredBoxCox(RIVER * 1e6).fit().conf_int_mean(side="upper", n_sim=1000)
    assert (limit.method, limit.n_sim) == ("slrt-pb2", 1000)
    assert scaled.upper == pytest.approx(1e6 * limit.upper, abs=1e6 * limit.upper_mcse)
    test = results.test(limit.upper, alternative="less", n_sim=1000)
    assert test.pvalue == pytest.approx(0.05, abs=test.pvalue_mcse)


def test_with_a_fixed_power_a_percentile_is_that_of_the_transformed_normal():
    results = sample(np.random.default_rng(1))
    transformed = to_censored(np.exp(stats.boxcox(results.cens.high, 0.5)), censored=results.cens.is_censored)
    ours, theirs = CensoredBoxCox(results, lmbda=0.5).fit(), CensoredLognormal(transformed).fit()
    limit = ours.percentile_limit().upper
    assert stats.boxcox([limit], 0.5)[0] == pytest.approx(np.log(theirs.percentile_limit().upper), rel=1e-6)
    assert ours.exceedance(limit, side="upper").upper == pytest.approx(0.05, abs=0.002)  # The UCL moves 0.3% by seed.
