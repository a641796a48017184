"""Parametric bootstraps of the signed root at the constrained fit (DiCiccio, Martin and Stern 2001)."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np

from ..._typing import Array
from ...core.newton import LOOSE, Maximum
from ...core.normal import LOG_ROOT_2PI
from ...core.protocols import Batch, Target
from ...core.random_streams import Chunk, Stream, block_deviations, chunks
from ..method import Method, TailProbabilities
from ..problem import Problem
from ..problems.base import signed_root

_PILOT_DRAWS = 512
_MOST_NUMBERS_KEPT = 45_000_000  # at most about 200 MB
_MOST_WEIGHT_VARIANCE = 1.5  # Reweighted draws are then worth at least 40% of fresh ones.
_TINY = 5  # rows; up to here, drawing mostly at the null cut real samples' errors by about 40%


class BootstrapSamples(NamedTuple):
    """Simulated samples that have an estimate, their fits, and their places in the chunk."""

    chunk: Chunk
    drawn: Batch  # all of the chunk's samples
    place: Array
    samples: Batch
    fit: Maximum


_KEPT: "WeakKeyDictionary[Problem, dict[tuple[int, int], list[BootstrapSamples]]]" = WeakKeyDictionary()
"""Each problem's draws at its fit, by seed and number, which all its targets and sides share."""


class _Bootstrap(Method[Problem]):
    """Where a sampler cannot impose that an estimate exists, far-off values leave almost no usable draws.

    The signed root is then large, and its normal tail stands in for the bootstrap's.
    """

    simulated = True
    monotone = False
    _rough = False  # A pilot need not polish its draws' maxima.

    def __init__(self, problem: Problem, n_sim: int, seed: int) -> None:
        super().__init__(problem, n_sim, seed)
        self._observed: dict[tuple[Target, float], tuple[float, Array]] = {}
        self._spare: dict[bytes, list[BootstrapSamples]] = {}  # draws at neighbouring hypotheses, by theta

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        return problem.cannot_simulate()

    def pilot(self) -> Method:
        draws = _PILOT_DRAWS if self.n_sim > 2 * _PILOT_DRAWS else self.n_sim
        if draws == self.n_sim:
            return self
        pilot = self.with_draws(draws)
        pilot._rough = True
        return pilot

    def with_draws(self, n_sim: int) -> Self:
        other = super().with_draws(n_sim)
        other._observed = self._observed
        return other

    def guide(self, target: Target, value: float) -> float:
        if (target, value) not in self._observed:
            self._observed[target, value] = self.problem.signed_root(target, value)
        return self._observed[target, value][0]

    def tails(self, target: Target, value: float) -> TailProbabilities:
        return self.tails_near(target, value, (target, value))

    def tails_near(self, target: Target, value: float, neighbour: tuple[Target, float]) -> TailProbabilities:
        root = self.guide(target, value)
        # In a long sample with few detects, a value this remote can imply more detects than memory would hold.
        held = self._observed[target, value][1]
        if not np.isfinite([root, *held.ravel()]).all() or (abs(root) > 40 and self.problem.rows > 1000):
            return TailProbabilities.normal(root)
        return self._tails_under(target, value, root, held, neighbour)

    def _tails_under(
        self, target: Target, value: float, root: float, held: Array, neighbour: tuple[Target, float]
    ) -> TailProbabilities:
        """Return the tails of the signed root about `root` when `held` is the true theta."""
        raise NotImplementedError

    def _simulate(self, theta: Array, purpose: Stream, draws: int) -> Iterator[BootstrapSamples]:
        sampler = self.problem.sampler
        for chunk in chunks((self.seed, purpose), draws, sampler.width):
            drawn, usable = sampler.draw(theta, chunk)
            place = np.flatnonzero(usable)
            samples = drawn.take(None if len(place) == chunk.size else place)
            yield BootstrapSamples(chunk, drawn, place, samples, samples.fit(LOOSE) if len(place) else self.problem.fit)

    def _roots(
        self,
        draws: BootstrapSamples,
        target: Target,
        value: float,
        near: Array,
        span: tuple[float, float] | None = None,
    ) -> tuple[Array, Array]:
        """Return each draw's signed root, and 1 where it has one; both are 0 elsewhere.

        A root outside `span` is found only well enough to tell on which side of it it lies.
        """
        roots = np.full(draws.chunk.size, np.nan)
        if len(draws.place):
            samples, fit, target = draws.samples, draws.fit, self.problem.for_draws(target)
            with np.errstate(all="ignore"):
                excess, band = target.value(samples, fit.point) - value, None
                if self._rough:
                    band = np.full((2, len(excess)), np.inf)
                elif span is not None:
                    band = fit.value - np.where(excess > 0, _drops(*span), _drops(-span[1], -span[0]))
                held = target.constrain(samples, value, fit.point, LOOSE, near, band)
                roots[draws.place] = signed_root(excess, fit.value, held.value)
        usable = np.isfinite(roots)
        return np.where(usable, roots, 0.0), usable.astype(float)


def _drops(least: float, most: float) -> list[list[float]]:
    """Return how far under the free maximum lie the constrained ones whose roots have sizes in a range."""
    return [[np.inf], [np.inf]] if most < 0 else [[most**2 / 2], [max(least, 0.0) ** 2 / 2]]


class StandardisedRootBootstrap(_Bootstrap):
    """The signed root less its bootstrap mean, over its bootstrap standard deviation."""

    name = "slrt-pb1"

    def _tails_under(
        self, target: Target, value: float, root: float, held: Array, neighbour: tuple[Target, float]
    ) -> TailProbabilities:
        parts = []
        for draws in self._simulate(held, Stream.AT_NULL, self.n_sim):
            roots, usable = self._roots(draws, target, value, held)
            gap = (roots - root) * usable
            parts.append(draws.chunk.block_sums(np.array([usable, gap, gap * gap])))
        sums = np.concatenate(parts, axis=1)
        count, total, squares = sums.sum(axis=1)
        if count < 10 or squares * count <= total**2 * (1 + 1e-9):
            return TailProbabilities.normal(root)
        mean = total / count
        sd = np.sqrt(squares / count - mean**2)
        z = -mean / sd
        _, of_total, of_squares = block_deviations(sums) / count
        error = np.linalg.norm(of_total / sd + z * (of_squares - 2 * mean * of_total) / (2 * sd * sd))
        return TailProbabilities.normal(z, float(error * np.exp(-z * z / 2 - LOG_ROOT_2PI)))


class SignedRootBootstrap(_Bootstrap):
    """The bootstrap probability of a signed root as extreme as the observed one.

    Only one draw in twenty at the constrained fit would land in a 5% tail, but about half of those at the
    free fit do. So most draws are made there, once, and weighted by their likelihood ratio. The rest are made
    at the constrained fit, or at a neighbouring hypothesis's, which keeps the weights in check.
    """

    name = "slrt-pb2"

    @cached_property
    def _quarters_at_null(self) -> int:
        """Few of a tiny sample's draws in the tail are like the data, so those at the fit are of little use."""
        problem = self.problem
        is_tiny = len(problem.samples) == 1 and (problem.rows <= _TINY or problem.detects < 2)
        return 3 if is_tiny else 1

    @property
    def most_draws(self) -> int:
        """The error comes from the draws at the null, so there are at most as many of those in either case."""
        return math.ceil(super().most_draws / self._quarters_at_null / 1000) * 1000

    def _rivals(self, target: Target, value: float, root: float, held: Array) -> list[Array]:
        """Return other thetas under the null hypothesis. The p-value is the largest of theirs and that of `held`."""
        return []

    def _ties(self, draws: BootstrapSamples, roots: Array, root: float) -> Array | None:
        """Mark any draws that count in full as being as extreme as the observed sample."""
        return None

    def _tails_under(
        self, target: Target, value: float, root: float, held: Array, neighbour: tuple[Target, float]
    ) -> TailProbabilities:
        problem, at_null = self.problem, self.n_sim * self._quarters_at_null // 4
        nulls = [held, *self._rivals(target, value, root, held)]
        sources = self._sources(nulls, neighbour, at_null)
        # A narrow ramp in place of a step makes the p-value continuous, and counts a tie as half.
        ramp = 0.1 / max(1.0, abs(root))

        def sums(draws: BootstrapSamples, which: range) -> list[Array]:
            roots, usable = self._roots(draws, target, value, nulls[which[0]], (root - ramp / 2, root + ramp / 2))
            under = np.minimum(np.maximum((root + ramp / 2 - roots) / ramp, 0.0), 1.0)
            ties = self._ties(draws, roots, root)
            if ties is not None:
                under[ties] = root < 0
            out, terms = [], np.ones((4, len(roots)))
            for k in which:
                from_source, from_fit = self._odds(draws, nulls[k], [sources[k][0], problem.proposal])
                np.divide(self.n_sim, at_null * from_source + (self.n_sim - at_null) * from_fit, out=terms[1])
                np.multiply(terms[1], usable, out=terms[3])
                np.multiply(terms[3], under, out=terms[2])
                terms[3] *= 1 - under
                out.append(draws.chunk.block_sums(terms))
            return out

        found = []
        for k, shared in enumerate(
            zip(*(sums(draws, range(len(nulls))) for draws in self._at_fit(self.n_sim - at_null)))
        ):
            own = [sums(draws, range(k, k + 1))[0] for draws in sources[k][1]]
            found.append(self._combine([np.concatenate(shared, axis=1), np.concatenate(own, axis=1)], root))
        if root < 0:
            return max(found, key=lambda tails: tails.less)._replace(greater=found[0].greater)
        return max(found, key=lambda tails: tails.greater)._replace(less=found[0].less)

    def _odds(self, draws: BootstrapSamples, null: Array, others: list[Array]) -> Array:
        """Return how much likelier each draw is under each other theta than under `null`."""
        thetas = [null, *others]
        kept = np.array([[self.problem.sampler.log_kept(theta)] for theta in thetas])
        loglik_values = np.subtract(draws.drawn.loglik(np.concatenate(thetas, axis=1)).T, kept, order="C")
        return np.exp(np.minimum(loglik_values[1:] - loglik_values[0], 600.0))

    def _sources(
        self, nulls: list[Array], neighbour: tuple[Target, float], draws: int
    ) -> list[tuple[Array, Iterable[BootstrapSamples]]]:
        """Return for each null the theta to draw at, and the draws: the neighbour's, if they would weigh evenly."""
        sources: list[tuple[Array, Iterable[BootstrapSamples]]] = [
            (null, self._simulate(null, Stream.AT_NULL, draws)) for null in nulls
        ]
        if 4 * draws * self.problem.sampler.width > _MOST_NUMBERS_KEPT:
            return sources
        root = self.guide(*neighbour)
        if not abs(root) < 10:
            return sources
        held = self._observed[neighbour][1]
        theirs = [held, *self._rivals(*neighbour, root, held)]
        for k, (null, theta) in enumerate(zip(nulls, theirs) if len(theirs) == len(nulls) else ()):
            key = theta.tobytes()
            spare = self._spare.get(key)
            if spare is None:
                if len(self._spare) > 8:
                    self._spare.clear()
                spare = self._spare[key] = list(self._simulate(theta, Stream.AT_NULL, draws))
            if not np.array_equal(theta, null):
                weights = np.concatenate([self._odds(part, theta, [null])[0] for part in spare])
                if not (abs(weights.mean() - 1) < 0.25 and np.minimum(weights, 1e6).var() < _MOST_WEIGHT_VARIANCE):
                    continue
            sources[k] = theta, spare
        return sources

    def _at_fit(self, draws: int) -> Iterator[BootstrapSamples] | list[BootstrapSamples]:
        kept, key = _KEPT.setdefault(self.problem, {}), (self.seed, draws)
        found = kept.get(key)
        if found is not None:
            return found
        fresh = self._simulate(self.problem.proposal, Stream.AT_FIT, draws)
        if draws * self.problem.sampler.width > _MOST_NUMBERS_KEPT:
            return fresh
        if len(kept) > 1:  # Room for a method's draws and its pilot's.
            kept.clear()
        found = kept[key] = list(fresh)
        return found

    def _combine(self, strata: list[Array], root: float) -> TailProbabilities:
        totals = np.concatenate(strata, axis=1)[1:].sum(axis=1) / self.n_sim
        noise = np.concatenate([block_deviations(sums)[1:] for sums in strata], axis=1) / self.n_sim
        # The weights average 1 in truth, so their observed average serves as a control variate.
        slopes = noise[1:] @ noise[0] / (noise[0] @ noise[0] + 1e-18)
        less, greater = np.maximum(totals[1:] - slopes * (totals[0] - 1), totals[1:] / 2)
        usable = less + greater
        of_less, of_greater = (noise[1:] - slopes[:, None] * noise[0]) / max(usable, 1e-100)
        if usable < 1e-100 or np.linalg.norm(of_less + of_greater) > 0.3:
            return TailProbabilities.normal(root)
        less, greater = less / usable, greater / usable
        return TailProbabilities(
            float(less), float(greater), root, float(np.linalg.norm(greater * of_less - less * of_greater))
        )
