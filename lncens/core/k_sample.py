"""Several groups with their own means and one sigma."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .existence import has_spread
from .likelihood import Samples
from .newton import Terms, maximize
from .row_sampling import RowLimits


@dataclass(frozen=True)
class KSamples:
    """B samples of G groups each, held as G * B samples without covariates, group by group."""

    parts: Samples
    groups: int

    @classmethod
    def censored(cls, y: Array, limits: RowLimits, starts: Array) -> "KSamples":
        """Censor drawn values (n, B), whose groups of rows begin at `starts`."""
        counts, exact = limits.censor(y, starts)
        total, squares = (np.add.reduceat(part, starts, axis=0).ravel() for part in (y, y * y))
        parts = Samples.from_moments(
            limits.cells, counts.reshape(len(counts), exact.size), exact.ravel(), total, squares
        )
        return cls(parts, len(starts))

    @classmethod
    def of_rows(cls, low: Array, high: Array, group: Array) -> "KSamples":
        """Make one sample from its rows' ends and their groups, numbered from 0."""
        cells, exact, size = Samples.from_rows(low, high).cells, low == high, int(group.max()) + 1
        order = np.lexsort((cells.high, cells.low))
        places = np.searchsorted(_keys(cells.low[order], cells.high[order]), _keys(low[~exact], high[~exact]))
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

    def added(self, values: Array) -> Array:
        """Sum values (..., G * B) over the groups."""
        return values.reshape(*values.shape[:-1], self.groups, len(self)).sum(axis=-2)

    def pooled(self) -> Samples:
        parts = self.parts
        return Samples(parts.cells, self.added(parts.counts), self.added(parts.exact), self.added(parts.gram))

    @property
    def has_spread(self) -> Array:
        """Does some group's own spread keep sigma from 0?"""
        return self.added(has_spread(self.parts)) > 0

    def separate_means(self, theta: Array, tolerance: float) -> Array:
        """Return the highest log-likelihood with a mean for each group, starting from the pooled fit `theta`.

        A group that is all "<" fits perfectly as its mean runs off, so it adds nothing to the supremum.
        """
        parts, inside = self.parts, self.parts.side == 0
        live = KSamples(Samples(parts.cells, parts.counts * inside, parts.exact, parts.gram), self.groups)

        def objective(point: Array, index: Array | None) -> Terms:
            some = live.take(index)
            value, gradient, curvature = some.parts.terms(
                np.array([point[:-1].ravel(), np.tile(point[-1], self.groups)])
            )
            own = np.array([gradient[0], np.maximum(curvature[0, 0], 1e-12), curvature[0, 1]]).reshape(
                3, self.groups, -1
            )
            shared = some.added(np.array([gradient[1], curvature[1, 1], curvature[1, 1]]))
            whole = np.concatenate([own, shared[:, None]], axis=1)
            return some.added(value), whole[0], whole[1:]

        start = np.concatenate([np.repeat(theta[:1], self.groups, axis=0), theta[1:]])
        return maximize(objective, start, tolerance, solver=_solve_arrow).value


def _keys(low: Array, high: Array) -> Array:
    """Pairs of ends that sort as `np.lexsort` does."""
    return np.nan_to_num(low) + 1j * np.nan_to_num(high)


def _solve_arrow(matrix: Array, vector: Array) -> tuple[Array, Array]:
    """Solve systems that are diagonal but for their last row and column. `matrix` holds the diagonal and that row."""
    diagonal, border = matrix[0, :-1], matrix[1, :-1]
    pivot = matrix[0, -1] - (border * border / diagonal).sum(axis=0)
    last = (vector[-1] - (border * vector[:-1] / diagonal).sum(axis=0)) / np.maximum(np.abs(pivot), 1e-200)
    return np.concatenate([(vector[:-1] - border * last) / diagonal, last[None]]), pivot > 0
