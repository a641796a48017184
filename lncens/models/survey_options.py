"""Turns the `cluster`, `strata` and `subpopulation` of `fit` into a survey's design."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from .._errors import DataError
from .._typing import Array, ColumnLike
from ..core.survey_design import SurveyDesign
from ..data.rows import RowNames, quote_first_few
from .observations import GroupLabels, Observations, StoredInputRows, warn_of_lookalikes


class Survey(NamedTuple):
    """A design, with what a summary says about it. Pickles store these fields by name."""

    cluster: Array  # as in `SurveyDesign`
    stratum: Array
    cluster_name: Hashable  # False if `fit` was given no clusters, and None if they have no name
    strata_name: Hashable  # likewise
    has_whole_sample: bool  # The design includes any clusters that have only rows that were left out.

    @property
    def design(self) -> SurveyDesign:
        return SurveyDesign(self.cluster, self.stratum)


def complete_labels(observed: Observations, given: ColumnLike, keyword: str, noun: str) -> pd.Series:
    """Return the label of each row in use, and refuse a missing one."""
    labels = observed.labels(GroupLabels(given, keyword))
    RowNames.of(labels.index).refuse(labels.isna().to_numpy(), f"the {noun} is missing. Fill it in, or drop the row.")
    warn_of_lookalikes(labels, keyword)
    return labels


def subpopulation_mask(observed: Observations, given: ColumnLike) -> Array:
    """Return which of the rows in use are in the subpopulation."""
    if isinstance(observed.origin, StoredInputRows) and not is_list_like(given):
        raise DataError("subpopulation: a stored or copied model has no columns. Pass true or false for each row.")
    flags = observed.labels(GroupLabels(given, "subpopulation"))
    RowNames.of(flags.index).refuse(
        ~flags.map(lambda flag: flag in (True, False)).to_numpy(dtype=bool),
        "subpopulation must be true or false for every row, as data['age'] >= 20 is.",
        flags,
        whole=True,
    )
    mask = flags.to_numpy(dtype=bool)
    if not mask.any():
        raise DataError("No row with a result is in the subpopulation. Check its condition.")
    return mask


def survey_of(observed: Observations, cluster: ColumnLike, strata: ColumnLike, inside: Array | slice) -> Survey:
    """Return the design for the rows in use that are `inside` the subpopulation.

    Every other row of the input still counts towards the clusters of its stratum. How many of a cluster's rows can be
    used varies from survey to survey, and leaving out the clusters that have none would hide that variation.
    """
    given = {name: labels for name, labels in {"strata": strata, "cluster": cluster}.items() if labels is not None}
    nouns = {"strata": "stratum", "cluster": "cluster"}
    used = {name: complete_labels(observed, labels, name, nouns[name]) for name, labels in given.items()}
    origin = observed.origin
    count = len(observed.response)
    others = {name: origin and origin.labels_left_out(GroupLabels(labels, name)) for name, labels in given.items()}
    left_out = 0 if origin is None else int(origin.is_left_out.sum())
    is_whole = not left_out or all(labels is not None for labels in others.values())
    total = count + left_out if is_whole else count
    # The rows in use come first. With no strata there is one, and with no clusters each row is its own.
    table = pd.DataFrame({"strata": 0, "cluster": np.arange(total)})
    for name, labels in used.items():
        table[name] = np.concatenate([labels, others[name]]) if total > count else labels.to_numpy()
    table = table.dropna()
    is_inside = np.zeros(len(table), dtype=bool)
    is_inside[:count][inside] = True
    # A stratum with no row inside adds nothing to any variance.
    is_relevant = table["strata"].isin(table["strata"][is_inside]).to_numpy()
    stratum_of_row, stratum_labels = pd.factorize(table["strata"][is_relevant])
    within = pd.factorize(table["cluster"][is_relevant])[0]
    # A cluster is a pair of labels, so "1" in one stratum is not "1" in another.
    _, first, cluster_of_row = np.unique(stratum_of_row * total + within, return_index=True, return_inverse=True)
    names = [used[name].name if name in used else False for name in ("cluster", "strata")]
    survey = Survey(cluster_of_row[is_inside[is_relevant]], stratum_of_row[first], names[0], names[1], is_whole)
    _refuse_single_clusters(survey, stratum_labels)
    return survey


def _refuse_single_clusters(survey: Survey, stratum_labels: pd.Index) -> None:
    unit = "row" if survey.cluster_name is False else "cluster"
    lonely = stratum_labels[survey.design.sizes < 2].tolist()
    if lonely and survey.strata_name is not False:
        which = "strata" if len(lonely) > 1 else "stratum"
        whole_table = (
            "If you filtered the table, use the whole table with fit(subpopulation=...)."
            if survey.has_whole_sample
            else "The design is known only for the rows in use, so pass the whole table's columns themselves."
        )
        raise DataError(
            f"There is only one {unit} in the {which} {quote_first_few(lonely)}, and a stratum needs two to show its "
            f"variance. {whole_table} Otherwise give that stratum the label of a similar one, keeping their "
            "clusters' labels distinct."
        )
    if len(np.unique(survey.cluster)) < 2:
        raise DataError(
            f"Every row in use is in one {unit}, so nothing shows how {unit}s vary. Check cluster and subpopulation."
        )
