"""Detection monitoring: is any compliance well above background?"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from ..._docs import shared
from ..._errors import warn
from ..._typing import By, Seed
from ...data.dates import DateOrder
from ...data.groups import labels_of
from ...data.parse import CensoringKeywords, check_keywords
from ...data.results_table import ResultsTable
from ...inference.spread import Spread
from ..pipeline.columns import Columns
from ..pipeline.jobs import Jobs
from ..pipeline.lab_remarks import estimated_rows, under_the_reporting_limit
from ..pipeline.public import grouped, tabulated
from ..pipeline.run import run
from ..pipeline.spec import TaskPlan
from ..scales import Analytes, check_listed
from ..trend.covariates import SEASON, read_seasons
from .history import ESTIMATED, RESAMPLE
from .monitoring_findings import MonitoringFindings
from .pairings import interwell, intrawell, last_dates, requirements_of, shares_alpha, with_spreads
from .plan import AUTO, MonitoringSettings
from .regulation import filtered_metal_warnings
from .site import Date, Site, site_spec
from .wells import MonitoringRow, MonitoringTask, judge


@shared
@tabulated
def monitor(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    well: Hashable,
    background: Hashable | Iterable[Hashable] | None = None,
    date: Hashable,
    by: By = None,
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
    two_sided: Analytes = AUTO,
    nonparametric: Analytes = (),
    resample: Hashable | Mapping[Hashable, object] | None = None,
    normal: Analytes = (),
    spread: Spread | str | None = None,
    season: Hashable | None = None,
    **censoring_keywords: Unpack[CensoringKeywords],
) -> MonitoringFindings:
    """Compare each well with a prediction limit from the background wells, or from its own history, for each analyte.

    Parameters
    ----------
    data : DataFrame
        One long table of wells, analytes and dates.
    value, well, date : str
        The columns of results, wells and dates.
    background : list, optional
        The background wells. Every other well is a compliance well. With none, each well is compared with its own
        results up to `background_until`.
    by : str, Series, pd.Grouper or a list of them, optional
        What tells the analytes apart, as in `describe`.
    since : date, optional
        The first date to be judged. By default all are. A retest after it confirms an exceedance before it.
    background_until : date, optional
        The last day, month or year of the background. By default all the background wells' results are used.
    retests : int
        An exceedance is confirmed when this many retests exceed the limit too.
    events : int
        The routine samplings a year. A warning says if the dates show another number.
    site_alpha : float
        The chance of any false alarm at the site in a year. It is split evenly among the limits, bar those whose
        background has no detect. Each limit then covers all its wells and events together.
    two_sided : str or list
        The analytes that get a lower limit too. "auto" stands for pH, and can be one of a list.
    nonparametric : str or list
        The analytes whose limit is their background's largest result.
    resample : str or dict, optional
        The column that marks retests, with true and false or with words such as "Resample" and "Routine". For other
        labels, say which mark them, as in ``{"Type": ["RS"]}``. By default a well's next samplings are its retests.
    season : str, optional
        The column of seasons, or "month" or "quarter" to take them from the dates. Each season then has its own limit.
    dayfirst, yearfirst
        As in `trend`.
    {normal, max_gsd, spread, n_sim, rng, n_jobs, progress, censoring_keywords}

    Returns
    -------
    DataFrame
        A row for each analyte and compliance well, whose `status` is "pass", "retest needed", "confirmed exceedance"
        or "cannot tell". The manual's page on groundwater lists the columns. `attrs["plan"]` states the split,
        `attrs["site_false_alarm"]` is the rate achieved, and `attrs["rows"]` is the account of rows.

    Examples
    --------
    >>> lab = pd.DataFrame({"well": "MW-1", "year": range(2014, 2024)})
    >>> lab["result"] = ["<1", 1.4, 2.2, "<1", 1.1, 1.9, 3.0, 1.2, 25, 31]
    >>> lncens.monitor(lab, well="well", date="year", background_until=2021, events=1)["status"].tolist()
    ['confirmed exceedance']
    """
    check_keywords(censoring_keywords, "monitor")
    settings = MonitoringSettings.checked(
        background=background,
        since=since,
        background_until=background_until,
        retests=retests,
        events=events,
        site_alpha=site_alpha,
        max_gsd=max_gsd,
        n_sim=n_sim,
        rng=rng,
        two_sided=two_sided,
        nonparametric=nonparametric,
        normal=normal,
        resample=resample,
        spread=spread,
        season=season,
    )
    order = DateOrder(dayfirst, yearfirst)
    columns = Columns(value=value, keywords=censoring_keywords, place=well, date=date, date_order=order)
    lab, columns = grouped(data, by, columns)
    return monitoring(lab, settings.required_columns(columns), settings, Jobs(n_jobs, progress))


def monitoring(lab: ResultsTable, columns: Columns, settings: MonitoringSettings, jobs: Jobs) -> MonitoringFindings:
    """Run detection monitoring on a table that has been read. `monitor` and the command share this."""
    sources = [
        columns.value,
        f"{columns.value}_original",
        *lab.used,
        *columns.named_by_keywords,
    ]
    as_filed = lab.value_name if columns.value == "result" and lab.value_name in lab.frame else columns.value
    carried = {ESTIMATED: estimated_rows(lab.frame, sources) | under_the_reporting_limit(lab.frame, as_filed)}
    if settings.resample is not None:
        carried[RESAMPLE] = settings.resample.marks(lab)
    season_names: dict[float, str] = {}
    if settings.season is not None:
        carried[SEASON], season_names = read_seasons(lab, settings.season, columns.dates_in(lab))
    plan = partial(_plan, settings=settings, season_names=season_names)
    result = run(lab, site_spec(columns, settings, plan, MonitoringFindings.released, carried), jobs)
    warn(result.warnings)
    return result


def _plan(site: Site, settings: MonitoringSettings, season_names: Mapping[float, str]) -> TaskPlan[MonitoringFindings]:
    """Pair each background with its wells, and share the site's false-alarm rate among the limits."""
    groups = site.split.groups
    labels = labels_of(site.split.keys)
    keys = site.keys
    check_listed("two_sided", [name for name in settings.two_sided if name != AUTO], groups, labels)
    check_listed("nonparametric", settings.nonparametric, groups, labels)
    check_listed("normal", settings.normal, groups, labels)

    pair = intrawell if settings.is_intrawell else interwell
    pairings = [pairing for analyte in site.analytes for pairing in pair(analyte, site)]
    latest = {analyte.name: max(last_dates(analyte.wells.values()), default=None) for analyte in site.analytes}
    now = max((date for date in latest.values() if date is not None), default=None)
    tasks = with_spreads([requirements_of(pairing, settings) for pairing in pairings], pairings, settings.spread)
    sharing = [now is not None and shares_alpha(*both, now) for both in zip(pairings, tasks)]
    # Sidak's split among k independent limits: alpha = 1 - (1 - site_alpha)^(1 / k).
    alpha = float(-np.expm1(np.log1p(-settings.site_alpha) / max(sum(sharing), 1)))
    comparisons = [
        MonitoringTask(
            name, one.background, one.newer, one.wells, replace(task, alpha=alpha), site.since, latest[one.analyte.name]
        )
        for name, one, task in zip(labels_of(keys) if settings.is_intrawell else labels, pairings, tasks)
    ]

    def collect(rows: list[MonitoringRow]) -> MonitoringFindings:
        # Each comparison's wells come together, and share its background.
        firsts = np.cumsum([0, *(len(comparison.wells) for comparison in comparisons[:-1])])
        backgrounds = [rows[first].background for first in firsts]
        return MonitoringFindings(
            rows=rows,
            settings=settings,
            backgrounds=backgrounds,
            sharing=sharing,
            alpha=alpha,
            regulation_warnings=filtered_metal_warnings((one.name, one.whole) for one in site.analytes),
            **site.facts,
        )

    return TaskPlan(
        comparisons, partial(judge, well_names=site.well_names, season_names=season_names), collect, "limit"
    )
