"""Which groups a row may belong to, when its labels do not settle that."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._typing import Array
from ...data.array import CensoredArray
from ...data.cas import cas_digits
from ...data.groups import label_text, number_similar_labels
from ...data.results_table import OmittedRow
from ...io import headers, names
from ...io.statements import in_label
from .account import AmbiguousRows, Group, GroupRows
from .findings import DATE


def likenesses(keys: pd.DataFrame, frame: pd.DataFrame) -> Array:
    """Number the labels in each column of keys. Two share a number if they look alike or have one CAS number."""
    alike = np.zeros(keys.shape, dtype=int)
    registry = next(iter(headers.like(frame.columns, names.CAS)), None)
    for k, (name, column) in enumerate(keys.items()):
        alike[:, k] = number_similar_labels(column)
        if registry is not None and registry not in keys and headers.is_like(name, names.ANALYTE):
            for synonyms in _synonyms(frame[name], frame[registry]):
                same = np.isin(alike[:, k], alike[column.isin(synonyms).to_numpy(), k])
                alike[same, k] = alike[same, k].min(initial=len(keys))
    return alike


def _synonyms(labels: pd.Series, numbers: pd.Series) -> list[list[Hashable]]:
    """Total and dissolved lead share a CAS number, so only labels that state the same fraction and basis are joined."""
    substances = defaultdict(list)
    pairs = pd.DataFrame({"label": labels.to_numpy(), "number": numbers.to_numpy()}).dropna().drop_duplicates()
    for label, number in pairs.itertuples(index=False):
        if digits := cas_digits(number):
            substances[digits, in_label(label_text(label))].append(label)
    return [synonyms for synonyms in substances.values() if len(synonyms) > 1]


def with_ambiguous_rows(keys: pd.DataFrame, gaps: Array, alike: Array, groups: list[Group]) -> list[Group]:
    """A group with a blank or a lookalike label stands alone, but its rows may belong to any that otherwise matches."""
    if not keys.size:
        return groups
    spelt = np.column_stack([pd.factorize(column)[0] for _, column in keys.items()])
    in_doubt = gaps.any(axis=1) | pd.DataFrame(alike).duplicated(keep=False).to_numpy()
    ambiguous: list[list[AmbiguousRows]] = [[] for _ in groups]
    for k in np.flatnonzero(in_doubt):
        for other in np.flatnonzero((alike == alike[k])[:, ~gaps[k]].all(axis=1)):
            lacking = gaps[k] & ~gaps[other]
            misspelt = ~gaps[k] & (spelt[k] != spelt[other])
            if lacking.any():
                ambiguous[other].append(AmbiguousRows.lacking(keys.columns[lacking.argmax()], groups[k]._cells))
            elif misspelt.any():
                ambiguous[other].append(AmbiguousRows.labelled(keys.iloc[k, misspelt.argmax()], groups[k]._cells))
    return [group.with_ambiguous_rows(*own) for group, own in zip(groups, ambiguous)]


def with_omitted(keys: pd.DataFrame, places: pd.Series, groups: list[Group], omitted: OmittedRow) -> list[Group]:
    """A row that the reader left out may belong to any group, unless one of its labels is another group's."""
    possible = np.ones(len(keys), dtype=bool)
    for _, column in keys.items():
        possible &= _agrees(column, omitted)
    # With no place of its own it may be at any, and at one that is not in the table it is at none.
    place = np.r_[np.flatnonzero(_agrees(places, omitted)), -1][0] if str(places.name) in omitted.cells else np.nan
    label = np.fromiter([("", omitted.unit)], object, 1)
    blanks = {name: np.array([np.nan]) for group in groups[:1] for name in group._cells.columns}
    cells = GroupRows(
        results=CensoredArray(np.array([[np.nan, np.nan, omitted.most]]), label),
        columns={**blanks, "place": np.array([place], float), "date": np.array(["NaT"], DATE)},
        reasons=np.array([None]),
        names=np.array([omitted.row], dtype=object),
        row_errors=np.array([None]),
    )
    candidate = (
        AmbiguousRows.labelled(omitted.label, cells) if omitted.label else AmbiguousRows.lacking(omitted.column, cells)
    )
    candidate = replace(candidate, is_duplicate=omitted.is_duplicate)
    return [group.with_ambiguous_rows(candidate) if may else group for group, may in zip(groups, possible)]


def _agrees(column: pd.Series, omitted: OmittedRow) -> Array:
    """Mark the labels that may be the omitted row's own."""
    cell = omitted.cells.get(str(column.name))
    if cell is None:
        return np.ones(len(column), dtype=bool)
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=float, na_value=np.nan) == pd.to_numeric(cell, errors="coerce")
    alike = number_similar_labels(pd.Series([*column, cell], dtype=object))
    return alike[:-1] == alike[-1]
