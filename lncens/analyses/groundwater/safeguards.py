"""Ways in which a prediction limit can clear a well for the wrong reason."""

import numpy as np

from ..._codes import Code
from ..._notes import Message, with_code
from ..decisions.words import MONITORING, Outcome
from ..distribution_free import largest_known
from ..pipeline.account import Group
from .frequency import LAPSE
from .history import History, sides
from .limits import LARGEST, Limit
from .predicted import Predicted
from .retesting import status
from .seasons import quarters_of

_HALF_YEAR = np.timedelta64(183, "D")


def against_a_pass(history: History, background: Predicted) -> list[Message]:
    return [
        *_too_wide(history, background),
        *_on_a_lone_result(history, background),
        *_on_an_outdated_background(history, background),
        *in_season(history, background),
        *_on_a_seasons_exceedances(*_by_season(history, background)),
    ]


def _too_wide(history: History, background: Predicted) -> list[Message]:
    """A spread that the background contradicts must not be what clears a result beyond all of the background's."""
    due, usual = history.results[history.first :], background.taken.results
    contradictions = with_code(background.limit.notes, Code.NARROWER)
    if not contradictions or not len(due):
        return []
    has_fallen = background.limit.is_two_sided and due.high.min() < usual.low.min()
    return contradictions if due.low.max() > largest_known(usual) or has_fallen else []


def _on_a_lone_result(history: History, background: Predicted) -> list[Message]:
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


def _on_an_outdated_background(history: History, background: Predicted) -> list[Message]:
    """Old, high results must not be what clears a well. Earlier samplings are not held to the later background."""
    older = background.earlier_half
    if not older:
        return []
    later = max(history.first, int(np.count_nonzero(history.dates < background.taken.dates[len(older)])))
    if status(history._replace(first=later), background.limit_without(older)).claim is not Outcome.FAILS:
        return []
    return [background.on_its_later_half("an exceedance would be confirmed")]


def _by_season(history: History, background: Predicted) -> tuple[History, Limit]:
    """Return the results and the limit, by quarter if the background is seasonal and that was not allowed for."""
    if background.quarterly_limit is None:
        return history, background.limit
    return history._replace(seasons=quarters_of(history.dates)), background.quarterly_limit


def _on_a_seasons_exceedances(history: History, limit: Limit) -> list[Message]:
    """A release that shows in one season is cleared by the next, year after year."""
    over = sides(history, limit).over
    for season in limit.by_season:
        own = history.seasons == season
        latest = history.days[own].max() if own.any() else None
        if latest is None or not history.due[own].any():
            continue
        this_year = own & (history.days > latest - _HALF_YEAR)
        last_year = own & ~this_year & (history.days > latest - LAPSE)
        if over[this_year].any() and over[last_year].any():
            return [
                "No pass can be given, as one season has been beyond its limit in two years running: "
                f"{history.named(over & (this_year | last_year))}. Retest within that season."
            ]
    return []


def in_season(history: History, background: Predicted) -> list[Message]:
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


def may_exceed(newer: Group, background: Predicted) -> bool:
    """Is any newer result in doubt, or is more than one beyond the limit? A single one may be chance."""
    history, limit = _by_season(History.of(newer, None), background)
    if limit.bounds is None:
        return True
    side = sides(history, limit)
    # Beside the other seasons a spike need not look like an outlier, so with seasons even one counts.
    is_recurring = len(np.unique(history.days[side.over | side.doubtful])) > (0 if limit.by_season else 1)
    return bool(is_recurring or side.hidden.any() or newer.unused_beyond(limit.bounds) or newer.doubts)
