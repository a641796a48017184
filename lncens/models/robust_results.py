"""Results of the lognormal model with a sigma for each group, with clusters, or with both."""

from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError
from .._notes import Message
from .._typing import Array, Seed
from ..data.rows import column_of, quote_first_few
from ..inference.method import Method
from ..inference.problem import Problem
from ..inference.problems.clustered import ClusteredFit, SandwichFit
from ..inference.problems.one_sample import OneSample
from ..inference.terms import PARAMETER_METHODS, SandwichTests, TermTests, sandwich_method
from .linear_results import LinearResults, NeedsOneSample
from .lognormal_results import CensoredLognormalResults
from .model import CensoredModel
from .new_rows import named_rows
from .results import _refit
from .summary import Estimates


class UnequalSpreadResults(CensoredLognormalResults):
    """A fitted `CensoredLognormal` with `sigma_by`."""

    @property
    def _robust_option(self) -> str:
        return "sigma_by"

    def _one_sample(self, what: str) -> OneSample:
        raise NeedsOneSample(
            f"{what} needs a model with one sigma, and this one has sigma_by. Use predict, or a method that takes "
            "at=, such as conf_int_mean."
        )

    @property
    def sigma(self) -> Any:
        """A Series, by level."""
        return pd.Series(np.exp(self._params[len(self.model.exog_names) :]), self.model._levels, name="sigma")

    @property
    def geometric_sd(self) -> Any:
        """A Series, by level."""
        return np.exp(self.sigma).rename("geometric_sd")

    def _sigma_groups(self, exog: object, count: int) -> Array:
        if exog is None:
            return self.model._group
        levels = self.model._levels
        frame = named_rows(self.model, exog)
        if frame is None:
            raise DataError(
                f"Each row's sigma depends on {levels.name!r}, which these rows do not name. Pass a dict or a "
                "DataFrame that has that column."
            )
        labels = column_of(frame, levels.name, "sigma_by").map(lambda x: x.strip() if isinstance(x, str) else x)
        groups = levels.get_indexer(labels.astype(object))
        unknown = labels[(groups < 0) & labels.notna()].unique().tolist()
        if unknown:
            raise DataError(
                f"No sigma was fitted for {quote_first_few(unknown)}. Use one of the model's levels, which are "
                f"{quote_first_few(levels.tolist(), 20)}."
            )
        return groups

    def _spread_rows(self) -> dict[str, float]:
        kinds = {"sigma": self.sigma, "GSD": self.geometric_sd}
        return {f"{kind}[{level}]": value for kind, values in kinds.items() for level, value in values.items()}

    def _overview_rows(self) -> list[list[str]]:
        return [["A sigma for each level of", str(self.model._levels.name)], *super()._overview_rows()]

    @property
    def _warnings(self) -> list[Message]:
        return []


class SandwichResults(CensoredLognormalResults):
    """The base class of results whose covariance comes from clusters: those with `cluster`, and those of a survey."""

    def __init__(self, model: CensoredModel, sandwich: SandwichFit, problem: Any, params: Array, llf: float) -> None:
        self._sandwich = sandwich
        to_params = sandwich.model.to_params
        super().__init__(model, problem, "mle", params, to_params @ sandwich.covariance @ to_params.T, llf)

    def _method(self, name: str) -> str | type[Method]:
        return sandwich_method(self._sandwich, name)

    def _tests(self, method: str, n_sim: int, seed: int) -> TermTests:
        return SandwichTests(self._sandwich, method)

    # The parent's version uses the one-sample methods if there are no covariates, and those assume independent rows.
    _parameter = LinearResults._parameter

    @property
    def _parameter_methods(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*PARAMETER_METHODS, sandwich_method(self._sandwich, "auto").name)

    def _problem_at(self, row: Array, group: int) -> Problem:
        return self._sandwich.contrast(self._sandwich.model.part_at(row, group))

    def _diagnostics(self, found: Estimates, method: str, details: bool) -> tuple[list[Message], list[Message]]:
        return [], []

    @property
    def _warnings(self) -> list[Message]:
        return self._sandwich.warnings()


class ClusteredResults(SandwichResults):
    """A `CensoredLognormal` fitted with `cluster`. Its covariance is the cluster-robust (sandwich) estimate."""

    def __init__(self, model: CensoredModel, labels: pd.Series, independent: CensoredLognormalResults) -> None:
        self._labels = labels
        clustered = ClusteredFit(model._linear, pd.factorize(labels)[0])
        super().__init__(model, clustered, independent._problem, independent._params, independent.llf)

    def __reduce__(self) -> tuple[object, ...]:
        return _refit, (self.model, self.fit_method, self._labels)

    @property
    def _robust_option(self) -> str:
        return "cluster"

    @property
    def df_resid_inference(self) -> int:
        """The clusters less one, as in statsmodels. `lncens.pool_fits` takes it as the degrees of freedom."""
        return self._sandwich.count - 1

    def impute(self, m: int = 20, rng: Seed = 0) -> list[pd.Series]:
        """Not available: the drawn values would not be correlated inside clusters."""
        raise ValueError("impute takes no account of cluster. Impute from a CensoredLognormalMixed fit instead.")

    def _overview_rows(self) -> list[list[str]]:
        name = "" if self._labels.name is None else f", by {self._labels.name}"
        return [[f"Clusters{name}", f"{self._sandwich.count:,}"], *super()._overview_rows()]


class ClusteredUnequalSpreadResults(ClusteredResults, UnequalSpreadResults):
    """A `CensoredLognormal` with `sigma_by`, fitted with `cluster`."""
