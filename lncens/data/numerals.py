"""Numbers as people write them, with a decimal point or a decimal comma."""

import re
from dataclasses import dataclass

import numpy as np

from .._typing import Array

POINT = 1
COMMA = 2
"""Bits that say under which conventions a numeral is valid. One valid under both, yet with a mark, is AMBIGUOUS."""
EITHER = 3
AMBIGUOUS = 7

NUMERAL = r"[+-]?(?:\d(?:[\d.,']|[ ](?=\d{3}))*|[.,]\d+)(?:E[+-]?\d+)?"


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:E[+-]?\d+)?", re.ASCII)


_WITH_POINT = _grammar(".", ",")
_WITH_COMMA = _grammar(",", ".")


def conventions(numeral: str) -> int:
    """Return the conventions under which an upper-case numeral is valid; 0 for none."""
    valid = POINT * bool(_WITH_POINT.fullmatch(numeral)) | COMMA * bool(_WITH_COMMA.fullmatch(numeral))
    return AMBIGUOUS if valid == EITHER and ("." in numeral or "," in numeral) else valid


def with_point(text: str, decimal: str) -> str:
    """Rewrite numerals so that `float` reads them."""
    text = text.replace(",", "") if decimal == "." else text.replace(".", "").replace(",", ".")
    return text.replace("'", "").replace(" ", "")


_DOT = 1
_COMMA = 1 << 8
_EXPONENT = 1 << 16
_OTHER = 1 << 24
_WEIGHTS = np.full(256, _OTHER, dtype=np.int64)
_WEIGHTS[list(b"0123456789\n")] = 0
_WEIGHTS[list(b"eE+-")] = _EXPONENT
_WEIGHTS[ord(".")] = _DOT
_WEIGHTS[ord(",")] = _COMMA


@dataclass(frozen=True)
class SimpleNumerals:
    """The cells of a column that are a bare numeral, perhaps after "<". Found without a loop over cells."""

    text: str
    found: Array
    below: Array
    valid: Array  # conventions, where found
    has_comma: Array
    padded: Array  # has a leading zero, as in "007"
    length: Array

    @classmethod
    def among(cls, cells: list[str]) -> "SimpleNumerals":
        text = "\n".join(cells)
        if text.count("\n") != len(cells) - 1:
            text = "\n".join(cell.replace("\n", " ") for cell in cells)
        raw = np.frombuffer(text.encode("ascii", "replace") + b"\n\n\n", dtype=np.uint8)
        stop = np.flatnonzero(raw == 10)[: len(cells)]
        start = np.concatenate([[0], stop[:-1] + 1])[: len(cells)]
        below = raw[start] == ord("<")
        # Each class of character has its own byte of the sum, so one pass counts them all.
        counts = np.add.reduceat(_WEIGHTS.take(raw), start) - below * _OTHER
        start += below
        length = stop - start
        marks = counts & 0xFFFF
        first = raw[start]
        second = raw[start + 1]
        last = raw[stop - 1]
        signed = (first == ord("-")) & _is_digit(second)
        found = (length > 0) & (length < 64) & (counts < 4 * _EXPONENT) & _is_digit(last)
        found &= ((marks <= _DOT) | (marks == _COMMA)) & (_is_digit(first) | signed)
        digits = length - signed
        lead = np.where(signed, second, first)
        grouped = (digits >= 5) & (digits <= 7) & (lead != ord("0")) & (counts >> 16 == signed)
        grouped &= _WEIGHTS[raw[np.maximum(stop - 4, 0)]] == marks
        valid = np.select([marks == 0, grouped, marks == _DOT], [EITHER, AMBIGUOUS, POINT], COMMA)
        for i in np.flatnonzero(found & (counts >> 16 > signed)):  # An exponent, or else a date or a range.
            found[i] = _EXPONENT_FORM.fullmatch(cells[i]) is not None
        return cls(text, found, below, valid, marks == _COMMA, (first == ord("0")) & _is_digit(second), length)

    def values(self, decimal: str) -> Array:
        """Return the found numerals as floats, with NaN elsewhere."""
        pieces = with_point(self.text.replace("<", ""), decimal).split("\n")
        if self.found.all():
            return np.fromiter(map(float, pieces), float, len(self.found))
        out = np.full(len(self.found), np.nan)
        out[self.found] = np.array(pieces, dtype=object)[self.found].astype(float)
        return out


_EXPONENT_FORM = re.compile(r"<?-?\d+(?:[.,]\d*)?[eE][+-]?\d+")


def _is_digit(raw: Array) -> Array:
    return (raw >= ord("0")) & (raw <= ord("9"))
