"""Keeps the seed from deciding a verdict: a simulated limit that is near its standard gets more draws."""

from collections.abc import Iterable
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from ..._codes import Code
from ..._notes import Explanation, Message, Note, Option, as_note, with_code
from ...inference.outcomes import Interval

CLOSE = 3.0  # Monte Carlo standard errors; another seed moves a limit this far once in 700 times


class IntervalSource(Protocol):
    """An `Analysis`, or a cached one."""

    @property
    def name(self) -> str: ...
    def interval(self, alpha: float, side: str) -> Interval: ...
    def with_more_draws(self) -> Self: ...


_Limits = TypeVar("_Limits", bound=IntervalSource)


class RefinedInterval(NamedTuple, Generic[_Limits]):
    """Limits that are to be compared with a standard."""

    analysis: _Limits
    interval: Interval
    notes: tuple[Message, ...] = ()

    @property
    def doubts(self) -> list[Note]:
        """Why the seed would decide the comparison, if it would."""
        return seed_doubts_in(self.notes)


def seed_doubts_in(notes: Iterable[Message]) -> list[Note]:
    """Return the notes that say that the seed would decide a verdict."""
    return [as_note(note) for note in with_code(notes, Code.SEED)]


def refine_near_threshold(
    analysis: _Limits, alpha: float, side: str, standard: float, shown: float | None = None
) -> RefinedInterval[_Limits]:
    """Return the limits, with more draws if one is within its Monte Carlo error of the standard.

    `shown` is the standard as the user knows it, if the analysis is on another scale.
    """
    interval = analysis.interval(alpha, side)
    shown = standard if shown is None else shown
    if not _is_close(interval, standard):
        return RefinedInterval(analysis, interval)
    analysis = analysis.with_more_draws()
    interval = analysis.interval(alpha, side)
    name = analysis.name
    if not _is_close(interval, standard):
        found = f"It took {interval.n_sim:,} draws to tell the limit of the {name} from {shown:g}."
        why = Explanation(
            "A simulated limit gets more draws if another seed could change the conclusion. No action is needed."
        )
        return RefinedInterval(analysis, interval, (Note(found, why, code=Code.DRAWS),))
    doubt = f"The limit of the {name} is within its Monte Carlo error of {shown:g}, even with "
    why = Explanation(
        "Another seed could put such a limit on the other side of the standard, so there is no verdict. Report the "
        "limit as about equal to the standard, or take more samples."
    )
    cause = Note(doubt, Option(n_sim=interval.n_sim), ", so the seed would decide.", why, code=Code.SEED)
    return RefinedInterval(analysis, interval, (cause,))


def _is_close(interval: Interval, standard: float) -> bool:
    if not 0 < standard < np.inf:  # On a normal scale, this happens if the standard is hundreds of sigmas away.
        return False
    ends = (interval.lower, interval.lower_mcse), (interval.upper, interval.upper_mcse)
    return any(0 < limit < np.inf and abs(np.log(limit / standard)) < CLOSE * error / limit for limit, error in ends)
