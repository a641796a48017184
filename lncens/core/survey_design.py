"""The strata and clusters of a survey, and the variance of a total that follows from them.

Clusters are taken to be drawn with replacement inside each stratum, as in R's survey package with no finite population
correction. For cluster totals t, the variance estimate is the quadratic form t' A t. A is block diagonal, and the block
of a stratum with m clusters has 1 on its diagonal and -1 / (m - 1) elsewhere.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from .._typing import Array


def summing_matrix(group: Array, groups: int) -> csr_array:
    """Return the matrix that adds up the rows of each group."""
    return csr_array((np.ones(len(group)), (group, np.arange(len(group)))), shape=(groups, len(group)))


@dataclass(frozen=True)
class SurveyDesign:
    """A cluster that has no row in use is still part of the design, and its totals are 0."""

    cluster: Array  # (n,) each row's cluster, numbered from 0
    stratum: Array  # (G,) each cluster's stratum, numbered from 0

    @cached_property
    def sizes(self) -> Array:
        """The number of clusters in each stratum."""
        return np.bincount(self.stratum)

    @cached_property
    def df(self) -> int:
        """The clusters less the strata, counting only those with a row in use (Korn and Graubard 1999, 5.4)."""
        occupied = np.unique(self.cluster)
        return max(len(occupied) - len(np.unique(self.stratum[occupied])), 1)

    @cached_property
    def _by_cluster(self) -> csr_array:
        return summing_matrix(self.cluster, len(self.stratum))

    @cached_property
    def _by_stratum(self) -> csr_array:
        return summing_matrix(self.stratum, len(self.sizes))

    def totals(self, rows: Array) -> Array:
        """Add up the rows, (n,) or (n, k), of each cluster."""
        return self._by_cluster @ rows

    def _deviations(self, totals: Array) -> Array:
        """Return A @ totals, which is each total less its stratum's mean, times m / (m - 1)."""
        sizes = self.sizes[self.stratum, None]
        return (sizes * totals - (self._by_stratum @ totals)[self.stratum]) / (sizes - 1)

    def covariance(self, rows: Array) -> Array:
        """Estimate the covariance, over repeated surveys, of the column sums of `rows` (n, k)."""
        totals = self.totals(rows)
        # Subtracting a constant from a stratum's totals leaves t' A t unchanged, and centring avoids cancellation.
        deviations = self._deviations(totals)
        shrink = 1 - 1 / self.sizes[self.stratum, None]
        return (shrink * deviations).T @ deviations

    def variance_moments(self, diagonal: Array, factors: Array, core: Array) -> tuple[float, float]:
        """Return the mean and the variance of t' A t, for normal totals t with mean 0.

        The covariance of t is C = diag(`diagonal`) + `factors` @ `core` @ `factors`.T. The mean is trace(AC), and the
        variance is 2 trace(ACAC). Both are expanded, so that no matrix of G by G is formed.
        """
        centred = self._deviations(factors)
        low_rank = core @ factors.T @ centred
        sums = self._by_stratum @ diagonal
        squares = self._by_stratum @ diagonal**2
        diagonal_part = (squares + (sums**2 - squares) / (self.sizes - 1) ** 2).sum()
        cross_part = np.trace(core @ (centred.T * diagonal) @ centred)
        mean = diagonal.sum() + np.trace(low_rank)
        return float(mean), 2 * float(diagonal_part + 2 * cross_part + np.trace(low_rank @ low_rank))
