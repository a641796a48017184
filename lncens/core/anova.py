"""The analysis of variance between and within workers, extended to censored results."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._typing import Array
from .normal import LOG_ROOT_2PI, log_probability

_EFFECTS = np.linspace(-7.0, 7.0, 281)  # a worker's effect, in standard deviations


class VarianceComponents(NamedTuple):
    """On the log scale: the mean of the workers' means, and the standard deviations between and within them."""

    mu: float
    between: float
    within: float

    @property
    def rho(self) -> float:
        return self.between**2 / (self.between**2 + self.within**2)


def anova(low: Array, high: Array, worker: Array, fit: VarianceComponents) -> VarianceComponents:
    """Return ANOVA's estimates. With censoring, its sums of squares are replaced by their expectations under `fit`.

    Maximum likelihood understates the spread between a few workers, since it takes their mean as known.
    """
    sizes = np.bincount(worker)
    workers, rows = len(sizes), len(worker)
    moments = np.array([_moments(low[worker == k] - fit.mu, high[worker == k] - fit.mu, fit) for k in range(workers)])
    means, mean_variances, squares = moments.T
    own = sizes * (means**2 + mean_variances)
    grand = (sizes @ means) ** 2 + sizes**2 @ mean_variances
    within = (squares.sum() - own.sum()) / (rows - workers)
    between = (own.sum() - grand / rows) / (workers - 1)
    typical_size = (rows - sizes @ sizes / rows) / (workers - 1)
    return VarianceComponents(fit.mu + means.mean(), np.sqrt(max(between - within, 0) / typical_size), np.sqrt(within))


def _moments(low: Array, high: Array, fit: VarianceComponents) -> tuple[float, float, float]:
    """Return the expectation and the variance of one worker's mean, and the expected sum of squares."""
    exact = low == high
    values, level = low[exact], fit.between * _EFFECTS
    start, stop = ((end[~exact, None] - level) / fit.within for end in (low, high))
    log_p = log_probability(start.ravel(), stop.ravel()).reshape(start.shape)
    loglik_values = (
        log_p.sum(axis=0) - (((values[:, None] - level) / fit.within) ** 2).sum(axis=0) / 2 - _EFFECTS**2 / 2
    )
    weights = np.exp(loglik_values - logsumexp(loglik_values))
    # The mean and variance of a standard normal between two ends.
    at_start, at_stop = (np.exp(-end * end / 2 - LOG_ROOT_2PI - log_p) for end in (start, stop))
    shift = at_start - at_stop
    spread = 1 + np.where(np.isinf(start), 0, start) * at_start - np.where(np.isinf(stop), 0, stop) * at_stop - shift**2
    expected, variance = level + fit.within * shift, fit.within**2 * np.maximum(spread, 0)
    total = values.sum() + expected.sum(axis=0)
    mean = weights @ total / len(low)
    mean_variance = weights @ ((total - weights @ total) ** 2 + variance.sum(axis=0)) / len(low) ** 2
    return mean, mean_variance, values @ values + weights @ (expected**2 + variance).sum(axis=0)
