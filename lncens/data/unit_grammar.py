"""The grammar of units. It accepts only text that it understands in full.

A unit is one quantity, or a ratio of quantities, and then any qualifiers: "mg/L", "µg/g dry" or "mg/L as N".
Case matters, since "MBq" is not "mBq", unless the whole unit is in capitals.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Unit:
    """What a unit measures, its size among the units of that dimension, and what else it says of the results."""

    dimension: str  # such as "mass/volume"
    scale: float = 1.0
    species: str = ""  # what the mass is expressed as, such as "N" in "mg/L as N"
    basis: str = ""  # what the amount is relative to, such as "dry weight"
    fraction: str = ""  # the part of the sample that was measured, such as "dissolved"


QUALIFIERS = ("species", "basis", "fraction")
"""The fields of a `Unit` that may go unstated."""

TOTAL = "total"
DISSOLVED = "dissolved"
PARTS = "parts"

# Each qualifier's usual name, and a pattern for its spellings in lower case.
BASES = {
    "dry weight": r"dry[ -]?(?:weight|wt\.?|mass|matter|basis)|dwt?|d\.w\.|dry",
    "wet weight": r"(?:wet|fresh)[ -]?(?:weight|wt\.?|mass|basis)|as[ -]received|wwt?|w\.w\.|fw|wet",
    "ash-free dry weight": r"ash[ -]free dry(?: weight)?|afdw",
    "lipid weight": r"lipid(?: weight)?|lw",
    "organic carbon": r"(?:normali[sz]ed to )?(?:(?:total )?organic carbon|t?oc)(?:[ -]normali[sz]ed)?",
    "creatinine": r"creatinine|creat\.?",
    "by volume": r"v/v",
    "by weight": r"w/w",
}
NORMALISED = ("organic carbon", "lipid weight")
"""Results are never on these bases without saying so."""
FRACTIONS = {
    TOTAL: r"total(?: recoverable| recovrble)?|recoverable|unfiltered|unfltrd|tot\.?",
    DISSOLVED: r"dissolved|(?:field |lab )?filtered(?:, (?:field|lab))?|soluble(?! salts)|diss?\.?",
    "suspended": r"suspended|particulate",
    "respirable": r"respirable",
    "inhalable": r"inhalable",
}
SPECIES = {
    "N": r"(?:no[23x]|nh[34])-n|nitrogen|n",
    "P": r"po4-p|phosphorus|p",
    "C": r"carbon|c",
    "S": r"sul(?:f|ph)ur|s",
    "NO3": r"nitrate|no3",
    "NO2": r"nitrite|no2",
    "PO4": r"phosphate|po4",
    "SO4": r"sul(?:f|ph)ate|so4",
    **{
        formula: formula.lower()
        for formula in ("NH3", "NH4", "P2O5", "CaCO3", "HCO3", "SiO2", "Si", "O2", "Cl2", "TEQ")
    },
}

_LONGEST = 60  # characters
_BQ_PER_CURIE = 3.7e10  # by definition
_METRES_PER_FOOT = 0.3048  # likewise
_PREFIXES = {"": 1.0, "G": 1e9, "M": 1e6, "k": 1e3, "d": 0.1, "c": 1e-2, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_PREFIXES |= {"p": 1e-12, "f": 1e-15, "mc": 1e-6}
_PREFIXES |= {"K": 1e3, "U": 1e-6, "N": 1e-9}  # These capitals are no other prefix, so they can only be slips.
_PREFIX_NAMES = {"kilo": "k", "milli": "m", "micro": "u", "nano": "n", "pico": "p"}


class _BaseUnit(NamedTuple):
    dimension: str
    scale: float = 1.0


# These take a prefix. Each is a pattern in lower case.
_BASE_UNITS = {
    r"g|grams?": _BaseUnit("mass"),
    r"l|lit(?:er|re)s?": _BaseUnit("volume"),
    r"mol": _BaseUnit("amount"),
    r"eq": _BaseUnit("charge"),
    r"bq": _BaseUnit("activity"),
    r"ci|curies?": _BaseUnit("activity", _BQ_PER_CURIE),
    r"s|siemens|mhos?": _BaseUnit("conductance"),
    r"m": _BaseUnit("length"),
    r"v|volts?": _BaseUnit("potential"),
}
_FIXED_UNITS = {
    r"m3": _BaseUnit("volume", 1e3),
    r"dm3": _BaseUnit("volume"),
    r"cm3|cc": _BaseUnit("volume", 1e-3),
    r"nm3": _BaseUnit("normal volume"),  # of a gas, at a standard temperature and pressure
    r"ft3": _BaseUnit("volume", 1e3 * _METRES_PER_FOOT**3),
    r"m2": _BaseUnit("area"),
    r"cm2": _BaseUnit("area", 1e-4),
    r"ft2": _BaseUnit("area", _METRES_PER_FOOT**2),
    r"f|fib(?:er|re)s?": _BaseUnit("fibres"),
    r"cfu": _BaseUnit("cfu"),
    r"mpn": _BaseUnit("mpn"),
}
_SECONDS_IN = {r"s|sec": 1.0, r"min": 60.0, r"h|hr": 3600.0, r"d|day": 86400.0}

# These stand alone. Parts per million are by mass, by volume or per litre, as each field has it, so they convert
# only among themselves. "ppt" is parts per trillion in air, and parts per thousand in sea water.
_WHOLE_UNITS = {
    r"ppm": Unit(PARTS, 1e-6),
    r"ppb": Unit(PARTS, 1e-9),
    r"ppm ?\(?v\)?": Unit(PARTS, 1e-6, basis="by volume"),
    r"ppb ?\(?v\)?": Unit(PARTS, 1e-9, basis="by volume"),
    r"ppt ?\(?v\)?": Unit(PARTS, 1e-12, basis="by volume"),
    r"ppmw": Unit(PARTS, 1e-6, basis="by weight"),
    r"ppbw": Unit(PARTS, 1e-9, basis="by weight"),
    r"ppt": Unit("ppt"),
    r"%|percent": Unit("percent"),
    r"ntu": Unit("NTU"),
    r"fnu": Unit("FNU"),
    r"s\.? ?u\.?|(?:std\.?|standard|ph) ?units?|std\.?|ph": Unit("pH"),
    r"(?:deg(?:rees?)?\.? ?|° ?)c(?:elsius)?": Unit("Celsius"),
    r"(?:deg(?:rees?)?\.? ?|° ?)f(?:ahrenheit)?": Unit("Fahrenheit"),
}
_MOLAR = re.compile(r"([munp])M")
_ALONE = ("potential", "activity", "mass")  # the dimensions that are units of a result with nothing under them
_REFERENCE_TEMPERATURE = r"(?:@|at) ?25 ?(?:deg\.? ?|° ?)?c"  # Conductivity is always reported at this.
_SEPARATORS = " ,;-_()[]"
_RATIO = re.compile(r"([A-Za-z]+3?)([^/]*)/ ?(100 ?)?([A-Za-z]+[23]?)(?:/([A-Za-z]+))?(?![A-Za-z\d])(.*)")


def tidied(text: str) -> str:
    """Return a unit in plain characters: "u" for micro, "m3" for a cubic metre, and "/" for "per"."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°"))
    text = re.sub("[μΜ]", "U" if is_in_capitals(text) else "u", text).replace("^", "")
    text = " ".join(text.split())
    if text[:1] + text[-1:] in ("()", "[]"):
        text = text[1:-1].strip()
    return re.sub(r"(?i) per ", "/", text)


def is_in_capitals(text: str) -> bool:
    return re.sub("[µμ]", "", text).isupper()


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """Return the unit that some text spells, or None if any part of the text is not understood."""
    text = tidied(text)
    if len(text) > _LONGEST:
        return None
    # "mg L-1" is "mg/L".
    text = re.sub(r"^(\w+)[ .·]([A-Za-z]+)[-−]([123])\b", lambda m: f"{m[1]}/{m[2]}{m[3].replace('1', '')}", text)
    for pattern, unit in _WHOLE_UNITS.items():
        match = re.fullmatch(rf"(?:{pattern})(?![a-z])(.*)", text.lower())
        if match:
            return _qualified(unit, match[1])
    molar = _MOLAR.fullmatch(text)
    if molar:
        return Unit("amount/volume", _PREFIXES[molar[1]])
    ratio = _RATIO.fullmatch(text)
    if ratio:
        return _ratio(ratio)
    alone = _quantity(text, is_in_capitals(text))
    return Unit(*alone) if alone and alone.dimension in _ALONE and len(text) > 1 else None


def _ratio(match: re.Match[str]) -> Unit | None:
    top, inner, hundred, bottom, time, outer = match.groups()
    in_capitals = is_in_capitals(top + bottom)
    over = _quantity(top, in_capitals)
    if over is None and top[-1] in "NPC":  # as in "mgN/L"
        over = _quantity(top[:-1], in_capitals)
        inner = f"{top[-1]} {inner}"
    parts = [_time(bottom) or _quantity(bottom, in_capitals), *([_time(time)] if time else [])]
    unders = [part for part in parts if part]
    if over is None or len(unders) < len(parts):
        return None
    if top.startswith("Mg") and unders[0].dimension in ("mass", "volume") and bottom != "m3":
        return None  # A tonne in a litre is impossible, so this may be a slip for "mg", or the symbol of magnesium.
    scale = over.scale / (100 if hundred else 1)
    for under in unders:
        scale /= under.scale
    dimension = "/".join(part.dimension for part in (over, *unders))
    return _qualified(Unit(dimension, scale), f"{inner} {outer}")


def _time(symbol: str) -> _BaseUnit | None:
    pattern = _matching(_SECONDS_IN, symbol.lower())
    return None if pattern is None else _BaseUnit("time", _SECONDS_IN[pattern])


def _quantity(symbol: str, in_capitals: bool) -> _BaseUnit | None:
    if in_capitals and symbol == "MBQ":  # Megabecquerels and millibecquerels are both in use.
        return None
    fixed = _matching(_FIXED_UNITS, symbol.lower())
    if fixed:
        return _FIXED_UNITS[fixed]
    if in_capitals:
        symbol = symbol.lower()
    for name, prefix in _PREFIX_NAMES.items():
        symbol = re.sub(f"(?i)^{name}", prefix, symbol)
    for prefix, factor in _PREFIXES.items():
        base = _matching(_BASE_UNITS, symbol.removeprefix(prefix).lower()) if symbol.startswith(prefix) else None
        if base:
            return _BaseUnit(_BASE_UNITS[base].dimension, factor * _BASE_UNITS[base].scale)
    return None


def _matching(patterns: Iterable[str], text: str) -> str | None:
    return next((pattern for pattern in patterns if re.fullmatch(pattern, text)), None)


def named(spellings: Mapping[str, str], text: str) -> str:
    """Return the usual name of a qualifier that is the whole of `text`, or "" if there is none."""
    return next((name for name, pattern in spellings.items() if re.fullmatch(pattern, text.lower())), "")


def species_named(text: str) -> str:
    """Return the usual name for what follows "as"."""
    return named(SPECIES, text) or text.upper()


def _qualified(unit: Unit, rest: str) -> Unit | None:
    """Add the qualifiers in `rest`, the text after a unit. Return None if any of that text is not understood."""
    rest = re.sub(_REFERENCE_TEMPERATURE, "", rest.lower())
    while rest := rest.strip(_SEPARATORS):
        found = _next_qualifier(rest)
        if found is None:
            return None
        field, value, rest = found
        if getattr(unit, field) not in ("", value):
            return None
        changes: dict[str, Any] = {field: value}
        unit = replace(unit, **changes)
    return unit


def _next_qualifier(text: str) -> tuple[str, str, str] | None:
    """Return the field that the first words give, its value, and the text after them."""
    for field, spellings in ("basis", BASES), ("fraction", FRACTIONS), ("species", SPECIES):
        opening = "(?:as ?)?" if field == "species" else ""
        for name, pattern in spellings.items():
            match = re.match(rf"{opening}(?:{pattern})(?![a-z\d])", text)
            if match:
                return field, name, text[match.end() :]
    match = re.match(r"as ([a-z][a-z\d]*)", text)
    return ("species", species_named(match[1]), text[match.end() :]) if match else None
