"""Censored rows stored individually, for models in which each row has its own mean and sigma."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .design import CensoringDesign
from .likelihood import representative_value
from .normal import interval_terms, tail_terms


class RowDerivatives(NamedTuple):
    """Each row's log-likelihood, its first derivatives, and minus its second derivatives. "Scale" is log sigma."""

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
        """Make the rows from their lower and upper ends, for one sample (n,) or for several (n, B)."""
        low = low.reshape(len(low), -1)
        high = high.reshape(len(high), -1)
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
        """1 for an exact row, and 0 for a censored one."""
        return self.bounded if self.half is None else self.bounded * (self.half == 0)

    @cached_property
    def _tails(self) -> tuple[Array, Array]:
        """The positions of the half-lines in the flattened (n, B) arrays, and their sides."""
        places = np.flatnonzero(self.side)
        return places, self.side.take(places).astype(float)

    def _standardised_terms(self, mu: Array, log_sigma: Array) -> tuple[Array, Array, Array, Array, tuple[Array, ...]]:
        """Return z = (anchor - mu) / sigma, each row's log-likelihood f, df/dz, -d2f/dz2, and the intervals' terms.

        With w = half / sigma, those terms are w * df/dw, w * d2f/(dz dw) and w**2 * d2f/dw2. They are an empty tuple if
        there is no finite interval.
        """
        z = np.multiply(self.anchor - mu, np.exp(-log_sigma), order="C")  # so that `flat` gives views
        # Treat every row as exact at first, and then overwrite the censored ones.
        value = np.subtract(-0.5 * z * z, log_sigma, order="C")
        slope = -z
        curvature = np.ones(z.shape)

        def flat(values: Array) -> Array:
            return values.reshape(-1, self.anchor.size)

        # A "<" adds log Phi(z), and a ">" adds log Phi(-z).
        places, sign = self._tails
        log_p, tail_slope, tail_curvature = tail_terms(flat(z).take(places, axis=1) * sign)
        flat(value)[:, places] = log_p
        flat(slope)[:, places] = tail_slope * sign
        flat(curvature)[:, places] = tail_curvature
        if self.half is None:
            return z, value, slope, curvature, ()
        places = np.flatnonzero(self.half)
        width = (self.half * np.exp(-log_sigma)).take(places)
        log_p, by_mid, by_half, mid_mid, mid_half, half_half = interval_terms(flat(z).take(places, axis=1), width)
        flat(value)[:, places] = log_p
        flat(slope)[:, places] = by_mid
        flat(curvature)[:, places] = -mid_mid
        width_terms = np.zeros((3, *z.shape))
        for whole, part in zip(width_terms, (by_half, mid_half, half_half * width)):
            flat(whole)[:, places] = part * width
        return z, value, slope, curvature, tuple(width_terms)

    def loglik_values(self, mu: Array, log_sigma: Array) -> Array:
        """Return each row's log-likelihood, less constants. `mu` may have further axes in front of (n, B)."""
        return self._standardised_terms(mu, log_sigma)[1]

    def slopes(self, mu: Array, log_sigma: Array) -> tuple[Array, Array]:
        """Return only the `by_mu` and `mu_mu` of `terms`, which is quicker."""
        _, _, slope, curvature, _ = self._standardised_terms(mu, log_sigma)
        return slope * -np.exp(-log_sigma), curvature * np.exp(-2 * log_sigma)

    def terms(self, mu: Array, log_sigma: Array) -> RowDerivatives:
        """Return each row's log-likelihood, with its derivatives in mu and log sigma."""
        z, value, slope, curvature, width_terms = self._standardised_terms(mu, log_sigma)
        h = np.exp(-log_sigma)
        # Apply the chain rule, with dz/dmu = -h and dz/d(log sigma) = -z. An exact row also has the term -log sigma.
        by_scale = -z * slope - self.exact
        cross = z * curvature - slope
        scale_scale = z * cross
        if width_terms:
            # An interval's standardised half-width w depends on sigma too: dw/d(log sigma) = -w.
            by_width, by_z_and_width, by_width_twice = width_terms
            by_scale -= by_width
            cross -= by_z_and_width
            scale_scale -= 2 * z * by_z_and_width + by_width_twice + by_width
        return RowDerivatives(value, slope * -h, by_scale, curvature * (h * h), cross * h, scale_scale)


class RowCensor:
    """Censors simulated values, each by the limits of its row's group in a design."""

    def __init__(self, design: CensoringDesign, group: Array) -> None:
        self._row, low, high = design.row_cells(group)
        self._low = low[:, None]
        self._high = high[:, None]

    def __call__(self, y: Array) -> CensoredRows:
        """Return the values y (n, B) as a laboratory would report them: exact, or as the cell that each lies in."""
        cell, sample = np.nonzero((y[self._row] > self._low) & (y[self._row] <= self._high))
        low = y.copy()
        high = y.copy()
        low[self._row[cell], sample] = self._low[cell, 0]
        high[self._row[cell], sample] = self._high[cell, 0]
        return CensoredRows.of(low, high)
