"""One sample's likelihood of a target, with sigma integrated out under a prior. Nothing here is random."""

from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtr, ndtri

from .._typing import Array
from .likelihood import Samples
from .newton import TIGHT, Maximum, Terms, maximize
from .predictive import PosteriorGrid, profile_over_mu
from .prior import LOG_SIGMAS, LogSigmaPrior, sigma_evidence
from .target import MEDIAN, LogEstimand

_DEPTH = 25.0  # The nodes reach where the density has fallen by this on the log scale: seven standard errors.
_NODES = 257  # With the target held, sigma is known several times more closely than it is otherwise.
_FEWER = 4  # A prediction holds no target, so one node in this many will do.
_TRIAL = np.sinh(np.linspace(-3.5, 3.5, 29))  # in standard errors, to find a peak or the ends of its bulk
_ACROSS = np.linspace(-2.4, 2.4, 61)  # for mu given sigma: twice their sinh reaches 11 standard errors


def log_sum(loglik_values: Array, axis: int = -1) -> Array:
    """Return the log of a sum of exponentials. scipy's takes ten times as long on small arrays."""
    top = loglik_values.max(axis=axis, keepdims=True)
    return top.squeeze(axis) + np.log(np.exp(np.maximum(loglik_values - top, -700.0)).sum(axis=axis))


class IntegratedLikelihood:
    """`levels` are a target's values, less the data's centre."""

    def __init__(self, data: Samples, prior: LogSigmaPrior) -> None:
        self.data, self.prior, self.side = data, prior, float(data.side[0])
        self.rows = float(data.exact[0] + data.counts.sum())
        self._peaks: dict[LogEstimand, tuple[float, float]] = {}

    @cached_property
    def fit(self) -> Maximum:
        """The peak of the likelihood times the prior. With no detect there is none, and a plausible theta stands in."""
        if self.side:
            h = np.exp([-self.prior.centre])
            return Maximum(np.array([self._about_one_detect(h), h]), np.zeros(1), np.ones(1, dtype=bool))
        trial = np.append(np.linspace(*LOG_SIGMAS, 29), self.prior.centre)
        deltas, loglik_values, _ = profile_over_mu(self.data, np.array([[0.0], [1.0]]), np.exp(-trial))
        best = (loglik_values + self.prior.log_density(trial)).argmax()
        start = np.array([[deltas[best] * np.exp(trial[best])], [trial[best]]])
        bounds = np.array([[-np.inf], [LOG_SIGMAS[0]]]), np.array([[np.inf], [LOG_SIGMAS[1]]])
        found = maximize(lambda point, _: self._terms(point), start, TIGHT, slice(-1, None), bounds)
        theta = MEDIAN.theta(found.point[0], found.point[1:])
        return Maximum(theta, self.data.loglik(theta)[0], found.converged)

    def _terms(self, point: Array) -> Terms:
        """The log of the likelihood times the prior, with its derivatives in mu and log sigma."""
        value, gradient, curvature = MEDIAN.terms(self.data, point[0], point[1:])
        gradient[1] -= (point[1] - self.prior.centre) / self.prior.width**2
        curvature[1, 1] += self.prior.width**-2
        return value + self.prior.log_density(point[1]), gradient, curvature

    def _about_one_detect(self, h: Array) -> Array:
        """With every row censored on one side: mu / sigma such that about one would not have been."""
        edge = self.side * (self.side * self.data.cells.anchors[:, -1]).max()
        return edge * h - self.side * ndtri(1 / (self.rows + 1))

    @cached_property
    def covariance(self) -> Array:
        """Of theta, from the information of the data and the prior together."""
        (delta, h), point = self.fit.point[:, 0], self.fit.point
        if self.side:  # This only sets the scale of searches, so it is that of mu from one result.
            information = np.diag([h * h, self.prior.width**-2])
        else:
            information = self._terms(np.array([point[0] / h, -np.log(point[1])]))[2][:, :, 0]
            # Inside one wide interval the likelihood is flat, and a trace of information keeps the scale finite.
            information[0, 0] = max(information[0, 0], 1e-6 * h * h)
        jacobian = np.array([[h, -delta], [0.0, -h]])
        return jacobian @ np.linalg.inv(information) @ jacobian.T

    @cached_property
    def log_sigma(self) -> Array:
        """Evenly spaced nodes that cover every sigma that the data and the prior allow."""
        if self.side:
            return self.prior.across(np.sqrt(2 * _DEPTH), _NODES)
        h = self.fit.point[1, 0]
        trial = np.clip(-np.log(h) + _TRIAL * np.sqrt(self.covariance[1, 1]) / h, *LOG_SIGMAS)
        loglik_values = sigma_evidence(self.data, trial) + self.prior.log_density(trial)
        inside = np.flatnonzero(loglik_values > loglik_values.max() - _DEPTH)
        return np.linspace(trial[max(inside[0] - 1, 0)], trial[min(inside[-1] + 1, len(trial) - 1)], _NODES)

    @cached_property
    def _log_weights(self) -> Array:
        loglik_values = self.prior.log_density(self.log_sigma)
        return loglik_values - log_sum(loglik_values)

    def _joint(self, target: LogEstimand, levels: Array) -> Array:
        """Return the log of the likelihood times the prior: (levels, nodes)."""
        theta = target.theta(np.repeat(levels, _NODES), np.tile(self.log_sigma, len(levels))[None])
        return self.data.loglik(theta).reshape(len(levels), _NODES) + self._log_weights

    def max_loglik(self, target: LogEstimand, level: float) -> float:
        """Return the integrated log-likelihood. With no detect it is the log of the chance of none."""
        return float(log_sum(self._joint(target, np.array([level])))[0])

    def signed_root(self, target: LogEstimand, level: float) -> tuple[float, Array]:
        """Return the signed root of the integrated likelihood's ratio, and the likeliest theta at that level."""
        joint, (best, top) = self._joint(target, np.array([level]))[0], self._peak(target)
        root = np.sign(best - level) * np.sqrt(2 * max(top - float(log_sum(joint)), 0.0))
        return float(root), target.theta(level, self.log_sigma[[joint.argmax()]][None])

    def _peak(self, target: LogEstimand) -> tuple[float, float]:
        if self.side:
            return self.side * np.inf, 0.0
        if target not in self._peaks:
            gradient = target.gradient(self.data, self.fit.point[:, 0])
            error, (delta, h) = np.sqrt(gradient @ self.covariance @ gradient), self.fit.point[:, 0]
            trial = target.of(delta / h, 1 / h) + error * _TRIAL[2:-2:2]
            best = int(np.clip(log_sum(self._joint(target, trial)).argmax(), 1, len(trial) - 2))
            bounds, options = trial[[best - 1, best + 1]], {"xatol": 1e-4 * error}
            found = minimize_scalar(lambda level: -self.max_loglik(target, level), bounds=bounds, options=options)
            self._peaks[target] = float(found.x), -float(found.fun)
        return self._peaks[target]

    @cached_property
    def _complete(self) -> tuple[float, Array]:
        """With nothing censored: the mean of the results, and each node's probability given their spread."""
        (rows, total), (_, squares) = self.data.gram[:, :, 0] * [[1, -1], [-1, 1]]
        residual = max(squares - total * total / rows, 0.0)
        loglik_values = self._log_weights - (rows - 1) * self.log_sigma - residual * np.exp(-2 * self.log_sigma) / 2
        return total / rows, np.exp(loglik_values - log_sum(loglik_values))

    def complete_tails(self, target: LogEstimand, level: float) -> tuple[float, float]:
        """With nothing censored: the chances of a lower and of a higher mean, among samples with this one's spread."""
        (mean, weights), sigma = self._complete, np.exp(self.log_sigma)
        z = (target.of(mean, sigma) - level) * np.sqrt(self.rows) / sigma
        return float(weights @ ndtr(z)), float(weights @ ndtr(-z))

    def posterior(self) -> PosteriorGrid:
        """Return the posterior behind a prediction limit.

        The prior for mu is the root of its information at each sigma. For complete data that is flat, and the limit is
        exact. With no detect it fades as mu runs off, so the posterior still exists.
        """
        log_sigma = self.log_sigma[::_FEWER]
        h, error = np.exp(-log_sigma), np.ones(len(log_sigma))
        if self.side:
            centre = self._about_one_detect(h)
        else:
            centre, _, curvature = profile_over_mu(self.data, self.fit.point, h)
            error = 1 / np.sqrt(curvature)
        theta = np.array([(centre + 2 * np.sinh(_ACROSS)[:, None] * error).ravel(), np.tile(h, len(_ACROSS))])
        measure = np.cosh(_ACROSS)[:, None] * error / h * np.exp(self._log_weights[::_FEWER])
        loglik_values, _, curvature = self.data.tiled(theta.shape[1]).terms(theta)
        weights = (
            np.exp(loglik_values - loglik_values.max()) * np.sqrt(np.maximum(curvature[0, 0], 0.0)) * measure.ravel()
        )
        kept = weights > np.exp(-_DEPTH) * weights.max()
        return PosteriorGrid(theta[:, kept], weights[kept] / weights[kept].sum())
