"""Lays out a site's small charts. They are inline SVG, because a site can need a thousand of them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..analyses.groundwater.band import BandCurves
from ..analyses.groundwater.site import day_text
from ..analyses.scales import is_nondetect
from ..data.array import CensoredArray
from .svg import round_values

# The edges of the plotting area, in charts.html's picture of 300 by 130.
_LEFT = 44
_RIGHT = 292
_TOP = 8
_BOTTOM = 112
_MARGIN = 0.08  # of the range of values, above it and below


class DatedResults(NamedTuple):
    """One well's results, or a background's."""

    results: CensoredArray
    dates: Array
    flagged: Array  # those that are beyond the limit

    def followed_by(self, later: "DatedResults") -> "DatedResults":
        results = CensoredArray._concat_same_type([self.results, later.results])
        return DatedResults(results, np.r_[self.dates, later.dates], np.r_[self.flagged, later.flagged])


class Chart(NamedTuple):
    points: list[tuple[str, float, float]]
    limits: list[float]
    since: float | None
    ticks: list[tuple[float, str]]
    dates: list[str | None]
    band: tuple[float, float] | None  # its top and its height
    trend: str = ""  # a confidence band about a trend, as the points of a polygon
    own_limits: Sequence[tuple[float, float]] = ()  # where each result has its own, as by season


def _plotted(results: CensoredArray) -> Array:
    return np.where(np.isinf(results.high), results.low, results.high)


class Axes:
    """The axes that several charts share. The vertical axis is logarithmic unless the model is normal."""

    def __init__(self, series: Iterable[DatedResults], limits: Iterable[float], is_normal: bool) -> None:
        series = list(series)
        self._is_normal = is_normal
        self._dates = np.concatenate([one.dates for one in series])
        values = self._scaled(np.concatenate([*(_plotted(one.results) for one in series), list(limits)]))
        values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        margin = _MARGIN * np.ptp(values) or 0.3
        self._least = values.min() - margin
        self._most = values.max() + margin

    def _scaled(self, values: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return values if self._is_normal else np.log(values)

    def _x(self, when: Array | np.datetime64) -> Array:
        first = self._dates.min()
        span = max(self._dates.max() - first, np.timedelta64(1, "D"))
        return np.round(_LEFT + 6 + (_RIGHT - _LEFT - 12) * ((when - first) / span), 1)

    def _y(self, values: Array | Sequence[float]) -> Array:
        share = (self._scaled(np.array(values, dtype=float)) - self._least) / (self._most - self._least)
        return np.round(_BOTTOM - (_BOTTOM - _TOP) * np.clip(share, 0, 1), 1)

    def _ticks(self) -> list[float]:
        least, most = (self._least, self._most) if self._is_normal else np.exp([self._least, self._most])
        return round_values(least, most, not self._is_normal, 4)

    def chart(
        self,
        series: DatedResults,
        limits: Iterable[float],
        since: np.datetime64 | None = None,
        band: tuple[float, float] = (np.nan, np.nan),
        trend: BandCurves | None = None,
        own_limits: Iterable[Array] = (),
    ) -> Chart | None:
        """Lay out a chart of some results, or return None if there are none."""
        results = series.results
        ticks = self._ticks()
        if not len(results):
            return None
        cases = [is_nondetect(results), np.isinf(results.high), series.flagged]
        kinds = np.select(cases, ["under", "beyond", "over"], "detect")
        bottom, top = self._y(band)
        return Chart(
            points=list(zip(kinds, self._x(series.dates), self._y(_plotted(results)))),
            limits=self._y([limit for limit in limits if np.isfinite(limit)]).tolist(),
            since=None if since is None else float(np.clip(self._x(since) - 3, _LEFT, _RIGHT)),
            ticks=[(float(y), f"{tick:g}") for y, tick in zip(self._y(ticks), ticks)],
            dates=[day_text(self._dates.min()), day_text(self._dates.max())],
            band=None if np.isnan(bottom + top) else (top, max(round(bottom - top, 1), 1.0)),
            trend="" if trend is None else self._outline(trend),
            own_limits=[
                (x, y) for ends in own_limits for x, y in zip(self._x(series.dates), self._y(ends)) if np.isfinite(y)
            ],
        )

    def _outline(self, trend: BandCurves) -> str:
        x = self._x(np.r_[trend.dates, trend.dates[::-1]])
        y = self._y(np.r_[trend.upper, trend.lower[::-1]])
        return " ".join(f"{across},{down}" for across, down in zip(x, y))


class PowerChart(NamedTuple):
    reference: str  # each line as the points of a polyline
    lines: list[tuple[str, str]]  # with its rating
    ticks: list[tuple[float, str]]
    rises: list[tuple[float, str]]


def power_chart(
    curves: Iterable[tuple[Mapping[float, float], str]], reference: Mapping[float, float]
) -> PowerChart | None:
    def x(rise: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * rise / max(reference), 1)

    def y(power: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * power, 1)

    def line(curve: Mapping[float, float]) -> str:
        return " ".join(f"{x(rise)},{y(power)}" for rise, power in curve.items())

    lines = list(dict.fromkeys((line(curve), rating) for curve, rating in curves if curve))
    ticks = [(y(power), f"{power:.0%}") for power in (0.0, 0.5, 1.0)]
    rises = [(x(rise), f"{rise:g}σ") for rise in reference if rise.is_integer()]
    return PowerChart(line(reference), lines, ticks, rises) if lines else None
