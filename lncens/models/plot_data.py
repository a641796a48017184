"""What the two plots of a fit show, as data. Matplotlib draws them for users, and a report draws them as SVG."""

from typing import Literal, NamedTuple, Protocol

import numpy as np
from scipy.special import ndtr

from .._errors import DataError
from .._typing import Array
from ..inference.lognormality import observed_plot
from ..inference.problems.one_sample import OneSample
from .crosschecks import kaplan_meier
from .summary import SupportsSummary, response_label
from .wording import exact_noun

_MOST_POINTS = 2000  # More would enlarge the file without changing the picture.
_MOST_COUNTED = 6  # censoring limits. With more, their counts would overlap.
NO_EXACT_RESULT = "Every result is censored, so a probability plot would have no points."


class FittedSample(SupportsSummary, Protocol):
    """What the plots of one sample need of results."""

    @property
    def mu(self) -> float: ...
    def _one_sample(self, what: str) -> OneSample: ...


class Layer(NamedTuple):
    """A smooth line, steps, a stepped band from `y` up to `top`, or markers: "o", "<" or ">"."""

    kind: Literal["line", "steps", "band", "o", "<", ">"]
    label: str
    x: Array
    y: Array
    top: Array | None = None
    texts: tuple[str, ...] = ()  # beside the markers


class PlotData(NamedTuple):
    """The layers and axes of one plot. The axis that shows the results is logarithmic."""

    layers: list[Layer]
    results_axis: Literal["x", "y"]
    results_label: str
    other_label: str
    other_range: tuple[float, float] | None = None


def thin(count: int) -> Array:
    """Return evenly spaced positions, so that a large sample is drawn with a limited number of points."""
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int))


def qq_plot_data(results: FittedSample) -> PlotData:
    problem = results._one_sample("plot_qq")
    values, scores = observed_plot(problem)
    if not len(values):
        raise DataError(NO_EXACT_RESULT)
    shown = thin(len(values))
    ends = np.array([scores.min() - 0.3, scores.max() + 0.3])
    layers = [
        Layer("line", "lognormal fit", ends, np.exp(results.mu + results.sigma * ends)),
        Layer("o", f"{exact_noun(results.model.endog)}s", scores[shown], np.exp(values[shown] + problem.data.centre)),
    ]
    return PlotData(layers, "y", response_label(results), "normal score")


def cdf_plot_data(results: FittedSample) -> PlotData:
    if not results._one_sample("plot_cdf").has_estimate:
        raise DataError(
            "There is no fitted distribution to plot, because these data give confidence limits but no estimate."
        )
    array = results.model.endog
    low = array.low
    high = array.high
    ends = np.unique(np.concatenate([low[low > 0], high[high < np.inf]]))
    margin = np.exp(0.4 * results.sigma)
    x = np.geomspace(ends[0] / margin, ends[-1] * margin, 200)
    layers = [Layer("line", "lognormal fit", x, ndtr((np.log(x) - results.mu) / results.sigma))]
    try:
        estimate = kaplan_meier(array)
        # To define the mean, Kaplan-Meier puts any leftover mass at the last censoring time. The curve omits it.
        cdf = estimate.cdf.iloc[thin(len(estimate.cdf))]
        layers.append(
            Layer("steps", "Kaplan-Meier", cdf.index.to_numpy(), np.minimum(cdf.to_numpy(), estimate._resolved[1]))
        )
    except DataError:
        at = ends[thin(len(ends))]
        least, most = [np.searchsorted(np.sort(end), at, side="right") / len(array) for end in (high, low)]
        layers.append(Layer("band", "bounds from the data", at, least, most))
    layers += _at_limits("<", "nondetects", high[low == 0], 0.0) + _at_limits(
        ">", "right-censored", low[np.isinf(high)], 1.0
    )
    return PlotData(layers, "x", response_label(results), "share at or under the value", (-0.04, 1.06))


def _at_limits(marker: Literal["<", ">"], label: str, limits: Array, height: float) -> list[Layer]:
    at, counts = np.unique(limits, return_counts=True)
    texts = tuple(f"{count:,}" for count in counts) if len(at) <= _MOST_COUNTED else ()
    at = at[thin(len(at))]
    return [Layer(marker, label, at, np.full(len(at), height), texts=texts)] if len(at) else []
