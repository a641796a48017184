"""Finds the columns that belong to one column of results in a wide table, such as "Lead RL" beside "Lead".

When the results are stacked, each sort of such column is stacked with them, so that "Lead RL" and "Zinc RL" become
one column "RL". The table is then read as any table with one result a row.
"""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from .._typing import Array
from . import names
from .columns import holds_results, shows_censoring
from .headers import is_like, key, with_scale_of, without_unit
from .table import RawTable

Families = dict[str, dict[str, str]]
"""By the name that they will share, the own columns of each column of results."""

_SORTS = "|".join(
    [names.LIMIT, names.ADJUSTED_LIMIT, names.UNIT, names.LIMIT_UNIT, names.DILUTION_ALONE, names.UNCERTAINTY]
)


class Derived(NamedTuple):
    """A column whose name is made from another's, as "Lead RL" is from "Lead", or that repeats a header."""

    name: str
    owner: str
    sort: str  # the rest of its name, such as "RL"


def derived_columns(table: RawTable) -> Iterator[Derived]:
    """Yield the columns that are named after another, whatever the rest of their name is."""
    stems = {name: key(without_unit(name)) for name in table.file_columns if name not in table.repeats}
    by_stem = {stem: name for name, stem in reversed(stems.items())}
    for name, whole in stems.items():
        for cut in range(1, len(whole)):
            for stem, rest in ((whole[:cut], whole[cut:]), (whole[cut:], whole[:cut])):
                if stem in by_stem:
                    yield Derived(name, by_stem[stem], _as_spelt(rest, name.replace(without_unit(by_stem[stem]), " ")))


def _as_spelt(letters: str, name: str) -> str:
    """Return the part of a name that has these letters, with its own case and spacing."""
    found = re.search(r"[\W_]*".join(letters), name, re.IGNORECASE)
    return found[0] if found else letters


def own_columns(table: RawTable) -> list[Derived]:
    """Return the columns of limits, units, dilutions and uncertainties that belong to one column of results."""
    present = set(table.columns)
    named = {one.name: one for one in derived_columns(table) if is_like(one.sort, _SORTS)}
    repeated = [name for name in table.columns if is_like(table.repeats.get(name, ""), _SORTS)]
    found = [one for one in named.values() if {one.name, one.owner} <= present]
    found += _by_place(table, repeated, {*named, *repeated})
    # A limit may be written "<0.5", but under a name that could be a sample's, that is a nondetect.
    unclear = (one for one in found if is_like(one.sort, names.LIMIT_OR_SAMPLE))
    samples = {one for one in unclear if shows_censoring(table.frame[one.name])}
    return [one for one in found if one not in samples]


def _by_place(table: RawTable, repeated: list[str], not_results: Collection[str]) -> Iterator[Derived]:
    """Give each repeated header to the results before it, unless the headers plainly come first."""
    if not repeated:
        return
    columns = table.columns
    results = [j for j, name in enumerate(columns) if name not in not_results and holds_results(table.frame[name])]
    taken = set()
    for name in repeated if results else ():
        place = columns.index(name)
        sort = without_unit(table.repeats[name])
        twins = [columns.index(one) for one in repeated if table.repeats[one] == table.repeats[name]]
        comes_first = twins[0] < results[0] and twins[-1] < results[-1]
        owners = [j for j in results if j > place][:1] if comes_first else [j for j in results if j < place][-1:]
        before = without_unit(table.repeats.get(columns[place - 1], ""))
        for owner in (columns[j] for j in owners):
            if (owner, sort) in taken and is_like(sort, names.UNIT) and is_like(before, names.LIMIT):
                sort = f"{before} {sort}"  # As in "Lead, Unit, RL, Unit", the second unit is that of the limit.
            if (owner, sort) not in taken:
                taken.add((owner, sort))
                yield Derived(name, owner, sort)


def families_of(table: RawTable, own: Collection[Derived], owners: Collection[str]) -> Families:
    """Sort the owners' columns into those that will be stacked together."""
    shared = {key(name): name for name in table.columns}
    families = Families()
    for one in (one for one in own if one.owner in owners):
        name = shared.setdefault(key(one.sort), one.sort)
        families.setdefault(name, {}).setdefault(one.owner, one.name)
    return families


def family_cells(table: RawTable, name: str, families: Families, owners: Collection[str], is_unit: bool) -> Array:
    """Return a family's cells, owner after owner. An owner with no column of its own takes any that all share."""
    members = families[name]
    is_shared = name in table.frame and not any(name in family.values() for family in families.values())
    parts = []
    for owner in owners:
        cells = table.column(members.get(owner, name if is_shared else "")).to_numpy(dtype=object)
        if is_unit:
            stated = table.units.get(owner, "" if owner in members else table.title_unit)
            units = {cell: with_scale_of(owner, str(cell).strip()) or stated for cell in set(cells)}
            cells = np.array([units[cell] for cell in cells], dtype=object)
        parts.append(cells)
    return np.concatenate(parts)
