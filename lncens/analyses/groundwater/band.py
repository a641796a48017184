"""The line through a well's results, and the confidence band of its mean at the latest sampling.

To test for a trend and then choose a limit is not safe by itself. A weak trend often escapes the test, and the mean of
the period is then not the mean of today. A chance trend, when it is found, pulls the band away from the truth. So the
band stands alone only if the trend is clear, and otherwise it can only make a verdict more cautious. The study
`trending_wells` measures the whole procedure.
"""

from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from ..._errors import DataError
from ..._typing import Array
from ...core.target import MEAN, MEDIAN, LogEstimand
from ...data.dates import in_years
from ...inference import quantity
from ...inference.analysis import Analysis
from ...inference.outcomes import Interval
from ...inference.problems.one_sample import OneSample
from ...inference.problems.regression import Regression
from ..decisions.monte_carlo import IntervalSource
from ..decisions.raw_checks import sides_of_bounds
from ..pipeline.bounds import Bounds
from ..samplings import FEWEST_FOR_A_LIMIT, Samplings
from ..scales import Scale
from ..trend.line import line_through, slope
from .trend_test import TrendTest, find_trend

CLEAR_TREND = 0.01  # a two-sided p-value
POSSIBLE_TREND = 0.10

_FEWEST_DETECTS = 4  # samplings. With three, the band has one degree of freedom and bounds nothing.
_NO_FIT = 0.002  # The curvature's p-value. It is small, since that test is approximate.
_FAR = 2.0  # A line that ends this many times beyond the last four results does not describe them.
_DRAWN_DATES = 9  # at which a chart's band is worked out: enough for a smooth curve
_SMALLEST_TAIL = 1e-12  # keeps a tail probability from underflowing to 0


class Basis(StrEnum):
    """What a well's confidence limits are limits of."""

    MEAN = "mean"
    BAND = "trend band"
    BOTH = "mean and band"
    RECENT = "last four"


def mean_on(scale: Scale) -> LogEstimand:
    """Return the estimand that gives the mean on a scale.

    A normal analyte's results take the place of logarithms, so its mean corresponds to the lognormal's median.
    """
    return MEDIAN if scale.is_normal else MEAN


class BandCurves(NamedTuple):
    """The lower and upper curves of a confidence band, for a chart."""

    dates: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class TrendLine:
    """A straight line through one well's samplings, on the scale on which they are normal."""

    taken: Samplings
    scale: Scale
    drift: TrendTest

    @classmethod
    def of(cls, taken: Samplings, scale: Scale) -> "TrendLine | None":
        """Return the line, unless there are too few detects for one."""
        if np.count_nonzero(~taken.results.is_censored) < _FEWEST_DETECTS:
            return None
        drift = find_trend(taken, scale, POSSIBLE_TREND)
        return cls(taken, scale, drift) if drift.words else None

    def limits(
        self, period: Analysis, bounds: Bounds | None, n_sim: int, seed: int, always_band: bool
    ) -> tuple[Basis, IntervalSource, quantity.Quantity]:
        """Choose the basis, and return it with its limits and its mean. `period` is of the mean over the period."""
        if always_band:
            band = Analysis(self.mean_at(), "auto", n_sim, seed)
            return Basis.BAND, band, band.quantity
        if self.drift.pvalue >= POSSIBLE_TREND:
            return Basis.MEAN, period, period.quantity
        recent = self._last_four(bounds)
        if recent is not None:
            mean = quantity.level("mean", recent, self.target)
            return Basis.RECENT, Analysis(mean, "auto", n_sim, seed), mean
        band = Analysis(self.mean_at(), "auto", n_sim, seed)
        if self.drift.pvalue < CLEAR_TREND:
            return Basis.BAND, band, band.quantity
        return Basis.BOTH, WiderOfTwoLimits(period, band), period.quantity

    @property
    def target(self) -> LogEstimand:
        return mean_on(self.scale)

    @cached_property
    def _regression(self) -> Regression:
        return line_through(self.scale.rows(self.taken.results), in_years(self.taken.dates))

    def mean_at(self, share: float = 1.0) -> quantity.Quantity:
        """Return the line's mean at some share of the way from the first sampling to the latest."""
        span = self._regression.x[:, 1].max()
        return quantity.level("mean", self._regression.at(np.array([1.0, share * span])), self.target)

    @cached_property
    def curvature(self) -> TrendTest:
        """A test of whether the results curve away from the line.

        It is approximate, and errs towards finding a curve.
        """
        years = in_years(self.taken.dates)
        years -= years.mean()
        with suppress(DataError):
            # The coefficient of time squared, with time as a covariate.
            square = slope(self.scale.rows(self.taken.results), years**2, years[:, None])
            return TrendTest(int(np.sign(square.estimate)), Analysis(square, "slrt").test(1.0, "two-sided").pvalue)
        return TrendTest()

    def _last_four(self, bounds: Bounds | None) -> OneSample | None:
        """Return the last four samplings, if they describe the well today and the line clearly does not.

        After a step or a plateau the band is wide or misplaced. It could hide a plain exceedance, or give a mean that
        the well has never had.
        """
        recent = self.taken.results[np.argsort(self.taken.dates)[-FEWEST_FOR_A_LIMIT:]]
        if len(self.taken.results) < 2 * FEWEST_FOR_A_LIMIT or recent.is_censored.any():
            return None
        fitted = self.scale.from_positive(self.mean_at().reported)
        is_outside = not recent.low.min() <= fitted <= recent.high.max()
        is_far_outside = not self.scale.is_normal and not recent.low.min() / _FAR <= fitted <= recent.high.max() * _FAR
        all_fail = any((side.low > side.level).all() for side in sides_of_bounds(recent, bounds or Bounds()))
        if is_far_outside or ((is_outside or all_fail) and self.curvature.pvalue < _NO_FIT):
            with suppress(DataError):
                return OneSample(*self.scale.rows(recent))
        return None

    def curves(self, alpha: float, n_sim: int, seed: int) -> BandCurves:
        """Return the band over the whole period.

        Only the latest sampling's limits are calibrated. The others are put at the same signed likelihood roots.
        """
        latest = self.mean_at()
        shares = np.linspace(0, 1, _DRAWN_DATES)
        sides = []
        for side in "lower", "upper":
            limit = getattr(Analysis(latest, "auto", n_sim, seed).interval(alpha, side), side)
            ends = [limit] * len(shares)
            if 0 < limit < np.inf:
                root = latest.problem.signed_root(self.target, float(np.log(limit)))[0]
                tail = max(float(ndtr(-abs(root))), _SMALLEST_TAIL)
                ends = [getattr(Analysis(self.mean_at(share), "slrt").interval(tail, side), side) for share in shares]
            sides.append(np.array([self.scale.from_positive(end) for end in ends]))
        dates = self.taken.dates
        return BandCurves(dates.min() + np.ptp(dates) * shares, *sides)


class WiderOfTwoLimits(NamedTuple):
    """Stands in for an `Analysis`, and gives the more cautious of two one-sided limits."""

    first: Analysis
    second: Analysis

    @property
    def name(self) -> str:
        return self.first.name

    def interval(self, alpha: float, side: str) -> Interval:
        found = [analysis.interval(alpha, side) for analysis in self]
        return max(found, key=lambda interval: interval.upper if side == "upper" else -interval.lower)

    def with_more_draws(self) -> Self:
        return type(self)(self.first.with_more_draws(), self.second.with_more_draws())
