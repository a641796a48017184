"""A plan's power against EPA's reference curve (Unified Guidance, chapter 6)."""

from functools import cache

import numpy as np

from ...inference.prediction import EstimationErrors, RetestingPlan, complete_errors

RISES = tuple(np.arange(0, 5.1, 0.5).tolist())
"""The rises, in standard deviations, at which a power curve is worked out."""

RATED = (3.0, 4.0)
"""The rises at which the Guidance rates a plan."""

GOOD = "good"
ACCEPTABLE = "acceptable"
LOW = "low"

_REFERENCE_N = 10
_REFERENCE_ALPHA = 0.01

PowerCurve = dict[float, float]
"""For each rise at one well, the chance of a confirmed exceedance there within a year."""


def power_curve(errors: EstimationErrors, k: float, events: int, retests: int) -> PowerCurve:
    return {rise: errors.alarm_rate(RetestingPlan(events, retests, (1,)), k, rise) for rise in RISES}


@cache
def reference_curve(events: int) -> PowerCurve:
    """Return EPA's reference power curve.

    It is that of a limit from ten background results that covers a year's events with 99% confidence, and has no
    retest.
    """
    plan = RetestingPlan(events, 0, (1,))
    errors = complete_errors(_REFERENCE_N, plan)
    return power_curve(errors, errors.factor(plan, _REFERENCE_ALPHA), events, 0)


def rating(curve: PowerCurve, events: int) -> str:
    """Rate a power curve good if it reaches the reference at both rated rises, acceptable at one, and else low."""
    if not curve:
        return ""
    # The margin is for the quadrature's error, so that the reference plan itself is rated good.
    met = sum(curve[rise] >= reference_curve(events)[rise] - 1e-6 for rise in RATED)
    return (LOW, ACCEPTABLE, GOOD)[met]
