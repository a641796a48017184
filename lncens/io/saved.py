"""Recognises a frame from `read_results` that was written out, so that its flags are not applied twice."""

import numpy as np
import pandas as pd

from .._codes import Code
from .._notes import Note
from .._typing import Array
from ..data.codes import Kind
from ..data.groups import FAULTS
from ..data.results_table import STATED_UNIT
from . import names
from .columns import PREVIEW_ROWS, holds_results, rough_cells, rough_numbers
from .formats.spec import Format
from .headers import is_like, key, like
from .table import RawTable

SAVED = "saved by lncens"


def saved_table(table: RawTable, export: Format | None) -> Format | None:
    """Return the format if the last column is a `result` from `read_results`, which already includes the flags."""
    added = (FAULTS, STATED_UNIT, "unit") if STATED_UNIT in table.columns else (FAULTS,)
    columns = [name for name in table.columns if name not in added]
    if columns[-1:] != ["result"] or (export and export.value == "result") or not holds_results(table.frame["result"]):
        return None
    top = table.frame.iloc[:PREVIEW_ROWS]
    kinds, numbers = rough_cells(top["result"])
    detects = kinds == Kind.NUMBER
    if (np.isin(kinds, (Kind.BELOW, Kind.ABOVE)) & np.isnan(numbers)).any():
        return None
    twins = (name for name in columns[:-1] if not is_like(name, names.LIMIT) and holds_results(top[name]))
    if not (export or like(columns[:-1], names.RESULT)) and not (
        detects.sum() > 1 and any((rough_numbers(top[name]) == numbers)[detects].all() for name in twins)
    ):
        return None
    analyte = ("analyte",) if "analyte" in columns else export.analyte if export else ()
    unit = "unit" if "unit" in table.columns else export.unit if export else ""
    own = [export.value] if export else like(columns[:-1], names.RESULT)
    if "result" not in table.grid.units and _was_converted(top, own, detects, numbers):
        unit = _unit_since_converted(table, own[0], unit, export)
    return Format(SAVED, "result", unit=unit, analyte=analyte, export=export is not None)


def _unit_since_converted(table: RawTable, own: str, unit: str, export: Format | None) -> str:
    """Return the column of units for a `result` that was converted, and warn if it may be out of date.

    `read_results` updates the column `unit` when it converts, but `.cens.to_unit` cannot.
    """
    others = [export.unit] if export and export.unit else like(table.columns, f"{names.UNIT}|{key(STATED_UNIT)}")
    others = [name for name in others if name != "unit"]
    converted = f"The column 'result' has been converted from {own!r}"
    if not others:
        if unit:
            table.grid.warnings.append(
                Note(f"{converted}. Check that the column 'unit' describes the converted results.", code=Code.CONVERTED)
            )
        return unit
    if unit == "unit" and not table.frame["unit"].equals(table.frame[others[0]]):
        return unit
    table.grid.warnings.append(
        Note(
            f"{converted}, so the table's units no longer describe it and were not used. Put its unit in a column "
            "'unit' before it, or save the table as Parquet.",
            code=Code.CONVERTED,
        )
    )
    return table.add("unit", "")


def _was_converted(top: pd.DataFrame, own: list[str], detects: Array, numbers: Array) -> bool:
    """Are the detects in `result` those of the file's own column, times powers of a thousand?"""
    if not own or not detects.any():
        return False
    with np.errstate(all="ignore"):
        thousands = np.log10(numbers / rough_numbers(top[own[0]]))[detects] / 3
    return bool(np.allclose(thousands, thousands.round()) and thousands.round().any())
