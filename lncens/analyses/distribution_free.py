"""What holds for any distribution, and so for groups that cannot be fitted."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from .._codes import Code
from .._notes import Explanation, Note, pluralize
from .._typing import Array
from ..data.arithmetic import inner_bounds
from ..data.array import CensoredArray
from .scales import face_values, is_nondetect

FAR = 10.0
"""A limit this many times the largest result is not believed, and nor is a result this many times all the others."""

HIGH_LIMITS = Explanation(
    "A censored result that could be on either side cannot show that a standard is met. For a nondetect, ask the "
    "laboratory for a lower detection limit. For a result such as '>5', have the sample diluted or repeated."
)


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

    def notes(self, standard: str, with_unknown: bool = True) -> list[Note]:
        """Return notes that count the results which are over a standard, or may be."""
        notes = []
        if self.over:
            verb = "is" if self.over == 1 else "are"
            why = Explanation(
                "A verdict on a mean or a percentile is not a verdict on each result. Check whether your rule also "
                "limits single results."
            )
            found = f"{self.over:,} of {self.n:,} results {verb} over the {standard}."
            notes.append(Note(found, why, code=Code.EXCEEDANCES))
        if self.unknown and with_unknown:
            found = f"{pluralize(self.unknown, 'censored result')} could lie on either side of the {standard}."
            notes.append(Note(found, HIGH_LIMITS, code=Code.HIGH_LIMITS))
        return notes

    def upper(self, alpha: float) -> float:
        """The exact binomial (Clopper-Pearson) limit, with every unknown counted as over."""
        most = self.over + self.unknown
        return 1.0 if most == self.n else float(betaincinv(most + 1, self.n - most, 1 - alpha))

    def lower(self, alpha: float) -> float:
        """The exact binomial lower limit, with no unknown counted as over."""
        return 0.0 if not self.over else float(betaincinv(self.over, self.n - self.over + 1, alpha))


def largest(results: CensoredArray) -> float:
    """Return what no result exceeds, which may be a nondetect's limit."""
    return float(results.high.max())


def largest_known(results: CensoredArray) -> float:
    """Return the largest result that was measured, or the lowest detection limit if that is higher.

    An old, high limit says little of any result, so it must not stand as the largest.
    """
    limits = results.high[is_nondetect(results)]
    return float(limits.min()) if rests_on_detection_limits(results) else largest_detect(results)


def rests_on_detection_limits(results: CensoredArray) -> bool:
    """Is every result a nondetect, or a detect that is lower than all the detection limits?"""
    nondetects = is_nondetect(results)
    return bool(nondetects.any() and largest_detect(results) < results.high[nondetects].min())


def largest_detect(results: CensoredArray) -> float:
    """Return the largest result that was measured, or minus infinity. A result such as ">5" counts as 5."""
    return float(face_values(results)[~is_nondetect(results)].max(initial=-np.inf))


def confidence_of_largest(n: int, p: float) -> float:
    """The chance that the largest of n results is at or over the percentile p, which is 1 - p^n."""
    return float(-np.expm1(n * np.log(p)))
