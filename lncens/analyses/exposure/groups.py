"""Each group of workers' exposure, by the rules in `rules`."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ... import _checks
from ..._codes import Code
from ..._errors import DataError, note_of
from ..._notes import (
    Explanation,
    Message,
    Note,
    as_warning,
    coded,
    codes_of,
    explanations_of,
    join_notes,
    other_than,
    particulars,
)
from ..._typing import Array, Seed
from ...core.anova import VarianceComponents, anova
from ...data.results_table import ResultsTable
from ...inference.analysis import USUAL_DRAWS, check_draws
from ...inference.outcomes import Interval
from ...inference.problems.mixed import DRAWS
from ...inference.spread import Borrowing, borrowing
from ...models.diagnostics import fit_warnings
from ...models.lognormal import CensoredLognormal
from ...models.lognormal_results import CensoredLognormalResults
from ...models.mixed import CensoredLognormalMixed, CensoredLognormalMixedResults
from ...models.observations import Observations
from ...models.summary import assumption_notes, spread_facts
from ...models.tables import format_number
from ..decisions.confidence_limits import spread_doubts
from ..decisions.exposure import ComplianceClaim, IndividualClaim
from ..decisions.monte_carlo import refine_near_threshold
from ..decisions.words import SPREAD_COUNTS, Outcome
from ..distribution_free import Exceedances
from ..pipeline.account import ExclusionReason, Group
from ..pipeline.columns import Columns
from ..pipeline.findings import ACCOUNT_COLUMNS, ColumnTypes, Finding, Findings
from ..pipeline.jobs import Jobs
from ..pipeline.run import run
from ..pipeline.spec import Spec, TaskPlan
from ..pipeline.split import GroupedTable
from . import rules
from .shifts import with_shifts_examined

Fit = CensoredLognormalResults | CensoredLognormalMixedResults

EN689 = "en689"
INDIVIDUAL = "individual"
CATEGORY_COLUMNS = [f"category_{k}" for k in range(len(rules.CATEGORIES))]
_COLUMNS: ColumnTypes = {
    "n": int,
    "n_censored": int,
    "oel": float,
    **dict.fromkeys(["en689", "en689_test", "reason"], str),
    **dict.fromkeys(["geometric_mean", "geometric_sd", "percentile", "percentile_ucl70", *CATEGORY_COLUMNS], float),
    **dict.fromkeys(["bayes_percentile", "bayes_percentile_upper"], float),
    "n_workers": "Int64",
    **dict.fromkeys(["rho", "individual_exceedance"], float),
    **dict.fromkeys(["individual", "method", "note"], str),
}
_ADDED_FOR_WORKERS = dict.fromkeys(["mixed_percentile_ucl70", "anova_rho", "anova_exceedance"], float)
_NEED_WORKERS = {"n_workers", "rho", "individual_exceedance", "individual", *_ADDED_FOR_WORKERS}
_LARGEST_LOG = 600  # The exponential of a larger number could overflow.

_NO_MIXED_FIT = Note(
    "The spreads between and within workers cannot be told apart, so the shifts were taken as independent.",
    Explanation(
        "Shifts of one worker tend to be alike, so a limit that takes them as independent may be too low. Measure "
        "more workers, each on several shifts."
    ),
    code=Code.FEW_CLUSTERS,
)
_NO_INDIVIDUAL_TEST = Note(
    "The individual test could not be made.",
    Explanation("The BOHS/NVvA individual test needs detects from repeated shifts of at least two workers."),
    code=Code.FEW_CLUSTERS,
)
_INDEPENDENT_SHIFTS = Note(
    "The categories take the shifts as independent.",
    Explanation("The AIHA categories do not allow for workers, so they overstate certainty if the workers differ."),
    code=Code.AIHA_PRIOR,
)


@dataclass(frozen=True, kw_only=True)
class ExposureSettings:
    """The options of an exposure assessment, after they have been checked."""

    max_gsd: float | None
    spread: Borrowing
    n_sim: int
    mixed_n_sim: int
    seed: int
    workers: bool

    @classmethod
    def checked(
        cls, *, max_gsd: float | None, n_sim: int | None, rng: Seed, workers: bool, spread: object = None
    ) -> "ExposureSettings":
        for name, given in ("max_gsd", max_gsd), ("spread", spread):
            if workers and given is not None:
                raise ValueError(
                    f"{name} does not go with workers, whose model has one spread between workers and another within "
                    "them. Leave out one or the other."
                )
        return cls(
            max_gsd=_checks.gsd_bound(max_gsd),
            spread=borrowing(spread, _checks.gsd_bound(max_gsd)),
            n_sim=check_draws(USUAL_DRAWS if n_sim is None else n_sim),
            mixed_n_sim=check_draws(DRAWS if n_sim is None else n_sim),
            seed=_checks.seed_from(rng),
            workers=workers,
        )


@dataclass(kw_only=True)
class ExposureRow(Finding):
    """One group's verdicts and figures. `ExposureAssessment` says what they are."""

    en689_test: str = ""
    test_reasons: tuple[Note, ...] = ()  # why the test came out as it did
    n_over: int | None = None
    fit: CensoredLognormalResults | None = None
    limit: Interval | None = None
    categories: Array = field(default_factory=lambda: np.full(len(rules.CATEGORIES), np.nan))
    bayes_percentile: float = np.nan
    bayes_percentile_upper: float = np.nan
    mixed: CensoredLognormalMixedResults | None = None
    mixed_limit: Interval | None = None
    individual_exceedance: float = np.nan
    anova_rho: float = np.nan
    anova_exceedance: float = np.nan
    warnings: list[Message] = field(default_factory=list)

    @property
    def oel(self) -> float | None:
        return self.standard

    @property
    def is_assessed(self) -> bool:
        return bool(self.en689_test)

    @property
    def en689(self) -> str:
        return self.word(EN689)

    @property
    def individual(self) -> str:
        return self.word(INDIVIDUAL)

    @property
    def reason(self) -> Note:
        """Why EN 689's verdict is what it is, in full. The table leaves out the explanations."""
        return join_notes(self.reasons)

    @property
    def reasons(self) -> list[Note]:
        return [*self.verdicts[EN689].blocking_notes, *self.test_reasons]

    @property
    def blocking_notes(self) -> list[Note]:
        """Why the individual test's verdict was withheld. The causes for EN 689's are in `reason`."""
        own = self.verdicts[INDIVIDUAL].blocking_notes if INDIVIDUAL in self.verdicts else ()
        return [
            cause.after("Individual test: ")
            for cause in own
            if cause not in (*self.verdicts[EN689].blocking_notes, *self.group.doubts)
        ]

    @property
    def all_notes(self) -> list[Message]:
        return [*super().all_notes, *map(as_warning, dict.fromkeys(self.warnings))]

    @property
    def coded_notes(self) -> list[Message]:
        """The row's reasons, notes and warnings, each under its own code, which `all_notes` hides for warnings."""
        return [*self.reasons, *super().all_notes, *self.warnings]

    @property
    def note_codes(self) -> str:
        return " ".join(code.value for code in codes_of(self.coded_notes))

    @property
    def notes_with_caveats(self) -> list[Message]:
        """The notes, with the caveat on upper limits, for a group that is shown on its own."""
        return [*self.all_notes, SPREAD_COUNTS] if self.limit else self.all_notes

    def cell(self, column: str) -> object:
        fit = self.fit
        mixed = self.mixed
        derived = {
            **dict(zip(CATEGORY_COLUMNS, self.categories)),
            "reason": particulars(self.reasons),
            "geometric_mean": fit and fit.geometric_mean,
            "geometric_sd": fit and fit.geometric_sd,
            "percentile": fit and fit.percentile(rules.P),
            "percentile_ucl70": self.limit and self.limit.upper,
            "method": self.limit and self.limit.method,
            "n_workers": mixed and mixed._problem.workers,
            "rho": mixed and mixed.rho,
            "mixed_percentile_ucl70": self.mixed_limit and self.mixed_limit.upper,
        }
        return derived[column] if column in derived else super().cell(column)


@dataclass(frozen=True, kw_only=True)
class ExposureFindings(Findings[ExposureRow]):
    """The outcome for every group of workers."""

    settings: ExposureSettings
    workers: pd.Series  # their names, by the number in a group's column "place"

    released = _COLUMNS
    added = {"n_over": "Int64", **ACCOUNT_COLUMNS, **_ADDED_FOR_WORKERS}

    @property
    def methods(self) -> list[str]:
        return [limit.method for row in self.rows for limit in (row.limit, row.mixed_limit) if limit]

    @property
    def explanations(self) -> dict[Code, Note]:
        return explanations_of(note for row in self.rows for note in row.coded_notes)

    def _absent(self) -> set[str]:
        return set() if self.settings.workers else _NEED_WORKERS

    def _facts(self) -> dict[str, object]:
        options = {name: option for name, option in vars(self.settings).items() if name != "spread"}
        return options | spread_facts(self.settings.spread, rules.ALPHA)


def exposures(lab: ResultsTable, columns: Columns, settings: ExposureSettings, jobs: Jobs) -> ExposureFindings:
    """Assess each group of a table that has been read. `assess_exposure` and the command share this."""

    def plan(split: GroupedTable) -> TaskPlan[ExposureFindings]:
        def collect(rows: list[ExposureRow]) -> ExposureFindings:
            return ExposureFindings(rows=rows, settings=settings, workers=split.places, **split.facts)

        groups = with_shifts_examined(split)
        return TaskPlan(groups, partial(_assess, workers=split.places, settings=settings), collect)

    reserved = _COLUMNS.keys() - set(columns.declared.standards)
    return run(lab, Spec(columns, plan, reserved, place_keyword="worker", spread=settings.spread), jobs)


def _why_inapplicable(group: Group) -> str:
    """Say why the rules for an OEL do not apply to a group, if they do not."""
    if group.standard and group.standard.has_minimum:
        return "An OEL is a maximum, but the limit given is a minimum or a range. Give one number."
    if group.identity.is_in_decibels:
        return "Decibels are already logarithms, so these rules do not apply. Convert the levels and the OEL to doses."
    if group.identity.can_fail_by_falling and not (group.standard and group.standard.is_direction_stated):
        return (
            "Oxygen and pH can fail by falling, and the rules for an OEL test only for high results. Use a summary "
            "with a minimum instead."
        )
    return ""


def _assess(group: Group, workers: pd.Series, settings: ExposureSettings) -> ExposureRow:
    why_inapplicable = _why_inapplicable(group)
    if why_inapplicable:
        group = replace(group, standard=None, doubts=(*group.doubts, Note(why_inapplicable, code=Code.CONFLICT)))
    row = ExposureRow(group=group, claims={EN689: ComplianceClaim(group=group, p=rules.P, alpha=rules.ALPHA)})
    if settings.workers:
        row.claims[INDIVIDUAL] = IndividualClaim(group=group)
    oel = row.standard
    try:
        group.check()
    except DataError as error:
        row.notes.append(coded(note_of(error), Code.NOT_ANALYSED))
        return row
    if oel is None:
        return row
    row.n_over = Exceedances.of(group.results, oel).over
    posterior, row.warnings = rules.posterior_of(group.results, oel)
    row.categories = rules.probabilities(posterior)
    row.bayes_percentile = float(oel * np.exp(min(posterior.quantile(0.5), _LARGEST_LOG)))
    row.bayes_percentile_upper = float(oel * np.exp(min(posterior.quantile(0.95), _LARGEST_LOG)))
    _en689(row, oel, settings)
    if settings.workers:
        _allow_for_workers(row, oel, workers, settings)
    return row


def _en689(row: ExposureRow, oel: float, settings: ExposureSettings) -> None:
    """Apply EN 689's own test, which takes no account of which worker was measured."""
    results = row.group.results
    # Only the statistical test fits or simulates anything.
    claim = replace(row.claims[EN689], bounds=row.group.standard, assumption_doubts=(), seed_doubts=())
    try:
        row.fit = CensoredLognormal(results, max_gsd=settings.max_gsd, spread=row.spread).fit()
    except DataError:
        row.fit = None
    if len(results) < rules.FEWEST_FOR_STATISTICS:
        decision = rules.preliminary(results, oel)
        if row.spread and row.fit and not np.isnan(row.fit.sigma):
            text = f"The estimates borrow a spread, which the preliminary test does not use: {row.spread}."
            row.notes.append(Note(text, code=Code.BORROWED))
    elif row.fit is None:
        decision = rules.statistical(results, oel, np.nan)
    else:
        analysis = row.fit._analysis("percentile", rules.P, "auto", settings.n_sim, settings.seed)
        found = refine_near_threshold(analysis, rules.ALPHA, "upper", oel)
        row.limit = limit = found.interval
        row.warnings += limit.notes if limit.upper >= oel else other_than(limit.notes, Code.EXTRAPOLATION)
        assumptions = assumption_notes(settings.max_gsd, row.spread, rules.ALPHA)
        row.notes += [coded(note, Code.BORROWED if row.spread else Code.CONDITIONAL) for note in assumptions]
        decision = rules.statistical(results, oel, limit.upper)
        problem = row.fit._one_sample("The test of fit")
        row.warnings += fit_warnings(problem, results, settings.seed)
        claim = replace(claim, assumption_doubts=spread_doubts(problem), seed_doubts=found.doubts)
        if found.doubts:
            decision = rules.EN689Decision.of(
                Outcome.OPEN, decision.test, *Exceedances.of(results, oel).notes("OEL"), *found.doubts
            )
        else:
            row.notes += found.notes
    row.claims[EN689] = replace(claim, outcome=decision.outcome)
    row.en689_test = decision.test
    row.test_reasons = decision.reasons


def _allow_for_workers(row: ExposureRow, oel: float, workers: pd.Series, settings: ExposureSettings) -> None:
    """Fit the mixed model, for its own limit and for BOHS/NVvA's test."""
    named = row.group.leave_out(ExclusionReason.NO_WORKER, "place", np.isnan)
    row.notes += named.notes
    owners = pd.Series(workers.array[named.column("place").astype(int)], name=workers.name)
    if row.fit is not None and owners.duplicated().any():
        try:
            row.mixed = CensoredLognormalMixed(Observations(pd.Series(named.results), groups=owners)).fit()
        except DataError:
            row.warnings.append(_NO_MIXED_FIT)
    mixed = row.mixed
    if mixed is None:
        row.notes.append(_NO_INDIVIDUAL_TEST)
        return
    row.notes.append(_INDEPENDENT_SHIFTS)
    low, high, _ = mixed.model._rows
    parts = anova(low, high, mixed.model._worker, VarianceComponents(mixed.mu, mixed.sigma_between, mixed.sigma_within))
    # A worker's own log 95th percentile is normal, with mean mu + z * within and sd between. `excess` is how far that
    # mean is over the log OEL, so the share of workers over the OEL is Phi(excess / between).
    excess = parts.mu + ndtri(rules.P) * parts.within - np.log(oel)
    row.anova_rho = parts.rho
    row.anova_exceedance = float(ndtr(excess / parts.between) if parts.between else excess > 0)
    row.individual_exceedance = mixed.individual_exceedance(oel, rules.P)
    if named.account.used < rules.FEWEST_FOR_STATISTICS:
        too_few = f"The individual test needs {rules.FEWEST_FOR_STATISTICS} results from named workers."
        row.notes.append(Note(f"{too_few} Measure more shifts.", code=Code.FEW_SAMPLINGS))
        return
    outcome = rules.individual(row.anova_rho, row.anova_exceedance)
    row.claims[INDIVIDUAL] = IndividualClaim(
        group=named, outcome=outcome, bounds=named.standard, assumption_doubts=(), seed_doubts=()
    )
    analysis = mixed._analysis("percentile", rules.P, "auto", settings.mixed_n_sim, settings.seed)
    row.mixed_limit = limit = analysis.interval(rules.ALPHA, "upper")
    row.warnings += limit.notes
    if row.claims[EN689].outcome.clears and limit.upper >= oel:
        text = f"Allowing for the workers, the limit is {format_number(limit.upper)}, which is not under the OEL."
        advice = Explanation(
            "EN 689 takes the shifts as independent, so a group can comply although the limit that allows for repeated "
            "shifts of its workers does not. Measure more workers before you rely on that pass."
        )
        row.warnings.append(Note(text, advice, code=Code.FEW_CLUSTERS))
