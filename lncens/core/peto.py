"""The test of Peto and Peto (1972) that groups share a distribution, in the form of Harrington and Fleming (1982)."""

import numpy as np

from .._typing import Array


def peto_peto(times: Array, censored: Array, group: Array) -> tuple[float, int]:
    """Return the chi-square and its degrees of freedom, for values that are exact or are over their `times`."""
    events = np.unique(times[~censored])
    groups = int(group.max()) + 1
    # A value that is censored at an event's time lies beyond it, so it is at risk there.
    last = np.searchsorted(events, times, side="right")
    leaving, failing = np.zeros((2, len(events) + 1, groups))
    np.add.at(leaving, (last, group), 1.0)
    np.add.at(failing, (last[~censored], group[~censored]), 1.0)
    at_risk = np.cumsum(leaving[::-1], axis=0)[::-1][1:]
    failing = failing[1:]
    total = at_risk.sum(axis=1)
    failed = failing.sum(axis=1)
    weights = np.cumprod(np.append(1.0, 1 - failed / total))[:-1]
    shares = at_risk / total[:, None]
    excess = weights @ (failing - failed[:, None] * shares)
    spread = weights**2 * failed * (total - failed) / np.maximum(total - 1, 1)
    covariance = np.diag(spread @ shares) - (shares.T * spread) @ shares
    values, vectors = np.linalg.eigh(covariance)
    kept = values > 1e-10 * max(spread.sum(), 1e-100)
    return float(((excess @ vectors[:, kept]) ** 2 / values[kept]).sum()), int(kept.sum())
