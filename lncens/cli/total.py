"""lncens total"""

import os
from argparse import Namespace
from collections.abc import Hashable

from ..analyses.pipeline.columns import Columns
from ..analyses.totals.factors import GivenFactors
from ..analyses.totals.table import TotalSettings, totals_of
from ..data.groups import names_in
from ..io import headers, names
from ..io.reading import by_columns
from ..io.request import Grouping
from ..report.output import check_destination
from ..report.text import totals_summary
from .inputs import load
from .messages import say
from .outputs import emit_summary, emit_table, wants_rows

_FILE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")


def _factors(words: list[str]) -> GivenFactors:
    """Parse --factors, which is one file's name, or entries such as Pyrene or 'Chrysene=0.001'."""
    if len(words) == 1 and (os.path.exists(words[0]) or words[0].lower().endswith(_FILE_ENDINGS)):
        return words[0]
    entries = [word.rpartition("=")[::2] if "=" in word else (word, "1") for word in words]
    factors: dict[Hashable, str] = dict(entries)
    if len(factors) < len(words):
        raise ValueError("--factors names an analyte twice. Give each one factor.")
    return factors


def run(arguments: Namespace) -> None:
    if arguments.by:
        raise ValueError("A total has one row for each sample, so it takes no --by. Name the samples with --sample.")
    if arguments.output:
        check_destination(arguments.output, arguments.factors)
    settings = TotalSettings.checked(
        sample=arguments.sample,
        analyte=arguments.analyte_column,
        factors=_factors(arguments.factors),
        name=arguments.name,
        nondetects=arguments.nondetects,
        missing=arguments.missing,
        unit=arguments.total_unit,
        decimal=arguments.decimal,
    )
    # No rows are pooled here, so each is a group of its own. The reader then goes on past one that it cannot read.
    arguments.by = [*settings.sample, *names_in(arguments.analyte_column)]
    arguments.keep_duplicates = not arguments.example  # A field duplicate is a sample, and so has a total of its own.
    lab = load(arguments, Columns(every_analyte=True, signed=()), grouping=Grouping.GIVEN)[0]
    keys = by_columns(lab.frame, settings.sample)
    analytes = by_columns(lab.frame, arguments.analyte_column) or headers.like(lab.frame.columns, names.ANALYTE)
    if not analytes:
        raise ValueError("No column was found that names the analytes. Name it with --analyte.")
    arguments.by = None  # The user gave no --by, so the output must not record one.
    found = totals_of(lab, "result", {}, settings._replace(sample=[*keys], analyte=analytes[0]))
    if not wants_rows(arguments):
        return emit_summary(arguments, found.lab, totals_summary(found))
    for note in found.notes:
        say("note", note)
    table = found.table()
    table.attrs = {"rounded": False}
    return emit_table(arguments, found.lab, table, found.notes)
