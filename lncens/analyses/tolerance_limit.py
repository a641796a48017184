"""A background's 95/95 upper tolerance limit, for groundwater and for soil."""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from .._codes import Code
from .._errors import DataError
from .._notes import Explanation, Message, Note, ordinal, other_than
from ..core.target import LogEstimand
from ..data.array import CensoredArray
from ..inference import quantity
from ..inference.analysis import Analysis
from ..inference.problems.factory import one_sample
from ..inference.spread import Spread
from .background_fit import LARGEST, ORDER_STATISTIC, has_no_detect, highest_detects, ranked_among
from .distribution_free import FAR, confidence_of_largest, largest_detect, largest_known, rests_on_detection_limits
from .scales import Scale

# 95% coverage with 95% confidence is the Unified Guidance's choice for a standard from background.
_COVERAGE = 0.95
_MISS = 0.05
DETECTION_LIMIT = "detection limit"

_FROM_RANKS = Explanation(
    "A tolerance limit from the ranked background results assumes no distribution. The aim is 95% confidence that 95% "
    "of the background is under it, which takes 59 independent results. With fewer, the confidence is lower, as stated."
)
_NOT_A_MEASUREMENT = Explanation("A detection limit is not a measurement, so it never raises a listed standard.")


class ToleranceLimit(NamedTuple):
    value: float = np.nan
    method: str = ""
    error: float = 0.0  # Monte Carlo
    notes: tuple[Message, ...] = ()


def tolerance_limit(
    results: CensoredArray,
    unfit: str,
    n_sim: int,
    seed: int,
    *,
    is_normal: bool = False,
    max_gsd: float | None = None,
    spread: Spread | None = None,
    widest: float = FAR,
) -> ToleranceLimit:
    """Return the 95% UCL of the 95th percentile, or a limit from ranks if the fit cannot be trusted.

    `unfit` is a clause that says why no distribution should be fitted, or "". A fitted limit may be at most `widest`
    times the largest detect, since one that is far over the data would let any result pass for background.
    """
    top = largest_known(results)
    scale = Scale.of(results, is_normal)
    if has_no_detect(results):
        return _detection_limit(top, "The background has no detect, so its limit is its lowest detection limit.")
    if unfit:
        return _distribution_free(results, top, unfit)
    try:
        problem = one_sample(*scale.rows(results), None, max_gsd, spread)
        percentile = quantity.level("95th percentile", problem, LogEstimand.percentile(_COVERAGE))
        interval = Analysis(percentile, "auto", n_sim, seed).interval(_MISS, "upper")
    except DataError:
        return _largest(results, top, "The background cannot be fitted")
    value = scale.from_positive(interval.upper)
    if not np.isfinite(value) or (not is_normal and value > widest * largest_detect(results)):
        return _largest(results, top, f"A fitted tolerance limit would be over {widest:g} times any background detect")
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
