"""One well's mean against its standard."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Message, Note, Option, as_note, pluralize, with_code
from ...inference import quantity
from ...inference.analysis import Analysis
from ...inference.extrapolation import condition
from ...inference.problems.base import known_spread
from ...inference.problems.factory import one_sample
from ...inference.problems.one_sample import OneSample
from ...models.diagnostics import fit_warnings
from ..decisions import raw_checks
from ..decisions.critical_gsd import conditional_pass, critical_gsd
from ..decisions.mean import MeanClaim, judge_mean
from ..decisions.monte_carlo import CLOSE
from ..decisions.words import Outcome
from ..distribution_free import Exceedances, largest_detect, largest_known
from ..pipeline.account import Group
from ..samplings import FEWEST_FOR_A_LIMIT, WEEK, Samplings
from ..scales import Scale, format_limit
from .assessment_rows import BACKGROUND, LISTED, STATUS, AnalyteStandard, AssessmentRow
from .background import samplings_of
from .band import Basis, TrendLine, mean_on
from .band_checks import with_the_line
from .corrective import run_within
from .history import WellHistory
from .limits import LARGEST
from .site import in_period, on_absence
from .tolerance import DETECTION_LIMIT, ToleranceBackground


class MeanTestSettings(NamedTuple):
    """What is asked of every well."""

    alpha: float
    max_gsd: float | None
    n_sim: int
    seed: int
    since: np.datetime64 | None
    always_band: bool


def assess(well: tuple[Group, AnalyteStandard, AnalyteStandard], asked: MeanTestSettings) -> AssessmentRow:
    whole, against, usual = well
    group = replace(
        in_period(whole, asked.since), standard=against.bounds, doubts=(*whole.doubts, *against.listed.doubts)
    )
    history = WellHistory.of(whole, asked.since)
    row = AssessmentRow(group=group, against=against, usual=usual, history=history, notes=on_absence(group))
    claim = MeanClaim(group=group, bounds=against.bounds, alpha=asked.alpha)
    row.claims[STATUS] = claim
    if group.error_note or not len(group.results):
        row.notes += filter(None, [group.error_note])
        return row
    taken = samplings_of(group, against.is_normal)
    row.n_samplings = len(taken.results)
    row.first_date = group.column("date").min()
    row.last_date = group.column("date").max()
    if against.bounds is not None:
        row.run = run_within(history, against.bounds)
    if row.standard is not None:
        counts = Exceedances.of(group.results, row.standard)
        row.n_over = counts.over
        row.notes += counts.aloud("standard")
    row.notes += row.on_results_under()
    scale = Scale.of(taken.results, against.is_normal)
    try:
        max_gsd = None if against.is_normal else asked.max_gsd
        problem = one_sample(*scale.rows(taken.results), None, max_gsd, group.spread)
    except DataError:
        detects = pluralize(int(np.count_nonzero(~taken.results.is_censored)), "detect")
        cause = f"With {detects} the spread is not known, and so the mean has no limits."
        if row.n_samplings == 1:
            cause = "With one sampling the spread is not known, and so the mean has no limits."
        row.notes.append(cause if against.is_normal else Note(cause, " ", known_spread()))
    else:
        claim = _judge(row, problem, taken, scale, asked)
        row.claims[STATUS] = claim
    if claim.outcome is Outcome.OPEN and not row.n_over and row.basis in ("", Basis.MEAN):
        _conditionally(row, claim, taken, asked)
    if row.n_samplings < FEWEST_FOR_A_LIMIT:
        row.notes.append(f"The well has only {row.n_samplings} of the {FEWEST_FOR_A_LIMIT} samplings that are advised.")
    if taken.merged:
        row.notes.append(
            f"Results under {WEEK} days apart count as one sampling, so {row.n:,} make {row.n_samplings:,}."
        )
    return row


def _judge(
    row: AssessmentRow, problem: OneSample, taken: Samplings, scale: Scale, asked: MeanTestSettings
) -> MeanClaim:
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
    row.notes += [cast(Message, as_note(note).facts.get("without_method", note)) for note in warnings]
    if line is not None:
        claim, notes = with_the_line(claim, line, basis, asked.n_sim, asked.seed)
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
    near = _near_the_backgrounds_limit(row, background, errors)
    row.notes += near
    claim = replace(claim, seed_doubts=[*found.seed_doubts, *near])
    if row.against.source != BACKGROUND:
        return claim
    weaknesses = [Note(weakness, code=Code.BACKGROUND) for weakness in _weaknesses(row, background)]
    return replace(
        claim,
        assumption_doubts=[*(claim.assumption_doubts or ()), *weaknesses],
        highest_measured=max(largest_detect(background.taken.results), row.listed_standard or -np.inf),
    )


def _near_the_backgrounds_limit(
    row: AssessmentRow, background: ToleranceBackground, errors: tuple[float, float]
) -> list[Note]:
    """A background's limit may be simulated too, and so add its error to those of the LCL and the UCL."""
    limits = np.array([row.mean_lcl, row.mean_ucl])
    is_near = abs(limits - background.limit.value) < CLOSE * np.hypot(errors, background.limit.error)
    if not background.limit.error or not (is_near & (limits > (row.listed_standard or -np.inf))).any():
        return []
    doubt = "A limit of the mean is within the Monte Carlo error of the background's, so the seed would decide. Raise "
    return [Note(doubt, Option(n_sim=background.n_sim), ".", code=Code.SEED)]


def _weaknesses(row: AssessmentRow, background: ToleranceBackground) -> list[Message]:
    """The less a background shows, the higher its tolerance limit, and that must not be what clears a well."""
    listed = row.listed_standard or -np.inf
    doubts = list(background.doubts)
    rest = background.limit_without_outliers
    without = listed if rest.method == DETECTION_LIMIT and row.listed_standard else max(rest.value, listed)
    if row.mean_ucl >= without:
        doubts.append(
            f"The background's {background.named(background.outliers)} decides this: the standard is "
            f"{format_limit(background.limit.value)} with it, and {format_limit(without)} without. "
            "Check it, and exclude it if it is wrong."
        )
    recent = max(background.limit_of_later_half.value, listed)
    if not doubts and background.earlier_half and row.mean_ucl >= recent:
        doubts.append(background.on_its_later_half(f"the standard would be {format_limit(recent)}"))
    lone = background.lone_highest if background.limit.method == LARGEST and not doubts else []
    if lone and row.mean_ucl >= max(largest_detect(background.without(lone)), listed):
        doubts.append(
            f"No pass can be given, as the standard rests on one background result, {background.named(lone)}, and "
            "the UCL is over all the others. Check that result, and collect more background."
        )
    if row.mean_ucl >= max(largest_known(background.taken.results), listed):
        doubts += with_code(background.limit.notes, Code.NARROWER_SPREAD)
        if background.is_short:
            doubts.append("The UCL is over every background result, and the background is too short to allow for that.")
    return doubts


def _conditionally(row: AssessmentRow, claim: MeanClaim, taken: Samplings, asked: MeanTestSettings) -> None:
    """Say what would have to be assumed of the spread for the well to pass."""
    against = row.against
    if against.is_normal or against.source != LISTED or asked.max_gsd is not None or row.spread:
        return
    rows = Scale().rows(taken.results)
    row.critical_gsd = conditional_pass(
        claim, rows, lambda maximum: critical_gsd(rows, maximum, asked.alpha, "auto", asked.n_sim, asked.seed)
    )
    if np.isfinite(row.critical_gsd):
        row.notes.insert(0, f"The mean is below the standard {condition(row.critical_gsd)}.")
