"""Results of the lognormal model fitted to a survey: with weights, strata or both."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from .._notes import Message
from .._typing import Seed
from ..core.design import CensoringDesign
from ..core.target import LogEstimand
from ..inference.problems.one_sample import OneSample
from ..inference.problems.survey import SurveyFit, WeightedFit
from ..inference.survey_fit_check import tail_warnings
from .linear_results import NeedsOneSample
from .model import CensoredModel
from .robust_results import SandwichResults, UnequalSpreadResults
from .survey_options import Survey


class SurveyResults(SandwichResults):
    """A `CensoredLognormal` fitted with `weights` or `strata`. Its standard errors and limits are design-based."""

    _title = "Censored lognormal for a survey"
    _sandwich: SurveyFit

    def __init__(self, model: CensoredModel, survey: Survey) -> None:
        fit = model._linear
        if not isinstance(fit, WeightedFit):
            fit = WeightedFit(fit.observed, fit.x, np.ones(fit.rows))
        self._survey = survey
        params = fit.to_params @ fit.fit.point[:, 0]
        super().__init__(model, SurveyFit(fit, survey.design), fit, params, float(fit.fit.value[0]) + model._constant)

    def __reduce__(self) -> tuple[object, ...]:
        return _refit_survey, (self.model, self._survey._asdict())

    @property
    def _wald_df(self) -> float:
        return self._survey.design.df

    @property
    def _robust_option(self) -> str:
        return "strata" if self.model._observed.weights is None else "weights"

    def _one_sample(self, what: str) -> OneSample:
        raise NeedsOneSample(
            f"{what} takes no account of {self._robust_option}. To use it on the sample as it stands, fit the model "
            f"without {self._robust_option}."
        )

    def _estimate(self, what: str, target: LogEstimand) -> float:
        self._refuse_covariates(what)
        return self._problem_at(np.ones(1), 0).estimate(target)

    @property
    def aic(self) -> NoReturn:
        """Not available: a weighted likelihood is not that of the sample."""
        raise NeedsOneSample("aic and bic do not apply to a survey. Compare models with anova, which uses the design.")

    bic = aic

    def impute(self, m: int = 20, rng: Seed = 0) -> list[pd.Series]:
        """Not available: the drawn values would not reflect the design."""
        raise ValueError(
            "impute takes no account of a survey's design. Impute from a fit without it, whose formula has the "
            "variables that the design rests on, and use the design when you analyse each copy."
        )

    @property
    def _warnings(self) -> list[Message]:
        has_one_sigma = self.model._observed.groups is None
        return [*super()._warnings, *(self._spread_warnings if has_one_sigma else [])]

    @cached_property
    def _level_warnings(self) -> list[Message]:
        return tail_warnings(self._sandwich)

    def _design(self) -> tuple[CensoringDesign | None, float]:
        return None, 0.0

    def _overview_rows(self) -> list[list[str]]:
        survey = self._survey
        weights = self.model._observed.weights

        def counted(what: str, name: object, count: int) -> list[str]:
            return [
                what if name is None or name is False else f"{what}, by {name}",
                "none" if name is False else f"{count:,}",
            ]

        rows = [
            ["Sampling weights", "none" if weights is None else "given" if weights.name is None else str(weights.name)],
            counted("Strata", survey.strata_name, len(survey.design.sizes)),
            counted("Clusters", survey.cluster_name, len(survey.stratum)),
            ["Design degrees of freedom", f"{survey.design.df:,}"],
        ]
        return [*rows, *super()._overview_rows()]

    def _structure_words(self) -> list[str]:
        survey = self._survey
        parts = ["sampling weights"] if self.model._observed.weights is not None else []
        parts += [f"{len(survey.design.sizes):,} strata"] if survey.strata_name is not False else []
        parts += [f"{len(survey.stratum):,} clusters"] if survey.cluster_name is not False else []
        design = f"Survey design: {', '.join(parts)}, {survey.design.df:,} degrees of freedom."
        return [design, *(f"{label}: {value}." for label, value in super()._overview_rows())]

    def _summary_notes(self) -> list[Message]:
        notes: list[Message] = [
            "The estimates are for the population that the survey represents. The counts are of rows, and are not "
            "weighted."
        ]
        if self._survey.cluster_name is False:
            notes.append(
                "No clusters were given, so each row is taken to have been drawn on its own. If the survey drew "
                "clusters, these limits are too narrow: name them in fit(cluster=...)."
            )
        if not self._survey.has_whole_sample:
            notes.append(
                "The design was known only for the rows in use. If some cluster has only rows that were left out, "
                "pass labels for the whole table, so that the cluster counts."
            )
        return notes


class SurveyUnequalSpreadResults(SurveyResults, UnequalSpreadResults):
    """A `CensoredLognormal` with `sigma_by`, fitted to a survey."""


def survey_results(model: CensoredModel, survey: Survey) -> SurveyResults:
    return (SurveyResults if model._observed.groups is None else SurveyUnequalSpreadResults)(model, survey)


def _refit_survey(model: CensoredModel, survey: dict[str, Any]) -> SurveyResults:
    """Stored pickles name this function, so it must keep its name and its module."""
    return survey_results(model, Survey(**survey))
