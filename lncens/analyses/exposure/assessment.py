"""Workplace exposure against an occupational exposure limit (OEL): the functions, and the outcome that users get."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Unpack

import numpy as np
import pandas as pd

from ... import _checks
from ..._display import Rows, html_repr, in_words, short_repr
from ..._docs import shared
from ..._errors import DataError, DataWarning, warn
from ..._notes import Message, as_string, as_strings, pluralize
from ..._typing import ColumnLike, Seed
from ...data.parse import CensoringKeywords, check_keywords, parse
from ...data.results_table import ResultsTable, omitted_from
from ...data.rows import aligned, as_series
from ...inference.outcomes import Interval
from ...inference.spread import Spread, one_spread
from ...models.mixed import CensoredLognormalMixedResults
from ...models.summary import provenance
from ...models.tables import Summary, Table, format_number
from ..pipeline.columns import Columns
from ..pipeline.jobs import IN_THIS_PROCESS
from ..pipeline.standard_text import is_amount
from ..pipeline.standards import StandardOption
from . import rules
from .groups import ExposureRow, ExposureSettings, Fit, exposures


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
        EN 689's 70% upper limit of the 95th percentile, from 6 results. It takes the shifts as independent.
    mixed_limit : Interval or None
        The same limit by the mixed model, which allows for the workers.
    categories : Series
        The Bayesian probabilities that the 95th percentile is in each of AIHA's five categories.
    bayes_percentile, bayes_percentile_upper : float
        The median and the 95% point of that percentile's posterior.
    individual : str or None
        With workers, BOHS/NVvA's test: "compliant", "non-compliant", "undecided", or "not needed" if `anova_rho` is
        at most 0.2.
    anova_rho, anova_exceedance : float
        What that test uses: the share of the variance that is between workers, and the share of workers whose own
        95th percentile is over the OEL.
    individual_exceedance : float
        The second of those by maximum likelihood.
    results : CensoredLognormalResults, CensoredLognormalMixedResults or None
        The fit, if there is one: the mixed model's if workers were measured more than once.
    oel : float
        In the results' `unit`, which is "" if they state none.
    nobs, n_censored, n_over, n_left_out : int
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
    # Earlier pickles lack the rest, and get these defaults.
    _: KW_ONLY
    unit: str = ""
    n_over: int | None = None
    n_left_out: int = 0
    mixed_limit: Interval | None = field(default=None, repr=False)
    anova_rho: float = np.nan
    anova_exceedance: float = np.nan
    _standards_fit: Fit | None = field(default=None, repr=False)

    def _verdict_rows(self) -> Rows:
        individual = [("individual test", self.individual)] if self.individual else []
        return [("EN 689", self.en689), *individual, ("OEL", f"{self.oel:g} {self.unit}".strip())]

    def __repr__(self) -> str:
        size = f"{pluralize(self.nobs, 'result')} ({self.n_censored:,} censored)"
        notes = f"{pluralize(len(self.notes), 'note')} in summary()" if self.notes else ""
        return short_repr(self, in_words(self._verdict_rows()), size, notes)

    def _repr_html_(self) -> str:
        notes = [("note", note) for note in self.notes]
        return html_repr("Workplace exposure", [*self._verdict_rows(), ("reason", self.reason), *notes])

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
        return self._summary(self.reason, self.notes)

    def _summary(self, reason: Message, notes: Sequence[Message]) -> Summary:
        fit = self._standards_fit or self.results
        unit = f" {self.unit}" if self.unit else ""
        rows = [
            ["OEL", f"{self.oel:g}{unit}"],
            ["Results used", f"{self.nobs:,}"],
            ["Censored", f"{self.n_censored:,}"],
        ]
        if self.n_over is not None:
            rows += [["Over the OEL", f"{self.n_over:,}"], ["Rows left out", f"{self.n_left_out:,}"]]
        figures = {
            "Geometric mean": fit.geometric_mean if fit else np.nan,
            "GSD": fit.geometric_sd if fit else np.nan,
            "95th percentile": fit.percentile(rules.P) if fit else np.nan,
            "Its 70% upper limit": self.limit.upper if self.limit else np.nan,
            "The same by the mixed model, which allows for workers": self.mixed_limit.upper
            if self.mixed_limit
            else np.nan,
        }
        rows += [[label, format_number(value)] for label, value in figures.items() if not np.isnan(value)]
        if not np.isnan(self.anova_rho):
            rows.append(["Share of the variance between workers, by ANOVA", f"{self.anova_rho:.1%}"])
            rows.append(["Share of workers with a 95th percentile over the OEL", f"{self.anova_exceedance:.1%}"])
        elif isinstance(self.results, CensoredLognormalMixedResults):  # from a pickle that has no ANOVA
            rows.append(["Share of the variance between workers", f"{self.results.rho:.1%}"])
            rows.append(["Share of workers with a 95th percentile over the OEL", f"{self.individual_exceedance:.1%}"])
        rows.append([f"EN 689, {self.en689_test} test", self.en689])
        if self.individual:
            rows.append(["BOHS/NVvA individual test", self.individual])
        shares = [[f"{k}: {name}", f"{share:.1%}"] for k, (name, share) in enumerate(self.categories.items())]
        tables = [
            Table(rows, title="Workplace exposure"),
            Table(shares, ["AIHA category: 95th percentile / OEL", "probability"]),
        ]
        bayes = (
            f"The Bayesian estimate (posterior median) of the 95th percentile is {format_number(self.bayes_percentile)}"
            f", with a 95% upper credible limit of {format_number(self.bayes_percentile_upper)}."
        )
        limits = [limit for limit in (self.limit, self.mixed_limit) if limit]
        drawn = [limit for limit in limits if limit.n_sim]
        made = provenance([limit.method for limit in limits], *((drawn[0].n_sim, drawn[0].seed) if drawn else (0, 0)))
        unsaid = [note for note in notes if as_string(note) not in as_string(reason)]
        return Summary(tables, [reason, rules.PRIOR, bayes, *unsaid, made])


def assessment_of(found: ExposureRow) -> ExposureAssessment:
    """Return one group's finding as users get it."""
    assert found.oel is not None and found.n_over is not None

    def as_text(limit: Interval | None) -> Interval | None:
        return limit and replace(limit, notes=tuple(as_strings(limit.notes)))

    return ExposureAssessment(
        en689=found.en689,
        en689_test=found.en689_test,
        reason=as_string(found.reason),
        oel=found.oel,
        nobs=found.n,
        n_censored=found.n_censored,
        categories=pd.Series(found.categories, index=list(rules.CATEGORIES), name="probability"),
        bayes_percentile=found.bayes_percentile,
        bayes_percentile_upper=found.bayes_percentile_upper,
        individual=found.individual or None,
        individual_exceedance=found.individual_exceedance,
        limit=as_text(found.limit),
        results=found.mixed or found.fit,
        notes=tuple(as_strings(found.notes_with_caveats)),
        unit=found.unit,
        n_over=found.n_over,
        n_left_out=found.n_left_out,
        mixed_limit=as_text(found.mixed_limit),
        anova_rho=found.anova_rho,
        anova_exceedance=found.anova_exceedance,
        _standards_fit=found.fit,
    )


@shared
def assess_exposure(
    values: ColumnLike,
    oel: float | str | ColumnLike,
    groups: ColumnLike = None,
    *,
    max_gsd: float | None = None,
    n_sim: int | None = None,
    rng: Seed = 0,
    oel_unit: str | None = None,
    spread: Spread | str | None = None,
    **censoring_keywords: Unpack[CensoringKeywords],
) -> ExposureAssessment:
    """Judge one group's exposure by EN 689, by AIHA's categories and, with workers, by BOHS/NVvA.

    Parameters
    ----------
    values : array-like
        The results: anything that `to_censored` takes.
    oel : float, str or array-like
        The exposure limit: a number in the results' unit, text such as "100 ug/m3", or a column that repeats it.
    oel_unit : str, optional
        Its unit, if that is not plain.
    groups : array-like, optional
        Whose each result is. The mixed model's limit, which allows for repeated shifts, is then given beside EN 689's.
    {max_gsd, spread}
    n_sim : int, optional
        The draws for the limit: by default 10,000, and 2,000 for the mixed model's.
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
    spread = one_spread(spread, _checks.gsd_bound(max_gsd))
    settings = ExposureSettings.checked(
        max_gsd=max_gsd, n_sim=n_sim, rng=rng, workers=groups is not None, spread=spread
    )
    parsed = parse(values, **censoring_keywords)
    labelled = isinstance(values, pd.Series | pd.DataFrame)
    warn(parsed.warnings, DataWarning)
    frame = pd.DataFrame({"result": parsed.series.array}, index=parsed.series.index)
    place = None
    if groups is not None:
        index = values.index if labelled else pd.RangeIndex(parsed.rows)
        workers = aligned(groups, index, "groups", by_label=labelled).iloc[parsed.source].astype(object)
        place = workers.name if isinstance(workers.name, str) and workers.name not in frame else "worker"
        frame[place] = [name.strip() if isinstance(name, str) else name for name in workers]
    lab = ResultsTable(frame)
    given = oel
    if np.ndim(oel):
        column = as_series(oel, "oel")
        limits = column.dropna().unique()
        if len(limits) != 1:
            raise DataError(f"oel holds {len(limits)} different limits. Assess each agent on its own.")
        # Under its own name, a column of the file is known to be in the file's unit.
        given = column.name if isinstance(column.name, str) and column.name not in frame else "oel"
        lab = ResultsTable.with_facts_of(frame.assign(**{given: limits[0]}), column)
    elif not is_amount(oel):
        given = _checks.positive(oel, "oel")
    lab = replace(lab, omitted=omitted_from(values))
    if isinstance(values, pd.Series) and isinstance(values.name, str) and values.dtype.name != "censored":
        lab = replace(lab, value_name=values.name)  # The name may state the unit, as "Dust (mg/m3)" does.
    columns = Columns(place=place, standard=StandardOption("oel", given, oel_unit))
    (found,) = exposures(lab, columns, settings, IN_THIS_PROCESS).rows
    if not found.is_assessed:
        raise DataError(found.full_note)
    found.notes += parsed.notes()
    warn(found.warnings)
    return assessment_of(found)
