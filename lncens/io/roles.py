"""Gives each column a role: first from the table's layout, and then from the user's options, which override it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from .._codes import Code
from .._errors import DataError
from .._notes import Choice, Note, Remedy
from ..data.codes import BLANKS, Kind, checked_codes, code_text
from ..data.parse import COLUMN_KEYWORDS
from ..data.rows import aligned, quote_first_few
from . import names
from .columns import is_unit, levels, rough_numbers, text
from .crosstab import CROSSTAB, samples_in
from .formats import LONG
from .formats.spec import FlagColumn, Format, LimitColumn
from .generic_format import FLAG_KEYWORDS, analyte_columns, infer_format, with_limit
from .headers import is_like, like, require, unit_in, with_scale_of
from .own_columns import own_columns
from .role_evidence import Role, every, likeliest
from .saved import SAVED, saved_table
from .table import RawTable
from .wide import side_by_side


def assign_roles(
    table: RawTable, value: str | None, analyte: str | None, keywords: Mapping[str, object], known: Format | None = None
) -> Format:
    """Return the table's format, with the columns that the user named in it. A wide table is stacked."""
    found = known or _layout(table, value and require(table.frame.columns, value, "value"), analyte, keywords)
    found = _with_analyte(table, found, analyte)
    found = _with_unit(table, found)
    found = _with_row_of_limits(table, found)
    # Each column that the user named replaces the format's own in that role, and no other.
    given = _given_columns(table, keywords)
    found = _with_given_flags(table, found, given, keywords)
    found = _with_codes_for_over_range(table, found, keywords)
    found = _with_given_limit(table, found, given, keywords)
    return replace(_with_rejections(table, found), count=given.get("count", ""))


def _layout(table: RawTable, value: str | None, analyte: str | None, keywords: Mapping[str, object]) -> Format:
    if value in table.repeats and value == table.repeats[value]:
        table.grid.warnings.append(
            Note(
                f"Several columns are called {value!r}, and the first was read. If you meant another, give each "
                "column a name of its own.",
                code=Code.REPEATED_NAME,
            )
        )
    exports = filter(None, (entry.resolved([*table.columns, *table.declared]) for entry in LONG))
    export = next((found for found in exports if value in (None, found.value)), None)
    nothing_named = value is None and not keywords.keys() & FLAG_KEYWORDS
    pair_named = value and "qualifier" in keywords and table.repeats
    return (
        (saved_table(table, export) if nothing_named else None)
        or export
        or (None if pair_named else _side_by_side(table, value, nothing_named, keywords))
        or infer_format(table, value, analyte, keywords)
    )


def _side_by_side(
    table: RawTable, value: str | None, nothing_named: bool, keywords: Mapping[str, object]
) -> Format | None:
    def is_crosstab() -> bool:
        return any(samples_in(table, name) for name in analyte_columns(table, None)[:1])

    found = side_by_side(table, value, nothing_named and table.wants_every_analyte, is_crosstab)
    # Beside several analytes, a column of limits is used only if it was stacked from their own.
    if found and "limit" not in keywords and like(table.families, names.LIMIT):
        return with_limit(table, found, flagged=True)
    return found


def _with_analyte(table: RawTable, found: Format, analyte: str | None) -> Format:
    if found.analyte or found.export:
        return found
    taken = {found.value, found.censored, found.detected, *(flag.column for flag in found.flags)}
    return replace(found, analyte=tuple(name for name in analyte_columns(table, analyte) if name not in taken))


def _row_by_row(table: RawTable, found: Format, by_column: Mapping[str, object]) -> object:
    """Return what the header or a footer says of the column that each row's result came from."""
    if found.value in table.working and table.under:
        return table.frame[table.under].map(lambda name: by_column.get(name, "")).to_numpy()
    return by_column.get(found.value, "")


def _with_unit(table: RawTable, found: Format) -> Format:
    if found.value in table.grid.units and found.unit not in table.working:
        # Results of the censored dtype know their unit, which another column may no longer give.
        return replace(found, unit=table.add("unit", table.grid.units[found.value][table.frame.index - 1]))
    column = found.unit or _unit_column(table, found.value)
    # "Unit" may name an aquifer or a part of a plant, and then a unit in the header stands.
    if column and (found.unit or found.value not in table.units or any(map(is_unit, levels(table.frame[column])))):
        return replace(found, unit=_scaled_units(table, column, found.value))
    stated = _row_by_row(table, found, table.units)
    if table.title_unit and not np.any(stated != ""):
        stated = with_scale_of(found.value, table.title_unit)
        table.grid.notes.append(f"Took the unit, {table.title_unit}, from a title above the header.")
        if found.analyte:  # An analyte such as "Lead (mg/L)" has a unit of its own.
            analytes = text(table.column(found.analyte[0]))
            stated = analytes.map({name: unit_in(name) or stated for name in analytes.unique()}).to_numpy()
    return replace(found, unit=table.add("unit", stated)) if np.any(stated != "") else found


def _scaled_units(table: RawTable, column: str, value: str) -> str:
    """Return the column of units, or a new one if the results' header has a multiplier, as in "Result (x1000)"."""
    units = table.frame[column]
    scaled = {unit: with_scale_of(value, str(unit).strip()) for unit in units.unique()}
    if all(own == str(unit).strip() for unit, own in scaled.items()):
        return column
    table.claimed.add(column)
    return table.add("unit", units.map(scaled).to_numpy())


def _unit_column(table: RawTable, value: str) -> str:
    """Return the results' column of units, or "". If there are several, it is their own, or the next."""
    columns = table.columns
    units = likeliest(table, Role.UNIT)
    if len(units) > 1 and value in columns:
        own = [one.name for one in own_columns(table) if one.owner == value and is_like(one.sort, names.UNIT)]
        units = (own or [name for name in units if columns.index(name) > columns.index(value)])[:1]
    return units[0] if len(units) == 1 else ""


def _with_row_of_limits(table: RawTable, found: Format) -> Format:
    if found.limits or not table.limits:
        return found
    stated = _row_by_row(table, found, table.limits)
    if found.flags and found.name != CROSSTAB:
        # A flagged number is its own limit, so only a result with no number needs the row of limits.
        stated = np.where(np.isnan(rough_numbers(table.values(found.value))), np.array(stated, dtype=object), "")
    return replace(found, limits=(LimitColumn(table.add("limit", stated)),)) if np.any(stated != "") else found


def _with_rejections(table: RawTable, found: Format) -> Format:
    if found.export or found.name == SAVED:
        return found
    flags = []
    for name in (name for name in every(table, Role.REJECTIONS) if name not in found.roles):
        codes = {code_text(entry): Kind.REJECTED for entry in like(levels(table.frame[name]), names.REJECTED)}
        flags.append(FlagColumn(name, codes, shared=False, strict=False, doubts_words=True))
    return replace(found, flags=(*found.flags, *flags))


def _given_columns(table: RawTable, keywords: Mapping[str, object]) -> dict[str, str]:
    """Return the columns that the user named, by role. One given as an array joins the table."""
    given = {}
    for role, option in keywords.items():
        if role in COLUMN_KEYWORDS and isinstance(option, str):
            given[role] = require(table.frame.columns, option, role)
        elif role in COLUMN_KEYWORDS and is_list_like(option):
            column = aligned(option, table.frame.index, role, by_label=False).astype(object)
            given[role] = table.add(f"given {role}", column.where(column.notna(), "").to_numpy())
    return given


def _with_given_flags(table: RawTable, found: Format, given: Mapping[str, str], keywords: Mapping[str, Any]) -> Format:
    if given.keys() & {"censored", "detected", "upper"}:
        found = replace(found, censored=given.get("censored", ""), detected=given.get("detected", ""))
    if "upper" in given:
        found = replace(found, upper=given["upper"], flags=() if found.export else found.flags)
    qualifier = given.get("qualifier")
    if keywords.get("codes") and not qualifier and not found.flags:
        qualifier = _column_with_codes(table, found, keywords["codes"])
    if qualifier and qualifier not in (flag.column for flag in found.flags):
        found = replace(found, flags=(FlagColumn(qualifier), *found.flags))
        if qualifier in (found.censored, found.detected):
            found = replace(found, censored="", detected="")
    true_false = (found.censored, found.detected)
    return replace(found, flags=tuple(flag for flag in found.flags if flag.column not in true_false))


def _with_codes_for_over_range(table: RawTable, found: Format, keywords: Mapping[str, Any]) -> Format:
    """Also read any unused column of qualifiers or remarks that holds a code which the user says means ">"."""
    highs = {code for code, kind in checked_codes(keywords.get("codes")).items() if kind == Kind.ABOVE}
    flags = []
    for name in like(table.columns, f"{names.QUALIFIER}|{names.REMARK}") if highs else ():
        sought = highs if is_like(name, names.QUALIFIER) else highs - BLANKS  # Among remarks, "NA" means none.
        if name not in found.roles and sought & set(map(code_text, table.frame[name].unique())):
            flags.append(FlagColumn(name, shared=False, strict=False))
    return replace(found, flags=(*found.flags, *flags))


def _column_with_codes(table: RawTable, found: Format, codes: Mapping[object, str]) -> str | None:
    """Return the column that holds the user's codes."""
    own = checked_codes(codes).keys()
    others = (name for name in table.columns if name != found.value)
    holders = [name for name in others if own & map(code_text, levels(table.frame[name]))]
    if own & set(map(code_text, levels(table.frame[found.value]))):
        # The codes stand among the results, so another column of numbers that has them is another analyte's.
        holders = [name for name in holders if np.isnan(rough_numbers(table.frame[name])).all()]
    if len(holders) > 1:
        fault = f"Several columns hold those codes ({quote_first_few(holders)}). Name the one that you mean."
        choices = (Choice(f"If it is {name!r}", Remedy(qualifier=name)) for name in holders)
        raise DataError(Note(fault, *choices, code=Code.AMBIGUOUS, column="qualifier"))
    return holders[0] if holders else None


def _with_given_limit(
    table: RawTable, found: Format, given: Mapping[str, str], keywords: Mapping[str, object]
) -> Format:
    slots = found.limits
    if "limit" in given:
        slots = tuple(slot for slot in slots if slot.column == given["limit"]) or (LimitColumn(given["limit"]),)
    elif "limit" in keywords and not found.export:
        slots = ()
    return replace(found, limits=slots if found.export else tuple(_with_own_unit(table, found, slot) for slot in slots))


def _with_own_unit(table: RawTable, found: Format, slot: LimitColumn) -> LimitColumn:
    units = like(table.columns, names.LIMIT_UNIT)
    units = [name for name in units if slot.column.casefold() in name.casefold()] or units
    after = table.columns[table.columns.index(slot.column) + 1 :][:1] if slot.column in table.columns else []
    units = units or [name for name in after if is_like(table.repeats.get(name, ""), names.UNIT)]
    stated: object = table.units.get(slot.column, "")
    if slot.column in table.families:
        members = table.families[slot.column]
        stated = _row_by_row(table, found, {owner: table.units.get(name, "") for owner, name in members.items()})
    if not units and np.any(stated != ""):
        units = [table.add("limit unit", stated)]
    return replace(slot, unit=units[0] if len(units) == 1 else "")
