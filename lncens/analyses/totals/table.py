"""A table of totals, with one row for each sample, that can be analysed like any other results."""

from collections.abc import Hashable, Mapping
from typing import Literal, NamedTuple, Unpack

import numpy as np
import pandas as pd

from ... import _checks
from ..._codes import Code
from ..._docs import shared
from ..._errors import DataError
from ..._notes import Message, Note, Option, as_strings, pluralize
from ..._typing import Array, Names
from ...data.array import CensoredArray
from ...data.groups import FAULTS, TOTAL_NOTE, is_blank, label_text, names_in
from ...data.parse import CensoringKeywords, check_keywords
from ...data.results_table import STATED_UNIT, ResultsTable
from ...data.rows import quote_first_few
from ...io import headers, names
from ..pipeline.lab_remarks import INCOMPLETE_TOTAL, PARTIAL_TOTAL
from ..pipeline.public import tabulated
from .components import (
    Components,
    check_none_omitted,
    check_one_kind,
    check_one_result_each,
    on_unlike_labels,
    read_components,
)
from .factors import Factors, GivenFactors
from .sums import RULES, Sum, add_up

_OWN_COLUMNS = ("result", "unit", TOTAL_NOTE)
# These describe one result or one analyte, so they are not carried over even if they happen not to vary.
_OF_A_RESULT = "|".join(
    [names.RESULT, names.FLAG_WORD, names.LIMIT, names.LIMIT_AMONG_WORDS, names.ANALYTE, names.CAS, names.STANDARD]
    + [names.UNIT, names.LIMIT_UNIT, names.DILUTION, ".*qualifier.*"]
)


class TotalSettings(NamedTuple):
    sample: list[Hashable]
    analyte: Hashable
    factors: Factors
    name: str
    nondetects: str
    skips_missing: bool
    unit: str | None

    @classmethod
    def checked(
        cls,
        *,
        sample: Names,
        analyte: Hashable,
        factors: GivenFactors,
        name: str,
        nondetects: str,
        missing: str,
        unit: str | None,
        decimal: str | None,
    ) -> "TotalSettings":
        if not names_in(sample):
            raise ValueError("sample must name the column, or the columns, that tell the samples apart.")
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"name must be the total's name, such as 'Total PAHs'; got {name!r}.")
        return cls(
            names_in(sample),
            analyte,
            Factors.of(factors, decimal),
            name,
            _checks.one_of(nondetects, "nondetects", RULES),
            _checks.one_of(missing, "missing", ("blank", "skip")) == "skip",
            unit,
        )


@shared
@tabulated
def total(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    sample: Names,
    analyte: Hashable,
    factors: GivenFactors,
    name: str,
    nondetects: Literal["bounds", "zero", "half", "limit", "km"] = "bounds",
    missing: Literal["blank", "skip"] = "blank",
    unit: str | None = None,
    **censoring_keywords: Unpack[CensoringKeywords],
) -> "Totals":
    """Add several analytes in each sample, as for total PAHs or PCBs, toxic equivalents or combined radium.

    Parameters
    ----------
    {data, value}
    sample : str or list of str
        The columns that tell the samples apart. A field duplicate is a sample of its own here.
    analyte : str
        The column that names the analytes.
    factors : list, dict, DataFrame or path
        The analytes to add: a list of names, a dict of each name's factor, or a table with columns of analyte and
        factor. Where that table and the data both have CAS numbers, those decide, and otherwise the names must agree.
    name : str
        What to call the total, in the column `analyte`.
    nondetects : {"bounds", "zero", "half", "limit", "km"}
        "bounds" gives the interval from nondetects at zero to nondetects at their limits. The next three substitute
        zero, half the limit or the limit. "km" is the number of components times their Kaplan-Meier mean. Under every
        rule, a sample with no detect has a total that is a nondetect.
    missing : {"blank", "skip"}
        For a sample that lacks a component: leave its total blank, or add the components that it has. Both warn.
        A component that was rejected or cannot be read always leaves the total blank.
    unit : str, optional
        The total's unit. By default it is the commonest of the components' units.
    {censoring_keywords}

    Returns
    -------
    DataFrame
        One row for each sample, in the order of the data. It has the columns that describe the samples, the analyte,
        a censored `result`, its `unit`, and `total_note`, which counts the detects and names any missing component.

    Examples
    --------
    >>> lab = pd.DataFrame({"id": list("AABB"), "pah": ["BaP", "BaA"] * 2, "result": [2, "<5", 1, 30]})
    >>> totals = lncens.total(lab, sample="id", analyte="pah", factors={"BaP": 1, "BaA": 0.1}, name="BaP equivalents")
    >>> totals["result"].tolist()
    [[2-2.5], 4]
    """
    check_keywords(censoring_keywords, "total")
    settings = TotalSettings.checked(
        sample=sample,
        analyte=analyte,
        factors=factors,
        name=name,
        nondetects=nondetects,
        missing=missing,
        unit=unit,
        decimal=censoring_keywords.get("decimal"),
    )
    return totals_of(ResultsTable.of(data), value, censoring_keywords, settings)


class Totals(NamedTuple):
    frame: pd.DataFrame
    lab: ResultsTable  # the input, with the doubts that adding it raised
    notes: list[Message]
    keys: list[Hashable]  # the columns that tell the samples apart
    name: str

    def table(self) -> pd.DataFrame:
        return self.frame


def totals_of(lab: ResultsTable, value: Hashable, keywords: Mapping[str, object], settings: TotalSettings) -> Totals:
    """Add up a table that has been read. `total` and the command share this."""
    frame = lab.frame.reset_index(drop=True)
    factors = settings.factors
    keys = pd.DataFrame(
        {column.name: column for column in (headers.column_in(frame, name, "sample") for name in settings.sample)}
    )
    analytes = headers.column_in(frame, settings.analyte, "analyte")
    if clash := {*keys, analytes.name} & set(_OWN_COLUMNS) or {analytes.name} & set(keys):
        raise DataError(
            f"The column {clash.pop()!r} cannot tell the samples apart or name the analytes here. Rename it."
        )
    registry = next((frame[name] for name in headers.like(frame.columns, names.CAS)), None)
    components = factors.components(analytes, registry)
    is_component = components >= 0
    absent = factors.absent_words(components, analytes)
    if absent and not (settings.skips_missing and is_component.any()):
        advice = "Correct the spelling, or take it out of the factors. To add the other components alone, give "
        raise DataError(Note(f"No row is for {absent}. {advice}", Option(missing="skip"), "."))
    is_unlabelled = np.all([is_blank(column) for _, column in keys.items()], axis=0)
    lab.rows.refuse(
        is_unlabelled & is_component, "a component belongs to no sample. Give its sample's label.", whole=True
    )
    samples = keys.map(label_text).groupby(list(keys), sort=False).ngroup().to_numpy()
    check_none_omitted(lab, analytes.name, factors)
    check_one_result_each(lab, samples, components, analytes)
    read = read_components(lab, value, keywords, analytes, is_component, settings.unit)
    check_one_kind(lab, samples, ~np.isnan(read.low), [*keys, analytes.name])

    members = np.split(np.argsort(samples, kind="stable"), np.cumsum(np.bincount(samples))[:-1])
    members = [rows for rows in members if not is_unlabelled[rows[0]]]
    is_further = factors.further_results(components, analytes, registry)
    sums = [
        _ambiguous_total(analytes.iloc[rows[is_further[rows]]])
        if is_further[rows].any()
        else _sample_total(rows[is_component[rows]], components, read, settings)
        for rows in members
    ]
    of_results = {value, analytes.name, *(name for name in keywords.values() if isinstance(name, str)), *lab.used}
    table = _sample_columns(frame, samples, list(keys), of_results).iloc[[rows[0] for rows in members]]
    table = table.reset_index(drop=True)
    table[analytes.name] = settings.name
    label = np.fromiter([(settings.name, read.unit)], object, 1).repeat(len(sums))
    table["result"] = CensoredArray(np.array([one.row for one in sums]).reshape(-1, 3), label)
    table["unit"] = read.unit
    table[TOTAL_NOTE] = [one.note for one in sums]
    sample_labels = [" / ".join(map(label_text, row)) for row in table[list(keys)].itertuples(index=False)]
    lab = read.lab.doubting(*_warnings(sums, sample_labels), *on_unlike_labels(lab, samples, is_component))
    notes = [*read.notes, _description(settings, int(is_component.sum()), len(frame), len(table))]
    table.attrs = {
        "factors": dict(zip(factors.names, factors.weights.tolist())),
        "nondetects": settings.nondetects,
        "notes": as_strings(notes),
        "changes": as_strings([*lab.changes, *notes]),
        "warnings": as_strings(lab.warnings),
        "synthetic": lab.synthetic,
    }
    return Totals(table, lab, notes, list(keys), settings.name)


class _SampleTotal(NamedTuple):
    row: tuple[float, float, float]  # as a `CensoredArray` stores it
    note: str
    fault: str = ""  # completes "In 3 samples ...", if the user must be warned


def _ambiguous_total(further: pd.Series) -> _SampleTotal:
    """Return the blank total of a sample whose other rows may be further results for its components."""
    note = (
        f"{INCOMPLETE_TOTAL} By its name or CAS number, {quote_first_few(list(further.map(label_text).unique()))} may "
        "be a component, as from a dilution or a second column. Keep the one result that should be reported, under the "
        "component's name. If it is another analyte, list it with a factor of 0."
    )
    return _SampleTotal((np.nan, np.nan, np.inf), note, "another row may be a component, so the total is blank")


def _sample_total(rows: Array, components: Array, read: Components, settings: TotalSettings) -> _SampleTotal:
    factors = settings.factors
    if not len(rows):
        return _SampleTotal(
            (np.nan,) * 3, "No component was analysed.", "no component was analysed, so there is no total"
        )
    may_skip = settings.skips_missing and not read.is_unusable[rows].any()
    rows = rows[~np.isnan(read.low[rows])]
    rows = rows[np.argsort(components[rows])]  # The sum is then the same for any order of the rows.
    lacking = [factors.names[place] for place in np.setdiff1d(np.arange(len(factors.names)), components[rows])]
    if lacking and not (may_skip and len(rows)):
        # Such a total could be any size, and the infinity lets it withhold a pass.
        note = f"{INCOMPLETE_TOTAL} There is no usable result for {quote_first_few(lacking)}."
        return _SampleTotal((np.nan, np.nan, np.inf), note, "a component has no result, so the total is blank")
    weights = factors.weights[components[rows]]
    found: Sum = add_up(
        weights * read.low[rows], weights * read.high[rows], read.is_nondetect[rows], settings.nondetects
    )
    detects = np.count_nonzero(~read.is_nondetect[rows])
    note = f"Components with a detect: {detects:,} of {len(rows):,}. {found.remark}".strip()
    fault = "the Kaplan-Meier total is unreliable" if found.remark else ""
    if lacking:
        note = f"{PARTIAL_TOTAL} It leaves out {quote_first_few(lacking)}. {note}"
        fault = "a component has no result, so the total may be too low"
    if found.high <= 0:
        note += f" The total is {found.high:g}."
        return _SampleTotal((np.nan, np.nan, found.high), note, "the total is zero or less, so it is blank")
    if found.low <= 0 and np.isinf(found.high):
        return _SampleTotal(
            (np.nan, np.nan, np.inf), f"{INCOMPLETE_TOTAL} {note}", "the total has no bound, so it is blank"
        )
    return _SampleTotal((max(found.low, 0.0), found.high, found.high if found.low <= 0 else np.nan), note, fault)


def _sample_columns(
    frame: pd.DataFrame, samples: Array, keys: list[Hashable], of_results: set[Hashable]
) -> pd.DataFrame:
    """Return the columns that describe the samples: their keys, and any other that never varies within a sample."""
    frame = frame.loc[:, ~frame.columns.duplicated()]
    skipped = {*of_results, *_OWN_COLUMNS, FAULTS, STATED_UNIT, "result_original"}
    kept = {}
    for name, column in frame.items():
        if name in keys:
            kept[name] = column
        elif name not in skipped and not headers.is_like(name, _OF_A_RESULT) and column.dtype.name != "censored":
            labels = column.astype(str).mask(column.isna() | (column.astype(str).str.strip() == ""))
            if labels.notna().any() and (labels.groupby(samples).nunique() <= 1).all():
                kept[name] = column.where(labels.notna()).groupby(samples).transform("first")
    return pd.DataFrame(kept)


def _warnings(sums: list[_SampleTotal], labels: list[str]) -> list[Note]:
    warnings = []
    for fault in dict.fromkeys(one.fault for one in sums if one.fault):
        own = [label for label, one in zip(labels, sums) if one.fault == fault]
        found = f"In {pluralize(len(own), 'sample')} ({quote_first_few(own)}), {fault}."
        warnings.append(Note(f"{found} The column {TOTAL_NOTE!r} gives the details.", code=Code.INCOMPLETE))
    return warnings


def _description(settings: TotalSettings, used: int, rows: int, samples: int) -> str:
    rules = {
        "bounds": "A total with nondetects is an interval, from counting them as zero to counting them in full.",
        "zero": "Nondetects count as zero.",
        "half": "Nondetects count as half their limits.",
        "limit": "Nondetects count as their limits.",
        "km": "A total with nondetects is the number of components times their Kaplan-Meier mean.",
    }
    factors = settings.factors
    is_plain = (factors.weights == 1).all()
    terms = [name if is_plain else f"{weight:g} times {name}" for name, weight in zip(factors.names, factors.weights)]
    return (
        f"{settings.name!r} is the sum of {pluralize(len(terms), 'term')} in each of "
        f"{pluralize(samples, 'sample')}, from {used:,} of the {rows:,} rows. The terms are: {'; '.join(terms)}. "
        f"{rules[settings.nondetects]}"
    )
