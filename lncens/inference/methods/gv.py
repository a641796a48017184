"""Generalized pivots: Krishnamoorthy, Mallick and Mathew (2011); Krishnamoorthy, Mathew and Xu (2014)."""

from functools import cached_property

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
    """Standard normal samples are censored at the data's standardised limits (the two-sample paper, eq. 3-6)."""

    name = "gv"
    simulated = True
    _cached: tuple[Target, Array, Array] | None = None  # the last target, its pivots, and those pivots sorted

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        if not problem.samples:
            return "it is defined for lognormal samples without covariates"
        return problem.cannot_simulate()

    def _standard_fits(self, chunk: Chunk) -> Array:
        """Return theta fitted to standard normal samples, with NaN where a sample has no estimate.

        Theta has two rows for each sample: delta = mu / sigma, and then h = 1 / sigma.
        """
        theta = self.problem.fit.point
        samples, usable = self.problem.sampler.draw(theta, chunk)
        fits = np.full((len(theta), chunk.size), np.nan)
        fit = samples.take(None if usable.all() else np.flatnonzero(usable)).fit(LOOSE)
        fits[:, usable] = np.where(fit.converged, fit.point, np.nan)
        # The samples were drawn at theta. Standardising them turns a fit (d, g) into h* = g / h, delta* = d - delta h*.
        fits[1::2] /= theta[1::2]
        fits[::2] -= theta[::2] * fits[1::2]
        return fits

    @cached_property
    def _pivots(self) -> tuple[Array, Chunk]:
        """The pivots for theta, and a single chunk that describes how all of them fall into blocks."""
        theta = self.problem.fit.point
        pivots = np.empty((len(theta), self.n_sim))
        start = 0
        for chunk in chunks((self.seed, Stream.AT_FIT), self.n_sim, self.problem.sampler.width):
            pivots[:, start : start + chunk.size] = self._standard_fits(chunk)
            start += chunk.size
        # The pivot for sigma is sigma / sigma*, and that for mu is mu - sigma mu* / sigma*, where a star marks the fit
        # to a standard sample. In terms of theta, they are (delta - delta*) / h* and h / h*.
        pivots[::2] = (theta[::2] - pivots[::2]) / pivots[1::2]
        pivots[1::2] = theta[1::2] / pivots[1::2]
        return pivots, Chunk((), self.n_sim, chunk.block)

    def tails(self, target: Target, value: float) -> TailProbabilities:
        theta, layout = self._pivots
        if self._cached is None or self._cached[0] != target:
            with np.errstate(invalid="ignore"):
                values = target.value(self.problem.data, theta)
            self._cached = target, values, np.sort(values[~np.isnan(values)])
        _, values, ordered = self._cached
        # The p-value is rank / (pivots + 1). The rank is interpolated, so that the p-value is continuous and a limit's
        # own p-value is alpha.
        k = int(np.clip(np.searchsorted(ordered, value), 1, len(ordered) - 1))
        greater = float(np.interp(value, ordered[k - 1 : k + 1], [k, k + 1])) / (len(ordered) + 1)
        # The Monte Carlo error comes from the variation between blocks in the count of pivots under the value.
        sums = layout.block_sums(np.array([~np.isnan(values), values < value], dtype=np.int8))
        error = float(np.linalg.norm(block_deviations(sums.astype(float))[1])) / len(ordered)
        return TailProbabilities(1 - greater, greater, float(-ndtri(greater)), error)


class OrderStatisticPivots(GeneralizedPivots):
    """The pivots for one limit (the single-limit paper, algorithms 1 and 2).

    Each standard normal sample has as many values censored as the data have, at the smallest value that is kept.
    """

    name = "gv-order"

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        if len(problem.samples) != 1:
            return "it is defined for one lognormal sample without covariates"
        (sample,) = problem.samples
        cells = sample.data.cells
        exact = sample.low[sample.low == sample.high]
        if len(cells.low) > 1 or len(cells.mids):
            return "it needs all the censored results to share a single limit"
        if len(cells.low) and ((exact > cells.low[0]) & (exact < cells.high[0])).any():
            return "some measured results lie on the censored side of the limit"
        return None

    def _standard_fits(self, chunk: Chunk) -> Array:
        rng = chunk.generator()
        data = self.problem.data
        kept = int(data.exact[0])
        dropped = self.problem.rows - kept
        # The upper tail area of the smallest kept value is a uniform order statistic, so it is Beta(kept, dropped + 1).
        tail_area = rng.beta(kept, dropped + 1, chunk.size)
        smallest = -ndtri(tail_area)
        # Given that value, the other kept ones are independent normals truncated at it. Measured from it, all the
        # samples share a limit of 0.
        y = -ndtri(tail_area * (1 - rng.random((kept - 1, chunk.size)))) - smallest
        cells = CensoringIntervals(np.array([-np.inf]), np.zeros(1))
        ones = np.ones(chunk.size)
        samples = Samples.from_moments(cells, dropped * ones[None], kept * ones, y.sum(axis=0), (y * y).sum(axis=0))
        delta, h = samples.fit(LOOSE).point
        # Shift the fit back. Right censoring is the mirror image of left censoring.
        sign = -1.0 if np.isinf(data.cells.high).any() else 1.0
        return np.array([sign * (delta + smallest * h), h])
