"""Parses a table and splits it, with every row in exactly one group. Only `run` calls this."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._errors import DataError, note_of
from ..._notes import Message, Note, counted
from ..._typing import Array
from ...data.array import CensoredArray
from ...data.dates import how_read, read_dates, settled
from ...data.groups import group_rows, has_lookalike, is_blank, label_text, labels_of, lookalikes, names_in
from ...data.lab import Lab, Pooling
from ...data.parse import Parsed, from_frame, parse, too_many_faults
from ...data.parser import DROPPED_ZEROS, KEPT_SIGNED
from ...data.pooling import analytes_of, check_one_sample, row_analytes, row_units, unit_of
from ...data.rows import column_of, listing
from ...data.signed import Identity, is_reading, signed_rows
from ...data.units import clashing
from ...io import headers, names
from ...io.pooling import Scope, pooling_of
from .account import Cells, Group, Reason
from .columns import Columns
from .standards import Settled, stated_units
from .strays import with_omitted, with_strays


class Split(NamedTuple):
    """A table in groups. Their column "place" holds positions in `places`, or NaN, and "date" holds dates."""

    keys: pd.DataFrame
    groups: list[Group]
    rows: int
    places: pd.Series
    lab: Lab  # with what is pooled inside these groups

    @property
    def facts(self) -> dict[str, Any]:
        """What findings with one row for each group are made with."""
        return {"keys": self.keys, "rows_in": self.rows, "lab": self.lab}


def split_groups(
    lab: Lab,
    columns: Columns,
    reserved: Iterable[str] = (),
    place: str = "place",
    carried: Mapping[str, Array] | None = None,
) -> Split:
    """Parse the results and split them. `reserved` names the output's own columns, and the groups get `carried`."""
    data, clash = lab.frame, set(names_in(columns.by)) & set(reserved)
    if clash:
        raise DataError(f"by: the output has its own column {clash.pop()!r}. Rename yours first.")
    keys, codes = group_rows(data, columns.by)
    read = _Read.of(lab, columns, keys, codes)
    source = read.source
    codes = codes[source]
    extra, places, remarks = _other_columns(lab, columns, place)
    extra = {name: column[source] for name, column in {**extra, **(carried or {})}.items()}
    if lab.pooling is None:
        lab = with_pooling(lab, columns, read.parsed.series.array, source, codes)
    pooling = lab.pooling or Pooling()

    blank_keys = np.array([is_blank(column) for _, column in keys.items()], dtype=bool).T.reshape(keys.shape)
    doubted = [*blank_keys[codes].T, *(has_lookalike(column)[codes] for _, column in keys.items())]
    if columns.place is not None:
        doubted.append(np.isin(extra["place"], np.flatnonzero(has_lookalike(places))))
    cells = _cells(lab, read, extra, doubted, pooling)

    units = np.full(len(data), "", dtype=object)
    units[source] = row_units(read.results)
    standards = None if columns.standard is None else columns.standard.by_row(lab, units)
    unlabelled = None if read.results._labels is not None else _table_units(lab, columns, read.values)
    ordered, groups = np.argsort(codes, kind="stable"), []
    parts = np.split(ordered, np.searchsorted(codes[ordered], np.arange(1, len(keys))))
    for label, key, rows in zip(labels_of(keys), keys.astype(object).to_numpy(), parts):
        group = _group(cells.take(rows), (*read.parsed.notes(rows), *remarks))
        if unlabelled is not None:
            group = _in_table_units(group, unlabelled[source[rows]][~read.results[rows].isna()])
        if columns.signed is not None:
            group = _identified(group, label, key, read.title)
        if standards is not None:
            group = _with_standard(group, standards.settled(source[rows], group.unit))
        groups.append(_doubting_controls(group, rows, pooling))

    groups = with_strays(keys, blank_keys, groups)
    for omitted in lab.omitted:
        groups = with_omitted(keys, places, groups, omitted)
    lab.strictness.refuse(group.refusal for group in groups if group.refusal)
    return Split(keys, groups, len(read.results), places, lab)


class _Read(NamedTuple):
    """A table's column of results. `source` gives each result's row, since counts repeat rows."""

    values: pd.Series
    title: str  # The column's name may be all that says what the results are.
    parsed: Parsed
    source: Array
    results: CensoredArray  # with any of zero or less that the analysis can use
    faults: Array  # for each result that could not be read, why

    @classmethod
    def of(cls, lab: Lab, columns: Columns, keys: pd.DataFrame, codes: Array) -> "_Read":
        values, options = column_of(lab.frame, columns.value, "value"), from_frame(lab.frame, columns.keywords)
        title = lab.value_name if columns.value == "result" else str(columns.value)
        signed = _signed(lab, columns, values, title)
        parsed = parse(values, samples=codes, lenient=len(keys) > 1, rows=lab.rows, signed=signed, **options)
        if parsed.is_spoilt:
            raise parsed.errors[0]
        lab.strictness.issue([*parsed.cautions, *(error.caution for error in parsed.errors), *lookalikes(keys)])
        results, source = parsed.series.array, np.arange(len(lab.frame))[parsed.source]
        faults = np.full(len(results), None) if parsed.faults is None else parsed.faults
        if columns.value == "result" and lab.faults is not None:
            faults = np.where(pd.isna(faults) & results.isna(), lab.faults[source], faults)
        if signed is not None:
            results = _with_signed(parsed, signed[source])
        return cls(values, title, parsed, source, results, np.where(results.isna(), faults, np.array(None)))


def _cells(lab: Lab, read: _Read, extra: dict[str, Array], doubted: list[Array], pooling: Pooling) -> Cells:
    """Return the whole table's rows. Only those with a gap or a `doubted` label are named, since naming is slow."""
    is_missing = read.results.isna()
    gaps = np.logical_or.reduce([is_missing, *doubted, *map(pd.isna, extra.values())])
    row_names = np.full(len(is_missing), None)
    row_names[gaps] = lab.rows.at(read.source[gaps])
    reasons = np.where(pd.notna(read.faults), np.array(Reason.UNREADABLE), np.array(Reason.MISSING))
    labels = {label_text(name): lab.frame[name].to_numpy(dtype=object)[read.source] for name in pooling.labels}
    return Cells(read.results, extra, np.where(is_missing, reasons, np.array(None)), row_names, read.faults, labels)


def _identified(group: Group, label: str, key: Array, title: str) -> Group:
    called = [*map(label_text, key), *analytes_of(group.results)]
    spellings = dict.fromkeys([label, *called, title, *map(headers.without_unit, [*called, title])])
    return replace(group, identity=Identity(tuple(spellings), group.unit, analyte=called[-1] if called else title))


def _with_standard(group: Group, own: Settled) -> Group:
    remarks, doubts = (*group.remarks, *own.remarks), (*group.doubts, *own.doubts)
    return replace(group, standard=own.value, remarks=remarks, doubts=doubts)


def _signed(lab: Lab, columns: Columns, values: pd.Series, title: str) -> Array | None:
    """Mark the rows whose results the analysis can use, whatever their sign."""
    if columns.signed is None:
        return None
    labels, units = [lab.frame[name] for name in names_in(columns.by)], _table_units(lab, columns, values)
    if isinstance(values.array, CensoredArray):
        labels, units = [*labels, row_analytes(values.array)], row_units(values.array)
    return signed_rows(labels, np.full(len(values), "") if units is None else units, title, columns.signed)


def _with_signed(parsed: Parsed, signed: Array) -> CensoredArray:
    """Return the results with those of zero or less put back. Such an array is never handed to users."""
    results = parsed.series.array
    back, rows = signed & results.isna() & is_reading(results._reach), results._rows.copy()
    rows[back] = results._reach[back, None] * [1, 1, np.nan]
    parsed.changes[KEPT_SIGNED] = back
    parsed.changes[DROPPED_ZEROS] = parsed.changes.get(DROPPED_ZEROS, np.False_) & ~back
    return CensoredArray(rows, results._labels)


def with_pooling(lab: Lab, columns: Columns, results: CensoredArray, source: Array, groups: Array) -> Lab:
    """Find what a frame pools, now that its groups are known. `source` gives each result's row."""
    frame, declared = lab.frame, columns.declared
    keywords = [name for name in columns.keywords.values() if isinstance(name, str)]
    units = [headers.unit_column_of(list(frame.columns), name) for name in declared.standards if name in frame]
    taken = {columns.value, columns.place, columns.date, *columns.others, *names_in(columns.by), *declared.standards}
    taken |= {*keywords, *units, *lab.used}
    unused = [name for name in frame.columns if name not in taken]
    if columns.place is not None and not columns.pools_places:
        groups = groups * len(frame) + pd.factorize(frame[columns.place], use_na_sentinel=False)[0][source]
    pooling = pooling_of(
        frame[unused].iloc[source], results, groups, unused, Scope(is_read=True, strictness=lab.strictness)
    )
    return replace(lab, pooling=pooling).doubting(*pooling.doubts)


def _doubting_controls(group: Group, rows: Array, pooling: Pooling) -> Group:
    """Blanks lower a mean, and spikes raise a background's limit."""
    counts = {name: int(controls[rows].sum()) for name, controls in pooling.controls.items()}
    doubts = [
        f"No pass can be given, as {name!r} labels {counted(count, 'row')} here as blanks or spikes."
        for name, count in counts.items()
        if count
    ]
    return replace(group, doubts=(*group.doubts, *doubts)) if doubts else group


def _other_columns(lab: Lab, columns: Columns, place: str) -> tuple[dict[str, Array], pd.Series, list[str]]:
    """Return the rows' places and dates, the places' names, and notes on how the dates were read."""
    extra: dict[str, Array] = {}
    places, remarks = pd.Series(dtype=object), []
    if columns.place is not None:
        column = column_of(lab.frame, columns.place, place)
        codes, distinct = pd.factorize(column.mask(is_blank(column)), sort=True)
        extra["place"], places = np.where(codes < 0, np.nan, codes), pd.Series(distinct, name=column.name)
        lab.strictness.issue(lookalikes(places.to_frame()))
    if columns.date is not None:
        column = column_of(lab.frame, columns.date, "date")
        order = settled(columns.date_order, column, lab.rows)
        extra["date"], remarks = read_dates(column, order, lab.rows).to_numpy(), how_read(column, order)
    return extra, places, remarks


def _group(cells: Cells, remarks: tuple[Message, ...]) -> Group:
    results, faults = cells.results[~cells.results.isna()], cells.faults[cells.reasons == Reason.UNREADABLE]
    unit, bare = unit_of(results), int((row_units(results) == "").sum())
    if unit and bare:
        remarks = (*remarks, f"{counted(bare, 'result')} with no unit taken to be in {unit}.")
    return Group(cells, unit, remarks=remarks, refusal=_refusal(results, faults))


def _refusal(results: CensoredArray, faults: Array) -> Message | None:
    if len(faults) and too_many_faults(len(faults), len(faults) + len(results)):
        return Note(f"{counted(len(faults), 'row')} cannot be read, too many to analyse the rest. ", faults[0])
    try:
        check_one_sample(results)
    except DataError as error:
        return note_of(error)
    return None


def _table_units(lab: Lab, columns: Columns, values: pd.Series) -> Array | None:
    """A frame that no reader has seen may still have a column of units, which describes its raw column of results."""
    if values.dtype.name == "censored" or not headers.is_like(values.name, names.RESULT):
        return None
    return stated_units(lab, columns.declared.standards)


def _in_table_units(group: Group, units: Array) -> Group:
    stated = [unit for unit in pd.unique(units) if unit]
    if not clashing(stated):
        return replace(group, unit=stated[0]) if stated else group
    doubt = f"The table gives these results different units ({listing(stated)}), yet they were taken as they stand."
    return replace(group, doubts=(f"{doubt} Pass it through read_results, with a unit, to convert them.",))
