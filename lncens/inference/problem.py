"""What a method works on: observed data, their fit, and a way to simulate more like them."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from .._errors import DataError
from .._typing import Array
from ..core.design import Design, infer_design
from ..core.existence import has_spread, is_anchored
from ..core.likelihood import Samples, anchor
from ..core.mml import Explicit, explicit_estimates
from ..core.newton import TIGHT, Maximum
from ..core.pair import Pairs, PairSampler, join
from ..core.sampling import Sampler
from ..core.target import Target

Sizes = tuple[Array, Array] | None
"""Limits on the log scale, ascending, and how many rows each applied to."""

NO_DESIGN = "the rows share no set of limits or cut points from which to simulate"


class Problem:
    """The base of all problems. A target is any object with `value`, `gradient` and `constrain`."""

    data: Any
    fit: Maximum
    rows: int
    detects: int  # rows bounded on both sides, less any spent on coefficients beyond the first
    complete: bool  # nothing is censored

    @cached_property
    def covariance(self) -> Array:
        """The inverse observed information for theta."""
        return np.linalg.inv(self.data.terms(self.fit.point)[2][:, :, 0])

    @property
    def sampler(self) -> Any:
        """An object with `draw`, `log_kept` and `width`; ask `cannot_simulate` first."""
        raise NotImplementedError

    def cannot_simulate(self) -> str | None:
        """Say why there is no sampler, if there is none."""
        return NO_DESIGN

    def few_detects(self) -> str:
        """Put `detects` in words, for a warning."""
        return f"{self.detects} of {self.rows} results"

    def estimate(self, target: Any) -> float:
        return float(target.value(self.data, self.fit.point)[0])

    @property
    def point(self) -> Array:
        """The theta (d, 1) that is reported, which is the maximum unless another estimator was asked for."""
        return self.fit.point

    @property
    def point_covariance(self) -> Array:
        return self.covariance

    def wald_terms(self, target: Any, measured_scale: bool = False) -> tuple[float, float]:
        """Return the reported estimate and its standard error, for `taylor` if `measured_scale`."""
        gradient = target.gradient(self.data, self.point[:, 0])
        return float(target.value(self.data, self.point)[0]), float(
            np.sqrt(gradient @ self.point_covariance @ gradient)
        )

    def exceedance_score(self, threshold: float) -> tuple[float, float]:
        """Return (mu - threshold) / sigma and its standard error."""
        delta, h = self.point[[0, -1], 0]
        score = float(delta - (threshold - self.data.centre) * h)
        return score, self.wald_terms(Target(a=-score))[1] * h

    def signed_root(self, target: Any, value: float) -> tuple[float, Array]:
        """Return the signed root of the likelihood ratio, and theta at the constrained fit."""
        held = target.constrain(self.data, value, self.fit.point, TIGHT)
        return float(signed_root(self.estimate(target) - value, self.fit.value, held.value)[0]), held.point


def signed_root(excess: Array | float, free: Array, held: Array) -> Array:
    """Return the signed root from the estimate's excess over the trial value and the two maxima."""
    return np.sign(excess) * np.sqrt(2 * np.maximum(free - held, 0.0))


def fitted(data: Samples) -> Maximum:
    """Fit one observed sample, or raise."""
    fit = data.fit(TIGHT)
    if not (fit.converged[0] and fit.point[-1, 0] > 0):
        raise DataError(
            "The likelihood has no maximum: sigma runs off to 0 or to infinity. Check whether the covariates "
            "fit the detects exactly, and use fewer covariates or more detected values."
        )
    return fit


class OneSample(Problem):
    """One sample without covariates, given by its rows' ends and limits on the log scale."""

    def __init__(self, low: Array, high: Array, limit: Array, sizes: Sizes = None) -> None:
        exact = low == high
        bounded = np.isfinite(low) & np.isfinite(high)
        self.rows, self.detects, self.complete = len(low), int(bounded.sum()), bool(exact.all())
        anchors = np.sort(anchor(low, high)[exact if exact.any() else slice(None)])
        centre = float(anchors[(len(anchors) - 1) // 2] + anchors[len(anchors) // 2]) / 2
        self.low, self.high, self.limit = low - centre, high - centre, limit - centre
        self.sizes = None if sizes is None else (sizes[0] - centre, sizes[1])
        # Sorted detects make every sum, and so every result, the same for any order of the rows.
        values = anchors - centre if exact.any() else anchors[:0]
        low, high = (np.concatenate([values, end[~exact]]) for end in (self.low, self.high))
        self.data = Samples.from_rows(low, high, centre=centre)
        if len(values) < 2 or values[0] == values[-1]:
            self._check_existence(len(values))
        self.fit = fitted(self.data)

    def _check_existence(self, detects: int) -> None:
        if not is_anchored(self.data)[0]:
            found = f"All {self.rows} results are censored" if not detects else "Only one result is detected"
            raise DataError(
                f"{found}, and a fit needs at least two detects. Report the counts and limits instead, or "
                "collect more results, with a lower detection limit if possible."
            )
        if not has_spread(self.data)[0]:
            raise DataError(
                "A single value agrees with every result (for instance, all detects are equal and no limit "
                "lies below them), so the spread cannot be estimated. Use unrounded values or more results."
            )

    @cached_property
    def design(self) -> Design | None:
        """The censoring design, less the data's centre."""
        return infer_design(self.low, self.high, self.limit, self.sizes)

    def cannot_simulate(self) -> str | None:
        return NO_DESIGN if self.design is None else None

    def stream(self, number: int) -> Sampler:
        """Return a sampler on one of two independent random streams."""
        assert self.design is not None
        return Sampler(self.design, self.data, number)

    @cached_property
    def sampler(self) -> Sampler:
        return self.stream(0)


class ExplicitSample(OneSample):
    """Reports the explicit estimator. The likelihood methods still work from the exact maximum."""

    @cached_property
    def explicit(self) -> Explicit:
        return explicit_estimates(self.low, self.high)

    @property
    def point(self) -> Array:
        return self.explicit.theta

    @property
    def point_covariance(self) -> Array:
        mu, sigma = self.explicit[:2]
        jacobian = np.array([[sigma, -mu], [0, -1]]) / sigma**2
        return jacobian @ self.explicit.covariance @ jacobian.T


class TwoSamples(Problem):
    """Two independent samples, each with its own sigma and limits."""

    def __init__(self, first: OneSample, second: OneSample) -> None:
        self.first, self.second = first, second
        self.data, self.fit = Pairs(first.data, second.data), join(first.fit, second.fit)
        self.rows, self.detects = first.rows + second.rows, min(first.detects, second.detects)
        self.complete = first.complete and second.complete

    @property
    def point(self) -> Array:
        return np.concatenate([self.first.point, self.second.point])

    @property
    def point_covariance(self) -> Array:
        return block_diag(self.first.point_covariance, self.second.point_covariance)

    def cannot_simulate(self) -> str | None:
        return self.first.cannot_simulate() or self.second.cannot_simulate()

    def few_detects(self) -> str:
        return f"{self.first.detects} and {self.second.detects} in the two samples"

    @cached_property
    def sampler(self) -> PairSampler:
        # A stream goes with a sample, not with its position, so swapping the two inverts the result.
        def key(sample: OneSample) -> tuple[float, ...]:
            delta, h = sample.fit.point[:, 0]
            return sample.rows, sample.detects, round(np.log(h), 8), sample.data.centre + delta / h

        number = int(key(self.first) > key(self.second))
        return PairSampler(self.first.stream(number), self.second.stream(1 - number))
