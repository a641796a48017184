"""Parses a table and splits it, with every row in exactly one group. Only `run` calls `split_groups`."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._errors import DataError, note_of
from ..._notes import Explanation, Message, Note, Option, coded, pluralize
from ..._typing import Array
from ...data.analyte_identity import AnalyteIdentity, is_nonpositive_measurement, signed_rows
from ...data.array import CensoredArray
from ...data.dates import date_assumptions, read_dates, settled
from ...data.groups import group_rows, has_lookalike, is_blank, label_text, labels_of, lookalikes, names_in
from ...data.parse import ParsedResults, from_frame, parse, too_many_unreadable
from ...data.parser import DROPPED_ZEROS, KEPT_SIGNED
from ...data.pooling import analytes_of, check_one_sample, row_analytes, row_units, unit_of
from ...data.results_table import Pooling, ResultsTable
from ...data.rows import column_of, quote_first_few
from ...data.units import conflicting_units
from ...io import headers, names
from ...io.frames import frame_doubts
from ...io.pooling import PoolingContext, pooling_of
from .account import DATE_READINGS, EDITED, ROW, ExclusionReason, Group, GroupRows
from .ambiguous_rows import likenesses, with_ambiguous_rows, with_omitted
from .columns import Columns
from .comparability import analytes_named, on_unlike_analytes, on_unlike_units, sources_in, with_statements
from .date_checks import doubtful_dates, on_doubtful_dates, sampling_dates
from .edits import edits_in
from .lab_remarks import unread_high_flags, with_highs_marked
from .standards import GroupStandard, stated_units


class GroupedTable(NamedTuple):
    """A table in groups. Their column "place" holds positions in `places`, or NaN, and "date" holds dates."""

    keys: pd.DataFrame
    groups: list[Group]
    rows: int
    places: pd.Series
    lab: ResultsTable  # with what is pooled inside these groups

    @property
    def facts(self) -> dict[str, Any]:
        """What findings with one row for each group are made with."""
        return {"keys": self.keys, "rows_in": self.rows, "lab": self.lab}


def split_groups(
    lab: ResultsTable, columns: Columns, reserved: Iterable[str], place: str, carried: Mapping[str, Array]
) -> GroupedTable:
    """Parse the results and split them. The options are those of `Spec`, which calls `place` its `place_keyword`."""
    data = lab.frame
    clash = set(names_in(columns.by)) & set(reserved)
    if clash:
        raise DataError(f"by: the output has its own column {clash.pop()!r}. Rename yours first.")
    keys, codes = group_rows(data, columns.by)
    read = _ParsedColumn.of(lab, columns, keys, codes)
    source = read.source
    taken = {columns.value, columns.place, columns.date, *columns.others, *columns.declared.standards}
    if lab.lines is None:  # Otherwise the table comes straight from the reader, which has raised these doubts.
        lab = lab.doubting(*frame_doubts(data, columns.value, columns.keywords, [*taken, *names_in(columns.by)]))
    is_users_frame = columns.value == "result" and lab.lines is None
    edits = edits_in(lab, read.results, source, read.row_errors) if is_users_frame else None
    lab = lab.doubting(*edits.doubts(lab, source)) if edits else lab
    extra, places, remarks = _other_columns(lab, columns, place)
    series = codes * (len(places) + 1) + np.nan_to_num(extra.get("place", 0), nan=len(places))
    lab, dates, misdated = _screened_dates(lab, columns, extra.get("date"), series)
    extra = {name: column[source] for name, column in {**extra, **dates, **carried}.items()} | {ROW: source}
    extra |= {EDITED: edits.values} if edits else {}
    codes = codes[source]
    if lab.pooling is None:
        lab = with_pooling(lab, columns, read.parsed.series.array, source, codes)
    pooling = lab.pooling or Pooling()

    blank_keys = np.array([is_blank(column) for _, column in keys.items()], dtype=bool).T.reshape(keys.shape)
    alike = likenesses(keys, data)
    doubted = [*blank_keys[codes].T, *(has_lookalike(keys[name], own)[codes] for name, own in zip(keys, alike.T))]
    if columns.place is not None:
        doubted.append(np.isin(extra["place"], np.flatnonzero(has_lookalike(places))))
    cells = _cells(lab, read, extra, doubted, pooling)
    if columns.date is not None:
        cells.reasons[misdated[source] & pd.isna(cells.reasons)] = ExclusionReason.DOUBTFUL_DATE

    units = np.full(len(data), "", dtype=object)
    units[source] = row_units(read.results)
    standards = None if columns.standard is None else columns.standard.by_row(lab, units)
    unlabelled = None if read.results._labels is not None else _table_units(lab, columns, read.values)
    as_stated = stated_units(lab, columns.declared.standards) if read.results._labels is not None else None
    of_standards = [source.name for source in standards.sources] if standards else []
    sources = sources_in(lab, names_in(columns.by), {*taken, *of_standards})
    high_flags = unread_high_flags(data, read.results, source, {*lab.used, *columns.named_by_keywords})
    ordered = np.argsort(codes, kind="stable")
    groups = []
    parts = np.split(ordered, np.searchsorted(codes[ordered], np.arange(1, len(keys))))
    for label, key, rows in zip(labels_of(keys), keys.astype(object).to_numpy(), parts):
        group = _group(cells.take(rows), (*read.parsed.notes(rows), *remarks))
        if unlabelled is not None:
            group = _in_table_units(group, unlabelled[group.column(ROW)], read.values.name)
        own_units = row_units(group.results) if unlabelled is None else unlabelled[group.column(ROW)]
        group = group.doubting(on_unlike_units(group, own_units), lab.strictness)
        if read.results._labels is None and lab.lines is None:
            group = group.doubting(on_unlike_analytes(group, sources), lab.strictness)
        group = with_statements(group, sources, read.title, lab, as_stated)
        group = _identified(group, label, [*analytes_named(group, sources), *key], read.title)
        if standards is not None:
            group = _with_standard(group, standards.settled(source[rows], group))
        group = _doubting_high_flags(group, rows, high_flags, lab)
        groups.append(_doubting_controls(group, rows, pooling))

    groups = with_ambiguous_rows(keys, blank_keys, alike, groups)
    for omitted in lab.omitted:
        groups = with_omitted(keys, places, groups, omitted)
    lab.strictness.refuse(group.error_note for group in groups if group.error_note)
    return GroupedTable(keys, groups, len(read.results), places, lab)


class _ParsedColumn(NamedTuple):
    """A table's column of results. `source` gives each result's row, since counts repeat rows."""

    values: pd.Series
    title: str  # The column's name may be all that says what the results are.
    parsed: ParsedResults
    source: Array
    results: CensoredArray  # with any of zero or less that the analysis can use
    row_errors: Array  # for each result that could not be read, why

    @classmethod
    def of(cls, lab: ResultsTable, columns: Columns, keys: pd.DataFrame, codes: Array) -> "_ParsedColumn":
        values = column_of(lab.frame, columns.value, "value")
        options = from_frame(lab.frame, columns.keywords)
        title = lab.value_name if columns.value == "result" else str(columns.value)
        signed = _signed(lab, columns, values, title)
        parsed = parse(values, samples=codes, lenient=len(keys) > 1, rows=lab.rows, signed=signed, **options)
        if parsed.is_unusable:
            raise parsed.errors[0]
        lab.strictness.issue([*parsed.warnings, *(error.warning for error in parsed.errors), *lookalikes(keys)])
        results = parsed.series.array
        source = np.arange(len(lab.frame))[parsed.source]
        row_errors = np.full(len(results), None) if parsed.row_errors is None else parsed.row_errors
        if columns.value == "result" and lab.row_errors is not None:
            row_errors = np.where(pd.isna(row_errors) & results.isna(), lab.row_errors[source], row_errors)
        if signed is not None:
            results = _with_signed(parsed, signed[source])
        return cls(values, title, parsed, source, results, np.where(results.isna(), row_errors, np.array(None)))


def _cells(
    lab: ResultsTable, read: _ParsedColumn, extra: dict[str, Array], doubted: list[Array], pooling: Pooling
) -> GroupRows:
    """Return the whole table's rows. Only those with a gap or a `doubted` label are named, since naming is slow."""
    is_missing = read.results.isna()
    gaps = np.logical_or.reduce([is_missing, *doubted, *map(pd.isna, extra.values())])
    row_names = np.full(len(is_missing), None)
    row_names[gaps] = lab.rows.at(read.source[gaps])
    reasons = np.where(
        pd.notna(read.row_errors), np.array(ExclusionReason.UNREADABLE), np.array(ExclusionReason.MISSING)
    )
    results, is_high = with_highs_marked(lab.frame, read.results, read.source)
    reasons[is_high] = ExclusionReason.TOO_HIGH
    labels = {label_text(name): lab.frame[name].to_numpy(dtype=object)[read.source] for name in pooling.labels}
    return GroupRows(results, extra, np.where(is_missing, reasons, np.array(None)), row_names, read.row_errors, labels)


def _identified(group: Group, label: str, key: list[Hashable], title: str) -> Group:
    called = [*map(label_text, key), *analytes_of(group.results)]
    spellings = dict.fromkeys([label, *called, title, *map(headers.without_unit, [*called, title])])
    return replace(
        group, identity=AnalyteIdentity(tuple(spellings), group.unit, analyte=called[-1] if called else title)
    )


def _with_standard(group: Group, own: GroupStandard) -> Group:
    remarks = (*group.remarks, *own.remarks)
    doubts = (*group.doubts, *own.doubts)
    # Results that state no unit are taken to be in the standard's, which may show them to be decibels or pH.
    identity = group.identity._replace(unit=group.identity.unit or own.unit)
    return replace(group, standard=own.bounds, remarks=remarks, doubts=doubts, identity=identity)


def _signed(lab: ResultsTable, columns: Columns, values: pd.Series, title: str) -> Array | None:
    """Mark the rows whose results the analysis can use, whatever their sign."""
    if columns.signed is None:
        return None
    labels = [lab.frame[name] for name in names_in(columns.by)]
    units = _table_units(lab, columns, values)
    if isinstance(values.array, CensoredArray):
        labels = [*labels, row_analytes(values.array)]
        units = row_units(values.array)
    return signed_rows(labels, np.full(len(values), "") if units is None else units, title, columns.signed)


def _with_signed(parsed: ParsedResults, signed: Array) -> CensoredArray:
    """Return the results with those of zero or less put back. Such an array is never handed to users."""
    results = parsed.series.array
    back = signed & results.isna() & is_nonpositive_measurement(results._largest_possible)
    rows = results._rows.copy()
    rows[back] = results._largest_possible[back, None] * [1, 1, np.nan]
    parsed.changes[KEPT_SIGNED] = back
    parsed.changes[DROPPED_ZEROS] = parsed.changes.get(DROPPED_ZEROS, np.False_) & ~back
    return CensoredArray(rows, results._labels)


def with_pooling(
    lab: ResultsTable, columns: Columns, results: CensoredArray, source: Array, groups: Array
) -> ResultsTable:
    """Find what a frame pools, now that its groups are known. `source` gives each result's row."""
    frame = lab.frame
    declared = columns.declared
    units = [headers.unit_column_of(list(frame.columns), name) for name in declared.standards if name in frame]
    taken = {columns.value, columns.place, columns.date, *columns.others, *names_in(columns.by), *declared.standards}
    taken |= {*columns.named_by_keywords, *units, *lab.used}
    unused = [name for name in frame.columns if name not in taken]
    if columns.place is not None and not columns.pools_places:
        groups = groups * len(frame) + pd.factorize(frame[columns.place], use_na_sentinel=False)[0][source]
    pooling = pooling_of(
        frame[unused].iloc[source], results, groups, unused, PoolingContext(is_read=True, strictness=lab.strictness)
    )
    return replace(lab, pooling=pooling).doubting(*pooling.doubts)


def _doubting_controls(group: Group, rows: Array, pooling: Pooling) -> Group:
    """Withhold any pass from a group that holds quality-control samples."""
    counts = {name: int(controls[rows].sum()) for name, controls in pooling.controls.items()}
    doubts = [
        Note(
            f"The column {name!r} labels {pluralize(count, 'row')} here as blanks or spikes.",
            Explanation(
                "Blanks lower a mean, and spikes raise a limit, so a group that holds them gets no pass. Exclude "
                "quality-control samples."
            ),
            code=Code.CONTROLS,
        )
        for name, count in counts.items()
        if count
    ]
    return replace(group, doubts=(*group.doubts, *doubts)) if doubts else group


def _doubting_high_flags(group: Group, rows: Array, flags: dict[Hashable, Array], lab: ResultsTable) -> Group:
    """Withhold any pass from a group in which a flag that was not read says that a result is over the range."""
    doubts = lab.strictness.open(
        Note(
            f"The column {name!r} has '>' beside {pluralize(count, 'result')} read as exact.",
            Explanation(
                "A result flagged '>' could be any size, so its group gets no pass. If the column holds these results' "
                "flags, pass ",
                Option(qualifier=name),
                ". If it does not, remove it from the table.",
            ),
            code=Code.UNBOUNDED,
            column=str(name),
        )
        for name, marked in flags.items()
        if (count := int(marked[rows].sum()))
    )
    return replace(group, doubts=(*group.doubts, *doubts)) if doubts else group


def _screened_dates(
    lab: ResultsTable, columns: Columns, declared: Array | None, series: Array
) -> tuple[ResultsTable, dict[str, Array], Array]:
    """Return the table with any doubt about its dates, the dates without those in doubt, and which rows those are."""
    readings = sampling_dates(lab, columns.optional_date) if declared is None else [declared]
    marks = [doubtful_dates(dates, series) for dates in readings]
    # A date is in doubt only if it is so however it is read.
    doubtful = np.all(marks, axis=0) if marks else np.zeros(len(series), dtype=bool)
    if doubtful.any():
        doubt = on_doubtful_dates(lab, readings[0], doubtful)
        lab = lab.doubting(doubt)
        doubtful &= not lab.strictness.accepts(doubt)
    screened = [np.where(doubtful, np.datetime64("NaT", "us"), dates) for dates in readings]
    return lab, dict(zip(DATE_READINGS, screened)), doubtful


def _other_columns(lab: ResultsTable, columns: Columns, place: str) -> tuple[dict[str, Array], pd.Series, list[str]]:
    """Return the rows' places and dates, the places' names, and notes on how the dates were read."""
    extra: dict[str, Array] = {}
    places = pd.Series(dtype=object)
    remarks = []
    if columns.place is not None:
        column = column_of(lab.frame, columns.place, place)
        codes, distinct = pd.factorize(column.mask(is_blank(column)), sort=True)
        extra["place"] = np.where(codes < 0, np.nan, codes)
        places = pd.Series(distinct, name=column.name)
        lab.strictness.issue(lookalikes(places.to_frame()))
    if columns.date is not None:
        column = column_of(lab.frame, columns.date, "date")
        order = settled(columns.date_order, column, lab.rows)
        extra["date"] = read_dates(column, order, lab.rows).to_numpy()
        remarks = date_assumptions(column, order)
    return extra, places, remarks


def _group(cells: GroupRows, remarks: tuple[Message, ...]) -> Group:
    results = cells.results[~cells.results.isna()]
    error_note = _error_note(results, cells.row_errors[cells.reasons == ExclusionReason.UNREADABLE])
    return Group(cells, unit_of(results), remarks=remarks, error_note=error_note, are_dates_screened=True)


def _error_note(results: CensoredArray, row_errors: Array) -> Message | None:
    if len(row_errors) and too_many_unreadable(len(row_errors), len(row_errors) + len(results)):
        found = f"{pluralize(len(row_errors), 'row')} cannot be read, too many to analyse the rest. "
        return Note(found, row_errors[0], code=Code.NOT_ANALYSED)
    try:
        check_one_sample(results)
    except DataError as error:
        return coded(note_of(error), Code.NOT_ANALYSED)
    return None


def _table_units(lab: ResultsTable, columns: Columns, values: pd.Series) -> Array | None:
    """A frame that no reader has seen may still have a column of units, which describes its raw column of results."""
    if values.dtype.name == "censored" or headers.unit_in(values.name):
        return None
    return stated_units(lab, columns.declared.standards)


def _in_table_units(group: Group, units: Array, column: Hashable) -> Group:
    """A column that the user named may have been converted, and the column of units left as it was."""
    stated = [unit for unit in pd.unique(units) if unit]
    is_the_labs = headers.is_like(column, names.RESULT)
    if not conflicting_units(stated):
        return replace(group, unit=max(stated, key=len)) if stated and is_the_labs else group
    fault = f"The table gives these results different units ({quote_first_few(stated)})"
    if is_the_labs:
        remedy = Note("Pass the table through read_results with ", Option(unit=stated[0]), " to convert them.")
        error = Note(f"{fault}, so they cannot be analysed together. ", remedy, code=Code.NOT_ANALYSED)
        return replace(group, error_note=error)
    why = Explanation(
        f"If {column!r} has been converted, drop the column of units. If not, convert it with read_results."
    )
    return replace(group, doubts=(Note(f"{fault}, so they give no pass.", why, code=Code.MIXED),))
