"""lncens summary"""

from argparse import Namespace

from .._codes import Code
from .._errors import DataError
from ..analyses.describe.settings import DescribeSettings
from ..analyses.describe.table import DescribeFindings, description
from ..analyses.pipeline.columns import Columns
from ..analyses.pipeline.jobs import Jobs
from ..data.results_table import ResultsTable
from ..inference.terms import PARAMETER_METHODS
from ..io import headers
from ..io.request import Grouping
from ..models.formula import split_formula
from ..models.lognormal import CensoredLognormal
from ..models.mixed import CensoredLognormalMixed
from ..models.results import CensoredResults
from ..report.describe_text import (
    description_closing,
    groups_summary,
    sample_summary,
    with_findings,
)
from .inputs import describe_options, load, simulation
from .messages import flag_for
from .outputs import emit_findings, emit_summary, emit_table, wants_rows

_LABELS = ("cluster", "sigma_by", "groups")
"""The options that name a column of labels for a regression."""


def run(arguments: Namespace) -> None:
    covariates = _covariates(arguments) if arguments.formula else "1"
    labels = {name: getattr(arguments, name) for name in _LABELS if getattr(arguments, name)}
    if covariates != "1":
        return _regression(arguments, covariates, labels)
    if labels:
        raise ValueError(f"{flag_for(next(iter(labels)))} is for a regression, so it needs covariates in --formula.")
    columns, settings = describe_options(arguments)
    lab, columns = load(arguments, columns)
    is_table = columns.by or wants_rows(arguments) or settings.mean_only
    results = lab.frame["result"].rename(arguments.value or "result")
    summary = None if is_table else sample_summary(results, settings, arguments.details)
    if summary is None:
        found = _describe_groups(arguments, lab, columns, settings)
        return emit_findings(arguments, found, groups_summary, description_closing)
    if columns.standard is None and not (settings.conventional or settings.is_robust):
        return emit_summary(arguments, lab, summary)
    found = _describe_groups(arguments, lab, columns, settings)
    return emit_summary(arguments, found.lab, with_findings(summary, found))


def _describe_groups(
    arguments: Namespace, lab: ResultsTable, columns: Columns, settings: DescribeSettings
) -> DescribeFindings:
    """Describe every group. If none could be analysed as asked, raise the first group's note as an error."""
    found = description(lab, columns, settings, Jobs(arguments.jobs))
    first = found.rows[0]
    failed = not first.method or (columns.standard is not None and first.bounds is None)
    if found.refused == len(found.rows) or (failed and not columns.by):
        raise DataError(first.full_note)
    return found


def _covariates(arguments: Namespace) -> str:
    """Return the formula's right side. Its left side names the column of results, unless it is "result"."""
    response, covariates = split_formula(arguments.formula)
    if headers.key(response) != "result":
        if arguments.value and headers.key(arguments.value) != headers.key(response):
            raise ValueError(f"--formula models {response!r} but --value is {arguments.value!r}. Make them agree.")
        arguments.value = response
    return covariates


def _regression(arguments: Namespace, covariates: str, labels: dict[str, str]) -> None:
    defaults: dict[str, object] = dict.fromkeys(["by", "threshold", "percentile", "max_gsd", "spread"])
    defaults |= {"ucl": "lognormal", "mean_only": False, "conventional": False, "geometric_mean_ci": False}
    for option, default in defaults.items():
        if getattr(arguments, option) != default:
            raise ValueError(
                f"{flag_for(option)} does not go with covariates in --formula, because a regression gives one table "
                f"of coefficients. Leave out {flag_for(option)} or the covariates."
            )
    if arguments.method not in PARAMETER_METHODS:
        raise ValueError(f"With covariates in --formula, --method must be one of {', '.join(PARAMETER_METHODS)}.")
    if "groups" in labels and len(labels) > 1:
        raise ValueError("--groups cannot be combined with --cluster or --sigma-by. Leave out one or the other.")
    columns = Columns(others=tuple(labels.values()))
    lab = load(arguments, columns, grouping=Grouping.FIXED, formula=covariates)[0]
    named = {option: headers.require(lab.frame.columns, name, option) for option, name in labels.items()}
    formula = f"result ~ {covariates}"
    frame = lab.published()
    frame.attrs["accepted"] = [*frame.attrs.get("accepted", ()), Code.UNWEIGHTED.value]  # The reader has raised it.
    fit: CensoredResults
    if "groups" in named:
        fit = CensoredLognormalMixed.from_formula(formula, frame, groups=named["groups"], eval_env=-1).fit()
    else:
        model = CensoredLognormal.from_formula(formula, frame, eval_env=-1, sigma_by=named.get("sigma_by"))
        fit = model._fit_quietly("mle", named.get("cluster"))  # The summary gives the warnings.
    if not wants_rows(arguments):
        return emit_summary(arguments, lab, fit.summary(details=arguments.details, **simulation(arguments)))
    table = fit.summary_frame(**simulation(arguments))
    added = {"n": fit.nobs, "n_dropped": fit.n_dropped, "note": " ".join(table.attrs["notes"])}
    return emit_table(arguments, lab, table.reset_index(names="term").assign(**added))
