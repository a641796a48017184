"""Two columns of results, lined up in pairs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._codes import Code
from .._errors import DataError, note_of
from .._notes import Explanation, Note, pluralize
from .._typing import ColumnLike
from ..data.rows import RowNames, as_series, quote_first_few
from ..inference.problems.paired import FEWEST_PAIRS, BivariateFit
from ..models.observations import Observations, log_rows
from ..models.wording import exact_noun

_BY_POSITION = (
    "Give both Series an index that identifies each pair, as DataFrame.pivot does. To pair them by position "
    "instead, pass each one's .array."
)


class PairedColumns(NamedTuple):
    """The complete pairs, with the first column's index."""

    first: pd.Series
    second: pd.Series
    dropped: int
    notes: list[Note]

    def fitted(self) -> BivariateFit:
        """Fit the pairs, or say why they cannot be."""
        if len(self.first) < FEWEST_PAIRS:
            raise DataError(
                f"The data have {pluralize(len(self.first), 'complete pair')}, which is too few to estimate two "
                f"spreads and a correlation. At least {FEWEST_PAIRS} complete pairs are needed."
            )
        for which, column in ("first", self.first), ("second", self.second):
            low = column.array.low
            high = column.array.high
            censored = column.array.is_censored
            RowNames.of(column.index).refuse(
                censored & (low > 0) & (high < np.inf),
                f"the {which} result is an interval, and pairs take only exact values, '<' and '>'. Drop the pair.",
            )
            detects = len(np.unique(low[~censored]))
            if detects < 2:
                noun = exact_noun(column.array)
                raise DataError(
                    f"The {which} sample has {pluralize(detects, f'different {noun}')} among the pairs, so its spread "
                    f"cannot be estimated. It needs at least two different {noun}s."
                )
        return BivariateFit(log_rows(self.first.array), log_rows(self.second.array))


def _aligned(first: ColumnLike, second: ColumnLike) -> tuple[pd.Series, pd.Series]:
    """Pair two Series by their labels, and anything else by position."""
    one = as_series(first, "The first sample")
    two = as_series(second, "The second sample")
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
    columns = _aligned(first, second)
    parsed = []
    for which, column in zip(("first", "second"), columns):
        try:
            parsed.append(Observations.from_arrays(column, None, "drop", {}))
        except DataError as error:
            raise DataError(Note(f"The {which} sample: ", note_of(error))) from None
    # The positions, in the input, of the rows that have a result.
    one, two = (observed.origin.positions for observed in parsed if observed.origin)
    lacking = ~np.isin(np.arange(len(columns[0])), np.intersect1d(one, two))
    notes = []
    if lacking.any():
        where = RowNames.of(columns[0].index).name(lacking)
        finding = f"{lacking.sum():,} of {len(lacking):,} pairs lack a result, and were left out ({where})."
        advice = Explanation("A pair is used only if it has both results. Fill in any that are known.")
        notes.append(Note(finding, advice, code=Code.LEFT_OUT))
    return PairedColumns(
        parsed[0].response[np.isin(one, two)], parsed[1].response[np.isin(two, one)], int(lacking.sum()), notes
    )
