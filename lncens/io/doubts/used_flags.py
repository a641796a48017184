"""Columns that were read as censoring flags, perhaps wrongly."""

import re
from collections.abc import Iterator

import numpy as np

from ..._codes import Code
from ..._notes import Choice, Note, Remedy
from ...data.codes import NONDETECT, Kind, code_text, life_codes
from ...data.rows import quote_first_few
from ...data.strictness import accept_choice
from .. import names
from ..columns import levels
from ..headers import is_like
from .preview import MOST_ROWS, TablePreview

_NAMES_FOR_ANY_FLAG = f"{names.MAY_HOLD_FLAGS}|{names.LIFE_STATUS}"


def flags_that_may_be_analytes(seen: TablePreview) -> Iterator[Note]:
    """Doubt a flag column that holds only ND, since in a wide table it may be an analyte that was never detected."""
    found = seen.found
    if found.export or found.analyte or seen.request.value or is_like(found.value, names.RESULT):
        return
    for name in (flag.column for flag in found.flags if flag.column in seen.table.columns):
        entries = seen.table.entries(name)
        are_words = all(re.fullmatch(NONDETECT, code_text(entry)) for entry in entries)
        is_told = name == seen.request.censoring.get("qualifier") or is_like(name, _NAMES_FOR_ANY_FLAG)
        if are_words and not is_told and (seen.numbers[seen.censored] > 0).all():
            yield Note(
                f"The column {name!r} holds only {quote_first_few(entries)}, and was read as the flag of "
                f"{found.value!r}. If it is really an analyte that was never detected, some detects have been read as "
                "nondetects.",
                Choice("If it is another analyte", Remedy(value=found.value, accept=name)),
                accept_choice("If it is that flag", name),
                code=Code.UNSURE_FLAG,
                column=name,
            )


def flags_on_the_wrong_side(seen: TablePreview) -> Iterator[Note]:
    """Doubt true/false flags that were read as "<", the default, if the results look like lifetimes."""
    name = seen.found.censored or seen.found.detected
    if not name or "censoring" in seen.request.censoring or seen.found.export or life_codes(levels(seen.column(name))):
        return
    flagged = seen.marked.flagged[:MOST_ROWS] & (seen.kinds == Kind.NUMBER)
    values = seen.numbers[flagged]
    detects = seen.numbers[seen.detects]
    if not len(values) or not len(detects) or not seen.may_be_lifetimes:
        return
    if values.min() >= detects.max() and not ("censored" in seen.request.censoring and len(values) < 3):
        reason = "none of them is lower than an uncensored value"
    elif is_like(seen.found.value, names.LIFETIME) or is_like(name, "status|event|fail(ed|ure)?|dead|death"):
        reason = "the columns are named like life data"
    elif len(set(values)) > max(3, 0.7 * len(values)) and np.median(values) > np.median(detects):
        reason = "they are high and varied, which detection limits seldom are"
    else:
        return
    yield Note(
        f"The censored values were read as '<', yet {reason}. The lifetime of a unit that has not failed should be "
        "read as '>', and the wrong side gives wrong estimates.",
        Choice("If they are lifetimes", Remedy(censoring="right")),
        Choice("If they are nondetects", Remedy(censoring="left")),
        code=Code.SIDE,
        column=name,
    )
