"""A mean against a standard, when the user has chosen the robust upper limit."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._notes import Explanation, Note, pluralize
from ...inference.outcomes import Interval
from ...inference.problem import Problem
from ...inference.robust_limit import FEWEST_RESULTS, ROBUST, RobustLimit
from ..pipeline.account import ROW, Group
from ..pipeline.bounds import Bounds
from ..scales import Scale, format_limit
from . import raw_checks
from .claim import Answer
from .confidence_limits import LimitComparison, compare_with_bounds, spread_doubts
from .mean import MeanClaim
from .monte_carlo import IntervalSource

SAMPLE = "number of the sample"
"""The column that numbers a group's samples, if the table shows which rows are of one sample."""

_REPLICATES = Explanation(
    f"The robust UCL needs {FEWEST_RESULTS} separate samples or more. Rows are of one sample if they have the same "
    "sample ID or sampling point, and the same date and depth. Keep one result for each sample, and take more samples "
    "if need be."
)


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
        return [*doubts, *self._on_replicates(bounds.maximum)] if bounds.has_maximum else doubts

    def _on_replicates(self, maximum: float) -> list[Note]:
        """A pass must not depend on counting the replicates of a sample as further samples."""
        results = self.group.results
        rows = self.group.column(ROW)
        # `count` repeats a row, and those results are no replicates of each other.
        is_counted = pd.Index(rows).duplicated()
        codes = self.group.column_or(SAMPLE, -1)
        codes = np.where(is_counted | (codes < 0), -1 - np.arange(len(rows)), codes)
        descending = np.argsort(-results.high, kind="stable")
        highest = descending[np.unique(codes[descending], return_index=True)[1]]
        if len(highest) == len(results) or np.isinf(results.high).any():
            return []
        cause = f"The mean gets no pass, as its {len(results):,} results are of {pluralize(len(highest), 'sample')}."
        if len(highest) >= FEWEST_RESULTS:
            upper = RobustLimit.of(results[highest], self.alpha, gsd=np.nan).upper
            if upper < maximum:
                return []
            cause += f" From the highest result of each, the robust UCL is {format_limit(upper)}."
        return [Note(cause, _REPLICATES, code=Code.CONTRADICTED)]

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
