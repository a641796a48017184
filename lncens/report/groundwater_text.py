"""A site's wells as tables that fit 100 columns of text, and the notes that go with them in any format."""

from .._notes import Message
from ..analyses.background_fit import LARGEST, ORDER_STATISTIC
from ..analyses.decisions.words import SPREAD_COUNTS
from ..analyses.groundwater.assessment import AssessmentFindings
from ..analyses.groundwater.corrective import YEARS_NEEDED
from ..analyses.groundwater.limits import DOUBLE_QUANTIFICATION, EXTREMES, PredictionLimit
from ..analyses.groundwater.monitoring_findings import MonitoringFindings
from ..analyses.groundwater.power import RATED, reference_curve
from ..analyses.groundwater.site import day_text
from ..analyses.scales import NORMAL
from ..models.summary import assumption_notes, provenance
from ..models.tables import Summary, Table, format_number, percent
from .notes import explanations_under, is_single, notes_by_group
from .output import cell_text
from .text import columns_table, spread_tables, with_unit

_SHORT_NAMES = {DOUBLE_QUANTIFICATION: "two detects", LARGEST: "largest", EXTREMES: "range", ORDER_STATISTIC: "rank"}


def limit_text(limit: PredictionLimit) -> str:
    return (
        f"{format_number(limit.lower.value)} to {format_number(limit.value)}"
        if limit.is_two_sided
        else format_number(limit.value)
    )


def power_key(events: int) -> str:
    reference = " and ".join(f"{reference_curve(events)[rise]:.0%}" for rise in RATED)
    return (
        "Power is the chance of detecting a rise of 3 or 4 standard deviations (sigma) at one well within a year. It "
        f"is rated good if it reaches EPA's reference power for both rises ({reference}), acceptable if it does for "
        "one, and otherwise low."
    )


def monitoring_key(found: MonitoringFindings) -> list[Message]:
    settings = found.settings
    methods = [one.limit.method for one in found.backgrounds]
    rate = f"Under that plan, the rate achieved is {found.site_false_alarm:.3g}."
    methods_used = provenance(methods, settings.n_sim, settings.seed)
    return [f"{found.plan} {rate}", *assumption_notes(settings.max_gsd, settings.spread), methods_used]


def monitoring_closing(found: MonitoringFindings) -> list[Message]:
    """Return the remarks that go with the table in every format."""
    return [found.account_sentence(), *monitoring_key(found)]


def monitoring_summary(found: MonitoringFindings) -> Summary:
    """Return tables of each well's status, and then of each background's limit."""
    wells = []
    for label, row in zip(found.labels, found.rows):
        counts = map(cell_text, (row.n, row.found.n_over))
        wells.append([label, limit_text(row.limit), *counts, row.latest, row.status, day_text(row.found.date) or ""])
    limits = []
    powers = []
    for one in found.backgrounds:
        limit = one.limit
        method = "normal" if limit.fit.distribution == NORMAL else _SHORT_NAMES.get(limit.method, limit.method)
        figures = (
            one.n,
            one.n_censored,
            "by season" if limit.by_season else limit_text(limit),
            method,
            limit.fit.k,
            limit.false_alarm,
        )
        limits.append([with_unit(one.name, one), *map(cell_text, figures)])
        powers += [[one.name, *map(cell_text, limit.powers), one.power_rating]] if limit.power else []
    heading = " / ".join(map(str, found.keys.columns[: None if found.settings.is_intrawell else -1]))
    tables = [
        Table(wells, [found.heading, "limit", "judged", "over", "latest", "status", "on"], "Compliance wells"),
        Table(limits, [heading, "n", "cens.", "limit", "method", "K", "false alarm"], "Background"),
        *([Table(powers, [heading, "3 sigma", "4 sigma", "rating"], "Power")] if powers else []),
        *spread_tables(found, found.settings.spread),
    ]
    notes = [
        *notes_by_group(found.labels, (row.own_notes for row in found.rows), is_single(found)),
        *notes_by_group(
            (one.name for one in found.backgrounds), (one.all_notes for one in found.backgrounds), is_single(found)
        ),
        *explanations_under(found),
    ]
    return Summary(tables, [*notes, *found.site_warnings, power_key(found.settings.events), *monitoring_closing(found)])


def assessment_key(found: AssessmentFindings) -> list[Message]:
    settings = found.settings
    key = (
        f"The LCL and UCL are one-sided {percent(1 - settings.alpha)} lower and upper confidence limits of a well's "
        "mean. A well is above its standard if the LCL is above it, and below its standard if the UCL is below it."
    )
    if found.has_minima:
        key += " A well meets a minimum if the LCL is over it, and is within a range if both limits are inside it."
    if any(row.line for row in found.rows):
        key += " Where a well has a trend, the limits are those of its mean at the latest sampling."
    years = (
        "The years are those for which every result has met the standard, up to the latest sampling. To end corrective "
        f"action, a well needs a pass and {YEARS_NEEDED} such years."
    )
    higher = "The standard is the higher of the listed one and the background's 95/95 tolerance limit."
    methods = [*(row.method for row in found.rows), *(one.limit.method for one in found.backgrounds)]
    methods_used = provenance(methods, settings.n_sim, settings.seed)
    assumed = assumption_notes(settings.max_gsd, settings.spread, settings.alpha)
    return [key, years, *([higher] if found.backgrounds else []), SPREAD_COUNTS, *assumed, methods_used]


def assessment_closing(found: AssessmentFindings) -> list[Message]:
    return [*found.mismatches, found.account_sentence(), *assessment_key(found)]


def assessment_summary(found: AssessmentFindings) -> Summary:
    headings = {"n": "n", "n_over": "over", "bounds": "standard", "standard_source": "from", "mean_lcl": "LCL"}
    notes = [
        *notes_by_group(found.labels, (row.own_notes for row in found.rows), is_single(found)),
        *notes_by_group(
            (one.name for one in found.standards), (one.notes for one in found.standards), is_single(found)
        ),
        *explanations_under(found),
    ]
    if found.has_minima:
        headings = {"n": "n", "n_under": "under"} | headings
    table = columns_table(found, headings | {"mean_ucl": "UCL", "status": "status", "years_text": "years"})
    not_in_rows = [one for one in found.regulation_warnings if not any(one in row.group.remarks for row in found.rows)]
    tables = [table, *spread_tables(found, found.settings.spread)]
    return Summary(tables, [*notes, *not_in_rows, *assessment_closing(found)])
