"""A censored regression in which each group of rows has its own sigma.

Phi holds the p coefficients, and then the log sigmas of the G groups.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._typing import Array
from .censored_rows import CensoredRows, RowCensor, RowDerivatives
from .differentiable import DifferentiableLikelihood
from .likelihood import weighted_gram
from .newton import Terms
from .random_streams import Chunk
from .row_sampling import has_full_rank

# The smallest starting sigma, so that its logarithm is finite.
_MIN_START_SIGMA = 1e-9


@dataclass(frozen=True)
class LinearSamples(DifferentiableLikelihood):
    """The base class of regressions in which the rows' means are x @ phi[:p]."""

    ends: CensoredRows
    x: Array  # (n, p), with orthogonal columns

    def __len__(self) -> int:
        return len(self.ends)

    def take(self, index: Array | None) -> Self:
        return self if index is None else replace(self, ends=self.ends.take(index))

    @property
    def n_mean_params(self) -> int:
        return self.x.shape[1]


@dataclass(frozen=True)
class HeteroscedasticSamples(LinearSamples):
    """B samples that share their covariates and their groups."""

    member: Array  # (n, G): 1 where the row is in the group

    @property
    def n_spread_params(self) -> int:
        return self.member.shape[1]

    def mu_and_log_sigma(self, phi: Array) -> tuple[Array, Array]:
        """Return each row's mu and log sigma (n, B). With one group, log sigma is (1, B), and broadcasts."""
        scales = phi[self.n_mean_params :]
        return self.x @ phi[: self.n_mean_params], scales if self.n_spread_params == 1 else self.member @ scales

    def loglik_values(self, phi: Array) -> Array:
        return self.ends.loglik_values(*self.mu_and_log_sigma(phi)).sum(axis=0)

    def row_terms(self, phi: Array) -> RowDerivatives:
        return self.ends.terms(*self.mu_and_log_sigma(phi))

    def terms(self, phi: Array) -> Terms:
        rows = self.row_terms(phi)
        p = self.n_mean_params
        # Sum the rows' derivatives, with d(mu)/d(beta) = x. No row has two sigmas, so the sigmas' block is diagonal.
        neg_hessian = np.zeros((len(phi), *phi.shape))
        neg_hessian[:p, :p] = weighted_gram(self.x, rows.mu_mu)
        for k, (in_group, scale_scale) in enumerate(zip(self.member.T, self.member.T @ rows.scale_scale), start=p):
            neg_hessian[:p, k] = neg_hessian[k, :p] = (self.x.T * in_group) @ rows.mu_scale
            neg_hessian[k, k] = scale_scale
        return (
            rows.value.sum(axis=0),
            np.concatenate([self.x.T @ rows.by_mu, self.member.T @ rows.by_scale]),
            neg_hessian,
        )

    def start(self) -> Array:
        """Return a starting phi, by least squares with every censored row replaced by its anchor."""
        # The columns of x are orthogonal, so X'X is diagonal.
        beta = self.x.T @ self.ends.anchor / (self.x * self.x).sum(axis=0)[:, None]
        squares = self.member.T @ (self.ends.anchor - self.x @ beta) ** 2
        # Substitution understates the spread; leaving the half-lines out of the divisor makes up for it.
        sigma = np.sqrt(squares / np.maximum(self.member.T @ self.ends.bounded, 1.0))
        return np.concatenate([beta, np.log(np.maximum(sigma, _MIN_START_SIGMA))])


def determines_coefficients(x: Array, rows: Array) -> Array:
    """For each sample, return whether the marked rows (n, B) of x determine every coefficient."""
    return has_full_rank(weighted_gram(x, rows), x)


def ranks(x: Array, member: Array) -> Array:
    """Return the rank of x within each group, which is how many of its rows the coefficients could fit exactly."""
    return np.array([np.linalg.matrix_rank(x[in_group > 0]) for in_group in member.T])


class HeteroscedasticSampler:
    """Simulates and censors responses at the observed covariates. It implements `protocols.Sampler`."""

    def __init__(self, observed: HeteroscedasticSamples, censor: RowCensor, width: int) -> None:
        self.observed = observed
        self.censor = censor
        self.width = width
        self._ranks = ranks(observed.x, observed.member)

    def log_kept(self, theta: Array) -> float:
        return 0.0

    def has_enough_detects(self, samples: HeteroscedasticSamples) -> Array:
        """For each sample, return whether its bounded rows determine the coefficients, with one spare in each group."""
        bounded = samples.ends.bounded
        return determines_coefficients(samples.x, bounded) & (samples.member.T @ bounded > self._ranks[:, None]).all(
            axis=0
        )

    def draw(self, theta: Array, chunk: Chunk) -> tuple[HeteroscedasticSamples, Array]:
        mu, log_sigma = self.observed.mu_and_log_sigma(theta)
        y = mu + np.exp(log_sigma) * chunk.generator().standard_normal((len(mu), chunk.size))
        samples = replace(self.observed, ends=self.censor(y))
        return samples, self.has_enough_detects(samples)
