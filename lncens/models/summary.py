"""The figures and words of a model's summary."""

from collections import Counter
from dataclasses import dataclass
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
from ..data.pooling import unit_of
from ..data.scalar import CensoredValue
from ..inference.analysis import Analysis, check_alpha, check_draws
from ..inference.quantity import named_target
from ..inference.registry import METHODS
from ..inference.spread import Borrowing, Spread, spread_words, typed
from .model import CensoredModel
from .tables import Summary, Table, format_number, labelled, percent

_MOST_LIMITS_SHOWN = 20
_BOUNDS = ["lower", "upper", "lcl", "ucl"]
_LABELS = {
    "lmbda": "lambda",
    "sigma_between": "sigma between",
    "sigma_within": "sigma within",
    "geometric_mean": "geometric mean (GM)",
    "geometric_sd": "geometric SD (GSD)",
}
_METHOD_WORDS = {
    "exact": "that of least squares",
    "slrt-f": "the likelihood ratio, corrected through the F distribution",
    "slrt-pb2": "the likelihood ratio, calibrated by a bootstrap",
    "slrt-pb1": "the likelihood ratio, standardised by a bootstrap",
    "wald-t": "Wald's, with Student's t",
    "chi2": "the chi-square for a variance",
    "cluster-t": "the sandwich, corrected for few clusters",
    "slrt": "the plain likelihood ratio, which is not calibrated",
    "wald": "Wald's, which is not calibrated",
}
_SOURCES = {
    "given": "from limit_sizes",
    "rows": "from each row's limit",
    "estimated": "estimated from the data and rounded for simulation; pass limit or limit_sizes if they are known",
}


class Coefficients(NamedTuple):
    """A regression's parameters with their tests and limits, and the cautions that go with those."""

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
    def _analysis(
        self, parameter: str, p: float | None, method: str, n_sim: int, rng: Seed, at: "Row | None"
    ) -> Analysis: ...
    def _point_estimates(self, at: "Row | None") -> dict[str, float]: ...
    def _summary_analyses(self) -> dict[str, Analysis]: ...
    def _summary_notes(self) -> list[Message]: ...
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

    def published(self) -> pd.DataFrame:
        """The frame as users get it, with the rest in its `attrs`."""
        frame, options = self.frame.copy(), ("alpha", "p", "n_sim", "seed", "at", "max_gsd")
        frame.attrs = {name: getattr(self, name) for name in options} | {"notes": as_strings(self.warnings)}
        frame.attrs |= spread_facts(self.spread, self.alpha)
        return frame


def estimates(
    results: SupportsSummary, alpha: float, p: float, method: str, n_sim: int, rng: Seed, at: "Row | None"
) -> Estimates:
    """Return the estimates with their limits."""
    alpha, n_sim, seed = check_alpha(alpha), check_draws(n_sim), _checks.seed_from(rng)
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
    return Estimates(
        frame, alpha, p, n_sim, seed, at, results.model.max_gsd, results.model.spread, tuple(dict.fromkeys(notes))
    )


def _limits(analysis: Analysis, alpha: float, notes: list[Message]) -> dict[str, object]:
    both, lower, upper = (analysis.interval(alpha, side) for side in ("two-sided", "lower", "upper"))
    notes += other_than(both.notes, Code.EXTRAPOLATION)
    if not with_code(notes, Code.EXTRAPOLATION):  # Once is enough, and of the one-sided limit.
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
    return [] if max_gsd is None else [f"Every limit assumes that the GSD is at most {max_gsd:g}."]


def spread_facts(spread: Borrowing, alpha: float | None = None) -> dict[str, str]:
    """What a table's `attrs` say of a borrowed spread, as text that any format can store."""
    return {"spread": str(typed(spread)), "spread_note": assumption_notes(None, spread, alpha)[0]} if spread else {}


def provenance(methods: list[str], n_sim: int | None, seed: int | None) -> str:
    """Say what reproduces the figures."""
    used = list(dict.fromkeys(filter(None, methods)))
    simulated = n_sim and any(METHODS[name].simulated if name in METHODS else "bootstrap" in name for name in used)
    draws = f", {n_sim:,} draws, seed {seed}" if simulated else ""
    return f"Method: {', '.join(used) or 'none'}{draws}. lncens {__version__}."


def model_summary(results: SupportsSummary, found: Estimates, checks: list[Message]) -> Summary:
    frame, level = found.frame, percent(1 - found.alpha)
    counts, notes = _censoring(results)
    tables = [_overview(results), *counts]
    methods = []
    if found.coefficients is not None:
        table, note = _coefficient_table(results, found.coefficients, level)
        tables, notes, methods = [*tables, table], [*notes, note], list(found.coefficients["method"])
    if "ucl" in frame:
        labels = _LABELS | {"percentile": named_target("percentile", found.p)[0]}
        rows = [
            [labels.get(name, name), *map(format_number, row)]
            for name, row in zip(frame.index, frame[["estimate", *_BOUNDS]].to_numpy())
            if not np.isnan(row).all() or name == "mean"
        ]
        tables.append(Table(rows, ["", "estimate", f"{level} lower", f"{level} upper", f"{level} LCL", f"{level} UCL"]))
        if found.at is not None:
            notes.append(f"The last table is for the covariates {found.at}.")
        notes += assumption_notes(found.max_gsd, found.spread, found.alpha)
        if frame["estimate"].isna().all():
            notes.append("With no detect, or no spread among the results, there are limits but no estimates.")
        notes.append("Lower and upper form a two-sided interval. LCL and UCL are each one-sided.")
        errors = frame["ucl_mcse"][["mean", "percentile"]]
        if errors.any():
            parts = [
                f"{format_number(error, 2)} ({labels.get(name, name)})" for name, error in errors.items() if error > 0
            ]
            notes.append(f"Monte Carlo standard error of the UCL: {', '.join(parts)}.")
    methods += list(frame["method"])
    closing = [*checks, *results._summary_notes(), *results.model._observed.notes, *map(as_warning, found.warnings)]
    return Summary(tables, [*notes, *closing, provenance(methods, found.n_sim, found.seed)])


def _coefficient_table(results: SupportsSummary, frame: pd.DataFrame, level: str) -> tuple[Table, str]:
    """Return the table, and the note that explains its methods."""
    numbers = frame[["estimate", "std_err", "pvalue", "lower", "upper"]].to_numpy()
    rows = [
        [name, *map(format_number, row), method] for name, row, method in zip(frame.index, numbers, frame["method"])
    ]
    rows += [[label, format_number(value), *[""] * 5] for label, value in results._spread_rows().items()]
    words = "; ".join(f"{name} is {_METHOD_WORDS[name]}" for name in frame["method"].unique() if name)
    note = f"Coefficients are on the log scale. Each row's method gives its p-value and limits: {words}."
    return Table(rows, ["", "coef", "std err", "p-value", f"{level} lower", f"{level} upper", "method"]), note


def response_label(results: SupportsSummary) -> str:
    """The response's name, with its unit if the file stated one."""
    return labelled(results.model.endog_names, unit_of(results.model.endog))


def _overview(results: SupportsSummary) -> Table:
    model = results.model
    rows = [["Response", response_label(results)]]
    if model._observed.exog is not None and model._covariates:
        rows.append(["Covariates", model._covariates.text])
    if model.max_gsd is not None:
        rows.append(["Assumed: GSD at most", f"{model.max_gsd:g}"])
    if model.spread is not None:
        rows.append(["Borrowed: GSD, variation", f"{model.spread.gsd:g}, {model.spread.variation:g}"])
    rows += [
        *results._overview_rows(),
        ["Results used", f"{results.nobs:,}"],
        ["Detected", f"{results.nobs - results.n_censored:,}"],
        ["Censored", f"{results.n_censored:,} ({100 * results.n_censored / results.nobs:.3g}%)"],
        ["Rows dropped", f"{results.n_dropped:,}"],
        ["Log-likelihood", format_number(results.llf, 6)],
    ]
    estimator = "maximum likelihood" if results.fit_method == "mle" else "modified maximum likelihood"
    if model.spread:
        estimator += " with a borrowed spread"
    return Table(rows, title=f"{results._title}, by {estimator}")


def _censoring(results: SupportsSummary) -> tuple[list[Table], list[str]]:
    """Return the counts for each limit, and a note on where the limits' sizes came from."""
    if not results.n_censored:
        return [], []
    low, high, _ = results.model._rows
    cells = zip(*distinct_cells(low[low < high], high[low < high]))
    design, centre = results._design()
    sizes: dict[tuple[float, float], str] = {}
    if design is not None and design.source in _SOURCES:
        for limit, share, size in zip(design.limits + design.sign * centre, design.shares, design.sizes):
            cell = (-np.inf, limit) if design.sign > 0 else (-limit, np.inf)
            sizes[_rounded(*cell)] = f"{size:,}" if abs(share - size) < 0.05 else f"{share:,.1f}, used as {size:,}"
    counts: Counter[tuple[float, float]] = Counter()
    for start, stop, count in cells:
        counts[_rounded(start, stop)] += int(count)
    keys = sorted(counts.keys() | sizes.keys())
    rows = [
        [
            "no limit" if key[1] == 0 or key[0] == np.inf else str(CensoredValue(*key)),
            f"{counts[key]:,}",
            sizes.get(key, ""),
        ]
        for key in keys[:_MOST_LIMITS_SHOWN]
    ]
    rest = keys[_MOST_LIMITS_SHOWN:]
    if rest:
        rows.append([f"{len(rest):,} others", f"{sum(counts[key] for key in rest):,}", ""])
    if not sizes:
        return [Table([row[:2] for row in rows], ["Censored at", "results"])], []
    assert design is not None
    notes = [f"Rows subject to each limit: {_SOURCES[design.source]}."] if len(sizes) > 1 else []
    return [Table(rows, ["Censored at", "results", "rows subject to it"])], notes


def _rounded(low: float, high: float) -> tuple[float, float]:
    """Return a cell on the measured scale, without the rounding noise of the trip through logarithms."""
    return float(f"{np.exp(low):.12g}"), float(f"{np.exp(high):.12g}")
