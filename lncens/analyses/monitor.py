"""Detection monitoring: is any compliance well above background?"""

import datetime
import itertools
import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Unpack, cast

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from .. import _checks
from .._docs import shared
from .._errors import DataError, warn
from .._notes import Note, counted, plain
from .._typing import Array, Seed
from ..data.dates import DateOrder, read_dates, settled
from ..data.groups import has_lookalike, labels_of, likeness, names_in
from ..data.lab import Lab
from ..data.parse import Keywords, check_keywords
from ..data.rows import listing
from ..inference.analysis import check_alpha, check_draws
from ..inference.problems.base import A_BOUND
from .account import Group, Reason
from .background import DOUBLE_QUANTIFICATION, Task, has_no_detect
from .findings import ACCOUNT_COLUMNS, DATE, ColumnTypes, Findings
from .groups import Columns, Jobs, split_groups
from .wells import LAPSE, Analyte, Background, Well, judge_analyte

Date = str | float | datetime.date | np.datetime64

_COLUMNS: ColumnTypes = {
    **dict.fromkeys(["n_background", "n_background_censored"], int),
    "limit": float,
    "method": str,
    "false_alarm": float,
    **dict.fromkeys(["n_judged", "n_over"], int),
    "results": str,
    "status": str,
    "status_date": DATE,
    **dict.fromkeys(["power_3_sigma", "power_4_sigma", "limit_mcse"], float),
    "note": str,
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The site's plan."""

    background: tuple[Hashable, ...]
    since: Date | None
    background_until: Date | None
    retests: int
    events: int
    site_alpha: float
    max_gsd: float | None
    n_sim: int
    seed: int

    @classmethod
    def checked(
        cls,
        *,
        background: Hashable | Iterable[Hashable],
        since: Date | None,
        background_until: Date | None,
        retests: int,
        events: int,
        site_alpha: float,
        max_gsd: float | None,
        n_sim: int,
        rng: Seed,
    ) -> "Settings":
        return cls(
            background=tuple(cast(Iterable[Hashable], background if is_list_like(background) else [background])),
            since=since,
            background_until=background_until,
            retests=_checks.whole(retests, "retests", 0, 10),
            events=_checks.whole(events, "events", 1, 366),
            site_alpha=check_alpha(site_alpha),
            max_gsd=_checks.gsd_bound(max_gsd),
            n_sim=check_draws(n_sim),
            seed=_checks.seed_from(rng),
        )


@dataclass(frozen=True, kw_only=True)
class Monitoring(Findings[Well]):
    """A row for each analyte and compliance well. The last key is the well."""

    settings: Settings
    backgrounds: Sequence[Background]
    sharing: Sequence[bool]  # which analytes share the site's false-alarm rate
    alpha: float  # each one's share
    since: np.datetime64 | None
    until: np.datetime64 | None

    released = _COLUMNS
    added = {**ACCOUNT_COLUMNS, "n_background_samplings": int, "n_background_left_out": int}

    @property
    def groups(self) -> list[Group]:
        return [*super().groups, *(background.group for background in self.backgrounds)]

    @property
    def refused(self) -> int:
        return sum(bool(background.group.refusal) for background in self.backgrounds)

    @property
    def site_false_alarm(self) -> float:
        limits = [one.limit for one, shares in zip(self.backgrounds, self.sharing) if shares]
        rates = [limit.false_alarm for limit in limits if limit.method != DOUBLE_QUANTIFICATION]
        return float(1 - np.prod(1 - np.array(rates)))

    @property
    def plan(self) -> str:
        settings = self.settings
        return (
            f"The site's yearly false-alarm rate of {settings.site_alpha:.3g} is split among "
            f"{counted(sum(self.sharing), 'analyte')}, {self.alpha:.3g} each; those with no detect in their "
            "background, or no longer sampled, are not counted. Each limit covers all the analyte's compliance wells "
            f"at {counted(settings.events, 'event')} a year, with {counted(settings.retests, 'retest')}."
        )

    @property
    def site_warnings(self) -> list[str]:
        if self.site_false_alarm <= 1.001 * self.settings.site_alpha:
            return []
        rate = (
            f"The site's yearly false-alarm rate is {self.site_false_alarm:.3g}, not {self.settings.site_alpha:.3g}, "
        )
        cause = "because some limits are their background's largest result. "
        return [Note(rate, cause, "Collect more background, add a retest, or bound the spread, as in ", A_BOUND, ".")]

    @property
    def warnings(self) -> list[str]:
        named = len(self.keys.columns) > 1
        own = [f"{one.name}: {text}" if named else text for one in self.backgrounds for text in one.warnings]
        return [*own, *self.site_warnings]

    def _facts(self) -> dict[str, object]:
        names = ("site_alpha", "retests", "events", "max_gsd", "n_sim", "seed")
        return {
            **{name: getattr(self.settings, name) for name in names},
            "site_false_alarm": self.site_false_alarm,
            "plan": self.plan,
            "alpha": self.alpha,
            "since": day_text(self.since),
            "background_until": day_text(self.until),
            "warnings": plain(self.warnings),
        }


def day_text(date: np.datetime64 | None) -> str | None:
    return None if date is None else str(date.astype("datetime64[D]"))


@shared
def monitor(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    well: Hashable,
    background: Hashable | Iterable[Hashable],
    date: Hashable,
    by: Hashable | Sequence[Hashable] | None = None,
    since: Date | None = None,
    retests: int = 1,
    events: int = 2,
    site_alpha: float = 0.10,
    max_gsd: float | None = None,
    n_sim: int = 10_000,
    rng: Seed = 0,
    dayfirst: bool | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    background_until: Date | None = None,
    yearfirst: bool = False,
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
        The background wells. Every other well is a compliance well.
    by : str or list of str, optional
        The columns that tell the analytes apart.
    since : date, optional
        The first date to be judged. By default all are. A retest after it confirms an exceedance before it.
    background_until : date, optional
        The last day, month or year of the background. By default all its results are used.
    retests : int
        An exceedance is confirmed when this many of the well's next results exceed the limit too.
    events : int
        The samplings a year.
    site_alpha : float
        The chance of any false alarm at the site in a year. It is split evenly among the analytes, bar those whose
        background has no detect; each analyte's limit then covers all its wells and events together.
    dayfirst, yearfirst
        As in `trend`.
    {max_gsd, n_sim, rng, n_jobs, progress, censoring_keywords}

    Returns
    -------
    DataFrame
        A row for each analyte and compliance well: `n_background` and `n_background_censored`; the `limit`, its
        `method` and the analyte's yearly `false_alarm` rate; `n_judged`, `n_over` and the latest `results`; `status`
        ("pass", "retest needed", "confirmed exceedance" or "cannot tell") and its `status_date`; the chance of
        catching a rise at one well within a year, `power_3_sigma` and `power_4_sigma`; `limit_mcse` and `note`;
        the `unit`; the well's `n_rows` and `n_left_out`; `n_background_samplings` and `n_background_left_out`.
        `attrs["plan"]` states the split, `attrs["site_false_alarm"]` is the rate achieved, and `attrs["rows"]` is the
        account of rows.

    Examples
    --------
    >>> lab = pd.DataFrame({"well": ["up"] * 8 + ["down"] * 2, "year": [*range(2015, 2023), 2022, 2023]})
    >>> lab["result"] = ["<1", 1.4, 2.2, "<1", 1.1, 1.9, 3.0, 1.2, 25, 31]
    >>> lncens.monitor(lab, well="well", background=["up"], date="year")["status"].tolist()
    ['confirmed exceedance']
    """
    check_keywords(censoring_keywords, "monitor")
    settings = Settings.checked(
        background=background,
        since=since,
        background_until=background_until,
        retests=retests,
        events=events,
        site_alpha=site_alpha,
        max_gsd=max_gsd,
        n_sim=n_sim,
        rng=rng,
    )
    order = DateOrder(dayfirst, yearfirst)
    columns = Columns(value=value, by=by, keywords=censoring_keywords, place=well, date=date, date_order=order)
    return monitoring(Lab.of(data), columns, settings, Jobs(n_jobs, progress)).table()


class _Parts(NamedTuple):
    """One analyte's rows."""

    background: Group
    wells: dict[int, Group]  # by place among the site's wells; one past them holds the rows with no well

    def last_dates(self) -> list[np.datetime64]:
        return [well.column("date").max() for well in self.wells.values() if len(well.results)]

    def active_wells(self) -> int:
        dates = self.last_dates()
        return sum(date >= max(dates) - LAPSE for date in dates)


def monitoring(lab: Lab, columns: Columns, settings: Settings, jobs: Jobs) -> Monitoring:
    well = columns.place
    if well in names_in(columns.by) or well in _COLUMNS:
        raise DataError(f"well: {well!r} cannot also be in by, or be one of the output's own columns.")
    split = split_groups(lab, columns, _COLUMNS, place="well")
    if not len(split.keys.columns) and split.groups[0].refusal:
        raise DataError(split.groups[0].refusal)
    is_background = _among(split.places, settings.background)
    if is_background.all():
        raise DataError("Every well is a background well, so there is nothing to judge.")
    since = _date_option("since", settings.since, columns.date_order, lab.frame[columns.date])
    until = _date_option(
        "background_until", _last_day(settings.background_until), columns.date_order, lab.frame[columns.date]
    )
    twins = _twins(split.places, ~is_background)
    parts = [_parts(group, split.places, is_background, twins, until) for group in split.groups]
    latest = max((date for part in parts for date in part.last_dates()), default=None)
    if since is not None and not any((group.column("date") >= since).any() for group in split.groups):
        raise DataError(f"since: no result is dated {settings.since} or later, so there is nothing to judge.")

    sharing = [latest is not None and _shares_alpha(part, latest, settings) for part in parts]
    alpha = float(-np.expm1(np.log1p(-settings.site_alpha) / max(sum(sharing), 1)))
    analytes = [
        Analyte(name, part.background, list(part.wells.values()), _task(part, alpha, settings), since)
        for name, part in zip(labels_of(split.keys), parts)
    ]
    # The name of the column of results may be all that says what they are.
    found = jobs.map(judge_analyte, analytes, lab.value_name if columns.value == "result" else str(columns.value))
    numbers = [(k, place) for k, part in enumerate(parts) for place in part.wells]
    keys = split.keys.iloc[[k for k, _ in numbers]].reset_index(drop=True)
    keys[well] = split.places.reindex([place for _, place in numbers]).array
    result = Monitoring(
        keys=keys,
        rows=[row for _, rows in found for row in rows],
        rows_in=split.rows,
        settings=settings,
        backgrounds=[background for background, _ in found],
        sharing=sharing,
        alpha=alpha,
        since=since,
        until=until,
    )
    warn(result.warnings)
    return result


def _twins(names: pd.Series, among: Array) -> list[tuple[int, int]]:
    """Return the pairs of wells whose names look alike, each both ways round."""
    alike, doubted = likeness(names), np.flatnonzero(has_lookalike(names) & among).tolist()
    return [(one, twin) for one, twin in itertools.permutations(doubted, 2) if alike[one] == alike[twin]]


def _parts(
    whole: Group, names: pd.Series, is_background: Array, twins: list[tuple[int, int]], until: np.datetime64 | None
) -> _Parts:
    """Every compliance well gets a part, even if it has no row for this analyte."""
    title = names.name
    group = whole.leave_out(Reason.NO_WELL, "place", np.isnan).leave_out(Reason.NO_DATE, "date", np.isnat)
    background = group.part("place", partial(np.isin, test_elements=np.flatnonzero(is_background)), title)
    background = replace(background, remarks=whole.remarks)
    if until is not None:
        background = background.leave_out(Reason.AFTER_BACKGROUND, "date", lambda days: days.astype("M8[D]") > until)
    wells = {int(k): group.part("place", partial(np.equal, k), title) for k in np.flatnonzero(~is_background)}
    for one, twin in twins:
        if wells[twin].account.rows:
            wells[one] = wells[one].beside(wells[twin], names[twin])
    unnamed = group.part("place", np.isnan, title)
    return _Parts(background, wells | ({len(is_background): unnamed} if unnamed.account.rows else {}))


def _task(part: _Parts, alpha: float, settings: Settings) -> Task:
    return Task(
        comparisons=max(part.active_wells(), 1) * settings.events,
        events=settings.events,
        retests=settings.retests,
        alpha=alpha,
        site_alpha=settings.site_alpha,
        max_gsd=settings.max_gsd,
        n_sim=settings.n_sim,
        seed=settings.seed,
    )


def _shares_alpha(part: _Parts, latest: np.datetime64, settings: Settings) -> bool:
    """Double quantification is left out of the split, as in the Unified Guidance, and so is what is not judged."""
    background = part.background
    if background.refusal or not len(background.results) or not any(d >= latest - LAPSE for d in part.last_dates()):
        return False
    return settings.max_gsd is not None or not has_no_detect(background.results)


def _among(wells: pd.Series, background: Iterable[Hashable]) -> Array:
    def text(name: Hashable) -> str:
        return f"{name:.15g}" if isinstance(name, float) else str(name)

    names = list(map(text, wells))
    # The command line cannot tell "A,B" from two wells.
    wanted = [part.strip() for name in map(text, background) for part in ([name] if name in names else name.split(","))]
    if not wanted or set(wanted) - set(names):
        absent = listing([name for name in wanted if name not in names])
        present = f"The wells are {listing(names, 30)}." if names else f"The column {wells.name!r} is blank."
        raise DataError(f"background: there is no such well ({absent}). {present}")
    return np.isin(names, wanted)


def _last_day(given: Date | None) -> Date | None:
    """A year or a month runs to its end."""
    return pd.Period(str(given)).end_time.normalize() if re.fullmatch(r"(19|20)\d\d(-\d\d)?", str(given)) else given


def _date_option(name: str, given: Date | None, order: DateOrder, column: pd.Series) -> np.datetime64 | None:
    """Read a date in the order that the table's own have, if they show one."""
    if given is None:
        return None
    cell = pd.Series([given], name=name)
    if column.astype(str).str.match(r"\d{1,2}[-/.]\d{1,2}[-/.]").any():
        order = settled(order, column)
    date = read_dates(cell, settled(order, cell)).to_numpy()[0]
    if np.isnat(date):
        raise DataError(f"{name} must be a date, such as 2025-03-31; got {given!r}.")
    return date
