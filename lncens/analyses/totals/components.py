"""The rows that make up a total: read, converted to one unit, and checked."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._codes import Code
from ..._errors import DataError
from ..._notes import ASK, Message, Note, Option
from ..._typing import Array
from ...data.analyte_identity import is_nonpositive_measurement, signed_rows
from ...data.groups import label_text
from ...data.parse import from_frame, parse
from ...data.pooling import row_units
from ...data.results_table import STATED_UNIT, ResultsTable
from ...data.rows import column_of, quote_first_few
from ...data.units import conversion, converted_name, scaled, split_factor
from ...io import headers, names, statements
from ...io.frames import frame_doubts
from ..pipeline.comparability import sources_in
from ..pipeline.edits import edits_in
from ..pipeline.lab_remarks import with_highs_marked
from ..pipeline.standards import stated_units
from .factors import Factors

_PLACE = r"(sys|sampl(e|ing))?(site|area|station|location|loc|well|boring|exposureunit)(id|no|code|name)?"


class Components(NamedTuple):
    """Every row of the table, with bounds only for those that are components and have a usable result."""

    low: Array
    high: Array
    is_nondetect: Array
    is_unusable: Array  # It has a result that could not be used, such as a rejected one, and that may be high.
    unit: str
    lab: ResultsTable  # with any doubts that reading the results raised
    notes: list[Message]


def read_components(
    lab: ResultsTable,
    value: Hashable,
    keywords: Mapping[str, object],
    analytes: pd.Series,
    is_component: Array,
    unit: str | None,
) -> Components:
    """Parse the components' results, and convert them to `unit`, or by default to the commonest of their units."""
    if keywords.get("count") is not None:
        raise DataError(
            "A total takes one result for each sample and analyte, so it cannot use counts. Leave count out."
        )
    values = column_of(lab.frame, value, "value")
    lab = lab.doubting(*frame_doubts(lab.frame, value, keywords, [analytes.name]))
    units = _with_units_of_names(lab, _units(lab, values), analytes, is_component)
    units = _with_bases_of_names(lab, units, analytes, is_component)
    title = lab.value_name if value == "result" else str(value)
    signed = signed_rows([analytes], units, title, ())
    # A row that cannot be read spoils only its own sample's total.
    parsed = parse(values, lenient=True, rows=lab.rows, signed=signed, **from_frame(lab.frame, keywords))
    unread = [error.warning for error in parsed.errors if (error.mask & is_component).any()]
    results = parsed.series.array
    if value == "result" and lab.lines is None:
        rows = np.arange(len(results))
        edits = edits_in(lab, results, rows, np.full(len(results), None))
        unread += edits.doubts(lab, rows) if edits else ()
    lab = lab.doubting(*parsed.warnings, *unread)
    results = with_highs_marked(lab.frame, results, np.arange(len(results)))[0]
    ends = results._rows[:, :2].copy()
    # Radioactivity is a count less the counter's background, so a component can be negative, and is added as it is.
    is_negative = signed & results.isna() & is_nonpositive_measurement(results._largest_possible)
    ends[is_negative] = results._largest_possible[is_negative, None]
    ends[~is_component] = np.nan
    is_used = ~np.isnan(ends[:, 0])
    target, factors = _conversions(lab, units, is_used, unit)
    low, high = scaled(ends, factors[:, None]).T
    is_unusable = is_component & ~is_used & (results._largest_possible > 0)
    return Components(low, high, (low == 0) & (high > 0), is_unusable, target, lab, parsed.notes(is_component))


def _units(lab: ResultsTable, values: pd.Series) -> Array:
    """Return each row's unit, from its parsed result, from the header, or from the table's column of units."""
    if values.dtype.name == "censored" and values.array._labels is not None:
        return row_units(values.array)
    stated = None if headers.unit_in(values.name) else stated_units(lab)
    return np.full(len(values), headers.unit_in(values.name), dtype=object) if stated is None else stated


def _with_units_of_names(lab: ResultsTable, units: Array, analytes: pd.Series, is_component: Array) -> Array:
    """Give a row with no unit the one in its analyte's name, as in "Lead (mg/kg)". Refuse a row that has two."""
    codes, distinct = pd.factorize(analytes)
    in_names = np.array([*map(headers.unit_in, distinct), ""], dtype=object)[codes]
    as_read = stated_units(lab) if STATED_UNIT in lab.frame else None  # A conversion leaves the names as they were.
    as_read = units if as_read is None else as_read
    for in_name, unit in set(zip(in_names[is_component], as_read[is_component])):
        if in_name and unit and conversion(in_name, unit) != 1:
            fault = f"the analyte's name says {in_name}, but the result is in {unit}. Correct one of them."
            lab.rows.refuse(is_component & (in_names == in_name) & (as_read == unit), fault, whole=True)
    return np.where(units == "", in_names, units)


def _with_bases_of_names(lab: ResultsTable, units: Array, analytes: pd.Series, is_component: Array) -> Array:
    """Add to each unit the basis in its analyte's name, as in "Lead (wet weight)", so that the total keeps it."""
    units = units.astype(object)
    labels = analytes.to_numpy()
    for label, unit in set(zip(labels[is_component], units[is_component])):
        in_name = [one.value for one in statements.in_label(label_text(label)) if one.field == "basis"]
        in_unit = [one.value for one in statements.in_unit(unit) if one.field == "basis"]
        if in_name and unit and in_name[0] not in in_unit:
            rows = is_component & (labels == label) & (units == unit)
            if in_unit:
                fault = f"the analyte's name says {in_name[0]}, but the result is in {unit}. Correct one of them."
                lab.rows.refuse(rows, fault, whole=True)
            units[rows] = f"{unit} {in_name[0]}"
    return units


def _conversions(lab: ResultsTable, units: Array, is_used: Array, asked: str | None) -> tuple[str, Array]:
    """Return the total's unit, and the factor that takes each row to it."""
    counts = (
        pd.Series(units[is_used], dtype=object).value_counts(sort=False).sort_values(ascending=False, kind="stable")
    )
    stated = [unit for unit in counts.index if unit]
    if not stated and asked is None:
        return "", np.ones(len(units))
    lab.rows.refuse(
        is_used & (units == ""), "a component has no unit, so it cannot be converted. Give its unit.", whole=True
    )
    if any(split_factor(unit)[1] != 1 for unit in stated):
        raise DataError(
            "Some results were multiplied after they were read, so their unit is not known. Add the originals."
        )
    normalised = list(filter(statements.is_normalised, [*stated, asked or ""]))
    if normalised:
        plain = [unit for unit in stated if unit not in normalised]
        fault = f"this result is not normalised, so it cannot be part of a total in {normalised[0]!r}. Normalise it."
        lab.rows.refuse(is_used & np.isin(units, plain), fault, whole=True)
    target = asked or stated[0]
    for unit in stated:  # The total keeps a basis, such as dry weight, that any component states.
        if np.isnan(conversion(unit, target)):
            fault = f"a result in {unit!r} cannot be added to those in {target!r}. Leave it out, or convert it first."
            lab.rows.refuse(is_used & (units == unit), fault, whole=True)
        target = converted_name(unit, target)
    codes, distinct = pd.factorize(units)
    return target, np.where(is_used, np.array([conversion(unit, target) for unit in distinct])[codes], 1.0)


def check_none_omitted(lab: ResultsTable, analyte: Hashable, factors: Factors) -> None:
    """Refuse a table whose reader set aside a component that may be high, since its sample would have no total."""
    for omitted in lab.omitted:
        name = omitted.cells.get(str(analyte), omitted.cells.get("analyte"))
        number = [omitted.cells[column] for column in headers.like(list(omitted.cells), names.CAS)][:1]
        if name is None or factors.components(pd.Series([name]), pd.Series(number) if number else None)[0] >= 0:
            label = f"{omitted.label!r} in" if omitted.label else "nothing in"
            raise DataError(
                Note(
                    f"The reader left out {omitted.row}, which has {label} {omitted.column!r}, so no total would show "
                    f"its result of {omitted.most:g}. If it is a field duplicate, read the file with ",
                    Option(keep_duplicates=True),
                    ". Otherwise correct its label, or exclude the row on purpose.",
                )
            )


def check_one_result_each(lab: ResultsTable, samples: Array, components: Array, analytes: pd.Series) -> None:
    """Refuse a sample that has two rows for one component, since adding both would count it twice."""
    is_repeated = (components >= 0) & pd.MultiIndex.from_arrays([samples, components]).duplicated(keep=False)
    if is_repeated.any():
        first = is_repeated.argmax()
        twins = (samples == samples[first]) & (components == components[first])
        frame = lab.frame.loc[:, ~lab.frame.columns.duplicated()][twins]
        differing = [name for name in frame if name not in lab.used and frame[name].astype(str).nunique() > 1]
        differing = [name for name in differing if frame[name].dtype.name != "censored"]
        hint = f" They differ in {quote_first_few(differing, 6)}." if differing else ""
        raise DataError(
            Note(
                f"One sample has several results for {label_text(analytes.iloc[first])!r}, in {lab.rows.name(twins)}."
                f"{hint} If they are different samples, such as a field duplicate and its parent, name every column "
                "that tells samples apart with ",
                Option(sample=ASK),
                ". If not, keep one of them.",
            )
        )


def check_one_kind(lab: ResultsTable, samples: Array, is_used: Array, keys: Sequence[Hashable]) -> None:
    """Refuse a sample whose components differ in basis or fraction, by a column that says so."""
    for source in sources_in(lab, (), keys):
        kinds = np.array(
            [said[0].value if said and statements.is_qualifier(said[0].value) else None for said in source.said]
        )
        own = pd.Series(kinds[source.codes], dtype=object).where(is_used)
        is_mixed = is_used & (own.groupby(samples).transform("nunique") > 1).to_numpy()
        fault = f"one sample's components differ in {source.name!r}, so they cannot be added. Keep one kind."
        lab.rows.refuse(is_mixed, fault, lab.frame[source.name], whole=True)


def on_unlike_labels(lab: ResultsTable, samples: Array, is_component: Array) -> list[Note]:
    """Doubt a sample whose components differ in their place, depth or matrix."""
    frame = lab.frame.loc[:, ~lab.frame.columns.duplicated()]
    doubts = []
    for name in headers.like(frame.columns, f"{_PLACE}|{names.DEPTH}|{names.MATRIX}"):
        labels = pd.Series(frame[name].map(label_text).to_numpy())
        counts = labels.where(is_component & (labels != "")).groupby(samples).transform("nunique").to_numpy()
        rows = is_component & (counts > 1)
        if rows.any():
            doubts.append(
                Note(
                    f"The components of one sample differ in {name!r} ({lab.rows.name(rows)}), so they may be of "
                    "different samples. They were added, and that column was left out of the totals. Correct it, or "
                    "name it too with ",
                    Option(sample=ASK),
                    ".",
                    code=Code.INCOMPLETE,
                    column=name,
                )
            )
    return doubts
