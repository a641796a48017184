"""A fit's parameters, and statsmodels' tests of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr, stdtrit
from statsmodels.base.model import LikelihoodModelResults

from .._docs import shared
from .._typing import Array
from ..inference.analysis import check_alpha
from .model import CensoredModel


@shared
class ParameterResults(LikelihoodModelResults):
    """A fit's parameters, with statsmodels' Wald tests. Its attributes are read-only."""

    def __init__(self, model: CensoredModel, fit_method: str, params: Array, covariance: Array, llf: float) -> None:
        names = model.data.param_names
        self._params = params
        self._covariance = covariance
        self._llf = llf
        self.fit_method = fit_method
        frame = pd.DataFrame(covariance.copy(), index=names, columns=names)
        super().__init__(model, pd.Series(params, index=names), frame)
        self.nobs = model.nobs
        self.df_model = model.df_model
        self.use_t = self._wald_df < np.inf
        self.df_resid = int(self._wald_df) if self.use_t else model.df_resid
        self._sealed = True

    @property
    def _wald_df(self) -> float:
        """The degrees of freedom of Wald's tests. They are infinite, which means the normal, except in a survey."""
        return np.inf

    def _wald_quantile(self, tail: float) -> float:
        """Return how many standard errors from the estimate a Wald limit lies."""
        return float(-stdtrit(self._wald_df, tail) if self.use_t else -ndtri(tail))

    def __setattr__(self, name: str, value: object) -> None:
        if "_sealed" in vars(self) and not name.startswith("_"):
            raise AttributeError(f"Results are read-only: {name!r} cannot be set.")
        super().__setattr__(name, value)

    def remove_data(self) -> None:
        """Not available: limits are computed from the data when they are asked for."""
        raise NotImplementedError(
            "The data cannot be removed, because limits are computed from them on request. To keep only the "
            "figures, store summary_frame()."
        )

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
        distance = self.tvalues.abs()
        return 2 * (stdtr(self._wald_df, -distance) if self.use_t else ndtr(-distance))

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
        bare.use_t = self.use_t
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
        half = self._wald_quantile(check_alpha(alpha) / 2) * self.bse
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
        covariates = self.model._covariates
        identity = np.eye(len(self._params))
        singles = {name: slice(i, i + 1) for i, name in enumerate(self.model.exog_names)}
        terms = {
            name: identity[rows] for name, rows in (covariates.info.term_name_slices if covariates else singles).items()
        }
        tests = [(name, rows) for name, rows in terms.items() if len(rows) > 1 or not skip_single]
        tests += [(part, np.vstack([terms[name] for name in terms if part in name])) for part in combine_terms or ()]
        return self._as_arrays().wald_test_terms(True, [*tests, *(extra_constraints or ())], scalar=scalar)

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> Any:
        """Not available: the model has no factors."""
        raise NotImplementedError("t_test_pairwise needs a formula with a factor, and this model takes no covariates.")
