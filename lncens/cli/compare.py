"""The command `lncens compare`, which compares two samples."""

from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd

from .._errors import DataError, warn
from .._notes import as_string, codes_of, join_notes, pluralize
from ..analyses.compare import ComparisonOptions, comparison
from ..analyses.pipeline.columns import Columns
from ..data.groups import group_rows, label_text, lookalikes, names_in
from ..data.results_table import Pooling, ResultsTable
from ..data.rows import quote_first_few
from ..io import headers
from ..io.request import Grouping
from .inputs import load, simulation
from .messages import as_flags, say
from .outputs import emit_summary, emit_table, wants_rows

_FIELDS = ("estimate", "lower", "upper", "pvalue", "alpha", "side", "method", "n_sim", "seed")


def run(arguments: Namespace) -> None:
    lab, (first, second) = _two_samples(arguments)
    parameter = arguments.parameter or ("percentile" if arguments.percentile else "mean")
    p = arguments.percentile or (0.95 if parameter == "percentile" else None)
    options = ComparisonOptions(
        arguments.compare, parameter, p, arguments.side, arguments.max_gsd, bool(arguments.paired)
    )
    result = comparison(first, second, options, **simulation(arguments))
    warn(result.notes)
    if not wants_rows(arguments):
        return emit_summary(arguments, lab, result.summary(details=arguments.details))
    row = {"first": first.name, "second": second.name, "compare": arguments.compare, "parameter": parameter, "p": p}
    row |= {name: getattr(result, name) for name in _FIELDS} | {"note": as_string(join_notes(result.notes), as_flags)}
    if result.max_gsd:
        row["max_gsd"] = result.max_gsd
    row["pooled"] = " ".join(lab.pooled)
    if arguments.paired:
        row["paired"] = arguments.paired
    row["note_codes"] = " ".join(code.value for code in codes_of(result.notes))
    return emit_table(arguments, lab, pd.DataFrame([row]))


def _two_samples(arguments: Namespace) -> tuple[ResultsTable, list[pd.Series]]:
    """Return what is known of the input, and the two samples."""
    needed = Columns(others=(arguments.paired,) if arguments.paired else ())
    if len(arguments.files) == 2:
        if arguments.by or arguments.groups:
            raise ValueError(
                "With two files, each file is one sample, so --by and --groups do not apply. Give two files, or one "
                "file with --by."
            )
        one, two = labs = [load(arguments, needed, file=file, grouping=Grouping.FIXED)[0] for file in arguments.files]
        both = ResultsTable(
            one.frame,
            changes=(*one.changes, *two.changes),
            pooling=Pooling(note=" ".join(dict.fromkeys([*one.pooled, *two.pooled]))),
            warnings=(*one.warnings, *two.warnings),
            source=" and ".join(Path(file).name for file in arguments.files),
        )
        return both, _samples(
            [lab.frame for lab in labs], [Path(file).name for file in arguments.files], arguments.paired
        )
    lab, columns = load(arguments, needed, grouping=Grouping.FIXED)
    frame = lab.frame
    by = names_in(columns.by)
    if len(by) != 1:
        raise ValueError(
            "A comparison needs two samples. Give --by with the one column that tells them apart, or give two files."
        )
    keys, codes = group_rows(frame, by)
    lab.strictness.issue(lookalikes(keys))
    present = [f"{key:.15g}" if isinstance(key, float) else str(key) for key in keys[by[0]].dropna()]
    chosen = arguments.groups or present
    if len(chosen) != 2 or not set(chosen) <= set(present):
        raise DataError(
            f"The groups in {by[0]!r} are {quote_first_few(present, 20) or 'all blank'}. Choose two with --groups "
            "FIRST SECOND."
        )
    parts = [codes == present.index(label) for label in chosen]
    # There is no table of groups to carry a note, so a row that could not be read is an error.
    row_errors = [] if lab.row_errors is None else [fault for fault in lab.row_errors[parts[0] | parts[1]] if fault]
    if row_errors:
        raise DataError(row_errors[0])
    others = int(np.count_nonzero(~(parts[0] | parts[1])))
    if others:
        say("note", f"The comparison leaves out {pluralize(others, 'row')} in neither group.")
    return lab, _samples([frame[rows] for rows in parts], chosen, arguments.paired)


def _samples(frames: list[pd.DataFrame], names: list[str], paired: str | None) -> list[pd.Series]:
    """Return each frame's results, indexed by their pairs' labels if they are paired."""
    samples = [frame["result"].rename(name) for frame, name in zip(frames, names)]
    if not paired:
        return samples
    labels = [
        pd.Index(frame[headers.require(frame.columns, paired, "paired")].map(label_text).astype(object))
        for frame in frames
    ]
    for name, own, other in zip(names, labels, labels[::-1]):
        repeated = own[own.duplicated()].unique().tolist()
        alone = own[~own.isin(other)].tolist()
        if "" in own:
            raise DataError(
                f"--paired: {name!r} has rows with no {paired!r}, so they cannot be paired. Fill it in, or remove them."
            )
        if repeated:
            raise DataError(
                f"--paired: {name!r} has several results for {quote_first_few(repeated)}, so the pairs are "
                "ambiguous. Keep one result for each."
            )
        if alone:
            raise DataError(
                f"--paired: {name!r} has results for {quote_first_few(alone)}, with no partner in the other sample. "
                "Correct the labels, or leave those rows out with --exclude."
            )
    return [sample.set_axis(index) for sample, index in zip(samples, labels)]
