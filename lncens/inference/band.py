"""Calibrated limits at many rows of covariates, from a bootstrap at a few.

A bootstrap limit is where the signed root reaches a critical value. From row to row, that value is nearly linear in a
few features that are cheap to find. So it is fitted to the rows that span those features best, and predicted for the
rest, whose limits then take no simulation. The same holds for the limits of r*, which stands in for the bootstrap.
"""

import numpy as np
from scipy.linalg import orth, qr

from .. import _progress
from .._typing import Array
from ..core.differentiable import LinearConstraint
from ..core.target import LogEstimand
from .problems.base import signed_root
from .problems.linear import LinearFit

KNOTS = 6
"""How many rows are bootstrapped, for each sigma. The evidence is the study `bands`."""

_ROOT_TOLERANCE = 1e-4  # a hundredth of a bootstrap's own error
_CHECK_TOLERANCE = 10 * _ROOT_TOLERANCE  # for the final check of each limit
_FIT_TOLERANCE = 1e-8
_MOST_STEPS = 25  # of the secant method
_NUMBERS_AT_ONCE = 200_000  # bounds the memory


class InterpolatedBand:
    """The limits at more than `KNOTS` distinct rows of covariates, which share a sigma."""

    @_progress.tracked
    def __init__(self, model: LinearFit, rows: Array, group: int, level: LogEstimand) -> None:
        sigma_index = model.data.n_mean_params + group
        directions = np.zeros((len(model.covariance), len(rows)))
        directions[: model.data.n_mean_params] = (rows @ model.to_beta).T
        self.model = model
        self._all_rows = np.arange(len(rows))
        sigma_weights = np.repeat(model.unit(sigma_index)[:, None], len(rows), axis=1)
        self.target = LinearConstraint(directions, sigma_weights, level)
        # The delta method: each row's variance is g' V g, for its gradient g.
        self.estimates, gradient, _ = self.target.gap(model.fit.point, 0.0)
        covariances = model.covariance @ gradient
        self.errors = np.sqrt((gradient * covariances).sum(axis=0))
        # The first feature is the estimate's correlation with that of log sigma.
        correlation = covariances[sigma_index] / self.errors / np.sqrt(model.covariance[sigma_index, sigma_index])
        # The second is the profile's asymmetry. The signed roots one standard error to either side would cancel if the
        # profile were symmetric.
        ends = (self.estimates + side * self.errors for side in (-1, 1))
        skew = sum(np.concatenate([self._roots(some, end[some])[0] for some in self._batches()]) for end in ends)
        # The third is the estimate itself, in sigmas, which tells how far the row lies from the censoring limits.
        position = (self.estimates - self.estimates.mean()) / np.exp(model.fit.point[sigma_index, 0])
        features = np.column_stack([np.ones(len(rows)), correlation, correlation**2, np.nan_to_num(skew), position])
        self._features = orth(features, rcond=_ROOT_TOLERANCE)
        self.knots = _spanning(self._features)

    def _batches(self) -> list[Array]:
        """Split the rows into batches that are small enough to solve at once."""
        count = -(-len(self._all_rows) * self.model.draw_width // _NUMBERS_AT_ONCE)  # rounded up
        return np.array_split(self._all_rows, min(count, len(self._all_rows)))

    @_progress.tracked
    def limits(self, known: Array) -> Array:
        """Return every row's limit on one side, on the log scale, from those at the knots. NaN if it is not found."""
        if not np.isfinite(known).all():
            return np.full(len(self._all_rows), np.nan)
        # Regress the knots' critical signed roots on their features, and predict those of all the rows.
        weights = np.linalg.lstsq(self._features[self.knots], self._roots(self.knots, known)[0], rcond=None)[0]
        return np.concatenate([self._solve(rows, self._features[rows] @ weights) for rows in self._batches()])

    def _roots(self, rows: Array, values: Array, start: Array | None = None) -> tuple[Array, Array]:
        """Return the rows' signed roots at these values, and the constrained fits. With `start`, search only there."""
        fit = self.model.fit
        target = self.target.take(rows)
        samples = self.model.data.take(np.zeros_like(rows))  # a copy of the data for each row
        if start is None:
            constrained = target.constrain(samples, values, np.repeat(fit.point, len(rows), axis=1), _FIT_TOLERANCE)
        else:
            constrained = target.maximize_from(samples, values, samples.start_near(start), _FIT_TOLERANCE)
        return signed_root(self.estimates[rows] - values, fit.value, constrained.value), constrained.point

    def _solve(self, rows: Array, critical: Array) -> Array:
        """Find where the signed roots equal the critical values, by the secant method."""
        # The first two points are the estimate, where the root is 0, and Wald's limit.
        last = self.estimates[rows]
        last_root = np.zeros(len(rows))
        values = last - critical * self.errors[rows]
        points = np.repeat(self.model.fit.point, len(rows), axis=1)
        unsolved = np.arange(len(rows))
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                roots, points[:, unsolved] = self._roots(rows[unsolved], values[unsolved], points[:, unsolved])
                residual = roots - critical[unsolved]
                step = residual * (values - last)[unsolved] / (last_root[unsolved] - roots)
                last[unsolved] = values[unsolved]
                last_root[unsolved] = roots
                values[unsolved] += step
                unsolved = unsolved[np.abs(residual) > _ROOT_TOLERANCE]
                if not len(unsolved):
                    break
            # Each step followed one local maximum. A search from several starts checks that it was the highest.
            return np.where(np.abs(self._roots(rows, values)[0] - critical) < _CHECK_TOLERANCE, values, np.nan)


def _spanning(features: Array) -> Array:
    """Pick the knots one at a time. Each is the row that those before it predict worst."""
    # Pivoted QR picks one row for each feature. Each further row has the largest prediction variance, x' (X'X)^-1 x.
    knots = qr(features.T, mode="r", pivoting=True)[1][: features.shape[1]].tolist()
    while len(knots) < KNOTS:
        variances = (features @ np.linalg.inv(features[knots].T @ features[knots]) * features).sum(axis=1)
        variances[knots] = -1.0
        knots.append(int(variances.argmax()))
    return np.array(knots)
