"""What the regression and mixed models' results share: predictions, tests of terms, residuals and imputation."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import _checks
from .._docs import shared
from .._errors import DataError, warn
from .._notes import as_strings
from .._typing import Array, Parameter, Row, Seed, Side
from ..core.target import LogEstimand
from ..data.arithmetic import inner_bounds
from ..inference import quantity
from ..inference.analysis import SIDES, Analysis, check_alpha, check_draws
from ..inference.imputation import completions
from ..inference.problem import Problem
from ..inference.problems.linear import LinearFit
from ..inference.quantity import Quantity, exp, named_target
from ..inference.registry import METHODS
from ..inference.terms import PARAMETER_METHODS, LikelihoodTests, TermTests
from .new_rows import design_rows, new_offsets
from .prediction_frame import PredictionFrame, PredictionSource
from .prediction_table import NewRows, PredictionOptions, log_errors, prediction_table
from .residuals import Residuals
from .results import NO_COVARIATES, CensoredResults, plots
from .summary import Coefficients
from .terms import ParameterRow, anova_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COPIES = 10_000  # that `impute` makes, all of which are held in memory


class NeedsOneSample(AttributeError, ValueError):
    """An AttributeError so that `hasattr` works, and a ValueError like other misuse."""


@shared
class LinearResults(CensoredResults):
    """Results of a model in which the mean of the logarithms is linear in the covariates."""

    @property
    def _linear(self) -> LinearFit:
        """The fit as a regression, even if it has only a constant."""
        raise NotImplementedError

    def _problem_at(self, row: Array, group: int) -> Problem:
        """Return the problem for one row of the design, in one group of `sigma_by`."""
        return self._linear.at(row, group)

    def _sigma_groups(self, exog: object, count: int) -> Array:
        """Return the number of each new row's sigma, or -1 where its level of `sigma_by` is missing."""
        return np.zeros(count, dtype=int)

    def _refuse_covariates(self, what: str) -> None:
        if self.model._is_regression:
            raise NeedsOneSample(
                f"{what} needs a model without covariates, since here the distribution differs from row to row. Use "
                "predict, or a method that takes at=, such as conf_int_mean."
            )

    def _refuse_spread_assumption(self, what: str) -> None:
        if self.model._spread_option:
            raise ValueError(
                f"{what} takes no account of {self.model._spread_option}, so its answer would not match this model. "
                f"To use it, fit the model without {self.model._spread_option}."
            )

    # Rows of covariates

    def _new_rows(self, exog: object, transform: bool = True) -> NewRows:
        """Return the design at `exog`. A row that lacks its offset or its level of `sigma_by` is marked as unusable."""
        matrix, index = design_rows(self.model, exog, transform)
        groups = self._sigma_groups(exog, len(matrix))
        return NewRows(matrix, np.where(np.isfinite(new_offsets(self.model, exog)), groups, -1), index)

    def _offset_at(self, at: "Row | None") -> float:
        """Return the offset of the one row that `_at` has accepted."""
        return float(np.ravel(new_offsets(self.model, at))[0])

    def _at(self, at: "Row | None") -> Problem:
        if not self.model._is_regression:
            if at is not None and len(at):
                raise ValueError(NO_COVARIATES)
            return self._problem_at(np.ones(1), 0)
        if at is None:
            names = ", ".join(self.model._variables)
            raise ValueError(
                f"The model has covariates, so the answer depends on their values. Pass at={{...}} with values for "
                f"{names}."
            )
        rows = self._new_rows(at)
        if len(rows.matrix) != 1 or not rows.usable[0]:
            raise DataError(
                "at= takes one row, with no missing value. Give one value for each covariate. For many rows, use "
                "get_prediction."
            )
        return self._problem_at(rows.matrix[0], int(rows.groups[0]))

    def _level(self, name: str, target: LogEstimand, at: "Row | None", method: str) -> Quantity:
        problem = self._at(at)
        offset = self._offset_at(at)
        if not offset:
            return quantity.level(name, problem, target)
        return quantity.level(name, problem, target, lambda x: exp(x + offset), lambda value: np.log(value) - offset)

    def _exceedance(self, name: str, threshold: float, at: "Row | None", method: str) -> Quantity:
        return quantity.exceedance(name, self._at(at), threshold - self._offset_at(at))

    def _mu_and_sigma(self, rows: NewRows) -> tuple[Array, Array]:
        """Return the rows' mu, without any offset, and their sigma."""
        p = len(self.model.exog_names)
        return rows.matrix @ self._params[:p], np.where(rows.groups < 0, np.nan, np.exp(self._params[p + rows.groups]))

    def _point_estimates(self, at: "Row | None") -> dict[str, float]:
        self._at(at)
        mu, sigma = (
            float(part[0]) for part in self._mu_and_sigma(self._new_rows(at if self.model._is_regression else None))
        )
        mu += self._offset_at(at)
        return {"mu": mu, "sigma": sigma, "geometric_mean": exp(mu), "geometric_sd": exp(sigma)}

    def predict(
        self,
        exog: Any = None,
        parameter: Parameter = "mean",
        p: float | None = None,
        *,
        which: Parameter | None = None,
        transform: bool = True,
    ) -> pd.Series:
        """Estimate the mean, the median or a percentile at each row of covariates.

        Parameters
        ----------
        exog : DataFrame, dict or array-like, optional
            Rows of covariates. By default, those fitted.
        parameter : {"mean", "median", "percentile"}
        {p}
        which : str, optional
            statsmodels' name for `parameter`.
        transform : bool
            If false, `exog` is the design matrix.

        Returns
        -------
        Series

        Examples
        --------
        {line}
        >>> results.predict({"x": [8]}, "median").round(1).tolist()
        [9.3]
        """
        rows = self._new_rows(exog, transform)
        logs = named_target(which or parameter, p)[1].of(*self._mu_and_sigma(rows)) + new_offsets(self.model, exog)
        with np.errstate(over="ignore"):
            return pd.Series(np.exp(logs), index=rows.index)

    def get_prediction(
        self,
        exog: Any = None,
        parameter: Parameter = "mean",
        p: float | None = None,
        alpha: float = 0.05,
        side: Side = "two-sided",
        method: str = "auto",
        n_sim: int | None = None,
        rng: Seed = 0,
        *,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> PredictionFrame:
        """For each row of covariates, the limits that `at=` gives.

        With over ten distinct rows, "auto" finds the limits at six and interpolates to the others, whose method ends
        in "-band". Name "slrt-pb2" to run the bootstrap at every row.

        Parameters
        ----------
        exog : DataFrame, dict or array-like, optional
            Rows of covariates. By default, those fitted.
        parameter : {"mean", "median", "percentile"}
        {p}
        {alpha, side, method, optional_n_sim, rng, n_jobs, progress}

        Returns
        -------
        DataFrame
            `estimate`, `lower`, `upper` and `method`. As in statsmodels, it also has `summary_frame(alpha)`,
            `conf_int(alpha)` and `predicted_mean`.

        Examples
        --------
        {line}
        >>> results.get_prediction({"x": [8]}, method="slrt")["upper"].round(1).tolist()
        [13.9]
        """
        name, target = named_target(parameter, p)
        _checks.one_of(side, "side", list(SIDES))
        options = PredictionOptions(
            name, target, check_alpha(alpha), side, method, check_draws(self._draws(n_sim)), _checks.seed_from(rng)
        )
        rows = self._new_rows(exog)
        multipliers = np.exp(np.broadcast_to(new_offsets(self.model, exog), len(rows.index)))

        def at_level(alpha: float) -> pd.DataFrame:
            table, notes = prediction_table(self, rows, options._replace(alpha=check_alpha(alpha)), n_jobs, progress)
            warn([*notes, *self._warnings, *self._level_warnings])
            table[["estimate", "lower", "upper"]] *= multipliers[:, None]
            return table

        table = at_level(alpha)
        estimates = table["estimate"].to_numpy(copy=True)
        source = PredictionSource(parameter, alpha, at_level, lambda: estimates * log_errors(self, rows, target))
        return PredictionFrame.of(table, source)

    # Parameters and terms

    _parameter_methods: tuple[str, ...] = PARAMETER_METHODS

    def _tests(self, method: str, n_sim: int, seed: int) -> TermTests:
        return LikelihoodTests(self._linear, method, n_sim, seed)

    def _parameter(self, position: int, method: str, n_sim: int, seed: int) -> Analysis:
        return self._tests(method, n_sim, seed).parameter(position, self.params.index[position])

    def _parameter_row(self, position: int, alpha: float, method: str, n_sim: int, seed: int) -> ParameterRow:
        return ParameterRow.of(self._parameter(position, method, n_sim, seed), alpha)

    def _coefficients(self, alpha: float, method: str, n_sim: int, seed: int) -> Coefficients:
        if _checks.one_of(method, "method", [*dict.fromkeys([*self._parameter_methods, *METHODS])]) == "wald":
            limits = self.conf_int(alpha)
            notes = []
            table = pd.DataFrame({"pvalue": self.pvalues, "lower": limits[0], "upper": limits[1], "method": method})
        else:  # A method such as "gv" serves only the limits at a row, so the coefficients then take "auto".
            method = method if method in self._parameter_methods else "auto"
            rows = [self._parameter_row(position, alpha, method, n_sim, seed) for position in range(len(self._params))]
            table = pd.DataFrame(rows, index=self.params.index).drop(columns="notes")
            notes = [note for row in rows for note in row.notes]
        wald = pd.DataFrame({"estimate": self.params, "std_err": self.bse, "z": self.tvalues})
        return Coefficients(pd.concat([wald, table], axis=1), (*notes, *self._warnings))

    def conf_int(
        self, alpha: float = 0.05, method: str = "wald", n_sim: int | None = None, rng: Seed = 0
    ) -> pd.DataFrame:
        """Two-sided limits for the parameters. Pass ``method="auto"`` for calibrated ones.

        The default is Wald's, as in statsmodels. With a dozen results, its 95% limits can miss up to 22% of the time.

        Parameters
        ----------
        {alpha}
        method : {"wald", "auto", "slrt", "slrt-f", "slrt-pb1", "slrt-pb2"}
            "slrt" is the profile likelihood. "slrt-f" corrects it through the F distribution, and the last two by a
            bootstrap. "auto" is exact for complete data, and otherwise the cheapest that is calibrated.
        {optional_n_sim, rng}

        Returns
        -------
        DataFrame
            A row for each parameter, with columns 0 and 1. Unless they are Wald's, ``attrs["method"]`` has each row's.

        Examples
        --------
        {line}
        >>> results.conf_int(method="auto").loc["x"].round(2).tolist()
        [0.26, 0.5]
        """
        if _checks.one_of(method, "method", self._parameter_methods) == "wald":
            return super().conf_int(alpha)
        self._refuse_spread_assumption("conf_int, other than by Wald's method,")
        seed = _checks.seed_from(rng)
        found = self._coefficients(check_alpha(alpha), method, check_draws(self._draws(n_sim)), seed)
        warn(found.notes)
        table = pd.DataFrame({0: found.frame["lower"], 1: found.frame["upper"]})
        table.attrs = {"method": found.frame["method"].to_dict(), "n_sim": self._draws(n_sim), "seed": seed}
        return table

    def anova(self, *, method: str = "auto", n_sim: int | None = None, rng: Seed = 0) -> pd.DataFrame:
        """Test each term by dropping it. Interactions that contain a term are first left out (type II).

        Parameters
        ----------
        method : {"auto", "slrt-pb2", "slrt-f", "slrt", "wald"}
            As in `conf_int`. "slrt" refers the ratio to the chi-square, which rejects too often in small samples.
        {optional_n_sim, rng}

        Returns
        -------
        DataFrame
            By term: `df`; `statistic`, the likelihood ratio; its calibrated `pvalue`; and `method`. With "wald" or with
            clusters, the statistic is Wald's.

        Examples
        --------
        {line}
        >>> results.anova()["statistic"].round(1).to_dict()
        {'x': 23.0}
        """
        method = _checks.one_of(method, "method", [name for name in self._parameter_methods if name != "slrt-pb1"])
        draws = check_draws(self._draws(n_sim))
        seed = _checks.seed_from(rng)
        self._refuse_spread_assumption("anova")
        table, notes = anova_table(self.model, self._tests(method, draws, seed))
        notes = [*dict.fromkeys([*notes, *self._warnings])]
        warn(notes)
        table.attrs = {"n_sim": draws, "seed": seed, "notes": as_strings(notes)}
        return table

    # Diagnostics

    @cached_property
    def _residuals(self) -> Residuals:
        low, high, _ = self.model._rows
        return Residuals(low, high, *self._mu_and_sigma(self._new_rows(None)))

    def _by_row(self, values: Array) -> pd.Series:
        return pd.Series(values, index=self.model._observed.response.index, copy=True)

    @property
    def fittedvalues(self) -> pd.Series:
        """Each row's mu, on the log scale, with any offset and no random effect. `predict` gives the measured scale."""
        return self._by_row(self._residuals.mu + new_offsets(self.model, None))

    @property
    def resid(self) -> pd.Series:
        """The logarithms less `fittedvalues`. For a censored row, what the fit expects that to be, given its bounds."""
        return self._by_row(self._residuals.expected())

    @property
    def resid_deviance(self) -> pd.Series:
        """Deviance residuals, as in R's survreg: the signed root of twice each row's loss of log-likelihood."""
        return self._by_row(self._residuals.deviance())

    @property
    def llnull(self) -> float:
        """The log-likelihood with only a constant for mu. Any `sigma_by` or random effects stay."""
        if self.model._observed.exog is None:
            return self.llf
        return float(self._linear.refitted(np.ones((self.nobs, 1))).fit.value[0]) + self.model._constant

    def plot_qq(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the probability plot of the results, or with covariates of the residuals: see `lncens.plot_qq`.

        Parameters
        ----------
        {ax}

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        {line}
        >>> ax = results.plot_qq()
        """
        return plots().plot_qq(self, ax)

    def plot_residuals(self, ax: "Axes | None" = None) -> "Axes":
        """Plot the standardised residuals against the fitted medians. A censored row is drawn at its bound.

        Parameters
        ----------
        {ax}

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        {line}
        >>> ax = results.plot_residuals()
        """
        return plots().plot_residuals(self, ax)

    def impute(self, m: int = 20, rng: Seed = 0) -> list[pd.Series]:
        """Impute the censored results several times (multiple imputation), for tools that cannot take censoring.

        Each copy has its own draw of the parameters, so the copies differ by as much as the data leave unknown. Analyse
        each, and combine them with `lncens.pool_fits`. Only the model's covariates are related to the drawn values.

        Parameters
        ----------
        m : int
            How many copies.
        {rng}

        Returns
        -------
        list of Series
            Plain numbers on the measured scale, indexed as the rows that were used. Uncensored results are kept.

        Examples
        --------
        {line}
        >>> copies = results.impute(5)
        >>> len(copies), bool(copies[0][0] < 1), float(copies[0][2])
        (5, True, 1.3)
        """
        m = _checks.whole(m, "m", 1, _MOST_COPIES)
        array = self.model.endog
        self._refuse_spread_assumption("impute")
        values = np.tile(array.high, (m, 1))
        least, most = inner_bounds(array._rows[array.is_censored])
        with np.errstate(over="ignore"):
            offsets = np.broadcast_to(new_offsets(self.model, None), len(array))[array.is_censored]
            drawn = np.exp(completions(self._linear, m, _checks.seed_from(rng)).T + offsets)
        values[:, array.is_censored] = np.clip(drawn, least, most)
        warn([*self._linear.along(np.eye(len(self.model.exog_names))[0]).warnings(), *self._warnings])
        return [self._by_row(copy).rename(self.model._observed.response.name) for copy in values]
