"""The parser's entry point, which turns values, flags and limits into a censored Series."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypedDict

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from .. import _checks
from .._codes import Code
from .._errors import DataError, DataWarning, warn
from .._notes import Message, coded, pluralize
from .._typing import Array, Censoring, ColumnLike, Zeros
from .array import CensoredArray
from .cells import largest_possible_value, read_cells, read_coded_cells
from .codes import Kind, checked_codes
from .parser import KEPT_SIGNED, ParsedBounds, Parser, with_open_ends
from .rows import RowError, RowNames, aligned, as_series, column_of
from .unflagged import check_flagged

MOST_RESULTS = 50_000_000
"""What counts may add up to. Each result takes a row in memory, and this many take about 5 GB to fit."""

_BAD_COUNT = "a count must be a whole number, 0 or more. Correct it, or if it is a sampling weight, use weights=."

COLUMN_KEYWORDS = ("censored", "detected", "qualifier", "limit", "upper", "count")


class CensoringKeywords(TypedDict, total=False):
    """The keywords of `to_censored`."""

    censored: ColumnLike
    detected: ColumnLike
    qualifier: ColumnLike
    limit: ColumnLike
    upper: ColumnLike
    censoring: Censoring
    zeros: Zeros
    decimal: Literal[".", ","] | None
    codes: Mapping[Any, str] | None
    count: ColumnLike
    fill_limit: float | None
    substituted: bool
    negatives: Literal["raise", "limit"]


@dataclass
class ParsedResults:
    """A censored Series, and which rows the parser changed or set aside, by reason."""

    series: pd.Series
    rows: int  # of the input
    changes: dict[str, Array] = field(default_factory=dict)
    warnings: list[Message] = field(default_factory=list)
    source: Array | slice = field(default_factory=lambda: slice(None))  # each result's input row; counts repeat them
    row_errors: Array | None = None  # for each row that could not be read, why; else None
    errors: list[RowError] = field(default_factory=list)  # one for each kind of error, in the order found
    is_unusable: bool = False  # every sample has too many unreadable rows to analyse

    def notes(self, places: Any = slice(None)) -> list[Message]:
        """Count the changes, among some rows or all."""
        counts = {reason: int(np.count_nonzero(mask[places])) for reason, mask in self.changes.items()}
        return [f"{pluralize(n, 'row')} {reason}." for reason, n in counts.items() if n]


def to_censored(
    values: ColumnLike,
    *,
    censored: ColumnLike = None,
    detected: ColumnLike = None,
    qualifier: ColumnLike = None,
    limit: ColumnLike = None,
    upper: ColumnLike = None,
    censoring: Censoring = "left",
    zeros: Zeros = "raise",
    decimal: Literal[".", ","] | None = None,
    codes: Mapping[Any, str] | None = None,
    count: ColumnLike = None,
    fill_limit: float | None = None,
    substituted: bool = False,
    negatives: Literal["raise", "limit"] = "raise",
) -> pd.Series:
    """Make a Series of the "censored" dtype.

    Parameters
    ----------
    values : array-like or scipy.stats.CensoredData
        Numbers, text such as "<0.5", or a mix.
    censored, detected : array-like, optional
        Flags, read strictly. `censored` is true for a censored row; `detected` is the opposite.
    qualifier : array-like, optional
        Lab codes such as "<", "U", "ND", ">", "J" and "R".
    limit : float or array-like, optional
        Each row's limit. A flagged row is censored at it, unless its cell states a limit of its own.
    upper : array-like, optional
        Upper ends, with `values` as the lower. A lower end of 0 is left censoring; an upper end of inf is right.
        A `qualifier` then settles the rows that have one end alone, or the same number at both.
    censoring : {"left", "right"}
        The side that the flags and `limit` refer to.
    zeros : {"raise", "drop", "censor"}
        For results of zero or less. "drop" makes them missing. "censor" makes them nondetects at the row's
        limit, or else at the lowest limit.
    decimal : {".", ","}, optional
        The decimal mark, needed only if every number could be read either way, as "1,234" can.
    codes : dict, optional
        What a lab's own codes mean, over the built-in ones: "<", ">", "=" for a detect, or "R" to leave the row out.
    count : array-like, optional
        How many results each row stands for. The row, and its index label, is repeated that often.
    fill_limit : float, optional
        The limit of any censored row that states none.
    substituted : bool
        Treat every number at or under its `limit` as a nondetect, for data whose flags were lost.
    negatives : {"raise", "limit"}
        "limit" is for data that write "<0.5" as -0.5: a negative number is censored at its absolute value, on the side
        that `censoring` gives. Otherwise a negative number is an error, unless `zeros` says what to do with it.

    Returns
    -------
    Series
        One element for each result. `attrs["notes"]` counts any rows that were changed or set aside.

    Raises
    ------
    DataError
        Naming the rows and the remedy.

    Examples
    --------
    >>> lncens.to_censored(["0.38", "<0.05", "ND"], limit=0.01).tolist()
    [0.38, <0.05, <0.01]
    """
    parsed = parse(
        values,
        censored=censored,
        detected=detected,
        qualifier=qualifier,
        limit=limit,
        upper=upper,
        censoring=censoring,
        zeros=zeros,
        decimal=decimal,
        codes=codes,
        count=count,
        fill_limit=fill_limit,
        substituted=substituted,
        negatives=negatives,
    )
    warn(parsed.warnings, DataWarning)
    notes = parsed.notes()
    if notes:
        parsed.series.attrs["notes"] = notes
    return parsed.series


def check_keywords(keywords: Mapping[str, object], caller: str) -> None:
    """Refuse a misspelt keyword, as Python would if the signature listed them."""
    for name in keywords:
        if name not in CensoringKeywords.__annotations__:
            raise TypeError(
                f"{caller}() got an unexpected keyword argument {name!r}. "
                f"The censoring keywords are {', '.join(CensoringKeywords.__annotations__)}."
            )


def from_frame(frame: pd.DataFrame, keywords: Mapping[str, object]) -> dict[str, Any]:
    """Replace column names among the keywords by the frame's columns."""
    return {
        name: column_of(frame, value, name) if name in COLUMN_KEYWORDS and isinstance(value, str) else value
        for name, value in keywords.items()
    }


def parse(
    values: ColumnLike,
    *,
    censoring: str = "left",
    zeros: str = "raise",
    decimal: str | None = None,
    codes: Mapping[Any, str] | None = None,
    fill_limit: float | None = None,
    substituted: bool = False,
    negatives: str = "raise",
    rows: RowNames | None = None,
    hint: str | None = None,
    samples: Array | None = None,
    limit_factors: Array | None = None,
    lenient: bool = False,
    signed: Array | None = None,
    **columns: Any,
) -> ParsedResults:
    """`to_censored`, with what files and grouped tables need besides.

    `rows` names the rows, `hint` is for `read_cells`, `samples` numbers each row's sample, and `limit_factors`
    convert the limits' units. With `lenient`, rows that cannot be read become missing and are listed in `row_errors`;
    the caller must then look at `errors` and `is_unusable`. In the `signed` rows a number of zero or less is no fault.
    """
    side = Kind.BELOW if _checks.one_of(censoring, "censoring", ("left", "right")) == "left" else Kind.ABOVE
    _checks.one_of(zeros, "zeros", ("raise", "drop", "censor"))
    _checks.one_of(negatives, "negatives", ("raise", "limit"))
    if decimal is not None:
        _checks.one_of(decimal, "decimal", (".", ","))
    if fill_limit is not None:
        fill_limit = _checks.positive(fill_limit, "fill_limit")
    meanings = checked_codes(codes)
    series, given = _line_up(values, {name: column for name, column in columns.items() if column is not None})
    naming = rows or RowNames.of(series.index)
    count = given.pop("count", None)
    flags = given.keys() - {"limit"}
    if "upper" in flags and flags & {"censored", "detected"}:
        raise ValueError("upper already says which rows are censored: leave out censored and detected.")
    if "upper" in flags and negatives == "limit":
        raise ValueError("upper already says which rows are censored: leave out negatives.")
    if "upper" in flags:
        series = with_open_ends(series)

    def read(series: pd.Series, given: dict[str, pd.Series]) -> ParsedBounds:
        cells = read_coded_cells(series, meanings, naming, decimal, hint)
        if not flags and not substituted:
            check_flagged(series, cells.kind)
        parser = Parser(series, naming, cells, decimal, hint, samples)
        if "limit" in given:
            parser.take_limits(given["limit"], limit_factors)
        if negatives == "limit":
            parser.censor_negatives(side, signed)
        if "upper" in given:
            parser.take_upper(given["upper"], given.get("qualifier"), side, meanings)
        elif flags:
            parser.take_flags({name: given[name] for name in flags}, side, meanings)
        if substituted:
            parser.undo_substitution()
        if signed is not None:
            parser.keep_signed(signed)
        return parser.finish(side, zeros, fill_limit)

    bounds, row_errors, errors = (
        _read_skipping_errors(read, series, given, naming) if lenient else (read(series, given), None, [])
    )
    results = pd.Series(CensoredArray(bounds.ends, bounds.labels), index=series.index, name=series.name, copy=False)
    parsed = ParsedResults(results, len(results), bounds.changes, bounds.warnings, row_errors=row_errors, errors=errors)
    if row_errors is not None:
        present = results.notna().to_numpy() | bounds.changes.get(KEPT_SIGNED, False)
        parsed.is_unusable = _is_every_sample_unusable(pd.notna(row_errors), present, samples)
    return parsed if count is None else _repeated(parsed, _counts(count, results, naming, decimal, hint))


def too_many_unreadable(row_errors: Array | int, rows: Array | int) -> Array:
    """Has a sample too many unreadable rows for the rest to be analysed?

    Unreadable rows are seldom a random selection, so leaving them out can bias the rest. There are too many if there
    are several and they exceed one row in twenty, or if no row is readable.
    """
    return np.asarray((row_errors > 1) & (20 * row_errors > rows) | (row_errors == rows))


def _read_skipping_errors(
    read: Callable[[pd.Series, dict[str, pd.Series]], ParsedBounds],
    series: pd.Series,
    given: dict[str, pd.Series],
    rows: RowNames,
) -> tuple[ParsedBounds, Array | None, list[RowError]]:
    """Read repeatedly, blanking the rows named by each error, until the remaining rows can be read."""
    row_errors = np.full(len(series), None)
    errors = []
    reach = np.full(len(series), np.nan)  # See `CensoredArray._largest_possible`.
    while True:
        try:
            bounds = read(series, given)
            break
        except RowError as error:
            assert error.mask is not None
            fresh = error.mask & pd.isna(row_errors)
            if not fresh.any():
                raise
            errors.append(error)
            reason = coded(error.reason, Code.UNREADABLE)
            row_errors[fresh] = np.fromiter((reason.after(f"{row}: ") for row in rows.each(fresh, error.cells)), object)
            if error.numbers is None:
                seen = np.array([largest_possible_value(cell) for cell in series[fresh]])
                reach[fresh] = np.where(seen > 0, seen, np.nan)
            else:
                reach[fresh] = error.numbers[fresh]
            if error.over_range is not None:
                reach[fresh & error.over_range] = np.inf
            series = series.astype(object).mask(fresh)
            given = {name: column.astype(object).mask(fresh) for name, column in given.items()}
    if not errors:
        return bounds, None, []
    faulty = pd.notna(row_errors)
    bounds.ends[faulty, 2] = reach[faulty]
    return bounds, row_errors, errors


def _is_every_sample_unusable(faulty: Array, present: Array, samples: Array | None) -> bool:
    sample = np.zeros(len(faulty), dtype=int) if samples is None else pd.factorize(samples)[0]
    return bool(too_many_unreadable(np.bincount(sample, faulty), np.bincount(sample, faulty | present)).all())


def _counts(column: pd.Series, results: pd.Series, rows: RowNames, decimal: str | None, hint: str | None) -> Array:
    cells = read_cells(column, rows, decimal, hint)
    counts = np.where((cells.kind == Kind.MISSING) & results.array.isna(), 1, cells.first)
    bad = (cells.kind > Kind.NUMBER) | ~((counts >= 0) & (counts == np.floor(counts)))
    rows.refuse(bad, _BAD_COUNT, column, whole=True)
    if counts.sum() > MOST_RESULTS:
        raise DataError(
            f"The counts add up to {counts.sum():,.0f} results, and the limit is {MOST_RESULTS:,}. Check that the "
            "column holds counts, or analyse fewer rows at a time."
        )
    return counts.astype(np.int64)


def _repeated(parsed: ParsedResults, counts: Array) -> ParsedResults:
    source = np.repeat(np.arange(len(counts)), counts)
    changes = {reason: mask[source] for reason, mask in parsed.changes.items()}
    row_errors = None if parsed.row_errors is None else parsed.row_errors[source]
    return replace(parsed, series=parsed.series.iloc[source], changes=changes, source=source, row_errors=row_errors)


def _line_up(values: ColumnLike, given: dict[str, object]) -> tuple[pd.Series, dict[str, pd.Series]]:
    if type(values).__name__ == "CensoredData":  # Checked by name, to spare importing scipy.stats.
        if given.keys() - {"limit"}:
            raise ValueError("CensoredData already says which rows are censored: leave out the flags and upper.")
        # scipy offers no public way to read the parts back.
        exact = values._uncensored
        left = values._left
        right = values._right
        (low, high) = values._interval.T
        values = np.concatenate([exact, np.zeros(len(left)), right, low])
        given["upper"] = np.concatenate([exact, left, np.full(len(right), np.inf), high])
    if "censored" in given and "detected" in given:
        raise ValueError("Give censored or detected, not both: one is the opposite of the other.")
    series = as_series(values, "values")
    labelled = isinstance(values, pd.Series | pd.DataFrame)
    if "limit" in given and not is_list_like(given["limit"]) and not isinstance(given["limit"], str):
        given["limit"] = np.full(len(series), _checks.positive(given["limit"], "limit"))
    out = {}
    for name, column in given.items():
        if isinstance(column, str):
            raise DataError(f"{name}={column!r} names a column, but there is no frame here. Pass the column itself.")
        out[name] = aligned(column, series.index, name, labelled)
        if isinstance(column, pd.Series) and not labelled:  # The first Series lends its index to the rest.
            series = series.set_axis(column.index)
            labelled = True
    return series, out
