"""Workers who were each measured on one or more shifts."""

from functools import cached_property

import numpy as np

from ..._errors import DataError
from ..._notes import Message
from ..._typing import Array
from ...core.mixed import OBSERVED_NODES, MixedEstimand, MixedSampler, MixedSamples
from ...core.newton import TIGHT, Maximum
from ...core.target import LogEstimand
from .base import NO_DESIGN, BaseProblem, signed_root
from .k_sample import KSampleProblem

FEW_WORKERS = 4
"""Under this, limits carry a warning. The evidence is the study `workers`."""

DRAWS = 2000
"""The default. A draw costs about twenty times one of a plain sample."""

DETECTS_A_WORKER = 10  # More shifts say little more about the spread between workers.


class OneWayRandomEffects(BaseProblem[LogEstimand]):
    data: MixedSamples

    def __init__(self, low: Array, high: Array, limit: Array, worker: Array) -> None:
        """`worker` numbers the workers from 0, with none left out."""
        self.several = several = KSampleProblem(low, high, limit, worker)
        pooled, self.workers = several.pooled, several.data.groups
        if self.workers in (1, pooled.rows):
            raise DataError(
                "The spreads between and within workers cannot be told apart without two workers, of whom one was "
                "measured twice. Use CensoredLognormal."
            )
        if not several.data.has_spread[0]:
            raise DataError(
                "No worker has two different results, so the spread within workers cannot be estimated. Collect more "
                "detects, or use CensoredLognormal."
            )
        self.rows, self.complete = pooled.rows, pooled.complete
        self.detects = min(pooled.detects, DETECTS_A_WORKER * self.workers)
        self.data = MixedSamples(several.data, OBSERVED_NODES, pooled.data.centre)
        self.fit = self._fitted()

    def _fitted(self) -> Maximum:
        """Unbalanced data can have one peak with no spread between workers and another with some."""
        pooled = self.several.pooled.fit
        level = Maximum(np.insert(pooled.point, 1, 0.0, axis=0), pooled.value, pooled.converged)
        found = self.data.climb(self.data.start(), 1e-10)
        if abs(found.point[1, 0]) < 1e-3 and np.ptp(np.diff(self.several.starts, append=self.rows)):
            found = found.best_of(self.data.climb(2.5 * level.point + [[0.0], [2.3], [0.0]], 1e-10))
        if not np.isfinite(found.value[0]) or abs(found.point[1, 0]) > 200:
            raise DataError(
                "The likelihood has no maximum: the spread within workers runs off to 0. Check the workers."
            )
        found.point[1] = np.abs(found.point[1])
        return found if found.value[0] > level.value[0] + 1e-9 else level

    @cached_property
    def covariance(self) -> Array:
        """With no spread between workers, that parameter is held at 0."""
        information = self.data.terms(self.fit.point)[2][:, :, 0]
        places = [0, 1, 2] if self.fit.point[1, 0] else [0, 2]
        free = np.ix_(places, places)
        out = np.zeros((3, 3))
        out[free] = np.linalg.inv(information[free])
        return out

    def for_draws(self, target: LogEstimand) -> MixedEstimand:
        return MixedEstimand(target)

    def estimate(self, target: LogEstimand) -> float:
        return float(MixedEstimand(target).value(self.data, self.fit.point)[0])

    def wald_terms(self, target: LogEstimand, measured_scale: bool = False) -> tuple[float, float]:
        return self._wald(MixedEstimand(target))

    def exceedance_score(self, threshold: float) -> tuple[float, float]:
        delta, u, h = self.fit.point[:, 0]
        score = float((delta - (threshold - self.data.centre) * h) / np.hypot(1, u))
        return score, self.wald_terms(LogEstimand(a=-score))[1] * h / np.hypot(1, u)

    def signed_root(self, target: LogEstimand, value: float) -> tuple[float, Array]:
        held = MixedEstimand(target).constrain(self.data, value, self.fit.point, TIGHT)
        return float(signed_root(self.estimate(target) - value, self.fit.value, held.value)[0]), held.point

    def cannot_simulate(self) -> str | None:
        return NO_DESIGN if self.several.limits is None else None

    @cached_property
    def sampler(self) -> MixedSampler:
        several = self.several
        assert several.limits is not None
        return MixedSampler(several.limits, several.group, several.starts, self.data.centre)

    def warnings(self) -> list[Message]:
        if self.workers >= FEW_WORKERS:
            return super().warnings()
        few = (
            f"With {self.workers} workers the spread between them is barely known, so limits are very wide and rest on "
            f"its assumed shape. Measure at least {FEW_WORKERS} workers, even at the cost of fewer shifts each."
        )
        return [*super().warnings(), few]
