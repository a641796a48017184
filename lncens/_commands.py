"""What the commands do."""

import os
import re
import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

from . import _checks, datasets
from ._errors import DataError
from .data import headers
from .data.files import read_results
from .data.rows import listing
from .models.compare import compare_means
from .models.describe import describe, group_labels
from .models.formula import split_formula
from .models.lognormal import CensoredLognormal
from .models.summary import provenance
from .models.tables import Summary, Table, figure, percent
from .report.output import as_csv, as_json, cell_text, check_destination, write_atomically

_READING = (
    "censored",
    "detected",
    "qualifier",
    "limit",
    "upper",
    "censoring",
    "zeros",
    "analyte",
    "sheet",
    "decimal",
    "sep",
    "encoding",
)
_OPTION = re.compile(rf"\b({'|'.join((*_READING, 'value', 'by', 'method', 'alpha', 'n_sim'))})=(?=['\d])")


def run(arguments: Namespace) -> int:
    """Run a command. Results go to standard output, and everything else to standard error."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.simplefilter("ignore", DeprecationWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            if arguments.output:
                check_destination(arguments.output, arguments.files)
            arguments.seed = _checks.seed_from(arguments.seed)
            {"summary": _summary, "compare": _compare, "report": _report}[arguments.command](arguments)
        return 0
    except BrokenPipeError:  # The reader, such as head, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        _say(f"error: {error.strerror}: {error.filename}" if error.filename else f"error: {error}")
    except ValueError as error:
        _say(f"error: {error}")
    except Exception as error:
        _say(f"error: unexpected {type(error).__name__}: {error}. Please report this, with the file if you can.")
    return 1


def _say(message: str) -> None:
    """Print to standard error, with Python's keywords spelt as this program's options."""
    print("lncens:", _OPTION.sub(lambda match: f"--{match[1].replace('_', '-')} ", message), file=sys.stderr)


def _reading(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in _READING if getattr(arguments, name) is not None}


def _by(arguments: Namespace) -> list[str]:
    return [name.strip() for names in arguments.by or () for name in names.split(",")]


def _source(file: str) -> Any:
    return sys.stdin.buffer if file == "-" else file


def _load(arguments: Namespace, file: str | None = None) -> tuple[pd.DataFrame, list[str]]:
    """Return the frame, with the results in `result`, and its `by` columns."""
    if arguments.example:
        if _reading(arguments):
            raise ValueError(f"--example is already read, so --{next(iter(_reading(arguments)))} does not apply.")
        frame = getattr(datasets, f"load_{arguments.example}")()
        frame["result"] = frame[headers.require(list(frame.columns), arguments.value or "result", "--value")]
        _say(f"note: {'Synthetic data. ' if frame.attrs['synthetic'] else ''}Source: {frame.attrs['source']}.")
    else:
        frame = read_results(
            _source(file or arguments.files[0]),
            arguments.value,
            by=_by(arguments) or None,
            **_reading(arguments),
        )
        _say("note: " + " ".join(frame.attrs["notes"]))
    return frame, [headers.require(list(frame.columns), name, "--by") for name in _by(arguments)]


def _simulation(arguments: Namespace) -> dict[str, Any]:
    return {
        "alpha": arguments.alpha,
        "method": arguments.method,
        "n_sim": arguments.n_sim,
        "rng": arguments.seed,
    }


def _format(arguments: Namespace) -> str:
    return arguments.format or {".csv": "csv", ".json": "json"}.get(Path(arguments.output or "").suffix.lower(), "text")


def _emit(arguments: Namespace, result: Summary | pd.DataFrame) -> None:
    text = (
        f"{result}\n"
        if isinstance(result, Summary)
        else as_csv(result)
        if _format(arguments) == "csv"
        else as_json(result)
    )
    if arguments.output:
        write_atomically(arguments.output, text)
    else:
        sys.stdout.write(text)
        sys.stdout.flush()


def _summary(arguments: Namespace) -> None:
    if arguments.formula and (covariates := _covariates(arguments)) != "1":
        return _regression(arguments, covariates)
    frame, by = _load(arguments)
    threshold, p = arguments.threshold, arguments.percentile or 0.95
    if isinstance(threshold, str):
        threshold = headers.require(list(frame.columns), threshold, "--threshold")

    def groups() -> pd.DataFrame:
        return describe(frame, "result", by, threshold, p=p, n_jobs=arguments.jobs, **_simulation(arguments))

    if not by and _format(arguments) == "text":
        summary = (
            CensoredLognormal(frame["result"].rename(arguments.value or "result"))
            .fit()
            .summary(p=p, **_simulation(arguments))
        )
        summary.add_extra_txt([summary.extra_txt, *_carried(frame)])
        if threshold is not None:
            row = groups().iloc[0]
            if pd.isna(row["exceedance"]):
                raise DataError(row["note"])
            cells = [f"share above {threshold}", figure(row["exceedance"]), figure(row["exceedance_ucl"])]
            summary.tables.append(Table([cells], ["", "estimate", f"{percent(1 - arguments.alpha)} UCL"]))
        return _emit(arguments, summary)
    table = groups()
    if not by and table["mean_ucl"].isna().all():
        raise DataError(table["note"].iloc[0])
    closing = provenance(list(table["method"]), arguments.n_sim, arguments.seed)
    if _format(arguments) == "text":
        return _emit(arguments, _group_summary(table, len(by), [closing, *_carried(frame)]))
    _say(f"note: {closing}")
    return _emit(arguments, table)


def _carried(frame: pd.DataFrame) -> list[str]:
    """What was changed or doubted in reading belongs with the figures, which get pasted without standard error."""
    return [
        *frame.attrs.get("changes", []),
        *(f"Warning: {text}" for text in frame.attrs.get("warnings", [])),
    ]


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
    fit = CensoredLognormal.from_formula(f"result ~ {covariates}", _load(arguments)[0], eval_env=-1).fit()
    as_text = _format(arguments) == "text"
    _emit(
        arguments,
        fit.summary(arguments.alpha) if as_text else fit.summary_frame(arguments.alpha).reset_index(names="term"),
    )


def _two_samples(arguments: Namespace) -> list[pd.Series]:
    if len(arguments.files) == 2:
        if arguments.by or arguments.groups:
            raise ValueError("Give two files, or one file with --by, not both.")
        return [_load(arguments, file)[0]["result"].rename(Path(file).name) for file in arguments.files]
    frame, by = _load(arguments)
    if len(by) != 1:
        raise ValueError("Give --by with the one column that tells the two samples apart, or give two files.")
    labels = (
        frame[by[0]].map(lambda key: f"{key:.15g}" if isinstance(key, float) else str(key)).where(frame[by[0]].notna())
    )
    present = list(labels.dropna().unique())
    chosen = arguments.groups or [label for _, label in sorted(zip(frame[by[0]].dropna().unique(), present))]
    if len(chosen) != 2 or not set(chosen) <= set(present):
        raise DataError(f"The groups in {by[0]!r} are {listing(present, 20)}. Choose two with --groups FIRST SECOND.")
    if others := int((~labels.isin(chosen)).sum()):
        _say(f"note: {others:,} rows are in neither group.")
    return [frame["result"][labels == label].rename(label) for label in chosen]


def _compare(arguments: Namespace) -> None:
    first, second = _two_samples(arguments)
    parameter = arguments.parameter or ("percentile" if arguments.percentile else "mean")
    p = arguments.percentile or (0.95 if parameter == "percentile" else None)
    result = compare_means(
        first, second, arguments.compare, parameter, side=arguments.side, p=p, **_simulation(arguments)
    )
    if _format(arguments) == "text":
        return _emit(arguments, result.summary())
    row = {
        "first": first.name,
        "second": second.name,
        "compare": arguments.compare,
        "parameter": parameter,
        "p": p,
    }
    row |= {
        name: getattr(result, name)
        for name in ("estimate", "lower", "upper", "pvalue", "alpha", "side", "method", "n_sim", "seed")
    }
    return _emit(arguments, pd.DataFrame([row | {"note": " ".join(result.notes)}]))


def _report(arguments: Namespace) -> None:
    from .report.page import write_report  # Deferred: only this command needs matplotlib.

    options: dict[str, Any] = _simulation(arguments) | {
        "p": arguments.percentile or 0.95,
        "n_jobs": arguments.jobs,
    }
    if arguments.title:
        options["title"] = arguments.title
    if arguments.example:
        data, by = _load(arguments)
    else:
        data, by = _source(arguments.files[0]), _by(arguments)
        options |= _reading(arguments)
    table = write_report(data, arguments.output, arguments.value, by or None, arguments.threshold, **options)
    if notes := table.attrs["notes"]:
        _say("note: " + " ".join(notes))
    _say(f"note: Wrote {arguments.output}: {table['mean_ucl'].notna().sum():,} of {len(table):,} groups fitted.")
