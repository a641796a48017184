"""Tests under a borrowed spread, which is a prior distribution for sigma.

Once sigma is integrated out, no nuisance parameter is left. So both tests are exact, if sigma does follow that
distribution (docs/mathematics.md, "A borrowed spread").
"""

import numpy as np
from scipy.special import ndtri

from ...core.prior_sampling import PriorSampler
from ...core.protocols import Target
from ...core.random_streams import Stream, block_deviations, chunks
from ...core.target import LogEstimand
from ..method import Method, TailProbabilities
from ..problem import Problem
from ..problems.borrowed import BorrowedSample
from .bootstrap import PILOT_DRAWS, RAMP_WIDTH

_MOST_SIMULATED_ROOT = 9.0  # No draw reaches a larger signed root, so its normal tail is used.
_LEAST_RAMP = 1e-12  # prevents a division by zero at the estimate
_NO_SPREAD = "it is for a model with a borrowed spread"


class BorrowedSpreadQuadrature(Method[BorrowedSample]):
    """P-values by quadrature, for a sample in which nothing is censored or everything is.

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
        likelihood = self.problem.likelihood
        level = value - self.problem.data.centre
        if not likelihood.side:  # Nothing is censored.
            less, greater = likelihood.complete_tails(target, level)
            return TailProbabilities(less, greater, float(ndtri(less) if less < greater else -ndtri(greater)))
        loglik = min(likelihood.loglik(target, level), 0.0)
        # With no detect, the free log-likelihood tends to 0 as mu moves away, so r**2 = 2 (0 - loglik).
        root = likelihood.side * float(np.sqrt(-2 * loglik))
        p = float(np.exp(loglik))
        return TailProbabilities(p, 1.0, root) if likelihood.side < 0 else TailProbabilities(1.0, p, root)


class BorrowedSpreadBootstrap(Method[BorrowedSample]):
    """The simulated probability of a signed root as extreme as the observed one, for the integrated likelihood."""

    name = "spread"
    simulated = True
    takes_spread = True
    nodes_per_step = 2  # The prior smooths the p-value, so it can be interpolated further.

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        if problem.spread is None:
            return _NO_SPREAD
        return problem.cannot_simulate() if problem.has_estimate else "with no detect there is nothing to simulate"

    def pilot(self) -> Method:
        return BorrowedSpreadBootstrap(self.problem, PILOT_DRAWS, self.seed) if self.n_sim > 2 * PILOT_DRAWS else self

    def tails(self, target: Target, value: float) -> TailProbabilities:
        assert isinstance(target, LogEstimand)
        problem = self.problem
        root, null_theta = problem.signed_root(target, value)
        size = abs(root)
        if not size < _MOST_SIMULATED_ROOT:
            return TailProbabilities.normal(root)
        assert problem.design is not None
        side = -1.0 if root < 0 else 1.0
        level = value - problem.data.centre
        # Importance sampling: most draws have mu / sigma moved by r standard errors, which makes about half of them as
        # extreme as the data. The standard error is 1 / sqrt(information).
        information = float(problem.data.terms(null_theta)[2][0, 0, 0])
        tilt = root / np.sqrt(max(information, 1.0))
        sampler = PriorSampler(problem.design, problem.likelihood.prior, target, level, side, tilt)
        # The ramp is as in `slrt-pb2`, except that it must not reach across a root of 0.
        ramp = min(RAMP_WIDTH / max(1.0, size), 2 * size) + _LEAST_RAMP
        parts = []
        for chunk in chunks((self.seed, Stream.BORROWED), self.n_sim, problem.draw_width):
            weights, roots = sampler.weighted_roots(chunk, size + ramp / 2)
            extreme = np.clip(0.5 + (roots - size) / ramp, 0.0, 1.0) * (roots > 0)
            parts.append(chunk.block_sums(np.array([np.ones(chunk.size), weights * extreme])))
        sums = np.concatenate(parts, axis=1)
        tail = min(float(sums[1].sum()) / self.n_sim, 1.0)
        if not tail:
            return TailProbabilities.normal(root)
        error = float(np.linalg.norm(block_deviations(sums)[1])) / self.n_sim
        if side < 0:
            return TailProbabilities(tail, 1 - tail, root, error)
        return TailProbabilities(1 - tail, tail, root, error)
