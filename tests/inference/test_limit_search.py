"""Quadrature in place of simulation, and the search for a limit. All data are synthetic."""

import numpy as np
import pytest

from lncens import CensoredLognormal

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")


@pytest.mark.parametrize("values", [[1, 30], [1, 2, 5, 3, 2.2], np.geomspace(1, 300, 15)])
def test_the_quadrature_under_a_bound_is_what_the_bootstrap_estimates(values):
    fit = CensoredLognormal(values, max_gsd=6).fit()
    for ask in fit.conf_int_mean, lambda **options: fit.exceedance(4, **options):
        exact, drawn = ask(), ask(method="slrt-pb2-bounded")
        assert (exact.method, exact.n_sim) == ("slrt-pb2-quadrature", None)
        assert abs(exact.lower - drawn.lower) < 4 * drawn.lower_mcse
        assert abs(exact.upper - drawn.upper) < 4 * drawn.upper_mcse


def test_complete_data_that_could_have_been_censored_are_still_simulated():
    fit = CensoredLognormal([2, 3, 7], limit=1, max_gsd=6).fit()
    assert fit.conf_int_mean(n_sim=1000).method == "slrt-pb2-bounded"


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_peak_just_under_a_detection_limit_is_not_stepped_over(seed):
    fit = CensoredLognormal(["<10"] * 7 + [10.5, 12.5]).fit()
    assert fit.test(9.7, alternative="less", rng=seed).pvalue > 0.05
    assert fit.conf_int_mean(side="upper", rng=seed).upper == pytest.approx(10)


@pytest.mark.slow
def test_a_peak_within_noise_of_alpha_gets_more_draws_or_a_large_error():
    # P is 0.047 just under 10, and otherwise under 0.05 from 7.1 on. With 10,000 draws its error is 0.004.
    fit = CensoredLognormal(["<10"] * 7 + [3, 5]).fit()
    named = [fit.conf_int_mean(side="upper", method="slrt-pb2-guarded", rng=seed) for seed in range(6)]
    leapt = [limit for limit in named if limit.upper > 9]
    assert leapt
    assert all(limit.upper_mcse > 1 for limit in leapt)
    assert all(fit.conf_int_mean(side="upper", rng=seed).upper < 9 for seed in range(6))
