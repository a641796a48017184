"""Results of the model with a random effect for each worker."""

import math
from typing import TYPE_CHECKING, NoReturn

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from .. import _checks
from .._docs import shared
from .._notes import Message
from .._typing import Array, Row
from ..core.design import CensoringDesign
from ..core.target import MEAN, MEDIAN, LogEstimand
from ..inference.problem import Problem
from ..inference.problems.mixed import DRAWS, OneWayRandomEffects
from ..inference.problems.random_intercept import RandomInterceptRegression
from ..inference.quantity import exp, named_target
from ..inference.registry import MANY_DETECTS
from ..inference.terms import correlation_limits
from .contrast_results import ContrastResults
from .model import CensoredModel
from .results import plots
from .terms import ParameterRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CLEAR_OF_ZERO = 5.0  # standard errors. This far from 0, a large sample's rho gets Wald limits, which are quicker.


@shared
class CensoredLognormalMixedResults(ContrastResults):
    """A fitted `CensoredLognormalMixed`. Its mean, percentiles and limits are those of all workers' shifts together.

    Limits and tests are as in `CensoredLognormalResults`, but make 2,000 draws by default.

    Attributes
    ----------
    params : Series
        The coefficients, or `Intercept`, which is mu; `log_sigma`, of the total; and `rho`.
    """

    _title = "Censored lognormal with random effects"
    _default_n_sim = DRAWS
    model: CensoredModel

    @property
    def _problem(self) -> OneWayRandomEffects:
        """The one-way random-effects fit. Only a model without covariates has one."""
        return self.model._problem

    @property
    def _linear(self) -> RandomInterceptRegression:
        return self.model._linear

    def _estimate(self, what: str, target: LogEstimand) -> float:
        self._refuse_covariates(what)
        return exp(self._problem.estimate(target))

    def compare_lr_test(self, restricted: object) -> NoReturn:
        """Not available for this model. `anova` tests a term, and the limits of `rho` test the random effect."""
        raise NotImplementedError(
            "compare_lr_test is not available for a mixed model, whose likelihood ratio does not follow a chi-square. "
            "Use anova to test a term. To judge the random effect, read the limits of rho in summary()."
        )

    @property
    def mu(self) -> float:
        """The mean of the logarithms."""
        self._refuse_covariates("mu")
        return float(self._params[0])

    @property
    def df_resid_inference(self) -> int:
        """The groups less one, which `lncens.pool_fits` takes as the degrees of freedom."""
        return len(self.model._workers) - 1

    @property
    def sigma_between(self) -> float:
        """The standard deviation of workers' own means, on the log scale."""
        return self.sigma * math.sqrt(self.rho)

    @property
    def sigma_within(self) -> float:
        """The standard deviation of one worker's shifts, on the log scale."""
        return self.sigma * math.sqrt(1 - self.rho)

    @property
    def rho(self) -> float:
        """The share of the variance that is between workers."""
        return float(self._params[-1])

    @property
    def geometric_mean(self) -> float:
        """exp(mu), which is also the median."""
        return self._estimate("geometric_mean", MEDIAN)

    @property
    def geometric_sd(self) -> float:
        """exp(sigma), of the spreads between and within workers together."""
        return exp(self.sigma)

    @property
    def mean(self) -> float:
        """The arithmetic mean."""
        return self._estimate("mean", MEAN)

    def _percentile(self, target: LogEstimand) -> float:
        return self._estimate("percentile", target)

    def individual_exceedance(self, threshold: float, p: float = 0.95) -> float:
        """Estimate the share of workers whose own percentile is over a threshold.

        Parameters
        ----------
        threshold : float
        p : float
            Which percentile.

        Returns
        -------
        float
            With no spread between workers, 0 or 1.

        Examples
        --------
        {shifts}
        >>> round(results.individual_exceedance(10), 2)
        0.11
        """
        self._refuse_covariates("individual_exceedance")
        # A worker's log percentile is normal across workers, about mu + z_p * sigma_within, with SD sigma_between.
        typical = self.mu + ndtri(_checks.probability(p, "p", 0.95)) * self.sigma_within
        excess = typical - np.log(_checks.positive(threshold, "threshold"))
        return float(ndtr(excess / self.sigma_between) if self.sigma_between else excess > 0)

    @property
    def workers(self) -> pd.DataFrame:
        """Each worker's `n`, `n_censored`, `geometric_mean`, `mean` and 95th `percentile`, and `effect` with its `se`.

        The effect is the expected difference from mu on the log scale, given the worker's results. It shrinks
        towards 0, the more so with few shifts. With covariates there are only the counts and the effect.
        """
        fitted = self._linear if self.model._is_regression else self._problem
        number = self.model._worker
        effect, variance = fitted.data.effects(fitted.fit.point)
        effect = self.sigma_between * effect
        columns = {
            "n": np.bincount(number),
            "n_censored": np.bincount(number, self.model.endog.is_censored).astype(int),
        }
        targets = {"geometric_mean": MEDIAN, "mean": MEAN, "percentile": named_target("percentile", 0.95)[1]}
        if not self.model._is_regression:
            columns |= {
                name: np.exp(target.of(self.mu + effect, self.sigma_within)) for name, target in targets.items()
            }
        columns |= {"effect": effect, "se": self.sigma_between * np.sqrt(variance)}
        return pd.DataFrame(columns, index=self.model._workers.rename(self.model.groups.name))

    def plot_workers(self, ax: "Axes | None" = None, *, threshold: float | None = None) -> "Axes":
        """Plot each worker's results, with that worker's geometric mean and 95th percentile.

        Parameters
        ----------
        {ax}
        threshold : float, optional
            A limit to draw.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        {shifts}
        >>> ax = results.plot_workers(threshold=10)
        """
        self._refuse_covariates("plot_workers")
        return plots().plot_workers(self, self.model._worker, ax, threshold)

    def _problem_at(self, row: Array, group: int) -> Problem:
        return super()._problem_at(row, group) if self.model._is_regression else self._problem

    def _parameter_row(self, position: int, alpha: float, method: str, n_sim: int, seed: int) -> ParameterRow:
        if position < len(self._params) - 1:
            return super()._parameter_row(position, alpha, method, n_sim, seed)
        if method == "auto" and self._linear.detects >= MANY_DETECTS and self.tvalues.iloc[-1] > _CLEAR_OF_ZERO:
            lower, upper = self.conf_int(alpha).iloc[-1].clip(0, 1)
            return ParameterRow(self.pvalues.iloc[-1] / 2, lower, upper, "wald")
        return ParameterRow(*correlation_limits(self._linear, alpha), "slrt")

    def _point_estimates(self, at: "Row | None") -> dict[str, float]:
        found = super()._point_estimates(at)
        parts = {name: getattr(self, name) for name in ("sigma_between", "sigma_within", "rho")}
        return {"mu": found["mu"], "sigma": found["sigma"]} | parts | found

    def _main_estimates(self) -> dict[str, float]:
        if self.model._is_regression:
            return super()._main_estimates()
        return {"mean": self.mean, "geometric mean": self.geometric_mean, "GSD": self.geometric_sd, "rho": self.rho}

    def _overview_rows(self) -> list[list[str]]:
        sizes = np.bincount(self.model._worker)
        each = f"{sizes.min():,} to {sizes.max():,}" if np.ptp(sizes) else f"{sizes.min():,}"
        groups = self._group_noun
        return [[f"{groups.capitalize()}s", f"{len(sizes):,}"], [f"Results for each {groups}", each]]

    @property
    def _group_noun(self) -> str:
        return "group" if self.model._is_regression else "worker"

    def _spread_rows(self) -> dict[str, float]:
        return {"sigma between": self.sigma_between, "sigma within": self.sigma_within} | super()._spread_rows()

    def _summary_notes(self) -> list[Message]:
        group = self._group_noun
        notes: list[Message] = [
            f"Sigma between is the spread of the {group}s' own means, and sigma within is that of one {group}'s "
            f"results. Rho is the share of the variance that is between {group}s."
        ]
        if self.model._is_regression:
            notes.append("The p-value of rho is one-sided, since rho cannot be negative.")
        if not self.rho:
            notes.append(f"The spread between {group}s is estimated at 0. The limits allow that it may be larger.")
        return notes

    def _design(self) -> tuple[CensoringDesign | None, float]:
        return None, 0.0
