"""Parametric bootstraps of the signed root at the constrained fit (DiCiccio, Martin and Stern 2001)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...core.newton import LOOSE, Maximum
from ...core.normal import LOG_ROOT_2PI
from ...core.protocols import Batch, Target
from ...core.streams import Chunk, block_deviations, chunks
from ..method import Method, Tails
from ..problem import Problem
from ..problems.base import signed_root

_PILOT_DRAWS = 512
_MOST_NUMBERS_KEPT = 10_000_000


class _Batch(NamedTuple):
    """Simulated samples that have an estimate, their fits, and their places in the chunk."""

    chunk: Chunk
    drawn: Batch  # all of the chunk's samples
    place: Array
    samples: Batch
    fit: Maximum


class _Bootstrap(Method[Problem]):
    """Where a sampler cannot impose that an estimate exists, far-off values leave almost no usable draws.

    The signed root is then large, and its normal tail stands in for the bootstrap's.
    """

    simulated = True
    monotone = False

    @classmethod
    def obstacle(cls, problem: Problem, target: Target) -> str | None:
        return problem.cannot_simulate()

    def pilot(self) -> Method:
        return self if self.n_sim <= 2 * _PILOT_DRAWS else type(self)(self.problem, _PILOT_DRAWS, self.seed)

    def tails(self, target: Target, value: float) -> Tails:
        root, held = self.problem.signed_root(target, value)
        # In a long sample with few detects, a value this remote can imply more detects than memory would hold.
        if abs(root) > 40 and self.problem.rows > 1000:
            return Tails.normal(root)
        return self._tails_under(target, value, root, held)

    def _tails_under(self, target: Target, value: float, root: float, held: Array) -> Tails:
        """Return the tails of the signed root about `root` when `held` is the true theta."""
        raise NotImplementedError

    def _simulate(self, theta: Array, stratum: int, draws: int) -> Iterator[_Batch]:
        sampler = self.problem.sampler
        for chunk in chunks((self.seed, stratum), draws, sampler.width):
            drawn, usable = sampler.draw(theta, chunk)
            place = np.flatnonzero(usable)
            samples = drawn.take(None if usable.all() else place)
            yield _Batch(chunk, drawn, place, samples, samples.fit(LOOSE) if len(place) else self.problem.fit)

    def _roots(self, batch: _Batch, target: Target, value: float, near: Array) -> tuple[Array, Array]:
        """Return each draw's signed root, and 1 where it has one; both are 0 elsewhere."""
        roots = np.full(batch.chunk.size, np.nan)
        if len(batch.place):
            with np.errstate(all="ignore"):
                held = target.constrain(batch.samples, value, batch.fit.point, LOOSE, near)
                excess = target.value(batch.samples, batch.fit.point) - value
                roots[batch.place] = signed_root(excess, batch.fit.value, held.value)
        usable = np.isfinite(roots)
        return np.where(usable, roots, 0.0), usable.astype(float)


class StandardisedRoot(_Bootstrap):
    """The signed root less its bootstrap mean, over its bootstrap standard deviation."""

    name = "slrt-pb1"

    def _tails_under(self, target: Target, value: float, root: float, held: Array) -> Tails:
        parts = []
        for batch in self._simulate(held, 1, self.n_sim):
            roots, usable = self._roots(batch, target, value, held)
            gap = (roots - root) * usable
            parts.append(batch.chunk.block_sums(np.array([usable, gap, gap * gap])))
        sums = np.concatenate(parts, axis=1)
        count, total, squares = sums.sum(axis=1)
        if count < 10 or squares * count <= total**2 * (1 + 1e-9):
            return Tails.normal(root)
        mean = total / count
        sd = np.sqrt(squares / count - mean**2)
        z = -mean / sd
        _, of_total, of_squares = block_deviations(sums) / count
        error = np.linalg.norm(of_total / sd + z * (of_squares - 2 * mean * of_total) / (2 * sd * sd))
        return Tails.normal(z, float(error * np.exp(-z * z / 2 - LOG_ROOT_2PI)))


class TailProbability(_Bootstrap):
    """The bootstrap probability of a signed root as extreme as the observed one.

    Only one draw in twenty at the constrained fit would land in a 5% tail, but about half of those at the
    free fit do. So most draws are made there, once, and weighted by their likelihood ratio. The rest are made
    at the constrained fit, which bounds the weights.
    """

    name = "slrt-pb2"
    _kept: list[_Batch] | None = None

    def _tails_under(self, target: Target, value: float, root: float, held: Array) -> Tails:
        problem = self.problem
        at_null = self.n_sim // 4
        both = np.concatenate([held, problem.fit.point], axis=1)
        log_odds = problem.sampler.log_kept(held) - problem.sampler.log_kept(problem.fit.point)
        # A narrow ramp in place of a step makes the p-value continuous, and counts a tie as half.
        ramp = 0.1 / max(1.0, abs(root))
        strata = []
        for batches in (self._at_fit(self.n_sim - at_null), self._simulate(held, 1, at_null)):
            parts = []
            for batch in batches:
                roots, usable = self._roots(batch, target, value, held)
                at_held, at_fit = batch.drawn.loglik(both).T
                odds = np.exp(np.minimum(at_fit - at_held + log_odds, 600.0))
                weight = self.n_sim / (at_null + (self.n_sim - at_null) * odds)
                under = np.clip(0.5 + (root - roots) / ramp, 0.0, 1.0)
                rows = [np.ones_like(weight), weight, weight * usable * under, weight * usable * (1 - under)]
                parts.append(batch.chunk.block_sums(np.array(rows)))
            strata.append(np.concatenate(parts, axis=1))
        return self._combine(strata, root)

    def _at_fit(self, draws: int) -> Iterator[_Batch] | list[_Batch]:
        if self._kept is not None:
            return self._kept
        batches = self._simulate(self.problem.fit.point, 0, draws)
        if draws * self.problem.sampler.width > _MOST_NUMBERS_KEPT:
            return batches
        self._kept = list(batches)
        return self._kept

    def _combine(self, strata: list[Array], root: float) -> Tails:
        totals = np.concatenate(strata, axis=1)[1:].sum(axis=1) / self.n_sim
        noise = np.concatenate([block_deviations(sums)[1:] for sums in strata], axis=1) / self.n_sim
        # The weights average 1 in truth, so their observed average serves as a control variate.
        slopes = noise[1:] @ noise[0] / (noise[0] @ noise[0] + 1e-18)
        less, greater = np.maximum(totals[1:] - slopes * (totals[0] - 1), totals[1:] / 2)
        usable = less + greater
        of_less, of_greater = (noise[1:] - slopes[:, None] * noise[0]) / max(usable, 1e-100)
        if usable < 1e-100 or np.linalg.norm(of_less + of_greater) > 0.3:
            return Tails.normal(root)
        less, greater = less / usable, greater / usable
        return Tails(float(less), float(greater), root, float(np.linalg.norm(greater * of_less - less * of_greater)))
