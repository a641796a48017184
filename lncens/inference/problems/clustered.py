"""A regression whose rows are correlated inside clusters, in a way that is not modelled.

The sandwich estimate of the covariance is too small with few clusters. So each cluster's score is enlarged for its
leverage (Bell and McCaffrey 2002), and tests get degrees of freedom from the leverages too (Tipton and
Pustejovsky 2015).
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..._codes import Code
from ..._notes import Explanation, Message, Note, pluralize
from ..._typing import Array
from ...core.survey_design import summing_matrix
from ...core.target import MEDIAN, LogEstimand
from .differentiable import LinearContrast
from .linear import HeteroscedasticFit

FEW_CLUSTERS = 10
"""If fewer clusters than this have a detect, results carry a warning. The evidence is the study `clusters`."""

_ALONE = 1e-7  # A leverage this close to 1 means that one cluster alone determines some combination of parameters.
_NEGLIGIBLE_SHARE = 1e-6  # A test may owe this share of its variance to such combinations, as rounding error.

_FEW_CLUSTERS = Explanation(
    "With few clusters, bse, pvalues and Wald's limits are far too optimistic. Use the summary, anova or "
    "conf_int(method='auto'), which roughly allow for that."
)
_ONE_CLUSTER = Note(
    "Some estimates rest on one cluster alone, as happens when a level of a factor occurs in only one cluster.",
    Explanation(
        "One cluster cannot show how much an estimate varies, so such estimates have no calibrated limits, and their "
        "standard errors mean nothing. Merge that level with another, or sample it in more clusters."
    ),
    code=Code.FEW_CLUSTERS,
)
_NOT_CALIBRATED = Note(
    "With clusters, limits for a mean, a percentile or a share are not calibrated.",
    Explanation(
        "Such upper limits from a fit with clusters tend to be too low. CensoredLognormalMixed gives calibrated ones."
    ),
    code=Code.APPROXIMATE,
)


class Sandwich(NamedTuple):
    """The corrected covariance of some combinations of the parameters, and its degrees of freedom."""

    covariance: Array
    df: float


class SandwichFit(ABC):
    """A fit whose covariance is estimated from the scores of its clusters, and not from the model."""

    count: int  # of clusters
    wald_df = np.inf  # for Wald's tests with the uncorrected covariance

    def __init__(self, model: HeteroscedasticFit) -> None:
        self.model = model
        self._rows = model.data.row_terms(model.fit.point)
        # Each row's score is the gradient of its log-likelihood in phi.
        self.row_scores = np.hstack([model.basis * self._rows.by_mu, model.data.member * self._rows.by_scale])

    @property
    def row_information(self) -> tuple[Array, Array, Array]:
        """Each row's information (n, 1) for mu, for mu with log sigma, and for log sigma."""
        rows = self._rows
        # In phi, a row's negative Hessian can be indefinite. Subtracting its scores gives the one in theta, where the
        # log-likelihood is concave. The total is unchanged, because the scores add up to 0 over all rows.
        return rows.mu_mu, rows.mu_scale - rows.by_mu, rows.scale_scale - rows.by_scale

    @property
    @abstractmethod
    def covariance(self) -> Array:
        """The uncorrected covariance of phi."""

    @abstractmethod
    def sandwich(self, tested: Array) -> Sandwich | None:
        """Return the corrected covariance of q combinations of the parameters, given as a (d, q) array.

        It is None if they rest on one cluster alone, so that their variance cannot be estimated.
        """

    @abstractmethod
    def refitted(self, x: Array) -> Self:
        """Fit the same rows with other covariates."""

    @abstractmethod
    def contrast(self, contrast: LinearContrast) -> LinearContrast:
        """Return one quantity of the model, with this covariance."""

    @abstractmethod
    def warnings(self) -> list[Message]: ...

    def term_warnings(self, tested: Array) -> list[Message]:
        """Return the warnings for a joint test of some combinations (d, q) of the parameters."""
        return self.warnings()


class ClusteredFit(SandwichFit):
    """A fit that takes the rows as independent, with a covariance that does not."""

    def __init__(self, model: HeteroscedasticFit, cluster: Array) -> None:
        """`cluster` numbers the clusters from 0."""
        super().__init__(model)
        self.cluster = cluster
        self.count = int(cluster.max()) + 1
        self._sums = summing_matrix(cluster, self.count)
        self._scores = self._sums @ self.row_scores

    def refitted(self, x: Array) -> Self:
        return type(self)(self.model.refitted(x), self.cluster)

    def contrast(self, contrast: LinearContrast) -> "ClusteredContrast":
        return ClusteredContrast(self, contrast)

    @cached_property
    def covariance(self) -> Array:
        """The plain sandwich V S'S V, for the model's covariance V and the clusters' scores S, as in R's survreg."""
        influence = self._scores @ self.model.covariance
        return influence.T @ influence

    def warnings(self) -> list[Message]:
        with_detects = len(np.unique(self.cluster[self.model.bounded]))
        if with_detects >= FEW_CLUSTERS:
            return []
        which = "" if with_detects == self.count else " that have an uncensored result"
        few = f"With {pluralize(with_detects, 'cluster')}{which}, the standard errors are barely known."
        return [Note(few, _FEW_CLUSTERS, code=Code.FEW_CLUSTERS)]

    @cached_property
    def _root(self) -> Array:
        """The covariance's Cholesky factor. In the coordinates that it defines, the information is the identity."""
        return np.linalg.cholesky(self.model.covariance)

    @cached_property
    def _leverages(self) -> tuple[Array, Array]:
        """The eigenvalues and eigenvectors of each cluster's share K of the information, in those coordinates."""
        p = self.model.data.n_mean_params
        x = self.model.basis @ self._root[:p]
        member = self.model.data.member @ self._root[p:]
        mu_mu, mu_scale, scale_scale = self.row_information
        by_mu = mu_mu * x + mu_scale * member
        by_scale = mu_scale * x + scale_scale * member
        shares = [self._sums @ (by_mu * x[:, [j]] + by_scale * member[:, [j]]) for j in range(x.shape[1])]
        values, vectors = np.linalg.eigh(np.stack(shares, axis=1))
        return np.clip(values, 0.0, 1.0), vectors

    def sandwich(self, tested: Array) -> Sandwich | None:
        values, vectors = self._leverages
        q = tested.shape[1]
        # The combinations are made orthonormal, and then written in each cluster's eigenvectors.
        orthonormal, scale = np.linalg.qr(self._root.T @ tested)
        parts = vectors.swapaxes(1, 2) @ orthonormal
        alone = values > 1 - _ALONE
        if (parts[alone] ** 2).sum() > _NEGLIGIBLE_SHARE:
            return None
        # Bell and McCaffrey's correction multiplies each cluster's score by (I - K)**(-1/2).
        parts *= np.where(alone, 0.0, np.maximum(1 - values, _ALONE) ** -0.5)[:, :, None]
        scores = np.einsum("gi,giq->gq", self._scores @ self._root, vectors @ parts) @ scale
        # The enlarged scores of clusters g and h have the covariance own[g] * (g == h) - shared[g].T @ shared[h].
        weighted = values[:, :, None] * parts
        own = parts.swapaxes(1, 2) @ weighted
        shared = vectors @ weighted
        # The total variance of the sandwich's entries is a sum over pairs of clusters. The first term takes every pair
        # as if g != h, and the other two put right the pairs with g == h.
        products = np.tensordot(shared, shared, (0, 0))
        diagonal = shared.swapaxes(1, 2) @ shared
        all_pairs = (products * (products + products.swapaxes(1, 3))).sum()
        variance = all_pairs + _outer_product_variance(own - diagonal) - _outer_product_variance(diagonal)
        # A Wishart matrix whose mean is the identity has the total variance q (q + 1) / df.
        return Sandwich(scores.T @ scores, float(q * (q + 1) / variance))


def _outer_product_variance(covariances: Array) -> float:
    """Return the total variance of the entries of z z', added over normal vectors z with these covariances C."""
    # For each vector it is trace(C**2) + trace(C)**2.
    return float((covariances * covariances).sum() + (np.trace(covariances, axis1=1, axis2=2) ** 2).sum())


class ClusteredContrast(LinearContrast):
    """One quantity, with the plain sandwich's standard error."""

    def __init__(self, clustered: ClusteredFit, contrast: LinearContrast) -> None:
        super().__init__(contrast.whole, contrast.row, contrast.weights)
        self.clustered = clustered

    def warnings(self) -> list[Message]:
        notes = [*super().warnings(), *self.clustered.warnings()]
        if self.corrected(MEDIAN) is None:
            notes.append(_ONE_CLUSTER)
        if self.weights.any():  # The quantity involves sigma.
            notes.append(_NOT_CALIBRATED)
        return notes

    @cached_property
    def covariance(self) -> Array:
        return self.clustered.covariance

    def corrected(self, target: LogEstimand) -> Sandwich | None:
        """Return the corrected variance and its degrees of freedom, if there are any."""
        return self.clustered.sandwich(self.target_gradient(target)[:, None])
