"""Tables with several results on a row: analytes side by side, and crosstabs. They are stacked to one result a row."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from .._errors import DataError
from .._notes import Note, Option, pluralize
from .._typing import Array
from ..data.analyte_identity import AnalyteIdentity
from ..data.codes import Kind, qualifier_kind
from ..data.rows import quote_first_few
from ..data.units import known_unit
from . import names
from .columns import blank, holds_results, levels, rough_numbers, shows_censoring, text
from .formats import SIDE_BY_SIDE
from .formats.spec import FlagColumn, Format, WideFormat
from .headers import is_like, key, like, unit_in, without_unit
from .own_columns import Derived, Families, families_of, family_cells, own_columns
from .role_evidence import Role, likeliest
from .table import RawTable

Pairs = dict[str, str]
"""Columns of values, each with its column of flags or ""."""

CROSSTAB = "crosstab"
"""The name of the layout with analytes down the side and samples across the top."""

OWN_PAIRS = WideFormat(Format("values and flags, side by side", "", export=False), "", (), "qualifier")
_FLAG_AFFIX = r"(?:flags?|quals?|qualifiers?|q|remark|rmk|code|sign)"
_OF_A_LONG_TABLE = f"{names.RESULT}|{names.ANALYTE}"
# Names of flags, limits and units that do not say which column of results they belong to.
_OF_NO_COLUMN = (
    rf"{names.FLAG_WORD}|{names.LIMIT}|{names.LIMIT_AMONG_WORDS}|.+[rd]l|{names.UNIT}|{names.LOWER}|{names.UPPER}"
)
_NOT_AN_ANALYTE = f"{names.NOT_A_SAMPLE}|{names.COUNT}|{names.DILUTION}|{names.OCCASION}|{names.COORDINATE}"
_NEVER_A_SAMPLE = f"{names.NOT_A_SAMPLE}|{names.REMARK}|{names.UNIT}|{names.QUALIFIER}"
_DESCRIBES_A_ROW = f"{names.PLACE_OR_TIME}|{names.REMARK}|{names.UNIT}|{names.QUALIFIER}"
_MOST_LISTED = 12  # the most headers that the note about stacking names
_MOST_UNDER = 0.25  # Labs report some estimates under their limit, but not a larger share of the results than this.
_NUMBER_FIRST = r"[<>]?\s*[.,]?\d"
_NAMED_FLAGS = (rf"(.+?)[._ -]+{_FLAG_AFFIX}", rf"{_FLAG_AFFIX}[._ -]+(.+)")


def side_by_side(table: RawTable, value: str | None, unflagged_too: bool) -> Format | None:
    """Return the format if analytes' columns are paired with flags. Without `value`, several are stacked."""
    for entry, every in [*((entry, _by_name(table, entry)) for entry in SIDE_BY_SIDE), (OWN_PAIRS, None)]:
        if every is None:
            every = with_unflagged(table, _own_pairs(table)) if unflagged_too else _own_pairs(table)
        pairs = {column: flag for column, flag in every.items() if value in (None, column)}
        if not pairs or (entry is OWN_PAIRS and len(every) == 1 and value is None):
            continue
        if (
            entry is OWN_PAIRS
            and value is None
            and any(_samples(table, name) for name in like(table.columns, names.ANALYTE)[:1])
        ):
            return None  # The analytes run down the side, so the pairs are a crosstab's samples.
        table.claimed |= {*every, *every.values()}
        return paired(table, entry, pairs, families_of(table, own_columns(table), pairs) if len(pairs) > 1 else {})
    return None


def paired(table: RawTable, entry: WideFormat, pairs: Pairs, families: Families) -> Format:
    """Return the format of some analytes' columns and their flags. If there are several, they are stacked."""
    if len(pairs) == 1:
        ((column, flag),) = pairs.items()
        found = replace(entry.format, value=column)
        table.frame = table.frame.assign(**_family_columns(table, pairs, families))
        table.families = families
    else:
        column, flag, label = _stack(table, pairs, families, "analyte")
        found = replace(entry.format, value=column, analyte=(label,))
        described = dict(re.findall(r"(?im)^#\s+(p\d{5})\s+- (.*)$", table.grid.comments))
        if described:
            table.frame["analyte_name"] = table.frame[label].str.upper().map(described).fillna("").astype(object)
    if entry.role == "qualifier":
        return replace(found, flags=(FlagColumn(flag, entry.codes),) if flag else ())
    return replace(found, censored=flag) if entry.role == "censored" else replace(found, detected=flag)


def _by_name(table: RawTable, entry: WideFormat, aliases: Mapping[str, str] | None = None) -> Pairs:
    """Pair flags with the columns that they are named after. `aliases` gives further keys for some columns."""
    by_key = {**(aliases or {}), **{key(name): name for name in table.columns}}
    pairs = Pairs()
    for flag in table.columns:
        match = re.fullmatch(entry.flag, flag[:200], re.IGNORECASE)
        if match:
            partners = (by_key.get(key(partner.format(match[1]))) for partner in entry.partners)
            pairs |= {partner: flag for partner in partners if partner}
    return pairs


def _holds_codes(column: pd.Series) -> bool:
    """Is it empty, or mostly of codes that labs use?"""
    kinds = [qualifier_kind(entry) for entry in levels(column)]
    return 2 * kinds.count(Kind.UNREADABLE) <= len(kinds) and bool(kinds or blank(column).all())


def _own_pairs(table: RawTable) -> Pairs:
    """Pair values with flags that are named after them, as in "Lead flag", or that repeat one header beside each."""
    frame = table.frame
    pairs = Pairs()
    # "Lead flag" belongs to "Lead (ug/L)", unless another column is for lead too.
    stems = {name: key(without_unit(name)) for name in table.columns}
    uses = Counter(stems.values())
    aliases = {stem: name for name, stem in stems.items() if uses[stem] == 1}
    for pattern in _NAMED_FLAGS:
        pairs |= _by_name(table, replace(OWN_PAIRS, flag=pattern, partners=("{}",)), aliases)
    pairs = {value: flag for value, flag in pairs.items() if holds_results(frame[value]) and _holds_codes(frame[flag])}
    flags = [name for name in table.repeats if name in table.columns and _holds_codes(frame[name])]
    if pairs or len(flags) < 2 or not any(levels(frame[flag]) for flag in flags):
        return pairs
    columns = ["", *table.columns, ""]
    sides = []
    for step in (-1, 1):
        side = {columns[columns.index(flag) + step]: flag for flag in flags}
        if all(value and value not in flags and holds_results(frame[value]) for value in side):
            sides.append(side)
    if len(sides) == 2:
        # Each flag has numbers on both sides. Its own are those that are low wherever it marks a nondetect.
        ranks = [np.mean([_rank_of_flagged(frame[value], frame[flag]) for value, flag in s.items()]) for s in sides]
        if not abs(ranks[0] - ranks[1]) > 0.05:
            raise DataError(
                Note(
                    f"The flags ({quote_first_few(flags)}) could belong to the columns before them or after them. "
                    "Name a pair, as in ",
                    Option(value=next(iter(sides[0])), qualifier=flags[0]),
                    ".",
                )
            )
        return sides[int(np.argmin(ranks))]
    return sides[0] if sides else {}


def with_unflagged(table: RawTable, pairs: Pairs) -> Pairs:
    """Add the other columns of numbers, if the headers show that the table has one for each analyte."""
    taken = {*pairs, *pairs.values(), *(one.name for one in own_columns(table))}
    spare = [name for name in table.columns if name not in taken]
    possible = [name for name in spare if not is_like(name, _NOT_AN_ANALYTE)]
    named = [name for name in possible if _names_an_analyte(name) or shows_censoring(table.frame[name])]
    if like(table.columns, _OF_A_LONG_TABLE) or like(spare, _OF_NO_COLUMN) or len(pairs) + len(named) < 2:
        return pairs
    others = [name for name in possible if holds_results(table.frame[name]) and not is_like(name, names.PLACE_OR_TIME)]
    others += _among(
        table, [*pairs, *named, *others], [name for name in possible if not is_like(name, _DESCRIBES_A_ROW)]
    )
    return {name: pairs.get(name, "") for name in table.columns if name in (*pairs, *named, *others)}


def _among(table: RawTable, results: list[str], possible: list[str]) -> list[str]:
    """Return the possible columns that lie between columns of results, and have a cell that starts with a number."""
    places = [table.columns.index(name) for name in results]
    between = table.columns[min(places) : max(places)]
    return [name for name in possible if name in between and text(table.frame[name]).str.match(_NUMBER_FIRST).any()]


def _names_an_analyte(name: str) -> bool:
    identity = AnalyteIdentity((name,))
    unit = known_unit(unit_in(name))
    is_concentration = unit is not None and not unit.dimension.startswith(("volume", "length"))
    return is_concentration or is_like(name, names.CHEMICAL) or identity.is_on_an_interval_scale


def _rank_of_flagged(values: pd.Series, flags: pd.Series) -> float:
    marked = text(flags).map(qualifier_kind).to_numpy() == Kind.BELOW
    ranks = pd.Series(rough_numbers(values)).fillna(0).rank(method="min", pct=True)
    return float(ranks[marked].mean()) if marked.any() else 0.5


def crosstab(table: RawTable, analyte: str) -> Format | None:
    """Return the format if analytes run down the side, once each, and samples across the top."""
    samples = _samples(table, analyte)
    if not samples:
        return None
    return stacked_samples(table, analyte, samples, families_of(table, _not_samples(table), samples))


def stacked_samples(table: RawTable, analyte: str, samples: Pairs, families: Families) -> Format:
    """Stack a crosstab's columns of samples, and return its format."""
    unit = "" if any(map(_is_of_units, families)) else _units_of_sections(table, analyte, list(samples))
    value, flag, _ = _stack(table, samples, families, "sample")
    return Format(CROSSTAB, value, flags=(FlagColumn(flag),), unit=unit, export=False)


def _units_of_sections(table: RawTable, analyte: str, samples: list[str]) -> str:
    """Add a column of units if headings such as "Metals (mg/kg)" give them, and return its name or ""."""
    if table.units.keys() & set(samples) or likeliest(table, Role.UNIT):
        return ""
    in_names = text(table.frame[analyte]).map(unit_in)
    is_heading = np.all([blank(table.frame[name]) for name in samples], axis=0)
    if not (in_names[is_heading] != "").any():
        return ""
    table.grid.notes.append("Took the units from the headings among the analytes.")
    above = in_names.where(is_heading).ffill().fillna("").replace("", table.title_unit)
    return table.add("unit", in_names.where(in_names != "", above).to_numpy())


def _not_samples(table: RawTable) -> list[Derived]:
    """Return the samples' own columns. "MW-1 DL" may be a sample itself, so its name alone is not enough."""
    own = own_columns(table)
    unclear = [one for one in own if is_like(one.sort, names.LIMIT_OR_SAMPLE)]
    uses = Counter(key(one.sort) for one in unclear)
    samples = {key(one.sort) for one in unclear if uses[key(one.sort)] == 1 or not _bounds_its_owner(table, one)}
    return [one for one in own if key(one.sort) not in samples]


def _bounds_its_owner(table: RawTable, column: Derived) -> bool:
    """Does the column have a number beside every result of its owner, and is that seldom over the result?"""
    results = rough_numbers(table.frame[column.owner])
    limits = rough_numbers(table.frame[column.name])[results > 0]
    return bool((limits > 0).all() and (limits > results[results > 0]).sum() <= _MOST_UNDER * len(limits))


def _samples(table: RawTable, analyte: str) -> Pairs:
    """Return a crosstab's columns of samples with their flags, or none if the table is no crosstab."""
    frame = table.frame
    if like(table.columns, names.RESULT) or frame[analyte].duplicated().mean() > 0.2 or len(frame) < 2:
        return {}
    flags = _own_pairs(table)
    taken = {analyte, *flags.values(), *(one.name for one in _not_samples(table))}
    others = [name for name in table.columns if name not in taken]
    others = [name for name in others if not is_like(table.repeats.get(name, name), names.NOT_A_SAMPLE)]
    samples = [name for name in others if holds_results(frame[name])]
    if len(samples) < 2:
        return {}
    # A sample in which several analytes read "NT" or "0.3*" is still a sample. The parser reports those cells.
    possible = [name for name in others if not is_like(name, _NEVER_A_SAMPLE)]
    partly_read = {name for name in possible if np.isfinite(rough_numbers(frame[name])).any()}
    found = {*samples, *partly_read, *_among(table, samples, possible)}
    return {name: flags.get(name, "") for name in others if name in found}


def _is_of_units(family: str) -> bool:
    return is_like(family.removesuffix("_column"), names.UNIT)


def _family_columns(table: RawTable, pairs: Pairs, families: Families) -> dict[str, Array]:
    return {name: family_cells(table, name, families, pairs, _is_of_units(name)) for name in families}


def _stack(table: RawTable, pairs: Pairs, families: Families, label: str) -> tuple[str, str, str]:
    """Stack the pairs with their own columns, and return the columns of their values, their flags and their names."""
    frame = table.frame
    values = np.concatenate([table.values(name).to_numpy(dtype=object) for name in pairs])
    flags = np.concatenate([table.column(name).to_numpy(dtype=object) for name in pairs.values()])
    kept = np.flatnonzero((values != "") | (flags != ""))
    origin = np.array(list(pairs), dtype=object)[kept // len(frame)]
    members = [name for family in families.values() for name in family.values()]
    added = {name: cells[kept] for name, cells in _family_columns(table, pairs, families).items()}
    what = f"{label}s"
    table.frame = frame.drop(columns=[*pairs, *filter(None, pairs.values()), *members]).iloc[kept % len(frame)]
    label = label if label not in table.frame else f"{label}_column"
    added[label] = origin
    table.frame = table.frame.assign(
        **{name: pd.Series(cells, index=table.frame.index, dtype=object) for name, cells in added.items()}
    )
    table.repeats = {name: header for name, header in table.repeats.items() if name not in members}
    table.families = families
    table.under = label
    table.stacked = pairs
    blanks = len(values) - len(kept)
    skipped = f", and skipped {pluralize(blanks, 'blank cell')}" if blanks else ""
    table.grid.notes.append(
        f"Stacked {len(pairs)} {what} that stood side by side ({quote_first_few(list(pairs), _MOST_LISTED)}){skipped}."
    )
    for name, family in families.items():
        table.grid.notes.append(f"Stacked {quote_first_few(list(family.values()))} with them, as {name!r}.")
    return table.add("value", values[kept]), table.add("flag", flags[kept]), label
