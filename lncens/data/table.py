"""A file as a table of untouched cells, each row knowing its line."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._errors import DataError
from .._typing import Array
from .cells import read_cell
from .codes import Kind
from .headers import is_like
from .rows import Rows

HEAD = 300
"""The header is sought among this many rows, after any leading # comments."""

_TOTALS = r"(grand|sub)?totals?|sum|count|mean|geomean|average|avg|median|(max|min)(imum)?|sd|std?dev"


@dataclass
class RawTable:
    """Cells as text (or a workbook's own types), with "" for blanks. The index counts the file's records."""

    frame: pd.DataFrame
    word: str  # "line", or a sheet's "row"
    locate: Callable[[Array], Array]  # from records to lines
    hint: str | None = None  # about the decimal mark, as `read_cells` takes it
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    comments: str = ""
    header_width: int | None = None  # the fields on the header's own line

    def rows(self, records: pd.Index, analytes: pd.Series | None = None) -> Rows:
        """Name rows by their lines, and by their analytes too where a line holds several."""

        def labels(places: Array) -> list[str]:
            lines = self.locate(records.to_numpy()[places])
            if analytes is None or records.is_unique:
                return list(map(str, lines))
            return [f"{line} under {name!r}" for line, name in zip(lines, analytes.iloc[places])]

        return Rows(self.word, labels)

    def set_header(self, row: int) -> None:
        """Name the columns from a row, and set aside everything that is not data."""
        frame = self.frame
        names = [" ".join(str(cell).split()) for cell in frame.iloc[row]]
        if titles := sum(any(str(cell).strip() for cell in cells) for cells in frame.iloc[:row].to_numpy()):
            self.notes.append(f"Skipped {titles} title {self.word}{'s' if titles > 1 else ''} above the header.")
        filled = [name for name in names if name]
        if len(filled) == 1 and starts_like_result(filled[0]):
            # One value a line, with no header.
            names, row = ["result" if name else "" for name in names], row - 1
        body = frame.iloc[row + 1 :]
        if (
            len(body)
            and len(filled) > 1
            and all(re.fullmatch(r"(\d*[sdn])+", str(cell).strip()) for cell in body.iloc[0].iloc[: len(filled)])
        ):
            body = body.iloc[1:]  # An RDB file's row of column formats.
        empty = np.flatnonzero(_blank(body.iloc[:, -1]) if body.shape[1] > 1 else np.ones(len(body), dtype=bool))
        for j in range(1, body.shape[1] - 1):
            empty = empty[_blank(body.iloc[empty, j])]
        first = body.iloc[empty, 0]
        spare = _blank(first, comments=True)
        if spare.any():
            body = body.drop(index=first.index[spare])
            self.notes.append(f"Skipped {spare.sum():,} blank or comment {self.word}{'s' if spare.sum() > 1 else ''}.")
        body = self._without_totals(body)
        if not len(body):
            raise DataError("The file has no rows of results under its header.")
        self.frame = self._named(body, names)

    def _without_totals(self, body: pd.DataFrame) -> pd.DataFrame:
        """Set aside closing rows such as "Total" or "Average", which would pass for results."""
        end = len(body)
        while end > 1 and body.shape[1] > 1:
            labels = [(j, cell) for j, cell in enumerate(body.iloc[end - 1]) if str(cell).strip()]
            j, label = labels[0]
            # "Total" is also a sample fraction, but then it heads other rows too.
            if not is_like(label, _TOTALS) or (body.iloc[: end - 1, j] == label).any():
                break
            end -= 1
        if end < len(body):
            where = self.rows(body.index).name(np.arange(len(body)) >= end)
            self.cautions.append(
                f"Left out {where} as totals or averages. If they are results, change their first cell."
            )
        return body.iloc[:end]

    def _named(self, body: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        keep = []
        for j, name in enumerate(names):
            used = np.ones(1, dtype=bool) if name else ~_blank(body.iloc[:, j])
            if self.header_width is not None and j >= self.header_width:
                self.rows(body.index).refuse(
                    used,
                    "there are more fields than the header has. Put quotes around any cell that holds the separator.",
                )
            if used.any():
                keep.append(j)
        return body.iloc[:, keep].set_axis([names[j] or f"Unnamed: {j}" for j in keep], axis=1)


def starts_like_result(text: str) -> bool:
    """Is this a result, even one that cannot be read, such as "1.5 mg"? It must not pass for a header."""
    nondetect = read_cell(text)[0] == Kind.BELOW and len(text) > 1
    return (
        nondetect or re.match(r"\s*[<>≤≥\[]?\s*-?[.,]?\d[\d.,]*([\s+]|[eE][+-]?\d|[UJ]*$|-[\d.,]+\])", text) is not None
    )


def _blank(column: pd.Series, comments: bool = False) -> Array:
    cells = column.to_numpy(dtype=object)
    try:
        cells = np.fromiter(map(str.strip, cells), object, len(cells))
    except TypeError:  # A workbook's numbers and dates.
        cells = np.fromiter((str(cell).strip() for cell in cells), object, len(cells))
    if comments and len(cells) and "#" in "".join(cells):
        return np.array([not cell or re.match(r"#(\s|#|$)", cell) is not None for cell in cells], dtype=bool)
    return ~cells.astype(bool)
