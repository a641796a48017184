"""`screen_outliers`: the suspect rows of each group of a table."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._docs import shared
from ..._errors import DataWarning, warn
from ..._notes import (
    Explanation,
    Message,
    Note,
    as_string,
    as_strings,
    explanations_of,
    pluralize,
)
from ..._typing import By
from ...data.groups import labels_of
from ...data.parse import CensoringKeywords, check_keywords
from ...data.rows import quote_first_few
from ...inference.analysis import check_alpha
from ..distribution_free import FAR
from ..pipeline.account import ROW, Group
from ..pipeline.columns import Columns
from ..pipeline.findings import Finding, Findings
from ..pipeline.public import grouped
from ..pipeline.run import run
from ..pipeline.spec import Spec, TaskPlan, each_group
from ..pipeline.split import GroupedTable
from ..scales import Analytes, Scale, check_listed, is_normal, listed
from .rosner import FEWEST, Extreme, extremes, suspects

_SIDES = {1: "high", -1: "low"}

_ADDED = {
    "outlier_side": str,
    "outlier_statistic": float,
    "outlier_critical": float,
    "outlier_note": str,
    "note_codes": str,
}
_CHECK_IT = Explanation(
    "An outlier may be an error, or a real event such as a release. Check it against the laboratory's and the field "
    "records, and exclude it only for a cause that you can name."
)


class _Suspect(NamedTuple):
    """What is found of one suspect result."""

    side: str
    statistic: float
    critical: float
    note: Note

    @property
    def cells(self) -> tuple[str, float, float, str, str]:
        """Its entries in the columns that the table gains."""
        return self.side, self.statistic, self.critical, as_string(self.note.particular), self.note.code.value


@dataclass(kw_only=True)
class OutlierRow(Finding):
    suspects: dict[int, _Suspect] = field(default_factory=dict)  # by their row in the table
    why_inapplicable: Message = ""  # why the group could not be screened


@shared
def screen_outliers(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    by: By = None,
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
        `outlier_critical`, `outlier_note` and `note_codes`. `attrs["explanations"]` says what to do about them,
        `attrs["unscreened"]` names any groups that could not be tested, and `attrs["rows"]` is the account of rows.

    Examples
    --------
    >>> lab = pd.DataFrame({"result": ["<1", 1.4, 2.2, "<1", 1.1, 1.9, 3.0, 1.2, 1.6, 2.4, 950]})
    >>> lncens.screen_outliers(lab)["result"].tolist()
    [950]
    """
    check_keywords(censoring_keywords, "screen_outliers")
    alpha = check_alpha(alpha)
    normal = listed(normal)
    lab, columns = grouped(data, by, Columns(value=value, keywords=censoring_keywords, signed=normal))
    spec = Spec(columns, partial(_plan, alpha=alpha, normal=normal))
    screened = run(lab, spec)
    found = {number: suspect for row in screened.rows for number, suspect in row.suspects.items()}
    unscreened = {
        label: row.why_inapplicable for label, row in zip(screened.labels, screened.rows) if row.why_inapplicable
    }
    if unscreened:
        which = f"{pluralize(len(unscreened), 'group')} could not be screened: {quote_first_few(list(unscreened))}."
        warn([f"{which} attrs['unscreened'] says why."], DataWarning)
    added = pd.DataFrame([found[row].cells for row in sorted(found)], columns=list(_ADDED)).astype(_ADDED)
    if "note_codes" in lab.frame:  # The user's own column is kept, as in the other tables.
        added = added.drop(columns="note_codes")
    rows = lab.frame.iloc[sorted(found)].drop(columns=list(lab.added_keys))
    table = rows.assign(**{name: column.array for name, column in added.items()})
    reasons = dict(zip(unscreened, as_strings(unscreened.values())))
    table.attrs = {**table.attrs, "alpha": alpha, "unscreened": reasons, "rows": screened.account.published()}
    explanations = explanations_of(suspect.note for suspect in found.values())
    table.attrs["explanations"] = {code.value: as_string(text) for code, text in explanations.items()}
    return table


def _plan(split: GroupedTable, alpha: float, normal: tuple[Hashable, ...]) -> TaskPlan[Findings]:
    check_listed("normal", normal, split.groups, labels_of(split.keys))
    return each_group(partial(_screen, alpha=alpha, normal=normal))(split)


def _screen(group: Group, alpha: float, normal: tuple[Hashable, ...]) -> OutlierRow:
    if group.error_note or len(group.results) < FEWEST:
        return OutlierRow(
            group=group, why_inapplicable=group.error_note or f"The test needs at least {FEWEST} results."
        )
    return OutlierRow(
        group=group, suspects=_suspect_rows(group, Scale.of(group.results, is_normal(group, normal)), alpha)
    )


def _suspect_rows(group: Group, scale: Scale, alpha: float) -> dict[int, _Suspect]:
    # In order of value, so that the rows' order cannot choose among ties.
    order = np.lexsort((group.results.low, group.results.high))
    rows = group.column(ROW)[order]
    n = len(order)
    return {
        int(rows[one.place]): _Suspect(
            _SIDES[one.side], one.statistic, one.critical, Note(_reason(one, n, scale), _CHECK_IT, code=Code.OUTLIER)
        )
        for one in suspects(extremes(group.results[order], scale, alpha))
    }


def _reason(one: Extreme, n: int, scale: Scale) -> str:
    """Say why a result is a suspect."""
    if not one.is_beyond:
        return "This result and another suspect are both far from the rest, and the other masks it in the test."
    if np.isnan(one.statistic):
        how = f"over {FAR:g} times as high as the others" if one.is_far else "well apart from the others"
        return f"This result is {how}, which show no spread to test it against."
    return f"Too {_SIDES[one.side]} for one of {n:,} {scale.name} results."
