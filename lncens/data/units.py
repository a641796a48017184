"""Which units can be converted to which, and whether results share one."""

import math
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._typing import Array
from .unit_grammar import PARTS, QUALIFIERS, Unit, is_in_capitals, parse_unit, tidied

UNIT_JOINT = " | "
"""Joins a row's two units when its limit cannot be converted to the unit of its value."""

_TIMES = " × "
"""Joins a unit to the factor by which its results have since been multiplied."""


def known_unit(text: str) -> Unit | None:
    """Read a unit that marks a column as chemistry, such as "µg/L" or "ppb". Anything else, even "kg", gives None."""
    unit = parse_unit(text)
    is_concentration = unit and (unit.dimension == PARTS or "/" in unit.dimension and "time" not in unit.dimension)
    return unit if is_concentration else None


def looks_like_a_unit(text: str) -> bool:
    """Is this a unit, or does it at least start as one, as "mg/L x 1000" and "Mg/L" do?"""
    start = re.match(r"[^\s/]+ ?/ ?\w+", tidied(text))
    return parse_unit(text) is not None or bool(start and parse_unit(start[0].lower()))


def _are_the_same_text(one: str, two: str) -> bool:
    """Are two unrecognised units spelt alike? Spacing is ignored, and so is case unless it could change a prefix."""
    texts = [tidied(text).replace(" ", "") for text in (one, two)]
    if any(is_in_capitals(text) or "/" not in text for text in texts):
        return texts[0].casefold() == texts[1].casefold()
    # An M may be mega, and an m milli.
    first, second = ([part.casefold() for part in text.split("M")] for text in texts)
    return first == second


def conversion(source: str, target: str) -> float:
    """Return the factor that takes values from one unit to the other, or NaN if they measure different things.

    A qualifier that only one of them states is no obstacle here. A comparison with a standard reports it.
    """
    one = parse_unit(source)
    two = parse_unit(target)
    if one is None or two is None:
        return 1.0 if one is two and _are_the_same_text(source, target) else math.nan
    pairs = [(getattr(one, field), getattr(two, field)) for field in QUALIFIERS]
    if one.dimension != two.dimension or any(first and second and first != second for first, second in pairs):
        return math.nan
    return float(f"{one.scale / two.scale:.12g}")


def _qualifiers_beyond(fuller: str, other: str) -> list[str]:
    """Spell the qualifiers that one unit states and the other does not."""
    one = parse_unit(fuller)
    two = parse_unit(other)
    if one is None or two is None:
        return []
    return [
        spelling(field, getattr(one, field)) for field in QUALIFIERS if getattr(one, field) and not getattr(two, field)
    ]


def spelling(field: str, value: str) -> str:
    """Write a qualifier as it would follow a unit."""
    return f"as {value}" if field == "species" else {"by volume": "v/v", "by weight": "w/w"}.get(value, value)


def converted_name(source: str, target: str) -> str:
    """Name the target unit, keeping the source's qualifiers so that "as N" and "as NO3" never pool."""
    return " ".join([target, *_qualifiers_beyond(source, target)])


def with_qualifier(unit: str, qualifier: str) -> str:
    """Add words such as "as N" or "Dry" to a unit, if they are understood and say something more of it."""
    before = parse_unit(unit)
    after = parse_unit(f"{unit} {qualifier}")
    if before is None or after is None or (after.basis != before.basis and is_per_volume(unit)):
        return unit
    return converted_name(f"{unit} {qualifier}", unit)


def is_per_volume(unit: str) -> bool:
    """Is the unit per volume? Such results have no wet or dry weight, though exports often state one for water."""
    parsed = parse_unit(unit)
    return parsed is not None and parsed.dimension.endswith("/volume")


def scaled(values: Array, factors: Array) -> Array:
    """Multiply, and round off the binary noise, so that 0.0005 mg/L ties with 0.5 µg/L."""
    out = values * factors
    changed = np.broadcast_to(factors != 1, values.shape)
    codes, distinct = pd.factorize(out[changed], use_na_sentinel=False)
    out[changed] = np.array([float(f"{x:.15g}") for x in distinct])[codes]
    return out


def split_factor(unit: str) -> tuple[str, float]:
    """Return the unit that the file stated, and the factor applied since."""
    stated, _, factor = unit.partition(_TIMES)
    return stated, float(factor or 1)


def multiplied(unit: str, factor: float) -> str:
    """Record in the unit that its results were multiplied by a factor.

    The factor may be a dilution or a conversion, and only the other rows' units can show which.
    """
    stated, before = split_factor(unit)
    total = f"{before * factor:.12g}"
    return stated if total in ("1", "nan") or not stated else f"{stated}{_TIMES}{total}"


def conflicting_units(units: Iterable[str]) -> list[str]:
    """Return the different units among these, or nothing if the results are all on one scale."""
    factors: dict[str, set[float]] = {}
    for stated, factor in map(split_factor, units):
        for part in filter(None, stated.split(UNIT_JOINT)):
            # Keep the more specific name, so that "mg/l" cannot match both "mg/l as N" and "mg/l as NO3".
            same = next((name for name in factors if conversion(part, name) == 1), part)
            fuller = converted_name(part, same) if _qualifiers_beyond(same, part) else part
            fuller = fuller if _qualifiers_beyond(part, same) else same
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
