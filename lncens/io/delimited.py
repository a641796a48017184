"""CSV, TSV, RDB, and one value a line."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Literal

import numpy as np
import pandas as pd

from .._codes import Code
from .._errors import DataError
from .._notes import Choice, Note, Remedy
from .._typing import Array
from ..data.cells import read_cell
from ..data.codes import Kind
from . import sizes
from .columns import is_written_number
from .grid import HEAD, Grid, gathered

_SEPARATORS = "\t;|,"  # Ties go to the earlier, since decimal commas can pass for separators.
_NO_SEPARATOR = "\x1f"
SEPARATOR_NAMES = {"\\t": "\t", "tab": "\t", "space": " ", "none": _NO_SEPARATOR}
_HEAD_CHARACTERS = 2_000_000
_MOST_COLUMNS = 20_000
_ROWS_ALIKE = 10  # This many of one width show that the file writes every field.


@dataclass(frozen=True)
class _Text:
    text: str
    sep: str
    quoting: Literal[0, 3]
    skipped: int  # lines of comments before it

    def records(self, most: int | None = None) -> Iterator[tuple[int, list[str]]]:
        """Yield each record's first line and its fields, from the first `most` characters."""
        source = io.StringIO(self.text[:most])
        reader = csv.reader(source, delimiter=self.sep, quoting=self.quoting, skipinitialspace=True)
        line = 0
        for fields in reader:
            yield self.skipped + line + 1, fields
            line = reader.line_num

    @cached_property
    def lines(self) -> Array:
        return np.array([line for line, _ in self.records()])

    def dense(self, width: int) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(self.text.encode("utf-8", "replace")),
            sep=self.sep,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            quoting=self.quoting,
            skip_blank_lines=False,
            skipinitialspace=True,
        )

    def cells(self, width: int, lines: int) -> pd.DataFrame:
        """Read by pandas, which is quick, unless the lines are so ragged that padding them would be wasteful."""
        try:
            if width * lines <= 2 * len(self.text) + 10_000 and width <= _MOST_COLUMNS:
                return self.dense(width)
        except pd.errors.ParserError:  # A later line is wider than the first ones, or a quote is never closed.
            pass
        # A quote that is still open at the end swallows the added line.
        closed = _Text(f"{self.text}\n{_NO_SEPARATOR * 2}", self.sep, self.quoting, self.skipped)
        line, last = max(closed.records())
        if "\n" in last[-1]:
            raise DataError(f"In line {line}: a quotation mark is never closed. Close it or remove it.")
        filled = ((i, j, cell) for i, (_, row) in enumerate(self.records()) for j, cell in enumerate(row) if cell)
        cells = gathered(filled)
        if cells.shape[1] > _MOST_COLUMNS:
            raise DataError(f"A line has more than the limit of {_MOST_COLUMNS:,} fields. Put one result on each line.")
        return cells


def read_delimited(text: str, sep: str | None, decimal: str | None) -> Grid:
    """Find the separator, and read every cell as text."""
    sep = sep and SEPARATOR_NAMES.get(sep, sep)
    if sep is not None and len(sep) != 1:
        raise ValueError(f"sep must be one character; got {sep!r}.")
    if not text.strip():
        raise DataError("The file is empty.")
    sizes.check_table(text.count("\n") - text.endswith("\n"))  # the rows under a header
    preamble = re.match(r'(?:"?sep=(.)"?\n)?(?:#(?:[ #][^\n]*)?\n|[ \t]*\n)*', text)
    assert preamble is not None
    comments = text[: preamble.end()]
    text = text[preamble.end() :]
    if not text.strip():
        raise DataError("The file holds nothing but comments.")
    csv.field_size_limit(max(csv.field_size_limit(), len(text) + 3))
    last_comment = comments[:-1].rpartition("\n")[2]
    sep = sep or preamble[1] or _separator(text[:_HEAD_CHARACTERS], decimal, last_comment)
    # RDB files do not quote, so a quotation mark in one is only an inch sign.
    rdb = re.match(r"[^\n]*\n(\d*[sdn]\t)+", text)
    source = _Text(text, sep, csv.QUOTE_NONE if rdb else csv.QUOTE_MINIMAL, comments.count("\n"))
    top = [fields for _, fields in islice(source.records(_HEAD_CHARACTERS), HEAD)]
    if _is_header(last_comment, top[0], sep):
        source = _Text(f"{last_comment.lstrip('# ')}\n{text}", sep, source.quoting, source.skipped - 1)
    elif _has_row_names(top) and (sep != "," or text.startswith('"')):
        source = _Text(f'""{sep}{text}', sep, source.quoting, source.skipped)
    top = [fields for _, fields in islice(source.records(_HEAD_CHARACTERS), HEAD)]
    lines = source.text.count("\n") + (not text.endswith("\n"))
    cells = source.cells(max(map(len, top)), lines)
    grid = Grid(cells, "line", lambda records: source.lines[records], {",": ".", ";": ";"}.get(sep), comments=comments)
    grid.settings["sep"] = {character: name for name, character in SEPARATOR_NAMES.items()}.get(sep, sep)
    grid.fields = dict(enumerate(map(len, top)))
    if cells.empty:
        raise DataError("The file is empty.")
    extra = lines - len(source.lines) if '"' in text and lines > len(cells) else 0
    if extra > 0:
        grid.notes.append(f"Quoted cells span {extra:,} extra lines. If none should, look for a stray quotation mark.")
        grid.warnings += _swallowed_rows(grid, sep)
    if _is_cut_short(text, sep, top):
        grid.warnings.append(
            Note(
                "The last line has fewer fields than the others, and no line end, so the file may be cut short. "
                "Export it again, or complete that line.",
                code=Code.CUT_SHORT,
            )
        )
    return grid


def _swallowed_rows(grid: Grid, sep: str) -> list[Note]:
    """Doubt a quoted cell that holds what looks like a whole row, as happens between two ditto marks."""
    width = grid.cells.shape[1]
    for _, column in grid.cells.items() if width > 1 else ():
        for record, cell in column[column.astype(str).str.contains("\n", regex=False)].items():
            lines = (line.split(sep) for line in cell.splitlines()[1:])
            if any(len(fields) == width and any(map(is_written_number, fields)) for fields in lines):
                (line,) = grid.locate(np.array([record]))
                return [
                    Note(
                        f"A quoted cell in line {line} runs over what looks like another row, which was not read. If "
                        "the quotation marks are ditto marks or inch signs, remove them.",
                        code=Code.LEFT_OUT,
                        name="quotes",
                    )
                ]
    return []


def _is_cut_short(text: str, sep: str, top: list[list[str]]) -> bool:
    """Does the file stop in the middle of a row? Some programs leave out a row's last blank fields, but then often."""
    last = text[text.rfind("\n") + 1 :]
    widths = {len(fields) for fields in top[:-1][-_ROWS_ALIKE:] if fields}
    if not last.strip() or last.startswith("#") or len(top) < 3 or len(widths) != 1 or last.count('"') % 2:
        return False
    return len(_fields([last], sep)[0]) < widths.pop()


def _is_result(line: str) -> bool:
    return read_cell(line.strip().strip('"'))[0] != Kind.UNREADABLE


def _is_header(comment: str, first: list[str], sep: str) -> bool:
    """Is the last comment, as in "# Sample,Result", the header of a table whose first line is already data?"""
    is_data = any(cell.strip()[:1].isdigit() or is_written_number(cell) for cell in first)
    return len(first) > 1 and is_data and comment.startswith("#") and comment.count(sep) == len(first) - 1


def _has_row_names(top: list[list[str]]) -> bool:
    """Do the rows start with a row number that has no header, as R's write.table writes them?"""
    body = [fields for fields in top[1:-1] or top[1:] if fields]
    if not body or not all(len(fields) == len(top[0]) + 1 and fields[0].isdecimal() for fields in body):
        return False
    return all(int(one[0]) < int(two[0]) for one, two in zip(body, body[1:])) and any(fields[-1] for fields in body)


def _fields(lines: list[str], sep: str) -> list[list[str]]:
    return list(csv.reader((line.strip(" ") for line in lines), delimiter=sep, skipinitialspace=True))


def _is_in_cells(lines: list[str], sep: str, rival: str) -> bool:
    """Is `sep` only text inside the cells of a table that `rival` separates?

    A real separator splits the header too, so it is not one if it first appears in a data row of the rival's table.
    """
    first = next(i for i, line in enumerate(lines) if sep in line)
    rows = _fields(lines[max(first - 1, 0) : first + 1], rival)
    if rival == sep or len(rows) < 2:
        return False
    above, row = rows
    return len(above) == len(row) > 1 and any(map(is_written_number, row))


def _separator(head: str, decimal: str | None, comment: str) -> str:
    lines = [line for line in head.split("\n", HEAD)[:HEAD] if line.strip()]
    first = next((i for i, line in enumerate(lines) if _is_result(line)), len(lines))
    before = lines[first - 1] if first else comment if re.fullmatch(r"#[\w ]+[,;\t]\w[^.]*", comment) else ""
    if 2 * sum(map(_is_result, lines[first:])) > len(lines[first:]) and not re.search("[\t;|,]", before):
        pairs = len(lines) > first + 2 and all(re.fullmatch(r"\d+,[01]", line.strip()) for line in lines[first:])
        if pairs and decimal is None:
            raise DataError(
                Note(
                    "Each line could be a decimal number, such as 12,1 for 12.1, or a value and a flag. If the lines "
                    "are values and flags, add a header line that names the two columns.",
                    Choice("If they are decimal numbers", Remedy(decimal=",")),
                    code=Code.AMBIGUOUS,
                    column="decimal",
                )
            )
        return _NO_SEPARATOR

    def widths(sep: str) -> Counter[int]:
        return Counter(map(len, _fields(lines, sep)))

    def agreement(sep: str) -> float:
        return sum(count for width, count in widths(sep).items() if width > 1) / len(lines)

    best = max(map(agreement, _SEPARATORS))
    if best > 0:
        likely = [sep for sep in _SEPARATORS if agreement(sep) >= 0.8 * best]
        return next((sep for sep in likely if not any(_is_in_cells(lines, sep, rival) for rival in likely)), likely[0])
    # Spaces separate only where they give every line, bar perhaps the header, the same number of fields.
    aligned = len(lines) > 3 and agreement(" ") == 1 and max(widths(" ").values()) >= len(lines) - 1
    return " " if aligned and not _is_result(lines[0].split()[0]) else _NO_SEPARATOR
