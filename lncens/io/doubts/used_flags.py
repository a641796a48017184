"""Columns that were read as censoring flags, perhaps wrongly."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import Choice, Note, Remedy
from ...data.codes import NONDETECT, Kind, checked_codes, code_text, life_codes, qualifier_kind
from ...data.groups import tally
from ...data.rows import quote_first_few
from ...data.strictness import accept_choice
from ...data.unknown_codes import choice_of_codes
from .. import names
from ..columns import blank, levels, rough_numbers, text
from ..headers import is_like, like
from .preview import MOST_ROWS, TablePreview

_NAMES_FOR_ANY_FLAG = f"{names.MAY_HOLD_FLAGS}|{names.LIFE_STATUS}"
_NAMES_FOR_A_QUALIFIER = f"{names.QUALIFIER}|.*(flag|qual|qualifier)s?|validat.*"
_WORD = re.compile(r"[^\W\d_]{4}")  # Labs' own codes, such as "UJB" or "M1", have fewer letters in a row.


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


def unknown_words(seen: TablePreview) -> Iterator[Note]:
    """Doubt words such as "Canceled" in a qualifier whose unknown entries are otherwise passed over as remarks."""
    own = checked_codes(seen.request.censoring.get("codes"))
    for flag in (flag for flag in seen.found.flags if flag.doubts_words):
        is_kept = (seen.marked.said <= Kind.NUMBER) & ~seen.marked.flagged
        cells = text(seen.table.column(flag.column)[is_kept])
        entries = cells.unique()
        words = [one for one in entries if _WORD.search(one) and code_text(one) not in own]
        words = [one for one in words if qualifier_kind(one, flag.codes) == Kind.UNREADABLE]
        if not words or len(entries) == 1:  # One word on every row, such as "Approved", is the state of a good result.
            continue
        is_doubted = cells.isin(words).to_numpy() & np.isfinite(rough_numbers(seen.marked.values[is_kept]))
        if is_doubted.any():
            rows = is_kept.copy()
            rows[is_kept] = is_doubted
            yield Note(
                f"The column {flag.column!r} qualifies the results with words that were not acted on "
                f"({tally(*pd.factorize(cells[is_doubted]))}), in {seen.table.rows().name(rows)}. Those results were "
                "kept as they stand, though some may not be valid.",
                choice_of_codes(words, "To say what the words mean"),
                code=Code.UNKNOWN_CODE,
                column=flag.column,
                name=f"words in {flag.column}",
            )


def unused_rejections(seen: TablePreview) -> Iterator[Note]:
    """Doubt results that were kept beside a word such as "Void" in an unused column, or beside R in a qualifier.

    They are not left out, since "Rejected" may judge the item that was measured, and not its result.
    """
    for name in seen.unused:
        entries = seen.table.entries(name)
        marks = like(entries, names.MAY_BE_REJECTED)
        if is_like(name, _NAMES_FOR_A_QUALIFIER):
            marks += [entry for entry in entries if entry not in marks and qualifier_kind(entry) == Kind.REJECTED]
        if not marks:
            continue
        rows = text(seen.table.frame[name]).isin(marks).to_numpy() & (seen.marked.said != Kind.REJECTED)
        rows[rows] = ~blank(seen.marked.values[rows])
        if rows.any():
            yield Note(
                f"The column {name!r} was not used, yet it has {quote_first_few(marks)}, which usually rejects a "
                f"result, in {seen.table.rows().name(rows)}. Those results were kept.",
                Choice("To leave them out", Remedy(exclude={name: marks})),
                accept_choice("If the results are valid", name),
                code=Code.UNKNOWN_CODE,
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
