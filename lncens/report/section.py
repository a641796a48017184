"""One group's part of the report."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._codes import Code
from .._errors import DataError
from .._notes import Message, join_notes, with_code
from ..analyses.decisions.words import Outcome
from ..analyses.describe.group import MEAN_VERDICT, NONPARAMETRIC, PERCENTILE_VERDICT, DescribeRow, DescribeSettings
from ..analyses.pipeline.bounds import Bounds
from ..inference.extrapolation import condition
from ..inference.quantity import named_target
from ..models.crosschecks import kaplan_meier, ros
from ..models.diagnostics import CLEAR_MISFIT, check_fit
from ..models.lognormal import CensoredLognormal
from ..models.lognormal_results import CensoredLognormalResults
from ..models.plot_data import cdf_plot_data, qq_plot_data
from ..models.tables import format_number, percent
from .svg import SvgPlot, placed
from .verdict_styles import tone

_MOST_LIMITS = 12  # listed for one group


@dataclass
class GroupSection:
    """A group's row of the table, and everything shown under its heading."""

    row: DescribeRow
    censored: list[str]
    warnings: list[Message]
    verdicts: list[tuple[str, Message]] = field(default_factory=list)  # each verdict's tone, and its sentence
    remarks: list[Message] = field(default_factory=list)  # that call for no warning
    condition: str = ""
    fit_check: str = ""
    checks: list[list[str]] = field(default_factory=list)
    plots: list[tuple[SvgPlot, str]] = field(default_factory=list)  # each with what it shows


def group_section(row: DescribeRow, settings: DescribeSettings, plots: bool) -> GroupSection:
    group = row.group
    counts = pd.Series(group.results[group.results.is_censored]).value_counts().sort_index()
    censored = [f"{n:,} at {cell}" for cell, n in counts.iloc[:_MOST_LIMITS].items()]
    remarks = with_code(row.all_notes, Code.PLAIN_NUMBER)
    rest = join_notes(note for note in row.all_notes if note not in (*row.blocking_notes, *remarks))
    section = GroupSection(
        row, [*censored, "others"] if len(counts) > _MOST_LIMITS else censored, [rest] if rest else []
    )
    section.remarks = remarks
    if group.standard is not None and row.method:
        section.condition = condition(row.critical_gsd)
        section.verdicts = [_verdict(row, of_mean, group.standard, settings) for of_mean in (True, False)]
    if np.isnan(row.mean) or np.isnan(row.mean_ucl):
        return section
    fit = CensoredLognormal(group.results, max_gsd=settings.max_gsd, spread=row.spread).fit()
    test, _, warnings = check_fit(fit._one_sample("The fit check"), group.results, settings.seed)
    section.warnings += [warning for warning in warnings if warning not in row.notes]
    section.fit_check = "The lognormality test does not apply to these results: judge by the plots."
    if test is not None:
        said = (
            "evidence against the lognormal" if test.pvalue < CLEAR_MISFIT else "no clear misfit, which proves no fit"
        )
        section.fit_check = f"Probability-plot correlation {test.statistic:.3f}, p = {test.pvalue:.2g}: {said}."
    section.checks = _cross_checks(fit, row, settings)
    if plots:
        section.plots.append((placed(cdf_plot_data(fit)), "The fitted distribution against the data"))
        with suppress(DataError):
            section.plots.append((placed(qq_plot_data(fit)), "The probability plot"))
    return section


def _cross_checks(fit: CensoredLognormalResults, row: DescribeRow, settings: DescribeSettings) -> list[list[str]]:
    rows = [["Lognormal fit", *map(format_number, (fit.mean, fit.geometric_mean, row.percentile, row.mean_ucl))]]
    with suppress(DataError):
        product_limit, imputed = kaplan_meier(fit.model.endog), ros(fit.model.endog)
        t, chebyshev = (product_limit.conf_int_mean(settings.alpha, "upper", one).upper for one in ("t", "chebyshev"))
        limits = "" if np.isnan(row.km_ucl) else f"{format_number(t)} (t), {format_number(chebyshev)} (Chebyshev)"
        for label, other, ucl in (("Kaplan-Meier", product_limit, limits), ("Robust ROS", imputed, "")):
            percentiles = (format_number(other.percentile(p)) or "censored" for p in (0.5, settings.p))
            rows.append([label, format_number(other.mean), *percentiles, ucl])
    return rows


def _verdict(row: DescribeRow, of_mean: bool, bounds: Bounds, settings: DescribeSettings) -> tuple[str, Message]:
    """Return a verdict's tone, and the sentence that states it."""
    name = "mean" if of_mean else named_target("percentile", settings.p)[0]
    verdict = row.verdicts[MEAN_VERDICT if of_mean else PERCENTILE_VERDICT]
    lower, upper = (row.mean_lcl, row.mean_ucl) if of_mean else (row.percentile_lcl, row.percentile_ucl)
    level = percent(1 - settings.alpha)
    standard = f"{bounds.text(12)} {row.unit}".strip()

    def shown(limit: float) -> str:
        # Enough digits that a limit never prints as the threshold that it is said to differ from.
        texts = (format_number(limit, digits) for digits in range(4, 17))
        return next((text for text in texts if text and float(text) not in bounds.levels), format_number(limit))

    if row.method != NONPARAMETRIC:
        side, limit = ("lower", lower) if verdict.outcome.fails else ("upper", upper)
        reason = f"its {level} {side} limit is {shown(limit)}"
        if bounds.has_minimum:
            reason = f"its {level} lower limit is {shown(lower)}, and its upper limit {shown(upper)}"
        reason += f", if the GSD is at most {settings.max_gsd:g}" if settings.max_gsd else ""
        reason += ", with the borrowed spread" if row.spread else ""
    elif of_mean or not bounds.has_maximum:
        reason = f"it has no {'limits' if bounds.has_minimum else 'upper limit'} without a bound on the spread"
    else:
        reason = f"{row.n_over} of {row.n} results are over it, and the share's {level} upper limit is "
        reason += f"{row.exceedance_ucl:.1%} for any distribution"
    relation = "undecided against" if verdict.outcome is Outcome.OPEN else verdict.word
    statement = f"The {name} is {relation} the threshold of {standard}"
    if bounds.has_minimum:
        statement = f'Against a standard of {standard}, the verdict on the {name} is "{verdict.word}"'
    sentences: list[Message] = [f"{statement}: {reason}.", *verdict.blocking_notes]
    if of_mean and np.isfinite(row.critical_gsd):
        sentences.append(f"The mean is below {standard} {condition(row.critical_gsd)}.")
    return tone(verdict.word), join_notes(sentences)
