"""A regression on a complex survey: a weighted fit, with variances that come from the sampling design.

The covariance is Binder's (1983) linearisation. Limits need three corrections to it, which `SurveyCorrection` holds.
See "Surveys" in docs/mathematics.md. The evidence for them, and for the thresholds of the warnings, is the study
`surveys`.
"""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Explanation, Message, Note, pluralize
from ..._typing import Array
from ...core.newton import TIGHT, Maximum
from ...core.survey_design import SurveyDesign
from ...core.target import MEDIAN, LogEstimand
from ...core.weighted import WeightedSamples
from .base import signed_root
from .clustered import Sandwich, SandwichFit
from .differentiable import LinearContrast
from .linear import HeteroscedasticFit, RowsInGroups

FEW_DESIGN_DF = 8
"""Under this many degrees of freedom, limits are not calibrated. The US National Center for Health Statistics flags
estimates at the same point (Parker and others 2017)."""

_FEW_EFFECTIVE_DF = 4.0  # of one estimate's variance
_MOST_INFLATION = 1.5  # Beyond this, a third of an estimate's variance is inferred and not observed.
_FEW_EFFECTIVE_DETECTS = 15.0
_NO_VARIANCE = 1e-9  # A variance that is this share of its value for independent rows is only rounding error.
_NEAR = 0.5  # the largest change in a log sigma, or in the root mean square of mu, that counts as near the estimate
_TOLERANCE = 1e-6  # The last Newton step is still taken, so the error in the maximum is about the square of this.

_CORRELATION_MARGIN = 1.5
"""The standard errors that are added to the intraclass correlation for a mean, a percentile or a share. The samples
whose upper limits miss are those whose clusters look too alike, so the plain estimate is too low where it matters."""

_NOT_CALIBRATED = "Such limits and p-values are not calibrated, and can miss more often than they should. "
_MORE_CLUSTERS = Explanation(
    f"{_NOT_CALIBRATED}Say so when you report them, or pool more of the survey, such as further years or wider groups."
)
_MORE_DETECTS = Explanation(
    f"{_NOT_CALIBRATED}Say so when you report them. Merge sparse groups, and check that no weight is far too large."
)


class WeightedFit(HeteroscedasticFit):
    """The maximum of the pseudo-likelihood. Its `covariance` is the inverse Hessian, which is not a variance."""

    data: WeightedSamples

    def __init__(self, observed: RowsInGroups, x: Array, weights: Array) -> None:
        super().__init__(observed, x)
        relative = weights / weights.max()  # so that the sum cannot overflow
        self.weights = relative / relative.mean()
        self.data = WeightedSamples(self.data.ends, self.basis, self.data.member, self.weights[:, None])

    def refitted(self, x: Array) -> Self:
        return type(self)(self.observed, x, self.weights)

    @cached_property
    def fit(self) -> Maximum:  # type: ignore[override]
        fit = self.data.fit(TIGHT)
        if not fit.converged[0]:
            advice = Explanation(
                "That happens when the model can fit exactly the uncensored results that have nearly all the weight. "
                "Check the weights, or simplify the model."
            )
            raise DataError(Note("The weighted likelihood has no maximum.", advice, code=Code.NO_FIT))
        return fit


class SurveyCorrection(NamedTuple):
    """What the limits of one estimate need."""

    variance: float  # the linearised variance, times `inflation`
    inflation: float  # makes up for the variation that the fit itself has absorbed
    df: float  # Satterthwaite's, for the variance
    skewness: float  # of the estimate, from the clusters' effects


class SurveyFit(SandwichFit):
    """A weighted fit with its design."""

    model: WeightedFit

    def __init__(self, model: WeightedFit, design: SurveyDesign) -> None:
        super().__init__(model)
        self.design = design
        self.count = len(design.stratum)
        self.wald_df = design.df

    def refitted(self, x: Array) -> Self:
        return type(self)(self.model.refitted(x), self.design)

    def contrast(self, contrast: LinearContrast) -> "SurveyContrast":
        return SurveyContrast(self, contrast)

    @cached_property
    def covariance(self) -> Array:
        """Binder's covariance: that of the total of the rows' influences, which are their scores times inv(H)."""
        return self.design.covariance(self.row_scores @ self.model.covariance)

    def warnings(self) -> list[Message]:
        if self.design.df >= FEW_DESIGN_DF:
            return []
        few = f"The rows in use give the design only {pluralize(self.design.df, 'degree')} of freedom."
        return [Note(few, _MORE_CLUSTERS, code=Code.FEW_CLUSTERS)]

    def term_warnings(self, tested: Array) -> list[Message]:
        contrasts = (self.contrast(LinearContrast(self.model, axis)) for axis in (tested @ self._axes(tested)).T)
        return [note for contrast in contrasts for note in contrast.warnings()]

    def _information_times(self, vector: Array) -> Array:
        """Return each row's weighted information matrix times a vector (d,), as an array (n, d)."""
        p = self.model.data.n_mean_params
        x = self.model.basis
        member = self.model.data.member
        mu_mu, mu_scale, scale_scale = self.row_information
        along_mu = x @ vector[:p, None]
        along_scale = member @ vector[p:, None]
        by_mu = mu_mu * along_mu + mu_scale * along_scale
        by_scale = mu_scale * along_mu + scale_scale * along_scale
        return np.hstack([x * by_mu, member * by_scale])

    @cached_property
    def _independent_score_covariance(self) -> Array:
        """The covariance of the total score if the rows were independent: the sum of weight**2 times information."""
        units = np.eye(len(self.model.covariance))
        return np.array([self.model.weights @ self._information_times(unit) for unit in units])

    @cached_property
    def row_sigmas(self) -> Array:
        return np.exp(self.model.data.member @ self.model.fit.point[self.model.data.n_mean_params :, 0])

    def _intraclass_correlation(self, margin: float) -> float:
        """Estimate the share of the variance that is between clusters, plus `margin` standard errors, by moments."""
        sigma = self.row_sigmas
        observed = self.design.covariance(self._rows.by_mu * sigma[:, None])[0, 0]
        observed *= 1 + margin * np.sqrt(2 / self.design.df)  # A variance has this relative standard error.
        # A cluster's effect b, in sigmas, adds b * `slope` to each of its rows' standardised scores for mu.
        slope = self._rows.mu_mu[:, 0] * sigma**2
        independent = slope @ self.model.weights
        pairs = (self.design.totals(slope) ** 2).sum() - slope @ slope
        return float(np.clip((observed - independent) / pairs, 0, 1)) if pairs > _NO_VARIANCE * independent else 0.0

    def correction(self, gradient: Array) -> SurveyCorrection | None:
        """Return the corrections for an estimate with this gradient in phi, or None if it has no variance estimate."""
        inverse_hessian = self.model.covariance
        direction = inverse_hessian @ gradient  # A row's influence on the estimate is its score times this.
        by_row = self._information_times(direction)
        # Suppose that rows are independent, and let u be a cluster's score and U their sum. The cluster's influence,
        # as computed at the fit, is direction' u - leverage' U. That gives the covariance of the clusters' influences.
        leverage = self.design.totals(by_row) @ inverse_hessian
        with_total = self.design.totals(by_row * self.model.weights[:, None])  # cov(direction' u, U)
        own = with_total @ direction  # var(direction' u)
        identity = np.eye(len(gradient))
        core = np.block([[self._independent_score_covariance, -identity], [-identity, 0 * identity]])
        expected, scatter = self.design.variance_moments(own, np.hstack([leverage, with_total]), core)
        independent = float(own.sum())
        linearised = float(gradient @ self.covariance @ gradient)
        if min(expected, linearised) <= _NO_VARIANCE * independent:
            return None
        inflation = independent / expected
        df = max(2 * expected**2 / scatter, 1.0)
        involves_sigma = gradient[self.model.data.n_mean_params :].any()
        rho = self._intraclass_correlation(_CORRELATION_MARGIN if involves_sigma else 0.0)
        return SurveyCorrection(linearised * inflation, inflation, df, self._skewness(direction, independent, rho))

    def _skewness(self, direction: Array, independent: float, rho: float) -> float:
        """Return the skewness that an estimate gets from normal cluster effects with the intraclass correlation rho."""
        p = self.model.data.n_mean_params
        mu_mu, mu_scale, scale_scale = (part[:, 0] for part in self.row_information)
        along_mu = self.model.basis @ direction[:p]
        along_scale = self.model.data.member @ direction[p:]
        # A cluster whose effect is z standard deviations has the influence linear * z + quadratic * (z**2 - 1). The
        # second term is there because an effect in either direction widens the fitted sigma.
        linear = np.sqrt(rho) * self.design.totals((mu_mu * along_mu + mu_scale * along_scale) * self.row_sigmas)
        quadratic = rho / 2 * self.design.totals(mu_scale * along_mu + scale_scale * along_scale)
        variance = independent + (linear**2 + 2 * quadratic**2).sum()
        third_moment = (6 * linear**2 * quadratic + 8 * quadratic**3).sum()
        return float(third_moment / variance**1.5)

    def _axes(self, tested: Array) -> Array:
        """Return the principal axes (q, q) of some combinations. They do not depend on how a factor is coded."""
        influence = self.model.covariance @ tested
        return np.linalg.eigh(influence.T @ self._independent_score_covariance @ influence)[1]

    def sandwich(self, tested: Array) -> Sandwich | None:
        axes = self._axes(tested)
        corrections = [found for gradient in (tested @ axes).T if (found := self.correction(gradient))]
        covariance = tested.T @ self.covariance @ tested
        variances = np.linalg.eigvalsh(covariance)
        if len(corrections) < len(axes) or variances[0] <= _NO_VARIANCE * variances[-1]:
            return None
        enlarge = axes * np.sqrt([one.inflation for one in corrections]) @ axes.T
        df = 1 / np.mean([1 / one.df for one in corrections])
        return Sandwich(enlarge @ covariance @ enlarge, float(df))


class SurveyContrast(LinearContrast):
    """One quantity, with the linearised standard error."""

    def __init__(self, survey: SurveyFit, contrast: LinearContrast) -> None:
        super().__init__(contrast.whole, contrast.row, contrast.weights)
        self.survey = survey
        self._corrections: dict[LogEstimand, SurveyCorrection | None] = {}

    @cached_property
    def covariance(self) -> Array:
        return self.survey.covariance

    def correction(self, target: LogEstimand) -> SurveyCorrection | None:
        if target not in self._corrections:
            self._corrections[target] = self.survey.correction(self.target_gradient(target))
        return self._corrections[target]

    def signed_root(self, target: LogEstimand, value: float) -> tuple[float, Array]:
        """Near the estimate the profile has one peak, so one search from its quadratic approximation is enough."""
        gradient = self.target_gradient(target)
        direction = self.whole.covariance @ gradient
        excess = self.estimate(target) - value
        step = direction * excess / (gradient @ direction)
        if np.abs(step).max() < _NEAR:
            found = self.for_draws(target).maximize_from(self.data, value, self.fit.point - step[:, None], _TOLERANCE)
            if found.converged[0]:
                return float(signed_root(excess, self.fit.value, found.value)[0]), found.point
        return super().signed_root(target, value)

    def _effective_detects(self) -> float:
        """Return how many equally weighted detects would inform the estimate as well as the actual ones do."""
        model = self.survey.model
        p = model.data.n_mean_params
        weights = model.weights[model.bounded]
        if self.row[:p].any():
            x = model.basis[model.bounded]
            # Each detect's coefficient in a weighted least-squares estimate from the detects alone.
            shares = weights * (x @ np.linalg.lstsq((x.T * weights) @ x, self.row[:p], rcond=None)[0])
        else:
            shares = weights * (model.data.member[model.bounded] @ self.row[p:])
        # For a mean this is Kish's effective sample size. A comparison is governed by its smaller group.
        squares = shares @ shares
        return float(np.abs(shares).sum() ** 2 / squares) if squares > 0 else 0.0

    def warnings(self) -> list[Message]:
        notes = self.survey.warnings()
        found = self.correction(MEDIAN)
        if not notes and (found is None or found.df < _FEW_EFFECTIVE_DF or found.inflation > _MOST_INFLATION):
            few = "An estimate rests mainly on a few of the survey's clusters, so its variance is poorly known."
            notes.append(Note(few, _MORE_CLUSTERS, code=Code.FEW_CLUSTERS))
        if self._effective_detects() < _FEW_EFFECTIVE_DETECTS:
            few = (
                "Allowing for the weights, an estimate rests on fewer than "
                f"{_FEW_EFFECTIVE_DETECTS:g} uncensored results."
            )
            notes.append(Note(few, _MORE_DETECTS, code=Code.FEW_DETECTS))
        return notes
