"""A threshold or an exposure limit: its unit, and its value in the unit of each group's results."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._checks import positive
from ..._codes import Code, Severity
from ..._errors import DataError
from ..._notes import ASK, Explanation, Message, Note, Part, Remedy
from ..._typing import Array
from ...data.results_table import STATED_UNIT, ResultsTable, range_of
from ...data.rows import RowNames, column_of, quote_first_few
from ...data.unit_grammar import parse_unit
from ...data.units import conversion, scaled, split_factor
from ...io import headers, names, statements
from ...io.columns import text
from ...io.statements import Statement
from .account import Group
from .bounds import Bounds
from .comparability import QualifyingColumn, assumptions, conflicts, sources_of_standard
from .standard_text import ParsedStandards, is_amount, read_standards


@dataclass(frozen=True)
class StandardOption:
    """A standard as it was given: a number, text such as "10 ug/L", or the name of a column."""

    role: str  # the keyword, "threshold" or "oel"
    given: float | str
    unit: str | None = None  # a unit, or the name of the column that gives it

    @classmethod
    def checked(cls, role: str, given: object, unit: str | None = None) -> "StandardOption":
        return cls(role, given if isinstance(given, str) else positive(given, role), unit)

    @classmethod
    def if_given(cls, role: str, given: object, unit: str | None) -> "StandardOption | None":
        if given is None and unit is not None:
            raise ValueError(f"A unit was given for the {role}, but no {role}. Give both, or neither.")
        return None if given is None else cls.checked(role, given, unit)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names that may be columns of the standard's own. It may share the results' column of units."""
        unit = None if self.unit is None or headers.is_like(self.unit, names.UNIT) else self.unit
        return tuple(name for name in (self.given, unit) if isinstance(name, str))

    def as_spelt_in(self, frame: pd.DataFrame) -> "StandardOption":
        """Return the standard with any column named as the frame has it, whatever its case."""
        given = self.given
        unit = self.unit and (headers.find(frame.columns, self.unit) or self.unit)
        if isinstance(given, str) and (given in frame or not is_amount(given)):
            given = headers.require(frame.columns, given, self.role)
        return StandardOption(self.role, given, unit)

    def by_row(self, lab: ResultsTable, current: Array) -> "RowStandards":
        """Return each row's standard. `current` holds the units that the results are now in."""
        frame = lab.frame
        blank = np.full(len(lab.frame), "", dtype=object)
        rows = lab.rows
        if not isinstance(self.given, str):
            column = pd.Series(self.given, index=frame.index)
        elif self.given not in frame and is_amount(self.given):
            column = pd.Series([self.given], dtype=object)
            rows = RowNames("the", lambda places: [self.role] * len(places))
        else:
            column = column_of(frame, self.given, self.role)
        if lab.guessed_limit is not None and column.name == lab.guessed_limit:
            fault = f"read_results took {column.name!r} for detection limits, so it cannot be the standard too. "
            again = Note("Read the file with ", Remedy(reserved=[column.name]), ", or if it is both, with ")
            raise DataError(Note(fault, again, Remedy(limit=column.name), "."))
        written = read_standards(column, rows, lab.decimal).under_header(column.name).repeated_to(len(frame))
        for name in _directions(frame, column.name):
            written = written.directed_by(text(frame[name]))
        unit_column = self._unit_column(frame, column.name)
        in_header = "" if column.name is None else lab.column_units.get(column.name) or headers.unit_in(column.name)
        if unit_column is not None:
            units = text(frame[unit_column]).to_numpy()
            units = np.where(units != "", units, in_header)
        else:
            units = blank + (self.unit or in_header)
        units = np.where(written.units != "", written.units, units)
        is_stated = units != ""
        if column.name is not None and (~is_stated & written.is_given).any():
            units = np.where(is_stated, units, self._units_beside(lab, column, current, blank))
        said = () if column.name is None else statements.in_label(str(column.name))
        if column.name is not None and not is_stated.any() and unit_column is None:
            self._refuse_other_units(lab, current)
        sources = () if column.name is None else sources_of_standard(frame, column.name)
        return RowStandards(self.role, replace(written, units=units), is_stated, unit_column, said, sources)

    def _refuse_other_units(self, lab: ResultsTable, current: Array) -> None:
        """A column of standards states no unit, so any spare column of other units than the results' may be its own."""
        stated = stated_units(lab, self.columns)
        own = current if stated is None else stated
        columns = list(lab.frame.columns)
        if not any(own):  # Then the first column of units is the likeliest to be the results'.
            own = next((text(lab.frame[name]).to_numpy() for name in headers.like(columns, names.ANY_UNIT)), own)
        of_others = [headers.unit_column_of(columns, name) for name in headers.like(columns, names.STANDARD)]
        for name in headers.like(columns, names.ANY_UNIT):
            if name in (*lab.used, *of_others, "unit") or headers.is_like(name, names.LIMIT_UNIT):
                continue
            pairs = set(zip(text(column_of(lab.frame, name, "unit")), own))
            factors = np.array([conversion(*pair) for pair in pairs if all(pair)])
            if (factors[~np.isnan(factors)] != 1).any():
                doubt = f"{self.given!r} states no unit, and {name!r} holds other units than the results'. "
                either = Remedy(**{f"{self.role}_unit": name}), ". If not, pass ", Remedy(**{f"{self.role}_unit": ASK})
                raise DataError(Note(doubt, "If they are its own, pass ", *either, f", with its unit for the {ASK}."))

    def _unit_column(self, frame: pd.DataFrame, name: Hashable | None) -> Hashable | None:
        """The column that gives the standard's unit: the one that the option names, or else one named after it."""
        if self.unit is not None:
            return self.unit if self.unit in frame else None
        return None if name is None else headers.unit_column_of(list(frame.columns), name)

    def _units_beside(self, lab: ResultsTable, column: pd.Series, current: Array, blank: Array) -> Array:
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


def _directions(frame: pd.DataFrame, standard: Hashable | None) -> list[Hashable]:
    """Return the columns, such as "Limit type", that may say whether each row's standard is a minimum."""
    if standard is None:
        return []
    columns = list(frame.columns)
    place = columns.index(standard)
    beside = columns[max(place - 1, 0) : place + 3]  # The standard's unit may come between them.
    return [
        *headers.like(columns, names.DIRECTION),
        *headers.like(beside, names.KIND),
        *headers.named_after(columns, standard, f"{names.DIRECTION}|{names.KIND}"),
    ]


def _joined_later(lab: ResultsTable, name: Hashable) -> bool:
    """Was the column added after the file was read? A merge loses the record, but puts its columns last."""
    if lab.file is not None:
        return name not in lab.file.ranges
    order = list(lab.frame.columns)
    return "result" in order and order.index(name) > order.index("result")


def _within(now: tuple[float, float] | None, read: tuple[float, float] | None) -> bool:
    return now is None or read is None or (read[0] <= now[0] and now[1] <= read[1])


def stated_units(lab: ResultsTable, standards: tuple[str, ...] = ()) -> Array | None:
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


class GroupStandard(NamedTuple):
    """One group's standard."""

    bounds: Bounds | None
    remarks: tuple[Message, ...] = ()
    doubts: tuple[Note, ...] = ()  # why there is none though one was given, or why it can pass nothing
    unit: str = ""  # as the user wrote it

    @classmethod
    def refused(cls, *reason: Part | Note) -> "GroupStandard":
        return cls(None, doubts=(Note(*reason, code=Code.CONFLICT),))


@dataclass(frozen=True)
class RowStandards:
    """Each row's standard. A unit of "" is that of the results."""

    role: str
    written: ParsedStandards
    is_unit_stated: Array  # whether the unit is the standard's own
    unit_column: Hashable | None = None
    statements: tuple[Statement, ...] = ()  # what else is said of every one of them
    sources: Sequence[QualifyingColumn] = ()  # the columns that give each one's species, basis or fraction

    @property
    def name(self) -> str:
        return "OEL" if self.role == "oel" else self.role

    def settled(self, rows: Array, group: Group, more: Sequence[Statement] = ()) -> GroupStandard:
        """Return the one standard that some rows give a group. `more` is what else is said of that standard."""
        written = self.written
        row_errors = written.row_errors[rows][pd.notna(written.row_errors[rows])]
        if len(row_errors):
            forms = "a positive number, with or without a unit, or else as in '>= 5 mg/L' or '6.5 to 8.5'"
            return GroupStandard.refused(
                f"No verdict: the {self.name} cannot be read ({row_errors[0]}).",
                Explanation(f"The {self.name} must be {forms}. Leave it blank if there is none."),
            )
        rows = rows[written.is_given[rows]]
        if not len(rows):
            return GroupStandard(None, (Note(f"No verdict: the group has no {self.name}.", code=Code.NO_STANDARD),))
        own_units = [unit for unit in pd.unique(written.units[rows]) if unit]
        said = [*self.statements, *more, *(one for unit in own_units for one in statements.in_unit(unit))]
        said += [one for source in self.sources for one in source.on(rows)]
        clashes = conflicts(group.statements or (), said, self.name)
        if clashes:
            return GroupStandard(None, doubts=tuple(clashes))
        found = self._converted(rows, group.unit or next(iter(own_units), ""))
        if found.bounds is None:
            return found
        remarks = [*found.remarks]
        if len(group.results) and (self.is_unit_stated[rows].any() or said):
            remarks += assumptions(group.statements or (), said, self.name)
        notes = self._on_units(rows, group.unit, own_units) if group.is_usable else []
        remarks += [note for note in notes if note.severity < Severity.BLOCKS_PASS]
        doubts = tuple(note for note in notes if note not in remarks)
        return GroupStandard(found.bounds, tuple(remarks), doubts, next(iter(own_units), ""))

    def _converted(self, rows: Array, unit: str) -> GroupStandard:
        written = self.written
        numbers = np.column_stack([written.maxima[rows], written.minima[rows]])
        # Keep one row for each distinct standard. The keys are bytes, since NaN does not equal itself.
        distinct = list(
            {(pair.tobytes(), own): k for k, (pair, own) in enumerate(zip(numbers, written.units[rows]))}.values()
        )
        numbers = numbers[distinct]
        units = written.units[rows][distinct]
        factors = np.array([conversion(own, unit) if own else 1.0 for own in units])
        if np.isnan(factors).any():
            apart = list(dict.fromkeys(units[np.isnan(factors)]))
            unknown = [text for text in (*apart, unit) if parse_unit(text) is None]
            cause = f" {unknown[0]!r} is not understood as a unit, so it matches only itself." if unknown else ""
            return GroupStandard.refused(
                f"The {self.name}'s unit, {quote_first_few(apart)}, cannot be converted to the results', "
                f"{unit!r}.{cause}",
                Explanation(f"There is no verdict unless the units agree. Give the {self.name} in the results' unit."),
            )
        maxima, minima = (np.unique(side[~np.isnan(side)]) for side in scaled(numbers, factors[:, None]).T)
        count = max(len(maxima), len(minima))
        if count > 1:
            return GroupStandard.refused(
                f"No verdict: the group has {count} {self.name}s, and needs one.",
                Explanation(
                    f"If a group's {self.name}s are for different analytes or places, group by that column too, and "
                    "give each row its label. If not, keep only the one that applies."
                ),
            )
        is_stated = bool(written.is_direction_stated[rows].any())
        bounds = Bounds(float(maxima.min(initial=np.inf)), float(minima.max(initial=-np.inf)), is_stated)
        if bounds.minimum >= bounds.maximum:
            return GroupStandard.refused(
                f"No verdict: the {self.name}'s minimum is not under its maximum. Correct them."
            )
        if (factors == 1).all():
            return GroupStandard(bounds)
        first = int(np.argmax(factors != 1))
        converted = f"The {self.name} of {Bounds.of(*numbers[first]).text()} {units[first]} is {bounds.text()} {unit}."
        return GroupStandard(bounds, (Note(converted, code=Code.STANDARD_UNIT),))

    def _on_units(self, rows: Array, unit: str, own_units: list[str]) -> list[Note]:
        """Say if only one side states a unit. `unit` is the results'."""
        if own_units and not unit:
            own = own_units[0]
            assumed = f"The results state no unit, and were taken to be in the {self.name}'s, {own}."
            if parse_unit(own) is None and "/" not in own:
                return [
                    Note(f"{own!r}, after the {self.name}, is not understood as a unit. Remove it.", code=Code.CONFLICT)
                ]
            why = Explanation("A wrong unit gives a wrong verdict. To confirm it, give the table a column of units.")
            return [Note(assumed, why, code=Code.ASSUMED)]
        if not unit or self.is_unit_stated[rows].any():
            return []
        if self.unit_column is None:
            # A plain number is defined to be in the results' unit, so this is no doubt.
            taken = f"The {self.name} states no unit, and was taken to be in {unit}."
            why = Explanation(f"To have the {self.name} checked and converted, write its unit after the number.")
            return [] if own_units else [Note(taken, why, code=Code.PLAIN_NUMBER)]
        gap = f"{self.unit_column!r} is blank here, so the {self.name}'s unit is not known. Fill it in, or give "
        remedy = Remedy(**{f"{self.role}_unit": next(iter(own_units), unit)})
        return [Note(gap, remedy, " if that is right.", code=Code.CONFLICT)]
