"""The largest bound on the GSD under which a sample's mean is still shown to be below a threshold."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from .._typing import Array
from ..core.target import MEAN
from ..inference import quantity
from ..inference.analysis import Analysis
from ..inference.problems.bounded import BoundedSample

_LEAST, _MOST = np.log(np.log(1.05)), np.log(np.log(1e4))  # the range searched, as log sigma
_ROUGH_DRAWS = 512


def critical_gsd(
    rows: tuple[Array, Array, Array], threshold: float, alpha: float, method: str, n_sim: int, seed: int
) -> float:
    """Return that GSD, at most 10,000; NaN if there is none, or if the data contradict every bound that would do."""
    level = float(np.log(threshold))

    @cache
    def problem(log_sigma: float) -> BoundedSample:
        return BoundedSample(*rows, None, float(np.exp(np.exp(log_sigma))))

    @cache
    def gap(log_sigma: float, draws: int) -> float:
        """The normal score of the test's p-value, less alpha's: negative where the mean is shown to be below."""
        mean = replace(quantity.level("mean", problem(log_sigma), MEAN), anchors=(level,))
        p = Analysis(mean, "slrt" if method == "slrt" else "auto", draws, seed).curve.tails(level).less
        return float(ndtri(np.clip(p, 1e-12, 1 - 1e-12)) - ndtri(alpha))

    rough = min(n_sim, _ROUGH_DRAWS)
    grid = np.linspace(_MOST, _LEAST, 8).tolist()
    # From the widest bound down, so that the answer is the largest and the search stops at a contradiction.
    for k, log_sigma in enumerate(grid):
        if gap(log_sigma, rough) < 0:
            break
        if problem(log_sigma).contradiction is not None or k == len(grid) - 1:
            return np.nan
    if k:
        log_sigma = brentq(gap, log_sigma, grid[k - 1], (rough,), xtol=0.01)
    # Polish with all the draws, between two close values that bracket the answer.
    step = 0.02 if gap(log_sigma, n_sim) < 0 else -0.02
    while _LEAST <= log_sigma + step <= _MOST and gap(log_sigma + step, n_sim) * step < 0:
        log_sigma, step = log_sigma + step, 1.5 * step
    if _LEAST <= log_sigma + step <= _MOST:
        near, far = gap(log_sigma, n_sim), gap(log_sigma + step, n_sim)
        log_sigma += step * near / (near - far)
    elif step < 0:
        return np.nan
    return np.nan if problem(log_sigma).contradiction is not None else float(np.exp(np.exp(log_sigma)))
