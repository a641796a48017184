"""The Box-Cox model as a problem: its fit, and the likelihood with the mean or a percentile held fixed."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from ..._errors import DataError
from ..._typing import Array
from ...core import boxcox
from ...core.boxcox import inverse, log_mean, transform
from ...core.boxcox_sampling import BoxCoxEstimand, BoxCoxSampler
from ...core.likelihood import representative_value
from ...core.newton import Maximum
from ...core.target import LogEstimand
from .base import BaseProblem, Sizes, signed_root
from .one_sample import MMLSample, OneSample

LAMBDA = LogEstimand(a=np.nan)
"""The target that stands for the power itself."""

_POWERS = 7  # on each side of the estimate, in the grid on which draws are fitted
_MOST_BEND = 12.0  # |lambda * log x| at the outermost row; beyond, the transform loses its digits


class BoxCoxProblem(BaseProblem[LogEstimand]):
    """Works on values divided by their typical size, which makes lambda nearly orthogonal to mu and sigma.

    Numerical work uses coordinates of scale 1 that are 0 at the fit: a shift of all the log values, the log
    of sigma, and (unless it is fixed) lambda.
    """

    def __init__(
        self, low: Array, high: Array, limit: Array, sizes: Sizes, lmbda: float | None, explicit: bool = False
    ) -> None:
        lognormal = OneSample(low, high, limit, sizes)
        self.rows, self.detects, self.complete = lognormal.rows, lognormal.detects, lognormal.complete
        self.centre, self.lognormal, self.fixed, self.explicit = (
            lognormal.data.centre,
            lognormal,
            lmbda,
            explicit,
        )
        self.low, self.high = lognormal.low, lognormal.high
        self.log_sd = 1 / float(lognormal.fit.point[1, 0])
        self.most = _MOST_BEND / np.abs(representative_value(self.low, self.high)).max()
        if lmbda is not None and abs(lmbda) > 2 * self.most:
            raise DataError(
                f"lmbda={lmbda:g} is too extreme for the range of these data: keep it within {2 * self.most:.3g} of 0."
            )
        self.lmbda = self._best_lambda() if lmbda is None else lmbda
        self.sample = self._transformed(self.lmbda)
        self.mu, self.sigma = self._mu_sigma(self.sample.point[:, 0])
        self.max_loglik = self.profile(self.lmbda)
        self.fit = Maximum(
            np.array([[self.mu], [self.sigma], [self.lmbda]]), np.array([self.max_loglik]), np.ones(1, bool)
        )

    def _mu_sigma(self, theta: Array) -> tuple[Any, Any]:
        return self.sample.data.centre + theta[0] / theta[1], 1 / theta[1]

    def _transformed(self, lmbda: float) -> OneSample:
        source = self.lognormal
        sizes = source.sizes and (transform(source.sizes[0], lmbda), source.sizes[1])
        rows = [transform(part, lmbda) for part in (self.low, self.high, source.limit)]
        return (MMLSample if self.explicit else OneSample)(rows[0], rows[1], rows[2], sizes)

    def profile(self, lmbda: float) -> float:
        """Return the log-likelihood of the log values at lambda, with mu and sigma estimated."""
        sample = self._transformed(lmbda)
        return float(sample.data.loglik(sample.point)[0, 0] + lmbda * self.low[self.low == self.high].sum())

    def _best_lambda(self) -> float:
        def loss(lmbda: float) -> float:
            try:
                return -self.profile(lmbda)
            except DataError:
                return 1e300

        self.profile(0.0)  # Raises if the estimator cannot be used at all.
        grid = self.most * np.array([-1, -0.4, -0.12, 0, 0.12, 0.4, 1])
        best = int(np.argmin([loss(lmbda) for lmbda in grid]))
        bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        lmbda = float(minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-8 * self.most}).x)
        distinct = len(np.unique(representative_value(self.low, self.high)))
        if abs(lmbda) > 0.999 * self.most or distinct < 3 or loss(lmbda) > min(map(loss, bounds)) - 1e-9:
            raise DataError(
                "These data do not determine lambda: its likelihood has no peak. Fix it, as in lmbda=0 for "
                "the lognormal, or collect more detects."
            )
        return lmbda

    @cached_property
    def likeliest(self) -> "BoxCoxProblem":
        """The same problem fitted by exact maximum likelihood."""
        source = self.lognormal
        if not self.explicit:
            return self
        sizes = source.sizes and (source.sizes[0] + self.centre, source.sizes[1])
        return BoxCoxProblem(
            self.low + self.centre, self.high + self.centre, source.limit + self.centre, sizes, self.fixed
        )

    # Simulation

    def cannot_simulate(self) -> str | None:
        if self.lognormal.design is not None and np.count_nonzero(self.low == self.high) < 3:
            return "the Box-Cox bootstrap needs three exact results"
        return self.lognormal.cannot_simulate()

    @property
    def proposal(self) -> Array:
        return self.likeliest.fit.point

    @cached_property
    def sampler(self) -> BoxCoxSampler:
        best, design = self.likeliest, self.lognormal.design
        assert design is not None
        powers = np.array([best.lmbda])
        if self.fixed is None:
            # Four standard errors either way, in steps that land on 0, which is the floor for a mean.
            step = min(0.6 * np.sqrt(abs(best.covariance[2, 2])) / self.log_sd, self.most / _POWERS)
            first = np.clip(best.lmbda - _POWERS * step, -self.most, self.most - 2 * _POWERS * step)
            powers = step * (np.round(first / step) + np.arange(2 * _POWERS + 1))
        return BoxCoxSampler(design, powers, max(2 * _MOST_BEND / self.most, 6 * self.log_sd))

    def for_draws(self, target: LogEstimand) -> BoxCoxEstimand:
        return BoxCoxEstimand(target, self.centre)

    # Estimates and their errors

    @property
    def has_mean(self) -> bool:
        return bool(boxcox.mean_exists(self.mu, self.sigma, self.lmbda))

    @staticmethod
    def _level(target: LogEstimand, mu: Any, sigma: Any, lmbda: Any) -> Array:
        return log_mean(mu, sigma, lmbda) if target.b else inverse(mu + target.a * sigma, lmbda)

    def estimate(self, target: LogEstimand) -> float:
        if target is LAMBDA:
            return self.lmbda
        return (
            np.inf
            if target.b and not self.has_mean
            else self.centre + float(self._level(target, self.mu, self.sigma, self.lmbda))
        )

    def unpack(self, points: Array) -> tuple[Array, Array, Array, Array]:
        """Return shift, mu, sigma and lambda from the numerical coordinates."""
        stretch = np.exp(points[1])
        lmbda = self.lmbda + points[2] / self.log_sd if self.fixed is None else np.full_like(stretch, self.lmbda)
        return points[0] * self.log_sd, self.mu * stretch, self.sigma * stretch, lmbda

    def _loglik(self, shift: Array, mu: Array, sigma: Array, lmbda: Array) -> Array:
        inside = np.abs(lmbda) <= max(self.most, abs(self.lmbda))
        return np.where(inside, boxcox.loglik(self.low, self.high, shift, mu, sigma, lmbda), np.nan)

    @cached_property
    def _origin(self) -> Array:
        return np.zeros((3 if self.fixed is None else 2, 1))

    @cached_property
    def covariance(self) -> Array:
        """The inverse observed information in the numerical coordinates."""
        return np.linalg.inv(boxcox.numeric_terms(lambda x: self._loglik(*self.unpack(x)), self._origin)[2][:, :, 0])

    def gradient(self, function: Callable[..., Array]) -> Array:
        """Differentiate a function of (shift, mu, sigma, lambda) in the numerical coordinates."""
        with np.errstate(all="ignore"):
            return boxcox.numeric_terms(lambda x: function(*self.unpack(x)), self._origin)[1][:, 0]

    def _error(self, function: Callable[..., Array], known: bool) -> float:
        if known:
            theta, steps = self.sample.point, 1e-5 * np.linalg.cholesky(self.sample.point_covariance)
            ahead, behind = (function(0.0, *self._mu_sigma(theta + s), self.lmbda) for s in (steps, -steps))
            return float(np.linalg.norm(ahead - behind) / 2e-5)
        gradient = self.likeliest.gradient(function)
        return float(np.sqrt(gradient @ self.likeliest.covariance @ gradient))

    def wald_terms(self, target: LogEstimand, measured_scale: bool = False) -> tuple[float, float]:
        """`taylor` is the report's interval, which takes lambda as known; `wald` carries its uncertainty."""
        if target is LAMBDA:
            return self.lmbda, self._error(lambda shift, mu, sigma, lmbda: lmbda, known=False)

        def level(shift: Array, *shape: Array) -> Array:
            return shift + self._level(target, *shape)

        return self.estimate(target), self._error(level, known=measured_scale or self.fixed is not None)

    def exceedance_score(self, threshold: float) -> tuple[float, float]:
        def score(shift: Any, mu: Any, sigma: Any, lmbda: Any) -> Array:
            return (mu - transform(threshold - self.centre - shift, lmbda)) / sigma

        return float(score(0.0, self.mu, self.sigma, self.lmbda)), self._error(score, self.fixed is not None)

    # The likelihood ratio

    def signed_root(self, target: LogEstimand, value: float) -> tuple[float, Array]:
        if self.explicit:
            return self.likeliest.signed_root(target, value)
        excess = self.estimate(target) - value
        if target is LAMBDA:
            held, theta = self.profile(float(np.clip(value, -self.most, self.most))), self.fit.point
        else:
            held, theta = self._held(target, value - self.centre)
            if target.b and excess < 0:  # "The mean is this large" is also true wherever it is infinite.
                held = max(held, self._best_without_mean)
        return float(signed_root(excess, np.array(self.max_loglik), np.array(held))), theta

    @property
    def _least_lambda(self) -> float:
        """A question about the mean presumes that there is one, so lambda stays at 0 or more, or at its estimate."""
        return min(self.lmbda, 0.0) if self.fixed is None else self.fixed

    def _held(self, target: LogEstimand, level: float) -> tuple[float, Array]:
        """Maximise over log sigma and lambda, with the target at a centred level. Returns the height and theta."""

        def parameters(free: Array) -> tuple[Array, Array, Array, Array]:
            shift, mu, sigma, lmbda = self.unpack(np.concatenate([np.zeros_like(free[:1]), free]))
            if target.b:  # The family is closed under scaling, so a shift can meet any constraint on the mean.
                return level - log_mean(mu, sigma, lmbda), mu, sigma, lmbda
            return shift, transform(level, lmbda) - target.a * sigma, sigma, lmbda

        def max_loglik(free: Array) -> Array:
            return self._loglik(*parameters(free))

        lognormal = target.guess(level, self.lognormal.fit.point)[0] - np.log(self.sigma)
        bend, floor = -self.lmbda * self.log_sd, (self._least_lambda - self.lmbda) * self.log_sd
        starts = [[0.0, lognormal, 0.0], [0.0, bend, bend - 0.2 * np.sign(level)]]
        points, loglik_values, _ = boxcox.maximize_numerically(
            max_loglik, np.array(starts if self.fixed is None else [[0.0, lognormal]])
        )
        if target.b and self.fixed is None:
            edge = boxcox.maximize_numerically(
                lambda free: max_loglik(np.array([free[0], 0 * free[0] + floor])), np.array([[0.0, lognormal]])
            )
            loglik_values = np.concatenate([np.where(points[1] >= floor, loglik_values, np.nan), edge.value])
            points = np.concatenate([points, [edge.point[0], [floor, floor]]], axis=1)
        with np.errstate(all="ignore"):
            shift, mu, sigma, lmbda = parameters(points[:, [np.nan_to_num(loglik_values, nan=-np.inf).argmax()]])
            stretch = np.exp(lmbda * shift)
            return _highest(loglik_values), np.array([stretch * mu + transform(shift, lmbda), stretch * sigma, lmbda])

    @cached_property
    def _best_without_mean(self) -> float:
        if self._least_lambda >= 0:
            return -np.inf
        shape = np.array([[0.0], [boxcox.largest_sigma(self._least_lambda)], [self._least_lambda]])
        median = self.lognormal.fit.point[:1]
        return _highest(
            boxcox.maximize_numerically(
                lambda free: boxcox.loglik(self.low, self.high, free[0] * self.log_sd, *shape), median
            ).value
        )


def _highest(values: Array) -> float:
    return float(np.nanmax(values, initial=-np.inf))
