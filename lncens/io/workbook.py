"""Chooses a workbook's sheet and lays it out as a grid. `sheets` reads each kind of workbook."""

import warnings
from itertools import groupby, islice

from .._errors import DataError
from .._notes import Note, Option
from ..data.rows import quote_first_few
from .grid import HEAD, Cell, Grid, gathered
from .headers import find, header_row
from .sheets import READERS
from .sheets.sheet import Merged, Sheet


def read_workbook(raw: bytes, kind: str, value: str | None, sheet: str | int | None) -> Grid:
    """Read one sheet: the one named, or the only visible one that looks like a table of results."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions that it skips.
            chosen = _choose(READERS[kind](raw), value, sheet)
            cells = gathered(chosen.cells())
        merged = chosen.merged()
        sheet_warnings = chosen.warnings()
    except (DataError, MemoryError):
        raise
    except Exception as error:  # On a damaged file, the libraries raise nearly every kind.
        raise DataError(
            f"The file is not a readable .{kind} workbook ({error}). Save it again as .xlsx or CSV, with no password."
        ) from None
    grid = Grid(cells, notes=[f"Read the sheet {chosen.name!r}."], warnings=sheet_warnings)
    if grid.cells.empty:
        raise DataError(f"The sheet {chosen.name!r} is empty.")
    _fill_merged(grid, merged)
    return grid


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
    grid.cells = type(frame)(cells, index=frame.index, columns=frame.columns, dtype=object)


def _top(sheet: Sheet) -> list[Cell]:
    rows = groupby((cell for cell in sheet.cells() if cell[2] not in (None, "")), key=lambda cell: cell[0])
    return [cell for _, row in islice(rows, HEAD) for cell in row]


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
    likely = [one for one, top in tops if header_row(top, value)[1]] or [one for one, _ in tops] or visible[:1]
    if len(likely) > 1:
        listed = quote_first_few([one.name for one in likely], 20)
        example = Option(sheet=likely[0].name)
        raise DataError(Note(f"The workbook has several sheets ({listed}). Choose one, as in ", example, "."))
    return likely[0]
