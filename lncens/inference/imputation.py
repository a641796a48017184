"""Censored rows drawn from their posterior distribution, under a flat prior on the coefficients and log sigmas."""

import numpy as np
from scipy.stats import truncnorm

from .._typing import Array
from .problems.linear import LinearFit

_STEPS = 200  # Chains of up to ten parameters forget their start several times over.
_STEP = 2.38  # standard errors, over the root of the number of parameters (Gelman, Roberts and Gilks 1996)
_MANY_DETECTS = 200  # for each parameter, from which the posterior is as good as normal
_SPREAD_ERRORS = (0.3, 1.0)  # The first stands in for an error of 0 at a boundary, and the second caps a start.


def _parameters(model: LinearFit, copies: int, rng: np.random.Generator) -> Array:
    """Return a phi for each copy: the end of its own Metropolis chain, which starts from the normal approximation."""
    size, covariance = len(model.covariance), model.covariance.copy()
    held = np.diag(covariance) == 0
    covariance[held, held] = _SPREAD_ERRORS[0] ** 2
    root = np.linalg.cholesky(covariance)
    spreads = slice(model.data.means, None)
    root[spreads] /= np.maximum(np.sqrt(np.diag(covariance))[spreads, None] / _SPREAD_ERRORS[1], 1.0)
    phi = model.fit.point + root @ rng.standard_normal((size, copies))
    if model.detects >= _MANY_DETECTS * size:
        return phi
    samples = model.data.take(np.zeros(copies, dtype=int))
    with np.errstate(all="ignore"):
        max_loglik = np.nan_to_num(samples.loglik_values(phi), nan=-np.inf)
        for _ in range(_STEPS):
            trial = phi + _STEP / np.sqrt(size) * root @ rng.standard_normal((size, copies))
            there = samples.loglik_values(trial)
            moves = there - max_loglik > -rng.standard_exponential(copies)
            phi, max_loglik = np.where(moves, trial, phi), np.where(moves, there, max_loglik)
    return phi


def completions(model: LinearFit, copies: int, seed: int) -> Array:
    """Return values on the log scale for the censored rows, a column for each copy."""
    rng, (low, high, _, _) = np.random.default_rng(seed), model.observed
    censored = low < high
    if not censored.any():
        return np.empty((0, copies))
    mu, log_sigma = (
        part[censored] for part in np.broadcast_arrays(*model.mu_and_log_sigma(_parameters(model, copies, rng), rng))
    )
    sigma = np.exp(log_sigma)
    ends = ((end[censored, None] - mu) / sigma for end in (low, high))
    return truncnorm.rvs(*ends, loc=mu, scale=sigma, size=mu.shape, random_state=rng)
