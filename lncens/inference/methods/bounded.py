"""The bootstrap tail probability when sigma has an upper bound. Neither the data nor the draws need a detect."""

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
_NARROWER = -1.0  # the same, downwards, as in `slrt-pb2-guarded`
_SAME_ROOT = 1e-3  # Roots this close are the same outcome, as far as the solver can tell.
_LEAST_NEGLIGIBLE_SHARE = 0.02
_LEAST_DETECTS = 0.1  # stands in for no detect, so that the standard error of log sigma is large but finite
_PATH = np.linspace(0.0, 1.0, 9)  # where the likelihood is examined, as shares of a move in log sigma

# Two thetas count as one within these tolerances, which are the defaults of numpy.isclose.
_ABSOLUTE_TOLERANCE = 1e-8
_RELATIVE_TOLERANCE = 1e-5


class BoundedBootstrap(SignedRootBootstrap):
    """`slrt-pb2` under `max_gsd`.

    The signed root has a heavier tail when sigma is at its bound than just inside it, where it is often estimated. So
    the p-value is the larger of those at the constrained sigma and at the widest plausible one. With few detects a
    narrower sigma is tried too, as in `slrt-pb2-guarded`.
    """

    name = "slrt-pb2-bounded"
    takes_bound = True
    problem: OneSample | TwoSamples

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        return "it is for a model with max_gsd" if problem.max_gsd is None else problem.cannot_simulate()

    @property
    def negligible_share(self) -> float:
        """The bound keeps sigma from growing to explain a remote value, so p cannot rise again out there."""
        return max(super().negligible_share, _LEAST_NEGLIGIBLE_SHARE)

    def discontinuities(self) -> list[float]:
        return limits_of(self.problem.samples[0]) if len(self.problem.samples) == 1 else []

    def tails_near(self, target: Target, value: float, neighbour: tuple[Target, float]) -> TailProbabilities:
        if not self.problem.has_estimate:
            root = self.signed_root(target, value)
            if abs(root) < _SAME_ROOT:
                return TailProbabilities(1.0, 1.0, 0.0)  # The value explains the data as well as any.
            if len(self.problem.samples) == 1 and self.problem.detects > 1:
                # Equal detects are fitted with sigma at its bound, as if it were known, and no draw is like them.
                return TailProbabilities.normal(root)
        return super().tails_near(target, value, neighbour)

    def _other_nulls(self, target: Target, value: float, root: float, null_theta: Array) -> list[Array]:
        samples = self.problem.samples
        if len(samples) == 2:
            assert isinstance(target, TwoSampleContrast)
            parts = zip(samples, (null_theta[:2], null_theta[2:]))
            others = [np.concatenate([_move_sigma(sample, target.target, theta, _WIDER) for sample, theta in parts])]
        else:
            assert isinstance(target, LogEstimand)
            (sample,) = samples
            others = [_move_sigma(sample, target, null_theta, _WIDER)]
            if 0 < sample.detects < FEW_DETECTS and points_into_censored(sample, value, root):
                others.append(_move_sigma(sample, target, null_theta, _NARROWER))
        # If sigma is already at its bound, a wider theta is the same one, and need not be simulated again.
        tolerance = _ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * np.abs(null_theta)
        return [other for other in others if (np.abs(other - null_theta) > tolerance).any()]

    def _ties(self, draws: BootstrapSamples, roots: Array, root: float) -> Array:
        """All samples with no detect are one outcome, so a tie with such data has a positive probability.

        If the data have few detects, a draw with none also counts as the most extreme on its side. Detects just past
        the limit can give a larger root. Without this rule they would get a lower limit than a sample with no detect,
        on the strength of a spread that they barely show.
        """
        ties = (np.abs(roots - root) < _SAME_ROOT) & (not self.problem.has_estimate)
        if isinstance(draws.drawn, BoundedSamples) and self.problem.detects < FEW_DETECTS:
            ties |= (draws.drawn.side * root > 0) & (draws.drawn.side * roots > _SAME_ROOT)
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

    def pilot(self) -> Method:
        return self

    def _tails_under(
        self, target: Target, value: float, root: float, null_theta: Array, neighbour: tuple[Target, float]
    ) -> TailProbabilities:
        assert isinstance(target, LogEstimand)
        sample = self.problem.samples[0]
        nulls = [null_theta, *self._other_nulls(target, value, root, null_theta)]
        sigmas = 1 / np.array([null[1, 0] for null in nulls])
        less, greater = root_tails(sample.rows, target, sigmas, sample.data.max_sigma, root)
        # As in the bootstrap, only the tail on the observed root's side is maximised over the nulls.
        if root < 0:
            return TailProbabilities(float(less.max()), float(greater[0]), root)
        return TailProbabilities(float(less[0]), float(greater.max()), root)


def _move_sigma(sample: OneSample, target: LogEstimand, theta: Array, errors: float) -> Array:
    """Return theta with the same target, and log sigma moved by some standard errors, within its bound.

    With the mean fixed, a wide sigma pushes mu so far down that the detects could not have occurred. So a move upwards
    stops where the signed root against theta reaches `errors`.
    """
    start = -np.log(theta[-1, 0])
    # With m detects, log sigma has a standard error of about 1 / sqrt(2 m).
    stop = min(start + errors / np.sqrt(2 * max(sample.detects, _LEAST_DETECTS)), np.log(sample.data.max_sigma))
    level = target.value(sample.data, theta) - sample.data.centre
    if stop > start:
        path = start + (stop - start) * _PATH
        logliks = sample.data.loglik(target.theta(level, path[None]))[0]
        # The running maximum keeps the roots in order, as interpolation needs.
        roots = np.sqrt(2 * np.maximum.accumulate(logliks[0] - logliks))
        stop = stop if roots[-1] <= errors else np.interp(errors, roots, path)
    return target.theta(level, np.array([[stop]]))
