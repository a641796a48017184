"""Several groups of censored rows that have their own means and share one sigma."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .existence import has_spread
from .likelihood import Samples
from .newton import Terms, maximize
from .row_sampling import RowLimits

# A group that has been emptied has no information about its mean. This floor makes its Newton step 0, and not 0 / 0.
_MIN_INFORMATION = 1e-12


@dataclass(frozen=True)
class KSamples:
    """B samples of G groups each. `parts` holds them as G * B simple samples: group g of sample b is at g * B + b."""

    parts: Samples
    groups: int

    @classmethod
    def censored(cls, y: Array, limits: RowLimits, starts: Array) -> "KSamples":
        """Censor simulated values y (n, B), in place, and make samples whose groups of rows begin at `starts`."""
        counts, exact = limits.censor(y, starts)
        total, squares = (np.add.reduceat(part, starts, axis=0).ravel() for part in (y, y * y))
        parts = Samples.from_moments(
            limits.cells, counts.reshape(len(counts), exact.size), exact.ravel(), total, squares
        )
        return cls(parts, len(starts))

    @classmethod
    def of_rows(cls, low: Array, high: Array, group: Array) -> "KSamples":
        """Make one sample from its rows' ends and their groups, numbered from 0."""
        cells = Samples.from_rows(low, high).cells
        exact = low == high
        size = int(group.max()) + 1
        # Find each censored row's cell among the distinct cells, and count the rows by cell and group.
        order = np.lexsort((cells.high, cells.low))
        places = np.searchsorted(_sort_keys(cells.low[order], cells.high[order]), _sort_keys(low[~exact], high[~exact]))
        counts = np.zeros((len(cells.low), size))
        np.add.at(counts, (order[places], group[~exact]), 1.0)
        number, total, squares = (np.bincount(group[exact], low[exact] ** k, size) for k in range(3))
        return cls(Samples.from_moments(cells, counts, number, total, squares), size)

    def __len__(self) -> int:
        return len(self.parts) // self.groups

    def take(self, index: Array | None) -> "KSamples":
        if index is None:
            return self
        return KSamples(self.parts.take((np.arange(self.groups)[:, None] * len(self) + index).ravel()), self.groups)

    def sum_over_groups(self, values: Array) -> Array:
        """Sum values (..., G * B) over the groups, to give (..., B)."""
        return values.reshape(*values.shape[:-1], self.groups, len(self)).sum(axis=-2)

    def pooled(self) -> Samples:
        """Return the samples with their groups merged."""
        parts = self.parts
        return Samples(
            parts.cells,
            self.sum_over_groups(parts.counts),
            self.sum_over_groups(parts.exact),
            self.sum_over_groups(parts.gram),
        )

    @property
    def has_spread(self) -> Array:
        """For each sample, whether some group's rows differ enough to keep sigma above 0."""
        return self.sum_over_groups(has_spread(self.parts)) > 0

    @property
    def has_estimate(self) -> Array:
        """For each sample, whether it has two bounded rows and some spread within a group, as a fit needs."""
        return self.has_spread & (self.pooled().n_bounded >= 2)

    def separate_means(self, theta: Array, tolerance: float) -> Array:
        """Return each sample's maximum log-likelihood with a mean for each group, from the pooled fit `theta`.

        A group that is all "<" or all ">" has a likelihood that tends to 1 as its mean moves away from its limits. It
        adds nothing to the supremum, so it is emptied.
        """
        parts = self.parts
        has_mean = parts.side == 0
        informative = KSamples(Samples(parts.cells, parts.counts * has_mean, parts.exact, parts.gram), self.groups)

        def objective(point: Array, index: Array | None) -> Terms:
            # A point is each group's delta, and then the shared h.
            subset = informative.take(index)
            value, gradient, neg_hessian = subset.parts.terms(
                np.array([point[:-1].ravel(), np.tile(point[-1], self.groups)])
            )
            # Stack the gradient, the negative Hessian's diagonal and its last row, as (3, G + 1, B). All its other
            # entries are 0, because no row depends on two groups' means.
            per_group = np.array(
                [gradient[0], np.maximum(neg_hessian[0, 0], _MIN_INFORMATION), neg_hessian[0, 1]]
            ).reshape(3, self.groups, -1)
            shared = subset.sum_over_groups(np.array([gradient[1], neg_hessian[1, 1], neg_hessian[1, 1]]))
            stacked = np.concatenate([per_group, shared[:, None]], axis=1)
            return subset.sum_over_groups(value), stacked[0], stacked[1:]

        start = np.concatenate([np.repeat(theta[:1], self.groups, axis=0), theta[1:]])
        return maximize(objective, start, tolerance, solver=_solve_arrow).value


def _sort_keys(low: Array, high: Array) -> Array:
    """Pack pairs of ends into complex numbers, which sort by the lower end and then by the upper."""
    return np.nan_to_num(low) + 1j * np.nan_to_num(high)


def _solve_arrow(matrix: Array, vector: Array) -> tuple[Array, Array]:
    """Solve symmetric systems that are diagonal except for their last row and column, as `newton.solve` would.

    `matrix` (2, d, B) holds the diagonal and the last row.
    """
    diagonal = matrix[0, :-1]
    border = matrix[1, :-1]
    # Eliminating the other unknowns leaves this Schur complement as the coefficient of the last.
    pivot = matrix[0, -1] - (border * border / diagonal).sum(axis=0)
    last = (vector[-1] - (border * vector[:-1] / diagonal).sum(axis=0)) / np.maximum(np.abs(pivot), 1e-200)
    return np.concatenate([(vector[:-1] - border * last) / diagonal, last[None]]), pivot > 0
