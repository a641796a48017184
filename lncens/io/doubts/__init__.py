"""Checks a reading against what the table's columns and rows hold, and above all the columns that got no role.

Each check is a function of `TablePreview` that yields notes, with their rows if those may be lost nondetects.
A note says what was seen, and offers each way to read it as a `Choice`.
The module `remedies` tries those before anyone sees them.
"""

import numpy as np

from ..._codes import Code
from ..._notes import Note
from .flags import unused_flags
from .nondetects import (
    blanks_beside_a_limit,
    flagged_values_under_a_limit,
    fractions_of_a_limit,
    heaps_of_ties,
    higher_unused_limits,
    under_a_higher_limit,
    undiluted_limits,
)
from .preview import TablePreview
from .rows import (
    counts,
    figures_that_describe_a_sample,
    footer,
    guidelines_among_samples,
    undated_first_rows,
    unused_analytes,
)
from .used_flags import flags_on_the_wrong_side, flags_that_may_be_analytes, unknown_words, unused_rejections
from .values import (
    amended_results,
    other_columns_of_results,
    other_ends_of_intervals,
    remarks_of_over_range,
    signs_in_a_copy,
    units_shown_by_formats,
)

_LOST_NONDETECTS = (
    unused_flags,
    blanks_beside_a_limit,
    flagged_values_under_a_limit,
    fractions_of_a_limit,
    heaps_of_ties,
)
"""The most reliable check is first. If several explain the same rows, the later doubts wait until the
first is settled."""

_OTHERS = (
    flags_that_may_be_analytes,
    flags_on_the_wrong_side,
    under_a_higher_limit,
    higher_unused_limits,
    undiluted_limits,
    unknown_words,
    unused_rejections,
    other_ends_of_intervals,
    unused_analytes,
    counts,
    footer,
    undated_first_rows,
    guidelines_among_samples,
    figures_that_describe_a_sample,
    amended_results,
    other_columns_of_results,
    signs_in_a_copy,
    remarks_of_over_range,
    units_shown_by_formats,
)
_MOST_NONDETECT_DOUBTS = 3  # the most doubts about lost nondetects that are open at once


def examine(seen: TablePreview) -> list[Note]:
    """Run every check, and return the doubts about the reading."""
    doubts: list[Note] = []
    is_open = seen.request.strictness.open
    explained = np.zeros(len(seen.numbers), dtype=bool)
    for doubt, rows in (lost for check in _LOST_NONDETECTS for lost in check(seen)):
        # One `accept` settles all the doubts of one name, so those are always shown together.
        is_new = not (rows.any() and explained[rows].all()) and len(is_open(doubts)) < _MOST_NONDETECT_DOUBTS
        if is_new or any(doubt.name == one.name for one in doubts):
            doubts.append(doubt)
            # To say that a column is no flag leaves open whether its rows are nondetects.
            explained |= rows & (doubt.code is not Code.UNUSED_FLAG or bool(is_open([doubt])))
    return [*doubts, *(doubt for check in _OTHERS for doubt in check(seen))]
