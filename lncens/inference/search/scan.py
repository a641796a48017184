"""The scan of one side of the estimate, for values whose p-value reaches a given level.

A p-value that is not monotone can fall under the level and rise above it again. So the scan does not stop at the first
value that is rejected. It uses the pilot wherever it can.

1. Walk outwards along the grid, until the p-value is so small that it is taken never to recover. On the fine grid, look
   at every third point first, and at those in between only where the p-value could be near the level.
2. Add the value just short of each discontinuity that was passed, since a narrow peak can lie there.
3. Wherever a point is higher than both of its neighbours, locate that peak and add it.

The points so found are the *candidates*. The pilot decides whether a candidate reaches the level, unless it is too
close to tell, and then the full method decides.

The thresholds here are tuning choices. Each trades the time spent against the chance of overlooking a value that is
not rejected.
"""

from collections.abc import Iterator
from enum import Enum, auto
from itertools import pairwise

from scipy.optimize import minimize_scalar
from scipy.special import ndtr

from .grid import FINE_STRIDE, Shape
from .pvalues import DirectPValues, InterpolatedPValues, normal_score, one_tail

# Multiples of the level. If p is well under it at both ends of a stride, p is taken not to reach it in between. If p is
# well over it at the outer end, the limit lies further out, and the points in between do not matter.
_WELL_UNDER = 0.5
_WELL_OVER = 1.5

_PEAK_FACTOR = 3  # A peak is examined only if p at the grid point next to it is within this factor of the level.
_PEAK_TOLERANCE = 0.02  # how precisely a peak is located, as a share of the interval that holds it

# The pilot decides alone only if its p-value differs from the level by this factor and this many standard errors too.
_PILOT_FACTOR = 1.2
_PILOT_ERRORS = 4

# For a value to be clearly accepted, its p-value must be over the level by this many Monte Carlo standard errors.
_CLEAR_ERRORS = 3
_CLEARLY_REJECTED_ROOT = 5.0  # Beyond this signed root, that is not worth simulating: the normal tail is 3e-7.

_START_MARGIN = 0.3  # A bootstrap seldom moves a limit inwards by more than this, in signed roots.
_LATEST_START = 12  # grid points; the scan never starts further out than this


class _PilotDecision(Enum):
    ACCEPTED = auto()  # The p-value reaches the level, so the value is not rejected.
    REJECTED = auto()
    TOO_CLOSE = auto()


class Scan:
    """Compares p-values with `level`, going upwards from the estimate (direction +1) or downwards (-1)."""

    def __init__(self, pvalues: DirectPValues, direction: int, level: float) -> None:
        self._pvalues = pvalues
        self._direction = direction
        self._level = level

    # Decisions about one value

    def accepts(self, x: float) -> bool:
        """Return whether the p-value at x reaches the level. The full method runs only if the pilot cannot tell."""
        decision = self._pilot_decision(x)
        if decision is _PilotDecision.TOO_CLOSE:
            return self._pvalues.p(x, self._direction) >= self._level
        return decision is _PilotDecision.ACCEPTED

    def clearly_accepts(self, x: float) -> bool:
        """Return whether the p-value at x is so far over the level that another seed would agree."""
        if abs(self._pvalues.signed_root(x)) > _CLEARLY_REJECTED_ROOT:
            return False
        decision = self._pilot_decision(x)
        if decision is _PilotDecision.REJECTED:
            return False
        tails = self._pvalues.run_pilot(x) if decision is _PilotDecision.ACCEPTED else self._pvalues.run(x)
        return one_tail(tails, self._direction) - _CLEAR_ERRORS * tails.error > self._level

    def _pilot_p(self, x: float) -> float:
        return self._pvalues.pilot_p(x, self._direction)

    def _pilot_decision(self, x: float) -> _PilotDecision:
        p = self._pilot_p(x)
        margin = _PILOT_ERRORS * self._pvalues.run_pilot(x).error
        if _PILOT_FACTOR * p + margin < self._level:
            return _PilotDecision.REJECTED
        if p - margin > _PILOT_FACTOR * self._level:
            return _PilotDecision.ACCEPTED
        return _PilotDecision.TOO_CLOSE

    # The outermost value that is not rejected

    def outermost_accepted(self) -> float | None:
        """Return the outermost candidate that is not rejected, or None if the whole grid is rejected."""
        for start in self._starts():
            candidates = self.candidates(start)
            for index in reversed(range(len(candidates))):
                if self._can_start_crossing_search(candidates, index):
                    return candidates[index]
        # Even the estimate is rejected, as it can be when the level is near 1/2 or the bias is large. The limit then
        # lies on the other side of the estimate.
        return next((x for x in self._pvalues.grid.outwards(-self._direction) if self.accepts(x)), None)

    def _starts(self) -> list[float]:
        """Return where to scan from. Values well inside the limit matter only if all those further out are rejected."""
        pvalues = self._pvalues
        grid = pvalues.grid
        if not pvalues.method.simulated or pvalues.shape is Shape.MONOTONE:
            return [grid.estimate]
        # Try first from one stride before the point at which the signed root alone comes near to rejecting.
        points = grid.outwards(self._direction)
        threshold = normal_score(self._level) + _START_MARGIN
        indices = range(grid.stride, _LATEST_START, grid.stride)
        near_limit = (k for k in indices if self._direction * pvalues.signed_root(points[k]) < threshold)
        return [points[next(near_limit, _LATEST_START) - grid.stride], grid.estimate]

    def _can_start_crossing_search(self, candidates: list[float], index: int) -> bool:
        # The search on the lattice can move inwards too. So if the previous candidate is accepted, that search will
        # settle a doubtful one, and a run of the full method is saved here.
        if (
            isinstance(self._pvalues, InterpolatedPValues)
            and index > 0
            and self._pilot_decision(candidates[index - 1]) is _PilotDecision.ACCEPTED
        ):
            return self._pilot_decision(candidates[index]) is not _PilotDecision.REJECTED
        return self.accepts(candidates[index])

    # The candidates

    def candidates(self, start: float) -> list[float]:
        """Return the values at or beyond `start` that could reach the level, from the innermost to the outermost."""
        points = self._walk(start)
        extra = [*self._peaks(points), *self._discontinuities(points)]
        return sorted([*points, *extra], key=lambda x: self._direction * x)

    def _walk(self, start: float) -> list[float]:
        """Return grid points from `start` outwards, until the p-value is negligible (step 1)."""
        pvalues = self._pvalues
        negligible = pvalues.method.negligible_share * self._level
        can_predict = pvalues.method.simulated and pvalues.shape is Shape.SMOOTH
        points: list[float] = []
        for x in self._grid_points(start):
            # A smooth p-value can be predicted well enough to save the last simulation.
            if can_predict and points and ndtr(pvalues.predicted_score(x, points[-1], self._direction)) < negligible:
                break
            points.append(x)
            if self._pilot_p(x) < negligible:
                break
        return points

    def _grid_points(self, start: float) -> Iterator[float]:
        """Yield the grid from `start`. On the fine grid, skip the stretches where p is far from the level."""
        points = self._pvalues.grid.outwards(self._direction)
        indices = [k for k, x in enumerate(points) if self._direction * (x - start) >= 0]
        if self._pvalues.shape is not Shape.IRREGULAR:
            yield from (points[k] for k in indices)
            return
        stride_ends = [k for k in indices if k % FINE_STRIDE == 0 or k in (indices[0], indices[-1])]
        if stride_ends:
            yield points[stride_ends[0]]
        for inner, outer in pairwise(stride_ends):
            inner_p = self._pilot_p(points[inner])
            outer_p = self._pilot_p(points[outer])
            if outer_p < _WELL_OVER * self._level and max(inner_p, outer_p) > _WELL_UNDER * self._level:
                for x in points[inner + 1 : outer]:
                    yield x
                    if max(self._pilot_p(x), outer_p) < _WELL_UNDER * self._level:
                        break
            yield points[outer]

    def _discontinuities(self, points: list[float]) -> list[float]:
        """Return the values just short of those discontinuities at which p could be near the level (step 2)."""
        if self._pvalues.shape is not Shape.IRREGULAR:
            return []
        return [
            x
            for x in self._pvalues.before_discontinuities(self._direction)
            for inner, outer in pairwise(points)
            if min(inner, outer) < x < max(inner, outer)
            and self._pilot_p(inner) > self._level / _PEAK_FACTOR
            and self._pilot_p(outer) < _WELL_OVER * self._level
        ]

    def _peaks(self, points: list[float]) -> list[float]:
        """Return the local maxima of p between the points, where they could reach the level (step 3)."""
        if self._pvalues.shape is Shape.MONOTONE:
            return []
        peaks = []
        for inner, middle, outer in zip(points, points[1:], points[2:]):
            p = self._pilot_p(middle)
            rises_beyond_noise = p - self._pilot_p(inner) > self._pvalues.run_pilot(middle).error
            if rises_beyond_noise and p >= max(self._pilot_p(outer), self._level / _PEAK_FACTOR):
                peaks.append(self._locate_peak(inner, outer))
        return peaks

    def _locate_peak(self, inner: float, outer: float) -> float:
        nearest_node = self._pvalues.nearest_node
        low, high = sorted([inner, outer])
        options = {"xatol": _PEAK_TOLERANCE * (high - low)}
        peak = minimize_scalar(lambda x: -self._pilot_p(nearest_node(x)), bounds=[low, high], options=options)
        return nearest_node(float(peak.x))
