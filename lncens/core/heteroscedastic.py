"""A regression in which each group of rows has its own sigma. Phi is the coefficients, and then the log sigmas."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._typing import Array
from .censored_rows import CensoredRows, RowCensor
from .differentiable import DifferentiableLikelihood
from .likelihood import weighted_gram
from .newton import Terms
from .random_streams import Chunk
from .row_sampling import has_full_rank

_LEAST_SIGMA = 1e-9  # of a starting value, so that its logarithm is finite


@dataclass(frozen=True)
class LinearSamples(DifferentiableLikelihood):
    """Rows whose mu is x times the coefficients that begin phi."""

    ends: CensoredRows
    x: Array  # (n, p), with orthogonal columns

    def __len__(self) -> int:
        return len(self.ends)

    def take(self, index: Array | None) -> Self:
        return self if index is None else replace(self, ends=self.ends.take(index))

    @property
    def means(self) -> int:
        return self.x.shape[1]


@dataclass(frozen=True)
class HeteroscedasticSamples(LinearSamples):
    member: Array  # (n, G): 1 where the row is in the group

    @property
    def spreads(self) -> int:
        return self.member.shape[1]

    def mu_and_log_sigma(self, phi: Array) -> tuple[Array, Array]:
        """Return each row's mu and log sigma. One sigma for all is left as one row."""
        scales = phi[self.means :]
        return self.x @ phi[: self.means], scales if self.spreads == 1 else self.member @ scales

    def loglik_values(self, phi: Array) -> Array:
        return self.ends.loglik_values(*self.mu_and_log_sigma(phi)).sum(axis=0)

    def terms(self, phi: Array) -> Terms:
        rows, p = self.ends.terms(*self.mu_and_log_sigma(phi)), self.means
        curvature = np.zeros((len(phi), *phi.shape))
        curvature[:p, :p] = weighted_gram(self.x, rows.mu_mu)
        for k, (inside, twice) in enumerate(zip(self.member.T, self.member.T @ rows.scale_scale), start=p):
            curvature[:p, k] = curvature[k, :p] = (self.x.T * inside) @ rows.mu_scale
            curvature[k, k] = twice
        return rows.value.sum(axis=0), np.concatenate([self.x.T @ rows.by_mu, self.member.T @ rows.by_scale]), curvature

    def start(self) -> Array:
        """Least squares with every row at its anchor. Leaving half-lines out of the divisor makes up for that."""
        beta = self.x.T @ self.ends.anchor / (self.x * self.x).sum(axis=0)[:, None]
        squares = self.member.T @ (self.ends.anchor - self.x @ beta) ** 2
        sigma = np.sqrt(squares / np.maximum(self.member.T @ self.ends.bounded, 1.0))
        return np.concatenate([beta, np.log(np.maximum(sigma, _LEAST_SIGMA))])


def spans(x: Array, rows: Array) -> Array:
    """For each sample, do the marked rows (n, B) determine every coefficient?"""
    return has_full_rank(weighted_gram(x, rows), x)


def ranks(x: Array, member: Array) -> Array:
    """Return how many of each group's rows the coefficients could fit exactly."""
    return np.array([np.linalg.matrix_rank(x[inside > 0]) for inside in member.T])


class HeteroscedasticSampler:
    def __init__(self, observed: HeteroscedasticSamples, censor: RowCensor, width: int) -> None:
        self.observed, self.censor, self.width = observed, censor, width
        self._ranks = ranks(observed.x, observed.member)

    def log_kept(self, theta: Array) -> float:
        return 0.0

    def suffices(self, samples: HeteroscedasticSamples) -> Array:
        """Do the detects alone determine every coefficient, with one to spare for each sigma?"""
        bounded = samples.ends.bounded
        return spans(samples.x, bounded) & (samples.member.T @ bounded > self._ranks[:, None]).all(axis=0)

    def draw(self, theta: Array, chunk: Chunk) -> tuple[HeteroscedasticSamples, Array]:
        mu, log_sigma = self.observed.mu_and_log_sigma(theta)
        y = mu + np.exp(log_sigma) * chunk.generator().standard_normal((len(mu), chunk.size))
        samples = replace(self.observed, ends=self.censor(y))
        return samples, self.suffices(samples)
