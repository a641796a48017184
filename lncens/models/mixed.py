"""The censored lognormal model with a random effect for each worker."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from .. import _checks
from .._docs import shared
from .._typing import Array, ColumnLike, Row, TableLike
from ..core.mixed import sigmas
from ..core.target import MEAN, MEDIAN, Level
from ..data.parse import Keywords, check_keywords
from ..data.rows import column_of
from ..inference import quantity
from ..inference.problems.mixed import DRAWS, Mixed
from ..inference.quantity import Quantity, exp, named_target
from .formula import Chosen, split_formula
from .model import CensoredModel
from .observations import Observations
from .results import NO_COVARIATES, CensoredResults, plots, with_default_draws

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@shared
class CensoredLognormalMixed(CensoredModel):
    """Repeated results from each of several workers, or wells: one-way random effects on the logarithms.

    Parameters
    ----------
    {endog}
    groups : array-like
        Whose each result is. Workers may have different numbers of results, or only nondetects.
    {missing}
    {censoring_keywords}

    Examples
    --------
    {shifts}
    >>> round(results.rho, 2)
    0.77
    """

    def __init__(
        self,
        endog: ColumnLike,
        groups: ColumnLike = None,
        *,
        missing: str = "drop",
        **censoring_keywords: Unpack[Keywords],
    ) -> None:
        check_keywords(censoring_keywords, type(self).__name__)
        if not isinstance(endog, Observations):
            if groups is None:
                raise TypeError("CensoredLognormalMixed needs groups: whose each result is.")
            endog = Observations.in_groups(endog, groups, missing, censoring_keywords)
        super().__init__(endog)
        self.groups: pd.Series = endog.groups
        self._worker, self._workers = pd.factorize(endog.groups, sort=True)
        self.data.param_names = [*self.data.param_names, "rho"]

    @classmethod
    def from_formula(  # type: ignore[override]
        cls,
        formula: str,
        data: TableLike,
        subset: ColumnLike = None,
        *,
        groups: ColumnLike,
        missing: str = "drop",
        **keywords: Any,
    ) -> Self:
        """Make the model from a table.

        Parameters
        ----------
        formula : str
            ``"result ~ 1"``, with the name of the column of results on the left.
        data : DataFrame
        subset : array-like, optional
            True for the rows to use, or their index labels.
        groups : str or array-like
            The column that says whose each result is.
        {missing}
        **keywords
            Those of `to_censored`, which may name columns of `data`.

        Returns
        -------
        CensoredLognormalMixed

        Examples
        --------
        >>> lab = pd.DataFrame({"worker": list("AABBCC"), "dust": ["<1", 1.4, 3.2, 5.1, 2.2, 1.6]})
        >>> lncens.CensoredLognormalMixed.from_formula("dust ~ 1", lab, groups="worker").nobs
        6
        """
        name, right = split_formula(formula)
        if right != "1":
            raise ValueError(f"CensoredLognormalMixed takes no covariates. Write '{name} ~ 1'.")
        check_keywords(keywords, "from_formula")
        rows = Chosen(data, subset)
        owners = rows.cut(column_of(rows.frame, groups, "groups") if np.ndim(groups) == 0 else groups, "groups")
        results = rows.cut(column_of(rows.frame, name, "The formula"), name)
        model = cls(results, owners, missing=missing, **rows.keywords(keywords))
        model.formula = formula
        return model

    @classmethod
    def _options(cls) -> tuple[str, ...]:
        return ()

    @cached_property
    def _problem(self) -> Mixed:
        return Mixed(*self._rows, self._worker)

    def _theta(self, params: ArrayLike) -> Array:
        mu, log_sigma, rho = np.asarray(params, dtype=float)
        h = np.exp(-log_sigma) / np.sqrt(1 - rho)
        return np.array([[(mu - self._problem.data.centre) * h], [np.sqrt(rho / (1 - rho))], [h]])

    def loglike(self, params: ArrayLike) -> float:
        """The log-likelihood on the measured scale, at mu, the log of the total sigma, and rho.

        Parameters
        ----------
        params : array-like
            In the order of the results' `params`.

        Returns
        -------
        float

        Examples
        --------
        {shifts}
        >>> round(results.model.loglike(results.params), 2)
        -26.44
        """
        return float(self._problem.data.loglik(self._theta(params))[0, 0]) + self._constant

    def fit(self, method: str = "mle") -> "CensoredLognormalMixedResults":
        """Estimate the parameters by maximum likelihood. Raises DataError if the estimate does not exist.

        Parameters
        ----------
        method : {"mle"}

        Returns
        -------
        CensoredLognormalMixedResults

        Examples
        --------
        {shifts}
        >>> results.params.round(2).to_dict()
        {'Intercept': 0.78, 'log_sigma': -0.19, 'rho': 0.77}
        """
        _checks.one_of(method, "method", ("mle",))
        problem = self._problem
        (delta, u, h), stretch = problem.fit.point[:, 0], 1 + problem.fit.point[1, 0] ** 2
        params = np.array([problem.data.centre + delta / h, np.log(stretch) / 2 - np.log(h), u * u / stretch])
        jacobian = np.array([[1 / h, 0, -delta / h**2], [0, u / stretch, -1 / h], [0, 2 * u / stretch**2, 0]])
        covariance = jacobian @ problem.covariance @ jacobian.T
        covariance[2, 2] = covariance[2, 2] or np.nan  # At rho = 0 the likelihood is not at a peak in rho.
        return CensoredLognormalMixedResults(self, method, params, covariance, problem.fit.value[0] + self._constant)


@shared
@with_default_draws(DRAWS)
class CensoredLognormalMixedResults(CensoredResults):
    """A fitted `CensoredLognormalMixed`. Its mean, percentiles and limits are those of all workers' shifts together.

    Limits and tests are as in `CensoredLognormalResults`, but make 2,000 draws by default.

    Attributes
    ----------
    params : Series
        `Intercept`, which is mu; `log_sigma`, of the total; and `rho`.
    """

    _title = "Censored lognormal with random effects"
    model: CensoredLognormalMixed

    def __init__(self, model: CensoredLognormalMixed, *fitted: Any) -> None:
        self._problem = model._problem
        super().__init__(model, *fitted)

    @property
    def mu(self) -> float:
        """The mean of the logarithms."""
        return float(self._params[0])

    @property
    def sigma_between(self) -> float:
        """The standard deviation of workers' own means, on the log scale."""
        return float(sigmas(self._problem.fit.point)[1][0])

    @property
    def sigma_within(self) -> float:
        """The standard deviation of one worker's shifts, on the log scale."""
        return float(sigmas(self._problem.fit.point)[2][0])

    @property
    def rho(self) -> float:
        """The share of the variance that is between workers."""
        return float(self._params[2])

    @property
    def geometric_mean(self) -> float:
        """exp(mu), which is also the median."""
        return exp(self.mu)

    @property
    def geometric_sd(self) -> float:
        """exp(sigma), of the spreads between and within workers together."""
        return exp(self.sigma)

    @property
    def mean(self) -> float:
        """The arithmetic mean."""
        return exp(self._problem.estimate(MEAN))

    def percentile(self, p: float) -> float:
        """The value under which a share `p` of all shifts lies.

        Parameters
        ----------
        p : float

        Returns
        -------
        float

        Examples
        --------
        {shifts}
        >>> round(results.percentile(0.95), 1)
        8.4
        """
        return exp(self._problem.estimate(named_target("percentile", p)[1]))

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
        own = self.mu + ndtri(_checks.probability(p, "p", 0.95)) * self.sigma_within
        excess = own - np.log(_checks.positive(threshold, "threshold"))
        return float(ndtr(excess / self.sigma_between) if self.sigma_between else excess > 0)

    @property
    def workers(self) -> pd.DataFrame:
        """Each worker's `n`, `n_censored`, `geometric_mean`, `mean` and 95th `percentile`, and `effect` with its `se`.

        The effect is the expected difference from mu on the log scale, given the worker's results. It shrinks
        towards 0, the more so with few shifts.
        """
        effect, variance = self._problem.data.effects(self._problem.fit.point)
        own, number = self.mu + self.sigma_between * effect, self.model._worker
        columns = {
            "n": np.bincount(number),
            "n_censored": np.bincount(number, self.model.endog.is_censored).astype(int),
        }
        targets = {"geometric_mean": MEDIAN, "mean": MEAN, "percentile": named_target("percentile", 0.95)[1]}
        columns |= {name: np.exp(target.of(own, self.sigma_within)) for name, target in targets.items()}
        columns |= {"effect": own - self.mu, "se": self.sigma_between * np.sqrt(variance)}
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
        return plots().plot_workers(self, self.model._worker, ax, threshold)

    def _at(self, at: "Row | None") -> Mixed:
        if at is not None:
            raise ValueError(NO_COVARIATES)
        return self._problem

    def _level(self, name: str, target: Level, at: "Row | None", method: str) -> Quantity:
        return quantity.level(name, self._at(at), target)

    def _exceedance(self, name: str, threshold: float, at: "Row | None", method: str) -> Quantity:
        return quantity.exceedance(name, self._at(at), threshold)

    def _point_estimates(self, at: "Row | None") -> dict[str, float]:
        names = ("mu", "sigma", "sigma_between", "sigma_within", "rho", "geometric_mean", "geometric_sd")
        return {name: getattr(self, name) for name in names}

    def _summary_notes(self) -> list[str]:
        sizes = np.bincount(self.model._worker)
        each = f"{sizes.min()}" + f" to {sizes.max()}" * bool(np.ptp(sizes))
        level = (
            [] if self.rho else ["The spread between workers is estimated at 0. The limits allow for its being more."]
        )
        return [
            f"{len(sizes):,} workers, with {each} results each. Rho is the share of the variance between them.",
            *level,
        ]

    def _design(self) -> Any:
        return None, 0.0
