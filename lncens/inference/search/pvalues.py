"""A method's p-values along one quantity, each computed only once.

There are two ways to evaluate them, and `cached_pvalues` picks one.

- `DirectPValues` runs the method at whatever value is asked for. It serves methods that are cheap to run again.
- `InterpolatedPValues` serves bootstraps, which must refit every simulated sample at each trial value. Such a method
  has a *pilot*: the same method with few draws, which is used for a first look. The full method runs only at the nodes
  of a *lattice*, which is the grid with its steps subdivided. Between nodes, the p-value's normal score is
  interpolated. Nearby values also share their simulated samples.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from ..._typing import Array
from ...core.protocols import Target
from ..method import Method, TailProbabilities
from .grid import FINE_STRIDE, Shape, TrialGrid

Hypothesis = Callable[[float], tuple[Target, float]]
"""Maps a trial value of the quantity of interest to a target and the value that the target then has."""

DISCONTINUITY_OFFSET = 1e-7
"""How far to one side of a discontinuity the p-value is read, in standard errors."""

_MOST_DISCONTINUITIES = 20  # Each can cost a run of the method, so any further ones are not examined.

# P-values are kept between these, so that their normal scores are finite.
_SMALLEST_P = 1e-300
_LARGEST_P = 1 - 1e-16

_REFERENCE_DRAWS = 1e4  # the number of draws for which `Method.nodes_per_step` is stated
_PILOT_STRIDE = 2  # On the coarse grid, a pilot draws new samples only at every second point.
_TIE_BREAK = 1.001  # A value midway between two sources of draws takes the outer one, whatever the rounding error.


def normal_score(p: float) -> float:
    """Return the standard normal quantile of a p-value. It is nearly linear in the trial value, which p is not."""
    return float(ndtri(min(max(p, _SMALLEST_P), _LARGEST_P)))


def one_tail(tails: TailProbabilities, direction: int) -> float:
    """Return the p-value that an upper limit (direction +1) or a lower limit (-1) inverts."""
    return tails.less if direction > 0 else tails.greater


class DirectPValues:
    """Runs the method at each value that is asked for. The method serves as its own pilot."""

    def __init__(self, method: Method, hypothesis: Hypothesis, estimate: float, scale: float) -> None:
        self.method = method
        self.hypothesis = hypothesis
        self.shape = Shape.of(method)
        self.grid = TrialGrid(estimate, scale, self.shape)
        self.full_runs: dict[float, TailProbabilities] = {}
        self.pilot_runs: dict[float, TailProbabilities] = {}

    def run(self, x: float) -> TailProbabilities:
        """Run the full method at exactly x."""
        if x not in self.full_runs:
            self.full_runs[x] = self.method.tails_near(*self.hypothesis(x), self.hypothesis(x))
        return self.full_runs[x]

    def run_pilot(self, x: float) -> TailProbabilities:
        """Run the pilot at exactly x."""
        return self.run(x)

    def tails(self, x: float) -> TailProbabilities:
        """Return both p-values at x, as limits and tests use them."""
        return self.run(x)

    def nearest_node(self, x: float) -> float:
        """Return the nearest value at which `tails` is not interpolated."""
        return x

    def p(self, x: float, direction: int) -> float:
        return one_tail(self.tails(x), direction)

    def pilot_p(self, x: float, direction: int) -> float:
        return one_tail(self.run_pilot(x), direction)

    def score(self, x: float, direction: int) -> float:
        return normal_score(self.p(x, direction))

    def signed_root(self, x: float) -> float:
        return self.method.signed_root(*self.hypothesis(x))

    def predicted_score(self, x: float, known: float, direction: int) -> float:
        """Predict the normal score at x without simulating there, from the pilot's score at the value `known`."""
        # The score is roughly the signed root plus a constant, so the two change by about the same amount.
        known_score = normal_score(self.pilot_p(known, direction))
        return known_score + direction * (self.signed_root(x) - self.signed_root(known))

    def before_discontinuities(self, direction: int) -> list[float]:
        """Return the value just short of each discontinuity, where the p-value can have a narrow peak."""
        # The method states them as values of its target. Those are trial values only if the quantity is the target
        # itself, which an exceedance probability is not.
        places = [x for x in self.method.discontinuities()[:_MOST_DISCONTINUITIES] if self.hypothesis(x)[1] == x]
        return [x - direction * DISCONTINUITY_OFFSET * self.grid.scale for x in places]

    def use_as_pilot(self, earlier: "DirectPValues") -> None:
        """Take the results of a search with fewer draws as pilot runs. Its full runs are the more precise."""
        self.pilot_runs = earlier.pilot_runs | earlier.full_runs


class InterpolatedPValues(DirectPValues):
    """Runs the full method only at the nodes of a lattice. `anchors` are extra nodes, at commonly tested values."""

    def __init__(
        self,
        method: Method,
        pilot: Method,
        hypothesis: Hypothesis,
        estimate: float,
        scale: float,
        anchors: Sequence[float],
    ) -> None:
        super().__init__(method, hypothesis, estimate, scale)
        self._pilot = pilot
        self._anchors = anchors

    @cached_property
    def lattice(self) -> Array:
        """The nodes, in ascending order."""
        # The error of linear interpolation is proportional to spacing**2, and the Monte Carlo error to n_sim**-0.5.
        # A spacing proportional to n_sim**-0.25 keeps the two in the same ratio.
        refinement = max(self.method.n_sim / _REFERENCE_DRAWS, 1) ** 0.25
        parts = int(np.ceil(self.method.nodes_per_step / self.grid.stride * refinement))
        # With a node on each side of a discontinuity, the jump is not smeared over the values around it.
        extra = [*self._anchors, *self.before_discontinuities(-1), *self.before_discontinuities(1)]
        return np.unique([*self.grid.subdivided(parts), *extra])

    def run(self, x: float) -> TailProbabilities:
        if x not in self.full_runs:
            self.full_runs[x] = self._run_with_shared_draws(self.method, x, self.grid.stride)
        return self.full_runs[x]

    def run_pilot(self, x: float) -> TailProbabilities:
        if x not in self.pilot_runs:
            stride = FINE_STRIDE if self.shape is Shape.IRREGULAR else _PILOT_STRIDE
            self.pilot_runs[x] = self._run_with_shared_draws(self._pilot, x, stride)
        return self.pilot_runs[x]

    def _run_with_shared_draws(self, method: Method, x: float, stride: int) -> TailProbabilities:
        source = self.hypothesis(self._source_of_draws(x, stride))
        return method.tails_near(*self.hypothesis(x), source)

    def _source_of_draws(self, x: float, stride: int) -> float:
        """Return the value whose simulated samples x may reuse: the nearest of every `stride`-th grid point."""
        if x in self._anchors:
            return x
        grid = self.grid
        candidates = grid.distances[::stride]
        distance = candidates[np.abs(candidates * grid.scale - abs(x - grid.estimate) * _TIE_BREAK).argmin()]
        side = 1 if x > grid.estimate else -1
        return float(grid.estimate + side * grid.scale * distance)

    def nearest_node(self, x: float) -> float:
        return float(self.lattice[np.abs(self.lattice - x).argmin()])

    def tails(self, x: float) -> TailProbabilities:
        lattice = self.lattice
        if not lattice[0] < x < lattice[-1] or x in lattice:
            return self.run(x)
        index = int(np.searchsorted(lattice, x))
        left, right = lattice[index - 1 : index + 1].tolist()
        at_left = self.run(left)
        at_right = self.run(right)
        share = (x - left) / (right - left)
        # Only the statistic's difference from the signed root is interpolated. So a statistic that is the signed root
        # itself stays exact.
        left_offset = at_left.statistic - self.signed_root(left)
        right_offset = at_right.statistic - self.signed_root(right)
        return TailProbabilities(
            less=_interpolate_p(at_left.less, at_right.less, share),
            greater=_interpolate_p(at_left.greater, at_right.greater, share),
            statistic=interpolate(left_offset, right_offset, share) + self.signed_root(x),
            error=interpolate(at_left.error, at_right.error, share),
        )


def interpolate(start: float, stop: float, share: float) -> float:
    """Return the value that lies a given share of the way from `start` to `stop`."""
    return (1 - share) * start + share * stop


def _interpolate_p(start: float, stop: float, share: float) -> float:
    p = float(ndtr(interpolate(normal_score(start), normal_score(stop), share)))
    # Between two p-values of 0 the result must be 0, and not the floor that `normal_score` applies.
    return min(p, max(start, stop))


def cached_pvalues(
    method: Method, hypothesis: Hypothesis, estimate: float, scale: float, anchors: Sequence[float]
) -> DirectPValues:
    """Interpolate the p-values of a method that has a pilot, and evaluate those of any other directly."""
    pilot = method.pilot()
    if pilot is method:
        return DirectPValues(method, hypothesis, estimate, scale)
    return InterpolatedPValues(method, pilot, hypothesis, estimate, scale, anchors)
