"""One group's limits and verdicts."""

from functools import cache, partial

import numpy as np
from scipy.special import stdtrit

from ..._codes import Code
from ..._errors import DataError, note_of
from ..._notes import Explanation, Note, coded, other_than, pluralize, with_code
from ..._typing import Array
from ...core.nonparametric import product_limit_mean
from ...core.target import MEAN, MEDIAN
from ...inference import quantity
from ...inference.conventional import ConventionalLimits
from ...inference.outcomes import Interval
from ...inference.problems.bounded import BoundedSample
from ...inference.problems.factory import one_sample
from ...inference.problems.one_sample import OneSample
from ...inference.registry import NotApplicable
from ...inference.robust_limit import NOT_A_CONCENTRATION, ROBUST, RobustLimit
from ...inference.spread import IMPLAUSIBLE_GSD
from ...models.diagnostics import conditional_words, fit_warnings
from ...models.observations import log_rows
from ...models.wording import are_lifetimes
from ..decisions.claim import Claim
from ..decisions.confidence_limits import LimitComparison
from ..decisions.critical_gsd import WIDEST_GSD, conditional_pass, critical_gsd
from ..decisions.mean import MeanClaim, judge_mean
from ..decisions.percentile import PercentileClaim, judge_by_counts, judge_percentile
from ..decisions.robust_mean import judge_mean_robustly
from ..decisions.words import Outcome
from ..distribution_free import HIGH_LIMITS, Exceedances, confidence_of_largest, largest
from ..limit_cache import shared_critical_gsd
from ..pipeline.account import Group
from ..scales import Scale, is_normal
from .conventional import conventional_cells
from .row import MEAN_VERDICT, NONPARAMETRIC, PERCENTILE_VERDICT, DescribeRow
from .settings import DescribeSettings

_NO_ESTIMATE = Note(
    "The mean has a robust UCL, but no estimate.",
    Explanation("The Kaplan-Meier estimate of the mean needs two detects, and takes no intervals."),
    code=Code.ROBUST_UCL,
)


def describe_group(group: Group, settings: DescribeSettings) -> DescribeRow:
    row = DescribeRow(group=group, max_gsd=settings.max_gsd, chosen_ucl=settings.ucl)
    bounds = group.standard
    if bounds is not None or group.doubts:
        row.claims[MEAN_VERDICT] = MeanClaim(group=group, bounds=bounds, alpha=settings.alpha)
        if not settings.mean_only:
            row.claims[PERCENTILE_VERDICT] = PercentileClaim(group=group, bounds=bounds, p=settings.p)
    try:
        group.check()
    except DataError as error:
        row.notes.append(coded(note_of(error), Code.NOT_ANALYSED))
        return row
    _cross_checks(row, settings)
    if row.threshold is not None:
        row.n_over = Exceedances.of(group.results, row.threshold).over
    rows = log_rows(group.results)
    problem = _fit(row, rows, settings) if _needs_a_fit(group, settings) else None
    no_robust = _robust_limit(row, settings)
    try:
        _judge(row, problem, settings)
    except DataError as error:
        row.notes.append(_on_no_fit(error, settings))
        _judge(row, None, settings)
    except NotApplicable as error:
        row.notes.append(coded(note_of(error), Code.NOT_ANALYSED))
        return row
    row.notes += no_robust
    _other_limits(row, problem, settings)
    if row.threshold is not None and any(claim.outcome.clears for claim in row.claims.values()):
        is_said = problem is None and not settings.mean_only
        row.notes += Exceedances.of(group.results, row.threshold).notes("threshold", with_unknown=not is_said)
    row.notes += row.on_results_under()
    if settings.geometric_mean_ci:
        problem = problem if _needs_a_fit(group, settings) else _fit(row, rows, settings)
        _geometric_mean_limits(row, problem, settings)
    if problem is not None and (settings.has_lognormal_ucl or settings.geometric_mean_ci or np.isfinite(row.mean_lcl)):
        row.notes += fit_warnings(problem, group.results, settings.seed)
    claim = row.claims.get(MEAN_VERDICT)
    if isinstance(claim, MeanClaim) and not settings.is_robust:
        row.critical_gsd = conditional_pass(claim, rows, partial(_critical, row, claim, settings))
    return row


def _needs_a_fit(group: Group, settings: DescribeSettings) -> bool:
    """A table of robust limits alone needs the lognormal fit only for a lower limit that could decide a verdict."""
    bounds = group.standard
    if settings.has_lognormal_ucl or bounds is None:
        return settings.has_lognormal_ucl
    return bounds.has_minimum or group.results.high.mean() >= bounds.maximum


def _fit(row: DescribeRow, rows: tuple[Array, Array, Array], settings: DescribeSettings) -> OneSample | None:
    """Fill in the lognormal estimates and return the fit, or else note why there is none."""
    try:
        problem = one_sample(*rows, None, settings.max_gsd, row.group.spread)
    except DataError as error:
        row.notes.append(_on_no_fit(error, settings))
        return None
    problem.is_lifetimes = are_lifetimes(row.group.results, row.group.unit)
    if problem.has_estimate:
        row.mean = quantity.exp(problem.estimate(MEAN))
        row.percentile = quantity.exp(problem.estimate(quantity.named_target("percentile", settings.p)[1]))
        row.geometric_mean = quantity.exp(problem.estimate(MEDIAN))
        row.geometric_sd = quantity.exp(1 / problem.point[1, 0])
    return problem


def _on_no_fit(error: DataError, settings: DescribeSettings) -> Note:
    note = coded(note_of(error), Code.NO_FIT)
    if settings.has_lognormal_ucl:
        return note
    why = Explanation(
        "Without a lognormal fit there is no lower limit, so a mean cannot be shown to be above a standard or a "
        "minimum. The robust UCL needs no fit."
    )
    return Note(note.particular, why, code=note.code)


def _robust_limit(row: DescribeRow, settings: DescribeSettings) -> list[Note]:
    """Fill in the robust limit. If there is none, and the user chose that limit, return the reason."""
    own_gsd = row.geometric_sd if np.isfinite(row.geometric_sd) and not settings.assumes_spread else None
    try:
        row.robust = RobustLimit.of(row.group.results, settings.alpha, own_gsd)
    except DataError as error:
        return [note_of(error)] if settings.is_robust else []
    return []


def _other_limits(row: DescribeRow, problem: OneSample | None, settings: DescribeSettings) -> None:
    """Give the notes on the robust limit, and the limits that stand in for a lognormal one that is missing or huge."""
    is_lacking = settings.has_lognormal_ucl and (problem is None or bool(with_code(row.notes, Code.EXTRAPOLATION)))
    if row.robust is not None:
        row.notes += [row.robust.statement()] if is_lacking else []
        row.notes += [*row.robust.remarks(), *row.robust.warnings()]
        row.notes += [_NO_ESTIMATE] if not settings.has_lognormal_ucl and np.isnan(row.km_mean) else []
        row.notes += [NOT_A_CONCENTRATION] if settings.is_robust and is_normal(row.group, ()) else []
    if is_lacking and not settings.assumes_spread:
        bounded = BoundedSample(*log_rows(row.group.results), None, IMPLAUSIBLE_GSD)
        limit = settings.plain.analyse(bounded, row.shape, "mean", MEAN).interval(settings.alpha, "upper")
        row.conditional_ucl = limit.upper
        if np.isfinite(limit.upper):
            row.notes.append(conditional_words(bounded, limit))
    if settings.conventional:
        try:
            limits = ConventionalLimits.of(row.group.results, settings.alpha, settings.n_sim, settings.seed)
        except DataError as error:
            row.notes.append(note_of(error))
        else:
            row.conventional, notes = conventional_cells(limits)
            row.notes += notes


def _geometric_mean_limits(row: DescribeRow, problem: OneSample | None, settings: DescribeSettings) -> None:
    """Fill in the median's two-sided limits. A group with no fit already has a note that says why."""
    if problem is None:
        return
    try:
        limits = settings.analyse(problem, row.shape, "median", MEDIAN).interval(settings.alpha, "two-sided")
    except (DataError, NotApplicable) as error:
        row.notes.append(coded(note_of(error), Code.NO_FIT).after("The geometric mean has no limits. "))
        return
    row.geometric_mean_lower = limits.lower
    row.geometric_mean_upper = limits.upper
    row.geometric_mean_method = limits.method
    row.notes += limits.notes


def _cross_checks(row: DescribeRow, settings: DescribeSettings) -> None:
    results = row.group.results
    low = results.low
    high = results.high
    censored = results.is_censored
    row.max_detect = np.fmax.reduce(high[~censored], initial=np.nan)
    row.max_confidence = confidence_of_largest(len(results), settings.p)
    if (low[censored] == 0).all() and np.count_nonzero(~censored) >= 2:
        row.km_mean, error = product_limit_mean(high, censored)[3:]
        # mean + t * standard error. The quantile of t at alpha is negative.
        row.km_ucl = row.km_mean - error * stdtrit(len(results) - 1, settings.alpha)


def _judge(row: DescribeRow, problem: OneSample | None, settings: DescribeSettings) -> None:
    """Fill in the limits and the claims. `problem` is None if the group could not be fitted."""
    claims: dict[str, Claim] = {}
    if settings.is_robust:
        claims[MEAN_VERDICT] = _judge_robust_mean(row, problem, settings)
    elif problem is not None:
        limits = settings.analyse(problem, row.shape, "mean", MEAN)
        found, claims[MEAN_VERDICT] = judge_mean(row.group, limits, problem, settings.alpha, Scale())
        row.mean_lcl, row.mean_ucl = _limits(row, found)
    if not settings.has_lognormal_ucl:
        row.method = ROBUST if row.robust else row.lcl_method
    elif problem is None:
        row.method = NONPARAMETRIC
    if not settings.mean_only and problem is None:
        _percentile_without_a_fit(row, settings)
    elif not settings.mean_only and problem is not None:
        claims[PERCENTILE_VERDICT] = _judge_percentile(row, problem, settings)
    if row.claims:
        row.claims |= claims


def _judge_robust_mean(row: DescribeRow, problem: OneSample | None, settings: DescribeSettings) -> Claim:
    lognormal = None if problem is None else cache(lambda: settings.analyse(problem, row.shape, "mean", MEAN))
    if lognormal and settings.has_lognormal_ucl:
        upper = lognormal().interval(settings.alpha, "upper")
        row.mean_ucl = upper.upper
        _take_notes(row, upper)
    found, claim = judge_mean_robustly(row.group, row.robust, lognormal, problem, settings.alpha)
    if lognormal and found.lower:
        row.mean_lcl = found.lower.lower
        row.lcl_method = found.lower.method
        _take_notes(row, found.lower)
    row.notes += found.notes
    return claim


def _judge_percentile(row: DescribeRow, problem: OneSample, settings: DescribeSettings) -> Claim:
    analyse = partial(settings.analyse, problem, row.shape)
    limits = analyse(*quantity.named_target("percentile", settings.p))
    found, claim = judge_percentile(row.group, limits, problem, settings.p, settings.alpha)
    row.percentile_lcl, row.percentile_ucl = _limits(row, found)
    if row.threshold is not None:
        interval = analyse("exceedance", row.threshold).interval(settings.alpha, "upper")
        row.exceedance = interval.estimate
        row.exceedance_ucl = interval.upper
        _take_notes(row, interval)
    return claim


def _take_notes(row: DescribeRow, interval: Interval) -> None:
    """Add an interval's notes to the row, but only the row's first note on extrapolation."""
    said = with_code(row.notes, Code.EXTRAPOLATION)
    row.notes += other_than(interval.notes, Code.EXTRAPOLATION) if said else interval.notes
    row.method = interval.method


def _limits(row: DescribeRow, found: LimitComparison) -> tuple[float, float]:
    """Take a comparison's notes, and return its lower limit, if that was needed, and its upper limit."""
    _take_notes(row, found.upper)
    row.notes += found.notes
    return found.lower.lower if found.lower else np.nan, found.upper.upper


def _percentile_without_a_fit(row: DescribeRow, settings: DescribeSettings) -> None:
    """Fill in the limits of the percentile and the exceedance that hold for any distribution."""
    top = largest(row.group.results)
    name = quantity.named_target("percentile", settings.p)[0]
    if np.isfinite(top):
        confidence = row.max_confidence
        found = f"The {name} is at most {top:g}, with {confidence:.1%} confidence."
        why = Explanation(
            "Without a fit, the largest result or detection limit serves as a limit of the percentile. That holds for "
            "any distribution, but its confidence is low unless there are many results."
        )
        row.notes.append(Note(found, why, code=Code.DISTRIBUTION_FREE))
        row.percentile_ucl = top if confidence >= 1 - settings.alpha else np.nan
    bounds = row.group.standard
    if bounds is None or not bounds.has_maximum:
        return
    counts = Exceedances.of(row.group.results, bounds.maximum)
    row.exceedance = np.nan if counts.unknown else counts.over / counts.n
    row.exceedance_ucl = counts.upper(settings.alpha)
    row.claims[PERCENTILE_VERDICT] = judge_by_counts(row.group, bounds, settings.p, settings.alpha)
    if counts.unknown:
        unknown = pluralize(counts.unknown, "censored result")
        verb = "counts" if counts.unknown == 1 else "count"
        found = f"{unknown} could lie on either side of the threshold, and {verb} as over it."
        row.notes.append(Note(found, HIGH_LIMITS, code=Code.HIGH_LIMITS))


def _critical(row: DescribeRow, claim: MeanClaim, settings: DescribeSettings, threshold: float) -> float:
    """Return the largest GSD under which the mean passes: infinite if it needs no bound, and NaN if none will do."""
    rows = log_rows(row.group.results)
    outcome = Outcome.OPEN if claim.assumption_doubts or claim.seed_doubts else claim.outcome
    needs_no_bound = outcome is Outcome.PASSES
    if settings.assumes_spread and needs_no_bound:
        try:
            free = settings.plain.analyse(OneSample(*rows), row.shape, "mean", MEAN)
            needs_no_bound = free.interval(settings.alpha, "upper").upper < threshold
        except DataError:
            needs_no_bound = False
    if needs_no_bound:
        return np.inf
    if outcome is Outcome.FAILS:
        return np.nan
    options = threshold, settings.alpha, settings.method, settings.n_sim, settings.seed
    gsd = critical_gsd(rows, *options) if row.shape is None else shared_critical_gsd(row.shape, *options)
    # A limit can be lower under a vast bound than under a modest one, which it must guard against. So where the row's
    # own limit does not pass, a wider bound that does is no answer.
    is_too_wide = gsd > settings.max_gsd if settings.max_gsd else gsd == WIDEST_GSD
    if is_too_wide and outcome is Outcome.OPEN and np.isfinite(row.mean_ucl):
        return critical_gsd(rows, *options, widest=settings.max_gsd or IMPLAUSIBLE_GSD)
    return gsd
