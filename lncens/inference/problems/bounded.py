"""One sample from a lognormal whose GSD is at most a given bound."""

from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Explanation, Message, Note, Option
from ..._typing import Array
from ...core.bounded import BoundedSamples
from ...core.existence import has_spread
from ...core.newton import TIGHT, Maximum
from .base import ReportedFit, Sizes
from .one_sample import OneSample

_UNBOUNDED_SIGMA = 50.0  # so large that it stands for no bound at all
_CRITICAL_ROOT = 1.645  # the critical value of the signed root in a one-sided test at 5%
_ROUNDING = 1e-9
_LARGEST_SHIFT = 20  # of mu, in sigmas, when searching for a starting point


class BoundedSample(OneSample):
    """Limits need no detect. Where there is no estimate, `point` is a plausible theta from which to search."""

    data: BoundedSamples

    def __init__(self, low: Array, high: Array, limit: Array, sizes: Sizes, max_gsd: float) -> None:
        self.max_gsd = max_gsd
        self._max_sigma = float(np.log(max_gsd))
        super().__init__(low, high, limit, sizes)

    def _fitted(self, values: Array) -> Maximum:
        data = self.data
        self.data = BoundedSamples(data.cells, data.counts, data.exact, data.gram, data.centre, self._max_sigma)
        self.has_estimate = bool(has_spread(self.data)[0])
        return self.data.fit(TIGHT)

    @property
    def at_bound(self) -> bool:
        """Whether the estimate of sigma, which is 1 / h, is at its bound."""
        return bool(self.fit.point[1, 0] * self.data.max_sigma < 1 + _ROUNDING)

    @cached_property
    def proposal(self) -> Array:
        """The theta at which to simulate. With under two detects, sigma at its bound sets the limits, so use that."""
        h = 1 / self.data.max_sigma
        side = self.data.side[0]  # 0 unless every result is censored on the same side
        if self.detects >= 2:
            return self.fit.point
        if not side:
            return self.data.fit_within(h, h, TIGHT).point

        def theta(shift: float) -> Array:
            return self.fit.point - [[side * shift], [0.0]]

        # Move mu until the log-likelihood is -1. The chance of no detect is then 1 / e, as when one is expected.
        return theta(brentq(lambda shift: self.data.loglik(theta(shift))[0, 0] + 1, 0, _LARGEST_SHIFT))

    @property
    def point(self) -> Array:
        return self.fit.point if self.has_estimate else self.proposal

    @cached_property
    def point_covariance(self) -> Array:
        """A rough covariance, used only to set the step size of searches."""
        delta, h = self.point[:, 0]
        information = self.data.terms(self.point)[2][:, :, 0]
        # Adding the Fisher information of one uncensored result, [[1, -mu], [-mu, mu^2 + 2 sigma^2]], keeps it finite.
        one_result = np.array([[h * h, -delta * h], [-delta * h, delta * delta + 2]]) / h**2
        return np.linalg.inv(information + one_result)

    @cached_property
    def contradiction(self) -> float | None:
        """The GSD that the data point to, if it is significantly over the bound."""
        if not (self.has_estimate and self.at_bound):
            return None
        free = self.data.fit_within(1 / _UNBOUNDED_SIGMA, np.inf, TIGHT)
        # The likelihood ratio test of the bound: 2 (l_free - l_bounded) against the squared critical value.
        is_significant = 2 * (free.value[0] - self.fit.value[0]) > _CRITICAL_ROOT**2
        return float(np.exp(1 / free.point[1, 0])) if is_significant else None

    def reported(self) -> ReportedFit:
        # On the bound the likelihood is not at a peak, so there are no standard errors.
        covariance = np.full((2, 2), np.nan) if self.at_bound else self.covariance
        if not self.has_estimate:
            return ReportedFit(np.nan * self.fit.point, covariance, np.nan)
        return ReportedFit(self.fit.point, covariance, self.fit.value[0])

    def without_bound(self) -> OneSample | None:
        """Return the same data with no bound on the GSD, or None if they cannot be fitted without it."""
        try:
            return OneSample(*self.uncentred())
        except DataError:
            return None

    def warnings(self) -> list[Message]:
        """Warn if the data contradict the bound. Few detects need no warning, because the user has vouched for it."""
        if self.contradiction is None:
            return []
        return [
            Note(
                "The data contradict ",
                Option(max_gsd=self.max_gsd),
                f": they point to a GSD of {self.contradiction:.3g}.",
                Explanation("Upper limits under too tight a bound are too low. Raise the bound, or leave it out."),
                code=Code.WIDER_SPREAD,
            )
        ]
