"""Plots of a fit. Each takes `ax`, makes one if it is None, and returns it. Results load this module on demand."""

from typing import Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtr

from .._docs import shared
from .._errors import DataError, warn
from .._typing import Array, Row, Seed
from ..inference.analysis import SIDES
from ..inference.lognormality import observed_plot
from ..inference.problems.one_sample import OneSample
from .axes import DATA, FIT, MARK, axes, legend_above, log_scale
from .crosschecks import kaplan_meier
from .summary import Fitted, response_label
from .tables import figure, percent

_MOST_POINTS, _MOST_NAMES = 2000, 40


class FittedSample(Fitted, Protocol):
    """What the plots of one sample need of results."""

    @property
    def mu(self) -> float: ...
    def _one_sample(self, what: str) -> OneSample: ...


class FittedWorkers(Fitted, Protocol):
    """What the plot of workers needs of results."""

    @property
    def workers(self) -> pd.DataFrame: ...


def _thin(count: int) -> Array:
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int))


@shared
def plot_qq(results: FittedSample, ax: Axes | None = None) -> Axes:
    """The detects against normal scores that allow for the censored results. Lognormal data follow the line.

    Parameters
    ----------
    results : CensoredLognormalResults
    {ax}

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    {zinc}
    >>> ax = lncens.plot_qq(results)
    """
    problem = results._one_sample("plot_qq")
    values, scores = observed_plot(problem)
    if not len(values):
        raise DataError("There is no probability plot for these data: no result is exact.")
    ax, shown = axes(ax), _thin(len(values))
    ends = np.array([scores.min() - 0.3, scores.max() + 0.3])
    ax.plot(ends, np.exp(results.mu + results.sigma * ends), color=FIT, linewidth=1, label="lognormal fit")
    ax.plot(
        scores[shown],
        np.exp(values[shown] + problem.data.centre),
        "o",
        color=DATA,
        markersize=4,
        label="detects",
    )
    ax.set_xlabel("normal score")
    log_scale(ax, "y", response_label(results))
    legend_above(ax, columns=2)
    return ax


@shared
def plot_cdf(results: FittedSample, ax: Axes | None = None) -> Axes:
    """The Kaplan-Meier estimate against the fit, with the censored results marked at their limits.

    With intervals, or censoring on both sides, the steps are bounds on the share at or under each value.

    Parameters
    ----------
    results : CensoredLognormalResults
    {ax}

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    {zinc}
    >>> ax = lncens.plot_cdf(results)
    """
    if not results._one_sample("plot_cdf").has_estimate:
        raise DataError("There is no fitted distribution to plot: the data give limits, but no estimate.")
    ax, array = axes(ax), results.model.endog
    low, high = array.low, array.high
    ends = np.unique(np.concatenate([low[low > 0], high[high < np.inf]]))
    margin = np.exp(0.4 * results.sigma)
    x = np.geomspace(ends[0] / margin, ends[-1] * margin, 200)
    ax.plot(x, ndtr((np.log(x) - results.mu) / results.sigma), color=FIT, linewidth=1, label="lognormal fit")
    try:
        estimate = kaplan_meier(array)
        # The mass that the mean's convention puts at the last censoring time is no part of the curve.
        cdf = estimate.cdf.iloc[_thin(len(estimate.cdf))].clip(upper=estimate._resolved[1])
        ax.step(cdf.index, cdf.to_numpy(), where="post", color=DATA, label="Kaplan-Meier")
    except DataError:
        at = ends[_thin(len(ends))]
        least, most = [np.searchsorted(np.sort(end), at, side="right") / len(array) for end in (high, low)]
        ax.fill_between(
            at, least, most, step="post", color=DATA, alpha=0.35, linewidth=1.5, label="bounds from the data"
        )
    for limits, marker, height, label in [
        (high[low == 0], "<", 0.0, "nondetects"),
        (low[np.isinf(high)], ">", 1.0, "right-censored"),
    ]:
        if len(limits):
            at, counts = np.unique(limits, return_counts=True)
            ax.plot(at[_thin(len(at))], np.full(len(_thin(len(at))), height), marker, color=MARK, label=label)
            for limit, count in zip(at, counts) if len(at) <= 6 else ():
                ax.annotate(f"{count:,}", (limit, height), xytext=(5, 2), textcoords="offset points", color=MARK)
    ax.set(ylim=(-0.04, 1.06), ylabel="share at or under the value")
    log_scale(ax, "x", response_label(results))
    legend_above(ax, columns=2)
    return ax


@shared
def plot_profile(
    results: FittedSample,
    ax: Axes | None = None,
    *,
    parameter: str = "mean",
    p: float | None = None,
    alpha: float = 0.05,
    side: str = "two-sided",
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
    interval, quantity, directions = analysis.interval(alpha, side), analysis.quantity, SIDES[side]
    warn(interval.notes)
    limits = [limit for limit in interval if 0 < limit < np.inf]
    marks = [quantity.estimate, *map(quantity.working, limits)]
    start = min(marks) - max(0.4 * (marks[0] - min(marks)), (1 if min(marks) < marks[0] else 3) * quantity.scale)
    stop = max(marks) + max(0.4 * (max(marks) - marks[0]), (1 if max(marks) > marks[0] else 3) * quantity.scale)
    grid = np.unique(
        np.concatenate([np.linspace(start, stop, 40), marks[0] + quantity.scale * np.linspace(-1, 1, 13), marks])
    )
    tails = [analysis.curve.tails(x) for x in grid]
    pvalues = [min(1.0, len(directions) * min(t.less if d > 0 else t.greater for d in directions)) for t in tails]
    ax = axes(ax)
    ax.plot([quantity.measured(x) for x in grid], pvalues, color=DATA, label=f"p-value ({interval.method})")
    ax.axhline(alpha, color=FIT, linewidth=0.8, linestyle=":")
    for limit in limits:
        label = f"{percent(1 - alpha)} {'lower' if limit == interval.lower else 'upper'} limit, {figure(limit)}"
        ax.axvline(limit, color=MARK, linewidth=1, linestyle="--", label=label)
    ax.set(ylim=(0, 1.03), ylabel="two-sided p-value" if side == "two-sided" else "one-sided p-value")
    log_scale(ax, "x", f"{quantity.name} of {response_label(results)}")
    legend_above(ax, columns=1)
    return ax


def plot_workers(results: FittedWorkers, worker: Array, ax: Axes | None, threshold: float | None) -> Axes:
    """`worker` numbers each result's worker. They run from the lowest estimate to the highest."""
    ax, table, array = axes(ax), results.workers, results.model.endog
    order = np.argsort(table["effect"].to_numpy(), kind="stable")
    x, table = np.argsort(order)[worker], table.iloc[order]
    spread = x + 0.24 * (np.arange(len(x)) * 0.618 % 1 - 0.5)  # so that equal results do not hide each other
    left, right = array.low == 0, np.isinf(array.high)
    for rows, values, marker, fill, label in [
        (~left & ~right, np.sqrt(array.low * np.where(right, 1.0, array.high)), "o", "full", "results"),
        (left, array.high, "v", "none", "nondetects"),
        (right, array.low, "^", "none", "right-censored"),
    ]:
        if rows.any():
            ax.plot(spread[rows], values[rows], marker, color=DATA, fillstyle=fill, markersize=4.5, label=label)
    places = np.arange(len(table))
    for column, style, label in [("geometric_mean", "-", "worker's GM"), ("percentile", ":", "worker's P95")]:
        ends = np.column_stack([places - 0.3, places + 0.3, np.nan * places]).ravel()
        ax.plot(ends, np.repeat(table[column].to_numpy(), 3), style, color=FIT, linewidth=1.2, label=label)
    if threshold is not None:
        ax.axhline(threshold, color=MARK, linestyle="--", linewidth=1, label="limit")
    named = places if len(table) <= _MOST_NAMES else places[:0]
    labels = [str(name)[:20] for name in table.index[named]]
    ax.set_xticks(named, labels, parse_math=False, rotation=90 * (sum(map(len, labels)) + 2 * len(labels) > 70))
    ax.set_xlabel(str(table.index.name or "worker"), parse_math=False)
    log_scale(ax, "y", response_label(results))
    legend_above(ax, columns=3)
    return ax
