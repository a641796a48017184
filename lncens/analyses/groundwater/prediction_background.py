"""A background with its prediction limit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..._codes import Code
from ..._notes import Explanation, Message, Note, Option, as_note
from ..._typing import Array
from ..background_fit import has_no_detect
from ..distribution_free import rests_on_detection_limits
from ..pipeline.account import Group
from ..scales import is_nondetect
from ..trend.covariates import SEASON
from .background import Background, BackgroundCheck, samplings_of
from .history import ESTIMATED
from .limits import LimitRequirements, PredictionLimit, limit_from, order_statistic
from .power import rating
from .seasons import SEASONAL_REQUIREMENTS, USE_SEASONS, SeasonalFit, is_seasonal, quarters_of


@dataclass(kw_only=True)
class PredictionBackground(Background):
    """A background for detection monitoring."""

    task: LimitRequirements
    season_names: Mapping[float, str] = field(default_factory=dict)  # if seasons were asked for
    _limit_cache: dict[tuple[int, ...], PredictionLimit] = field(default_factory=dict)

    @cached_property
    def _seasons(self) -> Array:
        return self.taken.first_of(self.group.column_or(SEASON, np.nan))

    def _seasonal_fit(self, left_out: list[int]) -> SeasonalFit | None:
        if not self.season_names or self.task.is_nonparametric:
            return None
        return SeasonalFit.of(self.without(left_out), np.delete(self._seasons, left_out), self.is_normal)

    @property
    def season_effects(self) -> Array:
        fit = self._seasonal_fit([])
        return super().season_effects if fit is None else fit.effects

    @property
    def limit(self) -> PredictionLimit:
        return self.limit_without([]) if self.is_usable else PredictionLimit()

    def limit_without(self, places: list[int]) -> PredictionLimit:
        """Return the limit with some samplings left out. Each such limit is worked out once."""
        key = tuple(places)
        if key not in self._limit_cache:
            fit = self._seasonal_fit(places)
            results = self.without(places)
            if self._holds_only_estimates and not has_no_detect(results):
                self._limit_cache[key] = order_statistic(
                    results, self.task, "The background's detects are all estimates"
                )
            else:
                self._limit_cache[key] = (
                    fit.limit(self.task, self.misfit) if fit else limit_from(results, self.task, self.misfit)
                )
        return self._limit_cache[key]

    @cached_property
    def _holds_only_estimates(self) -> bool:
        """Whether every detect is an estimate under the detection limits.

        A limit fitted to J values alone would lie under the reporting limit, where nothing can be measured.
        """
        results = self.group.results
        is_estimate = self.group.column(ESTIMATED) | (results.low < results.limit)
        return rests_on_detection_limits(results) and bool((is_estimate | is_nondetect(results)).all())

    @cached_property
    def quarterly_limit(self) -> PredictionLimit | None:
        """What the limit would be by quarter, if the background is clearly seasonal and that was not allowed for."""
        if BackgroundCheck.SEASONAL not in self.checks:
            return None
        fit = SeasonalFit.of(self.taken.results, quarters_of(self.taken.dates), self.is_normal)
        return fit.limit(self.task, "") if fit else None

    @property
    def season_limits(self) -> str:
        return "; ".join(f"{self.season_names[season]}: {own.text()}" for season, own in self.limit.by_season.items())

    @property
    def power_rating(self) -> str:
        return rating(self.limit.power, self.task.events)

    def examine(self) -> None:
        if self.limit.by_season:
            self._note_the_seasons()
        else:
            self.notes += self.limit.notes
        super().examine()
        if not self.is_usable:
            return
        if self.outliers:
            self.note_outliers(self.limit.text(), self.limit_without(self.outliers).text())
        if not self.limit.by_season and not has_no_detect(self.taken.results):
            self._check_the_seasons()

    @property
    def _wells_differ_advice(self) -> Note:
        middle = np.sort(self.taken.dates)[len(self.taken.dates) // 2].astype("datetime64[D]")
        return Note(
            " To compare each well with its own history instead, name no background wells and give a date, as in ",
            Option(background_until=str(middle)),
            ".",
        )

    def _note_the_seasons(self) -> None:
        """List the seasons' limits, and give each of their notes once, after the seasons that it applies to."""
        self.notes.append(Note(f"Each season has its own limit: {self.season_limits}.", code=Code.SEASONS))
        if self.task.assumes_spread:
            text = "Seasonal limits do not use the GSD bound or the borrowed spread that was given."
            self.notes.append(Note(text, code=Code.SEASONS))
        seasons: dict[Message, list[str]] = {}
        for season, own in self.limit.by_season.items():
            for note in own.notes:
                seasons.setdefault(note, []).append(self.season_names[season])
        self.notes += [as_note(note).after(f"{', '.join(names)}: ") for note, names in seasons.items()]

    def _check_the_seasons(self) -> None:
        """Say why seasons that were asked for have no limits of their own, and warn if the quarters differ."""
        if self.season_names and (self.task.is_nonparametric or self._holds_only_estimates):
            text = "One limit serves all the seasons, as a limit from ranked results cannot allow for them."
            self.notes.append(Note(text, code=Code.SEASONS))
        elif self.season_names:
            text = "One limit serves all the seasons, as the background is too sparse to fit a limit for each."
            self.notes.append(Note(text, SEASONAL_REQUIREMENTS, code=Code.SEASONS))
        if is_seasonal(self.scale.rows(self.taken.results), self.taken.dates):
            advice = Explanation(
                "If a background differs by season, one limit for the whole year can hide a rise in a low season.",
                "" if self.season_names else USE_SEASONS,
            )
            self._warn(BackgroundCheck.SEASONAL, Note("The background differs by season.", advice, code=Code.SEASONS))

    def seasons_with(self, newer: Group) -> Array | None:
        """Return the seasons of the background's samplings and then of some newer ones, if seasons matter."""
        later = samplings_of(newer, self.is_normal)
        if self.limit.by_season:
            return np.nan_to_num(np.r_[self._seasons, later.first_of(newer.column(SEASON))], nan=-1)
        return quarters_of(np.r_[self.taken.dates, later.dates]) if BackgroundCheck.SEASONAL in self.checks else None
