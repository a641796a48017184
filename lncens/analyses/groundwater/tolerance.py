"""A background's 95/95 upper tolerance limit, which serves as a standard where it is over the listed one."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Explanation, Message, Note, ordinal, other_than
from ...core.target import LogEstimand
from ...data.array import CensoredArray
from ...inference import quantity
from ...inference.analysis import Analysis
from ...inference.problems.factory import one_sample
from ..distribution_free import FAR, confidence_of_largest, largest_detect, largest_known, rests_on_detection_limits
from ..scales import Scale, format_limit
from .background import Background
from .distribution import ORDER_STATISTIC, highest_detects, ranked_among
from .limits import LARGEST, has_no_detect

# 95% coverage with 95% confidence is the Unified Guidance's choice for a standard from background.
_COVERAGE = 0.95
_MISS = 0.05
DETECTION_LIMIT = "detection limit"

_FROM_RANKS = Explanation(
    "A tolerance limit from the ranked background results assumes no distribution. The aim is 95% confidence that 95% "
    "of the background is under it, which takes 59 samplings. With fewer, the confidence is lower, as stated."
)
_NOT_A_MEASUREMENT = Explanation("A detection limit is not a measurement, so it never raises a listed standard.")


class ToleranceLimit(NamedTuple):
    value: float = np.nan
    method: str = ""
    error: float = 0.0  # Monte Carlo
    notes: tuple[Message, ...] = ()


@dataclass(kw_only=True)
class ToleranceBackground(Background):
    """A background with its tolerance limit."""

    max_gsd: float | None
    n_sim: int
    seed: int

    @cached_property
    def limit(self) -> ToleranceLimit:
        return self._limit_from(self.taken.results) if self.is_usable else ToleranceLimit()

    @cached_property
    def limit_without_outliers(self) -> ToleranceLimit:
        return self._limit_from(self.without(self.outliers)) if self.is_usable and self.outliers else self.limit

    @cached_property
    def limit_of_later_half(self) -> ToleranceLimit:
        return self._limit_from(self.without(self.earlier_half)) if self.earlier_half else self.limit

    def examine(self) -> None:
        self.notes += self.limit.notes
        if self.group.spread and self.limit.method not in ("", LARGEST, ORDER_STATISTIC, DETECTION_LIMIT):
            text = f"The background's limit borrows a spread: {self.group.spread}."
            self.notes.append(Note(text, code=Code.BORROWED))
        super().examine()
        if self.is_usable and self.outliers:
            self.note_outliers(format_limit(self.limit.value), format_limit(self.limit_without_outliers.value))

    def _limit_from(self, results: CensoredArray) -> ToleranceLimit:
        """Return the 95% UCL of the 95th percentile, or a limit from ranks if the fit cannot be trusted.

        A fitted limit that is far over the data would make any well "below".
        """
        top = largest_known(results)
        scale = Scale.of(results, self.is_normal)
        if has_no_detect(results):
            return _detection_limit(top, "The background has no detect, so its limit is its lowest detection limit.")
        if self.misfit:
            return _distribution_free(results, top, self.misfit)
        try:
            problem = one_sample(*scale.rows(results), None, self.max_gsd, self.group.spread)
            percentile = quantity.level("95th percentile", problem, LogEstimand.percentile(_COVERAGE))
            interval = Analysis(percentile, "auto", self.n_sim, self.seed).interval(_MISS, "upper")
        except DataError:
            return _largest(results, top, "The background cannot be fitted")
        value = scale.from_positive(interval.upper)
        if not np.isfinite(value) or (not self.is_normal and value > FAR * largest_detect(results)):
            return _largest(results, top, f"A fitted tolerance limit would be over {FAR:g} times any background detect")
        error = scale.error_of(interval.upper, interval.upper_mcse)
        return ToleranceLimit(value, interval.method, error, tuple(other_than(interval.notes, Code.EXTRAPOLATION)))


def _distribution_free(results: CensoredArray, top: float, cause: str) -> ToleranceLimit:
    """Return the lowest order statistic that has the wanted confidence, or else the largest result."""
    found = _largest(results, top, cause)
    for rank, value in enumerate(highest_detects(results).tolist(), 1):
        # The result of that rank is over the percentile if at least `rank` of them are, a binomial count.
        confidence = bdtrc(rank - 1, ranked_among(results, value), 1 - _COVERAGE)
        if confidence < 1 - _MISS:
            break
        if rank > 1 and np.isfinite(value):
            found = ToleranceLimit(value, ORDER_STATISTIC, notes=(_rank_note(cause, rank, confidence),))
    return found


def _largest(results: CensoredArray, top: float, cause: str) -> ToleranceLimit:
    """Return the largest result as the limit, or the lowest detection limit if every detect is under that."""
    if rests_on_detection_limits(results):
        text = f"{cause}. The background's limit is its lowest detection limit, since all its detects are under that."
        return _detection_limit(top, text)
    confidence = confidence_of_largest(int(np.count_nonzero(results.high <= top)), _COVERAGE)
    return ToleranceLimit(top, LARGEST, notes=(_rank_note(cause, 1, confidence),))


def _detection_limit(value: float, text: str) -> ToleranceLimit:
    return ToleranceLimit(value, DETECTION_LIMIT, notes=(Note(text, _NOT_A_MEASUREMENT, code=Code.LAB_LIMIT),))


def _rank_note(cause: str, rank: int, confidence: float) -> Note:
    which = "largest" if rank == 1 else f"{ordinal(rank)} largest"
    text = f"{cause}, so the background's limit is its {which} result, with {confidence:.0%} confidence."
    return Note(text, _FROM_RANKS, code=Code.DISTRIBUTION_FREE)
