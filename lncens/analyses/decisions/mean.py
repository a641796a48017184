"""A mean against a standard. `describe` and `assess_standards` both judge it here."""

from dataclasses import dataclass

import numpy as np

from ..._codes import Code
from ..._notes import Explanation, Note
from ...inference.problem import Problem
from ..distribution_free import largest_detect
from ..pipeline.account import Group
from ..pipeline.bounds import Bounds
from ..scales import Scale, format_limit
from . import raw_checks
from .claim import Answer
from .confidence_limits import ConfidenceLimitClaim, LimitComparison, compare_with_bounds, spread_doubts
from .monte_carlo import IntervalSource


@dataclass(frozen=True, kw_only=True)
class MeanClaim(ConfidenceLimitClaim):
    estimate: float = np.nan
    # If a background has set the maximum: the listed maximum or the background's largest detect, whichever is higher.
    highest_measured: float = np.inf
    is_of_the_latest: bool = False  # The limits are of a trending mean at the latest sampling, and not over the period.
    trend_doubts: tuple[Note, ...] = ()  # whether a trend that is too weak to be sure of would overturn a pass

    def _current(self, bounds: Bounds) -> Group:
        """Return the results that must support a pass. A well that has since improved is not held to old failures."""
        return raw_checks.since_first_met(self.group, bounds) if self.is_of_the_latest else self.group

    def contradictions(self, bounds: Bounds) -> Answer:
        group = self._current(bounds)
        results = group.results
        overall = raw_checks.on_both_ends(results, bounds) or raw_checks.on_the_average(results, bounds)
        overall = overall or raw_checks.on_hot_spots(results, bounds, self.alpha)
        return [
            *raw_checks.unbounded(results, bounds),
            *raw_checks.on_the_latest(group, bounds),
            *overall,
        ] or self.trend_doubts

    def unmeasured(self, bounds: Bounds) -> Answer:
        results = self._current(bounds._replace(maximum=min(bounds.maximum, self.highest_measured))).results
        mean = float(np.fmax(self.estimate, results.low.mean()))
        if mean <= self.highest_measured or largest_detect(results) <= self.highest_measured:
            return []
        cause = (
            f"No pass can be given, as the mean, {format_limit(mean)}, is over any listed standard and over every "
            "detect in the background."
        )
        why = Explanation(
            "Such a mean passes only because the background's limit is uncertain, and so high. Collect more background."
        )
        return [Note(cause, why, code=Code.BACKGROUND)]

    def against_failure(self, bounds: Bounds) -> Answer:
        """One very low result can lift a lognormal mean over all the results, so they must fail on average too."""
        results = self.group.results
        sides = raw_checks.sides_of_bounds(results, bounds)
        sides = [side for side in sides if side.high.mean() > side.level or self.is_of_the_latest]
        doubts = [*self.unspecified(bounds), *self.failure_doubts]
        if not sides:
            claim = bounds.beyond() if bounds.has_minimum else f"above {bounds.maximum:g}"
            cause = (
                f"The mean is not shown to be {claim}: the results themselves average at most "
                f"{results.high.mean():.4g}."
            )
            why = Explanation(
                "One very low result can widen the fitted spread, and so lift a lognormal mean over all the results. "
                "Look for such a result, and check it."
            )
            doubts.append(Note(cause, why, code=Code.CONTRADICTED))
        elif not any((side.low > side.level).any() for side in sides):
            cause = f"No failure is shown, as no result is known to be {bounds.beyond()}."
            doubts.append(Note(cause, raw_checks.FAILURE_NEEDS_A_DETECT, code=Code.DETECTION_LIMITS))
        return doubts


def judge_mean(
    group: Group, limits: IntervalSource, problem: Problem, alpha: float, scale: Scale, needs_lower: bool = False
) -> tuple[LimitComparison, MeanClaim]:
    """Return the limits of a group's mean, and what they claim against its standard."""
    found = compare_with_bounds(limits, group.standard, alpha, scale, needs_lower)
    claim = MeanClaim(
        group=group,
        outcome=found.outcome,
        bounds=group.standard,
        alpha=alpha,
        estimate=scale.from_positive(found.upper.estimate),
        assumption_doubts=spread_doubts(problem),
        failure_doubts=tuple(spread_doubts(problem, Code.NARROWER_SPREAD)),
        seed_doubts=found.seed_doubts,
    )
    return found, claim
