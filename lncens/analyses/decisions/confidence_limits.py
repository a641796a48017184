"""What the claims about a mean and about a percentile share: confidence limits against a standard."""

from dataclasses import dataclass
from typing import NamedTuple

from ..._codes import Code
from ..._notes import Explanation, Message, Note, with_code
from ...inference.outcomes import Interval
from ...inference.problem import Problem
from ..pipeline.account import Group
from ..pipeline.bounds import Bounds
from ..scales import Scale
from .claim import Claim
from .monte_carlo import IntervalSource, RefinedInterval, refine_near_threshold, seed_doubts_in
from .words import Outcome, Wording, against

_ESTIMATE_IS_INSIDE = 0.2  # With alpha up to this, a lower limit is always under its estimate, so it may not be needed.


class LimitComparison(NamedTuple):
    """One-sided limits, and what they suggest. `lower` is None if it was not needed."""

    upper: Interval
    lower: Interval | None = None
    outcome: Outcome = Outcome.OPEN
    notes: tuple[Message, ...] = ()  # on the draws that the comparison took

    @property
    def seed_doubts(self) -> list[Note]:
        return seed_doubts_in(self.notes)


def compare_with_bounds(
    limits: IntervalSource, bounds: Bounds | None, alpha: float, scale: Scale, needs_lower: bool = False
) -> LimitComparison:
    """A quantity passes if all of its interval is inside the bounds, and fails if all of it is outside."""
    upper = _limit(limits, bounds, alpha, "upper", scale)
    highest = scale.from_positive(upper.interval.upper)
    if bounds is not None:
        may_be_over = alpha > _ESTIMATE_IS_INSIDE or not scale.from_positive(upper.interval.estimate) < bounds.maximum
        needs_lower |= bounds.has_minimum or (highest >= bounds.maximum and may_be_over)
    lower = _limit(limits, bounds, alpha, "lower", scale) if needs_lower else None
    outcome = Outcome.OPEN
    if bounds is not None:
        lowest = scale.from_positive(lower.interval.lower) if lower else bounds.minimum
        is_under = highest < bounds.maximum or not bounds.has_maximum
        is_over = lowest > bounds.minimum or not bounds.has_minimum
        if is_under and is_over:
            outcome = Outcome.PASSES
        elif lowest > bounds.maximum or highest < bounds.minimum:
            outcome = Outcome.FAILS
    notes = (*upper.notes, *(lower.notes if lower else ()))
    return LimitComparison(upper.interval, lower.interval if lower else None, outcome, notes)


def _limit(
    limits: IntervalSource, bounds: Bounds | None, alpha: float, side: str, scale: Scale
) -> RefinedInterval[IntervalSource]:
    found = None
    for level in bounds.levels if bounds else ():
        found = refine_near_threshold(limits, alpha, side, scale.to_positive(level), level)
        if found.notes:
            break
    return found or RefinedInterval(limits, limits.interval(alpha, side))


def spread_doubts(problem: Problem | None, code: Code = Code.WIDER_SPREAD) -> list[Note]:
    """Return the objections to a verdict that rests on an assumed spread which the data contradict.

    Data that vary more than was assumed undermine a pass. With Code.NARROWER_SPREAD, this looks for data that vary
    less, which undermine a failure.
    """
    warnings = [] if problem is None else with_code(problem.warnings(), code)
    return [
        Note(warning, code=Code.WIDER_SPREAD if code is Code.WIDER_SPREAD else Code.CONTRADICTED)
        for warning in warnings
    ]


def on_direction(group: Group, bounds: Bounds) -> list[Note]:
    """Object if a plain number was taken for a maximum, although the analyte can fail by falling."""
    identity = group.identity
    if bounds.is_direction_stated or not identity.can_fail_by_falling:
        return []
    name = "pH" if identity.is_ph else "Oxygen"
    why = Explanation(
        "pH and oxygen can fail by being too low, so a plain number cannot be taken for a maximum. Give a range, as in "
        "'6.5 to 8.5', or a minimum, as in '>= 5', or write '<=' before a maximum."
    )
    cause = f"{name} can fail by falling, and the standard of {bounds.text()} does not say which way it runs."
    return [Note(cause, why, code=Code.DIRECTION)]


@dataclass(frozen=True, kw_only=True)
class ConfidenceLimitClaim(Claim):
    alpha: float = 0.05
    failure_doubts: tuple[Note, ...] = ()  # whether the data vary less than a borrowed spread allows

    @property
    def wording(self) -> Wording:
        return against(self.bounds)

    def notes_if_open(self) -> list[Note]:
        return self.unspecified(self.bounds) if self.outcome is Outcome.OPEN and self.bounds is not None else []

    def unspecified(self, bounds: Bounds) -> list[Note]:
        return on_direction(self.group, bounds)
