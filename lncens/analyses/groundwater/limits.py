"""A background's prediction limit: fitted if that can be trusted, and otherwise from its order statistics."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Explanation, Message, Note, ordinal, other_than
from ...data.array import CensoredArray
from ...inference.prediction import RetestingPlan, complete_errors, largest_value_errors
from ...inference.prediction_methods import mu_and_sigma, predict
from ...inference.problem import LinearProblem
from ...inference.problems.factory import one_sample
from ...inference.spread import Spread
from ..background_fit import LARGEST, ORDER_STATISTIC, has_no_detect, highest_detects, ranked_among
from ..distribution_free import FAR, largest_detect, largest_known, rests_on_detection_limits
from ..pipeline.bounds import Bounds
from ..scales import Scale, format_limit, is_nondetect
from .power import RATED, PowerCurve, power_curve

DOUBLE_QUANTIFICATION = "double quantification"
EXTREMES = "smallest and largest"

_LEAST_POWER = 0.5
"""A fitted limit with less power than this at a rise of 4 sigma is not trusted. EPA's reference power there is 0.81."""

_FROM_RANKS = Explanation(
    "A prediction limit from the ranked background results assumes no distribution. Its confidence is the chance of no "
    "false alarm in a year, and rises with more background samplings or more retests."
)
_GREY_ZONE = Explanation(
    "A short background's largest result is often exceeded by chance, so a result between it and a higher fitted limit "
    "is neither a pass nor an exceedance. Collect more background to close that gap."
)


@dataclass(frozen=True, kw_only=True)
class LimitRequirements:
    """The plan, the error rates and the assumptions that one prediction limit must satisfy."""

    comparisons: int  # a year, over all the wells that it serves
    events: int  # a year, at one well
    retests: int
    alpha: float  # its share of the site's false-alarm rate
    site_alpha: float
    max_gsd: float | None
    n_sim: int
    seed: int
    spread: Spread | None = None
    is_intrawell: bool = False
    is_normal: bool = False
    is_two_sided: bool = False
    is_nonparametric: bool = False
    observed_comparisons: float = np.nan  # a year, by the wells' dates

    @property
    def assumes_spread(self) -> bool:
        return self.max_gsd is not None or self.spread is not None

    @property
    def plan(self) -> RetestingPlan:
        return RetestingPlan(self.comparisons, self.retests, (-1, 1) if self.is_two_sided else (1,))

    def as_sampled(self, plan: RetestingPlan) -> RetestingPlan:
        """Return a plan with as many comparisons as the wells' dates show."""
        return plan if np.isnan(self.observed_comparisons) else replace(plan, future=self.observed_comparisons)


class OneSidedLimit(NamedTuple):
    """One side of a limit, whose stated value is `value`.

    A result passes up to `passes`, and is an exceedance beyond `fails`. Between the two it is neither.
    """

    value: float = np.nan
    passes: float = np.nan
    fails: float = np.nan

    @classmethod
    def at(cls, value: float) -> "OneSidedLimit":
        return cls(value, value, value)


class ParametricFit(NamedTuple):
    """The limit is `mean` plus `k` times `sd`, on the logarithms if the distribution is lognormal."""

    distribution: str = ""
    mean: float = np.nan
    sd: float = np.nan
    k: float = np.nan


@dataclass(frozen=True, kw_only=True)
class PredictionLimit:
    """A prediction limit, with its method, its false-alarm rate and its power."""

    upper: OneSidedLimit = OneSidedLimit()
    lower: OneSidedLimit = OneSidedLimit()
    method: str = ""
    fit: ParametricFit = ParametricFit()
    false_alarm: float = np.nan  # a year, over all the wells that it serves
    false_alarm_as_sampled: float = np.nan  # likewise, at the frequency that their dates show
    retests: int = 0
    power: PowerCurve = field(default_factory=dict)
    error: float = 0.0  # Monte Carlo
    notes: tuple[Message, ...] = ()
    worst_detection_limit: float = np.nan  # of the background, if the limit rests on its detection limits
    # The seasons that have a limit of their own. This limit then serves for any other season.
    by_season: Mapping[float, "PredictionLimit"] = field(default_factory=dict)

    def in_season(self, season: float) -> "PredictionLimit":
        return self.by_season.get(season, self)

    @property
    def value(self) -> float:
        return self.upper.value

    @property
    def is_two_sided(self) -> bool:
        return not np.isnan(self.lower.value)

    @property
    def bounds(self) -> Bounds | None:
        """The range within which a result passes, or None if there is no limit."""
        return None if np.isnan(self.value) else Bounds.of(self.upper.passes, self.lower.passes)

    @property
    def powers(self) -> tuple[float, ...]:
        return tuple(self.power.get(rise, np.nan) for rise in RATED)

    def text(self) -> str:
        if self.by_season:
            return f"{' or '.join(own.text() for own in self.by_season.values())} by season"
        return (
            f"{format_limit(self.lower.value)} to {format_limit(self.value)}"
            if self.is_two_sided
            else format_limit(self.value)
        )


def limit_from(results: CensoredArray, task: LimitRequirements, misfit: str = "") -> PredictionLimit:
    """Return a background's prediction limit, given one result for each sampling.

    `misfit`, if it is not empty, says why their distribution cannot be assumed.
    """
    if has_no_detect(results) and not task.assumes_spread:
        return _double_quantification(results, task)
    if task.is_nonparametric:
        return order_statistic(results, task, "No distribution is assumed")
    try:
        fitted = _fitted(results, task)
    except DataError:
        return _limit_without_a_fit(results, task)
    return fitted_or_ranked(fitted, results, task, misfit)


def fitted_or_ranked(
    fitted: PredictionLimit, results: CensoredArray, task: LimitRequirements, misfit: str
) -> PredictionLimit:
    """Return the fitted limit, or an order statistic if the fit is far too high, has low power or does not suit."""
    top = largest_known(results)
    name = fitted.fit.distribution
    times = 0.0 if task.is_normal else fitted.value / top
    is_absurd = times > FAR or not np.isfinite(fitted.value)
    if is_absurd:
        size = f"{times:,.0f} times" if 0 < times < 1e4 else "over 10,000 times"
        cause = f"A {name} limit would be {size} the largest background result"
    elif fitted.value > top and fitted.powers[-1] < _LEAST_POWER:
        cause = f"A {name} limit would detect a rise of 4 standard deviations only {fitted.powers[-1]:.0%} of the time"
    elif misfit:
        cause = misfit
    else:
        return _raised_to_measurable(fitted, results)
    if has_no_detect(results):
        return _double_quantification(results, task)
    ranked = order_statistic(results, task, cause)
    # An intrawell limit is one of hundreds, so it cannot be allowed more than its share.
    if ranked.false_alarm <= (task.alpha if task.is_intrawell else task.site_alpha) or np.isinf(ranked.upper.fails):
        return _lowest_order_statistic(ranked, results, task, cause) if misfit else ranked
    if fitted.value <= ranked.value and not ranked.is_two_sided:
        return ranked
    return _limit_with_grey_zone(ranked, fitted, cause, fitted if task.is_intrawell and not is_absurd else ranked)


def _raised_to_measurable(fitted: PredictionLimit, results: CensoredArray) -> PredictionLimit:
    """Raise a limit that is under every result and detection limit to the lowest of those.

    No result could be shown to pass a lower one.
    """
    floor = float(results.high.min())
    if not fitted.value < floor or not is_nondetect(results).any():
        return fitted
    note = Note(
        f"The fitted limit, {format_limit(fitted.value)}, is too low to measure, so the limit is "
        f"{format_limit(floor)}.",
        Explanation(
            "No result could be shown to pass a fitted limit that is under every background result and detection "
            "limit, so the lowest of those is used instead. False alarms are then rarer than stated."
        ),
        code=Code.LAB_LIMIT,
    )
    notes = (note, *other_than(fitted.notes, Code.NOT_COMPARABLE))
    return replace(fitted, upper=OneSidedLimit.at(floor), fit=fitted.fit._replace(k=np.nan), error=0.0, notes=notes)


def _lowest_order_statistic(
    largest: PredictionLimit, results: CensoredArray, task: LimitRequirements, cause: str
) -> PredictionLimit:
    """Return the lowest order statistic whose false-alarm rate is within the limit's share.

    The largest result of a long background has a far lower rate than is needed, and so loses power.
    """
    if largest.is_two_sided or largest.upper.passes != largest.upper.fails:
        return largest
    plan = replace(task.plan, sides=(1,))
    limit = largest
    for rank, value in enumerate(highest_detects(results)[1:].tolist(), 2):
        errors = largest_value_errors(ranked_among(results, value), rank)
        chance = errors.alarm_rate(plan, 0.0)
        if chance > task.alpha:
            break
        text = f"{cause}, so the limit is the {ordinal(rank)} largest result, with {1 - chance:.2%} confidence."
        limit = replace(
            largest,
            upper=OneSidedLimit.at(value),
            method=ORDER_STATISTIC,
            false_alarm=chance,
            false_alarm_as_sampled=errors.alarm_rate(task.as_sampled(plan), 0.0),
            power=power_curve(errors, 0.0, task.events, task.retests),
            notes=(Note(text, _FROM_RANKS, code=Code.DISTRIBUTION_FREE),),
        )
    return limit


def _limit_without_a_fit(results: CensoredArray, task: LimitRequirements) -> PredictionLimit:
    """Return the limit of a background that cannot be fitted.

    A new well or analyte may have only a result or two of its own. If their largest would alone use up the site's
    false-alarm rate, the limit can pass results but confirms no exceedance.
    """
    ranked = order_statistic(results, task, "The background cannot be fitted")
    if not task.is_intrawell or ranked.false_alarm <= task.site_alpha:
        return ranked
    note = Note(
        f"The background cannot be fitted, and chance alone would give an exceedance of it in {ranked.false_alarm:.0%} "
        "of years, so none can be confirmed.",
        Explanation(
            "When a well's own background is too short to fit, a result within its range passes, and a result outside "
            "it is neither a pass nor an exceedance. Collect more background."
        ),
        code=Code.FEW_SAMPLINGS,
    )
    upper = ranked.upper._replace(fails=np.inf)
    lower = ranked.lower._replace(fails=-np.inf)
    return replace(
        ranked, upper=upper, lower=lower, false_alarm=0.0, false_alarm_as_sampled=0.0, power={}, notes=(note,)
    )


def _limit_with_grey_zone(
    ranked: PredictionLimit, fitted: PredictionLimit, cause: str, shown: PredictionLimit
) -> PredictionLimit:
    """Combine two limits, so that a result must be within the ranked one to pass, and beyond the fitted one to fail.

    This is for a background whose largest result is too often exceeded by chance, and whose fitted limit is too high to
    clear a well. `shown` is the one whose value and method are reported.
    """
    if ranked.is_two_sided:
        passing = f"within the background's range, {ranked.text()}"
        failing = f"outside the {fitted.fit.distribution} limits too, {fitted.text()}"
    else:
        passing = f"up to the background's largest, {ranked.text()}"
        failing = f"over the {fitted.fit.distribution} limit, {fitted.text()}"
    note = Note(
        f"{cause}. So a result passes only {passing} ({1 - ranked.false_alarm:.2%} confidence), and is an exceedance "
        f"only {failing}.",
        _GREY_ZONE,
        code=Code.LOOSE_LIMIT,
    )
    lower = fitted.lower
    if ranked.is_two_sided:
        lower = OneSidedLimit(shown.lower.value, ranked.lower.value, min(fitted.lower.value, ranked.lower.value))
    return replace(
        shown,
        upper=OneSidedLimit(max(shown.value, ranked.value), ranked.value, max(fitted.value, ranked.value)),
        lower=lower,
        false_alarm=fitted.false_alarm,
        false_alarm_as_sampled=fitted.false_alarm_as_sampled,
        power=fitted.power,
        notes=(note,),
        worst_detection_limit=ranked.worst_detection_limit,
    )


def _fitted(results: CensoredArray, task: LimitRequirements) -> PredictionLimit:
    scale = Scale.of(results, task.is_normal)
    return fitted_limit(one_sample(*scale.rows(results), None, task.max_gsd, task.spread), scale, task)


def fitted_limit(problem: LinearProblem, scale: Scale, task: LimitRequirements) -> PredictionLimit:
    """Return the parametric prediction limit of a fit, in the results' own unit."""
    interval, factor = predict(problem, task.plan, task.alpha, "auto", task.n_sim, task.seed)
    as_sampled = task.as_sampled(task.plan)
    # With no factor, the comparisons are taken as independent, which slightly overstates a rise in the rate.
    # The rate is then 1 - (1 - alpha)^(observed / planned).
    independent = -np.expm1(np.log1p(-task.alpha) * as_sampled.future / task.comparisons)
    has_floor = task.is_two_sided and interval.lower > 0
    limit = PredictionLimit(
        upper=OneSidedLimit.at(scale.from_positive(interval.upper)),
        lower=OneSidedLimit.at(scale.from_positive(interval.lower)) if has_floor else OneSidedLimit(),
        method=interval.method,
        fit=ParametricFit(scale.name),
        false_alarm=task.alpha,
        false_alarm_as_sampled=factor.errors.alarm_rate(as_sampled, factor.k) if factor else float(independent),
        retests=task.retests,
        error=scale.error_of(interval.upper, interval.upper_mcse),
        # The interval's own notes quote figures, which for a normal analyte are not in the user's unit.
        notes=tuple(problem.warnings() if task.is_normal else other_than(interval.notes, Code.LOOSE_LIMIT)),
    )
    if factor is None:
        return limit
    if task.spread is not None:  # Sigma is not the background's own, so a K could not be checked against it.
        return replace(limit, power=power_curve(factor.errors, factor.k, task.events, task.retests))
    mu, sigma = mu_and_sigma(problem.without_bound() or problem)
    # With nothing censored, published tables of K go with the sd that divides by the degrees of freedom.
    widen = float(np.sqrt(problem.rows / (problem.rows - problem.coefficients))) if problem.complete else 1.0
    fit = ParametricFit(scale.name, scale.centre + scale.size * mu, scale.size * sigma * widen, factor.k / widen)
    if problem.complete and problem.coefficients == 1:
        return replace(limit, fit=fit, power=_complete_power(problem.rows, task.plan, factor.k, task.events))
    return replace(limit, fit=fit, power=power_curve(factor.errors, factor.k, task.events, task.retests))


@lru_cache(maxsize=1024)
def _complete_power(n: int, plan: RetestingPlan, k: float, events: int) -> PowerCurve:
    """Return the power curve of an uncensored background. It depends on no data, so it is cached."""
    return power_curve(complete_errors(n, plan), k, events, plan.retests)


def _double_quantification(results: CensoredArray, task: LimitRequirements) -> PredictionLimit:
    """Return the rule for a background with no detect: two quantified results in a row are an exceedance."""
    # A future detect would be over all the background's true values, so the chance of exceeding the largest of them
    # is an upper bound on the chance of a detect.
    errors = largest_value_errors(len(results))
    plan = RetestingPlan(task.comparisons, 1, (1,))
    note = Note(
        "The background has no detect, so the double quantification rule applies.",
        Explanation(
            "Under the double quantification rule, two quantified results in a row are a confirmed exceedance. The "
            "false-alarm rate that is stated for it is an upper bound."
        ),
        code=Code.LAB_LIMIT,
    )
    return PredictionLimit(
        upper=OneSidedLimit.at(float(results.high.min())),
        method=DOUBLE_QUANTIFICATION,
        false_alarm=errors.alarm_rate(plan, 0.0),
        false_alarm_as_sampled=errors.alarm_rate(task.as_sampled(plan), 0.0),
        retests=1,
        notes=(note,),
        worst_detection_limit=float(results.high.max()),
    )


def order_statistic(results: CensoredArray, task: LimitRequirements, cause: str) -> PredictionLimit:
    """Return the nonparametric limit: the largest result, and for two sides the smallest too.

    `cause` opens its note, and says why no fitted limit is used.
    """
    top = largest_known(results)
    over_range = np.isinf(results.high)
    known = int(np.count_nonzero((results.high <= top) | over_range))
    has_floor = task.is_two_sided and known > 1 and not is_nondetect(results).any()
    # A result is outside the smallest and the largest as often as it is over the second largest.
    errors = largest_value_errors(known, 1 + has_floor)
    plan = replace(task.plan, sides=(1,))
    chance = errors.alarm_rate(plan, 0.0)
    counting = "" if known == len(results) else f" from the {known:,} samplings known to be at or under it"
    which = "limits are the smallest and largest results" if has_floor else "limit is the largest result"
    confidence = f"with {1 - chance:.2%} confidence{counting}"
    limit = PredictionLimit(
        upper=OneSidedLimit.at(top),
        lower=OneSidedLimit.at(float(results.low.min())) if has_floor else OneSidedLimit(),
        method=EXTREMES if has_floor else LARGEST,
        false_alarm=chance,
        false_alarm_as_sampled=errors.alarm_rate(task.as_sampled(plan), 0.0),
        retests=task.retests,
        power=power_curve(largest_value_errors(known), 0.0, task.events, task.retests),
        notes=(Note(f"{cause}, so the {which}, {confidence}.", _FROM_RANKS, code=Code.DISTRIBUTION_FREE),),
    )
    if rests_on_detection_limits(results) and not has_no_detect(results):
        detect = largest_detect(results)
        note = Note(
            f"{cause}, so the limit is the largest detect, {detect:.6g}. That is under all the background's detection "
            f"limits, so a result is an exceedance only over the lowest of them, {top:.6g}, {confidence}.",
            _FROM_RANKS,
            code=Code.DISTRIBUTION_FREE,
        )
        limit = replace(limit, upper=OneSidedLimit(detect, detect, top), worst_detection_limit=top, notes=(note,))
    if not over_range.any():
        return limit
    note = Note(
        f"{cause}, and one background result is >{results.low[over_range].max():.6g}. A result passes up to {top:.6g}, "
        "but no exceedance can be confirmed.",
        Explanation(
            "When a background result is over the measuring range, the background's largest value is unknown. Have "
            "that sample diluted and analysed again."
        ),
        code=Code.OPEN_LIMIT,
    )
    return replace(
        limit,
        upper=OneSidedLimit(top, top, np.inf),
        false_alarm=0.0,
        false_alarm_as_sampled=0.0,
        power={},
        notes=(note,),
    )
