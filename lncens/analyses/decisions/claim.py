"""What an analysis proposes, with the evidence that the checks need."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from ..._notes import Note
from ..pipeline.account import Group
from ..pipeline.bounds import Bounds
from .words import Outcome, Wording

Answer = Sequence[Note] | None
"""A check's answer. An empty sequence is yes, notes say why it is no, and None means that the check could not run."""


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
        """Say if a detection limit, and not a measurement, has made the bounds loose enough to pass."""

    @abstractmethod
    def against_failure(self, bounds: Bounds) -> Answer:
        """Say if the measurements do not support a failure."""

    def unspecified(self, bounds: Bounds) -> Sequence[Note]:
        """Say if the comparison leaves something open that the group's own doubts do not cover."""
        return ()
