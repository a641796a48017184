"""One well's mean against its standard."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Explanation, Message, Note, Option, as_note, coded, pluralize, with_code
from ...inference import quantity
from ...inference.analysis import Analysis
from ...inference.extrapolation import condition
from ...inference.problems.base import known_spread
from ...inference.problems.factory import one_sample
from ...inference.problems.one_sample import OneSample
from ...models.diagnostics import fit_warnings
from ..background_fit import LARGEST
from ..decisions import raw_checks
from ..decisions.critical_gsd import conditional_pass, critical_gsd
from ..decisions.mean import MeanClaim, judge_mean
from ..decisions.monte_carlo import CLOSE
from ..decisions.words import Outcome
from ..distribution_free import Exceedances, largest_detect, largest_known
from ..pipeline.account import Group
from ..samplings import FEWEST_FOR_A_LIMIT, Samplings
from ..scales import Scale, format_limit
from ..tolerance_limit import DETECTION_LIMIT
from .assessment_rows import BACKGROUND, LISTED, STATUS, AnalyteStandard, AssessmentRow
from .background import CHECK_OUTLIER, LONE_RESULT, ONE_SAMPLING, SHORT_BACKGROUND, samplings_of
from .band import Basis, TrendLine, mean_on
from .band_checks import check_against_trend
from .corrective import latest_compliant_run
from .history import WellHistory
from .site import in_period, no_result_notes
from .tolerance import ToleranceBackground


class MeanTestSettings(NamedTuple):
    """The options that are the same for every well."""

    alpha: float
    max_gsd: float | None
    n_sim: int
    seed: int
    since: np.datetime64 | None
    always_band: bool


def assess(well: tuple[Group, AnalyteStandard, AnalyteStandard], asked: MeanTestSettings) -> AssessmentRow:
    """Judge one well, given its results, its own standard and its analyte's usual standard."""
    whole, against, usual = well
    group = replace(
        in_period(whole, asked.since), standard=against.bounds, doubts=(*whole.doubts, *against.listed.doubts)
    )
    history = WellHistory.of(whole, asked.since)
    row = AssessmentRow(group=group, against=against, usual=usual, history=history, notes=no_result_notes(group))
    claim = MeanClaim(group=group, bounds=against.bounds, alpha=asked.alpha)
    row.claims[STATUS] = claim
    if not group.is_usable:
        row.notes += [coded(group.error_note, Code.NOT_ANALYSED)] if group.error_note else []
        return row
    taken = samplings_of(group, against.is_normal)
    row.n_samplings = len(taken.results)
    row.first_date = group.column("date").min()
    row.last_date = group.column("date").max()
    # Oxygen that has fallen is under a plain number, but has not thereby met its standard.
    if against.bounds is not None and (against.bounds.is_direction_stated or not group.identity.can_fail_by_falling):
        row.run = latest_compliant_run(history, against.bounds)
    if row.standard is not None:
        counts = Exceedances.of(group.results, row.standard)
        row.n_over = counts.over
        row.notes += counts.notes("standard")
    row.notes += row.on_results_under()
    scale = Scale.of(taken.results, against.is_normal)
    try:
        max_gsd = None if against.is_normal else asked.max_gsd
        problem = one_sample(*scale.rows(taken.results), None, max_gsd, group.spread)
    except DataError:
        row.notes.append(_no_limits_note(taken, against.is_normal))
    else:
        claim = _judge(row, problem, taken, scale, asked)
        row.claims[STATUS] = claim
    if claim.outcome is Outcome.OPEN and not row.n_over and row.basis in ("", Basis.MEAN):
        _note_critical_gsd(row, claim, taken, asked)
    if row.n_samplings < FEWEST_FOR_A_LIMIT:
        text = f"The well has only {row.n_samplings} of the {FEWEST_FOR_A_LIMIT} samplings that are advised."
        row.notes.append(Note(text, code=Code.FEW_SAMPLINGS))
    if taken.merged:
        text = f"The well's {row.n:,} results count as {pluralize(row.n_samplings, 'sampling')}."
        row.notes.append(Note(text, ONE_SAMPLING, code=Code.REPLICATES))
    return row


def _no_limits_note(taken: Samplings, is_normal: bool) -> Note:
    """Say that the results are too few, or too alike, to show a spread."""
    detects = int(np.count_nonzero(~taken.results.is_censored))
    if len(taken.results) == 1:
        evidence = "one sampling"
    elif detects < 2:
        evidence = "one detect" if detects else "no detect"
    else:
        evidence = f"{detects:,} detects that show no spread"
    reason = Explanation(
        "Confidence limits need an estimate of the spread, which takes at least two different detects."
    )
    advice = "" if is_normal else Explanation(known_spread())
    return Note(f"With {evidence}, the mean has no confidence limits.", reason, advice, code=Code.NO_FIT)


def _judge(
    row: AssessmentRow, problem: OneSample, taken: Samplings, scale: Scale, asked: MeanTestSettings
) -> MeanClaim:
    """Fill in a row's mean and confidence limits, and return what they claim about the standard."""
    period = Analysis(quantity.level("mean", problem, mean_on(scale)), "auto", asked.n_sim, asked.seed)
    line = TrendLine.of(taken, scale)
    basis, limits, mean = (
        (Basis.MEAN, period, period.quantity)
        if line is None
        else line.limits(period, row.bounds, asked.n_sim, asked.seed, asked.always_band)
    )
    row.line = line if basis in (Basis.BAND, Basis.BOTH) else None
    found, claim = judge_mean(row.group, limits, problem, asked.alpha, scale, needs_lower=True)
    lower = found.lower
    upper = found.upper
    assert lower is not None
    row.basis = basis
    row.mean = scale.from_positive(mean.reported)
    row.mean_lcl = scale.from_positive(lower.lower)
    row.mean_ucl = scale.from_positive(upper.upper)
    row.method = upper.method
    row.notes += found.notes
    warnings = mean.problem.warnings() if scale.is_normal else [*lower.notes, *upper.notes]
    row.notes += [_without_method_advice(as_note(note)) for note in warnings]
    if line is not None:
        claim, notes = check_against_trend(claim, line, basis, asked.n_sim, asked.seed)
        row.notes = [*notes, *row.notes]
    if basis in (Basis.MEAN, Basis.BOTH) and not scale.is_normal:
        row.notes += fit_warnings(problem, taken.results, asked.seed)
    if claim.bounds is not None and claim.outcome.fails:
        recovered = raw_checks.without_a_recent_failure(row.group, claim.bounds)
        claim = replace(claim, failure_doubts=(*claim.failure_doubts, *recovered))
    background = row.against.background
    if background is None:
        return claim
    errors = scale.error_of(lower.lower, lower.lower_mcse), scale.error_of(upper.upper, upper.upper_mcse)
    near = _monte_carlo_doubts(row, background, errors)
    row.notes += near
    claim = replace(claim, seed_doubts=[*found.seed_doubts, *near])
    if row.against.source != BACKGROUND:
        return claim
    weaknesses = [Note(weakness, code=Code.BACKGROUND) for weakness in _background_doubts(row, background)]
    return replace(
        claim,
        assumption_doubts=[*(claim.assumption_doubts or ()), *weaknesses],
        highest_measured=max(largest_detect(background.taken.results), row.listed_standard or -np.inf),
    )


def _without_method_advice(note: Note) -> Note:
    """Return the wording that does not advise `method`, since `assess_standards` has no such option."""
    return coded(cast(Message, note.facts.get("without_method", note)), note.code)


def _monte_carlo_doubts(row: AssessmentRow, background: ToleranceBackground, errors: tuple[float, float]) -> list[Note]:
    """Doubt a confidence limit that is within Monte Carlo error of a simulated background limit.

    The two errors are independent, so they add in quadrature.
    """
    limits = np.array([row.mean_lcl, row.mean_ucl])
    is_near = abs(limits - background.limit.value) < CLOSE * np.hypot(errors, background.limit.error)
    if not background.limit.error or not (is_near & (limits > (row.listed_standard or -np.inf))).any():
        return []
    advice = Explanation(
        "When a well's confidence limit and the background's simulated limit are that close, the seed would decide "
        "the status. Take more draws than ",
        Option(n_sim=background.n_sim),
        ".",
    )
    text = "A confidence limit of the mean is within the Monte Carlo error of the background's limit."
    return [Note(text, advice, code=Code.SEED)]


def _background_doubts(row: AssessmentRow, background: ToleranceBackground) -> list[Message]:
    """Return every reason why a standard from this background should not clear the well.

    A weaker background has a higher tolerance limit, which would otherwise make it easier to pass.
    """
    listed = row.listed_standard or -np.inf
    doubts = list(background.doubts)
    rest = background.limit_without_outliers
    without = listed if rest.method == DETECTION_LIMIT and row.listed_standard else max(rest.value, listed)
    if row.mean_ucl >= without:
        text = (
            f"No pass can be given, as the standard depends on the background's {background.named(background.outliers)}"
            f": it is {format_limit(background.limit.value)} with it, and {format_limit(without)} without it."
        )
        doubts.append(Note(text, CHECK_OUTLIER, code=Code.BACKGROUND))
    recent = max(background.limit_of_later_half.value, listed)
    if not doubts and background.earlier_half and row.mean_ucl >= recent:
        doubts.append(background.later_half_doubt(f"the standard would be {format_limit(recent)}"))
    lone = background.lone_highest if background.limit.method == LARGEST and not doubts else []
    if lone and row.mean_ucl >= max(largest_detect(background.without(lone)), listed):
        text = (
            f"No pass can be given, as the standard rests on one background result, {background.named(lone)}, and "
            "the UCL is over all the others."
        )
        doubts.append(Note(text, LONE_RESULT, code=Code.BACKGROUND))
    if row.mean_ucl >= max(largest_known(background.taken.results), listed):
        doubts += with_code(background.limit.notes, Code.NARROWER_SPREAD)
        if background.is_short:
            text = "No pass can be given, as the UCL is over every result of a short background."
            doubts.append(Note(text, SHORT_BACKGROUND, code=Code.BACKGROUND))
    return doubts


def _note_critical_gsd(row: AssessmentRow, claim: MeanClaim, taken: Samplings, asked: MeanTestSettings) -> None:
    """Say how large the GSD would have to be for an undecided well's mean to reach the standard."""
    against = row.against
    if against.is_normal or against.source != LISTED or asked.max_gsd is not None or row.spread:
        return
    rows = Scale().rows(taken.results)
    row.critical_gsd = conditional_pass(
        claim, rows, lambda maximum: critical_gsd(rows, maximum, asked.alpha, "auto", asked.n_sim, asked.seed)
    )
    if np.isfinite(row.critical_gsd):
        text = f"The mean is below the standard {condition(row.critical_gsd)}."
        row.notes.insert(0, Note(text, code=Code.CONDITIONAL))
