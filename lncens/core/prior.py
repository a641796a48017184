"""A normal law for log sigma among like groups: what each group says of its own sigma, and the law that fits many."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .likelihood import Samples
from .predictive import profile_over_mu

LOG_SIGMAS = (-9.0, 5.0)
"""Every sigma is taken to lie between these: from a GSD of 1.0001 to one of 10^64."""

_NODES = np.linspace(*LOG_SIGMAS, 351)  # as close as the standard error of log sigma from 300 results
_CENTRES = np.linspace(-7.0, 2.5, 191)
_LOG_WIDTHS = np.linspace(np.log(0.05), np.log(3.0), 42)  # The narrowest is just over the nodes' spacing.
_NEGLIGIBLE = 1e-100  # Products of smaller numbers would be denormal, and slow.
_GROUPS_AT_ONCE = 256


class LogSigmaPrior(NamedTuple):
    """The mean and the standard deviation of log sigma."""

    centre: float
    width: float

    def log_density(self, log_sigma: Array) -> Array:
        """Less its value at the centre."""
        return -0.5 * ((log_sigma - self.centre) / self.width) ** 2

    def at(self, scores: Array) -> Array:
        """Return log sigma at some normal scores."""
        return np.clip(self.centre + self.width * scores, *LOG_SIGMAS)

    def across(self, reach: float, count: int) -> Array:
        """Return evenly spaced values of log sigma, to some standard deviations on either side."""
        least, most = self.at(np.array([-reach, reach]))
        return np.linspace(least, most, count)


def sigma_evidence(data: Samples, log_sigma: Array = _NODES) -> Array:
    """Return one sample's log-likelihood of each log sigma, with mu integrated out.

    Laplace's approximation does that exactly for complete data. The rows must bound mu on both sides.
    """
    _, loglik_values, curvature = profile_over_mu(data, np.array([[0.0], [1.0]]), np.exp(-log_sigma))
    return loglik_values + log_sigma - np.log(curvature) / 2


def disagreement(data: Samples, prior: LogSigmaPrior) -> tuple[float, float]:
    """Return a normal score for how far a sample's sigma lies from the prior's, and the log sigma that it points to.

    The score is the signed root of what the prior costs the likelihood, so it allows for the sample's own error.
    """
    nodes = np.append(_NODES[::2], prior.across(6, 49))
    loglik_values = sigma_evidence(data, nodes)
    own, cost = nodes[loglik_values.argmax()], loglik_values.max() - (loglik_values + prior.log_density(nodes)).max()
    return float(np.sign(own - prior.centre) * np.sqrt(2 * cost)), float(own)


class EmpiricalBayes:
    """Groups' rows of `sigma_evidence`, and the priors that are likeliest for them.

    Each group adds its own term on a fixed lattice of priors, so one is left out exactly, by taking its term off.
    """

    def __init__(self, evidence: Array) -> None:
        likelihoods = np.exp(evidence - evidence.max(axis=1, keepdims=True))
        self._likelihoods = np.where(likelihoods > _NEGLIGIBLE, likelihoods, 0.0)
        self._total = np.sum([terms.sum(axis=0) for terms in self._terms(np.arange(len(evidence)))], axis=0)

    def _terms(self, groups: Array) -> Iterator[Array]:
        for start in range(0, len(groups), _GROUPS_AT_ONCE):
            yield np.log(self._likelihoods[groups[start : start + _GROUPS_AT_ONCE]] @ _lattice() + _NEGLIGIBLE**2)

    def estimate(self) -> "PriorEstimate":
        return _estimate(self._total)

    def estimates_without(self, groups: Array) -> list["PriorEstimate"]:
        """Return the estimate from all the others, for each of some groups."""
        return [_estimate(self._total - own) for terms in self._terms(groups) for own in terms]


@cache
def _lattice() -> Array:
    """Each prior's share at each node: (nodes, centres times widths)."""
    density = np.exp(-0.5 * ((_NODES[:, None, None] - _CENTRES[:, None]) / np.exp(_LOG_WIDTHS)) ** 2)
    return np.where(density > _NEGLIGIBLE, density / density.sum(axis=0), 0.0).reshape(len(_NODES), -1)


class PriorEstimate(NamedTuple):
    """The likeliest centre, and the greatest log-likelihood at each width of the lattice."""

    centre: float
    by_width: Array

    def prior(self, others: Array | float = 0.0) -> LogSigmaPrior:
        """`others` is the sum of `by_width` over any populations that have their own centres, and share the width."""
        return LogSigmaPrior(self.centre, float(np.exp(_peaks(_LOG_WIDTHS, (self.by_width + others)[:, None])[0][0])))


def _estimate(loglik_values: Array) -> PriorEstimate:
    centres, by_width = _peaks(_CENTRES, loglik_values.reshape(len(_CENTRES), -1))
    return PriorEstimate(float(centres[by_width.argmax()]), by_width)


def _peaks(nodes: Array, loglik_values: Array) -> tuple[Array, Array]:
    """Return where each column peaks and how high, by a parabola through the best of its evenly spaced nodes."""
    best, columns = np.clip(loglik_values.argmax(axis=0), 1, len(nodes) - 2), np.arange(loglik_values.shape[1])
    before, at, after = (loglik_values[best + k, columns] for k in (-1, 0, 1))
    slope, bend = (after - before) / 2, 2 * at - before - after
    step = np.clip(slope / np.maximum(bend, 1e-12), -1.0, 1.0)
    return nodes[best] + (nodes[1] - nodes[0]) * step, at + step * (slope - bend * step / 2)
