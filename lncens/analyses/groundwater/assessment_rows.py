"""An analyte's standard, and one well's row of the table of standards."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._notes import Message, Note, Option
from ..pipeline.bounds import Bounds
from ..pipeline.findings import Finding
from ..pipeline.standards import GroupStandard
from .band import TrendLine
from .corrective import YEARS_NEEDED, ComplianceRun, spans_enough
from .history import WellHistory
from .tolerance import DETECTION_LIMIT, ToleranceBackground, ToleranceLimit

STATUS = "status"
LISTED = "listed"
BACKGROUND = "background"


class AnalyteStandard(NamedTuple):
    """One analyte's standard, and where it came from."""

    name: str
    unit: str
    is_normal: bool
    listed: GroupStandard
    background: ToleranceBackground | None

    @property
    def is_unlisted(self) -> bool:
        return self.listed.bounds is None and not self.listed.doubts and not self.listed.remarks

    @property
    def listed_maximum(self) -> float | None:
        bounds = self.listed.bounds
        return bounds.maximum if bounds and bounds.has_maximum else None

    @property
    def source(self) -> str:
        """A listed standard that cannot be used leaves none, since the background's may be lower than the true one."""
        own = ToleranceLimit() if self.background is None else self.background.limit
        if self.listed.bounds is None:
            return "" if self.listed.doubts or np.isnan(own.value) else BACKGROUND
        # A detection limit is no measurement, so it never raises a listed standard.
        return BACKGROUND if own.value > self.listed.bounds.maximum and own.method != DETECTION_LIMIT else LISTED

    @property
    def bounds(self) -> Bounds | None:
        if self.background is None or self.source != BACKGROUND:
            return self.listed.bounds
        return (self.listed.bounds or Bounds())._replace(maximum=self.background.limit.value)

    @property
    def value(self) -> float | None:
        """The maximum, if there is one."""
        return self.bounds.maximum if self.bounds and self.bounds.has_maximum else None

    @property
    def notes(self) -> list[Message]:
        notes = [*self.listed.doubts, *self.listed.remarks]
        if self.is_unlisted:
            effect = ", so the background sets it" if self.source == BACKGROUND else ""
            notes.append(f"No standard is listed{effect}.")
        return notes + (self.background.all_notes if self.background else [])


@dataclass(kw_only=True)
class AssessmentRow(Finding):
    """One row of the `assess_standards` table."""

    against: AnalyteStandard
    usual: AnalyteStandard  # the analyte's, which differs only if the list gives wells their own
    history: WellHistory
    n_samplings: int = 0
    first_date: np.datetime64 | None = None
    last_date: np.datetime64 | None = None
    mean: float = np.nan
    mean_lcl: float = np.nan
    mean_ucl: float = np.nan
    n_over: int | None = None
    method: str = ""
    critical_gsd: float = np.nan
    basis: str = ""
    line: TrendLine | None = None  # if the limits rest on it
    run: ComplianceRun = ComplianceRun()

    @property
    def under_since(self) -> np.datetime64 | None:
        return self.run.since

    @property
    def years_under(self) -> float:
        return self.run.years

    @property
    def years_text(self) -> str:
        return "" if np.isnan(self.run.years) else f"{self.run.years:.2f}"

    @property
    def three_years_under(self) -> bool:
        """The regulations ask for the time, and for the statistical test too."""
        return self.verdicts[STATUS].outcome.clears and self.run.is_long_enough and self._covers_three_years

    @property
    def _covers_three_years(self) -> bool:
        """Was the test made over that long a period? Results before it have been through none of the checks."""
        return (
            self.first_date is not None and self.last_date is not None and spans_enough(self.first_date, self.last_date)
        )

    @property
    def _on_the_run(self) -> list[Message]:
        """Say how far corrective action has come, at a well that has failed its standard or may have."""
        run = self.run
        passes = self.verdicts[STATUS].outcome.clears
        if passes and run.is_long_enough and not self._covers_three_years:
            short = (
                f"The period judged is under the {YEARS_NEEDED} years that end corrective action. To test those, give "
            )
            return [Note(short, Option(since=str(run.since)), ".")]
        if run.since is None or run.since == self.history.days[0]:
            return []
        so_far = f"{run.years:g} of the {YEARS_NEEDED} years that end corrective action"
        if run.follows_a_lapse:
            lapse = f"The well was not sampled for over 18 months before {run.since}, so it has only {so_far}."
            return [lapse] if passes and not run.is_long_enough else []
        kept = f"Every result since {run.since} has met the standard"
        if not run.is_long_enough:
            return [f"{kept}, which is {so_far}."] if run.years else []
        is_rising = self.line is not None and self.line.drift.direction > 0
        if passes or is_rising or self.first_date is None or self.first_date >= run.since:
            return [f"{kept}, which is {run.years:g} years."]
        return [Note(f"{kept}. To judge those results alone, give ", Option(since=str(run.since)), ".")]

    @property
    def status(self) -> str:
        return self.word(STATUS)

    @property
    def standard_source(self) -> str:
        return self.against.source

    @property
    def listed_standard(self) -> float | None:
        return self.against.listed_maximum

    @property
    def background_limit(self) -> float | None:
        return self.against.background.limit.value if self.against.background else None

    @property
    def own_notes(self) -> list[Message]:
        notes = [
            *self.blocking_notes,
            *self.notes,
            *self._on_the_run,
            *self.group.notes,
            *self.group.doubts,
            *self.against.notes,
        ]
        return [note for note in dict.fromkeys(notes) if note not in self.usual.notes]

    @property
    def all_notes(self) -> list[Message]:
        return list(dict.fromkeys([*self.own_notes, *self.against.notes]))
