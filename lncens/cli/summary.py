"""lncens summary"""

from argparse import Namespace

import pandas as pd

from .._errors import DataError
from ..analyses.describe import describe
from ..io import headers
from ..models.formula import split_formula
from ..models.lognormal import CensoredLognormal
from ..models.lognormal_results import CensoredLognormalResults
from ..models.summary import provenance
from ..models.tables import Table, figure, percent
from ..report.text import groups_summary, verdict_key, verdict_table
from .common import carried, emit, is_text, load, own_column, simulation
from .messages import as_flags, say


def run(arguments: Namespace) -> None:
    if arguments.formula and (covariates := _covariates(arguments)) != "1":
        return _regression(arguments, covariates)
    frame, by = load(arguments)
    threshold = own_column(frame, arguments.threshold, "--threshold")
    options = {"p": arguments.percentile or 0.95, **simulation(arguments)}

    def groups() -> pd.DataFrame:
        table = describe(frame, "result", by, threshold, n_jobs=arguments.jobs, max_gsd=arguments.max_gsd, **options)
        if table.attrs["refused"] == len(table) or (not by and not table["method"].iloc[0]):
            raise DataError(table["note"].iloc[0])
        return table

    if not by and is_text(arguments) and (results := _fitted(frame, arguments)) is not None:
        summary = results.summary(**options)
        summary = summary._with(carried(frame), as_flags)
        if threshold is not None:
            if not (table := groups())["mean_verdict"].iloc[0]:
                raise DataError(table["note"].iloc[0])
            cells = [f"share above {threshold}", *map(figure, table.loc[0, ["exceedance", "exceedance_ucl"]])]
            summary.tables.append(Table([cells], ["", "estimate", f"{percent(1 - arguments.alpha)} UCL"]))
            summary.tables.append(verdict_table(table))
            summary = summary._with(verdict_key(table), as_flags)
        return emit(arguments, summary)
    table = groups()
    if is_text(arguments):
        return emit(arguments, groups_summary(table, carried(frame)))
    say("note", f"{provenance(list(table['method']), arguments.n_sim, arguments.seed)}")
    return emit(arguments, table)


def _fitted(frame: pd.DataFrame, arguments: Namespace) -> CensoredLognormalResults | None:
    """Return None for a sample that cannot be fitted, which still gets its row of the table."""
    model = CensoredLognormal(frame["result"].rename(arguments.value or "result"), max_gsd=arguments.max_gsd)
    try:
        return model.fit()
    except DataError:
        return None


def _covariates(arguments: Namespace) -> str:
    """Return the formula's right side. Its left side names the column of results, unless it is "result"."""
    response, covariates = split_formula(arguments.formula)
    if headers.key(response) != "result":
        if arguments.value and headers.key(arguments.value) != headers.key(response):
            raise ValueError(f"--formula models {response!r} but --value is {arguments.value!r}. Make them agree.")
        arguments.value = response
    return covariates


def _regression(arguments: Namespace, covariates: str) -> None:
    for option in ("by", "threshold", "percentile", "max_gsd"):
        if getattr(arguments, option) is not None:
            flag = f"--{option.replace('_', '-')}"
            raise ValueError(f"{flag} does not go with covariates in --formula, which gives one table of coefficients.")
    if arguments.method not in ("auto", "wald"):
        raise ValueError("With covariates in --formula the limits are Wald's, so leave out --method.")
    frame = load(arguments, grouped=False)[0]
    fit = CensoredLognormal.from_formula(f"result ~ {covariates}", frame, eval_env=-1).fit()
    if not is_text(arguments):
        return emit(arguments, fit.summary_frame(arguments.alpha).reset_index(names="term"))
    summary = fit.summary(arguments.alpha)
    summary = summary._with(carried(frame), as_flags)
    return emit(arguments, summary)
