"""One sample from a lognormal whose sigma has a prior, borrowed from other groups."""

from functools import cached_property

import numpy as np

from ..._codes import Code
from ..._notes import Explanation, Message, Note
from ..._typing import Array
from ...core.integrated import IntegratedLikelihood
from ...core.newton import Maximum
from ...core.prior import prior_conflict
from ...core.target import LogEstimand
from ..spread import IMPLAUSIBLE_GSD, Spread, prior_of
from .base import ReportedFit, Sizes
from .one_sample import OneSample

# The data contradict a borrowed spread if the normal score of their own spread is outside this range. Too narrow a
# borrowed spread gives false passes, so that side is tested at 5%, as a bound on the GSD is. Too wide a one only
# raises upper limits, so that side is tested at 1%.
_SCORE_IF_WIDER = 1.645
_SCORE_IF_NARROWER = -2.326
# A note quotes the data's own GSD only inside this range. One detect far over its limit can point to any GSD at all.
_QUOTED_GSDS = (1.01, 1000.0)


class BorrowedSample(OneSample):
    """Limits need no detect. The estimate maximises the likelihood times the prior, and needs at least one."""

    def __init__(self, low: Array, high: Array, limit: Array, sizes: Sizes, spread: Spread) -> None:
        self.spread = spread
        self._prior = prior_of(spread)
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
        """About how many numbers one simulated sample holds. Every row is drawn, whether censored or not."""
        return self.rows * (1 + len(self.data.counts) // 4) + 8

    @cached_property
    def _disagreement(self) -> tuple[float, float]:
        return prior_conflict(self.data, self.likelihood.prior) if self.has_estimate else (0.0, 0.0)

    def warnings(self) -> list[Message]:
        """Warn about the borrowed spread. Few detects need no warning, because the spread makes up for them."""
        return [*self._on_implausible_spread(), *self._on_contradiction()]

    def _on_implausible_spread(self) -> list[Message]:
        if not (self.spread and self.spread.n_groups and self.spread.gsd > IMPLAUSIBLE_GSD):
            return []
        why = Explanation(
            "Limits that borrow so wide a spread may be far too high. Look for results in the wrong unit among the "
            "groups that it came from."
        )
        found = f"The borrowed GSD, {self.spread.gsd:g}, is more than real records have."
        return [Note(found, why, code=Code.NARROWER_SPREAD)]

    def _on_contradiction(self) -> list[Message]:
        score, log_sigma = self._disagreement
        if _SCORE_IF_NARROWER < score < _SCORE_IF_WIDER:
            return []
        if score < 0:
            code = Code.NARROWER_SPREAD
            own = "almost no spread"
            effect = (
                "If results vary less than the borrowed spread, lower limits may be too high, and upper ones "
                "needlessly so."
            )
        else:
            code = Code.WIDER_SPREAD
            own = "a far wider one"
            effect = "If results vary more than the borrowed spread, upper limits may be too low."
        gsd = float(np.exp(np.exp(log_sigma)))  # GSD = exp(sigma)
        if _QUOTED_GSDS[0] < gsd < _QUOTED_GSDS[1]:
            own = f"a GSD of {gsd:.3g}"
        why = Explanation(f"{effect} Check the results, and borrow from groups that are more alike, or do not borrow.")
        return [Note(f"The data contradict the borrowed spread: they point to {own}.", why, code=code)]
