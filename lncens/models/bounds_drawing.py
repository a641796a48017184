"""Points of which either coordinate may be censored. An arrow starts at the bound, and points to where the value is."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path

from .._typing import Array
from .axes import DATA, MARK

_ARROW = np.array([[0, -0.22], [0, 0.22], [0, 0], [1, 0], [0.68, 0.2], [1, 0], [0.68, -0.2]])
_STROKES = [Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.LINETO]
_MOST_COUNTED = 30  # places at which several arrows coincide
_MOST_VECTORS = 5000  # points, beyond which a vector file holds them as an image


class Coordinate(NamedTuple):
    """Where to draw each value on one axis, and in which direction a censored value may lie from there."""

    place: Array
    direction: Array  # -1 for "<", 1 for ">", and otherwise 0
    low: Array  # an interval's ends, and otherwise the place
    high: Array

    @classmethod
    def of(cls, low: Array, high: Array, is_log: bool) -> "Coordinate":
        """On a log axis, an open lower end is 0."""
        under = low == (0 if is_log else -np.inf)
        over = high == np.inf
        start = np.where(under, high, low)
        stop = np.where(over, low, high)
        middle = start * np.sqrt(stop / start) if is_log else (start + stop) / 2
        return cls(middle, 1 * over - under, start, stop)

    @classmethod
    def exact(cls, values: Array) -> "Coordinate":
        return cls.of(values, values, is_log=False)


def _arrow(right: int, up: int) -> Path:
    cos, sin = np.array([right, up]) / np.hypot(right, up)
    return Path(_ARROW @ [[cos, sin], [-sin, cos]], _STROKES)


def draw_bounds(ax: Axes, x: Coordinate, y: Coordinate) -> None:
    """Draw dots, arrows and bars, with a label for each kind. Arrows that coincide are counted."""
    is_point = (x.direction == 0) & (y.direction == 0)
    is_wide = (x.low < x.high) | (y.low < y.high)
    rasterized = len(x.place) > _MOST_VECTORS
    exact = is_point & ~is_wide
    if exact.any():
        ax.plot(
            x.place[exact],
            y.place[exact],
            "o",
            color=DATA,
            ms=4,
            mew=0,
            alpha=0.75,
            label="detected",
            rasterized=rasterized,
        )
    if is_wide.any():
        across, along = (np.abs([end[is_wide] - one.place[is_wide] for end in (one.low, one.high)]) for one in (x, y))
        ax.errorbar(
            x.place[is_wide], y.place[is_wide], along, across, "none", ecolor=MARK, elinewidth=1, label="interval"
        )
    label = "censored"
    for right, up in np.unique(np.column_stack([x.direction, y.direction])[~is_point], axis=0)[::-1]:
        rows = (x.direction == right) & (y.direction == up)
        ax.plot(
            x.place[rows],
            y.place[rows],
            linestyle="none",
            marker=_arrow(right, up),
            markersize=20,
            color=MARK,
            fillstyle="none",
            alpha=0.75,
            label=label,
            rasterized=rasterized,
        )
        label = "_" + label  # One entry in the legend serves for every direction.
    places, counts = np.unique(
        np.column_stack([x.place, y.place, x.direction, y.direction])[~is_point], axis=0, return_counts=True
    )
    if np.count_nonzero(counts > 1) <= _MOST_COUNTED:
        for place, count in zip(places[counts > 1], counts[counts > 1]):
            ax.annotate(f"{count:,}", place[:2], (3, 2), textcoords="offset points", color=MARK, fontsize="x-small")
    ax.margins(0.07)
