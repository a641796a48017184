"""Bootstrap upper limits of the Kaplan-Meier mean, which with nothing censored is the ordinary mean."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .. import _progress
from .._typing import Array

_NUMBERS_AT_ONCE = 500_000  # resamples times distinct results, which bounds the memory
_TIE = 1e-12  # Means that differ by less than this share are equal but for rounding.


class DistinctResults(NamedTuple):
    """A left-censored sample's distinct results in order, with "<1" before a detect of 1, and their counts."""

    values: Array
    is_detect: Array
    counts: Array

    @classmethod
    def of(cls, values: Array, censored: Array) -> "DistinctResults":
        rows, counts = np.unique(np.column_stack([values, ~censored]), axis=0, return_counts=True)
        return cls(rows[:, 0], rows[:, 1] > 0, counts)

    def means(self, counts: Array) -> tuple[Array, Array, Array]:
        """Return the mean, its standard error and the number of distinct detects, for each row of counts (B, K).

        This is `nonparametric.product_limit_mean` for many samples at once.
        """
        at_risk = np.cumsum(counts, axis=1)
        detects = counts * self.is_detect
        under = np.cumprod((1 - detects / np.maximum(at_risk, 1))[:, ::-1], axis=1)[:, ::-1]
        # The area under the distribution function up to each value. It starts at the sample's own smallest value.
        areas = np.cumsum(under * (at_risk > counts) * np.diff(self.values, prepend=0.0), axis=1)
        greenwood = detects / (np.maximum(at_risk, 1) * np.maximum(at_risk - detects, 1))
        m = detects.sum(axis=1)
        variances = (areas * areas * greenwood).sum(axis=1) * m / np.maximum(m - 1, 1)
        return self.values[-1] - areas[:, -1], np.sqrt(variances), np.count_nonzero(detects, axis=1)


class BootstrapLimits(NamedTuple):
    percentile: float
    bca: float
    studentised: float


@_progress.tracked
def bootstrap_limits(sample: DistinctResults, alpha: float, draws: int, rng: np.random.Generator) -> BootstrapLimits:
    """Return three upper limits from the same resamples. The sample must have two different detects.

    A resample without two different detects has no standard error, so the bootstrap-t leaves it out. With nondetects it
    has no Kaplan-Meier mean worth the name either, so all three limits leave it out.
    """
    n = sample.counts.sum()
    (mean,), (error,), _ = sample.means(sample.counts[None])
    size = max(_NUMBERS_AT_ONCE // len(sample.counts), 1)
    batches = []
    for done in range(0, draws, size):
        counts = rng.multinomial(n, sample.counts / n, min(size, draws - done))
        batches.append(sample.means(counts))
        _progress.advance(len(counts))
    means, errors, distinct = map(np.concatenate, zip(*batches))
    usable = distinct >= 2
    studentised = mean - error * np.quantile((means[usable] - mean) / errors[usable], alpha)
    if not sample.is_detect.all():
        means = means[usable]
    # Efron's bias correction z0 comes from the share of resamples under the estimate, with ties counted as half.
    bias = ndtri((np.mean(means < mean * (1 - _TIE)) + np.mean(means <= mean * (1 + _TIE))) / 2)
    shifted = bias - ndtri(alpha)
    divisor = 1 - _acceleration(sample) * shifted
    bca = np.quantile(means, ndtr(bias + shifted / divisor)) if np.isfinite(bias) and divisor > 0 else np.nan
    return BootstrapLimits(float(np.quantile(means, 1 - alpha)), float(bca), float(studentised))


def _acceleration(sample: DistinctResults) -> float:
    """Return the jackknife's estimate of the acceleration, sum(d**3) / (6 sum(d**2)**1.5).

    Each d is the average of the leave-one-out means, less one of them.
    """
    count = len(sample.counts)
    parts = np.array_split(np.arange(count), count * count // _NUMBERS_AT_ONCE + 1)
    means = np.concatenate([sample.means(sample.counts - (np.arange(count) == k[:, None]))[0] for k in parts])
    d = np.average(means, weights=sample.counts) - means
    squares = sample.counts @ d**2
    return float(sample.counts @ d**3 / (6 * squares**1.5)) if squares else 0.0
