"""The posterior of mu and sigma behind a prediction limit, on a grid. Nothing here is random.

For complete data the prior 1 / sigma gives the exact frequentist limit, for any plan. With censoring, no prior does
at every theta. The adjustments here bring false alarms near their nominal rate on real designs: they were chosen on
100 of them, and the study `designs` measures a fresh draw.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .likelihood import Samples
from .newton import LOOSE, Terms, maximize

_REMOTE_WEIGHT, _REMOTE_PER_DETECT = 0.5, 0.7
"""A bound beyond every other result counts as half a row, and all of them as at most 0.7 rows for each detect.

At full weight they cap the limit at about their own value, which with three detects gave four times the nominal
false alarms. With no weight, a third of real designs gave too few.
"""

_SCALE_POWER, _TILT = 0.8, -0.3
"""Where a limit lies under every detect, the gap between them measures sigma too: nearly one more degree of freedom.
The prior is then multiplied by sigma ** -_SCALE_POWER. It is also multiplied by m ** _TILT, where m is the number of
detects that the censored rows could have been, which offsets the condition that a sample has two detects.
"""

_DEPTH = 30.0  # The grid reaches where the density has fallen by this on the log scale, far under any usable alpha.
_STEP, _FEWEST_STEPS = 0.12, 32  # in log sigma; the limit's K is then good to about 1e-6
_TRIAL = np.sinh(np.linspace(-4.5, 3.0, 26))  # in standard errors of log sigma, to find the grid's ends
_ACROSS = np.linspace(-2.1, 2.1, 29)  # for mu given sigma: twice their sinh reaches 8 standard errors
_MOST_NUMBERS = 2_000_000  # in one array of cells by nodes


class PosteriorGrid(NamedTuple):
    """Values of theta (2, G), and weights that add up to 1."""

    theta: Array
    weights: Array


def posterior_nodes(data: Samples, low: Array, high: Array, fit: Array) -> PosteriorGrid:
    """Return the posterior for one sample with two rows or more that are bounded on both sides.

    `low` and `high` are its rows' ends, less its centre, and `fit` is its maximum.
    """
    bounded = np.isfinite(low) & np.isfinite(high)
    cells, detects = data.cells, int(bounded.sum())
    left, right = np.isinf(cells.low), np.isinf(cells.high)
    remote = (left & (cells.high > low.max())) | (right & (cells.low < high.min()))
    pressing = (left & (cells.high <= low[bounded].min())) | (right & (cells.low >= high[bounded].max()))
    counts = data.counts[:, 0]
    weight = min(_REMOTE_WEIGHT, _REMOTE_PER_DETECT * detects / max(counts[remote].sum(), 1))
    data = replace(data, counts=np.where(remote, weight * counts, counts)[:, None])

    theta, log_weights = _grid(data, fit, detects)
    for part in np.array_split(np.arange(len(log_weights)), 1 + len(counts) * len(log_weights) // _MOST_NUMBERS):
        log_weights[part] += data.loglik(theta[:, part])[0]
        if pressing.any():
            near = (left | right) & ~remote
            could_have_been = counts[near] @ -np.expm1(cells.log_probabilities(theta[:, part])[near])
            log_weights[part] += _SCALE_POWER * np.log(theta[1, part]) + _TILT * np.log(could_have_been + 1e-300)
    weights = np.exp(log_weights - log_weights.max())
    kept = weights > np.exp(-_DEPTH)
    return PosteriorGrid(theta[:, kept], weights[kept] / weights[kept].sum())


def _grid(data: Samples, fit: Array, detects: int) -> tuple[Array, Array]:
    """Return nodes, and the logarithm of the measure d(mu) d(log sigma) that each stands for."""
    log_h = np.log(fit[1, 0]) + _TRIAL / np.sqrt(detects / 2)
    _, loglik_values, curvature = profile_over_mu(data, fit, np.exp(log_h))
    loglik_values = loglik_values - log_h - np.log(curvature) / 2
    inside = np.flatnonzero(loglik_values > loglik_values.max() - _DEPTH)
    start, stop = log_h[max(inside[0] - 1, 0)], log_h[min(inside[-1] + 1, len(log_h) - 1)]
    step = min(_STEP, 0.35 / np.sqrt(detects))
    h = np.exp(np.linspace(start, stop, max(int((stop - start) / step), _FEWEST_STEPS)))
    peak, _, curvature = profile_over_mu(data, fit, h)
    error = 1 / np.sqrt(curvature)
    delta = peak + 2 * np.sinh(_ACROSS)[:, None] * error
    log_measure = np.log(np.cosh(_ACROSS)[:, None] * error / h)
    return np.array([delta.ravel(), np.tile(h, len(_ACROSS))]), log_measure.ravel()


def profile_over_mu(data: Samples, fit: Array, h: Array) -> tuple[Array, Array, Array]:
    """For each value of 1 / sigma, return the likeliest mu / sigma, and the log-likelihood and its curvature there."""
    copies = data.tiled(len(h))

    def along(delta: Array, index: Array | None) -> Terms:
        value, gradient, curvature = copies.take(index).terms(np.array([delta[0], h if index is None else h[index]]))
        return value, gradient[:1], curvature[:1, :1]

    found = maximize(along, (fit[0] / fit[1] * np.minimum(h, fit[1]))[None], LOOSE)
    value, _, curvature = along(found.point, None)
    # Between an interval's ends the likelihood is flat at a small sigma, so the curvature has a floor.
    return found.point[0], value, np.maximum(curvature[0, 0], 0.01)
