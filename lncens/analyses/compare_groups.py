"""Do several groups differ?"""

from collections.abc import Hashable
from typing import Unpack

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from .. import _checks
from .._docs import shared
from .._errors import DataError
from .._notes import Message, Note, Option
from .._typing import Array, Seed
from ..core.groups import Grouped
from ..core.newton import LOOSE, TIGHT
from ..core.peto import peto_peto
from ..core.streams import Purpose, chunks
from ..data.array import CensoredArray
from ..data.groups import is_blank
from ..data.lab import Lab
from ..data.parse import Keywords, check_keywords
from ..inference.analysis import check_draws
from ..inference.outcomes import HypothesisTest
from ..inference.problems.base import NO_DESIGN
from ..inference.problems.several import SeveralGroups
from ..models.observations import log_rows
from ..models.results import with_warnings
from .columns import Columns
from .groups import split_groups

_MOST_ROWS = 3000  # for `auto` to simulate
_MANY_DETECTS = 100  # for each group, from which the chi-square serves
_FEWEST_FOR_RANKS = 3  # detects to be expected in the smallest group. The evidence is the study `ranks`.
_ONE_GROUP = "The results are all in one group, so there is nothing to compare."


@shared
def compare_groups(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    group: Hashable,
    method: str = "auto",
    n_sim: int = 10_000,
    rng: Seed = 0,
    **censoring_keywords: Unpack[Keywords],
) -> HypothesisTest:
    """Test whether lognormal groups with one sigma have the same median. A group may be all nondetects.

    Parameters
    ----------
    data : DataFrame
    value : str
        The column of results.
    group : str
        The column that names the groups.
    method : {"auto", "bootstrap", "chi2", "peto"}
        "auto" is the exact F test for complete data, and otherwise the bootstrap. "peto" is the rank test of Peto and
        Peto, that the groups have one distribution of any shape. It takes "<" or ">", but not both.
    {n_sim, rng, censoring_keywords}

    Returns
    -------
    HypothesisTest
        The statistic is the likelihood ratio, and the estimate is the geometric mean of all the groups together.
        For "peto" the statistic is its chi-square, and there is no estimate.

    Examples
    --------
    >>> lab = pd.DataFrame({"well": list("AAAABBBB"), "result": ["<1"] * 4 + [4, 7, 5, 9]})
    >>> lncens.compare_groups(lab, group="well").pvalue < 0.01
    True
    """
    check_keywords(censoring_keywords, "compare_groups")
    lab = Lab.of(data)
    (whole,) = split_groups(lab, Columns(value=value, keywords=censoring_keywords, place=group), place="group").groups
    blank = int(is_blank(lab.frame[group]).sum())
    if blank:
        raise DataError(f"{blank:,} rows have no {group!r}. Fill it in, or drop them.")
    whole.check()
    options = (
        _checks.one_of(method, "method", ("auto", "bootstrap", "chi2", "peto")),
        check_draws(n_sim),
        _checks.seed_from(rng),
    )
    if method == "peto":
        return with_warnings(_rank_test(whole.results, whole.column("place")))
    return with_warnings(group_test(log_rows(whole.results), whole.column("place"), *options))


def _rank_test(results: CensoredArray, group: Array) -> HypothesisTest:
    group, censored = np.unique(group, return_inverse=True)[1], results.is_censored
    sizes, under, over = np.bincount(group), results.low == 0, np.isinf(results.high)
    if len(sizes) < 2:
        raise DataError(_ONE_GROUP)
    if (censored != under).any() and (censored != over).any():
        raise DataError("The Peto-Peto test takes no intervals, and not both '<' and '>'. Leave the method as 'auto'.")
    if censored.all():
        raise DataError("Every result is censored, so there are no ranks to compare. Collect some detects.")
    statistic, df = peto_peto(results.low if over.any() else -results.high, censored, group)
    if not df:
        raise DataError(
            "The limits and ties leave the order of the groups' results open, so ranks cannot compare them."
        )
    notes = []
    if df < len(sizes) - 1:
        notes.append("Some groups hold only limits beyond every detect. They have no ranks, and are not tested.")
    if sizes.min() * (~censored).mean() < _FEWEST_FOR_RANKS:
        notes.append("The smallest group's share of the detects is under three, so the p-value is rough.")
    return HypothesisTest(
        statistic=statistic,
        pvalue=float(chdtrc(df, statistic)),
        method="peto",
        null=f"the {len(sizes)} groups have the same distribution",
        alternative="some tend to be higher than others",
        estimate=np.nan,
        notes=tuple(notes),
    )


def group_test(rows: tuple[Array, Array, Array], group: Array, method: str, n_sim: int, seed: int) -> HypothesisTest:
    """Return the test with its cautions in `notes`, and issue no warning."""
    problem = SeveralGroups(*rows, np.unique(group, return_inverse=True)[1])
    pooled, k = problem.pooled, problem.data.groups
    notes: list[Message] = []
    if k < 2:
        raise DataError(_ONE_GROUP)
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
        notes=(*notes, *pooled.cautions()),
    )


def _bootstrap(problem: SeveralGroups, ratio: float, n_sim: int, seed: int) -> tuple[float, float]:
    (delta, h), limits, as_large, usable = problem.pooled.fit.point[:, 0], problem.limits, 0, 0
    assert limits is not None
    for chunk in chunks((seed, Purpose.GROUPS), n_sim, limits.rows + problem.data.groups * (len(limits.cells.low) + 8)):
        y = (delta + chunk.generator().standard_normal((limits.rows, chunk.size))) / h
        drawn = Grouped.censored(y, limits, problem.starts)
        pooled = drawn.pooled()
        bounded = pooled.exact + pooled.counts[pooled.cells.n_tails :].sum(axis=0)
        kept = np.flatnonzero(drawn.has_spread & (bounded >= 2))
        if len(kept):
            fit = pooled.take(kept).fit(LOOSE)
            ratios = 2 * (drawn.take(kept).separate_means(fit.point, LOOSE) - fit.value)
            as_large, usable = as_large + int((ratios >= ratio - 1e-5).sum()), usable + len(kept)
    pvalue = (as_large + 1) / (usable + 1)
    return pvalue, float(np.sqrt(pvalue * (1 - pvalue) / (usable + 1)))
