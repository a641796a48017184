"""What an analysis can propose, and the word for each proposal. Analyses branch on outcomes, and never on words."""

from collections.abc import Mapping
from enum import Enum, auto

from ..pipeline.bounds import Bounds


class Outcome(Enum):
    """What the estimates suggest, before the checks have been made."""

    PASSES = auto()
    NO_EFFECT = auto()  # There is no clear trend, or workers hardly differ. People rely on this as on a pass.
    OPEN = auto()
    FAILS_UNCONFIRMED = auto()
    FAILS = auto()

    @property
    def clears(self) -> bool:
        return self in (Outcome.PASSES, Outcome.NO_EFFECT)

    @property
    def fails(self) -> bool:
        return self in (Outcome.FAILS, Outcome.FAILS_UNCONFIRMED)


Wording = Mapping[Outcome, str]

BELOW = "below"
ABOVE = "above"
MEETS_MINIMUM = "meets minimum"
FAILS_MINIMUM = "fails minimum"
WITHIN_RANGE = "within range"
OUTSIDE_RANGE = "outside range"
UNDECIDED = "undecided"
COMPLIANT = "compliant"
NON_COMPLIANT = "non-compliant"
NOT_NEEDED = "not needed"
PASS = "pass"
RETEST = "retest needed"
CONFIRMED = "confirmed exceedance"
CANNOT_TELL = "cannot tell"
RISING = "rising"
FALLING = "falling"
NO_TREND = "no clear trend"
RETAIN = "retain"
LIMITS_TOO_HIGH = "limits too high"
NO_STANDARD = "no standard"

_MAXIMUM: Wording = {Outcome.PASSES: BELOW, Outcome.OPEN: UNDECIDED, Outcome.FAILS: ABOVE}
_MINIMUM: Wording = {Outcome.PASSES: MEETS_MINIMUM, Outcome.OPEN: UNDECIDED, Outcome.FAILS: FAILS_MINIMUM}
_RANGE: Wording = {Outcome.PASSES: WITHIN_RANGE, Outcome.OPEN: UNDECIDED, Outcome.FAILS: OUTSIDE_RANGE}
EXPOSURE: Wording = {
    Outcome.PASSES: COMPLIANT,
    Outcome.NO_EFFECT: NOT_NEEDED,
    Outcome.OPEN: UNDECIDED,
    Outcome.FAILS: NON_COMPLIANT,
}
MONITORING: Wording = {
    Outcome.PASSES: PASS,
    Outcome.OPEN: CANNOT_TELL,
    Outcome.FAILS_UNCONFIRMED: RETEST,
    Outcome.FAILS: CONFIRMED,
}
TREND: Wording = {
    Outcome.PASSES: FALLING,
    Outcome.NO_EFFECT: NO_TREND,
    Outcome.OPEN: CANNOT_TELL,
    Outcome.FAILS: RISING,
}

OUTCOMES = {
    word: outcome
    for wording in (_MAXIMUM, _MINIMUM, _RANGE, EXPOSURE, MONITORING, TREND)
    for outcome, word in wording.items()
} | {RETAIN: Outcome.FAILS, LIMITS_TOO_HIGH: Outcome.FAILS_UNCONFIRMED, NO_STANDARD: Outcome.OPEN}
"""What each word means. No word is a pass against one kind of standard and a failure against another."""

SPREAD_COUNTS = (
    "An upper limit rises with the spread of the results, so one very low result can raise it. Check low results "
    "as well as high ones."
)
"""Goes with every verdict that rests on an upper limit, because raising a low result can then improve the verdict."""


def against(bounds: Bounds | None) -> Wording:
    """Return the words for a comparison with a maximum, a minimum or a range."""
    if bounds is None or not bounds.has_minimum:
        return _MAXIMUM
    return _RANGE if bounds.has_maximum else _MINIMUM


def screening(bounds: Bounds | None, are_limits_too_high: bool) -> Wording:
    """Return the words for screening an analyte. One that is not shown to pass stays in the risk assessment."""
    undecided = NO_STANDARD if bounds is None else LIMITS_TOO_HIGH if are_limits_too_high else RETAIN
    return {Outcome.PASSES: against(bounds)[Outcome.PASSES], Outcome.OPEN: undecided, Outcome.FAILS: RETAIN}
