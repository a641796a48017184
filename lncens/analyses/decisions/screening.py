"""Screening for a risk assessment: is every result of a group within its standard?"""

from dataclasses import dataclass, replace

import numpy as np

from ..._codes import Code
from ..._notes import Explanation, Note
from ...data.array import CensoredArray
from ..pipeline.account import ExclusionReason, Group
from ..pipeline.bounds import Bounds
from ..scales import format_results, is_nondetect
from . import raw_checks
from .claim import Answer, Claim
from .confidence_limits import on_direction
from .words import Outcome, Wording, screening


@dataclass(frozen=True, kw_only=True)
class ScreeningClaim(Claim):
    """No limit is fitted and nothing is simulated, so only the rows and the comparison can withhold this pass."""

    uncombined: CensoredArray  # the group's results before any field duplicates were combined
    are_limits_too_high: bool = False

    @property
    def wording(self) -> Wording:
        return screening(self.bounds, self.are_limits_too_high)

    def contradictions(self, bounds: Bounds) -> Answer:
        """An average of duplicates must not hide a measurement that fails."""
        measured = self.uncombined[~is_nondetect(self.uncombined)]
        doubts = raw_checks.unbounded(self.uncombined, bounds)
        for side in raw_checks.sides_of_bounds(measured, bounds) if not doubts else ():
            if (side.high > side.level).any():
                worst = format_results(measured[[side.high.argmax()]])[0]
                cause = (
                    f"It is retained, as one of the duplicates that were averaged, {worst}, is not within the standard."
                )
                why = Explanation(
                    "An analyte is screened out only if every measurement meets the standard. The average of the "
                    "duplicates is still used for the EPC."
                )
                doubts.append(Note(cause, why, code=Code.CONTRADICTED))
        return doubts

    def unspecified(self, bounds: Bounds) -> list[Note]:
        return on_direction(self.group, bounds)

    def unmeasured(self, bounds: Bounds) -> Answer:
        """A nondetect that cannot be read may have a limit that is too high."""
        if not self.group.account.left_out[ExclusionReason.UNREADABLE]:
            return []
        why = Explanation(
            "An analyte is screened out only if every result and detection limit is known to meet the standard. "
            "Correct the row, or exclude it on purpose."
        )
        return [Note("It is retained, as a result cannot be read.", why, code=Code.UNUSED_ROWS)]

    def against_failure(self, bounds: Bounds) -> Answer:
        return []  # A failure is proposed only for a result that is known to be beyond the standard.


def screen(group: Group, uncombined: CensoredArray) -> ScreeningClaim:
    """Propose a group's screening verdict. A group that cannot be analysed proposes nothing, and so is retained."""
    bounds = group.standard
    claim = ScreeningClaim(group=group, bounds=bounds, uncombined=uncombined, assumption_doubts=(), seed_doubts=())
    if bounds is None or not group.is_usable:
        return claim
    results = group.results
    sides = raw_checks.sides_of_bounds(results, bounds)
    if any((side.low > side.level).any() for side in sides):
        return replace(claim, outcome=Outcome.FAILS)
    if any(((side.high > side.level) & np.isfinite(results.high)).any() for side in sides):
        return replace(claim, are_limits_too_high=True)
    return replace(claim, outcome=Outcome.PASSES)
