"""What all results share: limits and tests for a mean, a percentile or a share, and the summary."""

from collections.abc import Iterable
from dataclasses import replace
from types import ModuleType
from typing import TypeVar, overload

import numpy as np
import pandas as pd

from .. import _checks
from .._display import Rows, count_of_warnings, html_repr, in_words, number_rows, short_repr
from .._docs import shared
from .._errors import warn
from .._notes import Message, as_strings
from .._typing import Alternative, Parameter, Row, Seed, Side
from ..core.design import CensoringDesign
from ..core.target import LogEstimand
from ..inference.analysis import USUAL_DRAWS, Analysis
from ..inference.method import Method
from ..inference.outcomes import HypothesisTest, Interval
from ..inference.quantity import Quantity, named_target
from ..inference.robust_limit import RobustLimit
from .compare import Comparison
from .lists import for_each, interval_for_each
from .model import CensoredModel
from .observations import AlignedLabels
from .parameters import ParameterResults
from .ratios import as_ratios, coefficient_facts
from .summary import Coefficients, Estimates, estimates, model_summary, overview_rows, summary_title
from .tables import Summary
from .wording import are_lifetimes

NO_COVARIATES = "at= gives values of the covariates, but this model has no covariates. Leave out at=."

_MOST_IN_REPR = 4  # estimates, which is about what one line holds
_MOST_IN_HTML = 12  # estimates, so that a factor with many levels does not fill the screen

_Outcome = TypeVar("_Outcome", Interval, HypothesisTest, Comparison)


def with_warnings(outcome: _Outcome) -> _Outcome:
    """Issue an outcome's notes as warnings at the user's line, and return it with them as plain text."""
    warn(outcome.notes)
    return replace(outcome, notes=tuple(as_strings(outcome.notes)))


@shared
class CensoredResults(ParameterResults):
    """The base class of every model's results."""

    _title = ""
    _default_n_sim = USUAL_DRAWS

    def __reduce__(self) -> tuple[object, ...]:
        return _refit, (self.model, self.fit_method)

    def _draws(self, n_sim: int | None) -> int:
        return self._default_n_sim if n_sim is None else n_sim

    def _main_estimates(self) -> dict[str, float]:
        """The estimates that a repr shows. They must need no simulation, and issue no warning."""
        return dict(zip(self.model.exog_names, self._params))

    def __repr__(self) -> str:
        shown = number_rows(self._main_estimates())
        estimates = in_words(shown) if len(shown) <= _MOST_IN_REPR else f"{len(shown):,} coefficients"
        warnings = count_of_warnings(self._warnings, "summary()")
        return short_repr(self, self.model._short_description(), estimates or "no estimates", warnings)

    def _repr_html_(self) -> str:
        shown: Rows = number_rows(self._main_estimates())
        if self.model._is_regression:
            shown = [(f"coefficient of {name}", value) for name, value in shown]
        if len(shown) > _MOST_IN_HTML:
            shown = [*shown[:_MOST_IN_HTML], (f"{len(shown) - _MOST_IN_HTML:,} more", "see .params")]
        rows = [(label, value) for label, value in overview_rows(self)]
        rows += [*shown, ("confidence limits", "see .summary()")]
        return html_repr(summary_title(self), rows, self._warnings)

    # Derived quantities

    def _level(self, name: str, target: LogEstimand, at: "Row | None", method: str) -> Quantity:
        raise NotImplementedError

    def _exceedance(self, name: str, threshold: float, at: "Row | None", method: str) -> Quantity:
        raise NotImplementedError

    def _method(self, name: str) -> str | type[Method]:
        """Translate the user's name for a method. Results with clusters put their own method in its place."""
        return name

    @property
    def _warnings(self) -> list[Message]:
        """Warnings about the model itself, which are attached to every limit and test."""
        return []

    @property
    def _level_warnings(self) -> list[Message]:
        """Warnings that concern the limits of a mean, a percentile or a share, but not those of a coefficient."""
        return []

    def _percentile(self, target: LogEstimand) -> float:
        """Return the estimate of a percentile, on the measured scale."""
        raise NotImplementedError

    @overload
    def percentile(self, p: float) -> float: ...
    @overload
    def percentile(self, p: Iterable[float]) -> pd.Series: ...
    def percentile(self, p: float | Iterable[float]) -> float | pd.Series:
        """The value under which a share `p` of the population lies. In a mixed model, that is a share of all shifts.

        Parameters
        ----------
        {listed_p}

        Returns
        -------
        float or Series
            A list gives a Series, indexed by `p`.

        Examples
        --------
        {zinc}
        >>> results.percentile([0.5, 0.95]).round(1).tolist()
        [11.7, 30.1]
        """
        return for_each(p, "p", lambda one: self._percentile(named_target("percentile", one)[1]))

    def _analysis_of(self, quantity: Quantity, method: str, n_sim: int | None, rng: Seed) -> Analysis:
        analysis = Analysis(quantity, self._method(method), self._draws(n_sim), rng)
        analysis.notes += [note for note in (*self._warnings, *self._level_warnings) if note not in analysis.notes]
        return analysis

    def _analysis(
        self, parameter: str, p: float | None, method: str, n_sim: int | None, rng: Seed, at: "Row | None" = None
    ) -> Analysis:
        return self._analysis_of(self._level(*named_target(parameter, p), at, method), method, n_sim, rng)

    def conf_int_mean(
        self,
        alpha: float = 0.05,
        side: Side = "two-sided",
        method: str = "auto",
        n_sim: int | None = None,
        rng: Seed = 0,
        *,
        at: "Row | None" = None,
    ) -> Interval:
        """Confidence limits for the mean. ``conf_int_mean(side="upper").upper`` is the 95% upper limit (UCL).

        Parameters
        ----------
        {alpha, side}
        {method, optional_n_sim, rng, at}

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

    @overload
    def percentile_limit(
        self,
        p: float = ...,
        alpha: float = ...,
        side: Side = ...,
        method: str = ...,
        n_sim: int | None = ...,
        rng: Seed = ...,
        *,
        at: "Row | None" = ...,
    ) -> Interval: ...
    @overload
    def percentile_limit(
        self,
        p: Iterable[float],
        alpha: float = ...,
        side: Side = ...,
        method: str = ...,
        n_sim: int | None = ...,
        rng: Seed = ...,
        *,
        at: "Row | None" = ...,
    ) -> pd.DataFrame: ...
    def percentile_limit(
        self,
        p: float | Iterable[float] = 0.95,
        alpha: float = 0.05,
        side: Side = "upper",
        method: str = "auto",
        n_sim: int | None = None,
        rng: Seed = 0,
        *,
        at: "Row | None" = None,
    ) -> Interval | pd.DataFrame:
        """Confidence limits for the value under which a share `p` lies: by default the 95/95 tolerance limit.

        Parameters
        ----------
        {listed_p, alpha, side}
        {method, optional_n_sim, rng, at}

        Returns
        -------
        Interval or DataFrame
            A list gives a row for each `p`, as `lncens.interval_frame` makes.

        Examples
        --------
        {zinc}
        >>> round(results.percentile_limit(0.95).upper)
        38
        """

        def limits(p: float) -> Interval:
            return with_warnings(self._analysis("percentile", p, method, n_sim, rng, at).interval(alpha, side))

        return interval_for_each(p, "p", limits)

    @overload
    def exceedance(
        self,
        threshold: float,
        alpha: float = ...,
        side: Side = ...,
        method: str = ...,
        n_sim: int | None = ...,
        rng: Seed = ...,
        *,
        at: "Row | None" = ...,
    ) -> Interval: ...
    @overload
    def exceedance(
        self,
        threshold: Iterable[float],
        alpha: float = ...,
        side: Side = ...,
        method: str = ...,
        n_sim: int | None = ...,
        rng: Seed = ...,
        *,
        at: "Row | None" = ...,
    ) -> pd.DataFrame: ...
    def exceedance(
        self,
        threshold: float | Iterable[float],
        alpha: float = 0.05,
        side: Side = "two-sided",
        method: str = "auto",
        n_sim: int | None = None,
        rng: Seed = 0,
        *,
        at: "Row | None" = None,
    ) -> Interval | pd.DataFrame:
        """The share of the population above a threshold, with limits that agree with those of the percentiles.

        Parameters
        ----------
        threshold : float or list of float
        {alpha, side}
        {method, optional_n_sim, rng, at}

        Returns
        -------
        Interval or DataFrame
            A list gives a row for each threshold, as `lncens.interval_frame` makes.

        Examples
        --------
        {zinc}
        >>> round(results.exceedance(30, side="upper").upper, 2)
        0.1
        """

        def limits(threshold: float) -> Interval:
            threshold = _checks.positive(threshold, "threshold")
            quantity = self._exceedance(f"share above {threshold:g}", float(np.log(threshold)), at, method)
            return with_warnings(self._analysis_of(quantity, method, n_sim, rng).interval(alpha, side))

        return interval_for_each(threshold, "threshold", limits)

    def test(
        self,
        value: float,
        parameter: Parameter = "mean",
        p: float | None = None,
        alternative: Alternative = "two-sided",
        method: str = "auto",
        n_sim: int | None = None,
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
        {method, optional_n_sim, rng, at}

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
        n_sim: int | None = None,
        rng: Seed = 0,
        *,
        at: "Row | None" = None,
        exp: bool = False,
    ) -> pd.DataFrame:
        """The figures of `summary` at full precision.

        Parameters
        ----------
        {alpha, p}
        {method, optional_n_sim, rng, at}
        exp : bool
            Give ratios of geometric means in place of the coefficients, and `sigma` in place of `log_sigma`. The
            standard errors are then the delta method's. The intercept becomes a geometric mean.

        Returns
        -------
        DataFrame
            `lower` and `upper` are two-sided limits; `lcl` and `ucl` are each one-sided. With covariates and no
            `at`, the frame holds the coefficients instead: Wald's `z`, and the `method`'s `pvalue` and limits.
            For one sample, `attrs["robust_ucl"]` is the mean's robust UCL, if it has one.

        Examples
        --------
        {zinc}
        >>> results.summary_frame(method="slrt").columns.tolist()
        ['estimate', 'lower', 'upper', 'lcl', 'ucl', 'ucl_mcse', 'method']
        """
        if _checks.flag(exp, "exp") and (at is not None or not self.model._is_regression):
            raise ValueError(
                "exp=True turns a regression's coefficients into ratios. This frame holds means and percentiles, which "
                "are already on the measured scale, so leave it out."
            )
        found = estimates(self, alpha, p, method, self._draws(n_sim), rng, at)
        warn(found.warnings)
        frame = found.published()
        if found.coefficients is not None:
            frame.attrs |= coefficient_facts(self)
        return as_ratios(frame, len(self.model.exog_names)) if exp else frame

    def summary(
        self,
        alpha: float = 0.05,
        p: float = 0.95,
        method: str = "auto",
        n_sim: int | None = None,
        rng: Seed = 0,
        *,
        at: "Row | None" = None,
        details: bool = False,
    ) -> Summary:
        """The counts, the estimates with their limits, the checks of the fit, and the method that was used.

        Parameters
        ----------
        {alpha, p}
        {method, optional_n_sim, rng, at}
        details : bool
            Also show the log-likelihood, the Monte Carlo errors, how many rows the simulation puts under each
            censoring limit, and the Kaplan-Meier confidence limits. No figure depends on it.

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
        found = estimates(self, alpha, p, method, self._draws(n_sim), rng, at)
        if found.coefficients is None and self.model._is_regression:
            table = self._coefficients(found.alpha, method, found.n_sim, found.seed)
            found = replace(found, coefficients=table.frame, warnings=(*table.notes, *found.warnings))
        notes, warnings = self._diagnostics(found, method, details)
        found = replace(found, warnings=(*found.warnings, *warnings))
        warn(found.warnings)
        return model_summary(self, found, notes, details)

    def _diagnostics(self, found: Estimates, method: str, details: bool) -> tuple[list[Message], list[Message]]:
        """The notes and the warnings from checking the fit."""
        return [], []

    @property
    def _is_one_independent_sample(self) -> bool:
        return not self.model._is_regression and self.model._observed.groups is None

    def _robust_limit(self, alpha: float) -> RobustLimit | None:
        """The robust UCL of the mean, or None for a model that it is not meant for. It may raise DataError."""
        applies = self._is_one_independent_sample and not are_lifetimes(self.model.endog)
        return RobustLimit.of(self.model.endog, alpha) if applies else None

    def _point_estimates(self, at: "Row | None") -> dict[str, float]:
        """The estimates in the first rows of the summary, such as mu and sigma."""
        raise NotImplementedError

    def _summary_analyses(self) -> dict[str, Analysis]:
        """Analyses for those of `_point_estimates` that get limits of their own, such as Box-Cox's lambda."""
        return {}

    def _coefficients(self, alpha: float, method: str, n_sim: int, seed: int) -> Coefficients:
        """A regression's table of parameters."""
        raise NotImplementedError

    def _spread_rows(self) -> dict[str, float]:
        """The rows for sigma and the GSD, which follow a regression's parameters."""
        return {"sigma": self.sigma, "GSD": float(np.exp(self.sigma))}

    def _overview_rows(self) -> list[list[str]]:
        """Further rows about the model, for the summary's first table."""
        return []

    def _structure_words(self) -> list[str]:
        """The same facts as `_overview_rows`, for the note under a table for a paper."""
        return [f"{label}: {value}." for label, value in self._overview_rows()]

    def _summary_notes(self) -> list[Message]:
        return []

    def _design(self) -> tuple[CensoringDesign | None, float]:
        """The censoring design, and the centre that its limits are measured from."""
        raise NotImplementedError


def plots() -> ModuleType:
    """Return the module that draws the plots."""
    from . import plots  # Deferred, so that fitting never loads matplotlib.

    return plots


def _refit(model: CensoredModel, method: str, cluster: pd.Series | None = None) -> CensoredResults:
    """Stored pickles name this function, so it must keep its name and its module."""
    return model._fit_quietly(method, None if cluster is None else AlignedLabels(cluster))
