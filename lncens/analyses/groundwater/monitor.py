"""Detection monitoring: is any compliance well above background?"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from ..._docs import shared
from ..._errors import warn
from ..._notes import Message, Note, Option, counted, joined, plain
from ..._typing import Seed
from ...data.dates import DateOrder, read_dates, settled
from ...data.groups import labels_of
from ...data.lab import Lab
from ...data.parse import Keywords, check_keywords
from ...data.rows import column_of, listing
from ...inference.problems.base import known_spread
from ...inference.spread import Spread
from ...models.summary import spread_facts
from ..pipeline.columns import Columns
from ..pipeline.findings import ACCOUNT_COLUMNS, DATE, ColumnTypes
from ..pipeline.jobs import Jobs
from ..pipeline.remarks import estimated_rows, under_the_reporting_limit
from ..pipeline.run import run
from ..pipeline.spec import Plan
from ..scales import Analytes, check_listed
from ..trend.covariates import SEASON, read_seasons
from .background import Check
from .frequency import disagree
from .history import ESTIMATED, RESAMPLE
from .limits import DOUBLE_QUANTIFICATION
from .pairings import interwell, intrawell, last_dates, shares_alpha, task_of, with_spreads
from .plan import AUTO, Settings
from .power import RATED, reference_curve
from .predicted import Predicted
from .regulation import on_filtered_metals
from .site import Date, Site, SiteFindings, day_text, site_spec
from .wells import Comparison, Well, judge

_STEADY = "That assumes steady wells: real ones drift, and then raise more alarms."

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
_ADDED: ColumnTypes = {
    **ACCOUNT_COLUMNS,
    **dict.fromkeys(["n_background_samplings", "n_background_left_out"], int),
    "lower_limit": float,
    "last_confirmed": DATE,
    "exceedances": str,
    "distribution": str,
    **dict.fromkeys(["background_mean", "background_sd", "k", "confidence"], float),
    **dict.fromkeys(["power_rating", "background_check"], str),
}


@dataclass(frozen=True, kw_only=True)
class Monitoring(SiteFindings[Well, Predicted]):
    settings: Settings
    sharing: Sequence[bool]  # which backgrounds share the site's false-alarm rate
    alpha: float  # each one's share
    departures: list[Note]  # from the regulations

    released = _COLUMNS
    added = _ADDED
    newest = {"season_limits": str}

    def _absent(self) -> set[str]:
        return {"season_limits"} if self.settings.season is None else set()

    @property
    def refused(self) -> int:
        return sum(bool(background.group.refusal) for background in self.backgrounds)

    @property
    def _counted(self) -> list[Predicted]:
        """The backgrounds whose false alarms count towards the site's."""
        sharing = [one for one, shares in zip(self.backgrounds, self.sharing) if shares]
        return [one for one in sharing if one.limit.method != DOUBLE_QUANTIFICATION]

    @property
    def site_false_alarm(self) -> float:
        return float(1 - np.prod([1 - one.limit.false_alarm for one in self._counted]))

    @property
    def site_false_alarm_as_sampled(self) -> float:
        return float(1 - np.prod([1 - one.limit.false_alarm_as_sampled for one in self._counted]))

    @property
    def observed_events(self) -> float:
        """The samplings a year that the dates show, on average over the wells and analytes."""
        tasks = [one.task for one in self._counted]
        observed = sum(task.observed_comparisons for task in tasks)
        return self.settings.events * (observed / sum(task.comparisons for task in tasks) if tasks else 1.0)

    @property
    def _on_events(self) -> list[Message]:
        observed = self.observed_events
        planned = self.settings.events
        if not disagree(observed, planned):
            return []
        fault = f"The plan has {counted(planned, 'event')} a year, but the dates show about {observed:.2g}. "
        rate = (
            f"At that frequency the site's yearly false-alarm rate is {self.site_false_alarm_as_sampled:.2g}, and not "
            f"{self.site_false_alarm:.2g}"
        )
        effect = ". " if observed > planned else ", and the power is less than stated. "
        fitting = max(round(observed), 1)
        if fitting == planned:
            return [f"{fault}{rate}{effect}40 CFR 257.94(d) and 258.54(b) ask for at least one sampling a year."]
        marked = ", or mark the extra samplings as resamples." if observed > planned else "."
        return [Note(fault, rate, effect, "To match the dates, give ", Option(events=fitting), marked)]

    @property
    def plan(self) -> str:
        settings, count = self.settings, sum(self.sharing)
        split = f"The site's yearly false-alarm rate of {settings.site_alpha:.3g} is split among"
        others = (
            f"{self.alpha:.3g} each; those with no detect in their background, or no longer sampled, are not counted"
        )
        rounds = f"{counted(settings.events, 'event')} a year, with {counted(settings.retests, 'retest')}"
        if not settings.is_intrawell:
            covers = f"Each limit covers all the analyte's compliance wells at {rounds}."
            return f"{split} {counted(count, 'analyte')}, {others}. {covers}"
        own = f"Each well is compared with its own results up to {day_text(self.until)}."
        return f"{own} {split} {counted(count, 'independent limit')}, {others}. Each limit covers {rounds}. {_STEADY}"

    @property
    def site_warnings(self) -> list[Message]:
        warnings = [*self._on_events, *self.departures]
        if self.site_false_alarm > 1.001 * self.settings.site_alpha:
            rate = f"{self.site_false_alarm:.3g}, not {self.settings.site_alpha:.3g}"
            cause = "because some limits are their background's largest result. "
            remedy = joined(
                ["Collect more background, or add a retest.", "" if self.settings.spread else known_spread()]
            )
            warnings.append(Note(f"The site's yearly false-alarm rate is {rate}, ", cause, remedy))
        drifting = [one.name for one in self.backgrounds if Check.DRIFTS in one.checks]
        if self.settings.is_intrawell and drifting:
            warnings.append(
                f"The background trends for {counted(len(drifting), 'limit')} ({listing(drifting)}). A limit takes no "
                "account of such drift, so a rising one raises more false alarms than the plan says, and a "
                "falling one can hide a release."
            )
        seasonal = [one.name for one in self.backgrounds if Check.SEASONAL in one.checks]
        if self.settings.is_intrawell and seasonal:
            cause = (
                f"The background differs by season for {counted(len(seasonal), 'limit')} ({listing(seasonal)}). One "
                "limit for the whole year can hide a rise in a low season."
            )
            remedy = Note(" To give each season its own limit, give ", Option(season="quarter"), ".")
            warnings.append(Note(cause, remedy if self.settings.season is None else ""))
        return warnings

    @property
    def warnings(self) -> list[Message]:
        """Intrawell backgrounds are too many for a warning each."""
        named, backgrounds = len(self.keys.columns) > 1, [] if self.settings.is_intrawell else self.backgrounds
        own = [Note(f"{one.name}: " if named else "", text) for one in backgrounds for text in one.warnings]
        return [*own, *self.site_warnings]

    def _facts(self) -> dict[str, object]:
        names = ("site_alpha", "retests", "events", "max_gsd", "n_sim", "seed")
        return {
            **{name: getattr(self.settings, name) for name in names},
            "site_false_alarm": self.site_false_alarm,
            "plan": self.plan,
            **spread_facts(self.settings.spread),
            "alpha": self.alpha,
            **self.periods,
            "warnings": plain(self.warnings),
            "design": "intrawell" if self.settings.is_intrawell else "interwell",
            "season": self.settings.season,
            "observed_events": self.observed_events,
            "site_false_alarm_as_sampled": self.site_false_alarm_as_sampled,
            "reference_power": [reference_curve(self.settings.events)[rise] for rise in RATED],
        }


@shared
def monitor(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    well: Hashable,
    background: Hashable | Iterable[Hashable] | None = None,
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
    two_sided: Analytes = AUTO,
    nonparametric: Analytes = (),
    resample: Hashable | Mapping[Hashable, object] | None = None,
    normal: Analytes = (),
    spread: Spread | str | None = None,
    season: Hashable | None = None,
    **censoring_keywords: Unpack[Keywords],
) -> pd.DataFrame:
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
    by : str or list of str, optional
        The columns that tell the analytes apart.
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
        two_sided=two_sided,
        nonparametric=nonparametric,
        normal=normal,
        resample=resample,
        spread=spread,
        season=season,
    )
    order = DateOrder(dayfirst, yearfirst)
    columns = Columns(value=value, by=by, keywords=censoring_keywords, place=well, date=date, date_order=order)
    return monitoring(Lab.of(data), settings.needing(columns), settings, Jobs(n_jobs, progress)).table()


def monitoring(lab: Lab, columns: Columns, settings: Settings, jobs: Jobs) -> Monitoring:
    sources = [
        columns.value,
        f"{columns.value}_original",
        *lab.used,
        *(name for name in columns.keywords.values() if isinstance(name, str)),
    ]
    as_filed = lab.value_name if columns.value == "result" and lab.value_name in lab.frame else columns.value
    carried = {ESTIMATED: estimated_rows(lab.frame, sources) | under_the_reporting_limit(lab.frame, as_filed)}
    if settings.resample is not None:
        carried[RESAMPLE] = settings.resample.marks(lab)
    season_names: dict[float, str] = {}
    if settings.season is not None:
        column = column_of(lab.frame, columns.date, "date")
        dates = read_dates(column, settled(columns.date_order, column, lab.rows), lab.rows).to_numpy()
        carried[SEASON], season_names = read_seasons(lab, settings.season, dates)
    plan = partial(_plan, settings=settings, season_names=season_names)
    result = run(lab, site_spec(columns, settings, plan, _COLUMNS, carried), jobs)
    warn(result.warnings)
    return result


def _plan(site: Site, settings: Settings, season_names: Mapping[float, str]) -> Plan[Monitoring]:
    groups, labels, keys = site.split.groups, labels_of(site.split.keys), site.keys
    check_listed("two_sided", [name for name in settings.two_sided if name != AUTO], groups, labels)
    check_listed("nonparametric", settings.nonparametric, groups, labels)
    check_listed("normal", settings.normal, groups, labels)

    pair = intrawell if settings.is_intrawell else interwell
    pairings = [pairing for analyte in site.analytes for pairing in pair(analyte, site)]
    latest = {analyte.name: max(last_dates(analyte.wells.values()), default=None) for analyte in site.analytes}
    now = max((date for date in latest.values() if date is not None), default=None)
    tasks = with_spreads([task_of(pairing, settings) for pairing in pairings], pairings, settings.spread)
    sharing = [now is not None and shares_alpha(*both, now) for both in zip(pairings, tasks)]
    alpha = float(-np.expm1(np.log1p(-settings.site_alpha) / max(sum(sharing), 1)))
    comparisons = [
        Comparison(
            name, one.background, one.newer, one.wells, replace(task, alpha=alpha), site.since, latest[one.analyte.name]
        )
        for name, one, task in zip(labels_of(keys) if settings.is_intrawell else labels, pairings, tasks)
    ]

    def collect(rows: list[Well]) -> Monitoring:
        # Each comparison's wells come together, and share its background.
        firsts = np.cumsum([0, *(len(comparison.wells) for comparison in comparisons[:-1])])
        backgrounds = [rows[first].background for first in firsts]
        return Monitoring(
            rows=rows,
            settings=settings,
            backgrounds=backgrounds,
            sharing=sharing,
            alpha=alpha,
            departures=on_filtered_metals((one.name, one.whole) for one in site.analytes),
            **site.facts,
        )

    return Plan(comparisons, partial(judge, well_names=site.well_names, season_names=season_names), collect, "limit")
