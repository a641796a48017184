"""Groups that are the same up to scale, such as twelve nondetects at any one limit, share their simulated limits.

Each such group is analysed at one standard scale, whether or not another is like it, so no figure depends on which
other groups the table holds.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..core.target import LogEstimand
from ..data.array import CensoredArray
from ..inference import quantity
from ..inference.analysis import Analysis
from ..inference.outcomes import Interval
from ..inference.problems.factory import one_sample
from ..inference.problems.one_sample import OneSample
from .decisions.critical_gsd import critical_gsd

_DECIMALS = 12  # of a logarithm: far finer than any result, and far coarser than rounding error
_UNKNOWN = 1e300  # stands for a limit of NaN, which would never equal itself
_REMEMBERED = 8192  # limits, of under a kilobyte each


class StandardisedSample(NamedTuple):
    """A sample's distinct rows on the log scale, less `centre`, and their counts."""

    rows: bytes
    centre: float

    @classmethod
    def of(cls, results: CensoredArray) -> "StandardisedSample | None":
        """Return None for a sample with two different detects, because another is seldom the same up to scale."""
        ends = np.column_stack([results.low, results.high, results.limit])
        detects = ends[~results.is_censored, 0]
        if (detects != detects[:1]).any():
            return None
        unit = detects[0] if len(detects) else np.where(np.isinf(ends[:, 1]), ends[:, 0], ends[:, 1]).min()
        with np.errstate(divide="ignore"):
            logs = np.round(np.log(ends / unit), _DECIMALS) + 0.0  # which turns -0.0 into 0.0
        rows, counts = np.unique(np.where(np.isnan(logs), _UNKNOWN, logs), axis=0, return_counts=True)
        return cls(np.column_stack([rows, counts]).tobytes(), float(np.log(unit)))

    def relative(self, value: float) -> float:
        """Return the log of a value at the standard scale."""
        return round(float(np.log(value)) - self.centre, _DECIMALS)


def _rows(packed: bytes) -> tuple[Array, Array, Array]:
    table = np.frombuffer(packed).reshape(-1, 4)
    low, high, limit = np.repeat(table[:, :3], table[:, 3].astype(int), axis=0).T
    return low, high, np.where(limit == _UNKNOWN, np.nan, limit)


@lru_cache(maxsize=2)
def _problem(rows: bytes, max_gsd: float | None) -> OneSample:
    """One group's limits are asked for together, and share its draws."""
    return one_sample(*_rows(rows), None, max_gsd)


class LimitCacheKey(NamedTuple):
    """A standardised sample and the quantity wanted: a target, or the share over a threshold, given as a logarithm."""

    rows: bytes
    max_gsd: float | None
    name: str
    about: LogEstimand | float
    method: str
    n_sim: int
    seed: int
    more_draws: bool = False


@lru_cache(maxsize=_REMEMBERED)
def _interval(asked: LimitCacheKey, alpha: float, side: str) -> Interval:
    problem = _problem(asked.rows, asked.max_gsd)
    analysis = Analysis(quantity.of(asked.name, problem, asked.about), asked.method, asked.n_sim, asked.seed)
    return (analysis.with_more_draws() if asked.more_draws else analysis).interval(alpha, side)


@dataclass(frozen=True)
class CachedAnalysis:
    """Gives the limits that an `Analysis` would."""

    asked: LimitCacheKey
    scale: float  # of the quantity: 1 for a share

    @classmethod
    def of(
        cls,
        shape: StandardisedSample,
        max_gsd: float | None,
        name: str,
        about: LogEstimand | float,
        method: str,
        n_sim: int,
        seed: int,
    ) -> "CachedAnalysis":
        """`about` is a target, or a threshold on the measured scale."""
        if isinstance(about, LogEstimand):
            return cls(
                LimitCacheKey(shape.rows, max_gsd, name, about, method, n_sim, seed), float(np.exp(shape.centre))
            )
        return cls(LimitCacheKey(shape.rows, max_gsd, name, shape.relative(about), method, n_sim, seed), 1.0)

    @property
    def name(self) -> str:
        return self.asked.name

    def with_more_draws(self) -> "CachedAnalysis":
        return replace(self, asked=self.asked._replace(more_draws=True))

    def interval(self, alpha: float, side: str) -> Interval:
        found = _interval(self.asked, alpha, side)
        scale = self.scale
        return replace(
            found,
            estimate=found.estimate * scale,
            lower=found.lower * scale,
            upper=found.upper * scale,
            lower_mcse=found.lower_mcse * scale,
            upper_mcse=found.upper_mcse * scale,
        )


@lru_cache(maxsize=_REMEMBERED)
def _critical_gsd(rows: bytes, level: float, alpha: float, method: str, n_sim: int, seed: int) -> float:
    return critical_gsd(_rows(rows), float(np.exp(level)), alpha, method, n_sim, seed)


def shared_critical_gsd(
    shape: StandardisedSample, threshold: float, alpha: float, method: str, n_sim: int, seed: int
) -> float:
    return _critical_gsd(shape.rows, shape.relative(threshold), alpha, method, n_sim, seed)
