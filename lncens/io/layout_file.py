"""Reads a layout file, and refuses anything in it that is not understood."""

import codecs
import math
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from .._errors import DataError
from ..data.codes import Kind, code_text, qualifier_kind
from .crosstab import CROSSTAB
from .delimited import SEPARATOR_NAMES
from .formats import LONG, SIDE_BY_SIDE
from .formats.spec import FLAG_ROLES
from .layout import (
    EXPORT_ROLES,
    FORMAT,
    IGNORED,
    LIMIT_UNIT,
    MEANINGS,
    NAMED_LIMIT,
    OTHER_ANALYTE,
    REMARK,
    ROLES,
    SINGLE_ROLES,
    STACKED_FLAGS,
    STACKED_VALUES,
    VALUE,
    Layout,
    split_role,
)
from .saved import SAVED
from .source import FileContent
from .wide import OWN_PAIRS

EXPORTS = tuple(entry.name for entry in LONG)
_OWN_TABLES = ("table", "one value a line", "value and flag", "value, flag and limit", "NADA/EnvStats", "intervals")
_KINDS = (*_OWN_TABLES, CROSSTAB, SAVED, *(entry.format.name for entry in (OWN_PAIRS, *SIDE_BY_SIDE)), *EXPORTS)


class _Rule(NamedTuple):
    """What a value must be: in words, and as a test."""

    words: str
    holds: Callable[[Any], object]


def _one_of(*choices: str) -> _Rule:
    return _Rule("one of " + ", ".join(f'"{choice}"' for choice in choices), lambda value: value in choices)


def _is_encoding(value: object) -> bool:
    try:
        return isinstance(value, str) and isinstance(codecs.decode(b"", value), str)
    except (LookupError, TypeError, ValueError):
        return False


def _is_header(rows: Any) -> bool:
    is_numbers = isinstance(rows, list) and all(type(row) is int and row >= 0 for row in rows)
    return is_numbers and len(rows) <= 2 and rows == sorted(set(rows))


_TEXT = _Rule("text in quotes", lambda value: isinstance(value, str) and value)
_TEXTS = _Rule('a list such as ["A", "B"]', lambda value: type(value) is list and all(type(x) is str for x in value))
_TABLE = _Rule("a table", lambda value: isinstance(value, dict))
_SWITCH = _Rule("true or false", lambda value: isinstance(value, bool))
_POSITIVE = _Rule("a positive number", lambda value: type(value) in (int, float) and 0 < value < math.inf)
_ROWS = _Rule(
    'a table such as { Site = ["A", "B"] }',
    lambda value: _TABLE.holds(value) and all(map(_TEXTS.holds, value.values())),
)
_FILE = {
    "sheet": _TEXT,
    "encoding": _Rule('the name of an encoding, such as "utf-8" or "cp1252"', _is_encoding),
    "delimiter": _Rule(
        'one character, "tab", "space" or "none"',
        lambda value: isinstance(value, str) and (value in SEPARATOR_NAMES or re.fullmatch(r'[^"\r\n]', value)),
    ),
    "decimal": _one_of(".", ","),
    "header": _Rule("a list of up to two line numbers, such as [1] or [3, 4]", _is_header),
    "kind": _one_of(*_KINDS),
    "units": _TEXTS,
}
FILE_OPTIONS = {"sheet": "sheet", "encoding": "encoding", "delimiter": "sep", "decimal": "decimal"}
"""The keyword of `read_results` for each key under [file] that has one."""
SAVED_OPTIONS = {
    "analyte": _TEXT,
    "where": _ROWS,
    "exclude": _ROWS,
    "unit": _TEXT,
    "limit": _POSITIVE,
    "fill_limit": _POSITIVE,
    "censoring": _one_of("left", "right"),
    "zeros": _one_of("raise", "drop", "censor"),
    "negatives": _one_of("raise", "limit"),
    "blanks": _one_of("missing", "censor"),
    "substituted": _SWITCH,
    "keep_duplicates": _SWITCH,
    "strict": _SWITCH,
    "accept": _TEXTS,
}
_SECTIONS = dict.fromkeys(("file", "columns", "codes", "options", "open_doubts"), _TABLE)
_VERSION = _Rule("a whole number, such as 1", lambda value: type(value) is int and value > 0)


@dataclass(frozen=True)
class _Document:
    text: str
    name: str

    def refuse(self, keys: tuple[str, ...], fault: str) -> NoReturn:
        raise DataError(f"In the layout {self.name!r}, line {self._line_of(keys)}: {fault}")

    def _line_of(self, keys: tuple[str, ...]) -> int:
        """Return the line on which a key is set. tomllib keeps no positions, so ever more lines are parsed."""
        lines = self.text.split("\n")
        start = 1
        for stop in range(1, len(lines) + 1):
            try:
                part: Any = tomllib.loads("\n".join(lines[:stop]))
            except tomllib.TOMLDecodeError:  # The lines end inside a value.
                continue
            for key in keys:
                part = part.get(key) if isinstance(part, dict) else None
            if part is not None:
                break
            start = stop + 1
        return start

    def parsed(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            # Before Python 3.14 the position is only in the message, which has none for the end of the document.
            cause, _, place = str(error).rpartition(" (at ")
            line = re.search(r"\d+", place)
            raise DataError(
                f"In the layout {self.name!r}, line {line[0] if line else self._line_of(('',))}: this is not valid "
                f'TOML ({cause}). Correct the line, as in name = "text", or save the layout again with lncens inspect.'
            ) from None

    def check(self, keys: tuple[str, ...], value: object, rule: _Rule) -> None:
        if not rule.holds(value):
            self.refuse(keys, f"{keys[-1]!r} must be {rule.words}; got {value!r}.")

    def check_all(self, keys: tuple[str, ...], table: Mapping[str, Any], rules: Mapping[str, _Rule]) -> None:
        for key, value in table.items():
            if key not in rules:
                hint = "".join(f" Did you mean {close!r}?" for close in get_close_matches(key, rules, n=1))
                self.refuse((*keys, key), f"{key!r} is not a key here.{hint} The keys are {', '.join(rules)}.")
            self.check((*keys, key), value, rules[key])


def read_layout(path: Any) -> Layout:
    source = FileContent.open(path)
    name = Path(source.path or "layout").name
    if source.kind != "text":
        raise DataError(f"{name!r} is not a layout. Write one with lncens inspect FILE --save layout.toml.")
    try:
        text = source.text(None)[0]
    except DataError:
        raise DataError(f"The layout {name!r} is not readable text. Save it as UTF-8.") from None
    return layout_from(text, source.path or "", source.sha256)


def layout_from(text: str, path: str = "", sha256: str = "") -> Layout:
    document = _Document(text, Path(path).name)
    top = document.parsed()
    if "format" not in top:
        document.refuse((), f"a layout starts with format = {FORMAT}. Write one with lncens inspect FILE --save.")
    document.check(("format",), top["format"], _VERSION)
    if top["format"] > FORMAT:
        later = (
            f"it has format {top['format']}, from a later release of lncens, and this release reads format {FORMAT}."
        )
        document.refuse(("format",), f"{later} Upgrade lncens, or save the layout again with this release.")
    document.check_all((), top, {"format": _VERSION, **_SECTIONS})
    file, columns, codes, options, doubts = (top.get(section, {}) for section in _SECTIONS)
    document.check_all(("file",), file, _FILE)
    for key in ("header", "kind", "units"):
        if key not in file:
            document.refuse(("file",) if file else (), f"[file] needs {key!r}, which must be {_FILE[key].words}.")
    document.check_all(("options",), options, SAVED_OPTIONS)
    document.check_all(("open_doubts",), doubts, dict.fromkeys(doubts, _TEXT))
    _check_roles(document, columns, file["kind"])
    if "limit" in options and any(split_role(role)[0] == NAMED_LIMIT for role in columns.values()):
        document.refuse(("options", "limit"), f'a column is already the "{NAMED_LIMIT}". Use fill_limit for its gaps.')
    layout = Layout(
        kind=file["kind"],
        header=tuple(file["header"]),
        columns=columns,
        codes={name: _meanings(document, name, table, columns) for name, table in codes.items()},
        units=tuple(file["units"]),
        options=options | {option: file[key] for key, option in FILE_OPTIONS.items() if key in file},
        open_doubts=doubts,
        path=path,
        sha256=sha256,
    )
    for name in (name for name in codes if name in columns):  # Codes that could have no effect must not pass unseen.
        if split_role(columns[name])[0] not in (VALUE, "qualifier", REMARK, IGNORED, OTHER_ANALYTE):
            document.refuse(("codes", name), f'a column in the role "{columns[name]}" has no codes. Delete them.')
        if layout.heading_of(name) != name:
            document.refuse(("codes", name), f'list these codes under [codes."{layout.heading_of(name)}"].')
    return layout


def _check_roles(document: _Document, columns: Mapping[str, Any], kind: str) -> None:
    values = [name for name, role in columns.items() if role == VALUE]
    any_role = _one_of(*ROLES)._replace(holds=lambda role: isinstance(role, str) and split_role(role)[0] in ROLES)
    for name, role in columns.items():
        document.check(("columns", name), role, any_role)
    if not values:
        document.refuse(("columns",) if columns else (), f'one column under [columns] must have the role "{VALUE}".')
    if kind == CROSSTAB and "analyte" not in columns.values():
        document.refuse(("columns",), 'in a crosstab, one column must have the role "analyte".')
    is_export = kind in (*EXPORTS, SAVED)
    holders: dict[str, str] = {}
    sorts = {sort for sort, owner in map(split_role, columns.values()) if owner}
    for name, role in columns.items():
        keys = ("columns", name)
        sort, owner = split_role(role)
        is_single = owner or role in (*SINGLE_ROLES, NAMED_LIMIT, "analyte") or (role == VALUE and is_export)
        # Both sorts of limit, and both sorts of true/false flag, compete for one place.
        slot = {NAMED_LIMIT: "limit", "detected": "censored"}.get(role, role)
        if (is_single or (slot in ("limit", LIMIT_UNIT) and not is_export)) and (
            holders.setdefault(slot, name) != name
        ):
            document.refuse(keys, f'{holders[slot]!r} is already the {columns[holders[slot]]}. Make one "ignored".')
        if owner and (owner not in values or is_export):
            document.refuse(keys, f'{owner!r} must be one of several columns that can have the role "{VALUE}".')
        is_own_flag = owner and sort in FLAG_ROLES
        if is_own_flag and (len(sorts & set(FLAG_ROLES)) > 1 or (kind == CROSSTAB and sort != "qualifier")):
            document.refuse(keys, "flags that stand side by side must be of one sort, and in a crosstab qualifiers.")
        if owner and sort in ("limit", NAMED_LIMIT) and {"limit", NAMED_LIMIT} <= {*sorts, *columns.values()}:
            document.refuse(keys, f'the limits must all have the role "limit", or all "{NAMED_LIMIT}".')
        if role in FLAG_ROLES and len(values) > 1:
            document.refuse(keys, f'say which results the flag belongs to, as in "{role} of {values[0]}".')
        if role in EXPORT_ROLES and not is_export:
            document.refuse(keys, f'only a known export has the role "{role}". Choose rows with exclude in [options].')


def _meanings(document: _Document, name: str, table: Any, columns: Mapping[str, str]) -> dict[str, Kind]:
    keys = ("codes", name)
    document.check(keys, table, _TABLE._replace(words="a table of codes, under a heading such as [codes.Flag]"))
    if name not in (*columns, STACKED_VALUES, STACKED_FLAGS):
        document.refuse(keys, f"there is no column {name!r} under [columns]. Correct the name, or delete these codes.")
    document.check_all(keys, table, dict.fromkeys(table, _one_of(*MEANINGS)))
    meanings: dict[str, Kind] = {}
    for code, word in table.items():
        kind = MEANINGS[word]
        if meanings.setdefault(code_text(code), kind) != kind:
            document.refuse((*keys, code), f"{code!r} already has another meaning. Codes match whatever their case.")
        if kind == Kind.UNREADABLE and qualifier_kind(code) != kind and columns.get(name, "") != VALUE:
            document.refuse((*keys, code), f'put the meaning of {code!r} in place of the "?": "<", ">", "=" or "R".')
    return meanings
