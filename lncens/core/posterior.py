"""The posterior of a percentile under Expostats' prior, by quadrature over log sigma and mu."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from .._typing import Array
from .likelihood import Samples, representative_value

# The prior of Expostats, for the logarithms of results divided by the exposure limit. Mu is uniform between -MU_BOUND
# and MU_BOUND, and log sigma is normal with this mean and precision (1 / variance).
MU_BOUND = 20.0
LOG_SIGMA_MEAN = -0.1744
LOG_SIGMA_PRECISION = 2.5523

# The range searched for log sigma: from 19 of the prior's standard deviations below its mean to 8 above.
_LOG_SIGMAS = (-12.0, 5.0)
# The grids end where the log density has fallen by this, beyond which lies about 1e-9 of the mass.
_MAX_LOG_DROP = 18.0
# The number of points in each pass of `_bracket_mass`.
_SEARCH_POINTS = 21
# With these numbers of nodes, the probabilities are good to about 1e-4.
_SIGMA_NODES = 49
_MU_NODES = 241

# A pass that does not end the search shrinks a range about threefold or more, and a sharp peak's tenfold.
_MAX_PASSES = 12


def _bracket_mass(log_density: Callable[[Array], Array], low: Array, high: Array) -> tuple[Array, Array, Array]:
    """Narrow each range to where a unimodal log density is within `_MAX_LOG_DROP` of its peak.

    Return the new ends, and a rough log of the integral: that of the peak's density times the last range searched.
    """
    each = np.arange(len(low))
    for _ in range(_MAX_PASSES):
        x = np.linspace(low, high, _SEARCH_POINTS)
        y = log_density(x)
        inside = y >= y.max(axis=0) - _MAX_LOG_DROP
        first = inside.argmax(axis=0)
        last = _SEARCH_POINTS - 1 - inside[::-1].argmax(axis=0)
        log_area = y.max(axis=0) + np.log(np.maximum(high - low, 1e-300))
        low = x[np.maximum(first - 1, 0), each]
        high = x[np.minimum(last + 1, _SEARCH_POINTS - 1), each]
        # Stop once the mass spans over a quarter of the points, so that the grid resolves it.
        if (last - first > _SEARCH_POINTS // 4).all():
            break
    return low, high, log_area


class PercentilePosterior:
    """The posterior of the log percentile mu + z * sigma.

    Given sigma, the posterior of mu is log-concave, so each node of log sigma gets its own grid of mu.
    """

    def __init__(self, low: Array, high: Array, z: float) -> None:
        centre = float(np.median(representative_value(low, high)))
        self._data = Samples.from_rows(low - centre, high - centre)
        self._range = -MU_BOUND - centre, MU_BOUND - centre
        # Find the range of log sigma that holds the mass, and then the range of mu at each of its nodes.
        start, stop, _ = _bracket_mass(lambda s: self._mu_ranges(s[:, 0])[2][:, None], *np.array([_LOG_SIGMAS]).T)
        log_sigma = np.linspace(start[0], stop[0], _SIGMA_NODES)
        first, last, _ = self._mu_ranges(log_sigma)
        log_posterior = self._log_posterior(np.linspace(first, last, _MU_NODES), log_sigma)
        # The shape is (mu nodes, sigma nodes). Each column is weighted by the width of its own grid.
        density = np.exp(log_posterior - log_posterior.max()) * (last - first)
        cumulative = np.cumsum(density, axis=0) - (density + density[0]) / 2  # the trapezium rule
        self._cumulative = cumulative / cumulative[-1].sum()
        # At each sigma, the percentile's grid is that of mu, moved by z * sigma.
        self._first = centre + first + z * np.exp(log_sigma)
        self._width = np.maximum(last - first, 1e-300)

    def _log_posterior(self, mu: Array, log_sigma: Array) -> Array:
        """Return the log of the likelihood times the prior, up to a constant."""
        h = np.broadcast_to(np.exp(-log_sigma), mu.shape)
        with np.errstate(all="ignore"):
            likelihood = self._data.loglik(np.array([(mu * h).ravel(), h.ravel()])).reshape(mu.shape)
        return np.nan_to_num(likelihood, nan=-1e300) - LOG_SIGMA_PRECISION * (log_sigma - LOG_SIGMA_MEAN) ** 2 / 2

    def _mu_ranges(self, log_sigma: Array) -> tuple[Array, Array, Array]:
        """For each log sigma, return the ends of the range of mu that holds the mass, and a rough log of that mass."""
        return _bracket_mass(
            lambda mu: self._log_posterior(mu, log_sigma), *(np.full(len(log_sigma), end) for end in self._range)
        )

    def cdf(self, value: float) -> float:
        """Return the posterior probability that the log percentile is at most `value`."""
        # Interpolate linearly in each sigma's cumulative mass, and add over the sigmas.
        position = np.clip((value - self._first) / self._width, 0.0, 1.0) * (_MU_NODES - 1)
        below = np.minimum(position.astype(int), _MU_NODES - 2)
        each = np.arange(_SIGMA_NODES)
        at_below = self._cumulative[below, each]
        at_above = self._cumulative[below + 1, each]
        return float(np.clip((at_below + (position - below) * (at_above - at_below)).sum(), 0.0, 1.0))

    def quantile(self, share: float) -> float:
        """Return the value at which `cdf` equals `share`."""
        return brentq(lambda x: self.cdf(x) - share, self._first.min(), (self._first + self._width).max(), xtol=1e-7)
