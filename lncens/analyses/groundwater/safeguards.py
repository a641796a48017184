"""Ways in which a prediction limit can clear a well for the wrong reason."""

import numpy as np

from ..._codes import Code
from ..._notes import Message, Note, with_code
from ..decisions.words import MONITORING, Outcome
from ..distribution_free import largest_detect, largest_known
from ..pipeline.account import Group
from ..samplings import sampling_days
from ..scales import format_limit
from .background import FAR_OVER
from .frequency import LAPSE
from .history import WellHistory, sides
from .limits import LARGEST, PredictionLimit, has_no_detect
from .prediction_background import PredictionBackground
from .retesting import status
from .seasons import quarters_of

_RECURRING = 3  # So many cleared exceedances withhold a pass, if they are also one in so many of the samplings.
_LOOK_BACK = np.timedelta64(731, "D")  # two years
_HALF_YEAR = np.timedelta64(183, "D")


def against_a_pass(history: WellHistory, background: PredictionBackground) -> list[Message]:
    return [
        *_too_wide(history, background),
        *_on_a_short_background(history, background),
        *_on_a_lone_result(history, background),
        *_on_an_outdated_background(history, background),
        *in_season(history, background),
        *_on_a_seasons_exceedances(*_by_season(history, background)),
    ]


def _too_wide(history: WellHistory, background: PredictionBackground) -> list[Message]:
    """A spread that the background contradicts must not be what clears a result beyond all of the background's."""
    due, usual = history.results[history.first :], background.taken.results
    contradictions = with_code(background.limit.notes, Code.NARROWER_SPREAD)
    if not contradictions or not len(due):
        return []
    has_fallen = background.limit.is_two_sided and due.high.min() < usual.low.min()
    return contradictions if due.low.max() > largest_known(usual) or has_fallen else []


def recurring(history: WellHistory, background: PredictionBackground) -> list[Note]:
    """Retests excuse a chance exceedance, and not results that keep going beyond all of the background.

    An annual report judges only a year, so this looks back before the period too.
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
    cause = (
        f"No pass can be given, as {count} of the last {total} samplings are beyond the limit and all of the "
        "background. So many are not chance, even if retests cleared them. Look for a release that comes and goes, "
        "or for seasons."
    )
    return [Note(cause, code=Code.CONTRADICTED)]


def _on_a_short_background(history: WellHistory, background: PredictionBackground) -> list[Message]:
    """The fewer the samplings, the higher the limit, and that must not be what clears a well."""
    top = largest_known(background.taken.results)
    latest = history.days == history.days[-1]
    if not background.is_short or background.is_normal or not (history.results.low[latest] > FAR_OVER * top).any():
        return []
    return [
        f"No pass can be given, as the latest result is over twice the background's largest, {format_limit(top)}, and "
        "the "
        "background is too short to allow for that. Collect more background."
    ]


def _on_a_lone_result(history: WellHistory, background: PredictionBackground) -> list[Message]:
    """A limit that is the background's largest result must not clear a well that is steadily over all the others."""
    if background.limit.method != LARGEST or background.outliers or len(background.taken.results) < 2:
        return []
    top = background.lone_highest
    if not top or status(history, background.limit_without(top)).claim is not Outcome.FAILS:
        return []
    return [
        f"No pass can be given, as the limit rests on one background result, {background.named(top)}, without which an "
        "exceedance would be confirmed. Check that result, and collect more background."
    ]


def _on_an_outdated_background(history: WellHistory, background: PredictionBackground) -> list[Message]:
    """Old, high results must not be what clears a well. Earlier samplings are not held to the later background."""
    older = background.earlier_half
    if not older:
        return []
    later = max(history.first, int(np.count_nonzero(history.dates < background.taken.dates[len(older)])))
    if status(history._replace(first=later), background.limit_without(older)).claim is not Outcome.FAILS:
        return []
    return [background.on_its_later_half("an exceedance would be confirmed")]


def _by_season(history: WellHistory, background: PredictionBackground) -> tuple[WellHistory, PredictionLimit]:
    """Return the results and the limit, by quarter if the background is seasonal and that was not allowed for."""
    if background.quarterly_limit is None:
        return history, background.limit
    return history._replace(seasons=quarters_of(history.dates)), background.quarterly_limit


def _on_a_seasons_exceedances(history: WellHistory, limit: PredictionLimit) -> list[Message]:
    """A release that shows in one season is cleared by the next, year after year."""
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
            return [
                f"No pass can be given, as the background was mostly nondetects in the season of "
                f"{history.named(detected)}. Another season's result cannot clear that. Retest within that season."
            ]
        if over[this_year].any() and over[last_year].any():
            return [
                "No pass can be given, as one season has been beyond its limit in two years running: "
                f"{history.named(over & (this_year | last_year))}. Retest within that season."
            ]
    return []


def in_season(history: WellHistory, background: PredictionBackground) -> list[Message]:
    """A limit for the whole year must not be what clears a well whose background is clearly seasonal."""
    if background.quarterly_limit is None:
        return []
    found = status(*_by_season(history, background))
    if not found.claim.fails:
        return []
    results = "; ".join(one.results for one in found.exceedances if not one.is_cleared)
    return [
        f"No pass can be given, as the background is seasonal. Against a limit for each quarter of the year, the "
        f"status would be {MONITORING[found.claim]!r} ({results})."
    ]


def may_exceed(newer: Group, background: PredictionBackground) -> bool:
    """Is any newer result in doubt, or is more than one beyond the limit? A single one may be chance."""
    history, limit = _by_season(WellHistory.of(newer, None), background)
    if limit.bounds is None:
        return True
    side = sides(history, limit)
    if has_no_detect(background.taken.results) and not has_no_detect(history.results):
        return True  # One detect would become the limit.
    # Beside the other seasons a spike need not look like an outlier, so with seasons even one counts.
    is_recurring = len(np.unique(history.days[side.over | side.doubtful])) > (0 if limit.by_season else 1)
    return bool(is_recurring or side.hidden.any() or newer.unused_beyond(limit.bounds) or newer.doubts)
