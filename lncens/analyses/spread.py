"""The spread that a table's groups have in common."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from .._docs import shared
from .._errors import DataWarning, warn
from .._notes import Note, pluralize
from .._typing import Array, By
from ..core.prior import EmpiricalBayes
from ..data.parse import CensoringKeywords, check_keywords
from ..inference.spread import Spread, spread_of
from .pipeline.account import Group
from .pipeline.borrowing import FEWEST_LENDERS, evidence_of, too_few
from .pipeline.columns import Columns
from .pipeline.findings import Finding
from .pipeline.public import grouped
from .pipeline.run import run
from .pipeline.spec import Spec, each_group


@dataclass(kw_only=True)
class Lender(Finding):
    """A group from which a spread may be borrowed."""

    evidence: Array | None  # the likelihood of the group's own sigma


def _lender(group: Group) -> Lender:
    return Lender(group=group, evidence=evidence_of(group))


@shared
def estimate_spread(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    by: By,
    **censoring_keywords: Unpack[CensoringKeywords],
) -> Spread:
    """Estimate the spread of a table's groups, for use with other groups like them.

    Each group has its own level, so they may be of different analytes and units. Those with two different detects are
    used, and there must be five. To give limits for the table's own groups, use ``describe(..., spread="table")``,
    which keeps each group out of its own spread.

    Parameters
    ----------
    {data, value}
    by : str, Series, pd.Grouper or a list of them
        What defines the groups, as in `describe`.
    {censoring_keywords}

    Returns
    -------
    Spread
        The marginal maximum likelihood estimate, with `n_groups`. Its variation is at least 0.05.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)  # synthetic
    >>> sigma = np.repeat(np.log(2.2) * rng.lognormal(0, 0.55, 200), 12)
    >>> lab = pd.DataFrame({"site": np.repeat(range(200), 12), "result": rng.lognormal(0, sigma)})
    >>> spread = lncens.estimate_spread(lab, by="site")
    >>> round(spread.gsd, 1), round(spread.variation, 1), spread.n_groups
    (2.2, 0.5, 200)
    """
    check_keywords(censoring_keywords, "estimate_spread")
    lab, columns = grouped(data, by, Columns(value=value, keywords=censoring_keywords))
    rows = run(lab, Spec(columns, each_group(_lender))).rows
    refusals = [row.group.error_note for row in rows if row.group.error_note]
    if refusals:
        warn([Note(f"The estimate leaves out {pluralize(len(refusals), 'group')}. ", refusals[0])], DataWarning)
    lenders = [row.evidence for row in rows if row.evidence is not None]
    if len(lenders) < FEWEST_LENDERS:
        raise too_few("An estimate of the spread", FEWEST_LENDERS, len(lenders), "group")
    prior = EmpiricalBayes(np.array(lenders)).estimate().prior()
    return spread_of(prior, f"a table of {len(lenders):,} groups", len(lenders))
