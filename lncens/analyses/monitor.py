"""Detection monitoring: is any compliance well above background?"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from .. import _checks
from .._docs import shared
from .._errors import DataError, DataWarning, warn
from .._notes import (
    joined,
)
from .._typing import Array, Seed
from ..data.array import CensoredArray
from ..data.dates import day_comes_first, read_dates
from ..data.groups import group_rows, lookalikes, names_in
from ..data.parse import Keywords, check_keywords
from ..data.rows import as_frame, column_of, listing
from ..inference.analysis import check_alpha, check_draws
from .background import (
    DOUBLE_QUANTIFICATION,
    RISES,
    Limit,
    Settings,
    background_limit,
    background_warnings,
    has_no_detect,
)
from .distribution_free import sides_of
from .groups import Group, dates_of, for_each, group_labels, split_groups, tabulate

PASS, RETEST, CONFIRMED, UNKNOWN = "pass", "retest needed", "confirmed exceedance", "cannot tell"

_COLUMNS: dict[str, Any] = {
    **dict.fromkeys(["n_background", "n_background_censored"], int),
    "limit": float,
    "method": str,
    "false_alarm": float,
    **dict.fromkeys(["n_judged", "n_over"], int),
    "results": str,
    "status": str,
    "status_date": "datetime64[us]",
    **dict.fromkeys([*(f"power_{rise}_sigma" for rise in RISES), "limit_mcse"], float),
    "note": str,
}
_RESULTS_SHOWN = 12


class Monitoring(NamedTuple):
    """The table, and for each of its rows the analyte's group and the well's number in it."""

    table: pd.DataFrame
    places: list[tuple[Group, int]]
    groups: list[Group]


@shared
def monitor(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    well: Hashable,
    background: Any,
    date: Hashable,
    by: Hashable | Sequence[Hashable] | None = None,
    since: Any = None,
    retests: int = 1,
    events: int = 2,
    site_alpha: float = 0.10,
    max_gsd: float | None = None,
    n_sim: int = 10_000,
    rng: Seed = 0,
    dayfirst: bool | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **censoring_keywords: Unpack[Keywords],
) -> pd.DataFrame:
    """Compare each compliance well with a prediction limit from the background wells, for each analyte.

    Parameters
    ----------
    data : DataFrame
        One long table of wells, analytes and dates.
    value, well, date : str
        The columns of results, wells and dates.
    background : list
        The background wells. All their results are used, and every other well is a compliance well.
    by : str or list of str, optional
        The columns that tell the analytes apart.
    since : date, optional
        The first date to be judged. By default all are.
    retests : int
        An exceedance is confirmed when this many of the well's next results exceed the limit too.
    events : int
        The samplings a year.
    site_alpha : float
        The chance of any false alarm at the site in a year. It is split evenly among the analytes, bar those whose
        background has no detect; each analyte's limit then covers all its wells and events together.
    dayfirst
        As in `trend`.
    {max_gsd, n_sim, rng, n_jobs, progress, censoring_keywords}

    Returns
    -------
    DataFrame
        A row for each analyte and compliance well: `n_background` and `n_background_censored`; the `limit`, its
        `method` and the analyte's yearly `false_alarm` rate; `n_judged`, `n_over` and the latest `results`; `status`
        ("pass", "retest needed", "confirmed exceedance" or "cannot tell") and its `status_date`; the chance of
        catching a rise at one well within a year, `power_3_sigma` and `power_4_sigma`; `limit_mcse` and `note`.
        `attrs["plan"]` states the split, and `attrs["site_false_alarm"]` is the rate achieved.

    Examples
    --------
    >>> lab = pd.DataFrame({"well": ["up"] * 8 + ["down"] * 2, "year": [*range(2015, 2023), 2022, 2023]})
    >>> lab["result"] = ["<1", 1.4, 2.2, "<1", 1.1, 1.9, 3.0, 1.2, 25, 31]
    >>> lncens.monitor(lab, well="well", background=["up"], date="year")["status"].tolist()
    ['confirmed exceedance']
    """
    check_keywords(censoring_keywords, "monitor")
    return monitoring(
        as_frame(data), value, well, background, date, by, since, retests, events, site_alpha, max_gsd, n_sim, rng,
        dayfirst, n_jobs, progress, censoring_keywords,
    ).table  # fmt: skip


def monitoring(
    data: pd.DataFrame,
    value: Hashable,
    well: Hashable,
    background: Any,
    date: Hashable,
    by: Any,
    since: Any,
    retests: int,
    events: int,
    site_alpha: float,
    max_gsd: float | None,
    n_sim: int,
    rng: Seed,
    dayfirst: bool | None,
    n_jobs: int | None,
    progress: bool | None,
    keywords: Mapping[str, Any],
) -> Monitoring:
    if well in names_in(by) or well in _COLUMNS:
        raise DataError(f"well: {well!r} cannot also be in by, or be one of the output's own columns.")
    wells, numbers = group_rows(data, [column_of(data, well, "well").name])
    warn(lookalikes(wells), DataWarning)
    is_background, dates = _among(wells[well], background), dates_of(data, date, dayfirst)
    columns = {"well": numbers, "background": is_background[numbers], "date": dates}
    keys, groups = split_groups(data, value, by, keywords, reserved=_COLUMNS, columns=columns)
    if not len(keys.columns) and groups[0].refusal:
        raise DataError(groups[0].refusal)
    groups, site_alpha = [group.dated() for group in groups], check_alpha(site_alpha)
    bound = _checks.gsd_bound(max_gsd)
    sharing = [_shares_alpha(group, bound) for group in groups]
    settings = Settings(
        _checks.whole(retests, "retests", 0, 10), _checks.whole(events, "events", 1, 366),
        float(-np.expm1(np.log1p(-site_alpha) / max(sum(sharing), 1))), bound, check_draws(n_sim),
        _checks.seed_from(rng), _first_date(since, data[date], dates, dayfirst),
    )  # fmt: skip
    found = for_each(_analyte, groups, settings, n_jobs, progress)
    pairs = [(k, row) for k, (rows, _) in enumerate(found) for row in rows]
    if not pairs:
        raise DataError("No compliance well has a result with a date, so there is nothing to judge.")
    parts = keys.iloc[[k for k, _ in pairs]], wells.iloc[[row["well"] for _, row in pairs]]
    both = pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
    table = tabulate(both, [row for _, row in pairs], _COLUMNS, groups)
    rates = [rows[0]["false_alarm"] for (rows, _), shares in zip(found, sharing) if shares]
    achieved, labels = float(1 - np.prod(1 - np.array(rates))), group_labels(tabulate(keys, [{}] * len(keys), {}, []))
    warnings = [
        f"{label}: {text}" if len(keys.columns) else text for label, (_, own) in zip(labels, found) for text in own
    ]
    if achieved > 1.001 * site_alpha:
        warnings.append(
            f"The site's yearly false-alarm rate is {achieved:.3g}, not {site_alpha:.3g}, because some backgrounds "
            "could not be fitted. Collect more background, add a retest, or bound the spread, as in max_gsd=6."
        )
    table.attrs |= {
        "site_alpha": site_alpha,
        "site_false_alarm": achieved,
        "plan": _plan(settings, site_alpha, sum(sharing)),
    }
    table.attrs |= {
        name: getattr(settings, name) for name in ("retests", "events", "alpha", "max_gsd", "n_sim", "seed")
    }
    table.attrs |= {
        "since": None if settings.since is None else f"{pd.Timestamp(settings.since):%Y-%m-%d}",
        "warnings": warnings,
    }
    warn(warnings)
    return Monitoring(table, [(groups[k], row["well"]) for k, row in pairs], groups)


def _among(wells: pd.Series, background: Any) -> Array:
    names = [f"{name:.15g}" if isinstance(name, float) else str(name) for name in wells]
    wanted = list(background) if is_list_like(background) else [background]
    wanted = [f"{name:.15g}" if isinstance(name, float) else str(name) for name in wanted]
    # The command line cannot tell "A,B" from two wells.
    wanted = [part.strip() for name in wanted for part in ([name] if name in names else name.split(","))]
    if wells.isna().any():
        raise DataError(f"Some rows have no {wells.name!r}. Fill it in, or drop them.")
    if not wanted or set(wanted) - set(names):
        absent = listing([name for name in wanted if name not in names])
        raise DataError(f"background: there is no such well ({absent}). The wells are {listing(names, 30)}.")
    return np.isin(names, wanted)


def _first_date(since: Any, column: pd.Series, dates: Array, dayfirst: bool | None) -> np.datetime64 | None:
    if since is None:
        return None
    given = pd.Series([since], name="since")
    if dayfirst is None and column.astype(str).str.match(r"\d{1,2}[-/.]\d{1,2}[-/.]").any():
        dayfirst = day_comes_first(column)
    first = read_dates(given, dayfirst).to_numpy()[0]
    if not (dates >= first).any():
        raise DataError(f"since: no result is dated {since} or later, so there is nothing to judge.")
    return first


def _shares_alpha(group: Group, max_gsd: float | None) -> bool:
    """Double quantification is left out of the split, as in the Unified Guidance, and so is what cannot be judged."""
    own = group.columns["background"]
    judged = not group.refusal and own.any() and not own.all()
    return bool(judged and (max_gsd is not None or not has_no_detect(group.results[own])))


def _plan(settings: Settings, site_alpha: float, analytes: int) -> str:
    def counted(number: int, noun: str) -> str:
        return f"{number} {noun}{'s' * (number != 1)}"

    return (
        f"The site's yearly false-alarm rate of {site_alpha:.3g} is split among {counted(analytes, 'analyte')}, "
        f"{settings.alpha:.3g} each; those with no detect in their background are not counted. Each limit covers all "
        f"the analyte's compliance wells at {counted(settings.events, 'event')} a year, with "
        f"{counted(settings.retests, 'retest')}."
    )


def _analyte(group: Group, settings: Settings) -> tuple[list[dict[str, Any]], list[str]]:
    """Return a row for each compliance well, and the warnings about the background."""
    own, wells, dates = (group.columns[name] for name in ("background", "well", "date"))
    results, compliance, warnings = group.results[own], np.unique(wells[~own]), []
    limit = Limit(np.nan, "", np.nan, settings.retests, notes=(group.refusal or "There is no background result.",))
    if len(results) and len(compliance) and not group.refusal:
        limit = background_limit(results, len(compliance), settings)
        warnings = background_warnings(results, wells[own], dates[own], settings.seed)
    shared: dict[str, Any] = {"n_background": len(results), "n_background_censored": int(results.is_censored.sum())}
    shared |= {
        "limit": limit.value,
        "method": limit.method,
        "false_alarm": limit.false_alarm,
        "limit_mcse": limit.error,
    }
    shared |= {f"power_{rise}_sigma": power for rise, power in zip(RISES, limit.powers)}
    rows = []
    for well in compliance:
        places = np.flatnonzero((wells == well) & (settings.since is None or dates >= settings.since))
        places = places[np.argsort(dates[places], kind="stable")]
        row = _judged(group.results[places], dates[places], limit)
        rows.append(
            shared | row | {"well": int(well), "note": joined([*row["note"], *limit.notes, *warnings, *group.notes])}
        )
    return rows, warnings


def _judged(results: CensoredArray, dates: Array, limit: Limit) -> dict[str, Any]:
    over, unknown = sides_of(results, limit.value)
    if limit.method == DOUBLE_QUANTIFICATION:  # An estimate under the lab's own limit is not quantified.
        over, unknown = (results.low > 0) & ~(results.low < results.limit), np.zeros(len(results), dtype=bool)
    shown = ("... " if len(results) > _RESULTS_SHOWN else "") + ", ".join(f"{x:.6g}" for x in results[-_RESULTS_SHOWN:])
    row: dict[str, Any] = {"n_judged": len(results), "n_over": int(over.sum()), "results": shown, "note": []}
    if not len(results) or np.isnan(limit.value):
        return row | {"status": UNKNOWN, "note": ["No result is due to be judged."] * (not len(results))}
    # Duplicates on one day are one sampling, not its retest. It is over the limit if any of them is.
    days, starts = np.unique(dates.astype("datetime64[D]"), return_index=True)
    if len(days) < len(results):
        row["note"].append("Results from one day count as one sampling, which is over the limit if any of them is.")
    if unknown.any():
        row["note"].append(f"{unknown.sum():,} censored results could lie on either side of the limit.")
    over, unknown = np.logical_or.reduceat(over, starts), np.logical_or.reduceat(unknown, starts)
    status, place = _status(over, unknown & ~over, limit.retests)
    return row | {"status": status, "status_date": days[place]}


def _status(over: Array, unknown: Array, retests: int) -> tuple[str, int]:
    """Return the status and the sampling that settles it.

    A well passes only if it would with every unknown over the limit, and fails only if it would with none.
    """
    known = possible = 0
    doubt = None
    for place, (is_over, is_unknown) in enumerate(zip(over, unknown)):
        known = known + 1 if is_over else 0
        possible = possible + 1 if is_over or is_unknown else 0
        if known > retests:
            return CONFIRMED, place
        doubt = place if possible > retests else doubt
    if over[-1]:
        return RETEST, len(over) - 1
    return (UNKNOWN, len(over) - 1) if possible else (PASS, len(over) - 1) if doubt is None else (UNKNOWN, doubt)
