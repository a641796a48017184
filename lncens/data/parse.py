"""The one parser: values, flags and limits in, a censored Series out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from .. import _checks
from .._errors import DataError, DataWarning, warn
from .._typing import Array
from .array import CensoredArray
from .cells import Cells, read_cells
from .codes import Kind, qualifier_kind, read_each, truth
from .rows import Rows, aligned, as_series, column_of

COLUMN_KEYWORDS = ("censored", "detected", "qualifier", "limit", "upper")


class Keywords(TypedDict, total=False):
    """The keywords of `to_censored`."""

    censored: Any
    detected: Any
    qualifier: Any
    limit: Any
    upper: Any
    censoring: str
    zeros: str
    decimal: str | None


@dataclass
class Parsed:
    """A censored Series, and which rows the parser changed or set aside, by reason."""

    series: pd.Series
    changes: dict[str, Array] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)

    def notes(self, places: Any = slice(None)) -> list[str]:
        """Count the changes, among some rows or all."""
        counts = {reason: np.count_nonzero(mask[places]) for reason, mask in self.changes.items()}
        return [f"{n:,} {'row' if n == 1 else 'rows'} {reason}." for reason, n in counts.items() if n]


def to_censored(
    values: Any,
    *,
    censored: Any = None,
    detected: Any = None,
    qualifier: Any = None,
    limit: Any = None,
    upper: Any = None,
    censoring: str = "left",
    zeros: str = "raise",
    decimal: str | None = None,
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
    censoring : {"left", "right"}
        The side that the flags and `limit` refer to.
    zeros : {"raise", "drop", "censor"}
        For results of zero or less. "drop" makes them missing. "censor" makes them nondetects at the row's
        limit, or else at the lowest limit.
    decimal : {".", ","}, optional
        The decimal mark, needed only if every number could be read either way, as "1,234" can.

    Returns
    -------
    Series
        One element for each value. `attrs["notes"]` counts any rows that were changed or set aside.

    Raises
    ------
    DataError
        Naming the rows and the remedy.
    """
    parsed = parse(
        values, censored=censored, detected=detected, qualifier=qualifier, limit=limit, upper=upper,
        censoring=censoring, zeros=zeros, decimal=decimal,
    )  # fmt: skip
    warn(parsed.cautions, DataWarning)
    if notes := parsed.notes():
        parsed.series.attrs["notes"] = notes
    return parsed.series


def check_keywords(keywords: Mapping[str, Any], caller: str) -> None:
    """Refuse a misspelt keyword, as Python would if the signature listed them."""
    for name in keywords:
        if name not in Keywords.__annotations__:
            raise TypeError(
                f"{caller}() got an unexpected keyword argument {name!r}. "
                f"The censoring keywords are {', '.join(Keywords.__annotations__)}."
            )


def from_frame(frame: pd.DataFrame, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Replace column names among the keywords by the frame's columns."""
    return {
        name: column_of(frame, value, name) if name in COLUMN_KEYWORDS and isinstance(value, str) else value
        for name, value in keywords.items()
    }


def parse(
    values: Any,
    *,
    censoring: str = "left",
    zeros: str = "raise",
    decimal: str | None = None,
    rows: Rows | None = None,
    hint: str | None = None,
    samples: Array | None = None,
    **columns: Any,
) -> Parsed:
    """`to_censored`, with a say in how rows are named, a `hint` for `read_cells`, and each row's sample."""
    side = Kind.BELOW if _checks.one_of(censoring, "censoring", ("left", "right")) == "left" else Kind.ABOVE
    _checks.one_of(zeros, "zeros", ("raise", "drop", "censor"))
    if decimal is not None:
        _checks.one_of(decimal, "decimal", (".", ","))
    series, given = _line_up(values, {name: column for name, column in columns.items() if column is not None})
    is_own = series.name is not None and series.attrs.get("unflagged") == series.name
    if is_own and not isinstance(series.array, CensoredArray) and not given.keys() - {"limit"}:
        raise DataError(
            f"{series.name!r} is the file's own column, without its flags, so nondetects would be read as detects. "
            "Use the column 'result'."
        )
    rows = rows or Rows.of(series.index)
    parser = _Parser(series, rows, read_cells(series, rows, decimal, hint), decimal, hint)
    if "limit" in given:
        parser.take_limits(given.pop("limit"))
    if "upper" in given:
        if len(given) > 1:
            raise ValueError("upper already says which rows are censored: leave out censored, detected and qualifier.")
        parser.take_upper(given["upper"])
    elif given:
        parser.take_flags(given, side)
    return parser.finish(side, zeros, samples)


def _line_up(values: Any, given: dict[str, Any]) -> tuple[pd.Series, dict[str, pd.Series]]:
    if type(values).__name__ == "CensoredData":  # Checked by name, to spare importing scipy.stats.
        if given.keys() - {"limit"}:
            raise ValueError("CensoredData already says which rows are censored: leave out the flags and upper.")
        # scipy offers no public way to read the parts back.
        exact, left, right, (low, high) = values._uncensored, values._left, values._right, values._interval.T
        values = np.concatenate([exact, np.zeros(len(left)), right, low])
        given["upper"] = np.concatenate([exact, left, np.full(len(right), np.inf), high])
    if "censored" in given and "detected" in given:
        raise ValueError("Give censored or detected, not both: one is the opposite of the other.")
    series, labelled = as_series(values, "values"), isinstance(values, pd.Series | pd.DataFrame)
    if "limit" in given and not is_list_like(given["limit"]) and not isinstance(given["limit"], str):
        given["limit"] = np.full(len(series), _checks.positive(given["limit"], "limit"))
    out = {}
    for name, column in given.items():
        if isinstance(column, str):
            raise DataError(f"{name}={column!r} names a column, but there is no frame here. Pass the column itself.")
        out[name] = aligned(column, series.index, name, labelled)
        if isinstance(column, pd.Series) and not labelled:  # The first Series lends its index to the rest.
            series, labelled = series.set_axis(column.index), True
    return series, out


class _Parser:
    """Settles each row's kind from its cell and its flags, and then its bounds."""

    def __init__(self, series: pd.Series, rows: Rows, cells: Cells, decimal: str | None, hint: str | None) -> None:
        self.series, self.rows, self.cells = series, rows, cells
        self.decimal, self.hint = decimal, cells.decimal or hint
        self.flagged = np.zeros(len(series), dtype=bool)  # censored by a flag, and not by its own cell

    def _refuse(self, mask: Array, message: str) -> None:
        self.rows.refuse(mask, message, self.series)

    def take_limits(self, column: pd.Series) -> None:
        limits = read_cells(column, self.rows, self.decimal, self.hint)
        bad = (limits.kind > Kind.ABOVE) | (limits.first < 0) | np.isinf(limits.first)
        self.rows.refuse(bad, "a limit must be a positive number. Leave it blank if it is unknown.", column)
        # Exports write 0 for a limit that they do not know.
        self.cells.limit = np.where(limits.first > 0, limits.first, self.cells.limit)

    def take_upper(self, column: pd.Series) -> None:
        cells, upper = self.cells, read_cells(column, self.rows, self.decimal, self.hint)
        self._refuse(
            (cells.kind > Kind.NUMBER) | (upper.kind > Kind.NUMBER),
            "with upper, both ends must be plain numbers.",
        )
        self._refuse(
            cells.kind != upper.kind,
            "one end is blank. Write 0 for an open lower end, inf for an open upper end, and a detect in both.",
        )
        cells.second = upper.first
        cells.kind = np.where((cells.kind == Kind.NUMBER) & (cells.first != cells.second), Kind.BETWEEN, cells.kind)

    def take_flags(self, given: dict[str, pd.Series], side: Kind) -> None:
        cells = self.cells
        said = np.zeros(len(cells.kind), dtype=np.int8)
        if "qualifier" in given:
            said = read_each(given["qualifier"], qualifier_kind, Kind.MISSING)
            self.rows.refuse(
                (said == Kind.UNREADABLE) & ((cells.kind != Kind.MISSING) | ~np.isnan(cells.limit)),
                "unknown qualifier. Replace it by '<' or 'U' (nondetect), '>', 'J' (detect) or 'R' "
                "(rejected), "
                "or pass true/false flags as censored or detected.",
                given["qualifier"],
            )
            cells.kind[said == Kind.REJECTED] = Kind.REJECTED
            cells.kind[(said == Kind.UNQUANTIFIED) & (cells.kind <= Kind.NUMBER)] = Kind.UNQUANTIFIED
            said[said > Kind.ABOVE] = Kind.MISSING
        for name in given.keys() - {"qualifier"}:
            said = self._merge_flag(said, given[name], name, side)
        bare, marked = cells.kind <= Kind.NUMBER, said >= Kind.BELOW
        stated = (cells.kind == Kind.BELOW) | (cells.kind == Kind.ABOVE)
        self._refuse(
            stated & marked & (said != cells.kind),
            "the cell and its qualifier disagree. Correct one of them.",
        )
        self.flagged = bare & marked
        cells.kind[self.flagged] = said[self.flagged]

    def _merge_flag(self, said: Array, column: pd.Series, name: str, side: Kind) -> Array:
        kind, flags = self.cells.kind, read_each(column, truth, -1)
        message = f"{name} must be true or false (also Y/N or 1/0). Pass lab codes such as '<' or 'U' as qualifier."
        self.rows.refuse(flags == -2, message, column)
        message = f"{name} is blank, so the value may or may not be a detect. Fill in the flag, or drop the row."
        self.rows.refuse((flags == -1) & (kind == Kind.NUMBER) & (said == Kind.MISSING), message, column)
        yes, no = flags == int(name == "censored"), flags == int(name != "censored")
        usable = kind < Kind.REJECTED
        # A result over the range was detected, so only "<" contradicts a true `detected`.
        sides = [side] if name == "detected" else [Kind.BELOW, Kind.ABOVE]
        self._refuse(
            no & usable & (np.isin(kind, sides) | np.isin(said, sides)),
            f"marked as censored, but {name} says it is not. Correct the row, or check whether the flag "
            "should be passed as " + ("censored." if name == "detected" else "detected."),
        )
        return np.where(yes & (said < Kind.BELOW) & (kind <= Kind.NUMBER), side, said)

    def finish(self, side: Kind, zeros: str, samples: Array | None) -> Parsed:
        cells, out = self.cells, Parsed(self.series)
        kind, first, second, limit = cells.kind, cells.first, cells.second, cells.limit
        self._open_intervals()
        if zeros != "raise":  # Old records write "<0", which says no more than a plain 0 does.
            kind[(kind == Kind.BELOW) & (first == 0) & ~(self.flagged & (limit > 0))] = Kind.NUMBER
        tail = (kind == Kind.BELOW) | (kind == Kind.ABOVE)
        # `limit` belongs to the side `censoring`; a row flagged on the other side keeps its value.
        moved = tail & ~np.isnan(limit) & (np.isnan(first) | (self.flagged & (kind == side)))
        if (odd := moved & ((first > limit) if side == Kind.BELOW else (first < limit))).any():
            out.cautions.append(
                f"In {self.rows.name(odd, self.series)} a flagged value lies beyond its limit, and the limit "
                "was used. Leave out limit if the values are the limits that apply."
            )
        out.changes["censored at the limit, not at the value given"] = moved & (first != limit) & ~np.isnan(first)
        first[moved] = limit[moved]
        self._refuse(
            tail & np.isnan(first),
            "censored, but at no stated limit. Pass limit, or write the cell as '<0.5'.",
        )
        self._refuse(
            tail & ~((first > 0) & (first < np.inf)),
            "a limit must be a positive, finite number. Write the real one, or pass zeros='drop'.",
        )
        self._refuse((kind == Kind.NUMBER) & np.isinf(first), "a detect must be finite. Write '>' and the upper limit.")
        limit[tail] = first[tail]
        self._settle_zeros(out, zeros, side, samples)
        out.changes["rejected or not reported, and left out"] = kind == Kind.REJECTED
        out.changes["with neither a value nor bounds, left out as unusable"] = unusable = kind == Kind.UNQUANTIFIED
        if unusable.any():
            out.cautions.append(
                f"In {self.rows.name(unusable)} the result has neither a value nor bounds, so it is unusable "
                "and was left out. That biases estimates upwards: write its bounds, as in '[0.1-0.5]', to keep "
                "it."
            )
        ends = np.column_stack(
            [np.where(kind == Kind.BELOW, 0.0, first), np.where(kind == Kind.ABOVE, np.inf, first), limit]
        )
        ends[kind == Kind.BETWEEN, 1] = second[kind == Kind.BETWEEN]
        ends[(kind == Kind.MISSING) | (kind > Kind.BETWEEN)] = np.nan
        out.series = pd.Series(
            CensoredArray(ends, cells.labels), index=self.series.index, name=self.series.name, copy=False
        )
        out.changes = {reason: mask for reason, mask in out.changes.items() if mask.any()}
        return out

    def _open_intervals(self) -> None:
        kind, first, second = self.cells.kind, self.cells.first, self.cells.second
        if not (between := kind == Kind.BETWEEN).any():
            return
        self._refuse(between & (first > second), "the lower end is above the upper. Swap or correct them.")
        self._refuse(between & (first < 0), "the lower end is negative. Write 0 for an open lower end.")
        self._refuse(between & (first == 0) & np.isinf(second), "both ends are open. Leave the row blank instead.")
        kind[between & np.isinf(second)] = Kind.ABOVE
        kind[between & (first == second)] = Kind.NUMBER
        below = (kind == Kind.BETWEEN) & (first == 0)
        kind[below], first[below] = Kind.BELOW, second[below]

    def _settle_zeros(self, out: Parsed, zeros: str, side: Kind, samples: Array | None) -> None:
        kind, first, limit = self.cells.kind, self.cells.first, self.cells.limit
        if not (zero := (kind == Kind.NUMBER) & (first <= 0)).any():
            return
        if zeros == "raise":
            self._refuse(
                zero,
                "a lognormal result must be positive. Pass zeros='censor' to treat these as nondetects, "
                "or zeros='drop' to leave them out.",
            )
        if zeros == "drop":
            kind[zero], out.changes["of zero or less left out"] = Kind.MISSING, zero
            return
        lower = pd.Series(
            np.where((kind == Kind.BELOW) | ((kind == Kind.NUMBER) & (side == Kind.BELOW)), limit, np.nan)
        )
        keys = [np.zeros(len(kind)) if samples is None else samples]
        if self.cells.labels is not None:
            keys.append(pd.factorize(self.cells.labels)[0])
        chosen = lower.fillna(lower.groupby(keys).transform("min")).to_numpy()
        self._refuse(zero & np.isnan(chosen), "there is no limit at which to censor. Pass limit, or zeros='drop'.")
        kind[zero], first[zero], limit[zero] = Kind.BELOW, chosen[zero], chosen[zero]
        out.changes["of zero or less treated as nondetects"] = zero
