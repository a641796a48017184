"""The rows that a model uses, and the record of those it does not."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from .. import _checks
from .._errors import DataError, DataWarning, warn
from .._notes import Message
from .._typing import Array, ColumnLike
from ..data.array import CensoredArray
from ..data.groups import lookalikes
from ..data.parse import Parsed, parse
from ..data.pooling import check_one_sample
from ..data.rows import Rows, align_labels, aligned, as_frame, column_of, is_frame
from ..inference.problems.base import Sizes


class Labels(NamedTuple):
    """A label for each row, as the user gave them, and the keyword that took them."""

    given: ColumnLike
    keyword: str


class Origin(NamedTuple):
    """The input that a model's rows came from, so that more of its columns can be lined up with them."""

    frame: pd.DataFrame  # with no columns, if the model was not made from a table
    positions: Array
    has_index: bool = True

    def labels(self, labels: Labels) -> pd.Series:
        """Return the rows' labels, from a column's name, or from labels for the input or for the rows themselves."""
        (given, keyword), index = labels, self.frame.index[self.positions]
        if not is_list_like(given):
            if not len(self.frame.columns):
                raise DataError(f"{keyword}: the model has no table in which to find {given!r}. Pass the labels.")
            given = column_of(self.frame, given, keyword)
        by_label = self.has_index and isinstance(given, pd.Series)
        is_whole = given.index.equals(self.frame.index) if by_label else len(given) == len(self.frame)
        if is_whole or not (by_label or len(given) == len(index)):
            found = aligned(given, self.frame.index, keyword, by_label).iloc[self.positions]
        else:
            found = aligned(given, index, keyword, by_label)
        codes, distinct = pd.factorize(found)
        tidy = [name.strip() or None if isinstance(name, str) else name for name in distinct]
        return pd.Series(np.array([*tidy, None], dtype=object)[codes], index, name=found.name)


def warn_of_lookalikes(labels: pd.Series, keyword: str) -> None:
    warn(lookalikes(labels.drop_duplicates().to_frame(labels.name or keyword)), DataWarning)


@dataclass
class Observations:
    """Complete rows. Pickles store these fields by name, so new ones need defaults."""

    response: pd.Series
    exog: Array | None = None  # None if there is only a constant
    names: list[str] = field(default_factory=lambda: ["Intercept"])
    dropped: int = 0
    notes: list[Message] = field(default_factory=list)
    groups: pd.Series | None = None  # whose each result is, or which sigma it has
    origin: Origin | None = None  # It is not stored.

    def placed(self, origin: Origin, groups: pd.Series | None, used: Array) -> "Observations":
        """Add where the rows came from, and their groups. Both are given for the rows that are not `used` too."""
        if groups is not None:
            groups = groups[used]
            warn_of_lookalikes(groups, "groups")
        return replace(self, groups=groups, origin=origin._replace(positions=origin.positions[used]))

    @classmethod
    def of(
        cls, parsed: Parsed, used: Array, exog: Array | None = None, names: list[str] | None = None
    ) -> "Observations":
        """Keep the `used` rows of a parsed response; `exog` holds those rows alone."""
        warn(parsed.cautions, DataWarning)
        response = parsed.series if used.all() else parsed.series[used]
        if not len(response):
            raise DataError(f"There are no results to analyse: of {len(used)} rows, none is complete.")
        if exog is not None:
            Rows.of(response.index).refuse(
                np.asarray(~np.isfinite(exog).all(axis=1)),
                "a covariate is infinite or undefined, as the logarithm of 0 is. Correct or drop the row.",
            )
            if not exog.shape[1]:
                raise DataError("The model has no terms. For a single sample write 'result ~ 1'.")
            if exog.shape[1] == 1 and (exog == 1).all():
                exog = None

        def is_modelled(rows: Array) -> bool:
            return exog is not None and np.allclose(
                exog @ np.linalg.lstsq(exog, 1.0 * rows, rcond=None)[0], rows, atol=1e-6
            )

        check_one_sample(response.array, is_modelled)
        return cls(response, exog, names or ["Intercept"], len(used) - len(response), parsed.notes())

    @classmethod
    def from_arrays(
        cls, endog: ColumnLike, exog: Any, missing: str, keywords: Mapping[str, Any], labels: Labels | None = None
    ) -> "Observations":
        parsed, has_index = parse(endog, **keywords), isinstance(endog, pd.Series | pd.DataFrame)
        frame = pd.DataFrame(index=endog.index if has_index else pd.RangeIndex(parsed.rows))
        origin = Origin(frame, np.arange(parsed.rows)[parsed.source], has_index)
        groups = None if labels is None else origin.labels(labels)
        index, gaps = parsed.series.index, parsed.series.array.isna() | is_unlabelled(groups)
        if exog is None:
            used = complete_rows(gaps, index, missing)
            return cls.of(parsed, used).placed(origin, groups, used)
        if isinstance(exog, pd.Series | pd.DataFrame) and has_index:
            exog = align_labels(exog, endog.index, "exog")
        matrix, names = numeric_matrix(as_frame(exog) if is_frame(exog) else exog)
        if len(matrix) != parsed.rows:
            raise DataError(f"exog has {len(matrix):,} rows for {parsed.rows:,} results. Give one row for each.")
        matrix = matrix[parsed.source]
        used = complete_rows(gaps | np.isnan(matrix).any(axis=1), index, missing)
        return cls.of(parsed, used, matrix[used], names).placed(origin, groups, used)


def is_unlabelled(groups: pd.Series | None) -> Array | bool:
    return groups is not None and groups.isna().to_numpy()


def complete_rows(gaps: Array, index: pd.Index, missing: str) -> Array:
    """Apply the `missing` rule, and return which rows stay."""
    if _checks.one_of(missing, "missing", ("drop", "raise", "none")) != "drop":
        Rows.of(index).refuse(gaps, "a value is missing. Fill it in, or pass missing='drop'.")
    return ~gaps


def numeric_matrix(exog: object) -> tuple[Array, list[str]]:
    """Return covariates as floats, with their names."""
    frame = pd.DataFrame(exog)
    try:
        if any(dtype.kind in "mM" for dtype in frame.dtypes):
            raise TypeError("dates are not numbers")
        matrix = frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"exog must hold plain numbers ({error}). For categories, use from_formula.") from None
    if not isinstance(frame.columns, pd.RangeIndex):
        return matrix, [str(name) for name in frame.columns]
    constant = (matrix == 1).all(axis=0)
    return matrix, ["const" if one else f"x{number}" for one, number in zip(constant, np.cumsum(~constant))]


def log_rows(array: CensoredArray) -> tuple[Array, Array, Array]:
    """Return the rows' lower ends, upper ends and limits on the log scale."""
    with np.errstate(divide="ignore"):
        return np.log(array.low), np.log(array.high), np.log(array.limit)


def log_sizes(limit_sizes: Mapping[float, int] | None, array: CensoredArray) -> Sizes:
    """Check `limit_sizes` against the data, and return it on the log scale."""
    if limit_sizes is None:
        return None
    if not isinstance(limit_sizes, Mapping) or not limit_sizes:
        raise ValueError(
            f"limit_sizes must map each limit to its number of rows, as in {{0.01: 18, 0.05: 6}}; got {limit_sizes!r}."
        )
    pairs = sorted(
        (
            _checks.positive(limit, "each limit in limit_sizes"),
            _checks.whole(size, "each size in limit_sizes", 1),
        )
        for limit, size in limit_sizes.items()
    )
    limits, sizes = np.array(pairs).T.copy()
    low, high = array.low, array.high
    left, right = high[low == 0], low[np.isinf(high)]
    if array.is_censored.sum() > len(left) + len(right) or (len(left) and len(np.unique(right)) > 1):
        raise DataError(
            "limit_sizes does not apply to intervals, or to several upper limits beside lower ones. Leave it out."
        )
    if sizes.sum() != len(array):
        raise DataError(f"limit_sizes adds up to {sizes.sum():g}, but {len(array)} results are used. Count each once.")
    for limit, count in zip(*np.unique(left if len(left) else right, return_counts=True)):
        nearest = np.abs(np.log(limits / limit)).argmin()
        if abs(limits[nearest] / limit - 1) > 1e-9 or sizes[nearest] < count:
            raise DataError(
                f"{count} results are censored at {limit:g}, so limit_sizes must give that limit at least {count} rows."
            )
        limits[nearest] = limit  # The data's own float, which a change of unit may have rounded differently.
    return np.log(limits), sizes
