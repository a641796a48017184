"""Compares the units that a workbook's number formats show with the units that its table states."""

from functools import lru_cache

from .._notes import pluralize
from ..data.units import conversion, looks_like_a_unit
from . import names
from .columns import holds_units, text
from .headers import is_like
from .sheets.number_formats import as_percentage
from .table import RawTable


def settle_shown_units(table: RawTable) -> None:
    """Read percentages as they are shown where the stated unit is %. Leave in `shown_units` only those in doubt."""
    if not table.shown_units:
        return
    frame = table.frame.copy()
    unit_columns = [name for name in frame if is_like(name, names.UNIT) or holds_units(frame[name])]
    by_row: dict[int, list[str]] = {record: [] for record in frame.index}
    for name in unit_columns:
        for record, unit in text(frame[name]).items():
            by_row[record] += [unit] if unit else []
    in_doubt = {}
    for name, cells in table.shown_units.items():
        is_uniform = len({shown.name for shown in cells.values()}) == 1
        # A word that is no unit, and that only some cells show, may be a laboratory's code.
        is_uniform &= by_row.keys() <= cells.keys() or all(looks_like_a_unit(one.name) for one in set(cells.values()))
        doubted = {}
        percentages = []
        for record in sorted(cells.keys() & by_row.keys()):
            shown = cells[record]
            stated = [table.units[name]] if name in table.units else by_row[record]
            agrees = [_is_same(shown.name, unit) for unit in stated]
            if shown.is_percentage and any(agrees):
                percentages.append(record)
            if not (all(agrees) if stated else is_uniform and not shown.is_percentage):
                doubted[record] = shown
        if percentages:
            frame.loc[percentages, name] = frame.loc[percentages, name].map(as_percentage)
            table.grid.notes.append(
                f"Read {pluralize(len(percentages), 'percentage')} in {name!r} as displayed, so 12% is 12 and not 0.12."
            )
        if doubted:
            in_doubt[name] = doubted
    table.frame = frame
    table.shown_units = in_doubt


@lru_cache(maxsize=256)
def _is_same(one: str, two: str) -> bool:
    return conversion(one, two) == 1
