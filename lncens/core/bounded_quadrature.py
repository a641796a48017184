"""The distribution of the signed likelihood root in uncensored samples with a bound on sigma.

A sample's mean and standard deviation are independent. Given the standard deviation, the signed root rises with the
mean, so its tail probability is a normal one. That is averaged over the standard deviation by quadrature. This is
`slrt-pb2-quadrature` in docs/mathematics.md.
"""

from functools import lru_cache

import numpy as np
from scipy.special import gammaincinv, ndtr

from .._typing import Array
from .target import LogEstimand

# The nodes are normal scores of the sample's standard deviation. The bound puts a kink in the integrand, so p-values
# are good to about 0.1%.
_SCORES = np.linspace(-6.0, 6.0, 61)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
# A root smaller than this is lost in rounding, so Newton's method is not applied to it.
_NEAR_ZERO = 1e-4
# The most Newton steps to take.
_MAX_STEPS = 30
# Stop at a step shorter than this. That step is still taken, which leaves a relative error of about 1e-6.
_STEP_TOLERANCE = 1e-3


@lru_cache(maxsize=512)
def _sd_ratios(rows: int) -> Array:
    """Return the ratio of the sample's standard deviation (with divisor n) to sigma, at each node."""
    # n * ratio**2 is chi-square on n - 1 degrees of freedom, which is twice a gamma variable of shape (n - 1) / 2.
    return np.sqrt(2 * gammaincinv((rows - 1) / 2, ndtr(_SCORES)) / rows)


def root_tails(rows: int, target: LogEstimand, sigmas: Array, max_sigma: float, root: float) -> tuple[Array, Array]:
    """Return P(R < root) and P(R > root) for each true sigma, where R is the signed root at the target's true value."""
    sigmas = sigmas[:, None]
    side = np.sign(root)
    # From here on, arrays have a row for each sigma and a column for each node.
    sample_sd = sigmas * _sd_ratios(rows)
    fitted_sigma = np.minimum(sample_sd, max_sigma)
    # Means are measured from the target's true value. At this sample mean the estimate is right, and R is 0.
    mean_at_zero = -target.of(0.0, fitted_sigma)
    # The log-likelihoods are per row, so R**2 = 2 * rows * drop.
    free_loglik = -np.log(fitted_sigma) - 0.5 * (sample_sd / fitted_sigma) ** 2
    # Solve for the distance from that mean at which R = root, starting from the answer for a known sigma.
    distance = abs(root) * fitted_sigma / np.sqrt(rows)
    for _ in range(_MAX_STEPS if abs(root) > _NEAR_ZERO else 0):
        mean = mean_at_zero + side * distance
        constrained_sigma = np.minimum(target.constrained_sigma(mean, sample_sd**2), max_sigma)
        gap = target.of(mean, constrained_sigma)
        drop = free_loglik + np.log(constrained_sigma) + 0.5 * (sample_sd**2 + gap**2) / constrained_sigma**2
        # Take a Newton step for log(drop) against log(distance), which is nearly a straight line. The derivative of the
        # drop with respect to the mean is gap / constrained_sigma**2.
        step = np.log(root**2 / (2 * rows * drop)) * drop * constrained_sigma**2 / (side * distance * gap)
        distance = distance * np.exp(np.minimum(np.maximum(step, -1.0), 1.0))
        if np.abs(step).max() < _STEP_TOLERANCE:
            break
    # Standardise the mean that was found. The true mu is -(a * sigma + b * sigma**2).
    z = target.of(mean_at_zero + side * distance, sigmas) * np.sqrt(rows) / sigmas
    return ndtr(z) @ _WEIGHTS, ndtr(-z) @ _WEIGHTS
