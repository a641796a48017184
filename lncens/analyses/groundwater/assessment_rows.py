"""An analyte's standard, and one well's row of the table of standards."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._codes import Code
from ..._notes import Explanation, Message, Note, Option
from ..pipeline.bounds import Bounds
from ..pipeline.findings import Finding
from ..pipeline.standards import GroupStandard
from ..tolerance_limit import DETECTION_LIMIT, ToleranceLimit
from .band import TrendLine
from .corrective import YEARS_NEEDED, ComplianceRun, spans_enough
from .history import WellHistory
from .tolerance import ToleranceBackground

STATUS = "status"
LISTED = "listed"
BACKGROUND = "background"

_ENDING_CORRECTIVE_ACTION = Explanation(
    f"Corrective action can end once a well has met its standard for {YEARS_NEEDED} years in a row, and passes the "
    "statistical test over those years (40 CFR 257.98(c)(2) and 258.58(e)(2)). A result that may fail, or a gap of "
    "over 18 months in the sampling, restarts the count."
)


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
        """Where the standard is from: the list, the background, or "" if there is none.

        If the listed standard cannot be used there is none, since the background's limit may be lower than it.
        """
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
    def notes(self) -> list[Message]:
        notes = [*self.listed.doubts, *self.listed.remarks]
        if self.is_unlisted:
            effect = ", so the background's limit is the standard" if self.source == BACKGROUND else ""
            notes.append(Note(f"No standard is listed{effect}.", code=Code.NO_STANDARD))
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
        """Whether corrective action could end. The regulations ask for both the three years and a statistical pass."""
        return self.verdicts[STATUS].outcome.clears and self.run.is_long_enough and self._covers_three_years

    @property
    def _covers_three_years(self) -> bool:
        """Whether the period judged spans three years. Results from before it have not been tested or checked."""
        return (
            self.first_date is not None and self.last_date is not None and spans_enough(self.first_date, self.last_date)
        )

    @property
    def _corrective_action_notes(self) -> list[Message]:
        progress = self._corrective_action_progress
        return [Note(progress, _ENDING_CORRECTIVE_ACTION, code=Code.CORRECTIVE_ACTION)] if progress else []

    @property
    def _corrective_action_progress(self) -> Message:
        """Say how long a well has met its standard since it last failed or may have, or return "" if that is moot."""
        run = self.run
        passes = self.verdicts[STATUS].outcome.clears
        if passes and run.is_long_enough and not self._covers_three_years:
            text = f"The period judged is shorter than the {YEARS_NEEDED} years needed to end corrective action."
            return Note(text, " To test a long enough period, give ", Option(since=str(run.since)), ".")
        if run.since is None or run.since == self.history.days[0]:
            return ""
        needed = f"of the {YEARS_NEEDED} years needed to end corrective action"
        if run.follows_a_lapse:
            text = (
                f"Sampling resumed on {run.since} after a gap, so the well has completed only {run.years:g} {needed}."
            )
            return text if passes and not run.is_long_enough else ""
        if not run.is_long_enough:
            text = f"The well has met the standard since {run.since}, and so has completed {run.years:g} {needed}."
            return text if run.years else ""
        text = f"The well has met the standard for {run.years:g} years, since {run.since}."
        is_rising = self.line is not None and self.line.drift.direction > 0
        if passes or is_rising or self.first_date is None or self.first_date >= run.since:
            return text
        return Note(text, " To judge those years alone, give ", Option(since=str(run.since)), ".")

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
        """The notes on this well, without those on its analyte's standard."""
        notes = [
            *self.blocking_notes,
            *self.notes,
            *self._corrective_action_notes,
            *self.group.notes,
            *self.group.doubts,
            *self.against.notes,
        ]
        return [note for note in dict.fromkeys(notes) if note not in self.usual.notes]

    @property
    def all_notes(self) -> list[Message]:
        return list(dict.fromkeys([*self.own_notes, *self.against.notes]))
