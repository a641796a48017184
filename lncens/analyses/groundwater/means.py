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
from ...models.diagnostics import fit_warnings
from ..decisions import raw
from ..decisions.critical_gsd import conditional_pass, critical_gsd
from ..decisions.mean import MeanClaim, judge_mean
from ..decisions.seed import CLOSE, Limits
from ..decisions.words import Outcome
from ..distribution_free import Exceedances, largest_detect, largest_known
from ..pipeline.account import Group
from ..pipeline.bounds import Bounds
from ..pipeline.findings import Finding
from ..pipeline.standards import Settled
from ..samplings import WEEK, Samplings
from ..scales import Scale, brief
from .background import samplings_of
from .band import Basis, Line, Wider
from .band_checks import with_the_line
from .corrective import YEARS_NEEDED, Run, run_within, spans_enough
from .history import History
from .limits import LARGEST
from .site import in_period, on_absence
from .tolerance import DETECTION_LIMIT, Tolerance, Tolerated

STATUS = "status"
LISTED = "listed"
BACKGROUND = "background"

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
        return self.listed.bounds is None and not self.listed.doubts and not self.listed.remarks

    @property
    def listed_maximum(self) -> float | None:
        bounds = self.listed.bounds
        return bounds.maximum if bounds and bounds.has_maximum else None

    @property
    def source(self) -> str:
        """A listed standard that cannot be used leaves none, since the background's may be lower than the true one."""
        own = Tolerance() if self.background is None else self.background.limit
        if self.listed.bounds is None:
            return "" if self.listed.doubts or np.isnan(own.value) else BACKGROUND
        # A detection limit is no measurement, so it never raises a listed standard.
        return BACKGROUND if own.value > self.listed.bounds.maximum and own.method != DETECTION_LIMIT else LISTED

    @property
    def bounds(self) -> Bounds | None:
        if self.background is None or self.source != BACKGROUND:
            return self.listed.bounds
        return (self.listed.bounds or Bounds())._replace(maximum=self.background.limit.value)

    @property
    def value(self) -> float | None:
        """The maximum, if there is one."""
        return self.bounds.maximum if self.bounds and self.bounds.has_maximum else None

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
    usual: Standard  # the analyte's, which differs only if the list gives wells their own
    history: History
    n_samplings: int = 0
    first_date: np.datetime64 | None = None
    last_date: np.datetime64 | None = None
    mean: float = np.nan
    mean_lcl: float = np.nan
    mean_ucl: float = np.nan
    n_over: int | None = None
    method: str = ""
    critical_gsd: float = np.nan
    basis: str = ""
    line: Line | None = None  # if the limits rest on it
    run: Run = Run()

    @property
    def under_since(self) -> np.datetime64 | None:
        return self.run.since

    @property
    def years_under(self) -> float:
        return self.run.years

    @property
    def years_text(self) -> str:
        return "" if np.isnan(self.run.years) else f"{self.run.years:.2f}"

    @property
    def three_years_under(self) -> bool:
        """The regulations ask for the time, and for the statistical test too."""
        return self.verdicts[STATUS].outcome.clears and self.run.is_long_enough and self._covers_three_years

    @property
    def _covers_three_years(self) -> bool:
        """Was the test made over that long a period? Results before it have been through none of the checks."""
        return (
            self.first_date is not None and self.last_date is not None and spans_enough(self.first_date, self.last_date)
        )

    @property
    def _on_the_run(self) -> list[Message]:
        """Say how far corrective action has come, at a well that has failed its standard or may have."""
        run = self.run
        passes = self.verdicts[STATUS].outcome.clears
        if passes and run.is_long_enough and not self._covers_three_years:
            short = (
                f"The period judged is under the {YEARS_NEEDED} years that end corrective action. To test those, give "
            )
            return [Note(short, Option(since=str(run.since)), ".")]
        if run.since is None or run.since == self.history.days[0]:
            return []
        so_far = f"{run.years:g} of the {YEARS_NEEDED} years that end corrective action"
        if run.follows_a_lapse:
            lapse = f"The well was not sampled for over 18 months before {run.since}, so it has only {so_far}."
            return [lapse] if passes and not run.is_long_enough else []
        kept = f"Every result since {run.since} has met the standard"
        if not run.is_long_enough:
            return [f"{kept}, which is {so_far}."] if run.years else []
        is_rising = self.line is not None and self.line.drift.direction > 0
        if passes or is_rising or self.first_date is None or self.first_date >= run.since:
            return [f"{kept}, which is {run.years:g} years."]
        return [Note(f"{kept}. To judge those results alone, give ", Option(since=str(run.since)), ".")]

    @property
    def status(self) -> str:
        return self.word(STATUS)

    @property
    def standard_source(self) -> str:
        return self.against.source

    @property
    def listed_standard(self) -> float | None:
        return self.against.listed_maximum

    @property
    def background_limit(self) -> float | None:
        return self.against.background.limit.value if self.against.background else None

    @property
    def own_notes(self) -> list[Message]:
        notes = [
            *self.causes,
            *self.notes,
            *self._on_the_run,
            *self.group.notes,
            *self.group.doubts,
            *self.against.notes,
        ]
        return [note for note in dict.fromkeys(notes) if note not in self.usual.notes]

    @property
    def all_notes(self) -> list[Message]:
        return list(dict.fromkeys([*self.own_notes, *self.against.notes]))


def assess(well: tuple[Group, Standard, Standard], asked: Asked) -> Assessed:
    whole, against, usual = well
    group = replace(
        in_period(whole, asked.since), standard=against.bounds, doubts=(*whole.doubts, *against.listed.doubts)
    )
    history = History.of(whole, asked.since)
    row = Assessed(group=group, against=against, usual=usual, history=history, notes=on_absence(group))
    claim = MeanClaim(group=group, bounds=against.bounds, alpha=asked.alpha)
    row.claims[STATUS] = claim
    if group.refusal or not len(group.results):
        row.notes += filter(None, [group.refusal])
        return row
    taken = samplings_of(group, against.is_normal)
    row.n_samplings = len(taken.results)
    row.first_date = group.column("date").min()
    row.last_date = group.column("date").max()
    if against.bounds is not None:
        row.run = run_within(history, against.bounds)
    if row.standard is not None:
        counts = Exceedances.of(group.results, row.standard)
        row.n_over = counts.over
        row.notes += counts.aloud("standard")
    row.notes += row.on_results_under()
    scale = Scale.of(taken.results, against.is_normal)
    try:
        max_gsd = None if against.is_normal else asked.max_gsd
        problem = one_sample(*scale.rows(taken.results), None, max_gsd, group.spread)
    except DataError:
        detects = counted(int(np.count_nonzero(~taken.results.is_censored)), "detect")
        cause = f"With {detects} the spread is not known, and so the mean has no limits."
        if row.n_samplings == 1:
            cause = "With one sampling the spread is not known, and so the mean has no limits."
        row.notes.append(cause if against.is_normal else Note(cause, " ", known_spread()))
    else:
        claim = _judge(row, problem, taken, scale, asked)
        row.claims[STATUS] = claim
    if claim.outcome is Outcome.OPEN and not row.n_over and row.basis in ("", Basis.MEAN):
        _conditionally(row, claim, taken, asked)
    if row.n_samplings < _FEWEST:
        row.notes.append(f"The well has only {row.n_samplings} of the {_FEWEST} samplings that are advised.")
    if taken.merged:
        row.notes.append(
            f"Results under {WEEK} days apart count as one sampling, so {row.n:,} make {row.n_samplings:,}."
        )
    return row


def _judge(row: Assessed, problem: OneSample, taken: Samplings, scale: Scale, asked: Asked) -> MeanClaim:
    mean = quantity.level("mean", problem, MEDIAN if scale.is_normal else MEAN)
    line = Line.of(taken, scale)
    basis = Basis.MEAN if line is None else line.basis
    over_the_period = Analysis(mean, "auto", asked.n_sim, asked.seed)
    limits: Limits = over_the_period
    recent = line.failing_last_four(row.bounds) if line is not None and basis is not Basis.MEAN else None
    if recent is not None:
        mean = quantity.level("mean", recent, MEDIAN if scale.is_normal else MEAN)
        limits = Analysis(mean, "auto", asked.n_sim, asked.seed)
        basis = Basis.RECENT
        row.notes.append("The results change with time, but not along a line, so the last four samplings are judged.")
    elif line is not None and basis is not Basis.MEAN:
        band = Analysis(line.mean_at(), "auto", asked.n_sim, asked.seed)
        limits = band if basis is Basis.BAND else Wider(over_the_period, band)
        mean = band.quantity if basis is Basis.BAND else mean
        row.line = line
    found, claim = judge_mean(row.group, limits, problem, asked.alpha, scale, needs_lower=True)
    lower = found.lower
    upper = found.upper
    assert lower is not None
    row.basis = basis
    row.mean = scale.from_positive(mean.reported)
    row.mean_lcl = scale.from_positive(lower.lower)
    row.mean_ucl = scale.from_positive(upper.upper)
    row.method = upper.method
    row.notes += found.notes
    row.notes += mean.problem.cautions() if scale.is_normal else [*lower.notes, *upper.notes]
    if recent is not None:
        claim = replace(claim, is_of_the_latest=True, failure_doubts=())
    elif line is not None:
        claim, notes = with_the_line(claim, line, asked.n_sim, asked.seed)
        row.notes = [*notes, *row.notes]
    if basis in (Basis.MEAN, Basis.BOTH) and not scale.is_normal:
        row.notes += fit_warnings(problem, taken.results, asked.seed)
    if claim.bounds is not None and claim.outcome.fails:
        recovered = raw.without_a_recent_failure(row.group, claim.bounds)
        claim = replace(claim, failure_doubts=(*claim.failure_doubts, *recovered))
    background = row.against.background
    if background is None:
        return claim
    errors = scale.error_of(lower.lower, lower.lower_mcse), scale.error_of(upper.upper, upper.upper_mcse)
    near = _near_the_backgrounds_limit(row, background, errors)
    row.notes += near
    claim = replace(claim, seed_doubts=[*found.seed_doubts, *near])
    if row.against.source != BACKGROUND:
        return claim
    weaknesses = [Note(weakness, code=Code.BACKGROUND) for weakness in _weaknesses(row, background)]
    return replace(
        claim,
        assumption_doubts=[*(claim.assumption_doubts or ()), *weaknesses],
        highest_measured=max(largest_detect(background.taken.results), row.listed_standard or -np.inf),
    )


def _near_the_backgrounds_limit(row: Assessed, background: Tolerated, errors: tuple[float, float]) -> list[Note]:
    """A background's limit may be simulated too, and so add its error to those of the LCL and the UCL."""
    limits = np.array([row.mean_lcl, row.mean_ucl])
    is_near = abs(limits - background.limit.value) < CLOSE * np.hypot(errors, background.limit.error)
    if not background.limit.error or not (is_near & (limits > (row.listed_standard or -np.inf))).any():
        return []
    doubt = "A limit of the mean is within the Monte Carlo error of the background's, so the seed would decide. Raise "
    return [Note(doubt, Option(n_sim=background.n_sim), ".", code=Code.SEED)]


def _weaknesses(row: Assessed, background: Tolerated) -> list[Message]:
    """The less a background shows, the higher its tolerance limit, and that must not be what clears a well."""
    listed = row.listed_standard or -np.inf
    doubts = list(background.doubts)
    rest = background.limit_without_outliers
    without = listed if rest.method == DETECTION_LIMIT and row.listed_standard else max(rest.value, listed)
    if row.mean_ucl >= without:
        doubts.append(
            f"The background's {background.named(background.outliers)} decides this: the standard is "
            f"{brief(background.limit.value)} with it, and {brief(without)} without. "
            "Check it, and exclude it if it is wrong."
        )
    recent = max(background.limit_of_later_half.value, listed)
    if not doubts and background.earlier_half and row.mean_ucl >= recent:
        doubts.append(background.on_its_later_half(f"the standard would be {brief(recent)}"))
    lone = background.lone_highest if background.limit.method == LARGEST and not doubts else []
    if lone and row.mean_ucl >= max(largest_detect(background.without(lone)), listed):
        doubts.append(
            f"No pass can be given, as the standard rests on one background result, {background.named(lone)}, and "
            "the UCL is over all the others. Check that result, and collect more background."
        )
    if row.mean_ucl >= max(largest_known(background.taken.results), listed):
        doubts += with_code(background.limit.notes, Code.NARROWER)
        if background.is_short:
            doubts.append("The UCL is over every background result, and the background is too short to allow for that.")
    return doubts


def _conditionally(row: Assessed, claim: MeanClaim, taken: Samplings, asked: Asked) -> None:
    """Say what would have to be assumed of the spread for the well to pass."""
    against = row.against
    if against.is_normal or against.source != LISTED or asked.max_gsd is not None or row.spread:
        return
    rows = Scale().rows(taken.results)
    row.critical_gsd = conditional_pass(
        claim, rows, lambda maximum: critical_gsd(rows, maximum, asked.alpha, "auto", asked.n_sim, asked.seed)
    )
    if np.isfinite(row.critical_gsd):
        row.notes.insert(0, f"The mean is below the standard {condition(row.critical_gsd)}.")
