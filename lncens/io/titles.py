"""Finds the results' unit in the titles and comments above a table's header."""

import re
from collections.abc import Iterable

from ..data.units import known_unit

_STATEMENT = re.compile(
    r"(?i)\b(?:(?:results|concentrations|values|data|units)(?: are)?(?: reported| expressed| given)? in |units? ?[:=])"
    r"(?=([^,;()\[\]\n]{1,60}))"
)
_WORD = re.compile(r"[^\s,;:.()\[\]]+")
_CONCENTRATION = re.compile(r"(?i).+/.+|pp[mbt]")


def unit_in_titles(titles: Iterable[object]) -> str:
    """Return the unit that titles give the results, as in "All concentrations in mg/L", or "" if there is none.

    If the titles mention a second unit or an exception, some results may be in another unit, so "" is returned.
    """
    text = "\n".join(map(str, titles))
    stated = {_leading_unit(match[1]) for match in _STATEMENT.finditer(text)} - {""}
    if len(stated) != 1 or "except" in text.casefold():
        return ""
    (unit,) = stated
    mentioned = {word for word in _WORD.findall(text) if _CONCENTRATION.fullmatch(word) and known_unit(word)}
    return unit if mentioned <= set(unit.split()) else ""


def _leading_unit(phrase: str) -> str:
    """Return the longest unit that starts a phrase, such as "mg/kg dry weight", or ""."""
    words = phrase.rstrip(". \r").split()
    starts = (" ".join(words[:count]) for count in range(len(words), 0, -1))
    return next(filter(known_unit, starts), "")
