"""Reads a lab's file as it arrives."""

import hashlib
import logging
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from .. import _checks
from .._errors import DataError, DataWarning, warn
from . import headers
from .array import CensoredArray
from .codes import Kind, qualifier_kind, read_each
from .delimited import read_delimited
from .exports import database_export
from .groups import group_rows, names_in
from .layouts import Layout, named_columns, rough_numbers, side_by_side, text
from .oversights import analyte_columns, oversights
from .parse import COLUMN_KEYWORDS, Keywords, check_keywords, parse
from .rows import aligned, listing
from .source import Source
from .table import RawTable
from .typed import typed
from .workbook import read_workbook


def read_results(
    path_or_buffer: Any,
    value: str | None = None,
    *,
    sheet: str | int | None = None,
    analyte: str | None = None,
    by: Any = None,
    encoding: str | None = None,
    sep: str | None = None,
    **censoring_keywords: Unpack[Keywords],
) -> pd.DataFrame:
    """Read a CSV, TSV, RDB or xlsx file, or one value a line, of up to 500 MB.

    Parameters
    ----------
    path_or_buffer : path or open file
    value : str, optional
        The column of results. Not needed for the layouts of NADA, EnvStats, ProUCL, EQuIS, the Water Quality
        Portal or USGS NWIS. Names match whatever their case and spacing.
    sheet : str or int, optional
        For a workbook with several sheets of results.
    analyte : str, optional
        Read only this analyte's rows.
    by : str or list of str, optional
        The columns that tell samples apart, so that ``zeros="censor"`` finds each sample's own lowest limit.
    encoding, sep : str, optional
        By default they are detected.
    **censoring_keywords
        Those of `to_censored`; they may name columns.

    Returns
    -------
    DataFrame
        The file's columns, and `result` of the censored dtype. Recognised layouts also get `analyte`, and `unit`
        if they state it. `attrs["layout"]` and `attrs["notes"]` say what was recognised, changed and set aside.

    Raises
    ------
    DataError
        Naming the file's own line and the remedy.
    """
    check_keywords(censoring_keywords, "read_results")
    keywords = {name: option for name, option in censoring_keywords.items() if option is not None}
    source = Source.open(path_or_buffer)
    table = _raw_table(source, value, sheet, encoding, sep, censoring_keywords.get("decimal"))
    layout = (
        database_export(table, value, keywords.get("limit"))
        or side_by_side(table, value)
        or named_columns(table, value, keywords)
    )
    layout = _with_keywords(layout, keywords)
    if analyte is not None:
        layout = _only(layout, analyte)
    frame = _typed_frame(layout, censoring_keywords.get("decimal"), table.hint)
    samples = group_rows(frame, [headers.require(list(frame.columns), name, "by") for name in names_in(by)])[1]
    if layout.analyte is not None:
        samples = samples * len(frame) + pd.factorize(layout.analyte)[0]
    options: dict[str, Any] = {name: option for name, option in keywords.items() if name not in layout.columns}
    rows = table.rows(layout.frame.index, layout.analyte)
    try:
        parsed = parse(layout.values, rows=rows, hint=table.hint, samples=samples, **layout.columns, **options)
    except DataError as error:
        if layout.analyte is None or layout.analyte.nunique() == 1:
            raise
        raise DataError(
            f"{error} To read one analyte alone, pass analyte={layout.analyte.iloc[-1]!r} or the like."
        ) from None
    results = CensoredArray(parsed.series.array._rows, _labels(layout))
    cautions = [*table.cautions, *layout.cautions, *parsed.cautions, *oversights(layout, results, keywords)]
    censored, missing = results.is_censored.sum(), results.isna().sum()
    counts = f"{len(results):,} rows: {censored:,} censored, {missing:,} missing or unusable."
    notes = [f"Layout: {layout.name}.", *layout.notes, *table.notes, counts, *parsed.notes()]
    if by is None:
        notes += [
            f"The column {name!r} seems to name several analytes: group by it." for name in analyte_columns(layout)
        ]
    if "result" in frame and layout.values.name != "result":
        frame = frame.rename(columns={"result": "result_original"})
    frame["result"] = results
    content = source.content if isinstance(source.content, bytes) else source.content.encode("utf-8", "surrogatepass")
    frame.attrs = {
        "layout": layout.name,
        "notes": notes,
        "changes": parsed.notes(),
        "warnings": cautions,
        "path": source.path,
        "sha256": hashlib.sha256(content).hexdigest(),
    }
    if layout.columns.keys() - {"limit"} and layout.values.name != "result":
        frame.attrs["unflagged"] = layout.values.name  # The parser refuses it, lest "Result" be taken for "result".
    logging.getLogger("lncens").info(" ".join(notes))
    warn(cautions, DataWarning)
    return frame


def _raw_table(
    source: Source, value: Any, sheet: Any, encoding: str | None, sep: str | None, decimal: str | None
) -> RawTable:
    if source.is_workbook:
        assert isinstance(source.content, bytes)
        return read_workbook(source.content, value, sheet)
    if sheet is not None:
        raise ValueError("sheet is for .xlsx workbooks, and this file is text. Leave it out.")
    content, guessed = source.text(encoding)
    table = read_delimited(content, value, sep, decimal)
    if guessed:
        (table.notes if guessed == "cp1252" else table.cautions).append(
            f"The file is not UTF-8, and was read as {guessed}. If names look wrong, pass encoding."
        )
    return table


def _with_keywords(layout: Layout, keywords: dict[str, Any]) -> Layout:
    """Let the user's keywords replace the layout's own columns."""
    frame, columns = layout.frame, layout.columns
    if keywords.keys() & {"censored", "detected", "upper"}:
        columns = {name: column for name, column in columns.items() if name not in ("censored", "detected")}
    for name in (name for name in COLUMN_KEYWORDS if name in keywords):
        if isinstance(option := keywords[name], str):
            columns[name] = frame[headers.require(list(frame.columns), option, name)]
            layout.spoken_for.add(columns[name].name)
        elif is_list_like(option):
            columns[name] = aligned(option, frame.index, name, by_label=False)
        elif name == "limit" and name in columns:  # One number fills the gaps in an export's own limits.
            columns[name] = columns[name].where(rough_numbers(columns[name]) > 0, _checks.positive(option, name))
    if not layout.limit_required and "qualifier" in columns:
        remarks, empty = text(columns["qualifier"]), text(layout.values) == ""
        unbounded = (remarks == "M") | (read_each(remarks, qualifier_kind, Kind.MISSING) == Kind.BELOW)
        columns["qualifier"] = remarks.mask(empty & unbounded, "<" if "limit" in keywords else "DNQ")
    return replace(layout, columns=columns)


def _only(layout: Layout, analyte: str) -> Layout:
    names = layout.analyte
    if names is None and len(found := headers.like(layout.frame.columns, headers.ANALYTE)) == 1:
        names = text(layout.frame[found[0]])
    if names is None:
        raise DataError("analyte is for files that list several analytes. Choose this file's column with value.")
    distinct = names.unique().tolist()
    # "Nitrite" also finds "Nitrite, Filtered, as N".
    wanted = [name for name in distinct if name.casefold() == analyte.casefold()]
    wanted = wanted or [name for name in distinct if name.casefold().startswith(f"{analyte.casefold()}, ")]
    if not wanted:
        raise DataError(f"There is no analyte {analyte!r}. The analytes are {listing(distinct, 30)}.")
    rows = names.isin(wanted).to_numpy()
    parts = {
        name: getattr(layout, name)[rows]
        for name in ("frame", "values", "analyte", "unit")
        if getattr(layout, name) is not None
    }
    return replace(layout, columns={name: column[rows] for name, column in layout.columns.items()}, **parts)


def _labels(layout: Layout) -> np.ndarray | None:
    if layout.analyte is None and layout.unit is None:
        return None
    blank = np.zeros(len(layout.frame), dtype=int), [""]
    (first, analytes), (second, units) = (
        blank if part is None else pd.factorize(part) for part in (layout.analyte, layout.unit)
    )
    codes, pairs = pd.factorize(first * len(units) + second)
    return np.fromiter(((analytes[k // len(units)], units[k % len(units)]) for k in pairs), object, len(pairs))[codes]


def _typed_frame(layout: Layout, decimal: str | None, hint: str | None) -> pd.DataFrame:
    """Return the file's columns with their natural types, and the layout's analyte and unit."""
    columns: dict[str, Any] = {}
    for j, name in enumerate(layout.frame.columns):
        column, unique = layout.frame.iloc[:, j], name
        while unique in columns:
            unique += ".1"
        is_value = name == layout.values.name
        columns[unique] = None if is_value and name == "result" else typed(column, decimal, hint, numbers=not is_value)
    for name in ("analyte", "unit"):
        if (
            (extra := getattr(layout, name)) is not None
            and headers.find(list(columns), name) is None
            and (extra != "").any()
        ):
            columns[name] = typed(extra, decimal, hint, numbers=False)
    # Copying consolidates the columns, which pandas asks for in a wide frame.
    return pd.DataFrame(columns, index=pd.RangeIndex(len(layout.frame)), copy=len(columns) > 50)
