"""The analysis of variance between and within workers, extended to censored results."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._typing import Array
from .normal import LOG_ROOT_2PI, log_probability

# The grid on which a worker's standard normal effect is integrated out. Its ends leave about 1e-12 of the prior mass.
_EFFECTS = np.linspace(-7.0, 7.0, 281)


class VarianceComponents(NamedTuple):
    """On the log scale, the mean of the workers' means, and the standard deviations between and within workers."""

    mu: float
    between: float
    within: float

    @property
    def rho(self) -> float:
        """The intraclass correlation: the share of the total variance that lies between workers."""
        return self.between**2 / (self.between**2 + self.within**2)


def anova(low: Array, high: Array, worker: Array, fit: VarianceComponents) -> VarianceComponents:
    """Return the one-way ANOVA estimates of the variance components. `worker` numbers each row's worker from 0.

    With censoring, each sum of squares is replaced by its expectation under `fit`, given the results. ANOVA is used
    because maximum likelihood understates the spread between a few workers, by treating their mean as known. See
    "Repeated shifts" in docs/mathematics.md.
    """
    sizes = np.bincount(worker)
    workers = len(sizes)
    rows = len(worker)
    moments = np.array([_moments(low[worker == k] - fit.mu, high[worker == k] - fit.mu, fit) for k in range(workers)])
    means, mean_variances, squares = moments.T
    # These are E[n_i * mean_i**2] for each worker i, and E[(sum of all rows)**2]. Workers are independent.
    worker_squares = sizes * (means**2 + mean_variances)
    squared_total = (sizes @ means) ** 2 + sizes**2 @ mean_variances
    # The mean squares within and between workers.
    ms_within = (squares.sum() - worker_squares.sum()) / (rows - workers)
    ms_between = (worker_squares.sum() - squared_total / rows) / (workers - 1)
    # E[ms_between] = sigma_within**2 + effective_size * sigma_between**2, which allows for unequal sizes.
    effective_size = (rows - sizes @ sizes / rows) / (workers - 1)
    return VarianceComponents(
        fit.mu + means.mean(), np.sqrt(max(ms_between - ms_within, 0) / effective_size), np.sqrt(ms_within)
    )


def _moments(low: Array, high: Array, fit: VarianceComponents) -> tuple[float, float, float]:
    """Return the expectation and variance of one worker's mean, and the expected sum of squares, given the results.

    `low` and `high` are the ends of that worker's rows, less `fit.mu`.
    """
    exact = low == high
    values = low[exact]
    worker_mean = fit.between * _EFFECTS
    # The standardised ends of each censored row, at each effect: (censored rows, effects).
    start, stop = ((end[~exact, None] - worker_mean) / fit.within for end in (low, high))
    log_p = log_probability(start.ravel(), stop.ravel()).reshape(start.shape)
    # The posterior of the worker's effect is the product of the censored rows, the exact rows and the normal prior.
    log_posterior = (
        log_p.sum(axis=0) - (((values[:, None] - worker_mean) / fit.within) ** 2).sum(axis=0) / 2 - _EFFECTS**2 / 2
    )
    weights = np.exp(log_posterior - logsumexp(log_posterior))
    # A standard normal truncated to (a, b), where it has probability P, has the mean (pdf(a) - pdf(b)) / P and the
    # variance 1 + (a * pdf(a) - b * pdf(b)) / P - mean**2.
    at_start, at_stop = (np.exp(-end * end / 2 - LOG_ROOT_2PI - log_p) for end in (start, stop))
    z_mean = at_start - at_stop
    z_variance = (
        1 + np.where(np.isinf(start), 0, start) * at_start - np.where(np.isinf(stop), 0, stop) * at_stop - z_mean**2
    )
    expected = worker_mean + fit.within * z_mean
    variance = fit.within**2 * np.maximum(z_variance, 0)
    total = values.sum() + expected.sum(axis=0)
    mean = weights @ total / len(low)
    # The law of total variance: the variance of the conditional mean, plus the mean of the conditional variance.
    mean_variance = weights @ ((total - weights @ total) ** 2 + variance.sum(axis=0)) / len(low) ** 2
    return mean, mean_variance, values @ values + weights @ (expected**2 + variance).sum(axis=0)
