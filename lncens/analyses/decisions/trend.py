"""A trend's direction, and checks of it against the raw results that share no code with the fitted line."""

from dataclasses import dataclass
from math import comb
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..._codes import Code
from ..._notes import Explanation, Note
from ..._typing import Array
from ...core.kendall import MAX_ROWS_FOR_KENDALL, kendall
from ...data.arithmetic import inner_bounds
from ...data.array import CensoredArray
from ..distribution_free import largest_known
from ..pipeline.bounds import Bounds
from ..scales import face_values, format_with_dates, has_signed, is_nondetect
from .claim import Answer, Claim
from .words import TREND, Outcome, Wording

# Every clean record is put to each of these tests, so their level is low. The study `kept_passes` has their cost.
_LEVEL = 0.001
_LEVEL_AGAINST_A_FALL = 0.01  # A well that rises contradicts a fall more readily than it does no trend.
_LEVEL_WITHIN_WELLS = 0.1  # two-sided, and so 5% for a fall
_RISING_RUN = 5  # samplings. In a random order they would each be higher than the last once in 120 times.
_MOST_OF_A_YEAR = np.timedelta64(300, "D")  # A shorter rise may be a season's.
_MOST_RECENT = 6  # samplings that may make up a jump. Twice as many count against a fall, for a rebound that lasts.
_BEFORE = 4  # samplings, at least, that show the level before a jump
_OVER_A_YEAR = np.timedelta64(400, "D")  # so that the same season of the year before is among them
_LISTED = 5  # results in one note
_DOUBLE = 2.0
_STEEP = 5.0  # times. Such a rise counts after one sampling fewer, and within a season.
_LEAST_JUMP = 1.5  # times. A smaller one may be clear in very steady results, but it is within a lab's error.
_SHORTEST = np.timedelta64(28, "D")

_RANKS_DISAGREE = Explanation(
    "A line can reflect which wells were sampled when, or a covariate, and not a change within any well. Plot each "
    "well's results against time."
)
_RECENT_RISE = Explanation(
    "A line through the whole record can hide a recent rise, such as a rebound after treatment. Check the latest "
    "results, and sample again."
)


class TimeSeries(NamedTuple):
    """A group's dated results, one for each sampling and in order of date, with any that the line leaves out."""

    results: CensoredArray
    dates: Array
    wells: Array
    seasons: Array

    def of_well(self, well: float) -> "TimeSeries":
        return TimeSeries(*(part[self.wells == well] for part in self))


def trend_bounds(used: CensoredArray, record: TimeSeries) -> Bounds:
    """Return the level over which an unused result could hide a rise. A trend has no standard, so this takes its place.

    It is the largest result used. A dated result that the line leaves out is harmless, and so raises that level, if it
    is in the first half of the record or at most twice as high.
    """
    top = largest_known(used)
    values = np.where(is_nondetect(record.results), -np.inf, face_values(record.results))
    is_harmless = (np.arange(len(values)) < len(values) / 2) | (values <= _DOUBLE * top)
    return Bounds(float(values[is_harmless].max(initial=top)))


@dataclass(frozen=True, kw_only=True)
class TrendClaim(Claim):
    record: TimeSeries | None = None
    well_names: tuple[str, ...] = ()  # by their numbers in the record

    @property
    def wording(self) -> Wording:
        return TREND

    def contradictions(self, bounds: Bounds) -> Answer:
        record = self.record
        if record is None:
            return None
        is_falling = self.outcome is Outcome.PASSES
        wells = np.unique(record.wells)
        doubts = _on_the_span(record) or _on_the_ranks(record, is_falling)
        for well in wells if not doubts else ():
            own = record.of_well(well)
            found = _on_the_latest(own, is_falling)
            if len(wells) > 1:
                found = found or _on_a_rise(own, _LEVEL_AGAINST_A_FALL if is_falling else _LEVEL)
                found = [note.after(f"At {self.well_names[int(well)]}: ") for note in found]
            doubts += found
        return doubts[:1]

    def unmeasured(self, bounds: Bounds) -> Answer:
        return []  # There is no limit to loosen, and a nondetect is a bound, so a falling detection limit is no trend.

    def against_failure(self, bounds: Bounds) -> Answer:
        if not is_nondetect(self.group.results).all():
            return []
        why = Explanation("Rising detection limits are not a rise in the results.")
        return [Note("No rise is shown, as nothing was detected.", why, code=Code.DETECTION_LIMITS)]


def _on_the_span(record: TimeSeries) -> list[Note]:
    span = np.ptp(record.dates).astype("timedelta64[D]")
    why = Explanation("Under four weeks of results say nothing of a change over the years. Check the dates.")
    return [Note(f"The results span only {span}.", why, code=Code.CONTRADICTED)] if span < _SHORTEST else []


def _kendall(record: TimeSeries) -> tuple[float, float]:
    """Return tau and its p-value, comparing only results of one well and one season."""
    rows = slice(None, None, len(record.dates) // MAX_ROWS_FOR_KENDALL + 1)
    blocks = record.wells * (record.seasons.max() + 1) + record.seasons
    found = kendall(record.dates[rows].astype(np.int64), *inner_bounds(record.results._rows[rows]), blocks[rows])
    return found.tau, found.pvalue


def _on_the_ranks(record: TimeSeries, is_falling: bool) -> list[Note]:
    tau, pvalue = _kendall(record)
    if np.isnan(tau):
        why = Explanation(
            "Without repeated samplings, a change over time cannot be told from differences between wells or seasons. "
            "Sample each well again in the same season."
        )
        return [Note("No well was sampled twice in one season.", why, code=Code.CONTRADICTED)]
    # Wells at different levels can tilt one line through them all, so then the fall must show within them too.
    if is_falling and (tau >= 0 or (np.ptp(record.wells) and pvalue > _LEVEL_WITHIN_WELLS)):
        cause = (
            f"The line falls, but the results do not: within wells and seasons, Kendall's tau is {tau:.2f} "
            f"(p = {pvalue:.2g})."
        )
        return [Note(cause, _RANKS_DISAGREE, code=Code.CONTRADICTED)]
    return _on_a_rise(record, _LEVEL)


def _on_a_rise(record: TimeSeries, level: float) -> list[Note]:
    tau, pvalue = _kendall(record)
    cause = (
        f"The line shows no rise, but the results do: within wells and seasons, Kendall's tau is {tau:.2f} "
        f"(p = {pvalue:.2g})."
    )
    return [Note(cause, _RANKS_DISAGREE, code=Code.CONTRADICTED)] if tau > 0 and pvalue < level else []


def _on_the_latest(record: TimeSeries, is_falling: bool) -> list[Note]:
    """Say if one well's last few samplings have jumped, or if a jump could be hidden in them."""
    results = record.results
    total = len(results)
    run = _rising_run(record) if is_falling else 0
    if run:
        cause = f"The latest results have risen at every sampling, which the line hides: {_named(record, run)}."
        return [Note(cause, _RECENT_RISE, code=Code.LATEST)]
    for count in range(min(2 * _MOST_RECENT if is_falling else _MOST_RECENT, total // 2), 0, -1):
        if _has_jumped(record, count) or _is_highest(results, count, is_falling):
            cause = (
                f"The latest results have jumped above the earlier ones, which the line hides: {_named(record, count)}."
            )
            return [Note(cause, _RECENT_RISE, code=Code.LATEST)]
        if _could_hide_a_jump(results, count):
            cause = f"The latest results could hide a rise, since they are censored: {_named(record, count)}."
            why = Explanation(
                "Censored results can hide a rise. Sample again with a method that can measure the level."
            )
            return [Note(cause, why, code=Code.LATEST)]
    return []


def _named(record: TimeSeries, count: int) -> str:
    """List the first few of the last `count` samplings."""
    rows = np.arange(len(record.dates))[-count:][:_LISTED]
    more = f", and {count - len(rows)} later" if count > len(rows) else ""
    return format_with_dates(record.results[rows], record.dates[rows]) + more


def _usual_top(earlier: CensoredArray) -> float:
    """The largest detect or the median detection limit, so that a few high limits do not hide a jump."""
    nondetects = is_nondetect(earlier)
    limit = np.median(earlier.high[nondetects]) if nondetects.any() else -np.inf
    return float(face_values(earlier)[~nondetects].max(initial=limit))


def _rising_run(record: TimeSeries) -> int:
    """Return how many of the last results have each been higher than the one before, if that suggests a rebound."""
    results = record.results
    has_lasted = np.ptp(record.dates[-_RISING_RUN:]) >= _MOST_OF_A_YEAR
    if has_lasted and _rise_over(results[-_RISING_RUN:], _RISING_RUN) >= _DOUBLE:
        return _RISING_RUN
    count = _RISING_RUN - 1
    rise = _rise_over(results[-count:], count)
    # Noisy records often rise steeply for a while, so a shorter run must outdo every earlier rise.
    earlier = face_values(results[: 1 - count])
    is_unmatched = all((earlier[gap:] < rise * earlier[:-gap]).all() for gap in range(1, count))
    return count if rise >= _STEEP and is_unmatched else 0


def _rise_over(results: CensoredArray, count: int) -> float:
    """Return the last over the first if there are `count` results, each higher than the one before, and else 0."""
    is_rising = len(results) == count and (results.low[1:] > results.high[:-1]).all()
    if not is_rising:
        return 0.0
    # A rise from zero or less has no ratio, and counts as a doubling.
    return float(results.low[-1] / results.high[0]) if results.high[0] > 0 else _DOUBLE


def _is_highest(results: CensoredArray, count: int, is_falling: bool) -> bool:
    """Are the last `count` results all over every earlier one, by more than chance or scatter would explain?"""
    lowest = results.low[-count:].min()
    top = _usual_top(results[:-count])
    if lowest <= top:
        return False
    # In a random order, each choice of `count` results is as likely as any other to come last.
    is_rare = comb(len(results), count) * _LEVEL >= 1
    return is_falling or is_rare or (top > 0 and np.median(results.low[-count:]) >= _DOUBLE * top)


def _has_jumped(record: TimeSeries, count: int) -> bool:
    """Compare the last `count` samplings with those just before them, in units of the scatter between neighbours."""
    results = record.results
    earlier = results[:-count]
    if len(earlier) < _BEFORE:
        return False
    last_year = int(np.count_nonzero(record.dates[:-count] >= record.dates[-count] - _OVER_A_YEAR))
    recent = results.low[-count:]
    if recent.min() <= max(_usual_top(earlier[-max(last_year, _BEFORE) :]), 0):
        return False
    is_ratio = not has_signed(results)
    before = np.log(face_values(earlier)) if is_ratio else face_values(earlier)
    jump = (np.log(recent) if is_ratio else recent).mean() - before[-_BEFORE:].mean()
    # Von Neumann's estimate, sqrt(mean(d^2) / 2) for successive differences d, is little affected by a trend. It has
    # about two thirds of the usual degrees of freedom.
    scatter = np.sqrt(np.mean(np.diff(before) ** 2) / 2)
    critical = -stdtrit(2 * (len(before) - 1) / 3, _LEVEL) * scatter * np.sqrt(1 / count + 1 / _BEFORE)
    return bool(jump > max(critical, np.log(_LEAST_JUMP) if is_ratio else 0))


def _could_hide_a_jump(results: CensoredArray, count: int) -> bool:
    """Are the last `count` results all censored, at over twice anything that the samplings before them showed?"""
    recent = results[-count:]
    return bool(recent.is_censored.all() and recent.high.min() > _DOUBLE * _usual_top(results[:-count]))
