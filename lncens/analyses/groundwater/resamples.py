"""Which rows of a table are retests, and which are routine."""

import re
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import pandas as pd

from ..._errors import DataError
from ..._notes import ASK, Choice, Note, Remedy
from ..._typing import Array
from ...data.analyte_identity import plain_name
from ...data.codes import read_each, truth
from ...data.results_table import ResultsTable
from ...data.rows import quote_first_few
from ...io import headers
from ..scales import listed

# N is the usual code for a normal sample, and reads as "no" too. R and RS could be either, so they are asked about.
_RETEST = re.compile(
    r"(verification|confirmation|confirmatory|sampleroutine)?(resampl(e|ed|ing)|retest)\d*|(verif|confirm)\w*"
)
_ROUTINE = re.compile(
    r"(routine|regular|normal|original|initial|primary|scheduled|background|baseline|detection|assessment|compliance"
    r"|quarterly|semiannual|annual|(field)?dup(licate)?|fd)(sample|sampling|event|monitoring)?"
    r"|sampleroutine|fieldmsrobs"  # WQX's activity types
)
# These are the values that `truth` returns.
_YES = 1
_NO = 0
_UNKNOWN = -2


class ResampleColumn(NamedTuple):
    """The column that marks retests, and the labels that do so, if they were given."""

    column: Hashable
    labels: tuple[Hashable, ...] = ()

    @classmethod
    def checked(cls, given: Hashable | Mapping[Hashable, object]) -> "ResampleColumn":
        if not isinstance(given, Mapping):
            return cls(given)
        if len(given) != 1:
            raise ValueError(f"resample must name one column, as in {{'Type': ['RS']}}; got {given!r}.")
        ((column, labels),) = given.items()
        return cls(column, listed(labels))

    @property
    def option(self) -> object:
        return {self.column: list(self.labels)} if self.labels else self.column

    def marks(self, lab: ResultsTable) -> Array:
        """Mark the rows that are retests, and refuse a label whose meaning is not clear."""
        column = headers.column_in(lab.frame, self.column, "resample")
        if self.labels:
            return self._labelled(column)
        meanings = read_each(column, _meaning, _NO)
        which = Choice(
            "To say which labels mark a retest",
            Remedy(resample={column.name: [ASK]}),
            f", with a label in place of the {ASK}",
        )
        lab.rows.refuse(meanings == _UNKNOWN, Note("this may or may not mark a retest.", which), column, whole=True)
        return meanings == _YES

    def _labelled(self, column: pd.Series) -> Array:
        present = column.dropna().unique().tolist()
        absent = [label for label in self.labels if plain_name(label) not in map(plain_name, present)]
        if absent:
            raise DataError(
                f"resample: {column.name!r} has no label {quote_first_few(absent)}. It has "
                f"{quote_first_few(present, 20)}."
            )
        wanted = set(map(plain_name, self.labels))
        return read_each(column, lambda label: plain_name(label) in wanted, _NO) == _YES


def _meaning(cell: object) -> int:
    """Read a cell as a retest, a routine sample or unknown. A blank is routine."""
    if truth(cell) != _UNKNOWN:
        return max(truth(cell), _NO)
    key = headers.key(cell)
    return _YES if _RETEST.fullmatch(key) else _NO if _ROUTINE.fullmatch(key) else _UNKNOWN
