"""Simulated samples without covariates, given at least two detects: first the counts, then the detects."""

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import gammaincinv, gammaln, log_ndtr, ndtr, ndtri, ndtri_exp

from .._old_paths import serve_old_names
from .._typing import Array
from .design import CensoringDesign
from .existence import has_spread, is_anchored
from .likelihood import CensoringIntervals, Samples, tails_first
from .normal import log_probability, score_of_exponential
from .random_streams import Chunk

_SCORES = np.linspace(-6.5, 6.5, 105)
_NEVER = -1e200  # log(0), but safe to multiply by a count of 0


class CountSampler:
    """Draws from a design. The same chunk gives the same random numbers at any parameters."""

    kind, max_sigma = Samples, np.inf  # for samplers that were stored without them

    def __init__(self, design: CensoringDesign, observed: Samples, stream: int = 0) -> None:
        self.design, self.centre, self.stream = design, observed.centre, stream
        self.kind, self.max_sigma = type(observed), observed.max_sigma
        # Largest first, because the first group's count gets the evenly spread uniforms.
        groups = [j for j in np.argsort(-design.sizes, kind="stable") if design.sizes[j]]
        self.sizes, self.limits = design.sizes[groups], design.limits[groups]
        ends = np.array(sorted({cell for j in groups for cell in design.cells(j)})).reshape(-1, 2)
        ends = ends[tails_first(*ends.T)]
        self.cells = CensoringIntervals(*ends.T)
        position = {tuple(cell): k for k, cell in enumerate(ends)}
        self.members = [[position[cell] for cell in design.cells(j)] for j in groups]
        # The draws must meet the condition that the data had to meet. With intervals, or limits on both sides,
        # fewer than two detects can do, so draws without an estimate are marked instead.
        self.needed = 2 if np.isinf(ends[:, 0]).all() or np.isinf(ends[:, 1]).all() else 0
        if self.max_sigma < np.inf:  # Under a bound the data meet no condition, and every sample has a fit.
            self.needed = 0
        self.width = int(observed.exact[0]) + 2 * len(ends) + 8
        self._mu_and_sigma: dict[bytes, _DetectCountDistribution] = {}

    def _law(self, theta: Array) -> "_DetectCountDistribution":
        key = theta.tobytes()
        law = self._mu_and_sigma.get(key)  # Another thread may clear them at any time.
        if law is None:
            if len(self._mu_and_sigma) > 16:
                self._mu_and_sigma.clear()
            delta, h = self.design.sign * theta[0, 0], theta[1, 0]
            window = self.limits * h - delta, np.full(len(self.limits), self.design.top * h - delta)
            law = self._mu_and_sigma[key] = _DetectCountDistribution(self.sizes, *window, self.needed)
        return law

    def log_kept(self, theta: Array) -> float:
        """Return the log-probability at theta (2, 1) of the condition that all draws meet."""
        return self._law(theta).log_kept if self.needed else 0.0

    def draw(self, theta: Array, chunk: Chunk) -> tuple[Samples, Array]:
        """Return samples drawn at theta (2, 1), and which of them have an estimate."""
        rng, law = chunk.generator(self.stream), self._law(theta)
        for_count, for_size = chunk.spread(rng, self.stream)
        detects = law.draw(np.concatenate([for_count[None], rng.random((len(self.sizes) - 1, chunk.size))]))
        counts = self._fill_cells(self.sizes[:, None] - detects, theta, rng)
        m = detects.sum(axis=0)
        z = law.quantiles(_exponentials(m, for_size, rng), detects)
        y = (self.design.sign * z + theta[0, 0]) / theta[1, 0]
        samples = self.kind.from_moments(
            self.cells, counts, m, _sums(y, m), _sums(y * y, m), self.centre, self.max_sigma
        )
        if self.needed or self.max_sigma < np.inf:
            return samples, np.ones(chunk.size, dtype=bool)
        return samples, has_spread(samples) & is_anchored(samples)

    def _fill_cells(self, censored: Array, theta: Array, rng: np.random.Generator) -> Array:
        counts = np.zeros((len(self.cells.low), censored.shape[1]))
        split = any(len(members) > 1 for members in self.members)
        log_p = self.cells.log_probabilities(theta)[:, 0] if split else np.empty(0)
        for members, rest in zip(self.members, censored):
            for i, k in enumerate(members[:-1]):
                later = np.logaddexp.reduce(log_p[members[i + 1 :]])
                total = np.logaddexp(log_p[k], later)
                fewest = rest.min()
                table = _binomial(np.arange(fewest, rest.max() + 1), log_p[k] - total, later - total)
                here = _invert(table, rest - fewest, rng.random(len(rest)))
                counts[k] += here
                rest = rest - here
            if members:
                counts[members[-1]] += rest
        return counts


class _DetectCountDistribution:
    """The groups' numbers of detects: independent binomials, given that they add up to `needed` or more."""

    def __init__(self, sizes: Array, low: Array, high: Array, needed: int) -> None:
        self.low, self.high, self.needed = low, high, needed
        self.sizes, self.log_in = sizes, np.maximum(log_probability(low, high), _NEVER)

    @cached_property
    def _tables(self) -> tuple[list[Array], float]:
        """Each group's log-probabilities by the number of detects still lacking, and that of lacking none."""
        sizes, log_out = self.sizes, np.clip(np.logaddexp(log_ndtr(self.low), log_ndtr(-self.high)), _NEVER, 0.0)
        # Backwards: reach[s] is the log-probability that the groups still to come have s detects or more.
        reach = np.array([0.0, -np.inf, -np.inf])
        tables: list[Array] = []
        for j in reversed(range(len(sizes))):
            pmf = _binomial(sizes[j : j + 1], self.log_in[j], log_out[j])
            table = pmf + reach[np.maximum(np.arange(3)[:, None] - np.arange(pmf.shape[1]), 0)]
            reach = np.logaddexp.reduce(table, axis=1)
            tables.insert(0, table)
        return tables, float(reach[self.needed])

    @cached_property
    def log_kept(self) -> float:
        """That of two detects or more. Unless it is small, it is 1 less the chances of none and of one."""
        none, one = 1.0, 0.0
        for size, inside in zip(self.sizes.tolist(), np.exp(self.log_in).tolist()):
            rest = (1 - inside) ** (size - 1)
            none, one = none * rest * (1 - inside), rest * (one * (1 - inside) + none * size * inside)
        return math.log(1 - none - one) if none + one < 0.999 else self._tables[1]

    def draw(self, uniforms: Array) -> Array:
        detects = np.empty(uniforms.shape, dtype=int)
        lacking = np.full(uniforms.shape[1], self.needed)
        for j, table in enumerate(self._tables[0]):
            detects[j] = _invert(table, lacking, uniforms[j])
            lacking = np.maximum(lacking - detects[j], 0)
        return detects

    def quantiles(self, exponentials: Array, detects: Array) -> Array:
        """Turn exponentials, listed draw by draw, into normals inside each detect's window."""

        def each(values: Array) -> Array:
            return values if len(values) == 1 else np.tile(values, detects.shape[1]).repeat(detects.T.ravel())

        # Work in whichever tail keeps the window's probabilities away from 1.
        sign, edge = (1.0, self.high) if self.high[0] > -3 else (-1.0, -self.low)
        beyond = log_ndtr(-edge)
        if self.log_in.min() > -600:
            if not np.isfinite(edge).any():
                return score_of_exponential(exponentials - each(self.log_in))
            tail = each(np.exp(self.log_in)) * np.exp(-exponentials) + each(np.exp(beyond))
            return -sign * ndtri(np.minimum(tail, 1 - 1e-16))
        log_tail = np.logaddexp(each(beyond), each(self.log_in) - exponentials)
        return -sign * ndtri_exp(np.minimum(log_tail, -1e-16))


def _binomial(trials: Array, log_p: float, log_q: float) -> Array:
    """Return binomial log-probabilities, a row for each number of trials, as far as they matter."""
    mean = trials[-1] * np.exp(log_p)
    n, k = trials[:, None], np.arange(min(trials[-1], int(mean + 10 * np.sqrt(mean)) + 30) + 1)
    rest = np.maximum(n - k, 0)
    log_pmf = gammaln(n + 1) - gammaln(k + 1) - gammaln(rest + 1) + k * log_p + rest * log_q
    return np.where(k <= n, log_pmf, -np.inf)


def _invert(log_weights: Array, row: Array, uniforms: Array) -> Array:
    """Draw a column from the chosen row of a table, by inversion; all rows share one sorted search."""
    # A row with no weight at all is a state that cannot arise; the floor only keeps it finite.
    log_weights = np.maximum(log_weights, -1e308)
    cdf = np.cumsum(np.exp(log_weights - log_weights.max(axis=1, keepdims=True)), axis=1)
    cdf = cdf / cdf[:, -1:] + np.arange(len(cdf))[:, None]
    return np.searchsorted(cdf.ravel(), row + uniforms * (1 - 1e-9), side="right") - row * cdf.shape[1]


def _sums(values: Array, lengths: Array) -> Array:
    sums = np.add.reduceat(np.append(values, 0.0), np.cumsum(lengths) - lengths)
    return np.where(lengths > 0, sums, 0.0)


def _exponentials(m: Array, uniforms: Array, rng: np.random.Generator) -> Array:
    """Return m[b] independent exponentials for each draw b, whose sum is the gamma quantile of uniforms[b].

    The count and this sum nearly determine a sample's statistic, so spreading them evenly cuts the noise.
    """
    # Filled row by row, so a draw keeps its numbers when the largest count changes.
    values = rng.standard_exponential((m.max(), len(m))).T[np.arange(m.max()) < m[:, None]]
    fewest = max(m.min(), 1)
    table = np.array([_gamma_cube_roots(k) for k in range(fewest, max(m.max(), 1) + 1)])
    place = np.clip((ndtri(uniforms) - _SCORES[0]) / (_SCORES[1] - _SCORES[0]), 0, len(_SCORES) - 1.001)
    node = place.astype(int)
    flat = np.maximum(m - fewest, 0) * len(_SCORES) + node
    root = table.take(flat) + (place - node) * (table.take(flat + 1) - table.take(flat))
    return values * np.repeat(root * root * root / np.maximum(_sums(values, m), 1e-300), m)


@lru_cache(maxsize=4096)
def _gamma_cube_roots(shape: int) -> Array:
    # Nearly straight in the normal score (Wilson-Hilferty), so interpolation is good to about 1e-4.
    return np.cbrt(gammaincinv(shape, ndtr(_SCORES)))


serve_old_names(__name__)
