"""Reads a command's input, and the options that several commands share."""

import os
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Hashable
from dataclasses import replace
from typing import TypedDict

import numpy as np

from .. import datasets
from .._errors import DataWarning
from .._notes import join_notes
from ..analyses.describe.settings import DescribeSettings
from ..analyses.pipeline.columns import Columns
from ..analyses.pipeline.split import with_pooling
from ..analyses.pipeline.standards import StandardOption
from ..analyses.pipeline.standards_list import Given
from ..data.dates import DateOrder
from ..data.groups import group_rows, names_in
from ..data.parse import CensoringKeywords
from ..data.results_table import ReservedColumns, ResultsTable
from ..data.rows import quote_first_few
from ..io import headers
from ..io.load import InputFile
from ..io.pooling import named_in
from ..io.reading import by_columns
from ..io.remedies import read_with_remedies
from ..io.request import OPTIONS, Grouping, Request
from .messages import flag_for, say

# The name may hold "=" itself. The value may start with a sign, which can then stand for the "=", as in "DO>=5".
_ENTRY = re.compile(r"(.*?)(?:=|(?=[<>≥≤]))\s*((?:[<>]=?|[≥≤])?[^=<>≥≤]*)")


class Simulation(TypedDict):
    alpha: float
    method: str
    n_sim: int
    rng: int


def reading_options(arguments: Namespace) -> dict[str, object]:
    """Return the keywords of `read_results` that were given."""
    names = (name for name in (*CensoringKeywords.__annotations__, *OPTIONS) if name not in ("value", "by"))
    options = {name: getattr(arguments, name) for name in names if getattr(arguments, name) is not None}
    if "codes" in options:
        options["codes"] = dict(pair for pairs in options["codes"] for pair in pairs)
    for name in options.keys() & {"where", "exclude"}:
        options[name] = column_values(options[name])
    return options


def column_values(pairs: list[tuple[str, str]]) -> dict[Hashable, object]:
    """Gather entries such as Site=A under their columns."""
    return {column: [value for own, value in pairs if own == column] for column, _ in pairs}


def standards_given(words: list[str]) -> Given:
    """Parse --standards, which is one file's name or entries such as Arsenic=10."""
    if len(words) == 1 and (not _ENTRY.fullmatch(words[0]) or os.path.exists(words[0])):
        return words[0]
    entries = filter(None, map(_ENTRY.fullmatch, words))
    typed: dict[Hashable, str] = {entry[1].strip(): entry[2] for entry in entries}
    if "" in typed or len(typed) < len(words):
        raise ValueError("--standards takes one file, or one entry for each analyte, as in 'Arsenic=10 ug/L'.")
    return typed


def request_of(arguments: Namespace, declared: ReservedColumns, grouping: Grouping, formula: str = "") -> Request:
    options = {"value": arguments.value, "by": arguments.by, **reading_options(arguments)}
    return Request.of(options, declared, grouping, formula)


def input_of(file: str) -> object:
    return sys.stdin.buffer if file == "-" else file


def load(
    arguments: Namespace,
    columns: Columns | None = None,
    place: str = "place",
    *,
    file: str | None = None,
    grouping: Grouping = Grouping.WITH_ANALYTES,
    formula: str = "",
) -> tuple[ResultsTable, Columns]:
    """Read the input, and return its table and `columns`, with their names spelt as in the file.

    The reader does not use those columns for anything else. `place` is the flag that names the wells or the workers.
    """
    columns = columns or Columns()
    request = request_of(arguments, columns.declared, grouping, formula)
    if arguments.example:
        return _example(arguments, request, columns, place)
    if request.strict:  # A layout can ask for this too. `execute` restores the filters.
        warnings.simplefilter("error", DataWarning)
    attempt = read_with_remedies(InputFile(input_of(file or arguments.files[0])), request)
    reading, lab = attempt.finished()
    say("note", join_notes([*lab.notes, *lab.pooled]))
    if reading.analyte_groups:
        say(
            "note",
            "The file holds several analytes, so its results are grouped by "
            f"{quote_first_few(reading.analyte_groups)}.",
        )
    lab.strictness.issue(lab.warnings)
    return lab, columns.as_spelt_in(lab.frame, [*reading.by, *reading.analyte_groups], place)


def _example(arguments: Namespace, request: Request, columns: Columns, place: str) -> tuple[ResultsTable, Columns]:
    unusable = [name for name in reading_options(arguments) if name not in ("strict", "accept")]
    if unusable:
        raise ValueError(f"{flag_for(unusable[0])} is for reading a file, so it does not apply to --example. Omit it.")
    frame = getattr(datasets, f"load_{arguments.example}")()
    frame["result"] = frame[headers.require(frame.columns, arguments.value or "result", "--value")]
    columns = columns.as_spelt_in(frame, by_columns(frame, arguments.by), place)
    lab = replace(
        ResultsTable.of(frame), strictness=request.strictness, used=tuple(map(str, named_in(request.formula, frame)))
    )
    say("note", f"{'Synthetic data. ' if lab.synthetic else ''}Source: {lab.source}.")
    groups = group_rows(frame, [*names_in(columns.by), *lab.used])[1]
    return with_pooling(lab, columns, frame["result"].array, np.arange(len(frame)), groups), columns


def describe_options(arguments: Namespace) -> tuple[Columns, DescribeSettings]:
    """Return the columns and settings that `summary` and `report` share."""
    mean_only = getattr(arguments, "mean_only", False)
    if mean_only and arguments.percentile:
        raise ValueError("--mean-only gives no percentile, so it does not go with --percentile. Leave out one of them.")
    settings = DescribeSettings.checked(
        p=arguments.percentile or 0.95,
        max_gsd=arguments.max_gsd,
        spread=arguments.spread,
        ucl=arguments.ucl,
        mean_only=mean_only,
        conventional=arguments.conventional,
        geometric_mean_ci=arguments.geometric_mean_ci,
        **simulation(arguments),
    )
    standard = StandardOption.if_given("threshold", arguments.threshold, arguments.threshold_unit)
    return Columns(standard=standard).with_optional_date(arguments.date, arguments.undated), settings


def dated_columns(arguments: Namespace) -> Columns:
    """Return the columns of wells and dates, for `monitor`, `standards` and `trend`."""
    order = DateOrder(arguments.dayfirst, bool(arguments.yearfirst))
    return Columns(place=arguments.well, date=arguments.date, date_order=order)


def simulation(arguments: Namespace) -> Simulation:
    return {"alpha": arguments.alpha, "method": arguments.method, "n_sim": arguments.n_sim, "rng": arguments.seed}
