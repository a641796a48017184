"""One group's limits and verdicts."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import stdtrit

from ... import _checks
from ..._codes import Code
from ..._errors import DataError, note_of
from ..._notes import Explanation, Note, coded, other_than, pluralize, with_code
from ..._typing import Seed
from ...core.nonparametric import product_limit_mean
from ...core.target import MEAN, MEDIAN, LogEstimand
from ...inference import quantity
from ...inference.analysis import Analysis, check_alpha, check_draws
from ...inference.outcomes import Interval
from ...inference.problems.bounded import BoundedSample
from ...inference.problems.factory import one_sample
from ...inference.problems.one_sample import OneSample
from ...inference.registry import METHODS, NotApplicable
from ...inference.spread import IMPLAUSIBLE_GSD, Borrowing, borrowing
from ...models.diagnostics import conditional_words, fit_warnings
from ...models.observations import log_rows
from ...models.wording import are_lifetimes
from ..decisions.confidence_limits import LimitComparison
from ..decisions.critical_gsd import WIDEST_GSD, conditional_pass, critical_gsd
from ..decisions.mean import MeanClaim, judge_mean
from ..decisions.monte_carlo import IntervalSource
from ..decisions.percentile import PercentileClaim, judge_by_counts, judge_percentile
from ..decisions.words import Outcome
from ..distribution_free import HIGH_LIMITS, Exceedances, confidence_of_largest, largest
from ..limit_cache import CachedAnalysis, StandardisedSample, shared_critical_gsd
from ..pipeline.account import Group
from ..pipeline.findings import Finding
from ..scales import Scale

MEAN_VERDICT = "mean_verdict"
PERCENTILE_VERDICT = "percentile_verdict"

NONPARAMETRIC = "nonparametric"
"""The method of a group that could not be fitted."""


@dataclass(frozen=True, kw_only=True)
class DescribeSettings:
    """What is asked of every group."""

    p: float
    alpha: float
    method: str
    n_sim: int
    seed: int
    max_gsd: float | None
    spread: Borrowing = None

    @classmethod
    def checked(
        cls, *, p: float, alpha: float, method: str, n_sim: int, rng: Seed, max_gsd: float | None, spread: object = None
    ) -> "DescribeSettings":
        return cls(
            p=_checks.probability(p, "p", 0.95),
            method=_checks.one_of(method, "method", ["auto", *METHODS]),
            alpha=check_alpha(alpha),
            n_sim=check_draws(n_sim),
            seed=_checks.seed_from(rng),
            max_gsd=_checks.gsd_bound(max_gsd),
            spread=borrowing(spread, _checks.gsd_bound(max_gsd)),
        )

    @property
    def assumes_spread(self) -> bool:
        return self.max_gsd is not None or self.spread is not None

    @property
    def plain(self) -> "DescribeSettings":
        """The settings for a limit under a different assumption, to which the user's own method may not apply."""
        return replace(self, method="slrt" if self.method == "slrt" else "auto")

    def analyse(
        self, problem: OneSample, shape: StandardisedSample | None, name: str, about: LogEstimand | float
    ) -> IntervalSource:
        """`about` is a target, or a threshold whose exceedance is wanted."""
        if shape is not None and problem.spread is None:
            return CachedAnalysis.of(shape, problem.max_gsd, name, about, self.method, self.n_sim, self.seed)
        asked = quantity.of(name, problem, about if isinstance(about, LogEstimand) else float(np.log(about)))
        return Analysis(asked, self.method, self.n_sim, self.seed)


@dataclass(kw_only=True)
class DescribeRow(Finding):
    """One group's figures. The manual's page on site assessment says what each is."""

    mean: float = np.nan
    mean_ucl: float = np.nan
    mean_lcl: float = np.nan  # only where a verdict needs it
    geometric_mean: float = np.nan
    geometric_sd: float = np.nan
    percentile: float = np.nan
    percentile_ucl: float = np.nan
    percentile_lcl: float = np.nan
    exceedance: float = np.nan
    exceedance_ucl: float = np.nan
    method: str = ""
    max_detect: float = np.nan
    km_mean: float = np.nan
    km_ucl: float = np.nan
    n_over: int | None = None
    critical_gsd: float = np.nan
    max_confidence: float = np.nan
    conditional_ucl: float = np.nan
    max_gsd: float | None = None

    @cached_property
    def shape(self) -> StandardisedSample | None:
        return StandardisedSample.of(self.group.results)

    @property
    def threshold(self) -> float | None:
        return self.standard

    @property
    def mean_verdict(self) -> str:
        return self.word(MEAN_VERDICT)

    @property
    def percentile_verdict(self) -> str:
        return self.word(PERCENTILE_VERDICT)


def describe_group(group: Group, settings: DescribeSettings) -> DescribeRow:
    row = DescribeRow(group=group, max_gsd=settings.max_gsd)
    bounds = group.standard
    if bounds is not None or group.doubts:
        row.claims[MEAN_VERDICT] = MeanClaim(group=group, bounds=bounds, alpha=settings.alpha)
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
    problem = None
    try:
        problem = one_sample(*rows, None, settings.max_gsd, group.spread)
        problem.is_lifetimes = are_lifetimes(group.results, group.unit)
        _fit(row, problem, settings)
    except DataError as error:
        row.notes.append(coded(note_of(error), Code.NO_FIT))
        _without_a_fit(row, settings)
    except NotApplicable as error:
        row.notes.append(coded(note_of(error), Code.NOT_ANALYSED))
        return row
    if not settings.assumes_spread and (problem is None or with_code(row.notes, Code.EXTRAPOLATION)):
        bounded = BoundedSample(*rows, None, IMPLAUSIBLE_GSD)
        limit = settings.plain.analyse(bounded, row.shape, "mean", MEAN).interval(settings.alpha, "upper")
        row.conditional_ucl = limit.upper
        if np.isfinite(limit.upper):
            row.notes.append(conditional_words(bounded, limit))
    if row.threshold is not None and any(claim.outcome.clears for claim in row.claims.values()):
        row.notes += Exceedances.of(group.results, row.threshold).notes("threshold", with_unknown=problem is not None)
    row.notes += row.on_results_under()
    if problem is not None:
        row.notes += fit_warnings(problem, group.results, settings.seed)
    claim = row.claims.get(MEAN_VERDICT)
    if isinstance(claim, MeanClaim):
        row.critical_gsd = conditional_pass(claim, rows, partial(_critical, row, claim, settings))
    return row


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


def _fit(row: DescribeRow, problem: OneSample, settings: DescribeSettings) -> None:
    name, target = quantity.named_target("percentile", settings.p)
    analyse = partial(settings.analyse, problem, row.shape)
    if problem.has_estimate:
        row.mean = quantity.exp(problem.estimate(MEAN))
        row.percentile = quantity.exp(problem.estimate(target))
        row.geometric_mean = quantity.exp(problem.estimate(MEDIAN))
        row.geometric_sd = quantity.exp(1 / problem.point[1, 0])
    mean, on_mean = judge_mean(row.group, analyse("mean", MEAN), problem, settings.alpha, Scale())
    row.mean_lcl, row.mean_ucl = _limits(row, mean)
    percentile, on_percentile = judge_percentile(row.group, analyse(name, target), problem, settings.p, settings.alpha)
    row.percentile_lcl, row.percentile_ucl = _limits(row, percentile)
    if row.claims:
        row.claims = {MEAN_VERDICT: on_mean, PERCENTILE_VERDICT: on_percentile}
    if row.threshold is not None:
        interval = analyse("exceedance", row.threshold).interval(settings.alpha, "upper")
        row.exceedance = interval.estimate
        row.exceedance_ucl = interval.upper
        _take_notes(row, interval)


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


def _without_a_fit(row: DescribeRow, settings: DescribeSettings) -> None:
    """Fill in the figures that need no distribution. An upper limit of the mean is not among them."""
    top = largest(row.group.results)
    name = quantity.named_target("percentile", settings.p)[0]
    row.method = NONPARAMETRIC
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
