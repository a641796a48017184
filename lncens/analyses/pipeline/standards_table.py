"""Reads a table of standards. Every column that could change what a standard means is either used or doubted."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import DataError
from ..._notes import Explanation, Message, Note
from ..._typing import Array
from ...data.groups import is_blank, label_text
from ...data.rows import RowNames, quote_first_few
from ...data.units import conversion, scaled
from ...io import headers, names, statements
from ...io.columns import holds_results, text
from ...io.statements import Statement
from .standard_text import (
    MAXIMUM_COLUMN,
    MINIMUM_COLUMN,
    OF_THE_METHOD,
    ParsedStandards,
    is_amount,
    read_standards,
)

_SHAPE = "It needs columns called analyte, value and unit."
_MENTIONS_A_MINIMUM = re.compile(r"(?i)\bmin(imum)?\b(?![\w ]{0,16}sampl)|\bfloor\b|at least|not less than|≥")
_CAVEATS = [
    (
        re.compile(r"(?i)^(superseded|withdrawn|revoked|obsolete)|\b(lowered|reduced|revised|changed) to \d"),
        Explanation("A standard that has been replaced can give no pass. List the standard that is in force."),
    ),
    (
        re.compile(r"(?i)instantaneous(?! min)|single[- ]sample|(daily|sample) max"),
        Explanation(
            "An instantaneous, single-sample or daily maximum limits each result, and only the mean is judged here. To "
            "judge the mean against it anyway, remove those words from the list of standards."
        ),
    ),
]
_OF_ORGANIC_CARBON = re.compile(r"(?i)\b(t?oc|foc|organic carbon)\b(?![ -]pest)")  # and not "OC pesticides"
_IS_ORGANIC_CARBON = re.compile(r"(?i)(toc|(total |dissolved )?organic carbon)\s*($|[(,])")  # as an analyte
_NO_STANDARD = (
    rf"{names.LIMIT}|{names.LIMIT_AMONG_WORDS}|{names.PLACE}|{names.COUNT}|{OF_THE_METHOD}|background.*"
    r"|cas\w*|.*(date|year|code|id|no|number|method|rank|order|page|table|section|tier|item|ref\w*|version)"
)
"""The columns of numbers that cannot be another standard."""
_OF_WORDS = rf"{names.REMARK}|.*(note|source|basis|citation|key).*"
_NUMBER = re.compile(r"(\d[\d,]*\.?\d*|\.\d+)([eE][-+]?\d+)?")
_FOOTNOTED = re.compile(rf"^({_NUMBER.pattern}) ?(?:[*†‡#]+|[(\[][a-z\d, ]{{1,5}}[)\]]|[a-z]{{1,2}}\*{{0,2}})$")

_Doubt = tuple[int, Message]  # a row, and why its standard can give no pass


class StandardsEntries(NamedTuple):
    """The rows of a list of standards."""

    names: list[str]
    written: ParsedStandards
    statements: list[tuple[Statement, ...]]  # what its name and its other cells say of each standard
    others: pd.DataFrame  # the remaining columns, as text. One such as "Well" may say where a standard applies.
    doubts: list[list[Message]]  # why it can give no pass


def from_mapping(given: Mapping[Hashable, object] | pd.Series, decimal: str | None) -> StandardsEntries:
    labels = [" / ".join(map(label_text, key if isinstance(key, tuple) else [key])) for key, _ in given.items()]
    values = pd.Series([value for _, value in given.items()], dtype=object)
    rows = RowNames("standard for", lambda places: [repr(labels[place]) for place in places])
    header = label_text(getattr(given, "name", None))  # A Series may be a column such as "MCL (ug/L)".
    written = read_standards(values, rows, decimal).under_header(header)
    written = _with_units(written, [headers.unit_in(header)] * len(labels), list(map(headers.unit_in, labels)))
    stated = [(*statements.in_label(label), *statements.in_label(header)) for label in labels]
    return StandardsEntries(labels, written, stated, pd.DataFrame(), [[] for _ in labels])


def from_table(
    frame: pd.DataFrame, rows: RowNames, header_units: Mapping[str, str], decimal: str | None, hint: str | None = None
) -> StandardsEntries:
    analyte, unit, values = _roles(list(frame.columns))
    unnamed = (is_blank(frame[analyte]) & ~is_blank(frame[values[0]])).to_numpy()
    rows.refuse(unnamed, "this standard has no analyte. Name it, or remove the row.", frame[values[0]], whole=True)
    labels = list(map(label_text, frame[analyte]))
    others = frame.drop(columns=[analyte, *values, *filter(None, [unit])]).map(label_text)
    in_headers = {name: header_units.get(name) or headers.unit_in(name) for name in frame}
    in_names = list(map(headers.unit_in, labels))

    def read(name: str, column: pd.Series) -> ParsedStandards:
        written = read_standards(column, rows, decimal, hint).under_header(name)
        own_unit = headers.unit_column_named_after(frame.columns, name) or unit
        in_column = [] if own_unit is None else [text(frame[own_unit]).tolist()]
        return _with_units(written, *in_column, [in_headers[name]] * len(frame), in_names)

    parts = [read(name, frame[name]) for name in values]
    stated = [statements.in_label(label) for label in labels]
    found: list[_Doubt] = []
    for name in values:
        sources = {f"The header {name!r}": [in_headers[name]] * len(frame)}
        sources |= {repr(unit): text(frame[unit]).tolist()} if unit else {}
        sources["the analyte's name"] = in_names
        has_own = np.any([np.array(own) != "" for own in list(sources.values())[1:]], axis=0)
        sources["the heading above it"] = _section_units(in_names, is_blank(frame[name]).to_numpy(), has_own)
        found += _unit_doubts(sources)
    for name, column in others.items():
        if statements.qualifies(name, column.unique()):
            stated = [(*own, *statements.of_a_standard(name, cell, name)) for own, cell in zip(stated, column)]
        parts = [part.directed_by(column) for part in parts]
    in_headings = _mentions_of_carbon(labels, is_blank(frame[values[0]]).to_numpy())
    found += _carbon_doubts(pd.Series(in_headings, name=analyte), parts[0].units, stated)
    for name, column in others.items():
        found += _carbon_doubts(column, parts[0].units, stated)
        found += _remark_doubts(column, parts[0])
        is_named = headers.is_like(name, names.LISTED_STANDARD)
        bare = frame[name].map(lambda cell: _FOOTNOTED.sub(r"\1", cell.strip()) if isinstance(cell, str) else cell)
        if (is_named or not headers.is_like(name, _NO_STANDARD)) and _holds_standards(bare):
            found += _second_standard_doubts(name, read(name, bare), values[0], parts[0])
    doubts: list[list[Message]] = [[] for _ in labels]
    for row, doubt in found:
        doubts[row].append(doubt)
    # A row with a minimum and a maximum in two columns becomes two entries.
    whole = ParsedStandards(*(np.concatenate([vars(part)[field] for part in parts]) for field in vars(parts[0])))
    with_headers = [(*own, *statements.in_label(name)) for name in values for own in stated]
    return StandardsEntries(
        labels * len(parts), whole, with_headers, pd.concat([others] * len(parts)), doubts * len(parts)
    )


def _section_units(in_names: list[str], has_no_value: Array, has_own_unit: Array) -> list[str]:
    """Give each row with no unit of its own that of the heading above it, such as "Trace metals (ug/kg)"."""
    headings = pd.Series(in_names, dtype=object).where(has_no_value & has_own_unit)
    return headings.ffill().where(~has_own_unit & headings.ffill().notna(), "").tolist()


def _unit_doubts(sources: Mapping[str, list[str]]) -> Iterator[_Doubt]:
    """Doubt each row for which two places in the table give different units."""
    for row, units in enumerate(zip(*sources.values())):
        stated = [(source, unit) for source, unit in zip(sources, units) if unit]
        for (first, one), (second, other) in combinations(stated, 2):
            # A header's unit cannot be meant for a row of another kind, such as radioactivity.
            if conversion(one, other) > 0 and conversion(one, other) != 1:
                yield row, f"{first} says {one}, but {second} says {other}. Correct one of them."
                break


def _mentions_of_carbon(labels: list[str], has_no_value: Array) -> list[str]:
    """Give each row any mention of organic carbon in its own name, in the heading above it, or in a footnote."""
    mentions = [
        label if _OF_ORGANIC_CARBON.search(label) and not _IS_ORGANIC_CARBON.match(label) else "" for label in labels
    ]
    last = np.flatnonzero(~has_no_value).max(initial=-1)
    footnote = next(filter(None, mentions[last + 1 :]), "")
    heading = ""
    found = []
    for label, mention, is_bare in zip(labels, mentions, has_no_value):
        heading = mention if is_bare and label else heading
        found.append(mention or heading or footnote)
    return found


def _carbon_doubts(column: pd.Series, units: Array, stated: Sequence[tuple[Statement, ...]]) -> Iterator[_Doubt]:
    """Doubt each standard that depends on organic carbon, by words that were not read as its basis."""
    why = Explanation(
        "A standard that depends on organic carbon gives no pass as it stands. If it is per unit of carbon, write its "
        "unit as in 'mg/kg OC'. Otherwise adjust it to the site's carbon, and remove those words."
    )
    for row, cell in enumerate(column):
        if _OF_ORGANIC_CARBON.search(cell):
            said = [one.value for one in (*stated[row], *statements.in_unit(units[row]))]
            if "organic carbon" not in said:
                yield row, Note(f"The list of standards says {cell!r} in {column.name!r}.", why)


def _remark_doubts(column: pd.Series, standards: ParsedStandards) -> Iterator[_Doubt]:
    """Doubt each row whose remark suggests that its standard is not a current maximum for the mean."""
    for row, cell in enumerate(column):
        if _MENTIONS_A_MINIMUM.search(cell) and not standards.is_direction_stated[row]:
            fault = f"{column.name!r} mentions a minimum, yet the standard was taken as a maximum."
            yield (
                row,
                Note(fault, Explanation("Write '>=' before a standard that is a minimum, or '<=' before a maximum.")),
            )
        for words, remedy in _CAVEATS:
            if words.search(cell):
                yield row, Note(f"In the list of standards, {column.name!r} says {cell!r}.", remedy)


def _second_standard_doubts(
    name: str, second: ParsedStandards, used_name: str, used: ParsedStandards
) -> Iterator[_Doubt]:
    """Doubt each row where another column gives a standard that may be lower than the one used."""
    factors = np.array([conversion(*pair) if all(pair) else 1.0 for pair in zip(second.units, used.units)])
    may_be_lower = (scaled(second.maxima, factors) < used.maxima) | (second.is_given & np.isnan(factors))
    fault = f"The standard was taken from {used_name!r}, yet {name!r} gives another that may be lower."
    for row in np.flatnonzero(may_be_lower):
        yield int(row), Note(fault, Explanation("If two columns give standards, remove the one that does not apply."))


def _holds_standards(column: pd.Series) -> bool:
    """Test whether a column has numbers, with or without a unit. Agencies fill the gaps with words such as "NV"."""
    cells = column.map(label_text).unique()
    has_a_number = not headers.is_like(column.name, _OF_WORDS) and any(map(_NUMBER.fullmatch, cells))
    return holds_results(column) or has_a_number or any(is_amount(cell) and "/" in cell for cell in cells)


def _with_units(written: ParsedStandards, *sources: list[str]) -> ParsedStandards:
    """Give each standard with no unit of its own the first that another source states."""
    units: Array = written.units
    for source in sources:
        units = np.where(units != "", units, np.array(source, dtype=object))
    return replace(written, units=units)


def _roles(columns: list[str]) -> tuple[str, str | None, list[str]]:
    """Return the columns of the analytes, of any units, and of the standards, which may be a minimum and a maximum."""
    unit = _only_column(columns, rf"({names.LISTED_STANDARD})?({names.UNIT})", "unit")
    analyte = _only_column(columns, rf"{names.ANALYTE}|name", "analyte")
    value = _only_column(columns, names.LISTED_STANDARD, "value")
    spare = [name for name in columns if name not in (unit, analyte, value)]
    minimum = _only_column(spare, MINIMUM_COLUMN, "minimum")
    maximum = _only_column(spare, MAXIMUM_COLUMN, "maximum")
    values = [name for name in (value, maximum, minimum) if name is not None]
    others = [name for name in spare if name not in values]
    if len(others) > (analyte is None) + (not values):  # A column of CAS numbers may stand beside the names.
        others = [name for name in others if not headers.is_like(name, names.CAS)]
    if (analyte is None) + (not values) == len(others):  # What is left can only be what is missing.
        analyte = others.pop(0) if analyte is None else analyte
        values = values or others
    if analyte is None or not values:
        raise DataError(f"standards: the table's columns are {quote_first_few(columns, 20)}. {_SHAPE}")
    return analyte, unit, values


def _only_column(columns: list[str], pattern: str, role: str) -> str | None:
    """Return the one column whose name matches a pattern, if any, and refuse to choose among several."""
    found = headers.like(columns, pattern)
    if len(found) > 1 and headers.find(found, role) is None:
        raise DataError(
            f"standards: any of {quote_first_few(found)} could be the {role}. Keep one, or call it {role!r}."
        )
    return headers.find(found, role) or next(iter(found), None)
