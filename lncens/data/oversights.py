"""Signs that a file's nondetects are about to be read as detects, or its analytes pooled."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from . import headers
from .array import CensoredArray
from .codes import Kind, qualifier_kind, truth
from .headers import is_like, key, like
from .layouts import Layout, is_substitute

_FLAG_WORDS = ("cens", "detect", "flag", "below", "lod", "loq", "bdl", "less", "event", "status", "fail")
_MOST_CODES = 50


def oversights(layout: Layout, results: CensoredArray, keywords: Mapping[str, Any]) -> Iterator[str]:
    """Yield a caution for each."""
    frame, censored = layout.frame, results.is_censored
    detected = ~censored & ~results.isna()
    for j, name in enumerate(frame.columns):
        if name in layout.spoken_for:
            continue
        column = frame.iloc[:, j]
        if column.iloc[:2000].nunique() <= _MOST_CODES and (keyword := _overlooked_flag(name, column, detected)):
            yield (
                f"The column {name!r} looks like a censoring flag but was not used, so nondetects may have "
                f"been read "
                f"as detects. If it is one, pass {keyword}."
            )
        elif is_like(name, headers.LIMIT) and "limit" not in layout.columns and "limit" not in keywords:
            rows = np.flatnonzero(censored if censored.any() else detected)[:2000]
            halved = is_substitute(layout.values.iloc[rows], column.iloc[rows])
            if halved.sum() > max(len(rows) * (0.5 if censored.any() else 0.15), 1 - censored.any()):
                yield f"Values look substituted: several are {name!r} over 2 or √2. Pass limit={name!r} with the flag."
    guessed_side = "censored" in layout.columns and not keywords.keys() & {"censored", "censoring"}
    if (
        guessed_side
        and censored.any()
        and detected.any()
        and results.high[censored].min() >= results.high[detected].max()
    ):
        yield "The censored values were read as '<', yet none is under a detect. For lifetimes, pass censoring='right'."


def _overlooked_flag(name: str, column: pd.Series, detected: np.ndarray) -> str | None:
    codes, distinct = pd.factorize(column)
    if len(distinct) > _MOST_CODES:
        return None
    flag_name = f"{headers.CENSORED}|{headers.DETECTED}|{headers.QUALIFIER}"
    named = is_like(name, flag_name) or any(word in key(name) for word in _FLAG_WORDS) or name.upper().startswith("D_")
    among_detects = distinct[np.unique(codes[detected])]
    kinds = [qualifier_kind(cell) for cell in distinct]
    marked = {qualifier_kind(cell) for cell in among_detects} & {Kind.BELOW, Kind.ABOVE}
    if marked and (named or 2 * kinds.count(Kind.UNREADABLE) <= len(kinds)):
        return f"qualifier={name!r}"
    flags = {truth(cell) for cell in among_detects}
    # A flag that agrees with the cells, being the same for all detects and different elsewhere, is no oversight.
    agrees = len(flags) == 1 and not detected.all() and flags != {truth(cell) for cell in distinct}
    spelt = any(str(cell).strip().upper() in ("TRUE", "FALSE") for cell in distinct)
    if flags & {0, 1} and -2 not in flags and not agrees and (named or spelt) and len(distinct) > 1:
        return f"censored={name!r} (true for a nondetect) or detected={name!r} (true for a detect)"
    words = any(isinstance(cell, str) and qualifier_kind(cell) == Kind.UNREADABLE for cell in among_detects)
    if is_like(name, flag_name) and words and not agrees and len(distinct) > 1:
        return f"qualifier={name!r}, after changing its codes to '<' or 'U' where they mean a nondetect"
    return None


def analyte_columns(layout: Layout) -> list[str]:
    """Return columns of an unrecognised layout that seem to name several analytes."""
    names = [] if layout.analyte is not None else like(layout.frame.columns, headers.ANALYTE)
    return [name for name in names if len(set(layout.frame[name].to_numpy().ravel()[:100_000])) > 1]
