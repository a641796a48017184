"""Units of concentration: which can be converted to which, and whether results share one."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array

UNIT_JOINT = " | "
"""Joins a row's two units when its limit cannot be converted to the unit of its value."""

_TIMES = " × "
"""Joins a unit to the factor by which its results have since been multiplied."""

_PREFIXES = {"": 1.0, "k": 1e3, "d": 0.1, "c": 1e-2, "m": 1e-3, "u": 1e-6, "mc": 1e-6, "n": 1e-9, "p": 1e-12}
_PREFIXES |= {"f": 1e-15}
_BQ_PER_CURIE = 3.7e10  # by definition
_BASES = {
    "g": ("mass", 1.0),
    "l": ("volume", 1.0),
    "mol": ("amount", 1.0),
    "eq": ("charge", 1.0),
    "bq": ("activity", 1.0),
    "ci": ("activity", _BQ_PER_CURIE),
    "s": ("conductance", 1.0),
    "m": ("length", 1.0),
}
_ATOMS = {prefix + base: (kind, k * size) for prefix, k in _PREFIXES.items() for base, (kind, size) in _BASES.items()}
_ATOMS |= {"m3": ("volume", 1e3), "dm3": ("volume", 1.0), "cm3": ("volume", 1e-3), "cc": ("volume", 1e-3)}
_ATOMS |= {"100ml": ("volume", 0.1), "100g": ("mass", 100.0), "m2": ("area", 1.0), "cm2": ("area", 1e-4)}
_ATOMS |= {count: (count, 1.0) for count in ("cfu", "mpn")}
# Parts per million are by mass, by volume or per litre, as the field has it, so they convert only among themselves.
_PARTS = {"ppm": ("parts", 1e-6), "ppb": ("parts", 1e-9)}
_LONGEST = 40


class Unit(NamedTuple):
    """What a unit measures, its size among units of that kind, and any qualification such as "as N"."""

    kind: str
    size: float
    basis: str = ""


@lru_cache(maxsize=1024)
def known_unit(text: str) -> Unit | None:
    """Read a unit such as "µg/L", "mg/l as N" or "ppb"; None for anything else."""
    plain = text.casefold().replace("μ", "u").replace("³", "3").replace("²", "2").replace("^", "").strip(" []()")
    if plain in _PARTS:
        return Unit(*_PARTS[plain])
    match = len(plain) < _LONGEST and re.fullmatch(r"([a-z]+)(\(\w+\))? ?/ ?((?:100 ?)?[a-z]+[23]?)\b(.*)", plain)
    if not match or match[1] not in _ATOMS or match[3].replace(" ", "") not in _ATOMS:
        return None
    under = _ATOMS[match[3].replace(" ", "")]
    basis = re.sub(r"\W|\bas\b", "", (match[2] or "") + match[4])
    return Unit(f"{_ATOMS[match[1]][0]}/{under[0]}", _ATOMS[match[1]][1] / under[1], basis)


def _unit(text: str) -> Unit:
    return known_unit(text) or Unit("".join(text.casefold().replace("μ", "u").split()), 1.0)


def conversion(source: str, target: str) -> float:
    """Return the factor that takes values from one unit to the other, or NaN if they measure different things."""
    one, two = _unit(source), _unit(target)
    if one.kind != two.kind or (one.basis and two.basis and one.basis != two.basis):
        return math.nan
    return float(f"{one.size / two.size:.12g}")


def converted_name(source: str, target: str) -> str:
    """Name the target unit, keeping the source's basis so that "as N" and "as NO3" never pool."""
    basis = _unit(source).basis
    return f"{target} as {basis.upper()}" if basis and not _unit(target).basis else target


def scaled(values: Array, factors: Array) -> Array:
    """Multiply, and round off the binary noise, so that 0.0005 mg/L ties with 0.5 µg/L."""
    out, changed = values * factors, np.broadcast_to(factors != 1, values.shape)
    codes, distinct = pd.factorize(out[changed], use_na_sentinel=False)
    out[changed] = np.array([float(f"{x:.15g}") for x in distinct])[codes]
    return out


def split_factor(unit: str) -> tuple[str, float]:
    """Return the unit that the file stated, and the factor applied since."""
    stated, _, factor = unit.partition(_TIMES)
    return stated, float(factor or 1)


def multiplied(unit: str, factor: float) -> str:
    """Record a factor. It may be a dilution or a conversion, and only the other rows' units can tell which."""
    stated, before = split_factor(unit)
    total = f"{before * factor:.12g}"
    return stated if total in ("1", "nan") or not stated else f"{stated}{_TIMES}{total}"


def clashing(units: Iterable[str]) -> list[str]:
    """Return the different units among these, or nothing if the results are all on one scale."""
    factors: dict[str, set[float]] = {}
    for stated, factor in map(split_factor, units):
        for part in filter(None, stated.split(UNIT_JOINT)):
            # The fuller name stands for both, so that "mg/l" cannot bridge "mg/l as N" and "mg/l as NO3".
            same = next((name for name in factors if conversion(part, name) == 1), part)
            fuller = part if _unit(part).basis and not _unit(same).basis else same
            factors[fuller] = factors.pop(same, set()) | {factor}
    if len(factors) < 2:
        return []
    if all(len(own) == 1 for own in factors.values()):
        (first, by), *others = [(name, min(own)) for name, own in factors.items()]
        # Between kinds, as from ppm to mg/m3, only the user knows the factor, so any is taken on trust.
        pairs = [(factor, conversion(name, first)) for name, factor in others]
        if all(factor != by if math.isnan(due) else math.isclose(factor / by, due) for factor, due in pairs):
            return []
    return list(factors)
