"""Simulation of samples without covariates: first the number of rows in each cell, and then the detects' values.

Drawing the counts first lets them be conditioned on at least two detects, so that no draw is wasted. See "Two detects"
and "Noise" under "Simulation" in docs/mathematics.md.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtri, ndtri_exp

from .._old_paths import serve_old_names
from .._typing import Array
from .chunk_numbers import Runs, chunk_numbers
from .design import CensoringDesign
from .existence import has_finite_estimate, has_spread
from .likelihood import Samples
from .normal import log_probability, score_of_exponential
from .random_streams import Chunk

# This stands for log(0), but gives 0 and not NaN when multiplied by a count of 0.
_LOG_ZERO = -1e200

# A sampler empties its cache of count distributions when it holds more than this many.
_MAX_CACHED = 16
# Subtracting a larger probability from 1 would lose more than three digits.
_MAX_FOR_COMPLEMENT = 0.999
# Smaller probabilities come near to underflow, at about exp(-708), so they are kept as logarithms.
_MIN_LOG_PROBABILITY = -600
# A window that ends below this normal score is measured by lower-tail probabilities, which keep their digits.
_FAR_LOWER_TAIL = -3


class CountSampler:
    """Simulates samples from a censoring design. It implements `protocols.Sampler`."""

    def __init__(self, design: CensoringDesign, observed: Samples, stream: int = 0) -> None:
        self.design = design
        self.centre = observed.centre
        self.stream = stream
        self.kind = type(observed)
        self.max_sigma = observed.max_sigma
        # Largest first, because the first group's count gets the evenly spread uniforms.
        groups = [j for j in np.argsort(-design.sizes, kind="stable") if design.sizes[j]]
        self.sizes = design.sizes[groups]
        self.limits = design.limits[groups]
        self.cells = design.shared_cells(groups)
        position = {cell: k for k, cell in enumerate(zip(self.cells.low, self.cells.high))}
        # For each group, these are the positions of its cells in `self.cells`.
        self.members = [[position[cell] for cell in design.cells(j)] for j in groups]
        self._splits = sum(len(members[:-1]) for members in self.members)  # binomials that share rows among cells
        # The draws must meet the condition that the data had to meet. With intervals, or limits on both sides,
        # fewer than two detects can do, so draws without an estimate are marked instead.
        self.needed = 2 if np.isinf(self.cells.low).all() or np.isinf(self.cells.high).all() else 0
        if self.max_sigma < np.inf:  # Under a bound the data meet no condition, and every sample has a fit.
            self.needed = 0
        self.width = int(observed.exact[0]) + 2 * len(self.cells.low) + 8
        self._distributions: dict[bytes, _DetectCountDistribution] = {}

    def _count_distribution(self, theta: Array) -> "_DetectCountDistribution":
        """Return the distribution of the numbers of detects at theta (2, 1), from the cache if it is there."""
        key = theta.tobytes()
        distribution = self._distributions.get(key)  # Another thread may clear the cache at any time.
        if distribution is None:
            if len(self._distributions) > _MAX_CACHED:
                self._distributions.clear()
            delta = self.design.sign * theta[0, 0]
            h = theta[1, 0]
            window = self.limits * h - delta, np.full(len(self.limits), self.design.top * h - delta)
            distribution = self._distributions[key] = _DetectCountDistribution(self.sizes, *window, self.needed)
        return distribution

    def log_kept(self, theta: Array) -> float:
        """Return the log-probability at theta (2, 1) of the condition that all draws meet."""
        return self._count_distribution(theta).log_kept if self.needed else 0.0

    def draw(self, theta: Array, chunk: Chunk) -> tuple[Samples, Array]:
        """Return samples drawn at theta (2, 1), and which of them have an estimate."""
        groups = len(self.sizes)
        numbers = chunk_numbers(chunk, self.stream, groups + self._splits)
        distribution = self._count_distribution(theta)
        detects = distribution.draw(numbers.uniforms[:groups])
        counts = self._fill_cells(self.sizes[:, None] - detects, theta, numbers.uniforms[groups:])
        n_detects = detects.sum(axis=0)
        runs = Runs(n_detects)
        z = distribution.quantiles(numbers.exponentials(runs), detects)
        # Undo any mirroring, and then y = (z + delta) / h = mu + sigma * z.
        y = (self.design.sign * z + theta[0, 0]) / theta[1, 0]
        samples = self.kind.from_moments(
            self.cells,
            counts,
            n_detects,
            runs.sums(y),
            runs.sums(y * y),
            self.centre,
            self.max_sigma,
        )
        if self.needed or self.max_sigma < np.inf:
            return samples, np.ones(chunk.size, dtype=bool)
        return samples, has_spread(samples) & has_finite_estimate(samples)

    def _fill_cells(self, censored: Array, theta: Array, uniforms: Array) -> Array:
        """Share each group's censored rows (J, B) among its cells, and return the counts (K, B)."""
        counts = np.zeros((len(self.cells.low), censored.shape[1]))
        log_p = self.cells.log_probabilities(theta)[:, 0] if self._splits else np.empty(0)
        unused = iter(uniforms)
        for members, remaining in zip(self.members, censored):
            # Draw a multinomial as a chain of binomials: this cell against all the later ones.
            for i, k in enumerate(members[:-1]):
                log_p_later = np.logaddexp.reduce(log_p[members[i + 1 :]])
                log_p_total = np.logaddexp(log_p[k], log_p_later)
                fewest = remaining.min()
                table = _binomial_log_pmf(
                    np.arange(fewest, remaining.max() + 1), log_p[k] - log_p_total, log_p_later - log_p_total
                )
                drawn = _draw_by_inversion(table, remaining - fewest, next(unused))
                counts[k] += drawn
                remaining = remaining - drawn
            if members:
                counts[members[-1]] += remaining
        return counts


class _DetectCountDistribution:
    """The distribution of the groups' numbers of detects: independent binomials, given a total of at least `needed`.

    `low` and `high` are the standardised ends of each group's window, and `log_in` is its log-probability.
    """

    def __init__(self, sizes: Array, low: Array, high: Array, needed: int) -> None:
        self.low = low
        self.high = high
        self.needed = needed
        self.sizes = sizes
        self.log_in = np.maximum(log_probability(low, high), _LOG_ZERO)

    @cached_property
    def _tables(self) -> tuple[list[Array], float]:
        """A table for each group, and the log-probability that there are enough detects in all.

        Entry [s, k] of a table is log P(this group has k detects, and it and the later groups have at least s), for
        s = 0, 1, 2. Normalising row s gives the group's distribution when s detects are still needed.
        """
        sizes = self.sizes
        log_out = np.clip(np.logaddexp(log_ndtr(self.low), log_ndtr(-self.high)), _LOG_ZERO, 0.0)
        # Work backwards. log_at_least[s] is the log-probability that the later groups have at least s detects.
        log_at_least = np.array([0.0, -np.inf, -np.inf])
        tables: list[Array] = []
        for j in reversed(range(len(sizes))):
            pmf = _binomial_log_pmf(sizes[j : j + 1], self.log_in[j], log_out[j])
            table = pmf + log_at_least[np.maximum(np.arange(3)[:, None] - np.arange(pmf.shape[1]), 0)]
            log_at_least = np.logaddexp.reduce(table, axis=1)
            tables.insert(0, table)
        return tables, float(log_at_least[self.needed])

    @cached_property
    def log_kept(self) -> float:
        """The log-probability of at least two detects."""
        p_none = 1.0
        p_one = 0.0
        # Update P(exactly one detect) and P(no detect) group by group. Unless their sum is near 1, its complement is
        # accurate, and is quicker to get than the tables. `p_one` must be updated first: it needs the old `p_none`.
        for size, p_detect in zip(self.sizes.tolist(), np.exp(self.log_in).tolist()):
            p_others_censored = (1 - p_detect) ** (size - 1)
            p_one = p_others_censored * (p_one * (1 - p_detect) + p_none * size * p_detect)
            p_none = p_none * p_others_censored * (1 - p_detect)
        return math.log(1 - p_none - p_one) if p_none + p_one < _MAX_FOR_COMPLEMENT else self._tables[1]

    def draw(self, uniforms: Array) -> Array:
        """Turn uniforms (J, B) into each group's number of detects, conditioning on the earlier groups' numbers."""
        detects = np.empty(uniforms.shape, dtype=int)
        lacking = np.full(uniforms.shape[1], self.needed)
        for j, table in enumerate(self._tables[0]):
            detects[j] = _draw_by_inversion(table, lacking, uniforms[j])
            lacking = np.maximum(lacking - detects[j], 0)
        return detects

    def quantiles(self, exponentials: Array, detects: Array) -> Array:
        """Turn standard exponentials (one for each detect, draw by draw) into normals truncated to the windows."""

        def per_detect(values: Array) -> Array:
            return values if len(values) == 1 else np.tile(values, detects.shape[1]).repeat(detects.T.ravel())

        # For an exponential E, exp(-E) is uniform. So solve P(Z > z) = P(Z > high) + P(window) * exp(-E) for z. For a
        # window far down the lower tail, use the mirror image, so that the probabilities are not near 1.
        sign, edge = (1.0, self.high) if self.high[0] > _FAR_LOWER_TAIL else (-1.0, -self.low)
        log_beyond = log_ndtr(-edge)
        if self.log_in.min() > _MIN_LOG_PROBABILITY:
            if not np.isfinite(edge).any():
                return score_of_exponential(exponentials - per_detect(self.log_in))
            tail = per_detect(np.exp(self.log_in)) * np.exp(-exponentials) + per_detect(np.exp(log_beyond))
            return -sign * ndtri(np.minimum(tail, 1 - 1e-16))
        log_tail = np.logaddexp(per_detect(log_beyond), per_detect(self.log_in) - exponentials)
        return -sign * ndtri_exp(np.minimum(log_tail, -1e-16))


def _binomial_log_pmf(trials: Array, log_p: float, log_q: float) -> Array:
    """Return binomial log-probabilities: a row for each number of `trials` (ascending), a column for each count."""
    mean = trials[-1] * np.exp(log_p)
    n = trials[:, None]
    # Counts more than ten standard deviations, plus 30, above the mean have negligible probability and are left out.
    k = np.arange(min(trials[-1], int(mean + 10 * np.sqrt(mean)) + 30) + 1)
    rest = np.maximum(n - k, 0)
    log_pmf = gammaln(n + 1) - gammaln(k + 1) - gammaln(rest + 1) + k * log_p + rest * log_q
    return np.where(k <= n, log_pmf, -np.inf)


def _draw_by_inversion(log_weights: Array, row: Array, uniforms: Array) -> Array:
    """For each uniform, draw a column of `log_weights` from the distribution in its `row`, by inverting the CDF."""
    # A row with no weight at all is a state that cannot arise; the floor only keeps it finite.
    log_weights = np.maximum(log_weights, -1e308)
    cdf = np.cumsum(np.exp(log_weights - log_weights.max(axis=1, keepdims=True)), axis=1)
    # Adding its number to each row makes the whole table ascending, so one sorted search serves all draws. The uniforms
    # are shrunk slightly, so that rounding cannot carry one into the next row.
    cdf = cdf / cdf[:, -1:] + np.arange(len(cdf))[:, None]
    return np.searchsorted(cdf.ravel(), row + uniforms * (1 - 1e-9), side="right") - row * cdf.shape[1]


serve_old_names(__name__)
