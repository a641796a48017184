"""A rank measure of how well a column of labels explains censored results, within existing groups."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._typing import Array


class Association(NamedTuple):
    """The share of the ranks' variance that the labels explain, and the p-value for no association."""

    share: float = 0.0  # the adjusted R² of the ranks
    pvalue: float = 1.0


def gehan_scores(low: Array, high: Array, groups: Array) -> Array:
    """Return each result's Gehan score: the share of its group that is surely under it, less the share surely over it.

    These are centred ranks that a difference in detection limits alone does not change.
    """
    ends, ranks = np.unique(np.concatenate([low, high]), return_inverse=True)
    # Code each end as an integer, with a separate range for each group, so that one sort serves all groups. An open end
    # lies just inside its number, so "<1" is under a detect of 1.
    width = 2 * len(ends) + 2
    is_open = low != high
    start = groups.astype(np.int64) * width
    lows = start + 2 * ranks[: len(low)] + 1 + is_open
    highs = start + 2 * ranks[len(low) :] + 1 - is_open
    by_high = np.sort(highs)
    by_low = np.sort(lows)
    # Count the group's upper ends that are under this row's lower end, and its lower ends over this row's upper end.
    under = np.searchsorted(by_high, lows) - np.searchsorted(by_high, start)
    over = np.searchsorted(by_low, start + width) - np.searchsorted(by_low, highs, side="right")
    return (under - over) / np.bincount(groups)[groups]


def association(scores: Array, groups: Array, cells: Array) -> Association:
    """Test whether the scores differ between labels, within groups.

    `cells` numbers each combination of group and label. A group with one label, or with all its scores 0, carries no
    information and is left out.
    """
    n_labels = np.bincount(groups[np.unique(cells, return_index=True)[1]], minlength=groups.max() + 1)
    informative = (n_labels > 1) & (np.bincount(groups, scores**2) > 0)
    rows = informative[groups]
    df_total = int(rows.sum() - informative.sum())
    df_between = int((n_labels[informative] - 1).sum())
    if df_between == 0 or df_between >= df_total:
        return Association()
    sizes = np.bincount(cells[rows])
    # R² is the sum of squares between cells over the total. The scores already have mean 0 in each group.
    r_squared = float(
        (np.bincount(cells[rows], scores[rows]) ** 2 / np.maximum(sizes, 1)).sum() / (scores[rows] ** 2).sum()
    )
    # df_total * R² is referred to chi-square. With one group and nothing censored, it is the Kruskal-Wallis statistic.
    return Association(
        1 - (1 - r_squared) * df_total / (df_total - df_between), float(chdtrc(df_between, df_total * r_squared))
    )
