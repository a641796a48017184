"""Whether a sample has a maximum likelihood estimate."""

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog

from .._typing import Array
from .likelihood import Samples


def has_spread(samples: Samples) -> Array:
    """Without covariates: does no single value fit every row? If one does, sigma goes to 0."""
    cells = samples.cells
    occupied = samples.counts > 0
    m = samples.exact
    highest = np.where(occupied, cells.low[:, None], -np.inf).max(axis=0, initial=-np.inf)
    lowest = np.where(occupied, cells.high[:, None], np.inf).min(axis=0, initial=np.inf)
    mean = -samples.gram[0, 1] / np.maximum(m, 1)
    varied = samples.gram[1, 1] > m * mean**2 * (1 + 1e-12)
    return varied | (highest > lowest) | ((m > 0) & ((mean < highest) | (mean > lowest)))


def is_anchored(samples: Samples) -> Array:
    """Without covariates: are there two detects, or rows that bound the distribution on both sides?"""
    cells = samples.cells
    k = samples.cells.n_tails
    left = np.isinf(cells.low)
    right = np.isinf(cells.high)
    n_left = left @ samples.counts
    n_right = right @ samples.counts
    ends = cells.anchors[:, -1]
    # With half-lines alone, sigma is finite only if "<" goes with higher limits than ">" does, on average.
    crossed = (left * ends) @ samples.counts * n_right > (right * ends) @ samples.counts * n_left
    both = (n_left > 0) & (n_right > 0)
    return (samples.exact >= 2) | samples.counts[k:].any(axis=0) | (both & (crossed | (samples.exact > 0)))


def unbounded_rows(low: Array, high: Array, x: Array) -> Array:
    """With covariates: mark the censored rows whose fitted value can run off to infinity at no cost."""
    open_ended = np.isinf(low) | np.isinf(high)
    pinned = x[~open_ended]
    free = null_space(pinned.T @ pinned, rcond=1e-11)
    runaway = np.zeros(len(low), dtype=bool)
    if not free.size:
        return runaway
    outward = (x[open_ended] @ free) * np.where(np.isinf(low[open_ended]), -1.0, 1.0)[:, None]
    rows = np.unique(outward.round(9), axis=0)
    plan = linprog(-rows.sum(axis=0), A_ub=-rows, b_ub=np.full(len(rows), 1e-8), bounds=(-1, 1))
    if plan.success:
        runaway[open_ended] = outward @ plan.x > 1e-5
    return runaway
