"""Calibrated limits at many rows of covariates, from a bootstrap at a few.

A bootstrap limit is where the signed root reaches a critical value. From row to row, that value is nearly linear in a
few features that are cheap to find. So it is fitted to the rows that span those features best, and predicted for the
rest, whose limits then take no simulation.
"""

import numpy as np
from scipy.linalg import orth, qr

from .._typing import Array
from ..core.differentiable import LinearConstraint
from ..core.target import LogEstimand
from .problems.base import signed_root
from .problems.linear import LinearFit

KNOTS = 6
"""The rows that are bootstrapped, for each sigma. The evidence is the study `bands`."""

_ROOT_TOLERANCE = 1e-4  # a hundredth of a bootstrap's own error
_FIT_TOLERANCE = 1e-8
_MOST_STEPS = 25
_NUMBERS_AT_ONCE = 200_000


class InterpolatedBand:
    """More than `KNOTS` distinct rows of covariates, which share a sigma."""

    def __init__(self, model: LinearFit, rows: Array, group: int, level: LogEstimand) -> None:
        own, directions = model.data.means + group, np.zeros((len(model.covariance), len(rows)))
        directions[: model.data.means] = (rows @ model.to_beta).T
        self.model, self._every = model, np.arange(len(rows))
        self.target = LinearConstraint(directions, np.repeat(model.unit(own)[:, None], len(rows), axis=1), level)
        self.estimates, gradient, _ = self.target.gap(model.fit.point, 0.0)
        covariances = model.covariance @ gradient
        self.errors = np.sqrt((gradient * covariances).sum(axis=0))
        # The estimate's correlation with that of sigma, the profile's lopsidedness, and how far over the limits mu is.
        correlation = covariances[own] / self.errors / np.sqrt(model.covariance[own, own])
        ends = (self.estimates + way * self.errors for way in (-1, 1))
        skew = sum(np.concatenate([self._roots(some, end[some])[0] for some in self._pieces()]) for end in ends)
        max_loglik = (self.estimates - self.estimates.mean()) / np.exp(model.fit.point[own, 0])
        features = np.column_stack([np.ones(len(rows)), correlation, correlation**2, np.nan_to_num(skew), max_loglik])
        self._features = orth(features, rcond=_ROOT_TOLERANCE)
        self.knots = _spanning(self._features)

    def _pieces(self) -> list[Array]:
        count = -(-len(self._every) * self.model.draw_width // _NUMBERS_AT_ONCE)
        return np.array_split(self._every, min(count, len(self._every)))

    def limits(self, known: Array) -> Array:
        """Return every row's limit on one side, on the log scale, from those at the knots. NaN if it is not found."""
        if not np.isfinite(known).all():
            return np.full(len(self._every), np.nan)
        weights = np.linalg.lstsq(self._features[self.knots], self._roots(self.knots, known)[0], rcond=None)[0]
        return np.concatenate([self._reaching(rows, self._features[rows] @ weights) for rows in self._pieces()])

    def _roots(self, rows: Array, values: Array, start: Array | None = None) -> tuple[Array, Array]:
        """Return the rows' signed roots at these values, and the constrained fits."""
        fit, target, samples = self.model.fit, self.target.take(rows), self.model.data.take(np.zeros_like(rows))
        if start is None:
            held = target.constrain(samples, values, np.repeat(fit.point, len(rows), axis=1), _FIT_TOLERANCE)
        else:
            held = target.climb(samples, values, samples.start_near(start), _FIT_TOLERANCE)
        return signed_root(self.estimates[rows] - values, fit.value, held.value), held.point

    def _reaching(self, rows: Array, critical: Array) -> Array:
        """Find where the signed roots are the critical values, by the secant method."""
        last, last_root = self.estimates[rows], np.zeros(len(rows))
        values, points = last - critical * self.errors[rows], np.repeat(self.model.fit.point, len(rows), axis=1)
        open_ = np.arange(len(rows))
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                roots, points[:, open_] = self._roots(rows[open_], values[open_], points[:, open_])
                miss = roots - critical[open_]
                step = miss * (values - last)[open_] / (last_root[open_] - roots)
                last[open_], last_root[open_] = values[open_], roots
                values[open_] += step
                open_ = open_[np.abs(miss) > _ROOT_TOLERANCE]
                if not len(open_):
                    break
            # Only a search from several starts shows that the constrained fits were the highest.
            return np.where(np.abs(self._roots(rows, values)[0] - critical) < 10 * _ROOT_TOLERANCE, values, np.nan)


def _spanning(features: Array) -> Array:
    """Pick rows one at a time, each the one that those before it predict worst."""
    knots = qr(features.T, mode="r", pivoting=True)[1][: features.shape[1]].tolist()
    while len(knots) < KNOTS:
        variances = (features @ np.linalg.inv(features[knots].T @ features[knots]) * features).sum(axis=1)
        variances[knots] = -1.0
        knots.append(int(variances.argmax()))
    return np.array(knots)
