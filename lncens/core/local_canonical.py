"""The canonical parameter of the exponential family that best approximates a censored regression at its fit.

Censored data are not from an exponential family, so r* has no canonical parameter to use. Skovgaard's approximation
puts phi(theta) = E[score(fit) * loglik(theta)] in its place, with the expectation taken at the fit. See "The methods"
in docs/mathematics.md.
"""

import numpy as np
from scipy.special import ndtr

from .._typing import Array
from .censored_rows import CensoredRows
from .normal import LOG_ROOT_2PI

# For an exact result, the score and the log-likelihood are quadratic in its standardised value z, so their product has
# degree 4. A rule with any five nodes integrates that exactly, if its weights reproduce the moments of z up to z**4.
_NODES = np.arange(-2.0, 3.0)
_WEIGHTS_FROM_MOMENTS = np.linalg.inv(np.vander(_NODES, increasing=True))

# A limit that is further than this many sigmas from a row's mu, or absent, is put here. The tail beyond is 6e-16.
_REMOTE_Z = 8.0


class LocalCanonicalParameter:
    """For rows with covariates x (n, p), each of which is exact between its `floor` and its `ceiling` (n, 1)."""

    def __init__(self, x: Array, floor: Array, ceiling: Array, fit: Array) -> None:
        """`fit` (p + 1,) is theta at the maximum, which is (coefficients, 1) / sigma."""
        self._x = x
        sigma = 1 / fit[-1]
        mu = x @ fit[:-1, None] * sigma
        low = np.clip((floor - mu) / sigma, -_REMOTE_Z, _REMOTE_Z)
        high = np.clip((ceiling - mu) / sigma, -_REMOTE_Z, _REMOTE_Z)
        # Each row has seven outcomes: under its floor, over its ceiling, or exact at one of the nodes.
        z = np.hstack([low, high, np.tile(_NODES, (len(x), 1))])
        side = np.tile([1, -1, *[0] * len(_NODES)], (len(x), 1))
        weights = np.hstack([ndtr(low), ndtr(-high), _partial_moments(low, high) @ _WEIGHTS_FROM_MOMENTS])
        self._outcomes = CensoredRows(mu + sigma * z, side, None)
        at_fit = self._outcomes.terms(mu, np.log(sigma))
        self._weighted_scores = np.array([weights * at_fit.by_mu, weights * at_fit.by_scale])

    def __call__(self, theta: Array) -> tuple[Array, Array]:
        """Return phi (p + 1,) at one theta, and its derivative by theta (p + 1, p + 1)."""
        x = self._x
        sigma = 1 / theta[-1]
        mu = x @ theta[:-1, None] * sigma
        terms = self._outcomes.terms(mu, np.log(sigma))
        # With h = 1 / sigma, mu = x @ theta[:-1] / h and log sigma = -log h. The chain rule gives these derivatives.
        by_location = sigma * terms.by_mu
        by_h = -sigma * (mu * terms.by_mu + terms.by_scale)
        # The rows are independent and each one's score has a mean of 0, so the expectation is a sum over rows.
        with_mu_score, with_sigma_score = (
            np.column_stack([expected[0], expected[1][:, None] * x, expected[2]])
            for expected in np.einsum("snk,tnk->stn", self._weighted_scores, [terms.value, by_location, by_h])
        )
        phi_and_derivative = np.vstack([x.T @ with_mu_score, with_sigma_score.sum(axis=0)])
        return phi_and_derivative[:, 0], phi_and_derivative[:, 1:]


def _partial_moments(low: Array, high: Array) -> Array:
    """Return the integrals (n, 5) of z**k times the normal density from `low` to `high` (n, 1), for k from 0 to 4."""
    at_low = np.exp(-low * low / 2 - LOG_ROOT_2PI)
    at_high = np.exp(-high * high / 2 - LOG_ROOT_2PI)
    moments = [ndtr(high) - ndtr(low), at_low - at_high]
    # Integration by parts gives M(k) = (k - 1) M(k - 2) + low**(k - 1) pdf(low) - high**(k - 1) pdf(high).
    for k in range(2, len(_NODES)):
        moments.append((k - 1) * moments[k - 2] + low ** (k - 1) * at_low - high ** (k - 1) * at_high)
    return np.hstack(moments)
