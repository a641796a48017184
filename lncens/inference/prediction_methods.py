"""Chooses how a prediction limit is made, and gives it as users get it."""

from typing import NamedTuple, cast

import numpy as np

from .. import _checks
from .._codes import Code
from .._notes import Message, Note, Option
from .._typing import Seed
from .analysis import NOISY, SIDES, check_alpha, check_draws
from .outcomes import Interval
from .prediction import (
    KFactor,
    RetestingPlan,
    bootstrap_factor,
    borrowed_factor,
    exact_factor,
    known_sigma_limits,
    predictive_factor,
)
from .problem import LinearProblem
from .problems.base import KNOWN_SPREAD
from .problems.borrowed import BorrowedSample
from .problems.bounded import BoundedSample
from .quantity import exp
from .registry import NotApplicable, cannot_bootstrap, fell_back, has_many_detects

_BORROWED = "spread-predictive"
_METHODS = ("auto", "exact", "predictive", "bootstrap", "plug-in", _BORROWED)

_CAP_SHARE = 0.2
"""A bound caps the usual limit at the known-sigma limit for this share of alpha, which is the most that it can add."""

_UNPINNED_TIMES = 100.0  # A limit this far beyond every result says more about the sample's size than about the site.


class Prediction(NamedTuple):
    interval: Interval
    factor: KFactor | None  # None if the limit is that for sigma at its bound


class _LogLimits(NamedTuple):
    """Both limits on the log scale, and the Monte Carlo error that they share there."""

    lower: float
    upper: float
    error: float = 0.0


def checked_plan(side: str, future: int, retests: int) -> RetestingPlan:
    sides = SIDES[_checks.one_of(side, "side", list(SIDES))]
    plan = RetestingPlan(_checks.whole(future, "future", 1, 10**7), _checks.whole(retests, "retests", 0, 10), sides)
    if plan.retests and len(sides) > 1:
        raise ValueError("Retests go with one side. Ask for side='upper' and side='lower' separately, at alpha / 2.")
    return plan


def predict(
    problem: LinearProblem, plan: RetestingPlan, alpha: float, method: str, n_sim: int, rng: Seed
) -> Prediction:
    alpha, n_sim, seed = check_alpha(alpha), check_draws(n_sim), _checks.seed_from(rng)
    method, notes = _checks.one_of(method, "method", _METHODS), problem.warnings()
    has_lower, has_upper = -1 in plan.sides, 1 in plan.sides
    ends, factor, free = _LogLimits(-np.inf, np.inf), None, problem.without_bound()
    if free is not None:
        method = _chosen(free, method, notes)
        factor = _factor(free, plan, alpha, method, n_sim, seed)
        mu, sigma = mu_and_sigma(free)
        ends = _LogLimits(mu - factor.k * sigma, mu + factor.k * sigma, factor.error * sigma)
    if problem.max_gsd is not None:
        share = 1.0 if free is None else _CAP_SHARE
        cap = _LogLimits(*known_sigma_limits(cast(BoundedSample, problem), plan, share * alpha))
        if free is None or (has_lower and ends.lower < cap.lower) or (has_upper and ends.upper > cap.upper):
            ends, method, factor = (
                _LogLimits(max(ends.lower, cap.lower), min(ends.upper, cap.upper)),
                "known-sigma",
                None,
            )
    if problem.spread is not None and not problem.has_estimate:  # Nothing bounds the side that is censored.
        ends = ends._replace(lower=-np.inf) if problem.data.side[0] < 0 else ends._replace(upper=np.inf)
    lower = exp(ends.lower) if has_lower else 0.0
    upper = exp(ends.upper) if has_upper else np.inf
    for side in plan.sides:
        notes += _warnings(problem, upper if side > 0 else lower, side)
    if ends.error > NOISY:
        notes.append(Note(f"The limit moves by about {ends.error:.0%} between seeds. Raise ", Option(n_sim=n_sim), "."))
    simulated = method == "bootstrap"
    interval = Interval(
        estimate=exp(mu_and_sigma(problem)[0]) if problem.has_estimate else np.nan,
        lower=lower,
        upper=upper,
        alpha=alpha,
        side=next(name for name, sides in SIDES.items() if sides == plan.sides),
        method=method,
        n_sim=n_sim if simulated else None,
        seed=seed if simulated else None,
        lower_mcse=lower * ends.error,
        upper_mcse=upper * ends.error if np.isfinite(upper) else 0.0,
        notes=tuple(notes),
        max_gsd=problem.max_gsd,
        spread=problem.spread,
    )
    return Prediction(interval, factor)


def mu_and_sigma(problem: LinearProblem) -> tuple[float, float]:
    delta, h = problem.fit.point[[0, -1], 0]
    return problem.data.centre + delta / h, 1 / h


def _chosen(problem: LinearProblem, method: str, notes: list[Message]) -> str:
    if problem.spread is not None:
        if method not in ("auto", _BORROWED):
            raise NotApplicable(
                f"Method {method!r} does not apply: it takes no account of a borrowed spread. Use 'auto'."
            )
        return _BORROWED
    if method == _BORROWED:
        raise NotApplicable(f"Method {method!r} does not apply: it is for a model with a borrowed spread. Use 'auto'.")
    integrable = bool(problem.samples) and problem.detects_suffice()
    if method == "exact" and not problem.complete:
        raise NotApplicable("Method 'exact' does not apply: some results are censored. Use 'auto'.")
    if method == "bootstrap" and problem.cannot_simulate():
        raise NotApplicable(f"Method 'bootstrap' does not apply: {problem.cannot_simulate()}. Use 'auto'.")
    if problem.complete and method != "plug-in":
        return "exact"
    if method == "predictive" and not integrable:
        raise NotApplicable("Method 'predictive' does not apply: it needs two detects, and no covariates. Use 'auto'.")
    if method != "auto":
        return method
    if has_many_detects(problem):
        return "plug-in"
    if integrable:
        return "predictive"
    why_inapplicable = cannot_bootstrap(problem)
    if why_inapplicable:
        notes.append(fell_back("plug-in", why_inapplicable, "False alarms can then be twice as common."))
    return "plug-in" if why_inapplicable else "bootstrap"


def _factor(problem: LinearProblem, plan: RetestingPlan, alpha: float, method: str, n_sim: int, seed: int) -> KFactor:
    if method == _BORROWED:
        return borrowed_factor(cast(BorrowedSample, problem), plan, alpha)
    if method == "predictive":
        return predictive_factor(problem.samples[0], plan, alpha)
    if method == "bootstrap":
        return bootstrap_factor(problem, plan, alpha, n_sim, seed)
    return exact_factor(problem, plan, alpha)


def _warnings(problem: LinearProblem, limit: float, side: int) -> list[Message]:
    """Say if the data do not pin a limit down, or if results cannot be compared with it."""
    if not 0 < limit < np.inf:
        return [Note(f"The data set no prediction limit on one side, so it is {limit:g}.", code=Code.LOOSE_LIMIT)]
    low, high = problem.log_ends()
    # The furthest that a result is known to reach on the limit's side.
    reach = low.max() if side > 0 else high.min()
    times = exp(side * (np.log(limit) - reach))
    if problem.samples and np.isfinite(reach) and times > _UNPINNED_TIMES:
        where = "over the largest" if side > 0 else "under the smallest"
        size = f"The data do not pin the prediction limit down: it is {times:.3g} times {where} result, so almost "
        advice: list[Message] = [" ", KNOWN_SPREAD] if problem.spread is None else []
        return [Note(size, "anything would pass it. Collect more detects.", *advice, code=Code.LOOSE_LIMIT)]
    # Limits fall over the years, so only the best that the lab has reached says what can be measured.
    floor = exp(high[np.isinf(low)].min(initial=np.inf))
    ceiling = exp(low[np.isinf(high)].max(initial=-np.inf))
    if limit < floor < np.inf and exp(high.min()) > limit:
        where = f"under the detection limit of {floor:.6g}"
    elif 0 < ceiling < limit and exp(low.max()) < limit:
        where = f"over the censoring limit of {ceiling:.6g}"
    else:
        return []
    warning = f"The prediction limit, {limit:.4g}, is {where}, so a result censored there cannot be compared with it."
    return [Note(warning, code=Code.LIMIT_TOO_LOW)]
