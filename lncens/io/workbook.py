"""Chooses a workbook's sheet and lays it out as a grid. `sheets` reads each kind of workbook."""

import warnings
from collections.abc import Iterator
from itertools import groupby, islice

from .._codes import Code
from .._errors import DataError
from .._notes import Note, Option
from ..data.cells import read_cell
from ..data.codes import Kind
from ..data.rows import quote_first_few
from ..data.units import known_unit
from .columns import is_written_number
from .grid import HEAD, Cell, Grid, ShownUnit, gathered
from .headers import find, header_row, is_like, key, unit_in
from .names import RESULT
from .sheets import READERS
from .sheets.number_formats import WithUnit
from .sheets.sheet import Merged, Sheet


def read_workbook(raw: bytes, kind: str, value: str | None, sheet: str | int | None) -> Grid:
    """Read one sheet: the one named, or the only visible one that looks like a table of results."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions that it skips.
            sheets = READERS[kind](raw)
            chosen = _choose(sheets, value, sheet)
            shown_units: dict[int, dict[int, ShownUnit]] = {}
            cells = gathered(_contents(chosen, shown_units))
            others = [one for one in sheets if one is not chosen and one.visible and _holds_data(one)]
            columns = _result_columns(_top(chosen), value) if others and sheet is None else set()
            alike = [one.name for one in others if sheet is None and _looks_like_results(_top(one), columns)]
        merged = chosen.merged()
        sheet_warnings = chosen.warnings()
    except (DataError, MemoryError):
        raise
    except Exception as error:  # On a damaged file, the libraries raise nearly every kind.
        raise DataError(
            f"The file is not a readable .{kind} workbook ({error}). Save it again as .xlsx or CSV, with no password."
        ) from None
    grid = Grid(cells, notes=[f"Read the sheet {chosen.name!r}."], warnings=sheet_warnings, shown_units=shown_units)
    if grid.cells.empty:
        raise DataError(f"The sheet {chosen.name!r} is empty.")
    grid.settings["sheet"] = chosen.name
    if others and sheet is None:
        grid.other_sheets = [one.name for one in others]
    if others:
        grid.notes.append(f"Other sheets with data were not read: {quote_first_few([one.name for one in others], 20)}.")
    if alike:
        doubt = Note(
            f"Only the sheet {chosen.name!r} was read, yet there seem to be more results in {quote_first_few(alike)}. "
            "Any results there are missing from the analysis. Put all the results in one sheet, or confirm the choice "
            "with ",
            Option(sheet=chosen.name),
            ".",
            code=Code.LEFT_OUT,
            name="sheets",
        )
        grid.warnings.append(doubt)
    _fill_merged(grid, merged)
    return grid


def _contents(sheet: Sheet, shown_units: dict[int, dict[int, ShownUnit]]) -> Iterator[Cell]:
    """Yield a sheet's cells, and put the units that their formats show in `shown_units`."""
    for record, column, content in sheet.cells():
        if isinstance(content, WithUnit):
            shown_units.setdefault(column, {})[record] = content.unit
            content = content.content
        yield record, column, content


def _holds_data(sheet: Sheet) -> bool:
    try:
        return any(content not in (None, "") for _, _, content in sheet.cells())
    except Exception:  # Damage to a sheet that was not asked for must not stop the reading.
        return True


def _result_columns(top: list[Cell], value: str | None) -> set[int]:
    """Return the positions of the columns named as results, or else of all that hold numbers."""
    named = {j for _, j, cell in top if (key(cell) == key(value) if value else is_like(cell, RESULT))}
    return named or {j for _, j, cell in top if is_written_number(str(cell))}


def _looks_like_results(top: list[Cell], columns: set[int]) -> bool:
    """Do half the rows hold a number in one of `columns`, or in any column if it has a concentration or a "<"?"""
    has_unit = any(known_unit(cell) or known_unit(unit_in(cell)) for _, _, cell in top if isinstance(cell, str))
    has_nondetect = any(str(cell).startswith("<") and is_written_number(str(cell)) for _, _, cell in top)
    rows = {i for i, j, cell in top if (has_unit or has_nondetect or j in columns) and is_written_number(str(cell))}
    return 2 * len(rows) >= len({i for i, _, _ in top})


def _fill_merged(grid: Grid, merged: list[Merged]) -> None:
    """Copy a cell that is merged down a column into each of its rows.

    One merged across is a title, and is not copied.
    """
    if not merged:
        return
    frame = grid.cells
    cells = frame.to_numpy(copy=True)
    for column, first, last in merged:
        if column in frame.columns and first in frame.index and last > first:
            j = frame.columns.get_loc(column)
            (start, stop) = frame.index.searchsorted([first, last + 1])
            cells[start + 1 : stop, j] = cells[start, j]
            grid.copies.setdefault(column, []).extend(frame.index[start + 1 : stop])
            units = grid.shown_units.get(column, {})
            if first in units:
                units.update(dict.fromkeys(frame.index[start + 1 : stop], units[first]))
    grid.cells = type(frame)(cells, index=frame.index, columns=frame.columns, dtype=object)


def _top(sheet: Sheet) -> list[Cell]:
    rows = groupby((cell for cell in _contents(sheet, {}) if cell[2] not in (None, "")), key=lambda cell: cell[0])
    return [cell for _, row in islice(rows, HEAD) for cell in row]


def _has_a_column_of_results(top: list[list[object]]) -> bool:
    """Are there numbers or nondetects under the header, and not only text?"""
    body = top[header_row(top, None)[0] + 1 :]
    return any(is_written_number(str(cell)) or read_cell(str(cell))[0] == Kind.BELOW for row in body for cell in row)


def _choose(sheets: list[Sheet], value: str | None, sheet: str | int | None) -> Sheet:
    names = [one.name for one in sheets]
    if sheet is not None:
        name = find(names, sheet) if isinstance(sheet, str) else None
        if name is None and str(sheet).isdecimal() and int(sheet) < len(names):
            return sheets[int(sheet)]
        name = name or find(names, sheet)
        if name is None:
            raise DataError(f"There is no sheet {sheet!r}. The sheets are {quote_first_few(names, 20)}.")
        return sheets[names.index(name)]
    visible = [one for one in sheets if one.visible] or sheets
    if len(visible) == 1:
        return visible[0]
    tops = [(one, gathered(top).to_numpy().tolist()) for one in visible if (top := _top(one))]
    # A cover sheet may well say "Results", but it has no column of them.
    tops = [(one, top) for one, top in tops if _has_a_column_of_results(top)] or tops
    likely = [one for one, top in tops if header_row(top, value)[1]] or [one for one, _ in tops] or visible[:1]
    if len(likely) > 1:
        listed = quote_first_few([one.name for one in likely], 20)
        example = Option(sheet=likely[0].name)
        cause = f"The workbook has several sheets ({listed})."
        raise DataError(Note(f"{cause} Choose one, as in ", example, ".", cause=cause))
    return likely[0]
