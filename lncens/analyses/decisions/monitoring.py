"""A well's results against a prediction limit from its background."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._codes import Code
from ..._notes import Explanation, Note, Option
from ..._typing import Array
from ...data.array import CensoredArray
from ..distribution_free import largest_detect, rests_on_detection_limits
from ..pipeline.bounds import Bounds
from ..scales import format_limit, format_with_dates, is_nondetect
from . import raw_checks
from .claim import Answer, Claim
from .words import MONITORING, Wording

_RECENT_NONDETECTS = 4  # The latest few nondetects show what detection limit the lab can reach at a well.


@dataclass(frozen=True, kw_only=True)
class WellClaim(Claim):
    """Retests settle the earlier results. The latest sampling has had no retest, so the checks look at that one."""

    background: CensoredArray
    is_two_sided: bool  # whether the analyte should have a lower limit, even if it has none
    estimates: Array | bool = False  # marks the results that the lab flags as estimates
    recurring: Sequence[Note] = ()  # whether exceedances keep coming back, although retests clear them

    @property
    def wording(self) -> Wording:
        return MONITORING

    @property
    def _latest(self) -> Array:
        days = self.group.column("date").astype("datetime64[D]")
        return days == days.max()

    def _named(self, rows: Array) -> str:
        return format_with_dates(self.group.results[rows], self.group.column("date")[rows])

    def contradictions(self, bounds: Bounds) -> Answer:
        sides = raw_checks.sides_of_bounds(self.group.results, bounds)
        failing = self._latest & np.any([(side.low > side.level) | np.isinf(side.high) for side in sides], axis=0)
        cause = f"No pass can be given, as the latest sampling may be {bounds.beyond()}: {self._named(failing)}."
        return [Note(cause, raw_checks.LATEST_MUST_PASS, code=Code.LATEST)] if failing.any() else self.recurring

    def unspecified(self, bounds: Bounds) -> list[Note]:
        """An analyte such as pH, which can fail by falling, gets no pass from an upper limit alone if it has fallen."""
        if bounds.has_minimum or not (self.is_two_sided or self.group.identity.can_fail_by_falling):
            return []
        lowest = self.group.results.high.min()
        usual = self.background.high.min()
        cause = (
            f"This analyte can fail by falling, and only an upper limit is tested. The well's lowest result is "
            f"{lowest:.4g}, and the background's is {usual:.4g}."
        )
        remedy = Note(" To test both sides, give ", Option(two_sided=[self.group.identity.analyte]), ".")
        return [Note(cause, remedy, code=Code.DIRECTION)] if lowest < usual else []

    def unmeasured(self, bounds: Bounds) -> Answer:
        results = self.group.results
        nondetects = is_nondetect(results)
        doubts = []
        # A value that is flagged, or under its row's limit, is an estimate, which says no more than a nondetect does.
        higher = (
            self._latest
            & ~nondetects
            & ~(self.estimates | (results.low < results.limit))
            & (results.low > largest_detect(self.background))
        )
        if higher.any() and rests_on_detection_limits(self.background):
            cause = (
                f"No pass can be given, as the latest result, {self._named(higher)}, is over everything that was "
                "measured in the background."
            )
            why = Explanation(
                "A limit that rests on the background's detection limits cannot clear a measured result. Collect "
                "background at a lower detection limit, or if the result is only an estimate, flag it J."
            )
            doubts.append(Note(cause, why, code=Code.DETECTION_LIMITS))
        # A detection limit over the prediction limit is tolerated only if it is the usual one, at this well too.
        in_order = np.argsort(self.group.column("date"), kind="stable")
        lately = results.high[in_order][nondetects[in_order]][-_RECENT_NONDETECTS:].min(initial=np.inf)
        usual = max(bounds.maximum, min(lately, np.quantile(self.background.high, 0.5, method="higher")))
        hidden = self._latest & nondetects & (results.high > usual)
        if hidden.any():
            cause = (
                f"No pass can be given, as the latest result, {self._named(hidden)}, has a higher detection limit than "
                f"the background or this well has usually had. A retest needs a detection limit of at most "
                f"{format_limit(usual)}."
            )
            why = Explanation("A raised detection limit could hide an exceedance.")
            doubts.append(Note(cause, why, code=Code.DETECTION_LIMITS))
        return doubts

    def against_failure(self, bounds: Bounds) -> Answer:
        sides = raw_checks.sides_of_bounds(self.group.results, bounds)
        if any((side.low >= side.level).any() for side in sides):
            return []
        cause = f"No failure is shown, as no result is known to be {bounds.beyond()}."
        return [Note(cause, raw_checks.FAILURE_NEEDS_A_DETECT, code=Code.DETECTION_LIMITS)]
