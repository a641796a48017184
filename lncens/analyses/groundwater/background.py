"""One background: its samplings, and the checks on whether a limit from them can be trusted."""

from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._errors import DataError
from ..._notes import Message, Note, Option, counted
from ...core.kendall import kendall
from ...data.arithmetic import inner_bounds
from ...data.array import CensoredArray
from ...data.dates import in_years
from ...data.parse import too_many_faults
from ...inference.analysis import Analysis
from ...inference.k_sample import group_test
from ..outliers.rosner import Extreme, extremes, suspects
from ..pipeline.account import Group, Reason
from ..pipeline.findings import Finding
from ..samplings import Samplings, samplings
from ..scales import Scale, with_dates
from ..trend.line import slope
from .limits import has_no_detect

CHECK_LEVEL = 0.01
"""A site has dozens of these checks, so at 5% most sites would get a false warning."""

_FEWEST = 8  # samplings: the Unified Guidance's minimum
_FEWEST_TO_ADD = 4  # The Guidance would update a background once there are four to eight newer results.
_UPDATE_LEVEL = 0.05  # Here the harm is in missing a difference, so the test is the more sensitive.
_CHECK_DRAWS = 1000


class Check(StrEnum):
    """What the table's `background_check` can say."""

    SHORT = "too short"
    DRIFTS = "drifts"
    WELLS_DIFFER = "wells differ"
    OUTLIER = "outlier"
    SHIFTED = "newer results differ"
    UPDATABLE = "could be updated"


class Drift(NamedTuple):
    """A straight line through some samplings."""

    direction: int = 0
    pvalue: float = 1.0  # two-sided
    words: str = ""  # as in "by a factor of 1.2 a year"


def drift_of(taken: Samplings, scale: Scale, seed: int, level: float = CHECK_LEVEL) -> Drift:
    """The p-value is calibrated where it is under `level`. A quick test, which rejects too often, screens for that."""
    with suppress(DataError):
        change = slope(scale.rows(taken.results), in_years(taken.dates))
        pvalue = Analysis(change, "slrt", _CHECK_DRAWS, seed).test(1.0, "two-sided").pvalue
        if pvalue < level:
            pvalue = Analysis(change, "auto", _CHECK_DRAWS, seed).test(1.0, "two-sided").pvalue
        size = f"{scale.size * change.estimate:+.3g}" if scale.is_normal else f"a factor of {change.reported:.3g}"
        return Drift(int(np.sign(change.estimate)), pvalue, f"by {size} a year")
    return Drift()


def samplings_of(group: Group, is_normal: bool) -> Samplings:
    return samplings(group.results, group.column("date"), group.column("place"), is_normal)


@dataclass(kw_only=True)
class Background(Finding):
    """The results that wells are compared with."""

    name: str
    is_normal: bool
    seed: int
    checks: list[Check] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)

    @cached_property
    def taken(self) -> Samplings:
        return samplings_of(self.group, self.is_normal)

    @cached_property
    def scale(self) -> Scale:
        return Scale.of(self.taken.results, self.is_normal)

    @property
    def is_usable(self) -> bool:
        return not self.group.refusal and len(self.taken.results) > 0

    @cached_property
    def extremes(self) -> list[Extreme]:
        return extremes(self.taken.results, self.scale, CHECK_LEVEL)

    @cached_property
    def outliers(self) -> list[int]:
        """A very low one, such as a slip in the unit, raises a limit as a high one does, since it widens the spread."""
        return sorted(one.place for one in suspects(self.extremes, far_too=True))

    def named(self, places: list[int]) -> str:
        return with_dates(self.taken.results[places], self.taken.dates[places])

    def without(self, places: list[int]) -> CensoredArray:
        return self.taken.results[np.delete(np.arange(len(self.taken.results)), places)]

    @property
    def doubts(self) -> list[Message]:
        """Unreadable results are often low ones, without which a fitted limit is too high."""
        unread = self.group.account.left_out[Reason.UNREADABLE]
        if self.is_usable and too_many_faults(unread, unread + self.n) and not has_no_detect(self.taken.results):
            return [f"No pass can be given, as {unread:,} of the background's rows cannot be read."]
        return []

    def examine(self) -> None:
        """Make the checks, and note what they find."""
        if not self.is_usable:
            self.notes.append(self.group.refusal or "There is no background result.")
            return
        count = len(self.taken.results)
        if count < _FEWEST:
            self.checks.append(Check.SHORT)
            self.notes.append(f"The background has only {count} of the {_FEWEST} samplings that are advised.")
        drift = drift_of(self.taken, self.scale, self.seed)
        if drift.pvalue < CHECK_LEVEL:
            self._warn(
                Check.DRIFTS,
                f"The background trends, {drift.words}, and with that drift its limit does not describe today's "
                "results. Use only its recent years, or test the trend instead.",
            )
        if self._wells_differ():
            differ = "The background wells differ from each other, so a compliance well may differ naturally too. "
            own = "To compare each well with its own history, leave the background wells out and give a date, as in "
            middle = str(np.sort(self.taken.dates)[count // 2].astype("datetime64[D]"))
            self._warn(Check.WELLS_DIFFER, Note(differ, own, Option(background_until=middle), "."))
        if self.outliers:
            self.checks.append(Check.OUTLIER)
        if self.taken.merged:
            merged = f"so the background's {self.n:,} make {count:,}"
            self.notes.append(f"Results from one day at one well count as one sampling, {merged}.")

    def note_outliers(self, limit: str, without: str) -> None:
        self.notes.append(
            f"Far from the rest of the background: {self.named(self.outliers)}. The limit is {limit} as it stands, "
            f"and would be {without} on the rest alone."
        )

    def _warn(self, check: Check, warning: Message) -> None:
        self.checks.append(check)
        self.warnings.append(warning)
        self.notes.append(warning)

    def _wells_differ(self) -> bool:
        rows, places = self.scale.rows(self.taken.results), self.taken.places
        if len(np.unique(places)) > 1:
            with suppress(DataError):
                tests = (group_test(rows, places, method, _CHECK_DRAWS, self.seed) for method in ("chi2", "auto"))
                return all(test.pvalue < CHECK_LEVEL for test in tests)
        return False

    def compare_with(self, newer: Group, has_exceedance: bool) -> None:
        """Say if the background could take in its wells' later results. The tests are Gehan's and Kendall's."""
        later, taken = samplings_of(newer, self.is_normal), self.taken
        if not self.is_usable or len(later.results) < _FEWEST_TO_ADD:
            return
        bounds = inner_bounds(np.concatenate([taken.results._rows, later.results._rows]))
        step = kendall(np.repeat([0, 1], [len(taken.results), len(later.results)]), *bounds)
        steady = kendall(np.concatenate([taken.dates, later.dates]).astype(np.int64), *bounds)
        count = counted(len(later.results), "newer sampling")
        if step.pvalue < CHECK_LEVEL:
            self.checks.append(Check.SHIFTED)
            side = "higher" if step.tau > 0 else "lower"
            self.notes.append(f"The {count} are {side} than the background, so they should not be added to it.")
        elif min(step.pvalue, steady.pvalue) >= _UPDATE_LEVEL and not has_exceedance:
            self.checks.append(Check.UPDATABLE)
            self.notes.append(f"The {count} agree with the background, so it could be updated for the next period.")
