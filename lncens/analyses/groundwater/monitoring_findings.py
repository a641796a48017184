"""What detection monitoring finds at a site: its table, its false-alarm rate and its warnings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._codes import Code
from ..._notes import Message, Note, Option, as_note, as_strings, join_notes, pluralize
from ...data.rows import quote_first_few
from ...inference.problems.base import known_spread
from ...models.summary import spread_facts
from ..pipeline.findings import ACCOUNT_COLUMNS, DATE, ColumnTypes
from .background import BackgroundCheck
from .frequency import frequencies_differ
from .limits import DOUBLE_QUANTIFICATION
from .plan import MonitoringSettings
from .power import RATED, reference_curve
from .prediction_background import PredictionBackground
from .seasons import USE_SEASONS
from .site import SiteFindings, day_text
from .wells import MonitoringRow

_STEADY = "These rates assume steady wells. Real wells often drift, and then raise more false alarms."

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
class MonitoringFindings(SiteFindings[MonitoringRow, PredictionBackground]):
    """The outcome of detection monitoring at a site."""

    settings: MonitoringSettings
    sharing: Sequence[bool]  # which backgrounds share the site's false-alarm rate
    alpha: float  # each one's share
    regulation_warnings: list[Note]  # from the regulations

    released = _COLUMNS
    added = _ADDED
    newest = {"season_limits": str}

    def _absent(self) -> set[str]:
        return {"season_limits"} if self.settings.season is None else set()

    @property
    def refused(self) -> int:
        return sum(bool(background.group.error_note) for background in self.backgrounds)

    @property
    def _counted(self) -> list[PredictionBackground]:
        """The backgrounds whose false alarms count towards the site's."""
        sharing = [one for one, shares in zip(self.backgrounds, self.sharing) if shares]
        return [one for one in sharing if one.limit.method != DOUBLE_QUANTIFICATION]

    @property
    def site_false_alarm(self) -> float:
        """The chance of any false alarm in a year, with the limits taken as independent."""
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
    def _frequency_warnings(self) -> list[Message]:
        """A warning if the wells are sampled much more or less often than the plan says."""
        observed = self.observed_events
        planned = self.settings.events
        if not frequencies_differ(observed, planned):
            return []
        fault = f"The plan has {pluralize(planned, 'event')} a year, but the dates show about {observed:.2g}. "
        rate = (
            f"At that frequency the site's yearly false-alarm rate is {self.site_false_alarm_as_sampled:.2g}, and not "
            f"{self.site_false_alarm:.2g}"
        )
        effect = ". " if observed > planned else ", and the power is less than stated. "
        fitting = max(round(observed), 1)
        if fitting == planned:
            rule = "40 CFR 257.94(d) and 258.54(b) ask for at least one sampling a year."
            return [Note(fault, rate, effect, rule, code=Code.FALSE_ALARMS)]
        marked = ", or mark the extra samplings as resamples." if observed > planned else "."
        return [
            Note(
                fault, rate, effect, "To match the dates, give ", Option(events=fitting), marked, code=Code.FALSE_ALARMS
            )
        ]

    @property
    def plan(self) -> str:
        """The plan in words: how the false-alarm rate is shared, and what each limit covers."""
        settings = self.settings
        count = sum(self.sharing)
        split = f"The site's yearly false-alarm rate of {settings.site_alpha:.3g} is split among"
        others = (
            f"{self.alpha:.3g} each. Any that have no detect in their background, or are no longer sampled, are not "
            "counted"
        )
        rounds = f"{pluralize(settings.events, 'event')} a year, with {pluralize(settings.retests, 'retest')}"
        if not settings.is_intrawell:
            covers = f"Each limit covers all the analyte's compliance wells at {rounds}."
            return f"{split} {pluralize(count, 'analyte')}, {others}. {covers}"
        own = f"Each well is compared with its own results up to {day_text(self.until)}."
        return f"{own} {split} {pluralize(count, 'independent limit')}, {others}. Each limit covers {rounds}. {_STEADY}"

    @property
    def site_warnings(self) -> list[Message]:
        warnings = [*self._frequency_warnings, *self.regulation_warnings]
        if self.site_false_alarm > 1.001 * self.settings.site_alpha:
            rate = f"{self.site_false_alarm:.3g}, not {self.settings.site_alpha:.3g}"
            cause = "because some limits are their background's largest result. "
            remedy = join_notes(
                ["Collect more background, or add a retest.", "" if self.settings.spread else known_spread()]
            )
            warnings.append(
                Note(f"The site's yearly false-alarm rate is {rate}, ", cause, remedy, code=Code.FALSE_ALARMS)
            )
        drifting = [one.name for one in self.backgrounds if BackgroundCheck.DRIFTS in one.checks]
        if self.settings.is_intrawell and drifting:
            text = (
                f"The background trends for {pluralize(len(drifting), 'limit')} ({quote_first_few(drifting)}). A "
                "prediction limit assumes a steady background, so a rising background raises more false alarms than "
                "the plan says, and a falling one can hide a release. Use only recent years as background, or test "
                "the trend instead."
            )
            warnings.append(Note(text, code=Code.DRIFT))
        seasonal = [one.name for one in self.backgrounds if BackgroundCheck.SEASONAL in one.checks]
        if self.settings.is_intrawell and seasonal:
            cause = (
                f"The background differs by season for {pluralize(len(seasonal), 'limit')} "
                f"({quote_first_few(seasonal)}). One limit for the whole year can hide a rise in a low season."
            )
            warnings.append(Note(cause, USE_SEASONS if self.settings.season is None else "", code=Code.SEASONS))
        return warnings

    @property
    def warnings(self) -> list[Message]:
        """Every warning. Intrawell backgrounds are many, so `site_warnings` sums theirs up."""
        named = len(self.keys.columns) > 1
        backgrounds = [] if self.settings.is_intrawell else self.backgrounds
        own = [as_note(text).after(f"{one.name}: " if named else "") for one in backgrounds for text in one.warnings]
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
            "warnings": as_strings(self.warnings),
            "design": "intrawell" if self.settings.is_intrawell else "interwell",
            "season": self.settings.season,
            "observed_events": self.observed_events,
            "site_false_alarm_as_sampled": self.site_false_alarm_as_sampled,
            "reference_power": [reference_curve(self.settings.events)[rise] for rise in RATED],
        }
