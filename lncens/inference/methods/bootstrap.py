"""Parametric bootstraps of the signed root r at the constrained fit (DiCiccio, Martin and Stern 2001).

These are the two methods of the multiple-limits paper, section 2.1. The importance sampling that reduces their noise
is described in docs/mathematics.md, under "Simulation".
"""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np

from ... import _progress
from ..._typing import Array
from ...core.newton import LOOSE, Maximum
from ...core.normal import LOG_ROOT_2PI
from ...core.protocols import Batch, Target
from ...core.random_streams import Chunk, Stream, block_deviations, chunks
from ..method import Method, TailProbabilities
from ..problem import Problem
from ..problems.base import signed_root

PILOT_DRAWS = 512
"""The draws of a pilot. A method has one only if it makes more than twice as many itself."""

RAMP_WIDTH = 0.1
"""In signed roots. Across this width about the observed root, a draw goes from counting in full to not at all.

A step would make the p-value jump as the trial value moves. A ramp makes it continuous, and counts a tie as half.
"""

_TINY_ROWS = 5  # Up to this many rows, drawing mostly at the null cut real samples' errors by about 40%.

# Bounds on memory.
_MOST_NUMBERS_KEPT = 45_000_000  # at most about 200 MB
_MOST_SHARED_SETS = 8  # of draws at neighbouring hypotheses. Beyond this, the cache is emptied.
# In a long sample with few detects, a very remote value can imply more detects than memory would hold.
_REMOTE_ROOT = 40
_LONG_SAMPLE_ROWS = 1000

# A neighbour's draws are reused only if their importance weights are even enough.
_MOST_SHARED_ROOT = 10  # They are not tried beyond this signed root.
_MOST_WEIGHT_BIAS = 0.25  # The weights' true mean is 1, so their average must be within this of 1.
_MOST_WEIGHT_VARIANCE = 1.5  # Reweighted draws are then worth at least 1 / (1 + 1.5) = 40% of fresh ones.

# With less simulated evidence than these require, the normal tail of r is used.
_FEWEST_USABLE_DRAWS = 10
_LEAST_USABLE_SHARE = 1e-100
_MOST_USABLE_ERROR = 0.3  # the relative standard error of the share of draws that are usable

# Guards against overflow and rounding error.
_LARGEST_LOG_RATIO = 600.0
_LARGEST_WEIGHT = 1e6
_VARIANCE_ROUNDING = 1e-9  # relative
_LEAST_WEIGHT_VARIANCE = 1e-18


class BootstrapSamples(NamedTuple):
    """One chunk of simulated samples, with the fits of those that have an estimate."""

    chunk: Chunk
    drawn: Batch  # all of the chunk's samples
    positions: Array  # where among them those with an estimate are
    samples: Batch  # only those
    fit: Maximum


class _NullDraws(NamedTuple):
    """Draws that stand for a null hypothesis, and the theta at which they were really made."""

    theta: Array
    draws: Iterable[BootstrapSamples]


_DRAWS_AT_FIT: "WeakKeyDictionary[Problem, dict[tuple[int, int], list[BootstrapSamples]]]" = WeakKeyDictionary()
"""Each problem's draws at its fit, by seed and number of draws. All of its targets and both sides share them."""


class _Bootstrap(Method[Problem]):
    """What the two bootstraps share.

    Some samplers cannot make sure that a draw has an estimate, so a remote value leaves almost no usable draws. The
    signed root is then large, and its normal tail stands in for the bootstrap's.
    """

    simulated = True
    monotone = False
    _is_pilot = False  # A pilot finds its draws' constrained maxima only roughly.

    def __init__(self, problem: Problem, n_sim: int, seed: int) -> None:
        super().__init__(problem, n_sim, seed)
        self._observed: dict[tuple[Target, float], tuple[float, Array]] = {}  # signed root and constrained theta
        self._shared_draws: dict[bytes, list[BootstrapSamples]] = {}  # at neighbouring hypotheses, by theta

    @classmethod
    def why_inapplicable(cls, problem: Problem, target: Target) -> str | None:
        return problem.cannot_simulate()

    def pilot(self) -> Method:
        if self.n_sim <= 2 * PILOT_DRAWS:
            return self
        pilot = self.with_draws(PILOT_DRAWS)
        pilot._is_pilot = True
        return pilot

    def with_draws(self, n_sim: int) -> Self:
        other = super().with_draws(n_sim)
        other._observed = self._observed
        return other

    def _observed_root(self, target: Target, value: float) -> tuple[float, Array]:
        """Return the data's signed root and their constrained theta, each computed once."""
        if (target, value) not in self._observed:
            self._observed[target, value] = self.problem.signed_root(target, value)
        return self._observed[target, value]

    def signed_root(self, target: Target, value: float) -> float:
        return self._observed_root(target, value)[0]

    def tails(self, target: Target, value: float) -> TailProbabilities:
        return self.tails_near(target, value, (target, value))

    def tails_near(self, target: Target, value: float, neighbour: tuple[Target, float]) -> TailProbabilities:
        root, null_theta = self._observed_root(target, value)
        is_too_remote = abs(root) > _REMOTE_ROOT and self.problem.rows > _LONG_SAMPLE_ROWS
        if is_too_remote or not np.isfinite([root, *null_theta.ravel()]).all():
            return TailProbabilities.normal(root)
        return self._tails_under(target, value, root, null_theta, neighbour)

    def _tails_under(
        self, target: Target, value: float, root: float, null_theta: Array, neighbour: tuple[Target, float]
    ) -> TailProbabilities:
        """Return the signed root's tails on either side of the observed `root`, when `null_theta` is the truth."""
        raise NotImplementedError

    def _simulate(self, theta: Array, purpose: Stream, draws: int) -> Iterator[BootstrapSamples]:
        sampler = self.problem.sampler
        for chunk in chunks((self.seed, purpose), draws, sampler.width):
            drawn, usable = sampler.draw(theta, chunk)
            positions = np.flatnonzero(usable)
            samples = drawn.take(None if len(positions) == chunk.size else positions)
            fit = samples.fit(LOOSE) if len(positions) else self.problem.fit  # With no sample, it is never read.
            if np.isnan(fit.value).any():
                # A sample whose fit failed has no signed root. Its constrained fits would be the slowest of all.
                fitted = np.flatnonzero(~np.isnan(fit.value))
                positions = positions[fitted]
                samples = samples.take(fitted)
                fit = Maximum(*(part.take(fitted, axis=-1) for part in fit))
            yield BootstrapSamples(chunk, drawn, positions, samples, fit)

    def _roots(
        self,
        draws: BootstrapSamples,
        target: Target,
        value: float,
        near: Array,
        span: tuple[float, float] | None = None,
    ) -> tuple[Array, Array]:
        """Return each draw's signed root, and an indicator that it has one. Both are 0 where it has none.

        A root outside `span` is found only well enough to tell on which side of the span it lies.
        """
        _progress.advance()  # Draws that were kept are refitted at each trial value, and no new ones are counted.
        roots = np.full(draws.chunk.size, np.nan)
        if len(draws.positions):
            fit = draws.fit
            target = self.problem.for_draws(target)
            with np.errstate(all="ignore"):
                excess = target.value(draws.samples, fit.point) - value
                # The solver may stop as soon as it knows that a log-likelihood is outside this band.
                band = None
                if self._is_pilot:
                    band = np.full((2, len(excess)), np.inf)
                elif span is not None:
                    low, high = span
                    band = fit.value - np.where(excess > 0, _loglik_drops(low, high), _loglik_drops(-high, -low))
                constrained = target.constrain(draws.samples, value, fit.point, LOOSE, near, band)
                roots[draws.positions] = signed_root(excess, fit.value, constrained.value)
        usable = np.isfinite(roots)
        return np.where(usable, roots, 0.0), usable.astype(float)


def _loglik_drops(least: float, most: float) -> list[list[float]]:
    """Return the largest and smallest drop in log-likelihood for which |r| lies in a range. The drop is r**2 / 2."""
    if most < 0:  # No draw on this side can have a root in the range.
        return [[np.inf], [np.inf]]
    return [[most**2 / 2], [max(least, 0.0) ** 2 / 2]]


class StandardisedRootBootstrap(_Bootstrap):
    """Refers (r - m) / s to the standard normal, where m and s are the bootstrap mean and SD of the signed root."""

    name = "slrt-pb1"

    def _tails_under(
        self, target: Target, value: float, root: float, null_theta: Array, neighbour: tuple[Target, float]
    ) -> TailProbabilities:
        parts = []
        for draws in self._simulate(null_theta, Stream.AT_NULL, self.n_sim):
            roots, usable = self._roots(draws, target, value, null_theta)
            deviations = (roots - root) * usable
            parts.append(draws.chunk.block_sums(np.array([usable, deviations, deviations * deviations])))
        sums = np.concatenate(parts, axis=1)
        count, total, squares = sums.sum(axis=1)
        has_no_variance = squares * count <= total**2 * (1 + _VARIANCE_ROUNDING)
        if count < _FEWEST_USABLE_DRAWS or has_no_variance:
            return TailProbabilities.normal(root)
        mean = total / count  # m - r
        sd = np.sqrt(squares / count - mean**2)
        z = -mean / sd
        # The delta method. With q the mean square, -dz = d(mean) / sd + z (dq - 2 mean d(mean)) / (2 sd**2), and the
        # p-value's error is phi(z) times that of z.
        _, mean_noise, square_noise = block_deviations(sums) / count
        z_error = np.linalg.norm(mean_noise / sd + z * (square_noise - 2 * mean * mean_noise) / (2 * sd * sd))
        return TailProbabilities.normal(z, float(z_error * np.exp(-z * z / 2 - LOG_ROOT_2PI)))


class SignedRootBootstrap(_Bootstrap):
    """The bootstrap probability of a signed root as extreme as the observed one, by importance sampling.

    Only one draw in twenty at the constrained fit would land in a 5% tail, but about half of those at the
    free fit do. So most draws are made there, once, and weighted by their likelihood ratio. The rest are made
    at the constrained fit, or at a neighbouring hypothesis's, which keeps the weights bounded.
    """

    name = "slrt-pb2"

    @cached_property
    def _quarters_at_null(self) -> int:
        """How many quarters of the draws are made under the null hypothesis.

        In a tiny sample, few of the draws in the tail resemble the data, so draws at the free fit are of little use.
        """
        problem = self.problem
        is_tiny = len(problem.samples) == 1 and (problem.rows <= _TINY_ROWS or problem.detects < 2)
        return 3 if is_tiny else 1

    @property
    def _draws_at_null(self) -> int:
        return self.n_sim * self._quarters_at_null // 4

    @property
    def most_draws(self) -> int:
        """The error comes from the draws at the null, so the cap on those is the same whatever their share."""
        return math.ceil(super().most_draws / self._quarters_at_null / 1000) * 1000

    def _other_nulls(self, target: Target, value: float, root: float, null_theta: Array) -> list[Array]:
        """Return other thetas that satisfy the null hypothesis. The p-value is the largest over all of them."""
        return []

    def _ties(self, draws: BootstrapSamples, roots: Array, root: float) -> Array | None:
        """Mark any draws that count in full as being as extreme as the observed sample."""
        return None

    def _tails_under(
        self, target: Target, value: float, root: float, null_theta: Array, neighbour: tuple[Target, float]
    ) -> TailProbabilities:
        nulls = [null_theta, *self._other_nulls(target, value, root, null_theta)]
        sources = self._null_draws(nulls, neighbour)
        # The roots of the draws at the fit are found once, and are weighted for each null in turn.
        at_fit = []
        for draws in self._draws_at_fit():
            usable, below = self._compare_roots(draws, target, value, root, null_theta)
            at_fit.append(
                [self._weighted_sums(draws, usable, below, null, source.theta) for null, source in zip(nulls, sources)]
            )
        found = []
        for null, source, fit_sums in zip(nulls, sources, zip(*at_fit)):
            null_sums = []
            for draws in source.draws:
                usable, below = self._compare_roots(draws, target, value, root, null)
                null_sums.append(self._weighted_sums(draws, usable, below, null, source.theta))
            found.append(self._combine([np.concatenate(fit_sums, axis=1), np.concatenate(null_sums, axis=1)], root))
        # Only the tail on the observed root's side is maximised over the nulls.
        if root < 0:
            return max(found, key=lambda tails: tails.less)._replace(greater=found[0].greater)
        return max(found, key=lambda tails: tails.greater)._replace(less=found[0].less)

    def _compare_roots(
        self, draws: BootstrapSamples, target: Target, value: float, root: float, near: Array
    ) -> tuple[Array, Array]:
        """Return which draws have a signed root, and how fully (0 to 1) each counts as below the observed one."""
        # The normal tail falls by a factor of e over about 1 / |r|, so the ramp narrows in proportion.
        ramp = RAMP_WIDTH / max(1.0, abs(root))
        roots, usable = self._roots(draws, target, value, near, (root - ramp / 2, root + ramp / 2))
        below = np.minimum(np.maximum((root + ramp / 2 - roots) / ramp, 0.0), 1.0)
        ties = self._ties(draws, roots, root)
        if ties is not None:
            below[ties] = root < 0
        return usable, below

    def _weighted_sums(self, draws: BootstrapSamples, usable: Array, below: Array, null: Array, source: Array) -> Array:
        """Return four sums for each block: the draws, their weights, and the weights below and above the root."""
        at_null = self._draws_at_null
        source_ratio, fit_ratio = self._likelihood_ratios(draws, null, [source, self.problem.proposal])
        terms = np.ones((4, len(usable)))
        _, weights, weights_below, weights_above = terms  # views, which are filled in place for speed
        # A draw's weight is its density under the null over that of the mixture from which all the draws come:
        # w = n f_null / (n_null f_source + n_fit f_fit).
        np.divide(self.n_sim, at_null * source_ratio + (self.n_sim - at_null) * fit_ratio, out=weights)
        np.multiply(weights, usable, out=weights_above)
        np.multiply(weights_above, below, out=weights_below)
        weights_above *= 1 - below
        return draws.chunk.block_sums(terms)

    def _likelihood_ratios(self, draws: BootstrapSamples, base: Array, others: list[Array]) -> Array:
        """Return each draw's density under each of the other thetas, over its density under `base`."""
        thetas = [base, *others]
        # The draws are conditioned, for instance on having two detects. So each density is divided by the probability
        # of that condition.
        log_kept = np.array([[self.problem.sampler.log_kept(theta)] for theta in thetas])
        log_densities = np.subtract(draws.drawn.loglik(np.concatenate(thetas, axis=1)).T, log_kept, order="C")
        return np.exp(np.minimum(log_densities[1:] - log_densities[0], _LARGEST_LOG_RATIO))

    def _null_draws(self, nulls: list[Array], neighbour: tuple[Target, float]) -> list[_NullDraws]:
        """Return draws for each null: the neighbour's if their weights would be even, or else new ones."""
        count = self._draws_at_null
        # These are generators, so nothing is simulated for one that is replaced below.
        sources = [_NullDraws(null, self._simulate(null, Stream.AT_NULL, count)) for null in nulls]
        if 4 * count * self.problem.sampler.width > _MOST_NUMBERS_KEPT:  # Several sets must fit in memory at once.
            return sources
        root, null_theta = self._observed_root(*neighbour)
        if not abs(root) < _MOST_SHARED_ROOT:
            return sources
        neighbour_nulls = [null_theta, *self._other_nulls(*neighbour, root, null_theta)]
        if len(neighbour_nulls) != len(nulls):
            return sources
        for k, (null, theta) in enumerate(zip(nulls, neighbour_nulls)):
            shared = self._cached_draws(theta)
            if np.array_equal(theta, null) or self._has_even_weights(shared, theta, null):
                sources[k] = _NullDraws(theta, shared)
        return sources

    def _cached_draws(self, theta: Array) -> list[BootstrapSamples]:
        key = theta.tobytes()
        draws = self._shared_draws.get(key)
        if draws is None:
            if len(self._shared_draws) > _MOST_SHARED_SETS:
                self._shared_draws.clear()
            draws = list(self._simulate(theta, Stream.AT_NULL, self._draws_at_null))
            self._shared_draws[key] = draws
        return draws

    def _has_even_weights(self, draws: list[BootstrapSamples], drawn_at: Array, null: Array) -> bool:
        weights = np.concatenate([self._likelihood_ratios(part, drawn_at, [null])[0] for part in draws])
        is_unbiased = abs(weights.mean() - 1) < _MOST_WEIGHT_BIAS
        return bool(is_unbiased and np.minimum(weights, _LARGEST_WEIGHT).var() < _MOST_WEIGHT_VARIANCE)

    def _draws_at_fit(self) -> Iterable[BootstrapSamples]:
        count = self.n_sim - self._draws_at_null
        cache = _DRAWS_AT_FIT.setdefault(self.problem, {})
        draws = cache.get((self.seed, count))
        if draws is not None:
            return draws
        fresh = self._simulate(self.problem.proposal, Stream.AT_FIT, count)
        if count * self.problem.sampler.width > _MOST_NUMBERS_KEPT:
            return fresh
        if len(cache) > 1:  # There is room for two sets: a method's and its pilot's.
            cache.clear()
        draws = list(fresh)
        cache[self.seed, count] = draws
        return draws

    def _combine(self, strata: list[Array], root: float) -> TailProbabilities:
        """Turn the block sums of the draws at the fit and at the null into p-values and their Monte Carlo error."""
        # In both arrays, row 0 is all the weight, and rows 1 and 2 are the weight below and above the observed root.
        means = np.concatenate(strata, axis=1)[1:].sum(axis=1) / self.n_sim
        noise = np.concatenate([block_deviations(sums)[1:] for sums in strata], axis=1) / self.n_sim
        # The weights' true mean is 1, so their average is a control variate: tail - slope * (average - 1), with the
        # slope from regressing the blocks' tails on their weights. The correction may at most halve a tail.
        slopes = noise[1:] @ noise[0] / (noise[0] @ noise[0] + _LEAST_WEIGHT_VARIANCE)
        less, greater = np.maximum(means[1:] - slopes * (means[0] - 1), means[1:] / 2)
        usable = less + greater  # the probability that a sample has an estimate
        less_noise, greater_noise = (noise[1:] - slopes[:, None] * noise[0]) / max(usable, _LEAST_USABLE_SHARE)
        if usable < _LEAST_USABLE_SHARE or np.linalg.norm(less_noise + greater_noise) > _MOST_USABLE_ERROR:
            return TailProbabilities.normal(root)
        # The p-values are conditional on having an estimate. The error is the delta method's for a / (a + b).
        less = less / usable
        greater = greater / usable
        error = np.linalg.norm(greater * less_noise - less * greater_noise)
        return TailProbabilities(float(less), float(greater), root, float(error))
