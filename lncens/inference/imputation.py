"""Censored rows drawn from their posterior distribution, under a flat prior on the coefficients and log sigmas."""

import numpy as np
from scipy.stats import truncnorm

from .._typing import Array
from .problems.linear import LinearFit

_STEPS = 200  # Chains of up to ten parameters forget their start several times over.
# A step, in standard errors, is this over the root of the number of parameters (Gelman, Roberts and Gilks 1996).
_STEP = 2.38
_MANY_DETECTS = 200  # for each parameter, from which the posterior is as good as normal
_BOUNDARY_ERROR = 0.3  # stands in for the standard error of 0 that a spread has when it is estimated on its boundary
_MOST_SPREAD_ERROR = 1.0  # caps a spread's standard error, so that no chain starts or steps absurdly far


def _parameters(model: LinearFit, copies: int, rng: np.random.Generator) -> Array:
    """Return a phi for each copy: the end of its own Metropolis chain, which starts from the normal approximation."""
    size = len(model.covariance)
    covariance = model.covariance.copy()
    on_boundary = np.diag(covariance) == 0
    covariance[on_boundary, on_boundary] = _BOUNDARY_ERROR**2
    cholesky = np.linalg.cholesky(covariance)
    spreads = slice(model.data.n_mean_params, None)
    cholesky[spreads] /= np.maximum(np.sqrt(np.diag(covariance))[spreads, None] / _MOST_SPREAD_ERROR, 1.0)
    phi = model.fit.point + cholesky @ rng.standard_normal((size, copies))
    if model.detects >= _MANY_DETECTS * size:
        return phi
    samples = model.data.take(np.zeros(copies, dtype=int))
    with np.errstate(all="ignore"):
        loglik = np.nan_to_num(samples.loglik_values(phi), nan=-np.inf)
        for _ in range(_STEPS):
            proposal = phi + _STEP / np.sqrt(size) * cholesky @ rng.standard_normal((size, copies))
            proposal_loglik = samples.loglik_values(proposal)
            # Accept if the likelihood ratio exceeds a uniform U. Here -log(U) is drawn, as a standard exponential.
            accepted = proposal_loglik - loglik > -rng.standard_exponential(copies)
            phi = np.where(accepted, proposal, phi)
            loglik = np.where(accepted, proposal_loglik, loglik)
    return phi


def completions(model: LinearFit, copies: int, seed: int) -> Array:
    """Return values on the log scale for the censored rows, with a column for each copy."""
    rng = np.random.default_rng(seed)
    low, high, _, _ = model.observed
    censored = low < high
    if not censored.any():
        return np.empty((0, copies))
    phi = _parameters(model, copies, rng)
    mu, log_sigma = (part[censored] for part in np.broadcast_arrays(*model.mu_and_log_sigma(phi, rng)))
    sigma = np.exp(log_sigma)
    # Given the parameters, a censored row is normal, truncated to its own interval.
    standardised_ends = ((end[censored, None] - mu) / sigma for end in (low, high))
    return truncnorm.rvs(*standardised_ends, loc=mu, scale=sigma, size=mu.shape, random_state=rng)
