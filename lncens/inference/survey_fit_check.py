"""Checks that a survey's weighted results have the upper tail that the lognormal fit gives them.

A design-based limit allows for the sampling, but a mean or a percentile still relies on the lognormal. In a large
survey, a small misfit can outweigh the sampling error. This is a conditional moment test (Pagan and Vella 1989).
"""

import numpy as np
from scipy.special import ndtr, ndtri, stdtr

from .._codes import Code
from .._notes import Explanation, Message, Note, ordinal
from .._typing import Array
from .problems.survey import SurveyFit

_PERCENTILES = (0.5, 0.75, 0.95, 0.99, 0.998)
_LEVEL = 0.02  # for each of them. The study `surveys` gives the rate of false alarms.

_EFFECT = Explanation(
    "The limits allow for the survey's design but not for this misfit, so those of the mean, a percentile or a share "
    "can miss. Ratios between groups are less affected. Add any covariate that separates the population into distinct "
    "groups, or use sigma_by. Results that are coarsely rounded fit better as intervals."
)


def _chance_over(low: Array, high: Array, score: float) -> Array:
    """Return the chance that each standardised row is over a normal score, given its bounds."""
    chance = 1.0 * (low > score)
    spans = (low <= score) & (score < high)
    over = ndtr(-score) - ndtr(-high[spans])
    under = ndtr(score) - ndtr(low[spans])
    chance[spans] = over / np.maximum(over + under, np.finfo(float).tiny)
    return chance


def tail_warnings(survey: SurveyFit) -> list[Message]:
    """Warn if the weighted share of results over a fitted percentile is clearly not what it should be."""
    model = survey.model
    weights = model.weights
    mu = model.basis @ model.fit.point[: model.data.n_mean_params, 0]
    low = (model.observed.low - mu) / survey.row_sigmas
    high = (model.observed.high - mu) / survey.row_sigmas
    failures = []
    for p in _PERCENTILES:
        excess = _chance_over(low, high, ndtri(p)) - (1 - p)
        # Fitting takes up the part of the excess that is correlated with the scores, so that part adds no variance.
        fitted_part = survey.row_scores @ (model.covariance @ (excess @ survey.row_scores))
        rows = weights * excess - fitted_part
        # A sample with too few high results understates the variance, so it is at least that of binomial sampling.
        binomial = p * (1 - p) * (weights @ weights) if excess @ weights < 0 else rows @ rows
        variance = max(survey.design.covariance(rows[:, None])[0, 0], binomial)
        pvalue = 2 * stdtr(survey.design.df, -abs(excess @ weights) / np.sqrt(variance))
        if pvalue < _LEVEL:
            failures.append((pvalue, p, 1 - p + excess @ weights / len(weights)))
    if not failures:
        return []
    pvalue, p, share = min(failures)
    finding = (
        f"The weighted results do not look lognormal: {share:.1%} of them are over the fitted {ordinal(100 * p)} "
        f"percentile, where {100 * (1 - p):.2g}% should be (p = {pvalue:.1g})."
    )
    return [Note(finding, _EFFECT, code=Code.MISFIT)]
