"""The likelihood-ratio test that several lognormal groups with one sigma have the same median."""

import numpy as np
from scipy.special import chdtrc, fdtrc

from .._errors import DataError
from .._notes import Message, Note, Option
from .._typing import Array
from ..core.k_sample import KSamples
from ..core.newton import LOOSE, TIGHT
from ..core.random_streams import Stream, chunks
from .outcomes import HypothesisTest
from .problems.base import NO_DESIGN
from .problems.k_sample import KSampleProblem

_MOST_ROWS = 3000  # for `auto` to simulate
_MANY_DETECTS = 100  # for each group, from which the chi-square serves
ONE_GROUP = "The results are all in one group, so there is nothing to compare."


def group_test(rows: tuple[Array, Array, Array], group: Array, method: str, n_sim: int, seed: int) -> HypothesisTest:
    """Return the test with its cautions in `notes`, and issue no warning."""
    problem = KSampleProblem(*rows, np.unique(group, return_inverse=True)[1])
    pooled, k = problem.pooled, problem.data.groups
    notes: list[Message] = []
    if k < 2:
        raise DataError(ONE_GROUP)
    if not problem.data.has_spread[0]:
        raise DataError("No group has two different results, so sigma cannot be estimated. Collect more detects.")
    ratio = max(2 * float(problem.data.separate_means(pooled.fit.point, TIGHT)[0] - pooled.fit.value[0]), 0.0)
    if method == "bootstrap" and problem.limits is None:
        raise ValueError(f"Method 'bootstrap' does not apply: {NO_DESIGN}. Use 'chi2'.")
    if method == "auto":
        enough = pooled.detects >= _MANY_DETECTS * k
        simulate = not enough and pooled.rows <= _MOST_ROWS and problem.limits is not None
        method = "exact" if pooled.complete else "bootstrap" if simulate else "chi2"
        if method == "chi2" and not enough:
            notes.append(
                Note(Option(method="auto"), " fell back to chi2, which rejects too often when groups have few detects.")
            )
    error, simulated = 0.0, method == "bootstrap"
    if method == "bootstrap":
        pvalue, error = _bootstrap(problem, ratio, n_sim, seed)
    elif method == "exact":
        pvalue = fdtrc(k - 1, pooled.rows - k, np.expm1(ratio / pooled.rows) * (pooled.rows - k) / (k - 1))
    else:
        pvalue = chdtrc(k - 1, ratio)
    median = float(np.exp(pooled.data.centre + pooled.fit.point[0, 0] / pooled.fit.point[1, 0]))
    return HypothesisTest(
        statistic=ratio,
        pvalue=float(pvalue),
        method=method,
        null=f"the {k} groups have the same median",
        alternative="their medians differ",
        estimate=median,
        n_sim=n_sim if simulated else None,
        seed=seed if simulated else None,
        pvalue_mcse=error,
        notes=(*notes, *pooled.warnings()),
    )


def _bootstrap(problem: KSampleProblem, ratio: float, n_sim: int, seed: int) -> tuple[float, float]:
    (delta, h), limits, as_large, usable = problem.pooled.fit.point[:, 0], problem.limits, 0, 0
    assert limits is not None
    for chunk in chunks((seed, Stream.GROUPS), n_sim, limits.rows + problem.data.groups * (len(limits.cells.low) + 8)):
        y = (delta + chunk.generator().standard_normal((limits.rows, chunk.size))) / h
        drawn = KSamples.censored(y, limits, problem.starts)
        pooled = drawn.pooled()
        bounded = pooled.exact + pooled.counts[pooled.cells.n_tails :].sum(axis=0)
        kept = np.flatnonzero(drawn.has_spread & (bounded >= 2))
        if len(kept):
            fit = pooled.take(kept).fit(LOOSE)
            ratios = 2 * (drawn.take(kept).separate_means(fit.point, LOOSE) - fit.value)
            as_large, usable = as_large + int((ratios >= ratio - 1e-5).sum()), usable + len(kept)
    pvalue = (as_large + 1) / (usable + 1)
    return pvalue, float(np.sqrt(pvalue * (1 - pvalue) / (usable + 1)))
