"""The censored normal log-likelihood, with or without covariates, for a batch of samples.

The parameters are theta = (beta / sigma, 1 / sigma), in which it is concave. A row with covariates x and
value y has the standardised residual (-x, y) @ theta. So the exact rows reduce to their number and their
Gram matrix, and the censored rows to a count for each distinct cell.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from .._old_paths import serve_old_names
from .._typing import Array
from . import newton_2d
from .newton import Maximum, Terms, maximize, solve
from .normal import interval_terms, tail_terms

_MANY_CELLS = 8


class CensoringIntervals:
    """Half-lines and intervals into which censored rows fall. The half-lines come first."""

    def __init__(self, low: Array, high: Array, x: Array | None = None) -> None:
        self.low, self.high = low, high
        self.n_tails = k = int(np.count_nonzero(np.isinf(low) | np.isinf(high)))
        self.anchors = np.empty((len(low), 2 if x is None else x.shape[1] + 1))
        self.anchors[:, :-1] = -1.0 if x is None else -x
        self.anchors[:, -1] = representative_value(low, high)
        # Right censoring is left censoring in the mirror: P(Z > z) = Phi(-z).
        self.tails = self.anchors[:k] * np.where(np.isinf(low[:k]), 1.0, -1.0)[:, None]
        self.mids = self.anchors[k:]
        self.halves = (high[k:] - low[k:])[:, None] / 2

    def log_probabilities(self, theta: Array) -> Array:
        """Return each cell's log-probability (K, G) at the parameters theta (d, G)."""
        tails = tail_terms(self.tails @ theta)[0]
        if not len(self.mids):
            return tails
        return np.concatenate([tails, interval_terms(self.mids @ theta, self.halves * theta[-1])[0]])

    def basis(self, theta: Array) -> Array:
        """Return what each of a sample's `statistics` is multiplied by, in its log-likelihood at each theta."""
        squares = (theta[:, None] * theta).reshape(-1, theta.shape[1])
        return np.concatenate([np.log(theta[-1:]), -0.5 * squares, self.log_probabilities(theta)])


def representative_value(low: Array, high: Array) -> Array:
    """Return a half-line's finite end, or an interval's midpoint."""
    return (np.where(np.isinf(low), high, low) + np.where(np.isinf(high), low, high)) / 2


def tails_first(low: Array, high: Array) -> Array:
    """Return the order that `CensoringIntervals` expects."""
    return np.argsort(np.isfinite(low) & np.isfinite(high), kind="stable")


def weighted_gram(rows: Array, weights: Array) -> Array:
    """Return the sum over k of weights[k, b] * outer(rows[k], rows[k]), shaped (d, d, B)."""
    size = rows.shape[1]
    if weights.shape[1] == 1:
        return ((rows * weights).T @ rows)[:, :, None]
    outer = (rows[:, :, None] * rows[:, None, :]).reshape(len(rows), size * size)
    return (outer.T @ weights).reshape(size, size, weights.shape[1])


@dataclass(frozen=True)
class Samples:
    """B samples that share their cells. Values are stored less `centre`, which keeps sums accurate."""

    cells: CensoringIntervals
    counts: Array  # (K, B) rows in each cell
    exact: Array  # (B,) exact rows
    gram: Array  # (d, d, B) of their (-x, y)
    centre: float = 0.0
    max_sigma: float = np.inf  # finite only in `BoundedSamples`

    @classmethod
    def from_moments(
        cls,
        cells: CensoringIntervals,
        counts: Array,
        exact: Array,
        total: Array,
        squares: Array,
        centre: float = 0.0,
        max_sigma: float = np.inf,
    ) -> Self:
        """Make samples without covariates from the exact values' number, sum and sum of squares."""
        gram = np.array([[exact, -total], [-total, squares]], dtype=float)
        return cls(cells, counts, gram[0, 0], gram, centre, max_sigma)

    @classmethod
    def from_rows(cls, low: Array, high: Array, x: Array | None = None, centre: float = 0.0) -> "Samples":
        """Make one sample from its rows' ends, already less `centre`."""
        exact = low == high
        values = low[exact]
        if x is None:
            low, high, counts = distinct_cells(low[~exact], high[~exact])
            number, total, squares = np.array([[len(values)], [values.sum()], [(values * values).sum()]])
            return cls.from_moments(CensoringIntervals(low, high), counts[:, None], number, total, squares, centre)
        censored = np.flatnonzero(~exact)
        censored = censored[tails_first(low[censored], high[censored])]
        rows = np.column_stack([-x[exact], values])
        cells = CensoringIntervals(low[censored], high[censored], x[censored])
        number = np.array([len(values)], dtype=float)
        return cls(cells, np.ones((len(censored), 1)), number, (rows.T @ rows)[:, :, None], centre)

    def __len__(self) -> int:
        return len(self.exact)

    @cached_property
    def exact_counts(self) -> tuple[float, float]:
        """The fewest exact rows in a sample, and their mean."""
        return float(self.exact.min()), float(self.exact.mean())

    @cached_property
    def side(self) -> Array:
        """-1 for a sample of nothing but "<", 1 for one of nothing but ">", and otherwise 0."""
        rows = self.exact + self.counts.sum(axis=0)
        under, over = np.isinf(self.cells.low) @ self.counts, np.isinf(self.cells.high) @ self.counts
        return 1.0 * (over == rows) - (under == rows)

    def take(self, index: Array | None) -> Self:
        """Select samples by position; None selects all."""
        if index is None:
            return self
        counts, gram = self.counts.take(index, axis=1), self.gram.take(index, axis=2)
        return type(self)(self.cells, counts, self.exact[index], gram, self.centre, self.max_sigma)

    def tiled(self, times: int) -> "Samples":
        """Repeat the whole batch."""
        return Samples(self.cells, np.tile(self.counts, times), np.tile(self.exact, times), np.tile(self.gram, times))

    def cell_slopes(self, theta: Array) -> tuple[Array, Array]:
        """Without covariates: the censored rows' gradient and curvature in theta[0] alone."""
        cells, k = self.cells, self.cells.n_tails
        _, slope, bend = _counted_tails(cells.tails @ theta, self.counts[:k])
        gradient, curvature = cells.tails[:, 0] @ slope, bend.sum(axis=0)
        if len(cells.mids):
            parts = interval_terms(cells.mids @ theta, cells.halves * theta[-1])
            gradient -= (self.counts[k:] * parts[1]).sum(axis=0)
            curvature -= (self.counts[k:] * parts[3]).sum(axis=0)
        return gradient, curvature

    def loglik(self, theta: Array) -> Array:
        """Return every sample's log-likelihood (B, G) at each of G shared parameter values (d, G)."""
        return self.statistics @ self.cells.basis(theta)

    @cached_property
    def statistics(self) -> Array:
        """A row for each sample, in which its log-likelihood is linear."""
        return np.concatenate([self.exact[None], self.gram.reshape(-1, len(self)), self.counts]).T

    def terms(self, theta: Array) -> Terms:
        """Return each sample's log-likelihood and derivatives at its own parameters (d, B)."""
        cells, h = self.cells, theta[-1]
        gradient = -np.einsum("ijb,jb->ib", self.gram, theta)
        value = self.exact * np.log(h) + 0.5 * np.einsum("ib,ib->b", gradient, theta)
        gradient[-1] += self.exact / h
        curvature = self.gram.copy()
        curvature[-1, -1] += self.exact / (h * h)
        if cells.n_tails:
            counts = self.counts[: cells.n_tails]
            log_p, slope, bend = _counted_tails(cells.tails @ theta, counts)
            value += log_p.sum(axis=0)
            gradient += cells.tails.T @ slope
            curvature += weighted_gram(cells.tails, bend)
        if len(cells.mids):
            counts = self.counts[cells.n_tails :]
            parts = interval_terms(cells.mids @ theta, cells.halves * h)
            log_p, mid, half, mid_mid, mid_half, half_half = (counts * part for part in parts)
            value += log_p.sum(axis=0)
            gradient += cells.mids.T @ mid
            gradient[-1] += (cells.halves * half).sum(axis=0)
            cross = cells.mids.T @ (cells.halves * mid_half)
            curvature -= weighted_gram(cells.mids, mid_mid)
            curvature[-1] -= cross
            curvature[:, -1] -= cross
            curvature[-1, -1] -= (cells.halves**2 * half_half).sum(axis=0)
        return value, gradient, curvature

    def fit(self, tolerance: float) -> Maximum:
        """Maximise each likelihood."""
        return self.maximize_from(self.start(), tolerance)

    @cached_property
    def sufficient_statistics(self) -> newton_2d.SufficientStatistics | None:
        """The samples in the form that the quick solvers take, if they have one."""
        if len(self.gram) > 2 or len(self.cells.mids) or len(self.counts) > newton_2d.MOST_CELLS:
            return None
        return newton_2d.SufficientStatistics(
            self.cells.tails, np.concatenate([[self.exact, -self.gram[0, 1], self.gram[1, 1]], self.counts])
        )

    def maximize_from(self, start: Array, tolerance: float, within: tuple[float, Array] | None = None) -> Maximum:
        """Maximise each likelihood, with 1 / sigma `within` a range if one is given."""
        bounds = None
        if within is not None:
            least, most = np.full_like(start, -np.inf), np.full_like(start, np.inf)
            (least[-1], most[-1]), bounds = within, (least, most)

        def thoroughly(rest: Array | None) -> Maximum:
            part, columns = self.take(rest), slice(None) if rest is None else rest
            ends = bounds and (bounds[0][:, columns], bounds[1][:, columns])
            return maximize(
                lambda theta, index: part.take(index).terms(theta), start[:, columns], tolerance, bounds=ends
            )

        # Without a detect the maximum may not exist, which only the thorough search can tell.
        if self.sufficient_statistics is None or not self.exact.all():
            return thoroughly(None)
        return newton_2d.fit(self.sufficient_statistics, start, tolerance, *within or ()).finished_by(thoroughly)

    def start(self) -> Array:
        """Return theta by least squares, with every cell at its anchor."""
        gram = self.gram + weighted_gram(self.cells.anchors, self.counts)
        with np.errstate(all="ignore"):
            beta = solve(gram[:-1, :-1], -gram[:-1, -1])[0]
            squares = gram[-1, -1] + (beta * gram[:-1, -1]).sum(axis=0)
            # Substitution understates the spread; leaving the half-lines out of the divisor makes up for it.
            bounded = self.exact + self.counts[self.cells.n_tails :].sum(axis=0)
            h = np.sqrt(np.maximum(bounded, 1.0) / np.maximum(squares, 1e-14 * gram[-1, -1]))
            return np.concatenate([beta * h, h[None]])


def _counted_tails(z: Array, counts: Array) -> list[Array]:
    """Return `tail_terms` times the counts. Where each row has its own cell, most cells of a draw are empty."""
    if len(z) < _MANY_CELLS or z.shape[1] == 1:
        return [np.multiply(term, counts, out=term) for term in tail_terms(z)]
    occupied = np.flatnonzero(counts > 0)
    weights, out = counts.take(occupied), np.zeros((3, z.size))
    for row, term in zip(out, tail_terms(z.take(occupied))):
        row[occupied] = term * weights
    return list(out.reshape(3, *z.shape))


def distinct_cells(low: Array, high: Array) -> tuple[Array, Array, Array]:
    """Return the distinct cells among censored rows, in the order `CensoringIntervals` expects, and their counts."""
    left, right = np.isinf(low), np.isinf(high)
    below, n_below = np.unique(high[left], return_counts=True)
    if left.all():
        return np.full(len(below), -np.inf), below, n_below.astype(float)
    above, n_above = np.unique(low[right], return_counts=True)
    inner = ~(left | right)
    between, n_between = np.unique(low[inner] + 1j * high[inner], return_counts=True)
    return (
        np.concatenate([np.full(len(below), -np.inf), above, between.real]),
        np.concatenate([below, np.full(len(above), np.inf), between.imag]),
        np.concatenate([n_below, n_above, n_between]).astype(float),
    )


serve_old_names(__name__)
