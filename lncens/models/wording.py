"""Chooses the words that fit the data: failures for lifetimes, and detects for concentrations."""

import re

import numpy as np

from .._notes import pluralize
from ..data.array import CensoredArray
from ..data.pooling import unit_of

_CONCENTRATION_UNIT = re.compile(r"[/%]|\b(pp[mbt]|mpn|cfu|ntu|per)\b", re.IGNORECASE)
_MOST_OVER_RANGE = 1 / 3  # A laboratory dilutes its samples, so that fewer than this share are over its range.


def are_lifetimes(results: CensoredArray, unit: str = "") -> bool:
    """Guess whether results are lifetimes: some are ">", and none is "<". The guess affects only wording.

    A laboratory also reports ">" above the range of a method. So results in a unit of concentration never count, and
    results with no unit do not if they look like a laboratory's: a few ">" at one ceiling, and no intervals.
    """
    is_open = np.isinf(results.high)
    if not is_open.any() or (results.low == 0).any():
        return False
    if unit := unit or unit_of(results):
        return not _CONCENTRATION_UNIT.search(unit)
    # A tenfold dilution moves the ceiling by a power of ten, which leaves its digits as they were.
    ceilings = {f"{bound:.3e}".partition("e")[0] for bound in np.unique(results.low[is_open])}
    has_intervals = (results.is_censored & ~is_open).any()
    return bool(len(ceilings) > 1 or has_intervals or is_open.mean() > _MOST_OVER_RANGE)


def exact_noun(results: CensoredArray) -> str:
    """Return the word for a result that is not censored."""
    return "failure" if are_lifetimes(results) else "detect"


def sample_size_words(results: CensoredArray) -> str:
    """Return such words as "24 results (11 censored)" or "96 units (59 still running)"."""
    if are_lifetimes(results):
        return f"{pluralize(len(results), 'unit')} ({np.isinf(results.high).sum():,} still running)"
    return f"{pluralize(len(results), 'result')} ({results.is_censored.sum():,} censored)"
