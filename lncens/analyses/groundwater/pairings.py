"""Pairs each background with the wells that it serves, and sets the requirements of its limit."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...inference.spread import Borrowing
from ..background_fit import has_no_detect
from ..pipeline.account import Group
from ..pipeline.borrowing import Borrower, spreads_for
from ..scales import is_normal
from .frequency import LAPSE, samplings_a_year
from .history import RESAMPLE
from .limits import LimitRequirements
from .plan import AUTO, MonitoringSettings
from .site import Analyte, Site


class Pairing(NamedTuple):
    """A background and its wells, before the site's false-alarm rate has been shared out."""

    analyte: Analyte
    background: Group
    newer: Group
    wells: list[Group]
    last_dates: list[np.datetime64]  # of each well that has results


def last_dates(wells: Iterable[Group]) -> list[np.datetime64]:
    return [well.column("date").max() for well in wells if len(well.results)]


def interwell(analyte: Analyte, site: Site) -> list[Pairing]:
    """Pair the background wells with all the compliance wells.

    Those share one limit, so their false alarms are not independent, and the limit must cover them all at once.
    """
    newer = analyte.upgradient.part("date", site.is_after_background, "date")
    wells = list(analyte.wells.values())
    return [Pairing(analyte, site.background_of(analyte), newer, wells, last_dates(wells))]


def intrawell(analyte: Analyte, site: Site) -> list[Pairing]:
    """Pair each well's early results with its later ones.

    A row with no date goes with the later results, where it can withhold a pass.
    """
    pairings = []
    for well in analyte.wells.values():
        early = well.part("date", lambda dates: ~site.is_after_background(dates) & ~np.isnat(dates), "date")
        late = well.part("date", lambda dates: site.is_after_background(dates) | np.isnat(dates), "date")
        pairings.append(
            Pairing(analyte, replace(early, remarks=analyte.whole.remarks), late, [late], last_dates([well]))
        )
    return pairings


def requirements_of(pairing: Pairing, settings: MonitoringSettings) -> LimitRequirements:
    """Return the requirements of a pairing's limit, with the whole of the site's false-alarm rate for now."""
    whole = pairing.analyte.whole
    dates = pairing.last_dates
    normal = is_normal(whole, settings.normal)
    identity = whole.identity
    ranked = identity.is_among(settings.nonparametric)
    return LimitRequirements(
        comparisons=max(sum(date >= max(dates) - LAPSE for date in dates), 1) * settings.events,
        events=settings.events,
        retests=settings.retests,
        alpha=settings.site_alpha,
        site_alpha=settings.site_alpha,
        max_gsd=None if normal or ranked else settings.max_gsd,
        n_sim=settings.n_sim,
        seed=settings.seed,
        is_intrawell=settings.is_intrawell,
        is_normal=normal,
        is_two_sided=identity.is_among(settings.two_sided) or (identity.is_ph and AUTO in settings.two_sided),
        is_nonparametric=ranked,
        observed_comparisons=_observed_comparisons(pairing, settings),
    )


def _observed_comparisons(pairing: Pairing, settings: MonitoringSettings) -> float:
    """Add up the frequencies of the wells that are still sampled. One with too few dates is taken to keep the plan."""
    frequencies = []
    for well in pairing.wells:
        dates = well.column("date")
        if len(dates) and dates.max() >= max(pairing.last_dates) - LAPSE:
            routine = dates if settings.resample is None else dates[~well.column(RESAMPLE)]
            frequencies.append(np.nan_to_num(samplings_a_year(routine), nan=settings.events))
    return float(sum(frequencies)) or settings.events


def with_spreads(tasks: list[LimitRequirements], pairings: list[Pairing], asked: Borrowing) -> list[LimitRequirements]:
    """Give each limit any spread that it borrows.

    A spread is estimated only from backgrounds, since a release would widen it, and so raise the limits that are meant
    to detect that release.
    """
    fitted = {k: one for k, one in enumerate(pairings) if not (tasks[k].is_normal or tasks[k].is_nonparametric)}
    spreads = spreads_for(
        {k: Borrower(one.background, one.analyte.name) for k, one in fitted.items()}, asked, "background"
    )
    return [replace(task, spread=spreads.get(k)) for k, task in enumerate(tasks)]


def shares_alpha(pairing: Pairing, task: LimitRequirements, now: np.datetime64) -> bool:
    """Test whether a limit takes a share of the site's false-alarm rate.

    It does not if it has no background or no current well, or uses double quantification, which the Unified Guidance
    leaves out.
    """
    background = pairing.background
    if not background.is_usable or not any(d >= now - LAPSE for d in pairing.last_dates):
        return False
    return task.assumes_spread or not has_no_detect(background.results)
