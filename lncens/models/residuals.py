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
    def _mu_and_log_sigma(self) -> tuple[Array, Array]:
        return self.mu[:, None], np.log(self.sigma)[:, None]

    @property
    def standardised(self) -> tuple[Array, Array]:
        """The least and the most that each residual can be, in sigmas."""
        return (self.low - self.mu) / self.sigma, (self.high - self.mu) / self.sigma

    def expected(self) -> Array:
        """Return each row's expected residual given its bounds, which is sigma**2 times its score in mu."""
        return CensoredRows.of(self.low, self.high).slopes(*self._mu_and_log_sigma)[0][:, 0] * self.sigma**2

    def deviance(self) -> Array:
        """Return the signed root of twice the gap between each row's best possible log-likelihood and its fitted one.

        The best is 0 for a "<" or ">" row, as mu moves far past its limit. For other rows it is at their midpoint.
        """
        ends = CensoredRows.of(self.low, self.high)
        mu, log_sigma = self._mu_and_log_sigma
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
        values = np.sort(low[exact])
        start = ndtr(low[~exact])
        stop = ndtr(high[~exact])
        under = [np.clip((p - start) / np.maximum(stop - start, 1e-300), 0, 1).sum() for p in ndtr(values)]
        # Blom's plotting positions, (rank - 3/8) / (n + 1/4).
        return values, ndtri((np.arange(1, len(values) + 1) + under - 0.375) / (len(low) + 0.25))
