"""The one driver for grouped work: it parses a table, splits it, and runs a function on each group."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .. import _parallel
from .._checks import positive
from .._errors import DataError, DataWarning, note_of, warn
from .._typing import Array
from ..data.array import CensoredArray
from ..data.cells import read_cells
from ..data.codes import Kind
from ..data.dates import read_dates
from ..data.groups import FAULTS, group_rows, lookalikes, names_in
from ..data.parse import from_frame, parse, too_many_faults
from ..data.pooling import check_one_sample
from ..data.rows import Rows, column_of

_Row = TypeVar("_Row")


@dataclass(frozen=True)
class Group:
    """One group's results that are present, what goes with each, and notes on its other rows."""

    results: CensoredArray
    columns: dict[str, Array]
    notes: list[str]
    threshold: float | None = None
    refusal: str | None = None  # why its results cannot be analysed, as they stand

    def check(self) -> None:
        if self.refusal or not len(self.results):
            raise DataError(self.refusal or "There are no results.")

    def dated(self) -> "Group":
        """Return the group without the rows that have no date."""
        if not (absent := np.isnat(self.columns["date"])).any():
            return self
        columns = {name: column[~absent] for name, column in self.columns.items()}
        notes = [*self.notes, f"{absent.sum():,} rows have no date, and were left out."]
        return replace(self, results=self.results[~absent], columns=columns, notes=notes)


def dates_of(data: pd.DataFrame, name: Hashable, dayfirst: bool | None) -> Array:
    return read_dates(column_of(data, name, "date"), dayfirst).to_numpy()


def split_groups(
    data: pd.DataFrame,
    value: Hashable,
    by: Any,
    keywords: Mapping[str, Any],
    *,
    reserved: Iterable[str] = (),
    threshold: float | str | None = None,
    columns: Mapping[str, Array] | None = None,
) -> tuple[pd.DataFrame, list[Group]]:
    """Parse the results, and return the groups' keys and the groups. `reserved` names the output's own columns."""
    if clash := set(names_in(by)) & set(reserved):
        raise DataError(f"by: the output has its own column {clash.pop()!r}. Rename yours first.")
    keys, codes = group_rows(data, by)
    parsed = parse(column_of(data, value, "value"), samples=codes, lenient=len(keys) > 1, **from_frame(data, keywords))
    warn([*parsed.cautions, *lookalikes(keys)], DataWarning)
    faults = np.full(len(parsed.series), None) if parsed.faults is None else parsed.faults
    if value == "result" and FAULTS in data:
        faults = np.where(pd.isna(faults), data[FAULTS].to_numpy(dtype=object)[parsed.source], faults)
    thresholds, codes, groups = _thresholds(data, threshold)[parsed.source], codes[parsed.source], []
    extra = {name: column[parsed.source] for name, column in (columns or {}).items()}
    order, everything = np.argsort(codes, kind="stable"), parsed.series.array
    for places in np.split(order, np.searchsorted(codes[order], np.arange(1, len(keys)))) if len(keys) else []:
        notes, absent = parsed.notes(places), everything[places].isna()
        if absent.any():
            notes.insert(0, f"{absent.sum():,} of {len(places):,} rows dropped as missing or unusable.")
        standards = np.unique(thresholds[places][~np.isnan(thresholds[places])])
        if threshold is not None and len(standards) != 1:
            notes.append(f"No exceedance: the group has {len(standards)} thresholds, and needs one.")
        own, used = faults[places][pd.notna(faults[places]) & absent], places[~absent]
        refusal = _refusal(everything[used], own)
        notes += own[:1].tolist() if refusal is None else []
        standard = float(standards[0]) if len(standards) == 1 else None
        groups.append(Group(everything[used], {name: c[used] for name, c in extra.items()}, notes, standard, refusal))
    return keys, groups


def _refusal(results: CensoredArray, faults: Array) -> str | None:
    if len(faults) and too_many_faults(len(faults), len(faults) + len(results)):
        return f"{len(faults):,} rows cannot be read, too many to analyse the rest. {faults[0]}"
    try:
        check_one_sample(results)
    except DataError as error:
        return note_of(error)
    return None


def _thresholds(data: pd.DataFrame, threshold: float | str | None) -> Array:
    if not isinstance(threshold, str):
        return np.full(len(data), np.nan if threshold is None else positive(threshold, "threshold"))
    column, rows = column_of(data, threshold, "threshold"), Rows.of(data.index)
    cells = read_cells(column, rows, hint=None)
    bad = (cells.kind > Kind.NUMBER) | (cells.first <= 0) | np.isinf(cells.first)
    rows.refuse(bad, "a threshold must be a positive number. Leave it blank if there is none.", column)
    return cells.first


def for_each(
    function: Callable[..., _Row], groups: Sequence[Group], options: object, n_jobs: int | None, progress: bool | None
) -> list[_Row]:
    """Return function(group, options) for each group, in parallel and with a progress bar."""
    return _parallel.run(function, [(group, options) for group in groups], n_jobs, progress, "group")


def tabulate(
    keys: pd.DataFrame, rows: Sequence[Mapping[str, Any]], columns: Mapping[str, Any], groups: Sequence[Group]
) -> pd.DataFrame:
    """Put the keys beside their rows. `columns` gives each column's type; text that is absent is ""."""
    body = pd.DataFrame(rows, columns=list(columns))
    texts = [name for name, kind in columns.items() if kind is str]
    body[texts] = body[texts].astype(object).where(body[texts].notna(), "")
    table = pd.concat([keys.reset_index(drop=True), body.astype(dict(columns))], axis=1)
    table.attrs = {"refused": sum(bool(group.refusal) for group in groups), "by": list(keys.columns)}
    return table


def group_labels(table: pd.DataFrame) -> list[str]:
    """Name each row of a table by its `by` columns."""
    by = table.attrs.get("by", table.columns[: table.columns.get_loc("n")] if "n" in table else [])
    keys = table[list(by)].astype(object).to_numpy()
    return [" / ".join("(blank)" if pd.isna(key) else str(key) for key in row) or "All results" for row in keys]
