"""The sample statistics that the bounds decide, whatever the censored values are.

An answer is a number, or one of the results as it was reported: the least of "<1", 2 and 3 is "<1". pandas does all
the arithmetic, so its options, such as `skipna` and `interpolation`, keep their meaning.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataError
from .._typing import Array
from .arithmetic import inner_bounds
from .scalar import NOT_A_NUMBER
from .units import conflicting_units

STATISTICS = ("min", "max", "median", "mean")
"""The reductions that are answered here. Quantiles are too, but pandas asks for them in another way."""

_ROUNDING = 8 * np.finfo(float).eps  # the relative error in a position that pandas has interpolated, at worst

Statistic = Callable[[Array], Array]
"""Takes a number for each result, and gives the statistic of each group, or each quantile of each group."""


class Answers(NamedTuple):
    """An answer is in `numbers`, unless it is a censored result."""

    numbers: Array
    is_censored: Array
    sources: Array  # the row of that result, or of one that the number is made of; -1 if the answer is missing


def undecided(what: str) -> TypeError:
    return TypeError(
        f"dtype 'censored' does not support the {what} here, because the bounds do not decide the answer. "
        ".cens.describe() gives the range in which the mean and each quantile must lie. For groups, use "
        f".apply(lambda results: results.cens.describe()). {NOT_A_NUMBER}"
    )


def answers(name: str, statistic: Statistic, rows: Array, group: Array) -> Answers:
    """Return a statistic of each group, or raise if the bounds leave any open. A negative group number is no group."""
    used = np.flatnonzero(~np.isnan(rows[:, 0]) & (group >= 0))
    low, high = inner_bounds(rows)
    order = used[np.lexsort((low[used], high[used], group[used]))]
    # The statistic of the results' positions in that order says which results it is made of.
    positions = np.full(len(rows), np.nan)
    positions[order] = np.arange(len(order))
    found = statistic(positions)
    is_known = ~np.isnan(found)
    slack = _ROUNDING * len(order)
    under = np.floor(found[is_known] + slack).astype(int)
    over = np.ceil(found[is_known] - slack).astype(int)
    is_exact = low[order] == high[order]
    if name == "mean":  # It is made of all its group's results.
        own = group[order][under]
        under = np.searchsorted(group[order], own)
        over = np.searchsorted(group[order], own, side="right") - 1
        is_number = np.bincount(group[order], ~is_exact)[own] == 0
        is_settled = True
    else:
        # A group's kth value lies between its kth lower end and its kth upper end. The upper ends are already in
        # order, so it has the bounds of the kth result if the lower ends agree too.
        in_place = low[order] == low[used[np.lexsort((low[used], group[used]))]]
        is_number = is_exact[under] & is_exact[over]
        is_settled = in_place[under] & in_place[over]
    is_one_result = (rows[order[under], :2] == rows[order[over], :2]).all(axis=1)
    if not (is_settled & (is_number | is_one_result)).all():
        raise undecided({"min": "minimum", "max": "maximum"}.get(name, name))
    sources = np.full(len(found), -1)
    sources[is_known] = order[under]
    is_censored = np.zeros(len(found), dtype=bool)
    is_censored[is_known] = ~is_number
    return Answers(statistic(rows[:, 0]), is_censored, sources)


def check_units(name: str, rows: Array, labels: Array | None, group: Array) -> None:
    """Raise if the results of any one group are in different units."""
    if labels is None:
        return
    used = ~np.isnan(rows[:, 0]) & (group >= 0)
    codes, distinct = pd.factorize(labels[used])
    units = pd.Series(np.array([*(unit for _, unit in distinct), ""], dtype=object)[codes])
    if not conflicting_units(units.unique()):
        return
    for own in units.groupby(group[used]).unique():
        if conflict := conflicting_units(own):
            raise DataError(
                f"Results in different units ({', '.join(conflict)}) have no {name}. Convert them with .cens.to_unit, "
                "or group them by analyte."
            )
