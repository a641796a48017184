"""The posterior of mu and sigma that a prediction limit averages over, on a grid. Nothing here is simulated.

For uncensored data the prior 1 / sigma gives the exact frequentist limit, under any retesting plan. With censoring, no
prior is exact at every theta. Two adjustments bring the false-alarm rate near its nominal value. Their constants were
chosen on 100 real designs, and the study `designs` measures them on a fresh draw. See "Prediction limits" in
docs/mathematics.md.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .likelihood import Samples
from .newton import LOOSE, Terms, maximize

_REMOTE_WEIGHT = 0.5
_REMOTE_PER_DETECT = 0.7
"""A censored row is remote if its limit is beyond every other result, as is a "<" above every detect. Each counts as
half a row, and together they count as at most 0.7 rows for each detect.

At full weight they cap the prediction limit near their own value, which with three detects gave four times the nominal
false alarms. With no weight, a third of real designs gave too few.
"""

_SCALE_POWER = 0.8
_DETECTS_POWER = -0.3
"""Where a limit lies under every detect, the gap between them measures sigma too: nearly one more degree of freedom.
The prior is then multiplied by sigma ** -_SCALE_POWER. It is also multiplied by m ** _DETECTS_POWER, where m is the
expected number of detects among the censored rows. That offsets the condition that a sample has two detects.
"""

# The grid extends to where the log density has fallen by this, which leaves far less mass than any usable alpha.
_MAX_LOG_DROP = 30.0
# The longest step in log sigma, and the fewest nodes. The limit's multiplier K is then good to about 1e-6.
_MAX_STEP = 0.12
_MIN_NODES = 32
# Trial offsets of log(h) for finding the grid's ends, in units of sqrt(2 / detects), or about two standard errors. They
# extend further towards a large sigma, where the posterior's tail is longer.
_TRIAL_OFFSETS = np.sinh(np.linspace(-4.5, 3.0, 26))
# The nodes of mu given sigma are 2 * sinh of these, in standard errors. They extend to 8.
_MU_NODES = np.linspace(-2.1, 2.1, 29)
# The largest array of cells by nodes, which bounds the memory in use.
_MAX_ARRAY_SIZE = 2_000_000

# Divided by sqrt(detects), this is half the standard error of log sigma. No step is longer than that either.
_STEP_SCALE = 0.35
# At a small sigma the likelihood is flat between an interval's ends. This floor keeps the standard error of mu within
# 10 sigmas.
_MIN_CURVATURE = 0.01


class PosteriorGrid(NamedTuple):
    """Values of theta (2, G), and weights that add up to 1."""

    theta: Array
    weights: Array


def posterior_nodes(data: Samples, low: Array, high: Array, fit: Array) -> PosteriorGrid:
    """Return the posterior for one sample, which must have at least two bounded rows.

    `low` and `high` are its rows' ends, less its centre, and `fit` (2, 1) is its estimate of theta.
    """
    bounded = np.isfinite(low) & np.isfinite(high)
    cells = data.cells
    detects = int(bounded.sum())
    left = np.isinf(cells.low)
    right = np.isinf(cells.high)
    remote = (left & (cells.high > low.max())) | (right & (cells.low < high.min()))
    # These are the "<" cells that lie under every detect, and the ">" cells that lie over every detect.
    outside_detects = (left & (cells.high <= low[bounded].min())) | (right & (cells.low >= high[bounded].max()))
    counts = data.counts[:, 0]
    weight = min(_REMOTE_WEIGHT, _REMOTE_PER_DETECT * detects / max(counts[remote].sum(), 1))
    data = replace(data, counts=np.where(remote, weight * counts, counts)[:, None])

    theta, log_weights = _grid(data, fit, detects)
    for part in np.array_split(np.arange(len(log_weights)), 1 + len(counts) * len(log_weights) // _MAX_ARRAY_SIZE):
        log_weights[part] += data.loglik(theta[:, part])[0]
        if outside_detects.any():
            not_remote = (left | right) & ~remote
            # Each such row would be a detect with probability 1 - P(its cell).
            expected_detects = counts[not_remote] @ -np.expm1(cells.log_probabilities(theta[:, part])[not_remote])
            log_detects = np.log(expected_detects + 1e-300)
            log_weights[part] += _SCALE_POWER * np.log(theta[1, part]) + _DETECTS_POWER * log_detects
    weights = np.exp(log_weights - log_weights.max())
    kept = weights > np.exp(-_MAX_LOG_DROP)
    return PosteriorGrid(theta[:, kept], weights[kept] / weights[kept].sum())


def _grid(data: Samples, fit: Array, detects: int) -> tuple[Array, Array]:
    """Return nodes of theta (2, G), and the log of the area d(mu) d(log sigma) of each, up to a constant."""
    log_h = np.log(fit[1, 0]) + _TRIAL_OFFSETS / np.sqrt(detects / 2)
    _, log_density, curvature = profile_over_mu(data, fit, np.exp(log_h))
    # By Laplace's method, integrating mu out multiplies the profile likelihood by sigma / sqrt(curvature).
    log_density = log_density - log_h - np.log(curvature) / 2
    inside = np.flatnonzero(log_density > log_density.max() - _MAX_LOG_DROP)
    start = log_h[max(inside[0] - 1, 0)]
    stop = log_h[min(inside[-1] + 1, len(log_h) - 1)]
    step = min(_MAX_STEP, _STEP_SCALE / np.sqrt(detects))
    h = np.exp(np.linspace(start, stop, max(int((stop - start) / step), _MIN_NODES)))
    peak, _, curvature = profile_over_mu(data, fit, h)
    standard_error = 1 / np.sqrt(curvature)
    delta = peak + 2 * np.sinh(_MU_NODES)[:, None] * standard_error
    # d(mu) = d(delta) / h, and the cosh is the Jacobian of the sinh.
    log_measure = np.log(np.cosh(_MU_NODES)[:, None] * standard_error / h)
    return np.array([delta.ravel(), np.tile(h, len(_MU_NODES))]), log_measure.ravel()


def profile_over_mu(data: Samples, fit: Array, h: Array) -> tuple[Array, Array, Array]:
    """For each h = 1 / sigma, maximise one sample's likelihood over delta = mu / sigma.

    Return the best delta, the log-likelihood there, and its curvature in delta. `fit` is a theta to start from.
    """
    copies = data.tiled(len(h))

    def objective(delta: Array, index: Array | None) -> Terms:
        value, gradient, curvature = copies.take(index).terms(np.array([delta[0], h if index is None else h[index]]))
        return value, gradient[:1], curvature[:1, :1]

    # Start at the fitted mu where sigma is larger than the fit's, and at the fitted delta where it is smaller.
    found = maximize(objective, (fit[0] / fit[1] * np.minimum(h, fit[1]))[None], LOOSE)
    value, _, curvature = objective(found.point, None)
    return found.point[0], value, np.maximum(curvature[0, 0], _MIN_CURVATURE)
