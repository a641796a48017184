"""How a page colours and orders the verdicts, whatever their words."""

from ..analyses.decisions.words import OUTCOMES, Outcome

# Each outcome's CSS class, with those that need action first.
_TONES = {
    Outcome.FAILS: "above",
    Outcome.FAILS_UNCONFIRMED: "retest",
    Outcome.OPEN: "undecided",
    Outcome.NO_EFFECT: "below",
    Outcome.PASSES: "below",
}


def tone(word: str) -> str:
    return _TONES[OUTCOMES.get(word, Outcome.OPEN)]


def urgency(word: str) -> int:
    """Return a key that sorts failures first and passes last."""
    return list(_TONES).index(OUTCOMES.get(word, Outcome.OPEN))
