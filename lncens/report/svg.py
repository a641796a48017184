"""Lays out a group's plots as SVG for sketch.html, because matplotlib would be slower than the analysis itself."""

from typing import NamedTuple

import numpy as np
from matplotlib.ticker import LogLocator, MaxNLocator

from .._typing import Array
from ..models.plot_data import Layer, PlotData

# The edges of the plotting area, in sketch.html's picture of 420 by 225.
_LEFT = 72
_RIGHT = 405
_TOP = 38
_BOTTOM = 184
_MARGIN = 0.05  # of an axis's range, at each end
_EXTREME = 690.0  # on the log scale, just short of where floating point ends


def round_values(least: float, most: float, is_log: bool, count: int) -> list[float]:
    """Return about `count` round numbers for an axis's ticks."""
    if is_log and most > 5 * least:
        locator: LogLocator | MaxNLocator = LogLocator(
            subs=(1, 2, 5) if most < 60 * least else (1,), numticks=count + 2
        )
    else:
        locator = MaxNLocator(count, steps=[1, 2, 5, 10])
    return [float(f"{tick:.10g}") + 0.0 for tick in locator.tick_values(least, most) if least < tick < most]


class _Axis:
    def __init__(self, values: Array, is_log: bool, fixed: tuple[float, float] | None, start: int, stop: int) -> None:
        self._is_log = is_log
        self._start = start
        self._stop = stop
        values = self._scaled(values)
        margin = _MARGIN * np.ptp(values) or 0.3
        ends = fixed if fixed and not is_log else (values.min() - margin, values.max() + margin)
        self._least, self._most = map(float, ends)

    def _scaled(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.clip(np.log(values), -_EXTREME, _EXTREME) if self._is_log else values

    def place(self, values: Array) -> Array:
        share = (self._scaled(values) - self._least) / (self._most - self._least)
        return np.round(self._start + (self._stop - self._start) * share, 1)

    def ticks(self) -> list[tuple[float, str]]:
        ends = np.array([self._least, self._most])
        least, most = (np.exp(np.clip(ends, -_EXTREME, _EXTREME)) if self._is_log else ends).tolist()
        values = round_values(least, most, self._is_log, 5)
        return list(zip(self.place(np.array(values)).tolist(), (f"{value:g}" for value in values)))


class Trace(NamedTuple):
    layer: Layer
    points: list[tuple[float, float]]


class SvgPlot(NamedTuple):
    traces: list[Trace]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    x_label: str
    y_label: str


def lay_out(sketch: PlotData) -> SvgPlot:
    """Convert a plot's data to positions in the picture."""
    layers = sketch.layers
    is_x_log = sketch.results_axis == "x"
    x = _Axis(np.concatenate([layer.x for layer in layers]), is_x_log, sketch.other_range, _LEFT, _RIGHT)
    y = _Axis(np.concatenate([layer.y for layer in layers]), not is_x_log, sketch.other_range, _BOTTOM, _TOP)
    traces = []
    for layer in layers:
        across, up = _outline(layer)
        traces.append(Trace(layer, list(zip(x.place(across).tolist(), y.place(up).tolist()))))
    labels = sketch.results_label, sketch.other_label
    return SvgPlot(traces, x.ticks(), y.ticks(), *(labels if is_x_log else labels[::-1]))


def _outline(layer: Layer) -> tuple[Array, Array]:
    """Return the corners of steps or of a band, and any other layer's own points."""
    if layer.kind not in ("steps", "band"):
        return layer.x, layer.y
    x = np.repeat(layer.x, 2)[1:]
    y = np.repeat(layer.y, 2)[:-1]
    return (x, y) if layer.top is None else (np.r_[x, x[::-1]], np.r_[y, np.repeat(layer.top, 2)[-2::-1]])
