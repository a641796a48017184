"""One censored result."""

import math
from functools import total_ordering
from numbers import Real
from typing import Any

Label = tuple[str, str]
"""A result's analyte and unit, where a recognised file layout states them; "" where it does not."""

NOT_A_NUMBER = (
    "Censored results are not plain numbers, and putting the limit in their place would bias the answer. Fit "
    "lncens.CensoredLognormal to them, or take the bounds from .cens.low and .cens.high."
)


def number_text(x: float) -> str:
    """The shortest text that reads back as x."""
    return repr(float(x)).removesuffix(".0")


@total_ordering
class CensoredValue:
    """An element of a censored Series: it lies between `low` and `high`, which are equal for a detect.

    `limit` is the row's detection limit, or NaN. Values sort by `high` and then `low`, so "<0.5" comes just
    before 0.5. That is an order for display: it does not say which true value is larger.
    """

    # Not a dataclass, which pandas would spread over several columns.
    __slots__ = ("_label", "high", "limit", "low")
    low: float
    high: float
    limit: float
    _label: Label | None

    def __init__(self, low: float, high: float, limit: float = math.nan, _label: Label | None = None) -> None:
        if not (0 <= low <= high and low < math.inf and high > 0) or (low == 0 and high == math.inf):
            raise ValueError(f"({low}, {high}) does not bound a positive result.")
        for name, value in zip(self.__slots__, (_label, high, limit, low)):
            object.__setattr__(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A CensoredValue cannot be changed.")

    def __reduce__(self) -> tuple[Any, ...]:
        return CensoredValue, (self.low, self.high, self.limit, self._label)

    @property
    def is_censored(self) -> bool:
        return self.low != self.high

    def __str__(self) -> str:
        if self.low == self.high:
            return number_text(self.low)
        if self.low == 0:
            return f"<{number_text(self.high)}"
        if self.high == math.inf:
            return f">{number_text(self.low)}"
        return f"[{number_text(self.low)}-{number_text(self.high)}]"

    __repr__ = __str__

    def __float__(self) -> float:
        if self.is_censored:
            raise TypeError(NOT_A_NUMBER)
        return float(self.low)

    def __hash__(self) -> int:
        return hash((self.low, self.high) if self.is_censored else self.low)

    def __eq__(self, other: Any) -> bool:
        if isinstance(other, CensoredValue):
            return self.low == other.low and self.high == other.high
        return bool(self.low == self.high == other) if isinstance(other, Real) else NotImplemented

    def __lt__(self, other: Any) -> bool:
        if not isinstance(other, CensoredValue):
            return NotImplemented
        return (self.high, self.low) < (other.high, other.low)

    def __mul__(self, factor: Any) -> "CensoredValue":
        if not isinstance(factor, Real):
            return NotImplemented
        k = float(factor)
        return CensoredValue(self.low * k, self.high * k, self.limit * k, _label=without_unit(self._label))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "CensoredValue":
        if not isinstance(divisor, Real):
            return NotImplemented
        k = float(divisor)
        return CensoredValue(self.low / k, self.high / k, self.limit / k, _label=without_unit(self._label))


def without_unit(label: Label | None) -> Label | None:
    """After a conversion, the file's unit no longer holds."""
    return label and (label[0], "")
