"""The site table as text, and the words and options that its page and its workbook share."""

from .._notes import Message, as_warning
from ..analyses.site.findings import RiskFindings
from ..inference.robust_limit import ROBUST
from ..models.summary import provenance
from ..models.tables import Summary, Table, percent
from .cover import STANDARDS_HASH, Cover
from .output import cell_text
from .text import columns_table, row_notes, with_unit


def risk_cover(found: RiskFindings, cover: Cover) -> Cover:
    """Add the analysis's own options to those of the input."""
    settings = found.settings
    listing = settings.listing
    return cover.with_options(
        standards=listing and (listing.file or listing.typed or "(a table)"),
        location=settings.location,
        sample=list(settings.sample) or None,
        background=settings.background,
        duplicates=settings.duplicates,
        ucl=settings.ucl,
        cap_at_max=settings.cap_at_max or None,
        alpha=settings.alpha,
        n_sim=settings.n_sim,
    ).with_fact(STANDARDS_HASH, listing.sha256 if listing else None)


def screening_key() -> str:
    return (
        'An analyte is retained if a result is over its standard, or if a note says why it cannot be called "below". '
        '"Limits too high" means that no result is known to be over the standard, but a detection limit is. Neither '
        'that nor "no standard" screens an analyte out.'
    )


def epc_key(found: RiskFindings) -> str:
    return (
        f"The EPC is the exposure point concentration. Each UCL is a one-sided {percent(1 - found.settings.alpha)} "
        "upper confidence limit of the mean. The conventional UCL is the one that ProUCL's rules suggest."
    )


def background_key() -> str:
    return (
        "The background's limit is a 95/95 upper tolerance limit, unless a note gives it a lower confidence. About one "
        "background result in twenty can be over it. A small p-value, from the one-sided Gehan test, means that the "
        "group's results tend to be higher than the background's. Background screens nothing out."
    )


def risk_provenance(found: RiskFindings) -> str:
    methods = [ROBUST, *(row.point.lognormal_method for row in found.rows)]
    return provenance(methods, found.settings.n_sim, found.settings.seed)


def risk_closing(found: RiskFindings) -> list[Message]:
    settings = found.settings
    return [
        *found.mismatches,
        screening_key(),
        epc_key(found),
        *([background_key()] if settings.background else []),
        *found.caveats,
        found.account_sentence(),
        risk_provenance(found),
    ]


def risk_summary(found: RiskFindings) -> Summary:
    screening = {"n": "n", "n_detected": "detects", "max_detect": "maximum", "max_limit": "max limit"}
    screening |= {"bounds": "standard", "n_over": "over", "screening": "screening"}
    limits = {"epc": "EPC", "robust_ucl": "robust", "mean_ucl": "lognormal", "conventional_ucl": "conventional"}
    detected = [(label, row) for label, row in zip(found.labels, found.rows) if row.n_detected]
    epcs = [
        [with_unit(label, row), *(cell_text(row.cell(name)) for name in limits), row.point.source]
        for label, row in detected
    ]
    tables = [columns_table(found, screening, "Screening")]
    if epcs:
        tables.append(Table(epcs, [found.heading, *limits.values(), "EPC from"], "EPCs, and the UCLs of the mean"))
    if found.settings.background:
        compared = {"n_background": "n", "background_limit": "limit", "n_over_background": "results over it"}
        tables.append(columns_table(found, compared | {"background_pvalue": "Gehan p"}, "Against the background"))
    warnings = [as_warning(warning) for warning in found.warnings]
    return Summary(tables, [*row_notes(found), *warnings, *risk_closing(found)])
