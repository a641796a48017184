"""The bootstrap tail probability when sigma has a bound. The draws need no detect, as the data need none."""

import numpy as np

from ..._typing import Array
from ...core.bounded import BoundedSamples
from ...core.bounded_quadrature import root_tails
from ...core.protocols import Target
from ...core.target import LogEstimand
from ...core.two_sample import TwoSampleContrast
from ..method import Method, TailProbabilities
from ..problem import Problem
from ..problems.base import FEW_DETECTS
from ..problems.one_sample import OneSample
from ..problems.two_samples import TwoSamples
from .bootstrap import BootstrapSamples, SignedRootBootstrap
from .guarded import limits_of, points_into_censored

_WIDER = 2.5  # standard errors of log sigma; a true sigma further above its estimate is too rare to matter
_SAME = 1e-3  # roots this close are the same outcome, as far as the solver can tell
_PATH = np.linspace(0.0, 1.0, 9)


class BoundedBootstrap(SignedRootBootstrap):
    """The signed root has a heavier tail when sigma is at its bound than just inside it, where it is often estimated.

    So the p-value is the larger of those at the constrained sigma and at the widest plausible one. With few
    detects it is guarded from below too, as in `slrt-pb2-guarded`.
    """

    name = "slrt-pb2-bounded"
    takes_bound = True
    problem: OneSample | TwoSamples

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        return "it is for a model with max_gsd" if problem.max_gsd is None else problem.cannot_simulate()

    @property
    def safe_share(self) -> float:
        """The bound keeps sigma from growing to explain a remote value, so p cannot rise again out there."""
        return max(super().safe_share, 0.02)

    def jumps(self) -> list[float]:
        return limits_of(self.problem.samples[0]) if len(self.problem.samples) == 1 else []

    def tails_near(self, target: Target, value: float, neighbour: tuple[Target, float]) -> TailProbabilities:
        if not self.problem.has_estimate:
            root = self.guide(target, value)
            if abs(root) < _SAME:
                return TailProbabilities(1.0, 1.0, 0.0)  # The value explains the data as well as any.
            if len(self.problem.samples) == 1 and self.problem.detects > 1:
                # Equal detects are fitted with sigma at its bound, as if it were known, and no draw is like them.
                return TailProbabilities.normal(root)
        return super().tails_near(target, value, neighbour)

    def _rivals(self, target: Target, value: float, root: float, held: Array) -> list[Array]:
        samples = self.problem.samples
        if len(samples) == 2:
            assert isinstance(target, TwoSampleContrast)
            parts = zip(samples, (held[:2], held[2:]))
            rivals = [np.concatenate([_moved(sample, target.target, theta, _WIDER) for sample, theta in parts])]
        else:
            assert isinstance(target, LogEstimand)
            (sample,) = samples
            rivals = [_moved(sample, target, held, _WIDER)]
            if 0 < sample.detects < FEW_DETECTS and points_into_censored(sample, value, root):
                rivals.append(_moved(sample, target, held, -1.0))
        return [rival for rival in rivals if (np.abs(rival - held) > 1e-8 + 1e-5 * np.abs(held)).any()]

    def _ties(self, draws: BootstrapSamples, roots: Array, root: float) -> Array:
        """A sample with no detect is one outcome, so a tie has weight.

        Against few detects it also counts as the most extreme on its side, though detects just past the limit give a
        larger root: they would earn a lower limit than no detect does, from a spread that they barely show.
        """
        ties = (np.abs(roots - root) < _SAME) & (not self.problem.has_estimate)
        if isinstance(draws.drawn, BoundedSamples) and self.problem.detects < FEW_DETECTS:
            ties |= (draws.drawn.side * root > 0) & (draws.drawn.side * roots > _SAME)
        return ties


class BoundedQuadrature(BoundedBootstrap):
    """The same p-value with no random error, for one sample in which nothing was or could have been censored."""

    name = "slrt-pb2-quadrature"
    simulated = False
    monotone = True

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        if problem.max_gsd is None:
            return "it is for a model with max_gsd"
        if len(problem.samples) == 1 and problem.complete and problem.has_estimate:
            design = problem.samples[0].design
            if design is not None and np.isinf(design.limits).all():
                return None
        return "it is for one sample of results that differ, with no detection limit"

    @property
    def safe_share(self) -> float:
        return 1.0

    def pilot(self) -> Method:
        return self

    def _tails_under(
        self, target: Target, value: float, root: float, held: Array, neighbour: tuple[Target, float]
    ) -> TailProbabilities:
        assert isinstance(target, LogEstimand)
        sample = self.problem.samples[0]
        sigmas = 1 / np.array([null[1, 0] for null in (held, *self._rivals(target, value, root, held))])
        less, greater = root_tails(sample.rows, target, sigmas, sample.data.max_sigma, root)
        return TailProbabilities(
            float(less.max() if root < 0 else less[0]), float(greater[0] if root < 0 else greater.max()), root
        )


def _moved(sample: OneSample, target: LogEstimand, theta: Array, errors: float) -> Array:
    """Return theta with the same target, and log sigma moved by some standard errors, within its bound.

    With the mean held, a wide sigma pushes mu so far down that the detects could not have occurred. So a move upwards
    stops where the signed root against theta reaches `errors`.
    """
    start = -np.log(theta[-1, 0])
    stop = min(start + errors / np.sqrt(2 * max(sample.detects, 0.1)), np.log(sample.data.max_sigma))
    level = target.value(sample.data, theta) - sample.data.centre
    if stop > start:
        path = start + (stop - start) * _PATH
        loglik_values = sample.data.loglik(target.theta(level, path[None]))[0]
        roots = np.sqrt(2 * np.maximum.accumulate(loglik_values[0] - loglik_values))
        stop = stop if roots[-1] <= errors else np.interp(errors, roots, path)
    return target.theta(level, np.array([[stop]]))
