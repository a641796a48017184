"""The likelihood and its constrained maxima, against scipy and brute force."""

import mpmath
import numpy as np
import pytest
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_fprime

from lncens import CensoredLognormal, datasets
from lncens.core.target import MEAN
from lncens.core.two_sample import TwoSampleContrast
from lncens.inference.problems.two_samples import TwoSamples

mpmath.mp.dps = 60


def problem(cells, **keywords):
    return CensoredLognormal(cells, **keywords).fit()._problem


def test_fit_and_likelihood_agree_with_scipy():
    data = stats.CensoredData([1.2, 2.5, 0.9, 3.3], left=[1, 0.5], right=[3], interval=[[0.5, 1], [2, 4]])
    results = CensoredLognormal(data).fit()
    shape, _, scale = stats.lognorm.fit(data, floc=0)
    assert (results.sigma, results.geometric_mean) == pytest.approx((shape, scale), abs=2e-4)  # fmin's xtol is 1e-4.
    distribution = stats.lognorm(results.sigma, scale=results.geometric_mean)
    masses = [
        *distribution.pdf([1.2, 2.5, 0.9, 3.3]),
        *distribution.cdf([1, 0.5]),
        distribution.sf(3),
        *(distribution.cdf([1, 4]) - distribution.cdf([0.5, 2])),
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
