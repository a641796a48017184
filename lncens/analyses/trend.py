"""Each group's change a year."""

from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from .. import _checks
from .._docs import shared
from .._errors import DataError, note_of
from .._typing import Array, Seed
from ..core.design import borrowed_limits
from ..core.existence import unbounded_rows
from ..core.nonparametric import kendall
from ..core.target import MEDIAN
from ..data.arithmetic import inner_bounds
from ..data.dates import YEAR, DateOrder
from ..data.lab import Lab
from ..data.parse import Keywords, check_keywords
from ..inference import quantity
from ..inference.analysis import Analysis, check_alpha, check_draws
from ..inference.problems.regression import Regression
from ..inference.registry import METHODS, NotApplicable
from ..models.observations import log_rows
from .account import Group, Reason
from .distribution_free import largest_known
from .findings import ACCOUNT_COLUMNS, DATE, ColumnTypes, Finding, Findings
from .groups import Columns, Jobs, split_groups
from .samplings import samplings
from .verdicts import CANNOT_TELL, steadied

RISING, FALLING, NO_TREND = "rising", "falling", "no clear trend"

_COLUMNS: ColumnTypes = {
    "n": int,
    "n_censored": int,
    **dict.fromkeys(["first_date", "last_date"], DATE),
    **dict.fromkeys(["change_per_year", "lower", "upper", "pvalue"], float),
    "direction": str,
    **dict.fromkeys(["kendall_tau", "kendall_pvalue"], float),
    "method": str,
    "note": str,
}
_MOST_FOR_KENDALL = 20_000  # It compares every pair.


@dataclass(frozen=True, kw_only=True)
class Settings:
    alpha: float
    method: str
    n_sim: int
    seed: int

    @classmethod
    def checked(cls, *, alpha: float, method: str, n_sim: int, rng: Seed) -> "Settings":
        method = _checks.one_of(method, "method", ["auto", *METHODS])
        return cls(alpha=check_alpha(alpha), method=method, n_sim=check_draws(n_sim), seed=_checks.seed_from(rng))


@dataclass(kw_only=True)
class Trend(Finding):
    """One group's change a year."""

    n_samplings: int = 0
    first_date: np.datetime64 | None = None
    last_date: np.datetime64 | None = None
    change_per_year: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    pvalue: float = np.nan
    direction: str = CANNOT_TELL
    kendall_tau: float = np.nan
    kendall_pvalue: float = np.nan
    method: str = ""


@dataclass(frozen=True, kw_only=True)
class Trends(Findings[Trend]):
    settings: Settings

    released = _COLUMNS
    added = {"n_samplings": int, **ACCOUNT_COLUMNS}

    def _facts(self) -> dict[str, object]:
        return asdict(self.settings)


@shared
def trend(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    date: Hashable,
    by: Hashable | Sequence[Hashable] | None = None,
    alpha: float = 0.05,
    method: str = "auto",
    n_sim: int = 10_000,
    rng: Seed = 0,
    dayfirst: bool | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    well: Hashable | None = None,
    yearfirst: bool = False,
    **censoring_keywords: Unpack[Keywords],
) -> pd.DataFrame:
    """Fit a straight line to each group's logarithms against time, with a censored Kendall test as a cross-check.

    Parameters
    ----------
    {data, value, by}
    date : str
        The column of dates: datetimes, text as labs write it, decimal years, or a spreadsheet's day numbers.
    alpha : float
        The miss rate of the two-sided limits, and the level at which a direction is declared.
    dayfirst : bool, optional
        Needed only if every date could be read either way, as 03/04/2021 can.
    yearfirst : bool
        For dates such as 21-04-03, whose two-digit year comes first.
    well : str, optional
        The column of places, if a group has several. Results from one day at one place count as one sampling.
    {method, n_sim, rng, n_jobs, progress, censoring_keywords}

    Returns
    -------
    DataFrame
        The `by` columns; `n`, `n_censored`, `first_date` and `last_date`; `change_per_year`, a ratio, with its `lower`
        and `upper` limits and `pvalue`; `direction` ("rising", "falling", "no clear trend" or "cannot tell");
        `kendall_tau` and `kendall_pvalue`; `method` and `note`; `n_samplings`, `unit`, `n_rows` and `n_left_out`.

    Examples
    --------
    >>> lab = pd.DataFrame({"year": range(2015, 2023), "result": ["<1", "<1", 1.3, 1.1, 2.4, 2.9, 5.2, 6.1]})
    >>> lncens.trend(lab, date="year")["direction"].tolist()
    ['rising']
    """
    check_keywords(censoring_keywords, "trend")
    settings = Settings.checked(alpha=alpha, method=method, n_sim=n_sim, rng=rng)
    order = DateOrder(dayfirst, yearfirst)
    columns = Columns(value=value, by=by, keywords=censoring_keywords, place=well, date=date, date_order=order)
    return trends(Lab.of(data), columns, settings, Jobs(n_jobs, progress)).table()


def trends(lab: Lab, columns: Columns, settings: Settings, jobs: Jobs) -> Trends:
    split = split_groups(lab, columns, _COLUMNS, place="well")
    groups = [group.leave_out(Reason.NO_DATE, "date", np.isnat) for group in split.groups]
    if columns.place is not None:
        groups = [group.leave_out(Reason.NO_WELL, "place", np.isnan) for group in groups]
    rows = jobs.map(partial(_trend, has_places=columns.place is not None), groups, settings)
    return Trends(keys=split.keys, rows=rows, rows_in=split.rows, settings=settings)


def slope(rows: tuple[Array, Array, Array], dates: Array) -> quantity.Quantity:
    """The change a year, on the log scale."""
    (low, high, limit), years = rows, (dates - dates.min()) / YEAR.to_timedelta64()
    if not years.any():
        raise DataError("The results are all from one date, so there is no trend to fit.")
    # Limits change over the years, so a detect's is taken to be that of the nondetects nearest in time.
    problem = Regression(
        low, high, borrowed_limits(low, high, limit, years), np.column_stack([np.ones(len(low)), years])
    )
    if problem.detects < 2 or unbounded_rows(low, high, problem.basis).any():
        raise DataError("A trend needs at least three detects, on different dates. See Kendall's test instead.")
    return replace(quantity.level("change a year", problem.at(np.array([0.0, 1.0])), MEDIAN), anchors=(0.0,))


def _trend(group: Group, settings: Settings, has_places: bool) -> Trend:
    dates = group.column("date")
    taken = samplings(group.results, dates, group.column("place") if has_places else np.zeros(len(dates)))
    row = Trend(group=group, n_samplings=len(taken.results))
    if taken.merged:
        row.notes.append(f"Results from one day count as one sampling, so {row.n:,} make {row.n_samplings:,}.")
        if not has_places:
            row.notes.append("If they are from different places, name that column as the well.")
    try:
        group.check()
        row.first_date, row.last_date = dates.min(), dates.max()
        if 2 < row.n_samplings <= _MOST_FOR_KENDALL:
            bounds = inner_bounds(taken.results._rows)
            row.kendall_tau, row.kendall_pvalue = kendall(taken.dates.astype(np.int64), *bounds)
        change = slope(log_rows(taken.results), taken.dates)
        found = steadied(
            Analysis(change, settings.method, settings.n_sim, settings.seed), settings.alpha, "two-sided", 1
        )
    except (DataError, NotApplicable) as error:
        row.notes.append(note_of(error))
        return row
    interval = found.interval
    row.change_per_year, row.lower, row.upper = interval.estimate, interval.lower, interval.upper
    row.pvalue, row.method = found.analysis.test(1.0, "two-sided").pvalue, interval.method
    row.notes += [*interval.notes, *found.notes]
    direction = RISING if interval.lower > 1 else FALLING if interval.upper < 1 else NO_TREND
    # A trend has no standard. What could hide a rise is a result that was not used, and is over all that were.
    objections = [] if direction == RISING else group.objections(largest_known(group.results))
    row.notes += objections
    row.direction = CANNOT_TELL if objections or found.too_close else direction
    return row
