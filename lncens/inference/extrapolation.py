"""Warns when an upper limit lies far beyond the data, because it rests on a spread that real data seldom have."""

import numpy as np

from .._codes import Code
from .._notes import Explanation, Message, Note, Option
from ..core.target import MEAN
from .problems.base import KNOWN_SPREAD
from .problems.one_sample import OneSample
from .quantity import Quantity, exp
from .spread import IMPLAUSIBLE_GSD

REAL_GSDS = (
    "For comparison, in real records of water quality the median GSD is 1.9, 95% are under 3.9, and 99% under 7.7."
)
"""The records are the uncensored ones of two stormwater databases."""

_MANY_TIMES = 8.0
"""An upper limit under this many times the largest result is never called extrapolation."""

_CUTOFF = 1e6
"""A simulated limit is given as infinite beyond this many times the largest result. Its Monte Carlo error grows with
its logarithm, and out there even 16 times the usual draws leave it moving by over 10% between seeds.
"""


def condition(critical_gsd: float) -> str:
    """Complete the sentence "the mean is below the threshold". The GSD is rounded down, so that it stays true."""
    if not np.isfinite(critical_gsd):
        return "with no assumption about the GSD" if critical_gsd > 0 else ""
    digits = 1 if critical_gsd >= 10 else 10 if critical_gsd >= 2 else 100
    return f"unless the GSD exceeds {np.floor(critical_gsd * digits) / digits:g}"


def _warning(quantity: Quantity, how_far: str, *more: Explanation) -> Note:
    """`how_far` completes the sentence "The upper limit of the mean is ..."."""
    problem = quantity.problem.samples[0]
    found = f"The upper limit of the {quantity.name} is {how_far}."
    if problem.is_lifetimes:
        found = f"Only {problem.detects} of {problem.rows} units failed. {found}"
        why = "With so few failures, upper limits of the mean and median life are extrapolation far beyond the test."
        advice = Note("The lower limit of a low percentile, such as B10, is better supported.")
    else:
        why = (
            "An upper limit far beyond the data is extrapolation, and is usually too high to be useful. It arises when "
            f"the data cannot rule out a geometric standard deviation (GSD) over {IMPLAUSIBLE_GSD:g}, which real data "
            "seldom have."
        )
        advice = KNOWN_SPREAD if problem.spread is None else Note("The borrowed spread does not prevent that.")
    robust = problem.robust_advice() if quantity.target == MEAN else []
    return Note(found, Explanation(why), *more, *robust, Explanation(advice), code=Code.EXTRAPOLATION)


def _is_level_of_one_sample(quantity: Quantity) -> bool:
    return len(quantity.problem.samples) == 1 and quantity.measured is exp


def _log_largest(sample: OneSample) -> float:
    ends = np.concatenate(sample.log_ends())
    return float(ends[np.isfinite(ends)].max())


def upper_cutoff(quantity: Quantity) -> float:
    """Return the value on the log scale beyond which a simulated upper limit is given as infinite."""
    if not _is_level_of_one_sample(quantity):
        return np.inf
    return max(_log_largest(quantity.problem.samples[0]), quantity.estimate) + np.log(_CUTOFF)


def beyond_cutoff(quantity: Quantity, method: str) -> Note:
    """Say why an upper limit beyond the cutoff is given as infinite."""
    why = Explanation(f"A limit over {_CUTOFF:,.0f} times the largest result would depend on the seed, so it is inf.")
    warning = _warning(quantity, f"over {_CUTOFF:,.0f} times the largest result", why)
    remedy = Explanation("To search for a figure all the same, use ", Option(method=method), ".")
    # Some analyses have no option `method`, so they give the warning without that remedy.
    return Note(warning, remedy, code=Code.EXTRAPOLATION, without_method=warning)


def extrapolation(quantity: Quantity, upper: float) -> list[Message]:
    """Warn if an upper limit, on the log scale, lies far beyond the data and implies an implausible GSD."""
    if not _is_level_of_one_sample(quantity) or quantity.problem.max_gsd is not None:
        return []
    (problem,) = quantity.problem.samples
    if not np.isfinite(exp(upper)):
        return [_warning(quantity, "infinite")]
    times = exp(upper - _log_largest(problem))
    if times < _MANY_TIMES:
        return []
    # The limit implies the GSD exp(1 / h) of the best fit in which the quantity equals that limit.
    _, constrained = problem.signed_root(quantity.target, upper)
    gsd = exp(1 / constrained[1, 0])
    if gsd < IMPLAUSIBLE_GSD:
        return []
    many = f"{times:,.0f}" if times < _CUTOFF else f"{times:.2g}"
    return [_warning(quantity, f"{many} times the largest result, and implies a GSD of {gsd:.3g}")]
