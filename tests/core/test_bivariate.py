"""The likelihood of pairs, for a batch that holds every kind of pair. The data are synthetic."""

import numpy as np
import pytest
from scipy import stats

from lncens.core.bivariate import BivariateSamples
from lncens.core.censored_rows import CensoredRows

SAMPLES = 40
FLOOR = -0.4
CEILING = 0.9


@pytest.fixture(scope="module")
def values():
    return np.random.default_rng(0).normal(size=(2, 5, SAMPLES))


@pytest.fixture(scope="module")
def samples(values):
    low = np.where(values < FLOOR, -np.inf, np.minimum(values, CEILING))
    high = np.where(values > CEILING, np.inf, np.maximum(values, FLOOR))
    return BivariateSamples.of(*map(CensoredRows.of, low, high))


@pytest.fixture(scope="module")
def phi():
    return np.random.default_rng(1).normal(0, 0.4, (5, SAMPLES))


def pair_loglik(pair, phi):
    """Compute it with scipy, after negating each ">". Like the package, leave out the normal density's constant."""
    signs = np.where(pair > CEILING, -1, 1)
    a, b = z = signs * (np.clip(pair, FLOOR, CEILING) - phi[:2]) / np.exp(phi[2:4])
    rho = signs.prod() * np.tanh(phi[4])
    exact = (pair >= FLOOR) & (pair <= CEILING)
    if not exact.any():
        t, step = np.linspace(-12, a, 20_000, endpoint=False, retstep=True)
        t += step / 2
        return np.log((stats.norm.pdf(t) * stats.norm.cdf(b, rho * t, np.sqrt(1 - rho**2))).sum() * step)
    known, other = z if exact[0] else z[::-1]
    conditional = stats.norm.logpdf if exact.all() else stats.norm.logcdf
    total = stats.norm.logpdf(known) + conditional(other, rho * known, np.sqrt(1 - rho**2))
    return total + (np.log(2 * np.pi) / 2 - phi[2:4])[exact].sum()


def test_the_log_likelihood_is_the_sum_over_pairs(values, samples, phi):
    expected = [sum(pair_loglik(pair, phi[:, k]) for pair in values[:, :, k].T) for k in range(SAMPLES)]
    np.testing.assert_allclose(samples.loglik_values(phi), expected, atol=1e-4)
    np.testing.assert_array_equal(samples.terms(phi)[0], samples.loglik_values(phi))


def test_the_derivatives_are_those_of_the_log_likelihood(samples, phi):
    _, gradient, neg_hessian = samples.terms(phi)
    for k, step in enumerate(1e-5 * np.eye(5)[:, :, None]):
        above = samples.terms(phi + step)
        below = samples.terms(phi - step)
        np.testing.assert_allclose(gradient[k], (above[0] - below[0]) / 2e-5, rtol=1e-5, atol=1e-5)
        np.testing.assert_allclose(neg_hessian[k], (below[1] - above[1]) / 2e-5, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("index", [[7, 3, 3, 39, 0], *([k] for k in range(8))])
def test_a_sample_s_terms_do_not_depend_on_its_batch(samples, phi, index):
    for part, whole in zip(samples.take(np.array(index)).terms(phi[:, index]), samples.terms(phi)):
        np.testing.assert_allclose(part, whole[..., index], rtol=1e-12, atol=1e-12)
