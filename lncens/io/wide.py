"""Tables with several results on a row: analytes side by side, and what those share with crosstabs."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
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
from .own_columns import Families, families_of, family_cells, may_hold_results, own_columns
from .table import RawTable

Pairs = dict[str, str]
"""Columns of values, each with its column of flags or ""."""

OWN_PAIRS = WideFormat(Format("values and flags, side by side", "", export=False), "", (), "qualifier")
_FLAG_AFFIX = r"(?:flags?|quals?|qualifiers?|q|remark|rmk|code|sign)"
_OF_A_LONG_TABLE = f"{names.RESULT}|{names.ANALYTE}"
# Names of flags, limits and units that do not say which column of results they belong to.
_OF_NO_COLUMN = (
    rf"{names.FLAG_WORD}|{names.LIMIT}|{names.LIMIT_AMONG_WORDS}|.+[rd]l|{names.UNIT}|{names.LOWER}|{names.UPPER}"
)
_NOT_AN_ANALYTE = f"{names.NOT_A_SAMPLE}|{names.COUNT}|{names.DILUTION}|{names.OCCASION}|{names.COORDINATE}"
_DESCRIBES_A_ROW = f"{names.PLACE_OR_TIME}|{names.REMARK}|{names.UNIT}|{names.QUALIFIER}"
_MOST_LISTED = 12  # the most headers that the note about stacking names
_NUMBER_FIRST = r"[<>]?\s*[.,]?\d"
_NAMED_FLAGS = (rf"(.+?)[._ -]+{_FLAG_AFFIX}", rf"{_FLAG_AFFIX}[._ -]+(.+)")


def side_by_side(
    table: RawTable, value: str | None, unflagged_too: bool, is_crosstab: Callable[[], bool]
) -> Format | None:
    """Return the format if analytes' columns are paired with flags. Without `value`, several are stacked."""
    for entry, every in [*((entry, _by_name(table, entry)) for entry in SIDE_BY_SIDE), (OWN_PAIRS, None)]:
        if every is None:
            every = with_unflagged(table, own_pairs(table)) if unflagged_too else own_pairs(table)
        pairs = {column: flag for column, flag in every.items() if value in (None, column)}
        if not pairs or (entry is OWN_PAIRS and len(every) == 1 and value is None):
            continue
        if entry is OWN_PAIRS and value is None and is_crosstab():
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
        column, flag, label = stack(table, pairs, families, "analyte")
        found = replace(entry.format, value=column, analyte=(label,))
        described = dict(re.findall(r"(?im)^#\s+(p\d{5})\s+- (.*)$", table.grid.comments))
        if described:
            full_names = table.frame[label].str.upper().map(described).fillna("").astype(object)
            table.frame = table.frame.assign(analyte_name=full_names)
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


def own_pairs(table: RawTable) -> Pairs:
    """Pair values with flags that are named after them, as in "Lead flag", or that repeat one header beside each."""
    frame = table.frame
    pairs = Pairs()
    # "Lead flag" belongs to "Lead (ug/L)", unless another column is for lead too.
    stems = {name: key(without_unit(name)) for name in table.columns}
    uses = Counter(stems.values())
    aliases = {stem: name for name, stem in stems.items() if uses[stem] == 1}
    for pattern in _NAMED_FLAGS:
        pairs |= _by_name(table, replace(OWN_PAIRS, flag=pattern, partners=("{}",)), aliases)
    own = own_columns(table)
    own_flags = [one for one in own if is_like(one.sort, names.OWN_FLAG) and _holds_codes(frame[one.name])]
    pairs = {one.owner: one.name for one in reversed(own_flags) if one.name not in table.repeats} | pairs
    pairs = {value: flag for value, flag in pairs.items() if _holds_codes(frame[flag])}
    # A column with no number, such as one of all "ND", holds results if others like it do.
    fits = may_hold_results if any(holds_results(frame[value]) for value in pairs) else holds_results
    pairs = {name: pairs[name] for name in table.columns if name in pairs and fits(frame[name])}
    others = {one.name for one in own if not is_like(one.sort, names.OWN_FLAG)}
    flags = [name for name in table.repeats if name in table.columns and name not in others]
    flags = [name for name in flags if _holds_codes(frame[name]) and not is_like(table.repeats[name], names.RESULT)]
    # If each result has two flags, the first to hold any codes is used, and the other is stacked beside it.
    header = next((table.repeats[name] for name in flags if levels(frame[name])), None)
    others |= {name for name in flags if table.repeats[name] != header}
    flags = [name for name in flags if name not in others]
    if pairs or len(flags) < 2:
        return pairs
    columns = ["", *(name for name in table.columns if name not in others), ""]
    sides = []
    for step in (-1, 1):
        side = {columns[columns.index(flag) + step]: flag for flag in flags}
        fit = all(value and value not in flags and may_hold_results(frame[value]) for value in side)
        if fit and any(holds_results(frame[value]) for value in side):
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
    own = own_columns(table)
    taken = {*pairs, *pairs.values(), *(one.name for one in own)}
    spare = [name for name in table.columns if name not in taken]
    possible = [name for name in spare if not is_like(name, _NOT_AN_ANALYTE)]
    named = [name for name in possible if names_an_analyte(name) or shows_censoring(table.frame[name])]
    if like(table.columns, _OF_A_LONG_TABLE) or like(spare, _OF_NO_COLUMN) or len(pairs) + len(named) < 2:
        return pairs
    others = [name for name in possible if holds_results(table.frame[name]) and not is_like(name, names.PLACE_OR_TIME)]
    others += [one.owner for one in own if one.owner in possible and may_hold_results(table.frame[one.owner])]
    others += between_results(
        table, [*pairs, *named, *others], [name for name in possible if not is_like(name, _DESCRIBES_A_ROW)]
    )
    return {name: pairs.get(name, "") for name in table.columns if name in (*pairs, *named, *others)}


def between_results(table: RawTable, results: list[str], possible: list[str]) -> list[str]:
    """Return the possible columns that lie between columns of results, and have a cell that starts with a number."""
    places = [table.columns.index(name) for name in results]
    between = table.columns[min(places) : max(places)]
    return [name for name in possible if name in between and text(table.frame[name]).str.match(_NUMBER_FIRST).any()]


def names_an_analyte(name: str) -> bool:
    """Is this the header of an analyte, by its name or by its unit?"""
    identity = AnalyteIdentity((name,))
    unit = known_unit(unit_in(name))
    is_concentration = unit is not None and not unit.dimension.startswith(("volume", "length"))
    return is_concentration or is_like(name, names.CHEMICAL) or identity.is_on_an_interval_scale


def _rank_of_flagged(values: pd.Series, flags: pd.Series) -> float:
    marked = text(flags).map(qualifier_kind).to_numpy() == Kind.BELOW
    ranks = pd.Series(rough_numbers(values)).fillna(0).rank(method="min", pct=True)
    return float(ranks[marked].mean()) if marked.any() else 0.5


def is_of_units(family: str) -> bool:
    return is_like(family.removesuffix("_column"), names.UNIT)


def _family_columns(table: RawTable, pairs: Pairs, families: Families) -> dict[str, Array]:
    return {name: family_cells(table, name, families, pairs, is_of_units(name)) for name in families}


def stack(table: RawTable, pairs: Pairs, families: Families, label: str) -> tuple[str, str, str]:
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
    table.repeats = {
        name: header for name, header in table.repeats.items() if name in frame and name not in (*members, *added)
    }
    table.families = families
    table.under = label
    table.stacked = pairs
    blanks = len(values) - len(kept)
    skipped = f", and skipped {pluralize(blanks, 'blank cell')}" if blanks else ""
    table.grid.notes.append(
        f"Stacked {len(pairs)} {what} that stood side by side ({quote_first_few(list(pairs), _MOST_LISTED)}){skipped}."
    )
    for name, family in families.items():
        table.grid.notes.append(
            f"Stacked {quote_first_few(list(dict.fromkeys(family.values())))} with them, as {name!r}."
        )
    return table.add("value", values[kept]), table.add("flag", flags[kept]), label
