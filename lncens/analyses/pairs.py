"""Two columns of results, lined up in pairs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataError, note_of
from .._notes import Note, pluralize
from .._typing import ColumnLike
from ..data.rows import RowNames, as_series, quote_first_few
from ..inference.problems.paired import FEWEST_PAIRS, BivariateFit
from ..models.observations import Observations, log_rows

_BY_POSITION = "Index both by what identifies a pair, as pivot does, or pass .array to pair them by position."


class PairedColumns(NamedTuple):
    """The complete pairs, with the first column's index."""

    first: pd.Series
    second: pd.Series
    dropped: int
    notes: list[str]

    def fitted(self) -> BivariateFit:
        """Fit the pairs, or say why they cannot be."""
        if len(self.first) < FEWEST_PAIRS:
            raise DataError(f"At least {FEWEST_PAIRS} complete pairs are needed, and there are {len(self.first)}.")
        for place, column in ("first", self.first), ("second", self.second):
            low, high, censored = column.array.low, column.array.high, column.array.is_censored
            RowNames.of(column.index).refuse(
                censored & (low > 0) & (high < np.inf),
                f"the {place} result is an interval, and pairs may hold only detects, '<' and '>'. Drop the pair.",
            )
            detects = len(np.unique(low[~censored]))
            if detects < 2:
                raise DataError(
                    f"The {place} sample has {pluralize(detects, 'different detect')} among the pairs, and needs two "
                    "for "
                    "its spread to be estimated. Collect more detects."
                )
        return BivariateFit(log_rows(self.first.array), log_rows(self.second.array))


def _in_step(first: ColumnLike, second: ColumnLike) -> tuple[pd.Series, pd.Series]:
    """Pair two Series by their labels, and anything else by position."""
    one, two = as_series(first, "The first sample"), as_series(second, "The second sample")
    by_label = all(isinstance(column, pd.Series | pd.DataFrame) for column in (first, second))
    if by_label and not one.index.equals(two.index):
        if not (one.index.is_unique and two.index.is_unique):
            raise DataError(
                f"The samples' index labels repeat, so they do not say which rows are paired. {_BY_POSITION}"
            )
        alone = [*one.index[~one.index.isin(two.index)].tolist(), *two.index[~two.index.isin(one.index)].tolist()]
        if alone:
            raise DataError(
                f"The rows labelled {quote_first_few(alone)} have no partner to be paired with. {_BY_POSITION}"
            )
        return one, two.reindex(one.index)
    if len(one) != len(two):
        raise DataError(
            f"The samples have {len(one):,} and {len(two):,} results, so they cannot be paired. Give each one row for "
            "every pair, with a blank where a result is missing."
        )
    return one, two.set_axis(one.index)


def pairs_of(first: ColumnLike, second: ColumnLike) -> PairedColumns:
    """Parse both columns, and keep the rows in which both have a result."""
    columns, parsed = _in_step(first, second), []
    for place, column in zip(("first", "second"), columns):
        try:
            parsed.append(Observations.from_arrays(column, None, "drop", {}))
        except DataError as error:
            raise DataError(Note(f"The {place} sample: ", note_of(error))) from None
    one, two = (observed.origin.positions for observed in parsed if observed.origin)
    lacking = ~np.isin(np.arange(len(columns[0])), np.intersect1d(one, two))
    notes = []
    if lacking.any():
        where = RowNames.of(columns[0].index).name(lacking)
        notes.append(f"{lacking.sum():,} of {len(lacking):,} pairs lack a result, and were left out ({where}).")
    return PairedColumns(
        parsed[0].response[np.isin(one, two)], parsed[1].response[np.isin(two, one)], int(lacking.sum()), notes
    )
