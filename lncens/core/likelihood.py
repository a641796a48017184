"""The censored normal log-likelihood, with or without covariates, for a batch of samples.

The parameters are theta = (beta / sigma, 1 / sigma), in which the log-likelihood is concave. A value y with covariates
x has the standardised residual z = (-x, y) @ theta. With h = 1 / sigma, a row adds

log(h) - z**2 / 2 if it is exact, and
log(Phi(z_high) - Phi(z_low)) if it is censored.

So the exact rows enter only through their number and their Gram matrix, and the censored rows through a count for each
distinct cell. See "The likelihood" in docs/mathematics.md.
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

# From this many cells on, skipping the empty ones saves more time than finding them costs.
_MANY_CELLS = 8

# A residual sum of squares under this share of the raw sum of squares is rounding error.
_MIN_RELATIVE_RSS = 1e-14


class CensoringIntervals:
    """The K cells in which censored rows lie. The `n_tails` half-lines must come before the finite intervals.

    Each cell is stored as a vector whose product with theta is a standardised value.

    `anchors` (K, d) is (-x, anchor) for every cell.
    `tails` is that of each half-line, signed so that its probability is Phi(tails @ theta).
    `mids` is that of each finite interval, and `halves` is a column of their half-widths.
    """

    def __init__(self, low: Array, high: Array, x: Array | None = None) -> None:
        self.low = low
        self.high = high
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
        """Return the coefficients (1 + d * d + K, G) of `Samples.statistics` in the log-likelihood, at each theta."""
        # loglik = n_exact * log(h) - theta' gram theta / 2 + the sum over cells of count * log(probability).
        squares = (theta[:, None] * theta).reshape(-1, theta.shape[1])
        return np.concatenate([np.log(theta[-1:]), -0.5 * squares, self.log_probabilities(theta)])


def representative_value(low: Array, high: Array) -> Array:
    """Return each row's anchor: its exact value, its half-line's finite end, or its interval's midpoint."""
    return (np.where(np.isinf(low), high, low) + np.where(np.isinf(high), low, high)) / 2


def tails_first(low: Array, high: Array) -> Array:
    """Return the order that puts half-lines before finite intervals, as `CensoringIntervals` expects."""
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
    """The sufficient statistics of B samples that share their cells.

    `centre` has been subtracted from every value and limit, which keeps the sums of squares accurate. Without
    covariates, `gram` is [[number, -sum], [-sum, sum of squares]] of the exact values.
    """

    cells: CensoringIntervals
    counts: Array  # (K, B) the number of rows in each cell
    exact: Array  # (B,) the number of exact rows
    gram: Array  # (d, d, B) the sum of outer(r, r) over the exact rows, where r = (-x, y)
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
        """Make a batch of one sample. `centre` must already have been subtracted from `low` and `high`."""
        exact = low == high
        values = low[exact]
        if x is None:
            low, high, counts = distinct_cells(low[~exact], high[~exact])
            number, total, squares = np.array([[len(values)], [values.sum()], [(values * values).sum()]])
            return cls.from_moments(CensoringIntervals(low, high), counts[:, None], number, total, squares, centre)
        # With covariates, each censored row has its own mean, and so is a cell of its own.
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
        """The smallest and the mean number of exact rows in a sample."""
        return float(self.exact.min()), float(self.exact.mean())

    @cached_property
    def side(self) -> Array:
        """For each sample, -1 if every row is "<", 1 if every row is ">", and otherwise 0."""
        rows = self.exact + self.counts.sum(axis=0)
        under = np.isinf(self.cells.low) @ self.counts
        over = np.isinf(self.cells.high) @ self.counts
        return 1.0 * (over == rows) - (under == rows)

    @property
    def n_bounded(self) -> Array:
        """For each sample, the number of rows that are exact or lie in a finite interval."""
        return self.exact + self.counts[self.cells.n_tails :].sum(axis=0)

    @property
    def outermost_limit(self) -> Array:
        """For each sample that is wholly censored on one side, its outermost limit multiplied by `side`."""
        signed_limits = self.side * self.cells.anchors[:, -1:]
        return np.where(self.counts > 0, signed_limits, -np.inf).max(axis=0, initial=-np.inf)

    def take(self, index: Array | None) -> Self:
        """Select samples by position; None selects all."""
        if index is None:
            return self
        counts = self.counts.take(index, axis=1)
        gram = self.gram.take(index, axis=2)
        return type(self)(self.cells, counts, self.exact[index], gram, self.centre, self.max_sigma)

    def tiled(self, times: int) -> "Samples":
        """Return `times` copies of the batch end to end, without its centre or its bound on sigma."""
        return Samples(self.cells, np.tile(self.counts, times), np.tile(self.exact, times), np.tile(self.gram, times))

    def censored_derivatives(self, theta: Array) -> tuple[Array, Array]:
        """Return the slope and curvature in delta of the censored rows' log-likelihood. There must be no covariates."""
        cells = self.cells
        k = self.cells.n_tails
        # Every cell's standardised value has the derivative 1 or -1 in delta, which for a finite interval is -1.
        _, slope, curvature = _counted_tails(cells.tails @ theta, self.counts[:k])
        gradient = cells.tails[:, 0] @ slope
        neg_hessian = curvature.sum(axis=0)
        if len(cells.mids):
            parts = interval_terms(cells.mids @ theta, cells.halves * theta[-1])
            gradient -= (self.counts[k:] * parts[1]).sum(axis=0)
            neg_hessian -= (self.counts[k:] * parts[3]).sum(axis=0)
        return gradient, neg_hessian

    def loglik(self, theta: Array) -> Array:
        """Return every sample's log-likelihood (B, G) at each of G shared parameter values (d, G)."""
        return self.statistics @ self.cells.basis(theta)

    @cached_property
    def statistics(self) -> Array:
        """The statistics (B, 1 + d * d + K) in which the log-likelihood is linear: `exact`, `gram` and `counts`."""
        return np.concatenate([self.exact[None], self.gram.reshape(-1, len(self)), self.counts]).T

    def terms(self, theta: Array) -> Terms:
        """Return each sample's log-likelihood, gradient and negative Hessian at its own theta (d, B)."""
        cells = self.cells
        h = theta[-1]
        # The exact rows add n_exact * log(h) - theta' gram theta / 2.
        gradient = -np.einsum("ijb,jb->ib", self.gram, theta)
        value = self.exact * np.log(h) + 0.5 * np.einsum("ib,ib->b", gradient, theta)
        gradient[-1] += self.exact / h
        neg_hessian = self.gram.copy()
        neg_hessian[-1, -1] += self.exact / (h * h)
        if cells.n_tails:
            # A row in a half-line adds log Phi(z), where z = tails @ theta is linear in theta.
            counts = self.counts[: cells.n_tails]
            log_p, slope, curvature = _counted_tails(cells.tails @ theta, counts)
            value += log_p.sum(axis=0)
            gradient += cells.tails.T @ slope
            neg_hessian += weighted_gram(cells.tails, curvature)
        if len(cells.mids):
            # A row in a finite interval adds a function of its standardised midpoint, mids @ theta, and half-width,
            # halves * h. Both are linear in theta, and the half-width involves only the last entry.
            counts = self.counts[cells.n_tails :]
            parts = interval_terms(cells.mids @ theta, cells.halves * h)
            log_p, by_mid, by_half, mid_mid, mid_half, half_half = (counts * part for part in parts)
            value += log_p.sum(axis=0)
            gradient += cells.mids.T @ by_mid
            gradient[-1] += (cells.halves * by_half).sum(axis=0)
            cross = cells.mids.T @ (cells.halves * mid_half)
            neg_hessian -= weighted_gram(cells.mids, mid_mid)
            neg_hessian[-1] -= cross
            neg_hessian[:, -1] -= cross
            neg_hessian[-1, -1] -= (cells.halves**2 * half_half).sum(axis=0)
        return value, gradient, neg_hessian

    def fit(self, tolerance: float) -> Maximum:
        """Maximise each likelihood."""
        return self.maximize_from(self.start(), tolerance)

    @cached_property
    def sufficient_statistics(self) -> newton_2d.SufficientStatistics | None:
        """The samples in the form that `newton_2d` takes; None with covariates, finite intervals or many cells."""
        if len(self.gram) > 2 or len(self.cells.mids) or len(self.counts) > newton_2d.MAX_CELLS:
            return None
        return newton_2d.SufficientStatistics(
            self.cells.tails, np.concatenate([[self.exact, -self.gram[0, 1], self.gram[1, 1]], self.counts])
        )

    def maximize_from(self, start: Array, tolerance: float, h_range: tuple[float, Array] | None = None) -> Maximum:
        """Maximise each likelihood from `start` (d, B). `h_range`, if given, holds the bounds on h = 1 / sigma."""
        bounds = None
        if h_range is not None:
            lower = np.full_like(start, -np.inf)
            upper = np.full_like(start, np.inf)
            lower[-1], upper[-1] = h_range
            bounds = (lower, upper)

        def general_solver(rest: Array | None) -> Maximum:
            part = self.take(rest)
            columns = slice(None) if rest is None else rest
            part_bounds = bounds and (bounds[0][:, columns], bounds[1][:, columns])
            return maximize(
                lambda theta, index: part.take(index).terms(theta), start[:, columns], tolerance, bounds=part_bounds
            )

        # Without a detect the maximum may not exist, and only the general solver can tell.
        if self.sufficient_statistics is None or not self.exact.all():
            return general_solver(None)
        return newton_2d.fit(self.sufficient_statistics, start, tolerance, *h_range or ()).with_fallback(general_solver)

    def start(self) -> Array:
        """Return a starting theta, by least squares with every censored row replaced by its anchor."""
        gram = self.gram + weighted_gram(self.cells.anchors, self.counts)
        with np.errstate(all="ignore"):
            # The Gram matrix is [[X'X, -X'y], [-y'X, y'y]], so beta solves X'X beta = X'y.
            beta = solve(gram[:-1, :-1], -gram[:-1, -1])[0]
            residual_squares = gram[-1, -1] + (beta * gram[:-1, -1]).sum(axis=0)
            # Substitution understates the spread; leaving the half-lines out of the divisor makes up for it.
            h = np.sqrt(
                np.maximum(self.n_bounded, 1.0) / np.maximum(residual_squares, _MIN_RELATIVE_RSS * gram[-1, -1])
            )
            return np.concatenate([beta * h, h[None]])


def _counted_tails(z: Array, counts: Array) -> list[Array]:
    """Return `tail_terms` of z (K, B), each multiplied by the cell's count."""
    if len(z) < _MANY_CELLS or z.shape[1] == 1:
        return [np.multiply(term, counts, out=term) for term in tail_terms(z)]
    # When each row has its own cell, most cells of a simulated sample are empty, so evaluate only the others.
    occupied = np.flatnonzero(counts > 0)
    weights = counts.take(occupied)
    out = np.zeros((3, z.size))
    for row, term in zip(out, tail_terms(z.take(occupied))):
        row[occupied] = term * weights
    return list(out.reshape(3, *z.shape))


def distinct_cells(low: Array, high: Array) -> tuple[Array, Array, Array]:
    """Return the lower ends, upper ends and counts of the distinct cells among censored rows, half-lines first."""
    left = np.isinf(low)
    right = np.isinf(high)
    below, n_below = np.unique(high[left], return_counts=True)
    if left.all():
        return np.full(len(below), -np.inf), below, n_below.astype(float)
    above, n_above = np.unique(low[right], return_counts=True)
    inner = ~(left | right)
    # Packing the two ends into a complex number lets `np.unique` find the distinct pairs.
    between, n_between = np.unique(low[inner] + 1j * high[inner], return_counts=True)
    return (
        np.concatenate([np.full(len(below), -np.inf), above, between.real]),
        np.concatenate([below, np.full(len(above), np.inf), between.imag]),
        np.concatenate([n_below, n_above, n_between]).astype(float),
    )


serve_old_names(__name__)
