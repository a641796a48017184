"""Prediction limits: exp(mu + K sigma), with K chosen so that future results pass with a given probability.

The estimates' errors, in units of the true sigma, are a weighted set of (shift, spread) pairs: quadrature nodes for
one sample, and bootstrap draws for a censored regression. The chance of a false alarm is averaged over them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainccinv, gammaincinv, logsumexp, ndtr

from .._typing import Array
from ..core.newton import LOOSE
from ..core.predictive import PosteriorGrid, posterior_nodes
from ..core.random_streams import Stream, chunks
from .problem import LinearProblem
from .problems.borrowed import BorrowedSample
from .problems.bounded import BoundedSample
from .problems.one_sample import OneSample

_TAIL = 1e-13  # of the chi-square, left out of the quadrature
_MOST_K = 1e9
# Small alphas are spent on samples that understate sigma. Each stratum is a share of the draws, and the factor on
# sigma at which they are made.
_STRATA = ((0.46, 1.0), (0.32, 0.5), (0.22, 0.18))


@dataclass(frozen=True)
class RetestingPlan:
    """`future` comparisons must all pass. One fails only if the result and all its `retests` are beyond the limit."""

    future: float  # It may be a yearly average, and so not whole.
    retests: int
    sides: tuple[int, ...]  # 1 for an upper limit and -1 for a lower

    def failure(self, shift: Array, reach: Array) -> Array:
        """The chance of an alarm, for limits at `shift` plus or minus `reach` on the future results' normal scale."""
        beyond = sum(ndtr(-side * shift - reach) for side in self.sides)
        return self.of_beyond(np.minimum(beyond, 1.0))

    def of_beyond(self, beyond: Array) -> Array:
        """The chance of an alarm, from one result's chance of lying beyond the limit."""
        one = beyond ** (self.retests + 1)
        with np.errstate(divide="ignore"):
            return one if self.future == 1 else -np.expm1(self.future * np.log1p(-one))


class EstimationErrors(NamedTuple):
    """(estimated mu - mu) / sigma and estimated sigma / sigma, with weights that add up to 1."""

    shift: Array
    spread: Array
    weights: Array

    def alarm(self, plan: RetestingPlan, k: float, rise: float = 0.0) -> float:
        """The chance of an alarm when future results are `rise` sigmas higher."""
        return float(self.weights @ plan.failure(self.shift - rise, k * self.spread))

    def factor(self, plan: RetestingPlan, alpha: float) -> float:
        """Return the K that gives alpha."""
        return float(np.sinh(_solve(lambda x: self.alarm(plan, np.sinh(x)), alpha)))


def _solve(alarm: Callable[[float], float], alpha: float) -> float:
    """Find where a falling function is alpha. Returns an infinity if it never is."""
    seen: dict[float, float] = {}

    def gap(x: float) -> float:
        if x not in seen:
            seen[x] = float(np.log(max(alarm(x), 1e-300) / alpha))
        return seen[x]

    guess = float(np.arcsinh(2.0))
    step = 0.15 if gap(guess) > 0 else -0.15
    while gap(guess + step) * step > 0:
        guess, step = guess + step, 2 * step
        if abs(guess) > np.arcsinh(_MOST_K):
            return step * np.inf
    return float(brentq(gap, guess, guess + step, xtol=1e-9))


class KFactor(NamedTuple):
    """K for the maximum likelihood sigma, its Monte Carlo error, and the errors that it allows for."""

    k: float
    error: float
    errors: EstimationErrors


def exact_factor(problem: LinearProblem, plan: RetestingPlan, alpha: float) -> KFactor:
    """For complete data. With censoring it is the plug-in limit, which takes every result as measured."""
    return _complete_factor(problem.rows, len(problem.fit.point) - 1, problem.leverage, plan, alpha)


@lru_cache(maxsize=256)
def _complete_factor(rows: int, coefficients: int, leverage: float, plan: RetestingPlan, alpha: float) -> KFactor:
    """It does not depend on the results, so the many limits of a site can share it."""
    errors = complete_errors(rows, plan, coefficients, leverage)
    return KFactor(errors.factor(plan, alpha), 0.0, errors)


def complete_errors(
    rows: int, plan: RetestingPlan, coefficients: int = 1, leverage: float | None = None
) -> EstimationErrors:
    """The errors with nothing censored, on a grid that is fine enough for a plan."""
    df, leverage = rows - coefficients, 1 / rows if leverage is None else leverage
    # The trapezium rule converges geometrically for smooth integrands that die away at both ends.
    low, high = (np.log(inverse(df / 2, _TAIL)) for inverse in (gammaincinv, gammainccinv))
    log_half_square = np.arange(low, high, min(0.12, 0.5 / np.sqrt(df)))
    sharpness = np.ceil(2 * np.sqrt(leverage) * (1 + np.sqrt(plan.retests + np.log(plan.future))))
    z = np.arange(-8.0, 8.01, 0.4 / sharpness)[:, None]
    log_weights = (df / 2 * log_half_square - np.exp(log_half_square) - z * z / 2).ravel()
    shift, spread = np.broadcast_arrays(z * np.sqrt(leverage), np.sqrt(2 * np.exp(log_half_square) / rows))
    kept = log_weights > log_weights.max() - 36
    return EstimationErrors(
        shift.ravel()[kept], spread.ravel()[kept], np.exp(log_weights[kept] - logsumexp(log_weights))
    )


def _posterior_errors(sample: OneSample, posterior: PosteriorGrid) -> EstimationErrors:
    (delta, h), weights = posterior
    fitted_delta, fitted_h = sample.fit.point[:, 0]
    spread = h / fitted_h
    return EstimationErrors(fitted_delta * spread - delta, spread, weights)


def predictive_errors(sample: OneSample) -> EstimationErrors:
    """The errors under the posterior of `core.predictive`, which serve for any plan."""
    return _posterior_errors(sample, posterior_nodes(sample.data, sample.low, sample.high, sample.fit.point))


def predictive_factor(sample: OneSample, plan: RetestingPlan, alpha: float) -> KFactor:
    errors = predictive_errors(sample)
    return KFactor(errors.factor(plan, alpha), 0.0, errors)


def borrowed_factor(sample: BorrowedSample, plan: RetestingPlan, alpha: float) -> KFactor:
    """With no detect only one side has a limit, and it gets that side's share of alpha."""
    errors, side = _posterior_errors(sample, sample.likelihood.posterior()), int(sample.likelihood.side)
    if side:
        plan, alpha = replace(plan, sides=(-side,)), alpha / len(plan.sides)
    return KFactor(errors.factor(plan, alpha), 0.0, errors)


def _bootstrap_errors(problem: LinearProblem, n_sim: int, seed: int) -> EstimationErrors:
    """Fit draws from all the strata, and weight them to stand for draws at the fit."""
    theta, sampler = problem.fit.point, problem.sampler
    sizes = [max(round(share * n_sim), 2) for share, _ in _STRATA]
    thetas = [theta / shrink for _, shrink in _STRATA]
    batches = []
    for number, (draws, source) in enumerate(zip(sizes, thetas)):
        for chunk in chunks((seed, Stream.PREDICTION, number), draws, sampler.width):
            drawn, usable = sampler.draw(source, chunk)
            if usable.any():
                batches.append(drawn.take(None if usable.all() else np.flatnonzero(usable)))
    fits = np.concatenate([batch.fit(LOOSE).point for batch in batches], axis=1)
    loglik_values = np.concatenate([batch.loglik(np.concatenate(thetas, axis=1)) for batch in batches])
    loglik_values -= [sampler.log_kept(source) for source in thetas]
    log_weights = loglik_values[:, 0] - logsumexp(loglik_values + np.log(sizes), axis=1)
    spread = theta[-1, 0] / fits[-1]
    weights = np.where(np.isfinite(spread) & (spread > 0), np.exp(log_weights - log_weights.max()), 0.0)
    return EstimationErrors(
        np.nan_to_num(fits[0] * spread - theta[0, 0]), np.nan_to_num(spread), weights / weights.sum()
    )


def bootstrap_factor(problem: LinearProblem, plan: RetestingPlan, alpha: float, n_sim: int, seed: int) -> KFactor:
    """The K that has the wanted false alarms if the fit is the truth."""
    errors = _bootstrap_errors(problem, n_sim, seed)
    k = errors.factor(plan, alpha)
    if not np.isfinite(k):
        return KFactor(k, 0.0, errors)
    step = 1e-3 * np.hypot(1, k)
    slope = (errors.alarm(plan, k) - errors.alarm(plan, k + step)) / step
    excess = errors.weights * (plan.failure(errors.shift, k * errors.spread) - alpha)
    return KFactor(k, float(np.linalg.norm(excess) / slope), errors)


def known_sigma_limits(problem: BoundedSample, plan: RetestingPlan, alpha: float) -> tuple[float, float]:
    """Return the lower and upper limits, on the log scale, if sigma were at its bound. No detect is needed."""
    sigma, side, data = problem.data.max_sigma, problem.data.side[0], problem.data
    theta = problem.proposal if side else data.fit_within(1 / sigma, 1 / sigma, LOOSE).point
    deltas = theta[0, 0] + np.sinh(np.linspace(-1, 1, 801) * np.arcsinh(12 * np.sqrt(problem.detects + 1))) / np.sqrt(
        problem.detects + 1
    )
    loglik_values = data.loglik(np.array([deltas, np.full(len(deltas), 1 / sigma)]))[0]
    # A confidence distribution for mu: exact with no detect, and otherwise from the signed root.
    if side:
        under = np.exp(loglik_values) if side > 0 else -np.expm1(loglik_values)
    else:
        under = ndtr(np.sign(deltas - theta[0, 0]) * np.sqrt(2 * (loglik_values.max() - loglik_values)))
    errors = EstimationErrors(theta[0, 0] - (deltas[1:] + deltas[:-1]) / 2, np.ones(len(deltas) - 1), np.diff(under))
    centre = data.centre + theta[0, 0] * sigma
    if side:  # Nothing bounds the results on the side that is censored.
        k = errors.factor(replace(plan, sides=(-int(side),)), alpha / len(plan.sides))
        return (-np.inf, centre + k * sigma) if side < 0 else (centre - k * sigma, np.inf)
    k = errors.factor(plan, alpha)
    return centre - k * sigma, centre + k * sigma


def largest_value_errors(n: int, rank: int = 1) -> EstimationErrors:
    """The largest of n normal results, or the second largest and so on, as errors with no spread.

    Its false-alarm rate holds for any distribution.
    """
    z = np.linspace(-8.5, 9.5, 901)
    weights = np.exp((n - rank) * np.log(ndtr(z)) + (rank - 1) * np.log(ndtr(-z)) - z * z / 2)
    return EstimationErrors(z, np.zeros(len(z)), weights / weights.sum())
