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

_MOST_EXPONENT = 12.0  # |lambda * log x| at the outermost row; beyond it, the transform loses its digits
_FIXED_LAMBDA_FACTOR = 2  # A lambda that the user fixes may be this many times as large as one that is estimated.
_FEWEST_VALUES = 3  # one for each of mu, sigma and lambda

# The search for lambda. The first three are shares of its largest allowed size.
_LAMBDA_GRID = np.array([-1, -0.4, -0.12, 0, 0.12, 0.4, 1])  # denser near 0, where lambda usually lies
_LAMBDA_TOLERANCE = 1e-8
_AT_EDGE = 0.999  # An estimate beyond this has run into the end of the range.
_LEAST_GAIN = 1e-9  # A peak must be higher than its bracket's ends by more than this rounding error.
_NO_FIT_LOSS = 1e300  # finite, so that the optimiser's arithmetic still works

# Simulated samples are fitted on a grid of lambdas, which covers about four standard errors on either side.
_POWERS = 7  # on each side of the estimate
_POWER_STEP = 0.6  # in standard errors
_LEAST_REACH = 6  # The sampler censors remote log values, but none within this many standard deviations of the centre.

_DIFFERENCE_STEP = 1e-5  # in standard errors, for a central difference
_START_OFFSET = 0.2  # from lambda = 0, in the numerical coordinates


class BoxCoxProblem(BaseProblem[LogEstimand]):
    """Works on values divided by their typical size, which makes lambda nearly orthogonal to mu and sigma.

    Numerical work uses coordinates of scale 1 that are 0 at the fit: a shift of all the log values, the log
    of sigma, and (unless it is fixed) lambda.
    """

    def __init__(
        self, low: Array, high: Array, limit: Array, sizes: Sizes, lmbda: float | None, explicit: bool = False
    ) -> None:
        lognormal = OneSample(low, high, limit, sizes)
        self.rows = lognormal.rows
        self.detects = lognormal.detects
        self.complete = lognormal.complete
        self.centre = lognormal.data.centre
        self.lognormal = lognormal
        self.fixed = lmbda  # None if lambda is estimated
        self.explicit = explicit  # whether to use the 1989 report's explicit estimator
        self.low = lognormal.low
        self.high = lognormal.high
        self.log_sd = 1 / float(lognormal.fit.point[1, 0])
        self.max_lambda = _MOST_EXPONENT / np.abs(representative_value(self.low, self.high)).max()
        max_fixed = _FIXED_LAMBDA_FACTOR * self.max_lambda
        if lmbda is not None and abs(lmbda) > max_fixed:
            raise DataError(
                f"lmbda={lmbda:g} is too extreme for the range of these data, because the transformed values would "
                f"lose their precision. Keep it within {max_fixed:.3g} of 0."
            )
        self.lmbda = self._best_lambda() if lmbda is None else lmbda
        self.sample = self._transformed(self.lmbda)
        self.mu, self.sigma = self._mu_sigma(self.sample.point[:, 0])
        self.max_loglik = self.profile(self.lmbda)
        self.fit = Maximum(
            np.array([[self.mu], [self.sigma], [self.lmbda]]), np.array([self.max_loglik]), np.ones(1, bool)
        )

    def _mu_sigma(self, theta: Array) -> tuple[Any, Any]:
        """Return mu and sigma on the transformed scale, from theta = (mu - centre, 1) / sigma."""
        return self.sample.data.centre + theta[0] / theta[1], 1 / theta[1]

    def _transformed(self, lmbda: float) -> OneSample:
        source = self.lognormal
        sizes = source.sizes and (transform(source.sizes[0], lmbda), source.sizes[1])
        rows = [transform(part, lmbda) for part in (self.low, self.high, source.limit)]
        return (MMLSample if self.explicit else OneSample)(rows[0], rows[1], rows[2], sizes)

    def profile(self, lmbda: float) -> float:
        """Return the log-likelihood of the log values at lambda, with mu and sigma estimated."""
        sample = self._transformed(lmbda)
        # The transform of y = log x is (exp(lambda y) - 1) / lambda. Its Jacobian adds lambda y for each exact row.
        return float(sample.data.loglik(sample.point)[0, 0] + lmbda * self.low[self.low == self.high].sum())

    def _best_lambda(self) -> float:
        """Maximise the profile likelihood on a coarse grid, and then between the best point's neighbours."""

        def loss(lmbda: float) -> float:
            try:
                return -self.profile(lmbda)
            except DataError:
                return _NO_FIT_LOSS

        self.profile(0.0)  # Raises if the estimator cannot be used at all.
        grid = self.max_lambda * _LAMBDA_GRID
        best = int(np.argmin([loss(lmbda) for lmbda in grid]))
        bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        lmbda = float(minimize_scalar(loss, bounds=bounds, options={"xatol": _LAMBDA_TOLERANCE * self.max_lambda}).x)
        distinct = len(np.unique(representative_value(self.low, self.high)))
        is_at_edge = abs(lmbda) > _AT_EDGE * self.max_lambda
        if is_at_edge or distinct < _FEWEST_VALUES or loss(lmbda) > min(map(loss, bounds)) - _LEAST_GAIN:
            raise DataError(
                "These data do not determine lambda: its likelihood has no peak. Give it a value, as in lmbda=0 for "
                "the lognormal, or collect more uncensored results."
            )
        return lmbda

    @cached_property
    def mle(self) -> "BoxCoxProblem":
        """The same problem fitted by exact maximum likelihood."""
        return BoxCoxProblem(*self.lognormal.uncentred(), self.fixed) if self.explicit else self

    # Simulation

    def cannot_simulate(self) -> str | None:
        if self.lognormal.design is not None and np.count_nonzero(self.low == self.high) < _FEWEST_VALUES:
            return "the Box-Cox bootstrap needs three exact results"
        return self.lognormal.cannot_simulate()

    @property
    def proposal(self) -> Array:
        return self.mle.fit.point

    @cached_property
    def sampler(self) -> BoxCoxSampler:
        best = self.mle
        design = self.lognormal.design
        assert design is not None
        powers = np.array([best.lmbda])
        if self.fixed is None:
            # The lambdas are multiples of the step, so that 0 can be one. A mean exists only from there upwards.
            step = min(_POWER_STEP * np.sqrt(abs(best.covariance[2, 2])) / self.log_sd, self.max_lambda / _POWERS)
            first = np.clip(best.lmbda - _POWERS * step, -self.max_lambda, self.max_lambda - 2 * _POWERS * step)
            powers = step * (np.round(first / step) + np.arange(2 * _POWERS + 1))
        return BoxCoxSampler(design, powers, max(2 * _MOST_EXPONENT / self.max_lambda, _LEAST_REACH * self.log_sd))

    def for_draws(self, target: LogEstimand) -> BoxCoxEstimand:
        return BoxCoxEstimand(target, self.centre)

    # Estimates and their errors

    @property
    def has_mean(self) -> bool:
        return bool(boxcox.mean_exists(self.mu, self.sigma, self.lmbda))

    @staticmethod
    def _log_target(target: LogEstimand, mu: Any, sigma: Any, lmbda: Any) -> Array:
        """Return the centred log of the mean, or of a percentile, which is the inverse transform of mu + z sigma."""
        return log_mean(mu, sigma, lmbda) if target.b else inverse(mu + target.a * sigma, lmbda)

    def estimate(self, target: LogEstimand) -> float:
        if target is LAMBDA:
            return self.lmbda
        if target.b and not self.has_mean:
            return np.inf
        return self.centre + float(self._log_target(target, self.mu, self.sigma, self.lmbda))

    def unpack(self, points: Array) -> tuple[Array, Array, Array, Array]:
        """Return shift, mu, sigma and lambda from the numerical coordinates."""
        stretch = np.exp(points[1])
        lmbda = self.lmbda + points[2] / self.log_sd if self.fixed is None else np.full_like(stretch, self.lmbda)
        return points[0] * self.log_sd, self.mu * stretch, self.sigma * stretch, lmbda

    def _loglik(self, shift: Array, mu: Array, sigma: Array, lmbda: Array) -> Array:
        inside = np.abs(lmbda) <= max(self.max_lambda, abs(self.lmbda))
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

    def _error(self, function: Callable[..., Array], lambda_is_known: bool) -> float:
        """Return the delta method's standard error for a function of (shift, mu, sigma, lambda)."""
        if lambda_is_known:
            # With the covariance L L', the error is the norm of the derivatives along the columns of L.
            theta = self.sample.point
            steps = _DIFFERENCE_STEP * np.linalg.cholesky(self.sample.point_covariance)
            ahead, behind = (function(0.0, *self._mu_sigma(theta + s), self.lmbda) for s in (steps, -steps))
            return float(np.linalg.norm(ahead - behind) / (2 * _DIFFERENCE_STEP))
        gradient = self.mle.gradient(function)
        return float(np.sqrt(gradient @ self.mle.covariance @ gradient))

    def wald_terms(self, target: LogEstimand, measured_scale: bool = False) -> tuple[float, float]:
        """`taylor` is the 1989 report's interval, which takes lambda as known; `wald` carries its uncertainty."""
        if target is LAMBDA:
            return self.lmbda, self._error(lambda shift, mu, sigma, lmbda: lmbda, lambda_is_known=False)

        def level(shift: Array, *shape: Array) -> Array:
            return shift + self._log_target(target, *shape)

        return self.estimate(target), self._error(level, lambda_is_known=measured_scale or self.fixed is not None)

    def exceedance_score(self, threshold: float) -> tuple[float, float]:
        def score(shift: Any, mu: Any, sigma: Any, lmbda: Any) -> Array:
            return (mu - transform(threshold - self.centre - shift, lmbda)) / sigma

        return float(score(0.0, self.mu, self.sigma, self.lmbda)), self._error(score, self.fixed is not None)

    # The likelihood ratio

    def signed_root(self, target: LogEstimand, value: float) -> tuple[float, Array]:
        if self.explicit:
            return self.mle.signed_root(target, value)
        excess = self.estimate(target) - value
        if target is LAMBDA:
            loglik = self.profile(float(np.clip(value, -self.max_lambda, self.max_lambda)))
            theta = self.fit.point
        else:
            loglik, theta = self._constrained_fit(target, value - self.centre)
            if target.b and excess < 0:  # A model whose mean is infinite also has a mean at least this large.
                loglik = max(loglik, self._best_without_mean)
        return float(signed_root(excess, np.array(self.max_loglik), np.array(loglik))), theta

    @property
    def _least_lambda(self) -> float:
        """A question about the mean presumes that there is one, so lambda stays at 0 or more, or at its estimate."""
        return min(self.lmbda, 0.0) if self.fixed is None else self.fixed

    def _constrained_fit(self, target: LogEstimand, level: float) -> tuple[float, Array]:
        """Maximise over log sigma and lambda, with the centred target at `level`. Return the maximum and theta."""

        def parameters(free: Array) -> tuple[Array, Array, Array, Array]:
            shift, mu, sigma, lmbda = self.unpack(np.concatenate([np.zeros_like(free[:1]), free]))
            if target.b:  # The family is closed under scaling, so a shift can meet any constraint on the mean.
                return level - log_mean(mu, sigma, lmbda), mu, sigma, lmbda
            return shift, transform(level, lmbda) - target.a * sigma, sigma, lmbda

        def loglik(free: Array) -> Array:
            return self._loglik(*parameters(free))

        # The likelihood can have several peaks. One start is the free fit, and the other is near the lognormal's
        # constrained fit. All of these are in the numerical coordinates.
        lognormal_sigma = target.start_log_sigma(level, self.lognormal.fit.point)[0] - np.log(self.sigma)
        zero_lambda = -self.lmbda * self.log_sd
        least_lambda = (self._least_lambda - self.lmbda) * self.log_sd
        sigma_starts = [0.0, lognormal_sigma]
        if self.fixed is None:  # A third start is on the side of lambda = 0 that lengthens the tail towards the level.
            starts = [[*sigma_starts, 0.0], [0.0, zero_lambda, zero_lambda - _START_OFFSET * np.sign(level)]]
        else:
            starts = [sigma_starts]
        points, logliks, _ = boxcox.maximize_numerically(loglik, np.array(starts))
        if target.b and self.fixed is None:
            # For a mean, peaks under the least lambda do not count, and the maximum may lie on that boundary.
            edge = boxcox.maximize_numerically(
                lambda free: loglik(np.array([free[0], 0 * free[0] + least_lambda])), np.array([sigma_starts])
            )
            logliks = np.concatenate([np.where(points[1] >= least_lambda, logliks, np.nan), edge.value])
            points = np.concatenate([points, [edge.point[0], [least_lambda, least_lambda]]], axis=1)
        with np.errstate(all="ignore"):
            shift, mu, sigma, lmbda = parameters(points[:, [np.nan_to_num(logliks, nan=-np.inf).argmax()]])
            # Absorb the shift into mu and sigma, since transform(y + s) = exp(lambda s) transform(y) + transform(s).
            stretch = np.exp(lmbda * shift)
            return _highest(logliks), np.array([stretch * mu + transform(shift, lmbda), stretch * sigma, lmbda])

    @cached_property
    def _best_without_mean(self) -> float:
        """The highest log-likelihood, at the least lambda, with sigma just so large that the mean ceases to exist."""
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
