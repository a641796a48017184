"""What the two plots of a fit show, as data. Matplotlib draws them for users, and a report draws them as SVG."""

from typing import Literal, NamedTuple, Protocol

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr

from .. import _checks
from .._codes import Code
from .._errors import DataError
from .._notes import Message, as_note
from .._typing import Array, Seed
from ..inference.lognormality import observed_plot
from ..inference.problems.one_sample import OneSample
from .crosschecks import kaplan_meier
from .summary import SupportsSummary, response_label
from .wording import exact_noun

_MOST_POINTS = 2000  # More would enlarge the file without changing the picture.
_MOST_COUNTED = 6  # censoring limits. With more, their counts would overlap.
_BAND_SCORES = np.linspace(-3, 3, 13)  # the normal scores of the percentiles at which a band's limits are computed
_BAND_POINTS = 241  # at which it is drawn
_REMOTEST_LOG = 700  # stands for the logarithm of an open limit
_SHOWN_BY_A_BAND = (Code.EXTRAPOLATION, Code.OPEN_LIMIT)  # Its width says what these notes would.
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


class PercentileBand(NamedTuple):
    """The two-sided confidence limits of the percentile at each share."""

    shares: Array
    lower: Array
    upper: Array
    notes: list[Message]

    @classmethod
    def of(cls, results: FittedSample, alpha: float, n_sim: int, rng: Seed) -> "PercentileBand":
        seed = _checks.seed_from(rng)  # With the same draws at every percentile, the edges are smooth.
        intervals = [
            results._analysis("percentile", float(share), "auto", n_sim, seed, None).interval(alpha, "two-sided")
            for share in ndtr(_BAND_SCORES)
        ]
        # A log percentile is linear in its normal score, and its limits curve gently away from that line, so they are
        # interpolated on those scales. A monotone cubic does not overshoot beside an open limit.
        scores = np.linspace(_BAND_SCORES[0], _BAND_SCORES[-1], _BAND_POINTS)
        with np.errstate(divide="ignore"):
            logs = np.clip(np.log([[one.lower, one.upper] for one in intervals]), -_REMOTEST_LOG, _REMOTEST_LOG)
        lower, upper = np.exp(PchipInterpolator(_BAND_SCORES, logs)(scores)).T
        by_code = {as_note(note).code: note for one in intervals for note in one.notes}
        return cls(ndtr(scores), lower, upper, [note for code, note in by_code.items() if code not in _SHOWN_BY_A_BAND])


def _at_limits(marker: Literal["<", ">"], label: str, limits: Array, height: float) -> list[Layer]:
    at, counts = np.unique(limits, return_counts=True)
    texts = tuple(f"{count:,}" for count in counts) if len(at) <= _MOST_COUNTED else ()
    at = at[thin(len(at))]
    return [Layer(marker, label, at, np.full(len(at), height), texts=texts)] if len(at) else []
