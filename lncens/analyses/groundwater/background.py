"""One background: its samplings, and the checks on whether a limit from them can be trusted."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

import numpy as np

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Explanation, Message, Note, coded, pluralize
from ..._typing import Array
from ...core.kendall import kendall
from ...data.arithmetic import inner_bounds
from ...data.array import CensoredArray
from ...data.parse import too_many_unreadable
from ...inference.k_sample import group_test
from ..background_fit import CHECK_LEVEL, CHECK_SEED, has_no_detect, misfit_clause
from ..distribution_free import largest_known
from ..outliers.rosner import Extreme, background_outliers, extremes
from ..pipeline.account import ExclusionReason, Group
from ..pipeline.findings import Finding
from ..samplings import WEEK, Samplings, samplings
from ..scales import Scale, format_with_dates
from .history import RESAMPLE
from .trend_test import CHECK_DRAWS, find_trend

_FEWEST = 8  # independent samplings of each well: 40 CFR 257.94(b)
_FEWEST_TO_ADD = 4  # The Guidance would update a background once there are four to eight newer results.
FAR_OVER = 2.0  # times the highest of a background's other results
_RESAMPLED = np.timedelta64(183, "D")  # A later resample stands in for the next routine sampling.
_SHORTEST_UPDATE = np.timedelta64(80, "D")  # that newer samplings must span. Four monthly ones just do.
_UPDATE_LEVEL = 0.05  # Here the harm is in missing a difference, so the test is the more sensitive.

CHECK_OUTLIER = Explanation(
    "An outlier in a background raises the limit, and so can hide a release. It has been kept. Check it, and exclude "
    "it if it is wrong."
)
ONE_SAMPLING = Explanation(
    f"Results under {WEEK} days apart at one well are not independent, so they are averaged into one sampling, as is a "
    "marked resample with the result that led to it."
)
SHORT_BACKGROUND = Explanation(
    f"A limit from under {_FEWEST} background samplings can be high merely because they are few, so it cannot clear a "
    "well that is above them all. Collect more background."
)
LONE_RESULT = Explanation(
    "One background result that is far over the others is not enough to clear a well. Check that result, and collect "
    "more background."
)
_OLD_RESULTS = Explanation(
    "The older results of a background that trends no longer describe the groundwater, so they cannot clear a well. "
    "Leave them out, or explain the difference."
)
_STEADY_BACKGROUND = Explanation(
    "A limit assumes a steady background. If the background drifts, the limit does not describe today's results. Use "
    "only the background's recent years, or test the trend instead."
)
_POOR_FIT = Note(
    "The background's fit is poor.",
    Explanation("If a background does not follow the assumed distribution, check whether it mixes different waters."),
    code=Code.MISFIT,
)
_SAME_WATER = Explanation(
    "If the background wells differ from each other, a compliance well may differ from them naturally too."
)
_EIGHT_SAMPLINGS = Explanation(
    f"At least {_FEWEST} independent samplings are advised from each background well, as 40 CFR 257.94(b) requires at "
    "coal-ash sites. A shorter background gives a less reliable limit, so collect more."
)
_UPDATING = Explanation(
    "Newer samplings can join a background for the next period only if they agree with it. A shift or an outlier among "
    "them would move or widen the limit, and could hide a release."
)


class BackgroundCheck(StrEnum):
    """What the table's `background_check` can say."""

    SHORT = "too short"
    DRIFTS = "drifts"
    WELLS_DIFFER = "wells differ"
    OUTLIER = "outlier"
    MISFIT = "poor fit"
    SEASONAL = "seasonal"
    NEWER_OUTLIER = "newer outlier"
    SHIFTED = "newer results differ"
    UPDATABLE = "could be updated"


def samplings_of(group: Group, is_normal: bool) -> Samplings:
    """Merge a group's results into independent samplings.

    A marked resample was taken because of the result before it, so it joins that result's sampling.
    """
    dates = group.column("date")
    places = group.column("place")
    is_resample = group.column_or(RESAMPLE, False)
    for k in np.flatnonzero(is_resample):
        routine = dates[~is_resample & (places == places[k]) & (dates <= dates[k]) & (dates >= dates[k] - _RESAMPLED)]
        dates[k] = routine.max() if len(routine) else dates[k]
    return samplings(group.results, dates, places, is_normal, WEEK)


def groups_differ(rows: tuple[Array, Array, Array], labels: Array) -> bool:
    """Test whether the labelled groups clearly differ.

    The chi-squared test is quick but rejects too often, so the calibrated test is run only if that one rejects.
    """
    if len(np.unique(labels)) > 1:
        with suppress(DataError):
            tests = (group_test(rows, labels, method, CHECK_DRAWS, CHECK_SEED) for method in ("chi2", "auto"))
            return all(test.pvalue < CHECK_LEVEL for test in tests)
    return False


@dataclass(kw_only=True)
class Background(Finding):
    """The results that wells are compared with."""

    name: str
    well_names: Sequence[str]  # the site's, as its groups number them
    is_normal: bool
    checks: list[BackgroundCheck] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)

    @cached_property
    def taken(self) -> Samplings:
        """The independent samplings. A `place` in this class is an index into them."""
        return samplings_of(self.group, self.is_normal)

    @cached_property
    def scale(self) -> Scale:
        return Scale.of(self.taken.results, self.is_normal)

    @property
    def is_usable(self) -> bool:
        return self.group.is_usable

    @cached_property
    def extremes(self) -> list[Extreme]:
        return extremes(self.taken.results, self.scale, CHECK_LEVEL)

    @cached_property
    def outliers(self) -> list[int]:
        return background_outliers(self.extremes)

    @property
    def is_short(self) -> bool:
        """Whether there are too few samplings, even with the wells taken together."""
        return len(self.taken.results) < _FEWEST

    @property
    def season_effects(self) -> Array:
        """For each sampling, the level of its season, if the limit allows for seasons."""
        return np.zeros(len(self.taken.results))

    @cached_property
    def misfit(self) -> str:
        """A clause saying that the results, less any outliers, clearly do not follow their distribution, or else ""."""
        if not self.is_usable:
            return ""
        effects = np.delete(self.season_effects, self.outliers)
        return misfit_clause(self.without(self.outliers), self.scale, effects)

    def named(self, places: list[int]) -> str:
        """List some samplings with their dates."""
        return format_with_dates(self.taken.results[places], self.taken.dates[places])

    @property
    def lone_highest(self) -> list[int]:
        """The index of the highest sampling if it is at least twice all the others, as a list of one or none."""
        top = int(self.taken.results.low.argmax())
        rest = self.without([top])
        is_lone = not len(rest) or self.taken.results.low[top] >= FAR_OVER * largest_known(rest) > 0
        return [top] if is_lone else []

    @property
    def earlier_half(self) -> list[int]:
        """The indices of the older half of the samplings if the background trends, and otherwise none."""
        count = len(self.taken.results)
        return list(range(count // 2)) if BackgroundCheck.DRIFTS in self.checks and count >= _FEWEST else []

    def later_half_doubt(self, outcome: str) -> Note:
        """Withhold a pass because of what the later half of a trending background alone would give."""
        since = self.taken.dates[len(self.earlier_half)].astype("datetime64[D]")
        text = f"No pass can be given, as the background trends. Against its samplings from {since} alone, {outcome}."
        return Note(text, _OLD_RESULTS, code=Code.BACKGROUND)

    def without(self, places: list[int]) -> CensoredArray:
        return self.taken.results[np.delete(np.arange(len(self.taken.results)), places)]

    @property
    def doubts(self) -> list[Message]:
        """Why no well can pass against this background, if too many of its rows are unreadable."""
        unread = self.group.account.left_out[ExclusionReason.UNREADABLE]
        if self.is_usable and too_many_unreadable(unread, unread + self.n) and not has_no_detect(self.taken.results):
            text = f"No pass can be given, as {unread:,} of the background's rows cannot be read."
            advice = Explanation(
                "Unreadable background results are often low ones, and a limit fitted without them is too high. "
                "Correct those rows."
            )
            return [Note(text, advice, code=Code.BACKGROUND)]
        return []

    def examine(self) -> None:
        """Make the checks, and note what they find."""
        if not self.is_usable:
            self.notes.append(coded(self.group.error_note or "There is no background result.", Code.NOT_ANALYSED))
            return
        count = len(self.taken.results)
        self._count_samplings()
        if self.misfit:
            self.checks.append(BackgroundCheck.MISFIT)
            self.notes.append(_POOR_FIT)
        drift = find_trend(self.taken, self.scale, CHECK_LEVEL)
        if drift.pvalue < CHECK_LEVEL:
            text = f"The background trends {'up' if drift.direction > 0 else 'down'} {drift.words}."
            self._warn(BackgroundCheck.DRIFTS, Note(text, _STEADY_BACKGROUND, code=Code.DRIFT))
        if groups_differ(self.scale.rows(self.taken.results), self.taken.places):
            text = "The background wells differ from each other."
            self._warn(
                BackgroundCheck.WELLS_DIFFER, Note(text, _SAME_WATER, self._wells_differ_advice, code=Code.WELLS_DIFFER)
            )
        if self.outliers:
            self.checks.append(BackgroundCheck.OUTLIER)
        if self.taken.merged:
            text = f"The background's {self.n:,} results count as {pluralize(count, 'sampling')}."
            self.notes.append(Note(text, ONE_SAMPLING, code=Code.REPLICATES))

    @property
    def _wells_differ_advice(self) -> Note:
        """What to do about background wells that differ."""
        return Note(Explanation("Name only the background wells that draw on the same water as the compliance wells."))

    def note_outliers(self, limit: str, without: str) -> None:
        """Name the outliers, and give the limit with and without them."""
        them = "it" if len(self.outliers) == 1 else "them"
        text = (
            f"Far from the rest of the background: {self.named(self.outliers)}. The limit is {limit} with {them}, and "
            f"would be {without} without {them}."
        )
        self.notes.append(Note(text, CHECK_OUTLIER, code=Code.OUTLIER))

    def _warn(self, check: BackgroundCheck, warning: Message) -> None:
        self.checks.append(check)
        self.warnings.append(warning)
        self.notes.append(warning)

    def _count_samplings(self) -> None:
        places, counts = np.unique(self.taken.places, return_counts=True)
        if counts.min() >= _FEWEST:
            return
        self.checks.append(BackgroundCheck.SHORT)
        text = f"The background has only {counts[0]} of the {_FEWEST} samplings that are advised."
        if len(places) > 1:
            few = [
                f"{self.well_names[int(place)]} has {count}" for place, count in zip(places, counts) if count < _FEWEST
            ]
            text = f"Of the {_FEWEST} samplings advised from each background well, {', '.join(few)}."
        self.notes.append(Note(text, _EIGHT_SAMPLINGS, code=Code.FEW_SAMPLINGS))

    def compare_with(self, newer: Group, may_exceed: bool, seasons: Array | None) -> None:
        """Say whether the background could be updated with its wells' later results.

        Gehan's test looks for a step, and Kendall's for a trend. `seasons` labels the background's samplings and then
        the later ones, so that results are compared only within a season.
        """
        later = samplings_of(newer, self.is_normal)
        taken = self.taken
        if not self.is_usable or len(later.results) < _FEWEST_TO_ADD:
            return
        both = CensoredArray(np.concatenate([taken.results._rows, later.results._rows]))
        dates = np.concatenate([taken.dates, later.dates])
        is_newer = np.arange(len(both)) >= len(taken.results)
        bounds = inner_bounds(both._rows)
        step = kendall(is_newer.astype(int), *bounds, seasons)
        count = pluralize(len(later.results), "newer sampling")
        if step.pvalue < CHECK_LEVEL:
            self.checks.append(BackgroundCheck.SHIFTED)
            side = "higher" if step.tau > 0 else "lower"
            self._note_update(f"The {count} are {side} than the background, so do not add them to it.")
            return
        new_outliers = [
            k for k in background_outliers(extremes(both, Scale.of(both, self.is_normal), CHECK_LEVEL)) if is_newer[k]
        ]
        if new_outliers:
            self.checks.append(BackgroundCheck.NEWER_OUTLIER)
            outliers = format_with_dates(both[new_outliers], dates[new_outliers])
            self._note_update(f"The {count} include outliers, which should not join the background: {outliers}.")
            return
        steady = kendall(dates.astype(np.int64), *bounds, seasons)
        is_alike = min(step.pvalue, steady.pvalue) >= _UPDATE_LEVEL
        if (
            is_alike
            and not may_exceed
            and BackgroundCheck.DRIFTS not in self.checks
            and np.ptp(later.dates) >= _SHORTEST_UPDATE
        ):
            self.checks.append(BackgroundCheck.UPDATABLE)
            self._note_update(f"The {count} agree with the background, so it could be updated.")

    def _note_update(self, text: str) -> None:
        self.notes.append(Note(text, _UPDATING, code=Code.UPDATE))
