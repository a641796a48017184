"""The simulated distribution of the integrated likelihood's signed root, when sigma has a prior.

Each simulated sample has its own sigma, drawn from the prior. Most are *tilted*: their mu is moved towards the tail of
interest, and importance weights correct for that. See "A borrowed spread" in docs/mathematics.md.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._typing import Array
from .design import CensoringDesign
from .integrated import fast_logsumexp
from .likelihood import Samples
from .prior import LogSigmaPrior
from .random_streams import Chunk
from .row_sampling import RowLimits
from .target import LogEstimand

# The nodes cover this many of the prior's standard deviations on each side. One draw in 5,000 lies further out.
_PRIOR_RANGE = 3.7
# The spacing of the nodes of log sigma, in an uncensored sample's standard errors. Each integral is then good to 0.5%.
_NODE_SPACING = 1.8
# This caps the time and memory that a very large sample or a very wide prior takes.
_MAX_NODES = 400
# The step between trial levels, on an asinh scale. A parabola through three of them finds a root to about 0.02.
_LEVEL_STEP = 0.4
# The trial levels extend to this many standard errors of a single result, at the largest sigma.
_MAX_DISTANCE = 30.0
# One draw in this many is made under the null hypothesis itself, so that no importance weight exceeds this number.
_UNTILTED_ONE_IN = 4
# Log terms are clipped to this distance from a draw's value at the null level, to prevent overflow and subnormal
# numbers. Terms that are further away cannot change the result.
_LOG_CAP = 100.0
# The random numbers of this many chunks are kept, if each has at most this many. That is under 40 MB in all.
_CHUNKS_KEPT = 8
_MOST_NUMBERS_KEPT = 600_000


class _StandardDraws(NamedTuple):
    """A chunk's random numbers. They depend on no level, target or prior, so a group's limits all use the same ones."""

    errors: Array  # (rows, B) standard normals
    shift: Array  # (B,) Adding this to a sample's errors gives them a stratified mean.
    sigma_scores: Array  # (B,) the normal score of each sigma under the prior
    is_tilted: Array

    @classmethod
    def of(cls, chunk: Chunk, rows: int) -> "_StandardDraws":
        rng = chunk.generator()
        # Sigma and the mean of the errors nearly determine a sample's root, so stratifying them cuts the simulation
        # error.
        sigma_scores, mean_scores = ndtri(np.clip(chunk.spread(rng), 1e-12, 1 - 1e-12))
        errors = rng.standard_normal((rows, chunk.size))
        # The errors' deviations from their mean are independent of it, so it can be replaced.
        shift = mean_scores / np.sqrt(rows) - errors.mean(axis=0)
        is_tilted = np.arange(chunk.size) % chunk.block >= chunk.block / _UNTILTED_ONE_IN
        draws = cls(errors, shift, sigma_scores, is_tilted)
        for part in draws:
            part.setflags(write=False)
        return draws


_kept_draws = lru_cache(maxsize=_CHUNKS_KEPT)(_StandardDraws.of)


class PriorSampler:
    """Simulates from a design with the target fixed at `level`. A chunk uses the same random numbers at every level."""

    def __init__(
        self, design: CensoringDesign, prior: LogSigmaPrior, target: LogEstimand, level: float, side: float, tilt: float
    ) -> None:
        """`side` (1 or -1) is the side of the level on which the tail lies. Tilting adds `tilt` sigmas to mu."""
        self.prior = prior
        self.target = target
        self.level = level
        self.side = side
        self.tilt = tilt
        self.rows = int(design.sizes.sum())
        self._limits = RowLimits(design)
        self._log_sigma, self._log_weights = self._nodes()
        self._distances = self._trial_distances()
        cells = self._limits.cells
        nodes = len(self._log_sigma)
        levels = np.repeat(level + side * self._distances, nodes)
        theta = target.theta(levels, np.tile(self._log_sigma, len(self._distances))[None])
        # The shape is (trial levels, statistics, nodes). Trial level 1 is the null level itself.
        self._bases = cells.basis(theta).reshape(-1, len(self._distances), nodes).swapaxes(0, 1)
        self._tilted_basis = cells.basis(theta[:, nodes : 2 * nodes] + [[tilt], [0.0]])

    def _nodes(self) -> tuple[Array, Array]:
        """Return nodes of log sigma, and the logs of their quadrature weights under the prior."""
        fine = self.prior.grid(_PRIOR_RANGE, 100)
        slope = self.target.a + 2 * self.target.b * np.exp(fine)
        # With the target fixed, an uncensored sample's information for log sigma is n * (2 + slope**2). The nodes'
        # density is the square root of that plus a term for the prior. A node's weight is the prior over this density.
        density = np.sqrt(self.rows * (2 + slope**2) + 2 * self.prior.width**-2)
        cumulative = np.append(0.0, np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(fine)))
        nodes = np.interp(
            np.linspace(0, cumulative[-1], min(int(cumulative[-1] / _NODE_SPACING) + 2, _MAX_NODES)), cumulative, fine
        )
        return nodes, self.prior.log_density(nodes) - np.log(np.interp(nodes, fine, density))

    def _trial_distances(self) -> Array:
        """Return the trial levels' distances from the null level: one step back, 0, and then growing steps outwards."""
        min_sigma, max_sigma = np.exp(self._log_sigma[[0, -1]])
        # The first step is about a mean's standard error at a small sigma. Later steps grow geometrically.
        scale = np.sqrt(min_sigma * np.exp(self.prior.centre) / self.rows) / _LEVEL_STEP
        last = np.arcsinh(_MAX_DISTANCE * max_sigma * (1 + abs(self.target.a) + self.target.b * max_sigma) / scale)
        return scale * np.sinh(np.arange(-1, last / _LEVEL_STEP + 1) * _LEVEL_STEP)

    def draw(self, chunk: Chunk) -> tuple[Samples, Array]:
        """Return the samples, and which of them were tilted."""
        source = _kept_draws if self.rows * chunk.size <= _MOST_NUMBERS_KEPT else _StandardDraws.of
        errors, shift, sigma_scores, is_tilted = source(chunk, self.rows)
        sigma = np.exp(self.prior.at(sigma_scores))
        y = errors + (shift + self.tilt * is_tilted)
        y *= sigma
        # Add the mu that puts the target at the level, given each sample's sigma.
        y += self.level - self.target.of(0.0, sigma)
        counts, exact = self._limits.censor(y, np.zeros(1, dtype=int))
        squares = np.einsum("ib,ib->b", y, y)
        return Samples.from_moments(self._limits.cells, counts[:, 0], exact[0], y.sum(axis=0), squares), is_tilted

    def weighted_roots(self, chunk: Chunk, enough: float) -> tuple[Array, Array]:
        """Return each draw's importance weight, and the absolute value of its signed root.

        The root is given as 0 if the draw's estimate is not on the tail's side of the level. It may be given as
        infinite if it is over `enough`. It is infinite for a draw that is wholly censored on the tail's side, the most
        extreme outcome.
        """
        drawn, is_tilted = self.draw(chunk)
        statistics = drawn.statistics.T
        own_side = drawn.side
        null_loglik = fast_logsumexp(self._bases[1].T @ statistics + self._log_weights[:, None], axis=0)
        # With these two extra rows, one product in `_log_ratio` also subtracts each draw's null log-likelihood and adds
        # each node's log weight.
        statistics = np.concatenate([statistics, [-null_loglik, np.ones(len(null_loglik))]])
        likelihood_ratio = np.exp(_log_ratio(statistics, self._tilted_basis, self._log_weights))
        # The weight is the null density over the mixture's: 1 / (1 - s + s * likelihood_ratio), if a share s is tilted.
        weights = 1 / (1 + is_tilted.mean() * (likelihood_ratio - 1))
        roots = np.where(own_side == self.side, np.inf, 0.0)
        with_peak = np.flatnonzero(own_side == 0)
        roots[with_peak] = self._roots(statistics.take(with_peak, axis=1), enough)
        return weights, roots

    def _roots(self, statistics: Array, enough: float) -> Array:
        """Return the roots, by stepping all draws outwards through the trial levels.

        A draw stops when its integrated likelihood has passed its peak, or has risen so far that its root is over
        `enough`.
        """
        roots = np.zeros(statistics.shape[1])
        active = np.arange(statistics.shape[1])
        before = _log_ratio(statistics, self._bases[0], self._log_weights)
        at = np.zeros(len(roots))
        for k in range(2, len(self._distances)):
            if not len(active):
                break
            after = _log_ratio(statistics, self._bases[k], self._log_weights)
            # The root is sqrt(2 * log ratio), so it is over `enough` once the log ratio is over enough**2 / 2.
            peaked = np.flatnonzero(after <= at)
            beyond = after > enough**2 / 2
            if len(peaked):
                peak_distance, peak_log_ratio = _parabola_peak(
                    self._distances[k - 2 : k + 1], before[peaked], at[peaked], after[peaked]
                )
                roots[active[peaked]] = np.sqrt(2 * np.maximum(peak_log_ratio, 0.0)) * (peak_distance > 0)
            roots[active[beyond]] = np.inf
            still_rising = np.flatnonzero((after > at) & ~beyond)
            active = active[still_rising]
            statistics = statistics.take(still_rising, axis=1)
            before = at[still_rising]
            at = after[still_rising]
        # A draw that is still rising at the last trial level takes its value there.
        roots[active] = np.sqrt(2 * at)
        return roots


def _log_ratio(statistics: Array, basis: Array, log_weights: Array) -> Array:
    """Return each draw's integrated log-likelihood at the level of `basis`, less that at the null level."""
    terms = np.concatenate([basis, [np.ones(len(log_weights)), log_weights]]).T @ statistics
    return np.log(np.exp(np.clip(terms, -_LOG_CAP, _LOG_CAP, out=terms), out=terms).sum(axis=0))


def _parabola_peak(x: Array, before: Array, at: Array, after: Array) -> tuple[Array, Array]:
    """Return the position and value of the maximum of parabolas through three points `x`, between the outer two."""
    # Divided differences give the parabola at + slope * step + quadratic * step**2 about x[1]. It is forced to be
    # concave.
    left_slope = (at - before) / (x[1] - x[0])
    right_slope = (after - at) / (x[2] - x[1])
    quadratic = np.minimum((right_slope - left_slope) / (x[2] - x[0]), -1e-100)
    slope = left_slope + quadratic * (x[1] - x[0])
    step = np.where(left_slope > 0, np.clip(slope / (-2 * quadratic), x[0] - x[1], x[2] - x[1]), x[0] - x[1])
    return x[1] + step, at + step * (slope + quadratic * step)
