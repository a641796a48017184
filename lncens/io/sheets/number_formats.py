"""What a spreadsheet's number format shows, where that says more than the number does."""

import operator
import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from ...data.cells import read_cell
from ...data.codes import NONDETECT, Kind
from ...data.units import looks_like_a_unit
from ..grid import ShownUnit

_TESTS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|(?i:general)|.')
# A lone U, ND or BQL, but not the U of a unit such as U/L.
_MARK = re.compile(rf"[<>≤≥]|(?<![\w/])(?:UJ?|(?i:{NONDETECT}))(?![\w/])")
_LETTER = re.compile(r"[^\W\d_]")
_NUMBER_PART = re.compile(r"^[\s\d.,+-]*(?:[eE][+-][\s\d]*)?")


class WithUnit(NamedTuple):
    """A cell whose number format shows a unit."""

    content: float | str
    unit: ShownUnit


class _FormatSection(NamedTuple):
    condition: tuple[str, float] | None
    literal: str
    has_digits: bool
    has_words: bool = False  # in quotes or escaped; bare letters are codes, as in "Standard"
    is_percentage: bool = False  # A bare % shows the number multiplied by 100. One in quotes does not.


@lru_cache(maxsize=256)
def _sections(style: str) -> list[_FormatSection]:
    out = [_FormatSection(None, "", False)]
    for token in _TOKEN.findall(style):
        last = out[-1]
        if token == ";":
            out.append(_FormatSection(None, "", False))
        elif match := re.fullmatch(r"\[(<=|>=|<>|<|>|=) *(-?[\d.]+(?:[eE][+-]?\d+)?)\]", token):
            out[-1] = last._replace(condition=(match[1], float(match[2])))
        elif token in "0#?" or token.lower() == "general":
            out[-1] = last._replace(literal=f"{last.literal} ", has_digits=True)
        elif token == "%":
            out[-1] = last._replace(literal=f"{last.literal}%", is_percentage=True)
        elif token[0] not in "[_*":
            is_word = token[0] in '"\\' and bool(_LETTER.search(token))
            out[-1] = last._replace(literal=last.literal + token.strip('"\\'), has_words=last.has_words or is_word)
    return out[:3]  # A fourth is for text.


def _section(style: str, value: float) -> _FormatSection:
    sections = _sections(style)
    if any(section.condition for section in sections):
        fits = (one for one in sections if not one.condition or _TESTS[one.condition[0]](value, one.condition[1]))
        return next(fits, _FormatSection(None, "", True))
    return sections[2 if value == 0 and len(sections) > 2 else 1 if value < 0 and len(sections) > 1 else 0]


def shown(value: float, style: str) -> float | str | WithUnit:
    """Return a cell's content, with any unit that its format shows."""
    if style == "General":
        return value
    section = _section(style, value)
    content = _content(value, style, section)
    return with_unit(content, section.literal, section.is_percentage) if section.has_digits else content


def with_unit(content: float | str, text: str, is_percentage: bool) -> float | str | WithUnit:
    """Attach the unit, if any, that a cell's displayed text has beside its number."""
    unit = "%" if is_percentage else _unit_among(_NUMBER_PART.sub("", _MARK.sub("", text)))
    return WithUnit(content, ShownUnit(unit, is_percentage)) if unit else content


@lru_cache(maxsize=256)
def _unit_among(text: str) -> str:
    unit = text.strip(" .,()\xa0")
    return unit if unit and looks_like_a_unit(unit) else ""


def as_percentage(content: object) -> float | str:
    """Return 12 for a cell that holds 0.12, and likewise for a censored cell that this module wrote."""
    text = str(content)
    sign = text[0] if text[0] in "<>" else ""
    number = float(f"{100 * float(text.removeprefix(sign)):.15g}")  # Spreadsheets keep 15 digits.
    return _marked(sign, number) if sign else number


def _content(value: float, style: str, section: _FormatSection) -> float | str:
    """Return the number, or text if it is shown as a nondetect ("<"0.00, 0.0" U"), as a word or with leading zeros."""
    mark = _MARK.search(section.literal)
    if not mark and section.has_words and not section.has_digits:
        return section.literal  # Whatever the word means, its author did not mean the number to be read.
    if not mark:
        return f"{int(value):0{len(style)}d}" if value % 1 == 0 and re.fullmatch("00+", style) else value
    sign = ">" if mark[0] in ">≥" else "<"
    if section.has_digits:
        return _marked(sign, abs(value))
    if section.condition and section.condition[0][0] == sign and not re.search(r"\d", section.literal):
        return _marked(sign, section.condition[1])
    return section.literal


def shows_censoring(style: str) -> bool:
    return any(_MARK.search(section.literal) for section in _sections(style))


def as_displayed(value: float, text: str) -> float | str:
    """Do as `shown` does, for a file that stores each cell's displayed text and not its format."""
    said, numerals = read_cell(text)
    if said in (Kind.BELOW, Kind.ABOVE) and numerals:
        digits = numerals[0].replace(",", ".")
        half_a_digit = 0.5000001 / 10 ** len(digits.partition(".")[2])
        same = re.fullmatch(r"\d*\.?\d+", digits) and abs(float(digits) - value) <= half_a_digit
        return _marked("<" if said == Kind.BELOW else ">", value) if same else text
    is_word = _LETTER.search(text) and not re.search(r"\d", text)
    return text if is_word or _MARK.search(text) else value


def _marked(sign: str, limit: float) -> str:
    """Write a censored cell at full precision, with an exponent so that its point is not read as a thousands mark."""
    return f"{sign}{limit:.16e}"
