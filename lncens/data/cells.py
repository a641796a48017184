"""Reads a column of cells, such as 0.38, "<0.05" and "ND", into kinds and numbers."""

import re
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._codes import Code
from .._notes import Choice, Explanation, Note, Option, Remedy
from .._typing import Array
from .codes import BLANKS, LIMIT, NONDETECT, SIGNS, Codes, Kind, code_text, qualifier_kind, tidy
from .numerals import AMBIGUOUS, COMMA, EITHER, NUMERAL, POINT, SimpleNumerals, conventions, with_point
from .rows import RowNames
from .scalar import CensoredValue
from .unknown_codes import MOST_CODES, choice_of_codes

_ONE = re.compile(rf"(\D*?) ?({NUMERAL}) ?(\D*)")
_TWO = [re.compile(rf"[\[(] ?({NUMERAL}) ?(?:{joint}) ?({NUMERAL}) ?[\])]") for joint in ("-|;|TO", ", ")]
_TWO.append(re.compile(r"\[ ?([^,]+?) ?,([^,]+?) ?\]"))
_INFINITY = r"(?:INF|INFINITY|∞)"
_OPEN_BELOW = re.compile(rf"^[\[(] ?-{_INFINITY} ?[,;]")
_OPEN_ABOVE = re.compile(rf"[,;-] ?\+?{_INFINITY} ?[\])]$")
_BELOW = re.compile(rf"(?:{NONDETECT}|U) ?\(? ?<? ?\(?|< ?(?:(?:{LIMIT}|{NONDETECT}) ?[(=]?)?")

_FEW_WORDS = 4  # More than these are not codes, but the wrong column or layout.


@dataclass
class ParsedCells:
    """A parsed column. `first` is each cell's number, or NaN, and `second` is an interval's upper end."""

    kind: Array
    first: Array
    second: Array
    limit: Array
    labels: Array | None = None
    decimal: str | None = None  # the decimal mark that the column's own numbers show, if any
    reach: Array | None = None  # of results that were already missing: see `CensoredArray._largest_possible`

    @classmethod
    def of_numbers(cls, numbers: Array) -> "ParsedCells":
        blank = np.full((2, len(numbers)), np.nan)
        return cls((~np.isnan(numbers)).astype(np.int8), np.array(numbers, dtype=float), *blank)

    @classmethod
    def of_rows(cls, rows: Array, labels: Array | None) -> "ParsedCells":
        low, high, limit = rows.T.copy()
        cases = [np.isnan(low), low == high, low == 0, np.isinf(high)]
        kind = np.select(cases, [Kind.MISSING, Kind.NUMBER, Kind.BELOW, Kind.ABOVE], Kind.BETWEEN)
        missing = kind == Kind.MISSING
        first = np.where(kind == Kind.BELOW, high, low)
        reach = np.where(missing, limit, np.nan)
        return cls(kind, first, high, np.where(missing, np.nan, limit), labels, reach=reach)


def read_cells(column: pd.Series, rows: RowNames, decimal: str | None = None, hint: str | None = ".") -> ParsedCells:
    """Read a column.

    `decimal` fixes the decimal mark. Otherwise the numerals decide, and if all could go either way, `hint`
    does: "." or "," for a known convention, ";" for a semicolon file and None for no knowledge.
    """
    if column.dtype.name == "censored":
        labels = column.array._labels
        return ParsedCells.of_rows(column.array._rows, None if labels is None else labels.copy())
    if column.dtype.kind in "iuf":
        return ParsedCells.of_numbers(column.to_numpy(dtype=float, na_value=np.nan))
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.name.startswith("struct"):
        column = column.astype(object)
    content = infer_dtype(column, skipna=True)
    if content in ("floating", "integer", "mixed-integer-float", "empty"):
        return ParsedCells.of_numbers(column.to_numpy(dtype=float, na_value=np.nan))
    if content == "string":
        return _read_text(column, rows, decimal, hint)
    return _read_mixture(column.astype(object), rows, decimal, hint)


def _read_mixture(column: pd.Series, rows: RowNames, decimal: str | None, hint: str | None) -> ParsedCells:
    items = np.fromiter(map(_from_fields, column.to_numpy()), object, len(column))
    is_text = np.array([isinstance(item, str) for item in items], dtype=bool)
    cells = _read_text(column.where(is_text, ""), rows, decimal, hint)
    other = ~is_text & ~pd.isna(items)
    stored = np.array([isinstance(item, CensoredValue) for item in items], dtype=bool)
    number = np.array([isinstance(item, Real | Decimal) and not isinstance(item, bool) for item in items], dtype=bool)
    rows.refuse(other & ~stored & ~number, "not a number or text such as '<0.5'. Correct or blank it.", column)
    cells.kind[other & number] = Kind.NUMBER
    cells.first[other & number] = items[other & number].astype(float)
    if stored.any():
        part = ParsedCells.of_rows(np.array([(v.low, v.high, v.limit) for v in items[stored]], dtype=float), None)
        for name in ("kind", "first", "second", "limit"):
            getattr(cells, name)[stored] = getattr(part, name)
        if any(v._label for v in items[stored]):
            cells.labels = np.fromiter((getattr(v, "_label", None) for v in items), object, len(items))
    return cells


def _from_fields(item: object) -> Any:
    """Rebuild a censored value from the fields that JSON or Arrow stored, and return any other item unchanged.

    Both store NaN as null, and JSON stores infinity as null too.
    """
    if not (isinstance(item, dict) and item.keys() >= {"low", "high", "limit"}):
        return item
    if pd.isna(item["low"]):
        return None
    label = None if item.get("analyte") is None else (item["analyte"], item["unit"])
    return CensoredValue(item["low"], item["high"] or np.inf, item["limit"] or np.nan, label)


def distinct_text(column: pd.Series) -> tuple[Array, list[str]]:
    """Return codes and texts such that the column is texts[codes], with "" for blanks."""
    if len(column) > 50_000 and column.iloc[:: len(column) // 5000].nunique() > 2400:
        # So few cells repeat that finding the repeats would cost more than reading them all.
        return np.arange(len(column)), column.to_numpy(dtype=object, na_value="").tolist()
    codes, distinct = pd.factorize(column)
    return codes, [*distinct.tolist(), ""]


def _read_text(column: pd.Series, rows: RowNames, decimal: str | None, hint: str | None) -> ParsedCells:
    codes, texts = distinct_text(column)
    simple = SimpleNumerals.among(texts)
    kind = np.where(simple.below, Kind.BELOW, Kind.NUMBER).astype(np.int8)
    valid = simple.valid.copy()
    has_comma = simple.has_comma.copy()
    rest = np.flatnonzero(~simple.found)
    again, odd = pd.factorize(np.array([texts[i] for i in rest], dtype=object))
    read = [read_cell(text) for text in odd]
    if len(rest):
        kind[rest] = np.array([found for found, _ in read])[again]
        valid[rest] = np.array([_shared_conventions(numerals) for _, numerals in read])[again]
        has_comma[rest] = np.array([any("," in numeral for numeral in numerals) for _, numerals in read])[again]
    unreadable = (kind == Kind.UNREADABLE) | (valid == 0)
    if unreadable.any():
        words = [texts[i] for i in np.flatnonzero(unreadable)[:MOST_CODES] if len(texts[i]) < 40]
        asking = [choice_of_codes(words, "If they are a lab's own codes")] if 0 < len(words) <= _FEW_WORDS else []
        message = Note(
            "cannot be read.",
            Explanation("Write a result as 0.38, <0.05, >135, [0.35-0.4] or ND, without a unit, or leave it blank."),
            *asking,
            code=Code.UNREADABLE,
        )
        rows.refuse(unreadable[codes], message, column)
    shown = _convention(valid[codes], column, rows, decimal)
    mark = decimal or shown or _guess((valid == AMBIGUOUS)[codes], has_comma[codes], column, rows, hint)
    first = simple.values(mark)
    second = np.full(len(texts), np.nan)
    if len(rest):
        numbers = [
            [float(with_point(n, mark)) for n in numerals] + [np.nan] * (2 - len(numerals)) for _, numerals in read
        ]
        first[rest], second[rest] = np.array(numbers)[again].T
    return ParsedCells(kind[codes], first[codes], second[codes], np.full(len(codes), np.nan), decimal=shown)


def _shared_conventions(numerals: tuple[str, ...]) -> int:
    shared = EITHER
    marked = False
    for valid in map(conventions, numerals):
        shared = shared & valid
        marked = marked or valid == AMBIGUOUS
    return AMBIGUOUS if shared == EITHER and marked else shared


def _convention(valid: Array, column: pd.Series, rows: RowNames, decimal: str | None) -> str | None:
    point = valid == POINT
    comma = valid == COMMA
    if decimal is not None:
        message = Note("not a number with ", Option(decimal=decimal), ". Correct the cell or the option.")
        rows.refuse(comma if decimal == "." else point, message, column, whole=True)
    elif point.any() and comma.any():
        fewer, more = (comma, point) if comma.sum() <= point.sum() else (point, comma)
        example = rows.name(np.arange(len(more)) == more.argmax(), column)
        rows.refuse(
            fewer,
            f"the decimal mark differs from that of {example}, so some numbers would be misread. Use either points or "
            "commas throughout the column.",
            column,
            whole=True,
        )
    return "." if point.any() else "," if comma.any() else None


def _guess(ambiguous: Array, has_comma: Array, column: pd.Series, rows: RowNames, hint: str | None) -> str:
    if hint in (".", ","):
        return str(hint)
    commas = ambiguous & has_comma
    points = ambiguous & ~has_comma
    doubted = points if hint == ";" else commas
    example = str(column.iloc[doubted.argmax()]).strip() if doubted.any() else ""
    message = Note(
        "the comma or point could be a decimal mark or separate thousands, and the two readings differ by a factor "
        "of 1,000.",
        Choice("If decimals follow a point", Remedy(decimal="."), _as_read_with(example, ".")),
        Choice("If decimals follow a comma", Remedy(decimal=","), _as_read_with(example, ",")),
        code=Code.AMBIGUOUS,
        column="decimal",
    )
    rows.refuse(doubted, message, column, whole=True)
    return "," if hint == ";" else "."


def _as_read_with(cell: str, decimal: str) -> str:
    """Say what a cell becomes under one decimal mark, since the counts of results are the same under both."""
    kind, numerals = read_cell(cell)
    numbers = " to ".join(f"{float(with_point(numeral, decimal)):.12g}" for numeral in numerals)
    return f", which reads {cell!r} as {SIGNS[kind] if kind in (Kind.BELOW, Kind.ABOVE) else ''}{numbers}"


def decimal_mark(column: pd.Series, hint: str | None) -> str | None:
    """Return the decimal mark with which a column's text is read, or None if no number in it has a mark."""
    texts = [cell for cell in column.unique() if isinstance(cell, str)]
    simple = SimpleNumerals.among([*texts, ""])
    others = [numeral for i in np.flatnonzero(~simple.found[:-1]) for numeral in read_cell(texts[i])[1]]
    valid = {*simple.valid[simple.found], *map(conventions, others)}
    if valid & {POINT, COMMA}:
        return "." if POINT in valid else ","
    return ("," if hint == ";" else ".") if AMBIGUOUS in valid else None


def codes_among(column: pd.Series) -> dict[str, list[str]]:
    """Return the codes that stand in a column of results, alone or beside a number, each with the cells that hold it.

    A sign such as "<" and the brackets of an interval are notation, and are not counted as codes.
    """
    texts = [cell for cell in column.unique() if isinstance(cell, str)]
    found: dict[str, list[str]] = {}
    for i in np.flatnonzero(~SimpleNumerals.among([*texts, ""]).found[:-1]):
        text = code_text(texts[i])
        match = _ONE.fullmatch(text)
        code = match[1] + match[3] if match else text
        if code.strip("<>= ") and read_cell(texts[i])[0] != Kind.BETWEEN:
            found.setdefault(code, []).append(texts[i])
    return found


def read_cell(cell: str) -> tuple[Kind, tuple[str, ...]]:
    """Return one cell's kind and the numerals in it."""
    text = tidy(cell)
    if text in BLANKS:
        return Kind.MISSING, ()
    if re.fullmatch(rf"\+?{_INFINITY}", text):
        return Kind.NUMBER, ("1E999",)
    if len(text) > 100:
        return Kind.UNREADABLE, ()
    if text.startswith(("[", "(")) and not re.fullmatch(rf"\({NUMERAL}\).*", text):
        text = _OPEN_ABOVE.sub("; 1E999]", _OPEN_BELOW.sub("[0;", text))
        match = next(filter(None, (pattern.fullmatch(text) for pattern in _TWO)), None)
        return (Kind.BETWEEN, match.groups()) if match else (Kind.UNREADABLE, ())
    match = _ONE.fullmatch(text)
    if not match:
        word = qualifier_kind(text)
        return Kind.UNREADABLE if word in (Kind.NUMBER, Kind.ABOVE) or text == "<" else word, ()
    before, numeral, after = match.groups()
    if "(" in before and after.startswith(")"):
        after = after[1:].strip()
    known = {"": Kind.MISSING, "=": Kind.NUMBER, "E": Kind.NUMBER, "J": Kind.NUMBER, ">": Kind.ABOVE}
    prefix = known.get(before, Kind.BELOW if _BELOW.fullmatch(before) else Kind.UNREADABLE)
    if after == "+":
        suffix = Kind.ABOVE
    elif after and (after in BLANKS or after[0] in "<>"):
        suffix = Kind.UNREADABLE
    else:
        suffix = qualifier_kind(after.strip("()"))
    if {prefix, suffix} == {Kind.BELOW, Kind.ABOVE} or suffix == Kind.UNQUANTIFIED:
        return Kind.UNREADABLE, ()
    return max(prefix, suffix, Kind.NUMBER), (numeral,)


_SECOND_NUMBER = re.compile(r"<\D*\d[\d.,]*(?![\d.,]).*?(?<![A-Za-z\d.,^-])\d")
"""A cell such as "<0.5 [45]" holds a duplicate's result too."""


def largest_possible_value(cell: object) -> float:
    """Return the largest value that an unusable cell could stand for, or NaN for a nondetect or a blank."""
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, Real | Decimal) else np.nan
    kind, numerals = read_cell(cell)
    is_a_nondetect = tidy(cell).startswith("<") and not _SECOND_NUMBER.match(tidy(cell))
    if kind in (Kind.MISSING, Kind.BELOW) or is_a_nondetect:
        return np.nan
    if kind in (Kind.UNREADABLE, Kind.ABOVE) or not numerals or not conventions(numerals[-1]):
        return np.inf
    return float(with_point(numerals[-1], "," if conventions(numerals[-1]) == COMMA else "."))


def read_coded_cells(
    column: pd.Series, codes: Codes, rows: RowNames, decimal: str | None, hint: str | None
) -> ParsedCells:
    """Read a column in which the user's own codes may stand alone or beside a number."""
    if not codes or column.dtype.kind in "iuf" or column.dtype.name == "censored":
        return read_cells(column, rows, decimal, hint)
    places, distinct = pd.factorize(column)
    alone = [_meaning_alone(cell, codes) for cell in distinct]
    rest = [_recoded(cell, codes) if kind == Kind.MISSING else "" for cell, kind in zip(distinct, alone)]
    rewritten = np.fromiter([*rest, None], object, len(rest) + 1)[places]
    cells = read_cells(pd.Series(rewritten, index=column.index, name=column.name, dtype=object), rows, decimal, hint)
    said = np.array([*alone, Kind.MISSING])[places]
    cells.kind[said != Kind.MISSING] = said[said != Kind.MISSING]
    return cells


def _meaning_alone(cell: object, codes: Codes) -> Kind:
    """Return the meaning of a cell that is one of the user's codes, and MISSING for any other cell."""
    if not isinstance(cell, str) or not cell.strip() or code_text(cell) not in codes:
        return Kind.MISSING
    meaning = codes[code_text(cell)]
    usual = read_cell(cell)[0]
    # A code such as 1 or "-" is meant for a column of qualifiers. Among the results it is a number or a blank.
    if usual == Kind.NUMBER or (usual == Kind.MISSING and meaning != Kind.ABOVE):
        return Kind.MISSING
    return Kind.UNQUANTIFIED if meaning == Kind.NUMBER else meaning


def _recoded(cell: object, codes: Codes) -> object:
    """Translate the user's codes beside a number into the standard ones."""
    match = _ONE.fullmatch(code_text(cell)) if isinstance(cell, str) else None
    if not match or not match[1] + match[3]:
        return cell
    beside = f"{match[1]} {match[3].strip('()')}"
    kind = codes.get(match[1] + match[3])
    if kind is None and qualifier_kind(beside, codes) != qualifier_kind(beside):  # It is one of several, as in "E,J".
        kind = qualifier_kind(beside, codes)
    if kind not in SIGNS:
        return cell
    return SIGNS[kind] + match[2] if kind <= Kind.ABOVE else SIGNS[kind]
