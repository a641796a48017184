"""One well's results against a limit, sampling by sampling: which exceedances its retests confirm."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._codes import Code
from ..._notes import Explanation, Message, Note, Option, pluralize
from ..._typing import Array
from ...data.dates import YEAR
from ..decisions.words import Outcome
from ..samplings import WEEK
from ..scales import is_nondetect
from .history import LimitExceedances, WellHistory, beyond, sides, sides_in_season
from .limits import DOUBLE_QUANTIFICATION, PredictionLimit

_LATEST_RETEST = (1.25 * YEAR).to_timedelta64()
"""The longest wait for a retest that clears: the year of 40 CFR 257.94(d) and 258.54(b), and a season's grace."""

_EARLIER = Explanation(
    "An exceedance before the period judged does not affect the status, unless its retests fall within the period."
)
_RETEST_NEEDED = Note(
    "A retest is needed.",
    Explanation(
        "An exceedance is neither confirmed nor cleared until it has been retested. Sample the well again, at least "
        f"{WEEK} days later and within 15 months."
    ),
    code=Code.RETEST,
)
_ONE_SAMPLING = Note(
    f"Results under {WEEK} days apart count as one sampling.",
    Explanation(
        "Results a few days apart are not independent, so one cannot be the retest of another. Their sampling is over "
        "the limit if any of them is."
    ),
    code=Code.REPLICATES,
)
_NOT_QUANTIFIED = Explanation(
    "An estimated result is one that is flagged J, or is under its reporting limit. It is not quantified, so it cannot "
    "confirm an exceedance under the double quantification rule."
)
_BETTER_METHOD = Explanation(
    "A detect under the background's detection limit neither passes nor confirms an exceedance, since a more sensitive "
    "method may be finding what was always there. Collect background with that method."
)
_WEAK_BACKGROUND = Explanation(
    "A result that is beyond the background's results, but not shown to be an exceedance, needs a longer background or "
    "one with lower detection limits to settle it."
)
_NEXT_SEASON = Explanation(
    "A prompt retest does not clear an exceedance merely by falling in the next season, whose limit is wider."
)
_NO_SEASONAL_LIMIT = Explanation(
    "In a season with no limit of its own, a result passes only if it is within every season's limit, and is an "
    "exceedance only if it is beyond them all. Collect background in that season."
)


class Exceedance(NamedTuple):
    """One or more consecutive samplings that are beyond the limit, and what their retests showed."""

    results: str  # with their dates
    span: str  # its first day, and any last
    outcome: str
    confirmed: np.datetime64 | None
    is_cleared: bool

    def __str__(self) -> str:
        return f"{self.results}: {self.outcome}"


@dataclass(frozen=True)
class RetestStatus:
    """A well's status under the retesting plan, before the checks that can withhold a pass."""

    claim: Outcome
    date: np.datetime64 | None = None  # of the sampling that settles it
    n_over: int = 0
    notes: tuple[Message, ...] = ()
    exceedances: tuple[Exceedance, ...] = ()
    last_confirmed: np.datetime64 | None = None
    cause: str = ""  # in brief, if the claim is "cannot tell"


def _first_days(days: Array, is_over: Array) -> Array:
    """Group results, which are in order of date, into samplings, and return the first day of each one's sampling.

    A retest must be independent of the exceeding result, which may come after its sampling's first day. So a result
    that would confirm must come a week after the sampling's first result over the limit, and a result that would clear
    must come a week after its last.
    """
    numbers = days.astype(np.int64).tolist()
    over_days = set(days[is_over].astype(np.int64).tolist())
    firsts: list[int] = []
    exceeding: list[int] = []  # the days of the current sampling that are over the limit
    for day in numbers:
        waits_from = firsts[-1] if firsts else None
        if exceeding:
            waits_from = exceeding[0] if day in over_days else exceeding[-1]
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
        # A sampling is a retest if any result on its first day is marked. So an unmarked field duplicate does not make
        # a resample routine, and a resample a few days later does not make a routine sample a retest.
        is_marked = np.logical_or.reduceat(history.resamples & (history.days == firsts), starts)
        is_late = np.r_[False, over[:-1] & (np.diff(days) > _LATEST_RETEST)] & ~over
        return cls(days, over, unknown, due, is_marked & ~is_late, is_late, firsts)

    def runs(self, marked: Array) -> Array:
        """Return the length of the run of marked samplings that ends at each. A routine sampling starts a new run."""
        places = np.arange(len(marked))
        breaks = np.where(marked, np.where(self.is_retest, -1, places - 1), places)
        return places - np.maximum.accumulate(breaks)

    def confirming(self, retests: int) -> Array:
        """Mark each sampling that confirms an exceedance, as it ends a run of more than `retests` over the limit."""
        return self.runs(self.over) > retests

    @property
    def has_no_retest(self) -> Array:
        """Marks the samplings that no retest follows."""
        return ~np.r_[self.is_retest[1:], False]


def status(history: WellHistory, limit: PredictionLimit) -> RetestStatus:
    """Apply the retesting plan to a well's results.

    Results from before the period count only if they start a run of exceedances that continues into it.
    """
    due = history.due
    if np.isnan(limit.value):
        return RetestStatus(Outcome.OPEN, cause="there is no usable background")
    side = sides(history, limit)
    word = "Outside the limits" if limit.is_two_sided else "Over the limit"
    notes: list[Message] = []
    before = []
    if (side.over & ~due).any():
        earlier = _SamplingEvents.of(history, side)
        confirmations = earlier.days[~earlier.due & earlier.confirming(limit.retests)]
        outcome = f" The last confirmation before the period was on {confirmations[-1]}." if len(confirmations) else ""
        unanswered = earlier.days[~earlier.due & earlier.over & earlier.has_no_retest]
        if len(unanswered) and not len(confirmations):
            outcome = f" The exceedance of {unanswered[-1]} was never settled by a retest."
        text = f"{word} before the period: {history.named(side.over & ~due, most=1)}.{outcome}"
        before.append(Note(text, _EARLIER, code=Code.RETEST))
    if not due.any():
        return RetestStatus(Outcome.OPEN, notes=tuple(before), cause="no result is due to be judged")
    events = _SamplingEvents.of(history, side)
    if events.due.sum() < due.sum():
        notes.append(_ONE_SAMPLING)
    claim, settling = _outcome(events, limit.retests)
    found = _exceedances(history, side, events, limit.retests)
    confirmed = events.days[events.due & events.confirming(limit.retests)]
    if claim is Outcome.FAILS:
        days = ", ".join(str(one.confirmed) for one in found if one.confirmed is not None)
        notes.append(Note(f"Exceedance confirmed on {days}.", code=Code.RETEST))
    side = LimitExceedances(*(rows & due for rows in side))
    if side.over.any():
        cleared = ", which no retest confirmed" if claim is Outcome.PASSES else ""
        notes.append(Note(f"{word}: {history.named(side.over, most=None)}{cleared}.", code=Code.EXCEEDANCES))
    if claim is Outcome.FAILS_UNCONFIRMED and settling < len(events.days) - 1:
        notes.append(_no_retest_note(events, settling))
    if claim is Outcome.FAILS_UNCONFIRMED:
        notes.append(_RETEST_NEEDED)
    notes += _unsettled_notes(history, side, limit, claim)
    n_over = int(beyond(history, limit, side).sum())
    is_estimate = history.estimates & (limit.method == DOUBLE_QUANTIFICATION)
    causes = {
        "a detection limit is too high": side.hidden,
        "a result is only an estimate": side.doubtful & is_estimate,
        "the background is too weak": side.doubtful & ~is_estimate,
    }
    return RetestStatus(
        claim=claim,
        date=events.days[settling],
        n_over=n_over,
        notes=(*notes, *before),
        exceedances=found,
        last_confirmed=max(confirmed, default=None),
        cause=", and ".join(cause for cause, rows in causes.items() if rows.any()) if claim is Outcome.OPEN else "",
    )


def _no_retest_note(events: _SamplingEvents, exceedance: int) -> Message:
    """Say why the sampling that followed an exceedance does not count as its retest."""
    day, following = events.days[exceedance : exceedance + 2]
    if not events.is_late[exceedance + 1]:
        return Note(
            f"The next sampling after {day} was a routine one, so that exceedance has not been retested.",
            Explanation("When the table marks its resamples, only a marked one can confirm or clear an exceedance."),
            code=Code.RETEST,
        )
    return Note(
        f"The next sampling after {day} came over 15 months later, on {following}, which is too late to clear the "
        "exceedance. If it has been dealt with, give ",
        Option(since=str(following)),
        ".",
        code=Code.RETEST,
    )


def _outcome(events: _SamplingEvents, retests: int) -> tuple[Outcome, int]:
    """Return the status, and the index of the sampling that settles it.

    Some results could be on either side of the limit. A well passes only if it would with all of those over the limit,
    and fails only if it would with none of them over it.
    """
    confirmed = np.flatnonzero(events.due & events.confirming(retests))
    if len(confirmed):
        return Outcome.FAILS, confirmed[0]
    unanswered = events.due & events.has_no_retest
    possible = events.due & (events.runs(events.over | events.unknown) > retests)
    for claim, marked in (
        (Outcome.FAILS_UNCONFIRMED, unanswered & events.over),
        (Outcome.OPEN, (unanswered & events.unknown) | possible),
    ):
        if marked.any():
            return claim, np.flatnonzero(marked)[-1]
    return Outcome.PASSES, len(events.days) - 1


def _exceedances(
    history: WellHistory, side: LimitExceedances, events: _SamplingEvents, retests: int
) -> tuple[Exceedance, ...]:
    """Return every run of exceedances that reaches into the period, with its outcome."""
    runs = events.runs(events.over)
    has_no_retest = events.has_no_retest
    found = []
    for end in np.flatnonzero(events.due & events.over & (np.r_[runs[1:], 0] <= runs)):
        start = end - runs[end] + 1
        confirmed = None
        is_cleared = False
        if runs[end] > retests:
            confirmed = events.days[max(start + retests, events.due.argmax())]
            outcome = f"confirmed on {confirmed}"
        elif has_no_retest[end]:
            outcome = "retest needed" if end == len(runs) - 1 else "not retested"
        else:
            is_cleared = not events.unknown[end + 1]
            outcome = f"{'cleared' if is_cleared else 'not settled'} by the retest of {events.days[end + 1]}"
        rows = side.over & (events.firsts >= events.days[start]) & (events.firsts <= events.days[end])
        span = " to ".join(dict.fromkeys(map(str, events.days[[start, end]])))
        found.append(Exceedance(history.named(rows, most=None), span, outcome, confirmed, is_cleared))
    return tuple(found)


def _unsettled_notes(
    history: WellHistory, side: LimitExceedances, limit: PredictionLimit, claim: Outcome
) -> list[Message]:
    """List every result that is neither a pass nor an exceedance, with the reason."""
    notes: list[Message] = [
        Note(f"{reason}: {history.named(rows)}.", explanation, code=code)
        for rows, reason, explanation, code in _doubtful_kinds(history, side.doubtful, limit)
        if rows.any()
    ]
    if side.hidden.any():
        count = pluralize(int(side.hidden.sum()), "censored result")
        text = f"{count} could lie on either side of the limit: {history.named(side.hidden)}."
        notes.append(Note(text, code=Code.HIGH_LIMITS))
        needed = np.fmin(limit.upper.passes, limit.lower.passes if limit.lower.passes > 0 else np.nan)
        if claim is Outcome.OPEN and needed > 0 and is_nondetect(history.results)[side.hidden].any():
            text = f"A retest needs a detection limit of at most {_rounded_down(needed)}."
            notes.append(Note(text, code=Code.HIGH_LIMITS))
        if claim is Outcome.OPEN:
            notes += _later_period_advice(history, side.hidden)
    estimates = (history.results.low > 0) & ~np.any(side, axis=0) & history.due
    if limit.method == DOUBLE_QUANTIFICATION and estimates.any():
        text = f"Only estimated, and under the background's detection limit: {history.named(estimates)}."
        notes.append(Note(text, _NOT_QUANTIFIED, code=Code.ESTIMATED))
    return notes


def _doubtful_kinds(
    history: WellHistory, doubtful: Array, limit: PredictionLimit
) -> list[tuple[Array, str, Explanation, Code]]:
    """Sort the measured results that neither pass nor exceed the limit by the reason, with the words for each."""
    if limit.method == DOUBLE_QUANTIFICATION:
        is_over = history.results.low > limit.value
        return [
            (doubtful & is_over, "Over the limit, but only estimated", _NOT_QUANTIFIED, Code.ESTIMATED),
            (doubtful & ~is_over, "Detected under the background's detection limit", _BETTER_METHOD, Code.LAB_LIMIT),
        ]
    between = "Beyond the background's results, but not shown to be an exceedance"
    if not limit.by_season:
        return [(doubtful, between, _WEAK_BACKGROUND, Code.EXCEEDANCES)]
    has_own_limit = np.isin(history.seasons, list(limit.by_season))
    is_beyond = sides_in_season(history, limit).doubtful
    retest = "A retest within its own season's limit, but beyond the limit of the season that it retests"
    no_limit = "In a season that has no limit of its own, and beyond only some seasons' limits"
    return [
        (doubtful & has_own_limit & is_beyond, between, _WEAK_BACKGROUND, Code.EXCEEDANCES),
        (doubtful & has_own_limit & ~is_beyond, retest, _NEXT_SEASON, Code.SEASONS),
        (doubtful & ~has_own_limit, no_limit, _NO_SEASONAL_LIMIT, Code.SEASONS),
    ]


def _later_period_advice(history: WellHistory, hidden: Array) -> list[Message]:
    """Suggest judging only the later samplings, since detection limits tend to fall over the years."""
    later = history.days[history.days > history.days[hidden][-1]]
    if not len(later):
        return []
    return [Note("To judge the later samplings alone, give ", Option(since=str(later[0])), ".", code=Code.HIGH_LIMITS)]


def _rounded_down(value: float) -> str:
    """Write a value to three significant figures, rounded down so that a detection limit there is low enough."""
    step = 10.0 ** (np.floor(np.log10(value)) - 2)
    return f"{np.floor(value / step * (1 + 1e-12)) * step:.3g}"
