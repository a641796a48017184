"""A group of workers' exposure against an occupational exposure limit (OEL)."""

from dataclasses import dataclass

from ..._codes import Code
from ..._notes import Note
from ..distribution_free import Exceedances
from ..pipeline.bounds import Bounds
from . import raw_checks
from .claim import Answer, Claim
from .words import EXPOSURE, Wording

_HOT_SPOT_ALPHA = 0.05  # as for a mean's usual 95% limit


@dataclass(frozen=True, kw_only=True)
class IndividualClaim(Claim):
    """BOHS/NVvA's test of single workers. Results over the OEL are checked by the group's claim, so not here."""

    @property
    def wording(self) -> Wording:
        return EXPOSURE

    def contradictions(self, bounds: Bounds) -> Answer:
        return raw_checks.unbounded(self.group.results, bounds)

    def unmeasured(self, bounds: Bounds) -> Answer:
        return []  # The OEL is the user's own, so nothing has loosened it.

    def against_failure(self, bounds: Bounds) -> Answer:
        results = self.group.results
        return [] if Exceedances.of(results, bounds.maximum).over else raw_checks.without_a_detect(results)


@dataclass(frozen=True, kw_only=True)
class ComplianceClaim(IndividualClaim):
    """EN 689's test of the group: that with confidence 1 - alpha, a share p of shifts are under the OEL."""

    p: float
    alpha: float

    def contradictions(self, bounds: Bounds) -> Answer:
        results = self.group.results
        overall = raw_checks.on_hot_spots(results, bounds, _HOT_SPOT_ALPHA)
        if Exceedances.of(results, bounds.maximum).lower(self.alpha) > 1 - self.p:
            shown = f"over {1 - self.p:.0%} exceed the OEL, with {1 - self.alpha:.0%} confidence"
            cause = f"The results contradict the limit: for any distribution, {shown}."
            overall = [Note(cause, raw_checks.FIT_CONTRADICTED, code=Code.CONTRADICTED)]
        return [*raw_checks.unbounded(results, bounds), *raw_checks.on_the_latest(self.group, bounds), *overall]
