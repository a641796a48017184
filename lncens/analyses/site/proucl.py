"""A table in ProUCL's input layout, so that a regulator can check the limits there."""

from collections.abc import Hashable, Sequence
from typing import Unpack

import pandas as pd

from ..._docs import shared
from ..._errors import DataWarning, warn
from ..._typing import By, Duplicates, Names
from ...data.groups import labels_of
from ...data.parse import CensoringKeywords, check_keywords
from ...data.rows import quote_first_few
from ...models.tables import labelled
from ..pipeline.account import Group
from ..pipeline.columns import Columns
from ..pipeline.findings import Finding
from ..pipeline.public import grouped
from ..pipeline.run import run
from ..pipeline.samples import SampleKeys
from ..pipeline.spec import Spec, each_group
from ..scales import face_values, is_nondetect
from .assessment import in_order_of_the_data
from .duplicates import with_duplicates_combined
from .settings import RiskSettings


@shared
def to_proucl(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    by: By = None,
    location: Hashable | None = None,
    duplicates: Duplicates | None = None,
    sample: Names = None,
    **censoring_keywords: Unpack[CensoringKeywords],
) -> pd.DataFrame:
    """Lay results out as ProUCL reads them, with a pair of columns for each group.

    Parameters
    ----------
    {data, value, by}
    location, duplicates, sample
        As in `assess_site`. Give the same ones, so that ProUCL gets the results that were assessed.
    {censoring_keywords}

    Returns
    -------
    DataFrame
        For a group X, the column "X" has its results, with each nondetect at its limit. The column "D_X" has 1 for a
        detect and 0 for a nondetect. ProUCL has no intervals, so one is written as a detect at its upper end, and a
        result such as ">5" as a detect of 5, with a warning. Save it with ``to_excel(path, index=False)``.

    Examples
    --------
    >>> lncens.to_proucl(pd.DataFrame({"analyte": "Lead", "result": ["<5", 12]}), by="analyte")
       Lead  D_Lead
    0   5.0       0
    1  12.0       1
    """
    check_keywords(censoring_keywords, "to_proucl")
    lab, columns = grouped(data, by, Columns(value=value, keywords=censoring_keywords))
    settings = RiskSettings.checked(location=location, duplicates=duplicates, sample=sample).as_spelt_in(lab.frame)
    columns = settings.required_columns(columns)
    samples = SampleKeys.of(lab.frame, settings.location, settings.sample)
    found = run(lab, Spec(columns, each_group(lambda group: Finding(group=group))))
    order = in_order_of_the_data(found.keys, lab.frame)
    groups = [with_duplicates_combined(found.groups[k], samples, settings.duplicates)[0] for k in order]
    return proucl_table(labels_of(found.keys.iloc[order]), groups)


def proucl_table(labels: Sequence[str], groups: Sequence[Group]) -> pd.DataFrame:
    """Return a pair of columns for each group, and warn of whatever ProUCL's layout cannot hold."""
    columns = []
    unusable = []
    altered = []
    for label, group in zip(labels, groups):
        results = group.results
        if not group.is_usable:
            unusable.append(label)
            continue
        name = labelled(label, group.unit)
        detects = ~is_nondetect(results)
        altered += [label] if (detects & results.is_censored).any() else []
        columns.append(pd.Series(face_values(results), name=name))
        columns.append(pd.Series(detects.astype(int), dtype="Int64", name=f"D_{name}"))
    if unusable:
        warn([f"The ProUCL table leaves out {quote_first_few(unusable)}, which could not be analysed."], DataWarning)
    if altered:
        fault = "ProUCL has only detects and nondetects, so intervals and '>' results were written as detects"
        warn([f"{fault} in {quote_first_few(altered)}. An interval is at its upper end."], DataWarning)
    return pd.concat(columns, axis=1) if columns else pd.DataFrame()
