"""What a spreadsheet's number format shows, where that says more than the number does."""

import operator
import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

_TESTS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|(?i:general)|.')
# A lone U or ND, but not the U of a unit such as U/L.
_MARK = re.compile(r"[<>≤≥]|(?<![\w/])(?:UJ?|N\.?D\.?|BDL)(?![\w/])")


class _Section(NamedTuple):
    condition: tuple[str, float] | None
    literal: str
    has_digits: bool


@lru_cache(maxsize=256)
def _sections(style: str) -> list[_Section]:
    out = [_Section(None, "", False)]
    for token in _TOKEN.findall(style):
        last = out[-1]
        if token == ";":
            out.append(_Section(None, "", False))
        elif match := re.fullmatch(r"\[(<=|>=|<>|<|>|=) *(-?[\d.]+(?:[eE][+-]?\d+)?)\]", token):
            out[-1] = last._replace(condition=(match[1], float(match[2])))
        elif token in "0#?" or token.lower() == "general":
            out[-1] = last._replace(literal=f"{last.literal} ", has_digits=True)
        elif token[0] not in "[_*":
            out[-1] = last._replace(literal=last.literal + token.strip('"\\'))
    return out[:3]  # A fourth is for text.


def _section(style: str, value: float) -> _Section:
    sections = _sections(style)
    if any(section.condition for section in sections):
        fits = (one for one in sections if not one.condition or _TESTS[one.condition[0]](value, one.condition[1]))
        return next(fits, _Section(None, "", True))
    return sections[2 if value == 0 and len(sections) > 2 else 1 if value < 0 and len(sections) > 1 else 0]


def shown(value: float, style: str) -> float | str:
    """Return the number, or text if it is formatted as a nondetect ("<"0.00, 0.0" U") or with leading zeros."""
    if style == "General":
        return value
    section = _section(style, value)
    mark = _MARK.search(section.literal)
    if not mark:
        return f"{int(value):0{len(style)}d}" if value % 1 == 0 and re.fullmatch("00+", style) else value
    sign = ">" if mark[0] in ">≥" else "<"
    if section.has_digits:
        return marked(sign, abs(value))
    if section.condition and section.condition[0][0] == sign and not re.search(r"\d", section.literal):
        return marked(sign, section.condition[1])
    return section.literal


def marked(sign: str, limit: float) -> str:
    """Write a censored cell in full, and so that its point cannot pass for a thousands mark."""
    return f"{sign}{limit:.16e}"
