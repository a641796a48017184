"""One sample without covariates."""

from functools import cached_property

import numpy as np

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Explanation, Message, Note
from ..._old_paths import serve_old_names
from ..._typing import Array
from ...core.design import CensoringDesign, infer_design
from ...core.existence import has_finite_estimate, has_spread
from ...core.likelihood import Samples, representative_value
from ...core.mml import MMLEstimates, explicit_estimates
from ...core.newton import Maximum
from ...core.sampling import CountSampler
from .base import FEW_DETECTS, KNOWN_SPREAD, NO_DESIGN, USE_ROBUST_UCL, BaseProblem, ReportedFit, Sizes, fitted

_MANY_INSPECTED = 5 * FEW_DETECTS  # A result such as "<5" or ">5" says much less than a measurement does.


class OneSample(BaseProblem):
    """One sample without covariates, given by each row's bounds and detection limit on the log scale."""

    data: Samples

    def __init__(self, low: Array, high: Array, limit: Array, sizes: Sizes = None) -> None:
        exact = low == high
        bounded = np.isfinite(low) & np.isfinite(high)
        self.rows = len(low)
        self.detects = int(bounded.sum())
        self.complete = bool(exact.all())
        # Everything is measured from the median detect, which keeps the sums of squares accurate at any scale.
        anchors = np.sort(representative_value(low, high)[exact if exact.any() else slice(None)])
        centre = float(anchors[(len(anchors) - 1) // 2] + anchors[len(anchors) // 2]) / 2
        self.low = low - centre
        self.high = high - centre
        self.limit = limit - centre
        self.sizes = None if sizes is None else (sizes[0] - centre, sizes[1])
        # Sorted detects make every sum, and so every result, the same for any order of the rows.
        values = anchors - centre if exact.any() else anchors[:0]
        low = np.concatenate([values, self.low[~exact]])
        high = np.concatenate([values, self.high[~exact]])
        self.data = Samples.from_rows(low, high, centre=centre)
        self.fit = self._fitted(values)

    def _fitted(self, values: Array) -> Maximum:
        """Fit the data, whose sorted detects are `values`."""
        if len(values) < 2 or values[0] == values[-1]:
            self._check_existence(len(values))
        return fitted(self.data)

    @property
    def leverage(self) -> float:
        return 1 / self.rows

    @property
    def samples(self) -> tuple["OneSample"]:
        return (self,)

    @property
    def coordinates(self) -> tuple[Array, Array]:
        """The matrix and the shift that turn the fitted mean into the reported one, as in `Regression`."""
        return np.eye(1), np.array([self.data.centre])

    def reported(self) -> ReportedFit:
        return ReportedFit(self.fit.point, self.covariance, self.fit.value[0])

    def log_ends(self) -> tuple[Array, Array]:
        """Return each row's lower and upper bound on the log scale, with the centre added back."""
        return self.low + self.data.centre, self.high + self.data.centre

    def uncentred(self) -> tuple[Array, Array, Array, Sizes]:
        """Return the rows' ends, their limits and the sizes with the centre added back, for fitting them again."""
        centre = self.data.centre
        return *self.log_ends(), self.limit + centre, self.sizes and (self.sizes[0] + centre, self.sizes[1])

    def without_bound(self) -> "OneSample | None":
        return self

    @property
    def is_right_censored(self) -> bool:
        return bool(np.isinf(self.high).any() and not np.isinf(self.low).any())

    def robust_advice(self) -> list[Explanation]:
        """Point to the robust UCL, unless a result has no upper bound."""
        return [USE_ROBUST_UCL] if np.isfinite(self.high).all() else []

    def warnings(self) -> list[Message]:
        """Warn of few detects, unless many units were each inspected once and found either failed or running.

        All such results are censored, yet the rarer of the two outcomes informs the fit as detects do.
        """
        rarer = min(np.isinf(self.low).sum(), np.isinf(self.high).sum())
        return [] if rarer >= _MANY_INSPECTED else super().warnings()

    def _check_existence(self, detects: int) -> None:
        """Raise DataError if the maximum likelihood estimate does not exist."""
        if self.is_right_censored:
            only_one = "Only one result is uncensored."
            needs = (
                "A fit needs at least two uncensored results that differ. Without a fit, report the counts and bounds. "
                "For lifetimes, test until more units fail. For results over a measuring range, dilute the samples."
            )
        else:
            only_one = "Only one result is detected."
            needs = (
                "A fit needs at least two detects that differ. Without a fit, report the counts and detection limits, "
                "or collect more results, with a lower detection limit if possible."
            )
        if not has_finite_estimate(self.data)[0]:
            all_censored = f"All {self.rows} results are censored." if self.rows > 1 else "The one result is censored."
            found = only_one if detects else all_censored
        elif not has_spread(self.data)[0]:
            found = "The results could all be one value, so they show no spread."
            needs = "Rounding can make results equal and hide their spread. Use unrounded values, or more results."
        else:
            return
        advice = Explanation(KNOWN_SPREAD, " Either assumption gives limits even if every result is censored.")
        raise DataError(Note(found, Explanation(needs), *self.robust_advice(), advice, code=Code.NO_FIT))

    @cached_property
    def design(self) -> CensoringDesign | None:
        """The censoring design, with its limits measured from the data's centre."""
        return infer_design(self.low, self.high, self.limit, self.sizes)

    def cannot_simulate(self) -> str | None:
        return NO_DESIGN if self.design is None else None

    def stream(self, number: int) -> CountSampler:
        """Return a sampler on one of two independent random streams."""
        assert self.design is not None
        return CountSampler(self.design, self.data, number)

    @cached_property
    def sampler(self) -> CountSampler:
        return self.stream(0)


class MMLSample(OneSample):
    """Reports the modified maximum likelihood (MML) estimate. Likelihood methods still use the exact maximum."""

    @cached_property
    def explicit(self) -> MMLEstimates:
        return explicit_estimates(self.low, self.high)

    @property
    def point(self) -> Array:
        return self.explicit.theta

    @property
    def point_covariance(self) -> Array:
        mu, sigma = self.explicit[:2]
        # The delta method, with the derivatives of theta = (mu / sigma, 1 / sigma) with respect to (mu, sigma).
        jacobian = np.array([[sigma, -mu], [0, -1]]) / sigma**2
        return jacobian @ self.explicit.covariance @ jacobian.T

    def reported(self) -> ReportedFit:
        return ReportedFit(self.point, self.point_covariance, self.data.loglik(self.point)[0, 0])


serve_old_names(__name__)
