"""The population and the censoring from which a simulation draws its samples."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from .. import _checks
from .._errors import DataError
from .._typing import Array, ColumnLike
from ..core.existence import unbounded_rows
from ..core.target import LogEstimand
from ..data.array import CensoredArray
from ..inference.problem import Problem
from ..inference.problems.factory import one_sample
from ..inference.problems.mixed import OneWayRandomEffects
from ..inference.problems.regression import Regression
from ..inference.spread import Spread


@dataclass(frozen=True)
class Scenario:
    """How synthetic samples arise.

    Parameters
    ----------
    n : int
        Rows in a sample.
    sigma : float or Spread
        The standard deviation of the logarithms. With a `Spread`, each sample draws its own from that.
    mu : float
        Their mean.
    limits : float or sequence of float
        Limits on the measured scale. The rows take them in turn.
    censored : float or sequence of float
        Instead of `limits`: the share of the population that each limit censors.
    censoring : {"left", "right", "interval"}
        With "interval", the limits are cut points D1 < ... < Dk that all rows share: a result is "<D1",
        between two cut points, or exact above Dk.
    known_limits : bool
        Whether the analysis is told the detects' limits. By default it has to estimate them.
    distribution : frozen scipy.stats distribution, optional
        Draw from this instead of the lognormal, to see what a wrong assumption costs.
    exog, slopes, at : array-like, optional
        Covariates (n, k) without a constant, their coefficients, and the row at which the quantity is wanted.
        `mu` is then the mean of the logarithms at that row.
    workers : int, optional
        Share the rows evenly among this many workers, and analyse them as repeated shifts.
    rho : float
        The share of the logarithms' variance, sigma squared, that lies between workers.

    Examples
    --------
    >>> lncens.simulate.Scenario(n=18, censored=0.3, workers=6, rho=0.4).n
    18
    """

    n: int
    sigma: float | Spread = 1.0
    mu: float = 0.0
    _: KW_ONLY
    limits: float | Sequence[float] = ()
    censored: float | Sequence[float] = ()
    censoring: str = "left"
    known_limits: bool = False
    distribution: Any = None
    exog: Any = None
    slopes: Any = None
    at: ColumnLike = None
    workers: int | None = None
    rho: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", _checks.whole(self.n, "n", 2, 10_000_000))
        if not isinstance(self.sigma, Spread):
            _checks.positive(self.sigma, "sigma")
        elif self.distribution is not None:
            raise ValueError("Give distribution or a Spread for sigma, not both.")
        _checks.one_of(self.censoring, "censoring", ("left", "right", "interval"))
        if not np.isfinite(self.mu):
            raise ValueError(f"mu must be finite; got {self.mu!r}.")
        if np.size(self.limits) and np.size(self.censored):
            raise ValueError("Give limits or censored, not both.")
        for limit in np.atleast_1d(self.limits).tolist():
            _checks.positive(limit, "each of limits")
        for share in np.atleast_1d(self.censored).tolist():
            if share != 0:
                _checks.probability(share, "each of censored", 0.5)
        if any(part is not None for part in (self.exog, self.slopes, self.at)):
            k = np.size(self.slopes)
            if self.slopes is None or np.shape(self.exog) != (self.n, k) or np.shape(self.at) != (k,):
                raise ValueError("exog must have shape (n, k), with k slopes and k values in at.")
            if self.distribution is not None:
                raise ValueError("Give distribution or exog, not both.")
        if self.workers is not None:
            _checks.whole(self.workers, "workers", 2, self.n - 1)
            if self.exog is not None or self.distribution is not None:
                raise ValueError("workers cannot be combined with exog or distribution. Leave out one or the other.")
        if not 0 <= self.rho < 1 or (self.rho and self.workers is None):
            raise ValueError(
                f"rho is the share of the variance between workers, so it needs workers, and must be at least 0 and "
                f"under 1; got {self.rho!r}."
            )

    def __repr__(self) -> str:
        """Show n, sigma and the settings that are not at their defaults, with only the shape of the covariates."""
        shown = []
        for setting in fields(self):
            value = getattr(self, setting.name)
            if setting.name == "exog" and value is not None:
                shown.append(f"exog=<array of shape {np.shape(value)}>")
            elif setting.name == "sigma" or repr(value) != repr(setting.default):
                shown.append(f"{setting.name}={value!r}")
        return f"Scenario({', '.join(shown)})"

    @property
    def _worker(self) -> Array:
        return np.arange(self.n) * (self.workers or self.n) // self.n

    @property
    def _sigma(self) -> float:
        """Sigma, or its median if it is drawn from a `Spread`."""
        return float(np.log(self.sigma.gsd)) if isinstance(self.sigma, Spread) else self.sigma

    def _with_drawn_sigma(self, rng: np.random.Generator) -> "Scenario":
        """Return the scenario with a fixed sigma, which is drawn now if it comes from a `Spread`."""
        if not isinstance(self.sigma, Spread):
            return self
        return replace(self, sigma=self._sigma * float(rng.lognormal(0.0, self.sigma.variation)))

    def sample(self, rng: int | np.random.Generator | None = None) -> pd.Series:
        """Draw one synthetic sample.

        Parameters
        ----------
        rng : int, numpy Generator or None

        Returns
        -------
        Series

        Examples
        --------
        >>> site = lncens.simulate.Scenario(n=12, sigma=1.0)
        >>> len(site.sample(0))
        12
        """
        generator = np.random.default_rng(rng)
        rows = self._with_drawn_sigma(generator)._rows(generator)
        index = self.workers and pd.Index(self._worker, name="worker")
        return pd.Series(CensoredArray(np.exp(np.column_stack(rows))), index=index, name="result")

    def _log_limits(self) -> Array:
        if np.size(self.limits):
            return np.log(np.atleast_1d(self.limits))
        shares = np.atleast_1d(self.censored).astype(float)
        shares = 1 - shares if self.censoring == "right" else shares
        with np.errstate(divide="ignore"):
            return (
                self.mu + self._sigma * ndtri(shares)
                if self.distribution is None
                else np.log(self.distribution.ppf(shares))
            )

    def _rows(self, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """Draw a sample, and return its rows' lower bounds, upper bounds and limits on the log scale."""
        if self.distribution is None:
            y = self.mu + self._sigma * rng.standard_normal(self.n)
        else:
            y = np.log(self.distribution.rvs(size=self.n, random_state=rng))
        if self.workers is not None:
            effects = self._sigma * rng.standard_normal(self.workers)[self._worker]
            y = self.mu + np.sqrt(1 - self.rho) * (y - self.mu) + np.sqrt(self.rho) * effects
        if self.exog is not None:
            y += (np.asarray(self.exog) - self.at) @ self.slopes
        cuts = self._log_limits()
        unknown = np.full(self.n, np.nan)
        if not len(cuts):
            return y, y, unknown
        if self.censoring == "interval":
            edges = np.concatenate([[-np.inf], np.sort(cuts), [np.inf]])
            slot = np.searchsorted(edges, y)
            exact = slot == len(edges) - 1
            return np.where(exact, y, edges[slot - 1]), np.where(exact, y, edges[slot]), unknown
        limit = np.resize(cuts, self.n)
        known_limit = np.where(self.known_limits & np.isfinite(limit), limit, np.nan)
        if self.censoring == "left":
            return np.where(y < limit, -np.inf, y), np.maximum(y, limit), known_limit
        return np.minimum(y, limit), np.where(y > limit, np.inf, y), known_limit

    def _problem(self, rng: np.random.Generator, max_gsd: float | None = None, spread: Spread | None = None) -> Problem:
        low, high, limit = self._rows(rng)
        if self.workers is not None:
            return OneWayRandomEffects(low, high, limit, self._worker)
        if self.exog is None:
            return one_sample(low, high, limit, None, max_gsd, spread)
        regression = Regression(low, high, limit, np.column_stack([np.ones(self.n), self.exog]))
        if regression.detects < 2 or unbounded_rows(low, high, regression.basis).any():
            raise DataError("The estimate does not exist.")
        return regression.at(np.concatenate([[1.0], self.at]))

    def _true_value(self, target: LogEstimand) -> float:
        if self.distribution is None:
            return float(np.exp(target.of(self.mu, self._sigma)))
        return float(self.distribution.mean() if target.b else self.distribution.ppf(ndtr(target.a)))

    def _exceedance(self, threshold: float) -> float:
        if self.distribution is None:
            return float(ndtr((self.mu - np.log(threshold)) / self._sigma))
        return float(self.distribution.sf(threshold))
