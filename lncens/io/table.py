"""A table of raw cells with named columns, which records the line that each row came from."""

from dataclasses import dataclass, field

import pandas as pd

from .._typing import Array
from ..data.results_table import OmittedRow, ReservedColumns
from ..data.rows import RowNames
from .columns import levels
from .grid import Grid, ShownUnit
from .headers import find, unit_column_of

UPPER_HEADER = "upper_header"
"""The name for a row above a crosstab's header that describes the samples and has no label of its own."""


@dataclass
class RawTable:
    """The rows of results. The frame's index counts the file's records, and repeats once columns are stacked."""

    grid: Grid
    frame: pd.DataFrame
    header_records: list[int] = field(default_factory=list)  # where the header is, if there is one
    file_columns: list[str] = field(default_factory=list)  # as they were before any were stacked or added
    units: dict[str, str] = field(default_factory=dict)  # by column, from its header or a row of units
    title_unit: str = ""  # from a title above the header, for results that state no unit
    limits: dict[str, object] = field(default_factory=dict)  # by column, from a row such as "LOQ"
    descriptions: dict[str, dict[str, object]] = field(default_factory=dict)  # rows such as "Date sampled", by column
    repeats: dict[str, str] = field(default_factory=dict)  # the header of each column that shares one
    copies: dict[str, list[int]] = field(default_factory=dict)  # as in `Grid`
    shown_units: dict[str, dict[int, ShownUnit]] = field(default_factory=dict)  # as in `Grid`, until they are settled
    indexes: list[str] = field(default_factory=list)  # columns that only number the rows
    working: set[str] = field(default_factory=set)  # columns made in reading, which users do not get
    claimed: set[str] = field(default_factory=set)  # columns with a role that this reading does not need
    clues: dict[str, str] = field(default_factory=dict)  # by column, why it was thought to have a role
    declared: set[str] = field(default_factory=set)  # columns that the analysis needs for itself
    wants_every_analyte: bool = False  # as in `ReservedColumns`
    footer: pd.Series | None = None  # the labels of closing rows that may not be results
    too_high: list[OmittedRow] = field(default_factory=list)  # cells of summary rows, too high to be summaries
    stacked: dict[str, str] = field(default_factory=dict)  # the columns of results that were stacked, with their flags
    families: dict[str, dict[str, str]] = field(default_factory=dict)  # the columns that were stacked with them
    under: str | None = None  # once stacked, the column that names each row's original column
    _entries: tuple[pd.DataFrame | None, dict[str, list[str]]] = field(default=(None, {}), repr=False)

    @property
    def columns(self) -> list[str]:
        """The columns that might have a role."""
        taken = {*self.working, *self.indexes, *self.declared}
        return [name for name in self.frame.columns if name not in taken]

    def declare(self, declared: ReservedColumns) -> None:
        """Reserve some columns, so that they get no role.

        A missing name is ignored, as stacking may create it later.
        """
        columns = list(self.frame.columns)
        standards = [find(columns, name) for name in declared.standards]
        units = [unit_column_of(columns, name) for name in standards if name is not None]
        others = [find(columns, name) for name in (*declared.labels, *declared.dates, *declared.others)]
        self.declared = {name for name in (*standards, *units, *others) if name is not None}
        self.wants_every_analyte = declared.every_analyte

    def column(self, name: str) -> pd.Series:
        """Return a column, named as a message should name it; all blank for the name ""."""
        if not name:
            return pd.Series("", index=self.frame.index, dtype=object)
        return self.frame[name].rename(None) if name in self.working else self.frame[name]

    def entries(self, name: str) -> list[str]:
        """Return a column's `levels`, cached.

        The cache stays valid because `frame` is only ever replaced, not modified.
        """
        if self._entries[0] is not self.frame:
            self._entries = (self.frame, {})
        known = self._entries[1]
        if name not in known:
            known[name] = levels(self.frame[name])
        return known[name]

    def values(self, name: str) -> pd.Series:
        """Return a column of results. A result in a merged cell counts once."""
        column = self.column(name)
        return column.mask(column.index.isin(self.copies[name]), "") if name in self.copies else column

    def add(self, role: str, cells: object) -> str:
        """Add a working column, and return its name."""
        name = f"({role})"
        self.frame = self.frame.assign(**{name: pd.Series(cells, index=self.frame.index, dtype=object)})
        self.working.add(name)
        return name

    def rows(self) -> RowNames:
        """Name rows by their lines, and by their columns too where a line holds several results."""
        frame = self.frame

        def labels(places: Array) -> list[str]:
            lines = self.grid.locate(frame.index.to_numpy()[places])
            if self.under is None or frame.index.is_unique:
                return list(map(str, lines))
            return [f"{line} under {name!r}" for line, name in zip(lines, frame[self.under].iloc[places])]

        return RowNames(self.grid.word, labels)
