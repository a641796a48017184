"""How far a column of labels explains censored results, inside groups that are already apart."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._typing import Array


class Association(NamedTuple):
    share: float = 0.0  # the adjusted R² of the ranks
    pvalue: float = 1.0


def gehan_scores(low: Array, high: Array, groups: Array) -> Array:
    """For each result, the share of its group that is surely under it, less the share that is surely over it.

    These are centred ranks that a difference in detection limits alone does not move.
    """
    ends, places = np.unique(np.concatenate([low, high]), return_inverse=True)
    # An open end lies just inside its number: "<1" is under a detect of 1.
    width = 2 * len(ends) + 2
    is_open = low != high
    start = groups.astype(np.int64) * width
    lows = start + 2 * places[: len(low)] + 1 + is_open
    highs = start + 2 * places[len(low) :] + 1 - is_open
    by_high = np.sort(highs)
    by_low = np.sort(lows)
    under = np.searchsorted(by_high, lows) - np.searchsorted(by_high, start)
    over = np.searchsorted(by_low, start + width) - np.searchsorted(by_low, highs, side="right")
    return (under - over) / np.bincount(groups)[groups]


def association(scores: Array, groups: Array, cells: Array) -> Association:
    """`cells` numbers the groups' parts, one for each label. Groups that have one part, or one score, say nothing."""
    parts = np.bincount(groups[np.unique(cells, return_index=True)[1]], minlength=groups.max() + 1)
    telling = (parts > 1) & (np.bincount(groups, scores**2) > 0)
    rows = telling[groups]
    free = int(rows.sum() - telling.sum())
    between = int((parts[telling] - 1).sum())
    if between == 0 or between >= free:
        return Association()
    sizes = np.bincount(cells[rows])
    explained = float(
        (np.bincount(cells[rows], scores[rows]) ** 2 / np.maximum(sizes, 1)).sum() / (scores[rows] ** 2).sum()
    )
    # With one group and nothing censored, free * explained is the statistic of Kruskal and Wallis.
    return Association(1 - (1 - explained) * free / (free - between), float(chdtrc(between, free * explained)))
