"""The columns that an analysis declares."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

import pandas as pd
from pandas.api.types import is_hashable

from ..._errors import OptionError
from ..._notes import Note, Option
from ..._typing import Array, Names
from ...data.dates import DateOrder, read_dates, settled
from ...data.results_table import ReservedColumns, ResultsTable
from ...data.rows import column_of
from ...io import headers
from .standards import StandardOption


@dataclass(frozen=True, kw_only=True)
class Columns:
    """Where an analysis finds what it needs. The reader and `run` both work from this."""

    value: Hashable = "result"
    by: Names = None
    keywords: Mapping[str, object] = field(default_factory=dict)  # those of `to_censored`
    place: Hashable | None = None  # each result's well, or its worker
    pools_places: bool = False  # Wells are judged one by one, and workers together.
    date: Hashable | None = None
    optional_date: Hashable | bool = False  # Dates that only the checks use: their column, or True to seek it.
    date_order: DateOrder = DateOrder()
    standard: StandardOption | None = None
    others: tuple[Hashable, ...] = ()  # that the analysis reads for itself, such as covariates
    every_analyte: bool = False  # as in `ReservedColumns`
    signed: tuple[Hashable, ...] | None = None  # likewise

    def __post_init__(self) -> None:
        for name in self.value, self.place, self.date, self.optional_date:
            if not is_hashable(name):
                raise TypeError(
                    f"The results, wells, workers and dates are each given by one column's name; got a "
                    f"{type(name).__name__}. Put those values in the table, and pass that column's name."
                )

    @property
    def named_by_keywords(self) -> list[str]:
        """The columns that censoring keywords such as `qualifier` name."""
        return [name for name in self.keywords.values() if isinstance(name, str)]

    @property
    def declared(self) -> ReservedColumns:
        """What the reader must leave alone."""
        return ReservedColumns(
            labels=() if self.place is None else (str(self.place),),
            pools_labels=self.pools_places,
            dates=tuple(str(name) for name in (self.date, self.optional_date) if not isinstance(name, bool | None)),
            standards=() if self.standard is None else self.standard.columns,
            others=tuple(map(str, self.others)),
            every_analyte=self.every_analyte,
            signed=self.signed,
        )

    def dates_in(self, lab: ResultsTable) -> Array:
        """Read the column of dates, for an analysis that needs them before its table is split."""
        column = column_of(lab.frame, self.date, "date")
        return read_dates(column, settled(self.date_order, column, lab.rows), lab.rows).to_numpy()

    def with_optional_date(self, date: Hashable | None, undated: bool | None) -> "Columns":
        """Return the columns with the dates that a verdict is checked against. Without a standard there is none."""
        if undated and date is not None:
            raise OptionError(Note("Give ", Option(date=date), " or ", Option(undated=True), ", not both."))
        if undated or self.standard is None:
            return self
        return replace(self, optional_date=True if date is None else date)

    def as_spelt_in(self, frame: pd.DataFrame, by: Names, place: str = "place") -> "Columns":
        """Return the names as a file has them, whatever their case. `place` is that column's keyword."""
        standard = self.standard and self.standard.as_spelt_in(frame)
        return replace(
            self,
            by=by,
            place=None if self.place is None else headers.require(frame.columns, self.place, place),
            date=None if self.date is None else headers.require(frame.columns, self.date, "date"),
            standard=standard,
        )
