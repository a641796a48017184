"""Checks of a verdict against the raw results and their dates. They share no code with any fit."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..._codes import Code
from ..._notes import Explanation, Note, Option, pluralize
from ..._typing import Array
from ...core.nonparametric import product_limit_mean
from ...data.arithmetic import inner_bounds
from ...data.array import CensoredArray
from ..distribution_free import rests_on_detection_limits
from ..pipeline.account import ExclusionReason, Group
from ..pipeline.bounds import Bounds
from ..samplings import FEWEST_FOR_A_LIMIT
from ..scales import format_limit, format_results, is_nondetect

# The share of the latest day's results that may fail. Up to three replicates must then all pass, and a survey of many
# places on one day must nearly all pass.
_MOST_FAILING = 0.25
_RECENT = 3  # the number of latest samplings that must support a claim about a trending well
_LISTED = 4  # the most results that one note lists

LATEST_MUST_PASS = Explanation(
    "A pass is read as a statement about today, so the latest results must meet the standard too. Sample again, with a "
    "detection limit under the standard, before relying on the earlier results."
)
FIT_CONTRADICTED = Explanation(
    "The verdict is withheld where the results themselves contradict the fitted distribution. Check the most extreme "
    "results. If they are right, take more samples, or assess their locations separately."
)
FAILURE_NEEDS_A_DETECT = Explanation(
    "A failure needs a measured result to support it. Have the samples analysed with a lower detection limit."
)


class OneSidedResults(NamedTuple):
    """Results against one end of a standard. For a minimum all are negated, so that a higher one is always worse."""

    low: Array
    high: Array
    level: float
    sign: int

    @property
    def beyond(self) -> str:
        return f"{'over' if self.sign > 0 else 'under'} {format_limit(self.sign * self.level)}"

    def shown(self, value: float) -> str:
        return format_limit(self.sign * value)


def sides_of_bounds(results: CensoredArray, bounds: Bounds) -> list[OneSidedResults]:
    low, high = inner_bounds(results._rows)
    high = np.where(np.isinf(results.high), np.inf, high)  # The largest float would overflow a sum.
    sides = [OneSidedResults(low, high, bounds.maximum, 1)] if bounds.has_maximum else []
    return sides + ([OneSidedResults(-high, -low, -bounds.minimum, -1)] if bounds.has_minimum else [])


def unbounded(results: CensoredArray, bounds: Bounds) -> list[Note]:
    """Object to a pass against a maximum if any result, such as ">5", could be any size."""
    rows = np.isinf(results.high) & bounds.has_maximum
    if not rows.any():
        return []
    count = pluralize(int(rows.sum()), "result")
    cause = f"No pass can be given, as {count} could be any size ({_listed(results[rows])})."
    why = Explanation(
        "A result that is over the measuring range has no upper bound. Have such samples diluted and analysed again, "
        "or repeat them."
    )
    return [Note(cause, why, code=Code.UNBOUNDED)]


def on_the_latest(group: Group, bounds: Bounds) -> list[Note]:
    """The latest sampling must be known to pass, and no run of samplings that ends with it may fail on average."""
    for dates in group.date_readings:
        dated = ~np.isnat(dates)
        results = group.results[dated]
        days, sampling = np.unique(dates[dated].astype("datetime64[D]"), return_inverse=True)
        for side in sides_of_bounds(results, bounds) if len(days) else ():
            cause = _last_sampling(results, side, days, sampling) or _last_run(side, days, sampling)
            if cause:
                return [Note(cause, LATEST_MUST_PASS, code=Code.LATEST)]
    return []


def _last_sampling(results: CensoredArray, side: OneSidedResults, days: Array, sampling: Array) -> str:
    latest = sampling == len(days) - 1
    failing = latest & (side.high > side.level)
    if failing.sum() <= _MOST_FAILING * latest.sum():
        return ""
    opening = f"No pass can be given, as the latest sampling, on {days[-1]}, has {_listed(results[failing])}"
    if (side.low[failing] > side.level).any():
        return f"{opening}, which is {side.beyond}."
    return f"{opening}, which may be {side.beyond}."


def _last_run(side: OneSidedResults, days: Array, sampling: Array) -> str:
    # A censored result counts as near to the standard as its bounds allow, so one that could be either side is neutral.
    excess = np.clip(side.level, side.low, side.high) - side.level
    totals = np.bincount(sampling, excess)[::-1]
    counts = np.bincount(sampling)[::-1]
    # A day may hold replicates of one sample or a survey of many places, so both the days and the results are averaged.
    averages = np.maximum(np.cumsum(totals / counts) / np.arange(1, len(days) + 1), totals.cumsum() / counts.cumsum())
    if averages.max() <= 0:
        return ""
    count = int(averages.argmax()) + 1
    which = (
        f"the last {count:,} samplings, from {days[-count]}, average" if count > 1 else "the latest sampling averages"
    )
    average = side.shown(side.level + averages.max())
    return f"No pass can be given, as {which} {average}, which is {side.beyond}."


def on_the_latest_at_their_limits(group: Group, bounds: Bounds) -> list[Note]:
    """The last few samplings must not average over a maximum, with each nondetect counted at its limit."""
    for dates in group.date_readings:
        dated = ~np.isnat(dates)
        days, sampling = np.unique(dates[dated].astype("datetime64[D]"), return_inverse=True)
        recent = (np.bincount(sampling, group.results.high[dated]) / np.bincount(sampling))[-FEWEST_FOR_A_LIMIT:]
        if len(recent) and recent.mean() > bounds.maximum:
            cause = (
                f"The mean gets no pass, as the samplings from {days[-len(recent)]} could average as much as "
                f"{format_limit(recent.mean())}, which is over {format_limit(bounds.maximum)}."
            )
            return [Note(cause, LATEST_MUST_PASS, code=Code.LATEST)]
    return []


def since_first_met(group: Group, bounds: Bounds) -> Group:
    """Return the results from the first that met the standard, and at least the last few samplings."""
    days = group.column("date").astype("datetime64[D]")
    meets = np.all([side.low <= side.level for side in sides_of_bounds(group.results, bounds)], axis=0)
    first = min([np.unique(days)[-_RECENT:][0], *days[meets]])
    return group.leave_out(ExclusionReason.BEFORE_PERIOD, "date", lambda dates: dates < first)


def without_a_recent_failure(group: Group, bounds: Bounds) -> list[Note]:
    """Object to a failure if the latest results all meet the standard, as they may after a spill has passed."""
    days, sampling = np.unique(group.column("date").astype("datetime64[D]"), return_inverse=True)
    sides = sides_of_bounds(group.results, bounds)
    if len(days) <= _RECENT or any((side.high > side.level)[sampling >= len(days) - _RECENT].any() for side in sides):
        return []
    cause = (
        f"No failure is declared: the limits are {bounds.beyond()}, but no result of the last {_RECENT} samplings is. "
        "To assess those samplings alone, give "
    )
    why = Explanation("If the latest results all meet the standard, failing limits do not describe the well today.")
    return [Note(cause, Option(since=str(days[-_RECENT])), ".", why, code=Code.LATEST)]


def on_the_recent_mean(group: Group, bounds: Bounds, alpha: float, sign: int) -> list[Note]:
    """The last few samplings must pass the maximum on their own, or with a `sign` of -1, the minimum."""
    days = group.column("date").astype("datetime64[D]")
    first = np.unique(days)[-FEWEST_FOR_A_LIMIT:][0]
    results = group.results[days >= first]
    sampling = np.unique(days[days >= first], return_inverse=True)[1]
    why = Explanation("A well that has a trend passes only if its latest samplings pass on their own. Sample again.")
    for side in sides_of_bounds(results, bounds):
        if side.sign != sign or np.isinf(side.high).any():  # An unbounded result has a check of its own.
            continue
        limit, name = _distribution_free_limit(side.high, is_nondetect(results) & (sign > 0), alpha)
        if not limit <= side.level:
            cause = (
                f"No pass can be given, as the trend may have levelled off. For the samplings from {first} alone, "
                f"{name} limit of the mean is {side.shown(limit)}, which is {side.beyond}."
            )
            return [Note(cause, why, code=Code.TREND)]
        means = np.bincount(sampling, side.low) / np.bincount(sampling)
        if means[-1] == means.max() and 2 * means[-1] - means[0] > side.level:
            cause = (
                f"No pass can be given, as the results are nearing the standard. They went from {side.shown(means[0])} "
                f"on {first} to {side.shown(means[-1])}, and as much again would take them {side.beyond}."
            )
            return [Note(cause, why, code=Code.TREND)]
    return []


def on_the_average(results: CensoredArray, bounds: Bounds) -> list[Note]:
    """A model does not overrule results that fail on average, even with each censored one at its best."""
    for side in sides_of_bounds(results, bounds):
        average = float(side.low.mean())
        if average >= side.level:
            claim, least = ("below", "least") if side.sign > 0 else ("above", "most")
            cause = (
                f"The mean is not shown to be {claim} {side.sign * side.level:g}: the results themselves average at "
                f"{least} {side.shown(average)}."
            )
            return [Note(cause, FIT_CONTRADICTED, code=Code.CONTRADICTED)]
    return []


def on_both_ends(results: CensoredArray, bounds: Bounds) -> list[Note]:
    """Results under a range and results over it cancel in a mean."""
    counts = [int(np.count_nonzero(side.low > side.level)) for side in sides_of_bounds(results, bounds)]
    if np.count_nonzero(counts) < 2:
        return []
    cause = (
        f"No pass can be given, as results lie on both sides of the range: {counts[1]:,} under it and {counts[0]:,} "
        "over it."
    )
    why = Explanation(
        "Results under a range and results over it cancel in a mean, which then does not show that the range is kept. "
        "Report those results one by one."
    )
    return [Note(cause, why, code=Code.CONTRADICTED)]


def on_hot_spots(results: CensoredArray, bounds: Bounds, alpha: float) -> list[Note]:
    """If any result fails, a limit of the mean that assumes no distribution must pass too."""
    for side in sides_of_bounds(results, bounds):
        if not (side.low > side.level).any() or np.isinf(side.high).any():
            continue
        limit, name = _distribution_free_limit(side.high, is_nondetect(results) & (side.sign > 0), alpha)
        if not limit < side.level:
            worst = format_results(results[[side.low.argmax()]])[0]
            cause = (
                f"No pass can be given, as a result of {worst} takes {name} limit of the mean to {side.shown(limit)}, "
                f"which is {side.beyond}."
            )
            return [Note(cause, FIT_CONTRADICTED, code=Code.CONTRADICTED)]
    return []


def _distribution_free_limit(values: Array, nondetects: Array, alpha: float) -> tuple[float, str]:
    """Return mean + t * standard error, and its name. With one detect, each nondetect counts as its limit."""
    count = len(values)
    if count < 2:
        return float(values[0]), "the"
    if nondetects.any() and np.count_nonzero(~nondetects) >= 2:
        mean, error = product_limit_mean(values, nondetects)[3:]
        return mean - error * stdtrit(count - 1, alpha), "the Kaplan-Meier t"
    return values.mean() - values.std(ddof=1) / np.sqrt(count) * stdtrit(count - 1, alpha), "the Student's t"


def without_a_detect(results: CensoredArray) -> list[Note]:
    """Detection limits alone can put a fitted limit over a standard, and that shows no failure."""
    if not rests_on_detection_limits(results):
        return []
    cause = "No failure is shown, as nothing was measured at or over the detection limits, on which the fit rests."
    return [Note(cause, FAILURE_NEEDS_A_DETECT, code=Code.DETECTION_LIMITS)]


def _listed(results: CensoredArray) -> str:
    more = f" and {len(results) - _LISTED:,} more" if len(results) > _LISTED else ""
    return ", ".join(format_results(results[np.argsort(results.high, kind="stable")[-_LISTED:]])) + more
