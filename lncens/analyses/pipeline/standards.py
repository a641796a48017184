"""A threshold or an exposure limit: its unit, and its value in the unit of each group's results."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._checks import positive
from ..._errors import DataError
from ..._notes import Message, Note, Remedy
from ..._typing import Array
from ...data.cells import read_cell, read_cells
from ...data.codes import Kind
from ...data.lab import STATED_UNIT, Lab, range_of
from ...data.rows import Rows, column_of, listing
from ...data.units import conversion, known_unit, scaled, split_factor
from ...io import headers, names
from ...io.columns import text

_WITH_UNIT = re.compile(r"\s*([\d.,]+(?:[eE][+-]?\d+)?)\s*(\D.*?)\s*")


def _number_and_unit(cell: object) -> tuple[object, str]:
    """Split text such as "10 ug/L". Anything else comes back whole."""
    match = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    return (match[1], match[2]) if match and known_unit(match[2]) else (cell, "")


def is_amount(option: object) -> bool:
    """Is this text such as "10 ug/L", and so no column's name?"""
    return bool(_number_and_unit(option)[1])


@dataclass(frozen=True)
class Standard:
    """A standard as it was given: a number, text such as "10 ug/L", or the name of a column."""

    role: str  # the keyword, "threshold" or "oel"
    given: float | str
    unit: str | None = None  # a unit, or the name of the column that gives it

    @classmethod
    def checked(cls, role: str, given: object, unit: str | None = None) -> "Standard":
        return cls(role, given if isinstance(given, str) else positive(given, role), unit)

    @classmethod
    def if_given(cls, role: str, given: object, unit: str | None) -> "Standard | None":
        if given is None and unit is not None:
            raise ValueError(f"A unit was given for the {role}, but no {role}. Give both, or neither.")
        return None if given is None else cls.checked(role, given, unit)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names that may be columns of the standard's own. It may share the results' column of units."""
        unit = None if self.unit is None or headers.is_like(self.unit, names.UNIT) else self.unit
        return tuple(name for name in (self.given, unit) if isinstance(name, str))

    def as_spelt_in(self, frame: pd.DataFrame) -> "Standard":
        """Return the standard with any column named as the frame has it, whatever its case."""
        given, unit = self.given, self.unit and (headers.find(frame.columns, self.unit) or self.unit)
        if isinstance(given, str) and (given in frame or not is_amount(given)):
            given = headers.require(frame.columns, given, self.role)
        return Standard(self.role, given, unit)

    def by_row(self, lab: Lab, current: Array) -> "Standards":
        """Return each row's standard. `current` holds the units that the results are now in."""
        frame, blank = lab.frame, np.full(len(lab.frame), "", dtype=object)
        if not isinstance(self.given, str):
            column = pd.Series(self.given, index=frame.index)
        elif self.given not in frame and is_amount(self.given):
            column = pd.Series(self.given, index=frame.index, dtype=object)
        else:
            column = column_of(frame, self.given, self.role)
        if lab.guessed_limit is not None and column.name == lab.guessed_limit:
            fault = f"read_results took {column.name!r} for detection limits, so it cannot be the standard too. "
            again = Note("Read the file with ", Remedy(reserved=[column.name]), ", or if it is both, with ")
            raise DataError(Note(fault, again, Remedy(limit=column.name), "."))
        values, written, faults = read_standards(column, lab.rows)
        unit_column = self._unit_column(frame, column.name)
        if unit_column is not None:
            units = text(frame[unit_column]).to_numpy()
        else:
            units = blank + (self.unit or ("" if column.name is None else headers.unit_in(column.name)))
        units = np.where(written != "", written, units)
        is_stated = units != ""
        if column.name is not None and (~is_stated & ~np.isnan(values)).any():
            units = np.where(is_stated, units, self._units_beside(lab, column, current, blank))
        return Standards(self.role, values, units, faults, unit_column, is_stated)

    def _unit_column(self, frame: pd.DataFrame, name: Hashable | None) -> Hashable | None:
        """The column that gives the standard's unit: the one that the option names, or else one named after it."""
        if self.unit is not None:
            return self.unit if self.unit in frame else None
        return None if name is None else headers.unit_column_of(list(frame.columns), name)

    def _units_beside(self, lab: Lab, column: pd.Series, current: Array, blank: Array) -> Array:
        """A column that states no unit is in that of the results beside it, as they were when it joined the table."""
        stated = stated_units(lab, self.columns)
        if stated is None:
            return blank
        pairs = [(before, split_factor(now)[0]) for before, now in set(zip(stated, current)) if before and now]
        converted = [pair for pair in pairs if conversion(*pair) != 1]
        if not converted or _joined_later(lab, column.name):
            return blank
        if lab.file is not None and _within(range_of(column), lab.file.ranges[column.name]):
            return stated
        before, now = min(converted)
        either = Remedy(**{f"{self.role}_unit": before}), " or ", Remedy(**{f"{self.role}_unit": now})
        doubt = f"The results were converted from {before!r} to {now!r}, and {column.name!r} states no unit. Pass "
        raise DataError(Note(doubt, *either, ", or the name of a column of units."))


def _joined_later(lab: Lab, name: Hashable) -> bool:
    """Was the column added after the file was read? A merge loses the record, but puts its columns last."""
    if lab.file is not None:
        return name not in lab.file.ranges
    order = list(lab.frame.columns)
    return "result" in order and order.index(name) > order.index("result")


def _within(now: tuple[float, float] | None, read: tuple[float, float] | None) -> bool:
    return now is None or read is None or (read[0] <= now[0] and now[1] <= read[1])


def stated_units(lab: Lab, standards: tuple[str, ...] = ()) -> Array | None:
    """Return the results' units as the table itself states them, whatever has been done to the results since."""
    frame = lab.frame
    if STATED_UNIT in frame:
        return text(frame[STATED_UNIT]).to_numpy()
    if lab.file is not None and lab.file.unit:
        return np.full(len(frame), lab.file.unit, dtype=object)
    columns = list(frame.columns)
    taken = {*standards, *(headers.unit_column_of(columns, name) for name in standards if name in columns)}
    own = [name for name in headers.like(columns, names.UNIT) if name not in taken]
    return text(column_of(frame, own[0], "unit")).to_numpy() if own else None


def read_standards(column: pd.Series, rows: Rows, hint: str | None = None) -> tuple[Array, Array, Array]:
    """Return each row's number, any unit written after it, and what is wrong with it."""
    units = np.full(len(column), "", dtype=object)
    bad, numbers = np.zeros(len(column), dtype=bool), column
    if column.dtype.kind not in "iuf" and column.dtype.name != "censored":
        codes, distinct = pd.factorize(column)
        split = [*map(_number_and_unit, distinct), (None, "")]
        units = np.array([unit for _, unit in split], dtype=object)[codes]
        bad = np.array([isinstance(cell, str) and read_cell(cell)[0] > Kind.NUMBER for cell, _ in split])[codes]
        numbers = pd.Series(np.array([cell for cell, _ in split], dtype=object)[codes], name=column.name).mask(bad)
    cells = read_cells(numbers, rows, hint=hint)
    bad |= (cells.kind > Kind.NUMBER) | (cells.first <= 0) | np.isinf(cells.first)
    faults = np.full(len(column), None)
    faults[bad] = rows.each(bad, column)
    return np.where(bad, np.nan, cells.first), units, faults


class Settled(NamedTuple):
    """One group's standard."""

    value: float | None
    remarks: tuple[Message, ...] = ()
    doubts: tuple[Message, ...] = ()  # why there is none though one was given, or why it can pass nothing


@dataclass(frozen=True)
class Standards:
    """Each row's standard, its unit or "" for that of the results, and any fault."""

    role: str
    values: Array
    units: Array
    faults: Array
    unit_column: Hashable | None
    is_stated: Array  # whether the unit is the standard's own

    def settled(self, places: Array, unit: str) -> Settled:
        """Return the one standard of some rows whose results are in `unit`."""
        name = "OEL" if self.role == "oel" else self.role
        values, units, faults = self.values[places], self.units[places], self.faults[places]
        if pd.notna(faults).any():
            fault = f"{faults[pd.notna(faults)][0]}: the {name} must be a positive number, with or without a unit."
            return Settled(None, doubts=(f"{fault} Leave it blank if there is none.",))
        given = pd.DataFrame({"value": values, "unit": units})[~np.isnan(values)].drop_duplicates()
        stated = [own for own in given["unit"].unique() if own]
        remarks = []
        if stated and not unit:
            unit = stated[0]
            remarks.append(f"The results state no unit, and were taken to be in the {name}'s, {unit}.")
        factors = np.array([conversion(own, unit) if own else 1.0 for own in given["unit"]])
        if np.isnan(factors).any():
            apart = listing(given["unit"][np.isnan(factors)].unique().tolist())
            return Settled(
                None, doubts=(f"The {name}'s unit, {apart}, cannot be converted to the results', {unit!r}.",)
            )
        distinct = np.unique(scaled(given["value"].to_numpy(), factors))
        if len(distinct) != 1:
            count = f"No verdict: the group has {len(distinct)} {name}s, and needs one."
            return (
                Settled(None, doubts=(f"{count} Group by the analyte too.",)) if len(given) else Settled(None, (count,))
            )
        if (factors != 1).any():
            value, own = given[factors != 1].iloc[0]
            remarks.append(f"The {name} of {value:g} {own} is {distinct[0]:g} {unit}.")
        if unit and self.unit_column is not None and not self.is_stated[places][~np.isnan(values)].any():
            gap = f"{self.unit_column!r} is blank here, so the {name}'s unit is not known. Fill it in, or give "
            doubt = Note(gap, Remedy(**{f"{self.role}_unit": given["unit"].iloc[0] or unit}), " if that is right.")
            return Settled(float(distinct[0]), tuple(remarks), (doubt,))
        return Settled(float(distinct[0]), tuple(remarks))
