"""The censored lognormal model."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import _checks
from .._docs import shared
from .._errors import DataError, DataWarning, warn
from .._typing import Array, ColumnLike, Missing, Parameter
from ..core.newton import Terms
from ..data.parse import CensoringKeywords, check_keywords
from ..inference.problems.factory import one_sample
from ..inference.problems.linear import HeteroscedasticFit, HomoscedasticFit, RowsInGroups
from ..inference.problems.one_sample import MMLSample, OneSample
from ..inference.problems.regression import Regression
from ..inference.problems.survey import WeightedFit
from ..inference.quantity import named_target
from ..inference.spread import Spread, one_spread
from ..io.survey_weights import unused_clusters, unused_strata
from .fit_options import CovarianceType, FitMethod, clusters_from
from .identification import check_each_sigma, checked_regression
from .lognormal_results import CensoredLognormalResults
from .model import CensoredModel
from .observations import GroupLabels, InputRows, Observations, RowOptions, log_rows
from .offsets import warn_if_not_logarithms
from .robust_results import ClusteredResults, ClusteredUnequalSpreadResults, UnequalSpreadResults
from .survey_options import complete_labels, subpopulation_mask, survey_of
from .survey_results import survey_results
from .weights import with_frequencies
from .wording import are_lifetimes, exact_noun


@shared
class CensoredLognormal(CensoredModel):
    """Lognormal results under any mix of left, right and interval censoring.

    `max_gsd` and `spread` cannot be combined with each other or with covariates. With either, an estimate that does
    not exist is NaN. A `spread` affects the estimates too: they maximise the likelihood times its prior density.

    Parameters
    ----------
    {endog}
    exog : array-like, optional
        Covariates of the logarithm's mean. As in statsmodels, no constant is added.
    limit_sizes : dict, optional
        How many results were subject to each limit, as in ``{0.01: 18, 0.05: 6}``. Only the simulated methods
        use it. By default it comes from the rows' limits, or is estimated.
    {missing, max_gsd, spread}
    sigma_by : array-like, optional
        A label for each row, or in `from_formula` a column's name. Each level then has its own sigma: `params` ends
        with their logarithms, the results' `sigma` is a Series, and `at=` must give the level.
    weights : array-like, optional
        A survey's sampling weights: how many people or places each row stands for. Their scale does not matter. All
        standard errors and limits are then design-based, so give `fit` the survey's `cluster` and `strata`. Rows with
        a weight of 0 are left out. These are not the precision weights of weighted least squares.
    freq_weights : array-like, optional
        How many times each row occurred, in whole numbers. The fit is exactly that of the repeated rows.
    offset : array-like, optional
        A known part of each row's mean on the natural log scale, such as the logarithm of flow. New rows, as in
        `predict` or `at=`, must give theirs under the name "offset".
    {censoring_keywords}

    Examples
    --------
    >>> results = lncens.CensoredLognormal(["<0.5", 0.7, 1.2, "<0.5", 2.9, 0.6, 1.1]).fit()
    >>> round(results.mean, 2)
    1.03
    """

    _grouping = "sigma_by"
    _takes_weights = True

    def __init__(
        self,
        endog: ColumnLike,
        exog: object = None,
        *,
        limit_sizes: Mapping[float, int] | None = None,
        missing: Missing = "drop",
        max_gsd: float | None = None,
        spread: Spread | str | None = None,
        sigma_by: ColumnLike = None,
        weights: ColumnLike = None,
        freq_weights: ColumnLike = None,
        offset: ColumnLike = None,
        **censoring_keywords: Unpack[CensoringKeywords],
    ) -> None:
        if not isinstance(endog, Observations):
            check_keywords(censoring_keywords, type(self).__name__)
            options = RowOptions(None if sigma_by is None else GroupLabels(sigma_by, "sigma_by"), weights, offset)
            keywords = with_frequencies(censoring_keywords, freq_weights, weights)
            endog = Observations.from_arrays(endog, exog, missing, keywords, options)
        super().__init__(endog, exog, limit_sizes=limit_sizes, missing=missing, **censoring_keywords)
        self.max_gsd = _checks.gsd_bound(max_gsd)
        self.spread = one_spread(spread, self.max_gsd)
        self.sigma_by: pd.Series | None = self._observed.groups
        self._group = np.zeros(self.nobs, dtype=int)
        self._levels = pd.Index([None])
        if self.sigma_by is not None:
            self._group, levels = pd.factorize(self.sigma_by, sort=True)
            self._levels = levels.rename("sigma_by" if self.sigma_by.name is None else self.sigma_by.name)
            self.data.param_names = [*self.exog_names, *(f"log_sigma[{level}]" for level in levels)]
        if self._spread_option and self._is_regression:
            raise ValueError(
                f"{self._spread_option} is for one sample without covariates, and this model has covariates, an "
                f"offset or sigma_by. Leave out those, or leave out {self._spread_option}."
            )
        if self._observed.weights is not None:
            self._refuse_independence("weights", "mle")

    @classmethod
    def _options(cls) -> tuple[str, ...]:
        return (*super()._options(), "max_gsd", "spread", "sigma_by")

    @cached_property
    def _problem(self) -> OneSample | Regression:
        if self._observed.exog is None:
            sample = one_sample(*self._rows, self._sizes, self.max_gsd, self.spread)
            sample.is_lifetimes = are_lifetimes(self.endog)
            return sample
        return checked_regression(self)

    @cached_property
    def _linear(self) -> HeteroscedasticFit:
        """The model as a regression, even if it has only a constant."""
        rows = RowsInGroups(*self._rows, self._group)
        problem = self._problem  # This also checks that the estimate exists, which does not depend on the weights.
        weights = self._observed.weights
        fit: HeteroscedasticFit
        if weights is not None:
            fit = WeightedFit(rows, self.exog, weights.to_numpy())
        elif self.sigma_by is None:
            fit = HomoscedasticFit(rows, self.exog, self._sizes, problem if isinstance(problem, Regression) else None)
        else:
            fit = HeteroscedasticFit(rows, self.exog, self._sizes)
        if self.sigma_by is not None:
            check_each_sigma(fit, self._levels, exact_noun(self.endog))
        return fit

    @property
    def _is_regression(self) -> bool:
        return super()._is_regression or self.sigma_by is not None

    @property
    def _takes_clusters(self) -> bool:
        return not self._spread_option

    @property
    def _variables(self) -> list[str]:
        own = [] if self.sigma_by is None else [str(self._levels.name)]
        return list(dict.fromkeys([*super()._variables, *own]))

    def fit(
        self,
        method: FitMethod = "mle",
        *,
        cluster: ColumnLike = None,
        strata: ColumnLike = None,
        subpopulation: ColumnLike = None,
        cov_type: CovarianceType | None = None,
        cov_kwds: Mapping[str, Any] | None = None,
        disp: object = None,
    ) -> CensoredLognormalResults:
        """Estimate the parameters. Raises DataError if the estimate does not exist.

        Parameters
        ----------
        method : {"mle", "mml"}
            Exact maximum likelihood, or the explicit estimator of El-Shaarawi and Naderisamani (1989).
        cluster : str or array-like, optional
            The column that says which rows belong together, such as a well's, or their labels. The estimates stay, and
            the standard errors, tests and limits allow for any correlation inside a cluster. In a survey, these are
            the primary sampling units.
        strata : str or array-like, optional
            A survey's strata. Clusters are nested in them, so the same label in two strata means two clusters.
        subpopulation : str or array-like, optional
            True for the rows to fit. The other rows still count in the survey's design, which they would not if you
            filtered the table.
        cov_type, cov_kwds : optional
            statsmodels' way to give `cluster`: ``cov_type="cluster", cov_kwds={"groups": labels}``.
        {disp}

        Returns
        -------
        CensoredLognormalResults

        Examples
        --------
        {zinc}
        >>> round(results.geometric_sd, 2)
        1.78
        """
        cluster = clusters_from(cluster, cov_type, cov_kwds)
        if cov_type == "nonrobust" and (strata is not None or self._observed.weights is not None):
            raise ValueError("A survey has only design-based standard errors. Leave out cov_type='nonrobust'.")
        if self._observed.offset is not None:
            warn_if_not_logarithms(*log_rows(self.endog)[:2], self._observed.offset)
        origin = self._observed.origin
        if self._observed.weights is not None and isinstance(origin, InputRows):
            if cluster is None:
                warn(unused_clusters(origin.frame), DataWarning)
            elif strata is None:
                warn(unused_strata(origin.frame, cluster), DataWarning)
        results = self._fit_quietly(method, cluster, strata, subpopulation)
        warn(results._warnings)
        return results

    def _fit_quietly(
        self, method: str, cluster: ColumnLike = None, strata: ColumnLike = None, subpopulation: ColumnLike = None
    ) -> CensoredLognormalResults:
        _checks.one_of(method, "method", ("mle", "mml"))
        inside: Array | slice = slice(None)
        model = self
        if subpopulation is not None:
            if self.limit_sizes:
                raise ValueError("limit_sizes counts the whole sample, so it cannot be combined with subpopulation.")
            inside = subpopulation_mask(self._observed, subpopulation)
            model = self._restricted(inside)
        if strata is not None or self._observed.weights is not None:
            self._refuse_independence("strata" if self._observed.weights is None else "weights", method)
            return survey_results(model, survey_of(self._observed, cluster, strata, inside))
        has_one_sigma = self.sigma_by is None or method == "mml"
        results = model._fit_with_one_sigma(method) if has_one_sigma else model._fit_with_sigmas()
        if cluster is None:
            return results
        self._refuse_independence("cluster", method)
        labels = complete_labels(self._observed, cluster, "cluster", "cluster").iloc[inside]
        if labels.nunique() < 2:
            raise DataError(
                f"Every row is in the one cluster {labels.iloc[0]!r}, so nothing shows how clusters vary. Check the "
                "column, or leave out cluster."
            )
        results_class = ClusteredResults if self.sigma_by is None else ClusteredUnequalSpreadResults
        return results_class(model, labels, results)

    def _refuse_independence(self, option: str, method: str) -> None:
        """Raise if an option for dependent or weighted rows meets one that assumes independent rows."""
        if self._spread_option or method == "mml":
            other = self._spread_option or f"method={method!r}"
            raise ValueError(
                f"{option} cannot be combined with {other}, which assumes independent rows. Leave one out."
            )

    def _fit_with_sigmas(self) -> CensoredLognormalResults:
        linear = self._linear
        to_params = self._linear.to_params
        params = to_params @ linear.fit.point[:, 0]
        max_loglik = float(linear.fit.value[0]) + self._constant
        return UnequalSpreadResults(
            self, linear, "mle", params, to_params @ linear.covariance @ to_params.T, max_loglik
        )

    def _fit_with_one_sigma(self, method: str) -> CensoredLognormalResults:
        problem: OneSample | Regression
        if method == "mle":
            problem = self._problem
        elif not self._is_regression and not self._spread_option:
            problem = MMLSample(*self._rows, self._sizes)
        else:
            raise DataError(
                "method='mml' is for one sample without covariates, max_gsd or spread. Use fit(method='mle')."
            )
        theta, covariance, max_loglik = problem.reported()
        # The solver's theta is (delta, h), with h = 1 / sigma and beta = to_beta @ (offset + delta / h). The Jacobian
        # of (beta, log sigma) carries its covariance over, by the delta method.
        to_beta, offset = problem.coordinates
        delta = theta[:-1, 0]
        h = theta[-1, 0]
        jacobian = np.block([[to_beta, -(to_beta @ delta)[:, None] / h], [np.zeros(len(delta)), -1.0]]) / h
        params = np.append(to_beta @ (offset + delta / h), -np.log(h))
        return CensoredLognormalResults(
            self, problem, method, params, jacobian @ covariance @ jacobian.T, float(max_loglik) + self._constant
        )

    def _loglik_terms(self, params: ArrayLike) -> Terms:
        """Return the log-likelihood, its gradient and its Hessian, by the chain rule from the solver's coordinates."""
        params = np.asarray(params, dtype=float)
        if self.sigma_by is not None or self._observed.weights is not None:
            to_phi = np.linalg.inv(self._linear.to_params)
            value, gradient, curvature = (part[..., 0] for part in self._linear.data.terms(to_phi @ params[:, None]))
            return value + self._constant, gradient @ to_phi, -to_phi.T @ curvature @ to_phi
        to_beta, offset = self._problem.coordinates
        h = np.exp(-params[-1])
        from_beta = np.linalg.inv(to_beta)
        theta = h * np.append(from_beta @ params[:-1] - offset, 1.0)
        value, gradient, curvature = (part[..., 0] for part in self._problem.data.terms(theta[:, None]))
        jacobian = np.column_stack([np.vstack([h * from_beta, np.zeros(len(offset))]), -theta])
        score = gradient @ jacobian
        hessian = -jacobian.T @ curvature @ jacobian
        # Every second derivative of theta involves log sigma, and is minus a first derivative.
        hessian[-1] -= score
        hessian[:-1, -1] -= score[:-1]
        return value + self._constant, score, hessian

    def _derivatives(self, params: ArrayLike) -> tuple[Array, Array]:
        return self._loglik_terms(params)[1:]

    def loglike(self, params: ArrayLike) -> float:
        """The log-likelihood on the measured scale.

        Parameters
        ----------
        params : array-like
            In the order of the results' `params`.

        Returns
        -------
        float

        Examples
        --------
        {zinc}
        >>> round(results.model.loglike(results.params), 2)
        -189.68
        """
        return float(self._loglik_terms(params)[0])

    def predict(
        self, params: ArrayLike, exog: object = None, parameter: Parameter = "mean", p: float | None = None
    ) -> Array:
        """The mean, the median or a percentile at rows of the design matrix.

        Parameters
        ----------
        params : array-like
            In the order of the results' `params`.
        exog : array-like, optional
        parameter : {"mean", "median", "percentile"}
        {p}

        Returns
        -------
        ndarray

        Examples
        --------
        {zinc}
        >>> results.model.predict([0.0, 0.0], [[1.0]], "median").tolist()
        [1.0]
        """
        beta, log_sigmas = np.split(np.asarray(params, dtype=float), [-len(self._levels)])
        if exog is not None and len(log_sigmas) > 1 and parameter != "median":
            raise ValueError("With sigma_by, a new row's sigma depends on its level. Use the results' predict.")
        if exog is not None and self._observed.offset is not None:
            raise ValueError("With an offset, a new row needs its own. Use the results' predict.")
        mu = np.asarray(self.exog if exog is None else exog) @ beta
        if self._observed.offset is not None:
            mu += self._observed.offset
        with np.errstate(over="ignore"):
            return np.exp(named_target(parameter, p)[1].of(mu, np.exp(log_sigmas[self._group if exog is None else 0])))
