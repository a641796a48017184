"""Checks of whether a sample has a maximum likelihood estimate. See "The likelihood" in docs/mathematics.md."""

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog

from .._typing import Array
from .likelihood import Samples

# Exact values count as equal if their variance is under this share of their squared mean, which is rounding.
_EQUAL_VALUES = 1e-12
# An eigenvalue of X'X counts as 0 if it is under this share of the largest.
_RANK_TOLERANCE = 1e-11
# A direction may move a row towards its limit by this much, to allow for rounding.
_INWARD_TOLERANCE = 1e-8
# A row counts as moved only if it moves by this much, which is well over that rounding.
_MIN_OUTWARD = 1e-5


def has_spread(samples: Samples) -> Array:
    """For each sample without covariates, return whether its rows differ enough to keep sigma above 0.

    If one value is consistent with every row, the likelihood is greatest as sigma goes to 0.
    """
    cells = samples.cells
    occupied = samples.counts > 0
    m = samples.exact
    highest_low = np.where(occupied, cells.low[:, None], -np.inf).max(axis=0, initial=-np.inf)
    lowest_high = np.where(occupied, cells.high[:, None], np.inf).min(axis=0, initial=np.inf)
    mean = -samples.gram[0, 1] / np.maximum(m, 1)
    varied = samples.gram[1, 1] > m * mean**2 * (1 + _EQUAL_VALUES)
    # No one value fits if the detects differ, if two cells are disjoint, or if the detects lie outside some cell.
    return varied | (highest_low > lowest_high) | ((m > 0) & ((mean < highest_low) | (mean > lowest_high)))


def has_finite_estimate(samples: Samples) -> Array:
    """For each sample without covariates, return whether its rows keep mu and sigma finite.

    That takes two detects, a finite interval, or censored rows that bound the distribution from both sides.
    """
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
    """With covariates, mark the censored rows whose fitted value can go to infinity without lowering the likelihood.

    This is the analogue of separation in logistic regression. If any row is marked, no estimate exists.
    """
    open_ended = np.isinf(low) | np.isinf(high)
    bounded_x = x[~open_ended]
    # These directions of beta leave the fitted value of every bounded row unchanged.
    free_directions = null_space(bounded_x.T @ bounded_x, rcond=_RANK_TOLERANCE)
    unbounded = np.zeros(len(low), dtype=bool)
    if not free_directions.size:
        return unbounded
    # This is how far each direction moves each other row away from its limit: down for "<", and up for ">".
    outward = (x[open_ended] @ free_directions) * np.where(np.isinf(low[open_ended]), -1.0, 1.0)[:, None]
    rows = np.unique(outward.round(9), axis=0)
    # A linear program maximises the total outward movement, subject to no row moving inwards.
    solution = linprog(-rows.sum(axis=0), A_ub=-rows, b_ub=np.full(len(rows), _INWARD_TOLERANCE), bounds=(-1, 1))
    if solution.success:
        unbounded[open_ended] = outward @ solution.x > _MIN_OUTWARD
    return unbounded
