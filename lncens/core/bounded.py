"""Samples whose sigma is known to be at most `max_sigma`, as the option `max_gsd` asserts."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .existence import has_spread
from .likelihood import Samples
from .newton import Maximum

# Phi(8) is 1 to within 1e-15, so with mu this many sigmas beyond a limit, a row is all but certain to be censored.
_CERTAIN_Z = 8.0


@dataclass(frozen=True)
class BoundedSamples(Samples):
    """Samples with a bound on sigma. Every one has a fit, but with no detect or no spread it is only a placeholder."""

    def fit(self, tolerance: float) -> Maximum:
        """Maximise each likelihood subject to the bound.

        If every row is censored on one side, the likelihood tends to 1 as mu moves away from the limits, so mu is put
        far beyond them. If the rows have no spread, the likelihood has no peak as sigma shrinks. Equal values are more
        likely to be rounded than exact, so sigma is then put at its bound.
        """
        side = self.side
        h = 1 / self.max_sigma
        point = np.array([side * (np.where(side, self.outermost_limit, 0.0) * h + _CERTAIN_Z), np.full(len(self), h)])
        best = Maximum(point, np.zeros(len(self)), np.ones(len(self), dtype=bool))
        fittable = np.flatnonzero(side == 0)
        if len(fittable):
            part = self.take(fittable)
            found = part.fit_within(h, np.where(has_spread(part), np.inf, h), tolerance)
            best.point[:, fittable], best.value[fittable], best.converged[fittable] = found
        return best

    def fit_within(self, min_h: float, max_h: Array | float, tolerance: float) -> Maximum:
        """Maximise each likelihood with h = 1 / sigma between `min_h` and `max_h`."""
        start = self.start()
        h = np.clip(np.nan_to_num(start[1], nan=min_h), min_h, max_h)
        return self.maximize_from(np.array([self.anchor_mean() * h, h]), tolerance, (min_h, max_h + 0 * h))

    def anchor_mean(self) -> Array:
        """Return each sample's mean, with every censored row replaced by its anchor."""
        return (self.cells.anchors[:, -1] @ self.counts - self.gram[0, 1]) / (self.exact + self.counts.sum(axis=0))
