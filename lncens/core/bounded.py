"""Samples whose sigma is known to be at most some bound."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .existence import has_spread
from .likelihood import Samples
from .newton import Maximum

_CERTAIN = 8.0  # Phi(8) is 1 to double precision.


@dataclass(frozen=True)
class BoundedSamples(Samples):
    """Every sample has a fit, though with no detect or no spread it only stands in for an estimate."""

    def fit(self, tolerance: float) -> Maximum:
        """With no detect the likelihood tends to 1, far beyond the limits. With no spread it has no peak as sigma
        shrinks, and equal values are more likely rounded than exact, so sigma is put at its bound.
        """
        side, h = self.side, 1 / self.max_sigma
        ends = np.where(self.counts > 0, side * self.cells.anchors[:, -1:], -np.inf).max(axis=0, initial=-np.inf)
        point = np.array([side * (np.where(side, ends, 0.0) * h + _CERTAIN), np.full(len(self), h)])
        best = Maximum(point, np.zeros(len(self)), np.ones(len(self), dtype=bool))
        inside = np.flatnonzero(side == 0)
        if len(inside):
            part = self.take(inside)
            found = part.fit_within(h, np.where(has_spread(part), np.inf, h), tolerance)
            best.point[:, inside], best.value[inside], best.converged[inside] = found
        return best

    def fit_within(self, least: float, most: Array | float, tolerance: float) -> Maximum:
        """Maximise with 1 / sigma in a range."""
        start = self.start()
        h = np.clip(np.nan_to_num(start[1], nan=least), least, most)
        return self.maximize_from(np.array([self.middle() * h, h]), tolerance, (least, most + 0 * h))

    def middle(self) -> Array:
        """Each sample's mean, with every cell at its anchor."""
        return (self.cells.anchors[:, -1] @ self.counts - self.gram[0, 1]) / (self.exact + self.counts.sum(axis=0))
