"""The scale on which an analyte is normal: its logarithms, or for pH and the like, its results as they stand.

Inside a `Group` such results may be zero or less. A low end of 0 then marks a nondetect only if the high end is over 0.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import cast

import numpy as np
from pandas.api.types import is_list_like

from .._errors import DataError
from .._typing import Array
from ..data.array import CensoredArray
from ..data.rows import quote_first_few
from ..inference.quantity import exp
from ..models.observations import log_rows
from .pipeline.account import Group

LOGNORMAL = "lognormal"
NORMAL = "normal"

Analytes = Hashable | Iterable[Hashable] | None
"""One analyte's name, or several."""


def listed(given: Analytes) -> tuple[Hashable, ...]:
    """Return one name, several or none as a tuple."""
    if given is None:
        return ()
    return tuple(cast(Iterable[Hashable], given if is_list_like(given) else [given]))


def check_listed(option: str, names: Iterable[Hashable], groups: list[Group], labels: list[str]) -> None:
    """Refuse an option that names an unknown analyte, since a misspelling would silently leave the default."""
    absent = [name for name in names if not any(group.identity.is_among([name]) for group in groups)]
    if absent:
        raise DataError(
            f"{option}: there is no such analyte ({quote_first_few(absent)}). There are {quote_first_few(labels, 60)}."
        )


def is_normal(group: Group, normal: Iterable[Hashable]) -> bool:
    """Test whether an analyte is modelled as normal, and not as lognormal."""
    identity = group.identity
    return identity.is_on_an_interval_scale or identity.is_among(normal) or has_signed(group.results)


def has_signed(results: CensoredArray) -> bool:
    """Test whether any result is zero or less, and so has no logarithm."""
    return bool((results.high <= 0).any())


def is_nondetect(results: CensoredArray) -> Array:
    return (results.low == 0) & (results.high > 0)


def face_values(results: CensoredArray) -> Array:
    """Return one number for each result: 5 for "<5" or ">5", and the upper end of an interval."""
    return np.where(np.isinf(results.high), results.low, results.high)


def format_results(results: CensoredArray) -> list[str]:
    """Return each result as text."""
    return [
        f"{low:.6g}" if low == high else f"{results[k]:.6g}"
        for k, (low, high) in enumerate(results._rows[:, :2].tolist())
    ]


def format_with_dates(results: CensoredArray, dates: Array) -> str:
    """List results, as in "<1 on 2021-01-04, 9 on 2021-04-05"."""
    return ", ".join(f"{text} on {day}" for text, day in zip(format_results(results), dates.astype("datetime64[D]")))


def format_limit(value: float) -> str:
    """Return a limit to four digits, as 158100 rather than 1.581e+05."""
    return f"{float(f'{value:.4g}'):.7g}"


def last_digit(results: CensoredArray) -> float:
    """Return the step to which the lab seems to have rounded, such as 0.01."""
    exact = np.unique(results.low[~results.is_censored])
    places = [Decimal(f"{value:.12g}").as_tuple().exponent for value in exact.tolist()]
    return 10.0 ** min((int(place) for place in places), default=0)


@dataclass(frozen=True)
class Scale:
    """The transformation that makes results normal.

    For a lognormal analyte it is the logarithm. Normal results are shifted and scaled to about -1 to 1, so that the
    same code can fit them in place of logarithms.
    """

    is_normal: bool = False
    centre: float = 0.0
    size: float = 1.0

    @classmethod
    def of(cls, results: CensoredArray, is_normal: bool) -> "Scale":
        if not is_normal or not len(results):
            return cls(is_normal)
        ends = face_values(results)
        return cls(True, float(ends.min() + ends.max()) / 2, float(np.ptp(ends)) / 2 or 1.0)

    @property
    def name(self) -> str:
        return NORMAL if self.is_normal else LOGNORMAL

    def rows(self, results: CensoredArray) -> tuple[Array, Array, Array]:
        """Return the lower ends, upper ends and limits, for a fit."""
        if not self.is_normal:
            return log_rows(results)
        low = np.where(is_nondetect(results), -np.inf, results.low)
        return self._shrunk(low), self._shrunk(results.high), self._shrunk(results.limit)

    def _shrunk(self, value: Array | float) -> Array:
        return np.asarray((value - self.centre) / self.size)

    def from_positive(self, value: float) -> float:
        """Convert a figure from a lognormal method to the results' unit, undoing the exponential if they are normal."""
        with np.errstate(divide="ignore"):
            return float(self.centre + self.size * np.log(value)) if self.is_normal else value

    def error_of(self, value: float, error: float) -> float:
        """Convert the Monte Carlo error of such a figure, by the delta method."""
        return self.size * error / value if self.is_normal and error else error

    def to_positive(self, value: float) -> float:
        """The inverse of `from_positive`."""
        return exp(float(self._shrunk(value))) if self.is_normal else value
