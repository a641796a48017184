"""A mean against a standard, when the user has chosen the robust upper limit."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ..._codes import Code
from ..._notes import Explanation, Note, pluralize
from ...inference.outcomes import Interval
from ...inference.problem import Problem
from ...inference.robust_limit import FEWEST_RESULTS, ROBUST, RobustLimit
from ..pipeline.account import Group
from ..pipeline.bounds import Bounds
from ..scales import Scale, format_limit
from . import raw_checks
from .claim import Answer
from .confidence_limits import LimitComparison, compare_with_bounds, spread_doubts
from .mean import MeanClaim
from .monte_carlo import IntervalSource

SAMPLE = "sample ID"
"""The column that numbers a group's samples, if the table identifies them. A row with no ID has -1."""


@dataclass(frozen=True)
class _RobustAndLognormal:
    """The robust upper limit, with the lognormal lower limit. A limit that does not exist is an open end."""

    robust: RobustLimit | None
    lognormal: Callable[[], IntervalSource] | None  # It is called only if a lower limit is needed, as that is slow.
    name: str = field(default="mean", init=False)

    def interval(self, alpha: float, side: str) -> Interval:
        if side == "upper" and self.robust is not None:
            return self.robust.interval()
        if side == "lower" and self.lognormal is not None:
            return self.lognormal().interval(alpha, side)
        return Interval(np.nan, 0.0, np.inf, alpha, side, ROBUST)

    def with_more_draws(self) -> "_RobustAndLognormal":
        lognormal = self.lognormal
        return self if lognormal is None else replace(self, lognormal=lambda: lognormal().with_more_draws())


@dataclass(frozen=True, kw_only=True)
class RobustMeanClaim(MeanClaim):
    robust: RobustLimit | None

    def contradictions(self, bounds: Bounds) -> Answer:
        """The robust limit counts nondetects at their limits, so the latest samplings must pass on those terms too."""
        doubts = super().contradictions(bounds) or raw_checks.on_the_latest_at_their_limits(self.group, bounds)
        return [*doubts, *self._on_too_few_samples()] if bounds.has_maximum else doubts

    def _on_too_few_samples(self) -> list[Note]:
        """Three rows are enough for the limit, but not if they are replicates of one or two samples."""
        codes = self.group.column_or(SAMPLE, -1)
        samples = len(np.unique(codes[codes >= 0])) + int(np.count_nonzero(codes < 0))
        if samples >= FEWEST_RESULTS:
            return []
        why = Explanation(
            f"The robust UCL needs {FEWEST_RESULTS} separate samples, and rows with one sample ID are not separate. "
            "Take more samples."
        )
        cause = f"The mean gets no pass, as its {len(codes):,} results are of {pluralize(samples, 'sample')}."
        return [Note(cause, why, code=Code.CONTRADICTED)]

    def unmeasured(self, bounds: Bounds) -> Answer:
        """A pass must not depend on leaving out nondetects that may be over the standard."""
        if self.robust is None or self.robust.upper_of_all < bounds.maximum:
            return []
        count = int(np.count_nonzero(self.robust.limits_set_aside > bounds.maximum))
        if not count:
            return []
        cause = (
            f"The mean gets no pass, as the robust UCL leaves out {pluralize(count, 'nondetect')} that may be over "
            f"{format_limit(bounds.maximum)}. Counting every result, it is {format_limit(self.robust.upper_of_all)}."
        )
        why = Explanation(
            "A nondetect whose limit is over the standard cannot show that the standard is met. Have such samples "
            "analysed with a lower detection limit, or exclude them on purpose if they are like the others."
        )
        return [Note(cause, why, code=Code.DETECTION_LIMITS)]


def judge_mean_robustly(
    group: Group,
    robust: RobustLimit | None,
    lognormal: Callable[[], IntervalSource] | None,
    problem: Problem | None,
    alpha: float,
) -> tuple[LimitComparison, RobustMeanClaim]:
    """As `judge_mean`. There is no robust lower limit, so whatever needs a lower limit still rests on the lognormal."""
    bounds = group.standard
    found = compare_with_bounds(_RobustAndLognormal(robust, lognormal), bounds, alpha, Scale())
    claim = RobustMeanClaim(
        group=group,
        outcome=found.outcome,
        bounds=bounds,
        alpha=alpha,
        robust=robust,
        assumption_doubts=spread_doubts(problem) if bounds and bounds.has_minimum else (),
        failure_doubts=tuple(spread_doubts(problem, Code.NARROWER_SPREAD)),
        seed_doubts=found.seed_doubts,
    )
    return found, claim
