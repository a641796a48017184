"""Assessment and corrective action: is each well's mean above its standard, or below it?"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from ... import _checks
from ..._codes import Code
from ..._docs import shared
from ..._errors import DataError, warn
from ..._notes import Message, Note, as_strings
from ..._typing import By, Seed
from ...data.dates import DateOrder
from ...data.groups import labels_of
from ...data.parse import CensoringKeywords, check_keywords
from ...data.results_table import ResultsTable
from ...inference.analysis import check_alpha, check_draws
from ...inference.spread import Borrowing, Spread, borrowing
from ...models.summary import spread_facts
from ..decisions.words import SPREAD_COUNTS
from ..pipeline.account import Group
from ..pipeline.borrowing import Borrower, spreads_for
from ..pipeline.columns import Columns
from ..pipeline.findings import ACCOUNT_COLUMNS, DATE, ColumnTypes
from ..pipeline.jobs import Jobs
from ..pipeline.public import grouped, tabulated
from ..pipeline.run import run
from ..pipeline.spec import TaskPlan
from ..pipeline.standards_list import Given, StandardsList, unlisted_words, unmatched_words
from ..scales import Analytes, check_listed, is_normal, listed
from . import radium
from .assessment_rows import AnalyteStandard, AssessmentRow
from .means import MeanTestSettings, assess
from .regulation import alpha_warnings, filtered_metal_warnings
from .site import Analyte, Date, Site, SiteFindings, SiteSettings, in_period, site_spec
from .tolerance import ToleranceBackground

_COLUMNS: ColumnTypes = {
    **dict.fromkeys(["n", "n_censored", "n_samplings"], int),
    **dict.fromkeys(["first_date", "last_date"], DATE),
    "standard": float,
    "standard_source": str,
    **dict.fromkeys(["mean", "mean_lcl", "mean_ucl"], float),
    "status": str,
    "n_over": "Int64",
    **dict.fromkeys(["listed_standard", "background_limit", "critical_gsd"], float),
    **dict.fromkeys(["method", "note"], str),
}


@dataclass(frozen=True, kw_only=True)
class AssessmentSettings(SiteSettings):
    """The options of `assess_standards`, after they have been checked."""

    listing: StandardsList
    alpha: float
    max_gsd: float | None
    n_sim: int
    seed: int
    normal: tuple[Hashable, ...]
    spread: Borrowing
    always_band: bool

    @classmethod
    def checked(
        cls,
        *,
        standards: Given,
        background: Hashable | Iterable[Hashable] | None,
        since: Date | None,
        background_until: Date | None,
        alpha: float,
        max_gsd: float | None,
        n_sim: int,
        rng: Seed,
        normal: Analytes,
        spread: object,
        decimal: str | None,
        always_band: bool,
    ) -> "AssessmentSettings":
        if background is None and background_until is not None:
            raise ValueError("The background's last day was given, but not its wells. Give both, or neither.")
        return cls(
            listing=StandardsList.of(standards, decimal),
            background=None if background is None else listed(background),
            since=since,
            background_until=background_until,
            alpha=check_alpha(alpha),
            max_gsd=_checks.gsd_bound(max_gsd),
            n_sim=check_draws(n_sim),
            seed=_checks.seed_from(rng),
            normal=listed(normal),
            spread=borrowing(spread, _checks.gsd_bound(max_gsd)),
            always_band=_checks.flag(always_band, "always_band"),
        )

    def required_columns(self, columns: Columns) -> Columns:
        """Return `columns`, extended so that negative results are kept for the normal analytes."""
        return replace(columns, every_analyte=True, signed=self.normal)


@dataclass(frozen=True, kw_only=True)
class AssessmentFindings(SiteFindings[AssessmentRow, ToleranceBackground]):
    """The outcome of comparing a site's wells with their standards."""

    settings: AssessmentSettings
    standards: Sequence[AnalyteStandard]  # one for each analyte
    unmatched: dict[str, list[str]]  # the listed standards that are no analyte's, each with the nearest that are there
    unapplied: list[str]  # warnings of the standards for wells that are not there
    regulation_warnings: list[Note]  # from the regulations

    released = _COLUMNS
    added = ACCOUNT_COLUMNS
    newest = {"basis": str, "under_since": DATE, "years_under": float, "three_years_under": bool}

    @property
    def unlisted(self) -> list[str]:
        return [one.name for one in self.standards if one.is_unlisted]

    @property
    def mismatches(self) -> list[str]:
        """Name the analytes that have no standard, and the standards that have no analyte."""
        return [*unlisted_words(self.unlisted), *unmatched_words(self.unmatched), *self.unapplied]

    @property
    def warnings(self) -> list[Message]:
        return [*self.standards_warnings, *self.regulation_warnings]

    @property
    def standards_warnings(self) -> list[Message]:
        """Warnings about listed standards that were not applied."""
        applied = [*self.standards, *(row.against for row in self.rows)]
        doubts = (doubt.after(f"{one.name}: ") for one in applied for doubt in one.listed.doubts)
        return [*dict.fromkeys(doubts), *unmatched_words(self.unmatched), *self.unapplied]

    def _facts(self) -> dict[str, object]:
        return {
            **{name: getattr(self.settings, name) for name in ("alpha", "max_gsd", "n_sim", "seed", "always_band")},
            **self.periods,
            "no_standard": self.unlisted,
            "unmatched_standards": list(self.unmatched),
            "warnings": as_strings(self.warnings),
            "caveats": [SPREAD_COUNTS],
            **spread_facts(self.settings.spread, self.settings.alpha),
        }


@shared
@tabulated
def assess_standards(
    data: pd.DataFrame,
    value: Hashable = "result",
    *,
    well: Hashable,
    date: Hashable,
    by: By = None,
    standards: Given,
    background: Hashable | Iterable[Hashable] | None = None,
    since: Date | None = None,
    alpha: float = 0.05,
    background_until: Date | None = None,
    normal: Analytes = (),
    max_gsd: float | None = None,
    n_sim: int = 10_000,
    rng: Seed = 0,
    dayfirst: bool | None = None,
    yearfirst: bool = False,
    n_jobs: int | None = None,
    progress: bool | None = None,
    spread: Spread | str | None = None,
    always_band: bool = False,
    **censoring_keywords: Unpack[CensoringKeywords],
) -> AssessmentFindings:
    """Compare the confidence limits of each well's mean with a standard, for each analyte.

    Parameters
    ----------
    data : DataFrame
        One long table of wells, analytes and dates.
    value, well, date : str
        The columns of results, wells and dates.
    by : str, Series, pd.Grouper or a list of them, optional
        What tells the analytes apart, as in `describe`.
    standards : dict, DataFrame or path
        For each analyte, text such as "10 ug/L", or a number in its results' unit. Or a table or file with columns of
        analyte, value and unit. Names must be the same as in the data, but for case and spacing.
    background : list, optional
        The background wells, which then get no rows. An analyte's standard is the higher of the listed one and their
        95/95 tolerance limit.
    since : date, optional
        The first date of the results that are assessed. By default all are.
    alpha : float
        The miss rate of each one-sided limit.
    background_until : date, optional
        The last day, month or year of the background.
    always_band : bool
        Judge every well with four detects by its confidence band, even if it shows no trend.
    dayfirst, yearfirst
        As in `trend`.
    {normal, max_gsd, spread, n_sim, rng, n_jobs, progress, censoring_keywords}

    Returns
    -------
    DataFrame
        A row for each analyte and well. `status` is "above" if `mean_lcl` is over `standard`, "below" if `mean_ucl` is
        under it, and otherwise "undecided". For a well that trends, those are the limits of a confidence band at its
        latest sampling, and `basis` says so. `three_years_under` says whether the well has met its standard for long
        enough to end corrective action. The manual's page on standards lists the other columns.
        `attrs["no_standard"]` and `attrs["unmatched_standards"]` name what is in the data alone, or the list alone.

    Examples
    --------
    >>> lab = pd.DataFrame({"well": "MW-3", "analyte": "Arsenic", "year": range(2016, 2024)})
    >>> lab["result"] = [42, 55, 38, 61, 47, 52, 44, 58]
    >>> table = lncens.assess_standards(lab, well="well", date="year", by="analyte", standards={"Arsenic": 10})
    >>> print(f"{table.mean_lcl[0]:.1f}: {table.status[0]}")
    44.7: above
    """
    check_keywords(censoring_keywords, "assess_standards")
    settings = AssessmentSettings.checked(
        standards=standards,
        background=background,
        since=since,
        background_until=background_until,
        alpha=alpha,
        max_gsd=max_gsd,
        n_sim=n_sim,
        rng=rng,
        normal=normal,
        spread=spread,
        decimal=censoring_keywords.get("decimal"),
        always_band=always_band,
    )
    order = DateOrder(dayfirst, yearfirst)
    columns = Columns(value=value, keywords=censoring_keywords, place=well, date=date, date_order=order)
    lab, columns = grouped(data, by, columns)
    return assessment(lab, settings.required_columns(columns), settings, Jobs(n_jobs, progress))


def assessment(lab: ResultsTable, columns: Columns, settings: AssessmentSettings, jobs: Jobs) -> AssessmentFindings:
    """Assess a table that has been read. `assess_standards` and the command share this."""
    plan = partial(_plan, settings=settings, jobs=jobs)
    result = run(lab, site_spec(columns, settings, plan, _COLUMNS, {}), jobs)
    lab.strictness.issue(Note(warning, code=Code.STANDARDS) for warning in result.standards_warnings)
    warn(result.regulation_warnings)
    return result


def _plan(site: Site, settings: AssessmentSettings, jobs: Jobs) -> TaskPlan[AssessmentFindings]:
    """Settle each analyte's standard, and make a task for each of its wells."""
    listing = settings.listing
    labels = labels_of(site.split.keys)
    check_listed("normal", settings.normal, site.split.groups, labels)
    places = [listing.places_for(analyte.name, analyte.whole) for analyte in site.analytes]
    backgrounds: Sequence[ToleranceBackground | None] = [None] * len(places)
    if settings.background is not None:
        parts = list(zip(site.analytes, _backgrounds(site, settings)))
        backgrounds = jobs.map(partial(_background, well_names=site.well_names), parts, settings, "background")
    used = {int(place) for own in places for place in own}
    conditions = listing.conditions(site.split.lab, list(site.keys.columns), site.keys.columns[-1])
    settled = partial(listing.settled, lab=site.split.lab, conditions=conditions)
    standards = [
        AnalyteStandard(
            one.name, one.whole.unit, is_normal(one.whole, settings.normal), settled(own, one.whole), background
        )
        for one, own, background in zip(site.analytes, places, backgrounds)
    ]
    sums = radium.radium_notes(site.analytes, [standard.listed_maximum for standard in standards], site.since)
    regulation_warnings = [
        *alpha_warnings(settings.alpha),
        *filtered_metal_warnings((one.name, one.whole) for one in site.analytes),
        *dict.fromkeys(one.warning for one in sums if one.warning),
    ]
    wells = []
    for analyte, own, standard, combined in zip(site.analytes, places, standards, sums):
        for place, well in analyte.wells.items():
            if place in combined.doubts:
                well = replace(well, doubts=(*well.doubts, combined.doubts[place]))
            against = standard._replace(listed=settled(own, well)) if conditions and len(well.results) else standard
            remarks = [*(() if standard.background else analyte.whole.remarks), *alpha_warnings(settings.alpha)]
            remarks += [combined.warning] if combined.warning and place not in combined.doubts else []
            wells.append((replace(well, remarks=tuple(remarks)), against, standard))
    wells = _with_borrowed_spreads(wells, settings.spread, site.since)
    asked = MeanTestSettings(
        settings.alpha, settings.max_gsd, settings.n_sim, settings.seed, site.since, settings.always_band
    )

    def collect(rows: list[AssessmentRow]) -> AssessmentFindings:
        return AssessmentFindings(
            rows=rows,
            settings=settings,
            backgrounds=[background for background in backgrounds if background],
            standards=standards,
            unmatched=listing.unmatched(used, labels),
            unapplied=listing.unapplied(site.split.lab, conditions, used),
            regulation_warnings=regulation_warnings,
            **site.facts,
        )

    return TaskPlan(wells, partial(assess, asked=asked), collect, "well")


def _with_borrowed_spreads(
    wells: list[tuple[Group, AnalyteStandard, AnalyteStandard]], asked: Borrowing, since: np.datetime64 | None
) -> list[tuple[Group, AnalyteStandard, AnalyteStandard]]:
    """Give each well any spread that it borrows. One from the table is estimated from the wells' assessed results."""
    fitted = {
        k: Borrower(in_period(well, since), one.name) for k, (well, one, _) in enumerate(wells) if not one.is_normal
    }
    spreads = spreads_for(fitted, asked, "well record")
    return [(replace(group, spread=spreads.get(k)), own, usual) for k, (group, own, usual) in enumerate(wells)]


def _backgrounds(site: Site, settings: AssessmentSettings) -> list[Group]:
    """Return each analyte's background, with any spread that it borrows.

    A background borrows only from other backgrounds, since a release would widen the spread and so raise the standard.
    If there are too few to borrow from, the usual tolerance limits are used, and the wells can still borrow.
    """
    groups = [site.background_of(analyte) for analyte in site.analytes]
    fitted = {
        k: Borrower(groups[k]) for k, one in enumerate(site.analytes) if not is_normal(one.whole, settings.normal)
    }
    try:
        spreads = spreads_for(fitted, settings.spread, "background")
    except DataError:
        spreads = {}
    return [replace(group, spread=spreads.get(k)) for k, group in enumerate(groups)]


def _background(
    part: tuple[Analyte, Group], settings: AssessmentSettings, well_names: Sequence[str]
) -> ToleranceBackground:
    analyte, group = part
    normal = is_normal(analyte.whole, settings.normal)
    background = ToleranceBackground(
        group=group,
        name=analyte.name,
        well_names=well_names,
        is_normal=normal,
        seed=settings.seed,
        max_gsd=None if normal else settings.max_gsd,
        n_sim=settings.n_sim,
    )
    background.examine()
    return background
