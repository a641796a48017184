"""The quick paths must give what the general ones do. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

from lncens import CensoredLognormal, describe
from lncens.analyses import limit_cache
from lncens.core import newton_2d
from lncens.core.newton import LOOSE, TIGHT
from lncens.core.normal import score_of_exponential, tabled_tail_terms
from lncens.core.random_streams import chunks
from lncens.core.target import MEAN, LogEstimand

pytestmark = pytest.mark.filterwarnings("ignore::lncens.InferenceWarning")


def test_the_tables_against_scipy():
    z = np.random.default_rng(0).uniform(-40, 12, 100_000)
    assert np.abs(tabled_tail_terms(z)[0] - special.log_ndtr(z)).max() < 1e-8
    t = np.exp(np.random.default_rng(0).uniform(-30, np.log(1000), 100_000))
    assert np.abs(score_of_exponential(t) + special.ndtri_exp(-t)).max() < 6e-6


@pytest.mark.parametrize("max_gsd", [None, 3])
@pytest.mark.parametrize(
    "values", [["<1"] * 60 + [1.1, 9], ["<1", "<3", "<3", 1.4, 2, 7], [">8"] * 5 + [2, 3, 7], ["<1", ">9", 2, 3]]
)
def test_the_written_out_solvers_find_what_the_general_one_does(monkeypatch, values, max_gsd):
    problem = CensoredLognormal(values, max_gsd=max_gsd).fit()._problem
    (chunk,) = chunks((0,), 1000, 10)
    drawn, usable = problem.sampler.draw(problem.fit.point, chunk)
    kept = np.flatnonzero(usable & (drawn.exact > 0))

    def heights(tolerance):
        samples = drawn.take(kept)
        free, found = samples.fit(tolerance), []
        for target in MEAN, LogEstimand.percentile(0.95):
            for value in problem.estimate(target) + np.array([-1.0, 3.0]):
                near = problem.signed_root(target, value)[1]
                found.append(target.constrain(samples, value, free.point, tolerance, near).value)
        return np.array([free.value, *found])

    quick = heights(LOOSE)
    monkeypatch.setattr(newton_2d, "MOST_CELLS", -1)
    # The last step gains under LOOSE ** (2 / 3), and must leave less than it gains.
    assert np.abs(quick - heights(TIGHT)).max() < LOOSE ** (2 / 3)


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


def forget():
    limit_cache._interval.cache_clear()
    limit_cache._critical_gsd.cache_clear()


@pytest.mark.parametrize("max_gsd", [None, 6])
def test_groups_of_one_shape_share_their_work_and_no_figure_depends_on_it(max_gsd):
    groups = {f"{scale:g}": [f"<{scale:g}"] * 3 + [f"<{2 * scale:g}", f"{3 * scale:g}"] for scale in (0.007, 1, 30)}
    rows = [(name, cell, 40 * float(name)) for name, cells in groups.items() for cell in cells]
    frame = pd.DataFrame(rows, columns=["site", "result", "standard"])
    options = {"by": "site", "threshold": "standard", "max_gsd": max_gsd, "n_sim": 1000}
    forget()
    describe(frame[:5], **options)
    for_one = limit_cache._interval.cache_info().misses, limit_cache._critical_gsd.cache_info().misses
    table = describe(frame, **options)
    assert (limit_cache._interval.cache_info().misses, limit_cache._critical_gsd.cache_info().misses) == for_one
    forget()
    alone = describe(frame[:-6:-1], **options)
    pd.testing.assert_frame_equal(alone, table[2:].reset_index(drop=True), check_exact=True)
    limit = CensoredLognormal(groups["30"], max_gsd=max_gsd or 10).fit().conf_int_mean(side="upper", n_sim=1000)
    assert alone["mean_ucl" if max_gsd else "conditional_ucl"][0] == pytest.approx(limit.upper, rel=1e-9)


def test_rows_that_differ_only_in_their_limits_are_not_one_shape():
    first, second = (
        CensoredLognormal([2, 2, 0.5], censored=[0, 0, 1], limit=limit).endog for limit in (0.5, [1, 1, 0.5])
    )
    assert limit_cache.StandardisedSample.of(first).rows != limit_cache.StandardisedSample.of(second).rows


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
