"""One background's prediction limit, and the status of each well that is compared with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._codes import Code
from ..._notes import Message, Note, Option, pluralize
from ...data.dates import YEAR
from ...inference.spread import Spread
from ..decisions.monitoring import WellClaim
from ..decisions.monte_carlo import CLOSE
from ..decisions.words import MONITORING, Outcome
from ..pipeline.account import Group
from ..pipeline.findings import Finding
from ..samplings import Samplings
from ..scales import format_results
from .background import BackgroundCheck
from .frequency import LAPSE
from .history import ESTIMATED, WellHistory, limits_of
from .limits import DOUBLE_QUANTIFICATION, LimitRequirements, PredictionLimit
from .prediction_background import PredictionBackground
from .retesting import RetestStatus, status
from .safeguards import against_a_pass, in_season, may_exceed, recurring
from .site import day_text, in_period, on_absence
from .trend_test import find_trend

STATUS = "status"
_RESULTS_SHOWN = 12
_BRIEFLY = {
    Code.BACKGROUND: "the background is too weak to clear it",
    Code.DETECTION_LIMITS: "a detection limit is too high",
    Code.DIRECTION: "it has fallen, and there is no lower limit",
    Code.MIXED: "its results are of different kinds",
    Code.CONTRADICTED: "its exceedances keep coming back",
    Code.SEED: "a result is within the limit's Monte Carlo error",
}
_DRIFT_LEVEL = 0.10  # Two-sided, so 5% towards the exceedance. Only exceedances are tested, and they are few.


class MonitoringTask(NamedTuple):
    """A background, and the wells that are compared with it."""

    name: str
    background: Group
    newer: Group  # its wells' results after it
    wells: list[Group]  # with their results before the period too
    task: LimitRequirements
    since: np.datetime64 | None
    latest: np.datetime64 | None  # the analyte's last sampling at any compliance well


@dataclass(kw_only=True)
class MonitoringRow(Finding):
    """One row of the `monitor` table. The manual's page on groundwater says what each figure is."""

    background: PredictionBackground
    history: WellHistory
    found: RetestStatus
    checks: list[BackgroundCheck]  # the background's, and any that this well's results called for

    @property
    def status(self) -> str:
        return self.word(STATUS)

    @property
    def limit(self) -> PredictionLimit:
        """With seasons, that of the latest sampling's."""
        return _latest_limit(self.history, self.background.limit)

    @property
    def cause(self) -> str:
        """In brief, why there is no status."""
        briefly = (_BRIEFLY[cause.code] for cause in self.blocking_notes if cause.code in _BRIEFLY)
        return self.found.cause or next(briefly, "some rows are left out or in doubt")

    @property
    def spread(self) -> Spread | None:
        return self.background.task.spread

    @property
    def own_notes(self) -> list[Message]:
        shared = self.background.all_notes
        return [
            note
            for note in dict.fromkeys([*self.blocking_notes, *self.notes, *self.group.notes, *self.group.doubts])
            if note not in shared
        ]

    @property
    def all_notes(self) -> list[Message]:
        return [*self.own_notes, *self.background.all_notes]

    @property
    def results(self) -> str:
        due = self.history.results[self.history.first :]
        earlier = "... " if len(due) > _RESULTS_SHOWN else ""
        return earlier + ", ".join(format_results(due[-_RESULTS_SHOWN:]))

    @property
    def latest(self) -> str:
        return format_results(self.history.results[-1:])[0] if self.n else ""

    @cached_property
    def _cells(self) -> dict[str, object]:
        background, limit, found = self.background, self.limit, self.found
        return {
            "n_background": background.n,
            "n_background_censored": background.n_censored,
            "n_background_samplings": len(background.taken.results),
            "n_background_left_out": background.n_left_out,
            "limit": limit.value,
            "lower_limit": limit.lower.value,
            "method": limit.method,
            "distribution": limit.fit.distribution,
            "background_mean": limit.fit.mean,
            "background_sd": limit.fit.sd,
            "k": limit.fit.k,
            "false_alarm": background.limit.false_alarm,
            "confidence": 1 - background.limit.false_alarm,
            "season_limits": background.season_limits,
            "power_3_sigma": limit.powers[0],
            "power_4_sigma": limit.powers[1],
            "power_rating": background.power_rating,
            "limit_mcse": limit.error,
            "background_check": ", ".join(self.checks),
            "n_judged": self.n,
            "n_over": found.n_over,
            "status_date": found.date,
            "last_confirmed": found.last_confirmed,
            "exceedances": "; ".join(map(str, found.exceedances)),
        }

    def cell(self, column: str) -> object:
        return self._cells[column] if column in self._cells else super().cell(column)


def judge(
    comparison: MonitoringTask, well_names: Sequence[str], season_names: Mapping[float, str]
) -> list[MonitoringRow]:
    task = comparison.task
    background = PredictionBackground(
        group=comparison.background,
        name=comparison.name,
        is_normal=task.is_normal,
        task=task,
        well_names=well_names,
        season_names=season_names,
    )
    background.examine()
    histories = [WellHistory.of(well, comparison.since) for well in comparison.wells]
    # Results that have failed are no background, even if they were before the period.
    whole = histories[0]._replace(first=0)
    has_failed = task.is_intrawell and (status(whole, background.limit).claim.fails or in_season(whole, background))
    is_doubtful = bool(has_failed) or may_exceed(comparison.newer, background)
    background.compare_with(comparison.newer, is_doubtful, background.seasons_with(comparison.newer))
    return [_well(*pair, background, comparison) for pair in zip(comparison.wells, histories)]


def _latest_limit(history: WellHistory, limit: PredictionLimit) -> PredictionLimit:
    return limit.in_season(history.seasons[-1]) if len(history.seasons) else limit


def _well(
    whole: Group, history: WellHistory, background: PredictionBackground, comparison: MonitoringTask
) -> MonitoringRow:
    group, limit, checks = in_period(whole, comparison.since), background.limit, list(background.checks)
    found = status(history, limit)
    deciding = _deciding(history, found.claim, background)
    weaknesses = [*background.doubts, *(deciding if background.outliers else [])]
    if found.claim.clears:
        weaknesses += against_a_pass(history, background)
        # A row that was not used may be of any season.
        weaknesses += group.unused_beyond(limit.bounds) if limit.by_season and limit.bounds else []
    claim = WellClaim(
        group=group,
        outcome=found.claim,
        bounds=(_latest_limit(history, limit) if found.claim.clears else limit).bounds,
        estimates=group.column(ESTIMATED),
        recurring=recurring(history, background) if found.claim.clears else (),
        background=background.taken.results,
        is_two_sided=comparison.task.is_two_sided,
        assumption_doubts=[Note(weakness, code=Code.BACKGROUND) for weakness in weaknesses],
        seed_doubts=_near_the_limit(group, limit) if found.claim.clears else (),
    )
    notes = [*found.notes, *deciding]
    if found.claim in (Outcome.FAILS_UNCONFIRMED, Outcome.OPEN) and limit.bounds:
        notes += group.unused_beyond(limit.bounds)  # Such a result might have confirmed an exceedance.
    if found.claim.fails and limit.method == DOUBLE_QUANTIFICATION:
        notes += _unseen(history, background)
    if found.claim.fails and comparison.task.is_intrawell:
        drifting = _drift_towards(history, background)
        notes += drifting
        checks += [BackgroundCheck.DRIFTS] if drifting and BackgroundCheck.DRIFTS not in checks else []
    if len(history.dates) and comparison.latest is not None and history.dates[-1] < comparison.latest - LAPSE:
        notes.append(f"Last sampled on {history.days[-1]}, so it is not counted among the year's comparisons.")
    if len(group.results) and len(background.taken.dates):
        notes += _later_background(group, background.taken, comparison.task)
    notes = [*on_absence(group, background.n_rows if comparison.task.is_intrawell else 0), *notes]
    return MonitoringRow(
        group=group,
        notes=notes,
        background=background,
        history=history,
        found=found,
        claims={STATUS: claim},
        checks=checks,
    )


def _near_the_limit(group: Group, limit: PredictionLimit) -> list[Note]:
    """Only a limit that borrows its spread, or a seasonal one with nondetects, is simulated."""
    limits = limit.by_season.values() or [limit]
    if not any((abs(group.results.low - one.value) < CLOSE * one.error).any() for one in limits):
        return []
    doubt = "A result is within the limit's Monte Carlo error, so the seed would decide. Take more draws, as in "
    return [Note(doubt, Option(n_sim=100_000), ".", code=Code.SEED)]


def _deciding(history: WellHistory, claim: Outcome, background: PredictionBackground) -> list[str]:
    """Say if the status hangs on the background's outliers, or else on its highest or its furthest result."""
    results = background.taken.results
    if not background.is_usable or not background.extremes or not history.due.any():
        return []
    # Under double quantification the limit is the lowest detection limit.
    highest = results.high.argmin() if background.limit.method == DOUBLE_QUANTIFICATION else results.low.argmax()
    singles = dict.fromkeys([int(highest), background.extremes[0].place])
    for places in [background.outliers] if background.outliers else [[place] for place in singles]:
        without = background.limit_without(places)
        other = status(history, without).claim
        is_at_stake = other.fails or claim.fails or (claim.clears and background.outliers)
        if other != claim and is_at_stake:
            advice = "Check it, and exclude it if it is wrong." if background.outliers else "It is not an outlier."
            return [
                f"The background's {background.named(places)} decides this: the limit is {background.limit.text()} "
                f"with it, and {without.text()} without, when the status would be {MONITORING[other]!r}. {advice}"
            ]
    return []


def _unseen(history: WellHistory, background: PredictionBackground) -> list[str]:
    """Say if most of a background with no detect would have missed what the well now shows."""
    highest, limits = history.results.low[history.first :].max(), background.taken.results.high
    seeing = int(np.count_nonzero(limits <= highest))
    if 2 * seeing >= len(limits):
        return []
    return [f"Only {seeing:,} of the background's {len(limits):,} detection limits were low enough to see {highest:g}."]


def _drift_towards(history: WellHistory, background: PredictionBackground) -> list[str]:
    """Say if a well's own background was already moving towards its exceedance."""
    drift, limit = find_trend(background.taken, background.scale, _DRIFT_LEVEL), background.limit
    due = history.results[history.first :]
    upper, lower = (ends[history.first :] for ends in limits_of(history, limit))
    is_that_way = (due.low >= upper).any() if drift.direction > 0 else (due.high < lower).any()
    if drift.pvalue >= _DRIFT_LEVEL or not is_that_way:
        return []
    moving = "already rising" if drift.direction > 0 else "already falling"
    return [f"The background was {moving}, {drift.words}, so this may be a drift that began earlier."]


def _later_background(group: Group, background: Samplings, task: LimitRequirements) -> list[Message]:
    """A background should not come after what it judges. One round of sampling takes days, so those do not count."""
    dates, round_ = group.column("date"), (YEAR / task.events / 2).to_timedelta64()
    after = dates.min() if background.dates.min() > dates.min() + round_ else dates.max()
    later = int(np.count_nonzero(background.dates > after + round_))
    if not later:
        return []
    said = f"The background has {pluralize(later, 'sampling')} dated after this well's result of {day_text(after)}. "
    return [Note(said, "To leave later ones out, give a date, as in ", Option(background_until=day_text(after)), ".")]
