"""Records a reading as a layout, and proves that the layout gives the same results before it is saved."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._errors import DataError, note_of
from .._notes import Note, as_note, as_string
from ..data.cells import codes_among, decimal_mark, read_cell, read_coded_cells
from ..data.codes import BLANKS, Codes, Kind, checked_codes
from ..data.results_table import ResultsTable
from ..data.rows import RowError, RowNames
from ..io import names
from ..io.columns import blank, holds_units
from ..io.formats.spec import FlagColumn, Format
from ..io.headers import is_like
from ..io.layout import FAMILY_ROLES, IGNORED, NAMED_LIMIT, OF, OTHER_ANALYTE, REMARK, VALUE, Layout
from ..io.layout_checks import codes_in, units_in
from ..io.layout_file import SAVED_OPTIONS, layout_from
from ..io.load import InputFile
from ..io.pinned import roles_in
from ..io.qualifiers import combine_flags
from ..io.reading import Reading
from ..io.remedies import ReadAttempt, read_with_remedies
from ..io.request import OPTIONS, Request
from ..io.source import FileContent
from ..io.table import RawTable
from .layout_text import layout_text


def recorded_layout(file: FileContent, request: Request) -> tuple[str, list[Note]]:
    """Return the text of the layout for a file, and the doubts that are still open."""
    try:
        reading, lab = read_with_remedies(InputFile(file), request).finished()
        layout = _layout_of(reading)
        try:
            again = _read_again(file, request, layout, lab)
        except DataError:
            if "decimal" in request.censoring or "decimal" not in layout.options:
                raise
            # The results show one decimal mark, and another column shows the other.
            layout = replace(layout, options={name: one for name, one in layout.options.items() if name != "decimal"})
            again = _read_again(file, request, layout, lab)
    except DataError as error:
        raise DataError(note_of(error).after("The layout was not saved. ")) from None
    doubts = [as_note(doubt) for doubt in lab.warnings]
    raised = {as_note(doubt).name for doubt in again.warnings}
    # A doubt about a guess goes when the guess is written down, so the layout itself must carry it.
    hidden = {one.name: as_string(one.particular.offering()) for one in doubts if one.name not in raised}
    carried = request.layout.open_doubts if request.layout else {}
    layout = replace(layout, open_doubts={name: carried.get(name, text) for name, text in hidden.items()})
    return layout_text(layout, [doubt for doubt in doubts if doubt.name in raised]), doubts


def _read_again(file: FileContent, request: Request, layout: Layout, lab: ResultsTable) -> ResultsTable:
    """Read the file afresh from its bytes with the layout, and check that the results are the same."""
    options = {"layout": layout_from(layout_text(layout)), "by": request.by}
    again = ReadAttempt.at(InputFile(file), Request.of(options, grouping=request.grouping)).finished()[1]
    one, two = (table.frame["result"].array for table in (lab, again))
    if not np.array_equal(one._rows, two._rows, equal_nan=True) or list(one._all_labels()) != list(two._all_labels()):
        raise DataError("A layout cannot describe this reading exactly. Read the file with its options instead.")
    return again


def _layout_of(reading: Reading) -> Layout:
    table = reading.table
    units = pd.concat(units_in(table, reading.format, reading.marked)).dropna().unique().tolist()
    layout = Layout(
        kind=reading.format.name,
        header=tuple(map(int, table.grid.locate(np.array(table.header_records, dtype=int)))),
        columns=_roles(reading),
        codes=_codes(reading),
        units=tuple(sorted(units)) if any(units) else (),
        options=_options(reading),
        open_doubts={},
    )
    earlier = reading.request.layout
    if earlier is None:
        return layout
    # Saving again must not forget the codes and units that this file happens to lack.
    headings = [flag.column for flag in reading.format.flags] + [reading.format.value]
    codes = {
        name: {**earlier.codes.get(earlier.heading_of(name), {}), **layout.codes.get(name, {})} for name in headings
    }
    codes = {name: listed for name, listed in codes.items() if listed}
    return replace(layout, codes=codes, units=tuple(sorted({*earlier.units, *layout.units})))


def _roles(reading: Reading) -> dict[str, str]:
    table = reading.table
    found = reading.format
    roles = dict.fromkeys(table.claimed, IGNORED) | roles_in(found)
    if not found.export:
        roles |= {flag.column: REMARK for flag in found.flags if not flag.strict}
    limit = reading.request.censoring.get("limit")
    if isinstance(limit, str):
        roles[found.limits[0].column] = NAMED_LIMIT
    flag = found.censored or found.detected or next((one.column for one in found.flags), "")
    pairs = table.stacked or ({found.value: flag} if {found.value, flag} <= table.claimed else {})
    sort = "censored" if found.censored else "detected" if found.detected else "qualifier"
    for name in table.claimed - found.roles.keys():
        # A column of units is set aside if a multiplier in the results' header has been joined to it.
        is_unit = name in table.frame and (is_like(name, names.UNIT) or holds_units(table.frame[name]))
        roles[name] = "unit" if is_unit else OTHER_ANALYTE
    roles |= dict.fromkeys(pairs, VALUE) | {own: f"{sort}{OF}{name}" for name, own in pairs.items() if own}
    places = {name: place for place, name in enumerate(table.file_columns)}
    stacked = {name: roles.get(name) for name in table.families}
    for name, family in table.families.items():
        # A column that serves a batch of samples is listed with the nearest of them, which is therefore taken last.
        for owner, own in sorted(family.items(), key=lambda pair: -abs(places[pair[0]] - places[pair[1]])):
            roles[own] = f"{stacked[name]}{OF}{owner}" if stacked[name] in FAMILY_ROLES else IGNORED
    if is_like(found.value, names.RESULT) and not (found.export or pairs or table.limits):
        # A qualifier that is empty in this file may have codes in the next, and those must not be ignored.
        empty = [name for name in reading.seen.unused if blank(table.frame[name]).all()]
        roles |= {name: "qualifier" for name in empty if is_like(name, names.PLAIN_QUALIFIER)}
    return {name: roles.get(name, IGNORED) for name in table.file_columns}


def _codes(reading: Reading) -> dict[str, dict[str, Kind]]:
    table = reading.table
    found = reading.format
    given = checked_codes(reading.request.censoring.get("codes"))
    codes = {flag.column: _of_a_flag(table, found, flag, given) for flag in found.flags}
    own = {**checked_codes(reading.result_codes), **given}
    among = codes_among(table.values(found.value))
    meanings = {code: _of_a_result(cells[0], own) for code, cells in sorted(among.items())}
    codes[found.value] = {code: kind for code, kind in meanings.items() if kind != Kind.MISSING}
    unseen = {code: kind for code, kind in given.items() if not any(code in listed for listed in codes.values())}
    codes[next(iter(codes))] |= unseen
    return {name: listed for name, listed in codes.items() if listed}


def _of_a_flag(table: RawTable, found: Format, flag: FlagColumn, given: Codes) -> dict[str, Kind]:
    """Return each code's meaning, by reading a table that has one result under each."""
    cells = {code: spellings[0] for code, spellings in sorted(codes_in(table.column(flag.column)).items())}
    frame = pd.DataFrame({"value": "1", "flag": list(cells.values()), "upper": "1"}, dtype=object)
    alone = replace(flag, column="flag", uncountable=())
    sample = Format(found.name, "value", flags=(alone,), upper=found.upper and "upper", export=found.export)
    said = map(Kind, combine_flags(RawTable(table.grid, frame), sample, given).said)
    return {code: kind for code, kind in zip(cells, said) if code not in BLANKS or kind != Kind.MISSING}


def _of_a_result(cell: str, codes: Codes) -> Kind:
    if not codes:
        return read_cell(cell)[0]
    column = pd.Series([cell], dtype=object)
    try:
        return Kind(read_coded_cells(column, codes, RowNames.of(column.index), None, ".").kind[0])
    except RowError:
        return Kind.UNREADABLE


def _options(reading: Reading) -> dict[str, object]:
    request = reading.request
    table = reading.table
    given = {name: getattr(request, name) if name in OPTIONS else request.censoring.get(name) for name in SAVED_OPTIONS}
    if isinstance(given["limit"], str):  # That is recorded as the column's role.
        del given["limit"]
    columns = [reading.format.value, *(slot.column for slot in reading.format.limits), reading.format.upper]
    marks = (decimal_mark(table.column(name), table.grid.hint) for name in columns if name)
    decimal = request.censoring.get("decimal") or next(filter(None, marks), "." if table.grid.hint == "." else None)
    options = {"sheet": request.sheet, **given, **table.grid.settings, "decimal": decimal}
    return {name: option for name, option in options.items() if option}
