"""One sample from a lognormal whose GSD is at most a given bound."""

from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Message, Note, Option
from ..._typing import Array
from ...core.bounded import BoundedSamples
from ...core.existence import has_spread
from ...core.newton import TIGHT, Maximum
from .base import ReportedFit, Sizes
from .one_sample import OneSample

_WIDEST = 50.0  # a sigma that stands for no bound at all
_CONTRADICTION = 1.645  # the signed root of a one-sided test at 5%


class BoundedSample(OneSample):
    """It needs no detect. Where there is no estimate, `point` is a plausible theta from which to search."""

    data: BoundedSamples

    def __init__(self, low: Array, high: Array, limit: Array, sizes: Sizes, max_gsd: float) -> None:
        self.max_gsd, self._max_sigma = max_gsd, float(np.log(max_gsd))
        super().__init__(low, high, limit, sizes)

    def _fitted(self, values: Array) -> Maximum:
        data = self.data
        self.data = BoundedSamples(data.cells, data.counts, data.exact, data.gram, data.centre, self._max_sigma)
        self.has_estimate = bool(has_spread(self.data)[0])
        return self.data.fit(TIGHT)

    @property
    def at_bound(self) -> bool:
        return bool(self.fit.point[1, 0] * self.data.max_sigma < 1 + 1e-9)

    @cached_property
    def proposal(self) -> Array:
        """With under two detects the limits are set by sigma at its bound, so that is where draws are useful."""
        h, side = 1 / self.data.max_sigma, self.data.side[0]
        if self.detects >= 2:
            return self.fit.point
        if not side:
            return self.data.fit_within(h, h, TIGHT).point

        def theta(shift: float) -> Array:
            return self.fit.point - [[side * shift], [0.0]]

        # Where about one detect would be expected.
        return theta(brentq(lambda shift: self.data.loglik(theta(shift))[0, 0] + 1, 0, 20))

    @property
    def point(self) -> Array:
        return self.fit.point if self.has_estimate else self.proposal

    @cached_property
    def point_covariance(self) -> Array:
        """This only sets the scale of searches. The information of one more result keeps it finite."""
        (delta, h), information = self.point[:, 0], self.data.terms(self.point)[2][:, :, 0]
        return np.linalg.inv(information + np.array([[h * h, -delta * h], [-delta * h, delta * delta + 2]]) / h**2)

    @cached_property
    def contradiction(self) -> float | None:
        """The GSD that the data point to, if it is significantly over the bound."""
        if not (self.has_estimate and self.at_bound):
            return None
        free = self.data.fit_within(1 / _WIDEST, np.inf, TIGHT)
        clear = 2 * (free.value[0] - self.fit.value[0]) > _CONTRADICTION**2
        return float(np.exp(1 / free.point[1, 0])) if clear else None

    def reported(self) -> ReportedFit:
        # On the bound the likelihood is not at a peak, so there are no standard errors.
        covariance = np.full((2, 2), np.nan) if self.at_bound else self.covariance
        if not self.has_estimate:
            return ReportedFit(np.nan * self.fit.point, covariance, np.nan)
        return ReportedFit(self.fit.point, covariance, self.fit.value[0])

    def without_bound(self) -> OneSample | None:
        centre, sizes = self.data.centre, self.sizes
        try:
            return OneSample(*self.log_ends(), self.limit + centre, sizes and (sizes[0] + centre, sizes[1]))
        except DataError:
            return None

    def warnings(self) -> list[Message]:
        """The user has vouched for the spread, so few detects need no caution, but a contradiction does."""
        if self.contradiction is None:
            return []
        return [
            Note(
                "The data contradict ",
                Option(max_gsd=self.max_gsd),
                f": they point to a GSD of {self.contradiction:.3g}, so upper limits under that bound are too low. "
                "Raise it or leave it out.",
                code=Code.WIDER_SPREAD,
            )
        ]
