"""What a spreadsheet's number format shows, where that says more than the number does."""

import operator
import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from ...data.cells import read_cell
from ...data.codes import NONDETECT, Kind, combined, qualifier_kind, tidy
from ...data.units import known_unit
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
_MARK = re.compile(rf"[<>]|(?<![\w/])(?:UJ?|{NONDETECT})(?![\w/])")
_LETTER = re.compile(r"[^\W\d_]")
_DISPLAYED = re.compile(r"(\D*?)[.,]?\d(?:[\d.,']|\s(?=\d))*(?:[eE][+-]?\d+)?(.*)")
_CHANGES_A_NUMBER = (Kind.BELOW, Kind.ABOVE, Kind.REJECTED)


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
    before: str = ""  # the literal text before the digits
    after: str = ""
    is_for_text: bool = False


@lru_cache(maxsize=256)
def _sections(style: str) -> list[_FormatSection]:
    out = [_FormatSection(None, "", False)]
    for token in _TOKEN.findall(style):
        last = out[-1]
        if token == ";":
            out.append(_FormatSection(None, "", False))
        elif match := re.fullmatch(r"\[(<=|>=|<>|<|>|=) *(-?[\d.]+(?:[eE][+-]?\d+)?)\]", token):
            out[-1] = last._replace(condition=(match[1], float(match[2])))
        elif token in "0#?@" or token.lower() == "general":
            before = last.before if last.has_digits else last.literal
            out[-1] = last._replace(has_digits=True, before=before, after="", is_for_text=token == "@")
        elif token == "%":
            out[-1] = last._replace(literal=f"{last.literal}%", is_percentage=True)
        elif token[0] not in "[_*":
            is_word = token[0] in '"\\' and bool(_LETTER.search(token))
            text = token.strip('"\\')
            after = last.after + text
            out[-1] = last._replace(literal=last.literal + text, has_words=last.has_words or is_word, after=after)
    return out


def _section(style: str, value: float) -> _FormatSection:
    sections = [one for one in _sections(style)[:3] if not one.is_for_text] or _sections(style)
    if any(section.condition for section in sections):
        fits = (one for one in sections if not one.condition or _TESTS[one.condition[0]](value, one.condition[1]))
        return next(fits, _FormatSection(None, "", True))
    return sections[2 if value == 0 and len(sections) > 2 else 1 if value < 0 and len(sections) > 1 else 0]


def shown(value: float, style: str) -> float | str | WithUnit:
    """Return a cell's content, with any unit that its format shows."""
    if style == "General":
        return value
    section = _section(style, value)
    if not section.has_digits:
        return _in_place_of(value, section)
    if value % 1 == 0 and re.fullmatch("00+", style):
        return f"{int(value):0{len(style)}d}"
    return _between(section.before, value, section.after, section.is_percentage)


def may_be_a_number(cell: object) -> bool:
    """Is this text that could be a number? It is a quick test, to spare looking up every label's format."""
    return isinstance(cell, str) and cell.lstrip(" .,")[:1].isdigit()


def shown_text(text: str, style: str) -> str:
    """Return a number that is stored as text, with any sign that a format such as "<"@ adds to it."""
    section = next((one for one in _sections(style) if one.is_for_text), None)
    kind = _beside(section.before, section.after)[0] if section else Kind.NUMBER
    return _marked(kind, text) if kind != Kind.NUMBER and read_cell(text)[0] == Kind.NUMBER else text


@lru_cache(maxsize=256)
def _beside(before: str, after: str) -> tuple[Kind, str]:
    """Return what the text around a number says of it, as it would in a CSV file, and what is left over as a unit."""
    mark = _MARK.search(tidy(before))
    kinds = [Kind.ABOVE if mark[0] == ">" else Kind.BELOW] if mark else []
    words = after.split()
    if after.strip() == "+":
        kinds.append(Kind.ABOVE)
    elif (whole := qualifier_kind(after.strip(" ()"))) != Kind.UNREADABLE:
        kinds.append(whole)
        words = []
    # A code may stand at either end of a unit, but the U of "ug/L as U" or of "ug/L (U-238)" is part of it.
    for end in (0, -1):
        if len(words) > 1 and not known_unit(" ".join(words)) and (end == 0 or words[-2].lower() != "as"):
            kind = qualifier_kind(words[end].strip("()"))
            if kind in (Kind.NUMBER, *_CHANGES_A_NUMBER):
                kinds.append(kind)
                del words[end]
    rest = " ".join(words) or ("" if mark or read_cell(f"{before}1")[0] == Kind.NUMBER else before)
    rest = rest.strip(" .,\xa0")
    rest = rest[1:-1] if rest.startswith("(") and rest.endswith(")") else rest
    said = combined(kind for kind in kinds if kind in _CHANGES_A_NUMBER)
    return said if said in _CHANGES_A_NUMBER else Kind.NUMBER, rest if _LETTER.search(rest) or rest == "%" else ""


def _between(before: str, value: float, after: str, is_percentage: bool) -> float | str | WithUnit:
    """Return the content of a number that is shown between two texts, as in "<"0.00 or 0.0" U"."""
    kind, unit = _beside(before, after)
    # The number keeps its full precision, with an exponent so that its point is not read as a thousands mark.
    content = value if kind == Kind.NUMBER else _marked(kind, f"{abs(value):.16e}")
    unit = "%" if is_percentage else unit
    return WithUnit(content, ShownUnit(unit, is_percentage)) if unit else content


def _in_place_of(value: float, section: _FormatSection) -> float | str:
    """Return the content of a number whose format shows no digits."""
    mark = _MARK.search(tidy(section.literal))
    if not mark:  # Whatever a word means, its author did not mean the number to be read.
        return section.literal if section.has_words else value
    sign = ">" if mark[0] == ">" else "<"
    if section.condition and section.condition[0][0] == sign and not re.search(r"\d", section.literal):
        return f"{sign}{section.condition[1]:.16e}"
    return section.literal


def as_percentage(content: object) -> float | str:
    """Return 12 for a cell that holds 0.12, and likewise for a marked cell that this module wrote."""
    kind, (numeral,) = read_cell(str(content))
    number = float(f"{100 * float(numeral):.15g}")  # Spreadsheets keep 15 digits.
    return number if kind == Kind.NUMBER else _marked(kind, f"{number:.16e}")


def shows_censoring(style: str) -> bool:
    return any(
        _beside(one.before, one.after)[0] != Kind.NUMBER if one.has_digits else _MARK.search(tidy(one.literal))
        for one in _sections(style)
    )


def as_displayed(value: float, text: str, is_percentage: bool) -> float | str | WithUnit:
    """Do as `shown` does, from a cell's displayed text and not from its format."""
    parts = _DISPLAYED.fullmatch(text)
    if not parts:
        return text if _LETTER.search(text) or _MARK.search(tidy(text)) else value
    before, after = parts.groups()
    if _beside(before, after)[0] != Kind.NUMBER:
        digits = text[len(before) : len(text) - len(after)].replace(",", ".")
        half_a_digit = 0.5000001 / 10 ** len(digits.partition(".")[2])
        if not (re.fullmatch(r"\d*\.?\d+", digits) and abs(float(digits) - value) <= half_a_digit):
            return text  # The format shows a limit of its own, and not the cell's number.
    return _between(before, value, after, is_percentage)


def _marked(kind: Kind, number: str) -> str:
    return {Kind.BELOW: "<{}", Kind.ABOVE: ">{}", Kind.REJECTED: "{} R"}[kind].format(number)
