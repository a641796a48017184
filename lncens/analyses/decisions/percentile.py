"""A percentile against a standard."""

from dataclasses import dataclass

import numpy as np

from ..._codes import Code
from ..._notes import Explanation, Note, Option
from ...inference.problem import Problem
from ...inference.quantity import named_target
from ..distribution_free import Exceedances
from ..pipeline.account import Group
from ..pipeline.bounds import Bounds
from ..scales import Scale
from . import raw_checks
from .claim import Answer
from .confidence_limits import ConfidenceLimitClaim, LimitComparison, compare_with_bounds, spread_doubts
from .monte_carlo import IntervalSource
from .words import Outcome

_NEARLY_ALL = 0.9  # A claim that this share of results pass, or more, is read as a claim that the place is clean.
_ROUNDING = 1 + 1e-9  # 1 - 0.95 is not exactly 0.05.


@dataclass(frozen=True, kw_only=True)
class PercentileClaim(ConfidenceLimitClaim):
    p: float

    def contradictions(self, bounds: Bounds) -> Answer:
        results = self.group.results
        doubts = []
        for side in raw_checks.sides_of_bounds(results, bounds):
            passing = self.p if side.sign > 0 else 1 - self.p
            failing = float(np.mean((side.low > side.level) | np.isinf(side.high)))
            if failing > (1 - passing) * _ROUNDING:
                claim = f"{'below' if side.sign > 0 else 'above'} {side.sign * side.level:g}"
                share = f"{failing:.1%} of the results are {'over' if side.sign > 0 else 'under'} it"
                share += " or have no upper bound" if np.isinf(side.high).any() else ""
                name = named_target("percentile", self.p)[0]
                cause = f"The {name} is not shown to be {claim}: {share}."
                doubts.append(Note(cause, raw_checks.FIT_CONTRADICTED, code=Code.CONTRADICTED))
            elif passing * _ROUNDING >= _NEARLY_ALL:
                doubts += raw_checks.unbounded(results, bounds)
                doubts += raw_checks.on_the_latest(self.group, bounds)
                doubts += raw_checks.on_hot_spots(results, bounds, self.alpha)
        return doubts

    def unspecified(self, bounds: Bounds) -> list[Note]:
        if not bounds.has_minimum or (self.p <= 0.5 and not bounds.has_maximum):
            return super().unspecified(bounds)
        why = Explanation(
            "A percentile that passes at one end says nothing of the results at the other. Against a minimum alone, "
            "ask for a low percentile, as in ",
            Option(p=0.05),
            ". Against a range, test each end separately.",
        )
        return [Note("The percentile gets no pass, as the standard has a minimum.", why, code=Code.DIRECTION)]

    def unmeasured(self, bounds: Bounds) -> Answer:
        return []  # The standard is the user's own, so nothing has loosened it.

    def against_failure(self, bounds: Bounds) -> Answer:
        results = self.group.results
        is_known = any((side.low > side.level).any() for side in raw_checks.sides_of_bounds(results, bounds))
        unsupported = [] if is_known else raw_checks.without_a_detect(results)
        return [*super().unspecified(bounds), *self.failure_doubts, *unsupported]


def judge_percentile(
    group: Group, limits: IntervalSource, problem: Problem, p: float, alpha: float
) -> tuple[LimitComparison, PercentileClaim]:
    """Return the limits of a group's percentile, and what they claim against its standard."""
    found = compare_with_bounds(limits, group.standard, alpha, Scale())
    claim = PercentileClaim(
        group=group,
        outcome=found.outcome,
        bounds=group.standard,
        p=p,
        alpha=alpha,
        assumption_doubts=spread_doubts(problem),
        failure_doubts=tuple(spread_doubts(problem, Code.NARROWER_SPREAD)),
        seed_doubts=found.seed_doubts,
    )
    return found, claim


def judge_by_counts(group: Group, bounds: Bounds, p: float, alpha: float) -> PercentileClaim:
    """Without a fit, the exact binomial limits on the share over a maximum decide. They assume and simulate nothing."""
    counts = Exceedances.of(group.results, bounds.maximum)
    outcome = Outcome.OPEN
    if counts.upper(alpha) < 1 - p and not bounds.has_minimum:
        outcome = Outcome.PASSES
    elif counts.lower(alpha) > 1 - p:
        outcome = Outcome.FAILS
    return PercentileClaim(
        group=group, outcome=outcome, bounds=bounds, p=p, alpha=alpha, assumption_doubts=(), seed_doubts=()
    )
