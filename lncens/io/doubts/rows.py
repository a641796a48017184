"""Doubts about rows that may not be results, or that may each stand for several results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import Choice, Note, Remedy
from ...data.strictness import accept_choice
from .. import names
from ..columns import holds_results, is_whole, rough_numbers
from ..headers import is_like
from .preview import TablePreview


def footer(seen: TablePreview) -> Iterator[Note]:
    table = seen.table
    labels = seen.table.footer
    rows = table.frame.index.isin([] if labels is None else labels.index)
    if labels is not None and rows.any():
        yield Note(
            f"A blank {table.grid.word} sets {table.rows().name(rows)} apart, with labels unlike the rest, yet they "
            "were read as results. They may be a footer of totals or notes, which would distort the estimates.",
            Choice("If they are a footer", Remedy(exclude={labels.name: [" ".join(str(x).split()) for x in labels]})),
            accept_choice("If they are results", Code.FOOTER.name.lower()),
            code=Code.FOOTER,
        )


def counts(seen: TablePreview) -> Iterator[Note]:
    """Doubt an unused column of counts: whole numbers, named as counts or mostly 1, beside results listed once each."""
    if seen.found.count or len(seen.numbers) < 4:
        return
    for name in (name for name in seen.unused if holds_results(seen.column(name))):
        numbers = rough_numbers(seen.column(name))
        named = is_like(name, names.COUNT)
        if not (is_whole(numbers) & (numbers >= 0)).all() or numbers.max() <= 1 or (np.diff(numbers) == 1).all():
            continue
        rows = pd.DataFrame({"value": seen.numbers, "censored": seen.censored, "sample": seen.sample})
        if seen.found.upper:
            rows["upper"] = rough_numbers(seen.column(seen.found.upper))
        looks_like_counts = (numbers == 1).mean() >= 0.5 and numbers.min() == 1 and seen.censored[numbers.argmax()]
        other = f"{names.DILUTION}|{names.PLACE_OR_TIME}|{names.OCCASION}|{names.GRADE}|{names.LIMIT}"
        looks_like_counts &= numbers.max() >= 3 and not is_like(name, other)
        if (named and rows.duplicated().mean() <= 0.3) or (looks_like_counts and not rows.duplicated().any()):
            yield Note(
                f"The column {name!r} looks like a count, yet each row was read as one result. If a row stands for "
                "several, the sample size and the estimates are wrong.",
                Choice("If it is a count", Remedy(count=name)),
                accept_choice("If it is not", name),
                code=Code.UNUSED_COUNT,
                column=name,
            )
