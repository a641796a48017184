"""Limits and verdicts for every group of a monitoring table."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .. import _checks
from .._docs import shared
from .._errors import DataError, note_of
from .._notes import (
    Topic,
    joined,
    of_kind,
    other_than,
)
from .._typing import Seed
from ..core.nonparametric import product_limit_mean
from ..core.target import MEAN, MEDIAN
from ..data.array import CensoredArray
from ..data.parse import Keywords, check_keywords
from ..data.rows import as_frame
from ..inference import quantity
from ..inference.analysis import Analysis, check_alpha, check_draws
from ..inference.extrapolation import IMPLAUSIBLE_GSD
from ..inference.problems.bounded import BoundedSample, one_sample
from ..inference.problems.one_sample import OneSample
from ..inference.registry import METHODS, NotApplicable
from ..models.diagnostics import conditional_limit, conditional_words
from ..models.observations import log_rows
from .critical import critical_gsd
from .distribution_free import Exceedances, confidence_of_largest, largest
from .groups import Group, for_each, split_groups, tabulate

NONPARAMETRIC = "nonparametric"
"""The method of a group that could not be fitted."""

_FIGURES = ["mean", "mean_ucl", "geometric_mean", "geometric_sd", "percentile", "percentile_ucl"]
_COLUMNS: dict[str, Any] = {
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
_NEED_THRESHOLD = {"exceedance", "exceedance_ucl", "n_over", "mean_verdict", "percentile_verdict", "critical_gsd"}

Row = dict[str, Any]


@dataclass(frozen=True)
class Options:
    """What is asked of every group."""

    p: float
    alpha: float
    method: str
    n_sim: int
    seed: int
    max_gsd: float | None = None

    @classmethod
    def checked(
        cls, p: float, alpha: float, method: str, n_sim: int, rng: Seed, max_gsd: float | None = None
    ) -> "Options":
        p, method = _checks.probability(p, "p", 0.95), _checks.one_of(method, "method", ["auto", *METHODS])
        return cls(
            p, check_alpha(alpha), method, check_draws(n_sim), _checks.seed_from(rng), _checks.gsd_bound(max_gsd)
        )

    def analyse(self, asked: quantity.Quantity) -> Analysis:
        return Analysis(asked, self.method, self.n_sim, self.seed)


@shared
def describe(
    data: pd.DataFrame,
    value: Hashable = "result",
    by: Hashable | Sequence[Hashable] | None = None,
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
    **censoring_keywords: Unpack[Keywords],
) -> pd.DataFrame:
    """Fit each group, and return its estimates with one-sided upper confidence limits.

    Every group uses the same seed, so its figures equal those of fitting it alone.

    Parameters
    ----------
    {data, value, by}
    threshold : float or str, optional
        A standard, or the column that holds each group's. Adds verdicts, and the share of the population above it.
    {p, alpha, method, n_sim, rng, n_jobs, progress, max_gsd, censoring_keywords}

    Returns
    -------
    DataFrame
        A row for each group, whose columns are listed in the manual's page on site assessment. A group that
        cannot be fitted gets what holds for any distribution, and a note. `attrs` records the options and the seed.

    Examples
    --------
    >>> lab = pd.DataFrame({"result": ["<1"] * 12})
    >>> lncens.describe(lab, threshold=5, max_gsd=6)["mean_verdict"].tolist()
    ['below']
    """
    check_keywords(censoring_keywords, "describe")
    options = Options.checked(p, alpha, method, n_sim, rng, max_gsd)
    keys, groups = groups_to_describe(as_frame(data), value, by, threshold, censoring_keywords)
    return assemble(keys, groups, for_each(describe_group, groups, options, n_jobs, progress), threshold, options)


def groups_to_describe(
    data: pd.DataFrame, value: Hashable, by: Any, threshold: float | str | None, keywords: Mapping[str, Any]
) -> tuple[pd.DataFrame, list[Group]]:
    return split_groups(data, value, by, keywords, reserved=_COLUMNS, threshold=threshold)


def assemble(
    keys: pd.DataFrame, groups: list[Group], rows: list[Row], threshold: float | str | None, options: Options
) -> pd.DataFrame:
    """Put the groups' keys and rows together."""
    absent = (_NEED_THRESHOLD if threshold is None else set()) | {"conditional_ucl" if options.max_gsd else "max_gsd"}
    table = tabulate(keys, rows, {name: kind for name, kind in _COLUMNS.items() if name not in absent}, groups)
    table.attrs |= asdict(options) | {"threshold": threshold}
    return table


def describe_group(group: Group, options: Options) -> Row:
    """Return one row of the table. It also has the lower limit, such as `mean_lcl`, behind a verdict of "above"."""
    results, notes = group.results, list(group.notes)
    row: Row = {"n": len(results), "n_censored": int(results.is_censored.sum()), "max_gsd": options.max_gsd}
    try:
        group.check()
    except DataError as error:
        return row | {"note": joined([*notes, note_of(error)])}
    row |= _cross_checks(results, options)
    rows, problem = log_rows(results), None
    try:
        problem = one_sample(*rows, None, options.max_gsd)
        _fit(row, notes, problem, group.threshold, options)
    except DataError as error:
        notes.append(note_of(error))
        _without_a_fit(row, notes, results, group.threshold, options)
    except NotApplicable as error:
        return row | {"note": joined([*notes, note_of(error)])}
    if options.max_gsd is None and (problem is None or of_kind(notes, Topic.EXTRAPOLATION)):
        bounded = BoundedSample(*rows, None, IMPLAUSIBLE_GSD)
        limit = conditional_limit(bounded, options.alpha, options.method, options.n_sim, options.seed)
        row["conditional_ucl"] = limit.upper
        notes += [conditional_words(bounded, limit)] * bool(np.isfinite(limit.upper))
    if group.threshold is not None:
        row["n_over"] = Exceedances.of(results, group.threshold).over
        row["critical_gsd"] = _critical(results, row, group.threshold, options)
    return row | {"note": joined(notes)}


def _cross_checks(results: CensoredArray, options: Options) -> Row:
    low, high, censored = results.low, results.high, results.is_censored
    row = {"max_detect": np.fmax.reduce(high[~censored], initial=np.nan)}
    row["max_confidence"] = confidence_of_largest(len(results), options.p)
    if (low[censored] == 0).all() and np.count_nonzero(~censored) >= 2:
        mean, error = product_limit_mean(high, censored)[3:]
        row |= {"km_mean": mean, "km_ucl": mean - error * stdtrit(len(results) - 1, options.alpha)}
    return row


def _fit(row: Row, notes: list[str], problem: OneSample, threshold: float | None, options: Options) -> None:
    name, target = quantity.named_target("percentile", options.p)
    asked = {"mean": quantity.level("mean", problem, MEAN), "percentile": quantity.level(name, problem, target)}
    if threshold is not None:
        asked["exceedance"] = quantity.exceedance("exceedance", problem, float(np.log(threshold)))
    if problem.has_estimate:
        row["geometric_mean"] = quantity.exp(problem.estimate(MEDIAN))
        row["geometric_sd"] = quantity.exp(1 / problem.point[1, 0])
    row |= {column: one.reported for column, one in asked.items()}
    for column, one in asked.items():
        analysis = options.analyse(one)
        interval = analysis.interval(options.alpha, "upper")
        row[f"{column}_ucl"], row["method"] = interval.upper, interval.method
        said = of_kind(notes, Topic.EXTRAPOLATION)
        notes += other_than(interval.notes, Topic.EXTRAPOLATION) if said else interval.notes
        if threshold is not None and column != "exceedance":
            verdict = "below" if interval.upper < threshold else "undecided"
            # A lower limit lies under the estimate unless alpha is large.
            if verdict != "below" and (options.alpha > 0.2 or not interval.estimate < threshold):
                row[f"{column}_lcl"] = analysis.interval(options.alpha, "lower").lower
                verdict = "above" if row[f"{column}_lcl"] > threshold else verdict
            row[f"{column}_verdict"] = verdict


def _without_a_fit(
    row: Row, notes: list[str], results: CensoredArray, threshold: float | None, options: Options
) -> None:
    """Give what holds for any distribution. Nothing bounds a mean from above without one."""
    top, name = largest(results), quantity.named_target("percentile", options.p)[0]
    row["method"] = NONPARAMETRIC
    if np.isfinite(top):
        notes.append(
            f"For any distribution, the {name} is at most {top:g} with {row['max_confidence']:.1%} confidence."
        )
        row["percentile_ucl"] = top if row["max_confidence"] >= 1 - options.alpha else np.nan
    if threshold is None:
        return
    counts = Exceedances.of(results, threshold)
    row["exceedance"] = np.nan if counts.unknown else counts.over / counts.n
    row["exceedance_ucl"], row["mean_verdict"] = counts.upper(options.alpha), "undecided"
    below, above = row["exceedance_ucl"] < 1 - options.p, counts.lower(options.alpha) > 1 - options.p
    row["percentile_verdict"] = "below" if below else "above" if above else "undecided"
    if counts.unknown:
        notes.append(
            f"{counts.unknown:,} censored results could lie on either side of the threshold, and count as over it."
        )


def _critical(results: CensoredArray, row: Row, threshold: float, options: Options) -> float:
    rows = log_rows(results)
    needs_no_bound = row["mean_verdict"] == "below"
    if options.max_gsd is not None and needs_no_bound:
        try:
            mean = quantity.level("mean", OneSample(*rows), MEAN)
            free = replace(options, method="slrt" if options.method == "slrt" else "auto")
            needs_no_bound = free.analyse(mean).interval(options.alpha, "upper").upper < threshold
        except DataError:
            needs_no_bound = False
    if needs_no_bound or row["mean_verdict"] == "above":
        return np.inf if needs_no_bound else np.nan
    return critical_gsd(rows, threshold, options.alpha, options.method, options.n_sim, options.seed)
