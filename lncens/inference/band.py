"""Calibrated limits at many rows of covariates, from a bootstrap at a few.

A bootstrap limit is where the signed root reaches a critical value. From row to row, that value depends mostly on how
closely the estimate is correlated with that of sigma. So it is found at a few rows that span those correlations, and
interpolated for the rest, whose limits then take no simulation.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..core.smooth import Combination
from ..core.target import Level
from .method import SMOOTH_DETECTS
from .problems.linear import LinearFit

KNOTS = 5
"""The rows that are bootstrapped, for each sigma. The evidence is in docs/validation.md."""

_ROOT_TOLERANCE = 1e-4  # a hundredth of a bootstrap's own error
_FIT_TOLERANCE = 1e-8
_MOST_STEPS = 25
_NUMBERS_AT_ONCE = 200_000


class Band(NamedTuple):
    """Rows of covariates that share a sigma."""

    model: LinearFit
    target: Combination  # with a column for each row
    estimates: Array
    errors: Array
    correlations: Array

    @classmethod
    def of(cls, model: LinearFit, rows: Array, group: int, level: Level) -> "Band":
        own = model.data.means + group
        directions = np.vstack([(rows @ model.to_beta).T, np.zeros((model.data.spreads, len(rows)))])
        target = Combination(directions, np.repeat(model.unit(own)[:, None], len(rows), axis=1), level)
        estimates, gradient, _ = target.gap(model.fit.point, 0.0)
        covariances = model.covariance @ gradient
        errors = np.sqrt((gradient * covariances).sum(axis=0))
        return cls(model, target, estimates, errors, covariances[own] / errors / np.sqrt(model.covariance[own, own]))

    def knots(self) -> Array:
        """Return the rows to bootstrap. With few detects p need not fall steadily, so those are all of them."""
        if len(self.estimates) <= 2 * KNOTS or self.model.detects < SMOOTH_DETECTS:
            return np.arange(len(self.estimates))
        evenly = np.linspace(self.correlations.min(), self.correlations.max(), KNOTS)
        return np.unique(np.abs(self.correlations[:, None] - evenly).argmin(axis=0))

    def limits(self, knots: Array, known: Array) -> Array:
        """Return every row's limit on one side, on the log scale, from those at the knots. NaN if it is not found."""
        found = np.full(len(self.estimates), np.nan)
        if not np.isfinite(known).all():
            return found
        order = np.argsort(self.correlations[knots])
        critical = np.interp(self.correlations, self.correlations[knots][order], self._roots(knots, known)[0][order])
        pieces = -(-len(found) * self.model.draw_width // _NUMBERS_AT_ONCE)
        for rows in np.array_split(np.arange(len(found)), min(pieces, len(found))):
            found[rows] = self._reaching(rows, critical[rows])
        return found

    def _roots(self, rows: Array, values: Array, start: Array | None = None) -> tuple[Array, Array]:
        """Return the rows' signed roots at these values, and the constrained fits."""
        fit, target, samples = self.model.fit, self.target.take(rows), self.model.data.take(np.zeros_like(rows))
        if start is None:
            held = target.constrain(samples, values, np.repeat(fit.point, len(rows), axis=1), _FIT_TOLERANCE)
        else:
            held = target.climb(samples, values, start, _FIT_TOLERANCE)
        return np.sign(self.estimates[rows] - values) * np.sqrt(2 * np.maximum(fit.value - held.value, 0.0)), held.point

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
