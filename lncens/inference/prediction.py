"""Prediction limits: exp(mu + K sigma), with K chosen so that future results pass with a given probability.

Write Z = (estimated mu - mu) / sigma and S = estimated sigma / sigma. A future result is over the limit with
probability Phi(-Z - K S). The chance of a false alarm is averaged over the distribution of (Z, S), which is held as a
weighted set of points: quadrature nodes for one sample, and bootstrap draws for a censored regression. The methods
differ only in that distribution (docs/mathematics.md, "Prediction limits").
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainccinv, gammaincinv, logsumexp, ndtr

from .. import _progress
from .._typing import Array
from ..core.newton import LOOSE
from ..core.predictive import PosteriorGrid, posterior_nodes
from ..core.random_streams import Stream, chunks
from .problem import LinearProblem
from .problems.borrowed import BorrowedSample
from .problems.bounded import BoundedSample
from .problems.one_sample import OneSample

# K is solved for on the scale of asinh(K), which is like K near 0 and like log(K) far from it.
_FIRST_K = 2.0  # a typical value
_FIRST_STEP = 0.15
_MOST_K = 1e9  # A K beyond this counts as infinite.
_TOLERANCE = 1e-9
_SMALLEST_RATE = 1e-300  # keeps a logarithm finite
_SLOPE_STEP = 1e-3  # in asinh(K), for a numerical derivative

# The quadrature for complete data. Smaller steps would be more accurate and slower.
_CHI_SQUARE_TAIL = 1e-13  # the probability that is left out at each end
_MOST_LOG_STEP = 0.12  # in the logarithm of the chi-square
_LOG_STEP_TIMES_ROOT_DF = 0.5  # That logarithm has a standard deviation near sqrt(2 / df).
_MOST_Z = 8.0
_MOST_Z_STEP = 0.4
_NEGLIGIBLE_LOG_WEIGHT = 36  # A node this far under the heaviest is dropped: exp(-36) is about the rounding error.

# The quadrature over mu when sigma is known.
_MU_NODES = 801
_MOST_MU_OFFSET = 12  # in sigmas, on either side of the estimate

_ORDER_STATISTIC_NODES = np.linspace(-8.5, 9.5, 901)  # standard normal values; they reach further on the maximum's side

# With a small alpha, most false alarms come from samples that understate sigma. So the bootstrap oversamples those.
# Each stratum is a share of the draws, and the factor on sigma at which they are made.
_STRATA = ((0.46, 1.0), (0.32, 0.5), (0.22, 0.18))


@dataclass(frozen=True)
class RetestingPlan:
    """`future` comparisons must all pass. One fails only if the result and all its `retests` are beyond the limit."""

    future: float  # It may be a yearly average, and so not whole.
    retests: int
    sides: tuple[int, ...]  # 1 for an upper limit and -1 for a lower

    def alarm_probability(self, shift: Array, half_width: Array) -> Array:
        """Return the chance of an alarm, for limits at `shift` plus or minus `half_width` in standard normal units."""
        beyond = sum(ndtr(-side * shift - half_width) for side in self.sides)
        return self.alarm_from_exceedance(np.minimum(beyond, 1.0))

    def alarm_from_exceedance(self, beyond: Array) -> Array:
        """Return the chance of an alarm, from one result's chance of lying beyond the limit."""
        # 1 - (1 - beyond**(retests + 1))**future, in a form that stays accurate when it is tiny.
        one_fails = beyond ** (self.retests + 1)
        with np.errstate(divide="ignore"):
            return one_fails if self.future == 1 else -np.expm1(self.future * np.log1p(-one_fails))


class EstimationErrors(NamedTuple):
    """The distribution of the estimates' errors, as points with weights that add up to 1."""

    shift: Array  # Z = (estimated mu - mu) / sigma
    spread: Array  # S = estimated sigma / sigma
    weights: Array

    def alarm_rate(self, plan: RetestingPlan, k: float, rise: float = 0.0) -> float:
        """Return the chance of an alarm when future results are `rise` sigmas higher than the background."""
        return float(self.weights @ plan.alarm_probability(self.shift - rise, k * self.spread))

    def factor(self, plan: RetestingPlan, alpha: float) -> float:
        """Return the K at which the chance of a false alarm is alpha."""
        return float(np.sinh(_solve(lambda x: self.alarm_rate(plan, np.sinh(x)), alpha)))


def _solve(alarm_rate: Callable[[float], float], alpha: float) -> float:
    """Return the asinh(K) at which a decreasing function equals alpha, or an infinity if it never does."""
    known: dict[float, float] = {}

    def log_excess(x: float) -> float:
        if x not in known:
            _progress.advance()
            known[x] = float(np.log(max(alarm_rate(x), _SMALLEST_RATE) / alpha))
        return known[x]

    # Double the step until it brackets the root, and then use Brent's method.
    guess = float(np.arcsinh(_FIRST_K))
    step = _FIRST_STEP if log_excess(guess) > 0 else -_FIRST_STEP
    while log_excess(guess + step) * step > 0:
        guess += step
        step *= 2
        if abs(guess) > np.arcsinh(_MOST_K):
            return step * np.inf
    return float(brentq(log_excess, guess, guess + step, xtol=_TOLERANCE))


class KFactor(NamedTuple):
    """K for the maximum likelihood sigma, its Monte Carlo error, and the estimation errors that it allows for."""

    k: float
    error: float
    errors: EstimationErrors


def exact_factor(problem: LinearProblem, plan: RetestingPlan, alpha: float) -> KFactor:
    """Return K for complete data. With censoring it gives the plug-in limit, which takes every result as measured."""
    return _complete_factor(problem.rows, len(problem.fit.point) - 1, problem.leverage, plan, alpha)


@lru_cache(maxsize=256)
def _complete_factor(rows: int, coefficients: int, leverage: float, plan: RetestingPlan, alpha: float) -> KFactor:
    """This K does not depend on the results, so the many limits of a site can share it."""
    errors = complete_errors(rows, plan, coefficients, leverage)
    return KFactor(errors.factor(plan, alpha), 0.0, errors)


def complete_errors(
    rows: int, plan: RetestingPlan, coefficients: int = 1, leverage: float | None = None
) -> EstimationErrors:
    """Return the errors with nothing censored, on a grid that is fine enough for a plan.

    Z is normal with variance `leverage`. Independently of it, rows * S**2 is chi-square.
    """
    df = rows - coefficients
    if leverage is None:
        leverage = 1 / rows
    # The trapezium rule converges geometrically for smooth integrands that die away at both ends. So it is applied to
    # the standard normal z, and to u = log(chi-square / 2), whose log density is u df / 2 - exp(u) plus a constant.
    low = np.log(gammaincinv(df / 2, _CHI_SQUARE_TAIL))
    high = np.log(gammainccinv(df / 2, _CHI_SQUARE_TAIL))
    u = np.arange(low, high, min(_MOST_LOG_STEP, _LOG_STEP_TIMES_ROOT_DF / np.sqrt(df)))
    # More retests and comparisons make the chance of an alarm change more sharply with z, which needs a finer step.
    sharpness = np.ceil(2 * np.sqrt(leverage) * (1 + np.sqrt(plan.retests + np.log(plan.future))))
    z = np.arange(-_MOST_Z, _MOST_Z + 0.01, _MOST_Z_STEP / sharpness)[:, None]
    log_weights = (df / 2 * u - np.exp(u) - z * z / 2).ravel()
    shift, spread = np.broadcast_arrays(z * np.sqrt(leverage), np.sqrt(2 * np.exp(u) / rows))
    kept = log_weights > log_weights.max() - _NEGLIGIBLE_LOG_WEIGHT
    weights = np.exp(log_weights[kept] - logsumexp(log_weights))
    return EstimationErrors(shift.ravel()[kept], spread.ravel()[kept], weights)


def _posterior_errors(sample: OneSample, posterior: PosteriorGrid) -> EstimationErrors:
    """Return the errors that the estimates would have if each node of a posterior were the truth."""
    (delta, h), weights = posterior
    fitted_delta, fitted_h = sample.fit.point[:, 0]
    # With delta = mu / sigma and h = 1 / sigma, S = h / fitted h, and Z = fitted delta * S - delta.
    spread = h / fitted_h
    return EstimationErrors(fitted_delta * spread - delta, spread, weights)


def predictive_errors(sample: OneSample) -> EstimationErrors:
    """Return the errors under the posterior of `core.predictive`. They serve for any plan."""
    return _posterior_errors(sample, posterior_nodes(sample.data, sample.low, sample.high, sample.fit.point))


def predictive_factor(sample: OneSample, plan: RetestingPlan, alpha: float) -> KFactor:
    errors = predictive_errors(sample)
    return KFactor(errors.factor(plan, alpha), 0.0, errors)


def borrowed_factor(sample: BorrowedSample, plan: RetestingPlan, alpha: float) -> KFactor:
    """Return K under a borrowed spread. With no detect only one side has a limit, at that side's share of alpha."""
    errors = _posterior_errors(sample, sample.likelihood.posterior())
    censored_side = int(sample.likelihood.side)
    if censored_side:
        alpha = alpha / len(plan.sides)
        plan = replace(plan, sides=(-censored_side,))
    return KFactor(errors.factor(plan, alpha), 0.0, errors)


def _bootstrap_errors(problem: LinearProblem, n_sim: int, seed: int) -> EstimationErrors:
    """Fit draws from all the strata, and weight them to stand for draws at the fit."""
    theta = problem.fit.point
    sampler = problem.sampler
    sizes = [max(round(share * n_sim), 2) for share, _ in _STRATA]
    # Theta is (beta, 1) / sigma, so dividing it by a factor multiplies sigma by that factor and keeps beta.
    thetas = [theta / factor for _, factor in _STRATA]
    batches = []
    for number, (draws, source) in enumerate(zip(sizes, thetas)):
        for chunk in chunks((seed, Stream.PREDICTION, number), draws, sampler.width):
            drawn, usable = sampler.draw(source, chunk)
            if usable.any():
                batches.append(drawn.take(None if usable.all() else np.flatnonzero(usable)))
    fits = np.concatenate([batch.fit(LOOSE).point for batch in batches], axis=1)
    # A draw's importance weight is its density at the fit, which is stratum 0, over its density under the mixture.
    log_densities = np.concatenate([batch.loglik(np.concatenate(thetas, axis=1)) for batch in batches])
    log_densities -= [sampler.log_kept(source) for source in thetas]
    log_weights = log_densities[:, 0] - logsumexp(log_densities + np.log(sizes), axis=1)
    # S and Z are as in `_posterior_errors`, with the data's fit as the truth.
    spread = theta[-1, 0] / fits[-1]
    shift = fits[0] * spread - theta[0, 0]
    weights = np.where(np.isfinite(spread) & (spread > 0), np.exp(log_weights - log_weights.max()), 0.0)
    return EstimationErrors(np.nan_to_num(shift), np.nan_to_num(spread), weights / weights.sum())


@_progress.tracked
def bootstrap_factor(problem: LinearProblem, plan: RetestingPlan, alpha: float, n_sim: int, seed: int) -> KFactor:
    """Return the K at which the chance of a false alarm is alpha, if the fit is the truth."""
    errors = _bootstrap_errors(problem, n_sim, seed)
    k = errors.factor(plan, alpha)
    if not np.isfinite(k):
        return KFactor(k, 0.0, errors)
    # The delta method: K's error is the standard error of the weighted mean alarm rate, over that rate's slope in K.
    step = _SLOPE_STEP * np.hypot(1, k)
    slope = (errors.alarm_rate(plan, k) - errors.alarm_rate(plan, k + step)) / step
    deviations = errors.weights * (plan.alarm_probability(errors.shift, k * errors.spread) - alpha)
    return KFactor(k, float(np.linalg.norm(deviations) / slope), errors)


def known_sigma_limits(problem: BoundedSample, plan: RetestingPlan, alpha: float) -> tuple[float, float]:
    """Return the lower and upper limits, on the log scale, if sigma were at its bound. No detect is needed."""
    data = problem.data
    sigma = data.max_sigma
    censored_side = data.side[0]  # 0 unless every result is censored on one side
    theta = problem.proposal if censored_side else data.fit_within(1 / sigma, 1 / sigma, LOOSE).point
    delta = theta[0, 0]
    # Nodes for delta = mu / sigma. The sinh packs them within about a standard error, 1 / root_n, of the estimate.
    root_n = np.sqrt(problem.detects + 1)
    deltas = delta + np.sinh(np.linspace(-1, 1, _MU_NODES) * np.arcsinh(_MOST_MU_OFFSET * root_n)) / root_n
    logliks = data.loglik(np.array([deltas, np.full(len(deltas), 1 / sigma)]))[0]
    # A confidence distribution for mu. With no detect it is exact, from the probability that every result is censored.
    # Otherwise it is Phi of the signed root.
    if censored_side:
        cdf = np.exp(logliks) if censored_side > 0 else -np.expm1(logliks)
    else:
        cdf = ndtr(np.sign(deltas - delta) * np.sqrt(2 * (logliks.max() - logliks)))
    midpoints = (deltas[1:] + deltas[:-1]) / 2
    errors = EstimationErrors(delta - midpoints, np.ones(len(midpoints)), np.diff(cdf))
    centre = data.centre + delta * sigma
    if censored_side:  # Nothing bounds the results on the side that is censored.
        k = errors.factor(replace(plan, sides=(-int(censored_side),)), alpha / len(plan.sides))
        return (-np.inf, centre + k * sigma) if censored_side < 0 else (centre - k * sigma, np.inf)
    k = errors.factor(plan, alpha)
    return centre - k * sigma, centre + k * sigma


def largest_value_errors(n: int, rank: int = 1) -> EstimationErrors:
    """Describe a limit that is the largest of n results, or the second largest and so on, as errors with S = 0.

    The results are taken to be normal, but the false-alarm rate that follows holds for any continuous distribution.
    """
    z = _ORDER_STATISTIC_NODES.copy()
    # The order statistic's density is proportional to Phi(z)**(n - rank) * (1 - Phi(z))**(rank - 1) * phi(z).
    weights = np.exp((n - rank) * np.log(ndtr(z)) + (rank - 1) * np.log(ndtr(-z)) - z * z / 2)
    return EstimationErrors(z, np.zeros(len(z)), weights / weights.sum())
