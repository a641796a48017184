"""One well's results against a limit, sampling by sampling: which exceedances its retests confirm."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._notes import Message, Note, Option, pluralize
from ..._typing import Array
from ...data.dates import YEAR
from ..decisions.words import Outcome
from ..samplings import WEEK
from ..scales import is_nondetect
from .history import LimitExceedances, WellHistory, beyond, sides, sides_in_season
from .limits import DOUBLE_QUANTIFICATION, PredictionLimit

_LATEST_RETEST = (1.25 * YEAR).to_timedelta64()
"""A later sampling clears nothing. 40 CFR 257.94(d) and 258.54(b) ask for one a year, which may slip a season."""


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
class RetestStatus:
    claim: Outcome
    date: np.datetime64 | None = None  # of the sampling that settles it
    n_over: int = 0
    notes: tuple[Message, ...] = ()
    exceedances: tuple[Exceedance, ...] = ()
    last_confirmed: np.datetime64 | None = None
    cause: str = ""  # in brief, if the claim is "cannot tell"


def _first_days(days: Array, is_over: Array) -> Array:
    """Return the first day of each result's sampling. The results are in order of date.

    A retest must also be independent of the exceedance itself, which need not be on its sampling's first day. So one
    that confirms comes a week after the sampling's first result over the limit, and one that clears, after its last.
    """
    numbers = days.astype(np.int64).tolist()
    over_days = set(days[is_over].astype(np.int64).tolist())
    firsts: list[int] = []
    exceeding: list[int] = []  # the days of the current sampling that are over the limit
    for day in numbers:
        waits_from = (
            (exceeding[0] if day in over_days else exceeding[-1]) if exceeding else firsts[-1] if firsts else None
        )
        is_new = waits_from is None or day - waits_from >= WEEK
        firsts.append(day if is_new else firsts[-1])
        exceeding = [] if is_new else exceeding
        exceeding += [day] if day in over_days else []
    return np.array(firsts, dtype="datetime64[D]")


class _SamplingEvents(NamedTuple):
    """A well's samplings. Results under a week apart are one, which is over the limit if any of them is."""

    days: Array
    over: Array
    unknown: Array
    due: Array
    is_retest: Array
    is_late: Array  # It follows an exceedance too long after to clear it.
    firsts: Array  # for each result, its sampling's day

    @classmethod
    def of(cls, history: WellHistory, side: LimitExceedances) -> "_SamplingEvents":
        firsts = _first_days(history.days, side.over)
        days, starts = np.unique(firsts, return_index=True)
        marks = (side.over, side.hidden | side.doubtful, history.due)
        over, unknown, due = (np.logical_or.reduceat(rows, starts) for rows in marks)
        # A resample's field duplicate does not make it routine, and nor is a routine sample a retest for its resample.
        is_marked = np.logical_or.reduceat(history.resamples & (history.days == firsts), starts)
        is_late = np.r_[False, over[:-1] & (np.diff(days) > _LATEST_RETEST)] & ~over
        return cls(days, over, unknown, due, is_marked & ~is_late, is_late, firsts)

    def runs(self, marked: Array) -> Array:
        """For each sampling, how many running are marked, up to and with it. A routine sampling starts afresh."""
        places = np.arange(len(marked))
        breaks = np.where(marked, np.where(self.is_retest, -1, places - 1), places)
        return places - np.maximum.accumulate(breaks)

    @property
    def is_last_word(self) -> Array:
        """Marks the samplings that no retest follows."""
        return ~np.r_[self.is_retest[1:], False]


def status(history: WellHistory, limit: PredictionLimit) -> RetestStatus:
    """Earlier results count only as the start of a run that goes on into the period."""
    due = history.due
    if np.isnan(limit.value):
        return RetestStatus(Outcome.OPEN, cause="there is no usable background")
    side, word = sides(history, limit), "Outside the limits" if limit.is_two_sided else "Over the limit"
    notes: list[Message] = []
    before = []
    if (side.over & ~due).any():
        earlier = _SamplingEvents.of(history, side)
        confirmations = earlier.days[~earlier.due & (earlier.runs(earlier.over) > limit.retests)]
        outcome = f" An exceedance stood confirmed on {confirmations[-1]}." if len(confirmations) else ""
        unanswered = earlier.days[~earlier.due & earlier.over & earlier.is_last_word]
        if len(unanswered) and not len(confirmations):
            outcome = f" No retest has settled that of {unanswered[-1]}, and this status does not either."
        before.append(f"{word} before the period: {history.named(side.over & ~due, most=1)}.{outcome}")
    if not due.any():
        return RetestStatus(Outcome.OPEN, notes=tuple(before), cause="no result is due to be judged")
    rounds = _SamplingEvents.of(history, side)
    if rounds.due.sum() < due.sum():
        notes.append(
            f"Results under {WEEK} days apart count as one sampling, which is over the limit if any of them is."
        )
    claim, settling = _claim(rounds, limit.retests)
    found = _exceedances(history, side, rounds, limit.retests)
    confirmed = rounds.days[rounds.due & (rounds.runs(rounds.over) > limit.retests)]
    if claim is Outcome.FAILS:
        notes.append(f"Confirmed on {', '.join(str(one.confirmed) for one in found if one.confirmed is not None)}.")
    side = LimitExceedances(*(rows & due for rows in side))
    if side.over.any():
        cleared = ", which no retest confirmed" if claim is Outcome.PASSES else ""
        notes.append(f"{word}: {history.named(side.over, most=None)}{cleared}.")
    if claim is Outcome.FAILS_UNCONFIRMED and settling < len(rounds.days) - 1:
        notes.append(_on_no_retest(rounds, settling))
    notes += _unsettled(history, side, limit, claim)
    n_over = int(beyond(history, limit, side).sum())
    is_estimate = history.estimates & (limit.method == DOUBLE_QUANTIFICATION)
    blocking_notes = {
        "a detection limit is too high": side.hidden,
        "a result is only an estimate": side.doubtful & is_estimate,
        "the background is too weak": side.doubtful & ~is_estimate,
    }
    return RetestStatus(
        claim=claim,
        date=rounds.days[settling],
        n_over=n_over,
        notes=(*notes, *before),
        exceedances=found,
        last_confirmed=max(confirmed, default=None),
        cause=", and ".join(cause for cause, rows in blocking_notes.items() if rows.any())
        if claim is Outcome.OPEN
        else "",
    )


def _on_no_retest(rounds: _SamplingEvents, exceedance: int) -> Message:
    day, following = rounds.days[exceedance : exceedance + 2]
    if not rounds.is_late[exceedance + 1]:
        return f"The next sampling after {day} was a routine one, and so no retest."
    late = f"The next sampling after {day} came over 15 months later, on {following}, which is too late to clear it. "
    return Note(late, "If that exceedance has been dealt with, give ", Option(since=str(following)), ".")


def _claim(rounds: _SamplingEvents, retests: int) -> tuple[Outcome, int]:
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


def _exceedances(
    history: WellHistory, side: LimitExceedances, rounds: _SamplingEvents, retests: int
) -> tuple[Exceedance, ...]:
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
        rows = side.over & (rounds.firsts >= rounds.days[start]) & (rounds.firsts <= rounds.days[end])
        span = " to ".join(dict.fromkeys(map(str, rounds.days[[start, end]])))
        found.append(Exceedance(history.named(rows, most=None), span, outcome, confirmed, is_cleared))
    return tuple(found)


def _unsettled(history: WellHistory, side: LimitExceedances, limit: PredictionLimit, claim: Outcome) -> list[Message]:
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
        is_beyond = sides_in_season(history, limit).doubtful
        doubts = {why: rows & ~is_unmatched & is_beyond for why, rows in doubts.items()}
        doubts["Within its season's limit, but beyond that of the exceedance that it retests"] = (
            side.doubtful & ~is_unmatched & ~is_beyond
        )
        doubts["In a season that has no limit of its own, and beyond only some seasons' limits"] = (
            side.doubtful & is_unmatched
        )
    notes += [f"{why}: {history.named(rows)}." for why, rows in doubts.items() if rows.any()]
    if side.hidden.any():
        count = pluralize(int(side.hidden.sum()), "censored result")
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


def _later_period(history: WellHistory, hidden: Array) -> list[Message]:
    """Limits fall over the years, so the later samplings may be good enough on their own."""
    later = history.days[history.days > history.days[hidden][-1]]
    return [Note("To judge the later samplings alone, give ", Option(since=str(later[0])), ".")] if len(later) else []


def _rounded_down(value: float) -> str:
    step = 10.0 ** (np.floor(np.log10(value)) - 2)
    return f"{np.floor(value / step * (1 + 1e-12)) * step:.3g}"
