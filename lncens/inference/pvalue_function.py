"""One routine that turns any method's p-value function into limits, and tests that agree with them."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr, ndtri

from .._typing import Array
from ..core.normal import LOG_ROOT_2PI
from ..core.protocols import Target
from .method import SMOOTH_DETECTS, Method, TailProbabilities

Hypothesis = Callable[[float], tuple[Target, float]]
"""Maps a trial value of the quantity of interest to a target and the value that the target then has."""

_REACH = 700.0  # on the log scale, about where floating point ends
_RUN = 3  # neighbouring points of the careful grid, which share their draws
_FAR_UNDER, _FAR_OVER = 0.5, 1.5  # Beyond these multiples of a level, p is too smooth to reach it inside one run.
_HOPELESS = 5.0  # a signed root
_BRINK = 1e-7  # how far from a jump p is read on each side of it, in standard errors
_LEAD = 0.3  # A bootstrap seldom moves a limit inwards by more than this, in signed roots.


@lru_cache(maxsize=16)
def _distances(careful: bool, reach: float) -> Array:
    """Return distances from the estimate in standard errors, at growing intervals."""
    (step, growth), out = (0.3, 0.2) if careful else (0.9, 0.35), [0.0]
    while out[-1] < reach:
        last = out[-1]
        out.append(min(last + max(step, last * (growth if last < 20 else 1.0 if last < 300 else 4.0)), reach))
    return np.array(out)


def _probit(p: float) -> float:
    return float(ndtri(min(max(p, 1e-300), 1 - 1e-16)))


class PValueFunction:
    """P-values along a quantity. Direction +1 looks upwards, for an upper limit; -1 looks downwards.

    The p-value need not fall steadily. A limit is the outermost value that is not rejected, and a test
    reports the largest p-value under its null hypothesis. Both read the same grid, so they agree.

    A method with a pilot is costly. It is run only at the nodes of a fine lattice, and its normal score is
    interpolated between them, so a limit takes the two passes on either side of it. `anchors` are added as nodes.
    """

    def __init__(
        self, method: Method, hypothesis: Hypothesis, estimate: float, scale: float, anchors: Sequence[float] = ()
    ) -> None:
        self.method, self.hypothesis, self.estimate, self.scale = method, hypothesis, estimate, scale
        self._pilot, self._anchors = method.pilot(), anchors
        self._costly = self._pilot is not method
        self._careful = not method.monotone and method.problem.detects < SMOOTH_DETECTS
        self._distances = _distances(self._careful, max(_REACH / scale, 1e3))
        self._known: dict[tuple[bool, float], TailProbabilities] = {}
        self._found: dict[tuple[float, int], float] = {}  # limits, by alpha and direction

    def with_draws(self, n_sim: int) -> "PValueFunction":
        """Return the curve with more draws. It looks for a limit where this one found it."""
        curve = PValueFunction(self.method.with_draws(n_sim), self.hypothesis, self.estimate, self.scale, self._anchors)
        # Where all these draws were run, they tell the next curve more than a pilot would.
        for (is_pilot, x), tails in self._known.items():
            if not is_pilot or (False, x) not in self._known:
                curve._known[True, x] = tails
        curve._found = self._found
        return curve

    def _grid(self, direction: int) -> list[float]:
        return (self.estimate + direction * self.scale * self._distances).tolist()

    def _discontinuities(self, direction: int) -> list[float]:
        """Return the values just short of each jump in p, where it can have a narrow peak."""
        jumps = [x for x in self.method.jumps()[:20] if self.hypothesis(x)[1] == x]
        return [x - direction * _BRINK * self.scale for x in jumps]

    @cached_property
    def _lattice(self) -> Array:
        # The error of interpolation goes as the square of the spacing, and the noise as one over the root of n_sim.
        finer = max(self.method.n_sim / 1e4, 1) ** 0.25
        pieces = int(np.ceil(self.method.pieces / (_RUN if self._careful else 1) * finer))
        inner = (self._distances[:-1, None] + np.diff(self._distances)[:, None] * np.arange(pieces) / pieces).ravel()
        distances = np.append(inner, self._distances[-1])
        extra = [*self._anchors, *self._discontinuities(-1), *self._discontinuities(1)]
        return np.unique([*(self.estimate - self.scale * distances), *(self.estimate + self.scale * distances), *extra])

    def _run(self, x: float, pilot: bool = False) -> TailProbabilities:
        key = (pilot and self._costly, x)
        if key not in self._known:
            neighbour = self.hypothesis(self._neighbour(x, pilot) if self._costly else x)
            self._known[key] = (self._pilot if pilot else self.method).tails_near(*self.hypothesis(x), neighbour)
        return self._known[key]

    def _neighbour(self, x: float, pilot: bool) -> float:
        """Return the value whose draws x shares: the nearest of some that are a standard error or two apart."""
        if x in self._anchors:
            return x
        shared = self._distances[:: _RUN if self._careful else 2 if pilot else 1]
        distance = shared[np.abs(shared * self.scale - abs(x - self.estimate) * 1.001).argmin()]
        return float(self.estimate + (1 if x > self.estimate else -1) * self.scale * distance)

    def tails(self, x: float) -> TailProbabilities:
        """Return the method's evidence at one value."""
        if not self._costly or not self._lattice[0] < x < self._lattice[-1] or x in self._lattice:
            return self._run(x)
        j = int(np.searchsorted(self._lattice, x))
        start, stop = self._lattice[j - 1 : j + 1].tolist()
        one, two, share = self._run(start), self._run(stop), (x - start) / (stop - start)
        less, greater = (
            min(float(ndtr((1 - share) * _probit(a) + share * _probit(b))), max(a, b)) for a, b in zip(one[:2], two[:2])
        )
        statistic = (1 - share) * (one.statistic - self._guide(start)) + share * (two.statistic - self._guide(stop))
        return TailProbabilities(less, greater, statistic + self._guide(x), (1 - share) * one.error + share * two.error)

    def _p(self, x: float, direction: int, pilot: bool = False) -> float:
        tails = self._run(x, pilot=True) if pilot else self.tails(x)
        return tails.less if direction > 0 else tails.greater

    def _guide(self, x: float) -> float:
        return self.method.guide(*self.hypothesis(x))

    def _foreseen(self, x: float, seen: float, direction: int) -> float:
        """Guess the normal score of p at x, from the pilot's at a neighbour and the change in the signed root."""
        return _probit(self._p(seen, direction, pilot=True)) + direction * (self._guide(x) - self._guide(seen))

    def _worth_a_look(self, direction: int, level: float, start: float) -> Iterator[float]:
        """Go along the grid from `start`. Of a careful one, leave out the stretches where p is far from `level`."""
        grid = self._grid(direction)
        places = [k for k, x in enumerate(grid) if direction * (x - start) >= 0]
        if not self._careful:
            yield from (grid[k] for k in places)
            return
        stops = [k for k in places if k % _RUN == 0 or k in (places[0], places[-1])]
        yield from (grid[k] for k in stops[:1])
        for inner, outer in pairwise(stops):
            near, far = (self._p(grid[k], direction, pilot=True) for k in (inner, outer))
            if far < _FAR_OVER * level and max(near, far) > _FAR_UNDER * level:
                yield from self._between(grid[inner + 1 : outer], direction, level, far)
            yield grid[outer]

    def _between(self, points: list[float], direction: int, level: float, next_p: float) -> Iterator[float]:
        """Go along some points, until p is far under `level` both there and after the last."""
        for x in points:
            yield x
            if max(self._p(x, direction, pilot=True), next_p) < _FAR_UNDER * level:
                return

    def _survey(self, direction: int, level: float, start: float) -> list[float]:
        """Return the grid past `start`, until p is safely under `level`, with any peaks between its points."""
        safe, smooth = (
            self.method.safe_share * level,
            self.method.simulated and not (self._careful or self.method.monotone),
        )
        points: list[float] = []
        loglik_values: list[float] = []
        for x in self._worth_a_look(direction, level, start):
            if smooth and points and ndtr(self._foreseen(x, points[-1], direction)) < safe:
                break
            points.append(x)
            loglik_values.append(self._p(x, direction, pilot=True))
            if loglik_values[-1] < safe:
                break
        brinks = [
            brink
            for brink in (self._discontinuities(direction) if self._careful else [])
            for (inner, near), (outer, far) in pairwise(zip(points, loglik_values))
            if min(inner, outer) < brink < max(inner, outer) and near > level / 3 and far < _FAR_OVER * level
        ]
        for i in range(1, 0 if self.method.monotone else len(points) - 1):
            bump = loglik_values[i] - loglik_values[i - 1] > self._run(points[i], pilot=True).error
            if bump and loglik_values[i] >= max(loglik_values[i + 1], level / 3):
                bounds = sorted([points[i - 1], points[i + 1]])
                options = {"xatol": 0.02 * (bounds[1] - bounds[0])}
                peak = minimize_scalar(
                    lambda x: -self._p(self._node(x), direction, True), bounds=bounds, options=options
                )
                points.append(self._node(float(peak.x)))
        return sorted([*points, *brinks], key=lambda x: direction * x)

    def _node(self, x: float) -> float:
        return float(self._lattice[np.abs(self._lattice - x).argmin()]) if self._costly else x

    def _verdict(self, x: float, direction: int, level: float) -> bool | None:
        """Is p at least `level`, by the pilot? None if it is too close to say."""
        p, margin = self._p(x, direction, pilot=True), 4 * self._run(x, pilot=True).error
        return p > level if 1.2 * p + margin < level or p - margin > 1.2 * level else None

    def _reaches(self, x: float, direction: int, level: float) -> bool:
        verdict = self._verdict(x, direction, level)
        return self._p(x, direction) >= level if verdict is None else verdict

    def clearly_stands(self, x: float, direction: int, alpha: float) -> bool:
        """Would a value stand whatever the seed? Quick if it is far from doing so."""
        if abs(self._guide(x)) > _HOPELESS or self._verdict(x, direction, alpha) is False:
            return False
        tails = self._run(x, pilot=bool(self._verdict(x, direction, alpha)))
        return (tails.less if direction > 0 else tails.greater) - 3 * tails.error > alpha

    def pvalue(self, x: float, direction: int) -> float:
        """Return the largest p-value at or beyond x."""
        largest = self._p(x, direction)
        if not self.method.monotone and largest > 0:
            for point in self._survey(direction, largest, x):
                if self._reaches(point, direction, largest):
                    largest = max(largest, self._p(point, direction))
        return largest

    def rejects(self, x: float, direction: int, alpha: float) -> bool:
        """Is every value at or beyond x rejected? Quicker than `pvalue`, as most values are not."""
        if self._p(x, direction) >= alpha:
            return False
        beyond = [] if self.method.monotone else self._survey(direction, alpha, x)
        return not any(self._reaches(point, direction, alpha) for point in beyond)

    def limit(self, alpha: float, direction: int) -> tuple[float, float]:
        """Return the outermost value whose p-value is alpha, or infinity, and its Monte Carlo error."""
        inner = self._outermost(alpha, direction)
        bracket = inner is not None and (self._nodes if self._costly else self._bracket)(inner, alpha, direction)
        if not bracket:
            return direction * np.inf, 0.0
        (inner, outer), goal = bracket, _probit(alpha)

        def score(x: float) -> float:
            return _probit(self._p(x, direction))

        def gap(x: float) -> float:
            # A simulated p-value this close to alpha is as close as its own noise allows.
            return 0.0 if abs(self._p(x, direction) - alpha) < 0.005 * self.tails(x).error else score(x) - goal

        drop, width = score(inner) - score(outer), outer - inner
        if self._costly:
            root = inner + width * (score(inner) - goal) / drop
        else:
            root = float(brentq(gap, inner, outer, xtol=abs(width) * (1e-5 if self.method.simulated else 1e-12)))
        if not self.method.simulated:
            return root, 0.0
        self._found[alpha, direction] = root
        if not self._costly:  # Take the slope across a stretch just wide enough to average out the curve's roughness.
            width *= 0.2 / min(max(drop, 0.2), 2.0)
            drop = score(root - width / 2) - score(root + width / 2)
        slope = np.exp(-goal * goal / 2 - LOG_ROOT_2PI) * max(drop, 1e-3) / abs(width)
        share = (root - inner) / (outer - inner)
        error = (
            (1 - share) * self._run(inner).error + share * self._run(outer).error
            if self._costly
            else self._run(root).error
        )
        return root, max(float(error / slope), self._leap(root, alpha, direction) / 2)

    def _leap(self, root: float, alpha: float, direction: int) -> float:
        """Return how far another seed could move a limit, by turning a peak at a jump that is within noise of alpha."""
        leap = 0.0
        for brink in self._discontinuities(direction):
            is_well_inside = direction * (root - brink) > 3 * _BRINK * self.scale
            if is_well_inside or (False, brink) not in self._known:
                continue
            p, error = self._p(brink, direction), self._run(brink).error
            if abs(p - alpha) < 2 * error:
                other = brink if p < alpha else self.limit(p + error, direction)[0]
                leap = max(leap, abs(other - root) if np.isfinite(other) else 0.0)
        return leap

    def _outermost(self, alpha: float, direction: int) -> float | None:
        """Return the outermost value of the grid that is not rejected."""
        grid, starts = self._grid(direction), [self.estimate]
        if self.method.simulated and not self.method.monotone:
            # Values well inside the limit matter only if none further out stands.
            step, goal = _RUN if self._careful else 1, _probit(alpha) + _LEAD
            far = next((k for k in range(step, 12, step) if direction * self._guide(grid[k]) < goal), 12)
            starts.insert(0, grid[far - step])
        for start in starts:
            points = self._survey(direction, alpha, start)
            for k, x in reversed(list(enumerate(points))):
                # Next to a value that clearly stands, the search for the crossing will settle a doubtful one.
                settled = self._costly and k and self._verdict(points[k - 1], direction, alpha)
                if self._verdict(x, direction, alpha) is not False if settled else self._reaches(x, direction, alpha):
                    return x
        # Even the estimate is rejected, as it can be when alpha is near 1/2 or the bias is large.
        return next((x for x in self._grid(-direction) if self._reaches(x, direction, alpha)), None)

    def _beyond(self, inner: float, direction: int) -> list[float]:
        return [x for x in [*self._grid(-direction)[:0:-1], *self._grid(direction)] if direction * (x - inner) > 0]

    def _bracket(self, inner: float, alpha: float, direction: int) -> tuple[float, float] | None:
        """Return the last value of the grid that is not rejected, and its outer neighbour."""
        for outer in self._beyond(inner, direction):
            if self._p(outer, direction) < alpha:
                return inner, outer
            inner = outer
        return None

    def _nodes(self, inner: float, alpha: float, direction: int) -> tuple[float, float] | None:
        """Return the two neighbouring nodes between which p falls under alpha, starting where the pilot's does."""
        beyond = self._beyond(inner, direction)
        if not beyond:
            return None
        outer, nodes = beyond[0], self._lattice[::direction].tolist()
        near, far = (
            _probit(self._p(x, direction, pilot=(False, x) not in self._known))
            if (True, x) in self._known
            else self._foreseen(x, inner, direction)
            for x in (inner, outer)
        )
        share = min(max((near - _probit(alpha)) / max(near - far, 1e-9), -0.5), 0.999)
        guess = self._found.get((alpha, direction), np.nan)
        if not -0.5 < (guess - inner) / (outer - inner) < 1.5:
            guess = inner + share * (outer - inner)
        j = int(np.abs(self._lattice[::direction] - guess).argmin())
        # Step by the pilot's slope until p has been seen on both sides of alpha, and then by the secant.
        fall = max(near - far, 0.05) * abs(nodes[min(j + 1, len(nodes) - 1)] - nodes[j]) / abs(outer - inner)
        over: tuple[int, float] | None = None
        under: tuple[int, float] | None = None
        while True:
            seen = j, _probit(self._p(nodes[j], direction)) - _probit(alpha)
            over, under = (seen, under) if seen[1] >= 0 else (over, seen)
            if over and under:
                if under[0] - over[0] == 1:
                    return nodes[over[0]], nodes[under[0]]
                j = round(over[0] + (under[0] - over[0]) * over[1] / (over[1] - under[1]))
                j = min(max(j, over[0] + 1), under[0] - 1)
            elif j == (len(nodes) - 1 if over else 0):
                return None
            else:
                step = min(max(round(abs(seen[1]) / max(fall, 1e-9)), 1), self.method.pieces)
                j = min(j + step, len(nodes) - 1) if over else max(j - step, 0)
