"""Chooses the method for a prediction limit, and returns the limit on the measured scale with its notes."""

from typing import NamedTuple, cast

import numpy as np

from .. import _checks
from .._codes import Code
from .._notes import Explanation, Message, Note, Option
from .._typing import Array, Seed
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
from .problems.base import known_spread
from .problems.borrowed import BorrowedSample
from .problems.bounded import BoundedSample
from .quantity import exp
from .registry import ENOUGH_DETECTS, NotApplicable, cannot_bootstrap, fell_back, has_many_detects

_BORROWED = "spread-predictive"
_METHODS = ("auto", "exact", "predictive", "bootstrap", "plug-in", _BORROWED)

_CAP_SHARE = 0.2
"""Under `max_gsd`, the limit is capped by that for a sigma known to be at its bound, at this share of alpha.

That share is the most that the cap can add to the false-alarm rate.
"""

_MOST_FUTURE = 10**7
_MOST_RETESTS = 10
_LOOSE_TIMES = 100.0  # A limit this far beyond every result says more about the sample's size than about the site.

_NOISY_LIMIT = Explanation(
    "A simulated prediction limit depends a little on the seed. Four times as many draws would halve that variation."
)
_NO_LIMIT = Explanation(
    "When the data set no prediction limit on one side, no future result can fail on that side. Collect more "
    "uncensored results before relying on it."
)
_LOOSE_LIMIT = Explanation(
    "Almost any future result would pass a prediction limit that lies so far beyond the data, so it could not reveal "
    "a real change. Collect more uncensored results."
)
_NOT_COMPARABLE = Explanation(
    "If a prediction limit lies within the range that is censored, a censored result could be on either side of it, "
    "and cannot be compared with it. Measure further into that range, or compare results with the censoring limit "
    "instead."
)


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
    future = _checks.whole(future, "future", 1, _MOST_FUTURE)
    retests = _checks.whole(retests, "retests", 0, _MOST_RETESTS)
    if retests and len(sides) > 1:
        raise ValueError(
            "Retests are defined only for a limit on one side. Ask for side='upper' and side='lower' separately, each "
            "at alpha / 2."
        )
    return RetestingPlan(future, retests, sides)


def predict(
    problem: LinearProblem, plan: RetestingPlan, alpha: float, method: str, n_sim: int, rng: Seed
) -> Prediction:
    """Return a prediction limit, with its warnings in `notes`. None is issued here."""
    alpha = check_alpha(alpha)
    n_sim = check_draws(n_sim)
    seed = _checks.seed_from(rng)
    method = _checks.one_of(method, "method", _METHODS)
    notes = problem.warnings()
    has_lower = -1 in plan.sides
    has_upper = 1 in plan.sides
    ends = _LogLimits(-np.inf, np.inf)
    factor = None
    unbounded = problem.without_bound()
    if unbounded is not None:
        method = _choose_method(unbounded, method, notes)
        factor = _factor(unbounded, plan, alpha, method, n_sim, seed)
        mu, sigma = mu_and_sigma(unbounded)
        ends = _LogLimits(mu - factor.k * sigma, mu + factor.k * sigma, factor.error * sigma)
    if problem.max_gsd is not None:
        share = 1.0 if unbounded is None else _CAP_SHARE  # If there is no other limit, the cap gets all of alpha.
        cap = _LogLimits(*known_sigma_limits(cast(BoundedSample, problem), plan, share * alpha))
        if unbounded is None or (has_lower and ends.lower < cap.lower) or (has_upper and ends.upper > cap.upper):
            ends = _LogLimits(max(ends.lower, cap.lower), min(ends.upper, cap.upper))
            method = "known-sigma"
            factor = None
    if problem.spread is not None and not problem.has_estimate:  # Nothing bounds the side that is censored.
        ends = ends._replace(lower=-np.inf) if problem.data.side[0] < 0 else ends._replace(upper=np.inf)
    lower = exp(ends.lower) if has_lower else 0.0
    upper = exp(ends.upper) if has_upper else np.inf
    for side in plan.sides:
        limit = upper if side > 0 else lower
        notes += _loose_limit(problem, limit, side) or limit_among_censored(*problem.log_ends(), limit)
    if ends.error > NOISY:  # An error on the log scale is a relative error on the measured scale.
        moves = f"The limit moves by about {ends.error:.0%} between seeds, so use more draws than "
        notes.append(Note(moves, Option(n_sim=n_sim), ".", _NOISY_LIMIT, code=Code.DRAWS))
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
    """Return the estimates on the log scale, from delta = (mu - centre) / sigma and h = 1 / sigma."""
    delta, h = problem.fit.point[[0, -1], 0]
    return problem.data.centre + delta / h, 1 / h


def _choose_method(problem: LinearProblem, method: str, notes: list[Message]) -> str:
    """Return the method to use, or raise if the one named does not apply. A fallback adds to `notes`."""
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
        raise NotApplicable(
            "Method 'predictive' does not apply: it needs two uncensored results, and no covariates. Use 'auto'."
        )
    if method != "auto":
        return method
    if has_many_detects(problem):
        return "plug-in"
    if integrable:
        return "predictive"
    why_inapplicable = cannot_bootstrap(problem)
    if not why_inapplicable:
        return "bootstrap"
    effect = "A plug-in prediction limit takes the estimates to be as precise as if nothing were censored."
    if problem.detects < ENOUGH_DETECTS * problem.coefficients:
        effect += " With few uncensored results for each coefficient, false alarms can be twice as common as stated."
    notes.append(fell_back("plug-in", why_inapplicable, effect))
    return "plug-in"


def _factor(problem: LinearProblem, plan: RetestingPlan, alpha: float, method: str, n_sim: int, seed: int) -> KFactor:
    if method == _BORROWED:
        return borrowed_factor(cast(BorrowedSample, problem), plan, alpha)
    if method == "predictive":
        return predictive_factor(problem.samples[0], plan, alpha)
    if method == "bootstrap":
        return bootstrap_factor(problem, plan, alpha, n_sim, seed)
    return exact_factor(problem, plan, alpha)


def _loose_limit(problem: LinearProblem, limit: float, side: int) -> list[Message]:
    """Warn if there is no limit on a side, or if it lies far beyond all the results."""
    if not 0 < limit < np.inf:
        missing = f"The data set no {'upper' if side > 0 else 'lower'} prediction limit, so it is {limit:g}."
        return [Note(missing, _NO_LIMIT, code=Code.LOOSE_LIMIT)]
    low, high = problem.log_ends()
    extreme = low.max() if side > 0 else high.min()  # the furthest that any result is known to lie on this side
    times = exp(side * (np.log(limit) - extreme))
    if not (problem.samples and np.isfinite(extreme) and times > _LOOSE_TIMES):
        return []
    where = "over the largest" if side > 0 else "under the smallest"
    size = f"The data do not pin the prediction limit down: it is {times:.3g} times {where} result."
    advice = [] if problem.spread is not None else [Explanation(known_spread())]
    return [Note(size, _LOOSE_LIMIT, *advice, code=Code.LOOSE_LIMIT)]


def limit_among_censored(low: Array, high: Array, limit: float) -> list[Message]:
    """Warn if the limit lies where no result has been measured, so that censored results cannot be compared with it.

    `low` and `high` are the logarithms of the results' ends.
    """
    # Detection limits fall over the years, so only the best that the laboratory has reached says what can be measured.
    floor = exp(high[np.isinf(low)].min(initial=np.inf))
    ceiling = exp(low[np.isinf(high)].max(initial=-np.inf))
    if limit < floor < np.inf and exp(high.min()) > limit:
        where = f"under the detection limit of {floor:.6g}"
    elif 0 < ceiling < limit and exp(low.max()) < limit:
        where = f"over the censoring limit of {ceiling:.6g}"
    else:
        return []
    return [Note(f"The prediction limit, {limit:.4g}, is {where}.", _NOT_COMPARABLE, code=Code.NOT_COMPARABLE)]
