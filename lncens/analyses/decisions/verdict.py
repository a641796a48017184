"""The one way to a pass. docs/verdicts.md states the rules."""

from collections.abc import Iterable
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from ..._codes import Code
from ..._notes import Message, Note, Option, with_code
from ...data.array import CensoredArray
from ...inference.outcomes import Interval
from ...inference.problem import Problem
from ..pipeline.account import Group

BELOW, ABOVE, UNDECIDED = "below", "above", "undecided"
COMPLIANT, NON_COMPLIANT, NOT_NEEDED = "compliant", "non-compliant", "not needed"
PASS, RETEST, CONFIRMED, CANNOT_TELL = "pass", "retest needed", "confirmed exceedance", "cannot tell"

_WITHHELD = {BELOW: UNDECIDED, COMPLIANT: UNDECIDED, NOT_NEEDED: UNDECIDED, PASS: CANNOT_TELL}
"""Each claim that someone signs, and what is said when it cannot be made."""

SPREAD_COUNTS = (
    "An upper limit rises with the spread, so a very low result can raise it, and raising that result can lower it."
)
"""Said with every verdict that rests on such a limit, since it means that a higher result can give a better one."""

CLOSE = 3.0  # Monte Carlo standard errors; another seed moves a limit this far once in 700 times


class Verdict(NamedTuple):
    word: str
    causes: tuple[Message, ...] = ()  # why another was withheld


def is_pass(word: str) -> bool:
    return word in _WITHHELD


def vetted(claim: str, group: Group, standard: float, doubts: Iterable[Message] = (), floor: float = np.nan) -> Verdict:
    """Let a claim stand, unless it is a pass that the group's other rows or the analysis's own doubts forbid."""
    causes = (*group.objections(standard, floor), *doubts) if is_pass(claim) else ()
    return Verdict(_WITHHELD[claim], causes) if causes else Verdict(claim)


def against_the_spread(problem: Problem | None) -> list[Message]:
    """A limit that rests on an assumption about the spread gives no pass if the data vary more than it allows."""
    return [] if problem is None else with_code(problem.cautions(), Code.WIDER)


def unless_narrower(verdict: Verdict, problem: Problem | None) -> Verdict:
    """Nor is anything shown to be above a standard by a borrowed spread that is wider than the data's."""
    causes = [] if problem is None else with_code(problem.cautions(), Code.NARROWER)
    return Verdict(UNDECIDED, tuple(causes)) if causes and verdict.word == ABOVE else verdict


def against_the_mean(results: CensoredArray, standard: float) -> list[str]:
    """A model does not overrule results that average over the standard, even with nondetects at zero."""
    least = float(results.low.mean())
    if least < standard:
        return []
    return [
        f"The mean is not shown to be below {standard:g}: the results themselves average at least {least:.4g}, so the "
        "lognormal does not fit their upper tail."
    ]


def shown_above(results: CensoredArray, standard: float) -> Verdict:
    """One very low result can lift a lognormal mean over all the results, so they must average over it too."""
    most = float(results.high.mean())
    if most > standard:
        return Verdict(ABOVE)
    cause = (
        f"The mean is not shown to be above {standard:g}: the results themselves average at most {most:.4g}, so the "
        "lognormal does not fit them. Look for a very low one."
    )
    return Verdict(UNDECIDED, (cause,))


class Limits(Protocol):
    """An `Analysis`, or what stands in for one."""

    @property
    def name(self) -> str: ...
    def interval(self, alpha: float, side: str) -> Interval: ...
    def with_more_draws(self) -> Self: ...


_Limits = TypeVar("_Limits", bound=Limits)


class Steadied(NamedTuple, Generic[_Limits]):
    """Limits that are to be compared with a standard."""

    analysis: _Limits
    interval: Interval
    notes: tuple[Message, ...] = ()
    too_close: bool = False  # The seed would decide the comparison.


def steadied(
    analysis: _Limits, alpha: float, side: str, standard: float, shown: float | None = None
) -> Steadied[_Limits]:
    """Return the limits, with more draws if one is within its Monte Carlo error of the standard.

    `shown` is the standard as the user knows it, if the analysis is on another scale.
    """
    interval, shown = analysis.interval(alpha, side), standard if shown is None else shown
    if not _is_close(interval, standard):
        return Steadied(analysis, interval)
    analysis = analysis.with_more_draws()
    interval, name = analysis.interval(alpha, side), analysis.name
    if not _is_close(interval, standard):
        note = f"The limit of the {name} is near {shown:g}, so it took {interval.n_sim:,} draws."
        return Steadied(analysis, interval, (note,))
    doubt = f"The limit of the {name} is within its Monte Carlo error of {shown:g}, even with "
    return Steadied(
        analysis, interval, (Note(doubt, Option(n_sim=interval.n_sim), ", so the seed would decide."),), True
    )


def _is_close(interval: Interval, standard: float) -> bool:
    if not 0 < standard < np.inf:  # On a normal scale, one that is hundreds of sigmas away.
        return False
    ends = (interval.lower, interval.lower_mcse), (interval.upper, interval.upper_mcse)
    return any(0 < limit < np.inf and abs(np.log(limit / standard)) < CLOSE * error / limit for limit, error in ends)
