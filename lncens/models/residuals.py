"""Residuals of censored rows."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from .._typing import Array
from ..core.censored_rows import CensoredRows
from ..core.nonparametric import plot_scores


class Residuals(NamedTuple):
    """The rows' ends, with their fitted mu and sigma, all on the log scale."""

    low: Array
    high: Array
    mu: Array
    sigma: Array

    @property
    def _mu_and_sigma(self) -> tuple[Array, Array]:
        return self.mu[:, None], np.log(self.sigma)[:, None]

    @property
    def standardised(self) -> tuple[Array, Array]:
        """The least and the most that each residual can be, in sigmas."""
        return (self.low - self.mu) / self.sigma, (self.high - self.mu) / self.sigma

    def expected(self) -> Array:
        """A normal row's slope in mu is its expected residual over its variance, however it is censored."""
        return CensoredRows.of(self.low, self.high).slopes(*self._mu_and_sigma)[0][:, 0] * self.sigma**2

    def deviance(self) -> Array:
        """A half-line is fitted perfectly in the limit, and any other row by a mu at its middle."""
        ends, (mu, log_sigma) = CensoredRows.of(self.low, self.high), self._mu_and_sigma
        shortfall = ends.bounded * ends.loglik_values(ends.anchor, log_sigma) - ends.loglik_values(mu, log_sigma)
        return np.sign(self.expected()) * np.sqrt(2 * np.maximum(shortfall[:, 0], 0.0))

    def probability_plot(self) -> tuple[Array, Array]:
        """Return the exact rows' standardised residuals in order, and normal scores that allow for the other rows."""
        low, high = self.standardised
        exact = self.low == self.high
        for sign, open_end, values in (1, low, high), (-1, high, -low):
            if (exact | np.isinf(open_end)).all():  # Censoring is on one side, so Kaplan-Meier applies.
                values, scores, is_exact = plot_scores(values[None], ~exact[None], np.zeros((1, len(low)), dtype=bool))
                return sign * values[is_exact][::sign], sign * scores[is_exact][::sign]
        # Otherwise a censored row is shared out between its ends as the fit would share it.
        values, start, stop = np.sort(low[exact]), ndtr(low[~exact]), ndtr(high[~exact])
        under = [np.clip((p - start) / np.maximum(stop - start, 1e-300), 0, 1).sum() for p in ndtr(values)]
        return values, ndtri((np.arange(1, len(values) + 1) + under - 0.375) / (len(low) + 0.25))
