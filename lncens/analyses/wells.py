"""One analyte at a site: its background, and each compliance well's status against it."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._notes import Note, Option, counted
from ..data.dates import YEAR
from ..data.pooling import analytes_of
from .account import Group, Reason
from .background import Limit, Outliers, Task, background_limit, background_warnings, outliers
from .findings import Finding
from .retesting import History, status
from .samplings import Samplings, samplings
from .verdicts import CANNOT_TELL, CONFIRMED, RETEST, vetted

LAPSE = (1.5 * YEAR).to_timedelta64()
"""A well not sampled for this long has left the programme. A yearly sampling that slips by a season has not."""

_RESULTS_SHOWN = 12
_PH_NAME = re.compile(r"(?<![A-Za-z])(pH(?![a-z])|(?i:ph)(?![A-Za-z]))")
_PH_UNIT = re.compile(r"(?i)s\.? ?u\.?|(std\.?|standard|ph) ?units?|ph")


class Analyte(NamedTuple):
    """One analyte's rows, by well."""

    name: str
    background: Group
    wells: list[Group]  # with their results before the period too
    task: Task
    since: np.datetime64 | None


@dataclass(kw_only=True)
class Background(Finding):
    """What all an analyte's wells are compared with."""

    name: str
    taken: Samplings
    limit: Limit
    outliers: Outliers | None = None
    warnings: list[str] = field(default_factory=list)
    is_ph: bool = False


@dataclass(kw_only=True)
class Well(Finding):
    """One row of the `monitor` table, whose docstring says what each figure is."""

    background: Background
    history: History
    status: str
    status_date: np.datetime64 | None
    n_over: int

    @property
    def verdicts(self) -> tuple[str]:
        return (self.status,)

    @property
    def standard(self) -> float:
        return self.background.limit.value

    @property
    def own_notes(self) -> list[str]:
        return [
            note for note in dict.fromkeys([*self.notes, *self.group.notes]) if note not in self.background.all_notes
        ]

    @property
    def all_notes(self) -> list[str]:
        return [*self.own_notes, *self.background.all_notes]

    @property
    def results(self) -> str:
        due = self.history.results[self.history.first :]
        earlier = "... " if len(due) > _RESULTS_SHOWN else ""
        return earlier + ", ".join(f"{result:.6g}" for result in due[-_RESULTS_SHOWN:])

    def cell(self, column: str) -> object:
        background, limit = self.background, self.background.limit
        shared = {
            "n_background": background.n,
            "n_background_censored": background.n_censored,
            "n_background_samplings": len(background.taken.results),
            "n_background_left_out": background.n_left_out,
            "limit": limit.value,
            "method": limit.method,
            "false_alarm": limit.false_alarm,
            "power_3_sigma": limit.powers[0],
            "power_4_sigma": limit.powers[1],
            "limit_mcse": limit.error,
            "n_judged": self.n,
        }
        return shared[column] if column in shared else super().cell(column)


def judge_analyte(analyte: Analyte, name_of_results: str) -> tuple[Background, list[Well]]:
    background = _background(analyte, name_of_results)
    latest = max((well.column("date").max() for well in analyte.wells if len(well.results)), default=None)
    return background, [_well(well, background, analyte, latest) for well in analyte.wells]


def _background(analyte: Analyte, name_of_results: str) -> Background:
    group = analyte.background
    taken = samplings(group.results, group.column("date"), group.column("place"))
    found = Background(group=group, name=analyte.name, taken=taken, limit=Limit())
    names = " ".join([analyte.name, name_of_results, *analytes_of(group.results)])
    found.is_ph = bool(_PH_NAME.search(names) or _PH_UNIT.fullmatch(group.unit))
    if group.refusal or not len(taken.results):
        found.notes.append(group.refusal or "There is no background result.")
        return found
    found.limit, found.outliers = background_limit(taken.results, analyte.task), outliers(taken, analyte.task)
    found.warnings = background_warnings(taken, analyte.task.seed)
    found.notes += [*found.limit.notes, *found.warnings]
    if taken.merged:
        count = f"so the background's {found.n:,} make {len(taken.results):,}"
        found.notes.append(f"Results from one day at one well count as one sampling, {count}.")
    if found.outliers and found.outliers.limit.value < found.limit.value:
        found.notes.append(
            f"Far from the rest of the background: {found.outliers.named}. The limit is {found.limit.value:.4g} as it "
            f"stands, and would be {found.outliers.limit.value:.4g} on the rest alone."
        )
    return found


def _well(whole: Group, background: Background, analyte: Analyte, latest: np.datetime64 | None) -> Well:
    since, limit = analyte.since, background.limit
    history = History.of(whole.results, whole.column("date"), since)
    group = whole if since is None else whole.leave_out(Reason.BEFORE_PERIOD, "date", lambda dates: dates < since)
    found = status(history, limit)
    verdict = vetted(found.claim, group, limit.value, _doubts(history, background))
    notes = [*verdict.causes, *found.notes]
    if found.claim in (RETEST, CANNOT_TELL):  # A result that was not used might have confirmed an exceedance.
        notes += group.objections(limit.value)
    if not len(group.results):
        notes.insert(
            0, "No result is due to be judged." if group.account.rows else "The well has no row for this analyte."
        )
    if len(history.dates) and latest is not None and history.dates[-1] < latest - LAPSE:
        notes.append(f"Last sampled on {history.days[-1]}, so it is not counted among the year's comparisons.")
    if len(group.results) and len(background.taken.dates):
        notes += _later_background(group, background.taken, analyte.task)
    return Well(
        group=group,
        notes=notes,
        background=background,
        history=history,
        status=verdict.word,
        status_date=found.date,
        n_over=found.n_over,
    )


def _doubts(history: History, background: Background) -> list[str]:
    """What keeps a well that is under its limit from passing."""
    doubts = []
    due = history.results[history.first :]
    if background.is_ph and len(due) and len(background.taken.results):
        doubts.append(
            f"pH can fail by falling, and only an upper limit is tested. The well's lowest is {due.high.min():.4g}, "
            f"and the background's is {background.taken.results.high.min():.4g}."
        )
    if background.outliers:
        without = status(history, background.outliers.limit)
        if without.claim in (RETEST, CONFIRMED):
            doubts.append(
                f"The background's {background.outliers.named} decides this: on the rest alone the status would be "
                f"{without.claim!r}. Check it, and exclude it if it is wrong."
            )
    return doubts


def _later_background(group: Group, background: Samplings, task: Task) -> list[str]:
    """A background should not come after what it judges. One round of sampling takes days, so those do not count."""
    dates, round_ = group.column("date"), (YEAR / task.events / 2).to_timedelta64()
    after = dates.min() if background.dates.min() > dates.min() + round_ else dates.max()
    later = int(np.count_nonzero(background.dates > after + round_))
    if not later:
        return []
    day = str(after.astype("datetime64[D]"))
    said = f"The background has {counted(later, 'sampling')} dated after this well's result of {day}. "
    return [Note(said, "To leave later ones out, give a date, as in ", Option(background_until=day), ".")]
