"""The "censored" pandas extension dtype."""

import builtins
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray, ExtensionDtype, no_default, register_extension_dtype, take
from pandas.api.indexers import check_array_indexer
from pandas.api.types import is_integer, is_list_like, is_numeric_dtype, pandas_dtype

from .._errors import DataWarning, warn
from .._typing import Array
from . import arithmetic, decided
from .parser import plain_bounds
from .plotting import register_with_matplotlib
from .rows import as_series
from .scalar import NO_SUBTRACTION, NOT_A_NUMBER, CensoredValue, UnorderedValue, no_ranks

_PICKLE_FORMAT = 1
_BOXES = (pd.Series, pd.DataFrame, pd.Index)
_OWN_UFUNCS = frozenset(
    ["add", "subtract", "multiply", "divide", "equal", "not_equal", "less", "less_equal", "greater", "greater_equal"]
)


@register_extension_dtype
class CensoredDtype(ExtensionDtype):
    """The dtype of results that may be censored, also spelt ``"censored"``.

    Examples
    --------
    >>> pd.Series(["<1", "2.5"], dtype="censored").tolist()
    [<1, 2.5]
    """

    name = "censored"
    type = CensoredValue
    na_value = np.nan

    @classmethod
    def construct_array_type(cls) -> builtins.type["CensoredArray"]:
        return CensoredArray

    def __repr__(self) -> str:
        return "CensoredDtype()"

    def __from_arrow__(self, array: object) -> "CensoredArray":
        from .arrow import from_arrow

        return CensoredArray(*from_arrow(array))


class CensoredArray(ExtensionArray):
    """Rows of (low, high, limit), with NaN ends where a result is missing. Make one with `to_censored`.

    Examples
    --------
    >>> lncens.to_censored(["<1", 2.5]).array.high.tolist()
    [1.0, 2.5]
    """

    __array_priority__ = 1000

    def __init__(self, rows: Array, labels: Array | None = None) -> None:
        self._rows = rows
        self._labels = labels

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickle, (_PICKLE_FORMAT, self._rows, self._labels)

    @classmethod
    def _from_sequence(cls, scalars: object, *, dtype: object = None, copy: bool = False) -> "CensoredArray":
        if isinstance(scalars, cls):
            return scalars.copy() if copy else scalars
        bounds = plain_bounds(as_series(scalars, "values"))
        warn(bounds.warnings, DataWarning)
        return cls(bounds.ends, bounds.labels)

    @classmethod
    def _from_sequence_of_strings(cls, strings: object, *, dtype: object = None, copy: bool = False) -> "CensoredArray":
        return cls._from_sequence(strings)

    @classmethod
    def _from_scalars(cls, scalars: Any, *, dtype: Any = None) -> "CensoredArray":
        # pandas asks this whether a function's results are still censored values. A count or a flag is not.
        if not all(isinstance(value, CensoredValue) or pd.isna(value) is True for value in scalars):
            raise TypeError("Not all of these are censored values.")
        return cls._from_sequence(scalars)

    @classmethod
    def _from_factorized(cls, values: Array, original: "CensoredArray") -> "CensoredArray":
        return cls._from_sequence(values)

    @classmethod
    def _concat_same_type(cls, to_concat: Sequence["CensoredArray"]) -> "CensoredArray":
        labelled = any(part._labels is not None for part in to_concat)
        labels = np.concatenate([part._all_labels() for part in to_concat]) if labelled else None
        return cls(np.concatenate([part._rows for part in to_concat]), labels)

    def _all_labels(self) -> Array:
        return np.full(len(self), None) if self._labels is None else self._labels

    @property
    def dtype(self) -> CensoredDtype:
        return CensoredDtype()

    @property
    def nbytes(self) -> int:
        return self._rows.nbytes + (0 if self._labels is None else self._labels.nbytes)

    @property
    def low(self) -> Array:
        """The lower ends: 0 for a nondetect."""
        return self._rows[:, 0].copy()

    @property
    def high(self) -> Array:
        """The upper ends: infinity for a right-censored result."""
        return self._rows[:, 1].copy()

    @property
    def limit(self) -> Array:
        """Each row's limit, or NaN."""
        return np.where(self.isna(), np.nan, self._rows[:, 2])

    @property
    def _largest_possible(self) -> Array:
        """The largest value that each row's measurement allows, or NaN for a nondetect or a blank.

        A result that was rejected or could not be read is missing, but this number is stored in its limit field. So the
        number follows the row through any filtering or change of unit, and can still prevent a pass. A number of zero
        or less here is always a plain measurement, which an analysis with a normal model can restore.
        """
        low, high, kept = self._rows.T
        return np.where(self.isna(), kept, np.where((low > 0) | (low == high), high, np.nan))

    @property
    def is_censored(self) -> Array:
        """True unless the result is exact or missing."""
        return self._rows[:, 0] < self._rows[:, 1]

    def isna(self) -> Array:
        return np.isnan(self._rows[:, 0])

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Any]:
        return self._each(CensoredValue)

    def _each(self, kind: builtins.type[CensoredValue]) -> Iterator[CensoredValue | float]:
        register_with_matplotlib()
        for (low, high, limit), label in zip(self._rows.tolist(), self._all_labels()):
            yield np.nan if low != low else kind(low, high, limit, _label=label)

    def __getitem__(self, key: object) -> Any:
        key = self._indexer(key)
        if is_integer(key):
            return next(iter(self[[key]]))
        part = CensoredArray(self._rows[key], None if self._labels is None else self._labels[key])
        if isinstance(key, slice) and getattr(self, "_readonly", False):
            part._readonly = True
        return part

    def _indexer(self, key: object) -> Any:
        if isinstance(key, tuple):
            keys = [part for part in key if part is not Ellipsis]
            if len(keys) != 1:
                raise IndexError("too many indices for array.")
            key = keys[0]
        if key is Ellipsis:
            return slice(None)
        if not (is_integer(key) or isinstance(key, slice) or is_list_like(key)):
            raise IndexError(
                "only integers, slices (`:`), ellipsis (`...`), numpy.newaxis (`None`) and integer or "
                "boolean arrays are valid indices"
            )
        return check_array_indexer(self, key)

    def __setitem__(self, key: object, value: object) -> None:
        if getattr(self, "_readonly", False):
            raise ValueError("Cannot modify read-only array")
        key = self._indexer(key)
        if is_integer(key):
            if is_list_like(value):
                raise ValueError("setting an array element with a sequence.")
            key = [key]
        new = self._from_sequence(value if is_list_like(value) else [value])
        self._rows[key] = new._rows
        if self._labels is not None or new._labels is not None:
            self._labels = self._all_labels()
            self._labels[key] = new._all_labels()

    def copy(self) -> "CensoredArray":
        return CensoredArray(self._rows.copy(), None if self._labels is None else self._labels.copy())

    def take(self, indices: object, *, allow_fill: bool = False, fill_value: object = None) -> "CensoredArray":
        places = take(np.arange(len(self)), indices, allow_fill=allow_fill, fill_value=-1)
        if (places >= 0).all():
            return self[places]
        return self._concat_same_type([self, self._from_sequence([fill_value])])[places]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("Unable to avoid copy while creating an array as requested.")
        if dtype is not None and np.dtype(dtype).kind in "biufc":
            return self._numbers().astype(dtype)
        out = np.fromiter(self._each(UnorderedValue), dtype=object, count=len(self))
        return out if dtype is None else out.astype(dtype)

    def to_numpy(self, dtype: object = None, copy: bool = False, na_value: object = no_default) -> Array:
        out = self.__array__(dtype)
        if na_value is not no_default:
            out[self.isna()] = na_value
        return out

    def _numbers(self, operation: str = "conversion to numbers") -> Array:
        if self.is_censored.any():
            raise TypeError(f"dtype 'censored' does not support {operation} here. {NOT_A_NUMBER}")
        return self.low

    def astype(self, dtype: object, copy: bool = True) -> Any:
        dtype = pandas_dtype(dtype)
        if is_numeric_dtype(dtype):
            numbers = pd.Series(self._numbers()).astype(dtype)
            return numbers.array if isinstance(dtype, ExtensionDtype) else numbers.to_numpy(copy=True)
        if isinstance(dtype, pd.StringDtype):  # The text may be stored, so use the values that keep every digit.
            return pd.array(self.__array__(), dtype=dtype)
        return super().astype(dtype, copy=copy)

    def __arrow_array__(self, type: object = None) -> Any:
        from .arrow import to_arrow

        return to_arrow(self._rows, self._all_labels())

    def _formatter(self, boxed: bool = False) -> Callable[[Any], str]:
        return repr

    def _values_for_factorize(self) -> tuple[Array, float]:
        return np.fromiter(self, dtype=object, count=len(self)), np.nan

    def _values_for_argsort(self) -> Array:
        ends = np.nan_to_num(self._rows[:, :2], posinf=np.finfo(float).max)
        return np.unique(ends[:, 1] + 1j * ends[:, 0], return_inverse=True)[1]

    def unique(self) -> "CensoredArray":
        return self[~pd.Series(self._values_for_argsort()).duplicated().to_numpy()]

    def value_counts(self, dropna: bool = True) -> pd.Series:
        codes, uniques = self.factorize(use_na_sentinel=dropna)
        return pd.Series(np.bincount(codes[codes >= 0], minlength=len(uniques)), index=pd.Index(uniques), name="count")

    def isin(self, values: Any) -> Array:
        found = np.zeros(len(self), dtype=bool)
        for value in values:
            found |= self.isna() if pd.isna(value) else self == value
        return found

    def __eq__(self, other: Any) -> Any:
        if isinstance(other, _BOXES):
            return NotImplemented
        if is_list_like(other) and len(other) != len(self):
            raise ValueError("Lengths must match to compare")
        try:
            rows = self._from_sequence(other if is_list_like(other) else [other])._rows
        except (ValueError, TypeError):
            return self.__array__() == np.asarray(other, dtype=object)
        return (self._rows[:, :2] == rows[:, :2]).all(axis=1)

    def _compare(self, other: object, op: Callable[[Any, Any], Any]) -> Any:
        """Compare each row's bounds with `other`, and raise if they leave the answer undecided for any row."""
        if isinstance(other, _BOXES):
            return NotImplemented
        if isinstance(other, CensoredValue | CensoredArray):
            other = self._from_sequence(other if is_list_like(other) else [other])._numbers()
        low, high = arithmetic.inner_bounds(self._rows)
        answer = np.asarray(op(low, other))
        undecided = np.flatnonzero(answer != op(high, other))
        if undecided.size:
            raise TypeError(
                f"The comparison cannot be decided for {len(undecided)} censored result(s), such as "
                f"{self[int(undecided[0])]}, whose true value could lie on either side. Compare .cens.low or "
                ".cens.high instead."
            )
        return answer

    def __lt__(self, other: object) -> Any:
        return self._compare(other, operator.lt)

    def __le__(self, other: object) -> Any:
        return self._compare(other, operator.le)

    def __gt__(self, other: object) -> Any:
        return self._compare(other, operator.gt)

    def __ge__(self, other: object) -> Any:
        return self._compare(other, operator.ge)

    def _rescale(self, other: object, op: Callable[[Any, Any], Any]) -> Any:
        if isinstance(other, _BOXES):
            return NotImplemented
        if isinstance(other, CensoredArray | CensoredValue | str):
            raise TypeError("Censored results can be multiplied or divided only by positive numbers.")
        factor = pd.Series(other if is_list_like(other) else [other]).to_numpy(dtype=float, na_value=np.nan)
        if ((factor <= 0) | np.isinf(factor)).any():
            raise ValueError("Censored results can be multiplied or divided only by positive, finite numbers.")
        return CensoredArray(op(self._rows, factor[:, None]), arithmetic.rescaled_labels(self._labels, op(1.0, factor)))

    def __mul__(self, other: object) -> Any:
        return self._rescale(other, operator.mul)

    __rmul__ = __mul__

    def __truediv__(self, other: object) -> Any:
        return self._rescale(other, operator.truediv)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, _BOXES):
            return NotImplemented
        other = other if is_list_like(other) else [other]
        if np.asarray(other[:1]).dtype.kind in "iuf" and not isinstance(other, CensoredArray):
            amounts = pd.Series(other).to_numpy(dtype=float, na_value=np.nan)
            if ((amounts < 0) | np.isinf(amounts)).any():
                raise TypeError(NO_SUBTRACTION)
            return CensoredArray(self._rows + amounts[:, None], self.copy()._labels)
        other = self._from_sequence(other)
        if len(other) not in (1, len(self)):
            raise ValueError("Lengths must match to add")
        both = self._concat_same_type([self, other[np.arange(len(self)) % len(other)]])
        return both._totals(np.tile(np.arange(len(self)), 2), len(self), skipna=False)

    __radd__ = __add__

    def __sub__(self, other: object) -> Any:
        return NotImplemented if isinstance(other, _BOXES) else self._minuend() - np.asarray(other, dtype=float)

    def __rsub__(self, other: object) -> Any:
        return np.asarray(other, dtype=float) - self._minuend()

    def _minuend(self) -> Array:
        if self.is_censored.any():
            raise TypeError(NO_SUBTRACTION)
        return self.low

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(part, _BOXES) for part in inputs):
            return NotImplemented
        if ufunc.__name__ in _OWN_UFUNCS or method != "__call__":
            return super().__array_ufunc__(ufunc, method, *inputs, **options)
        if ufunc is np.isnan:
            return self.isna()
        plain = [
            part._numbers(f"numpy.{ufunc.__name__}") if isinstance(part, CensoredArray) else part for part in inputs
        ]
        return ufunc(*plain, **options)

    def _totals(self, group: Array, groups: int, skipna: bool, min_count: int = 0) -> "CensoredArray":
        return CensoredArray(*arithmetic.totals(self._rows, self._labels, group, groups, skipna, min_count))

    def _extreme(self, place: int, op: Callable[[Any, Any], Any]) -> int:
        """Return `place`, the extreme by sort order, or raise if the bounds allow another row to be more extreme."""
        decided.check_units("largest or smallest", self._rows, self._labels, np.zeros(len(self), dtype=int))
        low, high = arithmetic.inner_bounds(self._rows)
        others = (self._rows[:, :2] != self._rows[place, :2]).any(axis=1)
        if (others & (op(low, high[place]) | op(high, low[place]))).any():
            raise TypeError(f"The bounds do not decide which result is the most extreme. {NOT_A_NUMBER}")
        return place

    def argmax(self, skipna: bool = True) -> int:
        return self._extreme(super().argmax(skipna), operator.gt)

    def argmin(self, skipna: bool = True) -> int:
        return self._extreme(super().argmin(skipna), operator.lt)

    def _rank(self, *, axis: int = 0, **options: Any) -> Array:
        low, high = arithmetic.inner_bounds(np.unique(self._rows[~self.isna(), :2], axis=0))
        if (low[1:] < high[:-1]).any():
            raise no_ranks()
        return pd.Series(np.where(self.isna(), np.nan, self._values_for_argsort())).rank(**options).to_numpy(copy=True)

    def _reduce(self, name: str, *, skipna: bool = True, keepdims: bool = False, **options: Any) -> Any:
        if name == "count":
            return int((~self.isna()).sum())
        if name == "sum":
            total = self._totals(np.zeros(len(self), dtype=int), 1, skipna, options.get("min_count", 0))
            if self.is_censored.any():
                return total if keepdims else total[0]

        def of_numbers(numbers: Array) -> Array:
            return np.array([getattr(pd.Series(numbers), name)(skipna=skipna, **options)])

        if name in decided.STATISTICS:
            result = self._decided(name, of_numbers)
        else:
            result = of_numbers(self._numbers(f"operation {name!r}"))
        return result if keepdims else result[0]

    def _decided(self, name: str, statistic: decided.Statistic, group: Array | None = None) -> "Array | CensoredArray":
        """Return a statistic of each group, as plain numbers unless some answer is a censored result."""
        group = np.zeros(len(self), dtype=int) if group is None else group
        decided.check_units(name, self._rows, self._labels, group)
        if not self.is_censored.any():
            return statistic(self.low)
        numbers, is_censored, sources = decided.answers(name, statistic, self._rows, group)
        if not is_censored.any():
            return numbers
        results = self.take(sources, allow_fill=True)  # Taking them keeps their units.
        results._rows[~is_censored] = numbers[~is_censored, None] * [1, 1, np.nan]
        return results

    def _groupby_quantile(self, **options: Any) -> "Array | CensoredArray":
        """pandas asks for this from version 3.1. It has sorted the results by group, but not its `ids`."""
        group = np.full(len(self), -1)
        for number, (start, end) in enumerate(zip(options["starts"], options["ends"])):
            group[start:end] = number

        def of_numbers(numbers: Array) -> Array:
            found = pd.array(numbers, dtype="Float64")._groupby_quantile(**options)
            return found.to_numpy(float, na_value=np.nan)

        return self._decided("quantile", of_numbers, group)

    def _quantile(self, qs: Array, interpolation: str) -> "Array | CensoredArray":
        return self._decided("quantile", lambda numbers: pd.Series(numbers).quantile(qs, interpolation).to_numpy())

    def _groupby_op(self, *, how: str, **options: Any) -> Any:
        if how in ("first", "last"):
            places = pd.array(np.where(self.isna(), np.nan, np.arange(len(self))), dtype="Float64")
            return self.take(places._groupby_op(how=how, **options).fillna(-1).to_numpy(int), allow_fill=True)
        if how == "sum":
            total = self._totals(options["ids"], options["ngroups"], options.get("skipna", True), options["min_count"])
            if self.is_censored.any():
                return total

        def of_numbers(numbers: Array) -> Any:
            result = pd.array(numbers, dtype="Float64")._groupby_op(how=how, **options)
            return result.to_numpy(float, na_value=np.nan) if isinstance(result.dtype, pd.Float64Dtype) else result

        if how in decided.STATISTICS:
            return self._decided(how, of_numbers, options["ids"])
        return of_numbers(self._numbers(f"{how} operations"))


def _unpickle(version: int, rows: Array, labels: Array | None) -> CensoredArray:
    """Stored pickles name this function, so it must keep its name, its module and every old format."""
    if version > _PICKLE_FORMAT:
        raise ValueError("This pickle was written by a later version of lncens. Upgrade lncens to read it.")
    return CensoredArray(np.array(rows), labels)
