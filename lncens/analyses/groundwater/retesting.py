"""One well's results against a limit, sampling by sampling: which exceedances its retests confirm."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._notes import Message, Note, Option, counted
from ..._typing import Array
from ...data.arithmetic import inner_bounds
from ...data.array import CensoredArray
from ...data.dates import YEAR
from ..decisions.words import Outcome
from ..pipeline.account import Group
from ..samplings import WEEK, sampling_days
from ..scales import is_nondetect, with_dates
from ..trend.covariates import SEASON
from .limits import DOUBLE_QUANTIFICATION, Limit

# Columns that the wells' groups carry.
RESAMPLE = "resample"
ESTIMATED = "estimated"

_NAMED = 4  # results in one note
_LATEST_RETEST = (1.25 * YEAR).to_timedelta64()
"""A later sampling clears nothing. 40 CFR 257.94(d) and 258.54(b) ask for one a year, which may slip a season."""


class History(NamedTuple):
    """All a well's results, by date and then by value. Those from `first` on are due to be judged."""

    results: CensoredArray
    dates: Array
    first: int
    resamples: Array  # marks the retests; if the table marks none, any sampling is the retest of the last
    estimates: Array  # marks the results that the lab flags as estimates
    seasons: Array  # NaN where a result has none

    @classmethod
    def of(cls, well: Group, since: np.datetime64 | None) -> "History":
        results = well.results
        dates = well.column("date")
        order = np.lexsort((results.low, results.high, dates))
        first = 0 if since is None else int(np.count_nonzero(dates < since))
        defaults = {RESAMPLE: True, ESTIMATED: False, SEASON: np.nan}
        marks = (well.column_or(name, default)[order] for name, default in defaults.items())
        return cls(results[order], dates[order], first, *marks)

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


def sides(history: History, limit: Limit) -> Sides:
    found = _sides(history, limit)
    for season, own in limit.by_season.items():
        found = Sides(*np.where(history.seasons == season, _sides(history, own), found))
    return found


def _sides(history: History, limit: Limit) -> Sides:
    results = history.results
    low, high = inner_bounds(results._rows)
    if limit.method != DOUBLE_QUANTIFICATION:
        upper, lower = limit.upper, limit.lower
        outside, over = (low > upper.passes) | (high < lower.passes), (low > upper.fails) | (high < lower.fails)
        # A nondetect is as good as the background's were, even if a lower value was estimated there.
        seen = np.where(is_nondetect(results), np.fmax(upper.passes, limit.worst_detection_limit), upper.passes)
        return Sides(over, ~outside & ((high > seen) | (low < lower.passes)), outside & ~over)
    # A value that is flagged J, or is under its own row's reporting limit, is not quantified.
    detected = results.low > 0
    quantified = detected & ~history.estimates & ~(results.low < results.limit)
    quantified &= ~results.is_censored | (results.low >= limit.value)  # A range may lie under the reporting limit.
    # What a better method now finds under the background's detection limit may have been there all along.
    over = quantified & (results.low >= limit.value)
    # A nondetect is as good as the background's were, unless it is the retest of a detect.
    after_detect = np.r_[False, over[:-1]][: len(over)]
    hidden = ~over & (high > np.where(after_detect | detected, limit.value, limit.worst_detection_limit))
    return Sides(over, hidden & ~detected, (hidden & detected) | (quantified & ~over))


def limits_of(history: History, limit: Limit) -> tuple[Array, Array]:
    """Return the upper and the lower limit as they are stated for each result, in its season."""
    own = [limit.in_season(season) for season in history.seasons.tolist()]
    return np.array([one.value for one in own]), np.array([one.lower.value for one in own])


def beyond(history: History, limit: Limit, side: Sides) -> Array:
    """Mark the results that are known to be past the limit as it is stated."""
    low, high = inner_bounds(history.results._rows)
    upper, lower = limits_of(history, limit)
    return side.over | (side.doubtful & ((low > upper) | (high < lower)))


class _Rounds(NamedTuple):
    """A well's samplings. Results under a week apart are one, which is over the limit if any of them is."""

    days: Array
    over: Array
    unknown: Array
    due: Array
    is_retest: Array
    is_late: Array  # It follows an exceedance too long after to clear it.

    @classmethod
    def of(cls, history: History, side: Sides) -> "_Rounds":
        firsts = sampling_days(history.dates)
        days, starts = np.unique(firsts, return_index=True)
        marks = (side.over, side.hidden | side.doubtful, history.due)
        over, unknown, due = (np.logical_or.reduceat(rows, starts) for rows in marks)
        # A resample's field duplicate does not make it routine, and nor is a routine sample a retest for its resample.
        is_marked = np.logical_or.reduceat(history.resamples & (history.days == firsts), starts)
        is_late = np.r_[False, over[:-1] & (np.diff(days) > _LATEST_RETEST)] & ~over
        return cls(days, over, unknown, due, is_marked & ~is_late, is_late)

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
    side, word = sides(history, limit), "Outside the limits" if limit.is_two_sided else "Over the limit"
    notes: list[Message] = []
    before = []
    if (side.over & ~due).any():
        earlier = _Rounds.of(history, side)
        confirmations = earlier.days[~earlier.due & (earlier.runs(earlier.over) > limit.retests)]
        outcome = f" An exceedance stood confirmed on {confirmations[-1]}." if len(confirmations) else ""
        before.append(f"{word} before the period: {history.named(side.over & ~due, most=1)}.{outcome}")
    if not due.any():
        return Status(Outcome.OPEN, notes=tuple(before), cause="no result is due to be judged")
    rounds = _Rounds.of(history, side)
    if rounds.due.sum() < due.sum():
        notes.append(
            f"Results under {WEEK} days apart count as one sampling, which is over the limit if any of them is."
        )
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
        notes.append(_on_no_retest(rounds, settling))
    notes += _unsettled(history, side, limit, claim)
    n_over = int(beyond(history, limit, side).sum())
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


def _on_no_retest(rounds: _Rounds, exceedance: int) -> Message:
    day, following = rounds.days[exceedance : exceedance + 2]
    if not rounds.is_late[exceedance + 1]:
        return f"The next sampling after {day} was a routine one, and so no retest."
    late = f"The next sampling after {day} came over 15 months later, on {following}, which is too late to clear it. "
    return Note(late, "If that exceedance has been dealt with, give ", Option(since=str(following)), ".")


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
        firsts = sampling_days(history.dates)
        rows = side.over & (firsts >= rounds.days[start]) & (firsts <= rounds.days[end])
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
            "Over the limit, but only estimated (flagged J, or under the reporting limit)": side.doubtful & is_over,
            "Detected, but lower than the background's method could see": side.doubtful & ~is_over,
        }
    elif limit.by_season:
        is_unmatched = ~np.isin(history.seasons, list(limit.by_season))
        doubts = {why: rows & ~is_unmatched for why, rows in doubts.items()}
        doubts["In a season that has no limit of its own, and beyond only some seasons' limits"] = (
            side.doubtful & is_unmatched
        )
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
        notes.append(f"Only estimated, and under the background's detection limit: {history.named(estimates)}.")
    return notes


def _later_period(history: History, hidden: Array) -> list[Message]:
    """Limits fall over the years, so the later samplings may be good enough on their own."""
    later = history.days[history.days > history.days[hidden][-1]]
    return [Note("To judge the later samplings alone, give ", Option(since=str(later[0])), ".")] if len(later) else []


def _rounded_down(value: float) -> str:
    step = 10.0 ** (np.floor(np.log10(value)) - 2)
    return f"{np.floor(value / step * (1 + 1e-12)) * step:.3g}"
