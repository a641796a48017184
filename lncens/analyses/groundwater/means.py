"""One well's mean against its standard."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._codes import Code
from ..._errors import DataError
from ..._notes import Message, Note, Option, counted, with_code
from ...core.target import MEAN, MEDIAN
from ...inference import quantity
from ...inference.analysis import Analysis
from ...inference.extrapolation import condition
from ...inference.problems.assumed import one_sample
from ...inference.problems.base import known_spread
from ...inference.problems.one_sample import OneSample
from ...models.diagnostics import check_fit
from ..decisions.critical_gsd import critical_gsd
from ..decisions.verdict import (
    BELOW,
    CLOSE,
    UNDECIDED,
    Verdict,
    against_the_mean,
    against_the_spread,
    shown_above,
    steadied,
    unless_narrower,
    vetted,
)
from ..distribution_free import Exceedances, largest_known
from ..pipeline.account import Group
from ..pipeline.findings import Finding
from ..pipeline.standards import Settled
from ..samplings import Samplings
from ..scales import Scale, brief, written
from .background import CHECK_LEVEL, Check, drift_of, samplings_of
from .retesting import History
from .site import in_period, on_absence
from .tolerance import Tolerated

LISTED, BACKGROUND = "listed", "background"

_FEWEST = 4  # samplings: the Unified Guidance's minimum for a confidence limit


class Asked(NamedTuple):
    """What is asked of every well."""

    alpha: float
    max_gsd: float | None
    n_sim: int
    seed: int
    since: np.datetime64 | None


class Standard(NamedTuple):
    """One analyte's standard, and where it came from."""

    name: str
    unit: str
    is_normal: bool
    listed: Settled
    background: Tolerated | None

    @property
    def is_unlisted(self) -> bool:
        return self.listed.value is None and not self.listed.doubts

    @property
    def source(self) -> str:
        """A listed standard that cannot be used leaves none, since the background's may be lower than the true one."""
        own = np.nan if self.background is None else self.background.limit.value
        if self.listed.value is None:
            return "" if self.listed.doubts or np.isnan(own) else BACKGROUND
        return BACKGROUND if own > self.listed.value else LISTED

    @property
    def value(self) -> float | None:
        return self.background.limit.value if self.background and self.source == BACKGROUND else self.listed.value

    @property
    def notes(self) -> list[Message]:
        notes = [*self.listed.doubts, *self.listed.remarks]
        if self.is_unlisted:
            effect = ", so the background sets it" if self.source == BACKGROUND else ""
            notes.append(f"No standard is listed{effect}.")
        return notes + (self.background.all_notes if self.background else [])


@dataclass(kw_only=True)
class Assessed(Finding):
    """One row of the `assess_standards` table."""

    against: Standard
    history: History
    n_samplings: int = 0
    first_date: np.datetime64 | None = None
    last_date: np.datetime64 | None = None
    mean: float = np.nan
    mean_lcl: float = np.nan
    mean_ucl: float = np.nan
    status: str = UNDECIDED
    n_over: int | None = None
    method: str = ""
    critical_gsd: float = np.nan

    @property
    def verdicts(self) -> tuple[str]:
        return (self.status,)

    @property
    def standard_source(self) -> str:
        return self.against.source

    @property
    def listed_standard(self) -> float | None:
        return self.against.listed.value

    @property
    def background_limit(self) -> float | None:
        return self.against.background.limit.value if self.against.background else None

    @property
    def own_notes(self) -> list[Message]:
        notes = [*self.notes, *self.group.notes, *self.group.doubts]
        return [note for note in dict.fromkeys(notes) if note not in self.against.notes]

    @property
    def all_notes(self) -> list[Message]:
        return [*self.own_notes, *self.against.notes]


def assess(well: tuple[Group, Standard], asked: Asked) -> Assessed:
    whole, against = well
    group = replace(in_period(whole, asked.since), standard=against.value)
    history = History.of(whole.results, whole.column("date"), asked.since)
    row = Assessed(group=group, against=against, history=history, notes=on_absence(group))
    if group.refusal or not len(group.results):
        row.notes += filter(None, [group.refusal])
        return row
    taken = samplings_of(group, against.is_normal)
    row.n_samplings, row.first_date, row.last_date = len(taken.results), taken.dates.min(), taken.dates.max()
    if against.value is not None:
        counts = Exceedances.of(group.results, against.value)
        row.n_over = counts.over
        row.notes += counts.aloud("standard")
    scale = Scale.of(taken.results, against.is_normal)
    try:
        max_gsd = None if against.is_normal else asked.max_gsd
        problem = one_sample(*scale.rows(taken.results), None, max_gsd, group.spread)
    except DataError:
        detects = counted(int(np.count_nonzero(~taken.results.is_censored)), "detect")
        cause = f"With {detects} the spread is not known, and so the mean has no limits."
        row.notes.append(cause if against.is_normal else Note(cause, " ", known_spread()))
    else:
        _judge(row, problem, taken, scale, asked)
    if against.value is not None and row.status == UNDECIDED and not row.n_over and not row.mean_ucl < against.value:
        _conditionally(row, taken, against.value, asked)
    if row.n_samplings < _FEWEST:
        row.notes.append(f"The well has only {row.n_samplings} of the {_FEWEST} samplings that are advised.")
    if taken.merged:
        row.notes.append(f"Results from one day count as one sampling, so {row.n:,} make {row.n_samplings:,}.")
    return row


def _judge(row: Assessed, problem: OneSample, taken: Samplings, scale: Scale, asked: Asked) -> None:
    standard = row.against.value
    mean = quantity.level("mean", problem, MEDIAN if scale.is_normal else MEAN)
    analysis, limits, is_close = Analysis(mean, "auto", asked.n_sim, asked.seed), [], False
    for side in "lower", "upper":
        if standard is None:
            limits.append(analysis.interval(asked.alpha, side))
            continue
        found = steadied(analysis, asked.alpha, side, scale.to_positive(standard), standard)
        limits.append(found.interval)
        row.notes += found.notes
        is_close |= found.too_close
    lower, upper = limits
    row.mean, row.mean_lcl, row.mean_ucl = map(scale.from_positive, (mean.reported, lower.lower, upper.upper))
    row.method = upper.method
    row.notes += problem.cautions() if scale.is_normal else [*lower.notes, *upper.notes]
    trend = _trend(row, taken, scale, asked.seed)
    verdict = Verdict(UNDECIDED)
    errors = scale.error_of(lower.lower, lower.lower_mcse), scale.error_of(upper.upper, upper.upper_mcse)
    if standard is not None and not is_close and not _hangs_on_the_seed(row, errors):
        if row.mean_lcl > standard:
            verdict = unless_narrower(shown_above(row.group.results, standard), problem)
        elif row.mean_ucl < standard:
            doubts = [*_against_any_pass(row, standard), *against_the_spread(problem), *trend, *_weak_background(row)]
            verdict = vetted(BELOW, row.group, standard, doubts)
    row.status = verdict.word
    row.notes += verdict.causes
    is_claimed = row.status != UNDECIDED or row.mean > largest_known(taken.results)
    if is_claimed and problem.has_estimate and not scale.is_normal:
        row.notes += check_fit(problem, taken.results, asked.seed).warnings


def _against_any_pass(row: Assessed, standard: float) -> list[Message]:
    background, doubts = row.against.background, against_the_mean(row.group.results, standard)
    if row.group.identity.is_ph:
        doubts.append("pH can fail by falling, which a standard does not test. Use prediction limits for it.")
    return doubts + (background.doubts if background and row.against.source == BACKGROUND else [])


def _trend(row: Assessed, taken: Samplings, scale: Scale, seed: int) -> list[str]:
    """Note a trend, and return any doubt that it casts on a pass."""
    drift = drift_of(taken, scale, seed)
    if drift.pvalue >= CHECK_LEVEL:
        return []
    row.notes.append(f"The results trend, {drift.words}, so their mean is not today's. Assess the recent ones alone.")
    if row.standard is None or drift.direction < 0 or taken.results.low[-1] <= row.standard:
        return []
    return [f"The results are rising, and the latest, {written(taken.results[-1:])[0]}, is over the standard."]


def _hangs_on_the_seed(row: Assessed, errors: tuple[float, float]) -> bool:
    """A background's limit may be simulated too, and so add its error to those of the LCL and the UCL."""
    background = row.against.background
    if background is None or not background.limit.error:
        return False
    limits = np.array([row.mean_lcl, row.mean_ucl])
    is_near = abs(limits - background.limit.value) < CLOSE * np.hypot(errors, background.limit.error)
    if not (is_near & (limits > (row.listed_standard or -np.inf))).any():
        return False
    doubt = "A limit of the mean is within the Monte Carlo error of the background's, so the seed would decide. Raise "
    row.notes.append(Note(doubt, Option(n_sim=background.n_sim), "."))
    return True


def _weak_background(row: Assessed) -> list[Message]:
    """The less a background shows, the higher its tolerance limit, and that must not be what clears a well."""
    background, listed = row.against.background, row.listed_standard or -np.inf
    if background is None or row.against.source != BACKGROUND:
        return []
    doubts: list[Message] = []
    without = max(background.limit_without_outliers.value, listed)
    if row.mean_ucl >= without:
        doubts.append(
            f"The background's {background.named(background.outliers)} decides this: the standard is "
            f"{brief(background.limit.value)} with it, and {brief(without)} without. "
            "Check it, and exclude it if it is wrong."
        )
    if row.mean_ucl >= max(largest_known(background.taken.results), listed):
        doubts += with_code(background.limit.notes, Code.NARROWER)
    if Check.SHORT in background.checks and row.mean_ucl >= max(largest_known(background.taken.results), listed):
        doubts.append("The UCL is over every background result, and the background is too short to allow for that.")
    return doubts


def _conditionally(row: Assessed, taken: Samplings, standard: float, asked: Asked) -> None:
    """Say what would have to be assumed. That is a pass of a kind, so it is held to the same rules."""
    against = row.against
    if against.is_normal or against.source != LISTED or asked.max_gsd is not None or row.spread:
        return
    if vetted(BELOW, row.group, standard, _against_any_pass(row, standard)).word == BELOW:
        rows = Scale().rows(taken.results)
        row.critical_gsd = critical_gsd(rows, standard, asked.alpha, "auto", asked.n_sim, asked.seed)
    if np.isfinite(row.critical_gsd):
        row.notes.insert(0, f"The mean is below the standard {condition(row.critical_gsd)}.")
