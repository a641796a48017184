"""The numerical core against mpmath, scipy, brute force and plain simulation."""

import mpmath
import numpy as np
import pytest
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_fprime

from lncens import CensoredLognormal, datasets
from lncens.core.normal import interval_terms, tail_terms
from lncens.core.random_streams import chunks
from lncens.core.target import MEAN
from lncens.core.two_sample import TwoSampleContrast
from lncens.inference.problems.two_samples import TwoSamples

mpmath.mp.dps = 60


def problem(cells, **keywords):
    return CensoredLognormal(cells, **keywords).fit()._problem


@pytest.mark.parametrize("z", [-300, -20, -1, 0, 2, 8, 50])
def test_tail_terms(z):
    expected = [float(mpmath.diff(lambda x: mpmath.log(mpmath.ncdf(x)), z, order)) for order in range(3)]
    value, slope, bend = (part[0] for part in tail_terms(np.array([float(z)])))
    np.testing.assert_allclose([value, slope, -bend], expected, rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize("mid", [-40, -3, 0, 0.7, 9, 40])
@pytest.mark.parametrize("half", [1e-10, 1e-4, 0.004, 0.021, 0.5, 12])
def test_interval_terms_in_both_tails_and_at_any_width(mid, half):
    def f(u, w):
        u = u if mid <= 0 else -u
        return mpmath.log(mpmath.ncdf(u + w) - mpmath.ncdf(u - w))

    expected = [float(mpmath.diff(f, (mid, half), order)) for order in [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]]
    found = np.ravel(interval_terms(np.array([float(mid)]), np.array([float(half)])))
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-7)


def test_fit_and_likelihood_agree_with_scipy():
    data = stats.CensoredData([1.2, 2.5, 0.9, 3.3], left=[1, 0.5], right=[3], interval=[[0.5, 1], [2, 4]])
    results = CensoredLognormal(data).fit()
    shape, _, scale = stats.lognorm.fit(data, floc=0)
    assert (results.sigma, results.geometric_mean) == pytest.approx((shape, scale), abs=2e-4)  # fmin's xtol is 1e-4.
    law = stats.lognorm(results.sigma, scale=results.geometric_mean)
    masses = [
        *law.pdf([1.2, 2.5, 0.9, 3.3]),
        *law.cdf([1, 0.5]),
        law.sf(3),
        *(law.cdf([1, 4]) - law.cdf([0.5, 2])),
    ]
    assert results.llf == pytest.approx(np.log(masses).sum(), rel=1e-12)


def test_score_and_hessian_are_the_derivatives_of_loglike(wells):
    wells.loc[:3, "result"] = ["[1-2]", ">3", "[0.99-1]", "<2"]
    model = CensoredLognormal.from_formula("result ~ site + flow", wells)
    point = np.array([0.3, -0.2, 0.1, 0.15, 0.4])
    np.testing.assert_allclose(model.score(point), approx_fprime(point, model.loglike, centered=True), rtol=1e-6)
    np.testing.assert_allclose(
        model.hessian(point), approx_fprime(point, model.score, centered=True), rtol=1e-6, atol=1e-6
    )
    results = model.fit()
    np.testing.assert_allclose(
        results.cov_params(), np.linalg.inv(model.information(results.params)), rtol=1e-8, atol=1e-12
    )


@pytest.mark.parametrize("mean", [0.05, 0.5, 0.7, 0.75, 0.8, 0.85, 0.9, 1.0, 3.0, 1e6])
def test_the_constrained_fit_finds_the_higher_of_two_peaks(mean):
    sigma, detects = np.geomspace(0.01, 30, 200_001), np.log([[1.2], [1.5]])
    mu, results = np.log(mean) - sigma**2 / 2, CensoredLognormal(["<1"] * 18 + [1.2, 1.5]).fit()
    best = (
        18 * stats.norm.logcdf(0, mu, sigma) + stats.norm.logpdf(detects, mu, sigma).sum(axis=0)
    ).max() - detects.sum()
    assert results._problem.signed_root(MEAN, np.log(mean))[0] ** 2 == pytest.approx(2 * (results.llf - best), abs=1e-6)


@pytest.mark.parametrize("log_unit", [None, 2.0])
@pytest.mark.parametrize("value", [-4.0, -0.5, 0.0, 1.0, 6.0])
def test_the_two_sample_constraint_against_brute_force(value, log_unit):
    first, second = (problem(part) for _, part in datasets.load_urine().groupby("group")["result"])

    def loss(smaller):
        larger = (
            smaller + abs(value)
            if log_unit is None
            else np.log(np.exp(smaller) + np.exp(log_unit) * np.sinh(abs(value)))
        )
        levels = (larger, smaller) if value > 0 else (smaller, larger)
        return sum(sample.signed_root(MEAN, level)[0] ** 2 for sample, level in zip((first, second), levels))

    grid = np.linspace(-4, 5, 91)
    start = grid[np.argmin([loss(x) for x in grid])]
    best = optimize.minimize_scalar(loss, bounds=(start - 0.1, start + 0.1)).fun
    assert TwoSamples(first, second).signed_root(TwoSampleContrast(MEAN, log_unit), value)[0] ** 2 == pytest.approx(
        best, abs=1e-6
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_the_sampler_matches_rejection_sampling(sign):
    """Under 2% of plain samples have two detects here."""
    mark = "<" if sign > 0 else ">"
    sample = problem(
        [f"{mark}1", f"{mark}1", f"{mark}{2.0**sign}", 3.0**sign, 5.0**sign], limit_sizes={1: 3, 2.0**sign: 2}
    )
    theta = np.array([[-1.5 * sign - sample.data.centre], [1.0]])
    (chunk,) = chunks((5,), 8000, 10)
    drawn, _ = sample.sampler.draw(theta, chunk)
    y = np.random.default_rng(6).normal(-1.5, 1, (600_000, 5))
    seen = y > np.log([1, 1, 1, 2, 2])
    kept = seen.sum(axis=1) >= 2
    assert np.exp(sample.sampler.log_kept(theta)) == pytest.approx(kept.mean(), abs=4 * stats.sem(kept))
    values = ((sign * y - sample.data.centre) * seen)[kept]
    pairs = [
        (drawn.exact, seen[kept].sum(axis=1)),
        (-drawn.gram[0, 1], values.sum(axis=1)),
        (drawn.gram[1, 1], (values**2).sum(axis=1)),
    ]
    pairs.append((drawn.counts[1 if sign > 0 else 0], 2 - seen[kept, 3:].sum(axis=1)))
    assert drawn.exact.min() == 2
    for ours, plain in pairs:
        assert ours.mean() == pytest.approx(plain.mean(), abs=4 * np.hypot(stats.sem(ours), stats.sem(plain)))
    assert stats.ks_2samp(*pairs[2]).pvalue > 1e-4


def test_the_sampler_fills_shared_cells_in_proportion():
    sample = problem(["<1", "[1-2]", "[2-3]", 4, 5, 6, ">8"] * 3)
    (chunk,) = chunks((7,), 8000, 10)
    drawn, _ = sample.sampler.draw(sample.fit.point, chunk)
    delta, h = sample.fit.point[:, 0]
    expected = 21 * (stats.norm.cdf(drawn.cells.high * h - delta) - stats.norm.cdf(drawn.cells.low * h - delta))
    assert len(expected) == 4
    assert (np.abs(drawn.counts.mean(axis=1) - expected) < 4 * stats.sem(drawn.counts, axis=1)).all()


def test_limit_sizes_by_nonparametric_maximum_likelihood():
    assert problem(datasets.load_atrazine()["result"]).design.shares == pytest.approx([21.3, 2.7], abs=0.05)
    assert problem(datasets.load_zinc()["result"]).design.shares == pytest.approx([16.5, 49.5])


def test_a_detect_under_its_limit_was_not_censorable():
    design = problem(["<1", "<1", 0.5, 2, 3], limit=1).design
    assert (np.isinf(design.limits).tolist(), design.sizes.tolist(), design.source) == (
        [True, False],
        [1, 4],
        "rows",
    )
    assert problem(["<1", "<1", 0.5, 2, 3, 4]).design.shares == pytest.approx([2, 4])
