"""Prediction limits: exp(mu + K sigma), with K chosen so that future results pass with a given probability.

The estimates' errors, in units of the true sigma, are a weighted set of (shift, spread) pairs: quadrature nodes for
complete data, and bootstrap draws for censored. The chance of a false alarm is averaged over them, not counted.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainccinv, gammaincinv, logsumexp, ndtr

from .._typing import Array
from ..core.likelihood import Samples
from ..core.newton import LOOSE
from ..core.streams import chunks
from .problems.bounded import BoundedSample
from .problems.one_sample import OneSample
from .problems.regression import RegressionAt

_TAIL = 1e-13  # of the chi-square, left out of the quadrature
_MOST_K = 1e9
# Small alphas are spent on samples that understate sigma. Each stratum is a share of the draws, the factor on sigma
# at which they are made, and how far their mean moves towards the limit, in step with sigma.
_STRATA = ((0.46, 1.0, 0.0), (0.16, 0.5, 0.0), (0.16, 0.5, 1.0), (0.11, 0.18, 0.0), (0.11, 0.18, 1.0))
# In standard errors of the limit's normal score: where K is worked out, and where the procedure is calibrated.
_NODES, _LESS_CENSORED = np.array([-2.0, -0.8, 0.8, 2.0]), 0.8


@dataclass(frozen=True)
class Plan:
    """`future` comparisons must all pass. One fails only if the result and all its `retests` are beyond the limit."""

    future: int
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


class Errors(NamedTuple):
    """(estimated mu - mu) / sigma and estimated sigma / sigma, with weights that add up to 1."""

    shift: Array
    spread: Array
    weights: Array

    def alarm(self, plan: Plan, k: Array | float, rise: float = 0.0) -> float:
        """The chance of an alarm when future results are `rise` sigmas higher."""
        return float(self.weights @ plan.failure(self.shift - rise, k * self.spread))

    def influence(self, plan: Plan, alpha: float, x: Array | float) -> tuple[Array, Array]:
        """Return each draw's part in the excess of alarms at K = sinh(x), and in how fast they fall with x."""
        here, further = (plan.failure(self.shift, np.sinh(x + step) * self.spread) for step in (0.0, 1e-3))
        return self.weights * (here - alpha), self.weights * (here - further) / 1e-3

    def factor(
        self, plan: Plan, alpha: float, guess: float = 2.0, offsets: Array | float = 0.0, tolerance: float = 1e-9
    ) -> float:
        """Return the K that gives alpha. `offsets` vary it from draw to draw, on the asinh scale."""
        return float(
            np.sinh(_solve(lambda x: self.alarm(plan, np.sinh(x + offsets)), alpha, np.arcsinh(guess), tolerance))
        )


def _solve(alarm: Callable[[float], float], alpha: float, guess: float, tolerance: float) -> float:
    """Find where a falling function is alpha. Returns an infinity if it never is."""
    seen: dict[float, float] = {}

    def gap(x: float) -> float:
        if x not in seen:
            seen[x] = float(np.log(max(alarm(x), 1e-300) / alpha))
        return seen[x]

    step = 0.15 if gap(guess) > 0 else -0.15
    while gap(guess + step) * step > 0:
        guess, step = guess + step, 2 * step
        if abs(guess) > np.arcsinh(_MOST_K):
            return step * np.inf
    return float(brentq(gap, guess, guess + step, xtol=tolerance))


class Factor(NamedTuple):
    """K for the maximum likelihood sigma, its Monte Carlo error, and the errors that it allows for."""

    k: float
    error: float
    errors: Errors


def exact_factor(problem: OneSample | RegressionAt, plan: Plan, alpha: float) -> Factor:
    """For complete data. With censoring it is the plug-in limit, which takes every result as measured."""
    rows, df = problem.rows, problem.rows - len(problem.fit.point) + 1
    leverage = problem.leverage if isinstance(problem, RegressionAt) else 1 / rows
    # The trapezium rule converges geometrically for smooth integrands that die away at both ends.
    low, high = (np.log(inverse(df / 2, _TAIL)) for inverse in (gammaincinv, gammainccinv))
    log_half_square = np.arange(low, high, min(0.12, 0.5 / np.sqrt(df)))
    z = np.arange(-8.0, 8.01, 0.4 / np.ceil(2 * np.sqrt(leverage) * (1 + np.sqrt(plan.retests + np.log(plan.future)))))[
        :, None
    ]
    log_weights = (df / 2 * log_half_square - np.exp(log_half_square) - z * z / 2).ravel()
    shift, spread = np.broadcast_arrays(z * np.sqrt(leverage), np.sqrt(2 * np.exp(log_half_square) / rows))
    kept = log_weights > log_weights.max() - 36
    errors = Errors(shift.ravel()[kept], spread.ravel()[kept], np.exp(log_weights[kept] - logsumexp(log_weights)))
    return Factor(errors.factor(plan, alpha), 0.0, errors)


class _Pool:
    """Fitted draws from all the strata, which can be weighted to stand for draws at any nearby theta."""

    def __init__(self, problem: OneSample | RegressionAt, n_sim: int, seed: int) -> None:
        self.problem, self.theta, sampler = problem, problem.fit.point, problem.sampler
        self.sources: list[tuple[int, Array]] = []
        self.batches: list[Samples] = []
        for number, (share, shrink, pull) in enumerate(_STRATA):
            theta = self.theta / shrink
            if isinstance(problem, OneSample):
                theta[0] -= pull * (1 / shrink - 1) * np.clip(-self.edge_score(self.theta), -9, 1.5)
            self.sources.append((draws := max(round(share * n_sim), 2), theta))
            for chunk in chunks((seed, 3, number), draws, sampler.width):
                drawn, usable = sampler.draw(theta, chunk)
                self.batches.append(drawn.take(None if usable.all() else np.flatnonzero(usable)))
        self.batches = [batch for batch in self.batches if len(batch)]
        self.fits = np.concatenate([batch.fit(LOOSE).point for batch in self.batches], axis=1)
        sizes, thetas = zip(*self.sources)
        self.log_mixture = logsumexp(self._heights(list(thetas)) + np.log(sizes), axis=1)

    @cached_property
    def edge(self) -> float:
        data = self.problem.data
        return float(np.average(data.cells.anchors[:, -1], weights=data.counts[:, 0]))

    def edge_score(self, theta: Array) -> Array:
        """The typical limit's normal score, on which K mostly depends."""
        return self.edge * theta[-1] - theta[0]

    def _heights(self, thetas: list[Array]) -> Array:
        kept = [self.problem.sampler.log_kept(theta) for theta in thetas]
        return np.concatenate([batch.loglik(np.concatenate(thetas, axis=1)) for batch in self.batches]) - kept

    def errors(self, theta: Array) -> Errors:
        log_weights = self._heights([theta])[:, 0] - self.log_mixture
        spread = theta[-1, 0] / self.fits[-1]
        weights = np.where(np.isfinite(spread) & (spread > 0), np.exp(log_weights - log_weights.max()), 0.0)
        return Errors(
            np.nan_to_num(self.fits[0] * spread - theta[0, 0]), np.nan_to_num(spread), weights / weights.sum()
        )


def bootstrap_factor(problem: OneSample | RegressionAt, plan: Plan, alpha: float, n_sim: int, seed: int) -> Factor:
    """K depends on where the limits lie in the distribution, which is itself estimated. So each draw uses the K that
    its own estimate would have led to, and all are moved together until alpha is met: a double bootstrap, whose
    inner level reweights the same draws.

    False alarms come from samples that overstate how much is censored, so alpha is met at a theta with a little
    less censoring than the fit. At the fit itself, four expected detects in 20 gave 1.4 times too many.
    """
    pool = _Pool(problem, n_sim, seed)
    errors, k, offsets = pool.errors(pool.theta), 2.0, np.zeros(pool.fits.shape[1])
    inner: list[tuple[Array, Array]] = []  # for each node, its share in the draws' offsets and their sway on its K
    if isinstance(problem, OneSample):
        slope = np.array([-1.0, pool.edge])
        shifts = _NODES * np.sqrt(slope @ problem.covariance @ slope)
        nodes, ks = [pool.errors(pool.theta - [[shift], [0.0]]) for shift in shifts], []
        for node in nodes:
            ks.append(k := node.factor(plan, alpha, k if np.isfinite(k) else 2.0, tolerance=1e-3))
        if np.isfinite(ks).all():
            scores = np.nan_to_num(pool.edge_score(pool.fits) - pool.edge_score(pool.theta))
            for node, x, unit in zip(nodes, np.arcsinh(ks), np.eye(len(ks))):
                share, (excess, fall) = (
                    np.interp(scores, shifts, unit) - np.interp(0.0, shifts, unit),
                    node.influence(plan, alpha, x),
                )
                offsets += share * x
                inner.append((share, excess / fall.sum()))
            cells, k = problem.data.cells, ks[1]
            for side, ends in ((1, cells.low), (-1, cells.high)):
                if plan.sides == (side,) and np.isinf(ends).all():
                    errors = nodes[_NODES.tolist().index(-side * _LESS_CENSORED)]
    k = errors.factor(plan, alpha, k if np.isfinite(k) else 2.0, offsets, tolerance=1e-6)
    if not np.isfinite(k):
        return Factor(k, 0.0, errors)
    ks = np.sinh(np.arcsinh(k) + offsets)
    excess, fall = errors.influence(plan, alpha, np.arcsinh(k) + offsets)
    noise = float(np.linalg.norm(excess - sum((fall @ share) * sway for share, sway in inner)) / fall.sum())
    # The errors carry each draw's own K, so that the plan's power is that of the whole procedure.
    return Factor(k, noise * np.hypot(1, k), errors._replace(spread=errors.spread * ks / k))


def known_sigma_limits(problem: BoundedSample, plan: Plan, alpha: float) -> tuple[float, float]:
    """Return the lower and upper limits, on the log scale, if sigma were at its bound. No detect is needed."""
    sigma, side, data = problem.data.max_sigma, problem.data.side[0], problem.data
    theta = problem.proposal if side else data.fit_within(1 / sigma, 1 / sigma, LOOSE).point
    deltas = theta[0, 0] + np.sinh(np.linspace(-1, 1, 801) * np.arcsinh(12 * np.sqrt(problem.detects + 1))) / np.sqrt(
        problem.detects + 1
    )
    heights = data.loglik(np.array([deltas, np.full(len(deltas), 1 / sigma)]))[0]
    # A confidence distribution for mu: exact with no detect, and otherwise from the signed root.
    if side:
        under = np.exp(heights) if side > 0 else -np.expm1(heights)
    else:
        under = ndtr(np.sign(deltas - theta[0, 0]) * np.sqrt(2 * (heights.max() - heights)))
    errors = Errors(theta[0, 0] - (deltas[1:] + deltas[:-1]) / 2, np.ones(len(deltas) - 1), np.diff(under))
    centre = data.centre + theta[0, 0] * sigma
    if side:  # Nothing bounds the results on the side that is censored.
        k = errors.factor(replace(plan, sides=(-int(side),)), alpha / len(plan.sides))
        return (-np.inf, centre + k * sigma) if side < 0 else (centre - k * sigma, np.inf)
    k = errors.factor(plan, alpha)
    return centre - k * sigma, centre + k * sigma


def largest_value_errors(n: int) -> Errors:
    """The largest of n normal results, as errors with no spread. Its false-alarm rate holds for any distribution."""
    z = np.linspace(-8.5, 9.5, 901)
    weights = np.exp((n - 1) * np.log(ndtr(z)) - z * z / 2)
    return Errors(z, np.zeros(len(z)), weights / weights.sum())
