"""What labs' flags, qualifiers and words mean."""

import re
from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._notes import ASK
from .._typing import Array


class Kind(IntEnum):
    """What a cell or a code says about a result."""

    MISSING = 0  # or, for a code, one that says nothing about the result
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
# pandas.read_sas gives a transport file's 0 as 16 ** -65, which keeps its leading digits however it is then written.
_SAS_ZERO = re.compile(r"5\.(4|39\d*|40+)E-0?79")

# Full-width forms become ASCII. General NFKC is avoided: it would read "10²" as 102.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    {"≤": "<", "≦": "<", "⩽": "<", "≥": ">", "≧": ">", "⩾": ">", "−": "-", "–": "-", "—": "-", "’": "'"}
    | dict.fromkeys("\u200b\u2060\ufeff", "")
)

_LIMIT_WORDS = rf"(?:.*(?:DETECT|REPORT|QUANT|LIMIT).*|{LIMIT})"
_PHRASES = [
    (
        rf"{NONDETECT}|< ?(?:{LIMIT}|{NONDETECT})?|\*NON-DETECT|NOT DETECTED.*|UNDETECTED|LESS THAN|LEFT[- ]CENSORED"
        rf"|BELOW {_LIMIT_WORDS}|\*?PRESENT (?:BELOW .*|<QL)",
        Kind.BELOW,
    ),
    (
        r">|\*?PRESENT (?:ABOVE .*|>QL)|ABOVE (?:OPERATING RANGE|DETECTION/QUANTIFICATION LIMIT)|GREATER THAN"
        r"|RIGHT[- ]CENSORED",
        Kind.ABOVE,
    ),
    # RE and RA mark a sample that was extracted or analysed again.
    (r"=|DETECT(?:ED)?|ESTIMATED|UNCENSORED|RE|RA", Kind.NUMBER),
    (r"\*?NOT REPORTED|REJECTED|[UJ]?R|R[UJ]", Kind.REJECTED),
    (r"DETECTED NOT QUANTIFIED|\*?PRESENT|TRACE|DNQ", Kind.UNQUANTIFIED),
]
# Single letters that labs run together, as in UJ. Alone, N may be a detect flag's "no", and BD "below detection".
# Three letters that can be said as a word, such as BAD, DUB or AVE, are not taken for codes.
_LETTERS = re.compile(r"(?!(BD|[BDHVN][UEA][BDHVNE]|A[DVN][DE])$)[<>UJEBDHVAN]{1,3}")
_LONGEST_CODE = 200

_FAILED = frozenset(["F", "FAIL", "FAILED", "FAILURE", "FAILURES", "EVENT", "DEAD", "DIED", "EXACT"])
_SURVIVED = frozenset(["S", "C", "CENSORED", "SUSPENDED", "SUSPENSION", "SUSPENSIONS", "SURVIVED", "RUNNING", "ALIVE"])
_SIDES = {"LEFT": Kind.BELOW, "RIGHT": Kind.ABOVE} | dict.fromkeys(["EXACT", "OBSERVED", "NOT CENSORED"], Kind.NUMBER)
_INTERVAL = ("INTERVAL", "INTERVAL CENSORED", "INTERVAL-CENSORED")

SIGNS = {Kind.NUMBER: "=", Kind.BELOW: "<", Kind.ABOVE: ">", Kind.REJECTED: "R", Kind.UNQUANTIFIED: "DNQ"}
"""The plainest code for each meaning."""

Codes = Mapping[str, Kind]
"""Meanings by tidied code."""


def tidy(text: str) -> str:
    """Upper-case text, with plain symbols and single spaces."""
    return " ".join(text.translate(_PLAIN).upper().split()).replace("<=", "<").replace(">=", ">")


def code_text(code: object) -> str:
    """Tidy a code, which a workbook or a frame may hold as a number."""
    return tidy(str(code)).removesuffix(".0")


def _phrase_kind(text: str) -> Kind:
    return next((kind for pattern, kind in _PHRASES if re.fullmatch(pattern, text)), Kind.UNREADABLE)


def _word_kind(word: str) -> Kind:
    kind = _phrase_kind(word)
    if kind != Kind.UNREADABLE or not _LETTERS.fullmatch(word):
        return kind
    return combined(Kind.BELOW if mark in "<U" else Kind.ABOVE if mark == ">" else Kind.NUMBER for mark in word)


def combined(kinds: Iterable[Kind]) -> Kind:
    """Return what several codes on one result say together."""
    said = set(kinds)
    if Kind.REJECTED in said:
        return Kind.REJECTED
    return Kind.UNREADABLE if {Kind.BELOW, Kind.ABOVE} <= said else max(said, default=Kind.UNREADABLE)


def qualifier_kind(code: object, codes: Codes | None = None) -> Kind:
    """Read a lab qualifier, or several as in "J,B". `codes` come before the codes that all labs share."""
    text = code_text(code)
    codes = codes or {}
    if text in codes:
        return codes[text]
    if text in BLANKS:
        return Kind.MISSING
    if len(text) > _LONGEST_CODE or text == "N":
        return Kind.UNREADABLE
    kind = _phrase_kind(text)
    if kind != Kind.UNREADABLE:
        return kind
    return combined(codes.get(word) or _word_kind(word) for word in re.findall(r"[^\s,;/*+-]+", text))


def marks_censoring(code: object) -> bool:
    """Does this code mark censoring whatever its column is called? "ND" does, but "AU" and "Eau" do not."""
    text = code_text(code)
    return len(text) <= _LONGEST_CODE and (_phrase_kind(text) in (Kind.BELOW, Kind.ABOVE) or text == "UJ")


def life_codes(cells: Iterable[object]) -> Codes:
    """Return the meanings of a column that holds words such as Failed and Censored, or F and S."""
    words = {code_text(cell) for cell in cells} - BLANKS
    failed = words & _FAILED
    survived = words & _SURVIVED
    spelt = {word for word in failed | survived if len(word) > 1}
    # On their own, F may mean false, and "censored" may mean either side.
    whole = words == failed | survived and (failed and survived or spelt - {"CENSORED"})
    if not (whole or (spelt & failed and spelt & survived)):
        return {}
    return dict.fromkeys(failed, Kind.NUMBER) | dict.fromkeys(survived, Kind.ABOVE)


def side_codes(cells: Iterable[object], intervals: bool) -> Codes:
    """Return the meanings of a column that names each result's kind of censoring, as in Left, Right and Exact."""
    words = {code_text(cell) for cell in cells} - BLANKS
    # "Interval" adds nothing to a row that has both ends, and cannot be used in a table without them.
    known = _SIDES | dict.fromkeys(_INTERVAL if intervals else (), Kind.MISSING)
    return {word: known[word] for word in words & known.keys()} if words & {"LEFT", "RIGHT", *_INTERVAL} else {}


def worded_codes(cells: Iterable[object], intervals: bool) -> Codes:
    """Return the meanings of words, such as F or Left, that can be read only from the other words in their column."""
    cells = list(cells)
    return {**side_codes(cells, intervals), **life_codes(cells)}


def checked_codes(codes: Mapping[Any, str] | None) -> Codes:
    """Read the `codes` argument."""
    if codes is None:
        return {}
    if not isinstance(codes, Mapping):
        raise ValueError(f"codes must map each code to its meaning, as in {{'LT': '<'}}; got {codes!r}.")
    table = {code_text(code): qualifier_kind(meaning) for code, meaning in codes.items()}
    for code, meaning in codes.items():
        if meaning == ASK:
            raise ValueError(f"codes: {ASK} is a placeholder. Put the meaning of {code!r} in its place: <, >, = or R.")
        if table[code_text(code)] not in SIGNS:
            raise ValueError(f"codes: {code!r} must mean '<', '>', '=' (a detect) or 'R' (left out); got {meaning!r}.")
    return table


def truth(flag: object) -> int:
    """Read a flag strictly: 1 for true, 0 for false, -1 for blank and -2 for anything else."""
    if isinstance(flag, Real | np.bool_) and flag in (0, 1):
        return int(flag == 1)
    text = tidy(str(flag))
    if _SAS_ZERO.fullmatch(text):
        return 0
    if not isinstance(flag, str):
        return -2
    return 1 if text in _TRUE else 0 if text in _FALSE else -1 if text in BLANKS else -2


def read_each(column: pd.Series, read: Callable[[Any], int], blank: int) -> Array:
    """Apply `read` once to each distinct entry of a column."""
    codes, distinct = pd.factorize(column)
    return np.array([*map(read, distinct), blank], dtype=np.int8)[codes]
