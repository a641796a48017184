"""The Monte Carlo standard error of a simulated limit. It is the larger of two figures.

- **The delta method.** The limit solves p(x) = alpha, so its error is the error of p divided by the slope of p.
- **A peak at a discontinuity.** With few detects, p can have a narrow peak just short of a detection limit. If the peak
  is within noise of alpha, another seed could move the limit all the way to it or away from it, which the slope does
  not show. The error is then half of that distance: the standard deviation of two equally likely outcomes.
"""

from collections.abc import Callable

import numpy as np

from ...core.normal import LOG_ROOT_2PI
from .crossing import Crossing
from .pvalues import DISCONTINUITY_OFFSET, DirectPValues, InterpolatedPValues, interpolate, normal_score

# A directly simulated p-value is rough at a small scale. So its slope is measured over a window in which the normal
# score falls by about this much. A wider window would be less noisy, and more biased by curvature.
_WINDOW_FALL = 0.2
_MOST_BRACKET_FALL = 2.0  # A larger fall counts as this, so the window is at least a tenth of the bracket.

_LEAST_FALL = 1e-3  # A flat or rising score gives a large error, and not an infinite or negative one.
_PEAK_ERRORS = 2  # A peak within this many standard errors of alpha could be on its other side with another seed.

# The nodes on the two sides of a discontinuity are two offsets apart. A limit within three is at the discontinuity.
_AT_DISCONTINUITY = 3 * DISCONTINUITY_OFFSET


def delta_method_error(pvalues: DirectPValues, crossing: Crossing, alpha: float, direction: int) -> float:
    """Return the p-value's standard error at the crossing, divided by its slope there."""
    limit, inner, outer = crossing
    width = outer - inner
    fall = pvalues.score(inner, direction) - pvalues.score(outer, direction)
    if isinstance(pvalues, InterpolatedPValues):
        p_error = interpolate(pvalues.run(inner).error, pvalues.run(outer).error, (limit - inner) / width)
    else:
        width *= _WINDOW_FALL / min(max(fall, _WINDOW_FALL), _MOST_BRACKET_FALL)
        fall = pvalues.score(limit - width / 2, direction) - pvalues.score(limit + width / 2, direction)
        p_error = pvalues.run(limit).error
    # With p = Phi(z), the chain rule gives |dp/dx| = phi(z) |dz/dx|, and at the limit z is the score of alpha.
    z = normal_score(alpha)
    slope = np.exp(-z * z / 2 - LOG_ROOT_2PI) * max(fall, _LEAST_FALL) / abs(width)
    return float(p_error / slope)


def discontinuity_error(
    pvalues: DirectPValues, limit: float, alpha: float, direction: int, limit_at: Callable[[float], float]
) -> float:
    """Return half the distance that a peak at a discontinuity could move the limit, or 0 if no peak could.

    `limit_at` gives the limit on the same side for another alpha.
    """
    distance = 0.0
    for peak in pvalues.before_discontinuities(direction):
        is_inside_limit = direction * (limit - peak) > _AT_DISCONTINUITY * pvalues.grid.scale
        # If the full method never ran at the peak, the scan found that it was not close to alpha.
        if is_inside_limit or peak not in pvalues.full_runs:
            continue
        p = pvalues.p(peak, direction)
        p_error = pvalues.run(peak).error
        if abs(p - alpha) < _PEAK_ERRORS * p_error:
            # A rejected peak could become the limit. An accepted one is the limit now, and a slightly larger alpha
            # shows where the limit would be without it.
            other_limit = peak if p < alpha else limit_at(p + p_error)
            if np.isfinite(other_limit):
                distance = max(distance, abs(other_limit - limit))
    return distance / 2
