"""A normal prior for log sigma among similar groups, and its empirical Bayes estimate from many groups.

See "A borrowed spread" in docs/mathematics.md.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .likelihood import Samples
from .predictive import profile_over_mu

LOG_SIGMAS = (-9.0, 5.0)
"""Every log sigma is taken to lie between these: from a GSD of 1.0001 to one of 10^64."""

# Nodes of log sigma. Their spacing, 0.04, is the standard error of log sigma from about 300 results.
_NODES = np.linspace(*LOG_SIGMAS, 351)
# The lattice of candidate priors: their means, and the logs of their standard deviations. The smallest standard
# deviation is just over the nodes' spacing, so that the nodes resolve every prior.
_CENTRES = np.linspace(-7.0, 2.5, 191)
_LOG_WIDTHS = np.linspace(np.log(0.05), np.log(3.0), 42)
# Smaller numbers are set to 0, because their products could be subnormal, which is slow.
_NEGLIGIBLE = 1e-100
# The number of groups in one matrix product, which bounds the memory in use.
_GROUPS_AT_ONCE = 256


class LogSigmaPrior(NamedTuple):
    """A normal prior for log sigma, with the mean `centre` and the standard deviation `width`."""

    centre: float
    width: float

    def log_density(self, log_sigma: Array) -> Array:
        """Return the log density, less its value at the centre."""
        return -0.5 * ((log_sigma - self.centre) / self.width) ** 2

    def at(self, scores: Array) -> Array:
        """Return log sigma at the given normal scores, kept within LOG_SIGMAS."""
        return np.clip(self.centre + self.width * scores, *LOG_SIGMAS)

    def grid(self, n_sd: float, count: int) -> Array:
        """Return `count` evenly spaced values of log sigma, to `n_sd` standard deviations on either side."""
        lowest, highest = self.at(np.array([-n_sd, n_sd]))
        return np.linspace(lowest, highest, count)


def sigma_evidence(data: Samples, log_sigma: Array = _NODES) -> Array:
    """Return one sample's log marginal likelihood at each log sigma, with mu integrated out under a flat prior.

    This uses Laplace's approximation, which is exact for uncensored data. The rows must bound mu on both sides.
    """
    _, logliks, curvature = profile_over_mu(data, np.array([[0.0], [1.0]]), np.exp(-log_sigma))
    # The curvature is in mu / sigma, so the peak's width in mu is sigma / sqrt(curvature).
    return logliks + log_sigma - np.log(curvature) / 2


def prior_conflict(data: Samples, prior: LogSigmaPrior) -> tuple[float, float]:
    """Return a normal score for the conflict between a sample's sigma and the prior, and the sample's own log sigma.

    The score is the signed root of twice the log-likelihood that is lost by imposing the prior. For a normal likelihood
    that is (estimate - centre) / sqrt(standard error**2 + width**2), so it allows for the sample's own error.
    """
    # Add nodes a quarter of a standard deviation apart across the prior, which may be narrower than the others'
    # spacing.
    nodes = np.append(_NODES[::2], prior.grid(6, 49))
    logliks = sigma_evidence(data, nodes)
    estimate = nodes[logliks.argmax()]
    loss = logliks.max() - (logliks + prior.log_density(nodes)).max()
    return float(np.sign(estimate - prior.centre) * np.sqrt(2 * loss)), float(estimate)


class EmpiricalBayes:
    """Estimates the prior by maximum marginal likelihood. `evidence` has a row of `sigma_evidence` for each group.

    Each group adds its own term on a fixed lattice of priors, so a group can be left out exactly, by subtracting its
    term.
    """

    def __init__(self, evidence: Array) -> None:
        likelihoods = np.exp(evidence - evidence.max(axis=1, keepdims=True))
        self._likelihoods = np.where(likelihoods > _NEGLIGIBLE, likelihoods, 0.0)
        self._total = np.sum([terms.sum(axis=0) for terms in self._terms(np.arange(len(evidence)))], axis=0)

    def _terms(self, groups: Array) -> Iterator[Array]:
        """Yield each group's log marginal likelihood under every prior of the lattice, some groups at a time."""
        for start in range(0, len(groups), _GROUPS_AT_ONCE):
            yield np.log(self._likelihoods[groups[start : start + _GROUPS_AT_ONCE]] @ _lattice() + _NEGLIGIBLE**2)

    def estimate(self) -> "PriorEstimate":
        """Return the estimate from all the groups."""
        return _estimate(self._total)

    def estimates_without(self, groups: Array) -> list["PriorEstimate"]:
        """For each of `groups`, return the estimate from all groups but that one."""
        return [_estimate(self._total - own) for terms in self._terms(groups) for own in terms]


@cache
def _lattice() -> Array:
    """Return each candidate prior's probability at each node, shaped (nodes, centres * widths)."""
    density = np.exp(-0.5 * ((_NODES[:, None, None] - _CENTRES[:, None]) / np.exp(_LOG_WIDTHS)) ** 2)
    return np.where(density > _NEGLIGIBLE, density / density.sum(axis=0), 0.0).reshape(len(_NODES), -1)


class PriorEstimate(NamedTuple):
    """The estimated centre, and the profile log-likelihood at each width of the lattice."""

    centre: float
    by_width: Array

    def prior(self, others: Array | float = 0.0) -> LogSigmaPrior:
        """Return the prior with the most likely width.

        `others` is the sum of `by_width` over any other populations that share the width but have their own centres.
        """
        return LogSigmaPrior(self.centre, float(np.exp(_peaks(_LOG_WIDTHS, (self.by_width + others)[:, None])[0][0])))


def _estimate(logliks: Array) -> PriorEstimate:
    """Maximise the lattice's log-likelihoods over the centre, at each width."""
    centres, by_width = _peaks(_CENTRES, logliks.reshape(len(_CENTRES), -1))
    return PriorEstimate(float(centres[by_width.argmax()]), by_width)


def _peaks(nodes: Array, logliks: Array) -> tuple[Array, Array]:
    """Return the position and value of each column's maximum, by a parabola through the best node and its neighbours.

    The nodes must be evenly spaced.
    """
    best = np.clip(logliks.argmax(axis=0), 1, len(nodes) - 2)
    columns = np.arange(logliks.shape[1])
    before, at, after = (logliks[best + k, columns] for k in (-1, 0, 1))
    slope = (after - before) / 2
    curvature = 2 * at - before - after
    # The vertex is slope / curvature nodes from the best one. It is kept between the neighbours.
    step = np.clip(slope / np.maximum(curvature, 1e-12), -1.0, 1.0)
    return nodes[best] + (nodes[1] - nodes[0]) * step, at + step * (slope - curvature * step / 2)
