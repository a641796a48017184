"""One analyte's background: its prediction limit, and the checks on whether that can be trusted."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from .._errors import DataError
from .._notes import Topic, other_than
from .._typing import Array
from ..data.array import CensoredArray
from ..inference.analysis import Analysis
from ..inference.predict import predict
from ..inference.prediction import Errors, Plan, largest_value_errors
from ..inference.problems.bounded import one_sample
from ..models.observations import log_rows
from .compare_groups import group_test
from .distribution_free import largest_known
from .samplings import Samplings
from .trend import slope

DOUBLE_QUANTIFICATION, LARGEST = "double quantification", "largest result"

_RISES = (3, 4)  # in sigmas, at which EPA's Unified Guidance asks for a plan's power
_FEWEST = 8  # the Unified Guidance's minimum for a background
_CHECK_LEVEL = 0.01  # A site has dozens of these checks, so at 5% most sites would get a false warning.
_CHECK_DRAWS = 1000

_LEAST_POWER = 0.5
"""A plan that would miss a rise of 4 sigma more often than not passes nothing. EPA's reference power there is 0.81."""

_FAR = 10.0
"""Nor does a limit this many times the largest result, whatever its power in a sigma that the data barely show."""

_MOST_OUTLIERS = 3  # Each could hide the others, so the most extreme few are set aside together.


@dataclass(frozen=True, kw_only=True)
class Task:
    """What one analyte's limit must do."""

    comparisons: int  # a year, over all the compliance wells
    events: int  # a year, at one of them
    retests: int
    alpha: float  # the analyte's share of the site's
    site_alpha: float
    max_gsd: float | None
    n_sim: int
    seed: int

    @property
    def plan(self) -> Plan:
        return Plan(self.comparisons, self.retests, (1,))

    def powers(self, errors: Errors, k: float) -> tuple[float, ...]:
        return tuple(errors.alarm(Plan(self.events, self.retests, (1,)), k, rise) for rise in _RISES)


@dataclass(frozen=True)
class Limit:
    """A result at or under `value` passes. One over it is an exceedance, unless it is no more than `doubtful_to`."""

    value: float = np.nan
    method: str = ""
    false_alarm: float = np.nan  # a year, over all the compliance wells
    retests: int = 0
    powers: tuple[float, ...] = (np.nan,) * len(_RISES)
    error: float = 0.0
    notes: tuple[str, ...] = ()
    doubtful_to: float = 0.0
    worst_detection_limit: float = np.nan  # of the background, under double quantification


@dataclass(frozen=True)
class Outliers:
    """Background results far from the rest, and the limit that the rest would give."""

    named: str
    limit: Limit


def has_no_detect(results: CensoredArray) -> bool:
    return len(results) > 0 and bool((results.low == 0).all())


def background_limit(results: CensoredArray, task: Task) -> Limit:
    """Return the limit from one result for each sampling."""
    limit = _limit(results, task)
    if len(results) >= _FEWEST:
        return limit
    small = f"The background has only {len(results)} of the {_FEWEST} samplings that are advised."
    return replace(limit, notes=(*limit.notes, small))


def _limit(results: CensoredArray, task: Task) -> Limit:
    if has_no_detect(results) and task.max_gsd is None:
        return _double_quantification(results, task)
    try:
        problem = one_sample(*log_rows(results), None, task.max_gsd)
    except DataError:
        return _largest(results, task, "The background cannot be fitted")
    interval, factor = predict(problem, task.plan, task.alpha, "auto", task.n_sim, task.seed)
    notes = tuple(other_than(interval.notes, Topic.UNPINNED))
    fitted = Limit(interval.upper, interval.method, task.alpha, task.retests, error=interval.upper_mcse, notes=notes)
    if factor is not None:
        fitted = replace(fitted, powers=task.powers(factor.errors, factor.k))
    times = fitted.value / largest_known(results)
    if times > _FAR:
        size = f"{times:,.0f} times" if times < 1e4 else "over 10,000 times"
        cause = f"The background does not pin a lognormal limit down, which would be {size} its largest result"
    elif times > 1 and fitted.powers[-1] < _LEAST_POWER:
        cause = f"A lognormal limit would catch a rise of 4 sigma only {fitted.powers[-1]:.0%} of the time"
    else:
        return fitted
    if has_no_detect(results):
        return _double_quantification(results, task)
    limit = _largest(results, task, cause)
    if limit.false_alarm <= task.site_alpha or limit.doubtful_to:
        return limit
    # On its own this analyte would spend the site's whole allowance, so exceeding its largest result shows little.
    note = (
        f"{cause}. So a result passes only up to the largest, {limit.value:.4g}. Too few samplings are known to be "
        "under that for a higher result to be an exceedance, unless it is over the lognormal limit too."
    )
    return replace(limit, false_alarm=task.alpha, notes=(note,), doubtful_to=fitted.value)


def _double_quantification(results: CensoredArray, task: Task) -> Limit:
    # No detect is rarer than a result over the largest, so that chance is an upper bound.
    chance = largest_value_errors(len(results)).alarm(replace(task.plan, retests=1), 0.0)
    note = "The background has no detect, so two detects running are an exceedance. The rate is an upper bound."
    lowest, highest = float(results.high.min()), float(results.high.max())
    return Limit(lowest, DOUBLE_QUANTIFICATION, chance, 1, notes=(note,), worst_detection_limit=highest)


def _largest(results: CensoredArray, task: Task, cause: str) -> Limit:
    top, over_range = largest_known(results), np.isinf(results.high)
    known = int(np.count_nonzero((results.high <= top) | over_range))
    errors = largest_value_errors(known)
    chance = errors.alarm(task.plan, 0.0)
    counting = "" if known == len(results) else f" from the {known:,} samplings known to be at or under it"
    note = f"{cause}, so the limit is its largest result, with {1 - chance:.2%} confidence{counting}."
    limit = Limit(top, LARGEST, chance, task.retests, task.powers(errors, 0.0), notes=(note,))
    if not over_range.any():
        return limit
    note = (
        f"{cause}, and it holds >{results.low[over_range].max():.6g}, so its largest result is not known. A result "
        f"passes up to {top:.6g}, but none can be shown to be over it. Have that sample diluted and run again."
    )
    return replace(limit, false_alarm=0.0, notes=(note,), doubtful_to=np.inf)


def outliers(background: Samplings, task: Task) -> Outliers | None:
    """Find the few results that stand far from the rest. Nothing is removed.

    A very low one, such as a slip in the unit, raises the limit as much as a high one does, since it widens the spread.
    """
    results = background.results
    kept = np.arange(len(results))
    searching = [1, -1]
    for side in (1, -1, 1):  # A low one can hide a high one, so the top is searched again if it gave none.
        extremes = _extremes(results[kept], side) if side in searching else kept[:0]
        if len(extremes):
            kept = np.delete(kept, extremes)
            searching.remove(side)
    apart = np.setdiff1d(np.arange(len(results)), kept)
    if not len(apart):
        return None
    named = ", ".join(f"{results[int(k)]:.6g} on {background.dates[k].astype('datetime64[D]')}" for k in apart)
    return Outliers(named, _limit(results[kept], task))


def _extremes(results: CensoredArray, side: int) -> Array:
    """Return the places of the highest few results, or for a `side` of -1 the lowest, if they are beyond belief."""
    reach = results.low if side > 0 else results.high
    order = np.argsort(-side * reach, kind="stable")
    for count in range(min(_MOST_OUTLIERS, len(results) // 4), 0, -1):
        if side * reach[order[count - 1]] > side * _belief(results[np.sort(order[count:])], len(results), side):
            return order[:count]
    return order[:0]


def _belief(rest: CensoredArray, n: int, side: int) -> float:
    """The value on one side that none of n results like these should pass."""
    edge = largest_known(rest) if side > 0 else float(rest.high.min())
    far = _FAR * edge if side > 0 else 0.0  # Under a nondetect, no value is too low to believe.
    with suppress(DataError):
        limits = predict(one_sample(*log_rows(rest)), Plan(n, 0, (side,)), _CHECK_LEVEL, "auto", _CHECK_DRAWS, 0)
        return min(max(limits.interval.upper, edge), far) if side > 0 else min(limits.interval.lower, edge)
    return far


def background_warnings(background: Samplings, seed: int) -> list[str]:
    """A trend, or wells that differ, break the method. A quick test, which rejects too often, screens for each."""
    rows, warnings = log_rows(background.results), []
    with suppress(DataError):
        change = slope(rows, background.dates)
        tests = (Analysis(change, method, _CHECK_DRAWS, seed).test(1.0, "two-sided") for method in ("slrt", "auto"))
        if all(test.pvalue < _CHECK_LEVEL for test in tests):
            warnings.append(
                f"The background trends, by a factor of {change.reported:.3g} a year, so its limit does not describe "
                "today's results. Use only its recent years."
            )
    with suppress(DataError):
        tests = (group_test(rows, background.places, method, _CHECK_DRAWS, seed) for method in ("chi2", "auto"))
        if all(test.pvalue < _CHECK_LEVEL for test in tests):
            warnings.append(
                "The background wells differ from each other, so a compliance well may differ naturally too. Consider "
                "comparing each well with its own history."
            )
    return warnings
