"""Says when an upper limit rests on a spread that real data seldom have."""

import numpy as np

from .._codes import Code
from .._notes import Message, Note, Option
from .problems.base import KNOWN_SPREAD
from .problems.one_sample import OneSample
from .quantity import Quantity, exp
from .spread import IMPLAUSIBLE_GSD

REAL_GSDS = "In two stormwater databases the median GSD is 1.9; 95% are under 3.9, and 99% under 7.7."

_MANY_TIMES = 8.0

_HORIZON = 1e6
"""A simulated limit's Monte Carlo error grows with its logarithm. Past this many times the largest result, 16 times
the usual draws still leave it moving by over 10% between seeds.
"""


def condition(critical_gsd: float) -> str:
    """Complete the sentence "the mean is below the threshold". The GSD is rounded down, so that it stays true."""
    if not np.isfinite(critical_gsd):
        return "whatever the GSD" if critical_gsd > 0 else ""
    digits = 1 if critical_gsd >= 10 else 10 if critical_gsd >= 2 else 100
    return f"unless the GSD exceeds {np.floor(critical_gsd * digits) / digits:g}"


def _warning(quantity: Quantity, cause: str) -> Note:
    advice = KNOWN_SPREAD if quantity.problem.spread is None else "The borrowed spread does not prevent that."
    return Note(f"The upper limit is extrapolation: {cause}. ", advice, code=Code.EXTRAPOLATION)


def _is_level_of_one_sample(quantity: Quantity) -> bool:
    return len(quantity.problem.samples) == 1 and quantity.measured is exp


def _log_largest(sample: OneSample) -> float:
    ends = np.concatenate(sample.log_ends())
    return float(ends[np.isfinite(ends)].max())


def horizon(quantity: Quantity) -> float:
    """Return the value on the log scale past which a simulated upper limit is left open."""
    if not _is_level_of_one_sample(quantity):
        return np.inf
    return max(_log_largest(quantity.problem.samples[0]), quantity.estimate) + np.log(_HORIZON)


def past_horizon(quantity: Quantity, method: str) -> Note:
    warning = _warning(
        quantity,
        f"that of the {quantity.name} is over {_HORIZON:,.0f} times the largest result. The data do not pin it down "
        "there, and it would depend on the seed, so it is given as inf",
    )
    remedy = Note(" To search for a figure all the same, use ", Option(method=method), ".")
    # Some analyses have no option `method`, and give the caution alone.
    return Note(warning, remedy, code=Code.EXTRAPOLATION, without_method=warning)


def extrapolation(quantity: Quantity, upper: float) -> list[Message]:
    """Return a caution if an upper limit, on the log scale, is far beyond the data through an implausible GSD."""
    if not _is_level_of_one_sample(quantity) or quantity.problem.max_gsd is not None:
        return []
    (problem,) = quantity.problem.samples
    if not np.isfinite(exp(upper)):
        unbounded = "without a bound on the GSD, " if problem.spread is None else ""
        return [_warning(quantity, f"{unbounded}the {quantity.name} could be any size")]
    times = exp(upper - _log_largest(problem))
    if times < _MANY_TIMES:
        return []
    gsd = exp(1 / problem.signed_root(quantity.target, upper)[1][1, 0])
    if gsd < IMPLAUSIBLE_GSD:
        return []
    many = f"{times:,.0f}" if times < 1e6 else f"{times:.2g}"
    size = f"that of the {quantity.name} is {many} times the largest result"
    return [_warning(quantity, f"{size}, because the data cannot rule out a GSD of {gsd:.3g}")]
