"""Tests under a borrowed spread. With sigma drawn from it no nuisance parameter is left, so both are exact."""

import numpy as np
from scipy.special import ndtri

from ...core.prior_sampling import PriorSampler
from ...core.protocols import Target
from ...core.random_streams import Stream, block_deviations, chunks
from ...core.target import LogEstimand
from ..method import Method, TailProbabilities
from ..problem import Problem
from ..problems.borrowed import BorrowedSample

_PILOT_DRAWS = 512
_FAR = 9.0  # No draw reaches such a root.
_NO_SPREAD = "it is for a model with a borrowed spread"


class BorrowedSpreadQuadrature(Method[BorrowedSample]):
    """By quadrature, where nothing is censored or everything is.

    A sample with no detect is the most extreme on its side, so its p-value is its own probability.
    """

    name = "spread-exact"
    takes_spread = True

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        if problem.spread is None:
            return _NO_SPREAD
        return None if problem.complete or not problem.has_estimate else "some results are censored, and some are not"

    def tails(self, target: Target, value: float) -> TailProbabilities:
        assert isinstance(target, LogEstimand)
        likelihood, level = self.problem.likelihood, value - self.problem.data.centre
        if not likelihood.side:
            less, greater = likelihood.complete_tails(target, level)
            return TailProbabilities(less, greater, float(ndtri(less) if less < greater else -ndtri(greater)))
        max_loglik = min(likelihood.max_loglik(target, level), 0.0)
        root, chance = likelihood.side * float(np.sqrt(-2 * max_loglik)), float(np.exp(max_loglik))
        return TailProbabilities(chance, 1.0, root) if likelihood.side < 0 else TailProbabilities(1.0, chance, root)


class BorrowedSpreadBootstrap(Method[BorrowedSample]):
    """The chance of so extreme a signed root of the integrated likelihood's ratio, by simulation."""

    name = "spread"
    simulated = True
    takes_spread = True
    pieces = 2  # The prior smooths the p-value, so it can be interpolated further.

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        if problem.spread is None:
            return _NO_SPREAD
        return problem.cannot_simulate() if problem.has_estimate else "with no detect there is nothing to simulate"

    def pilot(self) -> Method:
        return BorrowedSpreadBootstrap(self.problem, _PILOT_DRAWS, self.seed) if self.n_sim > 2 * _PILOT_DRAWS else self

    def tails(self, target: Target, value: float) -> TailProbabilities:
        assert isinstance(target, LogEstimand)
        problem = self.problem
        root, held = problem.signed_root(target, value)
        size, side, level = abs(root), -1.0 if root < 0 else 1.0, value - problem.data.centre
        if not size < _FAR:
            return TailProbabilities.normal(root)
        assert problem.design is not None
        # This makes about half of the tilted draws as extreme as the data.
        tilt = root / np.sqrt(max(float(problem.data.terms(held)[2][0, 0, 0]), 1.0))
        sampler = PriorSampler(problem.design, problem.likelihood.prior, target, level, side, tilt)
        # A narrow ramp in place of a step makes the p-value continuous, and counts a tie as half.
        ramp, parts = min(0.1 / max(1.0, size), 2 * size) + 1e-12, []
        for chunk in chunks((self.seed, Stream.BORROWED), self.n_sim, problem.draw_width):
            weights, roots = sampler.weighted_roots(chunk, size + ramp / 2)
            extreme = np.clip(0.5 + (roots - size) / ramp, 0.0, 1.0) * (roots > 0)
            parts.append(chunk.block_sums(np.array([np.ones(chunk.size), weights * extreme])))
        sums = np.concatenate(parts, axis=1)
        tail = min(float(sums[1].sum()) / self.n_sim, 1.0)
        if not tail:
            return TailProbabilities.normal(root)
        error = float(np.linalg.norm(block_deviations(sums)[1])) / self.n_sim
        return (
            TailProbabilities(tail, 1 - tail, root, error)
            if side < 0
            else TailProbabilities(1 - tail, tail, root, error)
        )
