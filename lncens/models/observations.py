"""The rows that a model uses, and the record of those it does not."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from .. import _checks
from .._codes import Code
from .._errors import DataError, DataWarning, warn
from .._notes import Message, Note, pluralize
from .._typing import Array, ColumnLike
from ..data.array import CensoredArray, CensoredDtype
from ..data.groups import lookalikes
from ..data.parse import ParsedResults, parse
from ..data.pooling import check_one_sample
from ..data.rows import RowNames, align_labels, aligned, as_frame, as_series, column_of, is_frame, quote_first_few
from ..inference.problems.base import Sizes
from .weights import plain_numbers, sampling_weights

_WITHOUT_TEXT = "biufmM"  # numpy's kinds for truth values, numbers, durations and dates


class GroupLabels(NamedTuple):
    """A label for each row, as the user gave them, and the keyword that took them."""

    given: ColumnLike
    keyword: str


class RowOptions(NamedTuple):
    """A model's options that take a value for each row, as the user gave them."""

    labels: GroupLabels | None = None
    weights: ColumnLike = None
    offset: ColumnLike = None


_NO_OPTIONS = RowOptions()


class InputRows(NamedTuple):
    """The input that a model's rows came from, so that more of its columns can be lined up with them."""

    frame: pd.DataFrame  # with no columns, if the model was not made from a table
    positions: Array
    has_index: bool = True

    @property
    def is_left_out(self) -> Array:
        """For each row of the input, whether the model has no row from it."""
        return np.bincount(self.positions, minlength=len(self.frame)) == 0

    def labels(self, labels: GroupLabels) -> pd.Series:
        """Return the rows' labels, with their spaces trimmed."""
        return _trimmed(self.column(*labels), self.frame.index[self.positions])

    def labels_left_out(self, labels: GroupLabels) -> pd.Series | None:
        """Return the labels of the input's other rows, or None if those that were given do not cover the input."""
        given = labels.given
        if self.has_index and isinstance(given, pd.Series):
            is_whole = self.frame.index.isin(given.index).all()
        else:
            is_whole = not is_list_like(given) or len(given) == len(self.frame)
        return self._replace(positions=np.flatnonzero(self.is_left_out)).labels(labels) if is_whole else None

    def column(self, given: ColumnLike, keyword: str) -> pd.Series:
        """Return each row's value, from a column's name, or from values for the input or for the rows themselves."""
        index = self.frame.index[self.positions]
        if not is_list_like(given):
            if not len(self.frame.columns):
                raise DataError(
                    f"{keyword}: the model has no table in which to find {given!r}. Pass the column itself."
                )
            given = column_of(self.frame, given, keyword)
        elif isinstance(given, list) and len(given) < len(index) and set(map(str, given)) <= set(self.frame.columns):
            raise DataError(f"{keyword} takes one column, and not a list. Clusters are already nested in their strata.")
        by_label = self.has_index and isinstance(given, pd.Series)
        is_whole = given.index.equals(self.frame.index) if by_label else len(given) == len(self.frame)
        if is_whole or not (by_label or len(given) == len(index)):
            return aligned(given, self.frame.index, keyword, by_label).iloc[self.positions]
        return aligned(given, index, keyword, by_label)

    def take(self, rows: Array) -> "InputRows":
        return self._replace(positions=self.positions[rows])

    def stored(self) -> "StoredInputRows":
        """Reduce the input to what `cluster` needs of it."""
        columns = {}
        alike = []
        for name, column in self.frame.loc[:, ~self.frame.columns.duplicated(keep=False)].items():
            labels = _possible_clusters(column.iloc[self.positions])
            if labels is None:
                continue
            codes, distinct = pd.factorize(labels)
            if len(distinct) < 2 or (codes < 0).any():
                continue
            columns[name] = codes
            if labels.dtype.kind not in _WITHOUT_TEXT and lookalikes(pd.DataFrame({"cluster": distinct})):
                alike.append(name)
        index = self.frame.index[self.positions]
        return StoredInputRows(index, self.positions, len(self.frame), self.has_index, columns, alike)


class StoredInputRows(NamedTuple):
    """What a pickled model keeps of its input: the positions of its rows, and the clusters that each column forms.

    Clusters are numbered, so a pickle holds no cell of a column that the model does not use, and no other row.
    """

    row_index: pd.Index  # of the rows in use
    positions: Array
    rows: int  # of the input
    has_index: bool
    columns: dict[Hashable, Array]  # each row's cluster, numbered in order of appearance
    alike: list[Hashable]  # the columns with labels that may be spellings of one name: see `lookalikes`

    @property
    def is_left_out(self) -> Array:
        return np.bincount(self.positions, minlength=self.rows) == 0

    def _covers_input(self, column: pd.Series, by_label: bool) -> bool:
        return len(column) == self.rows and (not by_label or column.index[self.positions].equals(self.row_index))

    def labels_left_out(self, labels: GroupLabels) -> pd.Series | None:
        """As `InputRows.labels_left_out`."""
        given, keyword = labels
        if not is_list_like(given):
            return None
        column = as_series(given, keyword)
        if not self._covers_input(column, self.has_index and isinstance(given, pd.Series)):
            return None
        return _trimmed(column[self.is_left_out], column.index[self.is_left_out])

    def labels(self, labels: GroupLabels) -> pd.Series:
        """As `InputRows.labels`."""
        given, keyword = labels
        if not is_list_like(given):
            return self._column(given, keyword)
        by_label = self.has_index and isinstance(given, pd.Series)
        column = as_series(given, keyword)
        if self._covers_input(column, by_label):
            return _trimmed(column.iloc[self.positions], self.row_index)
        if not by_label and len(column) != len(self.row_index):
            raise DataError(f"{keyword} has {len(column):,} entries for {self.rows:,} values. Give one for each value.")
        return _trimmed(aligned(given, self.row_index, keyword, by_label), self.row_index)

    def _column(self, name: Hashable, keyword: str) -> pd.Series:
        if name not in self.columns:
            kept = quote_first_few(list(self.columns), 20) or "none"
            raise DataError(
                f"{keyword}: the model has no column {name!r}. A stored or copied model keeps only the columns that "
                f"label every row and make at least two clusters, and it has {kept}. Name one, or pass the labels."
            )
        if name in self.alike:
            doubt = f"Some labels in {name!r} may be spellings of one name, but were taken as different clusters."
            remedy = " If they are the same, correct them and pass the labels."
            warn([Note(doubt, remedy, code=Code.LOOKALIKES, column=name)], DataWarning)
        return pd.Series(self.columns[name], self.row_index, name=name)

    def stored(self) -> "StoredInputRows":
        return self

    def take(self, rows: Array) -> "StoredInputRows":
        columns = {name: codes[rows] for name, codes in self.columns.items()}
        return self._replace(row_index=self.row_index[rows], positions=self.positions[rows], columns=columns)

    def state(self) -> dict[str, Any]:
        """Return plain parts to pickle. The index is not among them, since the response has it."""
        return {
            "positions": _compact(self.positions),
            "rows": self.rows,
            "has_index": self.has_index,
            "columns": {name: _compact(codes) for name, codes in self.columns.items()},
            "alike": self.alike,
        }

    @classmethod
    def restore(cls, state: Mapping[str, Any], index: pd.Index) -> "StoredInputRows":
        in_order = np.arange(len(index))
        positions = in_order if state["positions"] is None else state["positions"]
        columns = {name: in_order if codes is None else codes for name, codes in state["columns"].items()}
        return cls(index, positions, state["rows"], state["has_index"], columns, state["alike"])


class AlignedLabels(NamedTuple):
    """Labels that are already one for each row in use, as those of stored results are."""

    labels: pd.Series


def _compact(numbers: Array) -> Array | None:
    """Return whole numbers in the smallest type that holds them, or None for 0, 1, 2 and so on."""
    if np.array_equal(numbers, np.arange(len(numbers))):
        return None
    return numbers.astype(np.min_scalar_type(numbers.max()))


def _possible_clusters(column: pd.Series) -> pd.Series | None:
    """Return a column as labels, or None if it holds results, or cells such as lists that cannot be labels."""
    if isinstance(column.dtype, CensoredDtype):
        return None
    if column.dtype.kind in _WITHOUT_TEXT:
        return column
    try:
        return _trimmed(column, column.index)
    except (TypeError, NotImplementedError):  # The second is Arrow's.
        return None


def _trimmed(labels: pd.Series, index: pd.Index) -> pd.Series:
    """Trim the spaces from labels. One that is left empty is missing."""
    codes, distinct = pd.factorize(labels)
    tidy = [name.strip() or None if isinstance(name, str) else name for name in distinct]
    return pd.Series(np.array([*tidy, None], dtype=object)[codes], index, name=labels.name)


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
    groups: pd.Series | None = None  # each result's worker, or its level of sigma_by
    origin: InputRows | StoredInputRows | None = None  # A pickle holds it apart from the other fields, or not at all.
    weights: pd.Series | None = None  # sampling weights, all positive
    offset: Array | None = None  # on the log scale
    whole_rows: int | None = None  # If these rows are a subpopulation, how many complete rows they were taken from.

    def notes_with_dropped(self) -> list[Message]:
        """Say which rows were changed or dropped, for a result that has no count of its own for them."""
        dropped = [f"Left out as missing or unusable: {pluralize(self.dropped, 'row')}."] if self.dropped else []
        return [*self.notes, *dropped]

    def labels(self, labels: GroupLabels) -> pd.Series:
        """Return the label of each row in use, for an option of `fit`."""
        given, keyword = labels
        if isinstance(given, AlignedLabels):
            return given.labels
        if self.origin is not None:
            return self.origin.labels(labels)
        index = self.response.index
        if not (isinstance(given, pd.Series) or (is_list_like(given) and len(given) == len(index))):
            raise DataError(
                f"{keyword}: this model was stored by an earlier version of lncens, which kept nothing else of its "
                f"table. Pass the labels as a Series with the table's index, or one for each of the {len(index):,} "
                "rows in use; or make the model again from the table."
            )
        return InputRows(pd.DataFrame(index=index), np.arange(len(index))).labels(labels)

    def with_extras(self, extras: "ExtraColumns", used: Array) -> "Observations":
        """Record the rows' origin, groups, weights and offsets, cut down to the `used` rows."""
        groups = None if extras.groups is None else extras.groups[used]
        if groups is not None:
            warn_of_lookalikes(groups, "groups")
        observed = replace(self, groups=groups, origin=extras.origin.take(used))
        if extras.offset is not None:
            observed.offset = extras.offset[used]
            RowNames.of(self.response.index).refuse(
                ~np.isfinite(observed.offset),
                "the offset is infinite or undefined, as the logarithm of 0 is. Correct or drop the row.",
            )
            if observed.exog is None:  # The rows differ in distribution, so even a constant makes a regression.
                observed.exog = np.ones((len(self.response), 1))
        if extras.weights is not None:
            observed.weights = extras.weights[used]
            zeros = int((extras.weights == 0).sum())
            observed.notes = self.notes + [f"Left out for a weight of 0: {pluralize(zeros, 'row')}."] * bool(zeros)
        return observed

    def take(self, rows: Array) -> "Observations":
        """Keep the marked rows."""
        parts = {name: getattr(self, name) for name in ("response", "exog", "groups", "weights", "offset")}
        kept = {name: part[rows] for name, part in parts.items() if part is not None}
        return replace(self, **kept, origin=self.origin and self.origin.take(rows))

    @classmethod
    def of(
        cls, parsed: ParsedResults, used: Array, exog: Array | None = None, names: list[str] | None = None
    ) -> "Observations":
        """Keep the `used` rows of a parsed response; `exog` holds those rows alone."""
        warn(parsed.warnings, DataWarning)
        response = parsed.series if used.all() else parsed.series[used]
        if not len(response):
            raise DataError(f"There are no results to analyse: of {len(used):,} rows, none is complete.")
        if exog is not None:
            RowNames.of(response.index).refuse(
                np.asarray(~np.isfinite(exog).all(axis=1)),
                "a covariate is infinite or undefined, as the logarithm of 0 is. Correct or drop the row.",
            )
            if not exog.shape[1]:
                raise DataError("The model has no terms. For a single sample, write 'result ~ 1'.")
            if exog.shape[1] == 1 and (exog == 1).all():
                exog = None

        def is_modelled(rows: Array) -> bool:
            """Whether the covariates give these rows a mean of their own: their indicator is in the design's span."""
            return exog is not None and np.allclose(
                exog @ np.linalg.lstsq(exog, 1.0 * rows, rcond=None)[0], rows, atol=1e-6
            )

        check_one_sample(response.array, is_modelled)
        return cls(response, exog, names or ["Intercept"], len(used) - len(response), parsed.notes())

    @classmethod
    def from_arrays(
        cls, endog: ColumnLike, exog: Any, missing: str, keywords: Mapping[str, Any], options: RowOptions = _NO_OPTIONS
    ) -> "Observations":
        parsed = parse(endog, **keywords)
        has_index = isinstance(endog, pd.Series | pd.DataFrame)
        frame = pd.DataFrame(index=endog.index if has_index else pd.RangeIndex(parsed.rows))
        origin = InputRows(frame, np.arange(parsed.rows)[parsed.source], has_index)
        is_missing = parsed.series.array.isna()
        if exog is None:
            extras, used = ExtraColumns.of(origin, options, is_missing, parsed.series.index, missing)
            return cls.of(parsed, used).with_extras(extras, used)
        if isinstance(exog, pd.Series | pd.DataFrame) and has_index:
            exog = align_labels(exog, endog.index, "exog")
        matrix, names = numeric_matrix(as_frame(exog) if is_frame(exog) else exog)
        if len(matrix) != parsed.rows:
            raise DataError(f"exog has {len(matrix):,} rows for {parsed.rows:,} results. Give one row for each.")
        matrix = matrix[parsed.source]
        is_missing = is_missing | np.isnan(matrix).any(axis=1)
        extras, used = ExtraColumns.of(origin, options, is_missing, parsed.series.index, missing)
        return cls.of(parsed, used, matrix[used], names).with_extras(extras, used)


class ExtraColumns(NamedTuple):
    """The columns that `RowOptions` name, lined up with the parsed results."""

    origin: InputRows
    groups: pd.Series | None
    weights: pd.Series | None
    offset: Array | None

    @classmethod
    def of(
        cls, origin: InputRows, options: RowOptions, is_missing: Array, index: pd.Index, missing: str
    ) -> tuple["ExtraColumns", Array]:
        """Return the columns, and which rows stay. `is_missing` marks the rows that lack a result or a covariate."""
        groups = None
        weights = None
        offset = None
        if options.labels is not None:
            groups = origin.labels(options.labels)
            is_missing = is_missing | groups.isna().to_numpy()
        if options.offset is not None:
            offset = plain_numbers(origin.column(options.offset, "offset"), "offset").to_numpy()
            is_missing = is_missing | np.isnan(offset)
        in_sample = np.ones(len(index), dtype=bool)
        if options.weights is not None:
            weights = sampling_weights(origin.column(options.weights, "weights"), ~is_missing)
            in_sample = weights.to_numpy() != 0
        if _checks.one_of(missing, "missing", ("drop", "raise", "none")) != "drop":
            RowNames.of(index).refuse(is_missing & in_sample, "a value is missing. Fill it in, or pass missing='drop'.")
        return cls(origin, groups, weights, offset), in_sample & ~is_missing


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
    low = array.low
    high = array.high
    left = high[low == 0]
    right = low[np.isinf(high)]
    if array.is_censored.sum() > len(left) + len(right) or (len(left) and len(np.unique(right)) > 1):
        raise DataError(
            "limit_sizes does not apply to these data, which hold intervals, or '<' results together with several "
            "'>' limits. Leave it out."
        )
    if sizes.sum() != len(array):
        raise DataError(
            f"limit_sizes adds up to {sizes.sum():g}, but {len(array)} results are used. Count each result under "
            "exactly one limit."
        )
    for limit, count in zip(*np.unique(left if len(left) else right, return_counts=True)):
        nearest = np.abs(np.log(limits / limit)).argmin()
        if abs(limits[nearest] / limit - 1) > 1e-9 or sizes[nearest] < count:
            raise DataError(
                f"{count} results are censored at {limit:g}, but limit_sizes lacks that limit or gives it fewer rows. "
                f"Give it at least {count} rows."
            )
        limits[nearest] = limit  # The data's own float, which a change of unit may have rounded differently.
    return np.log(limits), sizes
