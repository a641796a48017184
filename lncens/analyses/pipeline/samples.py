"""Which rows of a table are of one field sample, as replicates and field duplicates are."""

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._typing import Array
from ...data.codes import read_each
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
        if location is None and not sample:
            return None
        columns = sample or _with_depths_and_dates(frame, location)
        labels = _labels(frame[columns[0]])
        return cls(_sample_codes(frame, columns), labels, tuple(columns), _marked_duplicates(frame, labels))

    @property
    def in_words(self) -> str:
        return f"Rows are of one sample if they have the same {quote_first_few(self.columns, 10)}."


def _with_depths_and_dates(frame: pd.DataFrame, first: Hashable) -> list[Hashable]:
    return list(dict.fromkeys([first, *headers.like(frame.columns, _DEPTH_OR_OCCASION)]))


def _sample_codes(frame: pd.DataFrame, columns: Sequence[Hashable]) -> Array:
    """Give one code to the rows that agree in all of the columns. A row that is blank in the first has its own."""
    first, *rest = (frame[name] for name in columns)
    # As in `by`, "SB-1 DUP" and "SB-01" look like "SB-1".
    parts = [number_similar_labels(pd.Series(_labels(first))), *map(_codes, rest)]
    codes = pd.DataFrame(np.column_stack(parts)).groupby(list(range(len(parts)))).ngroup().to_numpy()
    return np.where(is_blank(first).to_numpy(), len(frame) + np.arange(len(frame)), codes)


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
        is_marked |= read_each(pd.Series(cells), lambda cell: bool(_NAMED_AS_DUPLICATE.search(cell)), False) == 1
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
    """Number the samples, by any sample ID and by the sampling point with its date. Return None if there is neither."""
    frame = frame.loc[:, ~frame.columns.duplicated()]
    columns = [name for name in headers.like(frame.columns, _SAMPLE) if frame[name].dtype.name != "censored"]
    if headers.like(frame.columns, names.SAMPLING_DATE):
        columns += headers.like(frame.columns, _POINT)[:1]
    if not columns:
        return None
    numbers = np.arange(len(frame))
    for name in columns:
        codes = _sample_codes(frame, _with_depths_and_dates(frame, name))
        numbers = pd.Series(numbers).groupby(codes).transform("min").to_numpy()
    return numbers
