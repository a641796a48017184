"""Rosner's (1983) test for outliers, extended to censored results."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from ..._errors import DataError
from ..._typing import Array
from ...core.likelihood import representative_value
from ...data.array import CensoredArray
from ...inference.prediction import predictive_errors
from ...inference.prediction_methods import mu_and_sigma
from ...inference.problems.one_sample import OneSample
from ..distribution_free import FAR, largest_known
from ..scales import Scale, last_digit

FEWEST = 4
"""The fewest results that can be tested. With three, the other two say almost nothing about the spread."""

_STEPS_FROM_TIES = 3  # How many rounding steps a result must be from others that are all equal, and so show no spread.


class Extreme(NamedTuple):
    """The result that is furthest out, once those before it have been set aside."""

    place: int
    side: int
    statistic: float  # Rosner's R, or NaN if the rest cannot be fitted
    critical: float
    is_beyond: bool
    is_far: bool  # over `FAR` times every other result


def max_suspects(n: int) -> int:
    """Return how many results to test.

    Outliers can mask each other, so several are tested, but more than this would make the test reject too often.
    """
    return min(max(3, n // 10), n // FEWEST, 10)


def extremes(results: CensoredArray, scale: Scale, alpha: float) -> list[Extreme]:
    """Remove the furthest result repeatedly, and test each one against the results that remain."""
    if len(results) < FEWEST:
        return []
    rows = np.array(scale.rows(results))
    kept = np.arange(len(results))
    step = last_digit(results)
    fit = _fitted(rows)
    found = []
    for _ in range(max_suspects(len(results))):
        place, side = _furthest(rows[:, kept], fit)
        n = len(kept)
        removed = int(kept[place])
        kept = np.delete(kept, place)
        fit = _fitted(rows[:, kept])
        rest = results[kept]
        bound = results.low[removed] if side > 0 else results.high[removed]
        edge = largest_known(rest) if side > 0 else rest.high.min()
        steps_out = side * (bound - edge) / step
        # Rosner's critical value is R at the t quantile 1 - alpha / (2 n), on n - 2 degrees of freedom.
        critical = _rosner(-stdtrit(n - 2, alpha / (2 * n)), n)
        is_far = side > 0 and not scale.is_normal and bound > FAR * edge
        if fit is None:
            # Nondetects with high limits may be hiding others like it.
            stands_out = is_far and bound > FAR * np.median(rest.high)
            is_tied = not rest.is_censored.any()
            statistic = np.nan
            is_beyond = stands_out or (is_tied and steps_out > _STEPS_FROM_TIES)
        else:
            statistic = _statistic(fit, rows[0 if side > 0 else 1, removed], side, critical)
            # The next value that the lab could have written is no outlier, however little the rest vary.
            is_beyond = statistic > critical and not 0 < steps_out < 1.5
        found.append(Extreme(removed, side, statistic, critical, is_beyond, is_far))
    return found


def suspects(found: list[Extreme], far_too: bool = False) -> list[Extreme]:
    """Return the extremes up to the last significant one, which may have masked those before it.

    With `far_too`, a result that is `FAR` times all the others counts as significant.
    """
    beyond = [k for k, one in enumerate(found) if one.is_beyond or (far_too and one.is_far)]
    return found[: beyond[-1] + 1] if beyond else []


def background_outliers(found: list[Extreme]) -> list[int]:
    """Return the indices of a background's outliers on both sides, with any result that is `FAR` times the others.

    A very low one, such as a slip in the unit, widens the spread, and so raises a limit as a high one does.
    """
    return sorted(one.place for one in suspects(found, far_too=True))


def _fitted(rows: Array) -> OneSample | None:
    with suppress(DataError):
        return OneSample(*rows)
    return None


def _furthest(rows: Array, fit: OneSample | None) -> tuple[int, int]:
    """Return the index and the side of the furthest result. A censored result is only as far out as its bound."""
    low = rows[0]
    high = rows[1]
    centre = np.median(representative_value(low, high)) if fit is None else mu_and_sigma(fit)[0]
    is_low = centre - high.min() > low.max() - centre and (fit is not None or (low == high).all())
    return (int(high.argmin()), -1) if is_low else (int(low.argmax()), 1)


def _rosner(t: float, n: int) -> float:
    """Convert Student's t for one result against the other n - 1 to Rosner's R, its distance from the mean in sds."""
    # R = (n - 1) t / sqrt(n (n - 2 + t^2)), arranged so that an infinite t gives the finite maximum.
    return float((n - 1) * np.sign(t) / np.sqrt(n * (1 + (n - 2) / max(t * t, 1e-300))))


def _statistic(rest: OneSample, value: float, side: int, critical: float) -> float:
    """Return Rosner's R for a value against the rest.

    With censoring, it is the R that has the same tail probability under the predictive distribution of the rest.
    """
    (mu, sigma) = mu_and_sigma(rest)
    n = rest.rows + 1
    distance = side * (value - mu) / sigma
    plug_in = _rosner(distance * np.sqrt((n - 2) / n), n)
    # Censoring only adds to the doubt about sigma, so a result that passes as if there were none needs no more work.
    if rest.complete or plug_in <= critical or not rest.detects_suffice():
        return plug_in
    errors = predictive_errors(rest)
    chance = errors.weights @ ndtr(-side * errors.shift - distance * errors.spread)
    return _rosner(-stdtrit(n - 2, max(chance, 1e-100)), n)
