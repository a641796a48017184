"""lncens compare"""

from argparse import Namespace
from pathlib import Path

import pandas as pd

from .._errors import DataError, DataWarning, warn
from ..analyses.compare import compare_means
from ..data.groups import group_rows, lookalikes
from ..data.rows import listing
from .common import carried, emit, is_text, load, refuse_faults, simulation
from .messages import as_flags, say

_FIELDS = ("estimate", "lower", "upper", "pvalue", "alpha", "side", "method", "n_sim", "seed")


def run(arguments: Namespace) -> None:
    first, second = _two_samples(arguments)
    parameter = arguments.parameter or ("percentile" if arguments.percentile else "mean")
    p = arguments.percentile or (0.95 if parameter == "percentile" else None)
    result = compare_means(
        first,
        second,
        arguments.compare,
        parameter,
        side=arguments.side,
        p=p,
        max_gsd=arguments.max_gsd,
        **simulation(arguments),
    )
    if is_text(arguments):
        summary = result.summary()
        summary = summary._with([*carried(first), *carried(second)], as_flags)
        return emit(arguments, summary)
    row = {"first": first.name, "second": second.name, "compare": arguments.compare, "parameter": parameter, "p": p}
    row |= {name: getattr(result, name) for name in _FIELDS}
    return emit(
        arguments,
        pd.DataFrame(
            [row | {"note": " ".join(result.notes)} | ({"max_gsd": result.max_gsd} if result.max_gsd else {})]
        ),
    )


def _two_samples(arguments: Namespace) -> list[pd.Series]:
    if len(arguments.files) == 2:
        if arguments.by or arguments.groups:
            raise ValueError("Give two files, or one file with --by, not both.")
        return [load(arguments, file, grouped=False)[0]["result"].rename(Path(file).name) for file in arguments.files]
    frame, by = load(arguments, grouped=False)
    if len(by) != 1:
        raise ValueError("Give --by with the one column that tells the two samples apart, or give two files.")
    keys, codes = group_rows(frame, by)
    warn(lookalikes(keys), DataWarning)
    present = [f"{key:.15g}" if isinstance(key, float) else str(key) for key in keys[by[0]].dropna()]
    chosen = arguments.groups or present
    if len(chosen) != 2 or not set(chosen) <= set(present):
        raise DataError(f"The groups in {by[0]!r} are {listing(present, 20)}. Choose two with --groups FIRST SECOND.")
    parts = [frame[codes == present.index(label)] for label in chosen]
    for part in parts:
        refuse_faults(part)
    if (others := len(frame) - sum(map(len, parts))) > 0:
        say("note", f"{others:,} rows are in neither group.")
    return [part["result"].rename(label) for part, label in zip(parts, chosen)]
