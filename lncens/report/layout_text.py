"""Writes a layout as a commented TOML file, for a person to check."""

import json
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping

from .._notes import Note, as_string
from ..io.layout import FORMAT, MEANINGS, STACKED_FLAGS, STACKED_VALUES, Layout
from ..io.layout_file import FILE_OPTIONS, SAVED_OPTIONS

_WIDTH = 110
_WORDS = {kind: word for word, kind in MEANINGS.items()}
_OPENING = "How lncens reads this laboratory's files. Check each line, edit what is wrong, and pass it as --layout."
_ROLES = (
    'Every column has a role, such as "value", "qualifier", "censored", "detected", "limit", "unit" or "analyte". '
    'An "ignored" column plays no part in the results, but can still be used for groups or dates.'
)
_CODES = '"<" is a nondetect, ">" is over the range, "=" is a detect, and "R" leaves the row out.'
_RARE_MEANINGS = {"DNQ": ' "DNQ" is present, but has no value.', "?": ' "?" is not known, and cannot be read.'}
_STACKED = {STACKED_VALUES: "  # in every column of results", STACKED_FLAGS: "  # in every column of qualifiers"}


def layout_text(layout: Layout, recurring: Iterable[Note] = ()) -> str:
    """Return the file's text. `recurring` are the open doubts that reading with the layout raises by itself."""
    options = layout.options
    lines = [*_comment(_OPENING), f"format = {FORMAT}", "", "[file]"]
    lines += _entries({key: options[option] for key, option in FILE_OPTIONS.items() if option in options})
    if "decimal" not in options:
        lines += _comment('No one decimal mark was shown. If you know it, add decimal = "." or decimal = ",".')
    lines.append(f"header = {toml(layout.header)}  # the lines or rows that hold the columns' names")
    lines.append(f"kind = {toml(layout.kind)}")
    lines.append(f"units = {toml(layout.units)}  # any other unit is an error")
    lines += ["", *_comment(_ROLES), "[columns]", *_entries(layout.columns)]
    used = {_WORDS[kind] for codes in layout.codes.values() for kind in codes.values()}
    legend = _comment(_CODES + "".join(more for word, more in _RARE_MEANINGS.items() if word in used))
    for name, codes in layout.codes.items():
        lines += ["", *legend, f"[codes.{_key(name)}]{_STACKED.get(name, '')}"]
        lines += _entries({code: _WORDS[kind] for code, kind in codes.items()})
        legend = []
    lines += ["", *_comment("Keywords of read_results. accept lists the doubts that you have checked."), "[options]"]
    lines += _entries({name: options[name] for name in SAVED_OPTIONS if name in options} | _accepted(layout))
    for doubt in recurring:
        lines += _comment(f"Open doubt {toml(doubt.name)}: {as_string(doubt.particular.offering())}")
    if layout.open_doubts:
        lines += ["", *_comment("Every reading warns of these, until you delete them or add their names to accept.")]
        lines += ["[open_doubts]", *_entries(layout.open_doubts)]
    return "\n".join([*lines, ""])


def _accepted(layout: Layout) -> dict[str, object]:
    return {"accept": list(dict.fromkeys(layout.options.get("accept", ())))}


def _comment(text: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _entries(table: Mapping[str, object]) -> Iterator[str]:
    return (f"{_key(name)} = {toml(value)}" for name, value in table.items())


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_]+", name) else toml(name)


def toml(value: object) -> str:
    """Write a value. Characters that cannot be seen are escaped, and all others are kept as they are."""
    if isinstance(value, str):
        escaped = value.replace("\\", "\\\\").replace('"', '\\"')
        return '"' + "".join(one if one.isprintable() else f"\\U{ord(one):08X}" for one in escaped) + '"'
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_entries(value)) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value)
