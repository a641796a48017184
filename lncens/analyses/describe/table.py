"""Limits and verdicts for every group of a monitoring table."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Unpack

import pandas as pd

from ..._docs import shared
from ..._typing import By, Seed, Ucl
from ...data.parse import CensoringKeywords, check_keywords
from ...data.results_table import ResultsTable
from ...inference.conventional import SECOND_HAND
from ...inference.spread import Spread
from ...models.summary import spread_facts
from ..decisions.robust_mean import SAMPLE
from ..decisions.words import SPREAD_COUNTS
from ..pipeline.columns import Columns
from ..pipeline.findings import ACCOUNT_COLUMNS, ColumnTypes, Findings
from ..pipeline.jobs import Jobs
from ..pipeline.public import grouped, tabulated
from ..pipeline.run import run
from ..pipeline.samples import sample_numbers
from ..pipeline.spec import Spec, TaskPlan
from ..pipeline.split import GroupedTable
from ..pipeline.standards import StandardOption
from .conventional import CONVENTIONAL_COLUMNS
from .group import describe_group
from .row import DescribeRow
from .settings import DescribeSettings

_FIGURES = ["mean", "mean_ucl", "geometric_mean", "geometric_sd", "percentile", "percentile_ucl"]
_COLUMNS: ColumnTypes = {
    "n": int,
    "n_censored": int,
    **dict.fromkeys([*_FIGURES, "exceedance", "exceedance_ucl"], float),
    "method": str,
    "note": str,
    **dict.fromkeys(["max_detect", "km_mean", "km_ucl"], float),
    "n_over": "Int64",
    "mean_verdict": str,
    "percentile_verdict": str,
    **dict.fromkeys(["critical_gsd", "max_confidence", "conditional_ucl", "max_gsd"], float),
}
_NEED_THRESHOLD = {
    "exceedance",
    "exceedance_ucl",
    "n_over",
    "mean_verdict",
    "percentile_verdict",
    "critical_gsd",
    "threshold",
}
_NOT_OF_THE_MEAN = {"percentile", "percentile_ucl", "percentile_lcl", "percentile_verdict", "max_confidence"}
_NOT_OF_THE_MEAN |= {"exceedance", "exceedance_ucl"}
_OF_THE_FIT = {"mean", "mean_ucl", "geometric_mean", "geometric_sd", "conditional_ucl"}
GEOMETRIC_MEAN_LIMITS: ColumnTypes = {"geometric_mean_lower": float, "geometric_mean_upper": float}

_ON_THE_ROBUST_VERDICT = (
    "Against a maximum, the mean passes only if its robust UCL is under it. There is no robust lower limit, so a "
    'minimum, the verdict "above" and any verdict on a percentile rest on the lognormal fit.'
)


@dataclass(frozen=True, kw_only=True)
class DescribeFindings(Findings[DescribeRow]):
    settings: DescribeSettings
    threshold: StandardOption | None

    released = _COLUMNS
    added = {"threshold": float, **ACCOUNT_COLUMNS}
    newest = {"robust_ucl": float, "chosen_ucl": str, **CONVENTIONAL_COLUMNS}
    last = GEOMETRIC_MEAN_LIMITS
    for_minima = {**Findings.for_minima, "mean_lcl": float, "percentile_lcl": float}

    def _extra(self) -> ColumnTypes:
        """A table of robust limits alone has no other figure that would explain the verdict "above"."""
        return {"mean_lcl": float} if self.threshold and self.settings.is_robust else {}

    def _absent(self) -> set[str]:
        settings = self.settings
        absent = set() if self.threshold else set(_NEED_THRESHOLD)
        absent |= {"max_gsd"} if settings.max_gsd is None else set()
        absent |= _NOT_OF_THE_MEAN if settings.mean_only else set()
        absent |= {"critical_gsd"} if settings.is_robust else {"chosen_ucl"}  # The first is a lognormal pass.
        absent |= set() if settings.has_lognormal_ucl else _OF_THE_FIT
        absent |= set() if settings.conventional else set(CONVENTIONAL_COLUMNS)
        absent = absent - {"geometric_mean"} if settings.geometric_mean_ci else absent | set(GEOMETRIC_MEAN_LIMITS)
        return absent | ({"conditional_ucl"} if settings.assumes_spread else set())

    def shows(self, column: str) -> bool:
        """Say whether these settings fill a column."""
        return column not in self._absent()

    @property
    def caveats(self) -> list[str]:
        """What holds for every row's limits."""
        on_spread = [SPREAD_COUNTS] if self.threshold and self.settings.has_lognormal_ucl else []
        on_verdicts = [_ON_THE_ROBUST_VERDICT] if self.threshold and self.settings.is_robust else []
        return on_verdicts + on_spread + ([SECOND_HAND] if self.settings.conventional else [])

    def _facts(self) -> dict[str, object]:
        given = self.threshold and self.threshold.given
        options = {name: option for name, option in vars(self.settings).items() if name != "spread"}
        spread = spread_facts(self.settings.spread, self.settings.alpha)
        return {**options, "threshold": given, "caveats": self.caveats, **spread}


@shared
@tabulated
def describe(
    data: pd.DataFrame,
    value: Hashable = "result",
    by: By = None,
    threshold: float | str | None = None,
    *,
    p: float = 0.95,
    alpha: float = 0.05,
    method: str = "auto",
    n_sim: int = 10_000,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    max_gsd: float | None = None,
    threshold_unit: str | None = None,
    spread: Spread | str | None = None,
    date: Hashable | None = None,
    undated: bool = False,
    ucl: Ucl = "lognormal",
    mean_only: bool = False,
    conventional: bool = False,
    geometric_mean_ci: bool = False,
    **censoring_keywords: Unpack[CensoringKeywords],
) -> DescribeFindings:
    """Fit each group, and return its estimates with one-sided upper confidence limits.

    Every group uses the same seed, so its figures equal those of fitting it alone.

    Parameters
    ----------
    {data, value, by}
    threshold : float or str, optional
        A standard: a number in the results' unit, text such as "10 ug/L", or the column that holds each group's.
        It may be a minimum or a range, as in ">= 5 mg/L" or "6.5 to 8.5". Adds verdicts, and the share of the
        population above it.
    threshold_unit : str, optional
        The threshold's unit, or the column that gives it, if the table does not make that plain.
    date : str, optional
        The column of sampling dates, by default found by its name. No pass is given if the latest results fail.
    undated : bool
        Ignore any dates, as for one survey whose order of sampling means nothing.
    ucl : {"lognormal", "robust"}
        The upper limit on which the mean's "below" rests. "robust" is that of `robust_ucl`, which fits no distribution.
        Every other verdict rests on the lognormal fit.
    mean_only : bool
        Leave out the percentile and the exceedance. With ``ucl="robust"``, leave out the lognormal fit too, which
        makes a large table many times quicker.
    conventional : bool
        Add each limit of `conventional_ucls`, and the one that ProUCL's rules suggest. No verdict rests on them.
    geometric_mean_ci : bool
        Add `geometric_mean_lower` and `geometric_mean_upper`, as the last columns. They are the two-sided limits of the
        fitted median, which is the geometric mean of a lognormal. No verdict rests on them.
    {p, alpha, method, n_sim, rng, n_jobs, progress, max_gsd, spread, censoring_keywords}

    Returns
    -------
    DataFrame
        A row for each group, whose columns are listed in the manual's page on site assessment. A group that
        cannot be fitted gets what holds for any distribution, and a note. `note_codes` has a code for each kind of
        note in the row, and `attrs["explanations"]` says what each means. `attrs` also records the options, the seed
        and the account of rows.

    Examples
    --------
    >>> lab = pd.DataFrame({"result": ["<1"] * 12})
    >>> lncens.describe(lab, threshold=5, max_gsd=6)["mean_verdict"].tolist()
    ['below']
    """
    check_keywords(censoring_keywords, "describe")
    settings = DescribeSettings.checked(
        p=p,
        alpha=alpha,
        method=method,
        n_sim=n_sim,
        rng=rng,
        max_gsd=max_gsd,
        spread=spread,
        ucl=ucl,
        mean_only=mean_only,
        conventional=conventional,
        geometric_mean_ci=geometric_mean_ci,
    )
    standard = StandardOption.if_given("threshold", threshold, threshold_unit)
    columns = Columns(value=value, keywords=censoring_keywords, standard=standard).with_optional_date(date, undated)
    return description(*grouped(data, by, columns), settings, Jobs(n_jobs, progress))


def description(lab: ResultsTable, columns: Columns, settings: DescribeSettings, jobs: Jobs) -> DescribeFindings:
    def plan(split: GroupedTable) -> TaskPlan[DescribeFindings]:
        def collect(rows: list[DescribeRow]) -> DescribeFindings:
            return DescribeFindings(rows=rows, settings=settings, threshold=columns.standard, **split.facts)

        return TaskPlan(split.groups, partial(describe_group, settings=settings), collect)

    samples = sample_numbers(lab.frame) if settings.is_robust and columns.standard else None
    carried = {} if samples is None else {SAMPLE: samples}
    return run(lab, Spec(columns, plan, reserved=_COLUMNS, carried=carried, spread=settings.spread), jobs)
