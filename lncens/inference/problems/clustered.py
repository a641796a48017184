"""A regression whose rows are correlated inside clusters, in a way that is not modelled.

The sandwich is too small with few clusters. So each cluster's score is enlarged for its leverage (Bell and McCaffrey
2002), and tests get degrees of freedom from the leverages too (Tipton and Pustejovsky 2015).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..._notes import Message
from ..._typing import Array
from ...core.target import MEDIAN, LogEstimand
from .differentiable import LinearContrast
from .linear import HeteroscedasticFit

FEW_CLUSTERS = 10
"""With a detect. Under this, results carry a warning. The evidence is the study `clusters`."""

_ALONE = 1e-7  # A leverage this close to 1 means that one cluster alone determines something.
_ONE_CLUSTER = (
    "Some estimates rest on one cluster alone, as that of a level inside one cluster does. Nothing shows their "
    "variance, so they have no calibrated limits, and their standard errors mean nothing."
)
_NOT_CALIBRATED = (
    "With clusters, limits for a mean, a percentile or a share are not calibrated, and the upper ones tend to be too "
    "low. CensoredLognormalMixed gives calibrated ones."
)


class Sandwich(NamedTuple):
    """The corrected covariance of some combinations of the parameters, and its degrees of freedom."""

    covariance: Array
    df: float


class ClusteredFit:
    def __init__(self, model: HeteroscedasticFit, cluster: Array) -> None:
        """`cluster` numbers the clusters from 0."""
        self.model, self.cluster, self.count = model, cluster, int(cluster.max()) + 1
        self._sums = csr_array((np.ones(len(cluster)), (cluster, np.arange(len(cluster)))))
        self._rows = model.data.ends.terms(*model.data.mu_and_log_sigma(model.fit.point))
        self._scores = self._sums @ np.hstack([model.basis * self._rows.by_mu, model.data.member * self._rows.by_scale])

    @cached_property
    def covariance(self) -> Array:
        """The plain sandwich, as R's survreg gives it."""
        influence = self._scores @ self.model.covariance
        return influence.T @ influence

    def warnings(self) -> list[Message]:
        telling = len(np.unique(self.cluster[self.model.bounded]))
        if telling >= FEW_CLUSTERS:
            return []
        return [
            f"With {telling} clusters that have a detect, the standard errors are barely known. The summary, anova and "
            "conf_int(method='auto') allow for that roughly. bse, pvalues and Wald's limits do not, and are far too "
            "optimistic."
        ]

    @cached_property
    def _root(self) -> Array:
        """In the coordinates that this gives, the whole information is the identity."""
        return np.linalg.cholesky(self.model.covariance)

    @cached_property
    def _leverages(self) -> tuple[Array, Array]:
        """The eigenvalues and eigenvectors of each cluster's share of the information."""
        rows, p = self._rows, self.model.data.means
        x, member = self.model.basis @ self._root[:p], self.model.data.member @ self._root[p:]
        # Less the scores, the curvature is that in theta, which is never negative. They add up to 0 over all rows.
        cross, twice = rows.mu_scale - rows.by_mu, rows.scale_scale - rows.by_scale
        by_mu, by_scale = rows.mu_mu * x + cross * member, cross * x + twice * member
        shares = [self._sums @ (by_mu * x[:, [j]] + by_scale * member[:, [j]]) for j in range(x.shape[1])]
        values, vectors = np.linalg.eigh(np.stack(shares, axis=1))
        return np.clip(values, 0.0, 1.0), vectors

    def sandwich(self, tested: Array) -> Sandwich | None:
        """`tested` is (d, q). Return None if it rests on one cluster alone, so that nothing shows its variance."""
        (values, vectors), q = self._leverages, tested.shape[1]
        unit, scale = np.linalg.qr(self._root.T @ tested)
        parts, alone = vectors.swapaxes(1, 2) @ unit, values > 1 - _ALONE
        if (parts[alone] ** 2).sum() > 1e-6:
            return None
        parts *= np.where(alone, 0.0, np.maximum(1 - values, _ALONE) ** -0.5)[:, :, None]
        scores = np.einsum("gi,giq->gq", self._scores @ self._root, vectors @ parts) @ scale
        # The enlarged scores of clusters g and h have the covariance own[g] * (g == h) - shared[g].T @ shared[h].
        weighted = values[:, :, None] * parts
        own, shared = parts.swapaxes(1, 2) @ weighted, vectors @ weighted
        products, itself = np.tensordot(shared, shared, (0, 0)), shared.swapaxes(1, 2) @ shared
        variance = (products * (products + products.swapaxes(1, 3))).sum() + _spread(own - itself) - _spread(itself)
        return Sandwich(scores.T @ scores, float(q * (q + 1) / variance))


def _spread(matrices: Array) -> float:
    """What normal vectors with these covariances add to the total variance of the sum of their outer products."""
    return float((matrices * matrices).sum() + (np.trace(matrices, axis1=1, axis2=2) ** 2).sum())


class ClusteredContrast(LinearContrast):
    """One quantity, with the plain sandwich's standard error."""

    def __init__(self, clustered: ClusteredFit, part: LinearContrast) -> None:
        super().__init__(part.whole, part.row, part.weights)
        self.clustered = clustered

    def warnings(self) -> list[Message]:
        notes = [*super().warnings(), *self.clustered.warnings()]
        if self.corrected(MEDIAN) is None:
            notes.append(_ONE_CLUSTER)
        if self.weights.any():
            notes.append(_NOT_CALIBRATED)
        return notes

    @cached_property
    def covariance(self) -> Array:
        return self.clustered.covariance

    def corrected(self, target: LogEstimand) -> Sandwich | None:
        """Return the corrected variance and its degrees of freedom, if there are any."""
        return self.clustered.sandwich(self.for_draws(target).gradient(self.data, self.fit.point[:, 0])[:, None])
