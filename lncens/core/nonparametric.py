"""Distribution-free estimates for left-censored values. Negate right-censored values before passing them in."""

import numpy as np
from scipy.special import ndtri

from .._typing import Array

# Blom's plotting position for rank i of n is (i - _BLOM) / (n + 1 - 2 * _BLOM).
_BLOM = 0.375


def product_limit(values: Array, censored: Array) -> tuple[Array, Array, Array]:
    """Return the distinct detects, the Kaplan-Meier estimate of P(X < each), and the Greenwood term at each."""
    points, ties = np.unique(values[~censored], return_counts=True)
    # "<0.5" lies under a detect of 0.5, so it is at risk there.
    at_risk = np.searchsorted(np.sort(values), points, side="right")
    # With d detects at a point and r rows at or under it, P(X < x) is the product of 1 - d / r over the points from x
    # upwards. Greenwood's term is d / (r * (r - d)).
    under = np.cumprod((1 - ties / at_risk)[::-1])[::-1]
    return points, under, ties / (at_risk * np.maximum(at_risk - ties, 1.0))


def product_limit_mean(values: Array, censored: Array) -> tuple[Array, Array, float, float, float]:
    """Return the Kaplan-Meier points and masses, the mass under every detect, the mean and its standard error.

    The mass under every detect is placed at the smallest value or limit.
    """
    points, under, greenwood = product_limit(values, censored)
    points = np.concatenate([[values.min()], points])
    mass = np.diff(under, prepend=0.0, append=1.0)
    m = np.count_nonzero(~censored)
    # The mean's variance is the sum of area**2 times Greenwood's term, where each area is that under the distribution
    # function up to the detect. The factor m / (m - 1), for m detects, corrects its bias.
    areas = np.cumsum(under * np.diff(points))
    return points, mass, float(under[0]), float(mass @ points), float(np.sqrt(areas**2 @ greenwood * m / (m - 1)))


def hirsch_stedinger(values: Array, censored: Array) -> Array:
    """Return each row's plotting position, with Weibull spacing between limits (Hirsch and Stedinger 1987)."""
    limits = np.concatenate([[-np.inf], np.unique(values[censored])])
    # Band j holds the values from limits[j] up to the next limit, and the nondetects at limits[j].
    band = np.searchsorted(limits, values, side="right") - 1
    detects, nondetects = (np.bincount(band[rows], minlength=len(limits)) for rows in (~censored, censored))
    # `below` counts the rows known to be under each limit, and `under` estimates the probability of being under it.
    below = np.cumsum(detects + nondetects) - detects
    under = np.cumprod((below / np.maximum(below + detects, 1))[::-1])[::-1]
    # Rank the detects and the nondetects separately within each band.
    order = np.lexsort((values, censored, band))
    key = (2 * band + censored)[order]
    rank = np.empty(len(values))
    rank[order] = np.arange(1, len(values) + 1) - np.searchsorted(key, key)
    # Detects are spaced evenly across their band's probability, and nondetects from 0 to that of their limit.
    width = np.diff(under, append=1.0)
    of_detect = under[band] + width[band] * rank / (detects[band] + 1)
    return np.where(censored, under[band] * rank / (nondetects[band] + 1), of_detect)


def plot_scores(values: Array, under: Array, over: Array) -> tuple[Array, Array, Array]:
    """Sort samples (B, n), and return their values, their normal scores, and which of them are exact.

    `under` marks the rows that are "<" their value, and `over` those that are above every other row. The plotting
    positions are Michael and Schucany's product-limit form of Blom's.
    """
    # A "<" sorts just before a detect of the same value.
    order = np.argsort(np.where(under, np.nextafter(values, -np.inf), np.where(over, np.inf, values)), axis=1)
    values, under, over = (np.take_along_axis(part, order, axis=1) for part in (values, under, over))
    n = values.shape[1]
    rank = np.arange(1, n + 1)
    # Multiply these factors from the top rank down. With nothing censored, the product telescopes to Blom's position.
    steps = np.where(under, 1.0, (rank - _BLOM) / (rank + (1 - _BLOM)))
    positions = (n + (1 - _BLOM)) / (n + (1 - 2 * _BLOM)) * np.cumprod(steps[:, ::-1], axis=1)[:, ::-1]
    exact = ~(under | over)
    return values, ndtri(np.where(exact, positions, 0.5)), exact


def correlation(x: Array, y: Array, used: Array) -> Array:
    """Return the correlation along each row (B, n), over the entries that are `used`."""
    count = used.sum(axis=1, keepdims=True)
    x, y = (np.where(used, v - np.where(used, v, 0).sum(axis=1, keepdims=True) / count, 0) for v in (x, y))
    return (x * y).sum(axis=1) / np.sqrt((x * x).sum(axis=1) * (y * y).sum(axis=1))
