"""Puts censored results in bins, if no edge falls inside a result's bounds."""

from typing import Any

import numpy as np
import pandas as pd

from .._notes import pluralize
from . import arithmetic
from .pooling import check_one_unit


def cut(results: pd.Series, edges: Any, options: dict[str, Any]) -> Any:
    """Return what `pd.cut` would give for the results' true values."""
    if not np.iterable(edges):
        raise TypeError(
            "Give the edges of the bins, as in [0, 1, 10, np.inf]. Censored results may not decide a range."
        )
    array = results.array
    check_one_unit(array)
    listed = [*edges.left, *edges.right] if isinstance(edges, pd.IntervalIndex) else list(edges)
    in_order = np.sort(np.asarray(listed, dtype=float))
    following = np.r_[in_order, np.inf][np.searchsorted(in_order, array.low, side="right")]
    divided = np.flatnonzero(following < array.high)
    if divided.size:
        first = int(divided[0])
        raise TypeError(
            f"The bounds do not decide the bin of {pluralize(divided.size, 'censored result')}: {array[first]} could "
            f"lie on either side of the edge at {following[first]:g}. Choose edges that divide no result, such as 0 "
            "and the highest detection limit."
        )
    # No edge divides a result, so any number inside its bounds has its bin.
    inside = pd.Series(arithmetic.inner_bounds(array._rows)[0], results.index, name=results.name)
    return pd.cut(inside, edges, **options)
