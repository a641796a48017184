"""Gives a file's other columns their natural types, without changing what they say."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ..data.cells import distinct_text
from ..data.codes import BLANKS
from ..data.numerals import AMBIGUOUS, COMMA, POINT, SimpleNumerals
from ..data.scalar import number_text


def typed(column: pd.Series, decimal: str | None, hint: str | None, numbers: bool) -> Any:
    """Return a column as numbers (if `numbers` allows) or as trimmed text, with NaN for blanks."""
    if infer_dtype(column) != "string":  # A workbook's cells have types of their own.
        cells = [None if isinstance(cell, str) and cell.strip().upper() in BLANKS else cell for cell in column]
        if not any(isinstance(cell, str) for cell in cells):
            return pd.Series(cells).array
        # Site 7 beside site "A" is text too, so that the two can be sorted and told apart.
        column = column.map(lambda cell: number_text(cell) if isinstance(cell, float) else str(cell))
    codes, texts = distinct_text(column)
    texts = list(map(str.strip, texts))
    if "\xa0" in "".join(texts):  # A no-break space would split one site into two that look alike.
        texts = [cell.replace("\xa0", " ") for cell in texts]
    values = _numbers(texts, decimal, hint) if numbers else None
    if values is not None:
        values = values[codes]
        whole = not np.isnan(values).any() and not any(mark in "".join(texts) for mark in ".,eE")
        return values.astype(np.int64) if whole else values
    labels = np.array(texts, dtype=object)
    labels[~labels.astype(bool)] = np.nan
    return pd.Series(labels).array.take(codes)


def _numbers(texts: list[str], decimal: str | None, hint: str | None) -> np.ndarray | None:
    """Return the texts as numbers if nothing is lost by it: "007" stays text, and so do "1.1" beside "1.10"."""
    if not SimpleNumerals.among(texts[:100]).found.any() and any(cell.upper() not in BLANKS for cell in texts[:100]):
        return None
    simple = SimpleNumerals.among(texts)
    found = simple.found
    valid = simple.valid[simple.found]
    if not found.any() or any(texts[i].upper() not in BLANKS for i in np.flatnonzero(~found)):
        return None
    long_integers = (simple.length > 15) & (simple.valid == POINT | COMMA)
    if (found & (simple.below | simple.padded | long_integers)).any():
        return None
    marks = {mark for mark, code in ((".", POINT), (",", COMMA)) if (valid == code).any()}
    commas = (simple.has_comma & found).any()
    if (valid == AMBIGUOUS).any() and not marks and not decimal and commas and hint is None:
        return None
    marks = marks or {decimal or ("," if hint == ";" and commas else ".")}
    if len(marks) > 1:
        return None
    values = simple.values(marks.pop())
    # Among a few labels, two spellings of one number are two labels. Among many numbers they are an accident.
    spellings = {texts[i] for i in np.flatnonzero(found)} if len(texts) < 1000 else ()
    return None if len(spellings) > len(np.unique(values[found][:1000])) or np.isinf(values).any() else values
