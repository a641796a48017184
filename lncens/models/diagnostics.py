"""The checks that a summary makes of one lognormal sample, and the limit that it shows when a UCL is extrapolation."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._codes import Code
from .._errors import DataError
from .._notes import Explanation, Message, Note, coded
from ..core.nonparametric import product_limit_mean
from ..core.target import MEAN
from ..data.array import CensoredArray
from ..inference import quantity
from ..inference.analysis import Analysis
from ..inference.lognormality import approximate_pvalue, plot_correlation_test
from ..inference.outcomes import HypothesisTest, Interval
from ..inference.problems.bounded import BoundedSample
from ..inference.problems.one_sample import OneSample
from ..inference.spread import IMPLAUSIBLE_GSD
from .tables import format_number

CLEAR_MISFIT = 0.02
"""The p-value under which a summary warns, and so the share of lognormal samples that it warns of."""

_TEST_DRAWS = 2000  # The p-value's standard error is then 0.003 at CLEAR_MISFIT.
_TEST_NUMBERS = 4_000_000  # rows times draws, which keeps the test quick for a long sample
_FEWEST_IN_TAIL = 4  # draws expected under CLEAR_MISFIT. With fewer, the test is not run.
_WORTH_TESTING = 0.1  # an approximate p-value. The study `fit_screen` counts the warnings that this loses.
_FAR = 2.0  # A summary warns if the fitted mean and the Kaplan-Meier mean differ by this factor.

_MISFIT = Explanation(
    "The limits assume a lognormal distribution, so they may be wrong. Look at a probability plot for outliers or a "
    "mixture of populations, and compare with the Kaplan-Meier mean, which assumes no distribution."
)


class FitChecks(NamedTuple):
    test: HypothesisTest | None
    notes: list[Message]
    warnings: list[Message]


def check_fit(problem: OneSample, results: CensoredArray, seed: int) -> FitChecks:
    """Run the lognormality test, and compare the fitted mean with the Kaplan-Meier mean."""
    test = _test(problem, seed)
    notes: list[Message] = [f"Lognormality test: p = {test.pvalue:.2g}."] if test else []
    return FitChecks(test, notes, [*_on_misfit(test), *_on_the_mean(problem, results)])


def fit_warnings(problem: OneSample, results: CensoredArray, seed: int) -> list[Message]:
    """Return the warnings of `check_fit`, but simulate the test only if a quick approximation leaves it in question."""
    if not problem.has_estimate:
        return []
    return [*_on_misfit(screened_test(problem, seed)), *_on_the_mean(problem, results)]


def screened_test(problem: OneSample, seed: int) -> HypothesisTest | None:
    """Return the lognormality test, or None if it does not apply or clearly would not reject."""
    return _test(problem, seed) if approximate_pvalue(problem) < _WORTH_TESTING else None


def _test(problem: OneSample, seed: int) -> HypothesisTest | None:
    draws = min(_TEST_DRAWS, _TEST_NUMBERS // problem.rows)
    with suppress(DataError):
        if draws * CLEAR_MISFIT >= _FEWEST_IN_TAIL:
            return plot_correlation_test(problem, draws, seed)
    return None


def _on_misfit(test: HypothesisTest | None) -> list[Message]:
    if test is None or test.pvalue >= CLEAR_MISFIT:
        return []
    found = f"The data do not look lognormal (p = {test.pvalue:.2g})."
    return [Note(found, _MISFIT, code=Code.MISFIT), *(coded(note, Code.MISFIT) for note in test.notes)]


def _on_the_mean(problem: OneSample, results: CensoredArray) -> list[Message]:
    """Warn if the fitted mean is far from the Kaplan-Meier mean."""
    censored = results.is_censored
    if not problem.has_estimate or (results.low[censored] > 0).any() or np.count_nonzero(~censored) < 2:
        return []
    unresolved, mean = product_limit_mean(results.high, censored)[2:4] if censored.any() else (0.0, results.high.mean())
    fitted = quantity.exp(problem.wald_terms(MEAN)[0])
    # Kaplan-Meier puts the probability under the lowest detect at the lowest limit, but it could lie down to 0.
    least = mean - unresolved * results.high.min()
    if least / _FAR < fitted < mean * _FAR:
        return []
    found = f"The fitted mean, {format_number(fitted)}, is far from the Kaplan-Meier mean, {format_number(mean)}."
    return [Note(found, _MISFIT, code=Code.MISFIT)]


def conditional_limit(problem: BoundedSample, alpha: float, method: str, n_sim: int, seed: int) -> Interval:
    """Return the mean's upper limit under a bound on the GSD that the package chose, and not the user."""
    analysis = Analysis(quantity.level("mean", problem, MEAN), "slrt" if method == "slrt" else "auto", n_sim, seed)
    return analysis.interval(alpha, "upper")


def conditional_words(problem: BoundedSample, limit: Interval) -> Note:
    """State the limit from `conditional_limit`, with its condition."""
    doubt = "" if problem.contradiction is None else f", but the data point to a GSD over {IMPLAUSIBLE_GSD:g}"
    why = Explanation(
        f"A conditional upper confidence limit (UCL) assumes a GSD of at most {IMPLAUSIBLE_GSD:g}, and is shown where "
        "the usual limit is missing or huge. If you report it, state that assumption."
    )
    return Note(f"The mean's conditional UCL is {format_number(limit.upper)}{doubt}.", why, code=Code.CONDITIONAL)
