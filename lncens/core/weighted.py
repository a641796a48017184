"""A censored regression in which each row's log-likelihood is multiplied by a sampling weight.

The weighted sum estimates the log-likelihood of the whole population, and is called the pseudo-likelihood.
"""

from dataclasses import dataclass

from .._typing import Array
from .censored_rows import RowDerivatives
from .heteroscedastic import HeteroscedasticSamples


@dataclass(frozen=True)
class WeightedSamples(HeteroscedasticSamples):
    weights: Array  # (n, 1)

    def loglik_values(self, phi: Array) -> Array:
        return (self.weights * self.ends.loglik_values(*self.mu_and_log_sigma(phi))).sum(axis=0)

    def row_terms(self, phi: Array) -> RowDerivatives:
        return RowDerivatives(*(self.weights * part for part in super().row_terms(phi)))
