"""Plots of a fit. Each takes `ax`, makes one if it is None, and returns it. Results load this module on demand."""

from typing import Protocol, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .. import _checks
from .._docs import shared
from .._errors import DataError, warn
from .._typing import Array, Parameter, Row, Seed, Side
from ..inference.analysis import SIDES
from .axes import AXIS_CHARACTERS, DATA, FIT, MARK, axes, legend_above, log_scale
from .bounds_drawing import Coordinate, draw_bounds
from .plot_data import NO_EXACT_RESULT, FittedSample, PercentileBand, PlotData, cdf_plot_data, qq_plot_data, thin
from .residuals import Residuals
from .summary import SupportsSummary, response_label
from .tables import format_number, percent
from .wording import exact_noun

_MOST_NAMES = 40  # of workers along an axis. More would overlap.


class FittedWorkers(SupportsSummary, Protocol):
    """What the plot of workers needs of results."""

    @property
    def workers(self) -> pd.DataFrame: ...


class FittedRows(SupportsSummary, Protocol):
    """What the plots of residuals need of results."""

    @property
    def _residuals(self) -> Residuals: ...

    @property
    def fittedvalues(self) -> Array | pd.Series: ...


def _draw_layers(plot: PlotData, ax: Axes | None) -> Axes:
    ax = axes(ax)
    for kind, label, x, y, top, texts in plot.layers:
        if kind == "line":
            ax.plot(x, y, color=FIT, linewidth=1, label=label)
        elif kind == "steps":
            ax.step(x, y, where="post", color=DATA, label=label)
        elif top is not None:
            ax.fill_between(x, y, top, step="post", color=DATA, alpha=0.35, linewidth=1.5, label=label)
        elif kind == "o":
            ax.plot(x, y, kind, color=DATA, markersize=4, label=label)
        else:
            ax.plot(x, y, kind, color=MARK, label=label)
        for text, place in zip(texts, zip(x, y)):
            ax.annotate(text, place, xytext=(5, 2), textcoords="offset points", color=MARK)
    other = "y" if plot.results_axis == "x" else "x"
    ax.set(**{f"{other}label": plot.other_label})
    if plot.other_range:
        ax.set(**{f"{other}lim": plot.other_range})
    log_scale(ax, plot.results_axis, plot.results_label)
    legend_above(ax, columns=2)
    return ax


@shared
def plot_qq(results: FittedRows, ax: Axes | None = None) -> Axes:
    """The detects against normal scores that allow for the censored results. Lognormal data follow the line.

    With covariates or random effects it shows the detects' standardised residuals.

    Parameters
    ----------
    results : CensoredLognormalResults or CensoredLognormalMixedResults
    {ax}

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    {zinc}
    >>> ax = lncens.plot_qq(results)
    """
    if not results.model._is_regression and results.model._observed.groups is None:
        return _draw_layers(qq_plot_data(cast(FittedSample, results)), ax)
    values, scores = results._residuals.probability_plot()
    if not len(values):
        raise DataError(NO_EXACT_RESULT)
    ax = axes(ax)
    shown = thin(len(values))
    ends = [scores.min() - 0.3, scores.max() + 0.3]
    ax.plot(ends, ends, color=FIT, linewidth=1, label="lognormal fit")
    ax.plot(scores[shown], values[shown], "o", color=DATA, markersize=4, label=f"{exact_noun(results.model.endog)}s")
    ax.set(xlabel="normal score", ylabel="standardised residual")
    legend_above(ax, columns=2)
    return ax


def plot_residuals(results: FittedRows, ax: Axes | None) -> Axes:
    residuals = results._residuals
    if np.isnan(residuals.mu).any():
        raise DataError("There are no residuals to plot, because these data give confidence limits but no estimate.")
    ax = axes(ax)
    ax.axhline(0, color=FIT, linewidth=0.8)
    medians = np.exp(np.asarray(results.fittedvalues))  # They include any offset.
    draw_bounds(ax, Coordinate.exact(medians), Coordinate.of(*residuals.standardised, is_log=False))
    ax.set_ylabel("standardised residual")
    log_scale(ax, "x", f"fitted median of {response_label(results)}")
    legend_above(ax, columns=3)
    return ax


@shared
def plot_cdf(
    results: FittedSample,
    ax: Axes | None = None,
    *,
    band: bool = False,
    alpha: float = 0.05,
    n_sim: int = 10_000,
    rng: Seed = 0,
) -> Axes:
    """The Kaplan-Meier estimate against the fit, with the censored results marked at their limits.

    With intervals, or censoring on both sides, the steps are bounds on the share at or under each value.

    Parameters
    ----------
    results : CensoredLognormalResults
    {ax}
    band : bool
        Shade the two-sided confidence limits of each percentile, as `percentile_limit` gives them. The band is
        pointwise: it holds any one percentile with the stated confidence, and not the whole curve at once.
    {alpha, n_sim, rng}

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    {zinc}
    >>> ax = lncens.plot_cdf(results, band=True)
    """
    plot = cdf_plot_data(results)
    if not _checks.flag(band, "band"):
        return _draw_layers(plot, ax)
    limits = PercentileBand.of(results, alpha, n_sim, rng)
    warn(limits.notes)
    ax = _draw_layers(plot, ax)
    ends = ax.get_xlim()  # A remote limit must not squeeze the data into a corner.
    label = f"{percent(1 - alpha)} pointwise confidence limits"
    lower, upper = np.clip([limits.lower, limits.upper], min(ends), max(ends))
    ax.fill_betweenx(limits.shares, lower, upper, color=FIT, alpha=0.14, linewidth=0, label=label)
    ax.set_xlim(ends)
    legend_above(ax, columns=2)
    return ax


@shared
def plot_profile(
    results: FittedSample,
    ax: Axes | None = None,
    *,
    parameter: Parameter = "mean",
    p: float | None = None,
    alpha: float = 0.05,
    side: Side = "two-sided",
    method: str = "auto",
    n_sim: int = 10_000,
    rng: Seed = 0,
    at: "Row | None" = None,
) -> Axes:
    """The p-value at each trial value of the mean, median or a percentile. The limits are where it crosses alpha.

    Parameters
    ----------
    results : CensoredLognormalResults
    {ax}
    parameter : {"mean", "median", "percentile"}
    {p}
    {alpha, side}
    {method, n_sim, rng, at}

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    {zinc}
    >>> ax = lncens.plot_profile(results, side="upper", method="slrt")
    """
    analysis = results._analysis(parameter, p, method, n_sim, rng, at)
    interval = analysis.interval(alpha, side)
    quantity = analysis.quantity
    directions = SIDES[side]
    warn(interval.notes)
    limits = [limit for limit in interval if 0 < limit < np.inf]
    marks = [quantity.estimate, *map(quantity.working, limits)]
    start = min(marks) - max(0.4 * (marks[0] - min(marks)), (1 if min(marks) < marks[0] else 3) * quantity.scale)
    stop = max(marks) + max(0.4 * (max(marks) - marks[0]), (1 if max(marks) > marks[0] else 3) * quantity.scale)
    grid = np.unique(
        np.concatenate([np.linspace(start, stop, 40), marks[0] + quantity.scale * np.linspace(-1, 1, 13), marks])
    )
    tails = [analysis.pvalue_function.tails(x) for x in grid]
    pvalues = [min(1.0, len(directions) * min(t.less if d > 0 else t.greater for d in directions)) for t in tails]
    ax = axes(ax)
    ax.plot([quantity.measured(x) for x in grid], pvalues, color=DATA, label=f"p-value ({interval.method})")
    ax.axhline(alpha, color=FIT, linewidth=0.8, linestyle=":")
    for limit in limits:
        label = f"{percent(1 - alpha)} {'lower' if limit == interval.lower else 'upper'} limit, {format_number(limit)}"
        ax.axvline(limit, color=MARK, linewidth=1, linestyle="--", label=label)
    ax.set(ylim=(0, 1.03), ylabel="two-sided p-value" if side == "two-sided" else "one-sided p-value")
    log_scale(ax, "x", f"{quantity.name} of {response_label(results)}")
    legend_above(ax, columns=1)
    return ax


def plot_workers(results: FittedWorkers, worker: Array, ax: Axes | None, threshold: float | None) -> Axes:
    """Plot the workers from the lowest estimate to the highest. `worker` holds the number of each result's worker."""
    ax = axes(ax)
    table = results.workers
    array = results.model.endog
    order = np.argsort(table["effect"].to_numpy(), kind="stable")
    x = np.argsort(order)[worker]
    table = table.iloc[order]
    # Multiples of the golden ratio spread the points evenly, so that equal results do not hide each other.
    jittered = x + 0.24 * (np.arange(len(x)) * 0.618 % 1 - 0.5)
    left = array.low == 0
    right = np.isinf(array.high)
    for rows, values, marker, fill, label in [
        (~left & ~right, np.sqrt(array.low * np.where(right, 1.0, array.high)), "o", "full", "results"),
        (left, array.high, "v", "none", "nondetects"),
        (right, array.low, "^", "none", "right-censored"),
    ]:
        if rows.any():
            ax.plot(jittered[rows], values[rows], marker, color=DATA, fillstyle=fill, markersize=4.5, label=label)
    places = np.arange(len(table))
    for column, style, label in [("geometric_mean", "-", "worker's GM"), ("percentile", ":", "worker's P95")]:
        ends = np.column_stack([places - 0.3, places + 0.3, np.nan * places]).ravel()
        ax.plot(ends, np.repeat(table[column].to_numpy(), 3), style, color=FIT, linewidth=1.2, label=label)
    if threshold is not None:
        ax.axhline(threshold, color=MARK, linestyle="--", linewidth=1, label="limit")
    named = places if len(table) <= _MOST_NAMES else places[:0]
    labels = [str(name)[:20] for name in table.index[named]]
    is_crowded = sum(map(len, labels)) + 2 * len(labels) > AXIS_CHARACTERS
    ax.set_xticks(named, labels, parse_math=False, rotation=90 if is_crowded else 0)
    ax.set_xlabel(str(table.index.name or "worker"), parse_math=False)
    log_scale(ax, "y", response_label(results))
    legend_above(ax, columns=3)
    return ax
