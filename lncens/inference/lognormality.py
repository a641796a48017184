"""A probability-plot correlation test for censored data, calibrated under the sample's own limits.

The statistic is the correlation between the detects' logarithms and their normal scores, and a low one is evidence
against the lognormal (docs/mathematics.md, "The lognormality test").
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from .._codes import Code
from .._errors import DataError
from .._notes import Explanation, Message, Note
from .._typing import Array
from ..core.nonparametric import correlation, plot_scores
from ..core.random_streams import Stream, chunks
from .method import monte_carlo_pvalue
from .outcomes import HypothesisTest
from .problems.base import NO_DESIGN
from .problems.one_sample import OneSample

MOST_NUMBERS = 200_000_000  # draws times rows, which bounds the time
_FEWEST_DETECTS = 3  # Any two points lie on a line.
_FEWEST_FOR_ROYSTON = 5  # His approximation starts at this size, so a smaller sample is treated as one of five.
_NUMBERS_A_ROW = 4  # about how many arrays of a simulated sample's size are in memory at once

_TIES = Explanation(
    "Coarse rounding alone can make the lognormality test reject. If many results are tied, look at the probability "
    "plot before concluding that the data are not lognormal."
)


def observed_plot(problem: OneSample) -> tuple[Array, Array]:
    """Return the detects' centred logarithms and their normal scores."""
    design = problem.design
    if design is None:
        raise DataError(f"There is no probability plot for these data: {NO_DESIGN}.")
    # Right-censored data are mirrored, so that the main censoring is always on the left.
    low = problem.low if design.sign > 0 else -problem.high
    high = problem.high if design.sign > 0 else -problem.low
    over = (low < high) & (low >= design.top)
    values, scores, exact = plot_scores(np.minimum(high, design.top)[None], ((low < high) & ~over)[None], over[None])
    return design.sign * values[exact], design.sign * scores[exact]


def _plotted(problem: OneSample) -> tuple[Array, Array]:
    """As `observed_plot`, but a sample with nothing censored needs no censoring design, which is slow to infer."""
    return (np.sort(problem.low), _blom_scores(problem.rows)) if problem.complete else observed_plot(problem)


@lru_cache(maxsize=256)
def _blom_scores(n: int) -> Array:
    """Return the normal scores at Blom's positions, (i - 3/8) / (n + 1/4), as `plot_scores` does for complete data."""
    return ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))


def _correlation(values: Array, scores: Array) -> float:
    x = values - values.sum() / len(values)
    y = scores - scores.sum() / len(scores)
    return min(float(x @ y) / math.sqrt((x @ x) * (y @ y)), 1.0)


def approximate_pvalue(problem: OneSample) -> float:
    """Royston's (1993) approximation for the Shapiro-Francia test, as if the detects were a complete sample.

    It costs no draws, and serves only as a screen. It is 1 where the test does not apply.
    """
    if not problem.complete and problem.design is None:
        return 1.0
    values, scores = _plotted(problem)
    if len(values) < _FEWEST_DETECTS or values[0] == values[-1]:
        return 1.0
    # log(1 - r^2) is nearly normal, with this mean and standard deviation, whose coefficients are Royston's.
    u = math.log(max(len(values), _FEWEST_FOR_ROYSTON))
    mean = -1.2725 + 1.0521 * (math.log(u) - u)
    deviation = 1.0308 - 0.26758 * (math.log(u) + 2 / u)
    unexplained = 1 - _correlation(values, scores) ** 2
    return float(ndtr((mean - math.log(unexplained)) / deviation)) if unexplained > 0 else 1.0


def _drawn_statistics(problem: OneSample, n_sim: int, seed: int) -> Array:
    """Return the statistic in samples drawn at the fit and censored at the data's own limits."""
    design = problem.design
    assert design is not None
    delta, h = problem.fit.point[:, 0]
    limits = np.repeat(design.limits, design.sizes)
    found = []
    for chunk in chunks((seed, Stream.LOGNORMALITY), n_sim, _NUMBERS_A_ROW * problem.rows):
        # y = mu + sigma z, with delta = mu / sigma and h = 1 / sigma.
        y = (design.sign * delta + chunk.generator().standard_normal((chunk.size, problem.rows))) / h
        values, scores, exact = plot_scores(np.maximum(y, limits), y < limits, y > design.top)
        enough = exact.sum(axis=1) >= _FEWEST_DETECTS
        found.append(correlation(values[enough], scores[enough], exact[enough]))
    return np.concatenate(found)


@lru_cache(maxsize=256)
def _complete_statistics(n: int, n_sim: int, seed: int) -> Array:
    """With nothing censored the statistic does not depend on mu or sigma, so groups of one size share these."""
    scores = _blom_scores(n)
    found = []
    for chunk in chunks((seed, Stream.LOGNORMALITY), n_sim, _NUMBERS_A_ROW * n):
        y = np.sort(chunk.generator().standard_normal((chunk.size, n)), axis=1)
        # This is the correlation, because the scores add up to 0.
        found.append(y @ scores / (y.std(axis=1) * np.sqrt(n) * np.linalg.norm(scores)))
    return np.concatenate(found)


def plot_correlation_test(problem: OneSample, n_sim: int, seed: int) -> HypothesisTest:
    """Return the test, with its warnings in `notes`. None is issued here."""
    values, scores = _plotted(problem)
    if len(values) < _FEWEST_DETECTS or values[0] == values[-1]:
        raise DataError("The lognormality test needs at least three detects (uncensored results), not all equal.")
    if n_sim * problem.rows > MOST_NUMBERS:
        raise ValueError(
            f"{n_sim:,} draws of {problem.rows:,} rows would take too long. For these data, the limit for this test is "
            f"n_sim={MOST_NUMBERS // problem.rows:,}."
        )
    statistic = _correlation(values, scores)
    drawn = (
        _complete_statistics(problem.rows, n_sim, seed) if problem.complete else _drawn_statistics(problem, n_sim, seed)
    )
    pvalue, error = monte_carlo_pvalue(int(np.count_nonzero(drawn <= statistic)), len(drawn))
    notes: list[Message] = []
    distinct = len(np.unique(values))
    if distinct <= len(values) / 2:
        kind = "exact results" if np.isinf(problem.high).any() else "detects"
        tied = f"Many {kind} are tied: the {len(values):,} have only {distinct:,} different values."
        notes.append(Note(tied, _TIES, code=Code.MISFIT))
    return HypothesisTest(
        statistic=statistic,
        pvalue=pvalue,
        method="ppcc",
        null="the data are lognormal",
        alternative="the data are not lognormal",
        estimate=statistic,
        n_sim=n_sim,
        seed=seed,
        pvalue_mcse=error,
        notes=tuple(notes),
    )
