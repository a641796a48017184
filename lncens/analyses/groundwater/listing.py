"""The user's list of standards, and which of them belongs to each analyte. Names must match; none is guessed."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._errors import DataError, DataWarning, warn
from ..._typing import Array, TableLike
from ...data.groups import is_blank, label_text
from ...data.rows import Rows, as_frame, is_frame, listing
from ...data.signed import plain_name
from ...io import headers, names
from ...io.columns import text
from ...io.load import File
from ...io.request import Request
from ...io.tabulate import tabulated
from ..pipeline.account import Group
from ..pipeline.standards import Settled, Standards, read_standards

Given: TypeAlias = Mapping[Hashable, float | str] | TableLike | str | os.PathLike[str]

_SHAPE = "It needs columns called analyte, value and unit."


@dataclass(frozen=True)
class Listing:
    names: list[str]
    standards: Standards
    needs_unit: bool = False  # A number that is typed is in the results' unit. One in a table was made for any file.
    file: str | None = None
    sha256: str | None = None
    typed: dict[str, object] | None = None

    @classmethod
    def of(cls, given: Given) -> "Listing":
        if isinstance(given, Mapping | pd.Series):
            labels = [" / ".join(map(label_text, key if isinstance(key, tuple) else [key])) for key, _ in given.items()]
            values = pd.Series([value for _, value in given.items()], dtype=object)
            rows = Rows("standard for", lambda places: [repr(labels[place]) for place in places])
            return cls(
                labels,
                _standards(values, np.full(len(values), "", dtype=object), rows),
                typed=dict(zip(labels, values)),
            )
        if is_frame(given):
            return cls(*_from_table(as_frame(given), Rows.of(as_frame(given).index), {}), True)
        if not isinstance(given, str | os.PathLike) and not hasattr(given, "read"):
            raise TypeError(f"standards must be a dict, a table or a file's path; got {type(given).__name__}.")
        file = File(given)
        table = tabulated(file.grid(Request()), None, has_summaries=False)
        warn(table.grid.cautions, DataWarning)
        found = _from_table(table.frame, table.rows(), table.units, table.grid.hint)
        return cls(*found, True, file.origin.path and Path(file.origin.path).name, file.origin.sha256)

    def places_for(self, label: str, group: Group) -> Array:
        """Return the entries for an analyte: those with its whole label, or else with any one of its names."""
        for own in [label], group.identity.names:
            for spelt in label_text, plain_name:
                places = np.flatnonzero(np.isin(list(map(spelt, self.names)), list(map(spelt, own))))
                if len(places):
                    return places
        return places

    def settled(self, places: Array, unit: str) -> Settled:
        """Return the standard in the results' unit."""
        places = places[~np.isnan(self.standards.values[places]) | pd.notna(self.standards.faults[places])]
        if not len(places):
            return Settled(None)
        is_bare = ~self.standards.is_stated[places] & pd.isna(self.standards.faults[places])
        if self.needs_unit and unit and is_bare.any():
            return Settled(
                None, doubts=(f"The table of standards gives no unit for it, and its results are in {unit}.",)
            )
        return self.standards.settled(places, unit)

    def unmatched(self, used: set[int], labels: list[str]) -> dict[str, list[str]]:
        """Return the standards that match no analyte, each with the analytes that it may have been meant for."""
        found = {}
        for name in (name for place, name in enumerate(self.names) if name and place not in used):
            near = [label for label in labels if plain_name(label).startswith(plain_name(name))]
            found[name] = near[:3] or get_close_matches(name, labels, n=1, cutoff=0.8)
        return found


def _standards(values: pd.Series, units: Array, rows: Rows, hint: str | None = None) -> Standards:
    numbers, written, faults = read_standards(values, rows, hint)
    units = np.where(written != "", written, units)
    return Standards("standard", numbers, units, faults, None, units != "")


def _from_table(
    frame: pd.DataFrame, rows: Rows, header_units: Mapping[str, str], hint: str | None = None
) -> tuple[list[str], Standards]:
    columns = list(frame.columns)
    unit = _one(columns, rf"({names.LISTED_STANDARD})?({names.UNIT})", "unit")
    analyte = _one(columns, rf"{names.ANALYTE}|name", "analyte")
    value = _one(columns, names.LISTED_STANDARD, "value")
    others = [name for name in columns if name not in (unit, analyte, value)]
    if [analyte, value].count(None) == len(others):  # What is left can only be what is missing.
        analyte, value = (others.pop(0) if name is None else name for name in (analyte, value))
    if analyte is None or value is None:
        raise DataError(f"standards: the table's columns are {listing(columns, 20)}. {_SHAPE}")
    unnamed = (is_blank(frame[analyte]) & ~is_blank(frame[value])).to_numpy()
    rows.refuse(unnamed, "this standard has no analyte. Name it, or remove the row.", frame[value], whole=True)
    units = np.full(len(frame), header_units.get(value) or headers.unit_in(value), dtype=object)
    if unit is not None:
        units = np.where(text(frame[unit]) != "", text(frame[unit]), units)
    return list(map(label_text, frame[analyte])), _standards(frame[value], units, rows, hint)


def _one(columns: list[str], pattern: str, role: str) -> str | None:
    found = headers.like(columns, pattern)
    if len(found) > 1 and headers.find(found, role) is None:
        raise DataError(f"standards: any of {listing(found)} could be the {role}. Keep one, or call it {role!r}.")
    return headers.find(found, role) or next(iter(found), None)
