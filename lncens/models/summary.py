"""The figures and words of a model's summary."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from .. import _checks
from .._codes import Code
from .._errors import DataError, note_of
from .._notes import Message, as_strings, as_warning, other_than, with_code
from .._typing import Row, Seed
from .._version import __version__
from ..core.design import CensoringDesign
from ..core.likelihood import distinct_cells
from ..data.analyte_identity import AnalyteIdentity
from ..data.pooling import analytes_of, unit_of
from ..data.scalar import CensoredValue
from ..inference.analysis import Analysis, check_alpha, check_draws
from ..inference.method_names import method_label
from ..inference.outcomes import Interval
from ..inference.quantity import named_target
from ..inference.registry import METHODS
from ..inference.robust_limit import EMPIRICAL, NOT_A_CONCENTRATION, RobustLimit
from ..inference.spread import Borrowing, Spread, spread_words, typed
from .model import CensoredModel
from .observations import log_rows
from .tables import Summary, Table, format_number, labelled, percent
from .wording import are_lifetimes, exact_noun

_MOST_LIMITS_SHOWN = 20
_BOUNDS = ["lower", "upper", "lcl", "ucl"]
_LABELS = {
    "lmbda": "lambda",
    "sigma_between": "sigma between",
    "sigma_within": "sigma within",
    "geometric_mean": "geometric mean (GM)",
    "geometric_sd": "geometric SD (GSD)",
}
_UNCALIBRATED = ("slrt", "wald")  # of the methods for a regression's parameters
_SIZE_SOURCES = {
    "given": "are taken from limit_sizes",
    "rows": "are counted from each row's limit",
    "estimated": "were estimated from the data, and rounded. Pass limit or limit_sizes if they are known",
}
"""Where the number of rows subject to each limit came from, by `CensoringDesign.source`."""


class Coefficients(NamedTuple):
    """A regression's parameters with their tests and limits, and their warnings."""

    frame: pd.DataFrame
    notes: tuple[Message, ...]


class SupportsSummary(Protocol):
    """What a summary needs of results."""

    _title: str
    fit_method: str
    nobs: int

    @property
    def model(self) -> CensoredModel: ...
    @property
    def sigma(self) -> float: ...
    @property
    def llf(self) -> float: ...
    @property
    def n_censored(self) -> int: ...
    @property
    def n_dropped(self) -> int: ...
    def _coefficients(self, alpha: float, method: str, n_sim: int, seed: int) -> Coefficients: ...
    def _spread_rows(self) -> dict[str, float]: ...
    def _overview_rows(self) -> list[list[str]]: ...
    def _structure_words(self) -> list[str]: ...
    def _analysis(
        self, parameter: str, p: float | None, method: str, n_sim: int, rng: Seed, at: "Row | None"
    ) -> Analysis: ...
    def _point_estimates(self, at: "Row | None") -> dict[str, float]: ...
    def _summary_analyses(self) -> dict[str, Analysis]: ...
    def _summary_notes(self) -> list[Message]: ...
    def _robust_limit(self, alpha: float) -> RobustLimit | None: ...
    def _design(self) -> tuple[CensoringDesign | None, float]: ...


@dataclass(frozen=True)
class Estimates:
    """A summary's figures, what they were made with, and their warnings."""

    frame: pd.DataFrame
    alpha: float
    p: float
    n_sim: int
    seed: int
    at: object
    max_gsd: float | None
    spread: Spread | None = None
    warnings: tuple[Message, ...] = ()
    coefficients: pd.DataFrame | None = None
    robust: RobustLimit | None = None
    no_robust: Message = ""  # why one sample has no robust UCL

    def published(self) -> pd.DataFrame:
        """The frame as users get it, with the rest in its `attrs`."""
        frame = self.frame.copy()
        options = ("alpha", "p", "n_sim", "seed", "at", "max_gsd")
        frame.attrs = {name: getattr(self, name) for name in options} | {"notes": as_strings(self.warnings)}
        frame.attrs |= spread_facts(self.spread, self.alpha)
        frame.attrs |= {"robust_ucl": self.robust.upper} if self.robust else {}
        return frame


def estimates(
    results: SupportsSummary, alpha: float, p: float, method: str, n_sim: int, rng: Seed, at: "Row | None"
) -> Estimates:
    """Return the estimates with their limits."""
    alpha = check_alpha(alpha)
    n_sim = check_draws(n_sim)
    seed = _checks.seed_from(rng)
    if at is None and results.model._is_regression:
        table, warnings = results._coefficients(alpha, method, n_sim, seed)
        return Estimates(table, alpha, p, n_sim, seed, at, None, None, tuple(dict.fromkeys(warnings)), table)
    rows: dict[str, dict[str, Any]] = {
        name: {"estimate": value} for name, value in results._point_estimates(at).items()
    }
    notes: list[Message] = []
    rows |= {name: _limits(analysis, alpha, notes) for name, analysis in results._summary_analyses().items()}
    median = "geometric_mean" if "geometric_mean" in rows else "median"
    for name, parameter in {median: "median", "mean": "mean", "percentile": "percentile"}.items():
        try:
            analysis = results._analysis(parameter, p if name == "percentile" else None, method, n_sim, seed, at)
        except DataError as error:  # A Box-Cox fit can lack a mean, or put a percentile out of range.
            rows[name] = {}
            notes.append(note_of(error))
            continue
        rows[name] = _limits(analysis, alpha, notes)
    if median == "geometric_mean":
        with np.errstate(divide="ignore"):
            rows["mu"] |= {bound: np.log(rows[median][bound]) for bound in _BOUNDS} | {"method": rows[median]["method"]}
    frame = pd.DataFrame(list(rows.values()), index=list(rows), columns=["estimate", *_BOUNDS, "ucl_mcse"], dtype=float)
    frame["method"] = [row.get("method", "") for row in rows.values()]
    model = results.model
    warnings = tuple(dict.fromkeys(notes))
    found = Estimates(frame, alpha, p, n_sim, seed, at, model.max_gsd, model.spread, warnings)
    try:
        return replace(found, robust=results._robust_limit(alpha))
    except DataError as error:
        return replace(found, no_robust=note_of(error).particular)


def _limits(analysis: Analysis, alpha: float, notes: list[Message]) -> dict[str, object]:
    """Return one row of the frame, and add its warnings to `notes`."""
    both, lower, upper = (analysis.interval(alpha, side) for side in ("two-sided", "lower", "upper"))
    notes += other_than(both.notes, Code.EXTRAPOLATION)
    if not with_code(notes, Code.EXTRAPOLATION):  # Warn only once, and about the UCL.
        notes += with_code(upper.notes, Code.EXTRAPOLATION)
    return {
        "estimate": both.estimate,
        "lower": both.lower,
        "upper": both.upper,
        "lcl": lower.lower,
        "ucl": upper.upper,
        "ucl_mcse": upper.upper_mcse,
        "method": both.method,
    }


def assumption_notes(max_gsd: float | None, spread: Borrowing = None, alpha: float | None = None) -> list[str]:
    """Say what the limits assume of the spread, if anything."""
    if spread is not None:
        return [spread_words(spread) if alpha is None else spread_words(spread, percent(1 - alpha))]
    return [] if max_gsd is None else [f"Every lognormal limit assumes that the GSD is at most {max_gsd:g}."]


def spread_facts(spread: Borrowing, alpha: float | None = None) -> dict[str, str]:
    """Describe a borrowed spread for a table's `attrs`, as text that any format can store."""
    return {"spread": str(typed(spread)), "spread_note": assumption_notes(None, spread, alpha)[0]} if spread else {}


def provenance(methods: list[str], n_sim: int | None, seed: int | None) -> str:
    """Name the methods, and give the draws, the seed and the version that reproduce the figures."""
    used = list(dict.fromkeys(filter(None, methods)))
    simulated = n_sim and any(METHODS[name].simulated if name in METHODS else "bootstrap" in name for name in used)
    parts = [*map(method_label, used)] or ["none"]
    if simulated:
        parts.append(f"{n_sim:,} draws, seed {seed}")
    return f"{'Methods' if len(used) > 1 else 'Method'}: {'; '.join(parts)}. lncens {__version__}."


def monte_carlo_notes(interval: Interval) -> list[str]:
    """Say how far another seed would move an interval's limits, if they were simulated."""
    if not interval.n_sim:
        return []
    lower = format_number(interval.lower_mcse, 2)
    upper = format_number(interval.upper_mcse, 2)
    return [f"Monte Carlo standard errors of the limits: {lower} and {upper}."]


def model_summary(results: SupportsSummary, found: Estimates, checks: list[Message], details: bool) -> Summary:
    """Lay out a model's summary. `checks` are the notes from checking the fit."""
    overview = overview_rows(results)
    if details:
        overview.append(["Log-likelihood", format_number(results.llf, 6)])
    counts, size_notes = _censoring_table(results, details)
    tables = [Table(overview, title=summary_title(results)), *counts]
    notes: list[Message] = [*size_notes]
    methods = []
    if found.coefficients is not None:
        tables.append(_coefficient_table(results, found.coefficients, percent(1 - found.alpha)))
        methods = list(found.coefficients["method"])
        notes += _coefficient_notes(methods)
    if "ucl" in found.frame:
        tables.append(_estimate_table(found))
        notes += _estimate_notes(results, found)
        if details:
            notes += _ucl_error_notes(found)
    methods += list(found.frame["method"])
    notes += [*results._summary_notes(), *checks, *results.model._observed.notes, *map(as_warning, found.warnings)]
    return Summary(tables, [*notes, provenance(methods, found.n_sim, found.seed)])


def _row_label(name: str, p: float) -> str:
    return named_target("percentile", p)[0] if name == "percentile" else _LABELS.get(name, name)


def _estimate_table(found: Estimates) -> Table:
    level = percent(1 - found.alpha)
    rows = [
        [_row_label(name, found.p), *map(format_number, row)]
        for name, row in zip(found.frame.index, found.frame[["estimate", *_BOUNDS]].to_numpy())
        if not np.isnan(row).all() or name == "mean"
    ]
    if found.robust:
        after_mean = [row[0] for row in rows].index("mean") + 1
        rows.insert(after_mean, ["mean, robust", "", "", "", "", format_number(found.robust.upper)])
    return Table(rows, ["", "estimate", f"{level} lower", f"{level} upper", f"{level} LCL", f"{level} UCL"])


def _estimate_notes(results: SupportsSummary, found: Estimates) -> list[Message]:
    """Explain the table of estimates: its abbreviations, and what its limits assume."""
    endog = results.model.endog
    notes: list[Message] = [] if found.at is None else [f"The last table is for the covariates {found.at}."]
    notes += assumption_notes(found.max_gsd, found.spread, found.alpha)
    if found.frame["estimate"].isna().all():
        notes.append(
            f"The data have no {exact_noun(endog)}, or show no spread, so they give confidence limits but no estimates."
        )
    notes.append(
        "Lower and upper form a two-sided confidence interval. LCL and UCL are the one-sided lower and upper "
        "confidence limits."
    )
    if "geometric_mean" in found.frame.index:  # A Box-Cox fit has another scale, which its own notes explain.
        notes.append(
            "Mu and sigma are the mean and standard deviation (SD) of the natural logarithms. The geometric mean is "
            "also the median."
        )
    if found.robust:
        notes += [EMPIRICAL, *found.robust.remarks(), *map(as_warning, found.robust.warnings())]
        identity = AnalyteIdentity(tuple(analytes_of(endog)), unit_of(endog))
        notes += [as_warning(NOT_A_CONCENTRATION)] if identity.is_on_an_interval_scale else []
    notes += [found.no_robust] if found.no_robust else []
    if are_lifetimes(endog):
        advice = "Its LCL is the cautious figure." if found.p == 0.1 else "Ask for that percentile, and read its LCL."
        notes.append(f"The B10 life, which 90% of units outlast, is the 10th percentile. {advice}")
    return notes


def _ucl_error_notes(found: Estimates) -> list[str]:
    errors = found.frame["ucl_mcse"][["mean", "percentile"]]
    parts = [f"{format_number(error, 2)} ({_row_label(name, found.p)})" for name, error in errors.items() if error > 0]
    return [f"Monte Carlo standard error of the UCL: {', '.join(parts)}."] if parts else []


def _coefficient_table(results: SupportsSummary, frame: pd.DataFrame, level: str) -> Table:
    numbers = frame[["estimate", "std_err", "pvalue", "lower", "upper"]].to_numpy()
    rows = [
        [name, *map(format_number, row), method] for name, row, method in zip(frame.index, numbers, frame["method"])
    ]
    rows += [[label, format_number(value), *[""] * 5] for label, value in results._spread_rows().items()]
    return Table(rows, ["", "coef", "std err", "p-value", f"{level} lower", f"{level} upper", "method"])


def _coefficient_notes(methods: list[str]) -> list[str]:
    notes = [
        "Coefficients (coef) are on the natural log scale: one more unit of a covariate multiplies the median by "
        "exp(coef). Each row's method gives its p-value and limits.",
        "Sigma is the standard deviation of the logarithms about the fit, and the geometric standard deviation (GSD) "
        "is exp(sigma).",
    ]
    return notes + [
        f"The method {method} is a large-sample approximation, and is not calibrated."
        for method in _UNCALIBRATED
        if method in methods
    ]


def response_label(results: SupportsSummary) -> str:
    """The response's name, with its unit if the file stated one."""
    return labelled(results.model.endog_names, unit_of(results.model.endog))


def summary_title(results: SupportsSummary) -> str:
    estimator = "maximum likelihood" if results.fit_method == "mle" else "modified maximum likelihood"
    if results.model._observed.weights is not None:
        estimator = f"weighted {estimator}"
    if results.model.spread:
        estimator += " with a borrowed spread"
    return f"{results._title}, by {estimator}"


def overview_rows(results: SupportsSummary) -> list[list[str]]:
    """Describe the model and count its rows."""
    model = results.model
    rows = [["Response", response_label(results)]]
    if model._observed.exog is not None and model._covariates:
        rows.append(["Covariates", model._covariates.text])
    if model._observed.offset is not None:
        rows.append(["Offset", model._offset_text])
    if model._observed.whole_rows is not None:
        rows.append(["Subpopulation", f"{results.nobs:,} of {model._observed.whole_rows:,} results"])
    if model.max_gsd is not None:
        rows.append(["Assumed: GSD at most", f"{model.max_gsd:g}"])
    if model.spread is not None:
        rows.append(["Borrowed: GSD, variation", f"{model.spread.gsd:g}, {model.spread.variation:g}"])
    return [*rows, *results._overview_rows(), *_count_rows(results), ["Rows dropped", f"{results.n_dropped:,}"]]


def _count_rows(results: SupportsSummary) -> list[list[str]]:
    total = results.nobs
    exact = total - results.n_censored

    def with_share(count: int) -> str:
        return f"{count:,} ({100 * count / total:.3g}%)"

    if not are_lifetimes(results.model.endog):
        return [["Results used", f"{total:,}"], ["Detected", f"{exact:,}"], ["Censored", with_share(total - exact)]]
    running = int(np.isinf(results.model.endog.high).sum())
    in_intervals = results.n_censored - running
    failures = [["Failures", f"{exact:,}"]]
    if in_intervals:
        failures = [["Failures at a known time", f"{exact:,}"], ["Failures within an interval", f"{in_intervals:,}"]]
    return [["Results used", f"{total:,}"], *failures, ["Still running (right-censored)", with_share(running)]]


def _censoring_table(results: SupportsSummary, details: bool) -> tuple[list[Table], list[str]]:
    """Count the results at each censoring limit. With `details`, add the design that a simulation would use."""
    if not results.n_censored:
        return [], []
    low, high, _ = log_rows(results.model.endog)
    counts: Counter[tuple[float, float]] = Counter()
    for start, stop, count in zip(*distinct_cells(low[low < high], high[low < high])):
        counts[_measured_cell(start, stop)] += int(count)
    sizes, notes = _design_sizes(results) if details else ({}, [])
    cells = sorted(counts.keys() | sizes.keys())
    rows = [[_cell_label(*cell), f"{counts[cell]:,}", sizes.get(cell, "")] for cell in cells[:_MOST_LIMITS_SHOWN]]
    rest = cells[_MOST_LIMITS_SHOWN:]
    if rest:
        rows.append([f"{len(rest):,} others", f"{sum(counts[cell] for cell in rest):,}", ""])
    headers = ["Censored at", "units" if are_lifetimes(results.model.endog) else "results", "rows subject to it"]
    width = 3 if sizes else 2
    return [Table([row[:width] for row in rows], headers[:width])], notes


def _cell_label(low: float, high: float) -> str:
    return "no limit" if high == 0 or low == np.inf else str(CensoredValue(low, high))


def _design_sizes(results: SupportsSummary) -> tuple[dict[tuple[float, float], str], list[str]]:
    """Return how many rows a simulated sample has under each limit, and a note on where those numbers came from."""
    design, centre = results._design()
    if design is None or design.source not in _SIZE_SOURCES:
        return {}, []
    sizes = {}
    for limit, share, size in zip(design.limits + design.sign * centre, design.shares, design.sizes):
        # A design holds right-censoring limits with their sign reversed.
        cell = (-np.inf, limit) if design.sign > 0 else (-limit, np.inf)
        sizes[_measured_cell(*cell)] = f"{size:,}" if abs(share - size) < 0.05 else f"{share:,.1f}, used as {size:,}"
    note = "The rows subject to a limit are those, censored or not, to which a simulated sample applies it."
    if len(sizes) > 1:
        note += f" Their numbers {_SIZE_SOURCES[design.source]}."
    return sizes, [note]


def _measured_cell(low: float, high: float) -> tuple[float, float]:
    """Return a censoring interval on the measured scale, rounded to remove the noise that exp(log(x)) adds."""
    return float(f"{np.exp(low):.12g}"), float(f"{np.exp(high):.12g}")
