"""Chooses how a prediction limit is made, and gives it as users get it."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .. import _checks
from .._errors import DataError
from .._typing import Seed
from .analysis import SIDES, check_alpha, check_draws
from .outcomes import Interval
from .prediction import Factor, Plan, bootstrap_factor, exact_factor, known_sigma_limits
from .problems.bounded import BoundedSample
from .problems.one_sample import OneSample
from .problems.regression import RegressionAt
from .quantity import exp
from .registry import NotApplicable, cannot_bootstrap, fell_back, has_many_detects

_METHODS = ("auto", "exact", "bootstrap", "plug-in")
_CAP_SHARE = 0.2
"""A bound caps the usual limit at the known-sigma limit for this share of alpha, which is the most that it can add."""


class Prediction(NamedTuple):
    interval: Interval
    factor: Factor | None  # None if the limit is that for sigma at its bound


def checked_plan(side: str, future: int, retests: int) -> Plan:
    sides = SIDES[_checks.one_of(side, "side", list(SIDES))]
    plan = Plan(_checks.whole(future, "future", 1, 10**7), _checks.whole(retests, "retests", 0, 10), sides)
    if plan.retests and len(sides) > 1:
        raise ValueError("Retests go with one side. Ask for side='upper' and side='lower' separately, at alpha / 2.")
    return plan


def predict(
    problem: OneSample | RegressionAt, plan: Plan, alpha: float, method: str, n_sim: int, rng: Seed
) -> Prediction:
    alpha, n_sim, seed = check_alpha(alpha), check_draws(n_sim), _checks.seed_from(rng)
    method, notes, errors = _checks.one_of(method, "method", _METHODS), problem.cautions(), [0.0, 0.0]
    ends, factor, free = [-np.inf, np.inf], None, _without_bound(problem)
    if free is not None:
        method = _chosen(free, method, notes)
        factor = (
            bootstrap_factor(free, plan, alpha, n_sim, seed)
            if method == "bootstrap"
            else exact_factor(free, plan, alpha)
        )
        delta, h = free.fit.point[[0, -1], 0]
        ends = [free.data.centre + (delta + side * factor.k) / h for side in (-1, 1)]
        errors = [exp(end) * factor.error / h if factor.error else 0.0 for end in ends]
    if isinstance(problem, BoundedSample):
        cap = known_sigma_limits(problem, plan, alpha if free is None else _CAP_SHARE * alpha)
        if free is None or any(side * (ends[side > 0] - cap[side > 0]) > 0 for side in plan.sides):
            ends, errors, method, factor = [max(ends[0], cap[0]), min(ends[1], cap[1])], [0.0, 0.0], "known-sigma", None
    lower, upper = (exp(ends[side > 0] if side in plan.sides else side * np.inf) for side in (-1, 1))
    notes += _unmeasurable(problem, [exp(ends[side > 0]) for side in plan.sides])
    errors = [error * (side in plan.sides) for side, error in zip((-1, 1), errors)]
    median = exp(problem.data.centre + problem.fit.point[0, 0] / problem.fit.point[-1, 0])
    side = next(name for name, sides in SIDES.items() if sides == plan.sides)
    drawn, seeded = (n_sim, seed) if method == "bootstrap" else (None, None)
    interval = Interval(
        median if problem.has_estimate else np.nan, lower, upper, alpha, side, method, drawn, seeded,
        errors[0], errors[1], tuple(notes), problem.max_gsd,
    )  # fmt: skip
    return Prediction(interval, factor)


def _without_bound(problem: OneSample | RegressionAt) -> OneSample | RegressionAt | None:
    if not isinstance(problem, BoundedSample):
        return problem
    with suppress(DataError):
        centre, sizes = problem.data.centre, problem.sizes
        low, high, limit = (part + centre for part in (problem.low, problem.high, problem.limit))
        return OneSample(low, high, limit, sizes and (sizes[0] + centre, sizes[1]))
    return None


def _chosen(problem: OneSample | RegressionAt, method: str, notes: list[str]) -> str:
    if method == "exact" and not problem.complete:
        raise NotApplicable("Method 'exact' does not apply: some results are censored. Use 'bootstrap'.")
    if method == "bootstrap" and (obstacle := problem.cannot_simulate()):
        raise NotApplicable(f"Method 'bootstrap' does not apply: {obstacle}. Use 'plug-in'.")
    if problem.complete and method in ("auto", "bootstrap"):
        return "exact"
    if method != "auto":
        return method
    if has_many_detects(problem):
        return "plug-in"
    if obstacle := cannot_bootstrap(problem):
        notes.append(fell_back("plug-in", obstacle, "False alarms can then be twice as common."))
    return "plug-in" if obstacle else "bootstrap"


def _unmeasurable(problem: OneSample | RegressionAt, limits: list[float]) -> list[str]:
    rows = problem.parent if isinstance(problem, RegressionAt) else problem
    centre = 0.0 if isinstance(problem, RegressionAt) else problem.data.centre
    floors, ceilings = np.exp(rows.high[np.isinf(rows.low)] + centre), np.exp(rows.low[np.isinf(rows.high)] + centre)
    notes = []
    for limit in limits:
        if not 0 < limit < np.inf:
            notes.append(f"The data set no prediction limit on one side, so it is {limit:g}.")
        elif len(passed := floors[floors > limit]) or len(passed := ceilings[ceilings < limit]):
            where = "under the detection" if passed[0] > limit else "over the censoring"
            notes.append(
                f"The prediction limit, {limit:.4g}, is {where} limit of {passed[0]:.6g}, so a result censored there "
                "cannot be compared with it."
            )
    return notes
