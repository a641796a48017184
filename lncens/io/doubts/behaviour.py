"""Tests whether some of a column's labels behave like a censoring flag. It needs no names, only the results.

A nondetect that is written as a plain number is written as its limit. So, inside each group, the flagged results repeat
a few values, or they lie in a narrow band at the bottom. The results of a low site or of one rock type seldom do
either, since they vary as much as the others do. Both patterns are judged by shuffling the labels inside the groups.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import comb, xlogy

from ..._typing import Array

# The study `doubts` measures these choices on real records.
_CHANCE = 0.03  # the level of each test, shared among the sets of labels that could have been chosen
_FEWER = 0.8  # Rows that repeat themselves have at most this share of the distinct values that chance would give.
_LOWER = 0.9  # Rows in a low band are under the others in at least this share of the pairs,
_NARROWER = 0.7  # and their logarithms have at most this share of the others' standard deviation.
_MOST_LIMITS = 6  # in a group. A band of more values under a name, and not a code, is more likely a population.

_SHUFFLES = 4000  # The level for one of two labels, 1.5%, is then met with a standard error of 0.2%.
_BATCH = 200  # shuffles at a time
_MOST_ROWS = 300  # of each label. More would only cost time, since the patterns must be strong.
_SEED = 0  # A file must raise the same doubts every time that it is read.


class Pattern(NamedTuple):
    labels: Array  # the codes of the labels that behave like a flag
    repeats: bool  # Their results repeat a few values. Otherwise they lie in a low band.


def flag_pattern(values: Array, groups: Array, labels: Array, are_codes: bool) -> Pattern | None:
    """Return the labels that behave like a flag, if any do. `values` has 0 for a result that is blank, zero or less."""
    rows = pd.DataFrame({"group": groups, "label": labels, "value": values})
    rows = rows[rows.groupby("group")["label"].transform("nunique") > 1]
    # The rows that are kept are chosen by their place in the file, so that their values play no part.
    rows = rows.sort_values("group", kind="stable").groupby("label").head(_MOST_ROWS)
    rows = rows.sort_values(["group", "value"], kind="stable")
    if rows.empty:
        return None
    # Codes recur, whereas the labels of rows or of replicates may each be used once.
    splits = [_Split(rows, one) for one in _candidates(rows) if np.isin(rows["label"], one).sum() >= 2 * len(one)]
    # Repeats come first, since estimated detects can lie in a low band under their nondetects' limit.
    repeating = (Pattern(one.labels, True) for one in splits if one.repeats())
    low = (Pattern(one.labels, False) for one in splits[:1] if one.is_a_low_band(are_codes))
    return next(repeating, None) or next(low, None)


def _candidates(rows: pd.DataFrame) -> Iterator[Array]:
    """Yield the lowest labels, as many as stand most clearly under the rest, and then each other label alone."""
    by_group = rows.groupby("group")["value"]
    scores = ((by_group.rank() - 0.5) / by_group.transform("size") - 0.5).groupby(rows["label"]).agg(["mean", "size"])
    scores = scores.sort_values("mean")
    sizes = scores["size"].cumsum().to_numpy()[:-1]
    sums = (scores["mean"] * scores["size"]).cumsum().to_numpy()[:-1]
    lowest = int(np.argmin(sums / np.sqrt(sizes * (len(rows) - sizes)))) + 1
    labels = scores.index.to_numpy()
    yield labels[:lowest]
    yield from labels[int(lowest == 1) :, None]


class _Split:
    """Results in order of group and value, of which those with some labels are marked."""

    def __init__(self, rows: pd.DataFrame, labels: Array) -> None:
        self.labels = labels
        self.level = _CHANCE / math.comb(rows["label"].nunique(), len(labels))
        self.marked = np.isin(rows["label"], labels)
        self.groups = pd.factorize(rows["group"].to_numpy())[0]
        self.values = rows["value"].to_numpy()
        self.starts = np.flatnonzero(np.r_[True, (np.diff(self.groups) != 0) | (np.diff(self.values) != 0)])
        self.cells = pd.factorize(self.groups * (rows["label"].max() + 1) + rows["label"].to_numpy())[0]

    def _at_each_value(self, markings: Array) -> Array:
        return np.add.reduceat(markings, self.starts, axis=-1, dtype=int)

    def _distinct(self, rows: Array) -> tuple[int, float]:
        """Return these rows' number of distinct values, and its mean for as many rows drawn at random in each group."""
        own = self.groups[self.starts]
        size = np.bincount(self.groups)[own]
        drawn = np.bincount(self.groups, rows)[own]
        ties = np.diff(np.r_[self.starts, len(rows)])
        expected = (1 - comb(size - ties, drawn) / comb(size, drawn)).sum()
        return int(np.count_nonzero(self._at_each_value(rows))), float(expected)

    def repeats(self) -> bool:
        def variety(markings: Array) -> Array:
            """The entropy of the marked values, but for constants. It sees a heap that a count of them would miss."""
            counts = self._at_each_value(markings)
            return -xlogy(counts, counts).sum(axis=-1)

        # Two populations of rounded results each have fewer values than chance would give, but equally so.
        own, rest = (np.divide(*self._distinct(rows)) for rows in (self.marked, ~self.marked))
        return own <= _FEWER * min(1, rest) and self._is_too_small_for_chance(variety)

    def is_a_low_band(self, are_codes: bool) -> bool:
        ranks = pd.Series(self.values).groupby(self.groups).rank().to_numpy()
        drawn = np.bincount(self.groups, self.marked)
        distinct, expected = self._distinct(self.marked)
        pairs = drawn @ (np.bincount(self.groups) - drawn)
        over = self.marked @ ranks - drawn @ (drawn + 1) / 2  # Mann and Whitney's U
        most = np.inf if are_codes else _MOST_LIMITS * np.count_nonzero(drawn)
        return bool(
            over <= (1 - _LOWER) * pairs
            and distinct <= min(most, math.ceil(expected))
            and self._spread(self.marked) <= _NARROWER * self._spread(~self.marked)
            and self._is_too_small_for_chance(lambda markings: markings @ ranks)
        )

    def _spread(self, rows: Array) -> float:
        """Return the standard deviation of the logs of these rows' positive results, inside groups and labels."""
        rows = rows & (self.values > 0)
        logs = pd.Series(np.log(self.values[rows])).groupby(self.cells[rows])
        freedom = rows.sum() - logs.ngroups
        return math.sqrt((logs.var(ddof=0) * logs.size()).sum() / freedom) if freedom else 0.0

    def _is_too_small_for_chance(self, statistic: Callable[[Array], Array]) -> bool:
        observed = statistic(self.marked)
        rng = np.random.default_rng(_SEED)
        as_small = 0
        for _ in range(_SHUFFLES // _BATCH):
            shuffled = statistic(self.marked[np.argsort(self.groups + rng.random((_BATCH, len(self.groups))))])
            as_small += int(((shuffled < observed) | np.isclose(shuffled, observed)).sum())
            if as_small > self.level * _SHUFFLES:
                return False
        return True
