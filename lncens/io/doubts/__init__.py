"""Judges the columns that were given no role by what they hold, in any language.

Each check is a function of `TablePreview` that yields notes. A note says what was seen, and offers each way to read
it as a `Choice`. The module `remedies` tries those before anyone sees them.
"""

import numpy as np

from ..._notes import Note
from .flags import unused_flags
from .nondetects import (
    blanks_beside_a_limit,
    flagged_values_under_a_limit,
    fractions_of_a_limit,
    ties_at_the_minimum,
    under_a_higher_limit,
)
from .preview import TablePreview
from .rows import counts, footer, guidelines_among_samples
from .used_flags import flags_on_the_wrong_side, flags_that_may_be_analytes
from .values import amended_results, remarks_of_over_range, units_shown_by_formats

_LOST_NONDETECTS = (
    unused_flags,
    blanks_beside_a_limit,
    flagged_values_under_a_limit,
    fractions_of_a_limit,
    ties_at_the_minimum,
)
"""The most reliable check is first. If several explain the same rows, only the first one's doubt is raised."""

_OTHERS = (
    flags_that_may_be_analytes,
    flags_on_the_wrong_side,
    under_a_higher_limit,
    counts,
    footer,
    guidelines_among_samples,
    amended_results,
    remarks_of_over_range,
    units_shown_by_formats,
)
_MOST_NONDETECT_DOUBTS = 3  # the most doubts about lost nondetects that are raised for one file


def examine(seen: TablePreview) -> list[Note]:
    """Run every check, and return the doubts about the reading."""
    doubts = []
    explained = np.zeros(len(seen.numbers), dtype=bool)
    for doubt, rows in (lost for check in _LOST_NONDETECTS for lost in check(seen)):
        if not rows.any() or not explained[rows].all():
            doubts.append(doubt)
            explained |= rows
    return [*doubts[:_MOST_NONDETECT_DOUBTS], *(doubt for check in _OTHERS for doubt in check(seen))]
