"""Checks that withhold a pass when a prediction limit would clear a well for the wrong reason."""

import numpy as np

from ..._codes import Code
from ..._notes import Explanation, Message, Note, with_code
from ..background_fit import LARGEST, has_no_detect
from ..decisions.words import MONITORING, Outcome
from ..distribution_free import largest_detect, largest_known
from ..pipeline.account import Group
from ..samplings import sampling_days
from ..scales import format_limit
from .background import FAR_OVER, LONE_RESULT, SHORT_BACKGROUND
from .frequency import LAPSE
from .history import WellHistory, sides
from .limits import PredictionLimit
from .prediction_background import PredictionBackground
from .retesting import status
from .seasons import quarters_of

_RECURRING = 3  # Three cleared exceedances withhold a pass, if they are also at least a third of the samplings.
_LOOK_BACK = np.timedelta64(731, "D")  # two years
_HALF_YEAR = np.timedelta64(183, "D")

_RETEST_IN_SEASON = Explanation(
    "A release may show in one season only, so a result from another season cannot clear it. Retest within the season "
    "of the high result."
)


def reasons_to_withhold_a_pass(history: WellHistory, background: PredictionBackground) -> list[Message]:
    """Return every reason why this background should not clear this well."""
    return [
        *_borrowed_spread_doubts(history, background),
        *_short_background_doubts(history, background),
        *_lone_result_doubts(history, background),
        *_outdated_background_doubts(history, background),
        *seasonal_doubts(history, background),
        *_one_season_doubts(*_by_season(history, background)),
    ]


def _borrowed_spread_doubts(history: WellHistory, background: PredictionBackground) -> list[Message]:
    """Withhold a pass that needs a borrowed spread wider than the background's own results support."""
    due = history.results[history.first :]
    usual = background.taken.results
    contradictions = with_code(background.limit.notes, Code.NARROWER_SPREAD)
    if not contradictions or not len(due):
        return []
    has_fallen = background.limit.is_two_sided and due.high.min() < usual.low.min()
    return contradictions if due.low.max() > largest_known(usual) or has_fallen else []


def recurring(history: WellHistory, background: PredictionBackground) -> list[Note]:
    """Withhold a pass from a well that keeps exceeding both the limit and every background result.

    Retests excuse only a chance exceedance. An annual report judges one year, so this also looks at the results before
    the period.
    """
    results = history.results
    usual = background.taken.results
    is_outside = (results.low > largest_detect(usual)) | (results.high < usual.low.min())
    over = is_outside & sides(history, background.limit).over
    if not (over & history.due).any():
        return []
    seen = history.due | (history.days >= history.days[-1] - _LOOK_BACK)
    samplings = sampling_days(history.dates)
    count = len(np.unique(samplings[over & seen]))
    total = len(np.unique(samplings[seen]))
    if count < max(_RECURRING, total / _RECURRING):
        return []
    text = (
        f"No pass can be given, as {count} of the last {total} samplings are beyond both the limit and every "
        "background result."
    )
    advice = Explanation(
        "Exceedances that keep coming back are not due to chance, even if a retest cleared each one. Look for an "
        "intermittent release, or for a seasonal pattern."
    )
    return [Note(text, advice, code=Code.CONTRADICTED)]


def _short_background_doubts(history: WellHistory, background: PredictionBackground) -> list[Message]:
    """Withhold a pass if a short background's limit is high enough to clear a result twice its largest."""
    top = largest_known(background.taken.results)
    latest = history.days == history.days[-1]
    if not background.is_short or background.is_normal or not (history.results.low[latest] > FAR_OVER * top).any():
        return []
    text = (
        f"No pass can be given, as the latest result is over twice the largest of a short background, "
        f"{format_limit(top)}."
    )
    return [Note(text, SHORT_BACKGROUND, code=Code.BACKGROUND)]


def _lone_result_doubts(history: WellHistory, background: PredictionBackground) -> list[Message]:
    """Withhold a pass if the limit is one high background result, without which the well would fail."""
    if background.limit.method != LARGEST or background.outliers or len(background.taken.results) < 2:
        return []
    top = background.lone_highest
    if not top or status(history, background.limit_without(top)).claim is not Outcome.FAILS:
        return []
    text = (
        f"No pass can be given, as the limit rests on one background result, {background.named(top)}, without which an "
        "exceedance would be confirmed."
    )
    return [Note(text, LONE_RESULT, code=Code.BACKGROUND)]


def _outdated_background_doubts(history: WellHistory, background: PredictionBackground) -> list[Message]:
    """Withhold a pass if the well fails against the later half of a background that trends.

    Only the well's samplings from that later half onwards are compared with it.
    """
    older = background.earlier_half
    if not older:
        return []
    later = max(history.first, int(np.count_nonzero(history.dates < background.taken.dates[len(older)])))
    if status(history._replace(first=later), background.limit_without(older)).claim is not Outcome.FAILS:
        return []
    return [background.later_half_doubt("an exceedance would be confirmed")]


def _by_season(history: WellHistory, background: PredictionBackground) -> tuple[WellHistory, PredictionLimit]:
    """Return the results and the limit, by quarter if the background is seasonal and that was not allowed for."""
    if background.quarterly_limit is None:
        return history, background.limit
    return history._replace(seasons=quarters_of(history.dates)), background.quarterly_limit


def _one_season_doubts(history: WellHistory, limit: PredictionLimit) -> list[Message]:
    """Withhold a pass if a release may show in one season only, and be cleared each year by the next season."""
    over, _, doubtful = sides(history, limit)
    for season, own_limit in limit.by_season.items():
        own = history.seasons == season
        latest = history.days[own].max() if own.any() else None
        if latest is None or not history.due[own].any():
            continue
        this_year = own & (history.days > latest - _HALF_YEAR)
        last_year = own & ~this_year & (history.days > latest - LAPSE)
        detected = this_year & history.due & (over | doubtful) & (history.results.low > FAR_OVER * own_limit.value)
        if not np.isnan(own_limit.worst_detection_limit) and detected.any():
            text = (
                f"No pass can be given, as the well had {history.named(detected)}, in a season when the background "
                "was mostly nondetects."
            )
            return [Note(text, _RETEST_IN_SEASON, code=Code.BACKGROUND)]
        if over[this_year].any() and over[last_year].any():
            text = (
                "No pass can be given, as one season has been beyond its limit in two years running: "
                f"{history.named(over & (this_year | last_year))}."
            )
            return [Note(text, _RETEST_IN_SEASON, code=Code.BACKGROUND)]
    return []


def seasonal_doubts(history: WellHistory, background: PredictionBackground) -> list[Message]:
    """Withhold a pass if the background is clearly seasonal, and the well would fail against quarterly limits."""
    if background.quarterly_limit is None:
        return []
    found = status(*_by_season(history, background))
    if not found.claim.fails:
        return []
    results = "; ".join(one.results for one in found.exceedances if not one.is_cleared)
    text = (
        "No pass can be given, as the background is seasonal. Against a limit for each quarter of the year, the "
        f"status would be {MONITORING[found.claim]!r} ({results})."
    )
    return [Note(text, code=Code.BACKGROUND)]


def may_exceed(newer: Group, background: PredictionBackground) -> bool:
    """Test whether the newer results may hold a real exceedance, which must not join the background.

    They may if any is in doubt, or if more than one is beyond the limit. A single one may be chance.
    """
    history, limit = _by_season(WellHistory.of(newer, None), background)
    if limit.bounds is None:
        return True
    side = sides(history, limit)
    if has_no_detect(background.taken.results) and not has_no_detect(history.results):
        return True  # One detect would become the limit.
    # Beside the other seasons a spike need not look like an outlier, so with seasons even one counts.
    is_recurring = len(np.unique(history.days[side.over | side.doubtful])) > (0 if limit.by_season else 1)
    return bool(is_recurring or side.hidden.any() or newer.unused_beyond(limit.bounds) or newer.doubts)
