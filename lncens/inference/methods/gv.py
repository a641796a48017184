"""Generalized pivots: Krishnamoorthy, Mallick and Mathew (2011); Krishnamoorthy, Mathew and Xu (2014)."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..._typing import Array
from ...core.likelihood import CensoringIntervals, Samples
from ...core.newton import LOOSE
from ...core.protocols import Target
from ...core.random_streams import Chunk, Stream, block_deviations, chunks
from ..method import Method, TailProbabilities
from ..problem import Problem
from ..problems.one_sample import OneSample
from ..problems.two_samples import TwoSamples


class GeneralizedPivots(Method[OneSample | TwoSamples]):
    """Samples are simulated at the fit and censored at the data's limits."""

    name = "gv"
    simulated = True
    _last: tuple[Any, Array, Array] | None = None

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        if not problem.samples:
            return "it is defined for lognormal samples without covariates"
        return problem.cannot_simulate()

    def _standard_fits(self, chunk: Chunk) -> Array:
        """Return theta fitted to standard normal samples, NaN where a sample has no estimate."""
        theta = self.problem.fit.point
        samples, usable = self.problem.sampler.draw(theta, chunk)
        out = np.full((len(theta), chunk.size), np.nan)
        fit = samples.take(None if usable.all() else np.flatnonzero(usable)).fit(LOOSE)
        out[:, usable] = np.where(fit.converged, fit.point, np.nan)
        out[1::2] /= theta[1::2]
        out[::2] -= theta[::2] * out[1::2]
        return out

    @cached_property
    def _draws(self) -> tuple[Array, Chunk]:
        """The pivots for theta, and one chunk that stands for the layout of all their blocks."""
        theta, parts = (
            self.problem.fit.point,
            list(chunks((self.seed, Stream.AT_FIT), self.n_sim, self.problem.sampler.width)),
        )
        pivots, start = np.empty((len(theta), self.n_sim)), 0
        for chunk in parts:
            pivots[:, start : start + chunk.size] = self._standard_fits(chunk)
            start += chunk.size
        # sigma's pivot is sigma / sigma*, and mu's is mu - sigma * mu* / sigma*.
        pivots[::2] = (theta[::2] - pivots[::2]) / pivots[1::2]
        pivots[1::2] = theta[1::2] / pivots[1::2]
        return pivots, Chunk((), self.n_sim, parts[0].block)

    def tails(self, target: Target, value: float) -> TailProbabilities:
        theta, layout = self._draws
        if self._last is None or self._last[0] != target:
            with np.errstate(invalid="ignore"):
                values = target.value(self.problem.data, theta)
            self._last = target, values, np.sort(values[~np.isnan(values)])
        _, values, ordered = self._last
        # The rank is interpolated, so the p-value is continuous and a limit's own p-value is alpha.
        k = int(np.clip(np.searchsorted(ordered, value), 1, len(ordered) - 1))
        greater = float(np.interp(value, ordered[k - 1 : k + 1], [k, k + 1])) / (len(ordered) + 1)
        sums = layout.block_sums(np.array([~np.isnan(values), values < value], dtype=np.int8))
        error = float(np.linalg.norm(block_deviations(sums.astype(float))[1])) / len(ordered)
        return TailProbabilities(1 - greater, greater, float(-ndtri(greater)), error)


class OrderStatisticPivots(GeneralizedPivots):
    """As many of n normals are censored as in the data, at the smallest value that is kept."""

    name = "gv-order"

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        if len(problem.samples) != 1:
            return "it is defined for one lognormal sample without covariates"
        (sample,) = problem.samples
        cells, exact = sample.data.cells, sample.low[sample.low == sample.high]
        if len(cells.low) > 1 or len(cells.mids):
            return "it needs a single limit"
        if len(cells.low) and ((exact > cells.low[0]) & (exact < cells.high[0])).any():
            return "some detects lie beyond the limit"
        return None

    def _standard_fits(self, chunk: Chunk) -> Array:
        rng, data = chunk.generator(), self.problem.data
        kept = int(data.exact[0])
        dropped = self.problem.rows - kept
        beyond = rng.beta(kept, dropped + 1, chunk.size)
        edge = -ndtri(beyond)
        # Measured from each sample's own smallest kept value, all samples share a limit of 0.
        y = -ndtri(beyond * (1 - rng.random((kept - 1, chunk.size)))) - edge
        cells, ones = CensoringIntervals(np.array([-np.inf]), np.zeros(1)), np.ones(chunk.size)
        samples = Samples.from_moments(cells, dropped * ones[None], kept * ones, y.sum(axis=0), (y * y).sum(axis=0))
        delta, h = samples.fit(LOOSE).point
        sign = -1.0 if np.isinf(data.cells.high).any() else 1.0
        return np.array([sign * (delta + edge * h), h])
