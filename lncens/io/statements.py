"""What a unit, a label or a column says about results: their unit, species, basis and fraction."""

import re
from collections.abc import Hashable, Iterable
from functools import lru_cache
from typing import NamedTuple

from ..data.codes import BLANKS, truth
from ..data.unit_grammar import (
    BASES,
    DISSOLVED,
    FRACTIONS,
    NORMALISED,
    QUALIFIERS,
    SPECIES,
    TOTAL,
    named,
    parse_unit,
    species_named,
)
from . import names
from .headers import is_like, unit_in, without_unit

UNIT = "unit"

# Here "dissolved" and "total" are part of the analyte's name.
_NO_FRACTION = re.compile(
    r"solids|residue|dissolved (in)?organic|oxygen|sediment|\bo2\b|\bgas|particulates?\b(?! [a-z])|particles"
)
_FORMULA = r"(?:[A-Z][a-z]?\d*){1,4}"
_AS_SPECIES = re.compile(rf"\b(?i:as) ((?i:{'|'.join(SPECIES.values())})|{_FORMULA})(?![A-Za-z\d])")
_OF_AN_ELEMENT = re.compile(
    r"(?:nitrate|nitrite|ammoni(?:a|um)|no[23x]|nh[34]|phosphate|po4|sul(?:f|ph)ate)"
    r"[-_ (]+(n|p|s|nitrogen|phosphorus)\b"
)
# Alone, "dry" and "wet" are often the weather or part of a place's name, so they must be set apart from the label.
_SET_APART = r"(?:[,(\[] ?|\b(?=(?:dry|wet|fresh|lipid)[ -](?:w|mass|matter|basis)|[dw]w\b))"
_FRACTION_CODES = {"t": TOTAL, "tr": TOTAL, "u": TOTAL, "uf": TOTAL, "d": DISSOLVED, "f": DISSOLVED}
_BASIS_CODES = {"d": "dry weight", "w": "wet weight"}
_NOT_APPLICABLE = {*BLANKS, "N", "NONE", "NOT APPLICABLE", "UNKNOWN"}


class Statement(NamedTuple):
    field: str  # UNIT, or one of the qualifiers of a `Unit`
    value: str  # "" for a blank in a column of fractions
    source: str  # in words, such as "the column 'Basis'"


def in_unit(unit: str) -> list[Statement]:
    parsed = parse_unit(unit)
    fields = [field for field in QUALIFIERS if getattr(parsed, field, "")]
    return [Statement(field, getattr(parsed, field), f"the unit {unit!r}") for field in fields]


def is_normalised(unit: str) -> bool:
    """Is it a unit per organic carbon or per lipid?"""
    return any(one.field == "basis" and one.value in NORMALISED for one in in_unit(unit))


@lru_cache(maxsize=4096)
def in_label(label: str) -> tuple[Statement, ...]:
    """Read a name such as "Nitrate as N", "Arsenic, dissolved (mg/L)" or "Lead, dry weight"."""
    unit = unit_in(label)
    rest = without_unit(label).replace("_", " ")
    lower = rest.lower()
    species = _AS_SPECIES.search(rest) or _OF_AN_ELEMENT.search(lower)
    bases = (name for name in BASES if name.endswith("weight"))
    found = {
        UNIT: unit,
        "species": species_named(species[1]) if species else "",
        "basis": next(
            (name for name in bases if re.search(rf"{_SET_APART}(?:{BASES[name]})\s*(?:$|[,)\]])", lower)), ""
        ),
        "fraction": _fraction_in(lower),
    }
    return (*(Statement(field, value, "the name") for field, value in found.items() if value), *in_unit(unit))


def _fraction_in(label: str) -> str:
    fractions = [name for name, pattern in FRACTIONS.items() if re.search(rf"\b(?:{pattern})(?![a-z])", label)]
    if _NO_FRACTION.search(label):
        fractions = [name for name in fractions if name in ("respirable", "inhalable")]
    # "Total phosphorus, dissolved" is dissolved.
    return fractions[-1] if fractions else ""


def qualifies(name: Hashable, cells: Iterable[str]) -> bool:
    """Does a column give the species, basis or fraction, as shown by its name or by all its entries?"""
    if is_like(name, f"{names.SPECIES}|{names.BASIS}|{names.FRACTION}|{names.FILTERED}"):
        return True
    entries = [cell for cell in cells if cell.upper() not in _NOT_APPLICABLE]
    return bool(entries) and all(len(cell) > len("dry") and _spelt_out(cell) for cell in entries)


def _spelt_out(cell: str) -> tuple[str, str] | None:
    """Return the field and the value of a cell such as "Dissolved", "Dry weight" or "as N"."""
    if cell.lower().startswith("as ") and _AS_SPECIES.fullmatch(cell):
        return "species", species_named(cell[len("as ") :])
    if named(FRACTIONS, cell):
        return "fraction", named(FRACTIONS, cell)
    return ("basis", named(BASES, cell)) if named(BASES, cell) else None


def is_dissolved_by_definition(label: str) -> bool:
    """Is it an analyte such as total dissolved solids, of which there is no other fraction?"""
    return DISSOLVED in label.lower() and _NO_FRACTION.search(label.lower()) is not None


@lru_cache(maxsize=256)
def is_qualifier(words: str) -> bool:
    """Would these words be understood after a unit?"""
    return parse_unit(f"mg/kg {words}") is not None


def of_a_standard(name: Hashable, cell: str, header: Hashable) -> tuple[Statement, ...]:
    """Read a standard's cell as if its column were named `header`. Ignore a legal "basis", such as "MCL"."""
    said = (one._replace(source=f"the column {name!r}") for one in in_cell(header, cell))
    return tuple(one for one in said if one.field != "basis" or one.value in BASES)


def in_cell(name: Hashable, cell: str) -> tuple[Statement, ...]:
    """Read a cell of a column for which `qualifies` is true. An unknown word is kept as it is written."""
    source = f"the column {name!r}"
    word = cell.lower()
    found = _spelt_out(cell)
    if found:
        return (Statement(*found, source),)
    if is_like(name, names.FILTERED) and truth(cell) in (0, 1):
        return (Statement("fraction", DISSOLVED if truth(cell) else TOTAL, source),)
    is_blank = cell.upper() in _NOT_APPLICABLE
    if is_like(name, f"{names.FRACTION}|{names.FILTERED}"):
        return (
            Statement("fraction", "" if is_blank else _FRACTION_CODES.get(word) or _fraction_in(word) or word, source),
        )
    if is_like(name, f"{names.SPECIES}|{names.BASIS}") and named(SPECIES, cell) and word not in _BASIS_CODES:
        return (Statement("species", named(SPECIES, cell), source),)
    if is_blank:
        return ()
    if is_like(name, names.SPECIES):
        return (Statement("species", species_named(word.removeprefix("as ")), source),)
    return (Statement("basis", _BASIS_CODES.get(word, word), source),)
