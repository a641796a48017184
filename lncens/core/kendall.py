"""Kendall's rank correlation test and Sen's slope, for censored results and optionally within seasons.

Each result is given by a lower and an upper bound. A pair counts only if the bounds decide its order.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .._typing import Array

# The largest number of results that callers should pass. The test compares every pair, so its time is quadratic.
MAX_ROWS_FOR_KENDALL = 20_000
# The largest number of pairs to compare in one array, which bounds the memory in use.
_MAX_PAIRS = 4_000_000


class KendallTest(NamedTuple):
    """Kendall's tau-a, with the p-value and the normal score of its test."""

    tau: float
    pvalue: float  # two-sided
    z: float


class SenSlope(NamedTuple):
    """Sen's slope and its confidence limits. All are NaN if no two results can be compared."""

    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan


def _signs(low: Array, high: Array, rows: Array) -> Array:
    """Compare the chosen rows with all rows: 1 if surely larger, -1 if surely smaller, and otherwise 0."""
    return (low[rows, None] > high).astype(np.int8) - (high[rows, None] < low)


def _test(tau: float, score: float, variance: float) -> KendallTest:
    """Refer Kendall's S (`score`) to the normal distribution, after moving it 1 towards 0 for continuity."""
    z = (score - np.sign(score)) / np.sqrt(variance) if variance > 0 else 0.0
    return KendallTest(float(tau), float(2 * ndtr(-abs(z))), float(z))


def _score(times: Array, low: Array, high: Array, latest: Array | None = None) -> tuple[float, float]:
    """Return Kendall's S, and its variance over all permutations (Daniels 1944).

    S is the number of concordant pairs less the number of discordant ones. If the times are censored too, they lie
    between `times` and `latest`.
    """
    n = len(times)
    score = 0.0
    sums = np.zeros((2, 2))
    for rows in np.array_split(np.arange(n), -(-n * n // _MAX_PAIRS)):
        later = _signs(times, times if latest is None else latest, rows)
        larger = _signs(low, high, rows)
        # Every pair appears twice, once in each order.
        score += (later * larger).sum() / 2
        sums += [[np.count_nonzero(signs), (signs.sum(axis=1, dtype=float) ** 2).sum()] for signs in (later, larger)]
    # For each variable's matrix of signs s, `pairs` is the sum of s[i, j]**2, and `triples` is the sum of
    # s[i, j] * s[i, k] over j != k. Then, with products taken over the two variables,
    # Var(S) = prod(triples) / (n (n - 1) (n - 2)) + prod(pairs) / (2 n (n - 1)).
    pairs = sums[:, 0]
    triples = sums[:, 1] - sums[:, 0]
    return score, triples.prod() / (n * (n - 1) * max(n - 2, 1)) + pairs.prod() / (2 * n * (n - 1))


def _season_rows(n: int, seasons: Array | None) -> list[Array]:
    """Return the row numbers of each season that has at least two rows. With no seasons, all rows form one."""
    blocks = [np.arange(n)] if seasons is None else [np.flatnonzero(seasons == one) for one in np.unique(seasons)]
    return [rows for rows in blocks if len(rows) > 1]


def kendall(times: Array, low: Array, high: Array, seasons: Array | None = None) -> KendallTest:
    """Return tau-a and its test, with a correction for continuity.

    With `seasons`, only results of one season are compared (Hirsch, Slack and Smith 1982), and tau is the mean of the
    seasons' own, weighted by their sizes.
    """
    blocks = _season_rows(len(times), seasons)
    if not blocks:
        return KendallTest(np.nan, np.nan, np.nan)
    scores, variances = np.array([_score(times[rows], low[rows], high[rows]) for rows in blocks]).T
    sizes = np.array(list(map(len, blocks)))
    # A season of n rows has tau = 2 * S / (n * (n - 1)), so n * tau = 2 * S / (n - 1).
    return _test((2 * scores / (sizes - 1)).sum() / sizes.sum(), scores.sum(), variances.sum())


def kendall_of_bounds(first: tuple[Array, Array], second: tuple[Array, Array]) -> KendallTest:
    """As `kendall`, for two variables that are each given by their lower and upper bounds."""
    score, variance = _score(first[0], *second, latest=first[1])
    n = len(first[0])
    return _test(2 * score / (n * (n - 1)), score, variance)


def sen(times: Array, low: Array, high: Array, alpha: float, seasons: Array | None = None) -> SenSlope:
    """Return the median of the pairs' slopes, and Gilbert's (1987) two-sided limits.

    A pair with a censored result has a range of slopes, whose ends each count as half a pair. The median is then where
    Kendall's S of the residuals changes sign, as in Akritas, Murphy and LaValley (1995).
    """
    slope_bounds = []
    variance = 0.0
    for rows in _season_rows(len(times), seasons):
        first, second = (rows[side] for side in np.nonzero(times[rows, None] < times[rows]))
        span = times[second] - times[first]
        # These are the smallest and the largest slope that each pair's bounds allow.
        slope_bounds += [(low[second] - high[first]) / span, (high[second] - low[first]) / span]
        # Nondetects are tied only about a slope of 0, so their ties must not narrow the limits.
        ranks = np.unique(low[rows], return_inverse=True)[1].astype(float)
        ranks = np.where(low[rows] < high[rows], -1.0 - np.arange(len(rows)), ranks)
        variance += _score(times[rows], ranks, ranks)[1]
    if not sum(map(len, slope_bounds)):
        return SenSlope()
    with np.errstate(invalid="ignore"):
        # Averaging neighbours in the sorted list gives one slope for each pair again.
        slopes = np.sort(np.concatenate(slope_bounds)).reshape(-1, 2).mean(axis=1)
        count = len(slopes)
        critical_score = -ndtri(alpha / 2) * np.sqrt(variance)
        # Among N slopes, the median has rank (N + 1) / 2, and the limits have ranks (N - C) / 2 and (N + C) / 2 + 1,
        # where C is the critical value of S. A rank outside 1 to N gives an infinite limit.
        ranks = np.array([count + 1, count - critical_score, count + critical_score + 2]) / 2
        return SenSlope(*np.interp(ranks, np.arange(1, count + 1), slopes, left=-np.inf, right=np.inf).tolist())
