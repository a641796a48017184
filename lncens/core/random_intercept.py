"""A regression with a random effect for each group of rows.

Phi is the coefficients, the log of the total sigma, and w. The spreads between and within groups are sigma * tanh(w)
and sigma / cosh(w). The likelihood is even in w, so no spread between groups is an ordinary stationary point.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array
from .censored_rows import RowCensor
from .heteroscedastic import HeteroscedasticSamples, LinearSamples, spans
from .likelihood import weighted_gram
from .mixed import DRAWN_NODES, MODE_STEPS, SLACK, quadrature_rule
from .newton import Terms
from .random_streams import Chunk

_LEAST_START = 0.3  # a rho of 0.08


def components(phi: Array) -> tuple[Array, Array]:
    """Return the signed standard deviation between groups, and the logarithm of that within them."""
    return np.exp(phi[-2]) * np.tanh(phi[-1]), phi[-2] - np.log(np.cosh(phi[-1]))


@dataclass(frozen=True)
class RandomInterceptSamples(LinearSamples):
    group: Array  # (n,) ascending from 0
    starts: Array  # each group's first row
    nodes: int

    @property
    def spreads(self) -> int:
        return 2

    @property
    def sigmas(self) -> slice:
        return slice(-2, -1)

    @property
    def slack(self) -> float:
        return SLACK[self.nodes]

    def start_near(self, phi: Array, wider: Array | float = 0.0) -> Array:
        """No search could leave w = 0. Any widening goes between the groups, and leaves the spread within them."""
        start = super().start_near(phi, wider)
        start[-1] = np.maximum(np.arccosh(np.cosh(phi[-1]) * np.exp(wider)), _LEAST_START)
        return start

    def _by_group(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts, axis=-2)

    def _effects(self, mu: Array, between: Array, log_within: Array) -> tuple[Array, Array]:
        """Return the nodes (Q, G, B) for each group's standard normal effect, about its mode, and their log-weights."""
        # Given its detects alone, a group's effect is exactly normal.
        weight = self.ends.bounded * np.exp(-2 * log_within)
        precision = 1 + between**2 * self._by_group(weight)
        mode = between * self._by_group(weight * (self.ends.anchor - mu)) / precision
        for _ in range(MODE_STEPS * (1 + (self.nodes > DRAWN_NODES))):
            slope, bend = self.ends.slopes(mu + between * mode[self.group], log_within)
            precision = 1 + between**2 * self._by_group(bend)
            mode += (between * self._by_group(slope) - mode) / precision
        points, log_weights = quadrature_rule(self.nodes)
        v = mode + points[:, :, None] / np.sqrt(precision)
        return v, log_weights[:, :, None] - v * v / 2 - np.log(precision) / 2

    def _integrated(self, rows: Array, log_weights: Array) -> tuple[Array, Array]:
        """Return the log-likelihood from the rows' at each node, and each node's posterior weight."""
        loglik_values = self._by_group(rows) + log_weights
        top = loglik_values.max(axis=0)
        weights = np.exp(loglik_values - top)
        total = weights.sum(axis=0)
        return (top + np.log(total)).sum(axis=0), weights / total

    def posterior(self, phi: Array) -> tuple[Array, Array, Array]:
        """Return the log-likelihoods; and the groups' standard normal effects at the nodes, with their weights."""
        mu, (between, log_within) = self.x @ phi[:-2], components(phi)
        v, log_weights = self._effects(mu, between, log_within)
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

    def _by_components(self, phi: Array) -> Terms:
        """Differentiate in the coefficients and the two `components`, by Louis' identity."""
        mu, (between, log_within), p = self.x @ phi[:-2], components(phi), self.means
        v, log_weights = self._effects(mu, between, log_within)
        own = v.take(self.group, axis=1)
        rows = self.ends.terms(mu + between * own, log_within)
        value, weights = self._integrated(rows.value, log_weights)
        scores = np.array(
            [
                *(self._by_group(rows.by_mu * column[:, None]) for column in self.x.T),
                self._by_group(rows.by_mu) * v,
                self._by_group(rows.by_scale),
            ]
        )
        expected = np.einsum("iqgb,qgb->igb", scores, weights)
        scores -= expected[:, None]
        each = weights.take(self.group, axis=1)
        by_v = each * own

        def mean(part: Array, measure: Array) -> Array:
            return np.einsum("qnb,qnb->nb", part, measure)

        curvature = np.empty((p + 2, *phi.shape))
        curvature[:p, :p] = weighted_gram(self.x, mean(rows.mu_mu, each))
        curvature[:p, p] = curvature[p, :p] = self.x.T @ mean(rows.mu_mu, by_v)
        curvature[:p, -1] = curvature[-1, :p] = self.x.T @ mean(rows.mu_scale, each)
        curvature[p, p] = mean(rows.mu_mu, by_v * own).sum(axis=0)
        curvature[p, -1] = curvature[-1, p] = mean(rows.mu_scale, by_v).sum(axis=0)
        curvature[-1, -1] = mean(rows.scale_scale, each).sum(axis=0)
        return value, expected.sum(axis=1), curvature - np.einsum("iqgb,jqgb->ijb", scores * weights, scores)

    def terms(self, phi: Array) -> Terms:
        value, gradient, curvature = self._by_components(phi)
        tanh, between = np.tanh(phi[-1]), components(phi)[0]
        rate, (by_between, by_within) = np.exp(phi[-2]) * (1 - tanh * tanh), gradient[-2:].copy()
        for rows in (gradient, curvature, curvature.swapaxes(0, 1)):
            rows[-2], rows[-1] = between * rows[-2] + rows[-1], rate * rows[-2] - tanh * rows[-1]
        curvature[-2, -2] -= by_between * between
        curvature[-2, -1] -= by_between * rate
        curvature[-1, -2] -= by_between * rate
        curvature[-1, -1] += 2 * by_between * rate * tanh + by_within * (1 - tanh * tanh)
        return value, gradient, curvature

    def pooled(self) -> HeteroscedasticSamples:
        """The samples with the groups ignored."""
        return HeteroscedasticSamples(self.ends, self.x, np.ones((len(self.x), 1)))

    def start(self) -> Array:
        """Return the pooled fit, and rho from the analysis of variance of its expected residuals."""
        pooled = self.pooled()
        phi = pooled.climb(pooled.start(), 1e-2).point
        with np.errstate(all="ignore"):
            residuals, sizes = (
                self.ends.slopes(*pooled.mu_and_log_sigma(phi))[0],
                np.diff(self.starts, append=len(self.x)),
            )
            total = (residuals**2).sum(axis=0)
            inside = total - (self._by_group(residuals) ** 2 / sizes[:, None]).sum(axis=0)
            rho = 1 - inside / total * len(self.x) / (len(self.x) - len(sizes))
        return np.concatenate([phi, np.arctanh(np.sqrt(np.clip(np.nan_to_num(rho, nan=0.5), 0.08, 0.95)))[None]])


class RandomInterceptSampler:
    """Draws each group's effect, and then each row."""

    def __init__(self, observed: RandomInterceptSamples, censor: RowCensor, width: int) -> None:
        self.observed, self.censor, self.width = replace(observed, nodes=DRAWN_NODES), censor, width

    def log_kept(self, theta: Array) -> float:
        return 0.0

    def suffices(self, samples: RandomInterceptSamples) -> Array:
        """Do the detects alone determine every coefficient, with one to spare for each spread?"""
        bounded = samples.ends.bounded
        return spans(samples.x, bounded) & (bounded.sum(axis=0) >= samples.means + 2)

    def draw(self, theta: Array, chunk: Chunk) -> tuple[RandomInterceptSamples, Array]:
        rng, like, (between, log_within) = chunk.generator(), self.observed, components(theta)
        effects = np.abs(between) * rng.standard_normal((len(like.starts), chunk.size))
        noise = np.exp(log_within) * rng.standard_normal((len(like.x), chunk.size))
        samples = replace(like, ends=self.censor(like.x @ theta[:-2] + effects[like.group] + noise))
        return samples, self.suffices(samples)
