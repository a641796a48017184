"""Each group's change a year."""

from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from .. import _checks
from .._docs import shared
from .._errors import DataError
from .._notes import (
    joined,
)
from .._typing import Array, Seed
from ..core.design import borrowed_limits
from ..core.existence import unbounded_rows
from ..core.nonparametric import kendall
from ..core.target import MEDIAN
from ..data.arithmetic import inner_bounds
from ..data.dates import YEAR
from ..data.parse import Keywords, check_keywords
from ..data.rows import as_frame
from ..inference import quantity
from ..inference.analysis import Analysis, check_alpha, check_draws
from ..inference.problems.regression import Regression
from ..inference.registry import METHODS, NotApplicable
from ..models.observations import log_rows
from .groups import Group, dates_of, for_each, split_groups, tabulate

_COLUMNS: dict[str, Any] = {
    "n": int,
    "n_censored": int,
    **dict.fromkeys(["first_date", "last_date"], "datetime64[us]"),
    **dict.fromkeys(["change_per_year", "lower", "upper", "pvalue"], float),
    "direction": str,
    **dict.fromkeys(["kendall_tau", "kendall_pvalue"], float),
    "method": str,
    "note": str,
}
_MOST_FOR_KENDALL = 20_000  # It compares every pair.


@dataclass(frozen=True)
class _Options:
    alpha: float
    method: str
    n_sim: int
    seed: int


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
    {method, n_sim, rng, n_jobs, progress, censoring_keywords}

    Returns
    -------
    DataFrame
        The `by` columns; `n`, `n_censored`, `first_date` and `last_date`; `change_per_year`, a ratio, with its `lower`
        and `upper` limits and `pvalue`; `direction` ("rising", "falling" or "no clear trend"); `kendall_tau` and
        `kendall_pvalue`; `method` and `note`.

    Examples
    --------
    >>> lab = pd.DataFrame({"year": range(2015, 2023), "result": ["<1", "<1", 1.3, 1.1, 2.4, 2.9, 5.2, 6.1]})
    >>> lncens.trend(lab, date="year")["direction"].tolist()
    ['rising']
    """
    check_keywords(censoring_keywords, "trend")
    method, data = _checks.one_of(method, "method", ["auto", *METHODS]), as_frame(data)
    options = _Options(check_alpha(alpha), method, check_draws(n_sim), _checks.seed_from(rng))
    columns = {"date": dates_of(data, date, dayfirst)}
    keys, groups = split_groups(data, value, by, censoring_keywords, reserved=_COLUMNS, columns=columns)
    table = tabulate(keys, for_each(_row, groups, options, n_jobs, progress), _COLUMNS, groups)
    table.attrs |= asdict(options)
    return table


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


def _row(group: Group, options: _Options) -> dict[str, Any]:
    group = group.dated()
    results, dates, notes = group.results, group.columns["date"], list(group.notes)
    row: dict[str, Any] = {"n": len(results), "n_censored": int(results.is_censored.sum())}
    try:
        group.check()
        row |= {"first_date": dates.min(), "last_date": dates.max()}
        if 2 < len(results) <= _MOST_FOR_KENDALL:
            row["kendall_tau"], row["kendall_pvalue"] = kendall(dates.astype(np.int64), *inner_bounds(results._rows))
        analysis = Analysis(slope(log_rows(results), dates), options.method, options.n_sim, options.seed)
        interval, test = analysis.interval(options.alpha, "two-sided"), analysis.test(1.0, "two-sided")
        row |= {"change_per_year": interval.estimate, "lower": interval.lower, "upper": interval.upper}
        row |= {"pvalue": test.pvalue, "method": interval.method}
        row["direction"] = "rising" if interval.lower > 1 else "falling" if interval.upper < 1 else "no clear trend"
        notes += interval.notes
    except (DataError, NotApplicable) as error:
        notes.append(str(error))
    return row | {"note": joined(notes)}
