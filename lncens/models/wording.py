"""Chooses the words that fit the data: failures for lifetimes, and detects for concentrations."""

import re

import numpy as np

from .._notes import pluralize
from ..data.array import CensoredArray
from ..data.pooling import unit_of

_CONCENTRATION_UNIT = re.compile(r"[/%]|\b(pp[mbt]|mpn|cfu|ntu|per)\b", re.IGNORECASE)


def are_lifetimes(results: CensoredArray) -> bool:
    """Guess whether results are lifetimes: some are ">", and none is "<". The guess affects only wording.

    A laboratory also reports ">" above the range of a method, so results in a unit of concentration never count.
    """
    is_right_censored = bool(np.isinf(results.high).any()) and not (results.low == 0).any()
    return is_right_censored and not _CONCENTRATION_UNIT.search(unit_of(results))


def exact_noun(results: CensoredArray) -> str:
    """Return the word for a result that is not censored."""
    return "failure" if are_lifetimes(results) else "detect"


def sample_size_words(results: CensoredArray) -> str:
    """Return such words as "24 results (11 censored)" or "96 units (59 still running)"."""
    if are_lifetimes(results):
        return f"{pluralize(len(results), 'unit')} ({np.isinf(results.high).sum():,} still running)"
    return f"{pluralize(len(results), 'result')} ({results.is_censored.sum():,} censored)"
