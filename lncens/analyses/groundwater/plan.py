"""A site's plan for detection monitoring, as the user gives it."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace

from ... import _checks
from ..._errors import OptionError
from ..._notes import Note, Option
from ..._typing import Seed
from ...inference.analysis import check_alpha, check_draws
from ...inference.spread import Borrowing, borrowing
from ..pipeline.columns import Columns
from ..scales import Analytes, listed
from .resamples import ResampleColumn
from .site import Date, SiteSettings

AUTO = "auto"


@dataclass(frozen=True, kw_only=True)
class MonitoringSettings(SiteSettings):
    """The options of `monitor`, after they have been checked."""

    retests: int
    events: int
    site_alpha: float
    max_gsd: float | None
    n_sim: int
    seed: int
    two_sided: tuple[Hashable, ...]
    nonparametric: tuple[Hashable, ...]
    normal: tuple[Hashable, ...]
    resample: ResampleColumn | None
    spread: Borrowing
    season: Hashable | None

    @classmethod
    def checked(
        cls,
        *,
        background: Hashable | Iterable[Hashable] | None,
        since: Date | None,
        background_until: Date | None,
        retests: int,
        events: int,
        site_alpha: float,
        max_gsd: float | None,
        n_sim: int,
        rng: Seed,
        two_sided: Analytes,
        nonparametric: Analytes,
        normal: Analytes,
        resample: Hashable | Mapping[Hashable, object] | None,
        spread: object,
        season: Hashable | None,
    ) -> "MonitoringSettings":
        if background is None and background_until is None:
            wells = Option(background=["MW-1", "MW-2"])
            date = Option(background_until="2020-12-31")
            own = ". Or, to compare each well with its own history, give the last day of that history, as in "
            raise OptionError(Note("There is no background. Name its wells, as in ", wells, own, date, "."))
        return cls(
            background=None if background is None else listed(background),
            since=since,
            background_until=background_until,
            retests=_checks.whole(retests, "retests", 0, 10),
            events=_checks.whole(events, "events", 1, 366),
            site_alpha=check_alpha(site_alpha),
            max_gsd=_checks.gsd_bound(max_gsd),
            n_sim=check_draws(n_sim),
            seed=_checks.seed_from(rng),
            two_sided=listed(two_sided),
            nonparametric=listed(nonparametric),
            normal=listed(normal),
            resample=None if resample is None else ResampleColumn.checked(resample),
            spread=borrowing(spread, _checks.gsd_bound(max_gsd)),
            season=season,
        )

    @property
    def is_intrawell(self) -> bool:
        return self.background is None

    def required_columns(self, columns: Columns) -> Columns:
        """Return `columns`, extended with the other columns and the negative results that this plan needs."""
        others: tuple[Hashable, ...] = () if self.resample is None else (self.resample.column,)
        others += () if self.season is None else (self.season,)
        return replace(columns, others=others, every_analyte=True, signed=(*self.normal, *self.nonparametric))
