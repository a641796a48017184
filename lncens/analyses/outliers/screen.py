"""`screen_outliers`: the suspect rows of each group of a table."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from ..._docs import shared
from ..._errors import DataWarning, warn
from ..._notes import Message, as_strings, pluralize
from ...data.groups import labels_of
from ...data.parse import CensoringKeywords, check_keywords
from ...data.results_table import ResultsTable
from ...data.rows import quote_first_few
from ...inference.analysis import check_alpha
from ..distribution_free import FAR
from ..pipeline.account import ROW, Group
from ..pipeline.columns import Columns
from ..pipeline.findings import Finding, Findings
from ..pipeline.run import run
from ..pipeline.spec import Spec, TaskPlan, each_group
from ..pipeline.split import GroupedTable
from ..scales import Analytes, Scale, check_listed, is_normal, listed
from .rosner import FEWEST, Extreme, extremes, suspects

_SIDES = {1: "high", -1: "low"}

_Suspect = tuple[str, float, float, str]  # the cells that its row gains


@dataclass(kw_only=True)
class OutlierRow(Finding):
    suspects: dict[int, _Suspect] = field(default_factory=dict)  # by their row in the table
    why_inapplicable: Message = ""  # why the group could not be screened


@shared
def screen_outliers(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    by: Hashable | Sequence[Hashable] | None = None,
    alpha: float = 0.01,
    normal: Analytes = (),
    **censoring_keywords: Unpack[CensoringKeywords],
) -> pd.DataFrame:
    """List the results that are too far from the rest of their group to be from the same lognormal. None is removed.

    With nothing censored this is Rosner's test of the logarithms. A nondetect is a bound: it can be a suspect for being
    under everything else, but never for having a high limit.

    Parameters
    ----------
    {data, value, by}
    alpha : float
        The chance of any suspect in a group that has no outlier.
    {normal, censoring_keywords}

    Returns
    -------
    DataFrame
        The suspect rows of `data`, with its index. They gain `outlier_side` ("high" or "low"), `outlier_statistic`,
        `outlier_critical` and `outlier_note`. `attrs["unscreened"]` names any groups that could not be tested, and
        `attrs["rows"]` is the account of rows.

    Examples
    --------
    >>> lab = pd.DataFrame({"result": ["<1", 1.4, 2.2, "<1", 1.1, 1.9, 3.0, 1.2, 1.6, 2.4, 950]})
    >>> lncens.screen_outliers(lab)["result"].tolist()
    [950]
    """
    check_keywords(censoring_keywords, "screen_outliers")
    alpha, normal, lab = check_alpha(alpha), listed(normal), ResultsTable.of(data)
    columns = Columns(value=value, by=by, keywords=censoring_keywords, signed=normal)
    spec = Spec(columns, partial(_plan, alpha=alpha, normal=normal))
    screened = run(lab, spec)
    found = {number: cells for row in screened.rows for number, cells in row.suspects.items()}
    unscreened = {
        label: row.why_inapplicable for label, row in zip(screened.labels, screened.rows) if row.why_inapplicable
    }
    if unscreened:
        which = f"{pluralize(len(unscreened), 'group')} could not be screened: {quote_first_few(list(unscreened))}."
        warn([f"{which} attrs['unscreened'] says why."], DataWarning)
    kinds = {"outlier_side": str, "outlier_statistic": float, "outlier_critical": float, "outlier_note": str}
    added = pd.DataFrame([found[row] for row in sorted(found)], columns=list(kinds)).astype(kinds)
    table = lab.frame.iloc[sorted(found)].assign(**{name: column.array for name, column in added.items()})
    reasons = dict(zip(unscreened, as_strings(unscreened.values())))
    table.attrs = {**table.attrs, "alpha": alpha, "unscreened": reasons, "rows": screened.account.published()}
    return table


def _plan(split: GroupedTable, alpha: float, normal: tuple[Hashable, ...]) -> TaskPlan[Findings]:
    check_listed("normal", normal, split.groups, labels_of(split.keys))
    return each_group(partial(_screen, alpha=alpha, normal=normal))(split)


def _screen(group: Group, alpha: float, normal: tuple[Hashable, ...]) -> OutlierRow:
    if group.error_note or len(group.results) < FEWEST:
        return OutlierRow(group=group, why_inapplicable=group.error_note or f"It has under {FEWEST} results.")
    return OutlierRow(
        group=group, suspects=_suspect_rows(group, Scale.of(group.results, is_normal(group, normal)), alpha)
    )


def _suspect_rows(group: Group, scale: Scale, alpha: float) -> dict[int, _Suspect]:
    # In order of value, so that the rows' order cannot choose among ties.
    order = np.lexsort((group.results.low, group.results.high))
    rows, n = group.column(ROW)[order], len(order)
    return {
        int(rows[one.place]): (_SIDES[one.side], one.statistic, one.critical, _why(one, n, scale))
        for one in suspects(extremes(group.results[order], scale, alpha))
    }


def _why(one: Extreme, n: int, scale: Scale) -> str:
    if not one.is_beyond:
        return "It stands apart together with another suspect, which hides it from the test."
    if np.isnan(one.statistic):
        how = f"over {FAR:g} times as high as they are" if one.is_far else "well apart from them"
        return f"The other results show no spread to test it against, and it is {how}."
    return f"Too {_SIDES[one.side]} for one of {n:,} {scale.name} results."
