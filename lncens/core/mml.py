"""The explicit modified maximum likelihood estimator of El-Shaarawi and Naderisamani (1989), section 1.

It replaces each interval by its midpoint, and pdf(z) / Phi(z) at the lowest limit by a straight line, so that the
likelihood equations have a closed-form solution. See "The 1989 report" in docs/mathematics.md.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .._errors import DataError
from .._old_paths import serve_old_names
from .._typing import Array
from .likelihood import distinct_cells
from .normal import LOG_ROOT_2PI, tail_terms


class MMLEstimates(NamedTuple):
    """The estimates, with their asymptotic covariance and conditional biases, in the order mu, sigma."""

    mu: float
    sigma: float
    covariance: Array
    bias: Array

    @property
    def theta(self) -> Array:
        """The estimates as (mu / sigma, 1 / sigma), shaped (2, 1)."""
        return np.array([[self.mu], [1.0]]) / self.sigma


def explicit_estimates(low: Array, high: Array) -> MMLEstimates:
    """Estimate mu and sigma from rows that share the limits D1 < ... < Dk.

    Each row must be under D1, between two neighbouring limits, or exact and at least Dk.
    """
    cuts = _cut_points(low, high)
    under = np.isinf(low)
    values = (low[~under] + high[~under]) / 2
    n = len(low)
    n_under = int(under.sum())
    mean = values.mean()
    variance = values.var()
    mu = mean
    sigma = np.sqrt(variance)
    line = None
    if n_under:
        # Tiku's line is the chord of pdf(z) / Phi(z), across one standard error on either side of the censored share.
        share = n_under / n
        ends = ndtri(share + np.array([-1, 1]) * np.sqrt(share * (1 - share) / n))
        slope, intercept = line = np.polyfit(ends, tail_terms(ends)[1], 1)
        # The equation for mu (eq. 4) gives mu = base - mu_per_sigma * sigma. That for sigma (eq. 3) is then
        # sigma**2 - mu_per_sigma * gap * sigma - (variance + (mean - base) * gap) = 0.
        weight = n - n_under * (1 + slope)
        gap = mean - cuts[0]
        base = (mean * (n - n_under) - n_under * slope * cuts[0]) / weight
        mu_per_sigma = n_under * intercept / weight
        sigma = (mu_per_sigma * gap + np.sqrt((mu_per_sigma * gap) ** 2 + 4 * (variance + (mean - base) * gap))) / 2
        mu = base - mu_per_sigma * sigma
    if not sigma > 0:
        raise DataError("The explicit estimate of sigma is 0 for these data. Use fit(method='mle').")
    score, information = _expectations((cuts - mu) / sigma, line)
    covariance = sigma**2 / n * np.linalg.inv(information)
    # Each conditional bias is that parameter's expected score over its expected information.
    return MMLEstimates(float(mu), float(sigma), covariance, sigma * score / np.diag(information))


def _cut_points(low: Array, high: Array) -> Array:
    """Return the shared limits D1 < ... < Dk, or raise a DataError if the rows do not have that form."""
    exact = low == high
    starts, stops, _ = distinct_cells(low[~exact], high[~exact])
    cuts = np.unique(np.concatenate([starts[np.isfinite(starts)], stops]))
    if np.isinf(stops).any():
        fault = "some results are right-censored"
    elif (np.searchsorted(cuts, stops) != np.searchsorted(cuts, starts, side="right")).any():
        fault = "some censored ranges overlap, as two different '<' limits do"
    elif len(cuts) and (low[exact] < cuts[-1]).any():
        fault = "some detects lie under the highest limit"
    else:
        return cuts
    raise DataError(
        "method='mml' needs limits D1 < ... < Dk that all rows share, with each result under D1, between two "
        f"neighbouring limits, or exact above Dk. Here {fault}. Use fit(method='mle')."
    )


def _expectations(cuts: Array, line: Array | None) -> tuple[Array, Array]:
    """Return the modified likelihood's expected score and information in (mu, sigma), for one standard normal row.

    `cuts` are the standardised limits, and `line` is the slope and intercept that replace pdf(z) / Phi(z) at the first.
    """
    if not len(cuts):
        return np.zeros(2), np.diag([1.0, 2.0])
    first = cuts[0]
    last = cuts[-1]
    if line is None:  # Nothing under D1: the chord shrinks to the tangent there.
        _, mills_ratio, curvature = (term[0] for term in tail_terms(cuts[:1]))
        line = np.array([-curvature, mills_ratio + curvature * first])
    slope, intercept = line
    p_under = ndtr(first)
    mass = np.diff(ndtr(cuts))
    middle = (cuts[1:] + cuts[:-1]) / 2
    density = np.exp(-last * last / 2 - LOG_ROOT_2PI)
    # These are the moments of order 0, 1 and 2 over the rows above D1, with each interval at its midpoint.
    m0 = 1 - p_under
    m1 = mass @ middle + density
    m2 = mass @ middle**2 + ndtr(-last) + last * density
    # A row above D1 has the scores z and z**2 - 1. A row under D1 has -g and -z * g, with g = intercept + slope * z at
    # z = D1. The information is minus the expected derivative of those scores.
    censored_score = p_under * (intercept + slope * first)
    mu_sigma = 2 * m1 - p_under * (intercept + 2 * slope * first)
    sigma_sigma = 3 * m2 - m0 - p_under * first * (2 * intercept + 3 * slope * first)
    score = np.array([m1 - censored_score, m2 - m0 - first * censored_score])
    information = np.array([[m0 - slope * p_under, mu_sigma], [mu_sigma, sigma_sigma]])
    return score, information


serve_old_names(__name__)
