"""The one-way random effects model, for workers who were each measured on one or more shifts.

Theta is (delta, u, h) = (mu, sigma between workers, 1) / sigma within workers. See `core.mixed`.
"""

from functools import cached_property

import numpy as np

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Explanation, Message, Note
from ..._typing import Array
from ...core.mixed import OBSERVED_NODES, MixedEstimand, MixedSampler, MixedSamples
from ...core.newton import Maximum
from ...core.target import LogEstimand
from .base import NO_DESIGN, BaseProblem
from .k_sample import KSampleProblem

FEW_WORKERS = 4
"""With fewer workers than this, limits carry a warning. The evidence is the study `workers`."""

DRAWS = 2000
"""The default number of draws. One costs about twenty times as much as a draw without workers."""

DETECTS_A_WORKER = 10
"""At most this many detects count for each worker, since more say little more about the spread between workers."""

MOST_SIGMA_RATIO = 200
"""A sigma within groups that is this many times smaller than the rest counts as 0. The quadrature fails there."""

NO_SPREAD = 1e-3
"""A fit whose parameter for the spread between groups is under this has found the stationary point at 0."""

LEAST_GAIN = 1e-9
"""A spread between groups is kept only if it raises the log-likelihood by more than this rounding error."""

_TOLERANCE = 1e-10
# A second start gives about 85% of the pooled variance to the workers: u = 2.3, and sqrt(1 + u**2) is about 2.5.
_RESTART_U = 2.3
_RESTART_SCALE = 2.5

_FEW_WORKERS = Explanation(
    "Limits from so few workers are very wide, and depend on the assumption that workers' typical exposures are "
    f"lognormal. Measure at least {FEW_WORKERS} workers, even at the cost of fewer shifts each."
)


class OneWayRandomEffects(BaseProblem[LogEstimand]):
    """Its targets describe a random shift of a random worker, whose variance is the sum of the two components."""

    data: MixedSamples

    def __init__(self, low: Array, high: Array, limit: Array, worker: Array) -> None:
        """`worker` numbers the workers from 0, with none left out."""
        grouped = KSampleProblem(low, high, limit, worker)
        pooled = grouped.pooled
        self.grouped = grouped
        self.workers = grouped.data.groups
        if self.workers in (1, pooled.rows):
            cause = "There is only one worker." if self.workers == 1 else "No worker was measured twice."
            advice = Explanation(
                "The spreads between and within workers cannot be told apart without two workers, of whom one was "
                "measured twice. Use CensoredLognormal, which takes the shifts as independent."
            )
            raise DataError(Note(cause, advice, code=Code.NO_FIT))
        if not grouped.data.has_spread[0]:
            advice = Explanation(
                "The spread within workers can be estimated only if some worker's results differ. Collect more "
                "detects, or use CensoredLognormal, which takes the shifts as independent."
            )
            raise DataError(Note("No worker has two different results.", advice, code=Code.NO_FIT))
        self.rows = pooled.rows
        self.complete = pooled.complete
        self.detects = min(pooled.detects, DETECTS_A_WORKER * self.workers)
        self.data = MixedSamples(grouped.data, OBSERVED_NODES, pooled.data.centre)
        self.fit = self._maximize()

    def _maximize(self) -> Maximum:
        """Unbalanced data can have one peak with no spread between workers and another with some, so try both."""
        pooled = self.grouped.pooled.fit
        no_spread = Maximum(np.insert(pooled.point, 1, 0.0, axis=0), pooled.value, pooled.converged)
        found = self.data.maximize_from(self.data.start(), _TOLERANCE)
        is_unbalanced = np.ptp(np.diff(self.grouped.starts, append=self.rows)) > 0
        if abs(found.point[1, 0]) < NO_SPREAD and is_unbalanced:
            restart = _RESTART_SCALE * no_spread.point + [[0.0], [_RESTART_U], [0.0]]
            found = found.best_of(self.data.maximize_from(restart, _TOLERANCE))
        if not np.isfinite(found.value[0]) or abs(found.point[1, 0]) > MOST_SIGMA_RATIO:
            cause = "The likelihood has no maximum, because the spread within workers tends to 0."
            advice = Explanation(
                "The spread within workers tends to 0 if each worker's results are almost equal. Check the column that "
                "names the workers, and whether rows are repeated."
            )
            raise DataError(Note(cause, advice, code=Code.NO_FIT))
        found.point[1] = np.abs(found.point[1])  # The likelihood is even in u.
        return found if found.value[0] > no_spread.value[0] + LEAST_GAIN else no_spread

    @cached_property
    def covariance(self) -> Array:
        """The inverse observed information. If there is no spread between workers, u is taken as fixed at 0."""
        information = self.data.terms(self.fit.point)[2][:, :, 0]
        places = [0, 1, 2] if self.fit.point[1, 0] else [0, 2]
        free = np.ix_(places, places)
        out = np.zeros((3, 3))
        out[free] = np.linalg.inv(information[free])
        return out

    def for_draws(self, target: LogEstimand) -> MixedEstimand:
        return MixedEstimand(target)

    def exceedance_score(self, threshold: float) -> tuple[float, float]:
        delta, u, h = self.fit.point[:, 0]
        # The score is (mu - threshold) / total sigma, and the total sigma is sqrt(1 + u**2) / h.
        score = float((delta - (threshold - self.data.centre) * h) / np.hypot(1, u))
        return score, self.wald_terms(LogEstimand(a=-score))[1] * h / np.hypot(1, u)

    def cannot_simulate(self) -> str | None:
        return NO_DESIGN if self.grouped.limits is None else None

    @cached_property
    def sampler(self) -> MixedSampler:
        grouped = self.grouped
        assert grouped.limits is not None
        return MixedSampler(grouped.limits, grouped.group, grouped.starts, self.data.centre)

    def warnings(self) -> list[Message]:
        if self.workers >= FEW_WORKERS:
            return super().warnings()
        few = f"With {self.workers} workers, the spread between them is barely known."
        return [*super().warnings(), Note(few, _FEW_WORKERS, code=Code.FEW_CLUSTERS)]
