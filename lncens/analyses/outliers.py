"""Results far from the rest of their group: Rosner's (1983) test, carried over to censored results."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from .._docs import shared
from .._errors import DataError, DataWarning, warn
from .._notes import counted, plain
from .._typing import Array
from ..core.likelihood import anchor
from ..data.array import CensoredArray
from ..data.groups import labels_of
from ..data.lab import Lab
from ..data.parse import Keywords, check_keywords
from ..data.rows import listing
from ..inference.analysis import check_alpha
from ..inference.predict import mu_and_sigma
from ..inference.prediction import predictive_errors
from ..inference.problems.one_sample import OneSample
from .account import Account, Group
from .columns import Columns
from .distribution_free import FAR, largest_known
from .groups import split_groups
from .scales import Analytes, Scale, check_listed, is_normal, last_digit, listed

FEWEST = 4
"""Results. With three, the other two say next to nothing of the spread."""

_STEPS_FROM_TIES = 3  # How many rounding steps a result must be from others that are all equal, and so show no spread.
_SIDES = {1: "high", -1: "low"}

_Suspect = tuple[str, float, float, str]  # the cells that its row gains


class Extreme(NamedTuple):
    """The result that is furthest out, once those before it have been set aside."""

    place: int
    side: int
    statistic: float  # Rosner's R, or NaN if the rest cannot be fitted
    critical: float
    is_beyond: bool
    is_far: bool  # over `FAR` times every other result


def most_suspects(n: int) -> int:
    """Each could hide the others, so several are tried. More than this would make the test reject too often."""
    return min(max(3, n // 10), n // FEWEST, 10)


def extremes(results: CensoredArray, scale: Scale, alpha: float) -> list[Extreme]:
    """Set aside the furthest result, again and again, and test each against those that are left."""
    if len(results) < FEWEST:
        return []
    rows, kept, step = np.array(scale.rows(results)), np.arange(len(results)), last_digit(results)
    fit, found = _fitted(rows), []
    for _ in range(most_suspects(len(results))):
        place, side = _furthest(rows[:, kept], fit)
        place, kept, n = int(kept[place]), np.delete(kept, place), len(kept)
        fit, rest = _fitted(rows[:, kept]), results[kept]
        bound, edge = (results.low[place], largest_known(rest)) if side > 0 else (results.high[place], rest.high.min())
        steps_out = side * (bound - edge) / step
        critical = _rosner(-stdtrit(n - 2, alpha / (2 * n)), n)
        is_far = side > 0 and not scale.is_normal and bound > FAR * edge
        if fit is None:
            # Nondetects with high limits may be hiding others like it.
            stands_out, is_tied = is_far and bound > FAR * np.median(rest.high), not rest.is_censored.any()
            statistic, is_beyond = np.nan, stands_out or (is_tied and steps_out > _STEPS_FROM_TIES)
        else:
            statistic = _statistic(fit, rows[0 if side > 0 else 1, place], side, critical)
            # The next value that the lab could have written is no outlier, however little the rest vary.
            is_beyond = statistic > critical and not 0 < steps_out < 1.5
        found.append(Extreme(place, side, statistic, critical, is_beyond, is_far))
    return found


def suspects(found: list[Extreme], far_too: bool = False) -> list[Extreme]:
    """All up to the last that is beyond belief, since a later one may have hidden those before it."""
    beyond = [k for k, one in enumerate(found) if one.is_beyond or (far_too and one.is_far)]
    return found[: beyond[-1] + 1] if beyond else []


def _fitted(rows: Array) -> OneSample | None:
    with suppress(DataError):
        return OneSample(*rows)
    return None


def _furthest(rows: Array, fit: OneSample | None) -> tuple[int, int]:
    """Return a place and a side. A censored result is only as far out as its bound shows it to be."""
    low, high = rows[0], rows[1]
    centre = np.median(anchor(low, high)) if fit is None else mu_and_sigma(fit)[0]
    is_low = centre - high.min() > low.max() - centre and (fit is not None or (low == high).all())
    return (int(high.argmin()), -1) if is_low else (int(low.argmax()), 1)


def _rosner(t: float, n: int) -> float:
    """Convert Student's t for one result against the other n - 1 to its distance from the mean of all, in their sd."""
    return float((n - 1) * np.sign(t) / np.sqrt(n * (1 + (n - 2) / max(t * t, 1e-300))))


def _statistic(rest: OneSample, value: float, side: int, critical: float) -> float:
    """With censoring, the statistic that has the same chance under the rest's predictive distribution."""
    (mu, sigma), n = mu_and_sigma(rest), rest.rows + 1
    distance = side * (value - mu) / sigma
    plug_in = _rosner(distance * np.sqrt((n - 2) / n), n)
    # Censoring only adds to the doubt about sigma, so a result that passes as if there were none needs no more work.
    if rest.complete or plug_in <= critical or not rest.detects_suffice():
        return plug_in
    errors = predictive_errors(rest)
    chance = errors.weights @ ndtr(-side * errors.shift - distance * errors.spread)
    return _rosner(-stdtrit(n - 2, max(chance, 1e-100)), n)


@shared
def screen_outliers(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    by: Hashable | Sequence[Hashable] | None = None,
    alpha: float = 0.01,
    normal: Analytes = (),
    **censoring_keywords: Unpack[Keywords],
) -> pd.DataFrame:
    """List the results that are too far from the rest of their group to be from the same lognormal. None is removed.

    With nothing censored this is Rosner's test of the logarithms. A nondetect is a bound: it can be a suspect for being
    under everything else, but never for having a high limit.

    Parameters
    ----------
    {data, value, by}
    alpha : float
        The chance of any suspect in a group that has no outlier.
    {normal, censoring_keywords}

    Returns
    -------
    DataFrame
        The suspect rows of `data`, with its index. They gain `outlier_side` ("high" or "low"), `outlier_statistic`,
        `outlier_critical` and `outlier_note`. `attrs["unscreened"]` names any groups that could not be tested, and
        `attrs["rows"]` is the account of rows.

    Examples
    --------
    >>> lab = pd.DataFrame({"result": ["<1", 1.4, 2.2, "<1", 1.1, 1.9, 3.0, 1.2, 1.6, 2.4, 950]})
    >>> lncens.screen_outliers(lab)["result"].tolist()
    [950]
    """
    check_keywords(censoring_keywords, "screen_outliers")
    alpha, normal, lab = check_alpha(alpha), listed(normal), Lab.of(data)
    columns = Columns(value=value, by=by, keywords=censoring_keywords, signed=normal)
    split = split_groups(lab, columns, carried={"row": np.arange(len(lab.frame))})
    labels = labels_of(split.keys)
    check_listed("normal", normal, split.groups, labels)
    found: dict[int, _Suspect] = {}
    unscreened = {}
    for label, group in zip(labels, split.groups):
        if group.refusal or len(group.results) < FEWEST:
            unscreened[label] = group.refusal or f"It has under {FEWEST} results."
        else:
            found |= _suspect_rows(group, Scale.of(group.results, is_normal(group, normal)), alpha)
    if unscreened:
        which = f"{counted(len(unscreened), 'group')} could not be screened: {listing(list(unscreened))}."
        warn([f"{which} attrs['unscreened'] says why."], DataWarning)
    kinds = {"outlier_side": str, "outlier_statistic": float, "outlier_critical": float, "outlier_note": str}
    added = pd.DataFrame([found[row] for row in sorted(found)], columns=list(kinds)).astype(kinds)
    table = lab.frame.iloc[sorted(found)].assign(**{name: column.array for name, column in added.items()})
    account = sum((group.account for group in split.groups), Account())
    reasons = dict(zip(unscreened, plain(unscreened.values())))
    table.attrs = {**table.attrs, "alpha": alpha, "unscreened": reasons, "rows": account.published()}
    return table


def _suspect_rows(group: Group, scale: Scale, alpha: float) -> dict[int, _Suspect]:
    # In order of value, so that the rows' order cannot choose among ties.
    order = np.lexsort((group.results.low, group.results.high))
    rows, n = group.column("row")[order], len(order)
    return {
        int(rows[one.place]): (_SIDES[one.side], one.statistic, one.critical, _why(one, n, scale))
        for one in suspects(extremes(group.results[order], scale, alpha))
    }


def _why(one: Extreme, n: int, scale: Scale) -> str:
    if not one.is_beyond:
        return "It stands apart together with another suspect, which hides it from the test."
    if np.isnan(one.statistic):
        how = f"over {FAR:g} times as high as they are" if one.is_far else "well apart from them"
        return f"The other results show no spread to test it against, and it is {how}."
    return f"Too {_SIDES[one.side]} for one of {n:,} {scale.name} results."
