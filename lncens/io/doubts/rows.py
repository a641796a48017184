"""Rows that may be no result, or several."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import Choice, Note, Remedy
from ...data.strictness import as_read
from .. import names
from ..columns import holds_results, is_whole, rough_numbers
from ..headers import is_like
from .preview import TablePreview


def footer(seen: TablePreview) -> Iterator[Note]:
    table, labels = seen.table, seen.table.footer
    rows = table.frame.index.isin([] if labels is None else labels.index)
    if labels is not None and rows.any():
        yield Note(
            f"A blank {table.grid.word} sets {table.rows().name(rows)} apart, with labels unlike the rest, yet they "
            "were read as results.",
            Choice("If they are a footer", Remedy(exclude={labels.name: [" ".join(str(x).split()) for x in labels]})),
            as_read("If they are results", Code.FOOTER.name.lower()),
            code=Code.FOOTER,
        )


def counts(seen: TablePreview) -> Iterator[Note]:
    """A table of counts lists each result once, beside whole numbers that are named as counts or are mostly 1."""
    if seen.found.count or len(seen.numbers) < 4:
        return
    for name in (name for name in seen.unused if holds_results(seen.column(name))):
        numbers, named = rough_numbers(seen.column(name)), is_like(name, names.COUNT)
        if not (is_whole(numbers) & (numbers >= 0)).all() or numbers.max() <= 1 or (np.diff(numbers) == 1).all():
            continue
        rows = pd.DataFrame({"value": seen.numbers, "censored": seen.censored, "sample": seen.sample})
        if seen.found.upper:
            rows["upper"] = rough_numbers(seen.column(seen.found.upper))
        telling = (numbers == 1).mean() >= 0.5 and numbers.min() == 1 and seen.censored[numbers.argmax()]
        other = f"{names.DILUTION}|{names.PLACE_OR_TIME}|{names.OCCASION}|{names.GRADE}|{names.LIMIT}"
        telling &= numbers.max() >= 3 and not is_like(name, other)
        if (named and rows.duplicated().mean() <= 0.3) or (telling and not rows.duplicated().any()):
            yield Note(
                f"The column {name!r} looks like a count, yet each row was read as one result.",
                Choice("If it is one", Remedy(count=name)),
                as_read("If it is not", name),
                code=Code.UNUSED_COUNT,
                column=name,
            )
