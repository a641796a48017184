"""What an analysis proposes, with the evidence that the checks need."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from ..._notes import Note
from ..pipeline.account import Group
from ..pipeline.bounds import Bounds
from .words import Outcome, Wording

Answer = Sequence[Note] | None
"""A check's objections. An empty sequence means that there are none, and None that the check could not run."""


@dataclass(frozen=True, kw_only=True)
class Claim(ABC):
    """A proposed verdict on one group. Evidence that was not given counts against a pass."""

    group: Group
    outcome: Outcome = Outcome.OPEN
    bounds: Bounds | None = None  # A result beyond these could change the outcome.
    assumption_doubts: Answer = None  # whether the results contradict what the limit assumes of them
    seed_doubts: Answer = None  # whether the limit is within its Monte Carlo error of the bounds

    @property
    @abstractmethod
    def wording(self) -> Wording: ...

    @abstractmethod
    def contradictions(self, bounds: Bounds) -> Answer:
        """Look at the raw results and their dates, without the fit, for anything that contradicts a pass."""

    @abstractmethod
    def unmeasured(self, bounds: Bounds) -> Answer:
        """Object if the bounds are loose enough to pass only because of a detection limit, and not a measurement."""

    @abstractmethod
    def against_failure(self, bounds: Bounds) -> Answer:
        """Object to a failure that the measurements do not support."""

    def unspecified(self, bounds: Bounds) -> Sequence[Note]:
        """Object if the comparison leaves something open, such as the standard's direction."""
        return ()

    def notes_if_open(self) -> Sequence[Note]:
        """Return what the user should know although nothing is claimed, so that no check runs."""
        return ()
