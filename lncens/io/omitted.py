"""Keeps a record of the rows that were left unread on a guess, so that one over a standard can still stop a pass."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._typing import Array
from ..data.codes import Kind
from ..data.groups import likeness
from ..data.lab import Omitted
from .columns import rough_cells, text
from .formats.spec import Format
from .table import Table

MOST_SLIPS = 50
"""More rows than this with a blank or a lookalike label are a category of their own, which the user did not choose."""


def may_be_chosen(labels: pd.Series, chosen: Array) -> Array:
    """Mark the rows that were not chosen, only because their label is blank or is a chosen one in another spelling."""
    alike = likeness(labels)
    misspelt = np.isin(alike, alike[chosen]) & ~labels.isin(labels[chosen].unique()).to_numpy()
    slips = ~chosen & (misspelt | (labels == "").to_numpy())
    return slips if slips.sum() <= MOST_SLIPS else np.zeros(len(labels), dtype=bool)


def unchosen(table: Table, found: Format, labels: pd.Series, rows: Array, analytes: pd.Series | None) -> list[Omitted]:
    """Record some rows whose entry in `labels` is in doubt."""
    places = np.flatnonzero(rows)
    part = replace(table, frame=table.frame.iloc[places])
    cells = {name: text(column) for name, column in part.frame.items() if name not in table.working}
    if analytes is not None:
        cells.setdefault("analyte", analytes.iloc[places])
    names, units = table.rows(), text(part.column(found.unit))
    return [
        Omitted(
            row=f"{names.word} {names.labels(places[[k]])[0]}",
            column=str(labels.name or "analyte"),
            label=labels.iloc[places[k]],
            most=float(most),
            unit=units.iloc[k],
            cells={name: column.iloc[k] for name, column in cells.items() if column.iloc[k]},
        )
        for k, most in enumerate(_most(part.values(found.value)))
        if most > 0
    ]


def false_summaries(table: Table, found: Format) -> list[Omitted]:
    """Record the rows that were taken for averages and the like, yet are too high to be."""
    sources = {found.value} if table.under is None else set(table.frame[table.under].unique())
    stated = text(table.column(found.unit)).unique()
    return [
        replace(one, unit=table.units.get(one.column) or (stated[0] if len(stated) == 1 else ""))
        for one in table.too_high
        if one.column in sources
    ]


def _most(values: pd.Series) -> Array:
    """The most that each cell may be, by a measurement: NaN for a nondetect or a blank."""
    kinds, numbers = rough_cells(values)
    open_ended = np.isin(kinds, (Kind.ABOVE, Kind.BETWEEN, Kind.UNREADABLE))
    return np.select([open_ended, kinds == Kind.BELOW], [np.inf, np.nan], numbers)
