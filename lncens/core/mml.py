"""The explicit modified maximum likelihood estimator of El-Shaarawi and Naderisamani (1989), section 1."""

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
        return np.array([[self.mu], [1.0]]) / self.sigma


def explicit_estimates(low: Array, high: Array) -> MMLEstimates:
    """Estimate from rows that are under D1, between neighbouring cut points, or exact from Dk up."""
    cuts = _cut_points(low, high)
    under = np.isinf(low)
    values = (low[~under] + high[~under]) / 2
    n, n0, mean, variance = len(low), int(under.sum()), values.mean(), values.var()
    mu, sigma, line = mean, np.sqrt(variance), None
    if n0:
        # Tiku's chord of phi/Phi, across one standard error either side of the censored share.
        share = n0 / n
        ends = ndtri(share + np.array([-1, 1]) * np.sqrt(share * (1 - share) / n))
        slope, intercept = line = np.polyfit(ends, tail_terms(ends)[1], 1)
        # With mu = base - drift * sigma (eq. 4), eq. 3 is a quadratic in sigma.
        weight, gap = n - n0 * (1 + slope), mean - cuts[0]
        base, drift = (mean * (n - n0) - n0 * slope * cuts[0]) / weight, n0 * intercept / weight
        sigma = (drift * gap + np.sqrt((drift * gap) ** 2 + 4 * (variance + (mean - base) * gap))) / 2
        mu = base - drift * sigma
    if not sigma > 0:
        raise DataError("The explicit estimate of sigma is 0 for these data. Use fit(method='mle').")
    score, information = _expectations((cuts - mu) / sigma, line)
    covariance = sigma**2 / n * np.linalg.inv(information)
    return MMLEstimates(float(mu), float(sigma), covariance, sigma * score / np.diag(information))


def _cut_points(low: Array, high: Array) -> Array:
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
    """Return the modified likelihood's expected score and information, for one standard normal row."""
    if not len(cuts):
        return np.zeros(2), np.diag([1.0, 2.0])
    first, last = cuts[0], cuts[-1]
    if line is None:  # Nothing under D1: the chord shrinks to the tangent there.
        _, max_loglik, bend = (term[0] for term in tail_terms(cuts[:1]))
        line = np.array([-bend, max_loglik + bend * first])
    slope, intercept = line
    under, mass, middle = ndtr(first), np.diff(ndtr(cuts)), (cuts[1:] + cuts[:-1]) / 2
    density = np.exp(-last * last / 2 - LOG_ROOT_2PI)
    m0, m1, m2 = 1 - under, mass @ middle + density, mass @ middle**2 + ndtr(-last) + last * density
    pull = under * (intercept + slope * first)
    cross = 2 * m1 - under * (intercept + 2 * slope * first)
    spread = 3 * m2 - m0 - under * first * (2 * intercept + 3 * slope * first)
    return np.array([m1 - pull, m2 - m0 - first * pull]), np.array([[m0 - slope * under, cross], [cross, spread]])


serve_old_names(__name__)
