"""Do several groups differ?"""

from collections.abc import Hashable
from typing import Literal, Unpack

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from .. import _checks
from .._codes import Code
from .._docs import shared
from .._errors import DataError
from .._notes import Explanation, Note, pluralize
from .._typing import Array, Seed
from ..core.peto import peto_peto
from ..data.array import CensoredArray
from ..data.groups import is_blank
from ..data.keys import with_keys
from ..data.parse import CensoringKeywords, check_keywords
from ..data.results_table import ResultsTable
from ..inference.analysis import check_draws
from ..inference.k_sample import ONE_GROUP, group_test
from ..inference.outcomes import HypothesisTest
from ..models.observations import log_rows
from ..models.results import with_warnings
from ..models.wording import exact_noun
from .pipeline.columns import Columns
from .pipeline.findings import Finding
from .pipeline.run import run
from .pipeline.spec import Spec, each_group

_FEWEST_FOR_RANKS = 3  # detects to be expected in the smallest group. The evidence is the study `ranks`.


@shared
def compare_groups(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    group: Hashable | pd.Series | pd.Grouper,
    method: Literal["auto", "bootstrap", "chi2", "peto"] = "auto",
    n_sim: int = 10_000,
    rng: Seed = 0,
    **censoring_keywords: Unpack[CensoringKeywords],
) -> HypothesisTest:
    """Test whether lognormal groups with one sigma have the same median. A group may be all nondetects.

    Parameters
    ----------
    data : DataFrame
    value : str
        The column of results.
    group : str, Series or pd.Grouper
        The column that names the groups, or their labels as for `by` in `describe`.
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
    lab, (group,) = with_keys(ResultsTable.of(data), [group], role="group")
    columns = Columns(value=value, keywords=censoring_keywords, place=group)
    (whole,) = run(lab, Spec(columns, each_group(lambda rows: Finding(group=rows)), place_keyword="group")).groups
    blank = int(is_blank(lab.frame[group]).sum())
    if blank:
        raise DataError(
            f"{group!r} is blank in {pluralize(blank, 'row')}, so not every result has a group. Fill it in, or drop "
            "those rows."
        )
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
    group = np.unique(group, return_inverse=True)[1]
    censored = results.is_censored
    sizes = np.bincount(group)
    under = results.low == 0
    over = np.isinf(results.high)
    noun = exact_noun(results)
    if len(sizes) < 2:
        raise DataError(ONE_GROUP)
    if (censored != under).any() and (censored != over).any():
        raise DataError(
            "The Peto-Peto test cannot rank these results, because they hold intervals, or both '<' and '>'. Leave the "
            "method as 'auto', which takes any censoring."
        )
    if censored.all():
        raise DataError(f"Every result is censored, so there are no ranks to compare. The test needs some {noun}s.")
    # The test is written for right censoring, so left-censored results are negated.
    statistic, df = peto_peto(results.low if over.any() else -results.high, censored, group)
    if not df:
        raise DataError(
            "The limits and ties leave the order of the groups' results open, so ranks cannot compare them."
        )
    notes = []
    if df < len(sizes) - 1:
        finding = f"Some groups were left out of the test, because their results are all censored beyond every {noun}."
        advice = Explanation("Such results cannot be ranked. To include them, leave the method as 'auto'.")
        notes.append(Note(finding, advice, code=Code.LEFT_OUT))
    if sizes.min() * (~censored).mean() < _FEWEST_FOR_RANKS:
        finding = f"Fewer than three {noun}s are expected in the smallest group, so the p-value is rough."
        advice = Explanation("The rank test relies on large samples. For small ones, leave the method as 'auto'.")
        notes.append(Note(finding, advice, code=Code.FEW_DETECTS))
    return HypothesisTest(
        statistic=statistic,
        pvalue=float(chdtrc(df, statistic)),
        method="peto",
        null=f"the {len(sizes)} groups have the same distribution",
        alternative="some tend to be higher than others",
        estimate=np.nan,
        notes=tuple(notes),
    )
