"""Kendall's test and Sen's slope, for results that are known only to lie between bounds, and within seasons."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .._typing import Array

MOST_FOR_KENDALL = 20_000  # results. The test compares every pair.
_MOST_PAIRS = 4_000_000  # in one array


class KendallTest(NamedTuple):
    tau: float
    pvalue: float  # two-sided
    z: float


class SenSlope(NamedTuple):
    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan


def _signs(low: Array, high: Array, rows: Array) -> Array:
    """For some rows against all: 1 if surely larger, -1 if surely smaller, and otherwise 0."""
    return (low[rows, None] > high).astype(np.int8) - (high[rows, None] < low)


def _test(tau: float, score: float, variance: float) -> KendallTest:
    z = (score - np.sign(score)) / np.sqrt(variance) if variance > 0 else 0.0
    return KendallTest(float(tau), float(2 * ndtr(-abs(z))), float(z))


def _score(times: Array, low: Array, high: Array, latest: Array | None = None) -> tuple[float, float]:
    """Return S, from the pairs whose bounds decide their order, and its variance over permutations (Daniels 1944).

    If the times are censored too, they lie between `times` and `latest`.
    """
    n, score, sums = len(times), 0.0, np.zeros((2, 2))
    for rows in np.array_split(np.arange(n), -(-n * n // _MOST_PAIRS)):
        later, larger = _signs(times, times if latest is None else latest, rows), _signs(low, high, rows)
        score += (later * larger).sum() / 2
        sums += [[np.count_nonzero(signs), (signs.sum(axis=1, dtype=float) ** 2).sum()] for signs in (later, larger)]
    pairs, triples = sums[:, 0], sums[:, 1] - sums[:, 0]
    return score, triples.prod() / (n * (n - 1) * max(n - 2, 1)) + pairs.prod() / (2 * n * (n - 1))


def _blocks(n: int, seasons: Array | None) -> list[Array]:
    blocks = [np.arange(n)] if seasons is None else [np.flatnonzero(seasons == one) for one in np.unique(seasons)]
    return [rows for rows in blocks if len(rows) > 1]


def kendall(times: Array, low: Array, high: Array, seasons: Array | None = None) -> KendallTest:
    """Return tau-a and its test, with a correction for continuity.

    With `seasons`, only results of one season are compared (Hirsch, Slack and Smith 1982), and tau is the mean of the
    seasons' own, weighted by their sizes.
    """
    blocks = _blocks(len(times), seasons)
    if not blocks:
        return KendallTest(np.nan, np.nan, np.nan)
    scores, variances = np.array([_score(times[rows], low[rows], high[rows]) for rows in blocks]).T
    sizes = np.array(list(map(len, blocks)))
    return _test((2 * scores / (sizes - 1)).sum() / sizes.sum(), scores.sum(), variances.sum())


def kendall_of_bounds(first: tuple[Array, Array], second: tuple[Array, Array]) -> KendallTest:
    """As `kendall`, for two variables that are each given by their lower and upper bounds."""
    (score, variance), n = _score(first[0], *second, latest=first[1]), len(first[0])
    return _test(2 * score / (n * (n - 1)), score, variance)


def sen(times: Array, low: Array, high: Array, alpha: float, seasons: Array | None = None) -> SenSlope:
    """Return the median of the pairs' slopes, and Gilbert's (1987) two-sided limits.

    A pair with a censored result has a range of slopes, whose ends each count as half a pair. The median is then where
    Kendall's S of the residuals changes sign, as in Akritas, Murphy and LaValley (1995).
    """
    ends, variance = [], 0.0
    for rows in _blocks(len(times), seasons):
        first, second = (rows[side] for side in np.nonzero(times[rows, None] < times[rows]))
        span = times[second] - times[first]
        ends += [(low[second] - high[first]) / span, (high[second] - low[first]) / span]
        # Nondetects are tied only about a slope of 0, so their ties must not narrow the limits.
        ranks = np.unique(low[rows], return_inverse=True)[1].astype(float)
        ranks = np.where(low[rows] < high[rows], -1.0 - np.arange(len(rows)), ranks)
        variance += _score(times[rows], ranks, ranks)[1]
    if not sum(map(len, ends)):
        return SenSlope()
    with np.errstate(invalid="ignore"):
        slopes = np.sort(np.concatenate(ends)).reshape(-1, 2).mean(axis=1)
        count, reach = len(slopes), -ndtri(alpha / 2) * np.sqrt(variance)
        ranks = np.array([count + 1, count - reach, count + reach + 2]) / 2
        return SenSlope(*np.interp(ranks, np.arange(1, count + 1), slopes, left=-np.inf, right=np.inf).tolist())
