"""Splits a site's table into analytes, backgrounds and compliance wells, for monitoring and for assessment."""

import datetime
import itertools
import re
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Message, Note, Option
from ..._typing import Array
from ...data.dates import DateOrder, read_dates, settled
from ...data.groups import has_lookalike, labels_of, names_in, number_similar_labels
from ...data.rows import quote_first_few
from ..pipeline.account import ExclusionReason, Group
from ..pipeline.columns import Columns
from ..pipeline.findings import Finding, Findings
from ..pipeline.spec import Spec, TaskPlan
from ..pipeline.split import GroupedTable
from .background import Background
from .regulation import FILTERED, is_filtered_metal

Date = str | float | datetime.date | np.datetime64

_Finding = TypeVar("_Finding", bound=Finding)
_Findings = TypeVar("_Findings", bound=Findings)
_Background = TypeVar("_Background", bound=Background)


def day_text(date: np.datetime64 | None) -> str | None:
    """Return a date as 2025-03-31."""
    return None if date is None else str(date.astype("datetime64[D]"))


@dataclass(frozen=True, kw_only=True)
class SiteSettings:
    """Which rows are background, and which are judged."""

    background: tuple[Hashable, ...] | None
    since: Date | None
    background_until: Date | None


class Analyte(NamedTuple):
    """One analyte's rows."""

    name: str
    whole: Group
    upgradient: Group  # the background wells' rows, of any date
    wells: dict[int, Group]  # by position in `split.places`. Any rows with no well come under the next number.


@dataclass(frozen=True)
class Site:
    """A site's table, split by analyte and well, with the two dates that bound its periods."""

    split: GroupedTable
    analytes: list[Analyte]
    since: np.datetime64 | None
    until: np.datetime64 | None

    @classmethod
    def of(cls, split: GroupedTable, columns: Columns, design: SiteSettings) -> "Site":
        if not len(split.keys.columns) and split.groups[0].error_note:
            raise DataError(split.groups[0].error_note)
        is_background = _mark_background(split.places, design.background)
        if is_background.all():
            raise DataError(
                "Every well is a background well, so there is nothing to judge. Name only the upgradient wells as "
                "background."
            )
        dates = split.lab.frame[columns.date]
        since = _date_option("since", design.since, columns.date_order, dates)
        until = _date_option("background_until", _last_day(design.background_until), columns.date_order, dates)
        if since is not None and not any((group.column("date") >= since).any() for group in split.groups):
            raise DataError(
                f"since: no result is dated {design.since} or later, so there is nothing to judge. Give an earlier "
                "date."
            )
        lookalikes = _lookalike_wells(split.places, ~is_background)
        analytes = [
            _analyte(name, group, split.places, is_background, lookalikes)
            for name, group in zip(labels_of(split.keys), split.groups)
        ]
        return cls(split, analytes, since, until)

    @property
    def keys(self) -> pd.DataFrame:
        """A row for each analyte and compliance well. The last key is the well."""
        numbers = [(k, place) for k, analyte in enumerate(self.analytes) for place in analyte.wells]
        keys = self.split.keys.iloc[[k for k, _ in numbers]].reset_index(drop=True)
        keys[self.split.places.name] = self.split.places.reindex([place for _, place in numbers]).array
        return keys

    @property
    def well_names(self) -> list[str]:
        return labels_of(self.split.places.to_frame())

    @property
    def facts(self) -> dict[str, Any]:
        """The keyword arguments that every `SiteFindings` needs."""
        periods = {"since": self.since, "until": self.until}
        return self.split.facts | {"keys": self.keys, "places": self.well_names, **periods}

    def is_after_background(self, dates: Array) -> Array:
        return np.zeros(len(dates), dtype=bool) if self.until is None else dates.astype("M8[D]") > self.until

    def background_of(self, analyte: Analyte) -> Group:
        """Return the background wells' results up to the background's last day."""
        group = analyte.upgradient
        return (
            group
            if self.until is None
            else group.leave_out(ExclusionReason.AFTER_BACKGROUND, "date", self.is_after_background)
        )


@dataclass(frozen=True, kw_only=True)
class SiteFindings(Findings[_Finding], Generic[_Finding, _Background]):
    """A row for each analyte and compliance well. The last key is the well."""

    places: list[str]  # the site's wells, as its groups number them
    backgrounds: Sequence[_Background]
    since: np.datetime64 | None
    until: np.datetime64 | None

    @property
    def groups(self) -> list[Group]:
        return [*super().groups, *(background.group for background in self.backgrounds)]

    @property
    def periods(self) -> dict[str, str | None]:
        """The two dates as they were read, under their keywords."""
        return {"since": day_text(self.since), "background_until": day_text(self.until)}


def site_spec(
    columns: Columns,
    design: SiteSettings,
    plan: Callable[[Site], TaskPlan[_Findings]],
    reserved: Collection[str],
    carried: Mapping[str, Array],
) -> Spec[_Findings]:
    """Declare an analysis whose plan works on analytes and wells. The other arguments are as in `Spec`."""
    if columns.place in names_in(columns.by) or columns.place in reserved:
        raise DataError(
            f"well: {columns.place!r} cannot also be in by, or be one of the output's own columns. Leave it out of "
            "by, or rename it."
        )
    return Spec(columns, lambda split: plan(Site.of(split, columns, design)), reserved, "well", carried)


def in_period(well: Group, since: np.datetime64 | None) -> Group:
    """Return a well without its results from before the period judged."""
    return well if since is None else well.leave_out(ExclusionReason.BEFORE_PERIOD, "date", lambda dates: dates < since)


def no_result_notes(well: Group, background_rows: int = 0) -> list[Message]:
    """If a well has no result to judge, say why. `background_rows` counts those used as its own background."""
    if len(well.results):
        return []
    has_rows = well.account.rows or background_rows
    text = (
        "The well has no usable result in the period judged." if has_rows else "The well has no row for this analyte."
    )
    return [Note(text, code=Code.NOT_DUE)]


def _lookalike_wells(names: pd.Series, among: Array) -> list[tuple[int, int]]:
    """Return the pairs of wells whose names may be two spellings of one, with each pair in both orders."""
    alike = number_similar_labels(names)
    doubted = np.flatnonzero(has_lookalike(names) & among).tolist()
    return [(one, twin) for one, twin in itertools.permutations(doubted, 2) if alike[one] == alike[twin]]


def _analyte(
    name: str, whole: Group, names: pd.Series, is_background: Array, lookalikes: list[tuple[int, int]]
) -> Analyte:
    """Split one analyte's rows by well. Every compliance well gets a group, even if that is empty."""
    title = names.name
    group = whole.leave_out(ExclusionReason.NO_WELL, "place", np.isnan).leave_out(
        ExclusionReason.NO_DATE, "date", np.isnat
    )
    upgradient = group.part("place", partial(np.isin, test_elements=np.flatnonzero(is_background)), title)
    wells = {int(k): group.part("place", partial(np.equal, k), title) for k in np.flatnonzero(~is_background)}
    for one, twin in lookalikes:
        if wells[twin].account.rows:
            wells[one] = wells[one].beside(wells[twin], names[twin])
    unnamed = group.part("place", np.isnan, title)
    wells |= {len(is_background): unnamed} if unnamed.account.rows else {}
    remarks = whole.remarks
    if is_filtered_metal(whole):
        remarks = (*remarks, FILTERED)
    if whole.has_unused_negatives and not whole.identity.is_ph:
        option = Option(normal=[whole.identity.analyte])
        advice = Note("If this analyte's results can truly be negative, give ", option, ".", code=Code.LEFT_OUT)
        remarks = (*remarks, advice)
    return Analyte(name, replace(whole, remarks=remarks), replace(upgradient, remarks=remarks), wells)


def _mark_background(wells: pd.Series, background: Iterable[Hashable] | None) -> Array:
    """Mark the wells that are named as background, and refuse a name that is not a well's."""

    def text(name: Hashable) -> str:
        return f"{name:.15g}" if isinstance(name, float) else str(name)

    names = list(map(text, wells))
    if not names:
        raise DataError(f"well: there is no such well, since the column {wells.name!r} is blank. Name another.")
    if background is None:
        return np.zeros(len(names), dtype=bool)
    # The command line cannot tell "A,B" from two wells.
    wanted = [part.strip() for name in map(text, background) for part in ([name] if name in names else name.split(","))]
    if not wanted or set(wanted) - set(names):
        absent = quote_first_few([name for name in wanted if name not in names])
        raise DataError(f"background: there is no such well ({absent}). The wells are {quote_first_few(names, 30)}.")
    return np.isin(names, wanted)


def _last_day(given: Date | None) -> Date | None:
    """Return the last day of a year or a month, and any other date unchanged."""
    return pd.Period(str(given)).end_time.normalize() if re.fullmatch(r"(19|20)\d\d(-\d\d)?", str(given)) else given


def _date_option(name: str, given: Date | None, order: DateOrder, column: pd.Series) -> np.datetime64 | None:
    """Read a date option, with day and month in the same order as in the table's own dates."""
    if given is None:
        return None
    cell = pd.Series([given], name=name)
    if column.astype(str).str.match(r"\d{1,2}[-/.]\d{1,2}[-/.]").any():
        order = settled(order, column)
    date = read_dates(cell, settled(order, cell)).to_numpy()[0]
    if np.isnat(date):
        raise DataError(f"{name} must be a date, such as 2025-03-31; got {given!r}.")
    return date
