"""The rows that a model uses, and the record of those it does not."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import DataError, DataWarning, warn
from .._typing import Array, ColumnLike
from ..data.array import CensoredArray
from ..data.groups import lookalikes
from ..data.parse import Parsed, parse
from ..data.pooling import check_one_sample
from ..data.rows import Rows, align_labels, aligned, as_frame, is_frame
from ..inference.problems.base import Sizes


@dataclass
class Observations:
    """Complete rows. Pickles store these fields by name, so new ones need defaults."""

    response: pd.Series
    exog: Array | None = None  # None if there is only a constant
    names: list[str] = field(default_factory=lambda: ["Intercept"])
    dropped: int = 0
    notes: list[str] = field(default_factory=list)
    groups: pd.Series | None = None  # whose each result is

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
    def from_arrays(cls, endog: ColumnLike, exog: Any, missing: str, keywords: Mapping[str, Any]) -> "Observations":
        parsed = parse(endog, **keywords)
        index, gaps = parsed.series.index, parsed.series.array.isna()
        if exog is None:
            return cls.of(parsed, complete_rows(gaps, index, missing))
        if isinstance(exog, pd.Series | pd.DataFrame) and isinstance(endog, pd.Series | pd.DataFrame):
            exog = align_labels(exog, endog.index, "exog")
        matrix, names = numeric_matrix(as_frame(exog) if is_frame(exog) else exog)
        if len(matrix) != parsed.rows:
            raise DataError(f"exog has {len(matrix):,} rows for {parsed.rows:,} results. Give one row for each.")
        matrix = matrix[parsed.source]
        used = complete_rows(gaps | np.isnan(matrix).any(axis=1), index, missing)
        return cls.of(parsed, used, matrix[used], names)

    @classmethod
    def in_groups(
        cls, endog: ColumnLike, groups: ColumnLike, missing: str, keywords: Mapping[str, Any]
    ) -> "Observations":
        parsed, labelled = parse(endog, **keywords), isinstance(endog, pd.Series | pd.DataFrame)
        index = endog.index if labelled else pd.RangeIndex(parsed.rows)
        owners = aligned(groups, index, "groups", by_label=labelled).iloc[parsed.source].astype(object)
        owners = owners.map(lambda name: name.strip() or None if isinstance(name, str) else name)
        used = complete_rows(parsed.series.array.isna() | owners.isna().to_numpy(), parsed.series.index, missing)
        warn(lookalikes(owners[used].drop_duplicates().to_frame(owners.name or "groups")), DataWarning)
        return replace(cls.of(parsed, used), groups=owners[used])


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
