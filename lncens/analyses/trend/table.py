"""Each group's change a year."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from ... import _checks
from ..._codes import Code
from ..._docs import shared
from ..._errors import DataError, note_of
from ..._notes import Explanation, Note, coded, pluralize
from ..._typing import Array, By, Names, Seed
from ...core.kendall import MAX_ROWS_FOR_KENDALL, kendall, sen
from ...data.arithmetic import inner_bounds
from ...data.dates import DateOrder, years_of
from ...data.groups import labels_of
from ...data.parse import CensoringKeywords, check_keywords
from ...data.results_table import ResultsTable
from ...data.rows import RowNames, column_of
from ...inference.analysis import Analysis, check_alpha, check_draws
from ...inference.registry import METHODS, NotApplicable
from ...models.observations import log_rows
from ..decisions.monte_carlo import refine_near_threshold, seed_doubts_in
from ..decisions.trend import TimeSeries, TrendClaim, trend_bounds
from ..decisions.words import Outcome
from ..pipeline.account import ROW, ExclusionReason, Group
from ..pipeline.columns import Columns
from ..pipeline.findings import ACCOUNT_COLUMNS, DATE, ColumnTypes, Finding, Findings
from ..pipeline.jobs import Jobs
from ..pipeline.public import grouped, tabulated
from ..pipeline.run import run
from ..pipeline.spec import Spec, TaskPlan
from ..pipeline.split import GroupedTable
from ..samplings import Samplings, samplings
from ..scales import has_signed, listed
from .covariates import SEASON, TrendAdjustments, design_of, has_full_leverage, seasons_years
from .line import slope

DIRECTION = "direction"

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
_MOST_FOR_SEN = 3000  # Sen's method holds every pair's slope in memory.
_BOUNDLESS_RATIO = 1000  # A limit beyond a thousandfold change in one year rules out nothing that could happen.
_YEARS = "years"

_ONE_DAY = "Results from one day at one place are not independent, so they are averaged into one sampling."


@dataclass(frozen=True, kw_only=True)
class TrendSettings:
    """The options of `trend`, after they have been checked."""

    alpha: float
    method: str
    n_sim: int
    seed: int
    allowances: TrendAdjustments

    @classmethod
    def checked(
        cls, *, alpha: float, method: str, n_sim: int, rng: Seed, adjust: Names, season: Hashable | None
    ) -> "TrendSettings":
        return cls(
            alpha=check_alpha(alpha),
            method=_checks.one_of(method, "method", ["auto", *METHODS]),
            n_sim=check_draws(n_sim),
            seed=_checks.seed_from(rng),
            allowances=TrendAdjustments(listed(adjust), season),
        )

    def required_columns(self, columns: Columns) -> Columns:
        """Return `columns`, extended with the covariates and the season."""
        return replace(columns, others=self.allowances.columns, signed=())


@dataclass(kw_only=True)
class TrendRow(Finding):
    """One group's change a year."""

    n_samplings: int = 0
    first_date: np.datetime64 | None = None
    last_date: np.datetime64 | None = None
    change_per_year: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    pvalue: float = np.nan
    kendall_tau: float = np.nan
    kendall_pvalue: float = np.nan
    method: str = ""
    sen_slope: float = np.nan
    sen_lower: float = np.nan
    sen_upper: float = np.nan
    kendall_z: float = np.nan

    @property
    def direction(self) -> str:
        return self.word(DIRECTION)


@dataclass(frozen=True, kw_only=True)
class TrendFindings(Findings[TrendRow]):
    settings: TrendSettings

    released = _COLUMNS
    added = {
        "n_samplings": int,
        **ACCOUNT_COLUMNS,
        **dict.fromkeys(["sen_slope", "sen_lower", "sen_upper", "kendall_z"], float),
    }

    def _facts(self) -> dict[str, object]:
        facts = {name: getattr(self.settings, name) for name in ("alpha", "method", "n_sim", "seed")}
        return {**facts, "adjust": list(self.settings.allowances.adjust), "season": self.settings.allowances.season}


@shared
@tabulated
def trend(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    date: Hashable,
    by: By = None,
    alpha: float = 0.05,
    method: str = "auto",
    n_sim: int = 10_000,
    rng: Seed = 0,
    dayfirst: bool | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    well: Hashable | None = None,
    yearfirst: bool = False,
    adjust: Hashable | Sequence[Hashable] | None = None,
    season: Hashable | None = None,
    **censoring_keywords: Unpack[CensoringKeywords],
) -> TrendFindings:
    """Fit a straight line to each group's logarithms against time, with Kendall's test and Sen's slope beside it.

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
    adjust : str or list of str, optional
        Columns of covariates for the fitted line, used as given: take the logarithm of flow first. A column of labels
        is a factor. Kendall's test and Sen's slope do not allow for them.
    season : str, optional
        The column of seasons, or "month" or "quarter" to take them from the dates. The line then has a level for each,
        and Kendall's test and Sen's slope compare only results of one season.
    {method, n_sim, rng, n_jobs, progress, censoring_keywords}

    Returns
    -------
    DataFrame
        The `by` columns; `n`, `n_censored`, `first_date` and `last_date`; `change_per_year`, a ratio, with its `lower`
        and `upper` limits and `pvalue`; `direction` ("rising", "falling", "no clear trend" or "cannot tell");
        `kendall_tau` and `kendall_pvalue`; `method` and `note`; `n_samplings`, `unit`, `n_rows` and `n_left_out`;
        `sen_slope`, in the results' unit a year, with `sen_lower` and `sen_upper`; `kendall_z`; `pooled`; and
        `note_codes`. `attrs["explanations"]` gives the general advice for those codes.

    Examples
    --------
    >>> lab = pd.DataFrame({"year": range(2015, 2023), "result": ["<1", "<1", 1.3, 1.1, 2.4, 2.9, 5.2, 6.1]})
    >>> lncens.trend(lab, date="year")["direction"].tolist()
    ['rising']
    """
    check_keywords(censoring_keywords, "trend")
    settings = TrendSettings.checked(alpha=alpha, method=method, n_sim=n_sim, rng=rng, adjust=adjust, season=season)
    order = DateOrder(dayfirst, yearfirst)
    columns = Columns(value=value, keywords=censoring_keywords, place=well, date=date, date_order=order)
    lab, columns = grouped(data, by, columns)
    return trends(lab, settings.required_columns(columns), settings, Jobs(n_jobs, progress))


def trends(lab: ResultsTable, columns: Columns, settings: TrendSettings, jobs: Jobs) -> TrendFindings:
    """Fit the trends of a table that has been read. `trend` and the command share this."""
    column = column_of(lab.frame, columns.date, "date")
    dates = columns.dates_in(lab)
    terms = settings.allowances.read(lab, dates, columns.place)

    def plan(split: GroupedTable) -> TaskPlan[TrendFindings]:
        groups = [group.leave_out(ExclusionReason.NO_DATE, "date", np.isnat) for group in split.groups]
        if columns.place is not None:
            groups = [group.leave_out(ExclusionReason.NO_WELL, "place", np.isnan) for group in groups]
        for name in terms:
            groups = [group.leave_out(ExclusionReason.NO_COVARIATE, name, np.isnan) for group in groups]
        wells = () if columns.place is None else tuple(labels_of(split.places.to_frame()))
        tasks = [_task(group, list(terms), wells, lab.rows) for group in groups]
        return TaskPlan(
            tasks,
            partial(_trend, settings=settings, names=list(terms), wells=wells),
            lambda rows: TrendFindings(rows=rows, settings=settings, **split.facts),
        )

    return run(lab, Spec(columns, plan, _COLUMNS, "well", {**terms, _YEARS: years_of(column, dates)}), jobs)


def _samplings(group: Group, names: list[str], wells: tuple[str, ...]) -> tuple[Samplings, TimeSeries]:
    """Return a group's samplings, and the same results as the time series that the verdict's checks use."""
    places = group.column("place") if wells else np.zeros(len(group.results))
    seasons = group.column(SEASON) if SEASON in names else np.zeros(len(places))
    count = seasons.max(initial=0) + 1
    # Place and season are combined into one label, so that results from different seasons are never merged.
    taken = samplings(group.results, group.column("date"), places * count + seasons, has_signed(group.results))
    return taken, TimeSeries(taken.results, taken.dates, *np.divmod(taken.places, count))


def _task(group: Group, names: list[str], wells: tuple[str, ...], rows: RowNames) -> tuple[Group, TimeSeries | None]:
    """Leave out any sampling that has a term to itself, as it cannot affect the slope. The checks still see it."""
    if not group.is_usable:
        return group, None
    taken, record = _samplings(group, names, wells)
    alone = has_full_leverage({name: taken.mean_of(group.column(name)) for name in names}, len(taken.results))
    if alone.any() and not alone.all():
        group = group.leave_out_rows(ExclusionReason.ALONE, group.column(ROW)[alone[taken.members]], rows)
    return group, record


def _trend(
    task: tuple[Group, TimeSeries | None], settings: TrendSettings, names: list[str], wells: tuple[str, ...]
) -> TrendRow:
    group, record = task
    taken = _samplings(group, names, wells)[0]
    row = TrendRow(group=group, n_samplings=len(taken.results), claims={DIRECTION: TrendClaim(group=group)})
    if taken.merged:
        text = f"The {row.n:,} results count as {pluralize(row.n_samplings, 'sampling')}."
        advice = "" if wells else " If they are from different places, name the column of places as the well."
        row.notes.append(Note(text, Explanation(_ONE_DAY, advice), code=Code.REPLICATES))
    try:
        group.check()
        row.first_date = group.column("date").min()
        row.last_date = group.column("date").max()
        years = taken.mean_of(group.column(_YEARS))
        terms = {name: taken.mean_of(group.column(name)) for name in names}
        _fill_rank_statistics(row, taken, years, terms.get(SEASON), settings.alpha)
        outcome = (
            _direction_by_kendall(row, settings)
            if has_signed(group.results)
            else _fit(row, taken, years, terms, settings)
        )
    except (DataError, NotApplicable) as error:
        row.notes.append(coded(note_of(error), Code.NO_FIT if group.is_usable else Code.NOT_ANALYSED))
        return row
    row.claims[DIRECTION] = TrendClaim(
        group=group,
        outcome=outcome,
        bounds=None if record is None else trend_bounds(group.results, record),
        record=record,
        well_names=wells,
        assumption_doubts=(),  # Nothing is assumed of the spread.
        seed_doubts=seed_doubts_in(row.notes),
    )
    return row


def _fill_rank_statistics(row: TrendRow, taken: Samplings, years: Array, seasons: Array | None, alpha: float) -> None:
    """Fill in Kendall's test and Sen's slope."""
    results = taken.results
    if not 2 < len(results) <= MAX_ROWS_FOR_KENDALL:
        return
    times = years if seasons is None else seasons_years(years, seasons)
    row.kendall_tau, row.kendall_pvalue, row.kendall_z = kendall(times, *inner_bounds(results._rows), seasons)
    if len(results) > _MOST_FOR_SEN:
        text = f"Sen's slope is not given, as there are over {_MOST_FOR_SEN:,} samplings."
        row.notes.append(Note(text, code=Code.RANK_TEST))
    elif np.count_nonzero(~results.is_censored) >= 2:
        row.sen_slope, row.sen_lower, row.sen_upper = sen(times, results.low, results.high, alpha, seasons)


def _direction_by_kendall(row: TrendRow, settings: TrendSettings) -> Outcome:
    """Return the direction by Kendall's test, for results that have no logarithms."""
    reason = Explanation(
        "Results of zero or less have no logarithm, so no line is fitted and no yearly ratio is given."
    )
    text = "Some results are zero or less, so the direction is from Kendall's test."
    row.notes.append(Note(text, reason, code=Code.RANK_TEST))
    if settings.allowances.adjust or np.isnan(row.kendall_pvalue):
        cause = f"needs from 3 to {MAX_ROWS_FOR_KENDALL:,} samplings that can be compared"
        if settings.allowances.adjust:
            cause = "cannot allow for covariates"
        row.notes.append(Note(f"No direction is given, as Kendall's test {cause}.", code=Code.RANK_TEST))
        return Outcome.OPEN
    if row.kendall_pvalue >= settings.alpha:
        return Outcome.NO_EFFECT
    return Outcome.FAILS if row.kendall_z > 0 else Outcome.PASSES


def _fit(row: TrendRow, taken: Samplings, years: Array, terms: Mapping[str, Array], settings: TrendSettings) -> Outcome:
    """Fit the line, and return its direction as an outcome: a rise counts as failing, and a fall as passing."""
    used = np.ones(len(years), dtype=bool)
    if SEASON in terms and (taken.results.low > 0).any():
        # A season with no detect fits any slope equally well, at a low enough level.
        used = np.isin(terms[SEASON], terms[SEASON][taken.results.low > 0])
    if not used.all():
        count = pluralize(int((~used).sum()), "sampling")
        reason = Explanation("A season with no detect fits any slope equally well, so it says nothing of the trend.")
        row.notes.append(Note(f"The line leaves out {count} from seasons with no detect.", reason, code=Code.SEASONS))
    covariates = design_of({name: term[used] for name, term in terms.items()}, int(used.sum()))
    change = slope(log_rows(taken.results[used]), years[used], covariates)
    found = refine_near_threshold(
        Analysis(change, settings.method, settings.n_sim, settings.seed), settings.alpha, "two-sided", 1
    )
    interval = found.interval
    row.change_per_year = interval.estimate
    row.lower = interval.lower
    row.upper = interval.upper
    row.pvalue = found.analysis.test(1.0, "two-sided").pvalue
    row.method = interval.method
    row.notes += [*interval.notes, *found.notes]
    if 0 < interval.lower < 1 / _BOUNDLESS_RATIO or _BOUNDLESS_RATIO < interval.upper < np.inf:
        why = Explanation(
            "The data do not bound the rate of change on that side. Report the direction, not that limit."
        )
        row.notes.append(Note("A limit of the change a year is beyond a thousandfold.", why, code=Code.OPEN_LIMIT))
    if (interval.lower, interval.upper) == (0, np.inf) and row.pvalue < settings.alpha:
        # A steep change over a few days is too large to hold as a yearly ratio, but its sign is still known.
        return Outcome.FAILS if change.estimate > 0 else Outcome.PASSES
    return Outcome.FAILS if interval.lower > 1 else Outcome.PASSES if interval.upper < 1 else Outcome.NO_EFFECT
