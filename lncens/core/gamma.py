"""The gamma distribution's shape, and the statistics that test its fit to uncensored values."""

import numpy as np
from scipy.special import digamma, gammainc, polygamma

from .._typing import Array

_NEWTON_STEPS = 4  # The start is within 1.5% of the root, so these reach it to rounding.
_NEARLY_NORMAL = 1e5  # Over this shape, log(k) - digamma(k) is mostly rounding error, and the start is already right.
_TINY = 1e-300  # keeps a logarithm finite
_LARGEST_UNDER_ONE = 1 - 1e-16


def fitted_shape(values: Array) -> Array:
    """Return the maximum likelihood shape k of each sample (B, n), by Minka's (2002) iteration.

    It solves log(k) - digamma(k) = s, where s is the log of the mean less the mean of the logs.
    """
    ratios = values / values.mean(axis=1, keepdims=True)
    # The ratios average 1, so this is s. Written so, no term is negative.
    s = np.maximum((ratios - 1 - np.log(ratios)).mean(axis=1), _TINY)
    start = (3 - s + np.sqrt((s - 3) ** 2 + 24 * s)) / (12 * s)
    shape = np.minimum(start, _NEARLY_NORMAL)
    for _ in range(_NEWTON_STEPS):
        step = (np.log(shape) - digamma(shape) - s) / (shape * shape * (1 / shape - polygamma(1, shape)))
        shape = np.minimum(1 / np.maximum(1 / shape + step, _TINY), _NEARLY_NORMAL)
    return np.where(start < _NEARLY_NORMAL, shape, start)


def corrected_shape(shape: float, n: int) -> float:
    """Return the shape with Anderson and Ray's correction for bias, which ProUCL calls k*."""
    return (n - 3) * shape / n + 2 / (3 * n)


def fit_statistics(values: Array) -> tuple[Array, Array]:
    """Return the Anderson-Darling and Kolmogorov-Smirnov statistics of each sample (B, n) against its own fit."""
    n = values.shape[1]
    shape = fitted_shape(values)[:, None]
    cdf = gammainc(shape, shape * np.sort(values, axis=1) / values.mean(axis=1, keepdims=True))
    cdf = np.clip(cdf, _TINY, _LARGEST_UNDER_ONE)
    rank = np.arange(1, n + 1)
    anderson_darling = -n - (np.log(cdf) + np.log1p(-cdf[:, ::-1])) @ (2 * rank - 1) / n
    return anderson_darling, np.maximum(rank / n - cdf, cdf - (rank - 1) / n).max(axis=1)
