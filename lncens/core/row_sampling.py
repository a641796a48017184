"""Simulation row by row, for samples whose rows have different means or belong to different groups."""

import numpy as np

from .._typing import Array
from .design import CensoringDesign
from .likelihood import CensoringIntervals, Samples, tails_first, weighted_gram
from .newton import solve
from .random_streams import Chunk

# A Gram matrix has full rank if it stays positive definite when this share of the diagonal of X'X is taken off.
_RANK_TOLERANCE = 1e-10


class RowLimits:
    """Censors simulated values row by row, and counts them in cells that the rows share."""

    def __init__(self, design: CensoringDesign, group: Array | None = None) -> None:
        """`group` (n,) gives each row's group in the design. By default the rows are the design's own, in order."""
        if group is None:
            group = np.repeat(np.arange(len(design.sizes)), design.sizes)
        cells_of_group = {j: design.cells(j) for j in np.unique(group)}
        self.cells = design.shared_cells(cells_of_group)
        self.rows = len(group)
        cells = zip(self.cells.low, self.cells.high)
        # For each cell, a mask (n, 1) of the rows that can be censored into it.
        self._subject = [
            np.isin(group, [j for j in cells_of_group if cell in cells_of_group[j]])[:, None] for cell in cells
        ]

    def censor(self, y: Array, starts: Array) -> tuple[Array, Array]:
        """Set the censored entries of y (n, B) to 0, in place, and return the counts.

        The rows form G consecutive runs, which begin at `starts`. The results are each run's counts in the cells
        (K, G, B) and its number of exact rows (G, B).
        """
        exact = np.ones(y.shape, dtype=bool)
        counts = np.zeros((len(self._subject), len(starts), y.shape[1]))
        for k, subject in enumerate(self._subject):
            inside = y <= self.cells.high[k]
            if self.cells.low[k] > -np.inf:
                inside &= y > self.cells.low[k]
            inside &= subject
            counts[k] = _count_in_runs(inside, starts)
            exact &= ~inside
        y *= exact
        return counts, _count_in_runs(exact, starts)


def _count_in_runs(marked: Array, starts: Array) -> Array:
    """Count the marked entries (n, B) in each run of rows."""
    if len(starts) == 1:  # A plain sum is several times quicker.
        return marked.sum(axis=0, dtype=np.int32, keepdims=True).astype(float)
    return np.add.reduceat(marked, starts, axis=0, dtype=float)


class RowSampler:
    """Draws normal responses at fixed covariates and censors each row as its group of the design says."""

    def __init__(self, design: CensoringDesign, group: Array, x: Array, offset: Array, centre: float) -> None:
        """`offset` is what was subtracted from each row's value, and so must be subtracted from its limits too."""
        self.x = x
        self.centre = centre
        row, low, high = design.row_cells(group)
        order = tails_first(low, high)
        self.row = row[order]
        self.cells = CensoringIntervals(low[order] - offset[self.row], high[order] - offset[self.row], x[self.row])
        # A row is exact between its floor and its ceiling, which are its window's ends with any mirroring undone.
        ends = np.sort(design.sign * np.array([design.limits[group], np.full(len(x), design.top)]), axis=0)
        self.floor, self.ceiling = (ends - offset)[:, :, None]
        self.width = len(x) + len(self.row) + 2 * (x.shape[1] + 1) ** 2

    def log_kept(self, theta: Array) -> float:
        """Return 0, since the draws are not conditioned on anything. Those without an estimate are marked instead."""
        return 0.0

    def draw(self, theta: Array, chunk: Chunk) -> tuple[Samples, Array]:
        """Return samples drawn at theta (d, 1), and which of them have enough detects."""
        y = (chunk.generator().standard_normal((len(self.x), chunk.size)) + self.x @ theta[:-1]) / theta[-1]
        exact = ((y > self.floor) & (y <= self.ceiling)).astype(float)
        of_cell = y[self.row]
        counts = ((of_cell > self.cells.low[:, None]) & (of_cell <= self.cells.high[:, None])).astype(float)
        y *= exact
        # The Gram matrix of (-x, y) over the exact rows; y is now 0 in the others.
        gram = np.empty((len(theta), len(theta), chunk.size))
        gram[:-1, :-1] = weighted_gram(self.x, exact)
        gram[:-1, -1] = gram[-1, :-1] = -self.x.T @ y
        gram[-1, -1] = np.einsum("ib,ib->b", y, y)
        samples = Samples(self.cells, counts, exact.sum(axis=0), gram, self.centre)
        return samples, detects_suffice(samples, self.x)


def detects_suffice(samples: Samples, x: Array) -> Array:
    """For each sample, return whether the detects alone determine every coefficient, with one to spare for sigma."""
    return has_full_rank(samples.gram[:-1, :-1], x) & (samples.exact > x.shape[1])


def has_full_rank(gram: Array, x: Array) -> Array:
    """For each Gram matrix (p, p, B) of some rows of x, return whether those rows determine every coefficient."""
    margin = _RANK_TOLERANCE * np.diag((x * x).sum(axis=0))[:, :, None]
    with np.errstate(all="ignore"):
        # Only the solver's test of positive definiteness is used, so any right-hand side will do.
        return solve(gram - margin, gram[0])[1]
