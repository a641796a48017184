"""The trial values at which a p-value function is examined.

The grid runs outwards from the estimate on both sides. Its steps are measured in standard errors. They are even near
the estimate, where limits usually lie, and then grow geometrically, so that a few dozen points cover the whole range
of floating-point numbers. The spacings are tuning choices: a finer grid is less likely to step over a narrow peak in
the p-value, and costs more evaluations.
"""

from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ..method import SMOOTH_DETECTS, Method


class Shape(Enum):
    """How a p-value function may behave away from the estimate. This decides how closely it is examined."""

    MONOTONE = auto()  # It only falls, so the first crossing of alpha is the limit.
    SMOOTH = auto()  # It is not known to be monotone, but there are enough detects for it to fall steadily.
    IRREGULAR = auto()  # With few detects it can fall, rise again and jump.

    @classmethod
    def of(cls, method: Method) -> "Shape":
        if method.monotone:
            return cls.MONOTONE
        return cls.IRREGULAR if method.problem.detects < SMOOTH_DETECTS else cls.SMOOTH


class _Spacing(NamedTuple):
    least_step: float  # in standard errors
    growth: float  # A step is this share of the distance from the estimate, if that is more than the least step.


_COARSE = _Spacing(least_step=0.9, growth=0.35)
_FINE = _Spacing(least_step=0.3, growth=0.2)  # for an irregular p-value

FINE_STRIDE = 3
"""Near the estimate, this many steps of the fine grid make one step of the coarse grid."""

# Few limits lie far out, so the grid speeds up there: the distance doubles with each step from 20 standard errors, and
# grows fivefold from 300.
_FAR = 20
_FAR_GROWTH = 1.0
_VERY_FAR = 300
_VERY_FAR_GROWTH = 4.0

# The grid ends at the further of these two distances. A limit that lies beyond it is reported as infinite.
_END_ON_LOG_SCALE = 700.0  # exp(700) is near the largest floating-point number, exp(709.8).
_END_IN_STANDARD_ERRORS = 1e3


@lru_cache(maxsize=16)
def _distances(spacing: _Spacing, end: float) -> Array:
    """Return the grid's distances from the estimate, in standard errors, from 0 to `end`."""
    distances = [0.0]
    while distances[-1] < end:
        last = distances[-1]
        if last < _FAR:
            growth = spacing.growth
        elif last < _VERY_FAR:
            growth = _FAR_GROWTH
        else:
            growth = _VERY_FAR_GROWTH
        distances.append(min(last + max(spacing.least_step, last * growth), end))
    return np.array(distances)


class TrialGrid:
    """Trial values on both sides of an estimate, whose standard error is about `scale`."""

    def __init__(self, estimate: float, scale: float, shape: Shape) -> None:
        self.estimate = estimate
        self.scale = scale
        is_fine = shape is Shape.IRREGULAR
        self.stride = FINE_STRIDE if is_fine else 1  # how many of this grid's steps make about one standard error
        end = max(_END_ON_LOG_SCALE / scale, _END_IN_STANDARD_ERRORS)
        self.distances = _distances(_FINE if is_fine else _COARSE, end)

    def outwards(self, direction: int) -> list[float]:
        """Return the values on one side, starting with the estimate."""
        return (self.estimate + direction * self.scale * self.distances).tolist()

    def beyond(self, start: float, direction: int) -> list[float]:
        """Return all the values past `start`, in order. `start` may be on either side of the estimate."""
        other_side = self.outwards(-direction)[:0:-1]
        return [x for x in [*other_side, *self.outwards(direction)] if direction * (x - start) > 0]

    def subdivided(self, parts: int) -> list[float]:
        """Return the values on both sides, in no order, with each step cut into equal parts."""
        inner = self.distances[:-1, None] + np.diff(self.distances)[:, None] * np.arange(parts) / parts
        distances = np.append(inner.ravel(), self.distances[-1])
        return [*(self.estimate - self.scale * distances), *(self.estimate + self.scale * distances)]
