"""Censored rows held one by one, for models in which each row has its own mean and sigma."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .design import CensoringDesign
from .likelihood import representative_value
from .normal import interval_terms, tail_terms


class RowDerivatives(NamedTuple):
    """Each row's log-likelihood, its slopes in mu and in log sigma, and minus its second derivatives."""

    value: Array
    by_mu: Array
    by_scale: Array
    mu_mu: Array
    mu_scale: Array
    scale_scale: Array


@dataclass(frozen=True)
class CensoredRows:
    """The n rows of B samples, on the log scale."""

    anchor: Array  # (n, B) an exact value, a half-line's finite end, or an interval's midpoint
    side: Array  # 1 for "<", -1 for ">", and otherwise 0
    half: Array | None  # the intervals' half-widths, and 0 elsewhere; None if there is no interval

    @classmethod
    def of(cls, low: Array, high: Array) -> "CensoredRows":
        """Take the ends of one sample (n,) or of several (n, B)."""
        low, high = low.reshape(len(low), -1), high.reshape(len(high), -1)
        side = np.isinf(low).astype(np.int8) - np.isinf(high)
        half = np.where(side == 0, high - low, 0.0) / 2
        return cls(representative_value(low, high), side, half if half.any() else None)

    def __len__(self) -> int:
        return self.anchor.shape[1]

    def take(self, index: Array) -> "CensoredRows":
        half = None if self.half is None else self.half.take(index, axis=1)
        return CensoredRows(self.anchor.take(index, axis=1), self.side.take(index, axis=1), half)

    @cached_property
    def bounded(self) -> Array:
        """1 for a row that is bounded on both sides, and 0 for a half-line."""
        return (self.side == 0).astype(float)

    @cached_property
    def exact(self) -> Array:
        return self.bounded if self.half is None else self.bounded * (self.half == 0)

    @cached_property
    def _tails(self) -> tuple[Array, Array]:
        places = np.flatnonzero(self.side)
        return places, self.side.take(places).astype(float)

    def _standard(self, mu: Array, log_sigma: Array) -> tuple[Array, Array, Array, Array, tuple[Array, ...]]:
        """Return z; the log-likelihood with its slope and minus its curvature in z; and what intervals' widths add."""
        z = np.multiply(self.anchor - mu, np.exp(-log_sigma), order="C")  # so that `flat` gives views
        value, slope, bend = np.subtract(-0.5 * z * z, log_sigma, order="C"), -z, np.ones(z.shape)

        def flat(values: Array) -> Array:
            return values.reshape(-1, self.anchor.size)

        places, sign = self._tails
        log_p, rise, curve = tail_terms(flat(z).take(places, axis=1) * sign)
        flat(value)[:, places], flat(slope)[:, places], flat(bend)[:, places] = log_p, rise * sign, curve
        if self.half is None:
            return z, value, slope, bend, ()
        places = np.flatnonzero(self.half)
        width = (self.half * np.exp(-log_sigma)).take(places)
        log_p, mid, half, mid_mid, mid_half, half_half = interval_terms(flat(z).take(places, axis=1), width)
        flat(value)[:, places], flat(slope)[:, places], flat(bend)[:, places] = log_p, mid, -mid_mid
        widths = np.zeros((3, *z.shape))
        for whole, part in zip(widths, (half, mid_half, half_half * width)):
            flat(whole)[:, places] = part * width
        return z, value, slope, bend, tuple(widths)

    def loglik_values(self, mu: Array, log_sigma: Array) -> Array:
        """Return each row's log-likelihood, less constants. `mu` may have further axes in front of (n, B)."""
        return self._standard(mu, log_sigma)[1]

    def slopes(self, mu: Array, log_sigma: Array) -> tuple[Array, Array]:
        """Return `by_mu` and `mu_mu` alone."""
        _, _, slope, bend, _ = self._standard(mu, log_sigma)
        return slope * -np.exp(-log_sigma), bend * np.exp(-2 * log_sigma)

    def terms(self, mu: Array, log_sigma: Array) -> RowDerivatives:
        """Return the heights with their derivatives."""
        z, value, slope, bend, widths = self._standard(mu, log_sigma)
        h = np.exp(-log_sigma)
        by_scale, cross = -z * slope - self.exact, z * bend - slope
        twice = z * cross
        if widths:
            by_width, with_z, by_width_twice = widths
            by_scale -= by_width
            cross -= with_z
            twice -= 2 * z * with_z + by_width_twice + by_width
        return RowDerivatives(value, slope * -h, by_scale, bend * (h * h), cross * h, twice)


class RowCensor:
    """Censors drawn values as each row's group of a design says."""

    def __init__(self, design: CensoringDesign, group: Array) -> None:
        self._row, low, high = design.row_cells(group)
        self._low, self._high = low[:, None], high[:, None]

    def __call__(self, y: Array) -> CensoredRows:
        """Return what would be reported of the values y (n, B)."""
        cell, sample = np.nonzero((y[self._row] > self._low) & (y[self._row] <= self._high))
        low, high = y.copy(), y.copy()
        low[self._row[cell], sample], high[self._row[cell], sample] = self._low[cell, 0], self._high[cell, 0]
        return CensoredRows.of(low, high)
