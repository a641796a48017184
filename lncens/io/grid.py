"""Any file as one grid of untouched cells."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataError
from .._notes import Message
from .._typing import Array
from ..data.pooling import row_units

HEAD = 300
"""The header is sought among this many rows that hold something, after any leading # comments."""

_CELLS_FREE = 2_000_000  # about 16 MB, which any grid may take
_CELLS_PER_FILLED = 100  # beyond that, what it may take for each cell that holds something

Cell = tuple[int, int, object]
"""A record's number from 0, a column's, and what the cell holds."""


class ShownUnit(NamedTuple):
    """The unit that a workbook's number format shows beside a number."""

    name: str
    is_percentage: bool  # The cell holds a hundredth of the number shown.


@dataclass
class Grid:
    """Text, or a workbook's own types, with "" for blanks. Both axes hold positions in the file, and may skip some."""

    cells: pd.DataFrame
    word: str = "row"  # or a text file's "line"
    locate: Callable[[Array], Array] = lambda records: records + 1  # from records to the numbers that users see
    hint: str | None = None  # about the decimal mark, as `read_cells` takes it
    notes: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    comments: str = ""
    fields: dict[int, int] = field(default_factory=dict)  # on each of a text file's first lines
    copies: dict[int, list[int]] = field(default_factory=dict)  # by column, the records filled from a merged cell
    header: int | None = None  # where a frame's names are
    units: dict[str, Array] = field(default_factory=dict)  # row by row, for a frame's columns of the censored dtype
    shown_units: dict[int, dict[int, ShownUnit]] = field(default_factory=dict)  # by column, and then by record
    settings: dict[str, str] = field(default_factory=dict)  # the sheet, encoding and sep with which it was read
    other_sheets: list[str] = field(default_factory=list)  # those with data, if the reader chose among them


def gathered(cells: Iterable[Cell]) -> pd.DataFrame:
    """Lay out the cells that hold something, skipping empty rows and columns."""
    places: defaultdict[int, list[int]] = defaultdict(list)
    columns: defaultdict[int, list[object]] = defaultdict(list)
    for record, j, content in cells:
        if content is not None and content != "":
            places[j].append(record)
            columns[j].append(content)
    records = pd.Index(sorted(set().union(*places.values())), dtype=np.int64)
    most = _CELLS_FREE + _CELLS_PER_FILLED * sum(map(len, columns.values()))
    if len(records) * len(columns) > _CELLS_FREE:
        top = set(records[:HEAD])
        for j in [j for j, own in places.items() if len(own) == 1 and own[0] in top]:  # A stray note.
            del columns[j]
    if len(records) * len(columns) > most:
        raise DataError(
            f"The cells are scattered over {len(records):,} rows and {len(columns):,} columns, nearly all empty. "
            "Put one result on each row."
        )
    out = np.full((len(columns), len(records)), "", dtype=object)
    for row, j in zip(out, sorted(columns)):
        row[records.get_indexer(places[j])] = np.fromiter(columns[j], object, len(columns[j]))
    return pd.DataFrame(out.T, index=records, columns=sorted(columns), dtype=object)


def from_frame(frame: pd.DataFrame) -> Grid:
    """A frame's names and cells. Results of the censored dtype become the text that CSV would hold."""
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index()
    cells = np.empty((frame.shape[1], len(frame) + 1), dtype=object)
    for row, (name, column) in zip(cells, frame.items()):
        row[0] = str(name)
        row[1:] = column.astype(str if column.dtype.name == "censored" else object)
        row[1:][column.isna().to_numpy()] = ""
    units = {str(name): row_units(column.array) for name, column in frame.items() if column.dtype.name == "censored"}
    known = {name: own for name, own in units.items() if (own != "").any()}
    return Grid(pd.DataFrame(cells.T, dtype=object), locate=lambda records: records, header=0, units=known)
