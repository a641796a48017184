"""The posterior of a percentile under Expostats' prior, by quadrature over log sigma and mu."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from .._typing import Array
from .likelihood import Samples, representative_value

# The prior of Expostats, for the logarithms of results over the exposure limit.
MU_BOUND = 20.0
LOG_SIGMA_MEAN, LOG_SIGMA_PRECISION = -0.1744, 2.5523

_LOG_SIGMAS = (-12.0, 5.0)  # 19 and 8 of the prior's standard deviations out
_DROP = 18.0  # What lies this far under a peak holds about 1e-9 of the mass.
_COARSE, _SIGMA_NODES, _MU_NODES = 21, 49, 241  # The probabilities are then good to about 1e-4.


def _bulk(max_loglik: Callable[[Array], Array], low: Array, high: Array) -> tuple[Array, Array, Array]:
    """Narrow each range to where a function with one peak is within _DROP of it. Also return the log of its area."""
    each = np.arange(len(low))
    for _ in range(12):
        x = np.linspace(low, high, _COARSE)
        y = max_loglik(x)
        inside = y >= y.max(axis=0) - _DROP
        first, last = inside.argmax(axis=0), _COARSE - 1 - inside[::-1].argmax(axis=0)
        area = y.max(axis=0) + np.log(np.maximum(high - low, 1e-300))
        low, high = x[np.maximum(first - 1, 0), each], x[np.minimum(last + 1, _COARSE - 1), each]
        if (last - first > _COARSE // 4).all():
            break
    return low, high, area


class PercentilePosterior:
    """Of mu + z * sigma. Given sigma the posterior of mu is log-concave, so each sigma gets its own grid."""

    def __init__(self, low: Array, high: Array, z: float) -> None:
        centre = float(np.median(representative_value(low, high)))
        self._data = Samples.from_rows(low - centre, high - centre)
        self._range = -MU_BOUND - centre, MU_BOUND - centre
        start, stop, _ = _bulk(lambda s: self._mu_ranges(s[:, 0])[2][:, None], *np.array([_LOG_SIGMAS]).T)
        log_sigma = np.linspace(start[0], stop[0], _SIGMA_NODES)
        first, last, _ = self._mu_ranges(log_sigma)
        loglik_values = self._height(np.linspace(first, last, _MU_NODES), log_sigma)
        density = np.exp(loglik_values - loglik_values.max()) * (last - first)
        running = np.cumsum(density, axis=0) - (density + density[0]) / 2  # the trapezium rule
        self._running = running / running[-1].sum()
        self._first, self._width = centre + first + z * np.exp(log_sigma), np.maximum(last - first, 1e-300)

    def _height(self, mu: Array, log_sigma: Array) -> Array:
        h = np.broadcast_to(np.exp(-log_sigma), mu.shape)
        with np.errstate(all="ignore"):
            likelihood = self._data.loglik(np.array([(mu * h).ravel(), h.ravel()])).reshape(mu.shape)
        return np.nan_to_num(likelihood, nan=-1e300) - LOG_SIGMA_PRECISION * (log_sigma - LOG_SIGMA_MEAN) ** 2 / 2

    def _mu_ranges(self, log_sigma: Array) -> tuple[Array, Array, Array]:
        return _bulk(lambda mu: self._height(mu, log_sigma), *(np.full(len(log_sigma), end) for end in self._range))

    def cdf(self, value: float) -> float:
        place = np.clip((value - self._first) / self._width, 0.0, 1.0) * (_MU_NODES - 1)
        below, each = np.minimum(place.astype(int), _MU_NODES - 2), np.arange(_SIGMA_NODES)
        one, two = self._running[below, each], self._running[below + 1, each]
        return float(np.clip((one + (place - below) * (two - one)).sum(), 0.0, 1.0))

    def quantile(self, share: float) -> float:
        return brentq(lambda x: self.cdf(x) - share, self._first.min(), (self._first + self._width).max(), xtol=1e-7)
