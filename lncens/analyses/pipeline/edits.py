"""Detects edits to the file's own column of results, which `read_results` keeps beside the analysed column "result"."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import Note
from ..._typing import Array
from ...data.array import CensoredArray
from ...data.pooling import row_units
from ...data.results_table import ResultsTable
from ...data.units import conversion
from ...io import headers, names
from .standards import stated_units

_ROUNDING = 1e-6  # relative: more than a conversion or a stored copy changes a number


class Edits(NamedTuple):
    """The numbers in the file's own column that differ from their result, or that have no result."""

    column: Hashable
    values: Array  # for each result, in its unit; NaN where there is no such number
    is_higher: Array  # A lower number is no surprise, since users multiply "result" by dilutions.

    def doubts(self, lab: ResultsTable, source: Array) -> Iterator[Note]:
        if not self.is_higher.any():
            return
        edited = np.isin(np.arange(len(lab.frame)), source[self.is_higher])
        yield Note(
            f"Only the column 'result' is analysed, and {self.column!r} disagrees with it in "
            f"{lab.rows.name(edited, lab.frame[self.column])}. If you changed {self.column!r} or its unit, or added "
            "rows, drop 'result' and pass the table through read_results again. If you changed 'result' on purpose, "
            f"drop {self.column!r}.",
            code=Code.CONVERTED,
        )


def edits_in(lab: ResultsTable, results: CensoredArray, source: Array, row_errors: Array) -> Edits | None:
    """Compare "result" with the column that it was read from. `source` gives each result's row."""
    frame = lab.frame
    candidates = [lab.value_name] if lab.value_name != "result" else headers.like(frame.columns, names.RESULT)
    own = [name for name, kind in frame.dtypes.items() if name in candidates and kind.name != "censored"]
    if len(own) != 1 or frame["result"].dtype.name != "censored":
        return None
    numbers = pd.to_numeric(frame[own[0]], errors="coerce").to_numpy(dtype=float, na_value=np.nan)[source]
    # The table's column of units may have been corrected too, so it comes before the record of the file's unit.
    stated = stated_units(replace(lab, file=None))
    stated = stated_units(lab) if stated is None else stated
    if stated is not None:
        codes, pairs = pd.MultiIndex.from_arrays([stated[source], row_units(results)]).factorize()
        numbers = numbers * np.array([conversion(*pair) if all(pair) else 1.0 for pair in pairs])[codes]
    is_higher = ~results.is_censored & (numbers > results.high + _ROUNDING * np.abs(results.high))
    is_unread = results.isna() & np.isnan(results._largest_possible) & pd.isna(row_errors) & (numbers > 0)
    is_lower = ~results.is_censored & (numbers < results.low - _ROUNDING * np.abs(results.low))
    is_edited = is_higher | is_unread | is_lower
    return Edits(own[0], np.where(is_edited, numbers, np.nan), is_higher | is_unread) if is_edited.any() else None
