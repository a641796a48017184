"""Prediction limits that allow for seasons, as 40 CFR 257.93(g)(6) and 258.53(h)(6) ask where that is necessary.

Each season has a level of its own, and they share one spread. That is a regression, with a limit at each season.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Explanation, Note, Option
from ..._typing import Array
from ...data.array import CensoredArray
from ...inference.prediction_methods import mu_and_sigma
from ...inference.problems.regression import Regression
from ..background_fit import LARGEST
from ..distribution_free import largest_known
from ..scales import Scale, format_limit, is_nondetect
from .background import groups_differ
from .limits import LimitRequirements, OneSidedLimit, ParametricFit, PredictionLimit, fitted_limit, fitted_or_ranked

USE_SEASONS = Note(" To give each season its own limit, give ", Option(season="quarter"), ".")

_FEWEST_DETECTS = 2  # in a season, for it to have a level
_FEWEST_YEARS = 2  # in which a quarter was sampled. One year's differences may be a drift, or a lab's batch.
_FEWEST_SPARE = 3  # degrees of freedom that must be left for the spread

SEASONAL_REQUIREMENTS = Explanation(
    f"Seasonal limits need a season with at least {_FEWEST_DETECTS} background detects, and a second season with "
    f"{_FEWEST_DETECTS} detects or {_FEWEST_DETECTS} nondetects. The seasons that have {_FEWEST_DETECTS} detects must "
    f"together have {_FEWEST_SPARE} more detects than there are such seasons, and those detects must vary. Collect "
    "more background, or use fewer seasons."
)


class SeasonalFit(NamedTuple):
    """A background's regression on its seasons."""

    results: CensoredArray
    seasons: Array  # of each result
    scale: Scale
    fitted: Array  # the seasons that have a level
    regression: Regression

    @classmethod
    def of(cls, results: CensoredArray, seasons: Array, is_normal: bool) -> "SeasonalFit | None":
        """Return the fit, unless there are too few detects for one."""
        is_detect = ~results.is_censored & ~np.isnan(seasons)
        labels, counts = np.unique(seasons[is_detect], return_counts=True)
        fitted = labels[counts >= _FEWEST_DETECTS]
        used = np.isin(seasons, fitted)
        if not len(fitted) or len(fitted) + len(_nondetect_seasons(results, seasons, fitted)) < 2:
            return None
        if np.count_nonzero(used & is_detect) - len(fitted) < _FEWEST_SPARE:
            return None
        scale = Scale.of(results, is_normal)
        regression = Regression(*scale.rows(results[used]), (seasons[used, None] == fitted).astype(float))
        try:
            regression.reported()
        except DataError:
            return None
        return cls(results, seasons, scale, fitted, regression)

    @property
    def effects(self) -> Array:
        """For each result, its season's level less the average level, on the scale of the fit.

        It is 0 for a season that has no level.
        """
        levels = np.array([mu_and_sigma(self.regression.at(row))[0] for row in np.eye(len(self.fitted))])
        return (self.seasons[:, None] == self.fitted) @ (levels - levels.mean())

    def limit(self, task: LimitRequirements, misfit: str) -> PredictionLimit:
        """Return a limit for each season, within one that serves for any other. They assume nothing of the spread."""
        task = replace(task, spread=None, max_gsd=None)
        by_season = {
            float(season): fitted_or_ranked(
                fitted_limit(self.regression.at(row), self.scale, task),
                self.results[self.seasons == season],
                task,
                misfit,
            )
            for season, row in zip(self.fitted, np.eye(len(self.fitted)))
        }
        spanning = _spanning(by_season)
        for season in _nondetect_seasons(self.results, self.seasons, self.fitted):
            by_season[season] = _limit_of_a_nondetect_season(self.results[self.seasons == season], spanning)
        return replace(spanning, by_season=dict(sorted(by_season.items())))


def _nondetect_seasons(results: CensoredArray, seasons: Array, fitted: Array) -> list[float]:
    """Return the seasons that were sampled often enough, but have too few detects for a fitted level."""
    labels, counts = np.unique(seasons[is_nondetect(results) & ~np.isnan(seasons)], return_counts=True)
    return labels[(counts >= _FEWEST_DETECTS) & ~np.isin(labels, fitted)].tolist()


def _limit_of_a_nondetect_season(results: CensoredArray, spanning: PredictionLimit) -> PredictionLimit:
    """Return the limit of a season whose background is mostly nondetects.

    The other seasons' limits are too high to clear a result in it, but a result beyond them all is an exceedance.
    """
    top = min(largest_known(results), spanning.upper.passes)
    note = Note(
        f"The background is mostly nondetects, so a result passes only up to {format_limit(top)}. It is an exceedance "
        f"if it is over the highest season's limit, {format_limit(spanning.upper.fails)}.",
        code=Code.SEASONS,
    )
    return replace(
        spanning,
        upper=OneSidedLimit(top, top, spanning.upper.fails),
        fit=ParametricFit(),
        method=LARGEST,
        error=0.0,
        notes=(note,),
        worst_detection_limit=float(results.high.max()),
    )


def _spanning(by_season: dict[float, PredictionLimit]) -> PredictionLimit:
    """Return the limit for a season with none of its own.

    A result there passes if it would in every season, and is an exceedance if it would be in every season.
    """
    limits = list(by_season.values())
    highest = max(limits, key=lambda limit: limit.value)
    uppers = np.array([limit.upper for limit in limits])
    lowers = np.array([limit.lower for limit in limits])
    return replace(
        highest,
        upper=OneSidedLimit(highest.value, uppers[:, 1].min(), uppers[:, 2].max()),
        lower=OneSidedLimit(lowers[:, 0].min(), lowers[:, 1].max(), lowers[:, 2].min()),
        false_alarm=float(np.mean([limit.false_alarm for limit in limits])),
        false_alarm_as_sampled=float(np.mean([limit.false_alarm_as_sampled for limit in limits])),
    )


def quarters_of(dates: Array) -> Array:
    """Number each date's quarter of the year, from 0 to 3."""
    return (dates.astype("datetime64[M]").astype(np.int64) % 12 // 3).astype(float)


def is_seasonal(rows: tuple[Array, Array, Array], dates: Array) -> bool:
    """Test whether the quarters of the year clearly differ, among those sampled in at least two years."""
    quarters = quarters_of(dates)
    years = dates.astype("datetime64[Y]")
    repeated = [one for one in np.unique(quarters) if len(np.unique(years[quarters == one])) >= _FEWEST_YEARS]
    used = np.isin(quarters, repeated)
    low, high, limit = rows
    return groups_differ((low[used], high[used], limit[used]), quarters[used])
