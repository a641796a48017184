"""Finds the columns that belong to one column of results in a wide table, such as "Lead RL" beside "Lead".

When the results are stacked, each sort of such column is stacked with them, so that "Lead RL" and "Zinc RL" become
one column "RL". The table is then read as any table with one result a row.
"""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from ..data.cells import read_cell
from ..data.codes import Kind
from . import names
from .columns import blank, holds_results, levels, shows_censoring
from .headers import is_like, key, with_scale_of, without_unit
from .table import RawTable

Families = dict[str, dict[str, str]]
"""By the name that they will share, the own columns of each column of results."""

_LIMITS_AND_UNITS = f"{names.LIMIT}|{names.ADJUSTED_LIMIT}|{names.UNIT}|{names.LIMIT_UNIT}"
_SORTS = f"{_LIMITS_AND_UNITS}|{names.OWN_FLAG}|{names.DILUTION_ALONE}|{names.UNCERTAINTY}"
_SAYS_RESULT = re.compile(r"(?<=.)(results?|value|conc|concentration)$")


class Derived(NamedTuple):
    """A column whose name is made from another's, as "Lead RL" is from "Lead", or that repeats a header."""

    name: str
    owner: str
    sort: str  # the rest of its name, such as "RL"


def holds_only_codes_for_results(column: pd.Series) -> bool:
    """Is it empty, or does it hold only what is written in place of a result, such as "ND", "NS" or "Dry"?"""
    entries = levels(column)
    are_codes = all(read_cell(one)[0] != Kind.UNREADABLE or is_like(one, names.NO_RESULT) for one in entries)
    return are_codes and (bool(entries) or column.nunique() <= 2 or bool(blank(column).all()))


def may_hold_results(column: pd.Series) -> bool:
    return holds_results(column) or holds_only_codes_for_results(column)


def derived_columns(table: RawTable) -> Iterator[Derived]:
    """Yield the columns that are named after another, whatever the rest of their name is."""
    stems = {name: key(without_unit(name)) for name in table.file_columns if name not in table.repeats}
    # "Lead RL" is also named after "Lead result".
    by_stem = {_SAYS_RESULT.sub("", stem): name for name, stem in reversed(stems.items())}
    by_stem |= {stem: name for name, stem in reversed(stems.items())}
    for name, whole in stems.items():
        for cut in range(1, len(whole)):
            for stem, rest in ((whole[:cut], whole[cut:]), (whole[cut:], whole[:cut])):
                if by_stem.get(stem, name) != name:
                    yield Derived(name, by_stem[stem], _as_spelt(rest, without_unit(name), whole.endswith(rest)))


def _as_spelt(letters: str, name: str, is_last: bool) -> str:
    """Return the first or last part of a name that has these letters, with its own case and spacing."""
    found = re.findall(r"[\W_]*".join(letters), name, re.IGNORECASE)
    return found[-1 if is_last else 0] if found else letters


def own_columns(table: RawTable) -> list[Derived]:
    """Return the flags, limits, units, dilutions and uncertainties that belong to one column of results."""
    present = set(table.columns)
    named: dict[str, Derived] = {}
    for one in derived_columns(table):
        # "Lead RL unit" belongs to "Lead", and not to "Lead RL". The longer sort says so.
        is_longer = one.name not in named or len(one.sort) > len(named[one.name].sort)
        if is_like(one.sort, _SORTS) and {one.name, one.owner} <= present and is_longer:
            named[one.name] = one
    repeated = [name for name in table.columns if is_like(table.repeats.get(name, ""), _SORTS)]
    found = [*named.values(), *_by_place(table, repeated, {*named, *repeated})]
    # A limit may be written "<0.5", but under a name that could be a sample's, that is a nondetect.
    unclear = (one for one in found if is_like(one.sort, names.LIMIT_OR_SAMPLE))
    samples = {one for one in unclear if shows_censoring(table.frame[one.name])}
    return [one for one in found if one not in samples]


def _by_place(table: RawTable, repeated: list[str], own: Collection[str]) -> Iterator[Derived]:
    """Give each repeated header to the results before it, unless the headers plainly come first."""
    columns = table.columns
    others = [j for j, name in enumerate(columns) if name not in own] if repeated else []
    numeric = [j for j in others if holds_results(table.frame[columns[j]])]
    results = [j for j in others if j in numeric or holds_only_codes_for_results(table.frame[columns[j]])]
    filled = [j for j in results if not blank(table.frame[columns[j]]).all()]
    taken = set()
    for name in repeated if numeric else ():
        place = columns.index(name)
        sort = without_unit(table.repeats[name])
        twins = [columns.index(one) for one in repeated if table.repeats[one] == table.repeats[name]]
        if twins[0] < filled[0] and twins[-1] < filled[-1]:
            near = [j for j in results if j > place][:1]
        else:
            start = max((j for j in twins if j < place), default=-1)
            block = [j for j in results if start < j < place] or [j for j in results if j < place]
            # In "Lead, Method, RL, Zinc, Method, RL", the limits are not those of the methods.
            near = ([j for j in block if columns[j] not in table.repeats] or block)[-1:]
        before = without_unit(table.repeats.get(columns[place - 1], ""))
        for owner in (columns[j] for j in near):
            if (owner, sort) in taken and is_like(sort, names.UNIT) and is_like(before, names.LIMIT):
                sort = f"{before} {sort}"  # As in "Lead, Unit, RL, Unit", the second unit is that of the limit.
            if (owner, sort) not in taken:
                taken.add((owner, sort))
                yield Derived(name, owner, sort)


def families_of(table: RawTable, own: Collection[Derived], pairs: dict[str, str]) -> Families:
    """Sort some results' own columns into those that will be stacked together. `pairs` gives the flags in use."""
    used = {*pairs, *pairs.values()}
    shared = {key(name): name for name in table.columns if name not in used}
    families = Families()
    for one in (one for one in own if one.owner in pairs and one.name not in used):
        name = shared.setdefault(key(one.sort), one.sort)
        families.setdefault(name, {}).setdefault(one.owner, one.name)
    return families


def family_cells(table: RawTable, name: str, families: Families, pairs: dict[str, str], is_unit: bool) -> Array:
    """Return a family's cells, owner after owner. An owner with no column of its own takes any that all share."""
    members = families[name]
    is_own = name in pairs.values() or any(name in family.values() for family in families.values())
    parts = []
    for owner in pairs:
        source = members.get(owner, name if name in table.frame and not is_own else "")
        cells = table.column(source).to_numpy(dtype=object)
        if is_unit:
            stated = table.units.get(owner, "" if owner in members else table.title_unit)
            units = {cell: with_scale_of(owner, str(cell).strip()) or stated for cell in set(cells)}
            cells = np.array([units[cell] for cell in cells], dtype=object)
        parts.append(cells)
    return np.concatenate(parts)
