"""Says when an upper limit rests on a spread that real data seldom have."""

import numpy as np

from .._notes import (
    Note,
    Topic,
)
from .problems.base import A_BOUND
from .quantity import Quantity, exp

IMPLAUSIBLE_GSD = 10.0
"""Of 4,041 uncensored stormwater records of 20 or more results, 99% have a GSD under 7.7."""

REAL_GSDS = "In two stormwater databases the median GSD is 1.9; 95% are under 3.9, and 99% under 7.7."

_MANY_TIMES = 8.0


def _caution(cause: str) -> Note:
    advice = "If you know the spread to be smaller, bound it, as in "
    return Note(f"The upper limit is extrapolation: {cause}. {advice}", A_BOUND, ".", kind=Topic.EXTRAPOLATION)


def extrapolation(quantity: Quantity, upper: float) -> list[str]:
    """Return a caution if an upper limit, on the log scale, is far beyond the data through an implausible GSD."""
    if len(quantity.problem.samples) != 1 or quantity.problem.max_gsd is not None or quantity.measured is not exp:
        return []
    (problem,) = quantity.problem.samples
    if not np.isfinite(exp(upper)):
        return [_caution(f"without a bound on the GSD, the {quantity.name} could be any size")]
    ends = np.concatenate([problem.low, problem.high])
    times = exp(upper - problem.data.centre - ends[np.isfinite(ends)].max())
    if times < _MANY_TIMES:
        return []
    if (gsd := exp(1 / problem.signed_root(quantity.target, upper)[1][1, 0])) < IMPLAUSIBLE_GSD:
        return []
    many = f"{times:,.0f}" if times < 1e6 else f"{times:.2g}"
    size = f"that of the {quantity.name} is {many} times the largest result"
    return [_caution(f"{size}, because the data cannot rule out a GSD of {gsd:.3g}")]
