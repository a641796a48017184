"""Gehan's (1965) test that one censored sample tends to be higher than another, as a permutation test."""

from typing import NamedTuple

import numpy as np

from .. import _progress
from .._typing import Array
from .association import gehan_scores

_MOST_EXACT_WORK = 30_000_000  # additions in the exact distribution, which take a few hundredths of a second
_MOST_PERMUTED = 20_000_000  # scores shuffled in all
_NUMBERS_AT_ONCE = 1_000_000
_FEWEST_DRAWS = 999


class GehanTest(NamedTuple):
    z: float  # the score over its permutation standard deviation, which is the statistic that ProUCL prints
    pvalue: float


def gehan_test(low: Array, high: Array, is_first: Array, draws: int, seed: int) -> GehanTest:
    """Test whether the rows marked `is_first` are higher than the others. Each result is given by its bounds.

    With few detects, the normal approximation to z rejects a true null up to twice as often as it should. So the
    p-value is exact, or for long samples comes from random permutations.
    """
    n = len(low)
    scores = np.rint(n * gehan_scores(low, high, np.zeros(n, dtype=int))).astype(np.int64)
    if 2 * is_first.sum() > n:  # The scores add up to 0, so the smaller sample gives the same test with less work.
        scores = -scores
        is_first = ~is_first
    size = int(is_first.sum())
    observed = int(scores[is_first].sum())
    # Mantel's (1967) variance of a sum of `size` scores drawn without replacement.
    variance = size * (n - size) / (n * (n - 1)) * float(np.square(scores, dtype=float).sum())
    if not variance:
        return GehanTest(0.0, 1.0)
    least = int(scores.min())
    shifted = np.sort(scores - least)
    target = observed - size * least
    if n * size * target <= _MOST_EXACT_WORK:
        pvalue = _exact_tail(shifted, size, target)
    else:
        pvalue = _simulated_tail(shifted, size, target, min(draws, max(_MOST_PERMUTED // n, _FEWEST_DRAWS)), seed)
    return GehanTest(observed / variance**0.5, pvalue)


def _exact_tail(scores: Array, size: int, target: int) -> float:
    """Return the share of the subsets of `size` whole scores, none negative, whose sum is at least `target`."""
    # ways[k, s] counts the subsets of k of the scores so far whose sum is s. The last column has every higher sum too.
    ways = np.zeros((size + 1, target + 1))
    ways[0, 0] = 1
    for score in np.minimum(scores, target).tolist():
        before = ways[:-1].copy()
        ways[1:, score:target] += before[:, : target - score]
        ways[1:, target] += before[:, target - score :].sum(axis=1)
    return float(ways[size, target] / ways[size].sum())


@_progress.tracked
def _simulated_tail(scores: Array, size: int, target: int, draws: int, seed: int) -> float:
    rng = np.random.default_rng(seed)
    batch = max(_NUMBERS_AT_ONCE // len(scores), 1)
    reached = 0
    for done in range(0, draws, batch):
        shuffled = rng.permuted(np.tile(scores, (min(batch, draws - done), 1)), axis=1)
        reached += int(np.count_nonzero(shuffled[:, :size].sum(axis=1) >= target))
        _progress.advance(len(shuffled))
    return (reached + 1) / (draws + 1)  # The observed sample counts as one of the permutations.
