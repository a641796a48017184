"""One routine that turns any method's p-value function into limits, and tests that agree with them."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtri

from ..core.normal import LOG_ROOT_2PI
from ..core.protocols import Target
from .method import Method, Tails

Hypothesis = Callable[[float], tuple[Target, float]]
"""Maps a trial value of the quantity of interest to a target and the value that the target then has."""

_REACH = 700.0  # on the log scale, about where floating point ends
_FEW_DETECTS = 8


class Curve:
    """P-values along a quantity. Direction +1 looks upwards, for an upper limit; -1 looks downwards.

    The p-value need not fall steadily. A limit is the outermost value that is not rejected, and a test
    reports the largest p-value under its null hypothesis. Both read the same grid, so they agree.
    """

    def __init__(self, method: Method, hypothesis: Hypothesis, estimate: float, scale: float) -> None:
        self.method, self.hypothesis, self.estimate, self.scale = method, hypothesis, estimate, scale
        self._pilot = method.pilot()
        self._known: dict[tuple[bool, float], Tails] = {}

    def tails(self, x: float, pilot: bool = False) -> Tails:
        """Return the method's evidence at one value."""
        key = (pilot and self._pilot is not self.method, x)
        if key not in self._known:
            self._known[key] = (self._pilot if pilot else self.method).tails(*self.hypothesis(x))
        return self._known[key]

    def _p(self, x: float, direction: int, pilot: bool = False) -> float:
        tails = self.tails(x, pilot)
        return tails.less if direction > 0 else tails.greater

    def _probit(self, x: float, direction: int) -> float:
        return float(ndtri(np.clip(self._p(x, direction), 1e-300, 1 - 1e-16)))

    def _grid(self, direction: int) -> Iterator[float]:
        """Yield trial values from the estimate outwards, at growing intervals."""
        careful = not self.method.monotone and self.method.problem.detects < _FEW_DETECTS
        step, growth = (0.3, 0.2) if careful else (0.9, 0.35)
        distance, reach = 0.0, max(_REACH / self.scale, 1e3)
        while distance < reach:
            yield self.estimate + direction * self.scale * distance
            distance += max(step, distance * (growth if distance < 20 else 1.0 if distance < 300 else 4.0))
        yield self.estimate + direction * self.scale * reach

    def _survey(self, direction: int, level: float, start: float) -> list[float]:
        """Return the grid past `start`, until p is safely under `level`, with any peaks between its points."""
        detects = self.method.problem.detects
        # With two detects, p can level off or rise again however far out one looks.
        safe = 1.0 if self.method.monotone else 0.0 if detects <= 2 else 1e-3 if detects < _FEW_DETECTS else 0.1
        points, heights = [], []
        for x in self._grid(direction):
            if direction * (x - start) >= 0:
                points.append(x)
                heights.append(self._p(x, direction, pilot=True))
                if heights[-1] < safe * level:
                    break
        for i in range(1, 0 if self.method.monotone else len(points) - 1):
            bump = heights[i] - heights[i - 1] > self.tails(points[i], pilot=True).error
            if bump and heights[i] >= max(heights[i + 1], level / 3):
                bounds = sorted([points[i - 1], points[i + 1]])
                options = {"xatol": 0.02 * (bounds[1] - bounds[0])}
                peak = minimize_scalar(lambda x: -self._p(x, direction, True), bounds=bounds, options=options)
                points.append(float(peak.x))
        return sorted(points, key=lambda x: direction * x)

    def _reaches(self, x: float, direction: int, level: float) -> bool:
        """Is p at least `level`? The pilot settles the clear cases."""
        if 1.2 * self._p(x, direction, pilot=True) + 4 * self.tails(x, pilot=True).error < level:
            return False
        return self._p(x, direction) >= level

    def pvalue(self, x: float, direction: int) -> float:
        """Return the largest p-value at or beyond x."""
        largest = self._p(x, direction)
        if not self.method.monotone and largest > 0:
            for point in self._survey(direction, largest, x):
                if self._reaches(point, direction, largest):
                    largest = self._p(point, direction)
        return largest

    def rejects(self, x: float, direction: int, alpha: float) -> bool:
        """Is every value at or beyond x rejected? Quicker than `pvalue`, as most values are not."""
        if self._p(x, direction) >= alpha:
            return False
        beyond = [] if self.method.monotone else self._survey(direction, alpha, x)
        return not any(self._reaches(point, direction, alpha) for point in beyond)

    def limit(self, alpha: float, direction: int) -> tuple[float, float]:
        """Return the outermost value whose p-value is alpha, or infinity, and its Monte Carlo error."""
        bracket = self._bracket(alpha, direction)
        if bracket is None:
            return direction * np.inf, 0.0
        inner, outer = bracket
        goal = float(ndtri(alpha))

        def gap(x: float) -> float:
            # A simulated p-value this close to alpha is as close as its own noise allows.
            close = abs(self._p(x, direction) - alpha) < 0.005 * self.tails(x).error
            return 0.0 if close else self._probit(x, direction) - goal

        tolerance = abs(outer - inner) * (1e-5 if self.method.simulated else 1e-12)
        root = float(brentq(gap, inner, outer, xtol=tolerance))
        if not self.method.simulated:
            return root, 0.0
        # The error in p, over the curve's slope across a stretch wide enough to average out its roughness.
        fall = max(self._probit(inner, direction) - self._probit(outer, direction), 0.2)
        step = 0.1 * (outer - inner) / min(fall, 2.0)
        drop = self._probit(root - step, direction) - self._probit(root + step, direction)
        slope = np.exp(-goal * goal / 2 - LOG_ROOT_2PI) * max(drop, 1e-3) / abs(2 * step)
        return root, float(self.tails(root).error / slope)

    def _bracket(self, alpha: float, direction: int) -> tuple[float, float] | None:
        """Return the outermost grid value that is not rejected and its outer neighbour, which is."""
        points = self._survey(direction, alpha, self.estimate)
        inner = next((x for x in reversed(points) if self._reaches(x, direction, alpha)), None)
        if inner is None:
            # Even the estimate is rejected, as it can be when alpha is near 1/2 or the bias is large.
            inner = next((x for x in self._grid(-direction) if self._p(x, direction) >= alpha), None)
            if inner is None:
                return None
        candidates = {*points, *self._grid(direction), *self._grid(-direction)}
        for outer in sorted((x for x in candidates if direction * (x - inner) > 0), key=lambda x: direction * x):
            if self._p(outer, direction) < alpha:
                return inner, outer
            inner = outer
        return None
