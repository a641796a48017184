"""Keeps the seed from deciding a verdict: a simulated limit that is near its standard gets more draws."""

from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from ..._codes import Code
from ..._notes import Message, Note, Option, as_note, with_code
from ...inference.outcomes import Interval

CLOSE = 3.0  # Monte Carlo standard errors; another seed moves a limit this far once in 700 times


class IntervalSource(Protocol):
    """An `Analysis`, or what stands in for one."""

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
        return [as_note(note) for note in with_code(self.notes, Code.SEED)]


def refine_near_threshold(
    analysis: _Limits, alpha: float, side: str, standard: float, shown: float | None = None
) -> RefinedInterval[_Limits]:
    """Return the limits, with more draws if one is within its Monte Carlo error of the standard.

    `shown` is the standard as the user knows it, if the analysis is on another scale.
    """
    interval, shown = analysis.interval(alpha, side), standard if shown is None else shown
    if not _is_close(interval, standard):
        return RefinedInterval(analysis, interval)
    analysis = analysis.with_more_draws()
    interval, name = analysis.interval(alpha, side), analysis.name
    if not _is_close(interval, standard):
        note = f"The limit of the {name} is near {shown:g}, so it took {interval.n_sim:,} draws."
        return RefinedInterval(analysis, interval, (note,))
    doubt = f"The limit of the {name} is within its Monte Carlo error of {shown:g}, even with "
    cause = Note(doubt, Option(n_sim=interval.n_sim), ", so the seed would decide.", code=Code.SEED)
    return RefinedInterval(analysis, interval, (cause,))


def _is_close(interval: Interval, standard: float) -> bool:
    if not 0 < standard < np.inf:  # On a normal scale, one that is hundreds of sigmas away.
        return False
    ends = (interval.lower, interval.lower_mcse), (interval.upper, interval.upper_mcse)
    return any(0 < limit < np.inf and abs(np.log(limit / standard)) < CLOSE * error / limit for limit, error in ends)
