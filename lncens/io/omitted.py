"""Records the rows that were left out on a guess, so that one which exceeds a standard can still prevent a pass."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._typing import Array
from ..data.cells import largest_possible_value
from ..data.groups import number_similar_labels
from ..data.results_table import OmittedRow
from .columns import rough_numbers, text
from .formats.spec import Format
from .headers import like
from .table import RawTable

MOST_TYPOS = 50
"""If more rows than this have a blank or similar label, they are a separate category and not typing errors."""


def possible_typos(labels: pd.Series, chosen: Array) -> Array:
    """Mark the rows that were not selected only because their label is blank, or is a selected label misspelt."""
    alike = number_similar_labels(labels)
    misspelt = np.isin(alike, alike[chosen]) & ~labels.isin(labels[chosen].unique()).to_numpy()
    slips = ~chosen & (misspelt | (labels == "").to_numpy())
    return slips if slips.sum() <= MOST_TYPOS else np.zeros(len(labels), dtype=bool)


def omitted_records(
    table: RawTable, found: Format, labels: pd.Series, rows: Array, analytes: Array
) -> list[OmittedRow]:
    """Return records of the marked `rows`, whose labels are in doubt. `analytes` is from `possible_analytes`."""
    places = np.flatnonzero(rows)
    part = replace(table, frame=table.frame.iloc[places])
    cells = {name: text(column) for name, column in part.frame.items() if name not in table.working}
    names = part.rows().at(np.arange(len(places)))
    units = text(part.column(found.unit))
    omitted = []
    for k, most in enumerate(map(largest_possible_value, part.values(found.value))):
        own = {name: column.iloc[k] for name, column in cells.items() if column.iloc[k]}
        one = OmittedRow(
            row=names[k],
            column=str(labels.name or "analyte"),
            label=labels.iloc[places[k]],
            most=most,
            unit=units.iloc[k],
        )
        omitted += [replace(one, cells=analyte | own) for analyte in analytes[places[k]] if most > 0]
    return omitted


def highest_duplicates(
    table: RawTable, found: Format, analytes: pd.Series | None, duplicates: Array, kept: Array
) -> Array:
    """Mark the highest duplicate of each place and analyte, unless a result that was kept there is as high."""
    places = [
        table.frame[name] for name in like(table.frame.columns, r".*(loc|station|site|well)\w*(code|id|identifier)")
    ]
    keys = [*places[:1], table.column(found.unit), *([] if analytes is None else [analytes])]
    groups = [key.to_numpy() for key in keys]
    values = pd.Series(rough_numbers(table.values(found.value)))
    highest_kept = values.where(kept).groupby(groups).transform("max")
    highest_again = values.where(duplicates).groupby(groups).transform("max")
    return duplicates & ((values == highest_again) & ~(values <= highest_kept)).to_numpy()


def possible_analytes(table: RawTable, found: Format, in_full: pd.Series | None, kept: Array) -> Array:
    """For each row, list the kept analytes that it may belong to, as {"analyte": name}: "Copper" may be "Copper,
    Total".
    """
    unknown: list[dict[str, str]] = [{}]
    if in_full is None:
        return np.fromiter([unknown], object, 1).repeat(len(kept))
    names = text(table.column(found.analyte[0]))
    alike = number_similar_labels(names.mask(names == ""))
    choices = {code: own.unique() for code, own in in_full[kept].groupby(alike[kept])}
    cells = [[{"analyte": name} for name in choices.get(code, [])] for code in range(alike.max() + 1)]
    return np.fromiter([*cells, unknown], object, len(cells) + 1)[alike]


def false_summaries(table: RawTable, found: Format, analytes: pd.Series | None) -> list[OmittedRow]:
    """Return records of the rows that were left out as averages or totals, but are too high to be such summaries."""
    omitted = []
    for one in table.too_high:
        if table.under is None:
            rows = np.full(len(table.frame), one.column == found.value)
        else:
            rows = (table.frame[table.under] == one.column).to_numpy()
        if rows.any():
            units = text(table.column(found.unit))[rows].unique()
            names = [] if analytes is None else analytes[rows].unique()
            cells = {"analyte": names[0]} if len(names) == 1 else {}
            omitted.append(replace(one, unit=units[0] if len(units) == 1 else "", cells=cells))
    return omitted
