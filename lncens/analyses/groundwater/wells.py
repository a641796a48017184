"""One background's prediction limit, and the status of each well that is compared with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._codes import Code
from ..._notes import Explanation, Message, Note, Option, pluralize
from ...data.dates import YEAR
from ...inference.spread import Spread
from ..decisions.monitoring import WellClaim
from ..decisions.monte_carlo import CLOSE
from ..decisions.words import MONITORING, Outcome
from ..pipeline.account import Group
from ..pipeline.findings import Finding
from ..samplings import Samplings
from ..scales import format_results
from .background import CHECK_OUTLIER, BackgroundCheck
from .frequency import LAPSE
from .history import ESTIMATED, WellHistory, limits_of
from .limits import DOUBLE_QUANTIFICATION, LimitRequirements, PredictionLimit
from .prediction_background import PredictionBackground
from .retesting import RetestStatus, status
from .safeguards import may_exceed, reasons_to_withhold_a_pass, recurring, seasonal_doubts
from .site import day_text, in_period, no_result_notes
from .trend_test import find_trend

STATUS = "status"
_RESULTS_SHOWN = 12
_SHORT_CAUSES = {
    Code.BACKGROUND: "the background is too weak to clear it",
    Code.DETECTION_LIMITS: "a detection limit is too high",
    Code.DIRECTION: "it has fallen, and there is no lower limit",
    Code.MIXED: "its results are of different kinds",
    Code.CONTRADICTED: "its exceedances keep coming back",
    Code.SEED: "a result is within the limit's Monte Carlo error",
}
_DRIFT_LEVEL = 0.10  # Two-sided, so 5% towards the exceedance. Only exceedances are tested, and they are few.

_LAPSED = Explanation(
    "A well that was last sampled over 18 months before the others is still judged, but is not counted among the "
    "year's comparisons."
)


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
        """The well's limit, which with seasons is that of its latest sampling."""
        return _latest_limit(self.history, self.background.limit)

    @property
    def cause(self) -> str:
        """A short reason for a status of "cannot tell", by which reports group the wells."""
        briefly = (_SHORT_CAUSES[cause.code] for cause in self.blocking_notes if cause.code in _SHORT_CAUSES)
        return self.found.cause or next(briefly, "some rows are left out or in doubt")

    @property
    def spread(self) -> Spread | None:
        return self.background.task.spread

    @property
    def own_notes(self) -> list[Message]:
        """The notes on this well, without those on its background."""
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
        background = self.background
        limit = self.limit
        found = self.found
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
    """Work out one background's limit, and return a row for each well that is compared with it."""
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
    # Results that have failed must not join the background, even if they were before the period.
    whole = histories[0]._replace(first=0)
    has_failed = task.is_intrawell and (
        status(whole, background.limit).claim.fails or seasonal_doubts(whole, background)
    )
    is_doubtful = bool(has_failed) or may_exceed(comparison.newer, background)
    background.compare_with(comparison.newer, is_doubtful, background.seasons_with(comparison.newer))
    return [_judge_well(*pair, background, comparison) for pair in zip(comparison.wells, histories)]


def _latest_limit(history: WellHistory, limit: PredictionLimit) -> PredictionLimit:
    return limit.in_season(history.seasons[-1]) if len(history.seasons) else limit


def _judge_well(
    whole: Group, history: WellHistory, background: PredictionBackground, comparison: MonitoringTask
) -> MonitoringRow:
    """Judge one well, and gather what the checks need in order to allow or withhold its status."""
    group = in_period(whole, comparison.since)
    limit = background.limit
    checks = list(background.checks)
    found = status(history, limit)
    influential = _influential_result_notes(history, found.claim, background)
    weaknesses = [*background.doubts, *(influential if background.outliers else [])]
    if found.claim.clears:
        weaknesses += reasons_to_withhold_a_pass(history, background)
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
        seed_doubts=_monte_carlo_doubts(group, limit) if found.claim.clears else (),
    )
    notes = [*found.notes, *influential]
    if found.claim in (Outcome.FAILS_UNCONFIRMED, Outcome.OPEN) and limit.bounds:
        notes += group.unused_beyond(limit.bounds)  # Such a result might have confirmed an exceedance.
    if found.claim.fails and limit.method == DOUBLE_QUANTIFICATION:
        notes += _high_background_limit_notes(history, background)
    if found.claim.fails and comparison.task.is_intrawell:
        drifting = _earlier_drift_notes(history, background)
        notes += drifting
        checks += [BackgroundCheck.DRIFTS] if drifting and BackgroundCheck.DRIFTS not in checks else []
    if len(history.dates) and comparison.latest is not None and history.dates[-1] < comparison.latest - LAPSE:
        notes.append(Note(f"Last sampled on {history.days[-1]}.", _LAPSED, code=Code.RECENCY))
    if len(group.results) and len(background.taken.dates):
        notes += _later_background_notes(group, background.taken, comparison.task)
    notes = [*no_result_notes(group, background.n_rows if comparison.task.is_intrawell else 0), *notes]
    return MonitoringRow(
        group=group,
        notes=notes,
        background=background,
        history=history,
        found=found,
        claims={STATUS: claim},
        checks=checks,
    )


def _monte_carlo_doubts(group: Group, limit: PredictionLimit) -> list[Note]:
    """Doubt a result that is within the Monte Carlo error of the limit.

    A limit has such an error only if it borrows its spread, or is seasonal and has nondetects.
    """
    limits = limit.by_season.values() or [limit]
    if not any((abs(group.results.low - one.value) < CLOSE * one.error).any() for one in limits):
        return []
    advice = Explanation(
        "A simulated prediction limit varies a little with the seed, so for a result that close the seed would decide "
        "the status. Take more draws, as in ",
        Option(n_sim=100_000),
        ".",
    )
    return [Note("A result is within the limit's Monte Carlo error.", advice, code=Code.SEED)]


def _influential_result_notes(history: WellHistory, claim: Outcome, background: PredictionBackground) -> list[Message]:
    """Say if the status would change without the background's outliers, or its highest or furthest result."""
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
            text = (
                f"The status depends on the background's {background.named(places)}: the limit is "
                f"{background.limit.text()} with it, and {without.text()} without it, which would give "
                f"{MONITORING[other]!r}."
            )
            advice = CHECK_OUTLIER if background.outliers else " That result is not an outlier."
            return [Note(text, advice, code=Code.OUTLIER)]
    return []


def _high_background_limit_notes(history: WellHistory, background: PredictionBackground) -> list[Message]:
    """Say if most of the background's detection limits were too high to detect what the well now shows."""
    highest = history.results.low[history.first :].max()
    limits = background.taken.results.high
    seeing = int(np.count_nonzero(limits <= highest))
    if 2 * seeing >= len(limits):
        return []
    text = (
        f"Only {seeing:,} of the background's {len(limits):,} detection limits were low enough to detect {highest:g}."
    )
    meaning = Explanation(
        "If most of a background's detection limits are over a well's result, the analyte may have been there all "
        "along. Collect background at a lower detection limit."
    )
    return [Note(text, meaning, code=Code.HIGH_LIMITS)]


def _earlier_drift_notes(history: WellHistory, background: PredictionBackground) -> list[Message]:
    """Say if a well's own background was already moving towards its exceedance."""
    drift = find_trend(background.taken, background.scale, _DRIFT_LEVEL)
    limit = background.limit
    due = history.results[history.first :]
    upper, lower = (ends[history.first :] for ends in limits_of(history, limit))
    is_that_way = (due.low >= upper).any() if drift.direction > 0 else (due.high < lower).any()
    if drift.pvalue >= _DRIFT_LEVEL or not is_that_way:
        return []
    moving = "already rising" if drift.direction > 0 else "already falling"
    meaning = Explanation(
        "If a well's own background was already moving towards its exceedance, the cause may be a drift that began "
        "earlier, and not a new release. Look at the well's trend."
    )
    return [Note(f"The background was {moving} {drift.words}.", meaning, code=Code.DRIFT)]


def _later_background_notes(group: Group, background: Samplings, task: LimitRequirements) -> list[Message]:
    """Say if some of the background is dated after the results that it judges.

    A round of sampling takes days, so dates within half the gap between rounds do not count as later.
    """
    dates = group.column("date")
    round_ = (YEAR / task.events / 2).to_timedelta64()
    after = dates.min() if background.dates.min() > dates.min() + round_ else dates.max()
    later = int(np.count_nonzero(background.dates > after + round_))
    if not later:
        return []
    return [
        Note(
            f"The background has {pluralize(later, 'sampling')} dated after this well's result of {day_text(after)}. "
            "To leave later ones out, give a date, as in ",
            Option(background_until=day_text(after)),
            ".",
            code=Code.UPDATE,
        )
    ]
