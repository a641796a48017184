"""Finds a grid's header, and sets aside the rows that are not data."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from .._codes import Code
from .._errors import DataError
from .._notes import Note, pluralize
from ..data.cells import read_cell
from ..data.codes import BLANKS, Kind
from ..data.dates import holds_dates
from ..data.results_table import OmittedRow
from . import names
from .columns import PREVIEW_ROWS, blank, holds_results, is_unit, is_whole, is_written_number, rough_numbers
from .grid import HEAD, Grid
from .headers import header_row, is_like, like, unit_in
from .other_rows import other_rows, too_high
from .shown_units import settle_shown_units
from .table import UPPER_HEADER, RawTable
from .titles import unit_in_titles
from .two_rows import Header, header_around, header_at, is_dash

_MOST_DESCRIPTIONS = 12  # The rows that describe a crosstab's samples come before its analytes.


def table_from_grid(grid: Grid, value: str | None, has_summaries: bool = True, known: Header | None = None) -> RawTable:
    """Name the columns from the header, and set aside every row that is not data.

    Without `has_summaries` the table is not one of results, so no row is taken for a total or a limit. The header is
    sought, unless it is `known`.
    """
    cells = grid.cells
    top = cells.iloc[:HEAD].to_numpy().tolist()
    found = known or _header(grid, top, value)
    header = found.names
    row = found.rows.start
    titles = sum(any(str(cell).strip() for cell in line) for line in top[:row])
    if titles:
        grid.notes.append(f"Skipped {pluralize(titles, f'title {grid.word}')} above the header.")
    filled = [name for name in header if name]
    first = found.rows.stop
    if len(found.rows) > 1:
        grid.notes.append(f"Joined the two {grid.word}s of the header.")
    if len(filled) > 1 and first < len(top) and all(_is_rdb_format(cell) for cell in top[first][: len(filled)]):
        first += 1
    table = RawTable(grid, _without_blank_rows(cells.iloc[first:], grid))
    table.title_unit = unit_in_titles([grid.comments, *(cell for line in top[:row] for cell in line)])
    table.header_records = [int(cells.index[i]) for i in found.rows]
    widths = [grid.fields[record] for record in table.header_records or cells.index[[row]] if record in grid.fields]
    places = _name_columns(table, found, max(widths, default=None))
    if has_summaries:
        _take_descriptions(
            table, [{places[j]: cell for j, cell in zip(cells.columns, line) if j in places} for line in top[:row]]
        )
    _take_units(table, is_a_list=not has_summaries)
    settle_shown_units(table)
    if has_summaries and len(table.frame) > 1 and len(table.columns) > 1:
        _set_other_rows_aside(table)
    if not len(table.frame):
        raise DataError("The file has no rows of results under its header.")
    return table


def _header(grid: Grid, top: list[list[object]], value: str | None) -> Header:
    if grid.header is not None:
        return header_at(top, grid.header, 1)
    header = header_around(top, _single_header(top) if grid.cells.shape[1] == 1 else header_row(top, value)[0])
    filled = [name for name in header.names if name]
    if len(filled) == 1 and starts_like_result(filled[0]):  # One value a line, with no header.
        return Header(header.rows[:0], ["result" if name else "" for name in header.names], {})
    return header


def _is_rdb_format(cell: object) -> bool:
    return re.fullmatch(r"(\d*[sdn])+", str(cell).strip()) is not None


def starts_like_result(text: str) -> bool:
    """Is this a result, even one that cannot be read, such as "1.5 mg"? It must not pass for a header."""
    kind, numerals = read_cell(text)
    if kind == Kind.BELOW and len(text) > 1 and (not numerals or is_written_number(text)):
        return True
    return re.match(r"\s*[<>≤≥\[]?\s*-?[.,]?\d[\d.,]*([\s+]|[eE][+-]?\d|[UJ]*$|-[\d.,]+\])", text[:100]) is not None


def _is_code(text: str) -> bool:
    kind, numerals = read_cell(text)
    return kind != Kind.UNREADABLE and not numerals


def _single_header(top: list[list[object]]) -> int:
    """Return the header's row in a file of one column: the last text before the first result, if there is any."""
    filled = [(i, text) for i, (cell,) in enumerate(top) if (text := str(cell).strip())]
    results = (starts_like_result(text) or is_written_number(text) or _is_code(text) for _, text in filled)
    return filled[max(next((k for k, found in enumerate(results) if found), 1) - 1, 0)][0] if filled else 0


def _without_blank_rows(body: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    span = body.index[-1] - body.index[0] + 1 if len(body) else 0
    empty = np.flatnonzero(blank(body.iloc[:, -1]) if body.shape[1] > 1 else np.ones(len(body), dtype=bool))
    for j in range(1, body.shape[1] - 1):
        empty = empty[blank(body.iloc[empty, j])] if len(empty) else empty
    first = body.iloc[empty, 0]
    spare = blank(first)
    if re.search("#|```", "".join(map(str, first))):  # A comment, or the fence of a table pasted from Markdown.
        spare |= np.array([re.match(r"\s*(#(\s|#|$)|```)", str(cell)) is not None for cell in first])
    if spare.any():
        body = body.drop(index=first.index[spare])
    if span > len(body):
        grid.notes.append(f"Skipped {pluralize(int(span) - len(body), f'blank or comment {grid.word}')}.")
    return body


def _name_columns(table: RawTable, found: Header, fields: int | None) -> dict[int, str]:
    """Name the columns and drop the empty ones. Return the names by their places in the grid."""
    body = table.frame
    header = found.names
    units = {body.columns[place]: unit for place, unit in found.units.items()}
    kept = {}
    shared = Counter(header)
    seen = Counter[str]()
    for j, name in zip(body.columns, header):
        used = np.ones(1, dtype=bool) if name else ~blank(body[j])
        if fields is not None and j >= fields:
            message = "there are more fields than the header has. Put quotes around any cell that holds the separator."
            table.rows().refuse(used, message)
        if not used.any():
            continue
        unique = name or f"Unnamed: {j}"
        while name and seen[name] and unique in shared:
            unique = f"{name}.{seen[name]}"
            seen[name] = seen[name] + 1
        seen[name] = seen[name] or 1
        kept[j] = unique
        if shared[name] > 1:
            table.repeats[unique] = name
        if j in units:
            table.units[unique] = units[j]
        if j in table.grid.copies:
            table.copies[unique] = table.grid.copies[j]
        if j in table.grid.shown_units:
            table.shown_units[unique] = table.grid.shown_units[j]
    table.frame = (body if len(kept) == body.shape[1] else body[list(kept)]).set_axis(list(kept.values()), axis=1)
    table.file_columns = list(kept.values())
    for name in table.frame.columns[: min(2, len(kept) - 1)]:
        if re.fullmatch(r"Unnamed: [01]|X|\.\.\.1|index|rownames", name):
            numbers = rough_numbers(table.frame[name].iloc[:PREVIEW_ROWS])
            if is_whole(numbers).all() and (np.diff(numbers) > 0).all() and (name != "X" or numbers[0] == 1):
                table.indexes.append(name)
    return kept


def _take_descriptions(table: RawTable, above: list[dict[str, object]]) -> None:
    """Keep the rows that would describe a crosstab's samples, such as "Date sampled", above the header or under it."""
    analytes = like(table.columns, names.ANALYTE)[:1]
    has_one_result_a_row = any(name not in table.repeats for name in like(table.columns, names.RESULT))
    if not analytes or has_one_result_a_row or table.frame.empty:
        return
    head = table.frame.iloc[:_MOST_DESCRIPTIONS]
    first_row = [cell for cell in head.iloc[:1].to_numpy().ravel() if str(cell).strip()]
    if len(first_row) > 1 and holds_dates(pd.Series(first_row)):
        head = head.copy()
        head.loc[head.index[0], analytes[0]] = "Date"  # A row of dates needs no label.
    under = head[[is_like(label, names.DESCRIBES_A_SAMPLE) for label in head[analytes[0]]]]
    if under[analytes[0]].duplicated().any():  # Such a name recurs if it is a measurement, with a row for each sample.
        under = under.iloc[:0]
    for line in [*above, *under.to_dict("records")]:
        filled = {name: cell for name, cell in line.items() if str(cell).strip()}
        if len(filled) > 1:
            first = next(iter(filled))
            is_labelled = is_like(filled[first], names.DESCRIBES_A_SAMPLE) or not holds_results(head[first])
            unlabelled = "Date" if holds_dates(pd.Series(list(filled.values()))) else UPPER_HEADER
            label = str(filled.pop(first)).strip(" :") if is_labelled else unlabelled
            table.descriptions.setdefault(label, filled)
    if len(under):
        rows = table.rows().name(head.index.isin(under.index))
        table.grid.notes.append(f"Took {rows} to describe the samples, and not to hold results.")
        table.frame = table.frame.drop(index=under.index)


def _take_units(table: RawTable, is_a_list: bool) -> None:
    frame = table.frame
    for name in frame.columns:
        unit = unit_in(name)
        if unit:
            table.units.setdefault(name, unit)
    if len(frame) < 2 or frame.shape[1] < 2:
        return
    row = {name: cell for name, raw in frame.iloc[0].items() if (cell := str(raw).strip()) and cell != name}
    units = {name: cell.strip(" []()") for name, cell in row.items() if is_unit(cell) or cell[0] + cell[-1] in "[]()"}
    dashes = [name for name, cell in row.items() if is_dash(cell)]
    if frame.columns[0] in dashes and not is_a_list:
        # With a dash in place of its label, the row is no sample's. Its words over numbers are units, known or not.
        words = {name: cell for name, cell in row.items() if name not in dashes}
        if not holds_results(frame.iloc[1:, 0]) and all(read_cell(w)[0] == Kind.UNREADABLE for w in words.values()):
            bare = {name: cell for name, cell in words.items() if not re.match(r"\W*\d", cell)}
            units = {name: cell for name, cell in bare.items() if holds_results(frame[name].iloc[1:])} | units
    units = {name: cell for name, cell in units.items() if name not in dashes}
    if all(cell.upper() in BLANKS for cell in units.values()):
        units = {}  # "n/a" has the form of a unit, but alone it is a missing result.
    # A unit in a column of units, as a row without a result has, is not a row of units.
    heads = any(not np.isnan(rough_numbers(frame[name].iloc[1:PREVIEW_ROWS])).all() for name in units)
    labelled = any(is_like(cell, names.UNIT) for cell in row.values())
    if is_a_list and not labelled and len(units) < len(row):
        return  # In a list of standards or factors, a row that has a name is an entry.
    is_dashes = bool(row) and len(dashes) == len(row)  # for "no unit", or as a rule
    if is_dashes:
        table.grid.notes.append(f"Skipped {table.rows().name(np.ones(1, dtype=bool))}, which holds only dashes.")
        table.frame = frame.iloc[1:]
    elif heads and (labelled or not np.isfinite(rough_numbers(pd.Series(row, dtype=object))).any()):
        table.grid.notes.append(f"Took the units from {table.rows().name(np.ones(1, dtype=bool))}.")
        table.units = table.units | units
        table.frame = frame.iloc[1:]


def _set_other_rows_aside(table: RawTable) -> None:
    frame = table.frame
    rows = table.rows()
    found = other_rows(frame, table.columns)
    for sort, marked in (
        ("totals or averages", found.summaries),
        ("limits or guidelines", found.limits | found.standards),
    ):
        if marked.any():
            labels = ", ".join(map(repr, found.labels[marked].unique()[:5]))
            table.grid.warnings.append(
                Note(
                    f"Left out {rows.name(marked)} as {sort} ({labels}). If they are really results, the analysis is "
                    "missing them: change those labels in the file.",
                    code=Code.TOTALS,
                )
            )
    if found.limits.sum() == 1:
        table.limits = {name: cell for name, cell in frame[found.limits].iloc[0].items() if str(cell).strip()}
    table.footer = found.labels[found.set_apart]
    aside = found.summaries | found.limits | found.standards
    for place, name, number in too_high(frame, found, ~aside):
        (row,) = rows.at(np.array([place]))
        label = str(found.labels.iloc[place]).strip()
        table.too_high.append(OmittedRow(row=row, column=name, label=label, most=number))
    if aside.any():
        table.frame = frame[~aside]
