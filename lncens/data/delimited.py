"""CSV, TSV, RDB, and one value a line."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError
from .._typing import Array
from .cells import read_cell
from .codes import Kind
from .headers import header_row
from .table import HEAD, RawTable, starts_like_result

_SEPARATORS = "\t;|,"  # Ties go to the earlier, since decimal commas can pass for separators.
_NO_SEPARATOR = "\x1f"
_MOST_COLUMNS = 20_000


def read_delimited(text: str, value: Any, sep: str | None, decimal: str | None) -> RawTable:
    """Find the separator and the header, and read every cell as text."""
    if not text.strip():
        raise DataError("The file is empty.")
    if sep is not None and len(sep) != 1:
        raise ValueError(f"sep must be one character; got {sep!r}.")
    preamble = re.match(r'(?:"?sep=(.)"?\n)?(?:#(?:[ #][^\n]*)?\n|[ \t]*\n)*', text)
    assert preamble is not None
    comments, text = text[: preamble.end()], text[preamble.end() :]
    if not text.strip():
        raise DataError("The file holds nothing but comments.")
    skipped, head = comments.count("\n"), text[:2_000_000]
    sep = sep or preamble[1] or _separator(head, decimal)
    # RDB files do not quote, so a quotation mark in one is only an inch sign.
    quoting: Any = csv.QUOTE_NONE if re.match(r"[^\n]*\n(\d*[sdn]\t)+", head) else csv.QUOTE_MINIMAL

    def records(source: str) -> Iterator[tuple[int, list[str]]]:
        reader, line = (
            csv.reader(io.StringIO(source), delimiter=sep, quoting=quoting, skipinitialspace=True),
            0,
        )
        try:
            for fields in reader:
                yield skipped + line + 1, fields
                line = reader.line_num
        except csv.Error:
            raise _unclosed(skipped + line + 1) from None

    def read(width: int) -> pd.DataFrame:
        if width > _MOST_COLUMNS:
            raise DataError(
                f"A line has {width:,} fields, and the limit is {_MOST_COLUMNS:,}. Put one result on each line."
            )
        return pd.read_csv(
            io.StringIO(text),
            sep=sep,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            quoting=quoting,
            skip_blank_lines=False,
            skipinitialspace=True,
        )

    def locate(numbers: Array) -> Array:
        return np.array([line for line, _ in islice(records(text), int(numbers.max()) + 1)])[numbers]

    top = [fields for _, fields in islice(records(head), HEAD)]
    try:
        frame = read(max(map(len, top)))
    except pd.errors.ParserError:  # A later line is wider than the first ones, or a quote is never closed.
        lines, widths = zip(*((line, len(fields)) for line, fields in records(text)))
        try:
            frame = read(max(widths))
        except pd.errors.ParserError:
            raise _unclosed(lines[-1]) from None
    row = _single_header(top) if sep == _NO_SEPARATOR else header_row(top, value)[0]
    table = RawTable(
        frame, "line", locate, {",": ".", ";": ";"}.get(sep), comments=comments, header_width=len(top[row])
    )
    if (extra := text.count("\n") - text.endswith("\n") + 1 - len(frame)) > 0:
        table.notes.append(f"Quoted cells span {extra:,} extra lines. If none should, look for a stray quotation mark.")
    table.set_header(row)
    return table


def _unclosed(line: int) -> DataError:
    return DataError(f"In line {line}: a quotation mark is never closed. Close it or remove it.")


def _is_result(line: str) -> bool:
    return read_cell(line.strip().strip('"'))[0] != Kind.UNREADABLE


def _single_header(top: list[list[str]]) -> int:
    """In a file of one column, the header is the last text before the first result, if there is any."""
    filled = [i for i, fields in enumerate(top) if "".join(fields).strip()]
    first = next((k for k, i in enumerate(filled) if _is_result(top[i][0]) or starts_like_result(top[i][0])), 1)
    return filled[max(first - 1, 0)]


def _separator(head: str, decimal: str | None) -> str:
    lines = [line for line in head.split("\n", HEAD)[:HEAD] if line.strip()]
    first = next((i for i, line in enumerate(lines) if _is_result(line)), len(lines))
    if 2 * sum(map(_is_result, lines[first:])) > len(lines[first:]) and not (
        first and re.search("[\t;|,]", lines[first - 1])
    ):
        if (
            decimal is None
            and len(lines) > first + 2
            and all(re.fullmatch(r"\d+,[01]", line.strip()) for line in lines[first:])
        ):
            raise DataError(
                "Each line could be a decimal number or a value and a flag. Pass decimal=',' or add a header."
            )
        return _NO_SEPARATOR

    def agreement(sep: str) -> float:
        try:
            widths = Counter(len(fields) for fields in csv.reader(lines, delimiter=sep, skipinitialspace=True))
        except csv.Error:
            return 0.0
        return sum(count for width, count in widths.items() if width > 1) / widths.total()

    best = max(map(agreement, _SEPARATORS))
    return next(sep for sep in _SEPARATORS if agreement(sep) >= 0.8 * best) if best else _NO_SEPARATOR
