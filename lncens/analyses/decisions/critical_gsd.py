"""The largest bound on the GSD under which a sample's mean is still shown to be below a threshold."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from ..._errors import DataError
from ..._typing import Array
from ...core.target import MEAN
from ...inference import quantity
from ...inference.analysis import Analysis
from ...inference.problems.bounded import BoundedSample
from ...inference.problems.one_sample import OneSample
from .mean import MeanClaim
from .verdict import Verdict
from .words import Outcome

WIDEST_GSD = 1e4
_LEAST = np.log(np.log(1.05))  # the narrowest bound searched, as log sigma
_GRID_POINTS = 8  # bounds tried before the root search, evenly spaced in log sigma
_ROUGH_DRAWS = 512  # for the grid and the root search. Only the last step uses all the draws.
_LEAD = 0.5  # A bound is not simulated if its signed root misses the critical value by more than this.
_GROWTH = 1.5  # of the step, while the last search brackets the root
_CLOSE = 0.06  # in log sigma: about the rough search's error, and a stretch over which the normal score is straight


def conditional_pass(claim: MeanClaim, rows: tuple[Array, Array, Array], search: Callable[[float], float]) -> float:
    """Return the GSD in "the mean is below the standard unless the GSD exceeds this", or NaN.

    That sentence is a pass too, so it is held to the same checks. `search` finds the GSD for a maximum.
    """
    if claim.bounds is None or claim.bounds.has_minimum:
        return np.nan
    # The sentence states its own assumption, and the search allows for its own draws.
    proposed = replace(claim, outcome=Outcome.PASSES, assumption_doubts=(), seed_doubts=())
    if not Verdict(proposed).outcome.clears:
        return np.nan
    gsd = search(claim.bounds.maximum)
    return np.nan if np.isfinite(gsd) and _own_gsd(rows) > gsd else gsd


def _own_gsd(rows: tuple[Array, Array, Array]) -> float:
    """The GSD that the data give with nothing assumed, or NaN if they give none."""
    try:
        return quantity.exp(1 / OneSample(*rows).point[1, 0])
    except DataError:
        return np.nan


def critical_gsd(
    rows: tuple[Array, Array, Array],
    threshold: float,
    alpha: float,
    method: str,
    n_sim: int,
    seed: int,
    widest: float = WIDEST_GSD,
) -> float:
    """Return that GSD, at most `widest`; NaN if there is none, or if the data contradict every bound that would do."""
    level = float(np.log(threshold))
    most = float(np.log(np.log(widest)))  # The search is in log sigma, and sigma = log(GSD).
    if most <= _LEAST:
        return np.nan

    @cache
    def problem(log_sigma: float) -> BoundedSample:
        return BoundedSample(*rows, None, float(np.exp(np.exp(log_sigma))))

    @cache
    def gap(log_sigma: float, draws: int) -> float:
        """The normal score of the test's p-value, less alpha's: negative where the mean is shown to be below."""
        mean = replace(quantity.level("mean", problem(log_sigma), MEAN), anchors=(level,))
        p = Analysis(mean, "slrt" if method == "slrt" else "auto", draws, seed).pvalue_function.tails(level).less
        return float(ndtri(np.clip(p, 1e-12, 1 - 1e-12)) - ndtri(alpha))

    def is_shown_below(log_sigma: float) -> bool:
        """Try the cheap signed root first, because the bootstrap seldom differs from it by much."""
        return problem(log_sigma).signed_root(MEAN, level)[0] < ndtri(alpha) + _LEAD and gap(log_sigma, rough) < 0

    rough = min(n_sim, _ROUGH_DRAWS)
    grid = np.linspace(most, _LEAST, _GRID_POINTS).tolist()
    # From the widest bound down, so that the answer is the largest and the search stops at a contradiction.
    for k, log_sigma in enumerate(grid):
        if is_shown_below(log_sigma):
            break
        if problem(log_sigma).contradiction is not None or k == len(grid) - 1:
            return np.nan
    if k and gap(grid[k - 1], rough) >= 0:
        log_sigma = brentq(gap, log_sigma, grid[k - 1], (rough,), xtol=_CLOSE)
    log_sigma = _refine_root(lambda x: gap(x, n_sim), log_sigma, most)
    if np.isnan(log_sigma) or problem(log_sigma).contradiction:
        return np.nan
    return widest if log_sigma == most else float(np.exp(np.exp(log_sigma)))


def _refine_root(gap: Callable[[float], float], near: float, most: float) -> float:
    """Return where a rising function crosses 0, by linear interpolation near a first guess; NaN if under the range."""
    step = _CLOSE if gap(near) < 0 else -_CLOSE
    while True:
        far = min(max(near + step, _LEAST), most)
        if far == near:
            return near if step > 0 else np.nan
        if gap(far) * step >= 0:
            return near + (far - near) * gap(near) / (gap(near) - gap(far))
        near = far
        step = _GROWTH * step
