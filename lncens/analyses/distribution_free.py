"""What holds for any distribution, and so for groups that cannot be fitted."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from .._typing import Array
from ..data.arithmetic import inner_bounds
from ..data.array import CensoredArray


def sides_of(results: CensoredArray, threshold: float) -> tuple[Array, Array]:
    """Mark the results that are over a threshold, and those whose bounds lie on both sides of it."""
    low, high = inner_bounds(results._rows)
    return low > threshold, (low <= threshold) & (high > threshold)


class Exceedances(NamedTuple):
    """Counts against a threshold."""

    n: int
    over: int
    unknown: int

    @classmethod
    def of(cls, results: CensoredArray, threshold: float) -> "Exceedances":
        return cls(len(results), *(int(side.sum()) for side in sides_of(results, threshold)))

    def upper(self, alpha: float) -> float:
        """The exact binomial (Clopper-Pearson) limit, with every unknown counted as over."""
        most = self.over + self.unknown
        return 1.0 if most == self.n else float(betaincinv(most + 1, self.n - most, 1 - alpha))

    def lower(self, alpha: float) -> float:
        """Likewise, with none of them counted."""
        return 0.0 if not self.over else float(betaincinv(self.over, self.n - self.over + 1, alpha))


def largest(results: CensoredArray) -> float:
    """Return what no result exceeds, which may be a nondetect's limit."""
    return float(results.high.max())


def confidence_of_largest(n: int, p: float) -> float:
    """The chance that the largest of n results is at or over the percentile p."""
    return float(-np.expm1(n * np.log(p)))
