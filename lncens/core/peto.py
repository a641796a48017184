"""The test of Peto and Peto (1972) that groups share a distribution, in the form of Harrington and Fleming (1982)."""

import numpy as np

from .._typing import Array

# An eigenvalue of the covariance counts as 0 if it is under this share of the summed variance factors.
_RANK_TOLERANCE = 1e-10


def peto_peto(times: Array, censored: Array, group: Array) -> tuple[float, int]:
    """Return the chi-square statistic and its degrees of freedom. A `censored` value is greater than its time."""
    events = np.unique(times[~censored])
    groups = int(group.max()) + 1
    # A value that is censored at an event's time lies beyond it, so it is at risk there.
    last = np.searchsorted(events, times, side="right")
    leaving, failing = np.zeros((2, len(events) + 1, groups))
    np.add.at(leaving, (last, group), 1.0)
    np.add.at(failing, (last[~censored], group[~censored]), 1.0)
    # From here on, arrays have a row for each distinct event time and a column for each group.
    at_risk = np.cumsum(leaving[::-1], axis=0)[::-1][1:]
    failing = failing[1:]
    total = at_risk.sum(axis=1)
    failed = failing.sum(axis=1)
    # Each time is weighted by the pooled Kaplan-Meier survival just before it (Harrington and Fleming's rho = 1).
    weights = np.cumprod(np.append(1.0, 1 - failed / total))[:-1]
    shares = at_risk / total[:, None]
    # Each group's weighted sum of observed less expected events.
    excess = weights @ (failing - failed[:, None] * shares)
    # The events at each time are multivariate hypergeometric among the groups at risk.
    variance_factors = weights**2 * failed * (total - failed) / np.maximum(total - 1, 1)
    covariance = np.diag(variance_factors @ shares) - (shares.T * variance_factors) @ shares
    # The statistic is excess' inv(covariance) excess. The excesses add up to 0, so the covariance is singular: use its
    # pseudo-inverse, and its rank as the degrees of freedom.
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    kept = eigenvalues > _RANK_TOLERANCE * max(variance_factors.sum(), 1e-100)
    return float(((excess @ eigenvectors[:, kept]) ** 2 / eigenvalues[kept]).sum()), int(kept.sum())
