"""One group's part of the report."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .._codes import Code, Severity
from .._errors import DataError
from .._notes import Message, as_note
from ..analyses.decisions.words import Outcome
from ..analyses.describe.row import MEAN_VERDICT, NONPARAMETRIC, PERCENTILE_VERDICT, DescribeRow
from ..analyses.describe.settings import DescribeSettings
from ..analyses.pipeline.bounds import Bounds
from ..inference.extrapolation import condition
from ..inference.quantity import named_target
from ..models.crosschecks import ROS, KaplanMeier, kaplan_meier, ros
from ..models.diagnostics import CLEAR_MISFIT, check_fit
from ..models.lognormal import CensoredLognormal
from ..models.lognormal_results import CensoredLognormalResults
from ..models.plot_data import cdf_plot_data, qq_plot_data
from ..models.tables import format_number, percent
from .svg import SvgPlot, lay_out
from .verdict_styles import tone

_MOST_LIMITS = 12  # The most censoring limits to list for one group.


@dataclass
class GroupSection:
    """A group's row of the table, and everything shown under its heading."""

    row: DescribeRow
    censored: list[str]
    warnings: list[Message]
    verdicts: list[tuple[str, list[Message]]] = field(default_factory=list)  # each verdict's tone and sentences
    remarks: list[Message] = field(default_factory=list)  # notes that are only for information
    condition: str = ""
    fit_check: str = ""
    checks: list[list[str]] = field(default_factory=list)
    plots: list[tuple[SvgPlot, str]] = field(default_factory=list)  # each with what it shows


def _is_remark(message: Message) -> bool:
    """Say whether a note is only for information. One with no code may be anything, so it counts as a warning."""
    note = as_note(message)
    return note.severity is Severity.INFORMATION and note.code is not Code.GENERAL


def group_section(row: DescribeRow, settings: DescribeSettings, plots: bool) -> GroupSection:
    group = row.group
    counts = pd.Series(group.results[group.results.is_censored]).value_counts().sort_index()
    censored = [f"{n:,} at {cell}" for cell, n in counts.iloc[:_MOST_LIMITS].items()]
    notes = [note for note in row.all_notes if note not in row.blocking_notes]
    section = GroupSection(
        row,
        censored=[*censored, "others"] if len(counts) > _MOST_LIMITS else censored,
        warnings=[note for note in notes if not _is_remark(note)],
        remarks=[note for note in notes if _is_remark(note)],
    )
    if group.standard is not None and row.method:
        section.condition = condition(row.critical_gsd)
        section.verdicts = [_verdict(row, of_mean, group.standard, settings) for of_mean in (True, False)]
    else:  # There is no verdict for these notes to follow.
        section.warnings += row.blocking_notes
    if np.isnan(row.mean) or np.isnan(row.mean_ucl):
        return section
    fit = CensoredLognormal(group.results, max_gsd=settings.max_gsd, spread=row.spread).fit()
    test, _, warnings = check_fit(fit._one_sample("The fit check"), group.results, settings.seed)
    section.warnings += [warning for warning in warnings if warning not in row.notes]
    section.fit_check = "The lognormality test does not apply to these results, so judge the fit by the plots."
    if test is not None:
        meaning = "no clear misfit, though that does not prove that the data are lognormal"
        if test.pvalue < CLEAR_MISFIT:
            meaning = "evidence that the data are not lognormal"
        section.fit_check = f"Probability-plot correlation {test.statistic:.3f}, p = {test.pvalue:.2g}: {meaning}."
    section.checks = _cross_checks(fit, row, settings)
    if plots:
        section.plots.append((lay_out(cdf_plot_data(fit)), "The fitted distribution against the data"))
        with suppress(DataError):
            section.plots.append((lay_out(qq_plot_data(fit)), "The probability plot"))
    return section


def _cross_checks(fit: CensoredLognormalResults, row: DescribeRow, settings: DescribeSettings) -> list[list[str]]:
    rows = [["Lognormal fit", *map(format_number, (fit.mean, fit.geometric_mean, row.percentile, row.mean_ucl))]]
    if row.robust:
        rows.append(["Robust UCL", "", "", "", format_number(row.robust_ucl)])
    with suppress(DataError):
        product_limit = kaplan_meier(fit.model.endog)
        imputed = ros(fit.model.endog)
        ucls = [product_limit.conf_int_mean(settings.alpha, "upper", one).upper for one in ("t", "chebyshev")]
        t, chebyshev = ("" if np.isnan(row.km_ucl) else format_number(ucl) for ucl in ucls)

        def estimates(other: KaplanMeier | ROS) -> list[str]:
            percentiles = (format_number(other.percentile(p)) or "censored" for p in (0.5, settings.p))
            return [format_number(other.mean), *percentiles]

        rows.append(["Kaplan-Meier (t)" if t else "Kaplan-Meier", *estimates(product_limit), t])
        if chebyshev:
            rows.append(["(Chebyshev)", "", "", "", chebyshev])
        rows.append(["Robust ROS", *estimates(imputed), ""])
    return rows


def _assumption(row: DescribeRow, settings: DescribeSettings) -> str:
    """Return the clause that follows a lognormal limit, if that limit assumes something of the spread."""
    if settings.max_gsd:
        return f", if the GSD is at most {settings.max_gsd:g}"
    return ", with the borrowed spread" if row.spread else ""


def _verdict(row: DescribeRow, of_mean: bool, bounds: Bounds, settings: DescribeSettings) -> tuple[str, list[Message]]:
    """Return a verdict's tone, and the sentences that state it and say why any pass was withheld."""
    name = "mean" if of_mean else named_target("percentile", settings.p)[0]
    verdict = row.verdicts[MEAN_VERDICT if of_mean else PERCENTILE_VERDICT]
    lower = row.mean_lcl if of_mean else row.percentile_lcl
    upper = row.mean_ucl if of_mean else row.percentile_ucl
    level = percent(1 - settings.alpha)
    standard = f"{bounds.text(12)} {row.unit}".strip()

    def shown(limit: float) -> str:
        # Enough digits that a limit never prints as the threshold that it is said to differ from.
        texts = (format_number(limit, digits) for digits in range(4, 17))
        return next((text for text in texts if text and float(text) not in bounds.levels), format_number(limit))

    if of_mean and settings.is_robust:
        upper = row.robust_ucl
        on_upper = f"its robust {level} upper limit is {shown(upper)}" if row.robust else "it has no robust upper limit"
        on_lower = f"its lognormal {level} lower limit is {shown(lower)}{_assumption(row, settings)}"
        reason = on_lower if verdict.outcome.fails and not bounds.has_minimum else on_upper
        reason += f", and {on_lower}" if bounds.has_minimum and np.isfinite(lower) else ""
    elif row.method != NONPARAMETRIC:
        side = "lower" if verdict.outcome.fails else "upper"
        limit = lower if verdict.outcome.fails else upper
        reason = f"its {level} {side} limit is {shown(limit)}"
        if bounds.has_minimum:
            reason = f"its {level} lower limit is {shown(lower)}, and its upper limit {shown(upper)}"
        reason += _assumption(row, settings)
    elif of_mean or not bounds.has_maximum:
        reason = (
            f"it has no lognormal {'limits' if bounds.has_minimum else 'upper limit'} without a bound on the spread"
        )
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
    return tone(verdict.word), sentences
