"""Column names as labs write them."""

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from .._errors import DataError
from .rows import listing, no_such_column

RESULT = r"results?|value|resultvalue|resultva|conc|concentration|obs|measurement|resultmeasure(value)?"
CENSORED = r"(is|left)?(cen|cens|censor(ed|ing)?|nd|nondetects?|bdl|below(lod|loq|dl|mdl|rl|limit))(flag|indicator)?"
DETECTED = r"(is)?(detect|detected|detects)(flag)?"
QUALIFIER = r"(lab|result|data)?(qualifiers?|qual|q|flags?|remark|prefix|sign|operator)(code|cd)?"
LIMIT = r"limit|lod|loq|dl|mdl|mrl|rl|pql|(method)?(detection|reporting|quantitation)(detection)?limit"
UNIT = r"(result)?units?"
ANALYTE = r"analyte|parameter|chemical|compound|constituent"


def key(name: Any) -> str:
    """Reduce a name to its letters and digits."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def is_like(name: Any, pattern: str) -> bool:
    """Does the name match, less any unit in brackets?"""
    return re.fullmatch(pattern, key(re.sub(r"[(\[].*[)\]]", "", str(name)))) is not None


def like(columns: Iterable[str], pattern: str) -> list[str]:
    return [name for name in columns if is_like(name, pattern)]


def find(columns: Sequence[Any], name: Hashable) -> Any:
    """Return the column with this name, whatever its case and spacing, or None."""
    matches = [column for column in columns if column == name] or [
        column for column in columns if key(column) == key(name)
    ]
    if len(matches) > 1:
        raise DataError(f"Several columns are called {name!r} ({listing(matches)}). Rename all but one.")
    return matches[0] if matches else None


def require(columns: Sequence[Any], name: Hashable, role: str) -> Any:
    """As `find`, but say which columns there are if none matches."""
    if (found := find(columns, name)) is None:
        raise DataError(no_such_column(name, role, columns))
    return found


def header_row(rows: Sequence[Sequence[Any]], value: Any) -> tuple[int, bool]:
    """Return which of a table's first rows holds the column names, and whether one of them was expected."""
    filled = [[cell for cell in row if str(cell).strip()] for row in rows]

    def expected(cell: Any) -> bool:
        if value is not None and key(cell) == key(value):
            return True
        return is_like(cell, rf"{RESULT}|p\d{{5}}|.+cen(s|sored)?|censored") or str(cell).strip().upper().startswith(
            "D_"
        )

    def is_title(i: int) -> bool:
        return not filled[i] or (len(filled[i]) < widest and str(rows[i][0]).lstrip().startswith("#"))

    widest = max(map(len, filled), default=0)
    plausible = [i for i, cells in enumerate(filled) if not is_title(i) and 2 * len(cells) >= widest]
    full = next((i for i in plausible if len(filled[i]) >= 0.75 * widest), 0)
    named = [i for i in plausible if any(map(expected, filled[i]))]
    # A header has no plain number in it, so a match below the first row of data is only a cell's text.
    data = next(
        (i for i in plausible if i >= full and any(re.fullmatch(r"<?\s*[\d.,]+", str(c).strip()) for c in filled[i])),
        len(rows),
    )
    named = [i for i in named if i <= data] or [
        i for i in named if value is not None and key(value) in map(key, filled[i])
    ]
    return (max(named, key=lambda i: len(filled[i])), True) if named else (full, False)
