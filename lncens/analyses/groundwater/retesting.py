"""One well's results against a limit, sampling by sampling: which exceedances its retests confirm."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._notes import Message, Note, Option, counted
from ..._typing import Array
from ...data.arithmetic import inner_bounds
from ...data.array import CensoredArray
from ..decisions.words import Outcome
from ..scales import is_nondetect, with_dates
from .limits import DOUBLE_QUANTIFICATION, Limit

_NAMED = 4  # results in one note


class History(NamedTuple):
    """All a well's results, by date and then by value. Those from `first` on are due to be judged."""

    results: CensoredArray
    dates: Array
    first: int
    resamples: Array | None = None  # marks the retests; with none marked, any sampling is the retest of the last

    @classmethod
    def of(
        cls, results: CensoredArray, dates: Array, since: np.datetime64 | None, resamples: Array | None = None
    ) -> "History":
        order = np.lexsort((results.low, results.high, dates))
        first = 0 if since is None else int(np.count_nonzero(dates < since))
        return cls(results[order], dates[order], first, None if resamples is None else resamples[order])

    @property
    def days(self) -> Array:
        return self.dates.astype("datetime64[D]")

    @property
    def due(self) -> Array:
        return np.arange(len(self.results)) >= self.first

    def named(self, rows: Array, most: int | None = _NAMED) -> str:
        """List the latest of some results, with their dates."""
        places = np.flatnonzero(rows)
        shown = places if most is None else places[-most:]
        earlier = f", and {len(places) - len(shown):,} earlier" if len(places) > len(shown) else ""
        return with_dates(self.results[shown], self.dates[shown]) + earlier


class Sides(NamedTuple):
    """Where each result lies. A result that is none of these passes."""

    over: Array  # an exceedance, which for two-sided limits may be under the lower
    hidden: Array  # censored, with bounds on both sides of a limit
    doubtful: Array  # measured, and neither a pass nor an exceedance


class Exceedance(NamedTuple):
    """One or more samplings running that are beyond the limit."""

    results: str  # with their dates
    span: str  # its first day, and any last
    outcome: str
    confirmed: np.datetime64 | None
    is_cleared: bool

    def __str__(self) -> str:
        return f"{self.results}: {self.outcome}"


@dataclass(frozen=True)
class Status:
    claim: Outcome
    date: np.datetime64 | None = None  # of the sampling that settles it
    n_over: int = 0
    notes: tuple[Message, ...] = ()
    exceedances: tuple[Exceedance, ...] = ()
    last_confirmed: np.datetime64 | None = None
    cause: str = ""  # in brief, if the claim is "cannot tell"


def sides(results: CensoredArray, limit: Limit) -> Sides:
    low, high = inner_bounds(results._rows)
    if limit.method != DOUBLE_QUANTIFICATION:
        upper, lower = limit.upper, limit.lower
        outside, over = (low > upper.passes) | (high < lower.passes), (low > upper.fails) | (high < lower.fails)
        # A nondetect is as good as the background's were, even if a lower value was estimated there.
        seen = np.where(is_nondetect(results), np.fmax(upper.passes, limit.worst_detection_limit), upper.passes)
        return Sides(over, ~outside & ((high > seen) | (low < lower.passes)), outside & ~over)
    # An estimate under the lab's own limit is not quantified. Where the row states none, the background's serves.
    detected = results.low > 0
    quantified = detected & (results.low >= np.where(np.isnan(results.limit), limit.value, results.limit))
    # What a better method now finds under the background's detection limit may have been there all along.
    over = quantified & (results.low >= limit.value)
    # A nondetect is as good as the background's were, unless it is the retest of a detect.
    after_detect = np.r_[False, over[:-1]][: len(over)]
    hidden = ~over & (high > np.where(after_detect | detected, limit.value, limit.worst_detection_limit))
    return Sides(over, hidden & ~detected, (hidden & detected) | (quantified & ~over))


def beyond(results: CensoredArray, limit: Limit, side: Sides) -> Array:
    """Mark the results that are known to be past the limit as it is stated."""
    low, high = inner_bounds(results._rows)
    return side.over | (side.doubtful & ((low > limit.value) | (high < limit.lower.value)))


class _Rounds(NamedTuple):
    """A well's samplings. Results from one day are one, which is over the limit if any of them is."""

    days: Array
    over: Array
    unknown: Array
    due: Array
    is_retest: Array

    @classmethod
    def of(cls, history: History, side: Sides) -> "_Rounds":
        days, starts = np.unique(history.days, return_index=True)
        marks = (side.over, side.hidden | side.doubtful, history.due)
        resamples = np.ones(len(history.dates), dtype=bool) if history.resamples is None else history.resamples
        over, unknown, due = (np.logical_or.reduceat(rows, starts) for rows in marks)
        return cls(days, over, unknown, due, np.logical_and.reduceat(resamples, starts))

    def runs(self, marked: Array) -> Array:
        """For each sampling, how many running are marked, up to and with it. A routine sampling starts afresh."""
        places = np.arange(len(marked))
        breaks = np.where(marked, np.where(self.is_retest, -1, places - 1), places)
        return places - np.maximum.accumulate(breaks)

    @property
    def is_last_word(self) -> Array:
        """Marks the samplings that no retest follows."""
        return ~np.r_[self.is_retest[1:], False]


def status(history: History, limit: Limit) -> Status:
    """Earlier results count only as the start of a run that goes on into the period."""
    due = history.due
    if np.isnan(limit.value):
        return Status(Outcome.OPEN, cause="there is no usable background")
    side, word = sides(history.results, limit), "Outside the limits" if limit.is_two_sided else "Over the limit"
    notes: list[Message] = []
    before = []
    if (side.over & ~due).any():
        before.append(f"{word} before the period: {history.named(side.over & ~due, most=1)}.")
    if not due.any():
        return Status(Outcome.OPEN, notes=tuple(before), cause="no result is due to be judged")
    if len(np.unique(history.days[due])) < due.sum():
        notes.append("Results from one day count as one sampling, which is over the limit if any of them is.")
    rounds = _Rounds.of(history, side)
    claim, settling = _claim(rounds, limit.retests)
    found = _exceedances(history, side, rounds, limit.retests)
    confirmed = rounds.days[rounds.due & (rounds.runs(rounds.over) > limit.retests)]
    if claim is Outcome.FAILS:
        notes.append(f"Confirmed on {', '.join(str(one.confirmed) for one in found if one.confirmed is not None)}.")
    side = Sides(*(rows & due for rows in side))
    if side.over.any():
        cleared = ", which no retest confirmed" if claim is Outcome.PASSES else ""
        notes.append(f"{word}: {history.named(side.over, most=None)}{cleared}.")
    if claim is Outcome.FAILS_UNCONFIRMED and settling < len(rounds.days) - 1:
        notes.append(f"The next sampling after {rounds.days[settling]} was a routine one, and so no retest.")
    notes += _unsettled(history, side, limit, claim)
    n_over = int(beyond(history.results, limit, side).sum())
    causes = {"a detection limit is too high": side.hidden, "the background is too weak": side.doubtful}
    return Status(
        claim=claim,
        date=rounds.days[settling],
        n_over=n_over,
        notes=(*notes, *before),
        exceedances=found,
        last_confirmed=max(confirmed, default=None),
        cause=", and ".join(cause for cause, rows in causes.items() if rows.any()) if claim is Outcome.OPEN else "",
    )


def _claim(rounds: _Rounds, retests: int) -> tuple[Outcome, int]:
    """Return the status, and the sampling that settles it.

    A well passes only if it would with every unknown over the limit, and fails only if it would with none.
    """
    confirmed = np.flatnonzero(rounds.due & (rounds.runs(rounds.over) > retests))
    if len(confirmed):
        return Outcome.FAILS, confirmed[0]
    unanswered = rounds.due & rounds.is_last_word
    possible = rounds.due & (rounds.runs(rounds.over | rounds.unknown) > retests)
    for claim, marked in (
        (Outcome.FAILS_UNCONFIRMED, unanswered & rounds.over),
        (Outcome.OPEN, (unanswered & rounds.unknown) | possible),
    ):
        if marked.any():
            return claim, np.flatnonzero(marked)[-1]
    return Outcome.PASSES, len(rounds.days) - 1


def _exceedances(history: History, side: Sides, rounds: _Rounds, retests: int) -> tuple[Exceedance, ...]:
    """Every run of exceedances that reaches into the period, with what became of it."""
    runs, is_last_word, found = rounds.runs(rounds.over), rounds.is_last_word, []
    for end in np.flatnonzero(rounds.due & rounds.over & (np.r_[runs[1:], 0] <= runs)):
        start, confirmed, is_cleared = end - runs[end] + 1, None, False
        if runs[end] > retests:
            confirmed = rounds.days[max(start + retests, rounds.due.argmax())]
            outcome = f"confirmed on {confirmed}"
        elif is_last_word[end]:
            outcome = "retest needed" if end == len(runs) - 1 else "not retested"
        else:
            is_cleared = not rounds.unknown[end + 1]
            outcome = f"{'cleared' if is_cleared else 'not settled'} by the retest of {rounds.days[end + 1]}"
        rows = side.over & (history.days >= rounds.days[start]) & (history.days <= rounds.days[end])
        span = " to ".join(dict.fromkeys(map(str, rounds.days[[start, end]])))
        found.append(Exceedance(history.named(rows, most=None), span, outcome, confirmed, is_cleared))
    return tuple(found)


def _unsettled(history: History, side: Sides, limit: Limit, claim: Outcome) -> list[Message]:
    """Name every result that may be over the limit."""
    notes: list[Message] = []
    doubts = {"Beyond the background's results, but not shown to be an exceedance": side.doubtful}
    if limit.method == DOUBLE_QUANTIFICATION:
        is_over = history.results.low > limit.value
        doubts = {
            "Over the limit, but estimated under the lab's limit": side.doubtful & is_over,
            "Detected, but lower than the background's method could see": side.doubtful & ~is_over,
        }
    notes += [f"{why}: {history.named(rows)}." for why, rows in doubts.items() if rows.any()]
    if side.hidden.any():
        count = counted(int(side.hidden.sum()), "censored result")
        notes.append(f"{count} could lie on either side of the limit: {history.named(side.hidden)}.")
        needed = np.fmin(limit.upper.passes, limit.lower.passes if limit.lower.passes > 0 else np.nan)
        if claim is Outcome.OPEN and needed > 0 and is_nondetect(history.results)[side.hidden].any():
            notes.append(f"A retest needs a detection limit of at most {_rounded_down(needed)}.")
        if claim is Outcome.OPEN:
            notes += _later_period(history, side.hidden)
    estimates = (history.results.low > 0) & ~np.any(side, axis=0) & history.due
    if limit.method == DOUBLE_QUANTIFICATION and estimates.any():
        notes.append(f"Under the background's detection limit, so taken as estimates: {history.named(estimates)}.")
    return notes


def _later_period(history: History, hidden: Array) -> list[Message]:
    """Limits fall over the years, so the later samplings may be good enough on their own."""
    later = history.days[history.days > history.days[hidden][-1]]
    return [Note("To judge the later samplings alone, give ", Option(since=str(later[0])), ".")] if len(later) else []


def _rounded_down(value: float) -> str:
    step = 10.0 ** (np.floor(np.log10(value)) - 2)
    return f"{np.floor(value / step * (1 + 1e-12)) * step:.3g}"
