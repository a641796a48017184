"""One sample's likelihood for a target, with sigma integrated out under a prior. Nothing here is simulated.

L(level) is the integral of likelihood(level, sigma) * prior(log sigma) over log sigma. See "A borrowed spread" in
docs/mathematics.md.
"""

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

# The nodes extend to where the log density has fallen by this, which is seven standard errors for a normal one.
_MAX_LOG_DROP = 25.0
# The number of nodes of log sigma. It is large because fixing the target narrows sigma's peak several times over.
_N_NODES = 257
# A prediction limit fixes no target, so it needs only one node in this many.
_PREDICTION_STRIDE = 4
# Trial points for finding a peak or its extent, in standard errors. They are densest near 0, and extend to 16.5.
_TRIAL_OFFSETS = np.sinh(np.linspace(-3.5, 3.5, 29))
# The nodes of mu given sigma are 2 * sinh of these, in standard errors. They extend to 11.
_MU_NODES = np.linspace(-2.4, 2.4, 61)

# The exponential of anything much lower is subnormal or 0, and is slow to compute.
_MIN_EXPONENT = -700.0
# The number of trial values of log sigma from which the fit starts: one every 0.5 across LOG_SIGMAS.
_TRIAL_SIGMAS = 29


def fast_logsumexp(log_values: Array, axis: int = -1) -> Array:
    """Return log(sum(exp(log_values))) along an axis. scipy's version takes ten times as long on small arrays."""
    largest = log_values.max(axis=axis, keepdims=True)
    return largest.squeeze(axis) + np.log(np.exp(np.maximum(log_values - largest, _MIN_EXPONENT)).sum(axis=axis))


class IntegratedLikelihood:
    """The integrated likelihood of one sample without covariates.

    A `level` is a value of the target less the data's centre. `side` is -1 if every row is "<", 1 if every row is ">",
    and otherwise 0.
    """

    def __init__(self, data: Samples, prior: LogSigmaPrior) -> None:
        self.data = data
        self.prior = prior
        self.side = float(data.side[0])
        self.rows = float(data.exact[0] + data.counts.sum())
        self._peaks: dict[LogEstimand, tuple[float, float]] = {}

    @cached_property
    def fit(self) -> Maximum:
        """The theta that maximises the likelihood times the prior, with the log-likelihood there.

        If every row is censored on one side there is no maximum, and a plausible theta is returned as a placeholder.
        """
        if self.side:
            h = np.exp([-self.prior.centre])
            return Maximum(np.array([self._delta_for_one_detect(h), h]), np.zeros(1), np.ones(1, dtype=bool))
        # Start from the best of a coarse grid of log sigma, and refine it by Newton's method in (mu, log sigma).
        trial = np.append(np.linspace(*LOG_SIGMAS, _TRIAL_SIGMAS), self.prior.centre)
        deltas, logliks, _ = profile_over_mu(self.data, np.array([[0.0], [1.0]]), np.exp(-trial))
        best = (logliks + self.prior.log_density(trial)).argmax()
        start = np.array([[deltas[best] * np.exp(trial[best])], [trial[best]]])
        bounds = np.array([[-np.inf], [LOG_SIGMAS[0]]]), np.array([[np.inf], [LOG_SIGMAS[1]]])
        found = maximize(lambda point, _: self._terms(point), start, TIGHT, slice(-1, None), bounds)
        theta = MEDIAN.theta(found.point[0], found.point[1:])
        return Maximum(theta, self.data.loglik(theta)[0], found.converged)

    def _terms(self, point: Array) -> Terms:
        """Return log(likelihood * prior), with its gradient and negative Hessian in (mu, log sigma)."""
        value, gradient, neg_hessian = MEDIAN.terms(self.data, point[0], point[1:])
        gradient[1] -= (point[1] - self.prior.centre) / self.prior.width**2
        neg_hessian[1, 1] += self.prior.width**-2
        return value + self.prior.log_density(point[1]), gradient, neg_hessian

    def _delta_for_one_detect(self, h: Array) -> Array:
        """For a sample censored wholly on one side, return the mu / sigma at which about one detect is expected."""
        outermost_limit = self.side * (self.side * self.data.cells.anchors[:, -1]).max()
        # A value then passes that limit with probability 1 / (n + 1).
        return outermost_limit * h - self.side * ndtri(1 / (self.rows + 1))

    @cached_property
    def covariance(self) -> Array:
        """The covariance of theta, from the information in the data and the prior together."""
        delta, h = self.fit.point[:, 0]
        point = self.fit.point
        if self.side:
            # Here the covariance only sets the scale of searches, so use the information for mu in a single result.
            information = np.diag([h * h, self.prior.width**-2])
        else:
            information = self._terms(np.array([point[0] / h, -np.log(point[1])]))[2][:, :, 0]
            # Inside one wide interval the likelihood is flat in mu. A small floor keeps the variance finite.
            information[0, 0] = max(information[0, 0], 1e-6 * h * h)
        # The delta method, from (mu, log sigma) to theta = (delta, h).
        jacobian = np.array([[h, -delta], [0.0, -h]])
        return jacobian @ np.linalg.inv(information) @ jacobian.T

    @cached_property
    def log_sigma(self) -> Array:
        """Evenly spaced nodes that cover every sigma that the data and the prior allow."""
        if self.side:
            # Such data say little about sigma, so cover the prior. A normal log density falls by z**2 / 2.
            return self.prior.grid(np.sqrt(2 * _MAX_LOG_DROP), _N_NODES)
        h = self.fit.point[1, 0]
        trial = np.clip(-np.log(h) + _TRIAL_OFFSETS * np.sqrt(self.covariance[1, 1]) / h, *LOG_SIGMAS)
        log_posterior = sigma_evidence(self.data, trial) + self.prior.log_density(trial)
        inside = np.flatnonzero(log_posterior > log_posterior.max() - _MAX_LOG_DROP)
        return np.linspace(trial[max(inside[0] - 1, 0)], trial[min(inside[-1] + 1, len(trial) - 1)], _N_NODES)

    @cached_property
    def _log_weights(self) -> Array:
        """The log of the prior's weight at each node. The weights add up to 1."""
        log_density = self.prior.log_density(self.log_sigma)
        return log_density - fast_logsumexp(log_density)

    def _joint(self, target: LogEstimand, levels: Array) -> Array:
        """Return the log of the likelihood times the prior: (levels, nodes)."""
        theta = target.theta(np.repeat(levels, _N_NODES), np.tile(self.log_sigma, len(levels))[None])
        return self.data.loglik(theta).reshape(len(levels), _N_NODES) + self._log_weights

    def loglik(self, target: LogEstimand, level: float) -> float:
        """Return the integrated log-likelihood, log L(level). With no detect, L is the probability of that outcome."""
        return float(fast_logsumexp(self._joint(target, np.array([level])))[0])

    def signed_root(self, target: LogEstimand, level: float) -> tuple[float, Array]:
        """Return the signed root of the integrated likelihood ratio, and the most probable theta at that level."""
        joint = self._joint(target, np.array([level]))[0]
        estimate, peak_loglik = self._peak(target)
        # r = sign(estimate - level) * sqrt(2 * (log L(estimate) - log L(level))).
        root = np.sign(estimate - level) * np.sqrt(2 * max(peak_loglik - float(fast_logsumexp(joint)), 0.0))
        return float(root), target.theta(level, self.log_sigma[[joint.argmax()]][None])

    def _peak(self, target: LogEstimand) -> tuple[float, float]:
        """Return the level at which the integrated log-likelihood is greatest, and its value there."""
        if self.side:
            # With every row censored on one side, L tends to 1 as the level moves away from the limits.
            return self.side * np.inf, 0.0
        if target not in self._peaks:
            gradient = target.gradient(self.data, self.fit.point[:, 0])
            standard_error = np.sqrt(gradient @ self.covariance @ gradient)
            delta, h = self.fit.point[:, 0]
            # Bracket the peak on a coarse grid about the fitted target, and then refine it.
            trial = target.of(delta / h, 1 / h) + standard_error * _TRIAL_OFFSETS[2:-2:2]
            best = int(np.clip(fast_logsumexp(self._joint(target, trial)).argmax(), 1, len(trial) - 2))
            bounds = trial[[best - 1, best + 1]]
            # The peak is flat, so this error in its position costs only about 1e-8 in the log-likelihood.
            options = {"xatol": 1e-4 * standard_error}
            found = minimize_scalar(lambda level: -self.loglik(target, level), bounds=bounds, options=options)
            self._peaks[target] = float(found.x), -float(found.fun)
        return self._peaks[target]

    @cached_property
    def _complete(self) -> tuple[float, Array]:
        """For an uncensored sample, its mean, and each node's posterior probability given the sample's variance."""
        (rows, total), (_, squares) = self.data.gram[:, :, 0] * [[1, -1], [-1, 1]]
        residual_squares = max(squares - total * total / rows, 0.0)
        # The likelihood of sigma from the residual sum of squares S is sigma**-(n - 1) * exp(-S / (2 * sigma**2)).
        log_posterior = (
            self._log_weights - (rows - 1) * self.log_sigma - residual_squares * np.exp(-2 * self.log_sigma) / 2
        )
        return total / rows, np.exp(log_posterior - fast_logsumexp(log_posterior))

    def complete_tails(self, target: LogEstimand, level: float) -> tuple[float, float]:
        """For an uncensored sample, return the probabilities of a lower and of a higher mean, given its variance."""
        mean, weights = self._complete
        sigma = np.exp(self.log_sigma)
        # At each sigma the sample mean is normal, about the mu that puts the target at the level.
        z = (target.of(mean, sigma) - level) * np.sqrt(self.rows) / sigma
        return float(weights @ ndtr(z)), float(weights @ ndtr(-z))

    def posterior(self) -> PosteriorGrid:
        """Return the posterior of theta that a prediction limit averages over.

        The prior for mu at each sigma is the square root of the observed information for mu / sigma. For uncensored
        data that is flat, and the limit is exact. With no detect it tends to 0 as mu moves away from the limits, so the
        posterior is still proper.
        """
        log_sigma = self.log_sigma[::_PREDICTION_STRIDE]
        h = np.exp(-log_sigma)
        standard_error = np.ones(len(log_sigma))
        if self.side:
            centre = self._delta_for_one_detect(h)
        else:
            centre, _, curvature = profile_over_mu(self.data, self.fit.point, h)
            standard_error = 1 / np.sqrt(curvature)
        delta = centre + 2 * np.sinh(_MU_NODES)[:, None] * standard_error
        theta = np.array([delta.ravel(), np.tile(h, len(_MU_NODES))])
        # A node's measure is the prior of log sigma, times d(mu) = d(delta) / h. The cosh is the sinh's Jacobian.
        measure = np.cosh(_MU_NODES)[:, None] * standard_error / h * np.exp(self._log_weights[::_PREDICTION_STRIDE])
        logliks, _, neg_hessian = self.data.tiled(theta.shape[1]).terms(theta)
        weights = np.exp(logliks - logliks.max()) * np.sqrt(np.maximum(neg_hessian[0, 0], 0.0)) * measure.ravel()
        kept = weights > np.exp(-_MAX_LOG_DROP) * weights.max()
        return PosteriorGrid(theta[:, kept], weights[kept] / weights[kept].sum())
