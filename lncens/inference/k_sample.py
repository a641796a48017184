"""The likelihood-ratio test that several lognormal groups with one sigma have the same median."""

import numpy as np
from scipy.special import chdtrc, fdtrc

from .._errors import DataError
from .._notes import Message
from .._typing import Array
from ..core.k_sample import KSamples
from ..core.newton import LOOSE, TIGHT
from ..core.random_streams import Stream, chunks
from .method import monte_carlo_pvalue
from .outcomes import HypothesisTest
from .problems.base import NO_DESIGN
from .problems.k_sample import KSampleProblem
from .registry import fell_back

_MOST_ROWS = 3000  # With more, `auto` does not simulate, because it would be slow.
_MANY_DETECTS = 100  # for each group, from which the chi-square serves
_NUMBERS_A_GROUP = 8  # about how many a simulated group takes, apart from its counts at the limits
_SAME_RATIO = 1e-5  # A draw whose likelihood ratio is this close to the data's is a tie, and counts as being as large.

ONE_GROUP = "The results are all in one group, so there is nothing to compare. Check the column that names the groups."
_CHI_SQUARE_EFFECT = (
    "The chi-square test of groups rejects too often if some groups have few detects. If yours do, treat a borderline "
    "p-value with caution."
)


def group_test(rows: tuple[Array, Array, Array], group: Array, method: str, n_sim: int, seed: int) -> HypothesisTest:
    """Return the test, with its warnings in `notes`. None is issued here."""
    problem = KSampleProblem(*rows, np.unique(group, return_inverse=True)[1])
    pooled = problem.pooled
    k = problem.data.groups
    if k < 2:
        raise DataError(ONE_GROUP)
    if not problem.data.has_spread[0]:
        raise DataError(
            "No group has two different results, so sigma cannot be estimated. Collect more uncensored results."
        )
    # Twice the gain in log-likelihood from giving each group its own mean.
    ratio = max(2 * float(problem.data.separate_means(pooled.fit.point, TIGHT)[0] - pooled.fit.value[0]), 0.0)
    if method == "bootstrap" and problem.limits is None:
        raise ValueError(f"Method 'bootstrap' does not apply: {NO_DESIGN}. Use 'chi2'.")
    notes: list[Message] = []
    if method == "auto":
        method, notes = _choose_method(problem)
    error = 0.0
    simulated = method == "bootstrap"
    if simulated:
        pvalue, error = _bootstrap(problem, ratio, n_sim, seed)
    elif method == "exact":
        # The one-way analysis of variance, in which F = (exp(ratio / n) - 1) (n - k) / (k - 1).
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


def _choose_method(problem: KSampleProblem) -> tuple[str, list[Message]]:
    """Return the method for `auto`, and a note if it is a fallback."""
    pooled = problem.pooled
    if pooled.complete:
        return "exact", []
    if pooled.detects >= _MANY_DETECTS * problem.data.groups:
        return "chi2", []
    if pooled.rows > _MOST_ROWS:
        cause = f"the bootstrap is slow with {pooled.rows:,} rows (name it as the method to run it anyway)"
    elif problem.limits is None:
        cause = NO_DESIGN
    else:
        return "bootstrap", []
    return "chi2", [fell_back("chi2", cause, _CHI_SQUARE_EFFECT)]


def _bootstrap(problem: KSampleProblem, ratio: float, n_sim: int, seed: int) -> tuple[float, float]:
    """Return the share of samples from the pooled fit whose likelihood ratio is as large, and its standard error."""
    delta, h = problem.pooled.fit.point[:, 0]
    limits = problem.limits
    assert limits is not None
    width = limits.rows + problem.data.groups * (len(limits.cells.low) + _NUMBERS_A_GROUP)
    as_large = 0
    usable = 0
    for chunk in chunks((seed, Stream.GROUPS), n_sim, width):
        y = (delta + chunk.generator().standard_normal((limits.rows, chunk.size))) / h  # mu + sigma z
        drawn = KSamples.censored(y, limits, problem.starts)
        kept = np.flatnonzero(drawn.has_estimate)  # A draw counts only if it could be tested, as the data could.
        if len(kept):
            fit = drawn.pooled().take(kept).fit(LOOSE)
            ratios = 2 * (drawn.take(kept).separate_means(fit.point, LOOSE) - fit.value)
            as_large += int((ratios >= ratio - _SAME_RATIO).sum())
            usable += len(kept)
    return monte_carlo_pvalue(as_large, usable)
