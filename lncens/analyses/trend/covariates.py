"""What a trend allows for: covariates such as flow, and seasons."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import DataError
from ..._typing import Array
from ...data.cells import read_cells
from ...data.codes import Kind
from ...data.dates import MONTH_NAMES
from ...data.groups import is_blank, label_text, number_similar_labels
from ...data.results_table import ResultsTable
from ...io import headers, names
from ...io.columns import is_written_number

SEASON = "season"

_MOST_LABELS = 53  # the weeks in a year
_MONTHS_IN = {"month": 1, "quarter": 3}
_QUARTER_NAMES = ("Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec")


class TrendAdjustments(NamedTuple):
    """The covariates and the seasons that a trend allows for, as the user named them."""

    adjust: tuple[Hashable, ...] = ()
    season: Hashable | None = None  # a column, or else "month" or "quarter" of the date

    @property
    def columns(self) -> tuple[Hashable, ...]:
        return self.adjust if self.season is None else (*self.adjust, self.season)

    def read(self, lab: ResultsTable, dates: Array, well: Hashable | None) -> dict[str, Array]:
        """Return each term's column of numbers by name, with NaN where a row has no entry."""
        terms: dict[str, Array] = {}
        for number, name in enumerate(self.adjust):
            column = headers.column_in(lab.frame, name, "adjust")
            own = _indicators(column) if _holds_labels(column, well) else [_numbers(column, lab)]
            terms |= {f"adjust {number}.{k}": term for k, term in enumerate(own)}
        return terms if self.season is None else terms | {SEASON: read_seasons(lab, self.season, dates)[0]}

    def words(self) -> str:
        names = [repr(name) for name in self.adjust]
        return " and ".join(names if self.season is None else [*names, "the season"])


def read_seasons(lab: ResultsTable, season: Hashable, dates: Array) -> tuple[Array, dict[float, str]]:
    """Return each row's season as a number, or NaN where it has none, and each number's name."""
    if season in _MONTHS_IN and headers.find(lab.frame.columns, season) is None:
        months = pd.DatetimeIndex(dates).month.to_numpy(dtype=float)
        labels = MONTH_NAMES if season == "month" else _QUARTER_NAMES
        return (months - 1) // _MONTHS_IN[str(season)], {float(k): label for k, label in enumerate(labels)}
    column = headers.column_in(lab.frame, season, SEASON)
    codes = _codes(column)
    numbers, firsts = np.unique(codes, return_index=True)
    return codes, {number: label_text(column.iloc[first]) for number, first in zip(numbers.tolist(), firsts)}


def _codes(column: pd.Series) -> Array:
    """Number the labels in an order that does not depend on that of the rows."""
    if column.nunique() > _MOST_LABELS:
        raise DataError(
            f"{column.name!r} has {column.nunique():,} labels, too many for seasons or a factor. Combine them into at "
            f"most {_MOST_LABELS}."
        )
    labels = column.astype(str).to_numpy(dtype=object)
    spellings = pd.Series(labels).groupby(number_similar_labels(column)).transform("min")
    return np.where(is_blank(column), np.nan, pd.factorize(spellings, sort=True)[0])


def _holds_labels(column: pd.Series, well: Hashable | None) -> bool:
    """Test whether a covariate is a factor. Wells and labs are, even if they are called 1, 2 and 3."""
    if column.name == well or column.dtype.name == "category" or headers.is_like(column.name, names.IDENTIFIER):
        return True
    return column.dtype.kind in "bO" and not any(is_written_number(str(cell)) for cell in column.dropna().unique())


def _indicators(column: pd.Series) -> list[Array]:
    """Return an indicator column for each label."""
    codes = _codes(column)
    return [np.where(np.isnan(codes), np.nan, codes == code) for code in range(int(np.nan_to_num(codes).max()) + 1)]


def _numbers(column: pd.Series, lab: ResultsTable) -> Array:
    cells = read_cells(column, lab.rows, hint=None)
    fault = "a covariate must be a plain, finite number. Correct it, or leave it blank."
    lab.rows.refuse((cells.kind > Kind.NUMBER) | np.isinf(cells.first), fault, column, whole=True)
    return cells.first


def design_of(terms: Mapping[str, Array], n: int) -> Array:
    """Return the terms as a design matrix (n, k), without any that is collinear with a constant and earlier terms."""
    columns = [term for name, term in terms.items() if name != SEASON]
    if SEASON in terms:
        columns += [1.0 * (terms[SEASON] == one) for one in np.unique(terms[SEASON])]
    kept = np.ones((n, 1))
    for column in (column for column in columns if np.ptp(column) > 0):
        wider = np.column_stack([kept, (column - column.mean()) / column.std()])
        kept = wider if np.linalg.matrix_rank(wider) == wider.shape[1] else kept
    return kept[:, 1:]


def has_full_leverage(terms: Mapping[str, Array], n: int) -> Array:
    """Mark the samplings whose leverage is 1, which the terms fit exactly whatever their result."""
    if not terms:
        return np.zeros(n, dtype=bool)
    basis = np.linalg.qr(np.column_stack([np.ones(n), design_of(terms, n)]))[0]
    return np.isclose((basis**2).sum(axis=1), 1, rtol=0, atol=1e-9)


def seasons_years(years: Array, seasons: Array) -> Array:
    """Give each result a whole year, so that a season that spans the new year, such as December to February, has one.

    Each season's dates are measured from their circular mean, and rounded.
    """
    whole = np.empty(len(years))
    for one in np.unique(seasons):
        own = years[seasons == one]
        middle = np.angle(np.exp(2j * np.pi * own).sum()) / (2 * np.pi)
        whole[seasons == one] = np.round(own - middle)
    return whole
