"""Workplace exposure against an occupational exposure limit (OEL)."""

from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Unpack

import numpy as np
import pandas as pd

from .. import _checks
from .._docs import shared
from .._errors import DataError, warn
from .._notes import (
    Topic,
    as_warning,
    joined,
    other_than,
)
from .._typing import Seed
from ..data.parse import Keywords, check_keywords
from ..data.rows import as_series, column_of
from ..inference.analysis import check_draws
from ..inference.outcomes import Interval
from ..inference.problems.mixed import DRAWS
from ..models.lognormal import CensoredLognormal
from ..models.lognormal_results import CensoredLognormalResults
from ..models.mixed import CensoredLognormalMixed, CensoredLognormalMixedResults
from ..models.observations import Observations
from ..models.summary import bound_words, provenance
from ..models.tables import Summary, Table, figure
from . import exposure_rules as rules
from .groups import Group, for_each, split_groups, tabulate

CATEGORY_COLUMNS = [f"category_{k}" for k in range(len(rules.CATEGORIES))]
_COLUMNS: dict[str, Any] = {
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
_NEED_WORKERS = {"n_workers", "rho", "individual_exceedance", "individual"}

Fit = CensoredLognormalResults | CensoredLognormalMixedResults


@dataclass(frozen=True, eq=False)
class ExposureAssessment:
    """What `assess_exposure` returns.

    Attributes
    ----------
    en689 : str
        "compliant", "non-compliant" or "undecided".
    en689_test, reason : str
        Which test decided ("preliminary", "statistical" or "binomial"), and why, in a sentence.
    limit : Interval or None
        The 70% upper limit of the 95th percentile, from 6 results.
    categories : Series
        The Bayesian probabilities that the 95th percentile is in each of AIHA's five categories.
    bayes_percentile, bayes_percentile_upper : float
        The median and the 95% point of that percentile's posterior.
    individual : str or None
        With workers, BOHS/NVvA's test: "compliant", "non-compliant", "undecided", or "not needed" if rho is at
        most 0.2.
    individual_exceedance : float
        The share of workers whose own 95th percentile is over the OEL.
    results : CensoredLognormalResults, CensoredLognormalMixedResults or None
        The fit, if there is one.
    oel : float
    nobs, n_censored : int
    notes : tuple of str
    """

    en689: str
    en689_test: str
    reason: str
    oel: float
    nobs: int
    n_censored: int
    categories: pd.Series = field(repr=False)
    bayes_percentile: float
    bayes_percentile_upper: float
    individual: str | None
    individual_exceedance: float
    limit: Interval | None = field(repr=False)
    results: Fit | None = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)

    def _row(self) -> dict[str, Any]:
        row = vars(self) | {"n": self.nobs, "note": joined(self.notes)} | dict(zip(CATEGORY_COLUMNS, self.categories))
        if fit := self.results:
            row |= {"geometric_mean": fit.geometric_mean, "geometric_sd": fit.geometric_sd}
            row["percentile"] = fit.percentile(rules.P)
        if isinstance(fit, CensoredLognormalMixedResults):
            row |= {"n_workers": fit._problem.workers, "rho": fit.rho}
        if self.limit:
            row |= {"percentile_ucl70": self.limit.upper, "method": self.limit.method}
        return {name: row[name] for name in _COLUMNS if name in row}

    def summary(self) -> Summary:
        """The verdicts and the figures behind them.

        Returns
        -------
        Summary
            Prints as text, and has `as_html`, `as_latex` and `as_csv`.

        Examples
        --------
        >>> lncens.assess_exposure([2, 4, 7], 100).summary().as_text().splitlines()[0]
        'Workplace exposure'
        """
        row = self._row()
        rows = [["OEL", f"{self.oel:g}"], ["Results used", f"{self.nobs:,}"], ["Censored", f"{self.n_censored:,}"]]
        labels = {"geometric_mean": "Geometric mean", "geometric_sd": "GSD", "percentile": "95th percentile"}
        labels |= {"percentile_ucl70": "Its 70% upper limit", "rho": "Share of the variance between workers"}
        labels |= {"individual_exceedance": "Share of workers with a 95th percentile over the OEL"}
        rows += [[label, text] for name, label in labels.items() if (text := figure(row.get(name, np.nan)))]
        rows += [[f"EN 689, {self.en689_test} test", self.en689]]
        rows += [["BOHS/NVvA individual test", self.individual]] if self.individual else []
        shares = [[f"{k}: {name}", f"{share:.1%}"] for k, (name, share) in enumerate(self.categories.items())]
        tables = [
            Table(rows, title="Workplace exposure"),
            Table(shares, ["AIHA category: 95th percentile / OEL", "probability"]),
        ]
        bayes = (
            f"The 95th percentile's posterior has median {figure(self.bayes_percentile)} and 95% point "
            f"{figure(self.bayes_percentile_upper)}."
        )
        made = (
            provenance([self.limit.method], self.limit.n_sim, self.limit.seed) if self.limit else provenance([], 0, 0)
        )
        return Summary(tables, [self.reason, rules.PRIOR, bayes, *self.notes, made])


@dataclass(frozen=True)
class Options:
    max_gsd: float | None
    n_sim: int
    seed: int

    @classmethod
    def checked(cls, max_gsd: float | None, n_sim: int | None, rng: Seed, workers: bool) -> "Options":
        if workers and max_gsd is not None:
            raise ValueError(
                "max_gsd does not go with workers, whose model has two spreads. Leave out one or the other."
            )
        draws = n_sim if n_sim is not None else DRAWS if workers else 10_000
        return cls(_checks.gsd_bound(max_gsd), check_draws(draws), _checks.seed_from(rng))


@shared
def assess_exposure(
    values: Any,
    oel: Any,
    groups: Any = None,
    *,
    max_gsd: float | None = None,
    n_sim: int | None = None,
    rng: Seed = 0,
    **censoring_keywords: Unpack[Keywords],
) -> ExposureAssessment:
    """Judge one group's exposure by EN 689, by AIHA's categories and, with workers, by BOHS/NVvA.

    Parameters
    ----------
    values : array-like
        The results: anything that `to_censored` takes.
    oel : float or array-like
        The exposure limit in the results' unit, or a column that repeats it.
    groups : array-like, optional
        Whose each result is. EN 689's limit then allows for repeated shifts.
    {max_gsd}
    n_sim : int, optional
        The draws for the limit: by default 10,000, or 2,000 with workers.
    {rng}
    {censoring_keywords}

    Returns
    -------
    ExposureAssessment

    Examples
    --------
    >>> lncens.assess_exposure(["<2", 4.1, 7.5], oel=100).en689
    'compliant'
    """
    check_keywords(censoring_keywords, "assess_exposure")
    options = Options.checked(max_gsd, n_sim, rng, groups is not None)
    if groups is None:
        observed = Observations.from_arrays(values, None, "drop", censoring_keywords)
    else:
        observed = Observations.in_groups(values, groups, "drop", censoring_keywords)
    if np.ndim(oel):
        if len(limits := as_series(oel, "oel").dropna().unique()) != 1:
            raise DataError(f"oel holds {len(limits)} different limits. Assess each agent on its own.")
        oel = limits[0]
    assessment, cautions = _assess(observed, _checks.positive(oel, "oel"), options)
    warn(cautions)
    return assessment


def _fit(observed: Observations, max_gsd: float | None, cautions: list[str]) -> Fit | None:
    repeated = observed.groups is not None and observed.groups.duplicated().any()
    try:
        plain = CensoredLognormal(observed, max_gsd=max_gsd).fit()
    except DataError:
        return None
    try:
        return CensoredLognormalMixed(observed).fit() if repeated else plain
    except DataError as error:
        reason = str(error).split(". ")[0]
        cautions.append(f"{reason}. So the shifts were taken as independent, and the limit may be too low.")
        return plain


def _assess(observed: Observations, oel: float, options: Options) -> tuple[ExposureAssessment, list[str]]:
    results, notes = observed.response.array, list(observed.notes)
    notes += [f"{observed.dropped:,} rows dropped as missing or unusable."] * bool(observed.dropped)
    (posterior, cautions), limit = rules.posterior_of(results, oel), None
    fit = _fit(observed, options.max_gsd, cautions)
    if len(results) < rules.FEWEST_FOR_STATISTICS:
        verdict = rules.preliminary(results, oel)
    else:
        if fit is not None:
            analysis = fit._analysis("percentile", rules.P, "auto", options.n_sim, options.seed)
            limit = analysis.interval(rules.ALPHA, "upper")
            cautions += limit.notes if limit.upper >= oel else other_than(limit.notes, Topic.EXTRAPOLATION)
            notes += [] if options.max_gsd is None else [bound_words(options.max_gsd)]
        verdict = rules.statistical(results, oel, limit.upper if limit else np.nan)
    individual, share = None if observed.groups is None else rules.UNDECIDED, np.nan
    if isinstance(fit, CensoredLognormalMixedResults):
        share = fit.individual_exceedance(oel, rules.P)
        individual = rules.individual(fit.rho, share) if limit else individual
        notes.append("The categories take the shifts as independent, so they overstate certainty if workers differ.")
    elif individual:
        notes.append("The individual test needs detects from repeated shifts of at least two workers.")
    categories = pd.Series(rules.probabilities(posterior), index=list(rules.CATEGORIES), name="probability")
    middle, upper = (float(oel * np.exp(min(posterior.quantile(q), 600))) for q in (0.5, 0.95))
    return ExposureAssessment(
        *verdict, oel, len(results), int(results.is_censored.sum()), categories, middle, upper, individual, share,
        limit, fit, (*notes, *map(as_warning, cautions)),
    ), cautions  # fmt: skip


def assess_groups(
    data: pd.DataFrame,
    by: Sequence[Hashable],
    oel: float | str,
    worker: Hashable | None,
    options: Options,
    n_jobs: int | None,
) -> tuple[pd.DataFrame, list[Group], list[ExposureAssessment | None]]:
    """Return a row for each group of the column `result`, the groups, and their assessments."""
    columns = {} if worker is None else {"worker": column_of(data, worker, "worker").to_numpy(dtype=object)}
    oel = oel if isinstance(oel, str) else _checks.positive(oel, "oel")
    keys, groups = split_groups(
        data, "result", by, {}, reserved=_COLUMNS.keys() - {oel}, threshold=oel, columns=columns
    )
    found = for_each(_assess_group, groups, options, n_jobs, None)
    wanted = {
        name: kind
        for name, kind in _COLUMNS.items()
        if (worker is not None or name not in _NEED_WORKERS) and name not in keys
    }
    table = tabulate(keys, [row for row, _ in found], wanted, groups)
    table.attrs |= asdict(options)
    return table, groups, [assessment for _, assessment in found]


def _assess_group(group: Group, options: Options) -> tuple[dict[str, Any], ExposureAssessment | None]:
    try:
        group.check()
        if group.threshold is None:
            raise DataError("The group needs one OEL, and has none or several. Fill it in, or group by the agent too.")
        if "worker" in group.columns:
            observed = Observations.in_groups(group.results, group.columns["worker"], "drop", {})
        else:
            observed = Observations(pd.Series(group.results))
        observed.notes = group.notes
        assessment = _assess(observed, group.threshold, options)[0]
    except DataError as error:
        row = {"n": len(group.results), "n_censored": int(group.results.is_censored.sum()), "en689": rules.UNDECIDED}
        return row | {"note": str(error)}, None
    return assessment._row(), assessment
