"""One censored result."""

import math
import operator
import re
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

from .._errors import DataError
from .units import conflicting_units, multiplied

Label = tuple[str, str]
"""A result's analyte and unit, where a recognised file layout states them; "" where it does not."""

_SHORT_DIGITS = 10  # more than any laboratory reports
_SUM_ERROR = 1e-13  # the relative rounding error in a sum of about a thousand numbers, at worst

NOT_A_NUMBER = (
    "Censored results are not plain numbers, and putting the limit in their place would bias the answer. Fit "
    "lncens.CensoredLognormal to them, or take the bounds from .cens.low and .cens.high. To plot them, use "
    "lncens.plot_box or lncens.plot_scatter."
)

NOT_A_POINT = (
    "A censored result is not a point that can be put on an axis. Use lncens.plot_box or lncens.plot_scatter, which "
    "draw it as a bound and take ax=."
)

NO_SUBTRACTION = (
    "Subtracting from a censored result can take it below zero, where no lognormal value lies. Subtract from "
    ".cens.low and .cens.high, and rebuild the results with to_censored(low, upper=high)."
)

_FOR_BINS = "In place of pd.cut, use .cens.cut with the edges of the bins. .cens.describe() summarises the results."


def _without_noise(x: float) -> float:
    """Return 0.3 for 0.1 + 0.2. A number that is not within rounding error of a short decimal is left as it is."""
    short = float(f"{x:.{_SHORT_DIGITS}g}")
    return short if math.isclose(x, short, rel_tol=_SUM_ERROR) else x


def number_text(x: float) -> str:
    """The shortest text that reads back as x."""
    return repr(float(x)).removesuffix(".0")


class CensoredValue:
    """An element of a censored Series: it lies between `low` and `high`, which are equal for a detect.

    `limit` is the row's detection limit, or NaN. Values sort by `high` and then `low`, so "<0.5" comes just
    before 0.5. That is an order for display: it does not say which true value is larger.

    Parameters
    ----------
    low, high : float
        0 and the limit for a nondetect; the limit and infinity for a right-censored result.
    limit : float, optional

    Examples
    --------
    >>> lncens.CensoredValue(0, 0.5)
    <0.5
    """

    # Not a dataclass, which pandas would spread over several columns.
    __slots__ = ("_label", "high", "limit", "low")
    low: float
    high: float
    limit: float
    _label: Label | None

    def __init__(self, low: float, high: float, limit: float = math.nan, _label: Label | None = None) -> None:
        if not (0 <= low <= high and low < math.inf and high > 0) or (low == 0 and high == math.inf):
            raise ValueError(
                f"({low}, {high}) does not bound a positive result. The ends must satisfy 0 <= low <= high, with high "
                "above 0 and low finite, and cannot be both 0 and infinity."
            )
        for name, value in zip(CensoredValue.__slots__, (_label, high, limit, low)):
            object.__setattr__(self, name, value)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A CensoredValue cannot be changed.")

    def __reduce__(self) -> tuple[object, ...]:
        return CensoredValue, (self.low, self.high, self.limit, self._label)

    @property
    def is_censored(self) -> bool:
        """True unless the value is exact."""
        return self.low != self.high

    def __format__(self, style: str) -> str:
        """A number's format applies to the bounds, and a width to the whole."""
        match = re.fullmatch(r"((?:.?[<>^])?)([1-9]\d*)?(.*)", style)
        assert match is not None
        text = self._text(lambda x: format(float(x), match[3])) if match[3] else str(self)
        return format(text, f"{match[1] or '>'}{match[2] or ''}")

    def _text(self, write: Callable[[float], str]) -> str:
        if self.low == self.high:
            return write(self.low)
        if self.low == 0:
            return f"<{write(self.high)}"
        if self.high == math.inf:
            return f">{write(self.low)}"
        return f"[{write(self.low)}-{write(self.high)}]"

    def __str__(self) -> str:
        return repr(self)

    def __repr__(self) -> str:
        return self._text(lambda x: number_text(_without_noise(x)))

    def __conform__(self, protocol: object) -> str:
        """sqlite3 calls this to store the value, so no digit is dropped."""
        return self._text(number_text)

    def __float__(self) -> float:
        if self.is_censored:
            raise TypeError(NOT_A_NUMBER)
        return float(self.low)

    def __hash__(self) -> int:
        return hash((self.low, self.high) if self.is_censored else self.low)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, CensoredValue):
            return self.low == other.low and self.high == other.high
        return bool(self.low == self.high == other) if isinstance(other, Real) else NotImplemented

    def __lt__(self, other: object) -> bool:
        return self._compare(other, operator.lt)

    def __le__(self, other: object) -> bool:
        return self._compare(other, operator.le)

    def __gt__(self, other: object) -> bool:
        return self._compare(other, operator.gt)

    def __ge__(self, other: object) -> bool:
        return self._compare(other, operator.ge)

    def _compare(self, other: object, op: Callable[[Any, Any], bool]) -> bool:
        """Two results compare in their order for display. A result and a number compare if the bounds decide."""
        if isinstance(other, CensoredValue):
            return op((self.high, self.low), (other.high, other.low))
        if not isinstance(other, Real):
            return NotImplemented
        if self.low < float(other) < self.high:
            raise TypeError(f"The bounds do not decide whether {self} is over or under {other}. {NOT_A_NUMBER}")
        return op(math.nextafter(self.low, self.high), other)

    def __sub__(self, other: object) -> "CensoredValue":
        if not isinstance(other, CensoredValue | Real):
            return NotImplemented
        raise TypeError(f"{NO_SUBTRACTION} {_FOR_BINS}")  # pd.cut subtracts to find the width of its bins.

    __rsub__ = __sub__

    def __mul__(self, factor: object) -> "CensoredValue":
        if not isinstance(factor, Real):
            return NotImplemented
        k = float(factor)
        return CensoredValue(self.low * k, self.high * k, self.limit * k, _label=rescaled(self._label, k))

    __rmul__ = __mul__

    def __truediv__(self, divisor: object) -> "CensoredValue":
        if not isinstance(divisor, Real):
            return NotImplemented
        k = float(divisor)
        return CensoredValue(self.low / k, self.high / k, self.limit / k, _label=rescaled(self._label, 1 / k))

    def __add__(self, other: object) -> "CensoredValue":
        if isinstance(other, CensoredValue):
            label = label_of_sum([self._label, other._label])
            return CensoredValue(self.low + other.low, self.high + other.high, _label=label)
        if not isinstance(other, Real):
            return NotImplemented
        k = float(other)
        if k < 0:
            raise TypeError(NO_SUBTRACTION)
        return CensoredValue(self.low + k, self.high + k, self.limit + k, _label=self._label)

    __radd__ = __add__


def no_ranks() -> TypeError:
    return TypeError(f"The bounds do not decide the results' ranks, as with '<5' beside 3. {NOT_A_NUMBER} {_FOR_BINS}")


class UnorderedValue(CensoredValue):
    """A value for numpy arrays. It refuses to order overlapping values, since numpy would use that order as ranks."""

    __slots__ = ()

    def _compare(self, other: object, op: Callable[[Any, Any], bool]) -> bool:
        if isinstance(other, CensoredValue) and self.low < other.high and other.low < self.high and self != other:
            raise no_ranks()
        if isinstance(other, Real):  # pd.cut searches an array of objects, and goes wrong after any missing value.
            raise TypeError(f"numpy cannot compare censored results with numbers, but their Series can. {_FOR_BINS}")
        return super()._compare(other, op)

    def __str__(self) -> str:
        """pandas writes CSV files and converts to text through this, so it keeps every digit."""
        return self._text(number_text)


def rescaled(label: Label | None, factor: float) -> Label | None:
    """Return the label of a result that was multiplied."""
    return label and (label[0], multiplied(label[1], factor))


def label_of_sum(labels: Iterable[Label | None]) -> Label | None:
    """Return the label of a sum: its parts' unit, and their analyte if they share one."""
    known = list(dict.fromkeys(filter(None, labels)))
    if not known:
        return None
    units = conflicting_units(unit for _, unit in known)
    if units:
        raise DataError(
            f"Results in different units ({', '.join(units)}) cannot be added. Convert them with .cens.to_unit."
        )
    analytes = {analyte for analyte, _ in known}
    return analytes.pop() if len(analytes) == 1 else "", min((unit for _, unit in known if unit), key=len, default="")
