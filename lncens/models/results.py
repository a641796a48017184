"""What all results share: the parameters, statsmodels' tests of them, and limits for derived quantities."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from types import FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri
from statsmodels.base.model import LikelihoodModelResults

from .. import _checks
from .._docs import shared
from .._errors import warn
from .._notes import plain
from .._typing import Array, Row, Seed
from ..core.target import Level
from ..inference.analysis import Analysis, check_alpha
from ..inference.method import Method
from ..inference.outcomes import HypothesisTest, Interval
from ..inference.quantity import Quantity, named_target
from .compare import Comparison
from .model import CensoredModel
from .summary import Coefficients, Estimates, estimates, model_summary
from .tables import Summary

NO_COVARIATES = "at= is for a model with covariates, and this one has none. Leave it out."

_Class = TypeVar("_Class", bound=type)
_Outcome = TypeVar("_Outcome", Interval, HypothesisTest, Comparison)


def with_warnings(outcome: _Outcome) -> _Outcome:
    """Issue an outcome's notes as warnings at the user's line, and return it with them as plain text."""
    warn(outcome.notes)
    return replace(outcome, notes=tuple(plain(outcome.notes)))


@shared
class CensoredResults(LikelihoodModelResults):
    """The base of the results. Attributes cannot be assigned."""

    _title = ""

    def __init__(self, model: CensoredModel, fit_method: str, params: Array, covariance: Array, llf: float) -> None:
        names = model.data.param_names
        self._params, self._covariance, self._llf, self.fit_method = params, covariance, llf, fit_method
        frame = pd.DataFrame(covariance.copy(), index=names, columns=names)
        super().__init__(model, pd.Series(params, index=names), frame)
        self.nobs, self.df_model, self.df_resid = model.nobs, model.df_model, model.df_resid
        self._sealed = True

    def __setattr__(self, name: str, value: object) -> None:
        if "_sealed" in vars(self) and not name.startswith("_"):
            raise AttributeError(f"Results are read-only: {name!r} cannot be set.")
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[object, ...]:
        return _refit, (self.model, self.fit_method)

    def remove_data(self) -> None:
        """Not available: limits are computed from the data when they are asked for."""
        raise NotImplementedError("lncens results need their data. Store summary_frame() to keep the figures alone.")

    # The parameters

    def _series(self, values: Array) -> pd.Series:
        return pd.Series(np.array(values), index=self.model.data.param_names)

    @property
    def params(self) -> pd.Series:
        """The coefficients, then `log_sigma`."""
        return self._series(self._params)

    @params.setter
    def params(self, value: pd.Series) -> None:
        """statsmodels' constructor assigns here; the values are already held."""

    @property
    def bse(self) -> pd.Series:
        """Standard errors, from the observed information."""
        return self._series(np.sqrt(np.diag(self._covariance)))

    @property
    def tvalues(self) -> pd.Series:
        """Wald's z for each parameter."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided Wald p-values. With a dozen results, one under 0.05 arises by chance up to 22% of the time.

        Those of a regression's `summary` and `anova` are calibrated.
        """
        return 2 * ndtr(-self.tvalues.abs())

    @property
    def llf(self) -> float:
        """The log-likelihood on the measured scale."""
        return self._llf

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return -2 * self.llf + 2 * len(self._params)

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return float(-2 * self.llf + np.log(self.nobs) * len(self._params))

    @property
    def sigma(self) -> float:
        """The standard deviation of the logarithms, or of the transformed results."""
        return float(np.exp(self._params[len(self.model.exog_names)]))

    @property
    def n_censored(self) -> int:
        """How many of the results used are censored."""
        return int(self.model.endog.is_censored.sum())

    @property
    def n_dropped(self) -> int:
        """Rows left out because the result or a covariate was missing or unusable."""
        return self.model._observed.dropped

    def _as_arrays(self) -> LikelihoodModelResults:
        """statsmodels' tests need bare arrays, which its own results hide behind a wrapper."""
        bare = LikelihoodModelResults(self.model, self._params, np.nan_to_num(self._covariance))  # as when rho is 0
        bare.df_resid = self.df_resid
        return bare

    def cov_params(self, *args: Any, **kwargs: Any) -> Any:
        """The parameters' covariance.

        Parameters
        ----------
        *args, **kwargs
            statsmodels' `r_matrix` or `column`, for the covariance of combinations.

        Returns
        -------
        DataFrame or ndarray

        Examples
        --------
        {zinc}
        >>> results.cov_params().shape
        (2, 2)
        """
        if args or kwargs:
            return self._as_arrays().cov_params(*args, **kwargs)
        return pd.DataFrame(self._covariance.copy(), index=self.params.index, columns=self.params.index)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Two-sided Wald limits for the parameters.

        Parameters
        ----------
        {alpha}

        Returns
        -------
        DataFrame
            A row for each parameter, with columns 0 and 1.

        Examples
        --------
        {river}
        >>> results.conf_int().index.tolist()
        ['Intercept', 'log_sigma', 'lmbda']
        """
        half = -ndtri(check_alpha(alpha) / 2) * self.bse
        return pd.DataFrame({0: self.params - half, 1: self.params + half})

    def t_test(self, r_matrix: object, cov_p: object = None, use_t: bool | None = None) -> Any:
        """statsmodels' Wald z test of linear constraints on the parameters.

        Parameters
        ----------
        r_matrix : str or array-like
            The constraints, such as ``"x = 0"``.
        cov_p, use_t
            As in statsmodels.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults

        Examples
        --------
        {line}
        >>> results.t_test("x = 0").effect.round(2).tolist()
        [0.36]
        """
        return self._as_arrays().t_test(r_matrix, cov_p, use_t)

    def wald_test(self, r_matrix: Any, *args: Any, scalar: bool = True, **kwargs: Any) -> Any:
        """statsmodels' joint Wald test of linear constraints on the parameters.

        Parameters
        ----------
        r_matrix : str or array-like
            The constraints, such as ``"x = 0"``.
        *args, scalar, **kwargs
            As in statsmodels.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults

        Examples
        --------
        {line}
        >>> round(float(results.wald_test("x = 0.3").pvalue), 2)
        0.12
        """
        return self._as_arrays().wald_test(r_matrix, *args, scalar=scalar, **kwargs)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[object] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool = True,
    ) -> Any:
        """statsmodels' Wald test of each term of the formula, or of each column.

        Parameters
        ----------
        skip_single, extra_constraints, combine_terms, scalar
            As in statsmodels.

        Returns
        -------
        statsmodels.stats.contrast.WaldTestResults

        Examples
        --------
        {line}
        >>> results.wald_test_terms().table.index.tolist()
        ['Intercept', 'x']
        """
        covariates, identity = self.model._covariates, np.eye(len(self._params))
        singles = {name: slice(i, i + 1) for i, name in enumerate(self.model.exog_names)}
        terms = {
            name: identity[rows] for name, rows in (covariates.info.term_name_slices if covariates else singles).items()
        }
        tests = [(name, rows) for name, rows in terms.items() if len(rows) > 1 or not skip_single]
        tests += [(part, np.vstack([terms[name] for name in terms if part in name])) for part in combine_terms or ()]
        return self._as_arrays().wald_test_terms(True, [*tests, *(extra_constraints or ())], scalar=scalar)

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> Any:
        """Not available: statsmodels reads the formula's design from a place that changes between its releases."""
        raise NotImplementedError("Write the contrasts for t_test, as in 'C(site)[T.b] = C(site)[T.c]'.")

    # Derived quantities

    def _level(self, name: str, target: Level, at: "Row | None", method: str) -> Quantity:
        raise NotImplementedError

    def _exceedance(self, name: str, threshold: float, at: "Row | None", method: str) -> Quantity:
        raise NotImplementedError

    def _method(self, name: str) -> str | type[Method]:
        """Return what a method's name stands for with these results."""
        return name

    @property
    def _cautions(self) -> list[str]:
        """Doubts about the model, which go with whatever is concluded from it."""
        return []

    def _analysed(self, quantity: Quantity, method: str, n_sim: int, rng: Seed) -> Analysis:
        analysis = Analysis(quantity, self._method(method), n_sim, rng)
        analysis.notes += [note for note in self._cautions if note not in analysis.notes]
        return analysis

    def _analysis(
        self, parameter: str, p: float | None, method: str, n_sim: int, rng: Seed, at: "Row | None" = None
    ) -> Analysis:
        return self._analysed(self._level(*named_target(parameter, p), at, method), method, n_sim, rng)

    def conf_int_mean(
        self,
        alpha: float = 0.05,
        side: str = "two-sided",
        method: str = "auto",
        n_sim: int = 10_000,
        rng: Seed = 0,
        *,
        at: "Row | None" = None,
    ) -> Interval:
        """Confidence limits for the mean. ``conf_int_mean(side="upper").upper`` is the 95% UCL.

        Parameters
        ----------
        {alpha, side}
        {method, n_sim, rng, at}

        Returns
        -------
        Interval

        Examples
        --------
        {zinc}
        >>> round(results.conf_int_mean(side="upper").upper)
        16
        """
        return with_warnings(self._analysis("mean", None, method, n_sim, rng, at).interval(alpha, side))

    def percentile_limit(
        self,
        p: float = 0.95,
        alpha: float = 0.05,
        side: str = "upper",
        method: str = "auto",
        n_sim: int = 10_000,
        rng: Seed = 0,
        *,
        at: "Row | None" = None,
    ) -> Interval:
        """Confidence limits for the value under which a share `p` lies: by default the 95/95 tolerance limit.

        Parameters
        ----------
        {p, alpha, side}
        {method, n_sim, rng, at}

        Returns
        -------
        Interval

        Examples
        --------
        {zinc}
        >>> round(results.percentile_limit(0.95).upper)
        38
        """
        return with_warnings(self._analysis("percentile", p, method, n_sim, rng, at).interval(alpha, side))

    def exceedance(
        self,
        threshold: float,
        alpha: float = 0.05,
        side: str = "two-sided",
        method: str = "auto",
        n_sim: int = 10_000,
        rng: Seed = 0,
        *,
        at: "Row | None" = None,
    ) -> Interval:
        """The share of the population above a threshold, with limits that invert those of the percentiles.

        Parameters
        ----------
        threshold : float
        {alpha, side}
        {method, n_sim, rng, at}

        Returns
        -------
        Interval

        Examples
        --------
        {zinc}
        >>> round(results.exceedance(30, side="upper").upper, 2)
        0.1
        """
        threshold = _checks.positive(threshold, "threshold")
        quantity = self._exceedance(f"share above {threshold:g}", float(np.log(threshold)), at, method)
        return with_warnings(self._analysed(quantity, method, n_sim, rng).interval(alpha, side))

    def test(
        self,
        value: float,
        parameter: str = "mean",
        p: float | None = None,
        alternative: str = "two-sided",
        method: str = "auto",
        n_sim: int = 10_000,
        rng: Seed = 0,
        *,
        at: "Row | None" = None,
    ) -> HypothesisTest:
        """Test the mean, the median or a percentile against a value. A test always agrees with its limit.

        Parameters
        ----------
        value : float
        parameter : {"mean", "median", "percentile"}
        {p}
        alternative : {"two-sided", "less", "greater"}
            "smaller" and "larger" mean the same as the last two.
        {method, n_sim, rng, at}

        Returns
        -------
        HypothesisTest

        Examples
        --------
        {zinc}
        >>> results.test(20, alternative="less").pvalue < 0.05
        True
        """
        value = _checks.positive(value, "value")
        return with_warnings(self._analysis(parameter, p, method, n_sim, rng, at).test(value, alternative))

    # Reporting

    def summary_frame(
        self,
        alpha: float = 0.05,
        p: float = 0.95,
        method: str = "auto",
        n_sim: int = 10_000,
        rng: Seed = 0,
        *,
        at: "Row | None" = None,
    ) -> pd.DataFrame:
        """The figures of `summary` at full precision.

        Parameters
        ----------
        {alpha, p}
        {method, n_sim, rng, at}

        Returns
        -------
        DataFrame
            `lower` and `upper` are two-sided limits; `lcl` and `ucl` are each one-sided. With covariates and no
            `at`, the frame holds the coefficients instead: Wald's `z`, and the `method`'s `pvalue` and limits.

        Examples
        --------
        {zinc}
        >>> results.summary_frame(method="slrt").columns.tolist()
        ['estimate', 'lower', 'upper', 'lcl', 'ucl', 'ucl_mcse', 'method']
        """
        found = estimates(self, alpha, p, method, n_sim, rng, at)
        warn(found.warnings)
        return found.published()

    def summary(
        self,
        alpha: float = 0.05,
        p: float = 0.95,
        method: str = "auto",
        n_sim: int = 10_000,
        rng: Seed = 0,
        *,
        at: "Row | None" = None,
    ) -> Summary:
        """The counts, estimates and limits, the checks of the fit, and what reproduces them.

        Parameters
        ----------
        {alpha, p}
        {method, n_sim, rng, at}

        Returns
        -------
        Summary
            Prints as text, and has `as_html`, `as_latex` and `as_csv`.

        Examples
        --------
        {wells}
        >>> results.summary(method="slrt").as_text().splitlines()[0]
        'Censored lognormal, by maximum likelihood'
        """
        found = estimates(self, alpha, p, method, n_sim, rng, at)
        if found.coefficients is None and self.model._is_regression:
            table = self._coefficients(found.alpha, method, found.n_sim, found.seed)
            found = replace(found, coefficients=table.frame, warnings=(*table.notes, *found.warnings))
        notes, warnings = self._diagnostics(found, method)
        found = replace(found, warnings=(*found.warnings, *warnings))
        warn(found.warnings)
        return model_summary(self, found, notes)

    def _diagnostics(self, found: Estimates, method: str) -> tuple[list[str], list[str]]:
        """The notes and the warnings from checking the fit."""
        return [], []

    def _point_estimates(self, at: "Row | None") -> dict[str, float]:
        """The summary's first rows."""
        raise NotImplementedError

    def _summary_analyses(self) -> dict[str, Analysis]:
        """Any of those rows that do get limits."""
        return {}

    def _coefficients(self, alpha: float, method: str, n_sim: int, seed: int) -> Coefficients:
        """A regression's table of parameters."""
        raise NotImplementedError

    def _spread_rows(self) -> dict[str, float]:
        """The rows under that table."""
        return {"sigma": self.sigma, "GSD": float(np.exp(self.sigma))}

    def _overview_rows(self) -> list[list[str]]:
        """What else the first table says of the model."""
        return []

    def _summary_notes(self) -> list[str]:
        return []

    def _design(self) -> Any:
        """The censoring design, and the centre that its limits are measured from."""
        raise NotImplementedError


def with_default_draws(draws: int) -> Callable[[_Class], _Class]:
    """Give a subclass its own copies of the methods that take `n_sim`, with another default."""

    def changed(default: object) -> object:
        return draws if default == 10_000 else default

    def decorate(cls: _Class) -> _Class:
        for name in dir(cls):
            method = inspect.getattr_static(cls, name)
            if inspect.isfunction(method) and "n_sim" in method.__annotations__ and not name.startswith("_"):
                defaults = tuple(map(changed, method.__defaults__ or ()))
                copy = FunctionType(method.__code__, method.__globals__, name, defaults)
                copy.__kwdefaults__ = {key: changed(value) for key, value in (method.__kwdefaults__ or {}).items()}
                copy.__doc__, copy.__annotations__ = method.__doc__, method.__annotations__
                setattr(cls, name, copy)
        return cls

    return decorate


def plots() -> ModuleType:
    from . import plots  # Deferred, so that fitting never loads matplotlib.

    return plots


def _refit(model: CensoredModel, method: str, cluster: pd.Series | None = None) -> CensoredResults:
    """Stored pickles name this function, so it must keep its name and its module."""
    return model._fit_quietly(method, cluster)
