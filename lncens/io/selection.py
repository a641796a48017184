"""Selects the rows to read: those that the user asked for, less the format's quality-control rows."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from .._codes import Code
from .._errors import DataError
from .._notes import Choice, Note, Option, Remedy, pluralize
from .._typing import Array
from ..data.codes import code_text, read_each
from ..data.results_table import OmittedRow
from ..data.rows import quote_first_few
from .columns import text
from .formats.spec import Format
from .headers import require
from .omitted import false_summaries, highest_duplicates, omitted_records, possible_analytes, possible_typos
from .table import RawTable


class Selected(NamedTuple):
    counts: list[str]  # of the rows left out, for each reason
    omitted: list[OmittedRow]


def analytes(table: RawTable, found: Format) -> pd.Series | None:
    """Return each row's analyte in full, as in "Nitrite, Filtered, as N"."""
    if not found.analyte:
        return None
    names = text(table.column(found.analyte[0]))
    for part in found.analyte[1:]:
        (first, before) = pd.factorize(names)
        (second, after) = pd.factorize(text(table.column(part)))
        codes, pairs = pd.factorize(first * len(after) + second)
        joined = [", ".join(filter(None, (before[k // len(after)], after[k % len(after)]))) for k in pairs]
        names = pd.Series(np.array(joined, dtype=object)[codes], index=names.index, dtype=object)
    return names


def select(
    table: RawTable,
    found: Format,
    analyte: str | None,
    where: Mapping[str, Any] | None,
    exclude: Mapping[str, Any] | None,
    keep_duplicates: bool = False,
) -> Selected:
    """Remove the unwanted rows from the table. A column named in `where` is exempt from the format's own rules."""
    counts: list[str] = []
    keep = np.ones(len(table.frame), dtype=bool)
    unwanted = np.zeros(len(table.frame), dtype=bool)
    slips: list[tuple[pd.Series, Array]] = []
    duplicates: list[tuple[pd.Series, Array]] = []

    def leave_out(rows: Array, reason: str, labels: pd.Series | None = None) -> None:
        """Leave out some rows. If they failed to match a requested label, `labels` is the column that was searched."""
        if labels is None:
            unwanted[rows] = True
        else:
            slips.append((labels, possible_typos(labels, ~rows)))
            unwanted[rows & ~slips[-1][1]] = True
        number = int((rows & keep).sum())
        if number:
            counts.append(f"{pluralize(number, 'row')} left out: {reason}.")
        keep[rows] = False

    if analyte is not None:
        named = text(table.column(found.analyte[0])) if found.analyte else None
        leave_out(~_of_analyte(table, found, str(analyte)), f"not the analyte {analyte!r}", named)
    asked = set()
    for role, option in (("where", where), ("exclude", exclude)):
        if option is not None and not isinstance(option, Mapping):
            raise ValueError(f"{role} must map columns to their values, as in {{'Site': ['A', 'B']}}; got {option!r}.")
        for name, wanted in (option or {}).items():
            column = require(table.frame.columns, name, role)
            values = list(wanted) if is_list_like(wanted) else [wanted]
            rows = rows_matching(table.frame[column], values, role)
            if role == "where":
                leave_out(~rows, f"{column!r} is not {quote_first_few(values)}", text(table.frame[column]))
                asked.add(column)
            else:
                leave_out(rows, f"{column!r} is {quote_first_few(values)}")
    for skip in (skip for skip in found.skips if skip.column not in asked):
        column = table.frame[skip.column]
        rows = read_each(column, lambda cell, skip=skip: bool(re.fullmatch(skip.pattern, code_text(cell))), 0) == 1  # type: ignore[misc]
        if skip.duplicates:
            labels = column[rows & keep].unique()
            again = [label for label in labels if re.fullmatch(skip.duplicates, code_text(label))]
            is_duplicate = keep & column.isin(again).to_numpy()
            if keep_duplicates:
                rows &= ~is_duplicate
            else:
                duplicates.append((text(column), is_duplicate))
        leave_out(rows, f"{skip.reason} ({skip.column} {quote_first_few(list(column[rows & keep].unique()), 3)})")
    if not keep.any():
        raise DataError(f"No row is left to read. {' '.join(counts)}")
    doubted = [(labels, rows) for labels, rows in slips if (rows & ~unwanted).any()]
    duplicates = [(labels, rows) for labels, rows in duplicates if rows.any()]
    in_full = analytes(table, found) if doubted or duplicates or table.too_high else None
    omitted = false_summaries(table, found, in_full)
    for labels, rows in doubted:
        omitted += omitted_records(
            table, found, labels, rows & ~unwanted, possible_analytes(table, found, in_full, keep)
        )
        unwanted |= rows
    for labels, rows in duplicates:
        highest = highest_duplicates(table, found, in_full, rows, keep)
        records = omitted_records(table, found, labels, highest, possible_analytes(table, found, in_full, keep))
        omitted += [replace(one, is_duplicate=True) for one in records]
        table.grid.warnings += _on_lost_analytes(table, in_full, rows, keep)
    if not keep.all():
        table.frame = table.frame[keep]
    return Selected(counts, omitted)


def _plain(cell: object) -> str:
    # In capitals, the micro sign becomes the Greek letter Mu, which looks like M but stands for the U of "UG/L".
    return code_text(cell).removesuffix(" 00:00:00").replace("Μ", "U")


def rows_matching(column: pd.Series, given: Any, role: str) -> Array:
    """Mark the rows with any of the values, matching exactly or else in any case. Raise if a value matches no row."""
    cells = text(column)
    wanted: list[str] = []
    distinct = cells.unique().tolist()
    for value in given if is_list_like(given) else [given]:
        spelt = "" if value is None else str(value).strip()
        # The command line cannot tell "A,B" from two values, so both readings are tried here.
        for parts in ([spelt], spelt.split(",")):
            found = [
                [part] if part in distinct else [c for c in distinct if _plain(c) == _plain(part)] for part in parts
            ]
            if all(found):
                wanted += sum(found, [])
                break
        else:
            raise DataError(
                f"{role}: no row has {value!r} in {column.name!r}. Its values are {quote_first_few(distinct, 30)}."
            )
    return cells.isin(wanted).to_numpy()


def _of_analyte(table: RawTable, found: Format, analyte: str) -> Array:
    names = analytes(table, found)
    if names is None:
        if code_text(found.value) == code_text(analyte):
            return np.ones(len(table.frame), dtype=bool)
        column = next((name for name in table.columns if code_text(name) == code_text(analyte)), None)
        remedy = Note("Leave analyte out.")
        if column:
            remedy = Note("It is a column of its own, so name it with ", Option(value=column), " instead.")
        raise DataError(Note(f"No column of this file lists the analyte {analyte!r}. ", remedy))
    # "Nitrite" finds "Nitrite, Filtered, as N" too.
    own = text(table.column(found.analyte[0]))
    wanted = " ".join(analyte.split()).casefold()
    for column, suffix in ((names, ""), (own, ""), (names, ", ")):
        matches = [
            n
            for n in column.unique()
            if (n.casefold().startswith(wanted + suffix) if suffix else n.casefold() == wanted)
        ]
        if matches:
            return column.isin(matches).to_numpy()
    raise DataError(f"There is no analyte {analyte!r}. The analytes are {quote_first_few(own.unique().tolist(), 30)}.")


def _on_lost_analytes(table: RawTable, labels: pd.Series | None, duplicates: Array, kept: Array) -> list[Note]:
    """Doubt leaving out the field duplicates if an analyte has no other result, as it would vanish from the tables."""
    if labels is None:
        return []
    lost = duplicates & ~labels.isin(labels[kept].unique()).to_numpy()
    if not lost.any():
        return []
    return [
        Note(
            f"The only results for {quote_first_few(list(labels[lost].unique()))} are in field duplicates, which were "
            f"left out ({table.rows().name(lost)}).",
            Choice("To analyse them", Remedy(keep_duplicates=True)),
            code=Code.DUPLICATES,
        )
    ]
