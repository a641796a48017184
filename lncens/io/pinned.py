"""The first steps of a reading, taken from a saved layout and not from guesses."""

from collections.abc import Mapping
from dataclasses import replace

from .._codes import Code
from .._errors import DataError, note_of
from .._notes import Note
from ..data.rows import quote_first_few
from ..data.strictness import accept_choice
from .crosstab import CROSSTAB, samples_in, stacked_samples
from .formats import LONG, SIDE_BY_SIDE
from .formats.spec import FLAG_ROLES, FlagColumn, Format, LimitColumn
from .grid import HEAD, Grid
from .headers import require, unit_in
from .layout import (
    ANALYTE_PART,
    FAMILY_ROLES,
    IGNORED,
    LIMIT_UNIT,
    NAMED_LIMIT,
    OTHER_ANALYTE,
    REMARK,
    SINGLE_ROLES,
    VALUE,
    Layout,
    split_role,
)
from .layout_checks import check_columns
from .layout_file import EXPORTS
from .load import InputFile
from .own_columns import Families, families_of, own_columns
from .request import Request
from .roles import assign_roles
from .saved import SAVED, saved_table
from .table import RawTable
from .tabulate import table_from_grid
from .two_rows import Header, header_at
from .wide import OWN_PAIRS, Pairs, paired, with_unflagged


def grid_of(file: InputFile, request: Request, layout: Layout) -> Grid:
    try:
        return file.grid(request)
    except ValueError as error:
        source = f" The sheet, encoding and delimiter are set under [file] in {layout.name}."
        raise DataError(Note(note_of(error), source)) from None


def table_of(grid: Grid, layout: Layout) -> RawTable:
    """Return the table under the layout's header. Titles may have moved that, so it is known by its names."""
    header = None
    if layout.header and grid.header is None:
        top = grid.cells.iloc[:HEAD].to_numpy().tolist()
        lines = grid.locate(grid.cells.index.to_numpy()[:HEAD])
        count = len(layout.header)
        headers = [_as_listed(header_at(top, first, count), layout) for first in range(len(top) - count + 1)]
        shared = [len(layout.columns.keys() & one.names) for one in headers]
        if not any(shared):
            delimiter = f" with the delimiter {grid.settings['sep']!r}" if "sep" in grid.settings else ""
            raise DataError(
                f"No {grid.word} of the file{delimiter} has a column of {layout.name} "
                f"({quote_first_few(list(layout.columns))}). Correct [file] and [columns], or save a new layout."
            )
        first = max(range(len(headers)), key=lambda i: (shared[i], lines[i] == layout.header[0]))
        header = headers[first]
        if lines[first] != layout.header[0]:
            grid.notes.append(f"The header is in {grid.word} {lines[first]}, not {layout.header[0]} as in the layout.")
    table = table_from_grid(grid, None, known=header)
    check_columns(table, layout)
    return table


def _as_listed(header: Header, layout: Layout) -> Header:
    """Spell a name as the layout does if only its case differs, except in a unit, where Mg is not mg."""
    present = set(header.names)
    absent = {name.casefold(): name for name in layout.columns if name not in present}
    listed = (name if name in layout.columns else absent.get(name.casefold(), name) for name in header.names)
    pairs = zip(header.names, listed)
    return header._replace(names=[new if new == old or unit_in(new) == unit_in(old) else old for old, new in pairs])


def roles_in(found: Format) -> dict[str, str]:
    """Return each column's role, as a layout words it."""
    roles = found.roles
    return roles | {name: ANALYTE_PART for name in found.analyte[1:] if roles[name] == "analyte"}


def format_of(table: RawTable, request: Request, layout: Layout) -> Format:
    """Return the format that the layout describes, with any columns that the user's options name laid over it."""
    table.declare(request.declared)
    declared = table.declared
    pairs = _pairs(table, request, layout)
    _doubt_ignored_analytes(table, layout, pairs)
    export = _export(table, layout)
    # An ignored column that belongs to one column of results is stacked too, so that it describes only those results.
    own = own_columns(table) if len(pairs) > 1 else []
    ignored = families_of(table, [one for one in own if layout.columns.get(one.name) == IGNORED], pairs)
    table.declared = set(table.frame.columns)  # No column is left over, so none can be given a role by a guess.
    stacked_roles = {layout.family_name(role): role for role in FAMILY_ROLES if layout.owned(role)}
    families = {name: family for name, family in ignored.items() if layout.columns.get(name, IGNORED) == IGNORED}
    families |= {name: layout.owned(role) for name, role in stacked_roles.items()}
    layout = replace(layout, columns={**layout.columns, **stacked_roles})
    found = _with_roles(export or _own_format(table, layout, pairs, families), layout)
    if len(pairs) == 1 and not any(pairs.values()):
        table.claimed.discard(found.value)
    table.declared |= set(table.frame.columns)
    keywords = {**({"count": found.count} if found.count else {}), **request.censoring}
    found = assign_roles(table, None, request.analyte, keywords, found)
    table.declared = declared
    table.clues |= dict.fromkeys([*layout.columns, *table.working], "by the layout")
    units = layout.having(LIMIT_UNIT)
    limits = tuple(replace(slot, unit=units[0]) if units and not found.export else slot for slot in found.limits)
    order = {name: place for place, name in enumerate(layout.codes)}  # If flags disagree, the first one holds.
    flags = sorted(found.flags, key=lambda flag: order.get(flag.column, -1))
    coded = tuple(replace(flag, codes=layout.codes.get(layout.heading_of(flag.column), flag.codes)) for flag in flags)
    return replace(found, flags=coded, limits=limits)


def _pairs(table: RawTable, request: Request, layout: Layout) -> Pairs:
    """Return the columns of results to read, each with the flag that is said to be its own."""
    owned = layout.owned(*FLAG_ROLES)
    pairs = {name: owned.get(name, "") for name in layout.having(VALUE)}
    table.claimed |= {*layout.having(OTHER_ANALYTE), *pairs}
    table.claimed |= {name for name, role in layout.columns.items() if split_role(role)[1]}
    if request.value is None:
        return pairs
    value = require(table.frame.columns, request.value, "value")
    if value not in pairs:  # The flags and limits are those of the layout's own results.
        raise DataError(
            f"The results are in {quote_first_few(list(pairs))} according to {layout.name}, so its flags and limits "
            f"may not suit {value!r}. Leave the value option out, or save another layout for that column."
        )
    return {value: pairs[value]}


def _doubt_ignored_analytes(table: RawTable, layout: Layout, pairs: Pairs) -> None:
    """Doubt ignoring columns that would, without a layout, have been read as samples, or as a whole site's analytes."""
    found = Pairs()
    if layout.kind == CROSSTAB:
        found = samples_in(table, layout.having("analyte")[0])
    elif table.wants_every_analyte and layout.kind not in (SAVED, *EXPORTS):
        found = with_unflagged(table, pairs)
    lost = [name for name in found if layout.columns[name] == IGNORED]
    if lost:
        doubt = Note(
            f"According to {layout.name}, {quote_first_few(lost)} should be ignored, yet may hold results. To "
            f'analyse such a column, give it the role "{VALUE}".',
            accept_choice("If they are not needed", "ignored analytes"),
            code=Code.LEFT_OUT,
            name="ignored analytes",
        )
        table.grid.warnings.append(doubt)


def _export(table: RawTable, layout: Layout) -> Format | None:
    """Return the known format that the layout names, whose rules for limits and quality controls still apply."""
    if layout.kind not in (SAVED, *EXPORTS):
        return None
    exports = (entry.resolved(list(table.frame.columns)) for entry in LONG if layout.kind in (SAVED, entry.name))
    export = next(filter(None, exports), None)
    export = saved_table(table, export) if layout.kind == SAVED else export
    if export is None:
        raise DataError(f'The columns are not those of the kind "{layout.kind}" in {layout.name}. Save a new layout.')
    return export


def _own_format(table: RawTable, layout: Layout, pairs: Pairs, families: Families) -> Format:
    if layout.kind == CROSSTAB:
        table.declared -= set(layout.having("unit"))  # A column of units overrides any in the analytes' headings.
        found = stacked_samples(table, layout.having("analyte")[0], pairs, families)
        return replace(found, unit="") if layout.having("unit") else found
    entry = next((entry for entry in SIDE_BY_SIDE if entry.format.name == layout.kind), OWN_PAIRS)
    sorts = [sort for sort in FLAG_ROLES if layout.owned(sort)]
    return replace(paired(table, replace(entry, role=(*sorts, "qualifier")[0]), pairs, families), name=layout.kind)


def _with_roles(found: Format, layout: Layout) -> Format:
    """Change the format wherever the layout gives a column another role."""
    usual = roles_in(found)
    for name, role in layout.columns.items():
        role = "limit" if role == NAMED_LIMIT else role
        is_placed = split_role(role)[1] or (role == VALUE and layout.kind != SAVED and not found.signature)
        if role != usual.get(name, IGNORED) and not is_placed:
            found = _with_role(_without(found, name), name, role)
    return found


def _without(found: Format, name: str) -> Format:
    def other(column: str) -> str:
        return "" if column == name else column

    slots = (slot for slot in found.limits if slot.column != name)
    singles: Mapping[str, str] = {role: other(getattr(found, role)) for role in SINGLE_ROLES}
    return replace(
        replace(found, **singles),  # type: ignore[arg-type]
        flags=tuple(flag for flag in found.flags if flag.column != name),
        limits=tuple(replace(slot, unit=other(slot.unit), type_column=other(slot.type_column)) for slot in slots),
        unit_qualifiers=tuple(filter(other, found.unit_qualifiers)),
        analyte=tuple(filter(other, found.analyte)),
        skips=tuple(skip for skip in found.skips if skip.column != name),
    )


def _with_role(found: Format, name: str, role: str) -> Format:
    if role in (VALUE, *SINGLE_ROLES):
        return replace(found, **{role: name})  # type: ignore[arg-type]
    if role in ("qualifier", REMARK):
        return replace(found, flags=(*found.flags, FlagColumn(name, shared=role != REMARK, strict=role != REMARK)))
    if role in ("analyte", ANALYTE_PART):
        return replace(found, analyte=(name, *found.analyte) if role == "analyte" else (*found.analyte, name))
    if role == "limit":
        return replace(found, limits=(*found.limits, LimitColumn(name)))
    if role == "part of the unit":
        return replace(found, unit_qualifiers=(*found.unit_qualifiers, name))
    if role in (IGNORED, OTHER_ANALYTE) or (role == LIMIT_UNIT and not found.export):
        return found
    raise DataError(f'The kind "{found.name}" has no rule for {name!r} in the role "{role}". Correct the layout.')
