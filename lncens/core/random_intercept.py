"""A censored regression with a random intercept for each group of rows.

Phi holds the p coefficients, the log of the total sigma, and w. The standard deviations between and within groups are
sigma * tanh(w) and sigma / cosh(w), so the intraclass correlation rho is tanh(w)**2. The likelihood is even in w, so a
between-group variance of zero is an ordinary stationary point and not a boundary.

Each group's standard normal effect v is integrated out by adaptive Gauss-Hermite quadrature, as in `mixed`.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array
from .censored_rows import RowCensor
from .heteroscedastic import HeteroscedasticSamples, LinearSamples, determines_coefficients
from .likelihood import weighted_gram
from .mixed import DRAWN_NODES, MODE_STEPS, QUADRATURE_ERROR, quadrature_rule
from .newton import Terms
from .random_streams import Chunk

# The smallest starting w, which is a rho of 0.08. A search could not leave the stationary point w = 0.
_MIN_START_W = 0.3

# The starting rho stays in this range, for the same reason and because w is infinite at rho = 1.
_START_RHOS = (0.08, 0.95)
# The pooled fit only supplies a starting value, so it can be rough.
_START_TOLERANCE = 1e-2


def components(phi: Array) -> tuple[Array, Array]:
    """Return the signed standard deviation between groups, and the logarithm of that within them."""
    return np.exp(phi[-2]) * np.tanh(phi[-1]), phi[-2] - np.log(np.cosh(phi[-1]))


@dataclass(frozen=True)
class RandomInterceptSamples(LinearSamples):
    """B samples that share their covariates and their G groups. The rows must be sorted by group."""

    group: Array  # (n,) ascending from 0
    starts: Array  # each group's first row
    nodes: int  # the number of quadrature nodes, Q

    @property
    def n_spread_params(self) -> int:
        return 2

    @property
    def sigmas(self) -> slice:
        return slice(-2, -1)

    @property
    def value_error(self) -> float:
        return QUADRATURE_ERROR[self.nodes]

    def start_near(self, phi: Array, wider: Array | float = 0.0) -> Array:
        """Return a starting point near each phi, with `wider` added to the log of the total sigma."""
        start = super().start_near(phi, wider)
        # Raise w to match, so that the extra spread goes between the groups and the spread within them is unchanged.
        start[-1] = np.maximum(np.arccosh(np.cosh(phi[-1]) * np.exp(wider)), _MIN_START_W)
        return start

    def _sum_by_group(self, values: Array) -> Array:
        """Sum values (..., n, B) within each group, to give (..., G, B)."""
        return np.add.reduceat(values, self.starts, axis=-2)

    def _effect_nodes(self, mu: Array, between: Array, log_within: Array) -> tuple[Array, Array]:
        """Return quadrature nodes (Q, G, B) for each group's effect, centred on its mode, and their log-weights."""
        # Start from the bounded rows alone, taken as exact. The effect is then normal, with this precision and mode.
        weight = self.ends.bounded * np.exp(-2 * log_within)
        precision = 1 + between**2 * self._sum_by_group(weight)
        mode = between * self._sum_by_group(weight * (self.ends.anchor - mu)) / precision
        # Newton steps on loglik(mu + between * v) - v**2 / 2 bring in the censoring.
        for _ in range(MODE_STEPS[self.nodes]):
            slope, curvature = self.ends.slopes(mu + between * mode[self.group], log_within)
            precision = 1 + between**2 * self._sum_by_group(curvature)
            mode += (between * self._sum_by_group(slope) - mode) / precision
        points, log_weights = quadrature_rule(self.nodes)
        v = mode + points[:, :, None] / np.sqrt(precision)
        # The weights include the effect's normal prior, and the Jacobian of the nodes' scaling.
        return v, log_weights[:, :, None] - v * v / 2 - np.log(precision) / 2

    def _integrated(self, rows: Array, log_weights: Array) -> tuple[Array, Array]:
        """From the rows' log-likelihoods at each node (Q, n, B), return each sample's, and the posterior weights."""
        log_terms = self._sum_by_group(rows) + log_weights
        largest = log_terms.max(axis=0)
        weights = np.exp(log_terms - largest)
        total = weights.sum(axis=0)
        return (largest + np.log(total)).sum(axis=0), weights / total

    def posterior(self, phi: Array) -> tuple[Array, Array, Array]:
        """Return the log-likelihoods (B,), and the nodes of the groups' effects with their weights (Q, G, B)."""
        mu = self.x @ phi[:-2]
        between, log_within = components(phi)
        v, log_weights = self._effect_nodes(mu, between, log_within)
        value, weights = self._integrated(
            self.ends.loglik_values(mu + between * v.take(self.group, axis=1), log_within), log_weights
        )
        return value, v, weights

    def effects(self, phi: Array) -> tuple[Array, Array]:
        """Return the mean and variance of each group's standard normal effect, for one sample at phi (d, 1)."""
        v, weights = (part[:, :, 0] for part in self.posterior(phi)[1:])
        mean = (weights * v).sum(axis=0)
        return mean, (weights * (v - mean) ** 2).sum(axis=0)

    def loglik_values(self, phi: Array) -> Array:
        return self.posterior(phi)[0]

    def _terms_in_components(self, phi: Array) -> Terms:
        """Return `terms` with respect to the coefficients and the two `components`, by Louis' identity.

        The gradient is the posterior mean of the gradient given the effects. The negative Hessian is the posterior mean
        of that given the effects, less the posterior covariance of the gradient.
        """
        mu = self.x @ phi[:-2]
        between, log_within = components(phi)
        p = self.n_mean_params
        v, log_weights = self._effect_nodes(mu, between, log_within)
        row_effects = v.take(self.group, axis=1)
        rows = self.ends.terms(mu + between * row_effects, log_within)
        value, weights = self._integrated(rows.value, log_weights)
        # Each group's gradient at each node, (p + 2, Q, G, B). A row's mean is x @ beta + between * v.
        scores = np.array(
            [
                *(self._sum_by_group(rows.by_mu * column[:, None]) for column in self.x.T),
                self._sum_by_group(rows.by_mu) * v,
                self._sum_by_group(rows.by_scale),
            ]
        )
        expected = np.einsum("iqgb,qgb->igb", scores, weights)
        scores -= expected[:, None]
        row_weights = weights.take(self.group, axis=1)
        weights_times_v = row_weights * row_effects

        def mean(part: Array, measure: Array) -> Array:
            return np.einsum("qnb,qnb->nb", part, measure)

        neg_hessian = np.empty((p + 2, *phi.shape))
        neg_hessian[:p, :p] = weighted_gram(self.x, mean(rows.mu_mu, row_weights))
        neg_hessian[:p, p] = neg_hessian[p, :p] = self.x.T @ mean(rows.mu_mu, weights_times_v)
        neg_hessian[:p, -1] = neg_hessian[-1, :p] = self.x.T @ mean(rows.mu_scale, row_weights)
        neg_hessian[p, p] = mean(rows.mu_mu, weights_times_v * row_effects).sum(axis=0)
        neg_hessian[p, -1] = neg_hessian[-1, p] = mean(rows.mu_scale, weights_times_v).sum(axis=0)
        neg_hessian[-1, -1] = mean(rows.scale_scale, row_weights).sum(axis=0)
        return value, expected.sum(axis=1), neg_hessian - np.einsum("iqgb,jqgb->ijb", scores * weights, scores)

    def terms(self, phi: Array) -> Terms:
        value, gradient, neg_hessian = self._terms_in_components(phi)
        # Change variables to s = log sigma and w. Here between = exp(s) * tanh(w), and log_within = s - log(cosh(w)).
        tanh = np.tanh(phi[-1])
        between = components(phi)[0]
        between_by_w = np.exp(phi[-2]) * (1 - tanh * tanh)
        by_between, by_within = gradient[-2:].copy()
        # Apply the Jacobian in place: to the gradient, and then to the Hessian's rows and its columns.
        for rows in (gradient, neg_hessian, neg_hessian.swapaxes(0, 1)):
            by_log_sigma = between * rows[-2] + rows[-1]
            rows[-1] = between_by_w * rows[-2] - tanh * rows[-1]
            rows[-2] = by_log_sigma
        # The Hessian also gains the old gradient times the second derivatives of the two components.
        neg_hessian[-2, -2] -= by_between * between
        neg_hessian[-2, -1] -= by_between * between_by_w
        neg_hessian[-1, -2] -= by_between * between_by_w
        neg_hessian[-1, -1] += 2 * by_between * between_by_w * tanh + by_within * (1 - tanh * tanh)
        return value, gradient, neg_hessian

    def pooled(self) -> HeteroscedasticSamples:
        """Return the samples as an ordinary regression, with the groups ignored."""
        return HeteroscedasticSamples(self.ends, self.x, np.ones((len(self.x), 1)))

    def start(self) -> Array:
        """Return a starting phi: the pooled fit, with rho from an analysis of variance of its expected residuals."""
        pooled = self.pooled()
        phi = pooled.maximize_from(pooled.start(), _START_TOLERANCE).point
        with np.errstate(all="ignore"):
            # A row's score for mu is its expected residual over sigma**2, and that factor cancels in rho.
            residuals = self.ends.slopes(*pooled.mu_and_log_sigma(phi))[0]
            sizes = np.diff(self.starts, append=len(self.x))
            total_squares = (residuals**2).sum(axis=0)
            within_squares = total_squares - (self._sum_by_group(residuals) ** 2 / sizes[:, None]).sum(axis=0)
            # 1 - rho is the mean square within groups, over the total variance.
            rho = 1 - within_squares / total_squares * len(self.x) / (len(self.x) - len(sizes))
        return np.concatenate([phi, np.arctanh(np.sqrt(np.clip(np.nan_to_num(rho, nan=0.5), *_START_RHOS)))[None]])


class RandomInterceptSampler:
    """Simulates each group's effect, and then each row. It implements `protocols.Sampler`."""

    def __init__(self, observed: RandomInterceptSamples, censor: RowCensor, width: int) -> None:
        self.observed = replace(observed, nodes=DRAWN_NODES)
        self.censor = censor
        self.width = width

    def log_kept(self, theta: Array) -> float:
        return 0.0

    def has_enough_detects(self, samples: RandomInterceptSamples) -> Array:
        """For each sample, return whether its bounded rows determine the coefficients, with two to spare."""
        bounded = samples.ends.bounded
        return determines_coefficients(samples.x, bounded) & (bounded.sum(axis=0) >= samples.n_mean_params + 2)

    def draw(self, theta: Array, chunk: Chunk) -> tuple[RandomInterceptSamples, Array]:
        rng = chunk.generator()
        observed = self.observed
        between, log_within = components(theta)
        effects = np.abs(between) * rng.standard_normal((len(observed.starts), chunk.size))
        noise = np.exp(log_within) * rng.standard_normal((len(observed.x), chunk.size))
        samples = replace(observed, ends=self.censor(observed.x @ theta[:-2] + effects[observed.group] + noise))
        return samples, self.has_enough_detects(samples)
