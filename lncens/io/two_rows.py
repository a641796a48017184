"""Joins a header of two rows, such as analytes above "Result" and "Flag", or above their units."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from ..data.analyte_identity import AnalyteIdentity
from ..data.codes import tidy
from ..data.units import known_unit
from . import names
from .columns import is_unit, is_written_number
from .headers import is_like, like, unit_in, without_unit

Rows = Sequence[Sequence[object]]

_NO_CONCENTRATION = f"{names.PLACE_OR_TIME}|{names.DILUTION}|{names.COORDINATE}|{names.FIELD_CONDITION}"


class Header(NamedTuple):
    rows: range  # its positions among a grid's rows; empty if the file has no header
    names: list[str]
    units: dict[int, str]  # by position, those that its second row gives


def is_dash(cell: str) -> bool:
    """Is this a dash of any kind or length, as is written for "no unit"?"""
    return set(tidy(cell).strip("[]() ")) == {"-"}


def _words(row: Sequence[object]) -> list[str]:
    return [" ".join(str(cell).split()) for cell in row]


def _is_concentration(cell: str) -> bool:
    return known_unit(cell.strip("[]()")) is not None


def _is_other_unit(cell: str) -> bool:
    return is_unit(cell) and not is_like(cell, names.PLACE_OR_TIME)


def _heads_results(cell: str) -> bool:
    return is_like(without_unit(cell), names.RESULT) or _is_concentration(cell)


def _labels(upper: list[str]) -> list[int]:
    """Return where each column's upper name is written. A name spans the blank cells to its right."""
    return list(accumulate((j if name else 0 for j, name in enumerate(upper)), max))


def _repeated(lower: list[str]) -> list[bool]:
    """Mark the lower names that cannot tell their columns apart."""
    stems = ["" if is_dash(cell) else "result" if _heads_results(cell) else without_unit(cell) for cell in lower]
    counts = Counter(stems)
    return [bool(stem) and counts[stem] > 1 for stem in stems]


def header_at(top: Rows, first: int, count: int) -> Header:
    """Return the header that takes one or two rows, starting at `first`."""
    header = Header(range(first, first + count), _words(top[first]), {})
    if count == 1:
        return header
    upper = _words(top[first])
    lower = _words(top[first + 1])
    has_units = any(name and _is_concentration(unit_in(cell) or cell) for name, cell in zip(upper, lower))
    for j, (cell, start, is_repeated) in enumerate(zip(lower, _labels(upper), _repeated(lower))):
        label = upper[start]
        labels_the_row = has_units and j == 0 and is_like(cell, names.UNIT)
        if not cell or cell == upper[j] or is_dash(cell) or labels_the_row:
            continue
        if label and (upper[j] or is_repeated) and (_is_concentration(cell) or (has_units and _is_other_unit(cell))):
            header.names[j] = label
            header.units[j] = cell.strip("[]()")
        elif label and is_repeated and _heads_results(cell):
            header.names[j] = label
            header.units.update({j: unit_in(cell)} if unit_in(cell) else {})
        elif is_repeated:
            header.names[j] = f"{label} {cell}".strip()
        # Among units, "yyyy-mm-dd" does not replace "Date", but "Arsenic" does replace "Metals".
        elif not (has_units and upper[j]) or unit_in(cell) or is_like(cell, names.CHEMICAL) or _spans(upper, lower, j):
            header.names[j] = cell
            if _is_concentration(unit_in(label)) and _takes_unit_from_above(upper, lower, start, j):
                header.units[j] = unit_in(label)
    return header


def _spans(upper: list[str], lower: list[str], place: int) -> bool:
    """Does the upper name at this place cover the next column too, which has an analyte's name of its own?"""
    return upper[place + 1 : place + 2] == [""] and is_like(lower[place + 1], names.CHEMICAL)


def _takes_unit_from_above(upper: list[str], lower: list[str], start: int, place: int) -> bool:
    """Is the column one of a group, as "Zinc" is in "Lead, Zinc" under "Metals (mg/L)", which is written at `start`?"""
    name = lower[place]
    is_no_concentration = is_like(name, _NO_CONCENTRATION) or AnalyteIdentity((name,)).is_on_an_interval_scale
    if unit_in(name) or is_no_concentration:
        return False
    # With nothing under it, or with "Result", the upper name is one column's and not a group's.
    names_a_group = bool(lower[start]) and not is_dash(lower[start]) and not _heads_results(lower[start])
    # A name that is written out over each of its columns, as a merged cell is, ends where the writing does.
    is_written_out = start > 0 and upper[start - 1] == upper[start]
    return place == start or (names_a_group and not is_written_out)


def header_around(top: Rows, row: int) -> Header:
    """Return the header, given the row that looks most like it. The row above or below may be a part of it."""
    for first in (row - 1, row):
        if 0 <= first < len(top) - 2 and _belong_together(top[first:], is_lower_known=first < row):
            header = header_at(top, first, 2)
            filled = list(filter(None, header.names))
            if len(set(filled)) == len(filled):
                return header
    return header_at(top, row, 1)


def _belong_together(rows: Rows, is_lower_known: bool) -> bool:
    """Are the first two rows one header? A title must not pass for the upper row, nor data for the lower."""
    upper = _words(rows[0])
    lower = _words(rows[1])
    if any(cell.endswith(":") for cell in upper) or any(map(is_written_number, filter(None, [*upper, *lower]))):
        return False
    first = next(filter(None, upper), "")
    names_samples = is_like(first, f"{names.SAMPLE_ID}|{names.IDENTIFIER}")
    if is_like(first, names.DESCRIBES_A_SAMPLE) and not names_samples and like(lower, names.ANALYTE):
        return False  # A crosstab's row of dates or depths becomes a column, and does not name the samples.
    labels = _labels(upper)
    repeated = _repeated(lower)
    heads = [
        j
        for j, cell in enumerate(lower)
        if upper[labels[j]] and _heads_results(cell) and any(is_written_number(str(row[j])) for row in rows[2:])
    ]
    if not is_lower_known:
        # A plain row of units is left to `tabulate`. This one must name a column, or say "Result" under several.
        names_a_column = any(cell and not name and not is_dash(cell) for name, cell in zip(upper, lower))
        return bool(heads) and (names_a_column or sum(not _is_concentration(lower[j]) for j in heads) > 1)
    groups = {labels[j] for j in range(len(lower)) if repeated[j]}
    has_groups = len(groups) > 1 and all(upper[j] and repeated[j] for j in groups)
    has_units = any(upper[j] and _is_concentration(lower[j]) for j in heads)
    others = [lower[j] for j, name in enumerate(upper) if name and j not in heads]
    fills_gaps = bool(others) and sum(map(bool, upper)) > 1 and not any(others)
    spans_units = any(name and not cell for name, cell in zip(upper, lower)) and any(
        _is_concentration(unit_in(name)) for name, cell in zip(upper, lower) if cell
    )
    return has_groups or has_units or fills_gaps or spans_units
