"""The checks that a summary makes of one lognormal sample, and the limit that it shows when a UCL is extrapolation."""

from contextlib import suppress
from typing import NamedTuple

from .._errors import DataError
from .._notes import Message
from ..core.target import MEAN
from ..data.array import CensoredArray
from ..inference import quantity
from ..inference.analysis import Analysis
from ..inference.lognormality import plot_correlation_test
from ..inference.outcomes import HypothesisTest, Interval
from ..inference.problems.bounded import BoundedSample
from ..inference.problems.one_sample import OneSample
from ..inference.spread import IMPLAUSIBLE_GSD
from .crosschecks import kaplan_meier
from .tables import figure

CLEAR_MISFIT = 0.02
"""The p-value under which a summary warns, and so the share of lognormal samples that it warns of."""

_TEST_DRAWS = 2000  # The p-value's standard error is then 0.003 at CLEAR_MISFIT.
_TEST_NUMBERS = 4_000_000
_FAR = 2.0


class Checks(NamedTuple):
    test: HypothesisTest | None
    notes: list[Message]
    warnings: list[Message]


def check_fit(problem: OneSample, results: CensoredArray, seed: int) -> Checks:
    """Run the lognormality test, and set the fitted mean beside Kaplan-Meier's."""
    test = None
    notes: list[Message] = []
    warnings: list[Message] = []
    with suppress(DataError):
        draws = min(_TEST_DRAWS, _TEST_NUMBERS // problem.rows)
        if draws * CLEAR_MISFIT >= 4:
            test = plot_correlation_test(problem, draws, seed)
            notes.append(f"Lognormality test: p = {test.pvalue:.2g}.")
            if test.pvalue < CLEAR_MISFIT:
                misfit = f"The data do not look lognormal (p = {test.pvalue:.2g}), so the limits may be wrong."
                warnings += [misfit, *test.notes]
    with suppress(DataError):
        if problem.has_estimate and not (results.high == float("inf")).any():
            estimate, fitted = kaplan_meier(results), quantity.exp(problem.wald_terms(MEAN)[0])
            # Its mass under the lowest detect sits at the lowest limit, but could be anywhere down to 0.
            least = estimate.mean - estimate._resolved[0] * results.high.min()
            if not least / _FAR < fitted < estimate.mean * _FAR:
                warnings.append(
                    f"The fitted mean, {figure(fitted)}, is far from Kaplan-Meier's, {figure(estimate.mean)}, which "
                    "assumes no distribution. The mean rests on a tail that the lognormal may not describe."
                )
    return Checks(test, notes, warnings)


def conditional_limit(problem: BoundedSample, alpha: float, method: str, n_sim: int, seed: int) -> Interval:
    """The mean's upper limit under a bound that the user did not give."""
    analysis = Analysis(quantity.level("mean", problem, MEAN), "slrt" if method == "slrt" else "auto", n_sim, seed)
    return analysis.interval(alpha, "upper")


def conditional_words(problem: BoundedSample, limit: Interval) -> str:
    doubt = "" if problem.contradiction is None else ", which these data contradict"
    return f"Conditional on a GSD of at most {IMPLAUSIBLE_GSD:g}{doubt}, the UCL of the mean is {figure(limit.upper)}."
