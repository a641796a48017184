"""One sample without covariates."""

from functools import cached_property

import numpy as np

from ..._errors import DataError
from ..._notes import Message, Note
from ..._old_paths import serve_old_names
from ..._typing import Array
from ...core.design import CensoringDesign, infer_design
from ...core.existence import has_spread, is_anchored
from ...core.likelihood import Samples, representative_value
from ...core.mml import MMLEstimates, explicit_estimates
from ...core.newton import Maximum
from ...core.sampling import CountSampler
from .base import FEW_DETECTS, KNOWN_SPREAD, NO_DESIGN, BaseProblem, ReportedFit, Sizes, fitted

_MANY_INSPECTED = 5 * FEW_DETECTS  # A one-sided bound says much less than a measurement.


class OneSample(BaseProblem):
    """One sample without covariates, given by its rows' ends and limits on the log scale."""

    data: Samples

    def __init__(self, low: Array, high: Array, limit: Array, sizes: Sizes = None) -> None:
        exact = low == high
        bounded = np.isfinite(low) & np.isfinite(high)
        self.rows, self.detects, self.complete = len(low), int(bounded.sum()), bool(exact.all())
        anchors = np.sort(representative_value(low, high)[exact if exact.any() else slice(None)])
        centre = float(anchors[(len(anchors) - 1) // 2] + anchors[len(anchors) // 2]) / 2
        self.low, self.high, self.limit = low - centre, high - centre, limit - centre
        self.sizes = None if sizes is None else (sizes[0] - centre, sizes[1])
        # Sorted detects make every sum, and so every result, the same for any order of the rows.
        values = anchors - centre if exact.any() else anchors[:0]
        low, high = (np.concatenate([values, end[~exact]]) for end in (self.low, self.high))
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
        """As in `Regression`."""
        return np.eye(1), np.array([self.data.centre])

    def reported(self) -> ReportedFit:
        return ReportedFit(self.fit.point, self.covariance, self.fit.value[0])

    def log_ends(self) -> tuple[Array, Array]:
        return self.low + self.data.centre, self.high + self.data.centre

    def without_bound(self) -> "OneSample | None":
        return self

    def warnings(self) -> list[Message]:
        """Units inspected once are all censored, yet the rarer of "failed" and "running" counts as detects do."""
        rarer = min(np.isinf(self.low).sum(), np.isinf(self.high).sum())
        return [] if rarer >= _MANY_INSPECTED else super().warnings()

    def _check_existence(self, detects: int) -> None:
        if not is_anchored(self.data)[0]:
            found = f"All {self.rows} results are censored" if not detects else "Only one result is detected"
            raise DataError(
                Note(
                    f"{found}, and a fit needs at least two detects. Report the counts and limits instead, or "
                    "collect more results, with a lower detection limit if possible. ",
                    KNOWN_SPREAD,
                    " Limits then need no detect.",
                )
            )
        if not has_spread(self.data)[0]:
            raise DataError(
                Note(
                    "A single value agrees with every result (for instance, all detects are equal and no limit "
                    "lies below them), so the spread cannot be estimated. Use unrounded values or more results. ",
                    KNOWN_SPREAD,
                )
            )

    @cached_property
    def design(self) -> CensoringDesign | None:
        """The censoring design, less the data's centre."""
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
    """Reports the explicit estimator. The likelihood methods still work from the exact maximum."""

    @cached_property
    def explicit(self) -> MMLEstimates:
        return explicit_estimates(self.low, self.high)

    @property
    def point(self) -> Array:
        return self.explicit.theta

    @property
    def point_covariance(self) -> Array:
        mu, sigma = self.explicit[:2]
        jacobian = np.array([[sigma, -mu], [0, -1]]) / sigma**2
        return jacobian @ self.explicit.covariance @ jacobian.T

    def reported(self) -> ReportedFit:
        return ReportedFit(self.point, self.point_covariance, self.data.loglik(self.point)[0, 0])


serve_old_names(__name__)
