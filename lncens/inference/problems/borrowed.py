"""One sample from a lognormal whose sigma is like those of other groups."""

from functools import cached_property

import numpy as np

from ..._codes import Code
from ..._notes import Message, Note
from ..._typing import Array
from ...core.integrated import IntegratedLikelihood
from ...core.newton import Maximum
from ...core.prior import disagreement
from ...core.target import LogEstimand
from ..spread import IMPLAUSIBLE_GSD, Spread, prior_of
from .base import ReportedFit, Sizes
from .one_sample import OneSample

# Normal scores. Too narrow a spread gives false passes, so one like group in 20 is warned of on that side, as under a
# bound. On the other, where upper limits are merely high, it is one in 100.
_WIDER, _NARROWER = 1.645, -2.326
_MOST_NAMED = 1000.0  # One detect far over its limit points to any GSD at all.


class BorrowedSample(OneSample):
    """It needs no detect. Its estimate is the peak of the likelihood times the prior, which exists with one."""

    def __init__(self, low: Array, high: Array, limit: Array, sizes: Sizes, spread: Spread) -> None:
        self.spread, self._prior = spread, prior_of(spread)
        super().__init__(low, high, limit, sizes)

    def _fitted(self, values: Array) -> Maximum:
        self.likelihood = IntegratedLikelihood(self.data, self._prior)
        self.has_estimate = not self.likelihood.side
        return self.likelihood.fit

    @cached_property
    def covariance(self) -> Array:
        return self.likelihood.covariance

    def reported(self) -> ReportedFit:
        if self.has_estimate:
            return super().reported()
        return ReportedFit(np.nan * self.fit.point, np.full((2, 2), np.nan), np.nan)

    def signed_root(self, target: LogEstimand, value: float) -> tuple[float, Array]:
        return self.likelihood.signed_root(target, value - self.data.centre)

    @property
    def draw_width(self) -> int:
        """Every row is drawn, censored or not."""
        return self.rows * (1 + len(self.data.counts) // 4) + 8

    @cached_property
    def _disagreement(self) -> tuple[float, float]:
        return disagreement(self.data, self.likelihood.prior) if self.has_estimate else (0.0, 0.0)

    def warnings(self) -> list[Message]:
        """The spread makes up for few detects, so it is the spread that may need a caution."""
        return [*self._on_lenders(), *self._on_contradiction()]

    def _on_lenders(self) -> list[Message]:
        if not (self.spread and self.spread.n_groups and self.spread.gsd > IMPLAUSIBLE_GSD):
            return []
        doubt = f"The borrowed GSD, {self.spread.gsd:g}, is more than real records have, so limits may be far too high."
        return [
            Note(f"{doubt} Look for slips in a unit among the groups that it came from.", code=Code.NARROWER_SPREAD)
        ]

    def _on_contradiction(self) -> list[Message]:
        score, log_sigma = self._disagreement
        if _NARROWER < score < _WIDER:
            return []
        gsd, code, effect = float(np.exp(np.exp(log_sigma))), Code.WIDER_SPREAD, "upper limits may be too low"
        if score < 0:
            code, effect = Code.NARROWER_SPREAD, "lower limits may be too high, and upper ones needlessly so"
        own = f"a GSD of {gsd:.3g}" if 1.01 < gsd < _MOST_NAMED else "almost none" if score < 0 else "a far wider one"
        advice = "Check the results, and borrow from groups that are more like this one, or from none."
        return [Note(f"The data contradict the borrowed spread: they point to {own}, so {effect}. {advice}", code=code)]
