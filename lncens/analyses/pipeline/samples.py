"""Which rows of a table are of one field sample, as replicates and field duplicates are."""

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._typing import Array
from ...data.dates import possible_readings
from ...data.groups import is_blank, label_text, number_similar_labels
from ...data.rows import quote_first_few
from ...io import headers, names

# SBD and SED are ERPIMS's names for a sample's beginning and ending depths.
_DEPTH_OR_OCCASION = (
    rf"{names.DEPTH}|sbd|sed|(sample)?elev(ation)?(ft|m)?|{names.SAMPLING_DATE}|{names.YEAR}|{names.OCCASION}"
)
_SAMPLE = rf"{names.SAMPLE_ID}|(lab|laboratory)?sample(id|no|nr|number|code|name)?|(lab|field)id|activityidentifier"
# A site or an area can have many sampling points, so those words are not here.
_POINT = r"(monitoring|sys|sampl(e|ing))?(well|station|location|loc|point|boring|borehole)(id|no|number|code|name)?"
_TYPE_OF_SAMPLE = r".*(type|purpose|qc).*"
_NAMED_AS_DUPLICATE = re.compile(r"(?i)(?<![a-z])(dup(licate)?|fd)(?![a-z])")


class SampleKeys(NamedTuple):
    """What tells one field sample from another, for each row of the table."""

    codes: Array  # Rows with the same code are of one sample. A row with no label has a code of its own.
    labels: Array
    columns: tuple[Hashable, ...]
    marked_duplicates: Array  # the name of each row that a label calls a duplicate, and "" for the others

    @classmethod
    def of(cls, frame: pd.DataFrame, location: Hashable | None, sample: Sequence[Hashable]) -> "SampleKeys | None":
        """Use the columns in `sample`. By default, use the location with any depth, date or round of sampling."""
        if sample:
            return cls._from_columns(frame, sample)
        return None if location is None else cls._with_depths_and_dates(frame, location)

    @classmethod
    def guessed(cls, frame: pd.DataFrame) -> "list[SampleKeys]":
        """Return each way in which a table shows its samples: by an ID, or by a sampling point and a date."""
        frame = frame.loc[:, ~frame.columns.duplicated()]
        firsts = [name for name in headers.like(frame.columns, _SAMPLE) if frame[name].dtype.name != "censored"]
        if headers.like(frame.columns, names.SAMPLING_DATE):
            firsts += headers.like(frame.columns, _POINT)[:1]
        return [cls._with_depths_and_dates(frame, name) for name in firsts]

    @classmethod
    def _with_depths_and_dates(cls, frame: pd.DataFrame, first: Hashable) -> "SampleKeys":
        return cls._from_columns(frame, list(dict.fromkeys([first, *headers.like(frame.columns, _DEPTH_OR_OCCASION)])))

    @classmethod
    def _from_columns(cls, frame: pd.DataFrame, columns: Sequence[Hashable]) -> "SampleKeys":
        first, *rest = (frame[name] for name in columns)
        labels = _labels(first)
        # As in `by`, "SB-1 DUP" and "SB-01" look like "SB-1".
        parts = [number_similar_labels(pd.Series(labels)), *map(_codes, rest)]
        codes = pd.DataFrame(np.column_stack(parts)).groupby(list(range(len(parts)))).ngroup().to_numpy()
        codes = np.where(is_blank(first).to_numpy(), len(frame) + np.arange(len(frame)), codes)
        return cls(codes, labels, tuple(columns), _marked_duplicates(frame, labels))

    @property
    def in_words(self) -> str:
        return f"Rows are of one sample if they have the same {quote_first_few(self.columns, 10)}."


def _labels(column: pd.Series) -> Array:
    codes, distinct = pd.factorize(column)
    return np.array([*map(label_text, distinct), ""], dtype=object)[codes]


def _marked_duplicates(frame: pd.DataFrame, labels: Array) -> Array:
    """Name the rows that are called duplicates by their own label, by their ID, or by a column such as their type."""
    frame = frame.loc[:, ~frame.columns.duplicated()]
    identifiers = [_labels(frame[name]) for name in headers.like(frame.columns, _SAMPLE)]
    types = [_labels(frame[name]) for name in headers.like(frame.columns, _TYPE_OF_SAMPLE)]
    is_marked = np.zeros(len(frame), dtype=bool)
    for cells in labels, *identifiers, *types:
        codes, distinct = pd.factorize(cells)
        is_marked |= np.array([bool(_NAMED_AS_DUPLICATE.search(cell)) for cell in distinct], dtype=bool)[codes]
    own = np.where(labels == "", identifiers[0], labels) if identifiers else labels
    return np.where(is_marked, np.where(own == "", "(blank)", own), "")


def _codes(column: pd.Series) -> Array:
    """Number a column's labels. Dates are numbered by the day, since a duplicate is often timed minutes later."""
    codes = pd.factorize(_labels(column))[0]
    if not headers.is_like(column.name, names.SAMPLING_DATE):
        return codes
    days = possible_readings(column)[0].astype("datetime64[D]")
    return np.where(np.isnat(days), -1 - codes, pd.factorize(days)[0])


def sample_numbers(frame: pd.DataFrame) -> Array | None:
    """Number the samples, joining any rows that some column shows to be of one. Return None if no column tells."""
    keys = SampleKeys.guessed(frame)
    if not keys:
        return None
    numbers = np.arange(len(frame))
    for key in keys:
        numbers = pd.Series(numbers).groupby(key.codes).transform("min").to_numpy()
    return numbers
