"""Refuses a file that has a column, a code or a unit that its layout does not list."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NoReturn

import pandas as pd

from .._errors import DataError
from .._notes import Note
from ..data.cells import codes_among, read_cell
from ..data.codes import BLANKS, SIGNS, checked_codes, code_text
from ..data.rows import quote_first_few
from ..data.unknown_codes import MOST_CODES
from .columns import blank, text
from .formats.spec import Format
from .headers import REPEATED_HEADER
from .layout import IGNORED, Layout
from .qualifiers import QualifiedValues
from .table import RawTable

_UNNAMED = re.compile(r"Unnamed: (\d+)")


def check_columns(table: RawTable, layout: Layout) -> None:
    for name in layout.columns.keys() - set(table.file_columns):
        unnamed = _UNNAMED.fullmatch(name)
        if unnamed and (layout.columns[name] == IGNORED or int(unnamed[1]) in table.grid.cells.columns):
            table.frame = table.frame.assign(**{name: table.column("")})  # With no name and no entry, it was dropped.
    new = [name for name in table.frame.columns if name not in layout.columns]
    missing = [name for name in layout.columns if name not in table.frame.columns]
    faults = []
    if new:
        faults.append(
            f"The file has columns that {layout.name} does not list: {quote_first_few(new, MOST_CODES)}. Add each "
            f'under [columns], with its role or as "{IGNORED}".'
        )
    if missing:
        faults.append(
            f"The file lacks columns that {layout.name} lists: {quote_first_few(missing, MOST_CODES)}. If the "
            "laboratory has renamed or dropped them, do the same under [columns]."
        )
    # Columns that share a name, or have none, are known only by their places.
    placed = [name for name in table.file_columns if name in table.repeats or _UNNAMED.fullmatch(name)]
    listed = [name for name in layout.columns if name in table.file_columns]
    if (faults or listed != table.file_columns) and any(
        layout.columns.get(name) not in (IGNORED, None) for name in placed
    ):
        # Editing the layout would not help, since such columns are numbered afresh when one is added or dropped.
        changed = [name for name in (*new, *missing) if name not in placed and name.rpartition(".")[0] not in placed]
        difference = f"differ ({quote_first_few(changed)}) from those" if changed else "are in another order than"
        faults = [
            f"The file's columns {difference} in {layout.name}, so {quote_first_few(placed)} cannot be told apart. "
            "Save a new layout."
        ]
    if faults:
        raise DataError(" ".join(faults))


def codes_in(column: pd.Series) -> dict[str, list[object]]:
    """Return the codes in a column of flags, each with the cells that spell it."""
    found: dict[str, list[object]] = {}
    for cell in column.unique():
        found.setdefault(code_text(cell), []).append(cell)
    return found


def check_codes(table: RawTable, found: Format, layout: Layout, given: Mapping[Any, str] | None) -> dict[str, str]:
    """Check every code. Return the layout's meanings for those among the results that do not have their usual ones."""
    own = {*BLANKS, *checked_codes(given)}
    for name in (flag.column for flag in found.flags if layout.columns.get(flag.column) != IGNORED):
        listed = own | layout.codes.get(layout.heading_of(name), {}).keys()
        new = {code: cells for code, cells in codes_in(table.column(name)).items() if code not in listed}
        if new:
            _refuse_codes(table, table.column(name), new, layout, layout.heading_of(name))
    values = table.values(found.value)
    meanings = layout.codes.get(layout.heading_of(found.value), {})
    codes = codes_among(values)
    new_words = {code: cells for code, cells in codes.items() if code not in own and code not in meanings}
    if new_words:
        _refuse_codes(table, values, new_words, layout, layout.heading_of(found.value))
    changed = {code for code in codes.keys() & meanings.keys() if read_cell(codes[code][0])[0] != meanings[code]}
    for code in changed - own:
        if meanings[code] not in SIGNS:
            raise DataError(f'Among the results, {code!r} must mean "<", ">", "=" or "R". Correct {layout.name}.')
    return {code: SIGNS[meanings[code]] for code in changed if meanings[code] in SIGNS}


def _refuse_codes(
    table: RawTable, column: pd.Series, new: Mapping[str, Iterable[object]], layout: Layout, heading: str
) -> NoReturn:
    if code_text(column.name) in new:
        repeated = column.isin(list(new[code_text(column.name)])).to_numpy()
        raise DataError(f"In {table.rows().name(repeated)} the cell holds {column.name!r}.{REPEATED_HEADER}")
    rows = column.isin([cell for cells in new.values() for cell in cells]).to_numpy()
    raise DataError(
        Note(
            f"In {table.rows().name(rows, column)} there are codes that {layout.name} does not list: "
            f"{quote_first_few(list(new), MOST_CODES)}. Ask the laboratory what each means, and add it under "
            f'[codes."{heading}"] as "<" (a nondetect), ">" (over the range), "=" (a detect) or "R" (left out). '
            "If it is a mistake, correct the cell."
        )
    )


def units_in(table: RawTable, found: Format, marked: QualifiedValues) -> list[pd.Series]:
    """Return the units of the results, and of any limits. A row with no result has none, and is given None."""
    values = table.column("") if marked.unit is None else marked.unit
    limits = [text(table.column(slot.unit)) for slot in found.limits if slot.unit]
    return [values.mask((values == "") & blank(marked.values)), *(unit.mask(unit == "") for unit in limits)]


def check_units(table: RawTable, found: Format, marked: QualifiedValues, layout: Layout) -> None:
    for units in units_in(table, found, marked):
        rows = (units.notna() & ~units.isin(layout.units or [""])).to_numpy()
        if rows.any():
            new = units[rows].unique().tolist()
            none = " Here '' stands for a result with no unit." if "" in new else ""
            raise DataError(
                f"In {table.rows().name(rows)} there are units that {layout.name} does not list: "
                f"{quote_first_few(new, MOST_CODES)}.{none} If they are right, add them to units under [file]. To "
                'convert every result to one unit, also set it under [options], as in unit = "ug/L".'
            )
