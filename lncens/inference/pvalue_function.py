"""Confidence limits and tests from any method's p-value function.

A method gives a one-sided p-value for each trial value of the quantity of interest. With few detects that function
need not be monotone. So a confidence limit is the outermost value that is not rejected, and a one-sided test reports
the largest p-value under its null hypothesis. Both examine the same trial values with the same random numbers, which
is why they agree (docs/mathematics.md, "Targets, tests and limits").

A limit is found in three steps. Each has its own module in `inference.search`, which explains it in detail.

1. `scan` walks outwards from the estimate, and finds the outermost trial value that is not rejected.
2. `crossing` or `lattice_crossing` finds the point just beyond it at which the p-value falls to alpha.
3. `monte_carlo_error` gives that point's standard error, if the p-value is simulated.

A test needs only the scan. Two properties of the method decide how the steps are done.

- **The shape of its p-value** (`grid.Shape`). A monotone one is followed to its first crossing. A smooth one is
  followed further, and checked for peaks. An irregular one also gets a finer grid, and a check at each discontinuity.
- **Its cost** (`pvalues`). A method that is cheap to run again is evaluated directly, and its crossing is found by
  Brent's method. A bootstrap with many draws is scanned with a cheap pilot, run in full at a few nodes of a lattice,
  and interpolated between them.

Throughout, direction +1 looks upwards from the estimate, for an upper limit, and -1 looks downwards.
"""

from collections.abc import Sequence

import numpy as np

from .. import _progress
from .method import Method, TailProbabilities
from .search.crossing import Crossing, direct_crossing
from .search.grid import Shape
from .search.lattice_crossing import lattice_crossing
from .search.monte_carlo_error import delta_method_error, discontinuity_error
from .search.pvalues import Hypothesis, InterpolatedPValues, cached_pvalues
from .search.scan import Scan


class PValueFunction:
    """One method's p-values for one quantity, on the quantity's working scale.

    `scale` is about one standard error of `estimate`. `anchors` are commonly tested values, such as a difference of 0,
    at which the p-value is never interpolated.
    """

    def __init__(
        self, method: Method, hypothesis: Hypothesis, estimate: float, scale: float, anchors: Sequence[float] = ()
    ) -> None:
        self.method = method
        self.hypothesis = hypothesis
        self.estimate = estimate
        self.scale = scale
        self._anchors = anchors
        self._pvalues = cached_pvalues(method, hypothesis, estimate, scale, anchors)
        self._simulated_limits: dict[tuple[float, int], float] = {}  # by alpha and direction

    def with_draws(self, n_sim: int) -> "PValueFunction":
        """Return the same function with more draws. Its searches start from what this one has found."""
        other = PValueFunction(self.method.with_draws(n_sim), self.hypothesis, self.estimate, self.scale, self._anchors)
        other._pvalues.use_as_pilot(self._pvalues)
        other._simulated_limits = self._simulated_limits
        return other

    @_progress.tracked
    def tails(self, x: float) -> TailProbabilities:
        """Return both one-sided p-values at x alone, with the statistic and the Monte Carlo error."""
        return self._pvalues.tails(x)

    @_progress.tracked
    def pvalue(self, x: float, direction: int) -> float:
        """Return the p-value of a one-sided test, which is the largest p-value at or beyond x."""
        pvalues = self._pvalues
        largest = pvalues.p(x, direction)
        if pvalues.shape is not Shape.MONOTONE and largest > 0:
            for candidate in Scan(pvalues, direction, largest).candidates(x):
                if Scan(pvalues, direction, largest).accepts(candidate):
                    largest = max(largest, pvalues.p(candidate, direction))
        return largest

    @_progress.tracked
    def rejects(self, x: float, direction: int, alpha: float) -> bool:
        """Return whether every value at or beyond x is rejected. It can stop early, so it is quicker than `pvalue`."""
        if self._pvalues.p(x, direction) >= alpha:
            return False
        if self._pvalues.shape is Shape.MONOTONE:
            return True
        scan = Scan(self._pvalues, direction, alpha)
        return not any(scan.accepts(candidate) for candidate in scan.candidates(x))

    def clearly_accepts(self, x: float, direction: int, alpha: float) -> bool:
        """Return whether x is so far from being rejected that the seed makes no difference."""
        return Scan(self._pvalues, direction, alpha).clearly_accepts(x)

    @_progress.tracked
    def limit(self, alpha: float, direction: int) -> tuple[float, float]:
        """Return the outermost value whose p-value is alpha, and its Monte Carlo standard error.

        The limit is infinite if the p-value never falls to alpha.
        """
        crossing = self._outermost_crossing(alpha, direction)
        if crossing is None:
            return direction * np.inf, 0.0
        if not self.method.simulated:
            return crossing.value, 0.0
        self._simulated_limits[alpha, direction] = crossing.value

        def limit_at(other_alpha: float) -> float:
            return self.limit(other_alpha, direction)[0]

        from_slope = delta_method_error(self._pvalues, crossing, alpha, direction)
        from_peak = discontinuity_error(self._pvalues, crossing.value, alpha, direction, limit_at)
        return crossing.value, max(from_slope, from_peak)

    def _outermost_crossing(self, alpha: float, direction: int) -> Crossing | None:
        accepted = Scan(self._pvalues, direction, alpha).outermost_accepted()
        if accepted is None:
            return None
        if isinstance(self._pvalues, InterpolatedPValues):
            earlier_limit = self._simulated_limits.get((alpha, direction))
            return lattice_crossing(self._pvalues, accepted, alpha, direction, earlier_limit)
        return direct_crossing(self._pvalues, accepted, alpha, direction)
