"""Judges the columns that were given no role by what they hold, in any language.

Each check is a function of `TablePreview` that yields notes. A note says what was seen, and offers each way to read
it as a `Choice`. The module `remedies` tries those before anyone sees them.
"""

import numpy as np

from ..._notes import Note
from .flags import unused_flags
from .nondetects import blanks_beside_a_limit, flagged_values_under_a_limit, fractions_of_a_limit, heap_at_the_minimum
from .preview import TablePreview
from .rows import counts, footer
from .used_flags import flags_on_the_wrong_side, flags_that_may_be_analytes

_LOST_NONDETECTS = (
    unused_flags,
    blanks_beside_a_limit,
    flagged_values_under_a_limit,
    fractions_of_a_limit,
    heap_at_the_minimum,
)
"""The surest is first. These may explain the same rows, and then only the first of them is heard."""

_OTHERS = (flags_that_may_be_analytes, flags_on_the_wrong_side, counts, footer)
_MOST_LOST = 3  # doubts of the first sort


def examine(seen: TablePreview) -> list[Note]:
    """Return what casts doubt on the reading."""
    doubts, explained = [], np.zeros(len(seen.numbers), dtype=bool)
    for doubt, rows in (lost for check in _LOST_NONDETECTS for lost in check(seen)):
        if not rows.any() or not explained[rows].all():
            doubts.append(doubt)
            explained |= rows
    return [*doubts[:_MOST_LOST], *(doubt for check in _OTHERS for doubt in check(seen))]
