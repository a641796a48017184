"""Reads a lab's file as it arrives."""

import logging
import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, Unpack

import pandas as pd

from .. import _checks
from .._notes import as_string, join_notes
from ..data.parse import CensoringKeywords
from ..data.results_table import ResultsTable
from .load import InputFile
from .remedies import read_with_remedies
from .request import Request


class _Default(str):
    """A keyword's default, which can be told from the same word given on purpose. Only that overrides a layout."""


_MISSING: Any = _Default("missing")


def read_results(
    path_or_buffer: Any,
    value: str | None = None,
    *,
    sheet: str | int | None = None,
    analyte: str | None = None,
    by: Hashable | Sequence[Hashable] | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    unit: str | None = None,
    where: Mapping[str, Any] | None = None,
    exclude: Mapping[str, Any] | None = None,
    reserved: str | Sequence[str] | None = None,
    blanks: Literal["missing", "censor"] = _MISSING,
    strict: bool = False,
    accept: str | Sequence[str] | None = None,
    keep_duplicates: bool = False,
    layout: str | os.PathLike[str] | None = None,
    **censoring_keywords: Unpack[CensoringKeywords],
) -> pd.DataFrame:
    """Read a lab's or an agency's file, of up to 500 MB unpacked and 20 million rows.

    Parameters
    ----------
    path_or_buffer : path, open file or DataFrame
        Delimited text, an .xlsx, .xls or .ods workbook, Parquet or SAS transport, perhaps inside .zip or .gz; or a
        pandas or polars frame.
    value : str, optional
        The column of results. Not needed for a recognised layout. Names match whatever their case and spacing.
    sheet : str or int, optional
        For a workbook with several sheets of results, or an archive with several files.
    analyte : str, optional
        Read only this analyte's rows.
    by : str or list of str, optional
        The columns that tell samples apart. A row that cannot be read is then left out with a warning, and its
        fault is put in the column `result_note`; and ``zeros="censor"`` finds each sample's own lowest limit.
    encoding, sep : str, optional
        By default they are detected.
    unit : str, optional
        Convert the values and limits to this unit, as from "mg/L" to "ug/L".
    where, exclude : dict, optional
        Keep only, or leave out, the rows with these values, as in ``{"Site": ["A", "B"]}``.
    reserved : str or list of str, optional
        Columns to give no role, such as a standard that is called "Limit". The commands reserve those that they name.
    blanks : {"missing", "censor"}
        What a blank result beside a limit is, if it has no flag. By default it is missing, with a warning if the file
        marks no nondetect in any other way. "censor" makes it a nondetect at that limit.
    strict : bool
        Raise for any doubt, in place of a warning. Use this in scripts that nobody watches.
    accept : str or list of str, optional
        Doubts that you have checked, by the names that their messages give. They become notes.
    keep_duplicates : bool
        Keep the field and lab duplicates that an export's layout, such as EQuIS, would leave out. `assess_site` can
        then combine them.
    layout : path, optional
        A file written by ``lncens inspect FILE --save layout.toml``. It settles how the file is read, so that nothing
        is guessed, and a new column, code or unit is an error. Any other keyword that you give overrides it.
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
        Naming the file's own line and the remedy. With `strict`, for any doubt.

    Examples
    --------
    >>> import io
    >>> lab = lncens.read_results(io.StringIO("Well,Result,Flag\\nA,0.5,U\\nA,1.2,\\n"))
    >>> lab["result"].tolist()
    [<0.5, 1.2]
    """
    opening = {"sheet": sheet, "encoding": encoding, "sep": sep, "layout": layout}
    choosing: dict[str, object] = {
        "value": value,
        "analyte": analyte,
        "by": by,
        "where": where,
        "exclude": exclude,
        "reserved": reserved,
    }
    choosing["keep_duplicates"] = _checks.flag(keep_duplicates, "keep_duplicates")
    reading = {"unit": unit, "strict": strict, "accept": accept, **censoring_keywords}
    reading["blanks"] = None if blanks is _MISSING else blanks
    return read_lab(path_or_buffer, Request.of(opening | choosing | reading)).published()


def read_lab(data: object, request: Request) -> ResultsTable:
    """Read a file, log how, and issue its doubts."""
    lab = read_with_remedies(InputFile(data), request).finished()[1]
    logging.getLogger("lncens").info(as_string(join_notes([*lab.notes, *lab.pooled])))
    lab.strictness.issue(lab.warnings)
    return lab
