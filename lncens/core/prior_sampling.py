"""Simulated samples that each have their own sigma, from a prior, and the signed roots of their integrated ratios."""

import numpy as np
from scipy.special import ndtri

from .._typing import Array
from .design import CensoringDesign
from .integrated import log_sum
from .likelihood import Samples
from .prior import LogSigmaPrior
from .random_streams import Chunk
from .row_sampling import RowLimits
from .target import LogEstimand

_REACH = 3.7  # of the prior's standard deviations; one draw in 5,000 lies further out
_STEP = 1.8  # between nodes of log sigma, in a complete sample's standard errors; each integral is then good to 0.5%
_MOST_NODES = 400
_PACE = 0.4  # Trial levels grow by this on the log scale. A parabola through three finds a root to about 0.02.
_FURTHEST = 30.0  # of the widest sigma's standard errors
_UNTILTED = 4  # One draw in this many is made as the hypothesis has it, which caps every weight.
_LOG_CAP = 100.0  # Terms further than this from a draw's start cannot matter, and must not overflow or be denormal.


class PriorSampler:
    """Draws from a design, with a target held at some level. The same chunk gives the same random numbers at any."""

    def __init__(
        self, design: CensoringDesign, prior: LogSigmaPrior, target: LogEstimand, level: float, side: float, tilt: float
    ) -> None:
        """`side` is the side of the level on which the tail lies. Most draws have mu moved there by `tilt` sigmas."""
        self.prior, self.target, self.level, self.side, self.tilt = prior, target, level, side, tilt
        self.rows = int(design.sizes.sum())
        self._limits = RowLimits(design, np.repeat(np.arange(len(design.sizes)), design.sizes))
        self._log_sigma, self._log_weights = self._nodes()
        self._distances = self._walk()
        cells, nodes = self._limits.cells, len(self._log_sigma)
        levels = np.repeat(level + side * self._distances, nodes)
        theta = target.theta(levels, np.tile(self._log_sigma, len(self._distances))[None])
        self._bases = cells.basis(theta).reshape(-1, len(self._distances), nodes).swapaxes(0, 1)
        self._tilted_basis = cells.basis(theta[:, nodes : 2 * nodes] + [[tilt], [0.0]])

    def _nodes(self) -> tuple[Array, Array]:
        """Return nodes of log sigma, closer where a complete sample would know it better, and their log weights."""
        fine = self.prior.across(_REACH, 100)
        slope = self.target.a + 2 * self.target.b * np.exp(fine)
        density = np.sqrt(self.rows * (2 + slope**2) + 2 * self.prior.width**-2)
        running = np.append(0.0, np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(fine)))
        nodes = np.interp(np.linspace(0, running[-1], min(int(running[-1] / _STEP) + 2, _MOST_NODES)), running, fine)
        return nodes, self.prior.log_density(nodes) - np.log(np.interp(nodes, fine, density))

    def _walk(self) -> Array:
        """Return distances from the level: one back, 0, and then from a narrow sample's error to a wide one's."""
        least, most = np.exp(self._log_sigma[[0, -1]])
        first = np.sqrt(least * np.exp(self.prior.centre) / self.rows) / _PACE
        last = np.arcsinh(_FURTHEST * most * (1 + abs(self.target.a) + self.target.b * most) / first)
        return first * np.sinh(np.arange(-1, last / _PACE + 1) * _PACE)

    def draw(self, chunk: Chunk) -> tuple[Samples, Array]:
        """Return the samples, and which of them were tilted."""
        rng = chunk.generator()
        is_tilted = np.arange(chunk.size) % chunk.block >= chunk.block / _UNTILTED
        # Sigma and the mean of the errors nearly determine a sample's root, so spreading them evenly cuts the noise.
        for_sigma, for_mean = ndtri(np.clip(chunk.spread(rng), 1e-12, 1 - 1e-12))
        sigma = np.exp(self.prior.at(for_sigma))
        y = rng.standard_normal((self.rows, chunk.size))
        y += for_mean / np.sqrt(self.rows) - y.mean(axis=0) + self.tilt * is_tilted
        y *= sigma
        y += self.level - self.target.of(0.0, sigma)
        counts, exact = self._limits.censor(y, np.zeros(1, dtype=int))
        squares = np.einsum("ib,ib->b", y, y)
        return Samples.from_moments(self._limits.cells, counts[:, 0], exact[0], y.sum(axis=0), squares), is_tilted

    def weighted_roots(self, chunk: Chunk, enough: float) -> tuple[Array, Array]:
        """Return each draw's weight, and the size of its signed root if its peak is on the tail's side, or else 0.

        A root over `enough` may be given as infinite. So is that of a draw with no detect, the most extreme of all.
        """
        drawn, is_tilted = self.draw(chunk)
        statistics, own_side = drawn.statistics.T, drawn.side
        start = log_sum(self._bases[1].T @ statistics + self._log_weights[:, None], axis=0)
        # Two more rows let one product give each node's term relative to the draw's own start.
        statistics = np.concatenate([statistics, [-start, np.ones(len(start))]])
        odds = np.exp(_rise(statistics, self._tilted_basis, self._log_weights))
        weights = 1 / (1 + is_tilted.mean() * (odds - 1))
        roots, walking = np.where(own_side == self.side, np.inf, 0.0), np.flatnonzero(own_side == 0)
        roots[walking] = self._roots(statistics.take(walking, axis=1), enough)
        return weights, roots

    def _roots(self, statistics: Array, enough: float) -> Array:
        """The draws walk outwards together, and each stops at its peak or once it has risen enough."""
        roots, walking = np.zeros(statistics.shape[1]), np.arange(statistics.shape[1])
        before, at = _rise(statistics, self._bases[0], self._log_weights), np.zeros(len(roots))
        for k in range(2, len(self._distances)):
            if not len(walking):
                break
            after = _rise(statistics, self._bases[k], self._log_weights)
            peaked, beyond = np.flatnonzero(after <= at), after > enough**2 / 2
            where, max_loglik = _parabola(self._distances[k - 2 : k + 1], before[peaked], at[peaked], after[peaked])
            roots[walking[peaked]] = np.sqrt(2 * np.maximum(max_loglik, 0.0)) * (where > 0)
            roots[walking[beyond]] = np.inf
            going = np.flatnonzero((after > at) & ~beyond)
            walking, statistics, before, at = walking[going], statistics.take(going, axis=1), at[going], after[going]
        roots[walking] = np.sqrt(2 * at)
        return roots


def _rise(statistics: Array, basis: Array, log_weights: Array) -> Array:
    """Return how far each draw's integrated log-likelihood is over its start."""
    terms = np.concatenate([basis, [np.ones(len(log_weights)), log_weights]]).T @ statistics
    return np.log(np.exp(np.clip(terms, -_LOG_CAP, _LOG_CAP, out=terms), out=terms).sum(axis=0))


def _parabola(x: Array, before: Array, at: Array, after: Array) -> tuple[Array, Array]:
    """Return where parabolas through three points peak, within the outer two, and how high."""
    rising, falling = (at - before) / (x[1] - x[0]), (after - at) / (x[2] - x[1])
    bend = np.minimum((falling - rising) / (x[2] - x[0]), -1e-100)
    slope = rising + bend * (x[1] - x[0])
    step = np.where(rising > 0, np.clip(slope / (-2 * bend), x[0] - x[1], x[2] - x[1]), x[0] - x[1])
    return x[1] + step, at + step * (slope + bend * step)
