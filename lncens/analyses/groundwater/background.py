"""One background: its samplings, and the checks on whether a limit from them can be trusted."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

import numpy as np

from ..._errors import DataError
from ..._notes import Message, Note, pluralize
from ..._typing import Array
from ...core.kendall import kendall
from ...data.arithmetic import inner_bounds
from ...data.array import CensoredArray
from ...data.parse import too_many_faults
from ...inference.k_sample import group_test
from ..distribution_free import largest_known
from ..outliers.rosner import Extreme, extremes, suspects
from ..pipeline.account import ExclusionReason, Group
from ..pipeline.findings import Finding
from ..samplings import WEEK, Samplings, samplings
from ..scales import Scale, format_with_dates
from .distribution import misfit_pvalue
from .history import RESAMPLE
from .limits import has_no_detect
from .trend_test import CHECK_DRAWS, CHECK_SEED, find_trend

CHECK_LEVEL = 0.01
"""A site has dozens of these checks, so at 5% most sites would get a false warning."""

_FEWEST = 8  # independent samplings of each well: 40 CFR 257.94(b)
_FEWEST_TO_ADD = 4  # The Guidance would update a background once there are four to eight newer results.
FAR_OVER = 2.0  # times the highest of a background's other results
_RESAMPLED = np.timedelta64(183, "D")  # A later resample stands in for the next routine sampling.
_SHORTEST_UPDATE = np.timedelta64(80, "D")  # that newer samplings must span. Four monthly ones just do.
_UPDATE_LEVEL = 0.05  # Here the harm is in missing a difference, so the test is the more sensitive.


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
    """A marked resample was taken because of the result before it, so it is part of that sampling."""
    dates = group.column("date")
    places = group.column("place")
    is_resample = group.column_or(RESAMPLE, False)
    for k in np.flatnonzero(is_resample):
        routine = dates[~is_resample & (places == places[k]) & (dates <= dates[k]) & (dates >= dates[k] - _RESAMPLED)]
        dates[k] = routine.max() if len(routine) else dates[k]
    return samplings(group.results, dates, places, is_normal, WEEK)


def differ(rows: tuple[Array, Array, Array], labels: Array) -> bool:
    """Do some groups clearly differ? A quick test, which rejects too often, screens for the calibrated one."""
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
        return samplings_of(self.group, self.is_normal)

    @cached_property
    def scale(self) -> Scale:
        return Scale.of(self.taken.results, self.is_normal)

    @property
    def is_usable(self) -> bool:
        return not self.group.error_note and len(self.taken.results) > 0

    @cached_property
    def extremes(self) -> list[Extreme]:
        return extremes(self.taken.results, self.scale, CHECK_LEVEL)

    @cached_property
    def outliers(self) -> list[int]:
        return _outliers(self.extremes)

    @property
    def is_short(self) -> bool:
        """Has it too few samplings, even with its wells taken together?"""
        return len(self.taken.results) < _FEWEST

    @property
    def season_effects(self) -> Array:
        """For each sampling, the level of its season, if the limit allows for seasons."""
        return np.zeros(len(self.taken.results))

    @cached_property
    def misfit(self) -> str:
        """Say if the results clearly do not follow their distribution. Outliers have a check of their own."""
        if not self.is_usable:
            return ""
        effects = np.delete(self.season_effects, self.outliers)
        pvalue = misfit_pvalue(self.without(self.outliers), self.scale, effects)
        return f"The background is not {self.scale.name} (p = {pvalue:.2g})" if pvalue < CHECK_LEVEL else ""

    def named(self, places: list[int]) -> str:
        return format_with_dates(self.taken.results[places], self.taken.dates[places])

    @property
    def lone_highest(self) -> list[int]:
        """The place of the highest sampling, if it stands well above all the others."""
        top = int(self.taken.results.low.argmax())
        rest = self.without([top])
        is_lone = not len(rest) or self.taken.results.low[top] >= FAR_OVER * largest_known(rest) > 0
        return [top] if is_lone else []

    @property
    def earlier_half(self) -> list[int]:
        """The places of the older samplings, if the background trends and so no longer looks like them."""
        count = len(self.taken.results)
        return list(range(count // 2)) if BackgroundCheck.DRIFTS in self.checks and count >= _FEWEST else []

    def on_its_later_half(self, outcome: str) -> str:
        since = self.taken.dates[len(self.earlier_half)].astype("datetime64[D]")
        return (
            f"No pass can be given, as the background trends, and against its samplings from {since} alone, {outcome}. "
            "Leave out the background's older results, or explain the difference."
        )

    def without(self, places: list[int]) -> CensoredArray:
        return self.taken.results[np.delete(np.arange(len(self.taken.results)), places)]

    @property
    def doubts(self) -> list[Message]:
        """Unreadable results are often low ones, without which a fitted limit is too high."""
        unread = self.group.account.left_out[ExclusionReason.UNREADABLE]
        if self.is_usable and too_many_faults(unread, unread + self.n) and not has_no_detect(self.taken.results):
            return [f"No pass can be given, as {unread:,} of the background's rows cannot be read."]
        return []

    def examine(self) -> None:
        """Make the checks, and note what they find."""
        if not self.is_usable:
            self.notes.append(self.group.error_note or "There is no background result.")
            return
        count = len(self.taken.results)
        self._count_samplings()
        if self.misfit:
            self.checks.append(BackgroundCheck.MISFIT)
        drift = find_trend(self.taken, self.scale, CHECK_LEVEL)
        if drift.pvalue < CHECK_LEVEL:
            self._warn(
                BackgroundCheck.DRIFTS,
                f"The background trends {'up' if drift.direction > 0 else 'down'}, {drift.words}, and with that drift "
                "its limit does not describe today's results. Use only its recent years, or test the trend instead.",
            )
        if differ(self.scale.rows(self.taken.results), self.taken.places):
            cause = "The background wells differ from each other, so a compliance well may differ naturally too. "
            self._warn(BackgroundCheck.WELLS_DIFFER, Note(cause, self._if_wells_differ))
        if self.outliers:
            self.checks.append(BackgroundCheck.OUTLIER)
        if self.taken.merged:
            merged = f"so the background's {self.n:,} make {count:,}"
            self.notes.append(
                f"Results under {WEEK} days apart at one well, and any resamples, count as one sampling, {merged}."
            )

    @property
    def _if_wells_differ(self) -> Message:
        return "Name only the background wells that draw on the same water as the compliance wells."

    def note_outliers(self, limit: str, without: str) -> None:
        self.notes.append(
            f"Far from the rest of the background: {self.named(self.outliers)}. The limit is {limit} as it stands, "
            f"and would be {without} on the rest alone."
        )

    def _warn(self, check: BackgroundCheck, warning: Message) -> None:
        self.checks.append(check)
        self.warnings.append(warning)
        self.notes.append(warning)

    def _count_samplings(self) -> None:
        places, counts = np.unique(self.taken.places, return_counts=True)
        if counts.min() >= _FEWEST:
            return
        self.checks.append(BackgroundCheck.SHORT)
        has = f"it has only {counts[0]} of the {_FEWEST} independent samplings that are advised"
        if len(places) > 1:
            few = [
                f"{self.well_names[int(place)]} has {count}" for place, count in zip(places, counts) if count < _FEWEST
            ]
            has = f"{_FEWEST} independent samplings are advised from each of its wells, and {', '.join(few)}"
        self.notes.append(f"The background is short: {has}.")

    def compare_with(self, newer: Group, may_exceed: bool, seasons: Array | None = None) -> None:
        """Say if the background could take in its wells' later results. The tests are Gehan's and Kendall's.

        `seasons` are those of the background's samplings and then of the later ones. Each is compared with its own.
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
            self.notes.append(f"The {count} are {side} than the background, so they should not be added to it.")
            return
        odd = [k for k in _outliers(extremes(both, Scale.of(both, self.is_normal), CHECK_LEVEL)) if is_newer[k]]
        if odd:
            self.checks.append(BackgroundCheck.NEWER_OUTLIER)
            self.notes.append(
                f"The {count} hold results far from the rest: {format_with_dates(both[odd], dates[odd])}. Those would "
                "widen "
                "the limit, so do not add them to the background."
            )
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
            self.notes.append(f"The {count} agree with the background, so it could be updated for the next period.")


def _outliers(found: list[Extreme]) -> list[int]:
    """A very low one, such as a slip in the unit, raises a limit as a high one does, since it widens the spread."""
    return sorted(one.place for one in suspects(found, far_too=True))
