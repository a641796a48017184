"""What labs' flags, qualifiers and words mean."""

import re
from collections.abc import Callable
from enum import IntEnum
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array


class Kind(IntEnum):
    """What a cell or a code says about a result."""

    MISSING = 0  # or, of a code, nothing
    NUMBER = 1
    BELOW = 2
    ABOVE = 3
    BETWEEN = 4
    REJECTED = 5
    UNQUANTIFIED = 6  # present, with neither a value nor bounds
    UNREADABLE = 7


BLANKS = frozenset(
    ["", "NA", "N/A", "N.A.", "NAN", "<NA>", "NULL", "NONE", "NS", "-", "--", "---", "#N/A", "NOT SAMPLED"]
)

NONDETECT = r"(?:N\.?D\.?|BDL|BQL|BLQ|BLD|BRL|BLO[DQ]|BMDL|NON[- ]?DETECT(?:ED)?|NOT DETECTED)"
LIMIT = r"(?:L?LO[DQ]|MDL|MRL|RL|DL|QL|PQL)"

_TRUE = frozenset(["TRUE", "T", "YES", "Y", "1", "1.0"])
_FALSE = frozenset(["FALSE", "F", "NO", "N", "0", "0.0"])

# Full-width forms become ASCII. General NFKC is avoided: it would read "10²" as 102.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    {"≤": "<", "≦": "<", "⩽": "<", "≥": ">", "≧": ">", "⩾": ">", "−": "-", "–": "-", "—": "-", "’": "'"}
    | dict.fromkeys("\u200b\u2060\ufeff", "")
)

_PHRASES = [
    (
        rf"{NONDETECT}|< ?(?:{LIMIT})?|\*?NON-DETECT|NOT DETECTED.*|BELOW .*|\*?PRESENT (?:BELOW .*|<QL)",
        Kind.BELOW,
    ),
    (r">|\*?PRESENT (?:ABOVE .*|>QL)|ABOVE OPERATING RANGE", Kind.ABOVE),
    (r"=|DETECT(?:ED)?|ESTIMATED", Kind.NUMBER),
    (r"NOT REPORTED|\*?NOT REPORTED|REJECTED", Kind.REJECTED),
    (r"DETECTED NOT QUANTIFIED|\*?PRESENT|TRACE|DNQ", Kind.UNQUANTIFIED),
]


def tidy(text: str) -> str:
    """Upper-case text, with plain symbols and single spaces."""
    return " ".join(text.translate(_PLAIN).upper().split()).replace("<=", "<").replace(">=", ">")


def qualifier_kind(code: Any) -> Kind:
    """Read a lab qualifier or a Water Quality Portal detection condition."""
    if not isinstance(code, str):
        return Kind.UNREADABLE
    text = tidy(code)
    if text in BLANKS:
        return Kind.MISSING
    for pattern, kind in _PHRASES:
        if re.fullmatch(pattern, text):
            return kind
    # Letters combine, as in UJ or "J,B". N counts only beside another: alone it may be a detect flag's "no".
    words = re.findall(r"[^\s,;/*+-]+", text)
    letters = "".join(words)
    if not words or letters == "N" or not all(re.fullmatch(r"[<>UJEBDHVANR]{1,3}", word) for word in words):
        return Kind.UNREADABLE
    below, above = "U" in letters or "<" in letters or "ND" in words, ">" in letters
    if "R" in letters:
        return Kind.REJECTED
    return Kind.UNREADABLE if below and above else Kind.BELOW if below else Kind.ABOVE if above else Kind.NUMBER


def truth(flag: Any) -> int:
    """Read a flag strictly: 1 for true, 0 for false, -1 for blank and -2 for anything else."""
    if isinstance(flag, str):
        text = tidy(flag)
        return 1 if text in _TRUE else 0 if text in _FALSE else -1 if text in BLANKS else -2
    return int(flag == 1) if isinstance(flag, Real | np.bool_) and flag in (0, 1) else -2


def read_each(column: pd.Series, read: Callable[[Any], int], blank: int) -> Array:
    """Apply `read` once to each distinct entry of a column."""
    codes, distinct = pd.factorize(column)
    return np.array([*map(read, distinct), blank], dtype=np.int8)[codes]
