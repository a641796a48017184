"""What all results share: limits and tests for a mean, a percentile or a share, and the summary."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from types import FunctionType, ModuleType
from typing import TypeVar

import numpy as np
import pandas as pd

from .. import _checks
from .._docs import shared
from .._errors import warn
from .._notes import Message, as_strings
from .._typing import Row, Seed
from ..core.design import CensoringDesign
from ..core.target import LogEstimand
from ..inference.analysis import USUAL_DRAWS, Analysis
from ..inference.method import Method
from ..inference.outcomes import HypothesisTest, Interval
from ..inference.quantity import Quantity, named_target
from .compare import Comparison
from .model import CensoredModel
from .observations import AlignedLabels
from .parameters import ParameterResults
from .summary import Coefficients, Estimates, estimates, model_summary
from .tables import Summary

NO_COVARIATES = "at= is for a model with covariates, and this one has none. Leave it out."

_Class = TypeVar("_Class", bound=type)
_Outcome = TypeVar("_Outcome", Interval, HypothesisTest, Comparison)


def with_warnings(outcome: _Outcome) -> _Outcome:
    """Issue an outcome's notes as warnings at the user's line, and return it with them as plain text."""
    warn(outcome.notes)
    return replace(outcome, notes=tuple(as_strings(outcome.notes)))


@shared
class CensoredResults(ParameterResults):
    """The base of the results."""

    _title = ""

    def __reduce__(self) -> tuple[object, ...]:
        return _refit, (self.model, self.fit_method)

    # Derived quantities

    def _level(self, name: str, target: LogEstimand, at: "Row | None", method: str) -> Quantity:
        raise NotImplementedError

    def _exceedance(self, name: str, threshold: float, at: "Row | None", method: str) -> Quantity:
        raise NotImplementedError

    def _method(self, name: str) -> str | type[Method]:
        """Return what a method's name stands for with these results."""
        return name

    @property
    def _warnings(self) -> list[Message]:
        """Doubts about the model, which go with whatever is concluded from it."""
        return []

    def _analysed(self, quantity: Quantity, method: str, n_sim: int, rng: Seed) -> Analysis:
        analysis = Analysis(quantity, self._method(method), n_sim, rng)
        analysis.notes += [note for note in self._warnings if note not in analysis.notes]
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

    def _diagnostics(self, found: Estimates, method: str) -> tuple[list[Message], list[Message]]:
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

    def _summary_notes(self) -> list[Message]:
        return []

    def _design(self) -> tuple[CensoringDesign | None, float]:
        """The censoring design, and the centre that its limits are measured from."""
        raise NotImplementedError


def with_default_draws(draws: int) -> Callable[[_Class], _Class]:
    """Give a subclass its own copies of the methods that take `n_sim`, with another default."""

    def changed(default: object) -> object:
        return draws if default == USUAL_DRAWS else default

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
    return model._fit_quietly(method, None if cluster is None else AlignedLabels(cluster))
