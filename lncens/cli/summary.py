"""lncens summary"""

from argparse import Namespace

import pandas as pd

from .._errors import DataError
from ..analyses.describe import describe, group_labels
from ..io import headers
from ..models.formula import split_formula
from ..models.lognormal import CensoredLognormal
from ..models.summary import provenance
from ..models.tables import Summary, Table, figure, percent
from ..report.output import cell_text
from .common import carried, emit, is_text, load, own_column, simulation
from .messages import say


def run(arguments: Namespace) -> None:
    if arguments.formula and (covariates := _covariates(arguments)) != "1":
        return _regression(arguments, covariates)
    frame, by = load(arguments)
    threshold, p = own_column(frame, arguments.threshold, "--threshold"), arguments.percentile or 0.95

    def groups() -> pd.DataFrame:
        return describe(frame, "result", by, threshold, p=p, n_jobs=arguments.jobs, **simulation(arguments))

    if not by and is_text(arguments):
        results = CensoredLognormal(frame["result"].rename(arguments.value or "result")).fit()
        summary = results.summary(p=p, **simulation(arguments))
        summary.add_extra_txt([summary.extra_txt, *carried(frame)])
        if threshold is not None:
            row = groups().iloc[0]
            if pd.isna(row["exceedance"]):
                raise DataError(row["note"])
            cells = [f"share above {threshold}", figure(row["exceedance"]), figure(row["exceedance_ucl"])]
            summary.tables.append(Table([cells], ["", "estimate", f"{percent(1 - arguments.alpha)} UCL"]))
        return emit(arguments, summary)
    table = groups()
    if table.attrs["refused"] == len(table) or (not by and table["mean_ucl"].isna().all()):
        raise DataError(table["note"].iloc[0])
    closing = provenance(list(table["method"]), arguments.n_sim, arguments.seed)
    if is_text(arguments):
        return emit(arguments, _group_summary(table, len(by), [closing, *carried(frame)]))
    say(f"note: {closing}")
    return emit(arguments, table)


def _group_summary(table: pd.DataFrame, keys: int, closing: list[str]) -> Summary:
    labels = group_labels(table)
    body = table.iloc[:, keys:-1]
    rows = [[label, *map(cell_text, cells)] for label, cells in zip(labels, body.itertuples(index=False))]
    notes = [f"{label}: {note}" for label, note in zip(labels, table["note"]) if note]
    level = percent(1 - table.attrs["alpha"])
    key = f"Each ucl is a one-sided {level} limit. The percentile is for p = {table.attrs['p']:g}."
    return Summary([Table(rows, [" / ".join(table.columns[:keys]), *body.columns])], [*notes, key, *closing])


def _covariates(arguments: Namespace) -> str:
    """Return the formula's right side. Its left side names the column of results, unless it is "result"."""
    response, covariates = split_formula(arguments.formula)
    if headers.key(response) != "result":
        if arguments.value and headers.key(arguments.value) != headers.key(response):
            raise ValueError(f"--formula models {response!r} but --value is {arguments.value!r}. Make them agree.")
        arguments.value = response
    return covariates


def _regression(arguments: Namespace, covariates: str) -> None:
    for option in ("by", "threshold", "percentile"):
        if getattr(arguments, option) is not None:
            raise ValueError(
                f"--{option} does not go with covariates in --formula, which gives one table of coefficients."
            )
    if arguments.method not in ("auto", "wald"):
        raise ValueError("With covariates in --formula the limits are Wald's, so leave out --method.")
    frame = load(arguments, grouped=False)[0]
    fit = CensoredLognormal.from_formula(f"result ~ {covariates}", frame, eval_env=-1).fit()
    if not is_text(arguments):
        return emit(arguments, fit.summary_frame(arguments.alpha).reset_index(names="term"))
    summary = fit.summary(arguments.alpha)
    summary.add_extra_txt([summary.extra_txt, *carried(frame)])
    return emit(arguments, summary)
