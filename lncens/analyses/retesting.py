"""One well's results against a limit, sampling by sampling: which exceedances its retests confirm."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._notes import Note, Option, counted
from .._typing import Array
from ..data.arithmetic import inner_bounds
from ..data.array import CensoredArray
from .background import DOUBLE_QUANTIFICATION, Limit
from .verdicts import CANNOT_TELL, CONFIRMED, PASS, RETEST

_NAMED = 4  # results in one note


class History(NamedTuple):
    """All a well's results, by date and then by value. Those from `first` on are due to be judged."""

    results: CensoredArray
    dates: Array
    first: int

    @classmethod
    def of(cls, results: CensoredArray, dates: Array, since: np.datetime64 | None) -> "History":
        order = np.lexsort((results.low, results.high, dates))
        return cls(results[order], dates[order], 0 if since is None else int(np.count_nonzero(dates < since)))

    @property
    def days(self) -> Array:
        return self.dates.astype("datetime64[D]")

    def named(self, rows: Array, most: int = _NAMED) -> str:
        """List the latest of some results, with their dates."""
        places = np.flatnonzero(rows)
        latest = [f"{self.results[int(k)]:.6g} on {self.days[k]}" for k in places[-most:]]
        earlier = f", and {len(places) - most:,} earlier" if len(places) > most else ""
        return ", ".join(latest) + earlier


class Sides(NamedTuple):
    """Where each result lies. A result that is none of these is at or under the limit."""

    over: Array
    hidden: Array  # censored, with bounds on both sides of the limit
    doubtful: Array  # over the limit as measured, yet not an exceedance


@dataclass(frozen=True)
class Status:
    claim: str
    date: np.datetime64 | None = None  # of the sampling that settles it
    n_over: int = 0
    notes: tuple[str, ...] = ()


def sides(results: CensoredArray, limit: Limit) -> Sides:
    low, high = inner_bounds(results._rows)
    if limit.method != DOUBLE_QUANTIFICATION:
        above = low > limit.value
        over = above & (low > limit.doubtful_to)
        return Sides(over, ~above & (high > limit.value), above & ~over)
    # An estimate under the lab's own limit is not quantified. Where the row states none, the background's serves.
    detected = results.low > 0
    over = detected & (results.low >= np.where(np.isnan(results.limit), limit.value, results.limit))
    # A nondetect is as good as the background's were, unless it is the retest of a detect.
    after_detect = np.r_[False, over[:-1]][: len(over)]
    hidden = ~over & (high > np.where(after_detect | detected, limit.value, limit.worst_detection_limit))
    return Sides(over, hidden & ~detected, hidden & detected)


def status(history: History, limit: Limit) -> Status:
    """Earlier results count only as the start of a run that goes on into the period."""
    due = np.arange(len(history.results)) >= history.first
    if np.isnan(limit.value):
        return Status(CANNOT_TELL)
    side = sides(history.results, limit)
    notes, before = [], []
    if (side.over & ~due).any():
        before.append(f"Over the limit before the period: {history.named(side.over & ~due, most=1)}.")
    if not due.any():
        return Status(CANNOT_TELL, notes=tuple(before))
    # Results from one day are one sampling, not its retest. It is over the limit if any of them is.
    days, starts = np.unique(history.days, return_index=True)
    if len(np.unique(history.days[due])) < due.sum():
        notes.append("Results from one day count as one sampling, which is over the limit if any of them is.")
    over, unknown = (np.logical_or.reduceat(rows, starts) for rows in (side.over, side.hidden | side.doubtful))
    claim, settling = _claim(over, unknown, np.logical_or.reduceat(due, starts), limit.retests)
    if claim == CONFIRMED:
        notes.append(f"Confirmed on {', '.join(map(str, days[settling]))}.")
    notes += _aloud(history, Sides(*(rows & due for rows in side)), limit, claim)
    return Status(claim, days[settling[0]], int(((side.over | side.doubtful) & due).sum()), (*notes, *before))


def _runs(marked: Array) -> Array:
    """For each sampling, how many running are marked, up to and with it."""
    places = np.arange(len(marked))
    return places - np.maximum.accumulate(np.where(marked, -1, places))


def _claim(over: Array, unknown: Array, due: Array, retests: int) -> tuple[str, Array]:
    """Return the status, and the samplings that settle it: for a confirmed exceedance, one for each episode.

    A well passes only if it would with every unknown over the limit, and fails only if it would with none.
    """
    confirmed, possible = due & (_runs(over) > retests), due & (_runs(over | unknown) > retests)
    last = np.array([len(over) - 1])
    if confirmed.any():
        return CONFIRMED, np.flatnonzero(_runs(confirmed) == 1)
    if over[-1]:
        return RETEST, last
    if unknown[-1]:
        return CANNOT_TELL, last
    if possible.any():
        return CANNOT_TELL, np.flatnonzero(possible)[-1:]
    return PASS, last


def _aloud(history: History, side: Sides, limit: Limit, claim: str) -> list[str]:
    """Name every result that is over the limit, or may be."""
    notes = []
    if side.over.any():
        cleared = ", which no retest confirmed" if claim == PASS else ""
        notes.append(f"Over the limit: {history.named(side.over)}{cleared}.")
    if side.doubtful.any():
        why = "estimated under the lab's limit" if limit.method == DOUBLE_QUANTIFICATION else "not by enough to count"
        notes.append(f"Over the limit, but {why}: {history.named(side.doubtful)}.")
    if side.hidden.any():
        count = counted(int(side.hidden.sum()), "censored result")
        notes.append(f"{count} could lie on either side of the limit: {history.named(side.hidden)}.")
        if claim == CANNOT_TELL:
            notes.append(f"A retest needs a detection limit of at most {_rounded_down(limit.value)}.")
            notes += _later_period(history, side.hidden)
    estimates = (history.results.low > 0) & ~np.any(side, axis=0)
    estimates[: history.first] = False
    if limit.method == DOUBLE_QUANTIFICATION and estimates.any():
        notes.append(f"Under the background's detection limit, so taken as estimates: {history.named(estimates)}.")
    return notes


def _later_period(history: History, hidden: Array) -> list[str]:
    """Limits fall over the years, so the later samplings may be good enough on their own."""
    later = history.days[history.days > history.days[hidden][-1]]
    return [Note("To judge the later samplings alone, give ", Option(since=str(later[0])), ".")] if len(later) else []


def _rounded_down(value: float) -> str:
    step = 10.0 ** (np.floor(np.log10(value)) - 2)
    return f"{np.floor(value / step * (1 + 1e-12)) * step:.3g}"
