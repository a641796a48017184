"""The law of the signed root in complete samples with a bound on sigma, by quadrature over their spread."""

from functools import lru_cache

import numpy as np
from scipy.special import gammaincinv, ndtr

from .._typing import Array
from .target import LogEstimand

# Normal scores of the sample's spread. The bound puts a kink in the integrand, so p-values are good to about 0.1%.
_SCORES = np.linspace(-6.0, 6.0, 61)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_NEAR_ZERO = 1e-4  # Smaller roots are lost in rounding.
_STEPS, _CLOSE = 30, 1e-3  # The last step is taken, which leaves about 1e-6.


@lru_cache(maxsize=512)
def _spreads(rows: int) -> Array:
    """The maximum likelihood sigma over the true one, at each score."""
    return np.sqrt(2 * gammaincinv((rows - 1) / 2, ndtr(_SCORES)) / rows)


def root_tails(rows: int, target: LogEstimand, sigmas: Array, max_sigma: float, root: float) -> tuple[Array, Array]:
    """Return the chances of a smaller and of a larger signed root at the true value, for each of some true sigmas.

    Given its spread, a sample's root rises with its mean, so each spread has one mean at which it is `root`.
    """
    sigmas, side = sigmas[:, None], np.sign(root)
    spread = sigmas * _spreads(rows)
    fitted = np.minimum(spread, max_sigma)
    # Means are measured from the true value of the target.
    neutral, top = -target.of(0.0, fitted), -np.log(fitted) - 0.5 * (spread / fitted) ** 2
    distance = abs(root) * fitted / np.sqrt(rows)
    for _ in range(_STEPS if abs(root) > _NEAR_ZERO else 0):
        mean = neutral + side * distance
        held = np.minimum(target.constrained_sigma(mean, spread**2), max_sigma)
        gap = target.of(mean, held)
        drop = top + np.log(held) + 0.5 * (spread**2 + gap**2) / held**2
        # Newton's method on the logarithms of the distance and the drop, between which the curve is nearly straight.
        step = np.log(root**2 / (2 * rows * drop)) * drop * held**2 / (side * distance * gap)
        distance = distance * np.exp(np.minimum(np.maximum(step, -1.0), 1.0))
        if np.abs(step).max() < _CLOSE:
            break
    z = target.of(neutral + side * distance, sigmas) * np.sqrt(rows) / sigmas
    return ndtr(z) @ _WEIGHTS, ndtr(-z) @ _WEIGHTS
