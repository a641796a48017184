"""A claim that has been checked. Making a `Verdict` is the only way to get a verdict's word."""

from dataclasses import dataclass, field

from ..._codes import Code
from ..._notes import Explanation, Note
from . import checks
from .claim import Claim
from .words import Outcome


@dataclass(frozen=True)
class Verdict:
    """Constructing a verdict runs the checks on its claim, so no pass can exist that has not been through them all."""

    claim: Claim
    blocking_notes: tuple[Note, ...] = field(init=False)  # why the claim was withheld

    def __post_init__(self) -> None:
        outcome = self.claim.outcome
        needed = checks.FOR_A_PASS if outcome.clears else checks.FOR_A_FAILURE if outcome.fails else ()
        blocking_notes = [cause for check in needed for cause in self._failed_checks(check)]
        object.__setattr__(self, "blocking_notes", tuple(dict.fromkeys(blocking_notes)))

    def _failed_checks(self, check: checks.Check) -> list[Note]:
        answer = None if self.claim.bounds is None else check(self.claim, self.claim.bounds)
        if answer is not None:
            return list(answer)
        question = check.__name__.replace("_", " ")
        cause = f"The verdict is withheld, as it could not be checked that {question}."
        why = Explanation("A verdict needs every check to agree. The group's other notes say what is missing.")
        return [Note(cause, why, code=Code.NOT_CHECKED)]

    @property
    def outcome(self) -> Outcome:
        return Outcome.OPEN if self.blocking_notes else self.claim.outcome

    @property
    def word(self) -> str:
        return self.claim.wording[self.outcome]
