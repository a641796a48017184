"""The user's list of standards, and which of them belongs to each analyte. Names must match; none is guessed."""

import os
import re
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import Explanation, Note, pluralize
from ..._typing import Array, TableLike
from ...data.analyte_identity import plain_name
from ...data.cas import cas_digits
from ...data.groups import label_text
from ...data.results_table import ResultsTable
from ...data.rows import RowNames, as_frame, is_frame, quote_first_few
from ...io import headers, names, statements
from ...io.side_table import read_side_table
from ...io.statements import Statement
from .account import ROW, Group
from .comparability import conflicts
from .standards import GroupStandard, RowStandards
from .standards_table import StandardsEntries, from_mapping, from_table

Given: TypeAlias = Mapping[Hashable, float | str] | TableLike | str | os.PathLike[str]

_WELL = (
    r"(monitoring|sys|sampl(e|ing)|compliance)?(well|station|location|loc|point)s?(id|name|code|no|number)?|appliesto"
)
_AREA = r"(site|facility|area|zone|aquifer)(id|name|code)?"
_RESTRICTION = (
    rf".*(landuse|scenario|receptor|pathway|texture|soil(type|class)|normali[sz]).*|(site|property)?use|{names.DEPTH}"
)
"""The columns by which agencies limit a standard to some soils, or to some uses of the land."""
_LACKED = Explanation(
    "A standard may hold only for some places, depths or uses of the land. If the listed one does apply, remove that "
    "column from the list. Otherwise give the results a column of the same name."
)
_SPELLINGS = label_text, plain_name  # An exact name is tried before one that differs in case or spacing.


@dataclass(frozen=True)
class StandardsList:
    """The standards as the user gave them, and the file that they came from, if any."""

    entries: StandardsEntries
    needs_unit: bool = False  # A number that is typed is in the results' unit. One in a table was made for any file.
    file: str | None = None
    sha256: str | None = None
    typed: dict[str, object] | None = None

    @classmethod
    def of(cls, given: Given, decimal: str | None = None) -> "StandardsList":
        if isinstance(given, Mapping | pd.Series):
            entries = from_mapping(given, decimal)
            return cls(entries, typed=dict(zip(entries.names, (value for _, value in given.items()))))
        if is_frame(given):
            return cls(from_table(as_frame(given), RowNames.of(as_frame(given).index), {}, decimal), True)
        if not isinstance(given, str | os.PathLike) and not hasattr(given, "read"):
            raise TypeError(f"standards must be a dict, a table or a file's path; got {type(given).__name__}.")
        table, file = read_side_table(given, "standards")
        entries = from_table(table.frame, table.rows(), table.units, decimal, table.grid.hint)
        return cls(entries, True, file.origin.path and Path(file.origin.path).name, file.origin.sha256)

    @cached_property
    def _indexes(self) -> list[list[dict[str, list[int]]]]:
        """The entries under each name: as listed and without any unit, and each of those in every spelling."""
        indexes: list[list[dict[str, list[int]]]] = []
        for listed in self.entries.names, list(map(headers.without_unit, self.entries.names)):
            indexes.append([defaultdict(list) for _ in _SPELLINGS])
            for index, spelling in zip(indexes[-1], _SPELLINGS):
                for place, name in enumerate(listed):
                    index[spelling(name)].append(place)
        return indexes

    @cached_property
    def cas_numbers(self) -> list[str]:
        """Each entry's CAS number, from a column of them or from its name, or else ""."""
        entries = self.entries
        columns = [entries.others[name] for name in headers.like(entries.others.columns, names.CAS)[:1]]
        return [next(filter(None, map(cas_digits, cells)), "") for cells in zip(*columns, entries.names)]

    def with_cas_number(self, number: str) -> list[int]:
        return [place for place, own in enumerate(self.cas_numbers) if own == number] if number else []

    def places_for(self, label: str, group: Group) -> Array:
        """Return the entries for an analyte: those with its whole label, or else with any one of its names."""
        for indexes in self._indexes:
            for own in [label], group.identity.names:
                for index, spelling in zip(indexes, _SPELLINGS):
                    places = {place for name in own for place in index.get(spelling(name), ())}
                    if places:
                        return np.array(sorted(places))
        return np.zeros(0, dtype=int)

    def conditions(
        self, lab: ResultsTable, keys: Sequence[Hashable], wells: Hashable | None
    ) -> dict[str, Hashable | None]:
        """Map each column of the list that says where a standard applies to the data's matching column, or to None.

        `keys` are the data's columns that define its groups, and `wells` is the one that names wells or other places.
        """
        found = {}
        for name in self.entries.others:
            own = headers.find(lab.frame.columns, name)
            if own is None and headers.is_like(name, _WELL):
                own = wells
            if own is None and wells is not None and _names_wells(self.entries.others[name], lab.frame[wells]):
                own = wells
            is_place = headers.is_like(name, f"{_WELL}|{_AREA}|{names.MATRIX}")
            is_place |= own is None and headers.is_like(name, _RESTRICTION) and not headers.is_like(name, names.REMARK)
            if (own in keys or is_place) and not statements.qualifies(name, ()):
                found[name] = own
        return found

    def settled(
        self, places: Array, group: Group, lab: ResultsTable, conditions: Mapping[str, Hashable | None]
    ) -> GroupStandard:
        """Return the standard that the entries at `places` give a group, converted to its results' unit."""
        entries = self.entries
        written = entries.written
        places = places[written.is_given[places] | pd.notna(written.row_errors[places])]
        if not len(places):
            return GroupStandard(None)
        assumed = []
        for name, own in conditions.items():
            cells = entries.others[name].to_numpy()[places]
            if own is None:
                text = (
                    f"The list of standards has a column {name!r}, which the results lack, so the standard was applied "
                    "whatever that column says."
                )
                assumed += [Note(text, _LACKED, code=Code.ASSUMED)] if any(map(_labels_in, cells)) else []
                continue
            written_labels = list(map(label_text, lab.frame[own].iloc[group.column(ROW)].unique()))
            labels = set(map(headers.key, written_labels))
            is_named = np.array([bool(labels) and labels <= _labels_in(cell) for cell in cells])
            is_general = np.array([not _labels_in(cell) for cell in cells])
            if is_general.any():  # It must not displace the standard that some of the rows may have for themselves.
                is_general |= [any(_may_be_among(label, cell) for label in written_labels) for cell in cells]
            places = places[is_named if is_named.any() else is_general]
            if not len(places):
                only = quote_first_few(list(dict.fromkeys(cells)))
                text = f"No standard applies here, as the list gives this analyte one only where {name!r} is {only}."
                return GroupStandard(None, (Note(text, code=Code.NO_STANDARD),))
        # Of a total and a dissolved standard, say, the one that suits the results applies.
        suits = np.array(
            [not conflicts(group.statements or (), self._statements_of(place), "standard") for place in places]
        )
        places = places[suits] if suits.any() else places
        is_bare = (written.units[places] == "") & pd.isna(written.row_errors[places])
        if self.needs_unit and group.unit and is_bare.any() and not group.identity.is_ph:
            text = f"The table of standards gives no unit for this analyte, whose results are in {group.unit}."
            advice = Explanation("A standard with no unit is not applied. Add a column of units to the standards.")
            return GroupStandard(None, doubts=(Note(text, advice, code=Code.STANDARDS),))
        stated = [statement for place in places for statement in entries.statements[place]]
        found = RowStandards("standard", written, written.units != "").settled(places, group, stated)
        doubts = [*found.doubts, *(doubt for place in places for doubt in entries.doubts[place])]
        return GroupStandard(
            found.bounds, (*found.remarks, *assumed), tuple(Note(one, code=Code.STANDARDS) for one in doubts)
        )

    def unapplied(self, lab: ResultsTable, conditions: Mapping[str, Hashable | None], used: set[int]) -> list[str]:
        """Warn of each well or other label that has its own standard in the list, but is not in the results."""
        warnings = []
        for name, own in conditions.items():
            if own is not None:
                present = set(map(headers.key, map(label_text, lab.frame[own].unique())))
                cells = self.entries.others[name].iloc[sorted(used)]
                absent = [cell for cell in cells.unique() if _labels_in(cell) and not _labels_in(cell) & present]
                if absent:
                    warnings.append(
                        f"No result has {quote_first_few(absent)} in {own!r}, so its standard is unused. Check the "
                        "spelling in the list of standards."
                    )
        return warnings

    def _statements_of(self, place: int) -> list[Statement]:
        """Return what an entry states about its standard's unit, basis and fraction."""
        return [*self.entries.statements[place], *statements.in_unit(self.entries.written.units[place])]

    def unmatched(self, used: set[int], labels: list[str]) -> dict[str, list[str]]:
        """Return the standards that match no analyte, each with the analytes that it may have been meant for."""
        found = {}
        for name in (name for place, name in enumerate(self.entries.names) if name and place not in used):
            near = [label for label in labels if plain_name(label).startswith(plain_name(name))]
            # Names that differ in their numbers, as isotopes and isomers do, are no misspellings of each other.
            alike = [label for label in labels if re.findall(r"\d+", label) == re.findall(r"\d+", name)]
            found[name] = near[:3] or get_close_matches(name, alike, n=1, cutoff=0.8)
        return found


def unlisted_words(analytes: Sequence[str]) -> list[str]:
    """Return a sentence that names the analytes with no standard, if there are any."""
    listed = ", ".join(map(repr, analytes))
    return [f"No standard is listed for {pluralize(len(analytes), 'analyte')}: {listed}."] if analytes else []


def unmatched_words(unmatched: Mapping[str, Sequence[str]], by_cas: bool = False) -> list[str]:
    """Return a warning that names the standards from `StandardsList.unmatched`, if there are any."""
    listed = [
        f"{name!r} (is it {' or '.join(map(repr, near))}?)" if near and name not in near else repr(name)
        for name, near in unmatched.items()
    ]
    if not listed:
        return []
    return [
        f"No analyte has the name of {pluralize(len(listed), 'standard')}: {', '.join(listed)}. A standard is "
        f"applied only if its name is spelt as in the results{', or its CAS number is the same' if by_cas else ''}."
    ]


def _names_wells(cells: pd.Series, wells: pd.Series) -> bool:
    """Test whether a column's cells name any of the wells. Bare numbers do not count, as they could be anything."""
    present = {key for key in map(headers.key, map(label_text, wells.unique())) if not key.isdigit() and len(key) > 1}
    return any(_labels_in(cell) & present for cell in cells.unique())


def _labels_in(cell: str) -> set[str]:
    """Return the labels in a cell such as "MW-1, MW-2", as letters and digits. A blank or "All" has none."""
    parts = {headers.key(part) for part in [cell, *re.split(r"[,;]| and ", cell)]} - {""}
    return set() if headers.is_like(cell, "all(wells|others?)?|any|default|others?") else parts


def _may_be_among(label: str, cell: str) -> bool:
    """Could a result's label be one of a cell's? A blank could, and so could "Res" or "Residential/Industrial"."""
    parts = {headers.key(part) for part in [label, *re.split(r"[,;/]| and ", label)]}
    listed = _labels_in(cell)
    is_short_for = any(part.isalpha() and own.isalpha() and own.startswith(part) for part in parts for own in listed)
    return not label or is_short_for or not parts.isdisjoint(listed)
